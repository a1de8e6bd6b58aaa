//! The one error type: a sentence for the user, and what the caller needs to choose an exit status.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Failure,
    Usage,
    ClosedPipe,
    Interrupted,
    /// The FMU may be sound, but cannot run here.
    Unsupported,
    /// The FMU answered `Discard`, which a solver can recover from.
    Discarded,
}

#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) kind: Kind,
    message: String,
}

impl Error {
    pub(crate) fn new(kind: Kind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(crate) fn failure(message: impl Display) -> Self {
        Self::new(Kind::Failure, message)
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(Kind::Usage, message)
    }

    /// `action` completes "cannot ... PATH".
    pub(crate) fn file(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::failure(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn writing(error: io::Error) -> Self {
        let kind = if error.kind() == io::ErrorKind::BrokenPipe { Kind::ClosedPipe } else { Kind::Failure };
        Self::new(kind, format!("cannot write the result: {error}"))
    }

    pub(crate) fn within(self, place: impl Display) -> Self {
        Self::new(self.kind, format!("{place}: {}", self.message))
    }

    /// The settings are at fault, not the FMU or a file.
    pub fn is_usage(&self) -> bool {
        self.kind == Kind::Usage
    }

    /// The reader of the result has gone.
    pub fn is_closed_pipe(&self) -> bool {
        self.kind == Kind::ClosedPipe
    }

    pub fn is_interrupted(&self) -> bool {
        self.kind == Kind::Interrupted
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
