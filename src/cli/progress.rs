//! Shows a sweep's progress on standard error, and stops it on a signal.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crate::{Monitor, Setup};
use indicatif::{ProgressBar, ProgressStyle};

use super::signals::stop_on_signals;
use super::words::size_of_sweep;
use super::{tell, warn};

/// The bar counts fractions of a run, so that it moves for a single long one too.
const TICKS_A_RUN: u64 = 1000;
/// A log file gets a line this often instead of a bar.
const SECONDS_A_LINE: u64 = 30;

pub struct Progress {
    bar: ProgressBar,
    quiet: bool,
    logs: bool,
    lines: AtomicU64,
    stop: Arc<AtomicBool>,
    told: Mutex<Vec<String>>,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left");
        bar.set_style(style.expect("the bar's template is valid"));
        let (lines, stop, told) = Default::default();
        Self { bar, quiet, logs: !quiet && !io::stderr().is_terminal(), lines, stop, told }
    }

    /// Takes the bar away, and prints those of the `warnings` that were not printed on the way.
    pub fn finish(self, warnings: &[String]) {
        self.bar.finish_and_clear();
        warnings.iter().for_each(|warning| self.warned(warning));
    }
}

impl Monitor for Progress {
    fn started(&self, setup: &Setup) {
        // Until now there was nothing to save.
        stop_on_signals(&self.stop);
        if let Some(adapter) = setup.adapter.as_ref().filter(|adapter| adapter.is_software && !self.quiet) {
            tell(&format!(
                "note: {} is a software adapter. It tests the shaders, but `--backend cpu` is faster.",
                adapter.name
            ));
        }
        self.bar.set_length(setup.runs.max(1) * TICKS_A_RUN);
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

    fn warned(&self, warning: &str) {
        let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
        if !told.iter().any(|known| known == warning) {
            told.push(warning.into());
            self.bar.suspend(|| warn(&told[told.len() - 1..]));
        }
    }

    fn auditing(&self) {
        self.bar.set_style(ProgressStyle::default_spinner());
        self.bar.set_message("auditing");
    }

    fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
