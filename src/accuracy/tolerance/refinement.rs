//! Refines one run's steps until it meets its tolerance, diverges, or stops improving.

use super::ErrorController;
use super::differences::{Goal, SHARE_BETWEEN_STEPS};
use super::richardson::Richardson;
use crate::accuracy::bands;
use crate::accuracy::loads::Schedule;
use crate::accuracy::mesh::Mesh;
use crate::accuracy::probing::Probing;
use crate::backend::Precision;
use crate::formula::Roughness;
use crate::task::{Accuracy, Finished, Outcome, Solved};

use crate::model::{Column, Run};
use crate::observe::Reading;

pub const MIN_STEPS: f64 = 127.0;
/// The first attempt has at least this many steps, even for a slow motion.
const MIN_STEPS_IF_SLOW: f64 = 47.0;
/// At this tolerance or below, the high-order scheme takes less work.
const HIGH_ORDER_TOLERANCE: f64 = 1e-6;
/// The high-order scheme is abandoned if it still blows up with this many steps.
const MAX_UNSTABLE_STEPS: f64 = 700.0;
/// A run whose error has stopped falling at this many steps is taken to be chaotic, and refinement ends.
const STEPS_TO_STALL: f64 = 50_000.0;
/// A blow-up is put down to the equation if three attempts blow up at about the same time, the last with this many
/// steps.
const STEPS_TO_DIVERGE: f64 = 15_000.0;
const MAX_STEPS_TO_DIVERGE: f64 = 240_000.0;
const MIN_RATIO: f64 = 1.3;
/// If only the decay rate is still inaccurate, the steps may grow by this factor before the rate is left empty.
const MAX_RATIO_FOR_DECAY: f64 = 4.0;
const LOST_IN_STEP_ERROR: &str = "the motion has decayed below the error of the steps, which an earlier `end` avoids";

pub struct Refinement {
    /// The next attempt.
    pub run: Run,
    pub result: Option<Solved>,
    /// The part of the tolerance that the steps may use.
    share: f64,
    mesh: Mesh,
    /// The fewest steps that resolve the loads, or `None` if the limit on steps does not allow that.
    schedule: Option<Schedule>,
    history: History,
    /// Whether the run crosses a narrow band of u or v, where the error varies erratically with the steps.
    has_bands: bool,
    /// The times of the latest blow-ups in a row.
    blow_ups: Vec<f64>,
    /// The step count at which the multistep scheme blew up, while the fallback scheme is tried in its place.
    unstable_at: Option<f64>,
}

/// The attempts since the last that diverged.
struct History {
    /// The factor by which all steps have been multiplied since the first attempt.
    growth: f64,
    state: Richardson,
    columns: Richardson,
    decay: Richardson,
    /// The previous attempt and its uncertainty between steps.
    previous: Option<(Finished, f64)>,
    /// The most accurate attempt so far, with its error.
    best: Option<(f64, Run, Finished)>,
    /// The value of `growth` when everything but the decay rate first met the tolerance.
    met_at: Option<f64>,
}

impl History {
    fn new(order: i32, roughness: Roughness) -> Self {
        let [state, columns, decay] = [(); 3].map(|()| Richardson::new(order, roughness));
        Self { growth: 1.0, state, columns, decay, previous: None, best: None, met_at: None }
    }
}

impl Refinement {
    pub fn new(controller: &ErrorController, mut run: Run, share: f64) -> Self {
        let schedule = controller.loads.schedule(&controller.problem.basis, &run, first_steps(controller, &run));
        let schedule = schedule.filter(|schedule| schedule.mesh.steps() <= controller.max_steps() / 5.0);
        let mut mesh = match &schedule {
            Some(schedule) => schedule.mesh.clone(),
            None => Mesh::uniform(run.end, controller.max_steps() - 100.0, controller.model.output.frames),
        };
        let roughness = controller.loads.roughness(schedule.as_ref());
        let is_tight = controller.precision == Precision::F64
            && run.tolerance.is_some_and(|tolerance| tolerance <= HIGH_ORDER_TOLERANCE);
        run.method.is_high_order = is_tight
            && controller.model.time.may_fall_back
            && roughness == Roughness::Smooth
            && controller.force.is_some();
        Self {
            history: History::new(controller.order(&run), roughness),
            has_bands: false,
            run: Run { segments: mesh.segments(), records_frames: controller.model.output.frames.is_some(), ..run },
            result: None,
            blow_ups: Vec::new(),
            unstable_at: None,
            share,
            schedule,
            mesh,
        }
    }

    fn no_history(&self, controller: &ErrorController) -> History {
        History::new(
            controller.order(&self.run),
            if self.has_bands { Roughness::Jumps } else { controller.loads.roughness(self.schedule.as_ref()) },
        )
    }

    /// Takes the outcome of [`Refinement::run`], and sets either the next attempt or the result.
    pub fn refine(&mut self, controller: &ErrorController, outcome: Outcome) {
        match outcome {
            Outcome::Finished(end) => self.after_finishing(controller, end),
            Outcome::Diverged { step, .. } => self.after_diverging(controller, step, outcome),
        }
    }

    fn after_diverging(&mut self, controller: &ErrorController, step: u32, outcome: Outcome) {
        let steps = f64::from(self.run.steps());
        let next = if self.run.method.is_high_order {
            // A lower order is more stable.
            self.run.method.is_high_order = steps < MAX_UNSTABLE_STEPS && step > 0;
            2.5 * steps
        } else if let Some(steps) = self.unstable_at.take() {
            self.run.falls_back = false;
            2.0 * steps
        } else {
            self.blow_ups.push(self.run.time_after(step));
            let has_settled =
                matches!(self.blow_ups[..], [.., a, b, c] if (a - c).abs().max((b - c).abs()) <= 0.05 * c);
            if step == 0
                || !controller.problem.has_force
                || steps >= if has_settled { STEPS_TO_DIVERGE } else { MAX_STEPS_TO_DIVERGE }
            {
                self.result = Some(Solved { run: self.run.clone(), outcome, accuracy: None });
                return;
            } else if controller.model.time.may_fall_back && !self.run.falls_back {
                // The same work in the other scheme shows which of the two is the more stable here.
                (self.unstable_at, self.run.falls_back) = (Some(steps), true);
                steps / 4.0
            } else {
                2.0 * steps
            }
        };
        if let Some(schedule) = self.schedule.as_ref().filter(|schedule| next < schedule.mesh.steps()) {
            self.mesh = schedule.mesh.clone();
        } else {
            self.mesh.scale(next / steps);
        }
        self.run.segments = self.mesh.segments();
        self.history = self.no_history(controller);
    }

    fn after_finishing(&mut self, controller: &ErrorController, mut end: Finished) {
        (self.unstable_at, self.blow_ups) = (None, Vec::new());
        if self.steps_into_bands(controller, &end) {
            return;
        }
        let (goal, steps) = (Goal::new(controller, &self.run, self.share, &end), f64::from(self.run.steps()));
        let (uncertainty, local_refinements) = (goal.uncertainty(&end), goal.local_refinements(&end));
        let (error, mut ratio) = self.estimate(controller, &goal, &end, uncertainty);
        let mut is_over = MIN_RATIO * steps > controller.max_steps();

        if let Some(mut error) = error {
            let History { state, columns, .. } = &self.history;
            let worst = if state.error() >= columns.error() { state } else { columns };
            let is_noise = worst.last() < controller.noise(&self.run);
            let is_lost = if uncertainty > goal.error {
                steps >= STEPS_TO_STALL
                    && (local_refinements.is_empty() || state.has_stalled() && state.last() > goal.error)
            } else {
                worst.has_stalled() && (is_noise || steps >= STEPS_TO_STALL)
            };
            if error <= goal.error || is_lost || is_over {
                let missed_with = |fraction: f64| controller.missed(&self.run, fraction, &end) / goal.scale_of_missed();
                // The differences also stall while a fast mode is first being resolved, which is no reason to stop.
                is_over |= is_lost && missed_with(1.0 / 8.0) <= worst.last();
                let missed = missed_with(1.0);
                (error, ratio) = (error + missed, if missed > goal.error { 2.0 } else { ratio });
                // The best earlier estimate did not include this error, so it may be too low.
                self.history.best.take_if(|_| missed > 0.1 * error);
            }
            // The columns' differences are left out, since they fall abruptly once a fast motion is resolved.
            let step_error = self.history.state.error().map_or(error, |of_state| of_state.min(error));
            is_over |= steps >= STEPS_TO_STALL
                && self.history.state.at_best(step_error, controller.max_steps() / steps) > goal.error;
            let decay_error = self.decay_error(controller, &end).unwrap_or(0.0);
            if error <= goal.error {
                let (met_at, decay) = (*self.history.met_at.get_or_insert(self.history.growth), &self.history.decay);
                let room = met_at * MAX_RATIO_FOR_DECAY / self.history.growth;
                is_over |=
                    decay_error <= goal.error || room < MIN_RATIO || decay.at_best(decay_error, room) > goal.error;
                ratio = decay.next_ratio(goal.error).min(room).max(MIN_RATIO);
                self.history.best = None;
            }
            if self.history.best.as_ref().is_none_or(|(best, ..)| error < *best) {
                let mut kept = end.clone();
                if decay_error > goal.error.max(error) {
                    empty_decay_rate(controller, &mut kept);
                } else {
                    error = error.max(decay_error);
                }
                self.history.best = Some((error, self.run.clone(), kept));
            }
        }

        if is_over {
            let (error, run, end) =
                self.history.best.take().map_or((None, self.run.clone(), end), |best| (Some(best.0), best.1, best.2));
            let error = error
                .filter(|error| self.schedule.is_some() && error.is_finite())
                .map(|error| error.max(controller.rounding));
            self.result = Some(Solved {
                run,
                outcome: Outcome::Finished(end),
                accuracy: Some(Accuracy::new(error, self.share * self.run.tolerance.unwrap_or_default())),
            });
            return;
        }
        let mut mesh = self.mesh.clone();
        mesh.refine_locally(
            local_refinements
                .into_iter()
                .map(|(from, to, factor)| (from, to, (factor / ratio).max(1.0)))
                .filter(|span| span.2 > 1.0)
                .collect(),
        );
        // Skip the local refinement if it leaves too little room under the limit to refine the rest of the run.
        let room = |mesh: &Mesh| (controller.max_steps() - 100.0) / mesh.steps();
        if room(&mesh) >= MIN_RATIO {
            self.mesh = mesh;
        }
        let ratio = ratio.min(room(&self.mesh)).max(1.25);
        self.mesh.scale(ratio);
        self.run.segments = self.mesh.segments();
        (end.readings.unsure, end.history.snapshots) = Default::default();
        (self.history.growth, self.history.previous) = (self.history.growth * ratio, Some((end, uncertainty)));
    }

    /// Restarts with enough steps to land in every band that this attempt could have skipped. Returns false if there is
    /// no such band.
    fn steps_into_bands(&mut self, controller: &ErrorController, end: &Finished) -> bool {
        let is_first = self.history.previous.is_none() && !self.has_bands;
        let ratio = if is_first { bands::ratio_to_resolve(controller, &self.run, end) } else { 1.0 };
        if ratio == 1.0 {
            return false;
        }
        if ratio * self.mesh.steps() > controller.max_steps() / 32.0 {
            self.schedule = None;
        }
        self.mesh.scale(ratio.min((controller.max_steps() - 100.0) / self.mesh.steps()));
        (self.has_bands, self.run.segments) = (true, self.mesh.segments());
        self.history = self.no_history(controller);
        true
    }

    /// Returns the error in everything but the decay rate (`None` until there are enough attempts), and the next factor
    /// on the steps.
    fn estimate(
        &mut self,
        controller: &ErrorController,
        goal: &Goal,
        end: &Finished,
        uncertainty: f64,
    ) -> (Option<f64>, f64) {
        let History { growth, state, columns, decay, previous, .. } = &mut self.history;
        let (differences, earlier_uncertainty) =
            previous.take().map(|(previous, uncertainty)| (goal.step_differences(&previous, end), uncertainty)).unzip();
        let is_blurred = earlier_uncertainty.is_some_and(|uncertainty| uncertainty > goal.error);
        state.add(*growth, differences.as_ref().map(|differences| differences.state), false);
        columns.add(*growth, differences.as_ref().map(|differences| differences.columns), is_blurred);
        decay.add(
            *growth,
            differences.as_ref().map(|differences| differences.decay.unwrap_or(goal.error * 100.0)),
            false,
        );
        if !controller.problem.has_force {
            // The steps are exact. A second attempt only shows that the first did not alias.
            let unexplained = differences
                .zip(earlier_uncertainty)
                .map(|(differences, earlier)| differences.columns - earlier.min(3.0 * goal.error));
            return (unexplained.map(|unexplained| uncertainty.max(unexplained)), MIN_RATIO);
        }
        let fluctuation = state.fluctuation(controller.noise(&self.run));
        let error = state
            .error()
            .zip(columns.error())
            .map(|(state, columns)| state.max(fluctuation).max(columns + uncertainty));
        let for_columns = if is_blurred || uncertainty > goal.error {
            MIN_RATIO
        } else {
            columns.next_ratio((1.0 - SHARE_BETWEEN_STEPS) * goal.error)
        };
        (error, state.next_ratio(goal.error).max(for_columns))
    }

    /// The estimated error of the decay rate, or `None` if there is no rate or no estimate.
    fn decay_error(&self, controller: &ErrorController, end: &Finished) -> Option<f64> {
        let at = controller.problem.observables.columns.iter().position(|&column| column == Column::DecayRate)?;
        end.readings.columns[at].value().filter(|_| controller.problem.has_force)?;
        // An error that outlasts the motion shifts the rate only by its logarithm, so one small difference proves
        // little.
        Some(self.history.decay.error()?.max(3.0 * self.history.decay.last()))
    }
}

/// The steps of the first attempt: [`MIN_STEPS`], or for a smooth force and slow initial data, two a radian of its mean
/// frequency.
fn first_steps(controller: &ErrorController, run: &Run) -> f64 {
    let inputs = Probing::new(&controller.levels.problem(controller.model, run.method), run).inputs;
    let energies = inputs
        .stiffness
        .iter()
        .zip(inputs.start[0].iter().zip(&inputs.start[1][..]))
        .map(|(k, (u, v))| (k.abs(), k.abs() * u * u + v * v));
    let (weighted, all) = energies.fold((0.0, 0.0), |sums, (k, energy)| (sums.0 + k * energy, sums.1 + energy));
    let steps = 2.0 * (weighted / all).sqrt() * run.end;
    if steps > 0.0 && controller.loads.can_be_smooth() { steps.clamp(MIN_STEPS_IF_SLOW, MIN_STEPS) } else { MIN_STEPS }
}

/// Empties the decay rate of `end` if `known`, which took the same steps, lost its rate in the step error.
pub fn empty_like(controller: &ErrorController, known: &Finished, end: &mut Finished) {
    if known.readings.meaningless.contains(&(Column::DecayRate, LOST_IN_STEP_ERROR)) {
        empty_decay_rate(controller, end);
    }
}

fn empty_decay_rate(controller: &ErrorController, end: &mut Finished) {
    let columns = controller.problem.observables.columns.iter().zip(&mut end.readings.columns);
    columns.filter(|(column, _)| **column == Column::DecayRate).for_each(|(_, reading)| *reading = Reading::UNKNOWN);
    end.readings.meaningless.push((Column::DecayRate, LOST_IN_STEP_ERROR));
}
