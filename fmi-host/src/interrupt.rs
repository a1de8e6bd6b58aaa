//! Ctrl-C as a request to stop in good order.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::error::{Error, Kind, Result};

/// A flag that long jobs look at. The default one is never set.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// From now on, Ctrl-C and a request to terminate set the flag. The second one ends the process.
    pub fn install() -> Result<Self, Error> {
        Self::listen(true)
    }

    pub(crate) fn listen(second_ends: bool) -> Result<Self> {
        let interrupt = Self::default();
        let register = |signal| {
            if second_ends {
                flag::register_conditional_default(signal, interrupt.0.clone())?;
            }
            flag::register(signal, interrupt.0.clone()).map(drop)
        };
        let result = [SIGINT, SIGTERM].into_iter().chain(crate::ffi::process::hang_up()).try_for_each(register);
        result.map_err(|cause| Error::failure(format!("cannot listen for Ctrl-C: {cause}")))?;
        Ok(interrupt)
    }

    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_requested() { Err(Error::new(Kind::Interrupted, "interrupted")) } else { Ok(()) }
    }
}

/// Shares a flag that the caller's own signal handler sets.
impl From<Arc<AtomicBool>> for Interrupt {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}
