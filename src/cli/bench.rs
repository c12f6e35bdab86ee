//! `wavesweep bench`.

use std::path::PathBuf;

use crate::bench::{Benchmark, Speed, measure};
use crate::simd::InstructionSet;
use crate::{Backend, Error, Options, Precision, Study, adapters};
use clap::Args;
use serde_json::{Value, json};

use super::example::DAMPING_MAP;
use super::study_flags::StudyFlags;
use super::sweep_flags::PrecisionFlag;
use super::{bench_table, tell, warn};

const POINTS: [u32; 3] = [32, 200, 1000];
const RUNS: [u64; 3] = [16, 256, 4096];

#[derive(Args)]
pub struct Arguments {
    /// The study to time [default: the damping map at three sizes]
    study: Option<PathBuf>,
    /// Change a key of the study, as in `--set model.points=500`; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Only this adapter of `wavesweep devices` [default: all]
    #[arg(long, value_name = "NAME_OR_INDEX")]
    adapter: Option<String>,
    /// Only this precision [default: all]
    #[arg(long, value_enum)]
    precision: Option<PrecisionFlag>,
    /// Threads for the CPU path [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Try every kernel and tile of the shaders instead, and keep the fastest for later sweeps
    #[arg(long)]
    tune: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    fn studies(&self) -> Result<Vec<Study>, Error> {
        if let Some(path) = &self.study {
            return Ok(vec![StudyFlags { path: path.clone(), set: self.set.clone() }.read_and_warn()?]);
        }
        let is_one_size = self.tune || self.set.iter().any(|change| change.starts_with("model.points"));
        let of_size = |points: &u32| {
            let size = format!("model.points={points}");
            Study::from_toml_with(
                DAMPING_MAP,
                &Vec::from_iter([&size].into_iter().chain(&self.set).map(String::as_str)),
            )
        };
        POINTS[if is_one_size { 1..2 } else { 0..3 }].iter().map(of_size).collect()
    }

    fn path(&self, adapter: Option<String>, precision: Precision) -> Options {
        let backend = if adapter.is_some() { Backend::Gpu } else { Backend::Cpu };
        Options { backend, adapter, precision, threads: self.threads, ..Options::default() }
    }

    /// Each wanted precision that each wanted adapter has.
    fn gpu_paths(&self, study: &Study) -> Result<Vec<Options>, Error> {
        let (only, mut chosen) = (self.precision.map(Precision::from), adapters());
        if self.adapter.is_some() || self.tune || only == Some(Precision::F16) {
            // This says what is wrong if there is no such adapter.
            let mut options = self.path(self.adapter.clone(), only.unwrap_or_default());
            options.backend = Backend::Gpu;
            let named = crate::check(study, &options)?.adapters;
            chosen = if self.adapter.is_some() { named } else { chosen };
        }
        let mut paths = Vec::new();
        for adapter in chosen {
            let all = [Precision::F32, Precision::F64, Precision::F16].into_iter();
            let wanted =
                all.filter(|&precision| precision.suits(&adapter) && only.is_none_or(|only| only == precision));
            paths.extend(wanted.map(|precision| self.path(Some(adapter.index.to_string()), precision)));
        }
        Ok(paths)
    }
}

pub fn bench(arguments: &Arguments) -> Result<String, Error> {
    let studies = arguments.studies()?;
    let gpu_paths = arguments.gpu_paths(&studies[0])?;
    let mut report = json!({ "version": env!("CARGO_PKG_VERSION"), "system": format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH) });
    if arguments.tune {
        report["tunings"] = gpu_paths.iter().map(|path| tune_path(&studies[0], path)).collect::<Result<_, _>>()?;
    } else {
        report["results"] = compare(arguments, &studies, &gpu_paths)?.into();
    }
    Ok(if arguments.json { format!("{report:#}\n") } else { bench_table::describe(&report) })
}

fn name(path: &Options) -> String {
    format!("{} {}", path.adapter.as_ref().map_or("cpu".into(), |index| format!("gpu{index}")), path.precision)
}

#[cfg(not(feature = "gpu"))]
fn tune_path(_: &Study, _: &Options) -> Result<Value, Error> {
    unreachable!("without the GPU path there is no adapter")
}

#[cfg(feature = "gpu")]
fn tune_path(study: &Study, path: &Options) -> Result<Value, Error> {
    tell(&format!("tuning {}", name(path)));
    let (adapter, tuning) = (crate::check(study, path)?.adapter, crate::bench::tune(study, path)?);
    let trial = |(tile, speed): &(String, Option<f64>)| json!({ "tile": tile, "run_steps_a_second": speed });
    Ok(json!({
        "path": name(path),
        "adapter": adapter.map(|adapter| adapter.name),
        "trials": Vec::from_iter(tuning.trials.iter().map(trial)),
        "chosen": tuning.chosen,
        "cache": tuning.cache.display().to_string(),
    }))
}

/// The CPU path has no f16, so that is held against its f32.
fn on_cpu(precision: Precision) -> Precision {
    if precision == Precision::F64 { precision } else { Precision::F32 }
}

fn compare(arguments: &Arguments, studies: &[Study], gpu_paths: &[Options]) -> Result<Vec<Value>, Error> {
    let is_wanted = |precision: &Precision| arguments.precision.is_none_or(|only| on_cpu(only.into()) == *precision);
    let cpu_paths =
        [Precision::F32, Precision::F64].into_iter().filter(is_wanted).map(|precision| arguments.path(None, precision));
    // The widest set comes first, and is the one that the other rows are held against.
    let sets = InstructionSet::available();
    let on_each_set = |path: Options| sets.iter().map(move |&set| (path.clone(), set));
    let paths = Vec::from_iter(cpu_paths.flat_map(on_each_set).chain(gpu_paths.iter().map(|it| (it.clone(), sets[0]))));
    let mut rows = Vec::new();
    for (number, study) in studies.iter().enumerate() {
        let mut counts = Vec::from(RUNS.map(|runs| runs.min(study.runs())));
        counts.dedup();
        let mut measured = Vec::new();
        for (path, set) in &paths {
            let name = if *set == sets[0] { name(path) } else { format!("{} {}", name(path), set.key()) };
            tell(&format!("timing {name}, size {} of {}", number + 1, studies.len()));
            match set.during(|| measure(study, path, &counts)) {
                Ok(benchmark) => measured.push((name, benchmark)),
                Err(error) if path.adapter.is_some() => warn(&[format!("{name} is left out, because of this {error}")]),
                Err(error) => return Err(error),
            }
        }
        for size in 0..counts.len() {
            for (path, benchmark) in &measured {
                let cpu = measured.iter().find(|(_, cpu)| cpu.setup.precision == on_cpu(benchmark.setup.precision));
                rows.push(row(path, benchmark, &benchmark.speeds[size], cpu.map(|(_, cpu)| &cpu.speeds[size])));
            }
        }
    }
    Ok(rows)
}

fn row(path: &str, Benchmark { setup, warm_up, error, .. }: &Benchmark, speed: &Speed, cpu: Option<&Speed>) -> Value {
    let (seconds, adapter) = (speed.time().as_secs_f64(), setup.adapter.as_ref());
    json!({
        "path": path,
        "backend": if adapter.is_some() { "gpu" } else { "cpu" },
        "adapter": adapter.map(|adapter| &adapter.name),
        "driver": adapter.map(|adapter| format!("{}, {}", adapter.api, adapter.driver)),
        "software": adapter.map(|adapter| adapter.is_software),
        "precision": setup.precision.to_string(),
        "tuning": setup.tuning,
        "threads": setup.threads,
        "points": setup.points,
        "runs": speed.runs,
        "run_steps_a_second": speed.steps as f64 / seconds,
        "gflops": speed.flops / seconds / 1e9,
        "ratio_to_cpu": cpu.map(|cpu| cpu.time().as_secs_f64() / seconds),
        "error": error,
        "warm_up_seconds": warm_up.as_secs_f64(),
        "seconds": {
            "total": seconds,
            "setup": speed.setup.as_secs_f64(),
            "blocks": speed.blocks.as_secs_f64(),
            "transforms": speed.transforms.as_secs_f64(),
            "read_back": speed.read_back.as_secs_f64(),
        },
    })
}
