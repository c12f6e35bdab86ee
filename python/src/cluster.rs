//! The two ends of a sweep on a cluster: the client's folder, and a worker's card.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use wavesweep::internals::python;

use crate::errors::{SweepError, raised};
use crate::stored::{PyHeld, held_to_python, shared};
use crate::sweep::{Options, Study, compute};

#[pyclass]
pub struct Collector(Option<python::Collector>);

fn closed() -> PyErr {
    SweepError::new_err("the results folder was already closed")
}

fn capacity((slots, grain): (u64, u64)) -> python::Capacity {
    python::Capacity { slots, grain }
}

impl Collector {
    fn open(&self) -> PyResult<&python::Collector> {
        self.0.as_ref().ok_or_else(closed)
    }
}

#[pymethods]
impl Collector {
    #[new]
    fn new(
        py: Python,
        study: &Study,
        out: PathBuf,
        options: &Options,
        shards: Option<u64>,
        capacity: (u64, u64),
    ) -> PyResult<Self> {
        compute(py, || python::Collector::begin(&study.0, &out, &options.0, shards, self::capacity(capacity)))
            .map(Some)
            .map(Self)
    }

    #[getter]
    fn shards(&self) -> PyResult<usize> {
        Ok(self.open()?.state.folders.len())
    }

    #[getter]
    fn missing(&self) -> PyResult<Vec<u64>> {
        Ok(self.open()?.state.missing.clone())
    }

    #[getter]
    fn runs_done(&self) -> PyResult<u64> {
        Ok(self.open()?.state.runs_done)
    }

    #[getter]
    fn warnings(&self) -> PyResult<Vec<String>> {
        Ok(self.open()?.state.warnings.clone())
    }

    fn receive(&mut self, py: Python, index: u64, files: BTreeMap<String, PyBackedBytes>) -> PyResult<()> {
        let collector = self.0.as_mut().ok_or_else(closed)?;
        py.detach(|| collector.receive(index, &files)).map_err(raised)
    }

    fn finish(&mut self, py: Python) -> PyResult<Vec<String>> {
        let collector = self.0.take().ok_or_else(closed)?;
        py.detach(|| collector.finish()).map_err(raised)
    }

    fn close(&mut self) {
        self.0 = None;
    }
}

#[pyclass(frozen)]
pub struct Lease(python::Lease);

#[pymethods]
impl Lease {
    #[new]
    fn new(py: Python, options: &Options, locks: PathBuf) -> PyResult<Self> {
        py.detach(|| python::Lease::take(&options.0, &locks)).map(Self).map_err(raised)
    }

    #[getter]
    fn adapter(&self) -> Option<&str> {
        self.0.adapter.as_deref()
    }

    #[getter]
    fn warning(&self) -> Option<&str> {
        self.0.warning.as_deref()
    }
}

#[pyfunction]
pub fn shard_count(
    py: Python,
    study: &Study,
    options: &Options,
    shards: Option<u64>,
    capacity: (u64, u64),
) -> PyResult<u64> {
    compute(py, || python::shard_count(&study.0, &options.0, shards, self::capacity(capacity)))
}

#[pyfunction]
pub fn merge_held<'py>(
    py: Python<'py>,
    study: &Study,
    options: &Options,
    shards: Vec<BTreeMap<String, PyBackedBytes>>,
) -> PyResult<(PyHeld<'py>, Vec<String>)> {
    let merged = py.detach(|| python::merge_held(&study.0, &options.0, shards.into_iter().map(shared).collect()));
    merged.map(|(held, warnings)| (held_to_python(py, held), warnings)).map_err(raised)
}
