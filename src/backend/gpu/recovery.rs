//! Solves a batch in spite of faults: on the device opened anew, and with fewer runs at once where that helps.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::Gpu;
use super::context::Context;
use super::fault::DeviceFault;
use crate::error::{ErrorKind, Result};
use crate::simd::Real;
use crate::task::{Listener, Reached, Task};

/// The wait before each further attempt. A driver takes some seconds to reset a card.
const PAUSES: [Duration; 3] = [Duration::from_millis(100), Duration::from_secs(1), Duration::from_secs(4)];
/// Runs are stored in quads, so a smaller batch saves no memory.
const MIN_BATCH: usize = 4;

impl<T: Real> Gpu<T> {
    /// The device that this engine and its duplicate share, opened anew if it has had a fault.
    pub(super) fn open(&mut self) -> Result<Arc<Context>> {
        self.context = None;
        self.pipelines.take_if(|pipelines| pipelines.context.fault().is_some());
        let mut shared = self.shared_context.lock().unwrap_or_else(PoisonError::into_inner);
        if shared.take_if(|context| context.fault().is_some()).is_some() {
            self.adapter = self.adapter.found_again();
        }
        let opened = shared.clone().map_or_else(|| Context::open(&self.adapter).map(Arc::new), Ok);
        if opened.is_err() {
            self.adapter = self.adapter.found_again();
        }
        (*shared, self.context) = (opened.clone().ok(), Some(opened.clone()));
        opened.map_err(|fault| fault.reported(&self.adapter.name))
    }

    pub(super) fn advance_despite_faults(&mut self, mut tasks: &[Task], listener: Listener) -> Result<Vec<Reached>> {
        let (mut reached, mut pauses) = (Vec::with_capacity(tasks.len()), PAUSES.iter());
        while !tasks.is_empty() {
            let (batch, reported) = (&tasks[..tasks.len().min(self.batch)], Mutex::new(0.0));
            let report = |more: f64| {
                *reported.lock().unwrap_or_else(PoisonError::into_inner) += more;
                (listener.progress)(more)
            };
            let error = match self.attempt(batch, Listener { progress: &report, ..listener }, None) {
                Ok(solved) => {
                    reached.extend(solved);
                    (tasks, pauses) = (&tasks[batch.len()..], PAUSES.iter());
                    continue;
                }
                Err(error) => error,
            };
            let fault =
                self.context.take().and_then(|opened| opened.map_or_else(Some, |context| context.fault().cloned()));
            let Some(fault) = fault.filter(|_| error.kind() == ErrorKind::Failure) else { return Err(error) };
            (listener.progress)(-reported.into_inner().unwrap_or_else(PoisonError::into_inner))?;

            // Fewer runs also make a step shorter, which a watchdog may want.
            let halves = !matches!(fault, DeviceFault::Other(_)) && self.batch > MIN_BATCH;
            if !(halves && matches!(fault, DeviceFault::OutOfMemory)) {
                let pause = pauses.next();
                self.has_failed = pause.is_none();
                std::thread::sleep(*pause.ok_or(error)?);
            }
            let mut action = "solved again".to_owned();
            if halves {
                self.batch = (self.batch / 2).next_multiple_of(MIN_BATCH);
                self.max_batch = self.batch;
                action += &format!(", {} runs at once", self.batch);
            }
            *self.notice.lock().unwrap_or_else(PoisonError::into_inner) =
                Some(format!("{} failed: {fault}. The batch was {action}.", self.adapter.name));
        }
        Ok(reached)
    }
}
