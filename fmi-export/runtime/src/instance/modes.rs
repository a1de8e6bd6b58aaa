//! The states of the standard's state machine, and which calls each allows.

use super::error::refuse;
use super::{Instance, Interface, Outcome};
use crate::persist::persistent_choice;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Mode {
    Instantiated = INSTANTIATED,
    Initialization = INITIALIZATION,
    Event = EVENT,
    Continuous = CONTINUOUS,
    Step = STEP,
    /// Inside the importer's callback, in the middle of a step. No state is saved there.
    Intermediate = INTERMEDIATE,
    Terminated = TERMINATED,
    Failed = FAILED,
}

persistent_choice!(Mode: Instantiated, Initialization, Event, Continuous, Step, Terminated, Failed);

/// A set of modes.
pub type Modes = u8;

pub const INSTANTIATED: Modes = 1;
pub const INITIALIZATION: Modes = 1 << 1;
pub const EVENT: Modes = 1 << 2;
pub const CONTINUOUS: Modes = 1 << 3;
pub const STEP: Modes = 1 << 4;
pub const INTERMEDIATE: Modes = 1 << 5;
pub const TERMINATED: Modes = 1 << 6;
pub const FAILED: Modes = 1 << 7;

pub const STARTING: Modes = INSTANTIATED | INITIALIZATION;
pub const RUNNING: Modes = EVENT | CONTINUOUS | STEP;
pub const ENDED: Modes = TERMINATED | FAILED;
pub const SETTLED: Modes = !INTERMEDIATE;

impl Mode {
    #[inline]
    pub fn is_in(self, modes: Modes) -> bool {
        self as Modes & modes != 0
    }

    pub fn phrase(self) -> &'static str {
        match self {
            Self::Instantiated => "before initialization mode",
            Self::Initialization => "in initialization mode",
            Self::Event => "in event mode",
            Self::Continuous => "in continuous-time mode",
            Self::Step => "in step mode",
            Self::Intermediate => "in an intermediate update",
            Self::Terminated => "after termination",
            Self::Failed => "after a failure: reset the instance, or give it a saved state",
        }
    }
}

impl Instance {
    /// Whether the mode is one that the standard allows, or one that importers are known to use all the same.
    #[inline]
    pub(super) fn is_allowed(&self, legal: Modes, tolerated: Modes) -> bool {
        self.state.mode.is_in(legal) || self.state.mode.is_in(tolerated) && !self.strict
    }

    #[inline]
    pub(super) fn allow(&self, legal: Modes, tolerated: Modes) -> Outcome {
        if !self.is_allowed(legal, tolerated) {
            refuse!("this call is not allowed {}", self.state.mode.phrase());
        }
        Ok(())
    }

    /// Like [`Self::allow`], for a function of one interface.
    #[inline]
    pub(super) fn allow_in(&self, interface: Interface, legal: Modes, tolerated: Modes) -> Outcome {
        match (self.options.interface, interface) {
            (Interface::ModelExchange, Interface::CoSimulation) => refuse!("the instance is for Model Exchange"),
            (Interface::CoSimulation, Interface::ModelExchange) => refuse!("the instance is for Co-Simulation"),
            _ => self.allow(legal, tolerated),
        }
    }
}
