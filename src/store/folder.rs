//! Decides whether a sweep may use a folder, and what of an earlier one it carries on from.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::arrays::ARRAYS;
use super::manifest::{DRAFT, MANIFEST, Manifest};
use super::{NODES, REPORT, SUMMARY};
use crate::error::{Error, Result};
use crate::study::resolve;

pub(super) const START_AFRESH: &str = "choose another `--out`, or add `--force` to replace wavesweep's files there";

/// A folder that this process alone writes.
pub struct Folder {
    pub(super) path: PathBuf,
    _lock: Option<File>,
}

impl Folder {
    /// Also gives the manifest of the same sweep, if the folder holds some or all of it.
    pub fn claim(path: &Path, wanted: &Manifest, force: bool) -> Result<(Self, Option<Manifest>)> {
        let unusable = |cause: io::Error| {
            let cause = if path.is_file() { "it is a file".into() } else { cause.to_string() };
            let remedy = "give `--out` a folder that you can write, or one that can be made";
            Error::bad_input(format!("cannot use {} for the results: {cause}", path.display()), remedy)
        };
        fs::create_dir_all(path).map_err(unusable)?;
        let folder = Self { path: path.into(), _lock: lock(path)? };
        if force {
            folder.remove_results(wanted)?;
            return Ok((folder, None));
        }
        let mut names = fs::read_dir(path).map_err(unusable)?.flatten().map(|entry| entry.file_name());
        let Some(some_name) = names.find(|name| name != DRAFT) else { return Ok((folder, None)) };
        if !path.join(MANIFEST).exists() {
            let cause = format!("{} already holds other files, such as {}", path.display(), some_name.display());
            return Err(Error::bad_input(
                cause,
                "choose another `--out`, or add `--force` to write the results beside them",
            ));
        }
        let stored = Manifest::read(path)?;
        match difference(&stored, wanted) {
            Some(change) => {
                Err(Error::bad_input(format!("{} holds another sweep: {change}", path.display()), START_AFRESH))
            }
            None => Ok((folder, Some(stored))),
        }
    }

    /// Removes what an earlier sweep wrote and what this one will write, and nothing else.
    fn remove_results(&self, wanted: &Manifest) -> Result<()> {
        let stored = Manifest::read(&self.path).map(|stored| stored.files).unwrap_or_default();
        let is_listed = |name: &&str| stored.iter().chain(&wanted.files).any(|listed| listed == name);
        let results = [SUMMARY].into_iter().chain(ARRAYS.map(|(name, _)| name)).chain(NODES).filter(is_listed);
        // The report of an earlier sweep would pass for that of this one.
        let report = (!stored.is_empty()).then_some(REPORT);
        for path in [MANIFEST, DRAFT].into_iter().chain(report).chain(results).map(|name| self.path.join(name)) {
            match fs::remove_file(&path) {
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(Error::cannot_write(&path, cause)),
                _ => {}
            }
        }
        Ok(())
    }
}

/// Windows and some network file systems cannot lock a folder. A sweep still runs there.
fn lock(path: &Path) -> Result<Option<File>> {
    let Ok(handle) = File::open(path) else { return Ok(None) };
    match handle.try_lock() {
        Ok(()) => Ok(Some(handle)),
        Err(TryLockError::Error(_)) => Ok(None),
        Err(TryLockError::WouldBlock) => Err(Error::bad_input(
            format!("another sweep is writing {}", path.display()),
            "wait for it to end, or choose another `--out`",
        )),
    }
}

fn difference(stored: &Manifest, wanted: &Manifest) -> Option<String> {
    let differs = |name: &str, there: &Value, here: &Value| {
        let show = |value: &Value| if value.is_null() { "not set".into() } else { value.to_string() };
        (there != here).then(|| format!("{name} is {} there and {} here", show(there), show(here)))
    };
    let (there, here) = (resolve(&stored.study), &wanted.study);
    let keys = |table: &Value| Vec::from_iter(table.as_object().into_iter().flatten().map(|(key, _)| key.clone()));
    for table in [keys(here), keys(&there)].concat() {
        let (there, here) = (&there[&table], &here[&table]);
        let mut all = [keys(here), keys(there)].concat().into_iter();
        if let Some(change) = all.find_map(|key| differs(&format!("`{table}.{key}`"), &there[&key], &here[&key])) {
            return Some(change);
        }
    }
    if let Some((key, _)) = wanted.inputs.iter().find(|&(key, hash)| stored.inputs.get(key) != Some(hash)) {
        return Some(format!("the numbers in the file of `{key}` have changed"));
    }
    let order = |manifest: &Manifest| {
        Value::from(["parameters", "measures"].map(|table| keys(&manifest.study[table])).concat())
    };
    differs("the order of the parameters and measures", &order(stored), &order(wanted))
        .or_else(|| differs("the precision", &stored.precision.as_str().into(), &wanted.precision.as_str().into()))
        .or_else(|| differs("the backend", &stored.backend.as_str().into(), &wanted.backend.as_str().into()))
        .or_else(|| differs("the adapter", &stored.adapter.clone().into(), &wanted.adapter.clone().into()))
}
