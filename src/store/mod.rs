//! The results folder.

mod folder;
mod manifest;
mod npy;
mod results;
mod summary;
mod writer;

pub use folder::Folder;
pub use manifest::{Audit, Manifest, SweepAxis};
pub use results::Results;
pub use writer::{Writer, disk_bytes};

const SUMMARY: &str = "summary.csv";
const FIELDS: [&str; 2] = ["u.npy", "v.npy"];
const NODES: [&str; 3] = ["x.npy", "y.npy", "z.npy"];
