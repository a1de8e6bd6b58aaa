//! Tests that need the runtime in their own process. Those on exported FMUs are in the repository's `tests/`.

mod allocations;
mod ball;
mod driver;
mod forged_states;
mod headers;
