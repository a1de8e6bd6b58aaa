//! Why an integration cannot go on, as data.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    pub time: f64,
    pub cause: Cause,
    /// The state at fault, if there is one.
    pub state: Option<usize>,
    /// The guard at fault, if there is one.
    pub guard: Option<usize>,
}

impl Failure {
    pub(crate) fn new(time: f64, cause: Cause) -> Self {
        Self { time, cause, state: None, guard: None }
    }

    pub(crate) fn of_guard(time: f64, cause: Cause, guard: usize) -> Self {
        Self { guard: Some(guard), ..Self::new(time, cause) }
    }
}

/// Displays as a clause, to which the caller adds the time and the name of the state or guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// A derivative, a state or a guard is NaN.
    NotANumber,
    /// A function of the system returned `false`, however short the step.
    Domain,
    Escape,
    StepUnderflow,
    Zeno,
    Chattering,
    /// The stiff method was asked for, and its matrix is too large.
    TooLarge,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotANumber => "a derivative, a state or a guard is NaN",
            Self::Domain => "the model cannot be evaluated",
            Self::Escape => "the solution escapes to infinity",
            Self::StepUnderflow => "the step size fell to the resolution of time",
            Self::Zeno => "Zeno behaviour: events accumulate and time cannot pass them",
            Self::Chattering => "chattering: events follow each other without progress in time",
            Self::TooLarge => "the Jacobian is too large for the stiff method",
        })
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at t = {}: {}", self.time, self.cause)?;
        match (self.state, self.guard) {
            (Some(state), _) => write!(f, " (state {state})"),
            (_, Some(guard)) => write!(f, " (guard {guard})"),
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Failure {}

/// The bytes are not a state that an integrator of this problem has saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InvalidState;

impl fmt::Display for InvalidState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the saved solver state is damaged, or belongs to another model or version")
    }
}

impl std::error::Error for InvalidState {}
