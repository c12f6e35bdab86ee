//! A place at which u is recorded.

use crate::basis::{Line, Structure};

#[derive(Clone, Debug)]
pub struct Probe {
    /// The position along each axis.
    pub place: Vec<f64>,
    /// The neighbouring nodes, each with its interpolation weight.
    pub nodes: Vec<(usize, f64)>,
}

impl Probe {
    pub fn at(place: Vec<f64>, structure: &Structure) -> Self {
        let mut nodes = vec![(0, 1.0)];
        for (axis, (&position, points)) in place.iter().zip(structure.shape()).enumerate() {
            let along = match structure {
                Structure::Grid(grid) => on_line(&grid.lines[axis], position),
                Structure::Matrices(_) | Structure::Given(_) => neighbours(position - 1.0, points - 1).collect(),
            };
            let with_axis =
                |&(node, weight): &(usize, f64)| along.iter().map(move |(at, own)| (node * points + at, weight * own));
            nodes = nodes.iter().flat_map(with_axis).collect();
        }
        Self { place, nodes }
    }

    pub fn value(&self, at_node: impl Fn(usize) -> f64) -> f64 {
        self.nodes.iter().fold(0.0, |sum, &(node, weight)| sum + weight * at_node(node))
    }
}

/// The two whole numbers around `at`, up to `last`, with their weights.
fn neighbours(at: f64, last: usize) -> impl Iterator<Item = (usize, f64)> {
    let at = at.min(last as f64);
    [(at as usize, 1.0 - at.fract()), (at as usize + 1, at.fract())].into_iter().filter(|&(_, weight)| weight > 0.0)
}

/// The nodes around a position, with their weights. A fixed end has no node, and adds nothing.
fn on_line(line: &Line, position: f64) -> Vec<(usize, f64)> {
    let near = neighbours(position / line.spacing(), line.cells());
    near.filter_map(|(offset, weight)| Some((line.node_at(offset)?, weight))).collect()
}
