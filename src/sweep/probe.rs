//! Estimates what a sweep takes on an engine, from the first steps of one batch.

use std::time::Duration;

use crate::backend::{Engine, Phases};
use crate::error::Result;
use crate::model::{Model, Run};
use crate::task::Task;

pub fn evenly_spaced(model: &Model, count: u64) -> impl Iterator<Item = Run> {
    let (runs, count) = (model.parameters.runs(), count.min(model.parameters.runs()));
    (0..count).map(move |index| model.run(index * runs / count))
}

pub fn shortened(run: &Run, max_steps: u32) -> Run {
    let steps = run.steps().min(max_steps);
    Run { end: run.time_after(steps), ..run.clone() }.in_equal_steps(steps)
}

/// Estimates the time for `runs` runs from one batch of up to `max_batch`, whose steps are raised until they take `enough`.
pub fn estimate(
    engine: &mut dyn Engine,
    model: &Model,
    runs: u64,
    max_batch: usize,
    enough: Duration,
) -> Result<Phases> {
    let mut whole = Vec::from_iter(evenly_spaced(model, runs.min(engine.batch().min(max_batch) as u64)));
    whole.sort_by_key(|run| std::cmp::Reverse(run.steps()));
    let (steps_of, batches) =
        (|runs: &[Run]| runs.iter().map(|run| f64::from(run.steps())).sum::<f64>(), runs as f64 / whole.len() as f64);
    let mut max_steps = 2;
    loop {
        let batch = Vec::from_iter(whole.iter().map(|run| shortened(run, max_steps)));
        let tasks = Vec::from_iter(batch.iter().map(Task::of));
        let phases = engine.profile(&tasks)?;
        if phases.steps >= enough || max_steps >= whole[0].steps() {
            let best = std::cmp::min_by_key(phases, engine.profile(&tasks)?, Phases::total);
            let [setup, blocks, read_back] =
                [best.setup, best.blocks, best.read_back].map(|time| time.mul_f64(batches));
            let seconds = best.steps.as_secs_f64() * batches * steps_of(&whole) / steps_of(&batch);
            return Ok(Phases { setup, blocks, read_back, steps: Duration::from_secs_f64(seconds.min(1e15)) });
        }
        max_steps = (f64::from(max_steps) * (1.3 * enough.div_duration_f64(phases.steps)).clamp(1.5, 64.0)) as u32;
    }
}
