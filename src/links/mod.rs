//! The mechanics of links: their laws, the table that the host works out for each run, and the step that both paths take.

mod balance;
mod laws;
mod limits;
pub mod machine;
mod run_links;
mod start;
mod step;
mod table;

pub use laws::{Key, Role, keys};
pub use limits::*;
pub use run_links::{LinkedStructure, RunLinks};
pub use start::{LinkedState, Onset};
pub use step::{LinkStep, Work};
pub use table::*;
