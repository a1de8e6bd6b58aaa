//! The simulation core and FMI entry points that are linked into each FMU.
//!
//! From the bottom up:
//! - [`abi`] and [`unit`] declare what the generated C defines, and `foreign` makes that safe to use;
//! - `hybrid` runs a model: discrete instants, and integration between them. It knows nothing of FMI;
//! - `instance` is the FMI state machine, the same for both versions;
//! - `api` holds the exported `fmi2*` and `fmi3*` functions.

#![deny(unsafe_code)]

pub mod abi;
#[allow(unsafe_code)]
mod api;
#[allow(unsafe_code)]
mod foreign;
mod hybrid;
mod instance;
mod persist;
mod sparsity;
pub mod unit;
mod vectors;

/// For tests that link a model into themselves.
#[doc(hidden)]
pub use api::{fmi2, fmi3};
