//! Reads [output].

use super::document::Table;
use crate::error::Result;

/// The columns of `summary.csv` that follow the parameters.
pub const BUILT_IN_COLUMNS: [&str; 9] =
    ["status", "stopped_at", "steps", "error", "energy_start", "energy_end", "decay_rate", "peak", "settling_time"];

/// A type in which fields are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dtype {
    F16,
    F32,
    F64,
}

impl Dtype {
    pub fn bytes(self) -> usize {
        match self {
            Self::F16 => 2,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Output {
    pub final_fields: bool,
    /// `None` stores fields as they were computed.
    pub dtype: Option<Dtype>,
}

impl Output {
    pub(super) fn read(table: &Table) -> Result<Self> {
        table.allow_only(&["final", "dtype"])?;
        let dtypes = [("f16", Dtype::F16), ("f32", Dtype::F32), ("f64", Dtype::F64)];
        Ok(Self {
            final_fields: table.get("final").map_or(Ok(true), |item| item.flag("final"))?,
            dtype: table.get("dtype").map(|item| item.choice("dtype", &dtypes)).transpose()?,
        })
    }
}
