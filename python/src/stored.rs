//! Reading a results folder.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use wavesweep::internals::python::{self, Cells};

use crate::errors::raised;

#[pyfunction]
pub fn describe(py: Python, folder: PathBuf) -> PyResult<String> {
    py.detach(|| python::describe(&folder)).map_err(raised)
}

/// `rows` are u64 and the answer is f64, both in the machine's byte order.
#[pyfunction]
pub fn summary_cells<'py>(
    py: Python<'py>,
    folder: PathBuf,
    size: u64,
    shards: u64,
    rows: &[u8],
    columns: Vec<usize>,
) -> PyResult<Bound<'py, PyByteArray>> {
    let rows = Vec::from_iter(rows.as_chunks().0.iter().map(|&bytes| u64::from_ne_bytes(bytes)));
    let cells = py.detach(|| Cells::read(&folder, size, shards, &rows, &columns)).map_err(raised)?;
    Ok(PyByteArray::new(py, bytemuck::cast_slice(&cells)))
}
