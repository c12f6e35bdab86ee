//! Decides whether a sweep may use a folder, and what of an earlier one it carries on from.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::contents::Needs;
use super::difference::difference;
use super::file_size;
use super::lock::{LOCK, Lock};
use super::manifest::{DRAFT, MANIFEST, Manifest};
use super::ownership::own_files;
use crate::error::{Error, Result};
use crate::message::{Mention, Message, message};

/// The remedy for a folder whose results cannot be continued.
pub fn start_afresh() -> Message {
    message!("choose another {}, or {} to replace wavesweep's files there", Mention::Out, Mention::SetForce)
}

/// A request to write a sweep into a folder.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub path: &'a Path,
    pub wanted: &'a Manifest,
    pub force: bool,
    /// The folders of shards, which may lie inside `path`, as canonical paths.
    pub around: &'a [PathBuf],
}

/// A folder that this process alone writes.
pub struct Folder {
    pub(super) path: PathBuf,
    lock: Lock,
}

impl Claim<'_> {
    /// Gives the stored manifest if the folder holds some or all of the same sweep. Changes nothing.
    pub fn inspect(&self) -> Result<Option<Manifest>> {
        let path = self.path;
        let entries = match fs::read_dir(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            entries => entries.map_err(|cause| unusable(path, cause))?,
        };
        if self.force {
            return self.check_nothing_foreign_is_replaced().map(|()| None);
        }
        if !path.join(MANIFEST).exists() {
            let is_expected = |entry: &fs::DirEntry| {
                let holds_a_shard = |inner: PathBuf| self.around.iter().any(|shard| shard.starts_with(&inner));
                [DRAFT, LOCK].iter().any(|name| entry.file_name() == *name)
                    || entry.path().canonicalize().is_ok_and(holds_a_shard)
            };
            let Some(other) = entries.flatten().find(|entry| !is_expected(entry)) else { return Ok(None) };
            let cause =
                format!("{} already holds other files, such as {}", path.display(), other.file_name().display());
            let remedy =
                message!("choose another {}, or {} to write the results beside them", Mention::Out, Mention::SetForce);
            return Err(Error::bad_input(cause, remedy));
        }
        let stored = Manifest::read(path)?;
        let [there, here] = [&stored, self.wanted].map(Manifest::part_in_words);
        let other_part = || (there != here).then(|| format!("it is {there} there and {here} here"));
        match difference(&stored, self.wanted).or_else(other_part) {
            Some(change) => {
                Err(Error::bad_input(format!("{} holds another sweep: {change}", path.display()), start_afresh()))
            }
            None => Ok(Some(stored)),
        }
    }

    fn check_nothing_foreign_is_replaced(&self) -> Result<()> {
        let own = own_files(self.path);
        let names = self.wanted.files.iter().map(String::as_str).chain([MANIFEST]).filter(|name| !own.contains(name));
        match names.map(|name| self.path.join(name)).find(|path| path.symlink_metadata().is_ok()) {
            Some(path) => Err(Error::bad_input(
                format!("the results would replace {}, which wavesweep did not write", path.display()),
                message!("move it away, or choose another {}", Mention::Out),
            )),
            None => Ok(()),
        }
    }

    /// Fails if the results cannot fit on the disk, and warns if they may not.
    pub fn check_disk(&self, needs: Needs) -> Result<Option<String>> {
        needs.check_disk(self.path, self.own_bytes())
    }

    /// The bytes of wavesweep's files in the folder. They become part of the results, or are replaced.
    pub fn own_bytes(&self) -> u64 {
        own_files(self.path).into_iter().map(|name| file_size(&self.path.join(name))).sum()
    }

    /// Locks the folder, and gives what [`Claim::inspect`] then finds.
    pub fn take(&self) -> Result<(Folder, Option<Manifest>)> {
        let folder = Folder::lock(self.path)?;
        let stored = self.inspect()?;
        if self.force {
            folder.remove_results()?;
        }
        Ok((folder, stored))
    }
}

impl Folder {
    pub fn lock(path: &Path) -> Result<Self> {
        let lock = fs::create_dir_all(path).and_then(|()| Lock::take(path)).map_err(|cause| unusable(path, cause))?;
        let busy = || {
            let cause = format!("another sweep is writing {}", path.display());
            Error::bad_input(cause, message!("wait for it to end, or choose another {}", Mention::Out))
        };
        Ok(Self { path: path.into(), lock: lock.ok_or_else(busy)? })
    }

    pub fn warning(&self) -> Option<String> {
        let path = self.path.display();
        (!self.lock.is_held).then(|| format!("the file system cannot lock {path}. Start no second sweep into it."))
    }

    /// Removes what wavesweep wrote and nothing else. The manifest goes first, so the rest never passes for a result.
    pub fn remove_results(&self) -> Result<()> {
        let mut paths = own_files(&self.path).into_iter().map(|name| self.path.join(name));
        paths.try_for_each(|path| fs::remove_file(&path).map_err(|cause| Error::cannot_write(&path, cause)))
    }
}

fn unusable(path: &Path, cause: io::Error) -> Error {
    if matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded) {
        return Error::cannot_write(path, cause);
    }
    let cause = if path.is_file() { "it is a file".into() } else { cause.to_string() };
    let remedy = message!("give {} a folder that you can write, or one that can be made", Mention::Out);
    Error::bad_input(format!("cannot use {} for the results: {cause}", path.display()), remedy)
}
