//! Hooks for the project's own benchmarks and Python package. They are no part of the API, and may change in any release.

mod kernels;
#[cfg(feature = "cli")]
pub mod python;
#[cfg(feature = "cli")]
mod results;

pub use kernels::{Routine, time_routine};
