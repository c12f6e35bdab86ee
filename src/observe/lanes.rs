//! Reductions over the steps for many runs at once. They round as those for one run do.

use crate::simd::{Real, autovectorised, math};

pub const LANES: usize = 16;

#[inline(always)]
fn padded<T: Real>(row: &[T]) -> [T; LANES] {
    let mut whole = [T::zero(); LANES];
    match row.len() {
        LANES => whole.copy_from_slice(row),
        // A tile in f64.
        8 => whole[..8].copy_from_slice(row),
        length => whole[..length].copy_from_slice(row),
    }
    whole
}

/// It keeps a NaN.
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

/// Adds the samples to the totals, and their sizes to the sizes.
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
