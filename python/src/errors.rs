//! The library's errors as Python's usual exceptions.

use curvgrid::{Error, ErrorKind};
use pyo3::exceptions::{PyArithmeticError, PyIndexError, PyOSError, PyValueError};
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Failure>;

/// An exception. It can be made without the GIL.
pub struct Failure(PyErr);

impl Failure {
    pub fn value(message: impl Into<String>) -> Self {
        Self(PyValueError::new_err(message.into()))
    }

    pub fn no_entity(dimension: usize, index: i64, count: usize) -> Self {
        Self(PyIndexError::new_err(format!("the index {index} is not among the {count} of dimension {dimension}")))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(match error.kind() {
            ErrorKind::Io => os_error(&error),
            ErrorKind::NotConverged => PyArithmeticError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        })
    }
}

/// Given the system's number, which ends the message, Python chooses a subclass such as `FileNotFoundError`.
fn os_error(error: &Error) -> PyErr {
    let message = error.to_string();
    let parts = message.strip_suffix(')').and_then(|rest| rest.rsplit_once(" (os error "));
    match (parts.and_then(|(cause, number)| Some((cause, number.parse::<i32>().ok()?))), error.path()) {
        (Some((cause, number)), Some(path)) => {
            let cause = cause.strip_prefix(&format!("{}: ", path.display())).unwrap_or(cause);
            PyOSError::new_err((number, cause.to_owned(), path.as_os_str().to_owned()))
        }
        (Some((cause, number)), None) => PyOSError::new_err((number, cause.to_owned())),
        (None, _) => PyOSError::new_err(message),
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
