//! From a study and the options to an engine that can solve it.

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::engines::{Precedent, Request};
use super::options::{Backend, Options, Setup};
use crate::accuracy::audit::References;
use crate::accuracy::tolerance::Levels;
use crate::backend::adapter::Choice;
use crate::backend::{Engine, Precision};
use crate::error::{Error, Result};
use crate::io::results::{Contents, Manifest};
use crate::io::study::Study;
use crate::lowering::Problem;
use crate::memory;
use crate::message::{Mention, message};
use crate::model::Model;
use crate::model::parameters::Coverage;
use crate::simd::InstructionSet;

const MAX_THREADS: usize = 1024;

/// Everything that solving needs and that does not depend on the parameters' values.
pub struct Prepared {
    pub problem: Arc<Problem>,
    pub pool: Arc<ThreadPool>,
    /// An engine for each device, followed by their duplicates.
    pub engines: Vec<Box<dyn Engine>>,
    pub references: References,
    pub levels: Arc<Levels>,
    /// Describes the runs of the latest [`Prepared::fit`].
    pub setup: Setup,
}

impl Prepared {
    pub fn new(study: &Study, options: &Options, precedent: Precedent) -> Result<Self> {
        check_options(options)?;
        let problem = Arc::new(Problem::new(&study.model)?);
        let (threads, instructions) = (options.threads.unwrap_or(0), InstructionSet::current());
        let pool = ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| instructions.adopt());
        let pool = pool.build().map(Arc::new);
        let pool = pool.map_err(|cause| {
            Error::failure(
                format!("cannot start threads: {cause}"),
                message!("ask for fewer with {}", Mention::Option("threads")),
            )
        })?;
        let contents = options.contents(study);
        let request = Request {
            model: &study.model,
            problem: &problem,
            pool: &pool,
            options,
            precedent,
            runs: contents.shard_rows.rows(),
        };
        let (engines, Choice { adapters, warning }) = match options.precision {
            Precision::F32 | Precision::F16 => request.engines::<f32>()?,
            Precision::F64 => request.engines::<f64>()?,
        };
        let setup = Setup {
            runs: 0,
            points: problem.basis.shape(),
            adapter: adapters.first().cloned(),
            adapters,
            precision: options.precision,
            threads: pool.current_num_threads(),
            tuning: engines[0].device().tuning,
            batch: 0,
            memory_bytes: 0,
            disk_bytes: 0,
            warnings: warning.into_iter().collect(),
        };
        let levels = Arc::new(Levels::new(&study.model, problem.clone()));
        let mut prepared = Self { problem, levels, pool, engines, references: References::default(), setup };
        prepared.fit(&study.model, &contents)?;
        Ok(prepared)
    }

    /// Checks the runs of a model that differs from the first at most in its parameters' values, and sizes the batches.
    pub fn fit(&mut self, model: &Model, contents: &Contents) -> Result<()> {
        let (runs, engines) = (contents.shard_rows.rows(), &mut self.engines);
        engines.iter_mut().for_each(|engine| engine.reserve(runs as usize));
        let first_batches = engines.iter().map(|engine| engine.pace().first_batch(model, engine.batch()) as u64);
        if engines.len() <= self.setup.adapters.len().max(1) && runs > first_batches.sum() {
            engines.extend(Vec::from_iter(engines.iter().map(|engine| engine.duplicate())));
        }
        (self.setup.runs, self.setup.batch) = (runs, engines[0].batch());
        self.setup.memory_bytes = engines.iter().map(|engine| engine.memory()).sum();
        self.setup.disk_bytes = contents.needs().most;
        let remedy = message!(
            "use fewer `points` or `modes`, or a smaller value of {} or {}",
            Mention::Option("batch"),
            Mention::Option("threads")
        );
        memory::check("solving this model needs", self.setup.memory_bytes, remedy)?;
        self.problem.check_runs(model, Coverage::QUICK)
    }

    /// [`Prepared::fit`] checks only a sample of a large sweep. This checks every run, which is far quicker than solving.
    pub fn check_every_run(&self, model: &Model) -> Result<()> {
        model.check_runs(Coverage::Every)?;
        self.problem.check_runs(model, Coverage::Every)
    }

    /// Adds to a manifest where its runs are solved.
    pub fn describe(&self, manifest: Manifest) -> Manifest {
        Manifest { device: self.engines[0].device(), threads: self.setup.threads, batch: self.setup.batch, ..manifest }
    }
}

/// Checks a study as [`run`](crate::run) would, and says where it would run and what it needs.
///
/// No device is opened, so with [`Backend::Auto`] it names the card that a long sweep would time against the CPU.
pub fn check(study: &Study, options: &Options) -> Result<Setup> {
    Ok(Prepared::new(study, options, Precedent::OnlyChecking)?.setup)
}

pub fn check_options(options: &Options) -> Result<()> {
    InstructionSet::cap().map_err(|[cause, remedy]| Error::bad_input(cause, remedy))?;
    let (cause, remedy) = if options.batch == Some(0) {
        (
            message!("{} must be at least 1", Mention::Option("batch")),
            "give a number of runs, or leave it out to fit the batch to the machine",
        )
    } else if options.threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
        (message!("{} must be from 1 to {MAX_THREADS}", Mention::Option("threads")), "leave it out to use every core")
    } else if options.backend == Backend::Cpu && options.adapter.is_some() {
        (
            message!("{} names a GPU, but {} uses none", Mention::Option("adapter"), Mention::CPU_BACKEND),
            "leave out one of them",
        )
    } else {
        return Ok(());
    };
    Err(Error::bad_input(cause, remedy))
}
