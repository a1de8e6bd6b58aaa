//! Loads, simulates, validates and compares any FMU of FMI 2.0 or 3.0.
//!
//! ```no_run
//! use zelus_fmi_host::{Fmu, Settings, Simulation};
//!
//! let fmu = Fmu::open("ball.fmu")?;
//! let settings = Settings { stop_time: Some(3.0), ..Default::default() };
//! Simulation::new(&fmu, &settings).csv(&mut std::io::stdout()).on_log(|message| eprintln!("{message}")).run()?;
//! # Ok::<(), zelus_fmi_host::Error>(())
//! ```
//!
//! An FMU is native code, and runs with all the rights of the user.

#![deny(unsafe_code)]

mod archive;
mod compare;
mod cross_check;
mod error;
mod ffi;
mod files;
mod fmu;
mod info;
mod interrupt;
mod log;
mod plot;
mod sheet;
mod simulate;
mod text;
mod validate;
mod value;
mod worker;

#[doc(hidden)]
pub use compare::compare_csv_with_itself;
pub use compare::{Comparison, Tolerances, compare};
pub use cross_check::{CrossCheck, cross_check};
pub use error::Error;
pub use fmu::{Fmu, InterfaceType};
pub use interrupt::Interrupt;
pub use log::{LogMessage, Status};

pub use simulate::{Settings, Simulation, Solver, Statistics};
pub use validate::{Validation, validate};
pub use worker::{Supervision, Workers};
