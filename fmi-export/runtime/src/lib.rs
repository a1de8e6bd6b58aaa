//! The simulation core and FMI entry points that are linked into each FMU.

pub mod abi;
pub mod unit;
