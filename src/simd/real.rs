//! What the kernels need of `f32` and `f64`.

use bytemuck::Pod;
use num_traits::Float;
use realfft::FftNum;

pub trait Real: Float + FftNum + Pod + Default {
    const DOUBLE: bool = size_of::<Self>() == 8;
    /// How many fill a cache line, which is how many runs the CPU path steps together.
    const LINE: usize = 64 / size_of::<Self>();
    /// Adding this rounds a smaller number to a whole one and leaves it in the low bits.
    const ROUNDER: Self;

    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    /// Two to the power of `self`, which is a whole number within the normal exponents.
    fn power_of_two(self) -> Self;
    /// The exponent, and the mantissa in [1, 2), of a positive normal number.
    fn exponent_and_mantissa(self) -> (Self, Self);
    /// `self`, negated if `rounded` (a number with [`Real::ROUNDER`] added) is odd.
    fn negated_if_odd(self, rounded: Self) -> Self;
}

macro_rules! real {
    ($float:ty, $bits:ty, $fraction:expr, $bias:expr) => {
        impl Real for $float {
            const ROUNDER: Self = (3u64 << ($fraction - 1)) as $float;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $float
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn power_of_two(self) -> Self {
                Self::from_bits((self + (Self::ROUNDER + $bias)).to_bits() << $fraction)
            }

            #[inline(always)]
            fn exponent_and_mantissa(self) -> (Self, Self) {
                let biased = Self::from_bits(self.to_bits() >> $fraction | Self::ROUNDER.to_bits());
                let fraction = self.to_bits() & ((1 << $fraction) - 1);
                (biased - (Self::ROUNDER + $bias), Self::from_bits(fraction | Self::to_bits(1.0)))
            }

            #[inline(always)]
            fn negated_if_odd(self, rounded: Self) -> Self {
                Self::from_bits(self.to_bits() ^ rounded.to_bits() << (<$bits>::BITS - 1))
            }
        }
    };
}

real!(f32, u32, 23, 127.0);
real!(f64, u64, 52, 1023.0);
