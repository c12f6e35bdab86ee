//! For the crate in `python/`.

pub use super::results::*;
pub use crate::cli::{EXAMPLES, size_of_sweep};
pub use crate::cluster::{Capacity, Collector, Lease, shard_count};
use crate::error::{Error, Result, Source, offer};
pub use crate::io::study::{Files, read_file as study_text};
use crate::{Backend, Options, Precision, Shard, Solver, Study};

/// Reads and diagonalises a study that messages call `name`.
pub fn read_study(name: String, text: String, files: Files, overrides: &[&str]) -> Result<Study> {
    let study = Study::read(Source { name, text }, files, overrides)?;
    study.prepare().map(|_| study)
}

pub fn set_shard(solver: &mut Solver, shard: Option<Shard>) {
    solver.set_shard(shard);
}

/// The fewest runs that keep a solver's device busy.
pub fn grain(solver: &Solver) -> usize {
    solver.grain()
}

/// The files that a study has read, as it writes their names.
pub fn named_files(study: &Study) -> Vec<String> {
    study.files.clone()
}

/// The default options, with a backend and a precision as the flags spell them.
pub fn options_named(backend: &str, precision: &str) -> Result<Options> {
    let backends = [("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)];
    let precisions = [("f32", Precision::F32), ("f64", Precision::F64), ("f16", Precision::F16)];
    let (backend, precision) = (named("backend", backend, &backends)?, named("precision", precision, &precisions)?);
    Ok(Options { backend, precision, ..Options::default() })
}

fn named<T: Copy>(what: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|choice| choice.0 == word).map(|choice| choice.1).ok_or_else(|| {
        let known = Vec::from_iter(choices.iter().map(|choice| choice.0));
        Error::bad_input(format!("there is no {what} `{word}`"), offer(word, &known))
    })
}
