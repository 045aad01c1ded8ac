//! How the command speaks to its user: notices, and the ways in which it fails.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use llgp::Error;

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
            Self::Usage(message) => (message, 2),
            Self::Other(message) => (message, 1),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        say(format_args!("error: {message}"));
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

/// Writes a line to standard error. That being closed is no reason to stop.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
