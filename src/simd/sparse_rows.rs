//! A matrix with a few terms in each row, times many columns.
//!
//! Rows with the same columns are computed together, so that each input is loaded once for all of them.

use std::collections::HashMap;

use super::{Parallelism, Real, Vector, vectorised};

/// As many rows as the registers hold.
pub const LARGEST_GROUP: usize = 6;
/// Rows are grouped within stretches of this many, which threads can share.
const ROWS_A_STRETCH: usize = 512;

pub struct SparseRows<T> {
    rows: usize,
    stretches: Vec<Vec<Groups<T>>>,
}

/// The groups of one size in a stretch, one after another.
struct Groups<T> {
    height: usize,
    width: usize,
    /// Each group's columns, and then its rows within the stretch.
    places: Vec<u32>,
    /// Column by column.
    factors: Vec<T>,
}

fn group<T: Real>(rows: &[Vec<(usize, f64)>]) -> Vec<Groups<T>> {
    let (mut alike, mut known): (Vec<Vec<usize>>, _) = (Vec::new(), HashMap::new());
    for (row, terms) in rows.iter().enumerate() {
        let index = *known.entry(Vec::from_iter(terms.iter().map(|term| term.0))).or_insert(alike.len());
        alike.resize(alike.len().max(index + 1), Vec::new());
        alike[index].push(row);
    }
    let mut by_size: Vec<Groups<T>> = Vec::new();
    for members in alike.iter().flat_map(|members| members.chunks(LARGEST_GROUP)) {
        let (height, width) = (members.len(), rows[members[0]].len());
        let index =
            by_size.iter().position(|groups| (groups.height, groups.width) == (height, width)).unwrap_or_else(|| {
                by_size.push(Groups { height, width, places: Vec::new(), factors: Vec::new() });
                by_size.len() - 1
            });
        let Groups { places, factors, .. } = &mut by_size[index];
        places.extend(rows[members[0]].iter().map(|term| term.0).chain(members.iter().copied()).map(|at| at as u32));
        factors.extend((0..width).flat_map(|term| members.iter().map(move |&row| T::of(rows[row][term].1))));
    }
    by_size
}

impl<T: Real> SparseRows<T> {
    /// Each row is a list of (column, factor).
    pub fn new(rows: &[Vec<(usize, f64)>]) -> Self {
        Self { rows: rows.len(), stretches: rows.chunks(ROWS_A_STRETCH).map(group).collect() }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    /// `out = self * input`, where each row of both is `W` numbers.
    pub fn times<const W: usize>(&self, input: &[T], out: &mut [T], parallelism: Parallelism) {
        let tasks = self.stretches.iter().zip(out.chunks_mut(ROWS_A_STRETCH * W));
        parallelism.each(tasks, |(stretch, out)| vectorised!(T, W => stretch_times(stretch, input, out)));
    }
}

#[inline(always)]
fn stretch_times<V: Vector>(stretch: &[Groups<V::Real>], input: &[V::Real], out: &mut [V::Real]) {
    let (input, out) = (V::all(input), V::all_mut(out));
    for groups in stretch {
        // The common widths are constants here, so that their loops unroll.
        match (groups.height, groups.width) {
            (1, 1) => groups_times::<V, 1>(groups, 1, input, out),
            (2, 2) => groups_times::<V, 2>(groups, 2, input, out),
            (LARGEST_GROUP, LARGEST_GROUP) => groups_times::<V, LARGEST_GROUP>(groups, LARGEST_GROUP, input, out),
            (1, width) => groups_times::<V, 1>(groups, width, input, out),
            (2, width) => groups_times::<V, 2>(groups, width, input, out),
            (3, width) => groups_times::<V, 3>(groups, width, input, out),
            (4, width) => groups_times::<V, 4>(groups, width, input, out),
            (5, width) => groups_times::<V, 5>(groups, width, input, out),
            (_, width) => groups_times::<V, LARGEST_GROUP>(groups, width, input, out),
        }
    }
}

#[inline(always)]
fn groups_times<V: Vector, const HEIGHT: usize>(groups: &Groups<V::Real>, width: usize, input: &[V], out: &mut [V]) {
    let mut factors = groups.factors.as_chunks::<HEIGHT>().0;
    for places in groups.places.chunks_exact(width + HEIGHT) {
        let (own, mut sums) = (&factors[..width], [V::of(0.0); HEIGHT]);
        factors = &factors[width..];
        for (&column, factors) in places[..width].iter().zip(own) {
            let value = input[column as usize];
            for row in 0..HEIGHT {
                sums[row] = V::splat(factors[row]).mul_add(value, sums[row]);
            }
        }
        for row in 0..HEIGHT {
            out[places[width + row] as usize] = sums[row];
        }
    }
}
