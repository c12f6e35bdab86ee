//! A plan, packed for one precision and ready to apply to a line of runs or to one.

use std::collections::HashMap;
use std::sync::Arc;

use super::plan::{Block, Plan, Step};
use crate::simd::{Aligned, Packed, Parallelism, Real, SparseRows};

/// A large block is cut into bands of this many rows, which threads can share.
const ROWS_A_BAND: usize = 192;

pub struct Chain<T>(Vec<Link<T>>);

enum Link<T> {
    Sparse(SparseRows<T>),
    /// Bands of rows one after another, each with where its input starts.
    Bands(Vec<(Arc<Packed<T>>, usize)>),
}

impl<T: Real> Chain<T> {
    pub fn new(plan: Plan) -> Self {
        let link = |step: &Step| match step {
            Step::Sparse(terms) => Link::Sparse(SparseRows::new(terms)),
            Step::Blocks(blocks) => Link::Bands(pack(blocks)),
        };
        Self(plan.steps.iter().map(link).collect())
    }

    pub fn apply<const W: usize>(
        &self,
        input: &[T],
        out: &mut [T],
        between: &mut [Aligned<T>; 2],
        parallelism: Parallelism,
    ) {
        // Going through `out` on the way keeps one table fewer in the first cache.
        if let [first, middle, last] = &self.0[..]
            && first.rows() <= last.rows()
        {
            between[0].resize(middle.rows() * W);
            first.apply::<W>(input, out, parallelism);
            middle.apply::<W>(out, &mut between[0], parallelism);
            return last.apply::<W>(&between[0], out, parallelism);
        }
        let [mut from, mut to] = between.each_mut();
        for (index, link) in self.0.iter().enumerate() {
            let input = if index == 0 { input } else { &from[..] };
            if index + 1 == self.0.len() {
                return link.apply::<W>(input, out, parallelism);
            }
            to.resize(link.rows() * W);
            link.apply::<W>(input, to, parallelism);
            std::mem::swap(&mut from, &mut to);
        }
    }
}

fn pack<T: Real>(blocks: &[Block]) -> Vec<(Arc<Packed<T>>, usize)> {
    let (mut bands, mut known, mut input) = (Vec::new(), HashMap::new(), 0);
    for Block { rows, columns, entry, transposed } in blocks.iter().cloned() {
        for top in (0..rows).step_by(ROWS_A_BAND) {
            let band = known.entry((Arc::as_ptr(&entry).addr(), top)).or_insert_with(|| {
                let entry = entry.clone();
                let entry =
                    move |row, column| if transposed { entry(column, top + row) } else { entry(top + row, column) };
                Arc::new(Packed::new(ROWS_A_BAND.min(rows - top), columns, entry))
            });
            bands.push((band.clone(), input));
        }
        input += columns;
    }
    bands
}

impl<T: Real> Link<T> {
    fn rows(&self) -> usize {
        match self {
            Self::Sparse(rows) => rows.len(),
            Self::Bands(bands) => bands.iter().map(|(band, _)| band.rows()).sum(),
        }
    }

    fn apply<const W: usize>(&self, input: &[T], out: &mut [T], parallelism: Parallelism) {
        let mut out = &mut out[..self.rows() * W];
        match self {
            Self::Sparse(rows) => rows.times::<W>(input, out, parallelism),
            Self::Bands(bands) => {
                let multiply = if W == 1 { Packed::times_column } else { Packed::times_lines };
                let tasks = bands.iter().map(|(band, first)| {
                    let own;
                    (own, out) = std::mem::take(&mut out).split_at_mut(band.rows() * W);
                    (band, first, own)
                });
                parallelism.each(tasks, |(band, first, out)| multiply(band, &input[first * W..], out));
            }
        }
    }
}
