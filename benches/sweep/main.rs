//! Times the transform, the phi blocks and whole sweeps of the damping map on every path.
//!
//! `cargo bench` runs every part, and `cargo bench -- scaling` one of `kernels`, `scaling` and `naive`.

mod faer_products;
mod naive;

use std::time::{Duration, Instant};

use wavesweep::bench::measure;
use wavesweep::internals::{Routine, time_routine};
use wavesweep::{Backend, Error, Options, Precision, Study};

const MAP: &str = include_str!("../../examples/damping-map.toml");
const POINTS: usize = 200;
/// Two products of half the size.
const FOLDED_FLOPS: f64 = (POINTS * POINTS) as f64;

fn on(backend: Backend, precision: Precision) -> Options {
    let mut options = Options::default();
    (options.backend, options.precision, options.force) = (backend, precision, true);
    options
}

fn gflops(time_a_run: Duration) -> f64 {
    FOLDED_FLOPS / time_a_run.as_secs_f64() / 1e9
}

/// The time of a whole sweep, with its set-up, audit and output.
fn sweep_seconds(study: &Study, options: &Options) -> Result<f64, Error> {
    let (folder, start) = (tempfile::tempdir().expect("a scratch folder can be made"), Instant::now());
    wavesweep::run(study, &folder, options)?;
    Ok(start.elapsed().as_secs_f64())
}

fn time_path(options: &Options, peak: f64) -> Result<String, Error> {
    // A software adapter would take minutes over the whole map.
    let is_slow =
        wavesweep::check(&Study::from_toml(MAP)?, options)?.adapter.is_some_and(|adapter| adapter.is_software);
    let study = Study::from_toml_with(MAP, if is_slow { &["parameters.beta.count=8"] } else { &[] })?;
    let speed = measure(&study, options, &[study.runs()])?.speeds.remove(0);
    let transform = gflops(time_routine(&study, options, Routine::Transform)?);
    let blocks = POINTS as f64 / time_routine(&study, options, Routine::Blocks)?.as_secs_f64() / 1e6;
    let seconds = sweep_seconds(&study, options)?;
    let (runs, sweep) = (study.runs() as f64 / seconds, speed.flops / seconds / 1e9);
    let share = |gflops: f64| format!("{gflops:.1} GFLOP/s ({:.0}% of peak)", 100.0 * gflops / peak);
    Ok(format!(
        "transform {}; blocks {blocks:.1} M modes/s; sweep {runs:.0} runs/s, {}",
        share(transform),
        share(sweep)
    ))
}

fn kernels() -> Result<(), Error> {
    let (single, double) = (faer_products::peak::<f32>(), faer_products::peak::<f64>());
    println!("peak of a large product in faer: {single:.0} GFLOP/s in f32, {double:.0} in f64");
    for (name, backend) in [("cpu", Backend::Cpu), ("gpu", Backend::Gpu)] {
        for (precision, peak) in [(Precision::F32, single), (Precision::F64, double)] {
            let figures =
                time_path(&on(backend, precision), peak).unwrap_or_else(|error| format!("not timed. {error}"));
            println!("{name} {precision}: {figures}");
        }
    }
    let mut alone = on(Backend::Cpu, Precision::F32);
    alone.threads = Some(1);
    let ours = gflops(time_routine(&Study::from_toml(MAP)?, &alone, Routine::Transform)?);
    let faer = [16, 64].map(|runs| gflops(faer_products::folded_transform(POINTS, runs)));
    println!("one thread, f32: transform {ours:.0} GFLOP/s; folded through faer {faer:.0?} on 16 and 64 runs");
    Ok(())
}

fn scaling() -> Result<(), Error> {
    let options = on(Backend::Cpu, Precision::F32);
    let run_step = |points: usize| {
        let study = Study::from_toml_with(MAP, &[&format!("model.points={points}")])?;
        measure(&study, &options, &[256])
            .map(|benchmark| benchmark.speeds[0].time().as_secs_f64() / benchmark.speeds[0].steps as f64)
    };
    for points in [16, 64, 256, 511, 1020, 2047, 4000, 16_383] {
        let (base, cost) = (run_step(POINTS)?, run_step(points)?);
        println!("{points} points: {:.2} us a run-step, {:.2} times that of {POINTS}", 1e6 * cost, cost / base);
    }
    for (backend, steps) in [(Backend::Cpu, 320), (Backend::Gpu, 16)] {
        let seconds = |rows: u32| {
            let changes = [format!("parameters.beta.count={rows}"), format!("time.steps={steps}")];
            sweep_seconds(&Study::from_toml_with(MAP, &[&changes[0], &changes[1]])?, &on(backend, Precision::F32))
        };
        let (_, few, many) = (seconds(1)?, seconds(8)?, seconds(80)?);
        println!(
            "{backend:?}: 512 runs of {steps} steps in {few:.2} s, 5120 in {many:.2} s, {:.1} times as long",
            many / few
        );
    }
    Ok(())
}

fn against_naive() -> Result<(), Error> {
    let study = Study::from_toml(MAP)?;
    let ours = time_routine(&study, &on(Backend::Gpu, Precision::F32), Routine::Transform)? * study.runs() as u32;
    let naive = naive::product(POINTS as u32, study.runs() as u32);
    println!(
        "200 x 200 by 4096: transform shader {ours:.1?}, naive {naive:.1?}, {:.1} times",
        naive.div_duration_f64(ours)
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let parts = [("kernels", kernels as fn() -> _), ("scaling", scaling), ("naive", against_naive)];
    parts.into_iter().filter(|(name, _)| name.contains(&wanted)).try_for_each(|(_, part)| part())
}
