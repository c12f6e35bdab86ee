//! Converts the values and arrays of a study that Python hands over.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyString};
use wavesweep::Setting;
use wavesweep::internals::python::{self, Contents};

/// The entries of a dict, in their order.
pub fn entries(table: &Bound<PyDict>) -> PyResult<Vec<(String, Setting)>> {
    table.iter().map(|(key, value)| Ok((key.extract()?, setting(&value)?))).collect()
}

/// Takes the plain values that `_settings.py` gives, which has refused all others.
pub fn setting(value: &Bound<PyAny>) -> PyResult<Setting> {
    Ok(if value.is_instance_of::<PyFloat>() {
        value.extract::<f64>()?.into()
    } else if value.is_instance_of::<PyBool>() {
        value.extract::<bool>()?.into()
    } else if value.is_instance_of::<PyInt>() {
        // An integer beyond the range of f64 becomes infinite, and the study refuses it at its key.
        let real = |_| value.extract::<f64>().unwrap_or(f64::INFINITY).into();
        value.extract::<i32>().map_or_else(real, Setting::from)
    } else if value.is_instance_of::<PyString>() {
        value.extract::<String>()?.into()
    } else if let Ok(table) = value.cast::<PyDict>() {
        let (keys, values): (Vec<_>, Vec<_>) = entries(table)?.into_iter().unzip();
        Setting::table(keys.iter().map(String::as_str).zip(values))
    } else {
        value.try_iter()?.map(|item| setting(&item?)).collect::<PyResult<Vec<_>>>()?.into()
    })
}

/// Takes the bytes of a file, or an `Array` of `_arrays.py`.
pub fn contents(value: &Bound<PyAny>) -> PyResult<Contents> {
    if let Ok(bytes) = value.extract::<PyBackedBytes>() {
        return Ok(Contents::Bytes(bytes[..].into()));
    }
    let (shape, values, indices, epsilon): (_, PyBackedBytes, Option<PyBackedBytes>, _) = value.extract()?;
    let values = values.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect();
    let indices = indices.map(|bytes| Vec::from_iter(bytes.as_chunks().0.iter().map(|&it| u32::from_ne_bytes(it))));
    python::array(shape, values, indices.as_ref().map(|indices| indices.as_chunks().0), epsilon)
        .ok_or_else(|| PyValueError::new_err("the values of an array do not fit its shape"))
}
