//! The CPU's transform between modes and nodes, on tables whose rows hold one number a run.

use super::{Basis, Direction, Pass};
use crate::simd::{Aligned, Packed, Real, vectorised};

pub struct Transform<T> {
    passes: Vec<PackedPass<T>>,
}

struct PackedPass<T> {
    pass: Pass,
    direction: Direction,
    parts: Vec<Packed<T>>,
}

/// Working memory that can be reused for any transform.
#[derive(Default)]
pub struct Scratch<T> {
    between_axes: [Aligned<T>; 2],
    band: Band<T>,
}

/// A few columns on their way through one pass, on the side of the modes and of the folded nodes.
#[derive(Default)]
struct Band<T> {
    modes: Aligned<T>,
    nodes: Aligned<T>,
}

/// Where a band lies in a table: `width` numbers that are `gap` apart, in rows that are `stride` apart.
#[derive(Clone, Copy)]
struct Columns {
    width: usize,
    gap: usize,
    stride: usize,
}

impl<T: Real> Transform<T> {
    pub fn new(basis: &Basis, direction: Direction) -> Self {
        let pack = |pass: Pass| {
            let part = |part: usize| {
                let (axis, (rows, columns)) = (pass.axis.clone(), pass.axis.size(direction, part));
                Packed::new(rows, columns, move |row, column| axis.entry(direction, part, row, column))
            };
            PackedPass { parts: (0..pass.axis.parts.len()).map(part).collect(), pass, direction }
        };
        Self { passes: basis.passes(direction).into_iter().map(pack).collect() }
    }

    pub fn apply(&self, input: &[T], out: &mut [T], lanes: usize, scratch: &mut Scratch<T>) {
        let Scratch { between_axes: [from, to], band } = scratch;
        for (index, pass) in self.passes.iter().enumerate() {
            let input = if index == 0 { input } else { &from[..] };
            if index + 1 == self.passes.len() {
                return pass.apply(input, out, lanes, band);
            }
            to.resize(pass.pass.outer * pass.lengths().1 * pass.pass.inner * lanes);
            pass.apply(input, to, lanes, band);
            std::mem::swap(from, to);
        }
    }
}

impl<T: Real> PackedPass<T> {
    /// The axis's length before and after.
    fn lengths(&self) -> (usize, usize) {
        let (modes, nodes) = (self.pass.axis.lambda.len(), self.pass.axis.nodes.len());
        if self.direction == Direction::ToGrid { (modes, nodes) } else { (nodes, modes) }
    }

    fn apply(&self, input: &[T], out: &mut [T], lanes: usize, band: &mut Band<T>) {
        let (stride, (before, after)) = (self.pass.inner * lanes, self.lengths());
        if stride == 1 {
            // A lone run's last axis: its lines lie one after another, and they are the columns.
            return self.apply_to_columns(input, out, self.pass.outer, [before, after], band);
        }
        for (input, out) in input.chunks_exact(before * stride).zip(out.chunks_exact_mut(after * stride)) {
            self.apply_to_columns(input, out, stride, [1, 1], band);
        }
    }

    /// `gaps` are those between columns in the input and in the output.
    fn apply_to_columns(&self, input: &[T], out: &mut [T], count: usize, gaps: [usize; 2], band: &mut Band<T>) {
        let stride = if gaps == [1, 1] { count } else { 1 };
        let mut first = 0;
        while first < count {
            let width = if 2 * (count - first) < T::LINE { 1 } else { T::LINE.min(count - first) };
            let (input, out) = (&input[first * gaps[0]..], &mut out[first * gaps[1]..]);
            let columns = gaps.map(|gap| Columns { width, gap: if width == 1 { 1 } else { gap }, stride });
            match (width, T::DOUBLE) {
                (1, _) => self.apply_to_band::<1>(input, out, columns, band),
                (_, true) => self.apply_to_band::<8>(input, out, columns, band),
                (_, false) => self.apply_to_band::<16>(input, out, columns, band),
            }
            first += width;
        }
    }

    fn apply_to_band<const W: usize>(&self, input: &[T], out: &mut [T], [from, to]: [Columns; 2], band: &mut Band<T>) {
        let axis = &self.pass.axis;
        let (modes, nodes, rows) = (axis.lambda.len(), axis.nodes.len(), axis.rows());
        band.modes.resize(modes * W);
        band.nodes.resize(axis.parts.len() * rows * W);
        let in_place = from.is_whole::<W>() && from.stride == W;
        let multiply = if W == 1 { Packed::times_column } else { Packed::times_lines };
        let parts = self.parts.iter().zip(&axis.parts).enumerate();
        if self.direction == Direction::ToGrid {
            if !in_place {
                gather::<T, W>(input, from, modes, false, &mut band.modes);
            }
            let input = if in_place { input } else { &band.modes[..] };
            for (part, (matrix, range)) in parts {
                multiply(matrix, &input[range.start * W..], &mut band.nodes[part * rows * W..]);
            }
            scatter::<T, W>(&band.nodes, nodes, axis.is_folded(), to, out);
        } else {
            gather::<T, W>(input, from, nodes, axis.is_folded(), &mut band.nodes);
            let target = if in_place { &mut *out } else { &mut band.modes[..] };
            for (part, (matrix, range)) in parts {
                multiply(matrix, &band.nodes[part * rows * W..], &mut target[range.start * W..]);
            }
            if !in_place {
                scatter::<T, W>(&band.modes, modes, false, to, out);
            }
        }
    }
}

impl Columns {
    #[inline(always)]
    fn is_whole<const W: usize>(self) -> bool {
        self.width == W && self.gap == 1
    }

    #[inline(always)]
    fn load<T: Real, const W: usize>(self, table: &[T], row: usize) -> [T; W] {
        let mut line = [T::zero(); W];
        let source = &table[row * self.stride..];
        if self.is_whole::<W>() {
            line.copy_from_slice(&source[..W]);
        } else {
            (0..self.width).for_each(|column| line[column] = source[column * self.gap]);
        }
        line
    }

    #[inline(always)]
    fn store<T: Real, const W: usize>(self, table: &mut [T], row: usize, line: [T; W]) {
        let target = &mut table[row * self.stride..];
        if self.is_whole::<W>() {
            target[..W].copy_from_slice(&line);
        } else {
            (0..self.width).for_each(|column| target[column * self.gap] = line[column]);
        }
    }
}

#[inline(always)]
fn sum_and_difference<T: Real, const W: usize>(a: [T; W], b: [T; W]) -> ([T; W], [T; W]) {
    let (mut sum, mut difference) = (a, a);
    for lane in 0..W {
        (sum[lane], difference[lane]) = (a[lane] + b[lane], a[lane] - b[lane]);
    }
    (sum, difference)
}

/// Copies a band out of a table. Folded, it holds the sums of mirrored rows and then their differences.
fn gather<T: Real, const W: usize>(table: &[T], columns: Columns, rows: usize, fold: bool, band: &mut [T]) {
    let band = band.as_chunks_mut::<W>().0;
    let (first, second) = band.split_at_mut(if fold { rows.div_ceil(2) } else { rows });
    vectorised(
        #[inline(always)]
        || {
            // A constant width lets the compiler keep whole lines in registers.
            let whole = Columns { width: W, gap: 1, ..columns };
            match (fold, columns.is_whole::<W>()) {
                (true, true) => fold_rows(table, whole, rows, first, second),
                (true, false) => fold_rows(table, columns, rows, first, second),
                (false, _) => {
                    for (row, line) in first.iter_mut().enumerate() {
                        *line = columns.load(table, row);
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn fold_rows<T: Real, const W: usize>(table: &[T], at: Columns, rows: usize, even: &mut [[T; W]], odd: &mut [[T; W]]) {
    for (row, (even, odd)) in even.iter_mut().zip(odd).enumerate() {
        (*even, *odd) = sum_and_difference(at.load(table, row), at.load(table, rows - 1 - row));
    }
}

/// Copies a band into a table, unfolding its even and odd halves if it has them.
fn scatter<T: Real, const W: usize>(band: &[T], rows: usize, unfold: bool, columns: Columns, table: &mut [T]) {
    let (first, second) = band.as_chunks::<W>().0.split_at(if unfold { rows.div_ceil(2) } else { rows });
    vectorised(
        #[inline(always)]
        || match (unfold, columns.is_whole::<W>()) {
            (true, true) => unfold_rows(first, second, rows, Columns { width: W, gap: 1, ..columns }, table),
            (true, false) => unfold_rows(first, second, rows, columns, table),
            (false, _) => {
                for (row, line) in first.iter().enumerate() {
                    columns.store(table, row, *line);
                }
            }
        },
    );
}

#[inline(always)]
fn unfold_rows<T: Real, const W: usize>(even: &[[T; W]], odd: &[[T; W]], rows: usize, at: Columns, table: &mut [T]) {
    for (row, (even, odd)) in even.iter().zip(odd).enumerate() {
        let (near, far) = sum_and_difference(*even, *odd);
        at.store(table, rows - 1 - row, far);
        at.store(table, row, near);
    }
}
