//! Copies the rows of all shards into one file, in the order of the runs.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::parts::Part;
use crate::error::Result;
use crate::io::results::appended::Appended;
use crate::io::results::columns::COUPLED_MODES;
use crate::io::results::shard::ShardRows;
use crate::io::results::{SUMMARY, damaged, npy};

const ALL_BUFFERS: usize = 64 << 20;
const ONE_BUFFER: usize = 1 << 20;

/// Opens its file for each read, since there may be more shards than a process can hold open.
struct Source {
    path: PathBuf,
    position: u64,
}

impl Read for Source {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        file.read(bytes).inspect(|&count| self.position += count as u64)
    }
}

fn buffered(path: PathBuf, position: u64, shards: usize) -> BufReader<Source> {
    BufReader::with_capacity((ALL_BUFFERS / shards).min(ONE_BUFFER), Source { path, position })
}

fn flush_if_full(bytes: &mut Vec<u8>, file: &mut Appended) -> Result<()> {
    if bytes.len() >= ONE_BUFFER {
        file.append(bytes)?;
        bytes.clear();
    }
    Ok(())
}

pub fn copy(from: &Path, to: &Path) -> Result<()> {
    Appended::create(to.into(), &fs::read(from).map_err(|cause| damaged(from, cause))?)?.sync()
}

/// Writes the joined summary, and gives its size in bytes.
pub fn summary(parts: &[Part], whole: ShardRows, out: &Path) -> Result<u64> {
    let mut sources = Vec::from_iter(parts.iter().map(|part| buffered(part.folder.join(SUMMARY), 0, parts.len())));
    let next_line = |source: &mut BufReader<Source>, start: &[u8], out: &mut Vec<u8>| {
        let from = out.len();
        source.read_until(b'\n', out).map_err(|cause| damaged(&source.get_ref().path, cause))?;
        let is_expected = out[from..].starts_with(start) && out.ends_with(b"\n");
        let changed = || damaged(&source.get_ref().path, "it is not as wavesweep wrote it");
        is_expected.then_some((out.len() - from) as u64).ok_or_else(changed)
    };
    let mut headers = vec![Vec::new(); sources.len()];
    sources
        .iter_mut()
        .zip(&mut headers)
        .try_for_each(|(source, header)| next_line(source, b"run,", header).map(drop))?;
    let mut bytes = headers.iter().max_by_key(|header| header.len()).cloned().unwrap_or_default();
    // A stored shard may lack the last column, `coupled_modes`. Its rows get an empty cell.
    let is_short =
        |header: &Vec<u8>| bytes == [&header[..header.len() - 1], b",", COUPLED_MODES.as_bytes(), b"\n"].concat();
    if let Some(at) = headers.iter().position(|header| *header != bytes && !is_short(header)) {
        return Err(damaged(&sources[at].get_ref().path, "it is not as wavesweep wrote it"));
    }
    let (are_short, mut written) = (Vec::from_iter(headers.iter().map(is_short)), bytes.len() as u64);

    let (mut file, dealer) = (Appended::create(out.into(), &[])?, parts[0].manifest.shard_rows());
    for run in 0..whole.rows() {
        let owner = dealer.owner(run) as usize;
        written +=
            next_line(&mut sources[owner], format!("{run},").as_bytes(), &mut bytes)? + u64::from(are_short[owner]);
        if are_short[owner] {
            bytes.insert(bytes.len() - 1, b',');
        }
        flush_if_full(&mut bytes, &mut file)?;
    }
    file.append(&bytes)?;
    file.sync().map(|()| written)
}

/// `whole` is the layout of the joined array.
pub fn array(parts: &[Part], name: &str, whole: &npy::Layout, out: &Path) -> Result<()> {
    let source = |part: &Part| {
        let path = part.folder.join(name);
        let layout = npy::Layout::read(&path)?;
        if (layout.dtype, &layout.shape[1..]) != (whole.dtype, &whole.shape[1..]) {
            return Err(damaged(&path, "its shape or type is not that of the other shards"));
        }
        Ok(buffered(path, layout.first_byte, parts.len()))
    };
    let mut sources = parts.iter().map(source).collect::<Result<Vec<_>>>()?;
    let (mut file, mut bytes) = (Appended::create(out.into(), &npy::header(whole.dtype, &whole.shape))?, Vec::new());
    let (dealer, row_bytes) = (parts[0].manifest.shard_rows(), whole.row_bytes());
    for run in 0..whole.shape[0] {
        let source = &mut sources[dealer.owner(run) as usize];
        // One run's frames may be larger than the memory.
        for first in (0..row_bytes).step_by(ONE_BUFFER) {
            let from = bytes.len();
            bytes.resize(from + (row_bytes - first).min(ONE_BUFFER as u64) as usize, 0);
            source.read_exact(&mut bytes[from..]).map_err(|cause| damaged(&source.get_ref().path, cause))?;
            flush_if_full(&mut bytes, &mut file)?;
        }
    }
    file.append(&bytes)?;
    file.sync()
}
