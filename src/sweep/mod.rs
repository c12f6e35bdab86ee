//! Runs a whole study: prepares an engine, solves and writes batch after batch, then audits.

mod audit;
mod batches;
mod options;
mod prepare;
pub(crate) mod tile_cache;
mod tolerance;

use std::path::Path;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::store::{Audit, Folder, Manifest, Writer};
use crate::study::Study;
use audit::Auditor;
pub use options::{Backend, Monitor, Options, Precision, Setup};
pub(crate) use prepare::Prepared;
pub use prepare::auto_adapter;

/// What a finished sweep has to say. The results themselves are in its folder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Where it ran.
    pub setup: Setup,
    /// How many runs the folder already held. If that is all of them, none was solved again.
    pub resumed: u64,
    /// How many runs diverged.
    pub diverged: u64,
    /// How many runs did not reach the study's tolerance.
    pub inexact: u64,
    /// The steps of all runs together.
    pub steps: u64,
    /// The time spent solving and writing, with that of earlier attempts.
    pub solve_time: Duration,
    /// The time spent on the audit.
    pub audit_time: Duration,
    /// `None` if the audit was turned off.
    pub audit: Option<Audit>,
    /// Reasons to doubt the results, each with its remedy.
    pub warnings: Vec<String>,
}

/// Checks a study as [`run`] would, and says where it would run and what it needs.
pub fn check(study: &Study, options: &Options) -> Result<Setup> {
    Ok(Prepared::new(study, options, None)?.setup)
}

/// Solves every run of a study and writes the results into the folder `out`.
///
/// If the folder holds a part of the same sweep, this carries on from there. If it holds anything
/// else, this fails unless [`Options::force`] is set.
pub fn run(study: &Study, out: impl AsRef<Path>, options: &Options) -> Result<Report> {
    run_monitored(study, out, options, &())
}

/// [`run`], with a [`Monitor`] that follows the sweep and can stop it.
pub fn run_monitored(study: &Study, out: impl AsRef<Path>, options: &Options, monitor: &dyn Monitor) -> Result<Report> {
    let (out, start) = (out.as_ref(), Instant::now());
    let mut prepared = Prepared::new(study, options, None)?;
    let mut manifest = prepared.manifest();
    let (folder, stored) = Folder::claim(out, &manifest, options.force)?;
    if let Some(stored) = stored.filter(|stored| stored.done.runs > 0) {
        Writer::check_intact(out, study, &prepared.problem.basis, prepared.dtype, &stored)?;
        if stored.complete {
            return Ok(Report::new(prepared.setup, stored.runs, stored));
        }
        if stored.tuning != manifest.tuning {
            // The tuner has run since. Another tile would change the last bits halfway through the sweep.
            prepared = Prepared::new(study, options, Some(&stored.tuning))?;
            manifest = prepared.manifest();
        }
        (manifest.done, manifest.timings) = (stored.done, stored.timings);
    }
    let resumed = manifest.done.runs;
    let mut writer = Writer::open(folder, study, &prepared.problem.basis, prepared.dtype, manifest)?;
    if let Some(frames) = &writer.frames {
        prepared.problem.field_sink.get_or_init(|| frames.clone());
    }
    writer.manifest.timings.setup_seconds += start.elapsed().as_secs_f64();

    monitor.started(&prepared.setup);
    let finished = solve_and_audit(&mut prepared, &mut writer, options, monitor);
    writer.manifest.complete = finished.is_ok();
    // Also after a fault, so that the batches before it are not lost.
    let saved = writer.checkpoint();
    finished.and(saved)?;
    Ok(Report::new(prepared.setup, resumed, writer.manifest))
}

fn solve_and_audit(
    prepared: &mut Prepared,
    writer: &mut Writer,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<()> {
    let mut auditor = Auditor::new(prepared.study, options.audit);
    batches::solve_remaining(prepared, writer, &mut auditor, monitor)?;
    monitor.auditing();
    let (manifest, start) = (&mut writer.manifest, Instant::now());
    (manifest.audit, manifest.warnings) =
        auditor.audit(prepared, manifest.done.first_diverged, &|_| carry_on(monitor))?;
    manifest.warnings.splice(..0, prepared.study.prepare()?);
    manifest.timings.audit_seconds = start.elapsed().as_secs_f64();
    manifest
        .warnings
        .extend(manifest.done.first_inexact.map(|first| prepared.solver.warning(manifest.done.inexact, first)));
    if manifest.done.overflowed > 0 {
        manifest.warnings.push(format!(
            "the fields of {} of the runs are too large for `dtype` and were stored as infinite. Choose a wider `dtype`.",
            manifest.done.overflowed
        ));
    }
    Ok(())
}

fn carry_on(monitor: &dyn Monitor) -> Result<()> {
    if monitor.should_stop() { Err(Error::interrupted()) } else { Ok(()) }
}

impl Report {
    fn new(setup: Setup, resumed: u64, manifest: Manifest) -> Self {
        let duration = |seconds: f64| Duration::try_from_secs_f64(seconds).unwrap_or_default();
        Self {
            setup,
            resumed,
            diverged: manifest.done.diverged,
            inexact: manifest.done.inexact,
            steps: manifest.done.steps,
            solve_time: duration(manifest.timings.solve_seconds),
            audit_time: duration(manifest.timings.audit_seconds),
            audit: manifest.audit,
            warnings: manifest.warnings,
        }
    }
}
