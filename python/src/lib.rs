//! `_wavesweep.native`, whose types are in `native.pyi`. It converts arguments and errors; the library computes.

mod cluster;
mod errors;
mod inputs;
mod solver;
mod stored;
mod sweep;
mod watch;

use std::ffi::OsString;

use pyo3::prelude::*;
use pyo3::types::IntoPyDict;
use wavesweep::internals::python::{EXAMPLES, STATUSES};

#[pyfunction]
fn command(py: Python, launcher: Vec<OsString>, words: Vec<OsString>) -> u8 {
    py.detach(|| wavesweep::cli::main(&launcher, words))
}

#[pyfunction]
fn mesa_would_complain() -> bool {
    wavesweep::cli::mesa_would_complain()
}

#[pymodule]
mod native {
    use super::*;

    #[pymodule_export]
    use super::{command, mesa_would_complain};
    #[pymodule_export]
    use crate::cluster::{Collector, Lease, merge_held, shard_count};
    #[pymodule_export]
    use crate::errors::{InputError, SweepError, SweepWarning};
    #[pymodule_export]
    use crate::solver::Solver;
    #[pymodule_export]
    use crate::stored::{describe, summary_cells};
    #[pymodule_export]
    use crate::sweep::{Options, Study, run, study_text};
    #[pymodule_export]
    use crate::watch::Watch;

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        module.add("EXAMPLES", EXAMPLES.iter().copied().into_py_dict(module.py())?)?;
        module.add("STATUSES", STATUSES)
    }
}
