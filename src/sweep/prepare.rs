//! From a study and the options to an engine that can solve it.

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::tile_cache::tile_for;
use super::tolerance::Solver;
use super::{Backend, Options, Precision, Setup};
use crate::engine::cpu::Cpu;
use crate::engine::gpu::{Gpu, adapters, choose_adapter, hardware_adapter};
use crate::engine::{Engine, Problem};
use crate::error::{Error, Result};
use crate::simd::Real;
use crate::store::{Manifest, SweepAxis, Writer, disk_bytes};
use crate::study::Dtype;
use crate::{Adapter, Study};

const MOST_THREADS: usize = 1024;

pub struct Prepared<'a> {
    pub study: &'a Study,
    pub problem: Arc<Problem>,
    pub pool: Arc<ThreadPool>,
    /// They take the batches in turn.
    pub engines: Vec<Box<dyn Engine>>,
    pub solver: Solver<'a>,
    pub dtype: Dtype,
    pub setup: Setup,
}

impl<'a> Prepared<'a> {
    /// `tuning` asks for the tile that an earlier [`Setup`] named.
    pub fn new(study: &'a Study, options: &Options, tuning: Option<&str>) -> Result<Self> {
        Self::for_runs(study, options, tuning, study.runs())
    }

    /// For solving this many runs, whatever the study has.
    pub fn for_runs(study: &'a Study, options: &Options, tuning: Option<&str>, runs: u64) -> Result<Self> {
        check_options(options)?;
        let options =
            &Options { batch: Some(options.batch.unwrap_or(usize::MAX).min(runs as usize)), ..options.clone() };
        let problem = Arc::new(Problem::new(study)?);
        let pool =
            Arc::new(ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0)).build().map_err(|cause| {
                Error::failure(format!("cannot start threads: {cause}"), "ask for fewer with `--threads`")
            })?);
        let ((engine, adapter), computed) = match options.precision {
            Precision::F32 | Precision::F16 => (engine::<f32>(study, &problem, &pool, options, tuning)?, Dtype::F32),
            Precision::F64 => (engine::<f64>(study, &problem, &pool, options, tuning)?, Dtype::F64),
        };
        let dtype = study.output.dtype.unwrap_or(computed);
        let twin = (runs > engine.batch() as u64).then(|| engine.twin());
        let setup = Setup {
            runs: study.runs(),
            points: problem.basis.shape(),
            adapter,
            precision: options.precision,
            threads: pool.current_num_threads(),
            tuning: engine.tuning(),
            batch: engine.batch(),
            memory_bytes: engine.memory() * (1 + u64::from(twin.is_some())),
            disk_bytes: disk_bytes(study, &problem.basis, dtype),
        };
        let solver = Solver::new(study, problem.clone(), pool.clone(), options.precision);
        Ok(Self { study, problem, pool, solver, engines: [engine].into_iter().chain(twin).collect(), dtype, setup })
    }

    /// The manifest of this sweep before its first run.
    pub fn manifest(&self) -> Manifest {
        let (setup, parameters) = (&self.setup, &self.study.parameters);
        let axis = |((name, parameters), count): ((&str, Vec<String>), u64)| SweepAxis {
            name: name.into(),
            count,
            parameters,
        };
        Manifest {
            runs: setup.runs,
            axes: parameters.axis_names().zip(parameters.shape()).map(axis).collect(),
            backend: if setup.adapter.is_some() { "gpu" } else { "cpu" }.into(),
            adapter: setup.adapter.as_ref().map(|adapter| adapter.name.clone()),
            driver: setup.adapter.as_ref().map(|adapter| format!("{}, {}", adapter.api, adapter.driver)),
            precision: setup.precision.to_string(),
            tuning: setup.tuning.clone(),
            threads: setup.threads,
            batch: setup.batch,
            files: Writer::file_names(self.study, &self.problem.basis),
            ..Manifest::new(self.study)
        }
    }
}

fn check_options(options: &Options) -> Result<()> {
    let (cause, remedy) = if options.batch == Some(0) {
        (
            "`--batch` must be at least 1".into(),
            "give a number of runs, or leave it out to fit the batch to the machine",
        )
    } else if options.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
        (format!("`--threads` must be from 1 to {MOST_THREADS}"), "leave it out to use every core")
    } else if options.backend == Backend::Cpu && options.adapter.is_some() {
        ("`--adapter` names a GPU, but `--backend cpu` uses none".into(), "leave out one of them")
    } else {
        return Ok(());
    };
    Err(Error::bad_input(cause, remedy))
}

fn engine<T: Real>(
    study: &Study,
    problem: &Arc<Problem>,
    pool: &Arc<ThreadPool>,
    options: &Options,
    tuning: Option<&str>,
) -> Result<(Box<dyn Engine>, Option<Adapter>)> {
    let batch = options.batch.unwrap_or(usize::MAX);
    let precision = options.precision;
    let on_gpu = |adapter: Adapter| -> Result<(Box<dyn Engine>, Option<Adapter>)> {
        let (tile, half) = (tile_for(&adapter, precision, tuning), precision == Precision::F16);
        Ok((Box::new(Gpu::<T>::new(problem.clone(), adapter.clone(), batch, tile, half)?), Some(adapter)))
    };
    if options.backend == Backend::Gpu || options.adapter.is_some() {
        return on_gpu(choose_adapter(options.adapter.as_deref(), &precision.to_string(), |adapter| {
            precision.suits(adapter)
        })?);
    }
    if options.backend == Backend::Auto
        && let Some(adapter) = auto_adapter(&adapters(), precision)
        && let Ok(fitting) = on_gpu(adapter.clone())
    {
        return Ok(fitting);
    }
    if precision == Precision::F16 {
        let remedy = "use `--precision f32`, or `--backend gpu` on an adapter that `wavesweep devices` lists with f16";
        return Err(Error::bad_input("the CPU path has no f16", remedy));
    }
    let steps = study.run(0).steps.max(study.run(study.runs() - 1).steps);
    Ok((Box::new(Cpu::<T>::new(problem.clone(), pool.clone(), steps, batch)), None))
}

/// The adapter that [`Backend::Auto`] takes from `adapters` in a precision. With `None` it takes the CPU path.
pub fn auto_adapter(adapters: &[Adapter], precision: Precision) -> Option<&Adapter> {
    hardware_adapter(adapters, |adapter| precision.suits(adapter))
}
