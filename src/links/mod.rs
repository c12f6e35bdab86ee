//! The mechanics of links, as far as the host computes it. Both engines take the links' step from its table.

mod limits;
mod run_links;
mod table;

pub use limits::*;
pub use run_links::{LinkedStructure, RunLinks};
pub use table::*;
