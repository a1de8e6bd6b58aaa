//! Runs a compiled model, without any notion of FMI.
//!
//! A [`Hybrid`] is the state of a model and its discrete instants. A [`Simulation`] adds an integrator and the loop
//! from event to event. Both are plain values, which can be cloned and saved.

mod accumulation;
mod assertions;
mod clock;
mod failure;
mod instants;
mod jumps;
mod polynomials;
mod shadow;
mod simulation;
mod solvers;

pub use accumulation::Accumulation;
pub use failure::{Cause, Failure};
pub use instants::{Effects, Hybrid, Muted, Rules, Settled};
pub use jumps::Jump;
pub use polynomials::{HIGHEST_ORDER, Polynomials};
pub use shadow::Shadow;
pub use simulation::{Goal, Inputs, Progress, Settings, Simulation};
