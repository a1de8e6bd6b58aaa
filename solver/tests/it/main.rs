//! The integrator against closed forms and published solutions.

mod accuracy;
mod events;
mod failures;
mod matrices;
mod support;
mod value;
