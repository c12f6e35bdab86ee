//! The results folder.

mod arrays;
mod folder;
mod frames;
mod manifest;
mod npy;
mod results;
mod summary;
mod writer;

pub use folder::Folder;
pub use manifest::{Audit, Manifest, SweepAxis};
pub use results::Results;
pub use writer::{Writer, disk_bytes};

pub const SUMMARY: &str = "summary.csv";
pub const REPORT: &str = "report.html";
pub const NODES: [&str; 3] = ["x.npy", "y.npy", "z.npy"];
