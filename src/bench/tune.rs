//! Tries every kernel and tile on an adapter, and keeps the fastest that is right.

use std::path::PathBuf;

use super::measure_with;
use crate::backend::gpu::{Plan, choice};
use crate::error::Result;
use crate::sweep::{Precedent, Prepared};
use crate::{Backend, Options, Study};

/// A plan has to beat the default by more than the noise of one timing.
const MIN_GAIN: f64 = 1.05;
const MAX_RUNS: u64 = 4096;

/// What [`tune`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// Each kernel or tile by name, the default first, with its run-steps a second. `None` if it failed or was wrong.
    pub trials: Vec<(String, Option<f64>)>,
    /// The kernel or tile that models of this size take from now on, on this adapter, driver and precision. A tile serves all sizes.
    pub chosen: String,
    /// The file that stores the choice. Deleting it brings back the defaults.
    pub cache: PathBuf,
}

/// Tunes the GPU path for the adapter and precision of `options`, on a study like those to come.
pub fn tune(study: &Study, options: &Options) -> Result<Tuning> {
    let options = Options { backend: Backend::Gpu, ..options.clone() };
    let Prepared { problem, setup, .. } = Prepared::new(study, &options, Precedent::None)?;
    let adapter = setup.adapter.expect("the GPU path has an adapter");
    let plans = Plan::candidates(&problem, &adapter, options.precision);
    let trial = |plan: &Plan| {
        let benchmark = measure_with(study, &options, &[MAX_RUNS], Some(&plan.to_string()))?;
        let speed = &benchmark.speeds[0];
        Result::Ok((speed.steps as f64 / speed.time().as_secs_f64(), benchmark.error))
    };
    let (default_speed, default_error) = trial(&plans[0])?;
    // Another order of sums changes the rounding a little, and a driver's fault changes it a lot.
    let is_right = |error: Option<f64>| {
        error.is_some() == default_error.is_some() && error <= default_error.map(|own| 30.0 * own + 1e-14)
    };
    let others =
        plans[1..].iter().map(|plan| trial(plan).ok().filter(|&(_, error)| is_right(error)).map(|(speed, _)| speed));
    let speeds = Vec::from_iter([Some(default_speed)].into_iter().chain(others));

    let gains = plans.iter().zip(&speeds).filter_map(|(plan, speed)| Some((plan, (*speed)? / default_speed)));
    let best = gains.filter(|(_, gain)| *gain > MIN_GAIN).max_by(|a, b| a.1.total_cmp(&b.1));
    let chosen = best.map_or(plans[0], |(plan, _)| *plan);
    Ok(Tuning {
        trials: plans.iter().map(Plan::to_string).zip(speeds).collect(),
        chosen: chosen.to_string(),
        cache: choice::remember(&problem, &adapter, options.precision, chosen)?,
    })
}
