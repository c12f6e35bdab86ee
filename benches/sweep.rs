//! Times the transform, the phi blocks and a whole sweep of the damping map on every path.
//!
//! `cargo bench` runs all of them, and `cargo bench -- cpu` or `-- gpu` one path.

use std::hint::black_box;
use std::time::{Duration, Instant};

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, Mat, Par};
use wavesweep::internals::{Kernel, time_kernel};
use wavesweep::{Backend, Error, Options, Precision, Study};

const MAP: &str = include_str!("../examples/damping-map.toml");
const POINTS: usize = 200;
/// Two products of half the size.
const FOLDED_FLOPS: f64 = (POINTS * POINTS) as f64;

fn gflops(time_a_run: Duration) -> f64 {
    FOLDED_FLOPS / time_a_run.as_secs_f64() / 1e9
}

fn time_path(name: &str, backend: Backend, precision: Precision) -> Result<(), Error> {
    let mut options = Options::default();
    (options.backend, options.precision, options.force) = (backend, precision, true);
    // A software adapter would take minutes over the whole map.
    let is_slow =
        wavesweep::check(&Study::from_toml(MAP)?, &options)?.adapter.is_some_and(|adapter| adapter.is_software);
    let study = Study::from_toml_with(MAP, if is_slow { &["parameters.beta.count=8"] } else { &[] })?;
    let transform = gflops(time_kernel(&study, &options, Kernel::Transform)?);
    let blocks = POINTS as f64 / time_kernel(&study, &options, Kernel::Blocks)?.as_secs_f64() / 1e6;
    let (folder, start) = (tempfile::tempdir().expect("a scratch folder can be made"), Instant::now());
    wavesweep::run(&study, &folder, &options)?;
    let sweep = study.runs() as f64 / start.elapsed().as_secs_f64();
    println!("{name} {precision}  {transform:8.1} GFLOP/s  {blocks:8.1} M modes/s  {sweep:8.1} runs/s");
    Ok(())
}

/// The products of the folded transform through faer on one thread, without the folding itself.
fn faer_gflops<T: ComplexField>(lanes: usize) -> f64 {
    let entry = |row: usize, column: usize| faer::traits::math_utils::from_f64::<T>(((row + 3 * column) as f64).sin());
    let matrices = [0, 1].map(|_| Mat::from_fn(POINTS / 2, POINTS / 2, entry));
    let (input, mut out) = (Mat::from_fn(lanes, POINTS / 2, entry), Mat::zeros(lanes, POINTS / 2));
    let mut round = || {
        let start = Instant::now();
        for matrix in matrices.iter().cycle().take(2000) {
            matmul(black_box(&mut out), Accum::Replace, &input, matrix, T::one_impl(), Par::Seq);
        }
        start.elapsed() / (1000 * lanes as u32)
    };
    gflops((0..5).map(|_| round()).min().unwrap_or_default())
}

fn compare_with_faer(precision: Precision, faer: fn(usize) -> f64) -> Result<(), Error> {
    let mut options = Options::default();
    (options.backend, options.precision, options.threads) = (Backend::Cpu, precision, Some(1));
    let ours = gflops(time_kernel(&Study::from_toml(MAP)?, &options, Kernel::Transform)?);
    let [tile, wide] = [16, 64].map(faer);
    println!("one thread, {precision}: {ours:.1} GFLOP/s; faer {tile:.1} on 16 runs and {wide:.1} on 64");
    Ok(())
}

fn main() -> Result<(), Error> {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    println!("path            transform              blocks      whole sweep");
    for (name, backend) in [("cpu", Backend::Cpu), ("gpu", Backend::Gpu)] {
        for precision in [Precision::F32, Precision::F64].into_iter().filter(|_| name.contains(&wanted)) {
            if let Err(error) = time_path(name, backend, precision) {
                println!("{name} {precision} was not timed. {error}");
            }
        }
    }
    if "cpu".contains(&wanted) {
        compare_with_faer(Precision::F32, faer_gflops::<f32>)?;
        compare_with_faer(Precision::F64, faer_gflops::<f64>)?;
    }
    Ok(())
}
