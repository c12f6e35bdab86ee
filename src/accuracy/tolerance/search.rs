//! Searches for the fewest modes that meet a run's tolerance. At each level, [`Refinement`] finds the steps.

use super::ErrorController;
use super::differences::Goal;
use super::free_modes::FreeModes;
use super::refinement::{Refinement, empty_like};
use super::truncation::Truncation;
use crate::formula::Variable;
use crate::model::{Method, Run};
use crate::task::{Accuracy, Finished, Outcome, Solved};

/// The part of the tolerance that is left to the steps, unless all modes are coupled.
const SHARE_FOR_STEPS: f64 = 0.7;
/// A level is still tried if its truncation bound is within this multiple of the tolerance, since the bound is usually
/// far too high.
const OPTIMISM: f64 = 30.0;
/// `OPTIMISM` applies only to levels that cost at most this fraction of all modes, so a failed comparison wastes
/// little.
const MAX_COST_OF_OPTIMISM: f64 = 0.4;
/// The first attempt is kept if its truncation bound is below this, since its step error is large anyway.
const MAX_BOUND_OF_FIRST: f64 = 0.02;
const SAFETY: f64 = 3.0;
/// The truncation error is at least this fraction of the difference between two levels, since convergence may stall.
const MIN_FRACTION_OF_DIFFERENCE: f64 = 0.05;
/// If more modes change the result by over this many tolerances, the steps are refined again for those modes.
const MAX_DIFFERENCE: f64 = 6.0;

pub struct Search {
    pub result: Option<Solved>,
    level: usize,
    stage: Stage,
}

enum Stage {
    /// Finding the steps. The flag says whether the truncation has been checked since the first attempt.
    Refining(Box<Refinement>, bool),
    /// Repeating the candidate's steps at the level `Search::level`.
    Comparing(Run, Box<Candidate>),
}

/// A solution whose steps are good enough.
struct Candidate {
    level: usize,
    run: Run,
    end: Finished,
    step_error: f64,
    /// `None` if all modes are coupled.
    truncation: Option<Truncation>,
}

impl Search {
    pub fn new(controller: &ErrorController, run: Run) -> Self {
        // A tolerance near the rounding error leaves no share for truncation, so all modes are coupled.
        let has_room = run.tolerance.is_some_and(|tolerance| SHARE_FOR_STEPS * tolerance > 2.0 * controller.rounding);
        let first = controller.levels.all.iter().rposition(|level| level.cost < 0.1 && level.modes <= 15).unwrap_or(0);
        Self::at(controller, run, if has_room { first } else { controller.levels.all.len() })
    }

    fn at(controller: &ErrorController, mut run: Run, level: usize) -> Self {
        (run.method, run.falls_back) =
            (Method { coupled_modes: controller.levels.coupled_modes(level), is_high_order: false }, false);
        let share = if run.method.coupled_modes.is_some() { SHARE_FOR_STEPS } else { 1.0 };
        Self { result: None, stage: Stage::Refining(Box::new(Refinement::new(controller, run, share)), false), level }
    }

    /// The next attempt.
    pub fn run(&self) -> &Run {
        match &self.stage {
            Stage::Refining(refinement, _) => &refinement.run,
            Stage::Comparing(run, _) => run,
        }
    }

    /// Takes the outcome of [`Search::run`], and sets either the next attempt or the result.
    pub fn advance(self, controller: &ErrorController, outcome: Outcome) -> Self {
        let Self { mut level, stage, .. } = self;
        let (mut refinement, mut is_examined) = match stage {
            Stage::Refining(refinement, is_examined) => (refinement, is_examined),
            Stage::Comparing(run, candidate) => return Self::compare(controller, *candidate, level, run, outcome),
        };
        if let Some(end) = outcome.finished().filter(|_| !is_examined && refinement.run.method.coupled_modes.is_some())
        {
            let truncation = truncation(controller, &refinement.run, end);
            let next = promising_level(controller, &refinement.run, level, truncation.as_ref());
            let is_good_for_a_start =
                next < controller.levels.all.len() && truncation.is_some_and(|it| it.bound <= MAX_BOUND_OF_FIRST);
            if next > level && !is_good_for_a_start {
                return Self::at(controller, refinement.run, next);
            }
            (level, is_examined) = (next, true);
        }
        refinement.refine(controller, outcome);
        refinement.run.method.coupled_modes = controller.levels.coupled_modes(level);
        match refinement.result.take() {
            Some(solved) if solved.run.method.coupled_modes.is_some() => {
                Self::verify(controller, level, solved, Stage::Refining(refinement, true))
            }
            result => Self { result, level, stage: Stage::Refining(refinement, is_examined) },
        }
    }

    /// Accepts a solution if its truncation bound meets the tolerance, and keeps `stage`. Otherwise tries another
    /// level.
    fn verify(controller: &ErrorController, level: usize, solved: Solved, stage: Stage) -> Self {
        let step_error = solved.accuracy.and_then(|accuracy| accuracy.error).filter(|_| !solved.is_inexact());
        let (Solved { run, outcome: Outcome::Finished(end), .. }, Some(step_error)) = (&solved, step_error) else {
            // A truncated model can blow up or be chaotic where the full one is not.
            return Self::at(controller, solved.run, controller.levels.all.len());
        };
        let Some(truncation) = truncation(controller, run, end) else {
            return Self::at(controller, solved.run, controller.levels.all.len());
        };
        let (tolerance, next) =
            (run.tolerance.unwrap_or_default(), promising_level(controller, run, level, Some(&truncation)));
        let error = step_error + truncation.unseen[level] + truncation.bound * truncation.magnification;
        if error <= tolerance {
            return Self {
                result: Some(Solved { accuracy: Some(Accuracy::new(Some(error), tolerance)), ..solved }),
                level,
                stage,
            };
        }
        let other = if next > level || level == 0 { next.max(level + 1) } else { level - 1 };
        Self::against(
            controller,
            Candidate { level, run: run.clone(), end: end.clone(), step_error, truncation: Some(truncation) },
            other,
        )
    }

    fn against(controller: &ErrorController, candidate: Candidate, level: usize) -> Self {
        let method = Method { coupled_modes: controller.levels.coupled_modes(level), ..candidate.run.method };
        Self {
            result: None,
            level,
            stage: Stage::Comparing(Run { method, ..candidate.run.clone() }, Box::new(candidate)),
        }
    }

    fn compare(controller: &ErrorController, candidate: Candidate, level: usize, run: Run, outcome: Outcome) -> Self {
        let (all, tolerance) = (controller.levels.all.len(), run.tolerance.unwrap_or_default());
        let Outcome::Finished(mut end) = outcome else {
            return if level < candidate.level {
                let next = candidate.level + 1;
                Self::against(controller, candidate, next)
            } else {
                Self::at(controller, run, all)
            };
        };
        empty_like(controller, &candidate.end, &mut end);
        let (lower, upper, difference) = if level < candidate.level {
            let difference =
                Goal::new(controller, &run, 1.0, &candidate.end).differences(&end, &candidate.end).largest();
            (level, candidate, difference)
        } else {
            let goal = Goal::new(controller, &run, 1.0, &end);
            let difference = goal.differences(&candidate.end, &end).largest();
            // The steps were found without the further modes, which may have a step error of their own.
            let step_error =
                candidate.step_error + 0.1 * difference + controller.missed(&run, 1.0, &end) / goal.scale_of_missed();
            let truncation = truncation(controller, &run, &end);
            if difference > MAX_DIFFERENCE * tolerance
                || step_error > tolerance
                || goal.uncertainty(&end) > tolerance
                || truncation.is_none() && level < all
            {
                return Self::at(controller, run, level);
            }
            (candidate.level, Candidate { level, run, end, step_error, truncation }, difference)
        };
        let error =
            upper.truncation.as_ref().map_or(0.0, |it| measured(controller, it, lower, upper.level, difference));
        let unseen = |level: usize| upper.truncation.as_ref().map_or(0.0, |it| it.unseen[level]);
        let whole = upper.step_error + error + unseen(upper.level);
        if whole <= tolerance {
            let solved = Solved {
                run: upper.run.clone(),
                outcome: Outcome::Finished(upper.end.clone()),
                accuracy: Some(Accuracy::new(Some(whole), tolerance)),
            };
            return Self {
                result: Some(solved),
                level: upper.level,
                stage: Stage::Comparing(upper.run.clone(), Box::new(upper)),
            };
        }
        let predicted = |level: usize| {
            upper.truncation.as_ref().map_or(0.0, |it| it.predicted(error / SAFETY, upper.level, level)) + unseen(level)
        };
        let next =
            (upper.level + 1..all).find(|&level| upper.step_error + predicted(level) <= tolerance).unwrap_or(all);
        Self::against(controller, upper, next)
    }
}

/// The run's truncation bound. `None` if all modes are coupled or no bound can be found.
fn truncation(controller: &ErrorController, run: &Run, end: &Finished) -> Option<Truncation> {
    let part = controller.levels.problem(controller.model, run.method);
    Truncation::new(controller, &part, &FreeModes::new(part.part_of.as_ref()?, run), run, end)
}

/// Whether the force depends on time. A load may resonate with any mode, so the truncation bound itself must then be
/// met.
fn is_driven(controller: &ErrorController) -> bool {
    controller.force.as_ref().is_some_and(|force| force.uses(Variable::Time))
}

/// The lowest level, from `own` upwards, that is likely to meet the tolerance.
fn promising_level(controller: &ErrorController, run: &Run, own: usize, truncation: Option<&Truncation>) -> usize {
    let (levels, room) = (&controller.levels.all, (1.0 - SHARE_FOR_STEPS) * run.tolerance.unwrap_or_default());
    let Some(truncation) = truncation else { return levels.len() };
    let is_within = |level: usize, factor: f64| {
        truncation.unseen[level] + truncation.predicted(truncation.bound, own, level) / factor <= room
    };
    let is_sure = |level: usize| level < levels.len() && is_within(level, truncation.magnification.recip());
    // If the bound alone accepts the next level, that level costs less than a comparison would.
    let is_likely = |level: usize| match is_driven(controller) || levels[level].cost > MAX_COST_OF_OPTIMISM {
        true => is_within(level, 1.0),
        false => is_within(level, OPTIMISM / (1.0 - SHARE_FOR_STEPS)) && !is_sure(level + 1),
    };
    (own..levels.len()).find(|&level| is_sure(level) || is_likely(level)).unwrap_or(levels.len())
}

/// The error of the `upper` level, estimated from its difference from the `lower` level at the same steps.
fn measured(controller: &ErrorController, truncation: &Truncation, lower: usize, upper: usize, difference: f64) -> f64 {
    let fall = if truncation.tails[upper] > 0.0 { truncation.tails[upper] / truncation.tails[lower] } else { 0.0 };
    // Where the tails hardly fall, the difference says nothing about the higher modes.
    let by_difference = if fall < 0.8 {
        difference * (SAFETY * fall / (1.0 - fall)).max(MIN_FRACTION_OF_DIFFERENCE)
    } else {
        difference.max(truncation.bound)
    };
    by_difference.min(truncation.bound * truncation.magnification).max(if is_driven(controller) {
        truncation.bound
    } else {
        0.0
    })
}
