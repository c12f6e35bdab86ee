//! How far the numbers can be trusted: error control for `tolerance`, the audit, and their warnings.

pub mod audit;
mod bands;
mod distance;
mod features;
mod loads;
mod mesh;
mod not_a_number;
mod probing;
mod records;
pub mod tolerance;
mod warning;

pub use warning::{Topic, Warning, worst_by_topic};
