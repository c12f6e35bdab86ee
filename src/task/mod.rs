//! What an engine is given and what it gives back: one segment of one run, and its outcome.

mod outcome;

use crate::error::Result;
use crate::model::{Run, Segment};
use crate::observe::Observer;
pub use outcome::*;

/// A modal amplitude of this size or more has diverged.
pub const DIVERGED_SIZE: f64 = 1e30;
/// Stands for a step at which something has not happened.
pub const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub run: &'a Run,
    /// The state after the previous segment. It is only read, so a task can be retried.
    pub from: Option<&'a Checkpoint>,
}

impl<'a> Task<'a> {
    /// A run's first segment.
    pub fn of(run: &'a Run) -> Self {
        Self { run, from: None }
    }

    pub fn index(&self) -> usize {
        self.from.map_or(0, |from| from.segments_done)
    }

    pub fn segment(&self) -> &'a Segment {
        &self.run.segments[self.index()]
    }

    pub fn steps(&self) -> u32 {
        self.segment().steps
    }
}

/// What is kept of a run's initial data.
#[derive(Clone, Copy)]
pub struct Start {
    /// The root mean square of (u, v).
    pub size: f64,
    pub energy: f64,
    /// Multiplies amplitudes before they are squared, which keeps an f32 energy in range.
    pub unit: f64,
}

/// A run between two segments.
#[derive(Clone)]
pub struct Checkpoint {
    pub segments_done: usize,
    pub steps_done: u32,
    pub start: Start,
    /// Modal u and modal v.
    pub state: [Vec<f64>; 2],
    /// The scalars of the links.
    pub links: Vec<f64>,
    pub observer: Observer,
    pub history: History,
}

/// Where a task has left its run.
#[expect(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub enum Reached {
    Checkpoint(Box<Checkpoint>),
    End(Outcome),
}

/// Takes whole fields as they are reached, from any thread, so that they never pile up in memory.
pub trait FieldSink: Send + Sync {
    fn write(&self, run: u64, frame: u32, field: usize, values: &[f64]) -> Result<()>;
}

/// The callbacks for progress and fields while a batch is solved.
#[derive(Clone, Copy)]
pub struct Listener<'a> {
    /// Receives the work done since the last call, in runs. An error from it stops the batch.
    pub progress: &'a (dyn Fn(f64) -> Result<()> + Sync),
    pub fields: Option<&'a dyn FieldSink>,
}

impl Listener<'_> {
    pub const NOBODY: Self = Self { progress: &|_| Ok(()), fields: None };
}
