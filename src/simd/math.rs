//! Elementary functions on lanes, without branches or calls.
//!
//! `shaders/math.wgsl` has the same for the GPU. A NaN argument always gives NaN.

use std::f64::consts::{FRAC_1_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};
use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

use super::{Lane, Real, select, series};

/// What `f64` rounds off pi and ln 2.
pub const PI_REST: f64 = 1.2246467991473532e-16;
pub const LN_2_REST: f64 = 2.3190468138462996e-17;

#[inline(always)]
fn rounder<L: Lane>() -> L {
    L::splat(L::Real::ROUNDER)
}

/// The nearest whole number, for an argument well below the rounder.
#[inline(always)]
fn round<L: Lane>(x: L) -> L {
    x + rounder() - rounder()
}

/// Two to the power of a whole number within the normal exponents.
#[inline(always)]
fn power_of_two<L: Lane>(exponent: L) -> L {
    (exponent + L::splat(L::Real::ROUNDER + L::Real::BIAS)).shift_to_exponent()
}

/// The exponent, and the mantissa in [1, 2), of a positive normal number.
#[inline(always)]
fn exponent_and_mantissa<L: Lane>(x: L) -> (L, L) {
    let exponent = x.shift_from_exponent().or_bits(rounder()) - L::splat(L::Real::ROUNDER + L::Real::BIAS);
    (exponent, x.and_bits(L::splat(L::Real::FRACTION_BITS)).or_bits(L::of(1.0)))
}

#[inline(always)]
fn clamp<L: Lane>(x: L, bound: f64) -> L {
    x.at_most(L::of(bound)).at_least(L::of(-bound))
}

/// x - count * (unit + rest), with the unit held to twice the precision of the lanes.
#[inline(always)]
fn subtract_multiple<L: Lane>(x: L, count: L, unit: f64, rest: f64) -> L {
    let low = unit - L::Real::narrowed(unit).wide() + rest;
    count.mul_add(L::of(-low), count.mul_add(L::of(-unit), x))
}

/// The angle less its nearest multiple of pi, and a sign bit that is set if that multiple is odd.
#[inline(always)]
fn reduce_angle<L: Lane>(x: L) -> (L, L) {
    let rounded = x.mul_add(L::of(FRAC_1_PI), rounder());
    // An angle too large to have any phase left still gives a value in [-1, 1].
    (clamp(subtract_multiple(x, rounded - rounder(), PI, PI_REST), 2.0), rounded.shift_to_sign())
}

#[inline(always)]
pub fn floor<L: Lane>(x: L) -> L {
    // From this size on, every number is whole.
    let whole = L::splat(L::Real::EPSILON.recip());
    let nearest = (x.abs() + whole - whole).copysign(x);
    select(x.abs().less(whole), select(nearest.greater(x), nearest - L::of(1.0), nearest), x)
}

#[inline(always)]
pub fn sin<L: Lane>(x: L) -> L {
    let (r, sign) = reduce_angle(x);
    (r * series::SINE.at(r * r)).xor_bits(sign)
}

#[inline(always)]
pub fn cos<L: Lane>(x: L) -> L {
    let (r, sign) = reduce_angle(x);
    series::COSINE.at(r * r).xor_bits(sign)
}

#[inline(always)]
pub fn tan<L: Lane>(x: L) -> L {
    let (r, _) = reduce_angle(x);
    // The sine of the complement keeps its digits near a pole, where the cosine series does not.
    let complement = -subtract_multiple(r.abs(), L::of(0.5), PI, PI_REST);
    r * series::SINE.at(r * r) / (complement * series::SINE.at(complement * complement))
}

/// Beyond this, exp overflows or underflows: in f32, and in f64.
pub const EXP_BOUND: [f64; 2] = [120.0, 800.0];

/// exp(x) and exp(x) - 1.
#[inline(always)]
pub fn exp_and_expm1<L: Lane>(x: L) -> (L, L) {
    let x = clamp(x, EXP_BOUND[usize::from(L::Real::DOUBLE)]);
    let count = round(x * L::of(LOG2_E));
    let r = subtract_multiple(x, count, LN_2, LN_2_REST);
    let small = r * series::PHI_1.at(r);
    // Scaling in two halves overflows and underflows where the true value does.
    let half = round(count * L::of(0.5));
    let exp = (L::of(1.0) + small) * power_of_two(half) * power_of_two(count - half);
    (exp, select(count.equal(L::of(0.0)), small, exp - L::of(1.0)))
}

#[inline(always)]
pub fn exp<L: Lane>(x: L) -> L {
    exp_and_expm1(x).0
}

#[inline(always)]
pub fn log<L: Lane>(x: L) -> L {
    let (zero, one) = (L::of(0.0), L::of(1.0));
    let subnormal = x.less(L::splat(L::Real::MIN_POSITIVE));
    let (exponent, mantissa) = exponent_and_mantissa(select(subnormal, x * power_of_two(L::of(64.0)), x));
    let large = mantissa.greater(L::of(SQRT_2));
    let mantissa = select(large, mantissa * L::of(0.5), mantissa);
    let exponent = exponent + select(large, one, zero) - select(subnormal, L::of(64.0), zero);
    let s = (mantissa - one) / (mantissa + one);
    let log = exponent.mul_add(L::of(LN_2), (s + s) * series::ATANH.at(s * s));
    let outside = select(x.equal(zero), L::of(f64::NEG_INFINITY), L::of(f64::NAN));
    select(x.greater(zero), select(x.less(L::of(f64::INFINITY)), log, x), outside)
}

#[inline(always)]
pub fn pow<L: Lane>(base: L, exponent: L) -> L {
    let size = exp(exponent * log(base.abs()));
    let half = exponent * L::of(0.5);
    let signed = select(floor(half).equal(half), size, -size);
    let of_negative = select(floor(exponent).equal(exponent), signed, L::of(f64::NAN));
    select(exponent.equal(L::of(0.0)), L::of(1.0), select(base.less(L::of(0.0)), of_negative, size))
}

#[inline(always)]
pub fn sinh<L: Lane>(x: L) -> L {
    let (exp, less_one) = exp_and_expm1(x.abs());
    (less_one * (L::of(1.0) + exp.recip()) * L::of(0.5)).copysign(x)
}

#[inline(always)]
pub fn cosh<L: Lane>(x: L) -> L {
    let exp = exp(x.abs());
    (exp + exp.recip()) * L::of(0.5)
}

#[inline(always)]
pub fn tanh<L: Lane>(x: L) -> L {
    let (_, less_one) = exp_and_expm1(L::of(-2.0) * x.abs());
    (less_one / (less_one + L::of(2.0))).copysign(x)
}

#[inline(always)]
pub fn sech<L: Lane>(x: L) -> L {
    let exp = exp(-x.abs());
    (exp + exp) / exp.mul_add(exp, L::of(1.0))
}

/// The angle of a point in the first quadrant.
#[inline(always)]
fn angle<L: Lane>(rise: L, run: L) -> L {
    let steep = rise.greater(run);
    let (low, high) = (select(steep, run, rise), select(steep, rise, run));
    let turned = low.greater(high * L::of(SQRT_2 - 1.0));
    let s = select(turned, low - high, low) / select(turned, low + high, high);
    let flat = s.mul_add(series::ATAN.at(s * s), select(turned, L::of(FRAC_PI_4), L::of(0.0)));
    select(steep, L::of(FRAC_PI_2) - flat, flat)
}

#[inline(always)]
pub fn atan<L: Lane>(x: L) -> L {
    angle(x.abs(), L::of(1.0)).copysign(x)
}

#[inline(always)]
pub fn asin<L: Lane>(x: L) -> L {
    angle(x.abs(), ((L::of(1.0) - x) * (L::of(1.0) + x)).sqrt()).copysign(x)
}

#[inline(always)]
pub fn acos<L: Lane>(x: L) -> L {
    L::of(2.0) * angle((L::of(1.0) - x).sqrt(), (L::of(1.0) + x).sqrt())
}

#[inline(always)]
pub fn atan2<L: Lane>(rise: L, run: L) -> L {
    let zero = L::of(0.0);
    let acute = select(rise.equal(zero) & run.equal(zero), zero, angle(rise.abs(), run.abs()));
    select(run.less(zero), L::of(PI) - acute, acute).copysign(rise)
}

#[inline(always)]
pub fn log10<L: Lane>(x: L) -> L {
    log(x) * L::of(LOG10_E)
}

#[inline(always)]
pub fn log2<L: Lane>(x: L) -> L {
    log(x) * L::of(LOG2_E)
}

/// Below this, an inverse hyperbolic function takes the series, since its logarithm would be of a number near 1.
pub const NEAR_ZERO: f64 = 0.17;
/// Above this, sqrt(x^2 + 1) rounds to x.
pub const FAR_FROM_ZERO: f64 = 1e9;

#[inline(always)]
pub fn atanh<L: Lane>(x: L) -> L {
    let by_log = L::of(0.5) * log((L::of(1.0) + x) / (L::of(1.0) - x));
    select(x.abs().less(L::of(NEAR_ZERO)), x * series::ATANH.at(x * x), by_log)
}

#[inline(always)]
pub fn asinh<L: Lane>(x: L) -> L {
    let (size, one) = (x.abs(), L::of(1.0));
    let root = select(size.greater(L::of(FAR_FROM_ZERO)), size, size.mul_add(size, one).sqrt());
    let tanh = size / root;
    // What rounding takes from the sum, which matters to a logarithm near 0.
    let excess = size + size * size / (one + root);
    let sum = select(size.less(one), one + excess, size + root);
    let lost = select(size.less(one), (excess - (sum - one)) / sum, L::of(0.0));
    select(size.less(L::of(NEAR_ZERO)), tanh * series::ATANH.at(tanh * tanh), log(sum) + lost).copysign(x)
}

#[inline(always)]
pub fn acosh<L: Lane>(x: L) -> L {
    asinh((x - L::of(1.0)).sqrt() * (x + L::of(1.0)).sqrt())
}

/// exp(-1/4), whose powers n^2 are the weights of the rule below, and how many terms the rule has in f32 and in f64.
pub const ERF_DECAY: f64 = 0.778_800_783_071_404_9;
pub const ERF_TERMS: [u32; 2] = [8, 12];
/// Beyond this, erf rounds to 1.
pub const ERF_BOUND: f64 = 7.0;

/// From 1 on, erfc is the trapezoidal rule with step 1/2 on its integral over the line, less the term of its pole.
#[inline(always)]
pub fn erf<L: Lane>(x: L) -> L {
    let (size, one) = (clamp(x, ERF_BOUND).abs(), L::of(1.0));
    let square = size * size;
    let (mut sum, mut weight, mut ratio) = (L::of(0.5) / square, 1.0, ERF_DECAY);
    for n in 1..=ERF_TERMS[usize::from(L::Real::DOUBLE)] {
        (weight, ratio) = (weight * ratio, ratio * ERF_DECAY * ERF_DECAY);
        sum = sum + L::of(weight) / (square + L::of(f64::from(n * n) / 4.0));
    }
    let erfc = size / L::of(PI) * exp(-square) * sum - L::of(2.0) / (exp(L::of(4.0 * PI) * size) - one);
    select(size.less(one), L::of(FRAC_2_SQRT_PI) * size * series::ERF.at(square), one - erfc).copysign(x)
}

#[inline(always)]
pub fn sign<L: Lane>(x: L) -> L {
    select(x.greater(L::of(0.0)), L::of(1.0), select(x.less(L::of(0.0)), L::of(-1.0), x))
}

#[inline(always)]
pub fn min<L: Lane>(a: L, b: L) -> L {
    select(a.less(b) | a.is_nan(), a, b)
}

#[inline(always)]
pub fn max<L: Lane>(a: L, b: L) -> L {
    select(a.greater(b) | a.is_nan(), a, b)
}

/// For a base that is positive and normal. The result stays normal too. It is about twice as quick as [`pow`].
#[inline(always)]
pub fn pow_of_positive<L: Lane>(base: L, exponent: L) -> L {
    let (twos, mantissa) = exponent_and_mantissa(base);
    let s = (mantissa - L::of(SQRT_2)) / (mantissa + L::of(SQRT_2));
    let log = (twos + L::of(0.5)).mul_add(L::of(LN_2), (s + s) * series::ATANH.at(s * s));
    let x = clamp(exponent * log, if L::Real::DOUBLE { 700.0 } else { 85.0 });
    let count = x.mul_add(L::of(LOG2_E), rounder()) - rounder();
    let r = subtract_multiple(x, count, LN_2, LN_2_REST);
    r.mul_add(series::PHI_1.at(r), L::of(1.0)) * power_of_two(count)
}
