//! Measures the paths on this machine, and tunes the shaders for its adapters.

#[cfg(feature = "gpu")]
mod tune;

use std::time::{Duration, Instant};

use crate::backend::cpu::Cpu;
use crate::backend::{Engine, Phases};
use crate::error::Result;
use crate::sweep::probe::{estimate, evenly_spaced, shortened};
use crate::sweep::{Precedent, Prepared};
use crate::task::{Listener, relative_error};
use crate::{Options, Setup, Study};
#[cfg(feature = "gpu")]
pub use tune::{Tuning, tune};

/// A timed batch gets more steps until they take this long.
const ENOUGH_TIME: Duration = Duration::from_millis(120);
const CHECKED_RUNS: u64 = 4;
const MAX_CHECKED_STEPS: u32 = 100;

/// One path's speed and accuracy on one study.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Benchmark {
    /// Where the benchmark ran.
    pub setup: Setup,
    /// What the first batch takes beyond the others, as for compiling shaders. No [`Speed`] includes it.
    pub warm_up: Duration,
    /// The largest difference from the CPU path in f64, over the first 100 steps of a few runs, as
    /// [`Audit`](crate::Audit) measures it. `None` if all of them diverged.
    pub error: Option<f64>,
    /// A speed for each number of runs that was asked for.
    pub speeds: Vec<Speed>,
}

/// What a sweep of some of a study's runs takes, without the audit and the disk.
///
/// One batch is timed over its first steps, and the times are scaled up to all runs and steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Speed {
    /// How many runs, spread evenly over the study.
    pub runs: u64,
    /// The steps of all those runs together.
    pub steps: u64,
    /// The multiplications and additions of their transforms as dense, folded products. The CPU path
    /// often needs fewer.
    pub flops: f64,
    /// Computing the initial data, and any upload.
    pub setup: Duration,
    /// The phi blocks.
    pub blocks: Duration,
    /// The steps: the transforms, with the force and the block multiplies.
    pub transforms: Duration,
    /// The final fields and measures, and any download.
    pub read_back: Duration,
}

impl Speed {
    /// All four parts together.
    pub fn time(&self) -> Duration {
        self.setup + self.blocks + self.transforms + self.read_back
    }
}

/// Times the path that `options` choose on sweeps of each of `run_counts` of the study's runs.
pub fn measure(study: &Study, options: &Options, run_counts: &[u64]) -> Result<Benchmark> {
    measure_with(study, options, run_counts, None)
}

fn measure_with(study: &Study, options: &Options, run_counts: &[u64], tuning: Option<&str>) -> Result<Benchmark> {
    let Prepared { mut engines, problem, pool, setup, .. } =
        Prepared::new(study, options, tuning.map_or(Precedent::None, Precedent::Plan))?;
    let engine = &mut *engines[0];
    let first = [shortened(&study.model.run(0), 2)];
    let mut time_first = || {
        let start = Instant::now();
        engine.solve(&first, Listener::NOBODY).map(|_| start.elapsed())
    };
    let warm_up = time_first()?.saturating_sub(time_first()?);

    let checked =
        Vec::from_iter(evenly_spaced(&study.model, CHECKED_RUNS).map(|run| shortened(&run, MAX_CHECKED_STEPS)));
    let got = engine.solve(&checked, Listener::NOBODY)?;
    let want = Cpu::<f64>::new(problem.clone(), pool, 1, checked.len()).solve(&checked, Listener::NOBODY)?;
    let errors = got
        .iter()
        .zip(&want)
        .filter_map(|(got, want)| Some(relative_error(&problem.basis, got.finished()?, want.finished()?)));

    let flops_a_step = problem.program.transforms() as f64 * problem.basis.transform_flops();
    let speed = |&count: &u64| {
        let runs = count.clamp(1, study.runs());
        let steps: u64 = evenly_spaced(&study.model, runs).map(|run| u64::from(run.steps())).sum();
        let Phases { setup, blocks, steps: transforms, read_back } =
            estimate(engine, &study.model, runs, usize::MAX, ENOUGH_TIME)?;
        Ok(Speed { runs, steps, flops: steps as f64 * flops_a_step, setup, blocks, transforms, read_back })
    };
    Ok(Benchmark {
        setup,
        warm_up,
        error: errors.reduce(f64::max),
        speeds: run_counts.iter().map(speed).collect::<Result<_>>()?,
    })
}
