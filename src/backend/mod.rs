//! Solves batches of runs. `cpu` and `gpu` stand behind one trait and do not know each other.
//!
//! Both keep every quantity as a table with a row for each mode or node and a lane for each run.
//! Lanes never mix, so one run cannot disturb another.

pub mod adapter;
pub mod cpu;
mod engine;
#[cfg(feature = "gpu")]
pub mod gpu;
mod pace;
mod precision;

pub use engine::{Device, Engine, Phases, Routine};
pub use pace::Pace;
pub use precision::Precision;

#[cfg(test)]
mod tests;
