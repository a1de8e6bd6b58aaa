//! Steps with FMI 3.0's intermediate updates.
//!
//! The importer is never called from inside the solver. The step is cut into pieces, short enough for a polynomial
//! through a few of the importer's values to follow each input within the tolerance. The solver then runs on those.

use std::cell::RefCell;

use super::modes::Mode;
use super::{Instance, Outcome, has_role};
use crate::foreign::Role;
use crate::hybrid::{Goal, Inputs, Polynomials, Progress};

/// The shortest piece, as a part of the step. An input that jumps is a ramp over such a piece.
const SHORTEST_PIECE: f64 = 1e-6;

/// What the importer is called for.
#[derive(Clone, Copy, Debug)]
pub enum Update {
    /// It may set the continuous inputs of this time.
    Inputs { time: f64 },
    /// The solver has come this far, and the importer may get the outputs. It may answer with a time to return at.
    Finished { time: f64, can_return_early: bool },
}

struct Stepper<'a, F> {
    /// Not borrowed while the importer has control, since it calls back.
    instance: &'a RefCell<Instance>,
    importer: F,
    goal: Goal,
    /// The length of the next piece, or `None` if the inputs are held.
    piece: Option<f64>,
}

pub fn step_with_updates(
    instance: &RefCell<Instance>,
    time: f64,
    step: f64,
    importer: impl FnMut(Update) -> Option<f64>,
) -> Outcome<Progress> {
    let goal = instance.borrow_mut().begin_step(time, step)?;
    let piece = has_role(instance.borrow().unit, Role::ContinuousInput).then_some(step);
    let progress = Stepper { instance, importer, goal: Goal { stops_at_steps: true, ..goal }, piece }.run();
    let state = &mut instance.borrow_mut().state;
    if state.inputs.vary() {
        state.inputs.clear();
        state.simulation.restart();
    }
    state.set_since_step = false;
    progress
}

impl<F: FnMut(Update) -> Option<f64>> Stepper<'_, F> {
    /// [`Progress::Stepped`] is an early return that the importer has asked for.
    fn run(&mut self) -> Outcome<Progress> {
        let asked = self.goal.time;
        let mut covered = f64::NEG_INFINITY;
        loop {
            let (time, can_return_early) = {
                let instance = self.instance.borrow();
                (instance.time(), instance.options.early_return_allowed)
            };
            if let Some(early) = self.call(Update::Finished { time, can_return_early }, None) {
                self.goal.time = if can_return_early { self.goal.time.min(early).max(time) } else { self.goal.time };
            }
            if time >= covered {
                covered = self.sample_piece(time);
            }
            let is_last = covered >= self.goal.time;
            let mut goal = Goal { looks_ahead: self.goal.looks_ahead && self.piece.is_none(), ..self.goal };
            if !is_last {
                // The end of a piece is no communication point: an event there is an inner one.
                let stops = goal.stops_at_inner_events;
                goal = Goal { time: covered, stops_at_last_crossing: stops, stops_at_last_tick: stops, ..goal };
            }
            match self.instance.borrow_mut().advance(&goal)? {
                Progress::Stepped => {}
                Progress::Reached if !is_last => {}
                Progress::Reached if goal.time < asked => return Ok(Progress::Stepped),
                Progress::ReachedEvent if goal.time < asked => return Ok(Progress::Event),
                progress => return Ok(progress),
            }
        }
    }

    fn call(&mut self, update: Update, sampling: Option<usize>) -> Option<f64> {
        let enter = |mode, sampling| {
            let instance = &mut *self.instance.borrow_mut();
            (instance.state.mode, instance.sampling) = (mode, sampling);
        };
        enter(Mode::Intermediate, sampling);
        let answer = (self.importer)(update);
        enter(Mode::Step, None);
        answer
    }

    /// Fits the inputs from `start` on, and returns up to when.
    fn sample_piece(&mut self, start: f64) -> f64 {
        let shortest = (SHORTEST_PIECE * self.goal.step).max(64.0 * f64::EPSILON * start.abs());
        while let Some(piece) = self.piece.filter(|_| start < self.goal.time) {
            let end = if start + 1.01 * piece < self.goal.time { start + piece } else { self.goal.time };
            self.instance.borrow_mut().state.inputs.clear();
            for (node, part) in Polynomials::NODES.into_iter().enumerate().skip(1) {
                let time = if part < 1.0 { end.min(start + part * (end - start)) } else { end };
                self.call(Update::Inputs { time }, Some(node));
            }
            let state = &mut self.instance.borrow_mut().state;
            if !state.inputs.vary() && end == self.goal.time && piece == self.goal.step {
                self.piece = None;
            } else if state.inputs.fit(start, end - start, state.tolerance) || piece <= shortest {
                state.simulation.restart();
                self.piece = Some(2.0 * (end - start).max(shortest));
                return end;
            } else {
                self.piece = Some(0.5 * (end - start));
            }
        }
        f64::INFINITY
    }
}
