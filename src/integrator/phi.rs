//! The phi functions of a real 2x2 matrix Z, free of the cancellation in their closed forms.
//!
//! Any function of Z is a I + b Z, where the slope b is its divided difference over the two
//! eigenvalues. Since Z phi_k = phi_(k-1) - I/(k-1)!, the slopes alone give the second column of
//! every phi_k. Three regimes cover all Z. `shaders/phi.wgsl` does the same on the GPU.

use crate::simd::math::{cos, exp, exp_and_expm1, sin};
use crate::simd::series::{PHI_5, PHI_8, Series};
use crate::simd::{Lane, Mask, select};

/// The series is used for eigenvalues up to this magnitude. Beyond it, dividing by Z to climb the orders is stable.
pub const SERIES_RADIUS: f64 = 2.0;
/// The number of phi functions, phi_0 to phi_5, that all schemes but the high-order one need.
pub const ORDERS: usize = 6;
pub const MAX_ORDERS: usize = 9;
/// phi_k(0), for all orders but the last.
pub const AT_ZERO: [f64; MAX_ORDERS - 1] =
    [1.0, 1.0, 1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];

/// The series of the highest phi function among the first `orders`.
#[inline(always)]
pub const fn highest(orders: usize) -> &'static Series {
    if orders == ORDERS { &PHI_5 } else { &PHI_8 }
}

/// `weight * phi_order(abscissa * h * G)`, as (weight, order, abscissa).
pub type PhiTerm = (f64, usize, f64);

#[derive(Clone, Copy)]
pub struct Phi<L, const N: usize> {
    /// The diagonal of exp(Z).
    pub diagonal: [L; 2],
    /// The diagonal of exp(Z) - I, to full precision where it is small.
    pub change: [L; 2],
    pub slopes: [L; N],
}

/// The phi functions of Z, given row by row. A regime that any lane needs is computed for all, and selected where it
/// holds.
#[inline(always)]
pub fn phi<L: Lane<Real = f64>, const N: usize>([z11, z12, z21, z22]: [L; 4]) -> Phi<L, N> {
    let (zero, half, radius) = (L::of(0.0), L::of(0.5), L::of(SERIES_RADIUS));
    let (mean, half_difference, coupling) = (half * (z11 + z22), half * (z11 - z22), z12 * z21);
    let determinant = z11.mul_add(z22, -coupling);
    let discriminant = half_difference.mul_add(half_difference, coupling);
    let (root, oscillates) = (discriminant.abs().sqrt(), discriminant.less(zero));
    let small = oscillates & determinant.less_or_equal(radius * radius)
        | !oscillates & (mean.abs() + root).less_or_equal(radius);
    let mut phi = Phi { diagonal: [zero; 2], change: [zero; 2], slopes: [zero; N] };
    if small.any() {
        phi = small_roots([z11, z22], determinant);
    }
    if (!small & oscillates).any() {
        phi.replace(!small & oscillates, complex_roots(mean, half_difference, determinant, root));
    }
    if (!small & !oscillates).any() {
        phi.replace(!small & !oscillates, real_roots([z11, z22], half_difference, coupling, root));
    }
    phi
}

impl<L: Lane, const N: usize> Phi<L, N> {
    #[inline(always)]
    fn replace(&mut self, mask: L::Mask, new: Self) {
        for row in 0..2 {
            self.diagonal[row] = select(mask, new.diagonal[row], self.diagonal[row]);
            self.change[row] = select(mask, new.change[row], self.change[row]);
        }
        for order in 0..N {
            self.slopes[order] = select(mask, new.slopes[order], self.slopes[order]);
        }
    }
}

/// Horner's rule on a I + b Z gives the highest order, and its last steps give the lower ones.
#[inline(always)]
fn small_roots<L: Lane, const N: usize>([z11, z22]: [L; 2], determinant: L) -> Phi<L, N> {
    let (trace, zero, one) = (z11 + z22, L::of(0.0), L::of(1.0));
    let (mut a, mut b, mut slopes) = (zero, zero, [zero; N]);
    for &term in highest(N).terms(true).iter().rev() {
        (a, b) = (b.mul_add(-determinant, L::of(term)), b.mul_add(trace, a));
    }
    for order in (1..N).rev() {
        slopes[order] = b;
        let term = if order > 1 { AT_ZERO[order - 1] } else { 0.0 };
        (a, b) = (b.mul_add(-determinant, L::of(term)), b.mul_add(trace, a));
    }
    slopes[0] = b;
    let change = [b.mul_add(z11, a), b.mul_add(z22, a)];
    Phi { diagonal: [one + change[0], one + change[1]], change, slopes }
}

/// Both roots are large, so dividing by Z to climb the orders is stable.
#[inline(always)]
fn complex_roots<L: Lane, const N: usize>(mean: L, half_difference: L, determinant: L, frequency: L) -> Phi<L, N> {
    let (decay, inverse, one) = (exp(mean), determinant.recip(), L::of(1.0));
    let (centre, slope) = (decay * cos(frequency), decay * sin(frequency) / frequency);
    let (mut a, mut slopes) = (slope.mul_add(-mean, centre), [slope; N]);
    for order in 1..N {
        slopes[order] = (L::of(AT_ZERO[order - 1]) - a) * inverse;
        a = slopes[order].mul_add(L::of(-2.0) * mean, slopes[order - 1]);
    }
    let diagonal = [slope.mul_add(half_difference, centre), slope.mul_add(-half_difference, centre)];
    Phi { diagonal, change: [diagonal[0] - one, diagonal[1] - one], slopes }
}

/// Each root is found as a shift of the nearer diagonal entry, so the slow one keeps its digits
/// under any damping. The orders are climbed by dividing by the fast one.
#[inline(always)]
fn real_roots<L: Lane, const N: usize>([z11, z22]: [L; 2], half_difference: L, coupling: L, half_gap: L) -> Phi<L, N> {
    let (zero, minus_gap) = (L::of(0.0), L::of(-2.0) * half_gap);
    let distance = half_difference + half_gap.copysign(half_difference);
    let shift = select(distance.equal(zero), zero, coupling / distance);
    let roots = [z11 + shift, z22 - shift];
    let (first, second) = (exp_and_expm1(roots[0]), exp_and_expm1(roots[1]));
    let sinhc = select(half_gap.equal(zero), L::of(1.0), exp_and_expm1(minus_gap).1 / minus_gap);
    let slope = select(roots[0].greater(roots[1]), first.0, second.0) * sinhc;

    let first_is_slow = roots[0].abs().less(roots[1].abs());
    let slow = scalar_phis::<L, N>(select(first_is_slow, roots[0], roots[1]), select(first_is_slow, first.1, second.1));
    let inverse = select(first_is_slow, roots[1], roots[0]).recip();
    let mut slopes = [slope; N];
    for order in 1..N {
        slopes[order] = (slopes[order - 1] - slow[order]) * inverse;
    }
    Phi {
        diagonal: [slope.mul_add(-shift, first.0), slope.mul_add(shift, second.0)],
        change: [slope.mul_add(-shift, first.1), slope.mul_add(shift, second.1)],
        slopes,
    }
}

/// The phi functions of a number, with phi_0 - 1 in place of phi_0.
#[inline(always)]
fn scalar_phis<L: Lane, const N: usize>(z: L, expm1: L) -> [L; N] {
    let (mut by_series, mut phis) = ([highest(N).at(z); N], [expm1; N]);
    for order in (1..N - 1).rev() {
        by_series[order] = by_series[order + 1].mul_add(z, L::of(AT_ZERO[order]));
    }
    let (small, inverse) = (z.abs().less_or_equal(L::of(SERIES_RADIUS)), z.recip());
    for order in 1..N {
        let above_constant = if order == 1 { expm1 } else { phis[order - 1] - L::of(AT_ZERO[order - 1]) };
        phis[order] = select(small, by_series[order], above_constant * inverse);
    }
    phis
}
