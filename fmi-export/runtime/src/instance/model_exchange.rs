//! Model Exchange: the importer integrates, and the model answers its events.
//!
//! Nothing is committed outside [`Instance::update_discrete_states`], so the importer may try any point, in any order.

use zelus_solver as solver;

use super::Interface::ModelExchange;
use super::error::refuse;
use super::modes::*;
use super::{Error, Instance, Outcome, write_nominals};
use crate::foreign::Quantity;
use crate::hybrid::{Cause, Failure, Hybrid};
use crate::vectors::{self, has_nan};

/// An indicator is never zero, since importers lose the crossing of one that is zero where they look.
const BARELY_NEGATIVE: f64 = -1e-100;

/// FMI splits indicators into `> 0` and `<= 0`, and a guard fires on going from `< 0` to `>= 0`.
#[inline]
pub fn indicator(guard: f64) -> f64 {
    if guard == 0.0 { BARELY_NEGATIVE } else { -guard }
}

/// The importer does not say why it has stopped. This finds the crossings, and returns the time of the instant: that of
/// a tick, if the importer has aimed at one.
pub fn collect_causes(hybrid: &mut Hybrid) -> Result<f64, Box<Failure>> {
    if !hybrid.has_started() {
        return Ok(hybrid.time);
    }
    hybrid.detect_crossings()?;
    Ok(if hybrid.aims_at_tick(hybrid.time, f64::INFINITY) { hybrid.next_time() } else { hybrid.time })
}

impl Instance {
    pub fn count(&self, quantity: Quantity) -> Outcome<usize> {
        self.allow_in(ModelExchange, SETTLED, 0)?;
        Ok(self.hybrid().machine.length(quantity))
    }

    #[inline]
    fn check_length(&self, given: usize, quantity: Quantity) -> Outcome {
        let length = self.hybrid().machine.length(quantity);
        if given != length {
            let what = if quantity == Quantity::Guards { "event indicators" } else { "continuous states" };
            refuse!("the model has {length} {what}, not {given}");
        }
        Ok(())
    }

    #[inline(always)]
    pub fn set_time(&mut self, time: f64) -> Outcome {
        self.allow_in(ModelExchange, CONTINUOUS | EVENT, STARTING)?;
        if !time.is_finite() {
            refuse!("the time cannot be {time:?}");
        }
        if !(self.state.experiment_is_set && self.state.mode.is_in(STARTING)) {
            (self.state.time, self.hybrid_mut().time) = (time, time);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn set_states(&mut self, states: &[f64]) -> Outcome {
        if self.state.mode != Mode::Continuous || states.len() != self.hybrid().states.len() {
            return self.set_states_at_rest(states);
        }
        vectors::copy(&mut self.hybrid_mut().states, states);
        Ok(())
    }

    #[inline(never)]
    fn set_states_at_rest(&mut self, states: &[f64]) -> Outcome {
        self.allow_in(ModelExchange, CONTINUOUS, EVENT | INITIALIZATION)?;
        self.check_length(states.len(), Quantity::Derivatives)?;
        let unit = self.unit;
        let hybrid = self.hybrid_mut();
        if hybrid.has_started() {
            hybrid.states.copy_from_slice(states);
        } else {
            super::start_words(unit).for_each(|(word, state)| hybrid.memory[word] = states[state].to_bits());
        }
        Ok(())
    }

    pub fn get_states(&mut self, states: &mut [f64]) -> Outcome {
        self.allow_in(ModelExchange, INITIALIZATION | RUNNING | ENDED, INSTANTIATED)?;
        self.check_length(states.len(), Quantity::Derivatives)?;
        // The importer may write these back, so it must not see the resets of an instant that has not run.
        if self.hybrid().has_started() {
            states.copy_from_slice(&self.hybrid().states);
        } else {
            self.update_view()?;
            states.copy_from_slice(&self.view().states);
        }
        Ok(())
    }

    pub fn get_nominals(&self, nominals: &mut [f64]) -> Outcome {
        self.allow_in(ModelExchange, SETTLED, 0)?;
        self.check_length(nominals.len(), Quantity::Derivatives)?;
        write_nominals(self.unit, nominals);
        Ok(())
    }

    /// The derivatives or the guards. The values are written even if one is NaN.
    #[inline(always)]
    pub fn get_vector(&mut self, quantity: Quantity, out: &mut [f64]) -> Outcome {
        if self.state.mode != Mode::Continuous || out.len() != self.hybrid().machine.length(quantity) {
            return self.get_vector_at_rest(quantity, out);
        }
        self.state.simulation.hybrid.evaluate(quantity, out).map_err(Error::undefined)?;
        self.check_numbers(quantity, out)
    }

    #[inline(always)]
    fn check_numbers(&self, quantity: Quantity, values: &[f64]) -> Outcome {
        if has_nan(values) { Err(Error::undefined(self.not_a_number(quantity, values))) } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn get_vector_at_rest(&mut self, quantity: Quantity, out: &mut [f64]) -> Outcome {
        self.check_length(out.len(), quantity)?;
        self.allow_in(ModelExchange, INITIALIZATION | EVENT | ENDED, INSTANTIATED)?;
        self.compute(quantity)?;
        out.copy_from_slice(self.readings.vector(quantity));
        self.check_numbers(quantity, out)
    }

    pub fn get_indicators(&mut self, indicators: &mut [f64]) -> Outcome {
        self.get_vector(Quantity::Guards, indicators)?;
        indicators.iter_mut().for_each(|value| *value = indicator(*value));
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn not_a_number(&self, quantity: Quantity, values: &[f64]) -> Box<Failure> {
        let index = values.iter().position(|value| value.is_nan());
        let (state, guard) = if quantity == Quantity::Guards { (None, index) } else { (index, None) };
        Failure::new(self.state.time, Cause::Flow(solver::Cause::NotANumber, state, guard))
    }

    /// Whether the importer must enter event mode. Some never see a time event, and some miss a change of side.
    pub fn completed_step(&mut self) -> Outcome<bool> {
        self.allow_in(ModelExchange, CONTINUOUS, EVENT)?;
        let hybrid = &mut self.state.simulation.hybrid;
        if let Some(state) = hybrid.states.iter().position(|state| !state.is_finite()) {
            let cause = if hybrid.states[state].is_nan() { solver::Cause::NotANumber } else { solver::Cause::Escape };
            return Err(Failure::new(hybrid.time, Cause::Flow(cause, Some(state), None)).into());
        }
        self.state.shadow.iter_mut().try_for_each(|shadow| shadow.accept(hybrid))?;
        if hybrid.is_unsettled() {
            return Ok(true);
        }
        let changed = hybrid.side_has_changed().map_err(Error::undefined)?;
        self.state.accumulation.iter().try_for_each(|accumulation| accumulation.check(hybrid))?;
        Ok(changed)
    }

    pub fn enter_continuous_time_mode(&mut self) -> Outcome {
        self.allow_in(ModelExchange, EVENT, CONTINUOUS)?;
        if !self.hybrid().has_started() {
            self.react()?;
        }
        let hybrid = self.hybrid_mut();
        hybrid.accept_continuous_inputs();
        hybrid.settle_assertions(hybrid.time)?;
        self.state.shadow.iter_mut().for_each(|shadow| shadow.mark(&self.state.simulation.hybrid));
        self.state.mode = Mode::Continuous;
        Ok(())
    }

    /// Answers an event, which may have no cause, and returns whether a state has changed.
    pub(super) fn react(&mut self) -> Outcome<bool> {
        let span =
            Some(self.state.stop_time - self.hybrid().start_time()).filter(|span| span.is_finite()).unwrap_or(1.0);
        let time = collect_causes(self.hybrid_mut())?;
        let hybrid = &mut self.state.simulation.hybrid;
        self.state.shadow.iter_mut().try_for_each(|shadow| shadow.accept(hybrid))?;
        self.state.accumulation.iter_mut().try_for_each(|accumulation| accumulation.before_instant(hybrid, span))?;
        self.states_before.clear();
        self.states_before.extend(&hybrid.states);
        let (simulation, _, mut output) = self.running();
        simulation.hybrid.settle(time, &mut output)?;
        let hybrid = &mut self.state.simulation.hybrid;
        hybrid.read_sides()?;
        self.state.shadow.iter_mut().for_each(|shadow| shadow.mark(hybrid));
        self.state.accumulation.iter_mut().try_for_each(|accumulation| accumulation.after_instant(hybrid))?;
        Ok(hybrid.states.iter().zip(&self.states_before).any(|(after, before)| after.to_bits() != before.to_bits()))
    }
}
