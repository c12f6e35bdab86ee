//! A GPU engine that hands its work to the CPU path if the device fails for good.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::backend::{Device, Engine, Pace, Phases, Routine};
use crate::error::Result;
use crate::lowering::Problem;
use crate::task::{Listener, Reached, Task};

pub struct Fallback {
    /// The GPU's engine, then the CPU's.
    engines: [Box<dyn Engine>; 2],
    /// Shared with the duplicate and the siblings, which have the same device.
    failure: Arc<Failure>,
}

#[derive(Default)]
struct Failure {
    cause: OnceLock<String>,
    is_told: AtomicBool,
}

impl Fallback {
    pub fn new(gpu: Box<dyn Engine>, cpu: Box<dyn Engine>) -> Self {
        Self { engines: [gpu, cpu], failure: Arc::default() }
    }

    fn in_use(&self) -> usize {
        usize::from(self.failure.cause.get().is_some())
    }
}

impl Engine for Fallback {
    fn duplicate(&self) -> Box<dyn Engine> {
        Box::new(Self {
            engines: self.engines.each_ref().map(|engine| engine.duplicate()),
            failure: self.failure.clone(),
        })
    }

    fn sibling(&self, problem: Arc<Problem>) -> Result<Box<dyn Engine>> {
        let [gpu, cpu] = self.engines.each_ref().map(|engine| engine.sibling(problem.clone()));
        Ok(Box::new(Self { engines: [gpu?, cpu?], failure: self.failure.clone() }))
    }

    fn batch(&self) -> usize {
        self.engines[self.in_use()].batch()
    }

    fn reserve(&mut self, runs: usize) {
        self.engines.iter_mut().for_each(|engine| engine.reserve(runs));
    }

    fn memory(&self) -> u64 {
        self.engines[self.in_use()].memory()
    }

    fn device(&self) -> Device {
        self.engines[self.in_use()].device()
    }

    fn pace(&self) -> Pace {
        self.engines[self.in_use()].pace()
    }

    fn take_notice(&mut self) -> Option<String> {
        let Some(cause) = self.failure.cause.get() else { return self.engines[0].take_notice() };
        (!self.failure.is_told.swap(true, Ordering::Relaxed))
            .then(|| format!("{cause}. The sweep carries on on the CPU."))
    }

    fn profile(&mut self, tasks: &[Task]) -> Result<Phases> {
        self.engines[self.in_use()].profile(tasks)
    }

    fn time(&mut self, routine: Routine, tasks: &[Task]) -> Result<Duration> {
        self.engines[self.in_use()].time(routine, tasks)
    }

    fn advance(&mut self, tasks: &[Task], listener: Listener) -> Result<Vec<Reached>> {
        if self.in_use() == 0 {
            match self.engines[0].advance(tasks, listener) {
                Err(error) if self.engines[0].has_failed() => _ = self.failure.cause.set(error.cause().into()),
                reached => return reached,
            }
        }
        self.engines[1].advance(tasks, listener)
    }
}
