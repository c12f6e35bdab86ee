//! Whether a manifest agrees with itself and with the files beside it.

use std::path::Path;

use super::done::Done;
use super::{Manifest, SUMMARY, Shard, damaged, file_size, npy};
use crate::error::Result;
use crate::io::study::TABLES;
use crate::model::parameters::MAX_RUNS;

impl Manifest {
    /// Fails if the summary in `folder` is shorter than the manifest says.
    pub fn check_summary(&self, folder: &Path) -> Result<()> {
        check_size(&folder.join(SUMMARY), self.done.summary_bytes)
    }

    /// Fails if any file in `folder` is shorter than the manifest says.
    pub fn check_whole(&self, folder: &Path) -> Result<()> {
        let nodes = self.node_files().map(|name| (name, None));
        for (name, rows) in nodes.chain(self.array_files().map(|name| (name, Some(self.done.runs)))) {
            let layout = npy::Layout::read(&folder.join(name))?;
            if rows.is_some() && layout.shape[0] != self.runs {
                return Err(damaged(&folder.join(name), "it does not have a row for each run"));
            }
            check_size(&folder.join(name), layout.bytes(rows.unwrap_or(layout.shape[0])))?;
        }
        self.check_summary(folder)
    }

    /// Whether the manifest's counts agree, so that arithmetic on them is safe.
    pub(super) fn is_consistent(&self) -> bool {
        let runs = self.axes.iter().try_fold(1u64, |runs, axis| runs.checked_mul(axis.count));
        let Done { runs: done, diverged, inexact, overflowed, .. } = self.done;
        runs.is_some_and(|runs| (1..=MAX_RUNS).contains(&runs))
            && self.shard.iter().all(|record| Shard::new(record.shard.index(), record.shard.count()).is_ok())
            && self.runs == self.shard_rows().rows()
            && if self.complete { done == self.runs } else { done <= self.runs }
            && diverged.max(inexact).max(overflowed) <= done
            && self.study.as_object().is_some_and(|tables| tables.iter().all(|(name, _)| TABLES.contains(&&**name)))
    }
}

fn check_size(path: &Path, bytes: u64) -> Result<()> {
    if file_size(path) < bytes { Err(damaged(path, "it is missing, or cut short")) } else { Ok(()) }
}
