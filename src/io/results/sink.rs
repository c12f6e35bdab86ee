//! Where a sweep's batches go: into a folder, or into memory.

use std::sync::Arc;
use std::time::Instant;

use super::arrays::{Holds, RunArray};
use super::cell::{Cell, Status};
use super::columns::Columns;
use super::done::Done;
use super::manifest::Manifest;
use super::npy;
use crate::error::Result;
use crate::task::{FieldSink, Solved};

pub trait Sink {
    fn manifest(&mut self) -> &mut Manifest;

    /// Where whole fields go as they are reached, if they are recorded.
    fn fields(&self) -> Option<Arc<dyn FieldSink>>;

    /// Stores the next runs, in order.
    fn append(&mut self, batch: &[Solved]) -> Result<()>;

    /// When [`Sink::checkpoint`] should next be called, or `None` if nothing is unsaved.
    fn checkpoint_due(&self) -> Option<Instant> {
        None
    }

    /// Makes the appended runs survive a crash.
    fn checkpoint(&mut self) -> Result<()> {
        Ok(())
    }
}

/// A batch as it is stored.
pub struct Encoded {
    /// The summary's cells, row by row.
    pub cells: Vec<Cell>,
    /// The bytes for each array. They are empty for whole-field frames, which are written during the runs.
    pub arrays: Vec<Vec<u8>>,
    /// The counts with this batch added, except `summary_bytes`.
    pub done: Done,
}

impl Encoded {
    /// `finish_frames` says whether a run's frames overflowed.
    pub fn new(
        batch: &[Solved],
        arrays: &[RunArray],
        columns: &Columns,
        mut done: Done,
        finish_frames: impl Fn(&Solved) -> Result<bool>,
    ) -> Result<Self> {
        let (mut cells, mut pieces, mut values) = (Vec::new(), vec![Vec::new(); arrays.len()], Vec::new());
        for solved @ Solved { run, outcome, .. } in batch {
            columns.append_row(solved, &mut cells);
            let mut overflows = finish_frames(solved)?;
            for (array, bytes) in
                arrays.iter().zip(&mut pieces).filter(|(array, _)| !matches!(array.holds, Holds::Frames(_)))
            {
                array.fill(solved, &mut values);
                npy::append(array.dtype, &values, bytes);
                overflows |= npy::overflows(array.dtype, &values);
            }
            done.count(run.number, Status::of(solved), outcome.steps_taken(run));
            columns.reasons(solved).for_each(|reason| _ = done.emptied.entry(reason).or_insert(run.number));
            done.overflowed += u64::from(overflows);
        }
        Ok(Self { cells, arrays: pieces, done })
    }
}
