//! A fixed matrix, packed once, times many columns.
//!
//! Each entry of a product is one chain of fused multiply-adds in column order, in both kernels.
//! A general matrix library picks its order of summation by shape, so there a run alone would not
//! give the bits of the same run in a tile.

use std::sync::OnceLock;

use super::{Aligned, Real, vectorised};

/// The most rows in a panel of the kernel for whole lines. With 12, the compiler uses gathers for AVX-512.
const HEIGHT: usize = 6;
/// Cache lines in a panel of the kernel for one column: enough sums to hide their latency.
const COLUMN_LINES: usize = 4;

pub struct Packed<T> {
    rows: usize,
    columns: usize,
    entry: Box<dyn Fn(usize, usize) -> f64 + Send + Sync>,
    for_lines: OnceLock<Panels<T>>,
    for_column: OnceLock<Panels<T>>,
}

/// Bands of rows one after another, each stored column by column, with zeros below the last row.
struct Panels<T> {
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

    fn pack(&self, heights: Vec<usize>) -> Panels<T> {
        let mut entries = Aligned::zeros(heights.iter().sum::<usize>() * self.columns);
        let mut top = 0;
        for &height in &heights {
            let panel = &mut entries[top * self.columns..][..height * self.columns];
            for (column, slots) in panel.chunks_exact_mut(height).enumerate() {
                for (row, slot) in (top..self.rows).zip(slots) {
                    *slot = T::of((self.entry)(row, column));
                }
            }
            top += height;
        }
        Panels { heights, entries }
    }

    /// Panels of even height, with no padding.
    fn line_heights(&self) -> Vec<usize> {
        let panels = self.rows.div_ceil(HEIGHT);
        (0..panels).map(|panel| (self.rows + panel) / panels).collect()
    }

    /// `out = self * input`, where each row of both is one line of `T::LINE` numbers.
    pub fn times_lines(&self, input: &[T], out: &mut [T]) {
        let panels = self.for_lines.get_or_init(|| self.pack(self.line_heights()));
        let (input, out) = (&input[..self.columns * T::LINE], &mut out[..self.rows * T::LINE]);
        vectorised(
            #[inline(always)]
            || if T::DOUBLE { lines::<T, 8>(panels, input, out) } else { lines::<T, 16>(panels, input, out) },
        );
    }

    pub fn pack_for_lines(&self) {
        self.for_lines.get_or_init(|| self.pack(self.line_heights()));
    }

    /// [`Packed::times_lines`] within a kernel, once it is packed for that. It gives the lines that it did not read.
    #[inline(always)]
    pub fn times_first_lines<'a, const W: usize>(&self, input: &'a [[T; W]], out: &mut [[T; W]]) -> &'a [[T; W]] {
        let (own, rest) = input.split_at(self.columns);
        lines::<T, W>(self.for_lines.get().expect("it is packed"), own.as_flattened(), out.as_flattened_mut());
        rest
    }

    /// `out = self * input` for a single column.
    pub fn times_column(&self, input: &[T], out: &mut [T]) {
        let height = COLUMN_LINES * T::LINE;
        let panels = self.for_column.get_or_init(|| {
            let rest = (self.rows % height).div_ceil(T::LINE);
            self.pack([vec![height; self.rows / height], vec![rest * T::LINE; rest.min(1)]].concat())
        });
        let (input, out) = (&input[..self.columns], &mut out[..self.rows]);
        vectorised(
            #[inline(always)]
            || if T::DOUBLE { column::<T, 8>(panels, input, out) } else { column::<T, 16>(panels, input, out) },
        );
    }
}

#[inline(always)]
fn lines<T: Real, const LINE: usize>(panels: &Panels<T>, input: &[T], out: &mut [T]) {
    let (input, mut out) = (input.as_chunks::<LINE>().0, out.as_chunks_mut::<LINE>().0);
    let mut entries = &panels.entries[..];
    for &height in &panels.heights {
        let (panel, band);
        (panel, entries) = entries.split_at(height * input.len());
        (band, out) = out.split_at_mut(height);
        match height {
            1 => line_panel::<T, LINE, 1>(panel, input, band),
            2 => line_panel::<T, LINE, 2>(panel, input, band),
            3 => line_panel::<T, LINE, 3>(panel, input, band),
            4 => line_panel::<T, LINE, 4>(panel, input, band),
            5 => line_panel::<T, LINE, 5>(panel, input, band),
            _ => line_panel::<T, LINE, HEIGHT>(panel, input, band),
        }
    }
}

#[inline(always)]
fn line_panel<T: Real, const LINE: usize, const ROWS: usize>(panel: &[T], input: &[[T; LINE]], out: &mut [[T; LINE]]) {
    let out = &mut out[..ROWS];
    let mut sums = [[T::zero(); LINE]; ROWS];
    for (entries, line) in panel.as_chunks::<ROWS>().0.iter().zip(input) {
        for row in 0..ROWS {
            add_multiple(&mut sums[row], entries[row], line);
        }
    }
    for (out, sum) in out.iter_mut().zip(sums) {
        *out = sum;
    }
}

#[inline(always)]
fn column<T: Real, const LINE: usize>(panels: &Panels<T>, input: &[T], mut out: &mut [T]) {
    let mut entries = &panels.entries[..];
    for &height in &panels.heights {
        let (panel, band);
        (panel, entries) = entries.split_at(height * input.len());
        (band, out) = out.split_at_mut(out.len().min(height));
        match height / LINE {
            1 => store(column_panel::<T, LINE, 1>(panel, input), band),
            2 => store(column_panel::<T, LINE, 2>(panel, input), band),
            3 => store(column_panel::<T, LINE, 3>(panel, input), band),
            _ => store(column_panel::<T, LINE, COLUMN_LINES>(panel, input), band),
        }
    }
}

#[inline(always)]
fn column_panel<T: Real, const LINE: usize, const LINES: usize>(panel: &[T], input: &[T]) -> [[T; LINE]; LINES] {
    let mut sums = [[T::zero(); LINE]; LINES];
    for (entries, &factor) in panel.as_chunks::<LINE>().0.as_chunks::<LINES>().0.iter().zip(input) {
        for line in 0..LINES {
            add_multiple(&mut sums[line], factor, &entries[line]);
        }
    }
    sums
}

#[inline(always)]
pub(super) fn add_multiple<T: Real, const LINE: usize>(sum: &mut [T; LINE], factor: T, line: &[T; LINE]) {
    for lane in 0..LINE {
        sum[lane] = factor.mul_add(line[lane], sum[lane]);
    }
}

#[inline(always)]
fn store<T: Real, const LINE: usize, const LINES: usize>(sums: [[T; LINE]; LINES], out: &mut [T]) {
    match out.as_chunks_mut::<LINE>().0.first_chunk_mut::<LINES>() {
        Some(whole) => *whole = sums,
        None => out.copy_from_slice(&sums.as_flattened()[..out.len()]),
    }
}
