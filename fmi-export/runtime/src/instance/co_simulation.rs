//! Co-Simulation: steps with the built-in solver, and the derivatives of inputs and outputs.

use super::Interface::CoSimulation;
use super::error::refuse;
use super::modes::*;
use super::{Instance, Outcome};
use crate::foreign::{Role, Type};
use crate::hybrid::{Goal, HIGHEST_ORDER, Inputs, Progress};

impl Instance {
    pub fn enter_step_mode(&mut self) -> Outcome {
        self.allow_in(CoSimulation, EVENT, STEP)?;
        (self.state.mode, self.state.set_since_step) = (Mode::Step, false);
        self.readings.forget();
        Ok(())
    }

    #[inline(always)]
    pub fn step(&mut self, time: f64, step: f64) -> Outcome<Progress> {
        let end = time + step;
        if !(self.readings.coasting_limit.is_some_and(|limit| end < limit) && self.follows_on(time, step)) {
            return self.step_fully(time, step);
        }
        self.readings.forget_values();
        if !self.state.simulation.coast(end)? {
            return self.finish_step(self.goal(time, step, true));
        }
        self.state.time = end;
        Ok(Progress::Reached)
    }

    /// Whether the step is positive and starts at the present time. False only means that a closer look is needed.
    #[inline(always)]
    fn follows_on(&self, time: f64, step: f64) -> bool {
        let gap = (time - self.state.time).abs();
        gap < 1e-9 && gap + gap < step
    }

    #[inline(never)]
    fn step_fully(&mut self, time: f64, step: f64) -> Outcome<Progress> {
        let goal = self.begin_step(time, step)?;
        if !self.state.inputs.vary() {
            return self.finish_step(goal);
        }
        let hybrid = &self.state.simulation.hybrid;
        self.state.inputs.anchor(hybrid.time, &hybrid.memory);
        let progress = self.advance(&Goal { looks_ahead: false, ..goal })?;
        self.state.inputs.shift(self.hybrid().time);
        Ok(progress)
    }

    #[inline(never)]
    fn finish_step(&mut self, goal: Goal) -> Outcome<Progress> {
        let progress = self.advance(&goal)?;
        if progress == Progress::Reached {
            self.readings.coasting_limit = Some(self.state.simulation.coasting_limit().min(self.state.stop_time));
        }
        Ok(progress)
    }

    /// Checks the arguments, and runs what has waited for the inputs of this instant.
    #[inline(always)]
    pub(super) fn begin_step(&mut self, time: f64, step: f64) -> Outcome<Goal> {
        if !(self.state.mode == Mode::Step && self.follows_on(time, step) && time + step < self.state.stop_time) {
            self.check_step(time, step)?;
        }
        self.state.set_since_step = false;
        let mut looks_ahead = true;
        if self.hybrid().is_unsettled() {
            // Inputs that have just changed will probably change again at the end of the step.
            looks_ahead = !self.hybrid().has_jumps();
            let (simulation, _, mut output) = self.running();
            simulation.settle(&mut output)?;
        }
        Ok(self.goal(time, step, looks_ahead))
    }

    #[inline(always)]
    fn goal(&self, time: f64, step: f64, looks_ahead: bool) -> Goal {
        let options = self.options;
        Goal {
            time: time + step,
            step,
            looks_ahead,
            stops_at_steps: false,
            stops_at_inner_events: options.event_mode_used && options.early_return_allowed,
            stops_at_last_crossing: options.event_mode_used,
            stops_at_last_tick: options.event_mode_used || self.has_inputs,
        }
    }

    #[inline(never)]
    fn check_step(&self, time: f64, step: f64) -> Outcome {
        self.allow_in(CoSimulation, STEP, 0)?;
        let (present, end, stop) = (self.state.time, time + step, self.state.stop_time);
        if !step.is_finite() || step < 0.0 || step == 0.0 && self.strict {
            refuse!("the communication step size must be a positive number, not {step:?}");
        }
        // Importers count time in nanoseconds, or add up their steps.
        let slack = self.hybrid().rounding(present) + (1e-9 + 1e-7 * present.abs()).min(0.5 * step);
        if !end.is_finite() || (time - present).abs() > slack {
            refuse!("the communication point is {time:?}, but the model is at t = {present:?}");
        }
        if end > stop + slack {
            refuse!("the step ends at {end:?}, after the stop time {stop:?}");
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, goal: &Goal) -> Outcome<Progress> {
        let (simulation, inputs, mut output) = self.running();
        let progress = simulation.advance(goal, inputs, &mut output);
        self.state.time = match progress {
            Ok(Progress::Reached | Progress::ReachedEvent) => goal.time,
            _ => self.hybrid().time.max(self.state.time),
        };
        Ok(progress?)
    }

    /// The derivatives hold until they are set again.
    pub fn set_input_derivatives(&mut self, references: &[u32], orders: &[i32], values: &[f64]) -> Outcome {
        self.allow_in(CoSimulation, STARTING | STEP, 0)?;
        for commits in [false, true] {
            for ((&reference, &order), &value) in references.iter().zip(orders).zip(values) {
                let (variable, element) = self.variable(reference, Some(Type::Float))?;
                if variable.role() != Role::ContinuousInput {
                    // A sampled input is read at the ticks alone, so its derivatives mean nothing.
                    if variable.role() == Role::DiscreteInput && !self.strict {
                        continue;
                    }
                    refuse!("{} is not a continuous input", variable.name(element));
                }
                if !(1..=HIGHEST_ORDER as i32).contains(&order) || !value.is_finite() {
                    let name = variable.name(element);
                    refuse!(
                        "derivative {order} of {name} is {value:?}, but must be finite and of order 1 to {HIGHEST_ORDER}"
                    );
                }
                let time = self.hybrid().time;
                if commits && self.state.inputs.set_derivative(time, variable.offset + element, order as usize, value) {
                    self.running().0.restart();
                }
            }
        }
        Ok(())
    }

    pub fn get_output_derivatives(&mut self, references: &[u32], orders: &[i32], values: &mut [f64]) -> Outcome {
        self.allow_in(CoSimulation, STEP | INTERMEDIATE | ENDED, INITIALIZATION | EVENT)?;
        self.check_references(references, Type::Float, values.len())?;
        if let Some((&reference, order)) = references.iter().zip(orders).find(|(_, order)| **order != 1) {
            refuse!("{} has a derivative of order 1 only, not {order}", self.names(&[reference]));
        }
        self.get_time_derivatives(references, values)
    }
}
