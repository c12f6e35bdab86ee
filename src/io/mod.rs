//! Reading and writing files: the study, the files that it names, and the results.

pub mod readers;
pub mod results;
pub mod study;
