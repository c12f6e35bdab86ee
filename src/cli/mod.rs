//! The command line. It reads flags and prints; the library computes.

mod bench;
mod bench_table;
mod check;
mod converge;
mod devices;
mod example;
mod modes;
mod progress;
mod report;
mod run;
mod study_flags;
mod sweep_flags;
mod words;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use wavesweep::{Error, ErrorKind};

/// Solves thousands of damped wave and beam equations at once, on the GPU or the CPU.
#[derive(Parser)]
#[command(
    version,
    after_help = "To begin:\n  wavesweep example damping-map > map.toml\n  wavesweep run map.toml --out results"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve every run of a study into a results folder
    Run(run::Arguments),
    /// Write report.html into a results folder: the map of any column, the best runs, and each run's pictures
    Report(report::Arguments),
    /// Check a study, and show its runs and the memory and disk that it needs
    Check(check::Arguments),
    /// Print the frequency and damping ratio of each mode of the first run, as CSV
    Modes(modes::Arguments),
    /// Show the error and the observed order against the steps, for each scheme
    Converge(converge::Arguments),
    /// Time the GPU path beside the CPU path on this machine, or tune the shaders for it
    Bench(bench::Arguments),
    /// List the built-in studies, or print one
    Example(example::Arguments),
    /// List the GPU adapters, what each supports, and which `auto` takes
    Devices,
}

enum Failure {
    Library(Error),
    CannotWrite(PathBuf, io::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

fn answer(command: Command) -> Result<String, Failure> {
    Ok(match command {
        Command::Run(arguments) => run::run(&arguments)?,
        Command::Report(arguments) => report::report(&arguments)?,
        Command::Check(arguments) => check::check(&arguments)?,
        Command::Modes(arguments) => modes::modes(&arguments)?,
        Command::Converge(arguments) => converge::run(&arguments)?,
        Command::Bench(arguments) => bench::bench(&arguments)?,
        Command::Example(arguments) => example::example(&arguments),
        Command::Devices => devices::devices(),
    })
}

pub fn main() -> ExitCode {
    hush_mesa();
    let text = answer(Arguments::parse().command);
    match text.map(|text| io::stdout().write_all(text.as_bytes())) {
        // A reader such as `head` may leave early.
        Ok(Err(cause)) if cause.kind() != io::ErrorKind::BrokenPipe => {
            tell(&format!("error: cannot write to standard output: {cause}"));
            ExitCode::FAILURE
        }
        Ok(_) => ExitCode::SUCCESS,
        Err(Failure::Library(error)) => fail(&error),
        Err(Failure::CannotWrite(path, cause)) => {
            tell(&format!(
                "error: cannot write {}: {cause}\n  = help: give `--out` a folder that you can write",
                path.display()
            ));
            ExitCode::from(2)
        }
    }
}

/// With no desktop, Mesa's layer for choosing a device prints errors that mean nothing.
fn hush_mesa() {
    let is_set = |name: &str| std::env::var_os(name).is_some();
    if cfg!(target_os = "linux") && !["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"].into_iter().any(is_set) {
        // SAFETY: no other thread has been started.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

fn fail(error: &Error) -> ExitCode {
    tell(&error.to_string());
    ExitCode::from(match error.kind() {
        ErrorKind::BadInput => 2,
        ErrorKind::Interrupted => progress::INTERRUPTED,
        _ => 1,
    })
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}
