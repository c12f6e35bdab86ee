//! Results in the form that the crate in `python/` takes.

use std::path::Path;

use serde_json::{Map, json};

use crate::error::{Error, Result};
use crate::io::results::{Cell, MANIFEST, Manifest, SUMMARY, Summary, merge_in_memory, npy};
pub use crate::io::results::{Cells, FileBytes, STATUSES};
use crate::{Options, Results, Study};

/// JSON with a results folder's manifest, the summary's columns, and where the numbers of each array lie.
pub fn describe(folder: &Path) -> Result<String> {
    let manifest = Manifest::read(folder)?;
    if manifest.done.summary_bytes == 0 || manifest.done.runs == 0 && !manifest.complete {
        let cause = format!("the sweep in {} is unfinished, and the folder has none of its runs yet", folder.display());
        return Err(Error::bad_input(cause, "run it again to finish it, or open one of its shards"));
    }
    manifest.check_whole(folder)?;
    facts(&manifest, Cells::columns(folder)?, |name| npy::Layout::read(&folder.join(name)))
}

fn facts(manifest: &Manifest, columns: Vec<String>, layout: impl Fn(&str) -> Result<npy::Layout>) -> Result<String> {
    let mut arrays = Map::new();
    for name in manifest.node_files().chain(manifest.array_files()) {
        let npy::Layout { dtype, shape, first_byte } = layout(name)?;
        let layout = json!({ "dtype": format!("<f{}", dtype.bytes()), "shape": shape, "first_byte": first_byte });
        arrays.insert(name.trim_end_matches(".npy").into(), layout);
    }
    Ok(json!({ "manifest": manifest, "columns": columns, "arrays": arrays }).to_string())
}

/// Results in memory, ready to become NumPy arrays.
pub struct Held {
    /// What [`describe`] gives for a folder.
    pub facts: String,
    /// The summary row by row, without the names of files. Each cell is as [`Cells::read`] gives it.
    pub cells: Vec<f64>,
    pub arrays: FileBytes,
}

fn incomplete() -> Error {
    Error::failure("the results in memory are incomplete", "run the sweep again")
}

pub fn held(results: Results) -> Result<Held> {
    let summary = results.summary()?;
    let numeric = summary.names.len().saturating_sub(results.manifest.text_columns());
    let number = |cell: &Cell| match cell {
        Cell::Status(status) => Some(f64::from(*status as u8)),
        _ => cell.number(),
    };
    let cells = summary.rows().flat_map(|row| &row[..numeric]).map(number).collect::<Option<_>>();
    let layout = |name: &str| {
        results.arrays.get(name).and_then(|bytes| npy::Layout::parse(&bytes[..]).ok()).ok_or_else(incomplete)
    };
    let facts = facts(&results.manifest, summary.names.clone(), layout)?;
    Ok(Held { facts, cells: cells.ok_or_else(incomplete)?, arrays: results.arrays })
}

/// The files of the folder that would hold these results. A worker sends its shard in this form.
pub fn folder_files(results: Results) -> Result<FileBytes> {
    let summary = results.summary()?.to_csv();
    let Results { mut manifest, arrays: mut files, .. } = results;
    manifest.done.summary_bytes = summary.len() as u64;
    files.insert(SUMMARY.into(), summary.into_bytes().into());
    files.insert(MANIFEST.into(), json!(manifest).to_string().into_bytes().into());
    Ok(files)
}

fn from_folder_files(mut files: FileBytes) -> Option<Results> {
    let manifest = serde_json::from_slice(&files.remove(MANIFEST)?).ok()?;
    let summary = Summary::from_csv(&files.remove(SUMMARY)?[..]).ok()?;
    Some(Results::in_memory(manifest, summary, files))
}

/// Joins all shards of a study, given in order as [`folder_files`], and gives the sweep's warnings too.
pub fn merge_held(study: &Study, options: &Options, shards: Vec<FileBytes>) -> Result<(Held, Vec<String>)> {
    let shards = shards.into_iter().map(from_folder_files).collect::<Option<Vec<_>>>().ok_or_else(incomplete)?;
    let merged = merge_in_memory(&shards, &options.contents(study))?;
    let warnings = merged.manifest.warnings.clone();
    Ok((held(merged)?, warnings))
}
