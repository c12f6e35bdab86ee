//! Appends batches to the results, and counts them in the manifest once they are on disk.

use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::appended::Appended;
use super::arrays::RunArray;
use super::columns::Columns;
use super::contents::Contents;
use super::folder::Folder;
use super::frames::FrameFiles;
use super::manifest::Manifest;
use super::sink::{Encoded, Sink};
use super::summary::csv_rows;
use super::{SUMMARY, file_size, npy};
use crate::basis::Basis;
use crate::error::{Error, Result};
use crate::model::Dtype;
use crate::task::{FieldSink, Solved};

/// The pause between checkpoints, as a multiple of the time that one takes. Syncing after every tiny batch would dominate.
const CHECKPOINT_RATIO: u32 = 30;
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

pub struct Writer {
    manifest: Manifest,
    folder: Folder,
    summary: Appended,
    arrays: Vec<RunArray>,
    /// One for each array.
    files: Vec<Appended>,
    /// Given if whole fields are recorded.
    frames: Option<Arc<FrameFiles<File>>>,
    columns: Columns,
    /// The runs that the manifest on disk counts.
    saved_runs: u64,
    next_checkpoint: Instant,
    /// After a failed sync the system may drop the data and report the next one as a success.
    failed_sync: Option<Error>,
}

impl Writer {
    /// Starts the files, or carries on after the runs that `manifest` counts as done.
    pub fn open(folder: Folder, basis: &Basis, contents: &Contents, mut manifest: Manifest) -> Result<Self> {
        let (path, rows) = (|name: &str| folder.path.join(name), manifest.done.runs);
        if rows == 0 {
            manifest.done = Default::default();
        }
        // The manifest comes first, so that whatever a crash leaves is known to be ours and unfinished.
        manifest.write(&folder.path)?;
        for ((name, mut bytes, size), axis) in contents.node_files().zip(&basis.axes) {
            if rows == 0 || file_size(&path(name)) != size {
                npy::append(Dtype::F64, &axis.nodes, &mut bytes);
                Appended::create(path(name), &bytes)?.sync()?;
            }
        }
        let open = |name: &str, header: &[u8], length: u64| match rows {
            0 => Appended::create(path(name), header),
            _ => Appended::reopen(path(name), length),
        };
        let header = contents.columns.header();
        let summary = open(SUMMARY, header.as_bytes(), manifest.done.summary_bytes)?;
        manifest.done.summary_bytes = manifest.done.summary_bytes.max(header.len() as u64);
        let files = contents.arrays.iter().map(|array| open(array.name, &array.header, array.bytes(rows)));
        let for_frames = |array: &RunArray| {
            let path = path(array.name);
            let file = File::options().write(true).open(&path).map_err(|cause| Error::cannot_write(&path, cause))?;
            Ok((path, file))
        };
        Ok(Self {
            arrays: contents.arrays.clone(),
            files: files.collect::<Result<_>>()?,
            frames: FrameFiles::open(contents, for_frames)?.map(Arc::new),
            columns: contents.columns.clone(),
            saved_runs: rows,
            next_checkpoint: Instant::now(),
            failed_sync: None,
            summary,
            manifest,
            folder,
        })
    }

    /// Cuts off what is not counted, which on a full disk makes room for the manifest, and saves the rest.
    pub fn close(mut self) -> Result<Manifest> {
        let done = &self.manifest.done;
        let arrays = self.arrays.iter().zip(&self.files).map(|(array, file)| (file, array.bytes(done.runs)));
        arrays.chain([(&self.summary, done.summary_bytes)]).try_for_each(|(file, length)| file.cut(length))?;
        self.checkpoint()?;
        Ok(self.manifest)
    }
}

impl Sink for Writer {
    fn manifest(&mut self) -> &mut Manifest {
        &mut self.manifest
    }

    fn fields(&self) -> Option<Arc<dyn FieldSink>> {
        Some(self.frames.clone()?)
    }

    fn append(&mut self, batch: &[Solved]) -> Result<()> {
        let finish_frames = |solved: &Solved| self.frames.as_ref().map_or(Ok(false), |frames| frames.finish(solved));
        let encoded = Encoded::new(batch, &self.arrays, &self.columns, self.manifest.done.clone(), finish_frames)?;
        let rows = csv_rows(&encoded.cells, self.columns.names.len());
        self.summary.append(rows.as_bytes())?;
        self.files.iter_mut().zip(&encoded.arrays).try_for_each(|(file, bytes)| file.append(bytes))?;
        self.manifest.done = encoded.done;
        self.manifest.done.summary_bytes += rows.len() as u64;
        Ok(())
    }

    fn checkpoint_due(&self) -> Option<Instant> {
        (self.manifest.done.runs > self.saved_runs).then_some(self.next_checkpoint)
    }

    /// Makes the data durable, and then the manifest that counts it.
    fn checkpoint(&mut self) -> Result<()> {
        let start = Instant::now();
        if self.failed_sync.is_none() {
            let mut files = self.files.iter().chain([&self.summary]);
            self.failed_sync = files.try_for_each(Appended::sync).err();
        }
        self.failed_sync.clone().map_or(Ok(()), Err)?;
        self.manifest.write(&self.folder.path)?;
        self.saved_runs = self.manifest.done.runs;
        self.next_checkpoint = Instant::now() + (CHECKPOINT_RATIO * start.elapsed()).min(LONGEST_PAUSE);
        Ok(())
    }
}
