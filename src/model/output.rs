//! What is kept of each run.

use super::column::Column;
use super::probe::Probe;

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
    /// The built-in columns that are kept, in their usual order.
    pub columns: Vec<Column>,
    pub final_fields: bool,
    /// `None` stores fields as they were computed.
    pub dtype: Option<Dtype>,
    pub frames: Option<u32>,
    pub probes: Vec<Probe>,
    /// Whether whole fields are recorded at each frame.
    pub fields: bool,
    /// How many links have their stroke and force recorded at each frame.
    pub links: usize,
}

impl Output {
    /// How many numbers one run records, apart from its fields.
    pub fn recorded(&self) -> usize {
        self.frames.map_or(0, |frames| (frames as usize + 1) * (1 + self.probes.len() + 2 * self.links))
    }
}
