//! The state of a hybrid model, and the discrete instants that change it.
//!
//! An instant is a series of steps at one time. It is caused by a timer, by a guard that has crossed, or by a jump of
//! an input. Causes are collected first, and [`Hybrid::settle`] then answers them all in one instant.

use super::assertions::Assertion;
use super::jumps::{Jump, Jumps};
use super::solvers::{Running, Solver};
use super::{Cause, Failure, clock};
use crate::abi::{ZL_VIOLATION, ZlModel};
use crate::foreign::{Answer, Console, Fault, Machine, Quantity, Reaction};
use crate::persist::persistent;
use crate::vectors;

/// An instant may take this many steps, and two more for each guard.
const MOST_STEPS: usize = 10_000;

/// What the instants of a model do to the world outside.
pub trait Effects {
    /// Where the program prints. `None` mutes it.
    fn console(&mut self) -> Option<&mut dyn Console> {
        None
    }

    /// An instant begins, with these guards crossed.
    fn instant(&mut self, _time: f64, _crossed: &[u8]) {}

    /// A step is about to be taken from this memory and these states.
    fn before_step(&mut self, _: &mut Machine, _: (&[u64], &[f64]), _: Reaction) -> Result<(), Fault> {
        Ok(())
    }
}

/// For instants that are only tried.
pub struct Muted;

impl Effects for Muted {}

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    /// A guard that an instant carries across zero fires in a further instant, at the same time.
    pub dzero: bool,
    /// Keep the left limits of the results, and not only those of the states.
    pub keeps_left_results: bool,
}

/// What [`Hybrid::settle`] had to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Settled {
    Nothing,
    /// Continuous inputs have jumped, without an event.
    Inputs,
    Instant,
}

pub struct Hybrid {
    pub machine: Machine,
    rules: Rules,
    /// Scratch space for the values of the guards.
    guards: Box<[f64]>,
    pub time: f64,
    pub memory: Box<[u64]>,
    pub states: Box<[f64]>,
    start_time: f64,
    /// The earliest deadline of the timers.
    pub(super) next_time: f64,
    /// The time of the latest instant.
    instant_time: f64,
    started: bool,
    exited: bool,
    /// The values before the first instant at `instant_time`.
    left_states: Box<[f64]>,
    left_results: Box<[f64]>,
    /// The guards that were below zero when they were last read.
    armed: Box<[bool]>,
    /// The guards that the next instant will fire, and whether there is any.
    crossed: Box<[u8]>,
    crossing: bool,
    jumps: Jumps,
    pub(super) assertions: Box<[Assertion]>,
    solvers: Box<[Solver]>,
}

persistent!(Hybrid {
    fixed: machine, rules, guards;
    saved: time, memory, states, start_time, next_time, instant_time, started, exited, left_states, left_results, armed,
        crossed, crossing, jumps, assertions, solvers;
    valid: Hybrid::is_valid;
});

impl Hybrid {
    /// A model with its default parameters and inputs, before its first instant.
    pub fn new(model: &'static ZlModel, rules: Rules) -> Result<Self, Box<Failure>> {
        let zeros = |length| vec![0.0; length].into_boxed_slice();
        let mut hybrid = Self {
            machine: Machine::new(model),
            rules,
            guards: zeros(model.guard_count),
            time: 0.0,
            memory: vec![0; model.memory_words].into(),
            states: zeros(model.state_count),
            start_time: 0.0,
            next_time: f64::INFINITY,
            instant_time: 0.0,
            started: false,
            exited: false,
            left_states: zeros(model.state_count),
            left_results: zeros(if rules.keeps_left_results { model.result_words } else { 0 }),
            armed: vec![false; model.guard_count].into(),
            crossed: vec![0; model.guard_count].into(),
            crossing: false,
            jumps: Jumps::new(model.memory_words),
            assertions: Assertion::all_of(model)?,
            solvers: Solver::all_of(model)?,
        };
        hybrid.machine.defaults(&mut hybrid.memory).map_err(|fault| hybrid.fault(fault))?;
        Ok(hybrid)
    }

    fn is_valid(&self) -> bool {
        [self.time, self.start_time, self.instant_time].iter().all(|time| time.is_finite()) && !self.next_time.is_nan()
    }

    #[inline]
    pub fn has_started(&self) -> bool {
        self.started
    }

    /// Whether the program has called `exit 0`.
    #[inline]
    pub fn has_exited(&self) -> bool {
        self.exited
    }

    pub fn start_time(&self) -> f64 {
        self.start_time
    }

    /// The next tick of a timer, or infinity.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.next_time
    }

    /// The difference that rounding can make at `time`.
    #[inline]
    pub fn rounding(&self, time: f64) -> f64 {
        clock::rounding(self.start_time, time)
    }

    /// A bound on the drift and the rounding at `time`, which spares most callers from working them out.
    #[inline(always)]
    pub fn margin(&self, time: f64) -> f64 {
        clock::margin(self.start_time, time)
    }

    /// Whether an importer that stops at `time`, after a step of this length, means to stop at the next tick.
    #[inline]
    pub fn aims_at_tick(&self, time: f64, step: f64) -> bool {
        let interval = step.min(self.next_time - self.instant_time);
        (self.next_time - time).abs() <= clock::drift(self.start_time, time, interval)
    }

    #[inline]
    pub fn tick_is_due(&self) -> bool {
        self.next_time <= self.time + self.rounding(self.time)
    }

    #[inline]
    pub fn has_crossed(&self) -> bool {
        self.crossing
    }

    #[inline]
    pub fn has_jumps(&self) -> bool {
        !self.jumps.is_empty()
    }

    /// Whether [`Self::settle`] may have something to do.
    #[inline]
    pub fn is_unsettled(&self) -> bool {
        !self.started || self.crossing || self.has_jumps() || self.tick_is_due()
    }

    /// For the solvers inside it.
    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.assertions.iter_mut().for_each(|assertion| assertion.set_tolerance(tolerance));
        self.solvers.iter_mut().for_each(|solver| solver.set_tolerance(tolerance));
    }

    #[cold]
    #[inline(never)]
    pub fn fault(&self, fault: Fault) -> Box<Failure> {
        if fault.site & ZL_VIOLATION != 0 {
            return Failure::new(fault.value, Cause::Violation(fault.site - ZL_VIOLATION, self.machine.report()));
        }
        Failure::new(self.time, Cause::Fault(fault))
    }

    #[inline(always)]
    pub fn evaluate(&mut self, quantity: Quantity, out: &mut [f64]) -> Result<(), Box<Failure>> {
        self.machine.evaluate(quantity, &self.memory, &self.states, out).map_err(|fault| self.fault(fault))
    }

    /// The states and the results before the instants of the present time, if there has been one since the start.
    pub fn left_limits(&self) -> Option<(&[f64], &[f64])> {
        (self.time == self.instant_time && self.time != self.start_time)
            .then_some((&self.left_states, &self.left_results))
    }

    /// A word of memory, with the writes that wait for the next instant.
    #[inline]
    pub fn written(&self, word: usize) -> u64 {
        self.jumps.get(word).unwrap_or(self.memory[word])
    }

    /// Writes an input or a parameter. After the start, that waits for [`Self::settle`].
    #[inline]
    pub fn write(&mut self, word: usize, value: u64, kind: Jump) {
        if self.started { self.jumps.set(word, value, kind, &self.memory) } else { self.memory[word] = value }
    }

    /// Takes the waiting writes to continuous inputs as a part of their continuous course, and not as jumps.
    pub fn accept_continuous_inputs(&mut self) {
        self.jumps.apply_continuous(&mut self.memory);
    }

    /// Has the next instant fire these guards.
    #[inline]
    pub fn cross(&mut self, crossed: &[u8]) {
        self.crossed.copy_from_slice(crossed);
        self.crossing = true;
    }

    pub fn crossed(&self) -> &[u8] {
        &self.crossed
    }

    /// The present values of the guards.
    pub fn guards(&mut self) -> Result<&[f64], Box<Failure>> {
        let outcome = self.machine.evaluate(Quantity::Guards, &self.memory, &self.states, &mut self.guards);
        outcome.map(|()| &self.guards[..]).map_err(|fault| self.fault(fault))
    }

    /// Whether a guard has changed sides since they were last read.
    pub fn side_has_changed(&mut self) -> Result<bool, Box<Failure>> {
        self.guards()?;
        Ok(self.guards.iter().zip(&self.armed).any(|(&guard, &armed)| if armed { guard >= 0.0 } else { guard < 0.0 }))
    }

    /// Notes on which side of zero each guard is.
    pub fn read_sides(&mut self) -> Result<(), Box<Failure>> {
        self.guards()?;
        self.armed.iter_mut().zip(&self.guards).for_each(|(armed, &guard)| *armed = guard < 0.0);
        Ok(())
    }

    /// Has the next instant fire the guards that have risen to zero since their sides were read, and reads them again.
    pub fn detect_crossings(&mut self) -> Result<(), Box<Failure>> {
        self.guards()?;
        self.mark_crossings();
        Ok(())
    }

    fn mark_crossings(&mut self) {
        for ((crossed, armed), &guard) in self.crossed.iter_mut().zip(&mut self.armed).zip(&self.guards) {
            let rises = *armed && guard >= 0.0;
            *crossed |= u8::from(rises);
            self.crossing |= rises;
            *armed = guard < 0.0;
        }
    }

    pub(super) fn mark_start(&mut self) {
        (self.start_time, self.instant_time, self.started) = (self.time, self.time, true);
    }

    /// An instant that is only tried leaves the assertions alone.
    #[inline(always)]
    fn is_watched(&self, effects: &mut impl Effects) -> bool {
        self.has_assertions() && effects.console().is_some()
    }

    /// Runs the first instant, from the present memory, states and time.
    pub fn start(&mut self, effects: &mut impl Effects) -> Result<(), Box<Failure>> {
        self.mark_start();
        if self.is_watched(effects) {
            self.start_assertions()?;
        }
        self.machine.parameters(&mut self.memory, effects.console()).map_err(|fault| self.fault(fault))?;
        self.steps(self.time, self.step_budget(), effects).map(drop)
    }

    /// Answers all that is waiting: crossings, jumps, and timers that are due at `time`. That is the present time, or a
    /// deadline which differs from it by rounding.
    pub fn settle(&mut self, time: f64, effects: &mut impl Effects) -> Result<Settled, Box<Failure>> {
        if self.exited {
            return Ok(Settled::Nothing);
        }
        if !self.started {
            return self.start(effects).map(|()| Settled::Instant);
        }
        let mut needed = self.crossing || self.next_time <= time + self.rounding(time);
        let jump = self.jumps.change(&self.memory);
        if let Some(jump) = jump {
            needed |= jump > Jump::Continuous || self.machine.model().watches_inputs != 0;
            needed |= self.cross_by_jump(jump)?;
        }
        let outcome = match (needed, jump) {
            (true, _) => self.instant(time, jump, effects).map(|()| Settled::Instant),
            (false, Some(jump)) if self.is_watched(effects) => {
                self.watched_exchange(time, jump).map(|()| Settled::Inputs)
            }
            (false, Some(jump)) => self.exchange(jump).map(|()| Settled::Inputs),
            (false, None) => Ok(Settled::Nothing),
        };
        self.jumps.clear();
        outcome
    }

    /// What [`Self::settle`] does for a tick or a crossing, when no write is waiting.
    #[inline(always)]
    pub(super) fn answer_event(&mut self, effects: &mut impl Effects) -> Result<(), Box<Failure>> {
        self.prepare_instant(None, effects)?;
        self.run_instant(self.time, effects)
    }

    /// Lets the waiting writes reach the variables that read them directly, while no timer ticks and no guard fires.
    /// This breaks the rules of an instant, so it is for a copy that is then thrown away.
    pub fn feed_through(&mut self) -> Result<(), Box<Failure>> {
        let Some(jump) = self.jumps.change(&self.memory) else { return Ok(()) };
        if jump == Jump::Continuous {
            return self.exchange(jump);
        }
        self.store_left_limits()?;
        self.exchange(jump)?;
        self.crossed.fill(0);
        for _ in 0..self.step_budget() {
            let reaction = Reaction { time: self.time, due: f64::NEG_INFINITY, crossed: &self.crossed };
            let solvers = &mut Running { solvers: &mut self.solvers, failure: None };
            let answer = self.machine.step(&mut self.memory, &mut self.states, reaction, None, solvers);
            if answer.map_err(|fault| self.fault(fault))?.again.is_none() {
                break;
            }
        }
        Ok(())
    }

    /// Stores what `last` and `disc` will read in the next step.
    #[inline(always)]
    pub(super) fn store_left_limits(&mut self) -> Result<(), Box<Failure>> {
        self.machine.left_limits(&mut self.memory, &mut self.states).map_err(|fault| self.fault(fault))
    }

    fn exchange(&mut self, jump: Jump) -> Result<(), Box<Failure>> {
        self.jumps.exchange(&mut self.memory);
        if jump == Jump::Parameter {
            self.machine.parameters(&mut self.memory, None).map_err(|fault| self.fault(fault))?;
        }
        Ok(())
    }

    /// A jump of inputs that is no event of the model is still one of its assertions.
    fn watched_exchange(&mut self, time: f64, jump: Jump) -> Result<(), Box<Failure>> {
        self.ready_assertions()?;
        self.exchange(jump)?;
        self.jump_assertions()?;
        self.settle_assertions(time)
    }

    /// An instant in which `write` makes any of the inputs jump.
    pub(super) fn jump_with(
        &mut self,
        write: impl FnOnce(&mut [u64]),
        effects: &mut impl Effects,
    ) -> Result<(), Box<Failure>> {
        self.read_sides()?;
        self.ready_assertions()?;
        self.store_left_limits()?;
        write(&mut self.memory);
        self.detect_crossings()?;
        self.jump_assertions()?;
        self.steps(self.time, self.step_budget(), effects).map(drop)
    }

    /// Compares the guards under the old inputs and the new, and leaves the old ones in place.
    fn cross_by_jump(&mut self, jump: Jump) -> Result<bool, Box<Failure>> {
        if !self.guards.is_empty() {
            self.read_sides()?;
            self.exchange(jump)?;
            // The step may leave the mode in which a guard cannot be evaluated. If not, it fails afterwards.
            if self.guards().is_ok() {
                self.mark_crossings();
            }
            self.exchange(jump)?;
        }
        Ok(self.crossing)
    }

    pub(super) fn step_budget(&self) -> usize {
        MOST_STEPS + 2 * self.guards.len()
    }

    fn instant(&mut self, time: f64, jump: Option<Jump>, effects: &mut impl Effects) -> Result<(), Box<Failure>> {
        self.prepare_instant(jump, effects)?;
        self.run_instant(time, effects)
    }

    /// Keeps the left limits, then lets the inputs jump.
    #[inline(always)]
    fn prepare_instant(&mut self, jump: Option<Jump>, effects: &mut impl Effects) -> Result<(), Box<Failure>> {
        if self.time != self.instant_time {
            self.instant_time = self.time;
            vectors::copy(&mut self.left_states, &self.states);
            if self.rules.keeps_left_results {
                let outcome =
                    self.machine.evaluate(Quantity::Results, &self.memory, &self.states, &mut self.left_results);
                outcome.map_err(|fault| self.fault(fault))?;
            }
        }
        let is_watched = self.is_watched(effects);
        if is_watched {
            self.ready_assertions()?;
        }
        self.store_left_limits()?;
        if let Some(jump) = jump {
            self.exchange(jump)?;
            if is_watched {
                self.jump_assertions()?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn run_instant(&mut self, time: f64, effects: &mut impl Effects) -> Result<(), Box<Failure>> {
        if self.rules.dzero {
            self.cascade(time, effects)
        } else {
            self.steps(time, self.step_budget(), effects).map(drop)
        }
    }

    /// Repeats the instant for as long as it carries a guard across zero.
    #[inline(never)]
    fn cascade(&mut self, time: f64, effects: &mut impl Effects) -> Result<(), Box<Failure>> {
        let mut budget = self.step_budget();
        self.read_sides()?;
        loop {
            budget = self.steps(time, budget, effects)?;
            self.detect_crossings()?;
            let Some(guard) = self.crossed.iter().position(|&crossed| crossed != 0).filter(|_| !self.exited) else {
                return Ok(());
            };
            // Half of the budget is kept back, so that a site is blamed only if it loops by itself.
            if budget <= MOST_STEPS / 2 {
                return Err(Failure::new(self.time, Cause::CrossingCascade(guard)));
            }
            self.store_left_limits()?;
        }
    }

    #[inline(always)]
    pub(super) fn step(&mut self, time: f64, effects: &mut impl Effects) -> Result<Answer, Box<Failure>> {
        let reaction = Reaction { time, due: time + self.rounding(time), crossed: &self.crossed };
        let mut solvers = Running { solvers: &mut self.solvers, failure: None };
        let answer = effects.before_step(&mut self.machine, (&self.memory, &self.states), reaction).and_then(|()| {
            self.machine.step(&mut self.memory, &mut self.states, reaction, effects.console(), &mut solvers)
        });
        let answer = match (answer, solvers.failure) {
            (Ok(answer), _) => answer,
            (Err(fault), Some(failure)) => return Err(failure.inside(fault.site)),
            (Err(fault), None) => return Err(self.fault(fault)),
        };
        if std::mem::take(&mut self.crossing) {
            self.crossed.fill(0);
        }
        if self.is_watched(effects) {
            self.step_assertions(time)?;
        }
        Ok(answer)
    }

    /// Takes steps until the instant is over, and returns what is left of the budget.
    #[inline(always)]
    pub(super) fn steps(
        &mut self,
        time: f64,
        mut budget: usize,
        effects: &mut impl Effects,
    ) -> Result<usize, Box<Failure>> {
        effects.instant(time, &self.crossed);
        let rounding = self.rounding(time);
        loop {
            let answer = self.step(time, effects)?;
            // Ticks that the importer has run past are made up for, however many there are.
            let catches_up = self.next_time < answer.next_time && self.next_time < time - rounding;
            budget -= usize::from(!catches_up);
            self.next_time = answer.next_time;
            let cause = match (answer.exit_status, answer.again) {
                (Some(0), _) => {
                    self.exited = true;
                    return Ok(budget);
                }
                (Some(status), _) => Cause::Exit(status),
                (None, None) if answer.next_time > time + rounding => {
                    if self.is_watched(effects) {
                        self.settle_assertions(time)?;
                    }
                    return Ok(budget);
                }
                _ if budget > 0 => continue,
                (None, again) => again.map_or(Cause::TimerCascade, Cause::Cascade),
            };
            return Err(Failure::new(self.time, cause));
        }
    }
}
