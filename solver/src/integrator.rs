//! The integrator: a cursor that moves through the steps, and stops at targets and crossings.

use crate::guards::{Bench, Instruments, Probe, Scan};
use crate::numeric::{larger, smaller};
use crate::stepper::{Stepper, Tools};
use crate::stored::{Stored, checksum, stored_fields};
use crate::{Failure, InvalidState, Problem, System};

/// Changes whenever the meaning of the saved bytes does.
const FORMAT_VERSION: usize = 1;
/// However flat the guards look, the time from the start to a target gets this many windows.
const FEWEST_WINDOWS: f64 = 16.0;

/// Why a call returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The time is the target.
    Reached,
    /// Guards have crossed, at the target or before. Call [`Integrator::restart`] before going on.
    Crossing,
    /// The time is the end of a step, before the target. Only [`Integrator::step`] returns this.
    Stepped,
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    pub steps: u64,
    pub rejected_steps: u64,
    /// How many of the `steps` were taken by the stiff method.
    pub stiff_steps: u64,
    pub crossings: u64,
}

stored_fields!(Statistics { steps, rejected_steps, stiff_steps, crossings });

/// All that the next call reads.
#[derive(Clone, Debug)]
struct State {
    time: f64,
    /// Whether the state at `time` is `inner`. If not, it is the last of the step.
    inside: bool,
    inner: Vec<f64>,
    at_crossing: bool,
    /// A target before this time needs neither a step nor a window.
    clear_until: f64,
    stepper: Stepper,
    scan: Scan,
}

stored_fields!(State { time, inside, inner, at_crossing, clear_until, stepper, scan });

/// A value: a clone, or a restored integrator, repeats the run bit for bit. `clone_from` an integrator of the same
/// problem allocates nothing.
#[derive(Debug)]
pub struct Integrator {
    state: State,
    setup: Setup,
}

/// What the problem has fixed, and the working memory.
#[derive(Clone, Debug)]
struct Setup {
    /// The format version, the two sizes and the method.
    signature: [usize; 4],
    /// Shared by the clones of one integrator.
    family: std::sync::Arc<()>,
    autonomous: bool,
    none_crossed: Vec<u8>,
    tools: Tools,
    bench: Bench,
    instruments: Instruments,
}

impl Clone for Integrator {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), setup: self.setup.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.state.copy_from(&source.state);
        if !std::sync::Arc::ptr_eq(&self.setup.family, &source.setup.family) {
            self.setup = source.setup.clone();
        }
    }
}

impl Integrator {
    /// An integrator at time 0 with all states 0. This allocates; stepping does not.
    ///
    /// # Panics
    /// Here or later, if a pattern of the problem does not fit its sizes.
    pub fn new(problem: &Problem) -> Self {
        let state = State {
            time: 0.0,
            inside: false,
            inner: vec![0.0; problem.states],
            at_crossing: false,
            clear_until: 0.0,
            stepper: Stepper::new(problem),
            scan: Scan::new(problem.guards),
        };
        let setup = Setup {
            signature: [FORMAT_VERSION, problem.states, problem.guards, problem.method as usize],
            family: std::sync::Arc::default(),
            autonomous: problem.autonomous,
            none_crossed: vec![0; problem.guards],
            tools: Tools::new(problem),
            bench: Bench::new(problem),
            instruments: Instruments::new(problem),
        };
        Self { state, setup }
    }

    /// A tolerance is brought within 1e-14 to 0.1. One that is not positive is ignored.
    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.state.stepper.set_tolerance(tolerance);
    }

    /// A nominal that is zero or not finite is ignored.
    pub fn set_nominals(&mut self, nominals: &[f64]) {
        self.state.stepper.set_nominals(nominals);
    }

    /// Starts from here, at first or after the system has changed. The step size and the method are kept, and the
    /// signs of the guards are read afresh by the next step.
    #[inline]
    pub fn restart(&mut self, time: f64, state: &[f64]) {
        let this = &mut self.state;
        this.scan.restart(|| !this.at_crossing || this.inner != state);
        (this.time, this.clear_until, this.inside, this.at_crossing) = (time, time, false, false);
        this.stepper.restart(time, state);
    }

    /// Moves to `target`, or to the first crossing on the way. Steps may go past `target`, but the system is never
    /// evaluated past `horizon`, which is at least `target` and may be infinite.
    #[inline]
    pub fn advance(&mut self, system: &mut dyn System, target: f64, horizon: f64) -> Result<Stop, Failure> {
        if self.glide(system, target) { Ok(Stop::Reached) } else { self.run(system, target, horizon, false) }
    }

    /// Like [`Self::advance`], with the same bits, but also returns at the end of each step. Afterwards
    /// [`Self::interpolate`] covers all the time that this call has passed.
    #[inline]
    pub fn step(&mut self, system: &mut dyn System, target: f64, horizon: f64) -> Result<Stop, Failure> {
        if self.glide(system, target) { Ok(Stop::Reached) } else { self.run(system, target, horizon, true) }
    }

    #[inline]
    pub fn time(&self) -> f64 {
        self.state.time
    }

    /// The state at [`Self::time`].
    #[inline]
    pub fn state(&self) -> &[f64] {
        if self.state.inside { &self.state.inner } else { &self.state.stepper.span.last }
    }

    /// After [`Stop::Crossing`] and until the restart: 1 for each guard that has crossed, else 0.
    #[inline]
    pub fn crossed(&self) -> &[u8] {
        if self.state.at_crossing { &self.state.scan.crossed } else { &self.setup.none_crossed }
    }

    /// The start and the end of the latest step. Its end can lie past [`Self::time`], and past a crossing.
    pub fn span(&self) -> (f64, f64) {
        (self.state.stepper.span.start, self.state.stepper.span.end)
    }

    /// The dense output of the latest step, for `t` in [`Self::span`].
    pub fn interpolate(&self, t: f64, out: &mut [f64]) {
        let span = &self.state.stepper.span;
        if t >= span.end { out.copy_from_slice(&span.last) } else { span.interpolate(t - span.start, out) }
    }

    pub fn statistics(&self) -> Statistics {
        self.state.stepper.statistics
    }

    /// Appends the whole state to `bytes`. Its length depends on the problem alone.
    pub fn save(&self, bytes: &mut Vec<u8>) {
        let start = bytes.len();
        self.setup.signature.iter().for_each(|word| word.save(bytes));
        self.state.save(bytes);
        bytes.extend(checksum(&bytes[start..]));
    }

    /// Takes the state from exactly the bytes that [`Self::save`] appended. On an error nothing has changed.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<(), InvalidState> {
        let (mut bytes, _) =
            bytes.split_last_chunk().filter(|(body, sum)| checksum(body) == **sum).ok_or(InvalidState)?;
        let (mut signature, mut state) = ([0; 4], self.state.clone());
        signature.iter_mut().try_for_each(|word: &mut usize| word.load(&mut bytes)).ok_or(InvalidState)?;
        state.load(&mut bytes).ok_or(InvalidState)?;
        if signature != self.setup.signature || !bytes.is_empty() || !state.stepper.is_valid() || !state.scan.is_valid()
        {
            return Err(InvalidState);
        }
        self.state = state;
        Ok(())
    }

    fn has_guards(&self) -> bool {
        !self.setup.none_crossed.is_empty()
    }

    /// The short way to a target in a part of the step that has been examined already.
    #[inline]
    fn glide(&mut self, system: &mut dyn System, target: f64) -> bool {
        self.state.time < target && target < self.state.clear_until && self.look_inside(system, target)
    }

    /// Moves to a target inside the step, unless a guard there is not as the windows have led to expect.
    #[inline]
    fn look_inside(&mut self, system: &mut dyn System, target: f64) -> bool {
        let (has_guards, state) = (self.has_guards(), &mut self.state);
        let offset = target - state.stepper.span.start;
        state.stepper.span.interpolate(offset, &mut state.inner);
        if has_guards && !state.scan.confirm(system, &mut self.setup.bench, target, offset, &state.inner) {
            return false;
        }
        (state.time, state.inside) = (target, true);
        true
    }

    fn run(&mut self, system: &mut dyn System, target: f64, horizon: f64, single_step: bool) -> Result<Stop, Failure> {
        if target <= self.state.time || target.is_nan() {
            return Ok(Stop::Reached);
        }
        if self.state.at_crossing {
            let state = std::mem::take(&mut self.state.inner);
            self.state.scan.restart(|| false);
            self.restart(self.state.time, &state);
            self.state.inner = state;
        }
        let horizon = larger(horizon, target);
        let dense_after = if single_step || self.has_guards() { f64::NEG_INFINITY } else { target };
        loop {
            let state = &mut self.state;
            if state.time >= state.stepper.span.end {
                state.stepper.take_step(system, &mut self.setup.tools, horizon, dense_after)?;
                state.scan.begin_step();
            }
            let end = state.stepper.span.end;
            if self.has_guards() {
                if self.search(system, target)? {
                    return Ok(Stop::Crossing);
                }
            } else {
                self.state.clear_until = end;
                if target < end {
                    self.look_inside(system, target);
                }
            }
            if target < end {
                return Ok(Stop::Reached);
            }
            (self.state.time, self.state.inside) = (end, false);
            if target == end || single_step {
                return Ok(if target == end { Stop::Reached } else { Stop::Stepped });
            }
        }
    }

    /// Moves to the first crossing in this step by `target`, and then is true; else to `target`, if that is inside.
    fn search(&mut self, system: &mut dyn System, target: f64) -> Result<bool, Failure> {
        let (state, setup) = (&mut self.state, &mut self.setup);
        let (span, origin) = (&state.stepper.span, state.stepper.origin);
        let age = larger(span.start - origin, if setup.autonomous { 0.0 } else { span.start.abs() });
        let mut probe = Probe { system, span, instruments: &mut setup.instruments, age };
        let limit = smaller(target, span.end);
        let goal = limit - span.start;

        state.clear_until = state.time;
        let mut event = state.scan.reach(&mut probe, &mut setup.bench, goal, (target - origin) / FEWEST_WINDOWS)?;
        if event.is_none() && target < span.end {
            span.interpolate(goal, &mut state.inner);
            if !state.scan.confirm(probe.system, &mut setup.bench, target, goal, &state.inner) {
                event = state.scan.reach_exactly(&mut probe, &mut setup.bench, goal)?;
            }
            if event.is_none() {
                (state.time, state.inside) = (target, true);
                state.clear_until = smaller(span.start + state.scan.clear_until(age), span.end);
            }
        }
        let Some(offset) = event else { return Ok(false) };

        if offset == span.length() {
            state.inner.copy_from_slice(&span.last);
        } else {
            span.interpolate(offset, &mut state.inner);
        }
        let time =
            if offset + probe.slack(offset) >= goal { limit } else { span.time(offset).clamp(state.time, limit) };
        (state.time, state.inside, state.at_crossing) = (time, true, true);
        let moves = state.inner.iter().zip(&span.first).zip(&state.stepper.nominals);
        let at_rest = || moves.into_iter().all(|((x, first), nominal)| (x - first).abs() < 1e-10 * (x.abs() + nominal));
        state.scan.fire(&probe, time, origin, target, at_rest)?;
        state.stepper.statistics.crossings += 1;
        Ok(true)
    }
}
