//! Finds how much of a sweep is left when its files are shorter than its manifest says.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::cell::Status;
use super::contents::Contents;
use super::done::Done;
use super::folder::start_afresh;
use super::manifest::Manifest;
use super::{SUMMARY, file_size, npy};
use crate::error::{Error, Result};

/// The first file that holds less than `manifest` counts.
pub fn short_file(folder: &Path, contents: &Contents, manifest: &Manifest) -> Option<&'static str> {
    let arrays = contents.arrays.iter().map(|array| (array.name, array.bytes(manifest.done.runs)));
    let nodes = contents.node_files().map(|(name, _, bytes)| (name, bytes));
    let mut files = [(SUMMARY, manifest.done.summary_bytes)].into_iter().chain(arrays).chain(nodes);
    let is_begun = manifest.done.summary_bytes > 0;
    files.find(|&(name, bytes)| is_begun && file_size(&folder.join(name)) < bytes).map(|(name, _)| name)
}

/// Takes `manifest` back to the runs that every file still has, and gives a warning that says so. Writes nothing.
pub fn salvage(folder: &Path, contents: &Contents, manifest: &mut Manifest) -> Result<Option<String>> {
    let Some(short) = short_file(folder, contents, manifest) else { return Ok(None) };
    let whole_rows = contents.arrays.iter().map(|array| array.rows_within(file_size(&folder.join(array.name))));
    let (before, path) = (&manifest.done, folder.join(SUMMARY));
    let unreadable = |cause: io::Error| {
        let cause =
            format!("{} is cut short, and {} is damaged: {cause}", folder.join(short).display(), path.display());
        Error::bad_input(cause, start_afresh())
    };
    let mut done = recount(&path, contents, whole_rows.fold(before.runs, u64::min)).map_err(unreadable)?;
    if before.overflowed > 0 {
        done.overflowed = count_overflowed(folder, contents, done.runs).map_err(unreadable)?;
    }
    (done.emptied, done.older) = (before.emptied.clone(), before.older.min(done.runs));
    let warning = format!(
        "{} was missing or cut short, so {} of the {} runs that were done are solved again.",
        folder.join(short).display(),
        before.runs - done.runs,
        before.runs
    );
    (manifest.done, manifest.complete) = (done, false);
    Ok(Some(warning))
}

/// The counts of up to `most` whole rows of the summary.
fn recount(path: &Path, contents: &Contents, most: u64) -> io::Result<Done> {
    let (mut done, header) = (Done::default(), contents.columns.header());
    if file_size(path) < header.len() as u64 {
        return Ok(done);
    }
    let (mut lines, mut line) = (BufReader::new(File::open(path)?), String::new());
    done.summary_bytes = lines.read_line(&mut line)? as u64;
    if line != header {
        return Err(io::Error::other("its header is not as wavesweep wrote it"));
    }
    let status = contents.columns.status();
    while done.runs < most {
        line.clear();
        if lines.read_line(&mut line)? == 0 || !line.ends_with('\n') {
            break;
        }
        let (run, cells) = (contents.shard_rows.run(done.runs), Vec::from_iter(line.split(',')));
        let steps = cells.get(status + 2).and_then(|cell| cell.parse().ok()).filter(|_| cells[0].parse() == Ok(run));
        let steps = steps.ok_or_else(|| io::Error::other(format!("line {} is not run {run}", done.runs + 2)))?;
        done.count(run, Status::named(cells[status]).unwrap_or(Status::Ok), steps);
        done.summary_bytes += line.len() as u64;
    }
    Ok(if done.runs > 0 { done } else { Done::default() })
}

fn count_overflowed(folder: &Path, contents: &Contents, rows: u64) -> io::Result<u64> {
    let mut overflowed = vec![false; rows as usize];
    for array in contents.arrays.iter().filter(|_| rows > 0) {
        let mut file = BufReader::new(File::open(folder.join(array.name))?);
        file.seek_relative(array.header.len() as i64)?;
        let number = &mut [0; 8][..array.dtype.bytes()];
        for index in 0..overflowed.len() * array.length {
            file.read_exact(number)?;
            overflowed[index / array.length] |= npy::decode(number).is_infinite();
        }
    }
    Ok(overflowed.into_iter().map(u64::from).sum())
}
