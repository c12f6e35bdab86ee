//! The modes' derivatives and their values at any place, and the grid with the ends that cannot move.
//!
//! An offset counts the cells from the start of an axis, so it also reaches those ends.

use std::sync::Arc;

use super::{Axis, Basis, End, Grid, Line, Operator, Structure};
use crate::formula::Orders;

/// One axis of a grid.
#[derive(Clone)]
struct Along {
    axis: Arc<Axis>,
    line: Line,
    is_spectral: bool,
    is_a_string: bool,
}

impl Along {
    fn all(basis: &Basis, grid: &Grid) -> impl Iterator<Item = Self> {
        let (is_spectral, is_a_string) = (grid.spectral, grid.operator == Operator::Laplacian);
        basis.axes.iter().zip(&grid.lines).map(move |(axis, &line)| Self {
            axis: axis.clone(),
            line,
            is_spectral,
            is_a_string,
        })
    }

    fn value(&self, offset: usize, mode: usize) -> f64 {
        self.line.node_at(offset).map_or(0.0, |node| self.axis.value(node, mode))
    }

    fn derivative(&self, order: u8, offset: usize, mode: usize) -> f64 {
        let (cells, spacing) = (self.line.cells(), self.line.spacing());
        match self.axis.waves {
            _ if order == 0 => self.value(offset, mode),
            Some(waves) if self.is_spectral => {
                let (wave, turn) = (waves.wave(self.axis.numbers[mode]), waves.turn());
                let place = waves.place(0) + 2 * (offset as i64 - self.line.offset(0) as i64);
                let turned = turn.wave(wave.is_cosine, wave.count * place + i64::from(order) * turn.0 / 4);
                wave.size * self.axis.lambda[mode].sqrt().powi(order.into()) * turned
            }
            _ if !self.line.is_periodic() && offset == 0 => {
                self.at_an_end(order, 0, |cells_in| self.value(cells_in, mode))
            }
            _ if !self.line.is_periodic() && offset == cells => {
                self.at_an_end(order, 1, |cells_in| self.value(cells - cells_in, mode))
                    * if order == 1 { -1.0 } else { 1.0 }
            }
            _ => {
                let before = self.value(offset.checked_sub(1).unwrap_or(cells - 1), mode);
                let (own, after) = (self.value(offset, mode), self.value(offset + 1, mode));
                if order == 1 {
                    0.5 * (after - before) / spacing
                } else {
                    (after - 2.0 * own + before) / spacing.powi(2)
                }
            }
        }
    }

    /// A derivative at an end, taken inwards. What the end conditions leave open is extrapolated to second order.
    fn at_an_end(&self, order: u8, side: usize, u: impl Fn(usize) -> f64) -> f64 {
        let is_long = self.line.cells() >= 3;
        let (end, is_fixed) =
            (self.line.ends[side], self.is_a_string && self.line.ends[side] == End::Hinged && is_long);
        let difference = match (order, end) {
            (1, _) if is_fixed => 2.0 * u(1) - 0.5 * u(2),
            (1, End::Hinged | End::Free) => u(1) - u(0),
            (1, _) => 0.0,
            _ if is_fixed || end == End::Clamped && is_long => -5.0 * u(1) + 4.0 * u(2) - u(3),
            (_, End::Clamped | End::Sliding) => 2.0 * (u(1) - u(0)),
            _ => 0.0,
        };
        difference / self.line.spacing().powi(order.into())
    }

    /// The axis whose shapes are a derivative of these modes, at the nodes or with `has_ends` at every offset.
    fn axis(&self, order: u8, has_ends: bool) -> Axis {
        let (line, own) = (self.line, self.clone());
        let first = if has_ends { 0 } else { line.offset(0) };
        let offsets = first..if has_ends && !line.is_periodic() { line.cells() + 1 } else { first + line.points };
        let weight = |offset: usize| line.node_at(offset).map_or(0.5 / line.cells() as f64, |node| line.weight(node));
        let (nodes, weights) = offsets.map(|offset| (offset as f64 * line.spacing(), weight(offset))).unzip();
        let shape = Box::new(move |node: usize, mode: usize| own.derivative(order, first + node, mode));
        self.axis.with_shape(nodes, weights, shape, order.is_multiple_of(2))
    }

    /// The mean square of a mode's slope. On `fd` the mean is over the cells, so `integral(u_x^2)*u_xx` conserves
    /// energy.
    fn squared_slope(&self, mode: usize) -> f64 {
        let is_flat_at_the_nodes = self.axis.waves.is_some_and(|waves| waves.wave(self.axis.numbers[mode]).size == 1.0);
        if is_flat_at_the_nodes && self.is_spectral { 0.0 } else { self.axis.lambda[mode] }
    }
}

fn outer(factors: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    factors.fold(vec![1.0], |all, own| all.iter().flat_map(|a| own.iter().map(move |b| a * b)).collect())
}

impl Basis {
    /// A basis whose shapes are these modes' derivatives. `has_ends` adds the fixed ends to its nodes.
    pub fn derivative(&self, grid: &Grid, orders: Orders, has_ends: bool) -> Self {
        let axes = Along::all(self, grid).zip(orders).map(|(along, order)| match order {
            0 if !has_ends || along.line.moving_ends() == 2 || along.line.is_periodic() => along.axis,
            _ => Arc::new(along.axis(order, has_ends)),
        });
        let (lambda, kept, coordinates) = (self.lambda.clone(), self.kept.clone(), self.coordinates.clone());
        Self { lambda, kept, coordinates, ..Self::of_axes(axes.collect(), self.extent, |_| true) }
    }

    /// For each node here, its number once the ends that cannot move are added.
    pub fn nodes_among_ends(&self, grid: &Grid) -> Vec<usize> {
        grid.lines.iter().fold(vec![0], |all, line| {
            let length = if line.is_periodic() { line.points } else { line.cells() + 1 };
            all.iter()
                .flat_map(|earlier| (0..line.points).map(move |node| earlier * length + line.offset(node)))
                .collect()
        })
    }

    /// The factor on each mode, if the derivative only scales the modes. With `has_ends` that must hold at the fixed
    /// ends too.
    pub fn scaling(&self, structure: &Structure, orders: Orders, has_ends: bool) -> Option<Vec<f64>> {
        self.mean_products(structure, [[0; 3], orders], has_ends)
    }

    /// For each mode, the mean product of two of its derivatives. `None` if products of different modes may not average
    /// to 0.
    pub fn mean_products(&self, structure: &Structure, orders: [Orders; 2], has_ends: bool) -> Option<Vec<f64>> {
        let Structure::Grid(grid) = structure else { return self.mass.is_none().then(|| vec![1.0; self.modes()]) };
        let of_axis = |(index, along): (usize, Along)| {
            let orders = orders.map(|orders| orders[index]);
            let is_extrapolated = along.is_a_string && !along.is_spectral && along.line.ends.contains(&End::Hinged);
            let is_plain = along.axis.waves.is_some() && !(has_ends && is_extrapolated && orders.contains(&2));
            let of_mode = |mode: usize| match orders {
                [0, 0] => Some(1.0),
                [1, 1] if is_plain => Some(along.squared_slope(mode)),
                [0 | 2, 0 | 2] if is_plain => {
                    Some((-along.axis.lambda[mode]).powi(i32::from(orders[0] + orders[1]) / 2))
                }
                _ => None,
            };
            (0..along.axis.lambda.len()).map(of_mode).collect::<Option<Vec<f64>>>()
        };
        Along::all(self, grid).enumerate().map(of_axis).collect::<Option<Vec<_>>>().map(|all| outer(all.into_iter()))
    }

    /// A derivative of each mode at a place, linear between the nodes. It is 0 for a mode that is not kept.
    pub fn at_place(&self, structure: &Structure, orders: Orders, place: [f64; 3]) -> Vec<f64> {
        let Structure::Grid(grid) = structure else {
            let row = (place[0].round() as usize).clamp(1, self.nodes()) - 1;
            return (0..self.modes()).map(|mode| self.axes[0].value(row, mode)).collect();
        };
        let of_axis = |(index, along): (usize, Along)| {
            let (cells, at) = (along.line.cells() as f64, place[index] / along.line.spacing());
            let at = if along.line.is_periodic() { at.rem_euclid(cells) } else { at.clamp(0.0, cells) };
            let before = at.floor().min(cells - 1.0);
            let of_mode = |mode: usize| {
                let [low, high] = [0, 1].map(|next| along.derivative(orders[index], before as usize + next, mode));
                (1.0 - (at - before)) * low + (at - before) * high
            };
            (0..along.axis.lambda.len()).map(of_mode).collect()
        };
        let all = outer(Along::all(self, grid).enumerate().map(of_axis));
        all.into_iter().zip(&self.kept).map(|(value, &kept)| if kept { value } else { 0.0 }).collect()
    }
}
