//! Finds a number of points near an awkward one that transforms much faster.

use super::Transforms;
use crate::basis::{Basis, Grid, Line, Structure};

/// A grid whose number of points differs by this fraction is as good a model.
const MAX_CHANGE: f64 = 0.04;
const MIN_GAIN: f64 = 1.5;
/// Below this, a transform is not most of a step.
const MIN_POINTS: usize = 100;
const TRIED: usize = 3;

/// The points along each axis, with how many times faster the CPU's transform would be.
pub fn faster_points(structure: &Structure, basis: &Basis, own: &Transforms) -> Option<(Vec<usize>, f64)> {
    let Structure::Grid(grid) = structure else { return None };
    if basis.modes() < basis.nodes() || basis.axes.iter().any(|axis| axis.waves.is_none()) {
        return None;
    }
    let cost_a_point = |line: Line| {
        let basis = Basis::new(&Structure::Grid(Grid { lines: vec![line], ..grid.clone() }), usize::MAX);
        basis.map_or(f64::INFINITY, |basis| Transforms::new(&basis).cost / line.points as f64)
    };
    let best = |&line: &Line| {
        let change = if line.points < MIN_POINTS { 0 } else { (MAX_CHANGE * line.points as f64) as usize };
        let mut near = Vec::from_iter(
            (line.points - change..=(line.points + change).min(16_384)).map(|points| Line { points, ..line }),
        );
        near.sort_by_key(|other| (largest_factor(other.cells()).max(5), other.points.abs_diff(line.points)));
        let tried = near.into_iter().take(TRIED).chain([line]).map(|line| (line.points, cost_a_point(line)));
        tried.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((line.points, f64::INFINITY))
    };
    let (points, costs): (Vec<usize>, Vec<f64>) = grid.lines.iter().map(best).unzip();
    let gain = own.cost / (points.iter().product::<usize>() as f64 * costs.iter().sum::<f64>());
    (gain >= MIN_GAIN).then_some((points, gain))
}

fn largest_factor(mut number: usize) -> usize {
    let mut factor = 2;
    while factor * factor <= number {
        if number.is_multiple_of(factor) { number /= factor } else { factor += 1 }
    }
    number
}
