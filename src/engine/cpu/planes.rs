//! Tables of one size side by side, and the block multiplies on them.

use crate::scheme::Combination;
use crate::simd::{Aligned, Real, Team, vectorised};

/// Planes are padded to a multiple of this, so that no loop over them has a ragged end.
pub const CHUNK: usize = 32;
const PAGE: usize = 4096;

#[derive(Default)]
pub struct Planes<T> {
    numbers: Aligned<T>,
    length: usize,
    stride: usize,
}

impl<T: Real> Planes<T> {
    /// The contents are then arbitrary numbers.
    pub fn reshape(&mut self, planes: usize, length: usize) {
        let padded = length.next_multiple_of(CHUNK);
        // Planes a whole number of pages apart would compete for the same cache sets.
        self.stride = padded + if (padded * size_of::<T>()).is_multiple_of(PAGE) { CHUNK } else { 0 };
        self.length = length;
        self.numbers.resize(planes * self.stride);
    }

    pub fn plane(&self, index: usize) -> &[T] {
        &self.numbers[index * self.stride..][..self.length]
    }

    pub fn plane_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.numbers[index * self.stride..][..self.length]
    }

    pub fn first_two_mut(&mut self) -> [&mut [T]; 2] {
        let (first, rest) = self.numbers.split_at_mut(self.stride);
        [&mut first[..self.length], &mut rest[..self.length]]
    }

    #[inline(always)]
    pub fn chunk_mut(&mut self, index: usize, chunk: usize) -> &mut [T; CHUNK] {
        &mut self.numbers.as_chunks_mut().0[index * self.stride / CHUNK + chunk]
    }

    /// Fills planes from the first on with tables in f64.
    pub fn load(&mut self, first: usize, tables: &[f64]) {
        for (index, table) in tables.chunks_exact(self.length).enumerate() {
            self.plane_mut(first + index).iter_mut().zip(table).for_each(|(slot, &value)| *slot = T::of(value));
        }
    }

    /// Sets plane `index` to a sum of products of `coefficients` and `operands`.
    pub fn combine(&mut self, index: usize, products: &Combination, coefficients: &Self, operands: &Self, team: Team) {
        let chunks = self.stride / CHUNK;
        let out = &mut self.numbers.as_chunks_mut::<CHUNK>().0[index * chunks..][..self.length.div_ceil(CHUNK)];
        let [coefficients, operands] = [coefficients, operands].map(|planes| planes.numbers.as_chunks::<CHUNK>().0);
        team.share(out, 1, |first, out| {
            vectorised(
                #[inline(always)]
                || {
                    for (out, chunk) in out.iter_mut().zip(first..) {
                        let mut sum = [T::zero(); CHUNK];
                        for &(coefficient, operand) in products {
                            let (a, b) =
                                (&coefficients[coefficient * chunks + chunk], &operands[operand * chunks + chunk]);
                            for lane in 0..CHUNK {
                                sum[lane] = a[lane].mul_add(b[lane], sum[lane]);
                            }
                        }
                        *out = sum;
                    }
                },
            );
        });
    }
}
