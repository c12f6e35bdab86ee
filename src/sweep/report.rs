//! The report of a finished sweep.

use std::time::Duration;

use super::options::Setup;
use crate::accuracy::audit::Audit;
use crate::io::results::Manifest;

/// The counts, times, audit and warnings of a finished sweep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Where the sweep ran.
    pub setup: Setup,
    /// How many runs the folder already held. If that is all of them, none was solved again.
    pub resumed: u64,
    /// How many runs diverged.
    pub diverged: u64,
    /// How many runs did not reach the study's tolerance.
    pub inexact: u64,
    /// The steps of all runs together.
    pub steps: u64,
    /// The time spent solving and writing, with that of earlier attempts.
    pub solve_time: Duration,
    /// The time spent on the audit.
    pub audit_time: Duration,
    /// `None` if the audit was turned off.
    pub audit: Option<Audit>,
    /// Reasons to doubt the results, each with its remedy.
    pub warnings: Vec<String>,
    /// Why cells of the summary are empty.
    pub notes: Vec<String>,
}

impl Report {
    /// `warnings` are this attempt's own, which the manifest does not store.
    pub(crate) fn new(setup: Setup, resumed: u64, manifest: Manifest, warnings: Vec<String>) -> Self {
        let duration = |seconds: f64| Duration::try_from_secs_f64(seconds).unwrap_or_default();
        Self {
            setup,
            resumed,
            diverged: manifest.done.diverged,
            inexact: manifest.done.inexact,
            steps: manifest.done.steps,
            solve_time: duration(manifest.timings.solve_seconds),
            audit_time: duration(manifest.timings.audit_seconds),
            audit: manifest.audit,
            warnings: [warnings, manifest.warnings].concat(),
            notes: manifest.notes,
        }
    }
}
