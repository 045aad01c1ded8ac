//! The ways in which the command fails.

use std::io;
use std::process::ExitCode;

use llgp::Error;

use crate::terminal;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Failure {
    /// The call is wrong, or its input unusable.
    Usage(String),
    Other(String),
    /// Whoever was reading the results has had enough.
    ClosedPipe,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        let (message, code) = match self {
            _ if terminal::is_stopping() => return ExitCode::from(terminal::INTERRUPTED),
            Self::Usage(message) => (message, 2),
            Self::Other(message) => (message, 1),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        terminal::warn(format_args!("error: {message}"));
        ExitCode::from(code)
    }
}

/// Adds the remedy, where the command line has one.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let remedy = match &error {
            Error::TooFewObservations { .. } => "; leave it out with --ignore or --y",
            Error::GridTooLarge { .. } => "; ask for fewer cells with --grid",
            Error::NeedsRefit(_) => "; pass --refit",
            Error::Exact(_) => "; try --method grid",
            _ => "",
        };
        let message = format!("{error}{remedy}");
        match error {
            Error::Write { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe => {
                Self::ClosedPipe
            }
            Error::Write { .. } | Error::Solve(_) | Error::Threads(_) | Error::Cancelled => {
                Self::Other(message)
            }
            _ => Self::Usage(message),
        }
    }
}

impl From<llgp_report::Error> for Failure {
    fn from(error: llgp_report::Error) -> Self {
        if let llgp_report::Error::Model(error) = error {
            error.into()
        } else {
            Self::Other(error.to_string())
        }
    }
}

/// What the command line can do about a fault in a table, as the end of a sentence.
pub fn remedy(error: &llgp_table::Error) -> String {
    use llgp_table::Error::{AmbiguousDates, AmbiguousNumbers, Cell, In, Marker, UnownedErrors};
    match error {
        In { cause, .. } => remedy(cause),
        Marker { value, .. } => {
            format!("; pass --na {value} if it is one, or --keep {value} if it is data")
        }
        AmbiguousDates { .. } => {
            "; pass --date-format day-first or --date-format month-first".into()
        }
        AmbiguousNumbers { .. } => "; pass --decimal comma or --decimal point".into(),
        UnownedErrors { .. } => "; write --err OUTPUT=COL".into(),
        Cell { expected, text, .. } if expected.contains("date") && !text.is_empty() => {
            "; --date-format says how dates are written".into()
        }
        Cell { text, .. } if !text.is_empty() && !text.contains(char::is_numeric) => {
            format!("; if that marks a gap, pass --na '{text}'")
        }
        _ => String::new(),
    }
}
