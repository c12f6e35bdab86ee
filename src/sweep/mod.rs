//! Runs a whole study: prepares the engines, solves batch after batch into a sink, then audits.

mod batches;
mod engines;
mod fallback;
mod folder;
mod options;
mod prepare;
pub mod probe;
mod queue;
mod report;
mod solve;
mod solver;
mod warnings;

pub use engines::{Precedent, auto_adapter};
pub use folder::{check_device, into_folder};
pub use options::{Backend, Monitor, Options, Setup};
pub use prepare::{Prepared, check, check_options};
pub use report::Report;
pub use solver::{Solution, Solver};
