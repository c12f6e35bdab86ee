//! The nodes and modes along one axis, as the matrices that a transform multiplies by.

use std::ops::Range;

use super::waves::Waves;

/// A mode's value at a node, as `shape(node, mode)`.
pub type Shape = Box<dyn Fn(usize, usize) -> f64 + Send + Sync>;

/// The modes along an axis, in ascending order of their eigenvalues.
pub struct Spectrum {
    pub lambda: Vec<f64>,
    pub shape: Shape,
    /// Set if the modes are sines and cosines.
    pub waves: Option<Waves>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    ToGrid,
    ToModes,
}

pub struct Axis {
    pub nodes: Vec<f64>,
    /// Each node's fraction of the axis.
    pub weights: Vec<f64>,
    /// Eigenvalues, part by part.
    pub lambda: Vec<f64>,
    /// The modes that are even about the middle and those that are odd, or all modes as one part.
    ///
    /// With two parts the transform is folded: each part needs only the first half of the nodes.
    pub parts: Vec<Range<usize>>,
    /// For each stored mode, its index in the ascending spectrum.
    pub numbers: Vec<usize>,
    pub waves: Option<Waves>,
    shape: Shape,
}

impl Axis {
    /// On a `symmetric` axis the modes are even and odd about the middle in turn.
    pub fn new(
        nodes: Vec<f64>,
        weights: Vec<f64>,
        Spectrum { lambda, shape, waves }: Spectrum,
        symmetric: bool,
    ) -> Self {
        let mut numbers: Vec<usize> = (0..lambda.len()).collect();
        let mut parts = Vec::from_iter(std::iter::once(0..lambda.len()));
        if symmetric {
            numbers.sort_by_key(|&mode| mode % 2);
            let even = lambda.len().div_ceil(2);
            parts = vec![0..even, even..lambda.len()];
        }
        Self {
            nodes,
            weights,
            lambda: numbers.iter().map(|&mode| lambda[mode]).collect(),
            parts,
            numbers,
            shape,
            waves,
        }
    }

    /// The same modes in the same order with another `shape`, which takes a mode by its stored index.
    pub fn with_shape(&self, nodes: Vec<f64>, weights: Vec<f64>, shape: Shape, may_fold: bool) -> Self {
        let (lambda, modes) = (self.lambda.clone(), 0..self.lambda.len());
        let parts = if may_fold { self.parts.clone() } else { vec![modes.clone()] };
        Self { nodes, weights, lambda, parts, numbers: modes.collect(), waves: None, shape }
    }

    pub fn is_folded(&self) -> bool {
        self.parts.len() == 2
    }

    /// How many nodes each part's matrix covers.
    pub fn rows(&self) -> usize {
        self.nodes.len().div_ceil(self.parts.len())
    }

    /// How many nodes a part needs. The odd part leaves out the middle node, where it is zero.
    pub fn part_nodes(&self, part: usize) -> usize {
        if part == 0 { self.rows() } else { self.nodes.len() / 2 }
    }

    pub fn value(&self, node: usize, mode: usize) -> f64 {
        (self.shape)(node, self.numbers[mode])
    }

    /// The rows and columns of one part's matrix.
    pub fn size(&self, direction: Direction, part: usize) -> (usize, usize) {
        match direction {
            Direction::ToGrid => (self.rows(), self.parts[part].len()),
            Direction::ToModes => (self.parts[part].len(), self.rows()),
        }
    }

    pub fn entry(&self, direction: Direction, part: usize, row: usize, column: usize) -> f64 {
        let (node, mode) = if direction == Direction::ToGrid { (row, column) } else { (column, row) };
        let is_middle = self.is_folded() && 2 * node + 1 == self.nodes.len();
        if is_middle && part == 1 {
            return 0.0;
        }
        let value = self.value(node, self.parts[part].start + mode);
        match direction {
            Direction::ToGrid => value,
            // Folding adds a node to its mirror image, and the middle one is its own.
            Direction::ToModes => value * self.weights[node] * if is_middle { 0.5 } else { 1.0 },
        }
    }
}
