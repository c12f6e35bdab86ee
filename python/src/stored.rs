//! Reading results, from a folder or from memory.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyBytes};
use wavesweep::internals::python::{self, Cells, FileBytes, Held};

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

pub type PyFiles<'py> = BTreeMap<String, Bound<'py, PyBytes>>;

pub fn to_python(py: Python<'_>, files: FileBytes) -> PyFiles<'_> {
    files.into_iter().map(|(name, bytes)| (name, PyBytes::new(py, &bytes))).collect()
}

pub fn shared(files: BTreeMap<String, PyBackedBytes>) -> FileBytes {
    files.into_iter().map(|(name, bytes)| (name, bytes[..].into())).collect()
}

/// The arguments of the Python class `Held`.
pub type PyHeld<'py> = (String, Bound<'py, PyByteArray>, PyFiles<'py>);

pub fn held_to_python(py: Python<'_>, Held { facts, cells, arrays }: Held) -> PyHeld<'_> {
    (facts, PyByteArray::new(py, bytemuck::cast_slice(&cells)), to_python(py, arrays))
}
