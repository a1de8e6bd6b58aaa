//! Calls into a compiled model.

use core::ffi::{CStr, c_char, c_void};

use super::links::{Solvers, with_links};
use crate::abi::{ZlAssertion, ZlContext, ZlModel, ZlReaction};

/// An operation of the model that has failed, such as a division by zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub site: u32,
    pub value: f64,
}

/// Receives what the program prints, not in whole lines.
pub trait Console {
    fn print(&mut self, stream: u32, text: &[u8]);
}

/// The vectors that a model computes between instants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Derivatives,
    Guards,
    /// Only the float words mean anything as numbers; the others are carried as their bits.
    Results,
}

/// The arguments of a discrete step.
#[derive(Clone, Copy)]
pub struct Reaction<'a> {
    pub time: f64,
    pub due: f64,
    pub crossed: &'a [u8],
}

/// The answers of a discrete step.
pub struct Answer {
    pub next_time: f64,
    /// The site that asks for another step.
    pub again: Option<u32>,
    pub exit_status: Option<i64>,
}

/// A model and the scratch space of its functions.
pub struct Machine {
    model: &'static ZlModel,
    /// Never resized, since the context points to it.
    scratch: Vec<u64>,
    /// Between calls it has no fault and no console.
    context: ZlContext,
}

/// The scratch space means nothing between calls, so it is never copied.
impl Clone for Machine {
    fn clone(&self) -> Self {
        Self::new(self.model)
    }

    fn clone_from(&mut self, source: &Self) {
        if !std::ptr::eq(self.model, source.model) {
            *self = source.clone();
        }
    }
}

unsafe extern "C" fn print(host: *mut c_void, stream: u32, text: *const c_char) {
    // SAFETY: `Machine::call` points `host` at a console that outlives the call, and the model passes a C string.
    unsafe { (*host.cast::<&mut dyn Console>()).print(stream, CStr::from_ptr(text).to_bytes()) }
}

impl Machine {
    pub fn new(model: &'static ZlModel) -> Self {
        let mut scratch = vec![0; model.scratch_words];
        let (words, host) = (scratch.as_mut_ptr().cast(), std::ptr::null_mut());
        Self { model, scratch, context: ZlContext { scratch: words, fault: 0, fault_value: 0.0, host, print: None } }
    }

    pub fn model(&self) -> &'static ZlModel {
        self.model
    }

    pub fn length(&self, quantity: Quantity) -> usize {
        match quantity {
            Quantity::Derivatives => self.model.state_count,
            Quantity::Guards => self.model.guard_count,
            Quantity::Results => self.model.result_words,
        }
    }

    /// Without a console, the call has no side effect.
    #[inline(always)]
    fn call<T>(
        &mut self,
        mut console: Option<&mut dyn Console>,
        function: impl FnOnce(*mut ZlContext) -> T,
    ) -> Result<T, Fault> {
        let context = &mut self.context;
        if let Some(console) = &mut console {
            context.host = std::ptr::from_mut(console).cast();
            context.print = Some(print);
        }
        let value = function(context);
        if console.is_some() {
            (context.host, context.print) = (std::ptr::null_mut(), None);
        }
        if context.fault == 0 {
            return Ok(value);
        }
        std::hint::cold_path();
        Err(Fault { site: std::mem::take(&mut context.fault), value: context.fault_value })
    }

    #[inline(always)]
    fn check<T>(&self, memory: &[T], states: &[f64]) {
        assert!(memory.len() == self.model.memory_words && states.len() == self.model.state_count);
    }

    #[inline(always)]
    fn arguments(&self, Reaction { time, due, crossed }: Reaction) -> ZlReaction {
        assert!(crossed.len() == self.model.guard_count);
        let crossed = crossed.as_ptr();
        let (links, solvers) = (std::ptr::null_mut(), std::ptr::null_mut());
        ZlReaction {
            time,
            due,
            crossed,
            next_time: f64::INFINITY,
            again: 0,
            exits: 0,
            exit_status: 0,
            links,
            solvers,
            solve: None,
        }
    }

    pub fn defaults(&mut self, memory: &mut [u64]) -> Result<(), Fault> {
        assert!(memory.len() == self.model.memory_words);
        let function = self.model.defaults;
        // SAFETY: the length is checked.
        self.call(None, |context| unsafe { function(context, memory.as_mut_ptr().cast()) })
    }

    pub fn parameters(&mut self, memory: &mut [u64], console: Option<&mut dyn Console>) -> Result<(), Fault> {
        assert!(memory.len() == self.model.memory_words);
        let function = self.model.parameters;
        // SAFETY: the length is checked.
        self.call(console, |context| unsafe { function(context, memory.as_mut_ptr().cast()) })
    }

    #[inline]
    pub fn left_limits(&mut self, memory: &mut [u64], states: &mut [f64]) -> Result<(), Fault> {
        let Some(function) = self.model.left_limits else { return Ok(()) };
        self.check(memory, states);
        // SAFETY: the lengths are checked.
        self.call(None, |context| unsafe { function(context, memory.as_mut_ptr().cast(), states.as_mut_ptr()) })
    }

    #[inline(always)]
    pub fn step(
        &mut self,
        memory: &mut [u64],
        states: &mut [f64],
        reaction: Reaction,
        console: Option<&mut dyn Console>,
        solvers: &mut dyn Solvers,
    ) -> Result<Answer, Fault> {
        self.check(memory, states);
        let (model, mut reaction) = (self.model, self.arguments(reaction));
        self.call(console, |context| {
            // SAFETY: the lengths are checked, and the reaction leads to the solvers if the model has any.
            let mut step = |reaction: &mut ZlReaction| unsafe {
                (model.step)(context, memory.as_mut_ptr().cast(), states.as_mut_ptr(), reaction);
            };
            match model.solvers() {
                [] => step(&mut reaction),
                tables => with_links(tables, solvers, context, &mut reaction, step),
            }
        })?;
        Ok(Answer {
            next_time: reaction.next_time,
            again: (reaction.again != 0).then_some(reaction.again),
            exit_status: (reaction.exits != 0).then_some(reaction.exit_status),
        })
    }

    #[inline(always)]
    pub fn evaluate(
        &mut self,
        quantity: Quantity,
        memory: &[u64],
        states: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        self.check(memory, states);
        assert!(out.len() == self.length(quantity));
        let function = match quantity {
            Quantity::Derivatives => self.model.derivatives,
            Quantity::Guards => self.model.guards,
            Quantity::Results => self.model.results,
        };
        // SAFETY: the lengths are checked.
        self.call(None, |context| unsafe {
            function(context, memory.as_ptr().cast(), states.as_ptr(), out.as_mut_ptr().cast());
        })
    }

    /// Writes the inputs of one of this model's assertions. A fault here is also the model's own, which reports it.
    pub fn feed(
        &mut self,
        assertion: &ZlAssertion,
        after_step: bool,
        (memory, states): (&[u64], &[f64]),
        fed: &mut [u64],
    ) {
        self.check(memory, states);
        assert!(self.model.assertions().as_ptr_range().contains(&std::ptr::from_ref(assertion)));
        assert!(fed.len() == assertion.model().memory_words);
        let function = if after_step { assertion.feed_after_step } else { assertion.feed };
        // SAFETY: the function is this model's, and the lengths are checked.
        let _ = self.call(None, |context| unsafe {
            function(context, memory.as_ptr().cast(), states.as_ptr(), fed.as_mut_ptr().cast());
        });
    }

    /// What a step has left of an assertion that it found violated.
    pub fn report(&self) -> String {
        let bytes = self.scratch.iter().flat_map(|word| word.to_ne_bytes()).take_while(|&byte| byte != 0);
        String::from_utf8_lossy(&bytes.collect::<Vec<u8>>()).into()
    }

    /// One guard, unless the model computes them all at once, or this one fails.
    #[inline]
    pub fn guard(&mut self, memory: &[u64], states: &[f64], index: usize) -> Option<f64> {
        let function = self.model.guard?;
        self.check(memory, states);
        assert!(index < self.model.guard_count);
        // SAFETY: the lengths and the index are checked.
        self.call(None, |context| unsafe { function(context, memory.as_ptr().cast(), states.as_ptr(), index) }).ok()
    }

    /// The directional derivative of the derivatives or of the results. `seeds` are those of memory and of the states.
    #[inline]
    pub fn tangent(
        &mut self,
        quantity: Quantity,
        (memory, states): (&[u64], &[f64]),
        seeds: (&[f64], &[f64]),
        out: &mut [f64],
    ) -> Result<(), Fault> {
        self.check(memory, states);
        self.check(seeds.0, seeds.1);
        assert!(quantity != Quantity::Guards && out.len() == self.length(quantity));
        let function =
            if quantity == Quantity::Results { self.model.results_tangent } else { self.model.derivatives_tangent };
        let (memory, memory_seed) = (memory.as_ptr().cast(), seeds.0.as_ptr().cast());
        // SAFETY: the lengths are checked.
        self.call(None, |context| unsafe {
            function(context, memory, states.as_ptr(), memory_seed, seeds.1.as_ptr(), out.as_mut_ptr().cast());
        })
    }

    pub fn parameters_tangent(&mut self, memory: &[u64], seed: &mut [f64]) -> Result<(), Fault> {
        assert!(memory.len() == self.model.memory_words && seed.len() == memory.len());
        let function = self.model.parameters_tangent;
        // SAFETY: the lengths are checked.
        self.call(None, |context| unsafe { function(context, memory.as_ptr().cast(), seed.as_mut_ptr().cast()) })
    }

    pub fn step_tangent(
        &mut self,
        (memory, states): (&[u64], &[f64]),
        reaction: Reaction,
        seeds: (&mut [f64], &mut [f64]),
    ) -> Result<(), Fault> {
        self.check(memory, states);
        self.check(seeds.0, seeds.1);
        let (function, reaction) = (self.model.step_tangent, self.arguments(reaction));
        let (memory, memory_seed) = (memory.as_ptr().cast(), seeds.0.as_mut_ptr().cast());
        // SAFETY: the lengths are checked.
        self.call(None, |context| unsafe {
            function(context, memory, states.as_ptr(), &reaction, memory_seed, seeds.1.as_mut_ptr());
        })
    }
}
