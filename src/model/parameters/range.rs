//! The values along one axis of a sweep.

use std::sync::Arc;

use super::samples::Sampler;
use crate::simd::math;

pub const MAX_RUNS: u64 = 1_000_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub from: f64,
    pub to: f64,
    pub log: bool,
}

/// The values on an axis. Only `Table` and `Samples` set more than one parameter.
#[derive(Clone, Debug)]
pub enum Values {
    /// Row by row, with the number of columns.
    Table(Arc<[f64]>, usize),
    Samples(Sampler, Vec<Range>),
    /// The indices of this many initial fields.
    Initial(u64),
    /// The indices of this many records.
    Records(u64),
    List(Vec<f64>),
    Spaced(Range, u64),
}

impl Range {
    /// The value at `index` of `count`, spaced as in NumPy's `linspace` and `geomspace`.
    fn spaced(self, index: u64, count: u64) -> f64 {
        let between = |from: f64, to: f64| index as f64 * ((to - from) / (count - 1) as f64) + from;
        match self {
            Self { from, .. } if index == 0 => from,
            Self { to, .. } if index + 1 == count => to,
            Self { from, to, log: true } => 10f64.powf(between(from.abs().log10(), to.abs().log10())).copysign(from),
            Self { from, to, log: false } => between(from, to),
        }
    }

    /// The value at a fraction of the range. It uses this crate's exp and log, since system libraries differ in the
    /// last bit.
    fn at(self, fraction: f64) -> f64 {
        let (Self { from, to, log }, between) = (self, |from: f64, to: f64| from + fraction * (to - from));
        let value = if log {
            math::exp(between(math::log(from.abs()), math::log(to.abs()))).copysign(from)
        } else {
            between(from, to)
        };
        value.clamp(from.min(to), from.max(to))
    }
}

impl Values {
    pub fn len(&self) -> u64 {
        match self {
            Self::Table(numbers, columns) => (numbers.len() / columns) as u64,
            Self::Samples(sampler, _) => sampler.count,
            Self::List(values) => values.len() as u64,
            Self::Initial(count) | Self::Records(count) | Self::Spaced(_, count) => *count,
        }
    }

    /// The value of the axis's parameter number `column`.
    pub fn get(&self, index: u64, column: usize) -> f64 {
        match self {
            Self::Table(numbers, columns) => numbers[index as usize * columns + column],
            Self::Samples(sampler, ranges) => ranges[column].at(sampler.fraction(index, column)),
            Self::Initial(_) | Self::Records(_) => index as f64,
            Self::List(values) => values[index as usize],
            Self::Spaced(range, count) => range.spaced(index, *count),
        }
    }
}
