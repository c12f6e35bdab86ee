//! Gathers a sweep's batches in memory.

use std::io::Cursor;
use std::sync::Arc;

use super::contents::Contents;
use super::frames::FrameFiles;
use super::manifest::Manifest;
use super::sink::{Encoded, Sink};
use super::{Cell, Results, Summary, npy};
use crate::basis::Basis;
use crate::error::Result;
use crate::model::Dtype;
use crate::task::{FieldSink, Solved};

pub struct MemoryWriter<'a> {
    manifest: Manifest,
    contents: &'a Contents,
    /// The summary's cells, row by row.
    cells: Vec<Cell>,
    arrays: Vec<Vec<u8>>,
    frames: Option<Arc<FrameFiles<Cursor<Vec<u8>>>>>,
}

impl<'a> MemoryWriter<'a> {
    pub fn new(contents: &'a Contents, manifest: Manifest) -> Result<Self> {
        let frames = FrameFiles::open(contents, |array| Ok((array.name.into(), Cursor::new(array.header.clone()))))?;
        let arrays = contents.arrays.iter().map(|array| array.header.clone()).collect();
        Ok(Self { manifest, contents, cells: Vec::new(), arrays, frames: frames.map(Arc::new) })
    }

    pub fn finish(self, basis: &Basis) -> Results {
        let nodes = self.contents.node_files().zip(&basis.axes).map(|((name, mut bytes, _), axis)| {
            npy::append(Dtype::F64, &axis.nodes, &mut bytes);
            (name, bytes)
        });
        let arrays = self.contents.arrays.iter().map(|array| array.name).zip(self.arrays);
        let frames =
            self.frames.iter().flat_map(|frames| frames.take_files()).map(|(name, file)| (name, file.into_inner()));
        let files = nodes.chain(arrays).chain(frames).map(|(name, bytes)| (name.into(), bytes.into())).collect();
        let summary = Summary { names: self.contents.columns.names.clone(), cells: self.cells };
        Results::in_memory(self.manifest, summary, files)
    }
}

impl Sink for MemoryWriter<'_> {
    fn manifest(&mut self) -> &mut Manifest {
        &mut self.manifest
    }

    fn fields(&self) -> Option<Arc<dyn FieldSink>> {
        Some(self.frames.clone()?)
    }

    fn append(&mut self, batch: &[Solved]) -> Result<()> {
        let finish_frames = |solved: &Solved| self.frames.as_ref().map_or(Ok(false), |frames| frames.finish(solved));
        let Contents { arrays, columns, .. } = self.contents;
        let encoded = Encoded::new(batch, arrays, columns, self.manifest.done.clone(), finish_frames)?;
        self.cells.extend(encoded.cells);
        self.arrays.iter_mut().zip(encoded.arrays).for_each(|(all, bytes)| all.extend(bytes));
        self.manifest.done = encoded.done;
        Ok(())
    }
}
