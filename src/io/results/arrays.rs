//! The arrays of a results folder that have an entry for each run.

use crate::model::{Dtype, Output};
use crate::task::Solved;

use super::npy;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    Final(usize),
    Times,
    Energy,
    Probes,
    Links,

    /// Written frame by frame as the runs are solved, not batch by batch.
    Frames(usize),
}

pub const ARRAYS: [(&str, Holds); 8] = [
    ("u.npy", Holds::Final(0)),
    ("v.npy", Holds::Final(1)),
    ("t.npy", Holds::Times),
    ("energy.npy", Holds::Energy),
    ("probes.npy", Holds::Probes),
    ("links.npy", Holds::Links),
    ("u_frames.npy", Holds::Frames(0)),
    ("v_frames.npy", Holds::Frames(1)),
];

#[derive(Clone)]
pub struct RunArray {
    pub name: &'static str,
    pub holds: Holds,
    pub dtype: Dtype,
    pub header: Vec<u8>,
    /// How many numbers each run has.
    pub length: usize,
}

impl RunArray {
    /// The arrays of a folder with `rows` runs. Fields are stored as `computed`, unless `output` has a type.
    pub fn all(output: &Output, points: &[usize], computed: Dtype, rows: u64) -> Vec<Self> {
        let (dtype, frames) = (output.dtype.unwrap_or(computed), output.frames.map(|frames| frames as usize + 1));
        let array = |(name, holds): (&'static str, Holds)| {
            let (shape, dtype) = match holds {
                Holds::Final(_) => (output.final_fields.then(|| points.to_vec())?, dtype),
                Holds::Times | Holds::Energy => (vec![frames?], Dtype::F64),
                Holds::Probes => (vec![frames?, Some(output.probes.len()).filter(|&probes| probes > 0)?], Dtype::F64),
                Holds::Links => (vec![frames?, Some(output.links).filter(|&links| links > 0)?, 2], Dtype::F64),
                Holds::Frames(_) => ([vec![frames.filter(|_| output.fields)?], points.to_vec()].concat(), dtype),
            };
            let header = npy::header(dtype, &Vec::from_iter([rows].into_iter().chain(shape.iter().map(|&n| n as u64))));
            Some(Self { name, holds, dtype, header, length: shape.iter().product() })
        };
        ARRAYS.into_iter().filter_map(array).collect()
    }

    /// The file's size with `runs` runs in it.
    pub fn bytes(&self, runs: u64) -> u64 {
        runs.saturating_mul((self.length * self.dtype.bytes()) as u64).saturating_add(self.header.len() as u64)
    }

    /// How many whole runs a file of this size holds.
    pub fn rows_within(&self, bytes: u64) -> u64 {
        bytes.saturating_sub(self.header.len() as u64) / (self.length * self.dtype.bytes()) as u64
    }

    /// Puts a run's entry into `out`. Values that a diverged run did not reach are NaN.
    pub fn fill(&self, Solved { run, outcome, .. }: &Solved, out: &mut Vec<f64>) {
        out.clear();
        match self.holds {
            Holds::Final(field) => {
                out.extend(outcome.finished().map_or(&[][..], |end| &end.fields[field * self.length..][..self.length]))
            }
            Holds::Times => out.extend(run.frame_times()),
            Holds::Energy => out.extend(&outcome.history().energy),
            Holds::Probes => out.extend(&outcome.history().probes),
            Holds::Links => out.extend(&outcome.history().links),
            Holds::Frames(_) => {}
        }
        out.resize(self.length, f64::NAN);
    }
}
