//! Solves batch after batch. Each engine takes the next runs when it is free, so that one computes while
//! its duplicate reads back and loads, and a faster card takes more. This thread writes the batches in order.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::options::carry_on;
use super::prepare::Prepared;
use super::queue::Queue;
use super::warnings::Warnings;
use crate::accuracy::audit::Auditor;
use crate::accuracy::tolerance::ErrorController;
use crate::backend::{Device, Engine};
use crate::error::{Error, ErrorKind, Result};
use crate::io::results::{ShardRows, Sink};
use crate::model::Run;
use crate::task::{Listener, Solved};

enum News {
    /// The batch's first row, its runs, and the device that solved them.
    Batch(u64, Vec<Solved>, Device),
    Warning(String),
    Failed(Error),
}

/// What the engines' threads share.
struct Work<'a> {
    shard_rows: ShardRows,
    controller: &'a ErrorController<'a>,
    queue: &'a Queue,
    listener: Listener<'a>,
    /// Whether there are other adapters to take over from one that fails.
    has_spares: bool,
    /// The remaining rows divided evenly among the engines.
    even_part: usize,
}

/// An engine that fails is removed from `prepared` if another is left.
pub fn solve_remaining(
    prepared: &mut Prepared,
    sink: &mut dyn Sink,
    auditor: &mut Auditor,
    controller: &ErrorController,
    warnings: &mut Warnings,
) -> Result<()> {
    let (resumed, shard_rows, engines) =
        (sink.manifest().done.runs, sink.manifest().shard_rows(), &mut prepared.engines);
    let queue = Queue::new(resumed..shard_rows.rows(), engines.iter().map(|engine| engine.batch() as u64).sum());
    let (monitor, fields) = (warnings.monitor, sink.fields());
    let done = Mutex::new(resumed as f64);
    let progress = &|more: f64| {
        let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += more;
        monitor.progressed(*done);
        if queue.is_closed() { Err(Error::interrupted()) } else { carry_on(monitor) }
    };
    progress(0.0)?;
    let work = &Work {
        controller,
        queue: &queue,
        has_spares: prepared.setup.adapters.len() > 1,
        even_part: ((shard_rows.rows() - resumed) as usize).div_ceil(engines.len()),
        shard_rows,
        listener: Listener { progress, fields: fields.as_deref() },
    };
    let is_sound = Mutex::new(vec![true; engines.len()]);
    let written = thread::scope(|scope| {
        let (sender, news) = mpsc::channel();
        for (at, engine) in engines.iter_mut().enumerate() {
            let (sender, is_sound) = (sender.clone(), &is_sound);
            scope.spawn(move || {
                let _others_would_wait = work.queue.closed_on_panic();
                if let Err(error) = work.solve_on(&mut **engine, &sender) {
                    is_sound.lock().unwrap_or_else(PoisonError::into_inner)[at] = false;
                    let _ = sender.send(News::Failed(error));
                }
            });
        }
        drop(sender);
        let _engines_would_wait = queue.closed_on_panic();
        work.write_in_order(&news, sink, auditor, warnings).inspect_err(|_| queue.close())
    });
    let sound = is_sound.into_inner().unwrap_or_else(PoisonError::into_inner);
    // If all have failed, a later call tries them again.
    if sound.contains(&true) {
        let mut sound = sound.into_iter();
        engines.retain(|_| sound.next() == Some(true));
    }
    written
}

impl Work<'_> {
    fn solve_on(&self, engine: &mut dyn Engine, news: &Sender<News>) -> Result<()> {
        let mut size = engine.pace().first_batch(self.controller.model, engine.batch());
        if self.has_spares {
            size = size.min(self.even_part.max(1));
        }
        while let Some(rows) = self.queue.take(size as u64) {
            let run = |row: u64| Run {
                records_frames: self.controller.model.output.frames.is_some(),
                ..self.controller.model.run(self.shard_rows.run(row))
            };
            let start = Instant::now();
            let solved = self.controller.solve(engine, rows.clone().map(run).collect(), self.listener);
            let solved = solved.inspect_err(|_| self.queue.give_back(rows.clone()))?;
            size = engine.pace().next_batch(solved.len(), start.elapsed(), engine.batch());
            let batch = News::Batch(rows.start, solved, engine.device());
            engine.take_notice().map(News::Warning).into_iter().chain([batch]).for_each(|item| drop(news.send(item)));
        }
        Ok(())
    }

    /// Goes on until every engine has ended, so that a fault loses no batch that was finished.
    fn write_in_order(
        &self,
        news: &Receiver<News>,
        sink: &mut dyn Sink,
        auditor: &mut Auditor,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let (start, earlier) = (Instant::now(), sink.manifest().timings.solve_seconds);
        let (mut waiting, mut final_error, mut survived) = (BTreeMap::new(), None, Vec::new());
        loop {
            let item = match sink.checkpoint_due().map(|due| due.saturating_duration_since(Instant::now())) {
                Some(pause) if pause.is_zero() => Err(RecvTimeoutError::Timeout),
                Some(pause) => news.recv_timeout(pause),
                None => news.recv().map_err(Into::into),
            };
            match item {
                Ok(News::Batch(first, batch, device)) => drop(waiting.insert(first, (batch, device))),
                Ok(News::Warning(warning)) => warnings.add([warning]),
                Ok(News::Failed(error)) if self.has_spares && error.kind() == ErrorKind::Failure => {
                    warnings.add([format!("{}. Its runs go to the other adapters.", error.cause())]);
                    survived.push(error);
                }
                Ok(News::Failed(error)) => {
                    self.queue.close();
                    final_error.get_or_insert(error);
                }
                Err(RecvTimeoutError::Timeout) => sink.checkpoint()?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
            while let Some((batch, device)) = waiting.remove(&sink.manifest().done.runs) {
                auditor.remember(&batch);
                sink.append(&batch)?;
                sink.manifest().note_solver(&device);
                sink.manifest().timings.solve_seconds = earlier + start.elapsed().as_secs_f64();
                self.queue.written(sink.manifest().done.runs);
            }
        }
        let is_unfinished = sink.manifest().done.runs < self.shard_rows.rows();
        final_error.or(is_unfinished.then(|| survived.pop().unwrap_or_else(Error::interrupted))).map_or(Ok(()), Err)
    }
}
