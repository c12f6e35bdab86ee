//! A results folder whose shards lie inside it, for others to solve: Slurm's tasks or Dask's workers.

use std::fs;
use std::path::{Path, PathBuf};

use crate::backend::Precision;
use crate::error::{Error, Result};
use crate::io::results::{Claim, Folder, Manifest, Needs, Shard, start_afresh};
use crate::io::study::Study;
use crate::message::Message;
use crate::sweep::{Backend, Options};

pub const SHARDS: &str = "shards";

/// How far the shards of a results folder have come.
pub struct ShardedFolder {
    /// The folder of each shard, in order. Empty once the results are merged.
    pub folders: Vec<PathBuf>,
    /// The indices of the unfinished shards.
    pub missing: Vec<u64>,
    /// The number of runs in the finished shards.
    pub runs_done: u64,
    /// Warnings that the disk may fill up.
    pub warnings: Vec<String>,
}

/// The end of a shard folder's name, as `-of-8` in `3-of-8`.
pub fn name_suffix(count: u64) -> String {
    format!("-of-{count}")
}

pub struct StoredShard {
    pub shard: Shard,
    pub path: PathBuf,
    pub manifest: Manifest,
}

/// The shards inside a results folder.
pub fn stored_shards(out: &Path) -> Vec<StoredShard> {
    let shard = |entry: fs::DirEntry| {
        let (shard, path) = (entry.file_name().to_str()?.replace("-of-", "/").parse().ok()?, entry.path());
        Some(StoredShard { shard, manifest: Manifest::read(&path).ok()?, path })
    };
    fs::read_dir(out.join(SHARDS)).into_iter().flatten().flatten().filter_map(shard).collect()
}

/// Removes wavesweep's files from the shards inside `out`, and then the folders that are left empty.
pub fn remove_shards(out: &Path) -> Result<()> {
    for StoredShard { path, .. } in stored_shards(out) {
        Folder::lock(&path)?.remove_results()?;
        let _ = fs::remove_dir(path);
    }
    let _ = fs::remove_dir(out.join(SHARDS));
    Ok(())
}

/// Gives `out` and each shard a manifest, so that a study that is edited while they wait is refused, not solved.
pub fn split_into_shards(study: &Study, out: &Path, options: &Options, count: u64) -> Result<ShardedFolder> {
    check_count(study, count)?;
    let plan = |shard: Option<Shard>| {
        let contents = Options { shard, ..options.clone() }.contents(study);
        (Manifest::new(study, &contents, options.precision.to_string()), contents.needs())
    };
    let (whole, Needs { least, most }) = plan(None);
    let claim = Claim { path: out, wanted: &whole, force: options.force, around: &[] };
    let is_finished = |path: &Path, stored: &Manifest| stored.complete && stored.check_whole(path).is_ok();
    let mut sharded = ShardedFolder { folders: Vec::new(), missing: Vec::new(), runs_done: 0, warnings: Vec::new() };
    if let Some(stored) = claim.inspect()?.filter(|stored| is_finished(out, stored)) {
        crate::sweep::check_device(out, &stored, options, &[])?;
        return Ok(ShardedFolder { runs_done: study.runs(), ..sharded });
    }
    let earlier = stored_shards(out);
    if let Some(other) = earlier.iter().map(|part| part.shard).find(|shard| shard.count() != count && !options.force) {
        let cause = format!("{} holds a sweep in {} shards, not {count}", out.display(), other.count());
        let remedy = |interface| format!("ask for {} to finish it, {}", other.count(), start_afresh().text(interface));
        return Err(Error::bad_input(cause, Message::new(remedy)));
    }
    // The shards and the merged results lie side by side.
    let there =
        earlier.iter().map(|part| Claim { path: &part.path, ..claim }.own_bytes()).sum::<u64>() + claim.own_bytes();
    sharded
        .warnings
        .extend(Needs { least: least.saturating_mul(2), most: most.saturating_mul(2) }.check_disk(out, there)?);
    check_anywhere(study, options)?;

    begin(&claim)?;
    if options.force {
        remove_shards(out)?;
    }
    for index in 0..count {
        let path = out.join(SHARDS).join(format!("{index}{}", name_suffix(count)));
        let (wanted, _) = plan(Some(Shard::new(index, count)?));
        match begin(&Claim { path: &path, wanted: &wanted, ..claim })? {
            Some(stored) if is_finished(&path, &stored) => sharded.runs_done += stored.runs,
            _ => sharded.missing.push(index),
        }
        sharded.folders.push(path);
    }
    Ok(sharded)
}

/// Gives the folder's manifest, or writes its first. A folder that has one may be in use, and is not locked.
fn begin(claim: &Claim) -> Result<Option<Manifest>> {
    if let Some(stored) = claim.inspect()? {
        return Ok(Some(stored));
    }
    let (_locked, stored) = claim.take()?;
    if stored.is_none() {
        claim.wanted.write(claim.path)?;
    }
    Ok(stored)
}

pub fn check_count(study: &Study, count: u64) -> Result<()> {
    Shard::new(0, count)?;
    if count > study.runs() {
        let cause = format!("{count} shards are more than the {} runs of the study", study.runs());
        return Err(Error::bad_input(cause, "ask for fewer shards"));
    }
    Ok(())
}

/// Checks what does not depend on the device, since this machine need not have the GPU that the shards will get.
pub fn check_anywhere(study: &Study, options: &Options) -> Result<()> {
    let on_the_cpu = Options { backend: Backend::Cpu, adapter: None, precision: Precision::F32, ..options.clone() };
    crate::sweep::check_options(options).and_then(|()| crate::sweep::check(study, &on_the_cpu)).map(drop)
}
