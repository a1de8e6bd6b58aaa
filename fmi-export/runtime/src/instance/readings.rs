//! What the getters see, computed when it is first asked for.
//!
//! Getters commit nothing. Where the answer depends on an instant that has not run, a muted copy runs it: the first
//! instant during initialization, and the answer to the inputs that were set in event mode or between two steps.

use super::model_exchange::collect_causes;
use super::modes::Mode;
use super::{Error, Instance, Interface, Outcome, start};
use crate::foreign::Quantity;
use crate::hybrid::{Hybrid, Muted};

/// In `Readings::known`, beside one bit for each quantity.
const VIEW: u8 = 1 << 3;

#[derive(Default)]
pub struct Readings {
    /// In step mode, a step that ends before this time has nothing to do but to integrate.
    pub coasting_limit: Option<f64>,
    known: u8,
    shows_preview: bool,
    preview: Option<Box<Hybrid>>,
    /// By [`Quantity`].
    vectors: [Vec<f64>; 3],
}

impl Readings {
    #[inline]
    pub fn forget(&mut self) {
        (self.known, self.coasting_limit) = (0, None);
    }

    /// Time has passed, and nothing else has happened.
    #[inline]
    pub fn forget_values(&mut self) {
        self.known = 0;
    }

    /// As [`Instance::compute`] has left it.
    #[inline]
    pub fn vector(&self, quantity: Quantity) -> &[f64] {
        &self.vectors[quantity as usize]
    }

    /// The vector, if it is up to date.
    #[inline]
    pub fn known(&self, quantity: Quantity) -> Option<&[f64]> {
        (self.known & 1 << quantity as u8 != 0).then(|| self.vector(quantity))
    }

    /// As [`Instance::update_view`] has chosen it.
    #[inline]
    pub fn view<'a>(&'a mut self, actual: &'a mut Hybrid) -> &'a mut Hybrid {
        self.preview.as_deref_mut().filter(|_| self.shows_preview).unwrap_or(actual)
    }
}

impl Instance {
    /// The model as the getters see it, after [`Self::update_view`].
    #[inline]
    pub(super) fn view(&self) -> &Hybrid {
        self.readings.preview.as_deref().filter(|_| self.readings.shows_preview).unwrap_or(self.hybrid())
    }

    #[inline(always)]
    pub(super) fn update_view(&mut self) -> Outcome {
        if self.readings.known & VIEW == 0 {
            let hybrid = self.hybrid();
            self.readings.shows_preview =
                !hybrid.has_started() || hybrid.has_jumps() && matches!(self.state.mode, Mode::Event | Mode::Step);
            if self.readings.shows_preview {
                self.preview()?;
            }
            self.readings.known = VIEW;
        }
        Ok(())
    }

    #[inline(never)]
    fn preview(&mut self) -> Outcome {
        let actual = &self.state.simulation.hybrid;
        let preview = self.readings.preview.get_or_insert_with(|| Box::new(actual.clone()));
        preview.as_mut().clone_from(actual);
        let outcome = match (self.state.mode, self.options.interface) {
            _ if !actual.has_started() => start(self.unit, preview, &mut Muted),
            (Mode::Step, _) => preview.feed_through(),
            (_, Interface::CoSimulation) => preview.settle(preview.time, &mut Muted).map(drop),
            (_, Interface::ModelExchange) => {
                collect_causes(preview).and_then(|time| preview.settle(time, &mut Muted)).map(drop)
            }
        };
        outcome.map_err(Error::undefined)
    }

    /// Brings the view and one of its vectors up to date.
    #[inline]
    pub(super) fn compute(&mut self, quantity: Quantity) -> Outcome {
        let bit = 1 << quantity as u8;
        if self.readings.known & bit == 0 {
            self.update_view()?;
            let Readings { preview, shows_preview, vectors, .. } = &mut self.readings;
            let view = preview.as_deref_mut().filter(|_| *shows_preview).unwrap_or(&mut self.state.simulation.hybrid);
            let vector = &mut vectors[quantity as usize];
            vector.resize(view.machine.length(quantity), 0.0);
            view.evaluate(quantity, vector).map_err(Error::undefined)?;
            self.readings.known |= bit;
        }
        Ok(())
    }
}
