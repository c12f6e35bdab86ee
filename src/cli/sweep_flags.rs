//! The flags that `run` and `check` share.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use wavesweep::{Backend, Error, Options, Precision, Study};

#[derive(Args)]
pub struct SweepFlags {
    /// The study file; `wavesweep example` has some to start from
    pub study: PathBuf,
    /// Where to solve
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendFlag,
    /// The type in which to step
    #[arg(long, value_enum, default_value = "f32")]
    precision: PrecisionFlag,
    /// Take the GPU path on this adapter of `wavesweep devices`
    #[arg(long, value_name = "NAME_OR_INDEX")]
    adapter: Option<String>,
    /// The most runs to solve at once [default: fitted to the machine]
    #[arg(long, value_name = "RUNS")]
    batch: Option<usize>,
    /// Threads for the CPU path and the audit [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Change a key of the study, as in `--set time.steps=640`; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum BackendFlag {
    /// A hardware GPU if there is one, and otherwise the CPU
    Auto,
    /// WGSL shaders, on a software adapter if there is no other
    Gpu,
    /// SIMD on all cores
    Cpu,
}

#[derive(Clone, Copy, ValueEnum)]
enum PrecisionFlag {
    F32,
    F64,
}

impl SweepFlags {
    pub fn study(&self) -> Result<Study, Error> {
        Study::from_file_with(&self.study, &Vec::from_iter(self.set.iter().map(String::as_str)))
    }

    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.backend = match self.backend {
            BackendFlag::Auto => Backend::Auto,
            BackendFlag::Gpu => Backend::Gpu,
            BackendFlag::Cpu => Backend::Cpu,
        };
        options.precision = match self.precision {
            PrecisionFlag::F32 => Precision::F32,
            PrecisionFlag::F64 => Precision::F64,
        };
        (options.adapter, options.batch, options.threads) = (self.adapter.clone(), self.batch, self.threads);
        options
    }
}
