//! Joins the shards of a sweep into the folder that one run would have written.

mod in_memory;
mod interleave;
mod parts;

use std::path::Path;

use super::contents::Needs;
use super::done::Done;
use super::folder::Claim;
use super::manifest::{Manifest, Timings};
use super::{SUMMARY, file_size, npy};
use crate::accuracy::audit::{Audit, Findings};
use crate::error::{Error, Result};
use crate::message::{Mention, message};
pub use in_memory::merge_in_memory;

/// How shards are merged. Start from [`MergeOptions::default`] and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MergeOptions {
    /// Start afresh whatever the folder holds. Only wavesweep's own files there are replaced.
    pub force: bool,
}

/// The outcome of [`merge`]. The results themselves are in its folder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// How many runs the folder holds.
    pub runs: u64,
    /// Whether the folder held all runs already, and was left as it was.
    pub was_finished: bool,
    /// The audits of all shards together, or `None` if they were turned off.
    pub audit: Option<Audit>,
    /// Reasons to doubt the results, each with its remedy.
    pub warnings: Vec<String>,
    /// Why cells of the summary are empty.
    pub notes: Vec<String>,
}

/// Joins the folders of all shards of one sweep, given in any order, into the folder `out`.
///
/// Shards that are missing, repeated, unfinished, damaged or of another sweep are refused. No shard is changed.
pub fn merge(shards: &[impl AsRef<Path>], out: impl AsRef<Path>, options: &MergeOptions) -> Result<Merged> {
    let (parts, out) = (parts::read(&Vec::from_iter(shards.iter().map(AsRef::as_ref)))?, out.as_ref());
    let around = Vec::from_iter(parts.iter().filter_map(|part| part.folder.canonicalize().ok()));
    if out.canonicalize().is_ok_and(|out| around.contains(&out)) {
        return Err(Error::bad_input(
            format!("{} is one of the shards", out.display()),
            message!("choose another {}", Mention::Out),
        ));
    }
    let mut whole = joined(parts.iter().map(|part| &part.manifest));
    let claim = Claim { path: out, wanted: &whole, force: options.force, around: &around };
    if let Some(stored) = claim.inspect()?.filter(|stored| stored.complete && stored.check_whole(out).is_ok()) {
        return Ok(Merged {
            runs: stored.runs,
            was_finished: true,
            audit: stored.audit,
            warnings: stored.warnings,
            notes: stored.notes,
        });
    }
    let bytes = parts.iter().flat_map(|part| whole.files.iter().map(|name| file_size(&part.folder.join(name)))).sum();
    claim.check_disk(Needs { least: bytes, most: bytes })?;

    let (folder, _) = claim.take()?;
    Manifest { complete: false, done: Done::default(), ..whole.clone() }.write(out)?;
    whole.done.summary_bytes = interleave::summary(&parts, whole.shard_rows(), &out.join(SUMMARY))?;
    for name in whole.node_files() {
        interleave::copy(&parts[0].folder.join(name), &out.join(name))?;
    }
    for name in whole.array_files() {
        let mut layout = npy::Layout::read(&parts[0].folder.join(name))?;
        layout.shape[0] = whole.runs;
        interleave::array(&parts, name, &layout, &out.join(name))?;
    }
    whole.write(out)?;
    let warnings = folder.warning().into_iter().chain(whole.warnings).collect();
    Ok(Merged { runs: whole.runs, was_finished: false, audit: whole.audit, warnings, notes: whole.notes })
}

fn joined<'a>(shards: impl Iterator<Item = &'a Manifest> + Clone) -> Manifest {
    let mut whole = Manifest { shard: None, ..shards.clone().next().cloned().unwrap_or_default() };
    (whole.done, whole.timings, whole.audit) = (Done::default(), Timings::default(), None);
    let (mut warnings, mut findings, mut older_audits) = (Vec::new(), None::<Findings>, Vec::new());
    for manifest in shards {
        whole.done.add(&manifest.done);
        whole.timings.setup_seconds += manifest.timings.setup_seconds;
        whole.timings.solve_seconds += manifest.timings.solve_seconds;
        whole.timings.audit_seconds += manifest.timings.audit_seconds;
        match manifest.shard.as_ref().and_then(|shard| shard.findings.as_ref()) {
            Some(own) => findings.get_or_insert_default().join(own),
            // A stored shard may have only its audit's totals.
            None => older_audits.extend(manifest.audit.clone()),
        }
        manifest.solved_by.iter().for_each(|device| whole.note_solver(device));
        warnings.extend(manifest.shard.iter().flat_map(|shard| shard.warnings.clone()));
    }
    whole.runs = whole.done.runs;
    findings.iter_mut().for_each(|findings| findings.retain_for_whole_sweep(whole.done.first_diverged));
    whole.finish(findings, warnings);
    whole.audit = whole.audit.into_iter().chain(older_audits).reduce(Audit::joined);
    whole
}
