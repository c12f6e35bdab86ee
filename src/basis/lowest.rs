//! The lowest modes of a basis as a basis of their own.

use std::sync::Arc;

use super::axis::Spectrum;
use super::build::wave_spectrum;
use super::{Axis, Basis, End, Line};

impl Basis {
    /// A basis with `counts` modes along the axes, and the index in `self` of each of its modes.
    ///
    /// If `resamples`, an axis of sines and cosines gets a grid that is just fine enough for them. On a ring that grid
    /// is shifted by part of a cell, so nothing on it may depend on the position.
    pub fn lowest(&self, counts: &[usize], resamples: bool) -> (Self, Vec<usize>) {
        let axes =
            Vec::from_iter(self.axes.iter().zip(counts).map(|(axis, &count)| lowest_along(axis, count, resamples)));
        let mut modes = vec![0];
        for (own, whole) in axes.iter().zip(&self.axes) {
            let places = places(whole);
            modes = modes
                .iter()
                .flat_map(|mode| {
                    own.numbers.iter().map(|&number| mode * places.len() + places[number]).collect::<Vec<_>>()
                })
                .collect();
        }
        let basis = Self {
            lambda: modes.iter().map(|&mode| self.lambda[mode]).collect(),
            kept: modes.iter().map(|&mode| self.kept[mode]).collect(),
            coordinates: self.coordinates.clone(),
            mass: self.mass.clone(),
            ..Self::of_axes(axes.into_iter().map(Arc::new).collect(), self.extent, |_| true)
        };
        (basis, modes)
    }

    /// The points that [`Basis::lowest`] gives an axis.
    pub fn points_for(axis: &Axis, count: usize, resamples: bool) -> usize {
        // Two free ends need one more point, since the highest cosine on a grid is normalised differently than on a
        // finer grid.
        let fewest =
            axis.waves.filter(|_| resamples).map(|waves| count + usize::from(waves.0.ends == [End::Sliding; 2]));
        fewest.unwrap_or(usize::MAX).min(axis.nodes.len())
    }
}

/// Where each mode of the spectrum is stored.
fn places(axis: &Axis) -> Vec<usize> {
    let mut places = vec![0; axis.numbers.len()];
    axis.numbers.iter().enumerate().for_each(|(place, &number)| places[number] = place);
    places
}

fn lowest_along(axis: &Arc<Axis>, count: usize, resamples: bool) -> Axis {
    let (places, points) = (places(axis), Basis::points_for(axis, count, resamples));
    let lambda = Vec::from_iter(places[..count].iter().map(|&place| axis.lambda[place]));
    if let Some(waves) = axis.waves.filter(|_| points < axis.nodes.len()) {
        let line = Line { points, ..waves.0 };
        let each = |value: fn(&Line, usize) -> f64| (0..points).map(|node| value(&line, node)).collect();
        return Axis::new(
            each(Line::position),
            each(Line::weight),
            Spectrum { lambda, ..wave_spectrum(line, true) },
            axis.is_folded(),
        );
    }
    let whole = axis.clone();
    let shape = Box::new(move |node: usize, mode: usize| whole.value(node, places[mode]));
    Axis::new(axis.nodes.clone(), axis.weights.clone(), Spectrum { lambda, shape, waves: axis.waves }, axis.is_folded())
}
