//! Zélus text to a checked, scheduled model and its C code.

#![forbid(unsafe_code)]

mod analysis;
pub mod diagnostic;
pub mod model;
pub mod source;
pub mod typed;
