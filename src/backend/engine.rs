//! The trait behind which the CPU path and the GPU path stand.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Pace;
use crate::error::Result;
use crate::lowering::Problem;
use crate::model::Run;
use crate::task::{Checkpoint, Listener, Outcome, Reached, Task};

/// A part of the work that can be timed alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Routine {
    /// Every coefficient of a step, from the phi functions.
    Blocks,
    /// One field from the modes to the grid.
    Transform,
}

/// Where the time of one batch goes.
#[derive(Clone, Copy, Default)]
pub struct Phases {
    pub setup: Duration,
    pub blocks: Duration,
    pub steps: Duration,
    pub read_back: Duration,
}

impl Phases {
    pub fn total(&self) -> Duration {
        self.setup + self.blocks + self.steps + self.read_back
    }
}

/// What a run's last bits may depend on, as a manifest has it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub backend: String,
    pub adapter: Option<String>,
    pub driver: Option<String>,
    /// The vector instructions, or the shaders' plan.
    pub tuning: String,
}

impl fmt::Display for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.adapter.as_ref().zip(self.driver.as_ref()) {
            Some((adapter, driver)) => write!(out, "{adapter} [{driver}]"),
            None => write!(out, "the CPU with {}", self.tuning),
        }
    }
}

pub trait Engine: Send {
    /// A second engine on the same device or threads, so that one computes while the other loads and reads back.
    fn duplicate(&self) -> Box<dyn Engine>;

    /// An engine on the same device or threads for a variant of its problem. Its notices come from this one.
    fn sibling(&self, problem: Arc<Problem>) -> Result<Box<dyn Engine>>;

    /// The most runs that one call of [`Engine::advance`] takes.
    fn batch(&self) -> usize;

    /// Lets [`Engine::batch`] grow to this many runs, as far as it can.
    fn reserve(&mut self, runs: usize);

    /// An estimate of the bytes that solving takes, on the host and the device together.
    fn memory(&self) -> u64;

    fn device(&self) -> Device;

    fn pace(&self) -> Pace;

    /// A warning about a device fault that it has recovered from since it was last asked.
    fn take_notice(&mut self) -> Option<String> {
        None
    }

    /// Whether its latest error was a fault of the device that it could not recover from.
    fn has_failed(&self) -> bool {
        false
    }

    /// The WGSL that it runs, each shader with a file name.
    fn shaders(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// Takes a batch through its segments as [`Engine::advance`] does, for its timings alone.
    fn profile(&mut self, tasks: &[Task]) -> Result<Phases>;

    /// How long `routine` takes on one batch.
    fn time(&mut self, routine: Routine, tasks: &[Task]) -> Result<Duration>;

    /// Takes each task through its segment. They come with the most steps first, and all or none of them fall back.
    fn advance(&mut self, tasks: &[Task], listener: Listener) -> Result<Vec<Reached>>;

    /// Solves any number of runs, and gives their outcomes in the same order.
    fn solve(&mut self, runs: &[Run], listener: Listener) -> Result<Vec<Outcome>> {
        self.reserve(runs.len());
        let mut outcomes: Vec<Option<Outcome>> = vec![None; runs.len()];
        let mut open: Vec<(usize, Option<Box<Checkpoint>>)> = (0..runs.len()).map(|index| (index, None)).collect();
        while !open.is_empty() {
            let waiting = std::mem::take(&mut open);
            let mut tasks = Vec::from_iter(
                waiting.iter().map(|(index, from)| (*index, Task { run: &runs[*index], from: from.as_deref() })),
            );
            // Runs that are stepped together then finish together.
            tasks.sort_by_key(|(_, task)| (task.run.falls_back, std::cmp::Reverse(task.steps())));
            let (alike, most) = (tasks.chunk_by(|a, b| a.1.run.falls_back == b.1.run.falls_back), self.batch());
            for batch in alike.flat_map(|alike| alike.chunks(most)) {
                let (indices, tasks): (Vec<usize>, Vec<Task>) = batch.iter().copied().unzip();
                for (index, reached) in indices.into_iter().zip(self.advance(&tasks, listener)?) {
                    match reached {
                        Reached::Checkpoint(checkpoint) => open.push((index, Some(checkpoint))),
                        Reached::End(outcome) => outcomes[index] = Some(outcome),
                    }
                }
            }
        }
        Ok(outcomes.into_iter().flatten().collect())
    }
}
