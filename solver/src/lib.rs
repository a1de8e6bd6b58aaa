//! ODE integrators with dense output and root finding, whose state restores bit for bit.
//!
//! Describe a system with a [`Problem`], implement [`System`], and drive an [`Integrator`]:
//!
//! ```
//! use zelus_solver::{Integrator, Problem, Stop, System};
//!
//! struct Ball;
//! impl System for Ball {
//!     fn derivatives(&mut self, _: f64, x: &[f64], dx: &mut [f64]) -> bool {
//!         dx.copy_from_slice(&[x[1], -9.81]);
//!         true
//!     }
//!     fn guards(&mut self, _: f64, x: &[f64], g: &mut [f64]) -> bool {
//!         g[0] = -x[0];
//!         true
//!     }
//! }
//!
//! let mut integrator = Integrator::new(&Problem::new(2, 1));
//! integrator.restart(0.0, &[1.0, 0.0]);
//! while integrator.advance(&mut Ball, 1.0, f64::INFINITY)? == Stop::Crossing {
//!     let bounced = [integrator.state()[0], -0.7 * integrator.state()[1]];
//!     integrator.restart(integrator.time(), &bounced);
//! }
//! assert!((integrator.state()[0] - 0.2250598).abs() < 1e-6);
//! # Ok::<(), zelus_solver::Failure>(())
//! ```

#![forbid(unsafe_code)]

mod failure;
mod guards;
mod integrator;
mod matrix;
mod methods;
mod numeric;
mod problem;
mod span;
mod stepper;
mod stored;

pub use failure::{Cause, Failure, InvalidState};
pub use integrator::{Integrator, Statistics, Stop};
pub use matrix::sparse::SparseLu;
pub use problem::{Method, Pattern, Problem, Structure, System};
