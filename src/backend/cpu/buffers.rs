//! Tables of one size side by side.

use crate::integrator::Program;
use crate::simd::{Aligned, Real};

pub const MAX_OPERANDS: usize = 32;
const PAGE: usize = 4096;

/// The buffer that holds each operand in one step.
pub type BufferOrder = [u8; MAX_OPERANDS];

/// The order of the buffers in each step, until the ring of past forces has come round once.
pub fn buffer_order(program: &Program) -> Vec<BufferOrder> {
    assert!(program.history.end <= MAX_OPERANDS);
    let of_step = |done: usize| std::array::from_fn(|operand| program.place_of(operand, done as u32) as u8);
    (0..program.history.len().max(1)).map(of_step).collect()
}

#[derive(Default)]
pub struct Buffers<T> {
    numbers: Aligned<T>,
    length: usize,
    stride: usize,
}

impl<T: Real> Buffers<T> {
    /// Buffers are padded to a multiple of this, so that no loop over them has a ragged end.
    pub const CHUNK: usize = 4 * T::LINE;

    /// Sets the number and length of the buffers. They then hold arbitrary numbers, and 0 in their padding.
    pub fn reshape(&mut self, buffers: usize, length: usize) {
        let padded = length.next_multiple_of(Self::CHUNK);
        // Buffers a whole number of pages apart would compete for the same cache sets.
        self.stride = padded + if (padded * size_of::<T>()).is_multiple_of(PAGE) { Self::CHUNK } else { 0 };
        self.length = length;
        self.numbers.resize(buffers * self.stride);
        // An earlier shape may have left a number there that has diverged.
        self.numbers.chunks_exact_mut(self.stride.max(1)).for_each(|buffer| buffer[length..].fill(T::zero()));
    }

    #[inline(always)]
    pub fn buffer(&self, index: usize) -> &[T] {
        &self.numbers[index * self.stride..][..self.length]
    }

    #[inline(always)]
    pub fn buffer_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.numbers[index * self.stride..][..self.length]
    }

    #[inline(always)]
    pub fn padded(&self, index: usize) -> &[T] {
        &self.numbers[index * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn padded_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.numbers[index * self.stride..][..self.stride]
    }

    /// The length of a buffer without its padding, and with it.
    #[inline(always)]
    pub fn length_and_stride(&self) -> (usize, usize) {
        (self.length, self.stride)
    }

    /// All buffers with their padding.
    #[inline(always)]
    pub fn numbers(&self) -> &[T] {
        &self.numbers
    }

    #[inline(always)]
    pub fn numbers_mut(&mut self) -> &mut [T] {
        &mut self.numbers
    }

    /// One buffer to write, and another to read.
    #[inline(always)]
    pub fn beside(&mut self, written: usize, read: usize) -> (&mut [T], &[T]) {
        let both = [written, read].map(|index| index * self.stride..index * self.stride + self.length);
        let [written, read] = self.numbers.get_disjoint_mut(both).expect("they are two buffers");
        (written, read)
    }

    /// The first two buffers, with their padding.
    #[inline(always)]
    pub fn first_two_mut(&mut self) -> [&mut [T]; 2] {
        let (first, rest) = self.numbers.split_at_mut(self.stride);
        [first, &mut rest[..self.stride]]
    }

    /// Fills buffers from the first on with tables in f64.
    pub fn load(&mut self, first: usize, tables: &[f64]) {
        for (index, table) in tables.chunks_exact(self.length).enumerate() {
            self.buffer_mut(first + index).iter_mut().zip(table).for_each(|(slot, &value)| *slot = T::of(value));
        }
    }
}
