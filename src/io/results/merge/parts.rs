//! Checks that some folders are all the shards of one sweep, each once and whole.

use std::collections::BTreeMap;
use std::path::Path;

use crate::error::{Error, Result};
use crate::io::results::difference::difference;
use crate::io::results::{Manifest, SUMMARY, Shard, damaged, file_size};
use crate::message::{Mention, Message, message};

/// A message names no more shards than this.
const MAX_NAMED: usize = 20;

pub struct Part<'a> {
    pub folder: &'a Path,
    pub shard: Shard,
    pub manifest: Manifest,
}

impl<'a> Part<'a> {
    fn read(folder: &'a Path) -> Result<Self> {
        let manifest = Manifest::read(folder)?;
        let shard = manifest.shard.as_ref().map(|record| record.shard).ok_or_else(|| {
            let cause = format!("{} is a whole sweep, not a shard", folder.display());
            Error::bad_input(cause, message!("name only folders that were written with {}", Mention::Option("shard")))
        })?;
        Ok(Self { folder, shard, manifest })
    }

    fn name(&self) -> String {
        format!("{} (shard {})", self.folder.display(), self.shard)
    }

    fn foreign_to(&self, usual: &Self) -> Option<String> {
        let (there, here) = (self.shard.count(), usual.shard.count());
        let change = difference(&self.manifest, &usual.manifest)
            .or_else(|| (there != here).then(|| format!("the number of shards is {there} there and {here} here")))?;
        Some(format!("{} is of another sweep than {}: {change}", self.name(), usual.name()))
    }

    fn unfinished(&self) -> Option<String> {
        let Manifest { complete, done, runs, .. } = &self.manifest;
        (!complete).then(|| format!("{} is unfinished: {} of {runs} runs are done", self.name(), done.runs))
    }

    /// The summary's rows are copied unread, so a summary that an editor has changed is refused here.
    fn check_files(&self) -> Result<()> {
        self.manifest.check_whole(self.folder)?;
        let summary = self.folder.join(SUMMARY);
        let has_grown = file_size(&summary) > self.manifest.done.summary_bytes;
        if has_grown { Err(damaged(&summary, "it is longer than wavesweep wrote it")) } else { Ok(()) }
    }
}

fn refuse_any(faults: impl Iterator<Item = String>, remedy: impl Into<Message>) -> Result<()> {
    let mut faults = Vec::from_iter(faults);
    if faults.len() > MAX_NAMED {
        let more = faults.split_off(MAX_NAMED).len();
        faults.push(format!("and {more} more"));
    }
    if faults.is_empty() { Ok(()) } else { Err(Error::bad_input(faults.join("\n"), remedy)) }
}

/// Reads and checks the shards, and sorts them by index.
pub fn read<'a>(folders: &[&'a Path]) -> Result<Vec<Part<'a>>> {
    let mut parts = folders.iter().copied().map(Part::read).collect::<Result<Vec<_>>>()?;
    let mut kinds = BTreeMap::<_, Vec<&Part>>::new();
    for part in &parts {
        kinds.entry((&part.manifest.study_hash, &part.manifest.precision, part.shard.count())).or_default().push(part);
    }
    let Some(usual) = kinds.values().max_by_key(|alike| (alike.len(), alike[0].folder == folders[0])) else {
        return Err(Error::bad_input("there is no shard to merge", "name the folder of each"));
    };
    let count = usual[0].shard.count();
    let foreign = parts.iter().filter_map(|part| part.foreign_to(usual[0]));
    refuse_any(
        foreign,
        message!(
            "leave it out, or solve that shard again with the same study, options and {}",
            Mention::Option("force")
        ),
    )?;

    parts.sort_by_key(|part| part.shard.index());
    let repeated = parts.windows(2).filter(|pair| pair[0].shard == pair[1].shard).map(|pair| {
        let [one, other] = [0, 1].map(|at| pair[at].folder.display());
        format!("shard {} is repeated: both {one} and {other} hold it", pair[0].shard)
    });
    refuse_any(repeated, "name each shard once")?;

    let missing = (0..count).filter(|index| parts.binary_search_by_key(index, |part| part.shard.index()).is_err());
    let missing = missing.map(|index| format!("shard {index}/{count} is missing"));
    let remedy = "name every shard's folder, and finish each by running it again";
    refuse_any(missing.chain(parts.iter().filter_map(Part::unfinished)), remedy)?;
    parts.iter().try_for_each(Part::check_files)?;
    Ok(parts)
}
