//! The block multiplies, which form a stage or end a step. Each number of a table is on its own here, whatever the lanes.

use std::mem::MaybeUninit;

use super::buffers::{BufferOrder, Buffers, MAX_OPERANDS};
use crate::integrator::Combination;
use crate::simd::{Four, Lane, Mask, Parallelism, Real, Vector, select, vectorised};
use crate::task::DIVERGED_SIZE;

/// 1 in the lanes that take a step and 0 in the others, repeated for the longest [`Four`].
pub type LiveLanes<T> = [T; 64];

/// The coefficients of a step, and where its operands are.
#[derive(Clone, Copy)]
pub struct Multiplies<'a, T> {
    pub coefficients: &'a Buffers<T>,
    pub buffer_order: &'a BufferOrder,
    /// Every other step runs from the last mode to the first. Tables that just overflow the first cache are then
    /// mostly found there, where always going one way would find none.
    pub is_backward: bool,
}

impl<T: Real> Multiplies<'_, T> {
    /// Sets the u and the v of `stage` to their sums of products, where they have one.
    #[inline]
    pub fn combine(
        self,
        sums: &[Option<Combination>; 2],
        operands: &Buffers<T>,
        stage: &mut Buffers<T>,
        parallelism: Parallelism,
    ) {
        let (length, stride) = stage.length_and_stride();
        let (u, v) = stage.numbers_mut().split_at_mut(stride);
        let part = |start: usize, u: &mut [T], v: &mut [T]| {
            let length = u.len().min(length.saturating_sub(start));
            vectorised!(T => combine(self, sums, operands.numbers(), [start, length], [u, v]));
        };
        if parallelism.size() == 1 {
            return part(0, u, v);
        }
        let size = parallelism.chunk_length(length, Buffers::<T>::CHUNK);
        let tasks = u.chunks_mut(size).zip(v.chunks_mut(size)).enumerate();
        parallelism.each(tasks, |(task, (u, v))| part(task * size, u, v));
    }

    /// Adds increments to the state of the live lanes, and says whether any of those has diverged.
    #[inline]
    pub fn advance(self, increments: Increments<T>, operands: &mut Buffers<T>, live: &LiveLanes<T>) -> bool {
        vectorised!(T => advance(self, increments, operands.numbers_mut(), live))
    }

    #[inline(always)]
    fn position(self, turn: usize, count: usize) -> usize {
        if self.is_backward { count - 1 - turn } else { turn }
    }
}

/// `N` sums of products over the same operands. Their tables are looked up and checked once, and not at each vector.
struct Sums<'a, V, const N: usize> {
    coefficients: &'a [V],
    /// Where each term's operand starts, and its coefficient in each sum.
    terms: [MaybeUninit<(usize, [usize; N])>; MAX_OPERANDS],
    count: usize,
    /// The vectors in one table, and in all operands.
    stride: usize,
    operands: usize,
}

impl<'a, V: Vector, const N: usize> Sums<'a, V, N> {
    #[inline(always)]
    fn new(multiplies: Multiplies<'a, V::Real>, operands: &[V]) -> Self {
        let (coefficients, stride) = (multiplies.coefficients.numbers(), multiplies.coefficients.length_and_stride().1);
        let (coefficients, terms) = (V::all(coefficients), [MaybeUninit::uninit(); MAX_OPERANDS]);
        Self { coefficients, terms, count: 0, stride: stride / V::LEN, operands: operands.len() }
    }

    #[inline(always)]
    fn look_up(&mut self, sums: [&Combination; N], buffer_order: &BufferOrder) {
        for (term, &(_, operand)) in sums[0].iter().enumerate() {
            let mut starts = (usize::from(buffer_order[operand]) * self.stride, [0; N]);
            assert!(starts.0 + self.stride <= self.operands);
            for (start, sum) in starts.1.iter_mut().zip(sums) {
                debug_assert_eq!(sum[term].1, operand);
                *start = sum[term].0 * self.stride;
                assert!(*start <= self.coefficients.len() - self.stride);
            }
            self.terms[term].write(starts);
        }
        self.count = sums[0].len();
    }

    /// Their values at one position in the tables.
    #[inline(always)]
    fn at(&self, operands: &[V], at: usize) -> [V; N] {
        assert!(at < self.stride && self.stride <= self.coefficients.len() && operands.len() == self.operands);
        let mut totals = [V::of(0.0); N];
        for term in &self.terms[..self.count] {
            // SAFETY: `look_up` has written `count` terms, and has checked that a whole table follows each start.
            unsafe {
                let (operand, coefficients) = term.assume_init();
                let value = *operands.get_unchecked(operand + at);
                for sum in 0..N {
                    totals[sum] = self.coefficients.get_unchecked(coefficients[sum] + at).mul_add(value, totals[sum]);
                }
            }
        }
        totals
    }
}

/// What a step adds to u and to v.
#[derive(Clone, Copy)]
pub enum Increments<'a, T> {
    /// Sums of products, which then need no pass of their own.
    Sums([&'a Combination; 2]),
    Stage(&'a Buffers<T>),
}

#[inline(always)]
fn combine<R: Vector>(
    multiplies: Multiplies<R::Real>,
    sums: &[Option<Combination>; 2],
    operands: &[R::Real],
    [start, length]: [usize; 2],
    [u, v]: [&mut [R::Real]; 2],
) {
    let (operands, u, v) = (Four::<R>::all(operands), Four::<R>::all_mut(u), Four::<R>::all_mut(v));
    let (first, count) = (start / Four::<R>::LEN, length.div_ceil(Four::<R>::LEN));
    match sums {
        [Some(of_u), Some(of_v)] => {
            let mut both = Sums::new(multiplies, operands);
            both.look_up([of_u, of_v], multiplies.buffer_order);
            for turn in 0..count {
                let at = multiplies.position(turn, count);
                [u[at], v[at]] = both.at(operands, first + at);
            }
        }
        [Some(sum), None] | [None, Some(sum)] => {
            let (out, mut one) = (if sums[0].is_some() { u } else { v }, Sums::new(multiplies, operands));
            one.look_up([sum], multiplies.buffer_order);
            for turn in 0..count {
                let at = multiplies.position(turn, count);
                [out[at]] = one.at(operands, first + at);
            }
        }
        [None, None] => {}
    }
}

#[inline(always)]
fn advance<R: Vector>(
    multiplies: Multiplies<R::Real>,
    increments: Increments<R::Real>,
    operands: &mut [R::Real],
    live: &LiveLanes<R::Real>,
) -> bool {
    let ((length, stride), keep) = (multiplies.coefficients.length_and_stride(), multiplies.coefficients.numbers());
    let (operands, keep, stride) = (Four::<R>::all_mut(operands), Four::<R>::all(keep), stride / Four::<R>::LEN);
    let live = Four::<R>::all(live)[0].greater(Lane::of(0.0));
    let mut is_in_range = live;
    let (count, mut both) = (length.div_ceil(Four::<R>::LEN), Sums::new(multiplies, operands));
    if let Increments::Sums(sums) = increments {
        both.look_up(sums, multiplies.buffer_order);
    }
    for turn in 0..count {
        let at = multiplies.position(turn, count);
        let increments = match increments {
            Increments::Sums(_) => both.at(operands, at),
            Increments::Stage(stage) => [Four::all(stage.numbers())[at], Four::all(stage.numbers())[stride + at]],
        };
        for field in 0..2 {
            let state = &mut operands[field * stride + at];
            let new = keep[at].mul_add(*state, increments[field]);
            is_in_range = is_in_range & new.abs().less(Lane::of(DIVERGED_SIZE));
            *state = select(live, new, *state);
        }
    }
    (live & !is_in_range).any()
}
