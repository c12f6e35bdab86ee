//! Reductions over the steps for many runs at once, with the same rounding as for a single run.

use crate::simd::{Real, autovectorised, math};

pub const LANES: usize = 16;

#[inline(always)]
fn padded<T: Real>(row: &[T]) -> [T; LANES] {
    let mut whole = [T::zero(); LANES];
    match row.len() {
        LANES => whole.copy_from_slice(row),
        // A CPU tile in f64 has 8 lanes.
        8 => whole[..8].copy_from_slice(row),
        length => whole[..length].copy_from_slice(row),
    }
    whole
}

/// The largest value of `of` in each lane. A NaN is kept.
pub fn largest<'a, T: Real>(rows: impl Iterator<Item = &'a [T]>, of: impl Fn(T) -> T) -> [f64; LANES] {
    let largest = autovectorised(
        #[inline(always)]
        || {
            let mut largest = [T::of(f64::NEG_INFINITY); LANES];
            for row in rows {
                let row = padded(row);
                for lane in 0..LANES {
                    largest[lane] = math::max(largest[lane], of(row[lane]));
                }
            }
            largest
        },
    );
    largest.map(T::wide)
}

/// Adds each sample to `totals` and its absolute value to `sizes`.
pub fn add<'a, T: Real>(
    rows: impl Iterator<Item = &'a [T]>,
    [mut totals, mut sizes]: [[f64; LANES]; 2],
) -> [[f64; LANES]; 2] {
    autovectorised(
        #[inline(always)]
        || {
            for row in rows {
                let row = padded(row);
                for lane in 0..LANES {
                    (totals[lane], sizes[lane]) =
                        (totals[lane] + row[lane].wide(), sizes[lane] + row[lane].wide().abs());
                }
            }
            [totals, sizes]
        },
    )
}
