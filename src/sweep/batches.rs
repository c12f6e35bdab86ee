//! Solves batch after batch. Engines take them in turn, so that one computes while another reads
//! back and loads, and this thread writes them in order.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Instant;

use super::audit::Auditor;
use super::prepare::Prepared;
use super::{Monitor, carry_on};
use crate::error::{Error, Result};
use crate::store::Writer;
use crate::study::Run;

pub fn solve_remaining(
    prepared: &mut Prepared,
    writer: &mut Writer,
    auditor: &mut Auditor,
    monitor: &dyn Monitor,
) -> Result<()> {
    let (study, solver, engines) = (prepared.study, &prepared.solver, &mut prepared.engines);
    let (resumed, batch, turns) = (writer.manifest.done.runs, engines[0].batch(), engines.len());
    let (done, abandoned) = (Mutex::new(resumed as f64), AtomicBool::new(false));
    let progress = &|more: f64| {
        let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += more;
        monitor.progressed(*done);
        if abandoned.load(Ordering::Relaxed) { Err(Error::interrupted()) } else { carry_on(monitor) }
    };
    progress(0.0)?;

    let (start, earlier) = (Instant::now(), writer.manifest.timings.solve_seconds);
    thread::scope(|scope| {
        let solved = Vec::from_iter(engines.iter_mut().enumerate().map(|(turn, engine)| {
            // With no room in the channel, an engine holds one batch at a time.
            let (sender, receiver) = mpsc::sync_channel(0);
            scope.spawn(move || {
                for first in (resumed..study.runs()).step_by(batch).skip(turn).step_by(turns) {
                    let runs = Vec::from_iter(
                        (first..study.runs())
                            .take(batch)
                            .map(|number| Run { frames: study.output.frames, ..study.run(number) }),
                    );
                    if sender.send(solver.solve(&mut **engine, runs, progress)).is_err() {
                        return;
                    }
                }
            });
            receiver
        }));
        let written = solved.iter().cycle().map_while(|receiver| receiver.recv().ok()).try_for_each(|batch| {
            let batch = batch?;
            auditor.remember(&batch);
            writer.append(&batch)?;
            writer.manifest.timings.solve_seconds = earlier + start.elapsed().as_secs_f64();
            Ok(())
        });
        abandoned.store(true, Ordering::Relaxed);
        written
    })
}
