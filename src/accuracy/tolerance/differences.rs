//! The difference between two attempts at a run, in the units of its tolerance.

use super::ErrorController;
use crate::accuracy::distance::{self, Scales, relative};
use crate::model::{Column, Run};
use crate::observe::{Reading, Span};
use crate::task::Finished;

/// The final state is not tested when its allowed error is under this fraction of the rounding error.
const WAIVED_BELOW: f64 = 0.1;
/// A final state that is not reported may be off by this many tolerances, up to `MAX_UNREPORTED_ERROR`. It cannot be
/// ignored: while the motion is far from converged, a maximum can stay on one wrong value through several attempts.
const UNREPORTED_TOLERANCES: f64 = 10.0;
const MAX_UNREPORTED_ERROR: f64 = 0.05;

/// The error that one attempt may have, and the scales on which it is measured.
pub struct Goal<'a> {
    controller: &'a ErrorController<'a>,
    /// The tolerance, or the rounding if that is larger.
    tolerance: f64,
    /// The share of `tolerance` that is allowed for the error being estimated.
    pub error: f64,
    scales: Scales,
    /// The run's rounding error, relative to its largest state.
    rounding: f64,
}

pub struct Differences {
    /// The difference in the fields and the probes, at the end and at the frames.
    pub state: f64,
    /// The largest weighted difference in any column but the decay rate.
    pub columns: f64,
    pub decay: Option<f64>,
}

impl Differences {
    pub fn largest(&self) -> f64 {
        self.state.max(self.columns).max(self.decay.unwrap_or(0.0))
    }
}

impl<'a> Goal<'a> {
    pub fn new(controller: &'a ErrorController<'a>, run: &Run, share: f64, end: &Finished) -> Self {
        let tolerance = run.tolerance.unwrap_or_default().max(controller.rounding);
        Self {
            controller,
            error: share * tolerance,
            // The times at which a record is read are rounded, and its steep slopes turn that into an error in the
            // load.
            rounding: controller.rounding.max(if controller.loads.has_records() {
                (8.0 * f64::EPSILON * f64::from(run.steps())).min(tolerance)
            } else {
                0.0
            }),
            tolerance,
            scales: Scales::of(&controller.problem.basis, end, (controller.rounding / tolerance).min(1.0)),
        }
    }

    /// What the error of the final (u, v) is relative to, or `None` where that is waived.
    pub fn final_scale(&self) -> Option<f64> {
        let smallest = self.rounding / self.tolerance * self.scales.largest();
        (self.scales.ends >= WAIVED_BELOW * smallest).then_some(self.scales.ends.max(smallest))
    }

    /// The scale against which the error in unresolved fast modes is measured.
    pub fn scale_of_missed(&self) -> f64 {
        self.final_scale().unwrap_or(f64::INFINITY).min(self.scales.fields[1]).max(f64::MIN_POSITIVE)
    }

    pub fn scales(&self) -> &Scales {
        &self.scales
    }

    /// The factor that makes a column's relative error comparable with the goal. It is under 1 for columns with a
    /// looser promise.
    pub fn weight(&self, column: Column) -> f64 {
        column
            .promised(self.tolerance, &self.controller.model.measures)
            .map_or(0.0, |promised| self.tolerance / promised)
    }

    fn columns<'b>(&'b self, end: &'b Finished) -> impl Iterator<Item = (Column, &'b Reading)> {
        self.controller.problem.observables.columns.iter().copied().zip(&end.readings.columns)
    }

    /// The differences that more steps have to reduce. A final state that is not reported counts for less.
    pub fn step_differences(&self, coarse: &Finished, fine: &Finished) -> Differences {
        let mut differences = self.differences(coarse, fine);
        if !self.controller.compares_final_state(coarse, fine) {
            let weight = (self.tolerance / MAX_UNREPORTED_ERROR).clamp(UNREPORTED_TOLERANCES.recip(), 1.0);
            let at_end = distance::at_the_end(&self.controller.problem.basis, coarse, fine);
            let [u, v] = [0, 1].map(|field| relative(at_end[field], self.scales.fields[field]));
            differences.state = weight * u.max(v);
        }
        differences
    }

    pub fn differences(&self, coarse: &Finished, fine: &Finished) -> Differences {
        let at_end = distance::at_the_end(&self.controller.problem.basis, coarse, fine);
        let of_fields = [0, 1].map(|field| relative(at_end[field], self.scales.fields[field]));
        let together = self.final_scale().map_or(0.0, |scale| relative(at_end[0].hypot(at_end[1]), scale));
        let state = of_fields.into_iter().fold(together.max(distance::in_frames(coarse, fine, &self.scales)), f64::max);
        let mut differences = Differences { state, columns: 0.0, decay: None };
        for ((column, reading), before) in self.columns(fine).zip(&coarse.readings.columns) {
            let difference =
                distance::in_column(before, reading, 0.0).map(|difference| self.weight(column) * difference);
            // A time has not converged while another peak could still overtake the one that sets it.
            let may_jump = reading.lead.is_finite()
                && before.lead.is_finite()
                && (reading.lead - before.lead).abs() > 0.5 * reading.lead;
            match column {
                Column::DecayRate => differences.decay = difference,
                _ => {
                    differences.columns = differences.columns.max(difference.unwrap_or(0.0)).max(if may_jump {
                        3.0 * self.error
                    } else {
                        0.0
                    })
                }
            }
        }
        differences
    }

    /// The largest weighted error that a column may have from events between steps. Infinite if an event may have been
    /// missed altogether.
    pub fn uncertainty(&self, end: &Finished) -> f64 {
        let hidden = if end.readings.unsure.iter().any(|span| span.column.is_none()) { f64::INFINITY } else { 0.0 };
        self.columns(end)
            .map(|(column, reading)| self.weight(column) * reading.relative(reading.uncertainty))
            .fold(hidden, f64::max)
    }

    /// The stretches that need shorter steps, as (from, to, the factor on their steps).
    pub fn local_refinements(&self, end: &Finished) -> Vec<(f64, f64, f64)> {
        let is_sure = |column: Column| {
            let mut own = self.columns(end).filter(|(known, _)| *known == column);
            own.all(|(_, reading)| {
                self.weight(column) * reading.relative(reading.uncertainty) <= SHARE_BETWEEN_STEPS * self.error
            })
        };
        let refinement = |&Span { from, to, excess, column }: &Span| {
            let too_large = column.map_or(f64::INFINITY, |column| {
                if is_sure(column) { 0.0 } else { self.weight(column) * excess / (SHARE_BETWEEN_STEPS * self.error) }
            });
            (too_large > 0.5).then(|| (from, to, (1.2 * too_large.powf(1.0 / 5.0)).min(MAX_LOCAL_FACTOR)))
        };
        end.readings.unsure.iter().filter_map(refinement).collect()
    }
}

/// The fraction of the allowed error that is set aside for events between steps.
pub const SHARE_BETWEEN_STEPS: f64 = 0.3;
const MAX_LOCAL_FACTOR: f64 = 4.0;
