//! Writes whole fields into their places in `u_frames.npy` and `v_frames.npy`, in any order.

use std::collections::BTreeSet;
use std::io::{Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use super::arrays::{Holds, RunArray};
use super::contents::Contents;
use super::npy;
use super::shard::ShardRows;
use crate::error::{Error, Result};
use crate::task::{FieldSink, Solved};

pub struct FrameFiles<F> {
    files: Vec<(RunArray, PathBuf, Mutex<F>)>,
    nodes: usize,
    shard_rows: ShardRows,
    /// The (run, frame, field) of each frame with a value too large for the stored type, until its run is finished.
    overflowed: Mutex<BTreeSet<(u64, u32, usize)>>,
}

impl<F: Write + Seek + Send> FrameFiles<F> {
    /// `None` unless whole fields are recorded. `file` gives each array's path, and its file with the header in it.
    pub fn open(contents: &Contents, file: impl Fn(&RunArray) -> Result<(PathBuf, F)>) -> Result<Option<Self>> {
        let open = |array: &RunArray| file(array).map(|(path, file)| (array.clone(), path, Mutex::new(file)));
        let streamed = contents.arrays.iter().filter(|array| matches!(array.holds, Holds::Frames(_)));
        let (files, nodes) = (streamed.map(open).collect::<Result<Vec<_>>>()?, contents.points.iter().product());
        Ok((!files.is_empty()).then(|| Self {
            files,
            nodes,
            shard_rows: contents.shard_rows,
            overflowed: Mutex::default(),
        }))
    }

    /// Moves each array's file out, with its name.
    pub fn take_files(&self) -> impl Iterator<Item = (&'static str, F)>
    where
        F: Default,
    {
        let take = |file: &Mutex<F>| std::mem::take(&mut *file.lock().unwrap_or_else(PoisonError::into_inner));
        self.files.iter().map(move |(array, _, file)| (array.name, take(file)))
    }

    /// Blanks the frames that a run did not reach, and says whether one of the others overflowed.
    pub fn finish(&self, Solved { run, outcome, .. }: &Solved) -> Result<bool> {
        for frame in outcome.history().energy.len() as u32..run.frame_times().count() as u32 {
            (0..self.files.len())
                .try_for_each(|field| self.write(run.number, frame, field, &vec![f64::NAN; self.nodes]))?;
        }
        let mut overflowed = self.overflowed.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(overflowed.extract_if((run.number, 0, 0)..(run.number + 1, 0, 0), |_| true).count() > 0)
    }
}

impl<F: Write + Seek + Send> FieldSink for FrameFiles<F> {
    fn write(&self, run: u64, frame: u32, field: usize, values: &[f64]) -> Result<()> {
        let ((array, path, file), mut bytes) = (&self.files[field], Vec::new());
        npy::append(array.dtype, values, &mut bytes);
        let overflows = npy::overflows(array.dtype, values);
        let mut overflowed = self.overflowed.lock().unwrap_or_else(PoisonError::into_inner);
        // A frame is written again when it is blanked, and after a fault of the device.
        if overflows {
            overflowed.insert((run, frame, field))
        } else {
            overflowed.remove(&(run, frame, field))
        };
        drop(overflowed);
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        let location = array.bytes(self.shard_rows.row(run)) + u64::from(frame) * bytes.len() as u64;
        file.seek(SeekFrom::Start(location))
            .and_then(|_| file.write_all(&bytes))
            .map_err(|cause| Error::cannot_write(path, cause))
    }
}
