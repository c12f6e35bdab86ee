//! What a study says about S.

use super::{Given, Matrices};
use crate::formula::{Extent, Label};

#[derive(Debug)]
pub enum Structure {
    Grid(Grid),
    Matrices(Matrices),
    Given(Given),
}

#[derive(Clone, Debug)]
pub struct Grid {
    pub operator: Operator,
    pub lines: Vec<Line>,
    /// Whether the eigenvalues are those of the continuous operator.
    pub spectral: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Laplacian,
    Biharmonic,
}

/// An end condition, named as for a beam. A string's fixed end has the modes of a hinged end, and its free end those of
/// a sliding end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Hinged,
    Sliding,
    Clamped,
    Free,
    Periodic,
}

impl End {
    /// Whether there is an unknown at the end itself.
    pub fn moves(self) -> bool {
        matches!(self, Self::Sliding | Self::Free)
    }

    pub fn keeps_sines(self) -> bool {
        !matches!(self, Self::Clamped | Self::Free)
    }
}

/// The nodes along one axis.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub points: usize,
    pub length: f64,
    pub ends: [End; 2],
}

impl Line {
    pub fn is_periodic(&self) -> bool {
        self.ends[0] == End::Periodic
    }

    pub fn moving_ends(&self) -> usize {
        self.ends.iter().filter(|end| end.moves()).count()
    }

    pub fn cells(&self) -> usize {
        if self.is_periodic() { self.points } else { self.points + 1 - self.moving_ends() }
    }

    pub fn spacing(&self) -> f64 {
        self.length / self.cells() as f64
    }

    /// How many cells lie between the start of the axis and a node.
    pub fn offset(&self, node: usize) -> usize {
        node + usize::from(!self.is_periodic() && !self.ends[0].moves())
    }

    /// The node at an offset, or `None` at a fixed end.
    pub fn node_at(&self, offset: usize) -> Option<usize> {
        let node = if self.is_periodic() { Some(offset % self.points) } else { offset.checked_sub(self.offset(0)) };
        node.filter(|&node| node < self.points)
    }

    pub fn position(&self, node: usize) -> f64 {
        self.offset(node) as f64 * self.spacing()
    }

    /// A node's fraction of the axis.
    pub fn weight(&self, node: usize) -> f64 {
        let is_at_an_end = !self.is_periodic() && [0, self.cells()].contains(&self.offset(node));
        (if is_at_an_end { 0.5 } else { 1.0 }) / self.cells() as f64
    }
}

impl Structure {
    /// The unknowns along each axis.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Grid(grid) => grid.lines.iter().map(|line| line.points).collect(),
            Self::Matrices(matrices) => vec![matrices.stiffness.entries.size()],
            Self::Given(given) => vec![given.shapes.nrows()],
        }
    }

    /// The number of modes before any are dropped.
    pub fn modes(&self) -> usize {
        if let Self::Given(given) = self { given.lambda.len() } else { self.shape().iter().product() }
    }

    /// A label for each row, or empty.
    pub fn labels(&self) -> &[Label] {
        if let Self::Matrices(matrices) = self { &matrices.labels } else { &[] }
    }

    /// The integral of 1, which in a matrix is the number of rows.
    pub fn size(&self) -> f64 {
        self.extents().iter().map(|extent| extent.range[1]).product()
    }

    pub fn extents(&self) -> Vec<Extent> {
        let of_line = |line: &Line| Extent {
            range: [0.0, line.length],
            is_periodic: line.is_periodic(),
            is_of_rows: false,
            half_cells: line.ends.map(End::moves),
        };
        match self {
            Self::Grid(grid) => grid.lines.iter().map(of_line).collect(),
            Self::Matrices(_) | Self::Given(_) => {
                vec![Extent {
                    range: [1.0, self.shape()[0] as f64],
                    is_periodic: false,
                    is_of_rows: true,
                    half_cells: [false; 2],
                }]
            }
        }
    }

    /// What formulas call the position along each axis, and the spacing of the nodes there.
    pub fn coordinates(&self) -> Vec<(&'static str, f64)> {
        match self {
            Self::Grid(grid) => POSITIONS.into_iter().zip(grid.lines.iter().map(Line::spacing)).collect(),
            Self::Matrices(_) | Self::Given(_) => vec![(ROW, 1.0)],
        }
    }
}

pub const POSITIONS: [&str; 3] = ["x", "y", "z"];
pub const ROW: &str = "i";
