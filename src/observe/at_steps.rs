//! Reductions over time that look only at the steps, for runs whose steps the user gives.

use super::lanes::{self, LANES};
use super::observables::Reduction;
use super::reading::Reading;
use crate::model::{OverTime, Segment};
use crate::simd::{Real, math};

/// A run has settled once its energy stays below this fraction of its largest: 2% in amplitude.
pub const SETTLED_FRACTION: f64 = 0.02 * 0.02;

#[derive(Clone, Debug)]
pub struct AtSteps {
    /// The extreme sample, or a sum over all.
    total: f64,
    /// The sum of the samples' absolute values, for a total.
    sizes: f64,
    /// The step of the event that the reduction looks for, such as the first crossing.
    event: Option<u32>,
}

impl AtSteps {
    pub fn new(reduction: Reduction) -> Self {
        let total = match reduction {
            Reduction::Over(OverTime::Max | OverTime::TimeOfMax) | Reduction::Settling | Reduction::Largest { .. } => {
                f64::NEG_INFINITY
            }
            Reduction::Over(OverTime::Min) => f64::INFINITY,
            Reduction::Over(OverTime::Mean | OverTime::Rms | OverTime::Integral | OverTime::Last | OverTime::Total) => {
                0.0
            }
            Reduction::Over(OverTime::FirstTime | OverTime::LastTime) => 0.0,
        };
        Self { total, sizes: 0.0, event: None }
    }

    /// `window` has the first and the last step that count.
    pub fn see<T: Real>(&mut self, reduction: Reduction, window: [u32; 2], samples: impl Iterator<Item = (u32, f64)>) {
        let time = match reduction {
            Reduction::Over(time) => time,
            Reduction::Largest { .. } => OverTime::Max,
            Reduction::Settling => return samples.for_each(|(step, energy)| self.see_energy::<T>(step, energy)),
        };
        let trapezoid = |step: u32| 1.0 - 0.5 * window.iter().filter(|&&end| end == step).count() as f64;
        self.total = match time {
            OverTime::Max => samples.fold(self.total, |max, (_, value)| math::max(max, value)),
            OverTime::Min => samples.fold(self.total, |min, (_, value)| math::min(min, value)),
            OverTime::Mean | OverTime::Last => samples.fold(self.total, |sum, (_, value)| sum + value),
            OverTime::Total => {
                samples.inspect(|(_, value)| self.sizes += value.abs()).fold(self.total, |sum, (_, value)| sum + value)
            }
            OverTime::Rms => samples.fold(self.total, |sum, (_, value)| sum + value * value),
            OverTime::Integral => samples.fold(self.total, |sum, (step, value)| sum + trapezoid(step) * value),
            OverTime::TimeOfMax | OverTime::FirstTime | OverTime::LastTime => {
                samples.fold(self.total, |max, (step, value)| {
                    let is_the_event = match time {
                        OverTime::TimeOfMax => value > max,
                        _ => value > 0.0 && (time == OverTime::LastTime || self.event.is_none()),
                    };
                    self.event = if is_the_event { Some(step) } else { self.event };
                    math::max(max, value)
                })
            }
        };
    }

    /// What [`AtSteps::see`] does for a total, with a row of samples at a time.
    pub fn add_lanes<'a, T: Real>(trackers: [Option<&mut Self>; LANES], rows: impl Iterator<Item = &'a [T]>) {
        let of = |part: fn(&Self) -> f64| trackers.each_ref().map(|it| it.as_deref().map_or(0.0, part));
        let [totals, sizes] = lanes::add(rows, [of(|it| it.total), of(|it| it.sizes)]);
        trackers
            .into_iter()
            .flatten()
            .zip(totals.into_iter().zip(sizes))
            .for_each(|(it, both)| (it.total, it.sizes) = both);
    }

    /// Updates a maximum with the largest of several samples.
    pub fn raise(&mut self, largest: f64) {
        self.total = math::max(self.total, largest);
    }

    /// Tracks the last step at which the run had not settled. The limit is rounded to the precision of the energy.
    fn see_energy<T: Real>(&mut self, step: u32, energy: f64) {
        self.total = self.total.max(energy);
        let limit = (T::of(SETTLED_FRACTION) * T::of(self.total)).wide();
        if !(energy <= limit && energy < f64::INFINITY) {
            self.event = Some(step);
        }
    }

    pub fn largest(&self) -> f64 {
        self.total
    }

    /// `first` is the first step of its window.
    pub fn reading(&self, reduction: Reduction, segment: &Segment, first: u32) -> Reading {
        let samples = f64::from(segment.steps - first + 1);
        let time = |step: Option<u32>, otherwise: u32| Reading {
            is_empty: step.is_none(),
            ..Reading::of(segment.time_after(step.unwrap_or(otherwise)))
        };
        match reduction {
            Reduction::Settling => {
                time(self.event.filter(|&step| step < segment.steps).map(|step| step + 1), segment.steps)
            }
            _ if self.total.is_nan() => Reading::UNKNOWN,
            Reduction::Over(OverTime::Max | OverTime::Min | OverTime::Last) | Reduction::Largest { .. } => {
                Reading::of(self.total)
            }
            Reduction::Over(OverTime::Total) => Reading { scale: self.sizes, ..Reading::of(self.total) },
            Reduction::Over(OverTime::Mean) => Reading::of(self.total / samples),
            Reduction::Over(OverTime::Rms) => Reading::of((self.total / samples).sqrt()),
            Reduction::Over(OverTime::Integral) => Reading::of(self.total * segment.step_length()),
            Reduction::Over(OverTime::TimeOfMax | OverTime::FirstTime) => time(self.event, segment.steps),
            Reduction::Over(OverTime::LastTime) => time(self.event, first),
        }
    }
}
