//! End-to-end tests of the two commands. They share one binary, since each binary costs a link.

mod command_line;
mod conformance;
mod limits;
mod mishaps;
mod support;
