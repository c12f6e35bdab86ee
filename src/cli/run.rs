//! `wavesweep run`.

use std::path::{Path, PathBuf};

use clap::Args;
use wavesweep::{Audit, Error, Report};

use super::progress::Progress;
use super::sweep_flags::SweepFlags;
use super::warn;
use super::words::{counted, device, rate, seconds, shell_word, size_of_sweep, table};

#[derive(Args)]
pub struct Arguments {
    /// The results folder. The same command again carries on an unfinished sweep there
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    sweep: SweepFlags,
    /// Runs to repeat on the CPU in f64 to measure the error; 0 for none [default: 8]
    #[arg(long, value_name = "RUNS")]
    audit: Option<usize>,
    /// Start afresh whatever the folder holds. Only wavesweep's own files there are replaced
    #[arg(long)]
    force: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

pub fn run(arguments: &Arguments) -> Result<String, Error> {
    let study = arguments.sweep.study.read(arguments.quiet)?;
    let mut options = arguments.sweep.options();
    (options.audit, options.force) = (arguments.audit, arguments.force);
    let report = wavesweep::run_monitored(&study, &arguments.out, &options, &Progress::new(arguments.quiet))?;
    warn(&report.warnings);
    Ok(if arguments.quiet { String::new() } else { describe(&report, &arguments.out) })
}

fn describe(report: &Report, out: &Path) -> String {
    let setup = &report.setup;
    let mut solved = size_of_sweep(setup);
    if report.diverged > 0 {
        solved += &format!("; {} diverged (see `status` in summary.csv)", counted(report.diverged, "run"));
    }
    if report.inexact > 0 {
        solved += &format!("; {} inexact", counted(report.inexact, "run"));
    }
    let time = report.solve_time.as_secs_f64();
    let (runs, steps) = (rate(setup.runs as f64 / time), rate(report.steps as f64 / time));
    let speed = format!("{}: {runs} runs/s, {steps} run-steps/s", seconds(report.solve_time));
    let audit =
        report.audit.as_ref().map_or("off, so the error is unknown".into(), |audit| describe_audit(audit, report));
    let mut lines = vec![("Solved", solved), ("On", device(setup)), ("In", speed), ("Audit", audit)];
    if report.resumed == setup.runs {
        lines.retain(|(label, _)| !["On", "In"].contains(label));
        lines.insert(0, ("Note", "the folder already held every run; `--force` solves them again".into()));
    } else if report.resumed > 0 {
        lines.insert(0, ("Resumed", format!("after {}", counted(report.resumed, "run"))));
    }
    lines.push(("Results", format!("{} (start with summary.csv)", out.display())));
    lines.push(("Next", format!("wavesweep report {}", shell_word(&out.display().to_string()))));
    table(&lines)
}

fn describe_audit(audit: &Audit, report: &Report) -> String {
    let error = |error: Option<f64>| error.map_or("unknown".into(), |error| format!("{error:.1e}"));
    format!(
        "rounding error {}, step error {} ({} repeated in f64, {})",
        error(audit.rounding_error),
        error(audit.step_error),
        counted(audit.runs.len() as u64, "run"),
        seconds(report.audit_time),
    )
}
