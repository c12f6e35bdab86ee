//! The corrector of an Adams step and the predictor of the next, in one pass over the modes.
//!
//! Number the latest K forces `f_0, f_1, ..` from the newest. The corrector's weights `C_j` are the predictor's `P_j`
//! plus a multiple of the highest difference, so both need only K tables for each of u and v:
//!
//! ```text
//! y+ = exp(hG) y  + S f_1 + sum_(j >= 1) P_j (f_(j+1) - f_1) + C_0 sum_j (-1)^j binomial(K - 1, j) f_j
//! y* = exp(hG) y+ + S f_0 + sum_(j >= 1) P_j (f_j - f_0)
//! ```
//!
//! S is the sum of the weights. Differences of the forces keep the rounding of the large `P_j` out of a steady force.
//! Separate block multiplies need half as many tables again, which overflow the first cache in a small model. They
//! round less, so f32 keeps them.

use super::buffers::Buffers;
use super::multiplies::LiveLanes;
use crate::integrator::{ADAMS, HIGH_ORDER, Op, Program};
use crate::simd::{Aligned, Mask, Real, Register, Vector, select, vectorised};
use crate::task::DIVERGED_SIZE;

const LOW: usize = ADAMS.order as usize;
const HIGH: usize = HIGH_ORDER.order as usize;

/// The coefficients for each line of modes: `Keep`, and then for u and for v its row of the block, `C_0`, S and the `P_j`.
#[derive(Default)]
pub struct AdamsTable<T>(Aligned<T>);

/// How many tables over the modes that is, for a history of `order` forces. It is 0 where this step is not taken.
pub const fn tables<T: Real>(order: usize) -> usize {
    if order == 0 || !T::DOUBLE { 0 } else { 1 + 2 * (2 + order) }
}

/// The factors of the forces in their highest difference.
const fn difference_factors<const K: usize>() -> [f64; K] {
    let (mut factors, mut age) = ([1.0; K], 1);
    while age < K {
        factors[age] = -factors[age - 1] * (K - age) as f64 / age as f64;
        age += 1;
    }
    factors
}

/// One step's view of the tables.
pub struct AdamsStep<'a, T> {
    pub operands: &'a mut Buffers<T>,
    pub stage: &'a mut Buffers<T>,
    /// The buffers of the forces, from the newest.
    pub forces: &'a [u8],
    /// Whether the force reads u, and v.
    pub predicts: [bool; 2],
    pub live: &'a LiveLanes<T>,
}

impl<T: Real> AdamsTable<T> {
    /// Gathers the coefficients of a multistep program. Any other leaves the table empty.
    pub fn fill(&mut self, program: &Program, coefficients: &Buffers<T>) {
        let order = program.history.len();
        let lines = coefficients.length_and_stride().0.div_ceil(T::LINE);
        self.0.resize(lines * T::LINE * tables::<T>(order));
        let update = program.kinds.last().into_iter().flat_map(|ops| ops.windows(2)).find_map(|pair| match pair {
            [Op::Combine([Some(of_u), Some(of_v)]), Op::Advance] => Some([of_u, of_v]),
            _ => None,
        });
        let Some(update) = update.filter(|_| !self.0.is_empty()) else { return };
        let factors = if order == LOW { &difference_factors::<LOW>()[..] } else { &difference_factors::<HIGH>() };
        for (line, out) in self.0.chunks_exact_mut(T::LINE * tables::<T>(order)).enumerate() {
            let read = |coefficient: usize| &coefficients.padded(coefficient)[line * T::LINE..][..T::LINE];
            let mut rows = out.chunks_exact_mut(T::LINE);
            let mut write = |terms: &mut dyn Iterator<Item = (f64, usize)>| {
                let row = rows.next().expect("there is a row for each coefficient");
                row.fill(T::zero());
                for (factor, coefficient) in terms {
                    row.iter_mut().zip(read(coefficient)).for_each(|(sum, &term)| *sum = *sum + T::of(factor) * term);
                }
            };
            write(&mut [(1.0, 0)].into_iter());
            for sum in update {
                let weights = &sum[2..];
                sum[..3].iter().for_each(|term| write(&mut [(1.0, term.0)].into_iter()));
                write(&mut weights.iter().map(|term| (1.0, term.0)));
                (2..order)
                    .for_each(|age| write(&mut [(1.0, weights[age].0), (-factors[age], weights[0].0)].into_iter()));
            }
        }
    }

    /// Advances the live lanes and predicts their next step. It says whether any of them has diverged.
    pub fn step(&self, mut step: AdamsStep<T>) -> bool {
        match step.forces.len() {
            _ if const { !T::DOUBLE } => unreachable!("f32 takes separate block multiplies"),
            LOW => vectorised!(T => correct_and_predict::<LOW>(&self.0, &mut step)),
            _ => vectorised!(T => correct_and_predict::<HIGH>(&self.0, &mut step)),
        }
    }
}

#[inline(always)]
fn correct_and_predict<R: Register, const K: usize>(table: &[R::Real], step: &mut AdamsStep<R::Real>) -> bool {
    // A line may be several registers, which are taken one at a time so that the forces stay in registers.
    let (parts, stride) = (R::Line::LEN / R::LEN, step.operands.length_and_stride().1 / R::LEN);
    let lines = R::all(table).chunks_exact(parts * tables::<R::Real>(K));
    let (count, (state, others)) =
        (lines.len() * parts, R::all_mut(step.operands.numbers_mut()).split_at_mut(2 * stride));
    let mut buffers = [&others[..0]; K];
    for age in 0..K {
        buffers[age] = &others[(usize::from(step.forces[age]) - 2) * stride..][..count];
    }
    let ((u, v), stage) = (state.split_at_mut(stride), R::all_mut(step.stage.numbers_mut()));
    let (state, factors) = ([&mut u[..count], &mut v[..count]], const { difference_factors::<K>() });
    let mut has_diverged = R::of(0.0).less(R::of(0.0));
    for (line, rows) in lines.enumerate() {
        for part in 0..parts {
            let (at, live) = (line * parts + part, R::all(step.live)[part].greater(R::of(0.0)));
            let (mut forces, mut difference) = ([R::of(0.0); K], R::of(0.0));
            for age in 0..K {
                forces[age] = buffers[age][at];
            }
            for age in (1..K).rev() {
                difference = R::of(factors[age]).mul_add(forces[age] - forces[0], difference);
            }
            let (keep, old) = (rows[part], [state[0][at], state[1][at]]);
            let (mut new, mut predicted) = (old, [R::of(0.0); 2]);
            for field in 0..2 {
                let row = &rows[(1 + field * (2 + K)) * parts + part..];
                let mut sum = row[0].mul_add(old[0], row[parts] * old[1]);
                for age in (2..K).rev() {
                    let weight = row[(2 + age) * parts];
                    sum = weight.mul_add(forces[age] - forces[1], sum);
                    if step.predicts[field] {
                        predicted[field] = weight.mul_add(forces[age - 1] - forces[0], predicted[field]);
                    }
                }
                sum = row[3 * parts].mul_add(forces[1], sum);
                predicted[field] = row[3 * parts].mul_add(forces[0], predicted[field]);
                new[field] = keep.mul_add(old[field], row[2 * parts].mul_add(difference, sum));
                has_diverged = has_diverged | live & !new[field].abs().less(R::of(DIVERGED_SIZE));
                state[field][at] = select(live, new[field], old[field]);
            }
            for field in 0..2 {
                if step.predicts[field] {
                    let row = &rows[(1 + field * (2 + K)) * parts + part..];
                    let change = row[0].mul_add(new[0], row[parts].mul_add(new[1], predicted[field]));
                    stage[field * stride + at] = keep.mul_add(new[field], change);
                }
            }
        }
    }
    has_diverged.any()
}
