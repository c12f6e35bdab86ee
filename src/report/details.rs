//! The pictures of single runs: thinned fields and histories, for as many runs as there is room for.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::summary::Summary;
use super::{damaged, evenly_spaced, pack};
use crate::error::Result;
use crate::io::readers::{Input, npy};
use crate::io::results::Manifest;
use crate::io::results::npy::{Layout, decode};
use crate::model::MAX_LINKS;

const BYTES_A_VALUE: usize = 3;
const MAX_POINTS_IN_A_LINE: usize = 400;
/// A link's force-stroke curve has many cycles, so it needs more points than other curves.
const MAX_POINTS_IN_A_LOOP: usize = 2000;
const MAX_POINTS_A_SIDE: usize = 96;
const MAX_PROBES: usize = 8;
const MAX_BYTES_READ: usize = 1 << 30;

/// Some places along each axis of one run's entry in an array.
struct Excerpt {
    key: &'static str,
    path: PathBuf,
    file: File,
    first_byte: u64,
    number_bytes: usize,
    /// The shape of one run's entry.
    shape: Vec<usize>,
    places: Vec<Vec<usize>>,
}

impl Excerpt {
    /// `most` says how many places to take along each axis. If only one, it is the middle.
    fn open(folder: &Path, key: &'static str, name: &str, most: &[usize]) -> Result<Self> {
        let path = folder.join(name);
        let (file, layout) = (File::open(&path).map_err(|cause| damaged(&path, cause))?, Layout::read(&path)?);
        let room = file.metadata().map_err(|cause| damaged(&path, cause))?.len();
        if layout.shape.len() != 1 + most.len() || !(1..room).contains(&layout.row_bytes()) {
            return Err(damaged(&path, "it is not as wavesweep wrote it"));
        }
        let shape = Vec::from_iter(layout.shape[1..].iter().map(|&length| length as usize));
        let places = shape
            .iter()
            .zip(most)
            .map(|(&length, &most)| if most == 1 { vec![length / 2] } else { evenly_spaced(length, most) });
        let (first_byte, number_bytes, places) = (layout.first_byte, layout.dtype.bytes(), places.collect());
        Ok(Self { key, path, file, first_byte, number_bytes, shape, places })
    }

    /// Times need more digits than a picture's heights do, or close ones would coincide.
    fn packed_bytes(&self) -> usize {
        BYTES_A_VALUE + usize::from(self.key == "t")
    }

    fn values(&self) -> usize {
        self.places.iter().map(Vec::len).product()
    }

    /// How many numbers are read at once: one index of the first axis, or everything if there is only one axis.
    fn slab(&self) -> usize {
        self.shape[usize::from(self.shape.len() > 1)..].iter().product()
    }

    fn slabs(&self) -> &[usize] {
        if self.shape.len() > 1 { &self.places[0] } else { &[0] }
    }

    fn read(&self, run: u64) -> Result<Value> {
        let inner = self.shape.iter().zip(&self.places).skip(usize::from(self.shape.len() > 1));
        let offsets = inner.fold(vec![0], |offsets, (length, places)| {
            offsets.iter().flat_map(|offset| places.iter().map(move |place| offset * length + place)).collect()
        });
        let (mut values, mut bytes) = (Vec::new(), vec![0; self.slab() * self.number_bytes]);
        for slab in self.slabs() {
            let start = (run * self.shape.iter().product::<usize>() as u64 + (slab * self.slab()) as u64)
                * self.number_bytes as u64;
            let mut file = &self.file;
            file.seek(SeekFrom::Start(self.first_byte + start))
                .and_then(|_| file.read_exact(&mut bytes))
                .map_err(|cause| damaged(&self.path, cause))?;
            values
                .extend(offsets.iter().map(|offset| decode(&bytes[offset * self.number_bytes..][..self.number_bytes])));
        }
        Ok(pack::leading_bytes(&values, self.packed_bytes()))
    }
}

pub fn read(folder: &Path, manifest: &Manifest, summary: &Summary, max_bytes: usize) -> Result<Value> {
    let has = |name: &&str| manifest.files.iter().any(|file| file == name);
    let nodes = manifest
        .node_files()
        .map(|name| Ok(npy::read(&Input::on_disk(folder.join(name)), &|_| Ok(()))?.values))
        .collect::<Result<Vec<_>>>()?;
    let (line, side) = (MAX_POINTS_IN_A_LINE, MAX_POINTS_A_SIDE);
    let field = if nodes.len() == 1 { &[line][..] } else { &[side, side, 1][..nodes.len()] };
    let wanted = [
        ("u", "u.npy", field),
        ("t", "t.npy", &[line]),
        ("energy", "energy.npy", &[line]),
        ("probes", "probes.npy", &[line, MAX_PROBES]),
        ("links", "links.npy", &[MAX_POINTS_IN_A_LOOP, MAX_LINKS, 2]),
        ("history", "u_frames.npy", &[2 * side, side, 1, 1][..=nodes.len()]),
    ];
    let excerpts = wanted
        .into_iter()
        .filter(|(_, name, _)| has(name))
        .map(|(key, name, most)| Excerpt::open(folder, key, name, most));
    let excerpts = excerpts.collect::<Result<Vec<_>>>()?;
    let layouts =
        BTreeMap::from_iter(excerpts.iter().map(|it| (it.key, json!({ "shape": it.shape, "places": it.places }))));
    let mut details = json!({ "nodes": nodes, "layouts": layouts });

    let written: usize = excerpts.iter().map(|excerpt| excerpt.values() * excerpt.packed_bytes() * 4 / 3 + 48).sum();
    let read: usize =
        excerpts.iter().map(|excerpt| excerpt.slabs().len() * excerpt.slab() * excerpt.number_bytes).sum();
    let room = (max_bytes.saturating_sub(details.to_string().len()) / written.max(1)).min(MAX_BYTES_READ / read.max(1));
    let mut chosen = BTreeSet::new();
    for &run in summary.best.iter().filter(|_| room < summary.runs.len()) {
        chosen.extend((chosen.len() < room.div_ceil(2)).then_some(run));
    }
    chosen.extend(evenly_spaced(summary.runs.len(), room - chosen.len()).into_iter().map(|index| summary.runs[index]));
    let pictures = |run: u64| {
        Ok((run.to_string(), excerpts.iter().map(|it| Ok((it.key, it.read(run)?))).collect::<Result<Value>>()?))
    };
    details["runs"] = chosen
        .into_iter()
        .filter(|_| !excerpts.is_empty())
        .map(pictures)
        .collect::<Result<serde_json::Map<_, _>>>()?
        .into();
    Ok(details)
}
