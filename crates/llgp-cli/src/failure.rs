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
            Error::TooFewObservations { .. } => {
                "; leave its column out with --ignore, or under --by, its rows"
            }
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
