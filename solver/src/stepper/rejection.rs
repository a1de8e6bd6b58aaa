//! After a failed trial: a shorter one, a last resort, or the reason why there can be none.

use super::{Stepper, Tools, last_stage};
use crate::methods::tableaus::{BogackiShampine, Tableau};
use crate::methods::{OutsideDomain, Trial, Workspace, explicit};
use crate::numeric::{Largest, larger, rough_exp2, rough_log2, smaller};
use crate::{Cause, Failure, Method, System};

/// So many negligible steps without a substantial one are a failure. An undefined trial counts as many.
const MAX_STALL: u64 = 100_000;
const UNDEFINED_WEIGHT: u64 = 500;

impl Stepper {
    /// Shortens the step after a failed trial. True if it has taken a step of last resort instead.
    #[cold]
    pub(super) fn reject(
        &mut self,
        system: &mut dyn System,
        tools: &mut Tools,
        outcome: Result<f64, OutsideDomain>,
        length: f64,
        shortest: f64,
        horizon: f64,
    ) -> Result<bool, Failure> {
        self.statistics.rejected_steps += 1;
        self.selector.note_rejection();
        let error = *outcome.as_ref().unwrap_or(&f64::NAN);
        let octaves = -0.25 - self.exponent() * rough_log2(error / self.tolerance);
        self.step = length * if error.is_finite() { rough_exp2(larger(octaves, -3.25)) } else { 0.25 };
        self.stall += if error.is_finite() { 0 } else { UNDEFINED_WEIGHT };
        if length > 1.5 * shortest && self.stall < MAX_STALL {
            return Ok(false);
        }

        let mut failure = self.diagnose(&tools.work, outcome.is_err());
        let n = self.slope.len();
        if failure.cause == Cause::NotANumber && self.selector.method == Method::Stiff {
            // The matrix has spread the NaN over all the states, which an explicit trial does not.
            let (start, end) = (self.span.end, smaller(self.span.end + 2.0 * length, horizon));
            let trial = Trial { start, end, x: &self.span.last, floors: &self.floors };
            let _ = explicit::attempt::<BogackiShampine, 0>(system, trial, &mut tools.work);
            let stages = &tools.work.stages[..(BogackiShampine::LAST + 1) * n];
            failure.state = stages.iter().position(|value| value.is_nan()).map(|at| at % n).or(failure.state);
        }
        let may_go_on = self.stall < 2 * MAX_STALL && Largest::of(&tools.work.stages[..n]).is_finite();
        let explicit = self.selector.method != Method::Stiff;
        match failure.cause {
            Cause::StepUnderflow if may_go_on && tools.automatic && explicit && tools.matrix.is_some() => {
                // The time constant may be too short for time to resolve, which the stiff method need not do.
                self.selector.force_stiff();
                (self.step, self.stall) = (1e3 * length, MAX_STALL - 100);
                Ok(false)
            }
            Cause::Domain | Cause::NotANumber if may_go_on && tools.has_guards => {
                let end = smaller(self.span.end + 16.0 * length, horizon);
                self.step_over_edge(&mut tools.work, end, horizon);
                Ok(true)
            }
            _ => Err(failure),
        }
    }

    /// A tiny Euler step, which evaluates nothing past the edge of the domain, so that a guard on that edge can fire:
    /// `der h = -sqrt h` until `up (-h)`. If none does, the next step fails at its start.
    fn step_over_edge(&mut self, work: &mut Workspace, end: f64, horizon: f64) {
        let (n, length) = (self.slope.len(), end - self.span.end);
        self.span.terms[n..3 * n].fill(0.0);
        for i in 0..n {
            self.span.terms[i] = length * work.stages[i];
            work.result[i] = self.span.last[i] + self.span.terms[i];
        }
        (self.span.degree, self.slope_known, self.step) = (3, false, length);
        self.stall += MAX_STALL / 8;
        self.commit::<0>(work, end, horizon);
    }

    /// Why no step can be taken, from what the latest trial left in `work`.
    #[cold]
    pub(super) fn diagnose(&self, work: &Workspace, outside_domain: bool) -> Failure {
        let (n, time, x) = (self.slope.len(), self.span.end, &self.span.last);
        let failure = |cause, state| Failure { state, ..Failure::new(time, cause) };
        if let Some(state) = x.iter().position(|x| !x.is_finite() || x.abs() > 1e290) {
            return failure(if x[state].is_nan() { Cause::NotANumber } else { Cause::Escape }, Some(state));
        }
        if outside_domain {
            return failure(Cause::Domain, None);
        }
        let rate = |i: usize| work.stages[i].abs() / larger(x[i].abs(), self.floors[i]);
        let fastest = (0..n).max_by(|&i, &j| rate(i).total_cmp(&rate(j)));
        let escapes = |&i: &usize| x[i] * work.stages[i] > 0.0 && rate(i) * (time - self.origin) > 1e9;
        if let Some(state) = fastest.filter(escapes) {
            return failure(Cause::Escape, Some(state));
        }
        let used = last_stage(self.selector.method);
        match work.stages[..(used + 1) * n].iter().position(|value| !value.is_finite()) {
            Some(at) if work.stages[at].is_nan() => failure(Cause::NotANumber, Some(at % n)),
            Some(at) => failure(Cause::Escape, Some(at % n)),
            None => failure(Cause::StepUnderflow, fastest),
        }
    }
}
