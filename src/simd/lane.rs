//! The traits that kernels are written against: arithmetic on one number for each run.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use bytemuck::Pod;

use super::Real;

/// One truth value for each lane.
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    fn any(self) -> bool;
}

impl Mask for bool {
    #[inline(always)]
    fn any(self) -> bool {
        self
    }
}

/// One number for each lane. `f32` and `f64` are the plain case, with a single lane.
pub trait Lane:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    type Real: Real;
    type Mask: Mask;

    fn splat(value: Self::Real) -> Self;
    /// `self * factor + addend`, rounded once.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn sqrt(self) -> Self;

    // All comparisons are false for a NaN.
    fn less(self, other: Self) -> Self::Mask;
    fn less_or_equal(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// Both keep a NaN in `self`. The bound is a number other than 0.
    fn at_most(self, bound: Self) -> Self;
    fn at_least(self, bound: Self) -> Self;

    fn and_bits(self, other: Self) -> Self;
    fn or_bits(self, other: Self) -> Self;
    fn xor_bits(self, other: Self) -> Self;
    /// Shifts the lowest bits up into the exponent field.
    fn shift_to_exponent(self) -> Self;
    /// Shifts the exponent field down to the lowest bits.
    fn shift_from_exponent(self) -> Self;
    /// Shifts the lowest bit up into the sign.
    fn shift_to_sign(self) -> Self;

    /// A constant, rounded to this precision.
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(Self::Real::narrowed(value))
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self::Mask {
        other.less(self)
    }

    #[inline(always)]
    fn is_nan(self) -> Self::Mask {
        !self.equal(self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.and_bits(Self::splat(Self::Real::SIZE_BITS))
    }

    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        self.abs().or_bits(sign.and_bits(Self::of(-0.0)))
    }

    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self::of(1.0) / self
    }
}

#[inline(always)]
pub fn select<L: Lane>(mask: L::Mask, yes: L, no: L) -> L {
    L::select(mask, yes, no)
}

/// Lanes that lie side by side in memory, with no alignment beyond that of one number.
pub trait Vector: Lane + Pod {
    const LEN: usize = size_of::<Self>() / size_of::<Self::Real>();

    /// As many whole vectors as the numbers hold.
    #[inline(always)]
    fn all(numbers: &[Self::Real]) -> &[Self] {
        bytemuck::cast_slice(&numbers[..numbers.len() / Self::LEN * Self::LEN])
    }

    #[inline(always)]
    fn all_mut(numbers: &mut [Self::Real]) -> &mut [Self] {
        let whole = numbers.len() / Self::LEN * Self::LEN;
        bytemuck::cast_slice_mut(&mut numbers[..whole])
    }
}

impl<V: Lane + Pod> Vector for V {}

/// One vector register of an instruction set.
pub trait Register: Vector {
    /// The registers that fill a cache line.
    type Line: Vector<Real = Self::Real>;
    /// How many lines of sums the set has registers for, beside the operands of a product.
    const LINES_OF_SUMS: usize;
}
