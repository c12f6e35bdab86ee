//! A matrix with a few terms in each row, times many columns.

use super::{Real, vectorised};

pub struct SparseRows<T> {
    width: usize,
    /// `width` for each row, as (column, factor). Short rows are padded with factors of zero.
    terms: Vec<(u32, T)>,
}

impl<T: Real> SparseRows<T> {
    pub fn new(rows: &[Vec<(usize, f64)>]) -> Self {
        let width = rows.iter().map(Vec::len).fold(1, usize::max);
        let padded = |row: &'_ Vec<(usize, f64)>| {
            let padding = std::iter::repeat((row.first().map_or(0, |term| term.0), 0.0));
            Vec::from_iter(row.iter().copied().chain(padding).take(width))
        };
        Self {
            width,
            terms: rows.iter().flat_map(padded).map(|(column, factor)| (column as u32, T::of(factor))).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.terms.len() / self.width
    }

    /// Fills `out` with the rows from `first` on of `self * input`, where each row is `W` numbers.
    pub fn times<const W: usize>(&self, first: usize, input: &[T], out: &mut [T]) {
        let (terms, input, out) = (&self.terms[first * self.width..], input.as_chunks::<W>().0, out.as_chunks_mut().0);
        vectorised(
            #[inline(always)]
            || match self.width {
                // A constant width lets the compiler unroll the sum.
                1 => add_up(terms, 1, input, out),
                2 => add_up(terms, 2, input, out),
                3 => add_up(terms, 3, input, out),
                4 => add_up(terms, 4, input, out),
                width => add_up(terms, width, input, out),
            },
        );
    }
}

#[inline(always)]
fn add_up<T: Real, const W: usize>(terms: &[(u32, T)], width: usize, input: &[[T; W]], out: &mut [[T; W]]) {
    for (out, terms) in out.iter_mut().zip(terms.chunks_exact(width)) {
        let mut sum = [T::zero(); W];
        for &(column, factor) in terms {
            super::product::add_multiple(&mut sum, factor, &input[column as usize]);
        }
        *out = sum;
    }
}
