//! Finishes on this machine a sweep that Slurm or Dask began in shards.

use std::path::Path;

use super::shards::{ShardedFolder, remove_shards, split_into_shards, stored_shards};
use crate::error::Result;
use crate::io::results::{Claim, Manifest, MergeOptions, Shard, merge};
use crate::io::study::Study;
use crate::sweep::{Monitor, Options, Report, check, into_folder};

/// The number of shards inside `out`, if they hold more finished runs than `out` itself.
pub fn shards_begun(study: &Study, out: &Path, options: &Options) -> Result<Option<u64>> {
    let mut shards = stored_shards(out);
    if shards.is_empty() || options.shard.is_some() {
        return Ok(None);
    }
    let wanted = &Manifest::new(study, &options.contents(study), options.precision.to_string());
    let Some(whole) = (Claim { path: out, wanted, force: options.force, around: &[] }).inspect()? else {
        return Ok(None);
    };
    shards.retain(|part| part.manifest.study_hash == whole.study_hash && part.manifest.precision == whole.precision);
    let done: u64 = shards.iter().map(|part| part.manifest.done.runs).sum();
    Ok((done > whole.done.runs).then(|| shards[0].shard.count()))
}

pub fn finish_shards(study: &Study, out: &Path, options: &Options, count: u64, whole: &dyn Monitor) -> Result<Report> {
    let setup = check(study, options)?;
    let ShardedFolder { folders, missing, runs_done, mut warnings } = split_into_shards(study, out, options, count)?;
    let (mut monitor, mut resumed) = (OfShard { whole, runs_before: runs_done }, runs_done);
    whole.started(&setup);
    for index in missing {
        let (options, folder) =
            (Options { shard: Some(Shard::new(index, count)?), ..options.clone() }, &folders[index as usize]);
        let (report, stored) = (into_folder(study, folder, &options, &monitor)?, Manifest::read(folder)?);
        (monitor.runs_before, resumed) = (monitor.runs_before + report.setup.runs, resumed + report.resumed);
        for warning in report.warnings {
            if !stored.warnings.contains(&warning) && !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }
    merge(&folders, out, &MergeOptions::default())?;
    remove_shards(out)?;
    Ok(Report::new(setup, resumed, Manifest::read(out)?, warnings))
}

struct OfShard<'a> {
    whole: &'a dyn Monitor,
    runs_before: u64,
}

impl Monitor for OfShard<'_> {
    fn progressed(&self, runs: f64) {
        self.whole.progressed(self.runs_before as f64 + runs);
    }

    fn warned(&self, warning: &str) {
        self.whole.warned(warning);
    }

    fn should_stop(&self) -> bool {
        self.whole.should_stop()
    }
}
