//! Zélus text to a checked, scheduled model and its C code.

#![forbid(unsafe_code)]

mod analysis;
mod backend;
mod check;
pub mod diagnostic;
pub mod model;
mod modules;
pub mod source;
mod stack;
mod syntax;
mod typed;
mod typing;

pub use backend::{EmbeddedC, ModelError, Stage};
pub use check::{CheckOptions, Checked, Refusal, check};
pub use modules::{Loader, MAX_SOURCE_BYTES, NoModules};

/// One run reports no more.
const MAX_ERRORS: usize = 50;
