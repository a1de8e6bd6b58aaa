//! Messages from an FMU, and about one.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use crate::text::printable;

/// The result of an FMI call, and the weight of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Ok,
    Warning,
    Discard,
    Error,
    Fatal,
}

impl Status {
    /// Both versions number these alike. We never ask for asynchronous steps, so `Pending` is an error too.
    pub(crate) fn from_code(code: i32) -> Self {
        match code {
            0 => Self::Ok,
            1 => Self::Warning,
            2 => Self::Discard,
            4 => Self::Fatal,
            _ => Self::Error,
        }
    }
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LogMessage<'a> {
    pub status: Status,
    /// The FMU's own category, or `host` for a remark of ours, or `call` for a logged FMI call.
    pub category: &'a str,
    pub text: &'a str,
}

impl fmt::Display for LogMessage<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Later lines are indented, so that they cannot pass for messages of their own.
        let text = self.text.trim_end().lines().map(printable).collect::<Vec<_>>().join("\n    ");
        match self.category {
            "" => write!(formatter, "[{:?}] {text}", self.status),
            category => write!(formatter, "[{:?} {}] {text}", self.status, printable(category)),
        }
    }
}

pub(crate) type Listener<'a> = Box<dyn FnMut(&LogMessage) + Send + 'a>;

/// Where messages go. An FMU may log from threads of its own.
pub(crate) struct Log<'a>(Mutex<Listener<'a>>);

impl<'a> Log<'a> {
    pub fn new(listener: Listener<'a>) -> Self {
        Self(Mutex::new(listener))
    }
}

/// A [`Log`] without its lifetime.
pub(crate) trait Logger: Sync {
    fn send(&self, status: Status, category: &str, text: &str);

    fn warn(&self, text: &str) {
        self.send(Status::Warning, "host", text);
    }
}

impl Logger for Log<'_> {
    fn send(&self, status: Status, category: &str, text: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)(&LogMessage { status, category, text });
    }
}
