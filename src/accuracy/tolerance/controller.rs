//! What all runs of a sweep share while their steps and modes are found and audited.

use std::sync::Arc;

use rayon::ThreadPool;

use super::levels::Levels;
use super::unresolved;
use crate::accuracy::loads::Loads;
use crate::accuracy::warning::{Topic, Warning};
use crate::backend::Precision;
use crate::formula::Formula;
use crate::integrator::{FALLBACK, HIGH_ORDER};
use crate::lowering::Problem;
use crate::model::{Method, Model, Run};
use crate::task::Finished;

const MAX_STEPS: f64 = 1e6;
const ORDER_OF_LINKS: i32 = 2;

pub struct ErrorController<'a> {
    pub model: &'a Model,
    pub problem: Arc<Problem>,
    pub pool: Arc<ThreadPool>,
    pub precision: Precision,
    pub(super) levels: &'a Levels,
    pub(in crate::accuracy) loads: Loads,
    pub(in crate::accuracy) force: Option<Formula>,
    /// The least error that is claimed. Rounding that all solutions share shows in no difference.
    pub(in crate::accuracy) rounding: f64,
}

impl<'a> ErrorController<'a> {
    pub fn new(model: &'a Model, levels: &'a Levels, pool: Arc<ThreadPool>, precision: Precision) -> Self {
        let rounding = match precision {
            Precision::F16 => 5e-3,
            Precision::F32 => 3e-6,
            Precision::F64 => 1e-13,
        };
        let problem = levels.problem(model, Method::default());
        Self {
            model,
            problem,
            levels,
            pool,
            precision,
            rounding,
            loads: Loads::new(model),
            force: model.equation.force(),
        }
    }

    /// That of the method which a run takes.
    pub(in crate::accuracy) fn order(&self, run: &Run) -> i32 {
        let of_scheme = match run {
            Run { falls_back: true, .. } => FALLBACK.order,
            _ if run.method.is_high_order => HIGH_ORDER.order,
            _ => self.model.time.scheme.order,
        };
        match (self.problem.links.is_empty(), self.force.is_some()) {
            (true, _) => of_scheme,
            (false, true) => of_scheme.min(ORDER_OF_LINKS),
            (false, false) => ORDER_OF_LINKS,
        }
    }

    /// The most that rounding is taken to make two solutions differ by.
    pub(super) fn noise(&self, run: &Run) -> f64 {
        self.rounding * f64::from(run.steps()).sqrt().max(30.0)
    }

    /// Frames take a step each, and a few attempts more.
    pub(super) fn max_steps(&self) -> f64 {
        MAX_STEPS.max(20.0 * f64::from(self.model.output.frames.unwrap_or(0)))
    }

    /// What a `fraction` of the run's steps could miss in fast modes, as a root mean square of (u, v).
    pub(super) fn missed(&self, run: &Run, fraction: f64, end: &Finished) -> f64 {
        let longest = run.segments.iter().map(|segment| segment.step_length()).fold(0.0, f64::max);
        let run = run.in_equal_steps((fraction * run.end / longest).round().max(1.0) as u32, None);
        let level = self.levels.all.iter().position(|level| Some(level.modes) == run.method.coupled_modes);
        let is_coupled = |mode: usize| level.is_none_or(|level| self.levels.first_with[mode] <= level);
        if self.problem.has_force {
            unresolved::missed(&self.problem, self.force.as_ref(), &run, end, is_coupled)
        } else {
            0.0
        }
    }

    /// The one warning about all runs that are `inexact`.
    pub fn warning(&self, first: u64) -> Warning {
        let other_causes = format!(
            "the solution may be chaotic, a column may hang on a tie or on rounding, or {} steps may be too few. `columns` under \
            [output] leaves out what you do not need",
            self.max_steps()
        );
        let remedy = match self.precision {
            Precision::F64 => format!("Loosen `tolerance` or choose an earlier `end`: {other_causes}."),
            precision => format!(
                "Use `precision = \"f64\"`, since {precision} is sure of no more than {:e}. If that fails too, {other_causes}.",
                self.rounding
            ),
        };
        let place = self.model.parameters.in_run(first);
        let text = format!(
            "of the runs did not reach `tolerance` and are marked `inexact`{}{place}. {remedy}",
            if place.is_empty() { "" } else { ", as" }
        );
        Warning::new(Topic::Inexact, 0.0, first, text)
    }
}
