//! What can go wrong in a call, and how the importer is told.

use super::Instance;
use super::modes::Mode;
use crate::hybrid::Failure;
use crate::unit::ZlUnit;

/// Both versions of the standard give these the same numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub enum Status {
    Ok = 0,
    Discard = 2,
    Error = 3,
}

#[derive(Debug)]
pub enum Error {
    /// The call cannot be honoured, and has changed nothing.
    Refused(String),
    /// The model cannot be evaluated here, but perhaps at another point.
    Undefined(Box<Failure>),
    /// The simulation cannot go on.
    Failed(Box<Failure>),
}

pub type Outcome<T = ()> = Result<T, Box<Error>>;

impl Error {
    #[cold]
    #[inline(never)]
    pub fn refused(why: impl FnOnce() -> String) -> Box<Self> {
        Box::new(Self::Refused(why()))
    }

    #[cold]
    #[inline(never)]
    pub fn undefined(failure: Box<Failure>) -> Box<Self> {
        Box::new(Self::Undefined(failure))
    }
}

impl From<Box<Failure>> for Box<Error> {
    #[cold]
    #[inline(never)]
    fn from(failure: Box<Failure>) -> Self {
        Box::new(Error::Failed(failure))
    }
}

/// Returns from the function with [`Error::Refused`]. The message is built out of line, to keep the callers lean.
macro_rules! refuse {
    ($($why:tt)+) => {
        return Err($crate::instance::Error::refused(move || format!($($why)+)))
    };
}

pub(crate) use refuse;

pub fn describe(unit: &ZlUnit, failure: &Failure) -> String {
    failure.message(&unit.system, |state| unit.state_name(state))
}

impl Instance {
    /// Logs the error of a call to `function`, and gives its status.
    #[cold]
    #[inline(never)]
    pub fn report(&mut self, function: &str, error: &Error) -> Status {
        let (status, message) = match error {
            Error::Refused(why) => (Status::Error, format!("{function}: {why}")),
            // An integrator answers this with a shorter step.
            Error::Undefined(failure) if self.state.mode == Mode::Continuous => {
                (Status::Discard, describe(self.unit, failure))
            }
            Error::Undefined(failure) => (Status::Error, describe(self.unit, failure)),
            Error::Failed(failure) => {
                self.fail();
                (Status::Error, describe(self.unit, failure))
            }
        };
        self.log.error(status, &message);
        status
    }

    /// Ends the simulation.
    pub fn fail(&mut self) {
        (self.state.mode, self.sampling) = (Mode::Failed, None);
        self.state.lines.flush(&self.log);
        self.readings.forget();
    }
}
