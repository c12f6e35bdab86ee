//! `manifest.json`: what was solved, where, and how far it has come.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::input::hash;
use crate::study::Study;

pub const FORMAT: u32 = 1;
pub const MANIFEST: &str = "manifest.json";
pub const DRAFT: &str = "manifest.json.tmp";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    pub complete: bool,
    pub version: String,
    pub study: serde_json::Value,
    /// A hash of the numbers in each file that the study names, by key.
    pub inputs: BTreeMap<String, String>,
    pub study_hash: String,
    pub runs: u64,
    /// From the slowest to the fastest.
    pub axes: Vec<SweepAxis>,
    pub backend: String,
    pub adapter: Option<String>,
    pub driver: Option<String>,
    pub precision: String,
    pub tuning: String,
    pub threads: usize,
    pub batch: usize,
    /// The files beside this one that belong to the sweep.
    pub files: Vec<String>,
    /// What is safely on disk. Anything in the files past it is cut off on resuming.
    pub done: Done,
    pub timings: Timings,
    pub audit: Option<Audit>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SweepAxis {
    pub name: String,
    pub count: u64,
    /// Those that vary along it: one, but for a table and samples.
    pub parameters: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Done {
    pub runs: u64,
    pub steps: u64,
    pub summary_bytes: u64,
    pub diverged: u64,
    pub first_diverged: Option<u64>,
    pub inexact: u64,
    pub first_inexact: Option<u64>,
    /// Runs with a value too large for the stored type.
    pub overflowed: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Timings {
    pub setup_seconds: f64,
    pub solve_seconds: f64,
    pub audit_seconds: f64,
}

/// What repeating a few runs on the CPU in f64 showed.
///
/// An error is the grid 2-norm of a difference in (u, v) at the end, relative to the larger of that
/// norm of the solution at the start and at the end. Each is the largest among the repeated runs,
/// and is `None` if all of them diverged.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Audit {
    /// The numbers of the repeated runs.
    pub runs: Vec<u64>,
    /// The sweep's result against f64 with the same steps.
    pub rounding_error: Option<f64>,
    /// The error that the number of steps leaves, estimated from twice as many.
    pub step_error: Option<f64>,
}

impl Manifest {
    pub fn new(study: &Study) -> Self {
        let study_hash = hash([&study.resolved.to_string()].into_iter().chain(study.inputs.values()));
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            study: study.resolved.clone(),
            inputs: study.inputs.clone(),
            study_hash,
            ..Self::default()
        }
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let unreadable = |cause: &dyn std::fmt::Display| {
            let remedy = "name a folder that `wavesweep run` wrote; `--force` starts a damaged one afresh";
            Error::bad_input(format!("cannot read {}: {cause}", path.display()), remedy)
        };
        let bytes = fs::read(&path).map_err(|cause| unreadable(&cause))?;
        let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(|cause| unreadable(&cause))?;
        if let Some(format) = value["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            let cause =
                format!("{} has results format {format}, and this wavesweep knows up to {FORMAT}", folder.display());
            return Err(Error::bad_input(cause, "use a newer wavesweep, or another folder"));
        }
        serde_json::from_value(value).map_err(|cause| unreadable(&cause))
    }

    /// Replaces the folder's manifest in one move, so that it is never seen half written.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let (draft, path) = (folder.join(DRAFT), folder.join(MANIFEST));
        let write = || {
            let mut file = File::create(&draft)?;
            file.write_all(format!("{}\n", serde_json::to_string_pretty(self)?).as_bytes())?;
            file.sync_data()?;
            fs::rename(&draft, &path)
        };
        write().map_err(|cause| Error::cannot_write(&path, cause))
    }
}
