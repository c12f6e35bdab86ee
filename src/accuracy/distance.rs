//! How far apart two solutions of one run are, on the scales that `tolerance` is relative to.

use crate::basis::Basis;
use crate::observe::Reading;
use crate::task::{Finished, SKETCH, root_mean_square};

/// The distance between sketches is multiplied by this, since it can underestimate the distance between their fields.
const SKETCH_SAFETY: f64 = 1.5;

/// The magnitudes that errors are relative to. They come from a solution that is observed between its steps.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The larger norm of (u, v), at the start or at the end.
    pub ends: f64,
    /// The largest norm of u and of v.
    pub fields: [f64; 2],
    energy: f64,
}

impl Scales {
    /// `smallest` is the fraction of the motion below which a velocity is only rounding.
    pub fn of(basis: &Basis, end: &Finished, smallest: f64) -> Self {
        let at_end = |field: usize| {
            root_mean_square(basis, end.fields[field * basis.nodes()..][..basis.nodes()].iter().copied())
        };
        let [u, v] = [0, 1].map(|field| end.readings.largest_norms[field].max(at_end(field)));
        let energy = end.readings.largest_energy.max(end.energy_start.abs()).max(end.energy_end.abs());
        let speed = if basis.mass.is_some() { 0.0 } else { (2.0 * energy / basis.extent).sqrt() };
        Self { ends: end.size(basis), fields: [u, v.max(smallest * speed)], energy }
    }

    /// The largest norm of u or v at any time.
    pub fn largest(&self) -> f64 {
        self.fields[0].max(self.fields[1]).max(self.ends)
    }
}

pub fn relative(distance: f64, scale: f64) -> f64 {
    if distance == 0.0 { 0.0 } else { distance / scale.max(distance) }
}

fn largest_difference(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// The root mean square of the difference at the end, in u and in v.
pub fn at_the_end(basis: &Basis, one: &Finished, other: &Finished) -> [f64; 2] {
    [0, 1].map(|field| {
        let differences = one.fields.iter().zip(&other.fields).skip(field * basis.nodes()).take(basis.nodes());
        root_mean_square(basis, differences.map(|(a, b)| a - b))
    })
}

/// The largest relative difference between the probes, over all frames.
pub fn in_probes(one: &Finished, other: &Finished, scales: &Scales) -> f64 {
    relative(largest_difference(&one.history.probes, &other.history.probes), scales.fields[0])
}

/// The largest relative difference in the probes, the fields and the energy, over all frames.
pub fn in_frames(one: &Finished, other: &Finished, scales: &Scales) -> f64 {
    let sketches = one
        .history
        .sketches
        .chunks(SKETCH)
        .zip(other.history.sketches.chunks(SKETCH))
        .zip(scales.fields.iter().cycle());
    let fields = sketches.map(|((one, other), &scale)| {
        relative(SKETCH_SAFETY * one.iter().zip(other).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt(), scale)
    });
    let energy = relative(largest_difference(&one.history.energy, &other.history.energy), 2.0 * scales.energy);
    fields.fold(energy.max(in_probes(one, other, scales)), f64::max)
}

/// The relative difference between two readings, or `None` if either is unknown. `scale` comes from the best solution.
pub fn in_column(one: &Reading, other: &Reading, scale: f64) -> Option<f64> {
    let difference = if one.estimate == other.estimate { 0.0 } else { (one.estimate - other.estimate).abs() };
    (!difference.is_nan()).then(|| relative(difference, scale.max(other.scale)))
}
