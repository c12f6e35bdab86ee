//! A sweep into a folder, which may hold a part of it already.

use super::engines::Precedent;
use std::path::Path;
use std::time::Instant;

use super::options::{Backend, Monitor, Options};
use super::prepare::Prepared;
use super::report::Report;
use super::solve::solve_and_audit;
use super::warnings::Warnings;
use crate::accuracy::audit::Extremes;
use crate::backend::adapter::Adapter;
use crate::error::{Error, Result};
use crate::io::results::{Cells, Claim, Contents, Manifest, Sink, Status, Writer, salvage, short_file, start_afresh};
use crate::io::study::Study;
use crate::model::STATUS_COLUMNS;

/// Solves into the folder `out`, after the runs that it holds already.
pub fn into_folder(study: &Study, out: &Path, options: &Options, monitor: &dyn Monitor) -> Result<Report> {
    let (start, mut contents) = (Instant::now(), options.contents(study));
    let wanted = Manifest::new(study, &contents, options.precision.to_string());
    let claim = Claim { path: out, wanted: &wanted, force: options.force, around: &[] };
    let found = claim.inspect()?;
    if let Some(names) = found.as_ref().filter(|stored| stored.done.runs > 0).and_then(|_| Cells::columns(out).ok()) {
        contents.columns.continue_from(&names);
    }
    let is_finished = |stored: &Manifest| stored.complete && short_file(out, &contents, stored).is_none();
    let short_of_disk =
        if found.as_ref().is_some_and(is_finished) { None } else { claim.check_disk(contents.needs())? };

    let precedent = match &found {
        Some(stored) if stored.done.runs > 0 => Precedent::Devices(&stored.solved_by),
        _ => Precedent::None,
    };
    let mut prepared = Prepared::new(study, options, precedent)?;
    if let Some(stored) = found.filter(is_finished) {
        check_device(out, &stored, options, &prepared.setup.adapters)?;
        return Ok(Report::new(prepared.setup, stored.runs, stored, Vec::new()));
    }

    prepared.check_every_run(&study.model)?;
    let (folder, stored) = claim.take()?;
    let mut warnings = Warnings { monitor, all: Vec::new() };
    warnings.add(prepared.setup.warnings.iter().cloned().chain(short_of_disk).chain(folder.warning()));
    let mut manifest = prepared.describe(wanted.clone());
    if let Some(mut stored) = stored {
        warnings.add(salvage(out, &contents, &mut stored)?);
        if stored.done.runs > 0 {
            (manifest.done, manifest.timings, manifest.solved_by) = (stored.done, stored.timings, stored.solved_by);
        }
    }
    let (resumed, extremes) = (manifest.done.runs, stored_extremes(out, &contents, &manifest)?);
    let mut writer = Writer::open(folder, &prepared.problem.basis, &contents, manifest)?;
    writer.manifest().timings.setup_seconds += start.elapsed().as_secs_f64();

    let finished = solve_and_audit(&mut prepared, &study.model, &mut writer, extremes, options, &mut warnings);
    // The writer is closed after a fault too, so that the finished batches are saved.
    let saved = writer.close();
    Ok(Report::new(prepared.setup, resumed, finished.and(saved)?, warnings.all))
}

/// A finished sweep must not pass for one from a device that was asked for and had no part in it.
/// `asked` is empty where the adapters are other machines'.
pub fn check_device(out: &Path, stored: &Manifest, options: &Options, asked: &[Adapter]) -> Result<()> {
    let devices = || stored.solved_by.iter().chain([&stored.device]);
    let (what, is_as_asked) = match (options.backend, &options.adapter) {
        (_, Some(_)) if !asked.is_empty() => {
            let is_asked = |name: &String| asked.iter().any(|adapter| adapter.name == *name);
            ("the adapter", devices().any(|device| device.adapter.as_ref().is_some_and(is_asked)))
        }
        (Backend::Auto, None) => return Ok(()),
        _ => ("the backend", devices().any(|device| device.adapter.is_some() == (options.backend != Backend::Cpu))),
    };
    let cause =
        format!("{} holds this sweep, but {what} was another: it was solved on {}", out.display(), stored.device);
    if is_as_asked { Ok(()) } else { Err(Error::bad_input(cause, start_afresh())) }
}

/// The extremes of each result over the runs that the folder already holds.
fn stored_extremes(out: &Path, contents: &Contents, manifest: &Manifest) -> Result<Extremes> {
    const ROWS_AT_ONCE: u64 = 1 << 16;
    let (status, results) = (contents.columns.status(), contents.columns.results.len());
    let columns = Vec::from_iter(
        [0, status].into_iter().chain(status + STATUS_COLUMNS.len()..status + STATUS_COLUMNS.len() + results),
    );
    let (mut extremes, shards) = (Extremes::default(), contents.shard.map_or(1, |shard| shard.count()));
    for first in (0..manifest.done.runs).step_by(ROWS_AT_ONCE as usize) {
        let rows = Vec::from_iter(first..manifest.done.runs.min(first + ROWS_AT_ONCE));
        let cells = Cells::read(out, manifest.done.summary_bytes, shards, &rows, &columns)?;
        for row in cells.chunks(columns.len()).filter(|row| row[1] == f64::from(Status::Ok as u8)) {
            extremes.see(row[0] as u64, row[2..].iter().map(|&value| Some(value)));
        }
    }
    Ok(extremes)
}
