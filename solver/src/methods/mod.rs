//! One trial step of each method, and the dense output of an accepted one.

pub mod explicit;
pub mod rosenbrock;
pub mod tableaus;

use crate::System;
use crate::numeric::larger;
use crate::stored::Scratch;

/// Where a step starts, and how long it is.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    pub start: f64,
    pub end: f64,
    pub x: &'a [f64],
    /// For each state, the magnitude below which its error counts as absolute.
    pub floors: &'a [f64],
}

impl Trial<'_> {
    #[inline(always)]
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The same trial, with lengths that the compiler knows to be equal.
    #[inline(always)]
    fn sized(self, n: usize) -> Self {
        Self { x: &self.x[..n], floors: &self.floors[..n], ..self }
    }

    /// Never past the end, which may be a horizon.
    #[inline(always)]
    fn time(&self, fraction: f64) -> f64 {
        if fraction == 1.0 { self.end } else { self.start + fraction * self.length() }
    }

    /// What makes the error of state `i` relative. NaN if its `result` is not finite.
    #[inline(always)]
    fn weight(&self, i: usize, result: f64) -> f64 {
        (1.0 + 0.0 * result) / larger(result.abs(), larger(self.x[i].abs(), self.floors[i]))
    }
}

#[derive(Clone, Debug)]
pub struct Workspace {
    /// One vector for each stage. The first is the derivative at the start, on entry and on exit.
    pub stages: Scratch,
    /// The state at which the latest inner stage was evaluated.
    pub point: Scratch,
    /// The state at the end of the step.
    pub result: Scratch,
}

impl Workspace {
    pub fn new(states: usize) -> Self {
        Self {
            stages: Scratch::new(tableaus::MAX_STAGES * states),
            point: Scratch::new(states),
            result: Scratch::new(states),
        }
    }
}

/// A function of the system has returned `false`.
pub struct OutsideDomain;

#[inline(always)]
fn evaluate(system: &mut dyn System, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), OutsideDomain> {
    if system.derivatives(t, x, dx) { Ok(()) } else { Err(OutsideDomain) }
}

/// Repeats a statement for each listed value of a constant, so that each stage is compiled with its own weights.
macro_rules! for_each {
    ($name:ident in [$($value:literal)*] $body:block) => {
        $({
            const $name: usize = $value;
            $body
        })*
    };
}
use for_each;
