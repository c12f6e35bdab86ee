//! Solves batch after batch, while another thread writes the one before.

use std::sync::mpsc;
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::audit::Auditor;
use super::prepare::Prepared;
use super::{Monitor, carry_on};
use crate::engine::Outcome;
use crate::error::Result;
use crate::store::Writer;
use crate::study::Run;

pub fn solve_remaining(
    prepared: &mut Prepared,
    writer: &mut Writer,
    auditor: &mut Auditor,
    monitor: &dyn Monitor,
) -> Result<()> {
    let Prepared { study, engine, .. } = prepared;
    let (resumed, batch) = (writer.manifest.done.runs, engine.batch());
    let done = Mutex::new(resumed as f64);
    let progress = |more: f64| {
        let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += more;
        monitor.progressed(*done);
        carry_on(monitor)
    };
    progress(0.0)?;

    // With no room in the channel, no more than two batches are ever in memory.
    let (sender, solved) = mpsc::sync_channel::<(Vec<Run>, Vec<Outcome>)>(0);
    let (start, earlier) = (Instant::now(), writer.manifest.timings.solve_seconds);
    let write = move || {
        solved.into_iter().try_for_each(|(runs, outcomes)| {
            writer.append(&runs, &outcomes)?;
            writer.manifest.timings.solve_seconds = earlier + start.elapsed().as_secs_f64();
            Ok(())
        })
    };
    let solve = move || {
        for first in (resumed..study.runs()).step_by(batch) {
            let runs = Vec::from_iter((first..study.runs()).take(batch).map(|number| study.run(number)));
            let outcomes = engine.solve(&runs, &progress)?;
            auditor.remember(&runs, &outcomes);
            if sender.send((runs, outcomes)).is_err() {
                // The writer has failed, and says why.
                break;
            }
        }
        Ok(())
    };
    thread::scope(|scope| {
        let writing = scope.spawn(write);
        let solving = once(solve);
        writing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(solving)
    })
}

/// Drops `work` and the sender in it once it returns, which lets the writer end.
fn once<R>(work: impl FnOnce() -> R) -> R {
    work()
}
