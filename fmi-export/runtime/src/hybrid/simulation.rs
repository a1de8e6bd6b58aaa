//! A hybrid model with an integrator of its own, and the loop from event to event.
//!
//! Time stops at each deadline exactly, also where the caller asks for a time that differs from it by rounding. So the
//! results do not depend on where the caller stops.

use zelus_solver::{self as solver, Integrator, Method, Problem, Stop, System};

use super::{Cause, Effects, Failure, Hybrid, Rules, Settled};
use crate::abi::ZlModel;
use crate::foreign::{Console, Fault, Quantity};
use crate::persist::persistent;
use crate::sparsity::{Jacobian, Lists};
use crate::unit::ZlSystem;
use crate::vectors;

/// With fewer guards than this, evaluating them all is as cheap as evaluating one.
const MANY_GUARDS: usize = 8;

/// The continuous inputs, as functions of time.
pub trait Inputs {
    /// False if they are all held.
    fn vary(&self) -> bool;

    /// Writes their values into the model's memory.
    fn write(&self, time: f64, memory: &mut [u64]);
}

/// Inputs that all keep their values.
struct Held;

impl Inputs for Held {
    fn vary(&self) -> bool {
        false
    }

    fn write(&self, _: f64, _: &mut [u64]) {}
}

pub struct Settings<'a> {
    pub method: Method,
    pub tolerance: f64,
    pub max_step: f64,
    /// One for each state, or none for all 1.
    pub nominals: &'a [f64],
    /// Whether [`Inputs::vary`] can ever be true.
    pub inputs_can_vary: bool,
}

impl Settings<'_> {
    pub(super) fn integrator(&self, model: &ZlModel, system: Option<&ZlSystem>, with_guards: bool) -> Integrator {
        let (states, guards) = (model.state_count, if with_guards { model.guard_count } else { 0 });
        let jacobian = system.map(|system| Jacobian::new(&system.derivative_pattern, states));
        let guard_reads = system
            .filter(|_| model.guard.is_some() && guards >= MANY_GUARDS)
            .and_then(|system| Lists::states_read(&system.guard_pattern, guards, states));
        let mut problem = Problem::new(states, guards);
        problem.method = self.method;
        problem.tolerance = self.tolerance;
        problem.max_step = self.max_step;
        problem.nominals = self.nominals;
        problem.autonomous = !self.inputs_can_vary;
        problem.jacobian = jacobian.as_ref().map(Jacobian::structure).unwrap_or_default();
        problem.sparse_lu = system.and_then(ZlSystem::sparse_lu);
        problem.guard_reads = guard_reads.as_ref().map(Lists::pattern);
        Integrator::new(&problem)
    }
}

/// The effects of a submodel, which prints where its parent does.
pub(super) struct Through<'a>(pub Option<&'a mut dyn Console>);

impl Effects for Through<'_> {
    fn console(&mut self) -> Option<&mut dyn Console> {
        self.0.as_mut().map(|console| &mut **console as _)
    }
}

/// The dense output of an integrator that has run, or else the states as they stand.
fn course(integrator: Option<&Integrator>, standing: &[f64], time: f64, states: &mut [f64]) {
    match integrator {
        Some(integrator) => integrator.interpolate(time, states),
        None => states.copy_from_slice(standing),
    }
}

/// Where to go, and what to stop for on the way. An event that is stopped for waits for [`Simulation::settle`].
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub time: f64,
    /// The length of the caller's step, which bounds how far `time` can be from a tick and still mean it.
    pub step: f64,
    /// Whether the inputs are expected to stay as they are after `time`, so that the integrator may step past it.
    pub looks_ahead: bool,
    pub stops_at_steps: bool,
    pub stops_at_inner_events: bool,
    pub stops_at_last_crossing: bool,
    pub stops_at_last_tick: bool,
}

impl Goal {
    /// To `time` and no further, through all events.
    pub(super) fn exactly(time: f64) -> Self {
        Self {
            time,
            step: 0.0,
            looks_ahead: false,
            stops_at_steps: false,
            stops_at_inner_events: false,
            stops_at_last_crossing: false,
            stops_at_last_tick: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Reached,
    /// The goal is reached, and an event waits there.
    ReachedEvent,
    /// An event waits, before the goal.
    Event,
    /// The integrator has finished a step, before the goal.
    Stepped,
    /// The program has called `exit 0`.
    Exited,
}

pub struct Simulation {
    /// All zeros: the Jacobian is taken by the states alone.
    memory_seed: Box<[f64]>,
    pub hybrid: Hybrid,
    /// None if nothing flows, or if someone else integrates.
    integrator: Option<Box<Integrator>>,
    /// Whether the model has changed since the integrator last ran.
    stale: bool,
}

persistent!(Simulation { fixed: memory_seed; saved: hybrid, integrator, stale; });

impl Simulation {
    pub fn new(hybrid: Hybrid, system: Option<&ZlSystem>, settings: &Settings) -> Self {
        let model = hybrid.machine.model();
        let (states, guards) = (model.state_count, model.guard_count);
        if states == 0 && (guards == 0 || !settings.inputs_can_vary) {
            return Self::without_integrator(hybrid);
        }
        let (memory_seed, integrator) =
            (vec![0.0; model.memory_words].into(), settings.integrator(model, system, true));
        Self { memory_seed, hybrid, integrator: Some(Box::new(integrator)), stale: true }
    }

    /// That of an assertion or of a solved node, of which no structure is known. Its tolerance is yet to be set.
    pub(super) fn inner(model: &'static ZlModel) -> Result<Self, Box<Failure>> {
        let settings = Settings {
            method: Method::Auto,
            tolerance: 1.0,
            max_step: f64::INFINITY,
            nominals: &[],
            inputs_can_vary: true,
        };
        Ok(Self::new(Hybrid::new(model, Rules::default())?, None, &settings))
    }

    /// The states at a time in the latest step of the integrator.
    pub(super) fn interpolate(&self, time: f64, states: &mut [f64]) {
        course(self.integrator.as_deref().filter(|_| !self.stale), &self.hybrid.states, time, states);
    }

    pub fn without_integrator(hybrid: Hybrid) -> Self {
        Self { memory_seed: Box::default(), hybrid, integrator: None, stale: true }
    }

    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.integrator.iter_mut().for_each(|integrator| integrator.set_tolerance(tolerance));
        self.hybrid.set_tolerance(tolerance);
    }

    /// Says that the inputs will not go on as the integrator has assumed.
    pub fn restart(&mut self) {
        self.stale = true;
    }

    /// Runs the instant that is waiting, if any.
    #[inline]
    pub fn settle(&mut self, effects: &mut impl Effects) -> Result<Settled, Box<Failure>> {
        let settled = self.hybrid.settle(self.hybrid.time, effects)?;
        self.stale |= settled != Settled::Nothing;
        Ok(settled)
    }

    /// Up to when [`Self::coast`] may be used, from a settled state.
    #[inline]
    pub fn coasting_limit(&self) -> f64 {
        match self.hybrid.next_time() {
            _ if self.hybrid.has_assertions() => f64::NEG_INFINITY,
            f64::INFINITY => f64::INFINITY,
            tick => tick - self.hybrid.margin(tick),
        }
    }

    /// The short way to a time well before the next tick, under held inputs. If a crossing is in the way, this gives
    /// false, and [`Self::advance`] takes over from there.
    #[inline(always)]
    pub fn coast(&mut self, time: f64) -> Result<bool, Box<Failure>> {
        Ok(self.flow(time, self.hybrid.next_time(), false, &Held)? == Stop::Reached)
    }

    /// Lets time pass, from a settled state.
    #[inline]
    pub fn advance(
        &mut self,
        goal: &Goal,
        inputs: &impl Inputs,
        effects: &mut impl Effects,
    ) -> Result<Progress, Box<Failure>> {
        if inputs.vary() { self.advance_under(goal, inputs, effects) } else { self.advance_under(goal, &Held, effects) }
    }

    #[inline(never)]
    fn advance_under(
        &mut self,
        goal: &Goal,
        inputs: &impl Inputs,
        effects: &mut impl Effects,
    ) -> Result<Progress, Box<Failure>> {
        let near_goal = goal.time - self.hybrid.margin(goal.time);
        while !self.hybrid.has_exited() {
            let tick = self.hybrid.next_time();
            let end =
                if tick >= near_goal && self.hybrid.aims_at_tick(goal.time, goal.step) { tick } else { goal.time };
            let target = if tick < end { tick } else { end };
            let horizon = if goal.looks_ahead { tick } else { target };
            let stop = if self.hybrid.has_crossed() {
                Stop::Crossing
            } else if self.hybrid.has_assertions() {
                self.watched_flow(target, horizon, goal.stops_at_steps, inputs)?
            } else {
                self.flow(target, horizon, goal.stops_at_steps, inputs)?
            };
            let ticks = self.hybrid.time >= tick || self.hybrid.tick_is_due();
            match stop {
                Stop::Stepped if !ticks => return Ok(Progress::Stepped),
                Stop::Reached if !ticks => return Ok(Progress::Reached),
                _ => {}
            }
            let last = self.hybrid.time >= near_goal && self.hybrid.time >= end - self.hybrid.rounding(end);
            if last && (goal.stops_at_last_crossing || ticks && goal.stops_at_last_tick) {
                return Ok(Progress::ReachedEvent);
            }
            if !last && goal.stops_at_inner_events {
                return Ok(Progress::Event);
            }
            self.stale = true;
            self.hybrid.answer_event(effects)?;
            if !self.hybrid.has_exited() && (last || goal.stops_at_steps) {
                return Ok(if last { Progress::Reached } else { Progress::Stepped });
            }
        }
        Ok(Progress::Exited)
    }

    /// Like [`Self::flow`], with the same bits, but step by step so that the assertions can follow each.
    #[inline(never)]
    fn watched_flow(
        &mut self,
        target: f64,
        horizon: f64,
        one_step: bool,
        inputs: &impl Inputs,
    ) -> Result<Stop, Box<Failure>> {
        loop {
            let stop = self.flow(target, horizon, true, inputs)?;
            // Only a model without states stands still, so there is nothing to copy.
            let integrator = self.integrator.as_deref().filter(|_| !self.hybrid.states.is_empty());
            let instant_follows = stop == Stop::Crossing || self.hybrid.tick_is_due();
            self.hybrid.advance_assertions(
                &|time, states| course(integrator, &[], time, states),
                inputs,
                instant_follows,
            )?;
            if one_step || stop != Stop::Stepped {
                return Ok(stop);
            }
        }
    }

    /// Integrates up to `target` or to a crossing, with no instant on the way.
    #[inline(always)]
    fn flow(&mut self, target: f64, horizon: f64, one_step: bool, inputs: &impl Inputs) -> Result<Stop, Box<Failure>> {
        let hybrid = &mut self.hybrid;
        if target <= hybrid.time {
            return Ok(Stop::Reached);
        }
        let mut stop = Stop::Reached;
        if let Some(integrator) = self.integrator.as_mut().filter(|_| !hybrid.states.is_empty() || inputs.vary()) {
            if self.stale {
                self.stale = false;
                integrator.restart(hybrid.time, &hybrid.states);
            }
            let system = &mut Flow::new(hybrid, inputs, &self.memory_seed);
            let outcome = if one_step {
                integrator.step(system, target, horizon)
            } else {
                integrator.advance(system, target, horizon)
            };
            stop = outcome.map_err(|failure| system.failure(failure))?;
            hybrid.time = integrator.time();
            vectors::copy(&mut hybrid.states, integrator.state());
            if stop == Stop::Crossing {
                hybrid.cross(integrator.crossed());
            }
        } else {
            (hybrid.time, self.stale) = (target, true);
        }
        inputs.write(hybrid.time, &mut hybrid.memory);
        Ok(stop)
    }
}

/// The model as the integrator sees it.
pub(super) struct Flow<'a, I> {
    hybrid: &'a mut Hybrid,
    inputs: &'a I,
    memory_seed: &'a [f64],
    /// The latest one.
    fault: Option<Fault>,
}

impl<'a, I: Inputs> Flow<'a, I> {
    #[inline(always)]
    pub(super) fn new(hybrid: &'a mut Hybrid, inputs: &'a I, memory_seed: &'a [f64]) -> Self {
        Self { hybrid, inputs, memory_seed, fault: None }
    }

    #[inline(always)]
    fn evaluate(&mut self, quantity: Quantity, time: f64, states: &[f64], out: &mut [f64]) -> bool {
        let Hybrid { machine, memory, .. } = self.hybrid;
        self.inputs.write(time, memory);
        machine.evaluate(quantity, memory, states, out).map_err(|fault| self.fault = Some(fault)).is_ok()
    }

    #[cold]
    #[inline(never)]
    fn failure(&self, failure: solver::Failure) -> Box<Failure> {
        let cause = match (failure.cause, self.fault) {
            (solver::Cause::Domain, Some(fault)) => Cause::Fault(fault),
            (cause, _) => Cause::Flow(cause, failure.state, failure.guard),
        };
        Failure::new(failure.time, cause)
    }
}

impl<I: Inputs> System for Flow<'_, I> {
    fn derivatives(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> bool {
        self.evaluate(Quantity::Derivatives, time, states, out)
    }

    fn guards(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> bool {
        self.evaluate(Quantity::Guards, time, states, out)
    }

    fn guard(&mut self, time: f64, states: &[f64], index: usize) -> Option<f64> {
        let Hybrid { machine, memory, .. } = self.hybrid;
        self.inputs.write(time, memory);
        machine.guard(memory, states, index)
    }

    fn tangent(&mut self, time: f64, states: &[f64], seed: &[f64], out: &mut [f64]) -> bool {
        let Hybrid { machine, memory, .. } = self.hybrid;
        self.inputs.write(time, memory);
        machine.tangent(Quantity::Derivatives, (memory, states), (self.memory_seed, seed), out).is_ok()
    }
}
