//! Keeps the modes of large models on disk, for later commands and for shards. Any fault here only costs time.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use faer::MatRef;

use super::low_modes::Eigen;
use super::matrices::Matrices;
use crate::error::Result;
use crate::hash::hash;

const VARIABLE: &str = "WAVESWEEP_CACHE";
/// Part of the cache key. Change it whenever the file layout or the way of finding modes changes.
const REVISION: &str = "modes 1";
const MAX_BYTES: u64 = 4 << 30;
const HASH_BYTES: usize = 64;
/// A file starts with four numbers: the modes, the condensed modes among them, `lost_lambda`, and the bytes of the
/// warnings.
const HEADER: usize = 4;

fn folder() -> Option<PathBuf> {
    match std::env::var_os(VARIABLE).filter(|value| !value.is_empty()) {
        Some(value) => (value != "off").then(|| value.into()),
        None => Some(dirs::cache_dir()?.join("wavesweep").join("modes")),
    }
}

pub fn remembered(matrices: &Matrices, max_modes: usize, find: impl FnOnce() -> Result<Eigen>) -> Result<Eigen> {
    let (both, rows) = ([Some(&matrices.stiffness), matrices.mass.as_ref()], matrices.stiffness.entries.size());
    let settings =
        format!("{REVISION} {} {:?}", max_modes.min(rows), both.map(|it| it.map(|it| [it.rounding, it.cut_off])));
    let key = hash(both.into_iter().flatten().flat_map(|matrix| matrix.entries.bytes()).chain([settings.as_bytes()]));
    let Some(path) = folder()
        .filter(|folder| fs::create_dir_all(folder).is_ok())
        .map(|folder| folder.join(&key).with_extension("modes"))
    else {
        return find();
    };
    if let Some(eigen) = read(&path, &key, rows) {
        return Ok(eigen);
    }
    // Shards that start together wait here for the first.
    let lock = File::create(path.with_extension("lock")).inspect(|file| drop(file.lock()));
    let eigen = read(&path, &key, rows).map_or_else(|| find().inspect(|eigen| drop(write(&path, &key, eigen))), Ok);
    drop((lock, fs::remove_file(path.with_extension("lock"))));
    eigen
}

fn read(path: &Path, key: &str, rows: usize) -> Option<Eigen> {
    let bytes = fs::read(path).ok()?;
    let (_, body) =
        bytes.split_at_checked(HASH_BYTES).filter(|(sum, body)| *sum == hash([key.as_bytes(), body]).as_bytes())?;
    let numbers = Vec::from_iter(body.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)));
    let (&[count, condensed_modes, lost_lambda, text], rest) = numbers.split_first_chunk::<HEADER>()?;
    let (lambda, modes) = rest.get(..(rows + 1) * count as usize)?.split_at(count as usize);
    let warnings = std::str::from_utf8(&body[body.len() - text as usize..]).ok()?.lines().map(String::from).collect();
    let modes = MatRef::from_column_major_slice(modes, rows, lambda.len()).to_owned();
    Some(Eigen { lambda: lambda.into(), modes, lost_lambda, condensed_modes: condensed_modes as usize, warnings })
}

fn write(path: &Path, key: &str, eigen: &Eigen) -> std::io::Result<()> {
    let (count, text) = (eigen.lambda.len(), eigen.warnings.join("\n"));
    let header: [f64; HEADER] = [count as f64, eigen.condensed_modes as f64, eigen.lost_lambda, text.len() as f64];
    let numbers = header.iter().chain(&eigen.lambda).chain((0..count).flat_map(|mode| eigen.modes.col_as_slice(mode)));
    let mut bytes = vec![0; HASH_BYTES];
    numbers.for_each(|number| bytes.extend(number.to_le_bytes()));
    bytes.extend(text.as_bytes());
    let sum = hash([key.as_bytes(), &bytes[HASH_BYTES..]]);
    bytes[..HASH_BYTES].copy_from_slice(sum.as_bytes());
    make_room(path.parent().unwrap_or(path), bytes.len() as u64)?;
    let draft = path.with_extension(format!("{}.tmp", std::process::id()));
    fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path)).inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Removes the oldest files of modes until there is room for `bytes` more.
fn make_room(folder: &Path, mut bytes: u64) -> std::io::Result<()> {
    let is_own = |path: &PathBuf| {
        path.extension().is_some_and(|it| it == "modes") && path.file_stem().is_some_and(|it| it.len() == HASH_BYTES)
    };
    let described = |path: PathBuf| path.metadata().and_then(|file| Ok((file.modified()?, file.len(), path))).ok();
    let mut files =
        Vec::from_iter(fs::read_dir(folder)?.flatten().map(|entry| entry.path()).filter(is_own).filter_map(described));
    files.sort();
    for (_, length, path) in files.into_iter().rev() {
        bytes += length;
        if bytes > MAX_BYTES {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}
