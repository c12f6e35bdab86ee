//! The library's errors as exceptions.

use pyo3::create_exception;
use pyo3::exceptions::{PyRuntimeError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use wavesweep::{Error, ErrorKind};

create_exception!(wavesweep, InputError, PyValueError, "The study, an argument or a folder cannot be used as it is.");
create_exception!(wavesweep, SweepError, PyRuntimeError, "The machine failed, as with a full disk or a lost device.");
create_exception!(wavesweep, SweepWarning, PyUserWarning, "A reason to doubt the results, with its remedy.");

pub fn raised(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::BadInput => InputError::new_err(error.to_string()),
        _ => SweepError::new_err(error.to_string()),
    }
}
