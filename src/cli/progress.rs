//! Shows a sweep's progress on standard error, and stops it on Ctrl-C.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use wavesweep::{Monitor, Setup};

use super::tell;
use super::words::size_of_sweep;

pub const INTERRUPTED: u8 = 130;
/// The bar counts fractions of a run, so that it moves for a single long one too.
const TICKS_A_RUN: u64 = 1000;
/// A log file gets a line this often instead of a bar.
const SECONDS_A_LINE: u64 = 30;

static STOP: AtomicBool = AtomicBool::new(false);

pub struct Progress {
    bar: ProgressBar,
    quiet: bool,
    logs: bool,
    lines: AtomicU64,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left");
        bar.set_style(style.expect("the bar's template is valid"));
        Self { bar, quiet, logs: !quiet && !io::stderr().is_terminal(), lines: AtomicU64::new(0) }
    }
}

impl Monitor for Progress {
    fn started(&self, setup: &Setup) {
        // Until now there was nothing to save. If this fails, Ctrl-C still ends the process.
        let _ = ctrlc::set_handler(|| {
            if STOP.swap(true, Ordering::Relaxed) {
                std::process::exit(INTERRUPTED.into());
            }
        });
        if let Some(adapter) = setup.adapter.as_ref().filter(|adapter| adapter.is_software && !self.quiet) {
            tell(&format!(
                "note: {} is a software adapter. It tests the shaders, but `--backend cpu` is faster.",
                adapter.name
            ));
        }
        self.bar.set_length(setup.runs * TICKS_A_RUN);
        self.bar.set_message(size_of_sweep(setup));
        self.bar.reset();
        self.bar.enable_steady_tick(Duration::from_millis(100));
    }

    fn progressed(&self, runs: f64) {
        let is_first = self.bar.position() == 0;
        self.bar.set_position((runs * TICKS_A_RUN as f64) as u64);
        if is_first {
            // Runs from an earlier attempt, and compiling shaders, say nothing of the speed.
            self.bar.reset_eta();
        }
        let due = if self.logs { self.bar.elapsed().as_secs() / SECONDS_A_LINE } else { 0 };
        if self.lines.fetch_max(due, Ordering::Relaxed) < due {
            let percent = 100 * self.bar.position() / self.bar.length().unwrap_or(1);
            tell(&format!("{}: {percent}%, {} s left", self.bar.message(), self.bar.eta().as_secs()));
        }
    }

    fn auditing(&self) {
        self.bar.set_style(ProgressStyle::default_spinner());
        self.bar.set_message("auditing");
    }

    fn should_stop(&self) -> bool {
        STOP.load(Ordering::Relaxed)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
