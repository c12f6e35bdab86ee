//! A fixed matrix, packed once, times many columns.
//!
//! Each entry of a product is one chain of fused multiply-adds in column order, in both kernels.
//! A general matrix library picks its order of summation by shape, so there a run alone would not
//! give the bits of the same run in a tile.

use std::sync::OnceLock;

use super::{Aligned, Pack, Real, Register, Vector, vectorised};

/// The most rows in a panel of the kernel for whole lines. A set with fewer registers takes a panel in parts.
pub const PANEL_ROWS: usize = 12;
/// Cache lines in a panel of the kernel for one column: enough sums to hide their latency.
const COLUMN_LINES: usize = 4;

pub struct Packed<T> {
    rows: usize,
    columns: usize,
    entry: Box<dyn Fn(usize, usize) -> f64 + Send + Sync>,
    for_lines: OnceLock<Panels<T>>,
    for_column: OnceLock<Panels<T>>,
}

/// Bands of rows one after another, each stored column by column, with zeros below its last row.
pub struct Panels<T> {
    columns: usize,
    heights: Vec<usize>,
    entries: Aligned<T>,
}

impl<T: Real> Packed<T> {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64 + Send + Sync + 'static) -> Self {
        Self { rows, columns, entry: Box::new(entry), for_lines: OnceLock::new(), for_column: OnceLock::new() }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// `stored` gives the numbers that each column of a panel of some height takes.
    fn pack(&self, heights: Vec<usize>, stored: impl Fn(usize) -> usize) -> Panels<T> {
        let mut entries = Aligned::zeros(heights.iter().map(|&height| stored(height)).sum::<usize>() * self.columns);
        let (mut top, mut rest) = (0, &mut entries[..]);
        for &height in &heights {
            let panel;
            (panel, rest) = rest.split_at_mut(stored(height) * self.columns);
            for (column, slots) in panel.chunks_exact_mut(stored(height)).enumerate() {
                for (row, slot) in (top..top + height).zip(slots) {
                    *slot = T::of((self.entry)(row, column));
                }
            }
            top += height;
        }
        Panels { columns: self.columns, heights, entries }
    }

    /// The panels for whole lines, of even heights.
    #[inline]
    pub fn panels(&self) -> &Panels<T> {
        self.for_lines.get_or_init(|| {
            let panels = self.rows.div_ceil(PANEL_ROWS);
            self.pack((0..panels).map(|panel| (self.rows + panel) / panels).collect(), |_| PANEL_ROWS)
        })
    }

    /// `out = self * input`, where each row of both is one line of `T::LINE` numbers.
    pub fn times_lines(&self, input: &[T], out: &mut [T]) {
        let panels = self.panels();
        vectorised!(T => lines(panels, input, out));
    }

    /// `out = self * input` for a single column.
    pub fn times_column(&self, input: &[T], out: &mut [T]) {
        let panels = self.for_column.get_or_init(|| {
            let tops = (0..self.rows).step_by(COLUMN_LINES * T::LINE);
            let heights = tops.map(|top| (self.rows - top).min(COLUMN_LINES * T::LINE)).collect();
            self.pack(heights, |height| height.next_multiple_of(T::LINE))
        });
        vectorised!(T => column(panels, input, out));
    }
}

impl<T: Real> Panels<T> {
    /// Each panel for whole lines, with its height.
    #[inline(always)]
    pub fn each(&self) -> impl Iterator<Item = (usize, &[[T; PANEL_ROWS]])> {
        let entries = self.entries.as_chunks().0;
        let panel = move |(at, &height): (usize, &usize)| (height, &entries[at * self.columns..][..self.columns]);
        self.heights.iter().enumerate().map(panel)
    }
}

/// Runs `$body` with a number of rows as the constant `$rows`, so that their sums stay in registers.
macro_rules! with_rows {
    ($count:expr, $most:expr, $rows:ident => $body:expr) => {
        $crate::simd::with_rows!($count, $most, $rows => $body; 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    ($count:expr, $most:expr, $rows:ident => $body:expr; $($value:literal)*) => {
        match $count {
            $($value if const { $value <= $most } => {
                const $rows: usize = $value;
                $body
            })*
            _ => unreachable!("a part of a panel has at least one row, and fits in the registers"),
        }
    };
}
pub(crate) use with_rows;

#[inline(always)]
fn lines<R: Register>(panels: &Panels<R::Real>, input: &[R::Real], out: &mut [R::Real]) {
    let (input, mut out) = (&R::Line::all(input)[..panels.columns], R::Line::all_mut(out));
    for (height, panel) in panels.each() {
        let (is_halved, mut top) = (height.div_ceil(R::LINES_OF_SUMS) == 2, 0);
        while top < height {
            let rows = if is_halved && top == 0 { height / 2 } else { (height - top).min(R::LINES_OF_SUMS) };
            with_rows!(rows, R::LINES_OF_SUMS, ROWS => panel_rows::<_, ROWS>(panel, top, input, out));
            (out, top) = (&mut out[rows..], top + rows);
        }
    }
}

#[inline(always)]
fn panel_rows<V: Vector, const ROWS: usize>(panel: &[[V::Real; PANEL_ROWS]], top: usize, input: &[V], out: &mut [V]) {
    assert!(top <= PANEL_ROWS - ROWS);
    let (out, mut sums) = (&mut out[..ROWS], [V::of(0.0); ROWS]);
    for (entries, &line) in panel.iter().zip(input) {
        for row in 0..ROWS {
            sums[row] = V::splat(entries[top + row]).mul_add(line, sums[row]);
        }
    }
    #[expect(clippy::manual_memcpy, reason = "the sums are stored straight from their registers")]
    for row in 0..ROWS {
        out[row] = sums[row];
    }
}

#[inline(always)]
fn column<R: Register>(panels: &Panels<R::Real>, input: &[R::Real], mut out: &mut [R::Real]) {
    let (input, mut entries) = (&input[..panels.columns], &panels.entries[..]);
    for &height in &panels.heights {
        let lines = height.div_ceil(R::Line::LEN);
        let (panel, band);
        (panel, entries) = entries.split_at(lines * R::Line::LEN * input.len());
        (band, out) = out.split_at_mut(height);
        match lines {
            1 => column_panel::<R::Line>(panel, input, band),
            2 => column_panel::<Pack<R::Line, 2>>(panel, input, band),
            3 => column_panel::<Pack<R::Line, 3>>(panel, input, band),
            _ => column_panel::<Pack<R::Line, COLUMN_LINES>>(panel, input, band),
        }
    }
}

#[inline(always)]
fn column_panel<V: Vector>(panel: &[V::Real], input: &[V::Real], out: &mut [V::Real]) {
    let mut sums = V::of(0.0);
    for (&entries, &factor) in V::all(panel).iter().zip(input) {
        sums = V::splat(factor).mul_add(entries, sums);
    }
    match V::all_mut(out) {
        [whole] => *whole = sums,
        _ => out.copy_from_slice(&bytemuck::cast_slice(&[sums])[..out.len()]),
    }
}
