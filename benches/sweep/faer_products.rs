//! What a general matrix library makes of this machine.

use std::hint::black_box;
use std::time::{Duration, Instant};

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::traits::math_utils::from_f64;
use faer::{Accum, Mat, Par};

/// The best time of a product of `rows` x `size` and `size` x `size`.
fn product<T: ComplexField>(rows: usize, size: usize, repeats: u32, threads: Par) -> Duration {
    let entry = |row: usize, column: usize| from_f64::<T>(((row + 3 * column) as f64).sin());
    let (left, right, mut out) =
        (Mat::from_fn(rows, size, entry), Mat::from_fn(size, size, entry), Mat::zeros(rows, size));
    let round = |_| {
        let start = Instant::now();
        (0..repeats).for_each(|_| matmul(black_box(&mut out), Accum::Replace, &left, &right, from_f64(1.0), threads));
        start.elapsed() / repeats
    };
    (0..10).map(round).min().unwrap_or_default()
}

/// In GFLOP/s, on all cores.
pub fn peak<T: ComplexField>() -> f64 {
    2.0 * 1536f64.powi(3) / product::<T>(1536, 1536, 1, Par::rayon(0)).as_secs_f64() / 1e9
}

/// The time a run of the two products of a folded transform, on one thread and without the folding itself.
pub fn folded_transform(points: usize, runs: usize) -> Duration {
    2 * product::<f32>(runs, points / 2, 1000, Par::Seq) / runs as u32
}
