//! One attempt at a batch: upload it, submit its steps, and read it back.

use std::time::{Duration, Instant};

use super::capture::Capture;
use super::fault::DeviceFault;
use super::pacing::Pacing;
use super::pipelines::{NO_FRAME, Pipelines, Record, StepUniform};
use super::{Gpu, upload};
use crate::backend::Phases;
use crate::error::Result;
use crate::lowering::Inputs;
use crate::recording::{FinalTables, Recording};
use crate::simd::Real;
use crate::task::{Listener, NEVER, Reached, Task};

/// After this many steps, and at each doubling, the host checks whether the longest runs have diverged, to stop early.
const FIRST_LOOK: u32 = 1024;

impl<T: Real> Gpu<T> {
    /// Timing the `phases` waits for the device between them.
    pub(super) fn attempt(
        &mut self,
        tasks: &[Task],
        listener: Listener,
        phases: Option<&mut Phases>,
    ) -> Result<Vec<Reached>> {
        let (start, problem) = (Instant::now(), self.problem.clone());
        let pipelines = self.prepare(tasks)?;
        let mut recording = Recording::new::<T>(&problem, &self.inputs, tasks, listener);
        upload::batch::<T>(&pipelines, &problem, &self.layout, self.variant, &self.inputs, &recording);
        let timed = |work: &mut dyn FnMut() -> Result<()>| match phases {
            Some(_) => pipelines.context.timed(work),
            None => work().map(|()| Duration::ZERO),
        };
        // Timing first waits for the upload.
        let setup = timed(&mut || Ok(())).map(|_| start.elapsed())?;
        let blocks = timed(&mut || pipelines.compute_blocks(recording.starts.len()))?;
        let steps = timed(&mut || self.take_steps(&pipelines, tasks, &mut recording, listener))?;
        let start = Instant::now();
        let reached = self.read_back(&pipelines, tasks, recording)?;
        self.pipelines = Some(pipelines);
        if let Some(phases) = phases {
            *phases = Phases { setup, blocks, steps, read_back: start.elapsed() };
        }
        Ok(reached)
    }

    /// Uploads a batch and computes its coefficients, for timing or testing them alone.
    pub(super) fn load(&mut self, tasks: &[Task]) -> Result<Pipelines> {
        let pipelines = self.prepare(tasks)?;
        let recording = Recording::new::<T>(&self.problem, &self.inputs, tasks, Listener::NOBODY);
        upload::batch::<T>(&pipelines, &self.problem, &self.layout, self.variant, &self.inputs, &recording);
        pipelines.compute_blocks(recording.starts.len()).map(|()| pipelines)
    }

    fn prepare(&mut self, tasks: &[Task]) -> Result<Pipelines> {
        let context = self.open()?;
        self.inputs.prepare(&self.problem, tasks, tasks.len().next_multiple_of(4));
        match self.pipelines.take() {
            Some(pipelines) => Ok(pipelines),
            None => Pipelines::new::<T>(&self.problem, context, self.variant, &self.layout, self.batch),
        }
    }

    fn take_steps(
        &mut self,
        pipelines: &Pipelines,
        tasks: &[Task],
        recording: &mut Recording,
        listener: Listener,
    ) -> Result<()> {
        let (Inputs { values, time_factor_work, .. }, problem) = (&mut self.inputs, &*self.problem);
        let (quads, mut last, progress) = (values.lanes() as u32 / 4, tasks[0].steps(), listener.progress);
        let (mut pacing, mut capture) =
            (Pacing::new(&pipelines.context, pipelines.min_steps, pipelines.max_steps), Capture::new(pipelines));
        if capture.frame_slot(recording, 0).is_some() {
            pipelines.take_first_frame(values.lanes());
        }
        let (mut done, mut next_look, mut time_factors) = (0, FIRST_LOOK, Vec::<T>::new());
        while done < last {
            if capture.sample_slot(done).is_none() {
                progress(pacing.finish()?)?;
                capture.drain::<T>(problem, &self.layout, recording, done)?;
            }
            let snapshot = recording.next_snapshot(done);
            let uniform = |(done, slot): (u32, u32)| {
                let live = tasks.partition_point(|task| task.steps() > done).div_ceil(4) as u32;
                let sample = capture.sample_slot(done)?;
                let frame = capture.frame_slot(recording, done + 1).unwrap_or(NO_FRAME);
                Some(StepUniform { done, slot, slots: 0, quads, live, frame, sample, steps: 1 })
            };
            let mut uniforms = Vec::from_iter((done..last.min(snapshot)).zip(0..pacing.steps()).map_while(uniform));
            let steps = done..done + uniforms.len() as u32;
            uniforms.iter_mut().for_each(|uniform| uniform.slots = steps.len() as u32);
            values.time_factors(problem, Some(steps.clone()), time_factor_work, &mut time_factors);
            let kind = |done: u32| problem.program.kind_of_step(done, tasks[0].run.falls_back);
            let submission = pipelines.take_steps(&uniforms, &time_factors, kind, !problem.skips_nodes(tasks));
            done = steps.end;
            progress(pacing.submitted(submission, steps.len() as u32, values.work(steps))?)?;
            if done == snapshot {
                let (rows, lanes) = (&self.layout.rows, values.lanes());
                pipelines.read_work(self.layout.read_back_bytes * lanes, |bytes| {
                    let (u, v) =
                        bytemuck::cast_slice::<u8, T>(bytes)[rows.operands * lanes..].split_at(rows.modes * lanes);
                    recording.record_snapshot(done, [u, v]);
                    Ok(())
                })?;
            }
            if done >= next_look {
                let mut records = tasks.iter().zip(pipelines.records_so_far(tasks.len())?);
                last = records.find(|(_, record)| record.diverged_at == NEVER).map_or(0, |(task, _)| task.steps());
                next_look = done.saturating_mul(2);
            }
        }
        progress(pacing.finish()? + values.work(done..tasks[0].steps()))?;
        capture.drain::<T>(problem, &self.layout, recording, done)?;
        values.time_factors(problem, None, time_factor_work, &mut time_factors);
        pipelines.write_time_factors(&time_factors);
        Ok(())
    }

    fn read_back(&self, pipelines: &Pipelines, tasks: &[Task], recording: Recording) -> Result<Vec<Reached>> {
        let (lanes, rows) = (recording.starts.len(), &self.layout.rows);
        let bytes = [self.layout.read_back_bytes, self.layout.sample_bytes_a_step].map(|bytes| bytes * lanes);
        pipelines.finish(lanes, bytes, |[work, samples, records]| {
            let (work, records): (&[T], &[Record]) = (bytemuck::cast_slice(work), bytemuck::cast_slice(records));
            let is_short = |(task, record): &(&Task, &Record)| {
                record.taken < task.steps().min(record.diverged_at.saturating_sub(1))
            };
            if let Some((task, record)) = tasks.iter().zip(records).find(is_short) {
                let words =
                    format!("it took {} of the {} steps of run {}", record.taken, task.steps(), task.run.number);
                return Err(pipelines.context.fail(DeviceFault::Unfinished(words)));
            }
            let table = |first: usize, length: usize| &work[first * lanes..][..length * lanes];
            let tables = FinalTables {
                modal: [0, 1].map(|field| table(rows.operands + field * rows.modes, rows.modes)),
                nodal: [0, 1].map(|field| table(rows.fields + field * rows.nodes, rows.nodes)),
                scalars: table(rows.scalars, self.problem.scalars()),
                causes: &[],
                samples: bytemuck::cast_slice(samples),
                diverged_at: &Vec::from_iter(records.iter().map(|record| record.diverged_at)),
            };
            Ok(recording.finish(&self.inputs, &tables))
        })
    }
}
