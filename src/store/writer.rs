//! Appends batches to the results, and counts them in the manifest once they are on disk.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::arrays::{Holds, RunArray};
use super::folder::{Folder, START_AFRESH};
use super::frames::FrameFiles;
use super::manifest::Manifest;
use super::{NODES, SUMMARY, npy, summary};
use crate::basis::Basis;
use crate::engine::Solved;
use crate::error::{Error, Result};
use crate::study::{BUILT_IN_COLUMNS, Dtype, Study};

/// Syncing after every batch would dominate a sweep of tiny batches.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);

pub struct Writer {
    pub manifest: Manifest,
    folder: Folder,
    summary: Appended,
    arrays: Vec<(RunArray, Appended)>,
    /// Given if whole fields are recorded.
    pub frames: Option<Arc<FrameFiles>>,
    measures: usize,
    last_checkpoint: Instant,
}

struct Appended {
    path: PathBuf,
    file: File,
}

impl Appended {
    fn create(path: PathBuf, start: &[u8]) -> Result<Self> {
        let file = File::create(&path).map_err(|cause| Error::cannot_write(&path, cause))?;
        let mut created = Self { path, file };
        created.append(start)?;
        Ok(created)
    }

    fn reopen(path: PathBuf, length: u64) -> Result<Self> {
        let open = || -> io::Result<File> {
            OpenOptions::new().write(true).open(&path)?.set_len(length)?;
            OpenOptions::new().append(true).open(&path)
        };
        Ok(Self { file: open().map_err(|cause| Error::cannot_write(&path, cause))?, path })
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| Error::cannot_write(&self.path, cause))
    }

    fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(|cause| Error::cannot_write(&self.path, cause))
    }
}

/// The files that grow, the summary first, with their lengths once they hold what `manifest` counts.
fn counted_lengths(study: &Study, basis: &Basis, dtype: Dtype, manifest: &Manifest) -> Vec<(&'static str, u64)> {
    let arrays =
        RunArray::all(study, basis, dtype).into_iter().map(|array| (array.name, array.bytes(manifest.done.runs)));
    [(SUMMARY, manifest.done.summary_bytes)].into_iter().chain(arrays).collect()
}

/// At most what the finished folder takes.
pub fn disk_bytes(study: &Study, basis: &Basis, dtype: Dtype) -> u64 {
    let row = (1 + study.parameter_names().count() + BUILT_IN_COLUMNS.len() + study.measures.len()) as u64
        * summary::CELL_BYTES;
    let fixed = 4096 + 2 * study.resolved.to_string().len() + basis.shape().iter().sum::<usize>() * size_of::<f64>();
    RunArray::all(study, basis, dtype)
        .iter()
        .fold(fixed as u64 + study.runs() * row, |all, array| all.saturating_add(array.bytes(study.runs())))
}

impl Writer {
    pub fn file_names(study: &Study, basis: &Basis) -> Vec<String> {
        let arrays = RunArray::all(study, basis, Dtype::F64).into_iter().map(|array| array.name);
        [SUMMARY].into_iter().chain(NODES.into_iter().take(basis.axes.len())).chain(arrays).map(String::from).collect()
    }

    /// Fails if a file holds less than the manifest counts.
    pub fn check_intact(folder: &Path, study: &Study, basis: &Basis, dtype: Dtype, manifest: &Manifest) -> Result<()> {
        let nodes = NODES[..basis.axes.len()].iter().map(|&name| (name, 1));
        for (name, length) in counted_lengths(study, basis, dtype, manifest).into_iter().chain(nodes) {
            let path = folder.join(name);
            if !path.metadata().is_ok_and(|metadata| metadata.len() >= length) {
                let cause = format!("{} is missing, or shorter than the manifest beside it says", path.display());
                return Err(Error::bad_input(cause, START_AFRESH));
            }
        }
        Ok(())
    }

    /// Starts the files, or carries on after the runs that `manifest` counts as done.
    pub fn open(folder: Folder, study: &Study, basis: &Basis, dtype: Dtype, mut manifest: Manifest) -> Result<Self> {
        let path = |name: &str| folder.path.join(name);
        let (arrays, mut files) = (RunArray::all(study, basis, dtype), Vec::new());
        if manifest.done.runs > 0 {
            for (name, length) in counted_lengths(study, basis, dtype, &manifest) {
                files.push(Appended::reopen(path(name), length)?);
            }
        } else {
            // The manifest comes first, so that whatever is left by a crash is known to be ours.
            manifest.write(&folder.path)?;
            for (name, axis) in NODES.iter().zip(&basis.axes) {
                let mut bytes = npy::header(Dtype::F64, &[axis.nodes.len() as u64]);
                npy::append(Dtype::F64, &axis.nodes, &mut bytes);
                Appended::create(path(name), &bytes)?.sync()?;
            }
            let header = summary::header(study);
            manifest.done.summary_bytes = header.len() as u64;
            files.push(Appended::create(path(SUMMARY), header.as_bytes())?);
            for array in &arrays {
                files.push(Appended::create(path(array.name), &array.header)?);
            }
        }
        let streamed = Vec::from_iter(arrays.iter().filter(|array| matches!(array.holds, Holds::Frames(_))).cloned());
        let frames =
            (!streamed.is_empty()).then(|| FrameFiles::open(&folder.path, streamed, basis.nodes()).map(Arc::new));
        Ok(Self {
            frames: frames.transpose()?,
            summary: files.remove(0),
            arrays: arrays.into_iter().zip(files).collect(),
            measures: study.measures.len(),
            last_checkpoint: Instant::now(),
            manifest,
            folder,
        })
    }

    pub fn append(&mut self, batch: &[Solved]) -> Result<()> {
        let mut done = self.manifest.done.clone();
        let (mut rows, mut pieces, mut values) = (String::new(), vec![Vec::new(); self.arrays.len()], Vec::new());
        for solved @ Solved { run, outcome, .. } in batch {
            summary::append_row(solved, self.measures, &mut rows);
            let mut overflows = self.frames.as_ref().map_or(Ok(false), |frames| frames.finish(solved))?;
            for ((array, _), bytes) in
                self.arrays.iter().zip(&mut pieces).filter(|((array, _), _)| !matches!(array.holds, Holds::Frames(_)))
            {
                array.fill(solved, &mut values);
                npy::append(array.dtype, &values, bytes);
                overflows |= npy::overflows(array.dtype, &values);
            }
            done.runs += 1;
            done.steps += u64::from(outcome.steps_taken(run));
            done.overflowed += u64::from(overflows);
            if solved.is_inexact() {
                done.inexact += 1;
                done.first_inexact.get_or_insert(run.number);
            }
            if outcome.finished().is_none() {
                done.diverged += 1;
                done.first_diverged.get_or_insert(run.number);
            }
        }
        done.summary_bytes += rows.len() as u64;
        self.summary.append(rows.as_bytes())?;
        self.arrays.iter_mut().zip(&pieces).try_for_each(|((_, file), bytes)| file.append(bytes))?;
        self.manifest.done = done;
        if self.last_checkpoint.elapsed() >= CHECKPOINT_INTERVAL { self.checkpoint() } else { Ok(()) }
    }

    /// Makes the data durable, and then the manifest that counts it.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.arrays.iter().map(|(_, file)| file).chain([&self.summary]).try_for_each(Appended::sync)?;
        self.last_checkpoint = Instant::now();
        self.manifest.write(&self.folder.path)
    }
}
