//! The library's errors as Python's exceptions.

use std::io;

use llgp::Error;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    llgp._llgp,
    RowError,
    PyValueError,
    "An output, one of its rows, and what is wrong there, for Python to put in its table's terms."
);

pyo3::create_exception!(
    llgp._llgp,
    LogError,
    RowError,
    "A value without a logarithm, whose remedy depends on the output's other values."
);

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// An exception, which the errors of the other crates convert to.
pub struct Failure(PyErr);

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

/// The words are the command's, and the remedies are Python's.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let in_row = |output: &str, row: &usize, problem: String| {
            RowError::new_err((output.to_owned(), *row, problem))
        };
        let unusable = |remedy: &str| PyValueError::new_err(format!("{error}{remedy}"));
        Self(match &error {
            Error::NotPositive { output, row, value } => {
                let problem = format!("`{output}` is {value}, and log= needs positive values");
                LogError::new_err((output.clone(), *row, problem))
            }
            Error::Negative { output, row, value, .. } => {
                let problem = "sqrt= needs values that are not negative";
                in_row(output, row, format!("`{output}` is {value}, and {problem}"))
            }
            Error::NotCount { output, row, value, .. } => {
                let problem = "counts= needs whole numbers that are not negative";
                in_row(output, row, format!("`{output}` is {value}, and {problem}"))
            }
            Error::BadError { output, row, value } => {
                let problem = "errors must be finite, and not negative";
                in_row(output, row, format!("the error of `{output}` is {value}; {problem}"))
            }
            Error::BadValue { output, row, value } => {
                let problem = "values must be within ±1e150";
                in_row(output, row, format!("`{output}` is {value:e}; {problem}"))
            }
            Error::StrayInput { output, row, input, .. } => {
                let remedy = "correct it, or if it is right, pass method=\"exact\" or grid=";
                in_row(
                    output,
                    row,
                    format!("`{input}` is far outside all the other rows; {remedy}"),
                )
            }
            Error::OutOfRange { output, row, input, .. } => {
                let remedy = "fit with a wider range=";
                in_row(output, row, format!("`{input}` is outside the summary's range; {remedy}"))
            }
            Error::TooFewObservations { .. } => unusable("; leave it out"),
            Error::GridTooLarge { .. } => unusable("; ask for fewer cells with grid="),
            Error::NeedsRefit(_) => unusable("; pass refit=True"),
            Error::Exact(_) => unusable("; try method=\"grid\""),
            // The kind picks the subclass of `OSError`, such as `FileNotFoundError`.
            Error::Read { cause, .. } | Error::Write { cause, .. } => {
                io::Error::new(cause.kind(), error.to_string()).into()
            }
            Error::Solve(_) | Error::Threads(_) => PyRuntimeError::new_err(error.to_string()),
            _ => unusable(""),
        })
    }
}

impl From<llgp_report::Error> for Failure {
    fn from(error: llgp_report::Error) -> Self {
        match error {
            llgp_report::Error::Model(error) => error.into(),
            _ => Self(PyRuntimeError::new_err(error.to_string())),
        }
    }
}
