//! The CPU's transform between modes and nodes, on tables whose rows hold one number a run.
//!
//! A pass transforms the first axis and leaves it last, so after all passes the order is the old one.

mod chain;
mod factor;
mod fourier;
mod method;
#[cfg(feature = "cli")]
mod nearby;
mod plan;
mod short;

use std::any::Any;
use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::basis::{Axis, Basis, Direction};
use crate::simd::{Aligned, Parallelism, Real};
use method::Method;
use method::{Choice, cheapest};
#[cfg(feature = "cli")]
pub use nearby::faster_points;
use short::Short;

/// The transforms of one basis. Each is packed for its precision when it is first used.
pub struct Transforms {
    single: Pair<f32>,
    double: Pair<f64>,
    /// The estimated work of one transform of one field, in multiply-adds.
    pub cost: f64,
}

pub struct Pair<T> {
    pub to_grid: Transform<T>,
    pub to_modes: Transform<T>,
}

impl Transforms {
    pub fn new(basis: &Basis) -> Self {
        let choices = Vec::from_iter(basis.axes.iter().map(|axis| Arc::new(cheapest(axis))));
        let passes = basis.passes(Direction::ToGrid).into_iter().zip(&choices);
        let cost = passes.map(|(pass, choice)| (pass.outer * pass.inner) as f64 * choice.cost).sum();
        Self { single: Pair::new(basis, &choices), double: Pair::new(basis, &choices), cost }
    }

    pub fn of<T: Real>(&self) -> &Pair<T> {
        let pair: &dyn Any = if T::DOUBLE { &self.double } else { &self.single };
        pair.downcast_ref().expect("a real is f32 or f64")
    }
}

impl fmt::Debug for Transforms {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "transforms that cost {}", self.cost)
    }
}

impl<T: Real> Pair<T> {
    fn new(basis: &Basis, choices: &[Arc<Choice>]) -> Self {
        let [to_grid, to_modes] =
            [Direction::ToGrid, Direction::ToModes].map(|way| Transform::new(basis, choices, way));
        Self { to_grid, to_modes }
    }
}

pub struct Transform<T> {
    passes: Vec<Pass<T>>,
    /// The single kernel that a whole line of runs takes, if there is just one axis and it is short.
    short: OnceLock<Option<Short<T>>>,
}

struct Pass<T> {
    axis: Arc<Axis>,
    choice: Arc<Choice>,
    direction: Direction,
    /// The axis's length before and after.
    lengths: [usize; 2],
    /// The product of the other axes' lengths at this point.
    lines: usize,
    method: OnceLock<Method<T>>,
}

/// Working memory that can be reused for any transform.
#[derive(Default)]
pub struct Scratch<T> {
    pub parallelism: Parallelism,
    between_axes: [Aligned<T>; 2],
    bands: Vec<Band<T>>,
}

/// A few columns on their way through one pass.
#[derive(Default)]
struct Band<T> {
    input: Aligned<T>,
    out: Aligned<T>,
    buffers: method::Buffers<T>,
}

/// Where columns lie in a table: `gap` apart, in rows that are `stride` apart.
#[derive(Clone, Copy)]
struct Columns {
    gap: usize,
    stride: usize,
}

impl<T: Real> Transform<T> {
    fn new(basis: &Basis, choices: &[Arc<Choice>], direction: Direction) -> Self {
        let mut rows = if direction == Direction::ToGrid { basis.modes() } else { basis.nodes() };
        let pass = |(axis, choice): (&Arc<Axis>, &Arc<Choice>)| {
            let (modes, nodes) = (axis.lambda.len(), axis.nodes.len());
            let lengths = if direction == Direction::ToGrid { [modes, nodes] } else { [nodes, modes] };
            let lines = rows / lengths[0];
            rows = lines * lengths[1];
            Pass { axis: axis.clone(), choice: choice.clone(), direction, lengths, lines, method: OnceLock::new() }
        };
        Self { passes: basis.axes.iter().zip(choices).map(pass).collect(), short: OnceLock::new() }
    }

    /// Packs its matrices now, where [`Transform::apply`] would do so on first use.
    pub fn pack(&self) {
        self.passes.iter().for_each(|pass| _ = pass.method());
        self.short();
    }

    #[inline]
    fn short(&self) -> &Option<Short<T>> {
        self.short.get_or_init(|| {
            let [pass] = &self.passes[..] else { return None };
            (pass.choice.is_dense && pass.axis.nodes.len() <= short::MAX_NODES)
                .then(|| Short::new(&pass.axis, pass.direction))?
        })
    }

    #[inline]
    pub fn apply(&self, input: &[T], out: &mut [T], lanes: usize, scratch: &mut Scratch<T>) {
        match self.short().as_ref().filter(|_| lanes == T::LINE && scratch.parallelism.size() == 1) {
            Some(short) => short.apply(input, out, &mut scratch.between_axes[0]),
            None => self.apply_passes(input, out, lanes, scratch),
        }
    }

    fn apply_passes(&self, input: &[T], out: &mut [T], lanes: usize, scratch: &mut Scratch<T>) {
        let Scratch { between_axes: [from, to], bands, parallelism } = scratch;
        bands.resize_with(parallelism.size().max(bands.len()), Band::default);
        for (index, pass) in self.passes.iter().enumerate() {
            let input = if index == 0 { input } else { &from[..] };
            if index + 1 == self.passes.len() {
                return pass.apply(input, out, lanes, bands, *parallelism);
            }
            to.resize(pass.lines * pass.lengths[1] * lanes);
            pass.apply(input, to, lanes, bands, *parallelism);
            std::mem::swap(from, to);
        }
    }
}

impl<T: Real> Pass<T> {
    fn method(&self) -> &Method<T> {
        self.method.get_or_init(|| Method::new(&self.axis, self.choice.plan.clone(), self.direction))
    }

    fn apply(&self, input: &[T], out: &mut [T], lanes: usize, bands: &mut [Band<T>], parallelism: Parallelism) {
        let line = self.lengths[1] * lanes;
        let from = Columns { gap: 1, stride: self.lines * lanes };
        if self.lines == 1 {
            return self.apply_to_columns(input, out, lanes, [from; 2], &mut bands[0], parallelism);
        }
        let lines_a_task =
            self.lines.div_ceil(parallelism.size()).next_multiple_of(if lanes == 1 { T::LINE } else { 1 });
        let tasks = out[..self.lines * line].chunks_mut(lines_a_task * line).zip(bands).enumerate();
        parallelism.each(tasks, |(task, (out, band))| {
            let input = &input[task * lines_a_task * lanes..];
            if lanes == 1 {
                // A lone run's lines are the columns.
                let to = Columns { gap: line, stride: 1 };
                return self.apply_to_columns(input, out, out.len() / line, [from, to], band, Parallelism::ALONE);
            }
            for (index, out) in out.chunks_exact_mut(line).enumerate() {
                let to = Columns { gap: 1, stride: lanes };
                self.apply_to_columns(&input[index * lanes..], out, lanes, [from, to], band, Parallelism::ALONE);
            }
        });
    }

    fn apply_to_columns(
        &self,
        input: &[T],
        out: &mut [T],
        count: usize,
        at: [Columns; 2],
        band: &mut Band<T>,
        parallelism: Parallelism,
    ) {
        let mut first = 0;
        while first < count {
            let width = if 4 * (count - first) < T::LINE { 1 } else { T::LINE.min(count - first) };
            let (input, out) = (&input[first * at[0].gap..], &mut out[first * at[1].gap..]);
            match width {
                1 => self.apply_to_band::<1>(input, out, width, at, band, parallelism),
                _ if T::DOUBLE => self.apply_to_band::<8>(input, out, width, at, band, parallelism),
                _ => self.apply_to_band::<16>(input, out, width, at, band, parallelism),
            }
            first += width;
        }
    }

    fn apply_to_band<const W: usize>(
        &self,
        input: &[T],
        out: &mut [T],
        width: usize,
        [from, to]: [Columns; 2],
        band: &mut Band<T>,
        parallelism: Parallelism,
    ) {
        let method = self.method();
        let is_a_band = |columns: Columns| width == W && columns.stride == W && (columns.gap == 1 || W == 1);
        let input = if is_a_band(from) {
            input
        } else {
            band.input.resize(self.lengths[0] * W);
            from.gather::<T, W>(input, width, band.input.as_chunks_mut().0);
            &band.input
        };
        if is_a_band(to) {
            return method.apply::<W>(input, out, &mut band.buffers, parallelism);
        }
        band.out.resize(self.lengths[1] * W);
        method.apply::<W>(input, &mut band.out, &mut band.buffers, parallelism);
        to.scatter::<T, W>(band.out.as_chunks().0, width, out);
    }
}

impl Columns {
    fn gather<T: Real, const W: usize>(self, table: &[T], width: usize, band: &mut [[T; W]]) {
        for (row, line) in band.iter_mut().zip(table.chunks(self.stride)) {
            match line.first_chunk::<W>() {
                Some(whole) => *row = *whole,
                None => row[..width].copy_from_slice(&line[..width]),
            }
        }
    }

    fn scatter<T: Real, const W: usize>(self, band: &[[T; W]], width: usize, table: &mut [T]) {
        if self.stride == 1 {
            for (column, line) in table.chunks_mut(self.gap.max(band.len())).take(width.min(W)).enumerate() {
                line.iter_mut().zip(band).for_each(|(slot, row)| *slot = row[column]);
            }
        } else {
            table
                .chunks_mut(self.stride)
                .zip(band)
                .for_each(|(line, row)| line[..width].copy_from_slice(&row[..width]));
        }
    }
}

#[cfg(test)]
mod tests;
