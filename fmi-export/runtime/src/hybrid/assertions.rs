//! The assertions of a model. Each is a simulation of its own, which reads the model and never writes to it.
//!
//! An assertion takes a step after each of the model's steps, with the values of that step as its inputs. In between it
//! integrates over the dense output of the model's steps, and has events of its own.

use std::cell::RefCell;

use super::simulation::Through;
use super::{Failure, Goal, Hybrid, Inputs, Simulation};
use crate::abi::{ZlAssertion, ZlModel};
use crate::foreign::{Console, Machine};
use crate::persist::persistent;

/// The word of an assertion's memory that holds the tolerance.
const TOLERANCE: usize = 0;

/// An assertion has no side effects, but a step without a console is only a trial and checks nothing.
struct Deaf;

impl Console for Deaf {
    fn print(&mut self, _: u32, _: &[u8]) {}
}

pub struct Assertion {
    table: &'static ZlAssertion,
    /// Scratch space for the states of the model at the times that the assertion asks for.
    parent_states: Box<[f64]>,
    simulation: Simulation,
}

persistent!(Assertion { fixed: table, parent_states; saved: simulation; });

/// The states of a model as functions of time.
pub type Course<'a> = &'a dyn Fn(f64, &mut [f64]);

/// The inputs of an assertion while time flows.
struct Feed<'a> {
    table: &'static ZlAssertion,
    parent: RefCell<(&'a mut Machine, &'a mut [u64], &'a mut [f64])>,
    course: Course<'a>,
    parent_inputs: &'a dyn Inputs,
}

impl Inputs for Feed<'_> {
    fn vary(&self) -> bool {
        true
    }

    fn write(&self, time: f64, memory: &mut [u64]) {
        let (machine, parent_memory, states) = &mut *self.parent.borrow_mut();
        (self.course)(time, states);
        self.parent_inputs.write(time, parent_memory);
        machine.feed(self.table, false, (parent_memory, states), memory);
    }
}

impl Assertion {
    pub(super) fn all_of(model: &'static ZlModel) -> Result<Box<[Self]>, Box<Failure>> {
        let new = |table: &'static ZlAssertion| {
            let (parent_states, simulation) = (vec![0.0; model.state_count].into(), Simulation::inner(table.model())?);
            Ok(Self { table, parent_states, simulation })
        };
        model.assertions().iter().map(new).collect()
    }

    pub(super) fn set_tolerance(&mut self, tolerance: f64) {
        self.simulation.hybrid.memory[TOLERANCE] = tolerance.to_bits();
        self.simulation.set_tolerance(tolerance);
    }
}

type Outcome = Result<(), Box<Failure>>;

impl Hybrid {
    #[inline]
    pub fn has_assertions(&self) -> bool {
        !self.assertions.is_empty()
    }

    /// Runs `action` on each assertion, with a function that feeds it from this model as it is now or as its latest step was.
    #[cold]
    fn each_assertion(
        &mut self,
        mut action: impl FnMut(&mut Hybrid, &mut dyn FnMut(&mut Hybrid, bool)) -> Outcome,
    ) -> Outcome {
        let Self { assertions, machine, memory, states, time, .. } = self;
        assertions.iter_mut().try_for_each(|Assertion { table, simulation, .. }| {
            simulation.restart();
            simulation.hybrid.time = *time;
            let mut feed =
                |own: &mut Hybrid, after_step| machine.feed(table, after_step, (memory, states), &mut own.memory);
            action(&mut simulation.hybrid, &mut feed).map_err(|failure| failure.inside(table.site))
        })
    }

    pub(super) fn start_assertions(&mut self) -> Outcome {
        self.each_assertion(|own, _| {
            own.mark_start();
            own.start_assertions()
        })
    }

    /// Before anything changes in an instant, or by a jump of inputs.
    pub(super) fn ready_assertions(&mut self) -> Outcome {
        self.each_assertion(|own, feed| {
            feed(own, false);
            own.read_sides()?;
            own.store_left_limits()?;
            own.ready_assertions()
        })
    }

    /// After inputs have jumped, which can cross the guards of an assertion like those of the model.
    pub(super) fn jump_assertions(&mut self) -> Outcome {
        self.each_assertion(|own, feed| {
            feed(own, false);
            own.detect_crossings()?;
            own.jump_assertions()
        })
    }

    pub(super) fn step_assertions(&mut self, time: f64) -> Outcome {
        self.each_assertion(|own, feed| {
            feed(own, true);
            own.step(time, &mut Through(Some(&mut Deaf))).map(|answer| own.next_time = answer.next_time)
        })
    }

    /// After the model's last step of an instant: the assertions take as many more as they need.
    pub fn settle_assertions(&mut self, time: f64) -> Outcome {
        self.each_assertion(|own, feed| {
            feed(own, false);
            own.steps(time, own.step_budget(), &mut Through(Some(&mut Deaf))).map(drop)
        })
    }

    /// Brings the assertions up to the present time, which the model has reached along `course`. If an instant of the
    /// model comes next, their own events of this time wait for it.
    pub(super) fn advance_assertions(&mut self, course: Course, inputs: &dyn Inputs, instant_follows: bool) -> Outcome {
        let Self { assertions, machine, memory, time, .. } = self;
        let goal = Goal {
            stops_at_last_crossing: instant_follows,
            stops_at_last_tick: instant_follows,
            ..Goal::exactly(*time)
        };
        let outcome = assertions.iter_mut().try_for_each(|Assertion { table, parent_states, simulation }| {
            let feed =
                Feed { table, parent: RefCell::new((machine, memory, parent_states)), course, parent_inputs: inputs };
            let effects = &mut Through(Some(&mut Deaf));
            let advanced = simulation.settle(effects).and_then(|_| simulation.advance(&goal, &feed, effects));
            advanced.map(drop).map_err(|failure| failure.inside(table.site))
        });
        inputs.write(*time, memory);
        outcome
    }
}
