//! Results in the form that the crate in `python/` takes.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, json};

use crate::error::{Error, Result};
pub use crate::io::results::{Cells, STATUSES};
use crate::io::results::{InMemory, MANIFEST, Manifest, SUMMARY, cell_number, merge_in_memory, npy};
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

/// The files that a results folder would hold, by name.
pub type Held = BTreeMap<String, Arc<[u8]>>;

pub fn held(results: Results) -> Held {
    with_manifest(results.held)
}

fn with_manifest(InMemory { manifest, mut files }: InMemory) -> Held {
    files.insert(MANIFEST.into(), json!(manifest).to_string().into_bytes().into());
    files
}

fn incomplete() -> Error {
    Error::failure("the results in memory are incomplete", "run the sweep again")
}

fn manifest_in(files: &BTreeMap<String, impl AsRef<[u8]>>) -> Result<Manifest> {
    files.get(MANIFEST).and_then(|bytes| serde_json::from_slice(bytes.as_ref()).ok()).ok_or_else(incomplete)
}

/// What [`describe`] gives for a folder, and every cell of the summary but the names of files as [`Cells::read`] gives it.
pub fn describe_held(files: &BTreeMap<String, impl AsRef<[u8]>>) -> Result<(String, Vec<f64>)> {
    let file = |name: &str| files.get(name).map(AsRef::as_ref).ok_or_else(incomplete);
    let mut lines = std::str::from_utf8(file(SUMMARY)?).map_err(|_| incomplete())?.lines();
    let (manifest, header) = (manifest_in(files)?, lines.next().unwrap_or_default());
    let columns = Vec::from_iter(header.split(',').map(String::from));
    let numeric = &columns[..columns.len().saturating_sub(manifest.text_columns())];
    let cells =
        lines.flat_map(|line| line.split(',').zip(numeric).map(|(cell, name)| cell_number(cell, name == "status")));
    let cells = cells.collect::<Option<_>>().ok_or_else(incomplete)?;
    Ok((facts(&manifest, columns, |name| npy::Layout::parse(file(name)?).map_err(|_| incomplete()))?, cells))
}

/// Joins all shards of a study, given in order, and gives the sweep's warnings too.
pub fn merge_held(study: &Study, options: &Options, shards: Vec<Held>) -> Result<(Held, Vec<String>)> {
    let shards = shards.into_iter().map(|files| Ok(InMemory { manifest: manifest_in(&files)?, files }));
    let merged = merge_in_memory(&shards.collect::<Result<Vec<_>>>()?, &options.contents(study))?;
    let warnings = merged.manifest.warnings.clone();
    Ok((with_manifest(merged), warnings))
}
