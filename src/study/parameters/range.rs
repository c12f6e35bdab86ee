//! The values along one axis of a sweep.

use crate::error::Result;
use crate::study::document::{Item, Table};

pub const MOST_RUNS: u64 = 1_000_000_000;

#[derive(Clone, Debug)]
pub enum Values {
    List(Vec<f64>),
    Range { from: f64, to: f64, count: u64, log: bool },
}

impl Values {
    pub fn range(table: &Table, from: f64, to: f64) -> Result<Self> {
        let count = table.required("count", "10")?.count("count", MOST_RUNS)?;
        let scale = |item: &Item| item.choice("scale", &[("linear", false), ("log", true)]);
        let log = table.get("scale").map_or(Ok(false), scale)?;
        if log && (from == 0.0 || to == 0.0 || (from < 0.0) != (to < 0.0)) {
            let cause = format!("a log range cannot touch or cross zero, and this one goes from {from} to {to}");
            return Err(table
                .place
                .error(cause, "keep `from` and `to` on one side of zero, or use `scale = \"linear\"`"));
        }
        if !(to - from).is_finite() {
            return Err(table.place.error("the width of this range is not finite", "bring `from` and `to` closer"));
        }
        Ok(Self::Range { from, to, count, log })
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::List(values) => values.len() as u64,
            Self::Range { count, .. } => *count,
        }
    }

    /// Ranges are spaced as NumPy's `linspace` and `geomspace` space them.
    pub fn get(&self, index: u64) -> f64 {
        match *self {
            Self::List(ref values) => values[index as usize],
            Self::Range { from, .. } if index == 0 => from,
            Self::Range { to, count, .. } if index + 1 == count => to,
            Self::Range { from, to, count, log } => {
                let between = |from: f64, to: f64| index as f64 * ((to - from) / (count - 1) as f64) + from;
                if log {
                    10f64.powf(between(from.abs().log10(), to.abs().log10())).copysign(from)
                } else {
                    between(from, to)
                }
            }
        }
    }
}
