//! Where a sweep's batches go: into a folder, or into memory. Both hold the same bytes.

use std::sync::Arc;
use std::time::Instant;

use super::arrays::{Holds, RunArray};
use super::done::Done;
use super::manifest::Manifest;
use super::{npy, summary};
use crate::error::Result;
use crate::task::{FieldSink, Solved};

pub trait Sink {
    fn manifest(&mut self) -> &mut Manifest;

    /// Where whole fields go as they are reached, if they are recorded.
    fn fields(&self) -> Option<Arc<dyn FieldSink>>;

    /// Takes the runs that follow those it has.
    fn append(&mut self, batch: &[Solved]) -> Result<()>;

    /// When [`Sink::checkpoint`] should next be called, if it has anything to do.
    fn checkpoint_due(&self) -> Option<Instant> {
        None
    }

    /// Makes what it has taken survive a crash.
    fn checkpoint(&mut self) -> Result<()> {
        Ok(())
    }
}

/// A batch as it is stored.
pub struct Encoded {
    pub summary: String,
    /// For each array. Those of frames are empty, since they are written as they are reached.
    pub arrays: Vec<Vec<u8>>,
    /// The counts once it is added.
    pub done: Done,
}

impl Encoded {
    /// `finish_frames` says whether a run's frames overflowed.
    pub fn new(
        batch: &[Solved],
        arrays: &[RunArray],
        columns: &summary::Columns,
        mut done: Done,
        finish_frames: impl Fn(&Solved) -> Result<bool>,
    ) -> Result<Self> {
        let (mut rows, mut pieces, mut values) = (String::new(), vec![Vec::new(); arrays.len()], Vec::new());
        for solved @ Solved { run, outcome, .. } in batch {
            columns.append_row(solved, &mut rows);
            let mut overflows = finish_frames(solved)?;
            for (array, bytes) in
                arrays.iter().zip(&mut pieces).filter(|(array, _)| !matches!(array.holds, Holds::Frames(_)))
            {
                array.fill(solved, &mut values);
                npy::append(array.dtype, &values, bytes);
                overflows |= npy::overflows(array.dtype, &values);
            }
            done.count(run.number, summary::status(solved), outcome.steps_taken(run));
            columns.reasons(solved).for_each(|reason| _ = done.emptied.entry(reason).or_insert(run.number));
            done.overflowed += u64::from(overflows);
        }
        done.summary_bytes += rows.len() as u64;
        Ok(Self { summary: rows, arrays: pieces, done })
    }
}
