//! A results folder that is filled with shards that workers send, so that they need not see it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::shards::{ShardedFolder, check_anywhere, check_count, remove_shards, split_into_shards, stored_shards};
use crate::error::Result;
use crate::io::results::{Folder, MAX_SHARDS, Manifest, MergeOptions, deliver, merge};
use crate::io::study::Study;
use crate::sweep::Options;

/// Shards are kept small, since each passes through memory whole, and is lost whole if its worker dies.
const BYTES_A_SHARD: u64 = 64 << 20;
const POINT_STEPS_A_SHARD: f64 = 1e10;
/// Several shards for each slot even out workers of different speeds.
const SHARDS_A_SLOT: u64 = 4;
/// Fewer runs in a shard would leave the CPU's vectors partly empty.
const MIN_RUNS: u64 = 16;

/// What a cluster can take at once.
#[derive(Clone, Copy)]
pub struct Capacity {
    /// Tasks that run side by side.
    pub slots: u64,
    /// The fewest runs that keep a worker's device busy.
    pub grain: u64,
}

/// A collector holds the folder's lock until it is finished or dropped.
pub struct Collector {
    out: PathBuf,
    lock: Option<Folder>,
    /// Which shards are finished.
    pub state: ShardedFolder,
}

impl Collector {
    /// If `shards` is `None`, keeps the folder's number of shards, or else fits a number to the cluster.
    pub fn begin(
        study: &Study,
        out: &Path,
        options: &Options,
        shards: Option<u64>,
        capacity: Capacity,
    ) -> Result<Self> {
        let stored = || stored_shards(out).first().filter(|_| !options.force).map(|part| part.shard.count());
        let count = shards.or_else(stored).unwrap_or_else(|| fitting_count(study, options, capacity));
        let state = split_into_shards(study, out, options, count)?;
        let lock = (!state.folders.is_empty()).then(|| Folder::lock(out)).transpose()?;
        Ok(Self { out: out.into(), lock, state })
    }

    /// Takes the files of a finished shard's folder.
    pub fn receive(&mut self, index: u64, files: &BTreeMap<String, impl AsRef<[u8]>>) -> Result<()> {
        if let Ok(at) = self.state.missing.binary_search(&index) {
            self.state.runs_done += deliver(&self.state.folders[index as usize], files)?;
            self.state.missing.remove(at);
        }
        Ok(())
    }

    /// Merges the shards, and gives the sweep's warnings.
    pub fn finish(self) -> Result<Vec<String>> {
        let Self { out, lock, state } = self;
        if lock.is_none() {
            return Ok(Manifest::read(&out)?.warnings);
        }
        drop(lock);
        let merged = merge(&state.folders, &out, &MergeOptions::default())?;
        remove_shards(&out).map(|()| merged.warnings)
    }
}

/// The number of `shards` once it is checked, or else one that is fitted to the cluster.
pub fn shard_count(study: &Study, options: &Options, shards: Option<u64>, capacity: Capacity) -> Result<u64> {
    let count = shards.unwrap_or_else(|| fitting_count(study, options, capacity));
    check_count(study, count).and_then(|()| check_anywhere(study, options)).map(|()| count)
}

fn fitting_count(study: &Study, options: &Options, Capacity { slots, grain }: Capacity) -> u64 {
    let (contents, runs) = (options.contents(study), study.runs());
    let point_steps =
        runs as f64 * contents.points.iter().product::<usize>() as f64 * f64::from(study.model.typical_steps());
    let for_time = ((point_steps / POINT_STEPS_A_SHARD) as u64).min(1024).max(SHARDS_A_SLOT * slots.max(2));
    // A few long runs are still worth a worker each.
    let worthwhile = (runs / grain.max(MIN_RUNS)).max(slots);
    for_time.min(worthwhile).max(contents.needs().most.div_ceil(BYTES_A_SHARD)).min(runs).min(MAX_SHARDS)
}
