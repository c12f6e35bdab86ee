//! The columns that come from the two ends of a run, and the cases in which a column would mean nothing.

use super::{Observables, Reading, Readings, Sampling};
use crate::model::Column;
use crate::simd::Real;

const LOST_IN_ROUNDING: &str = "the motion has decayed below the rounding of the run, which an earlier `end` avoids";
const BUCKLES: &str = "a mode has negative stiffness, so the energy does not measure the motion";

/// Sums over the modes of one lane.
#[derive(Clone, Copy, Default)]
pub struct ModalSums {
    pub twice_energy: f64,
    /// Twice the energy with absolute stiffnesses, so that buckling modes cannot cancel the others.
    pub unsigned_energy: f64,
    /// The squared norms of u and of v.
    pub squares: [f64; 2],
    /// Whether any stiffness is negative.
    pub buckles: bool,
}

/// One run at its end.
pub struct Ends<'a> {
    pub observables: &'a Observables,
    pub energies: [f64; 2],
    pub sums: ModalSums,
    pub duration: f64,
    /// Whether the force couples the modes but adds no damping, so that rounding error can collect in a slowly decaying
    /// mode.
    pub spreads_rounding: bool,
    /// Gives the decay rate of the slowest mode, or `None` if there is only one.
    pub slowest_decay: &'a dyn Fn() -> Option<f64>,
}

impl Ends<'_> {
    pub fn complete<T: Real>(&self, readings: &mut Readings) {
        let [start, end] = self.energies;
        let scale = readings.largest_energy.max(start.abs()).max(end.abs());
        for (&column, reading) in self.observables.columns.iter().zip(&mut readings.columns) {
            let mut emptied = |reason: &'static str| {
                readings.meaningless.push((column, reason));
                Reading::UNKNOWN
            };
            *reading = match column {
                Column::EnergyStart => Reading::of(start),
                Column::EnergyEnd => Reading { scale, ..Reading::of(end) },
                Column::DecayRate if start > 0.0 && end >= 0.0 && self.is_lost_in_rounding::<T>() => {
                    emptied(LOST_IN_ROUNDING)
                }
                Column::DecayRate => self.decay_rate(),
                Column::SettlingTime if self.sums.buckles && !reading.estimate.is_nan() => emptied(BUCKLES),
                Column::Peak | Column::SettlingTime | Column::Measure(_) => continue,
            };
        }
        let columns = self.observables.columns.iter().zip(&readings.columns);
        let unknown =
            Vec::from_iter(columns.filter(|(_, reading)| reading.estimate.is_nan()).map(|(&column, _)| Some(column)));
        readings.unsure.retain(|span| !unknown.contains(&span.column));
    }

    fn decay_rate(&self) -> Reading {
        let [start, end] = self.energies;
        let ratio = start / end;
        let log = if ratio.is_normal() { ratio.ln() } else { start.abs().ln() - end.abs().ln() };
        let rate = Some(log / (2.0 * self.duration)).filter(|rate| rate.is_finite() && (start < 0.0) == (end < 0.0));
        rate.map_or(Reading::UNKNOWN, |rate| Reading {
            scale: rate.abs().max(self.duration.recip()),
            ..Reading::of(rate)
        })
    }

    /// Whether the final amplitudes underflow, or are below the rounding error that the slowest mode has kept from the
    /// start.
    fn is_lost_in_rounding<T: Real>(&self) -> bool {
        let (amplitude, u) = (self.sums.unsigned_energy.sqrt(), self.sums.squares[0].sqrt());
        let smallest = if T::DOUBLE { 1e-145 } else { 1e-30 };
        if amplitude < smallest || u < 0.1 * smallest && amplitude < 1e10 * smallest {
            return true;
        }
        // Error control finds the rounding of f32 by comparing solutions, so only fixed steps assume it here.
        let is_single = !T::DOUBLE && self.spreads_rounding && self.observables.sampling == Sampling::AtSteps;
        let left = (self.energies[1] / self.energies[0]).sqrt() / if is_single { 1e-6 } else { 1e-14 };
        left < 1.0 && (self.slowest_decay)().is_some_and(|rate| left.ln() < -rate * self.duration)
    }
}
