//! The flags that the commands that solve a study share.

use crate::{Backend, Options, Precision};
use clap::{Args, ValueEnum};

use super::study_flags::StudyFlags;

#[derive(Args)]
pub struct SweepFlags {
    #[command(flatten)]
    pub study: StudyFlags,
    /// Where to solve
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendFlag,
    /// The type in which to step
    #[arg(long, value_enum, default_value = "f32")]
    precision: PrecisionFlag,
    /// Take the GPU path on this adapter of `wavesweep devices`, also by PCI address or UUID; on a list, as in `0,1`;
    /// or on `all`
    #[arg(long, value_name = "NAME_OR_INDEX")]
    adapter: Option<String>,
    /// The most runs to solve at once [default: fitted to the machine]
    #[arg(long, value_name = "RUNS")]
    batch: Option<usize>,
    /// Threads for the CPU path and the audit [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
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
pub enum PrecisionFlag {
    F32,
    F64,
    /// f32, with f16 operands in the transforms; only on the GPU path
    F16,
}

impl From<PrecisionFlag> for Precision {
    fn from(flag: PrecisionFlag) -> Self {
        match flag {
            PrecisionFlag::F32 => Self::F32,
            PrecisionFlag::F64 => Self::F64,
            PrecisionFlag::F16 => Self::F16,
        }
    }
}

impl SweepFlags {
    pub fn options(&self) -> Options {
        let backend = match self.backend {
            BackendFlag::Auto => Backend::Auto,
            BackendFlag::Gpu => Backend::Gpu,
            BackendFlag::Cpu => Backend::Cpu,
        };
        let (adapter, batch, threads) = (self.adapter.clone(), self.batch, self.threads);
        Options { backend, precision: self.precision.into(), adapter, batch, threads, ..Options::default() }
    }

    /// The same flags for another command, without the study's path.
    pub fn words(&self) -> Vec<String> {
        let given = [
            ("backend", self.backend.to_possible_value().map(|value| value.get_name().to_owned())),
            ("precision", Some(Precision::from(self.precision).to_string())),
            ("adapter", self.adapter.clone()),
            ("batch", self.batch.map(|runs| runs.to_string())),
            ("threads", self.threads.map(|threads| threads.to_string())),
        ];
        let changes = self.study.set.iter().map(|change| ("set", Some(change.clone())));
        given.into_iter().chain(changes).filter_map(|(flag, value)| Some(format!("--{flag}={}", value?))).collect()
    }
}
