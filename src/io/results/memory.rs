//! The files of a results folder, kept in memory.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::sync::Arc;

use super::contents::Contents;
use super::frames::FrameFiles;
use super::manifest::Manifest;
use super::sink::{Encoded, Sink};
use super::{SUMMARY, npy};
use crate::basis::Basis;
use crate::error::Result;
use crate::model::Dtype;
use crate::task::{FieldSink, Solved};

/// A finished sweep, or a shard of one.
#[derive(Clone, Debug)]
pub struct InMemory {
    pub manifest: Manifest,
    /// By name, without the manifest.
    pub files: BTreeMap<String, Arc<[u8]>>,
}

pub struct MemoryWriter<'a> {
    manifest: Manifest,
    contents: &'a Contents,
    summary: String,
    arrays: Vec<Vec<u8>>,
    frames: Option<Arc<FrameFiles<Cursor<Vec<u8>>>>>,
}

impl<'a> MemoryWriter<'a> {
    pub fn new(contents: &'a Contents, mut manifest: Manifest) -> Result<Self> {
        let frames = FrameFiles::open(contents, |array| Ok((array.name.into(), Cursor::new(array.header.clone()))))?;
        let (summary, arrays) =
            (contents.columns.header.clone(), contents.arrays.iter().map(|array| array.header.clone()));
        manifest.done.summary_bytes = summary.len() as u64;
        Ok(Self { manifest, contents, summary, arrays: arrays.collect(), frames: frames.map(Arc::new) })
    }

    pub fn finish(self, basis: &Basis) -> InMemory {
        let nodes = self.contents.node_files().zip(&basis.axes).map(|((name, mut bytes, _), axis)| {
            npy::append(Dtype::F64, &axis.nodes, &mut bytes);
            (name, bytes)
        });
        let arrays = self.contents.arrays.iter().map(|array| array.name).zip(self.arrays);
        let frames =
            self.frames.iter().flat_map(|frames| frames.take_files()).map(|(name, file)| (name, file.into_inner()));
        let mut files = BTreeMap::new();
        for (name, bytes) in nodes.chain(arrays).chain(frames).chain([(SUMMARY, self.summary.into_bytes())]) {
            files.insert(name.into(), bytes.into());
        }
        InMemory { manifest: self.manifest, files }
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
        self.summary += &encoded.summary;
        self.arrays.iter_mut().zip(encoded.arrays).for_each(|(all, bytes)| all.extend(bytes));
        self.manifest.done = encoded.done;
        Ok(())
    }
}
