//! The figures of an audit, as they are reported and stored.

use serde::{Deserialize, Serialize};

use super::extremes::Extremes;
use crate::accuracy::warning::Warning;

/// What repeating a few runs on the CPU in f64 showed.
///
/// Each error is the largest among the repeated runs, in any column, in the probes or in the final fields, relative to the
/// largest size of that quantity in the run. It is `None` if no run could be compared.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Audit {
    /// The numbers of the repeated runs.
    pub runs: Vec<u64>,
    /// The sweep's result against f64 with the same steps.
    pub rounding_error: Option<f64>,
    /// The error from the length of the steps, measured against a solution with shorter ones.
    pub step_error: Option<f64>,
    /// How much the columns change with more points or more modes.
    #[serde(default)]
    pub space_error: Option<f64>,
    /// Why there is no `space_error`.
    #[serde(default)]
    pub space_note: Option<String>,
}

impl Audit {
    /// The audit of two sets of runs together.
    pub(crate) fn joined(self, other: Self) -> Self {
        let larger = |one: Option<f64>, other: Option<f64>| one.into_iter().chain(other).reduce(f64::max);
        let (mut runs, space_error) = ([self.runs, other.runs].concat(), larger(self.space_error, other.space_error));
        runs.sort();
        Self {
            runs,
            rounding_error: larger(self.rounding_error, other.rounding_error),
            step_error: larger(self.step_error, other.step_error),
            space_note: self.space_note.into_iter().chain(other.space_note).min().filter(|_| space_error.is_none()),
            space_error,
        }
    }
}

/// The audit of one run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    pub audit: Audit,
    /// Whether the run is in the sample spread over the sweep, which is audited whatever its values.
    pub is_in_spread: bool,
    pub warnings: Vec<Warning>,
}

/// An audit kept run by run, so that the audits of several shards can be joined.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    pub runs: Vec<Finding>,
    pub extremes: Extremes,
}

impl Findings {
    pub fn join(&mut self, other: &Self) {
        self.runs.extend(other.runs.iter().cloned());
        self.extremes.join(&other.extremes);
    }

    /// Drops the runs that were extreme, or the first to diverge, only within their shard.
    pub fn retain_for_whole_sweep(&mut self, first_diverged: Option<u64>) {
        let chosen = Vec::from_iter(self.extremes.runs().chain(first_diverged));
        self.runs.retain(|finding| finding.is_in_spread || finding.audit.runs.iter().any(|run| chosen.contains(run)));
        self.runs.sort_by_key(|finding| finding.audit.runs.first().copied());
    }

    pub fn audit(&self) -> Audit {
        self.runs.iter().map(|finding| finding.audit.clone()).fold(Audit::default(), Audit::joined)
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.runs.iter().flat_map(|finding| finding.warnings.clone())
    }
}
