//! The counts of the runs that a folder holds.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::cell::Status;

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
    /// Each reason for which cells were left empty, with the first run that has it.
    #[serde(default)]
    pub emptied: BTreeMap<String, u64>,
    /// Runs that an earlier revision of the numerics solved.
    #[serde(default)]
    pub older: u64,
}

impl Done {
    /// Adds a run by its row of the summary.
    pub fn count(&mut self, run: u64, status: Status, steps: u32) {
        let [diverged, inexact] = [Status::Diverged, Status::Inexact].map(|kind| (status == kind).then_some(run));
        self.add(&Self {
            runs: 1,
            steps: steps.into(),
            diverged: diverged.is_some().into(),
            first_diverged: diverged,
            inexact: inexact.is_some().into(),
            first_inexact: inexact,
            ..Self::default()
        });
    }

    /// Adds the counts of `other`, except `summary_bytes`.
    pub fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        self.steps = self.steps.saturating_add(other.steps);
        self.diverged += other.diverged;
        self.inexact += other.inexact;
        self.overflowed += other.overflowed;
        self.older = self.older.saturating_add(other.older);
        for (reason, &run) in &other.emptied {
            self.emptied.entry(reason.clone()).and_modify(|first| *first = run.min(*first)).or_insert(run);
        }
        self.first_diverged = self.first_diverged.into_iter().chain(other.first_diverged).min();
        self.first_inexact = self.first_inexact.into_iter().chain(other.first_inexact).min();
    }
}
