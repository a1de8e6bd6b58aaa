//! Step size control: from the end of one accepted step to the end of the next.

mod rejection;
mod selector;

use crate::matrix::{Linearisation, Matrix};
use crate::methods::tableaus::{BogackiShampine, DormandPrince5, DormandPrince8, Tableau};
use crate::methods::{Trial, Workspace, explicit, rosenbrock};
use crate::numeric::{Largest, larger, rough_exp2, rough_log2, size, smaller, with_size};
use crate::span::{MAX_DEGREE, Span};
use crate::stored::stored_fields;
use crate::{Cause, Failure, Method, Problem, Statistics, System};
use selector::Selector;

/// The floor of a state starts at this fraction of its nominal, and rises with the state up to the nominal.
const LOWEST_FLOOR: f64 = 1e-3;
/// Below this, rounding errors pass for truncation errors.
const TIGHTEST_TOLERANCE: f64 = 1e-14;
/// A longer first step could pass over the first thing that happens.
const LONGEST_FIRST_STEP: f64 = 1e-4;
/// Two sizes of step, as parts of the time since the start.
const NEGLIGIBLE: f64 = 1e-10;
const SUBSTANTIAL: f64 = 1e-7;

/// What stays fixed, and the working memory.
#[derive(Clone, Debug)]
pub struct Tools {
    automatic: bool,
    autonomous: bool,
    has_guards: bool,
    max_step: f64,
    work: Workspace,
    matrix: Option<Matrix>,
}

impl Tools {
    pub fn new(problem: &Problem) -> Self {
        let may_be_stiff = matches!(problem.method, Method::Auto | Method::Stiff);
        Self {
            automatic: problem.method == Method::Auto,
            autonomous: problem.autonomous,
            has_guards: problem.guards > 0,
            max_step: if problem.max_step > 0.0 { problem.max_step } else { f64::INFINITY },
            work: Workspace::new(problem.states),
            matrix: may_be_stiff.then(|| Matrix::new(problem)).flatten(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Stepper {
    pub span: Span,
    pub statistics: Statistics,
    /// The time of the first step.
    pub origin: f64,
    pub nominals: Vec<f64>,
    floors: Vec<f64>,
    tolerance: f64,
    /// The derivative at the end of the span, if `slope_known`.
    slope: Vec<f64>,
    slope_known: bool,
    /// The size of the next step, or 0 before the first.
    step: f64,
    /// The length and the logarithm of the scaled error of the latest step that ran free, or 0 since a restart.
    previous_step: f64,
    previous_error: f64,
    /// The longest step to try after a restart. Events that start a transient tend to do so every time.
    opening: f64,
    /// Whether the latest step is counted as cut short already.
    cut: bool,
    restarted_at: f64,
    stall: u64,
    selector: Selector,
}

stored_fields!(Stepper {
    span,
    statistics,
    origin,
    nominals,
    floors,
    tolerance,
    slope,
    slope_known,
    step,
    previous_step,
    previous_error,
    opening,
    cut,
    restarted_at,
    stall,
    selector,
});

impl Stepper {
    pub fn new(problem: &Problem) -> Self {
        let n = problem.states;
        let mut stepper = Self {
            span: Span::new(n),
            statistics: Statistics::default(),
            origin: 0.0,
            nominals: vec![1.0; n],
            floors: vec![LOWEST_FLOOR; n],
            tolerance: 1e-6,
            slope: vec![0.0; n],
            slope_known: false,
            step: 0.0,
            previous_step: 0.0,
            previous_error: 0.0,
            opening: f64::INFINITY,
            cut: true,
            restarted_at: 0.0,
            stall: 0,
            selector: Selector::new(problem.method),
        };
        stepper.set_tolerance(problem.tolerance);
        stepper.set_nominals(problem.nominals);
        stepper
    }

    pub fn set_tolerance(&mut self, tolerance: f64) {
        if tolerance > 0.0 {
            self.tolerance = tolerance.clamp(TIGHTEST_TOLERANCE, 0.1);
        }
    }

    pub fn set_nominals(&mut self, nominals: &[f64]) {
        for ((nominal, floor), new) in self.nominals.iter_mut().zip(&mut self.floors).zip(nominals) {
            if new.is_normal() && new.abs() != *nominal {
                (*nominal, *floor) = (new.abs(), LOWEST_FLOOR * new.abs());
            }
        }
    }

    pub fn is_valid(&self) -> bool {
        [0, 3, 4, MAX_DEGREE].contains(&self.span.degree)
            && self.span.start <= self.span.end
            && self.step >= 0.0
            && self.opening > 0.0
            && (TIGHTEST_TOLERANCE..1.0).contains(&self.tolerance)
            && self.selector.method != Method::Auto
    }

    #[inline]
    pub fn restart(&mut self, time: f64, state: &[f64]) {
        if time < self.span.end && self.span.start < self.span.end {
            // The end of the step went unused. If the size kept growing, as it does where the method is exact, the
            // dense output would lose the digits that tell one event from the next.
            self.step = smaller(self.step, larger(0.5 * self.span.length(), 8.0 * (time - self.restarted_at)));
            if !self.cut {
                self.selector.note_cut();
            }
        }
        self.step = smaller(self.step, self.opening);
        self.origin = if self.step == 0.0 { time } else { smaller(self.origin, time) };
        (self.span.start, self.span.end, self.span.degree, self.restarted_at) = (time, time, 0, time);
        (self.slope_known, self.cut, self.previous_step) = (false, true, 0.0);
        with_size!(state.len(), self.span.last[..size::<N>(state.len())].copy_from_slice(state));
    }

    /// Takes one step, which gets its dense output if it ends after `dense_after`.
    #[inline]
    pub fn take_step(
        &mut self,
        system: &mut dyn System,
        tools: &mut Tools,
        horizon: f64,
        dense_after: f64,
    ) -> Result<(), Failure> {
        with_size!(self.slope.len(), self.take_sized_step::<N>(system, tools, horizon, dense_after))
    }

    fn take_sized_step<const N: usize>(
        &mut self,
        system: &mut dyn System,
        tools: &mut Tools,
        horizon: f64,
        dense_after: f64,
    ) -> Result<(), Failure> {
        let (n, start) = (size::<N>(self.slope.len()), self.span.end);
        if self.slope_known {
            tools.work.stages[..n].copy_from_slice(&self.slope[..n]);
        } else if !system.derivatives(start, &self.span.last[..n], &mut tools.work.stages[..n]) {
            return Err(self.diagnose(&tools.work, true));
        }
        if self.step == 0.0 {
            self.step = self.first_step(&tools.work.stages[..n]);
        }
        if tools.automatic && self.selector.round_is_over() {
            self.judge_round(system, tools);
        }

        let shortest = larger(4.0 * f64::EPSILON * start.abs(), 1e-290);
        let mut rejected = false;
        let (end, error) = loop {
            let wanted = larger(smaller(self.step, tools.max_step), shortest);
            // Stretch the step a little rather than leave a sliver before the horizon, but never back to one that failed.
            let reach = if rejected { wanted } else { smaller(1.15 * wanted, tools.max_step) };
            let end = if start + reach >= horizon { horizon } else { start + wanted };
            let trial = Trial { start, end, x: &self.span.last, floors: &self.floors };
            // The stiff method may pass over a transient that time cannot resolve: it damps the error away.
            let unresolvable = self.selector.method == Method::Stiff
                && end - start <= 1.5 * shortest
                && start - self.restarted_at < 32.0 * shortest;
            let tolerance = if unresolvable { f64::MAX } else { self.tolerance };
            let outcome = match (self.selector.method, &mut tools.matrix) {
                (Method::Ode23, _) => explicit::attempt::<BogackiShampine, N>(system, trial, &mut tools.work),
                (Method::Ode853, _) => explicit::attempt::<DormandPrince8, N>(system, trial, &mut tools.work),
                (Method::Stiff, Some(matrix)) => {
                    rosenbrock::attempt::<N>(system, trial, &mut tools.work, matrix, tools.autonomous, tolerance)
                }
                (Method::Stiff, None) => return Err(Failure::new(start, Cause::TooLarge)),
                _ => explicit::attempt::<DormandPrince5, N>(system, trial, &mut tools.work),
            };
            match outcome {
                Ok(error) if error <= tolerance => break (end, error),
                _ if self.reject(system, tools, outcome, end - start, shortest, horizon)? => return Ok(()),
                _ => rejected = true,
            }
        };

        let (length, method) = (end - start, self.selector.method);
        self.cut = !rejected && (end == horizon || self.step > tools.max_step);
        self.adapt(length, error, rejected);
        if start == self.restarted_at && (rejected || self.opening.is_finite()) {
            self.opening = self.step;
        }
        self.stall = match start - self.origin {
            age if length >= SUBSTANTIAL * age => 0,
            age if length >= NEGLIGIBLE * age => self.stall.saturating_sub(1),
            _ => self.stall + 1,
        };
        self.statistics.steps += 1;
        self.statistics.stiff_steps += u64::from(method == Method::Stiff);

        let last = last_stage(method);
        let trial = Trial { start, end, x: &self.span.last, floors: &self.floors };
        let work = &mut tools.work;
        self.selector.note_step(length);
        if self.cut {
            self.selector.note_cut();
        } else if let (true, Some(matrix)) = (tools.automatic && self.selector.wants_stiffness(), &tools.matrix) {
            self.selector.note_stiffness(explicit::stiffness(last, trial, work), matrix.relative_cost());
        }

        let terms = &mut self.span.terms[..];
        self.span.degree = match method {
            _ if end <= dense_after => 0,
            Method::Ode23 => explicit::dense_output::<BogackiShampine, N>(system, trial, work, terms),
            Method::Ode853 => explicit::dense_output::<DormandPrince8, N>(system, trial, work, terms),
            Method::Stiff => rosenbrock::dense_output::<N>(trial, work, terms),
            _ => explicit::dense_output::<DormandPrince5, N>(system, trial, work, terms),
        };
        self.slope[..n].copy_from_slice(&work.stages[last * n..][..n]);
        self.slope_known = true;
        self.commit::<N>(work, end, horizon);
        Ok(())
    }

    #[inline(always)]
    fn commit<const N: usize>(&mut self, work: &mut Workspace, end: f64, horizon: f64) {
        let (span, n) = (&mut self.span, size::<N>(self.slope.len()));
        (span.start, span.end, span.rate, span.at_horizon) = (span.end, end, 1.0 / (end - span.end), end == horizon);
        if N == 0 {
            std::mem::swap(&mut span.first, &mut span.last);
            std::mem::swap(&mut span.last, &mut work.result);
        } else {
            span.first[..n].copy_from_slice(&span.last[..n]);
            span.last[..n].copy_from_slice(&work.result[..n]);
        }
        for ((floor, nominal), x) in self.floors[..n].iter_mut().zip(&self.nominals[..n]).zip(&span.last[..n]) {
            *floor = larger(*floor, smaller(x.abs(), *nominal));
        }
    }

    /// One over the order of the error estimate.
    #[inline(always)]
    fn exponent(&self) -> f64 {
        match self.selector.method {
            Method::Ode23 => 1.0 / 3.0,
            Method::Ode853 => 1.0 / 8.0,
            _ => 1.0 / 5.0,
        }
    }

    /// Sets the size of the step after an accepted one.
    #[inline(always)]
    fn adapt(&mut self, length: f64, error: f64, after_rejection: bool) {
        const SAFETY: f64 = -0.3;
        let error = rough_log2(error) - rough_log2(self.tolerance);
        let mut octaves = SAFETY - self.exponent() * error;
        if self.cut {
            // A step that was cut short says little of a longer one, unless its error was large all the same.
            let proposed = length * rough_exp2(smaller(octaves, 2.0));
            self.step = if octaves < 0.0 { proposed } else { larger(self.step, proposed) };
            self.previous_step = 0.0;
            return;
        }
        if self.previous_step > 0.0 {
            // Gustafsson's prediction: where the error constant is rising, expect it to go on.
            let trend = rough_log2(length / self.previous_step) - self.exponent() * (error - self.previous_error);
            octaves += smaller(trend, 0.0);
            // An error that has dropped may only be passing through zero.
            octaves -= 0.5 * self.exponent() * larger(self.previous_error - larger(error, -7.0), 0.0);
        }
        self.step = length * rough_exp2(larger(smaller(octaves, if after_rejection { 0.0 } else { 3.25 }), -2.0));
        (self.previous_step, self.previous_error) = (length, larger(error, -7.0));
    }

    #[cold]
    fn first_step(&self, slope: &[f64]) -> f64 {
        let mut rate = Largest::default();
        for ((slope, x), floor) in slope.iter().zip(&self.span.last).zip(&self.floors) {
            rate.include(slope / larger(x.abs(), *floor));
        }
        let step = rough_exp2(0.2 * rough_log2(self.tolerance)) / rate.get();
        larger(smaller(step, LONGEST_FIRST_STEP), 1e-200)
    }

    #[inline(never)]
    fn judge_round(&mut self, system: &mut dyn System, tools: &mut Tools) {
        let method = self.selector.method;
        if let (Method::Stiff, Some(matrix)) = (method, &mut tools.matrix) {
            let slope = &tools.work.stages[..self.slope.len()];
            let at = Linearisation { time: self.span.end, x: &self.span.last, slope, floors: &self.floors };
            self.step =
                self.selector.judge_stiff(matrix.spectral_radius(system, at), matrix.relative_cost(), self.step);
        } else {
            self.step *= self.selector.judge_explicit(self.tolerance);
        }
        if self.selector.method != method {
            self.previous_step = 0.0;
        }
    }
}

/// The vector of the workspace in which a method leaves the derivative at its result.
#[inline(always)]
fn last_stage(method: Method) -> usize {
    match method {
        Method::Ode23 => BogackiShampine::LAST,
        Method::Ode853 => DormandPrince8::LAST,
        Method::Stiff => rosenbrock::LAST,
        _ => DormandPrince5::LAST,
    }
}
