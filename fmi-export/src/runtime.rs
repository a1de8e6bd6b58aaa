//! The prebuilt runtime, as `build.rs` left it.

use crate::{Error, Platform};

pub(crate) const HEADER: &str = include_str!(concat!(env!("OUT_DIR"), "/zelus_runtime.h"));

pub(crate) struct Runtime {
    /// A Rust target triple.
    pub target: &'static str,
    pub library: &'static [u8],
}

/// The first is for the machine that `zeluc` runs on.
static RUNTIMES: &[Runtime] = include!(concat!(env!("OUT_DIR"), "/runtimes.rs"));

impl Runtime {
    pub fn native() -> &'static Self {
        &RUNTIMES[0]
    }

    pub fn of(platform: Platform) -> Result<&'static Self, Error> {
        let runtime = RUNTIMES.iter().find(|runtime| Platform::of_target(runtime.target) == Some(platform));
        runtime.ok_or(Error::NoRuntime(platform))
    }

    pub fn is_native(&self) -> bool {
        self.target == Self::native().target
    }
}
