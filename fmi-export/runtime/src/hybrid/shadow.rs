//! The course of a model between the points that an importer's integrator has accepted, for its assertions to follow.
//!
//! The points may be far apart, and the model stiff, so no polynomial through them can be trusted. Instead the model is
//! integrated again from one point, and the small gap to the next is closed along a straight line.

use zelus_solver::{Integrator, Stop};

use super::simulation::Flow;
use super::{Failure, Hybrid, Inputs, Settings};
use crate::persist::persistent;
use crate::unit::ZlSystem;

pub struct Shadow {
    /// All zeros.
    memory_seed: Box<[f64]>,
    /// Scratch space: from the end of the integration to the accepted point.
    gap: Box<[f64]>,
    integrator: Integrator,
    /// The latest accepted point.
    time: f64,
    memory: Box<[u64]>,
    states: Box<[f64]>,
}

persistent!(Shadow { fixed: memory_seed, gap; saved: integrator, time, memory, states; });

/// Between two points, only continuous inputs change in memory. They are taken to move at a steady rate.
struct Ramps {
    span: (f64, f64),
    words: Vec<(usize, f64, f64)>,
}

impl Ramps {
    fn fraction(&self, time: f64) -> f64 {
        (time - self.span.0) / (self.span.1 - self.span.0)
    }
}

impl Inputs for Ramps {
    fn vary(&self) -> bool {
        !self.words.is_empty()
    }

    fn write(&self, time: f64, memory: &mut [u64]) {
        for &(word, from, to) in &self.words {
            memory[word] = if time == self.span.1 { to } else { from + self.fraction(time) * (to - from) }.to_bits();
        }
    }
}

impl Shadow {
    pub fn new(hybrid: &Hybrid, system: &ZlSystem, settings: &Settings) -> Self {
        Self {
            memory_seed: vec![0.0; hybrid.memory.len()].into(),
            gap: hybrid.states.clone(),
            integrator: settings.integrator(system.model(), Some(system), false),
            time: f64::INFINITY,
            memory: hybrid.memory.clone(),
            states: hybrid.states.clone(),
        }
    }

    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.integrator.set_tolerance(tolerance);
    }

    /// Takes the model as it is now for the latest point.
    pub fn mark(&mut self, hybrid: &Hybrid) {
        self.time = hybrid.time;
        self.memory.copy_from_slice(&hybrid.memory);
        self.states.copy_from_slice(&hybrid.states);
    }

    /// Brings the assertions from the latest point to the present one, and leaves the model as it found it.
    pub fn accept(&mut self, hybrid: &mut Hybrid) -> Result<(), Box<Failure>> {
        let end = hybrid.time;
        let mut outcome = Ok(());
        if self.time < end {
            let changed = (0..self.memory.len()).filter(|&word| self.memory[word] != hybrid.memory[word]);
            let words =
                changed.map(|word| (word, f64::from_bits(self.memory[word]), f64::from_bits(hybrid.memory[word])));
            let ramps = Ramps { span: (self.time, end), words: words.collect() };
            outcome = self.follow(hybrid, &ramps);
            hybrid.time = end;
            ramps.write(end, &mut hybrid.memory);
        }
        self.mark(hybrid);
        outcome
    }

    fn follow(&mut self, hybrid: &mut Hybrid, ramps: &Ramps) -> Result<(), Box<Failure>> {
        let ((start, end), ticks) = (ramps.span, hybrid.aims_at_tick(hybrid.time, f64::INFINITY));
        let Self { memory_seed, gap, integrator, states, .. } = self;
        integrator.restart(start, states);
        // Where that fails the importer has gone its own way, and a straight line is all that is known of it.
        let mut outcome = Ok(Stop::Stepped);
        while !states.is_empty() && outcome == Ok(Stop::Stepped) {
            outcome = integrator.step(&mut Flow::new(hybrid, ramps, memory_seed), end, end);
        }
        let integrates = outcome == Ok(Stop::Reached);
        let reached = if integrates { integrator.state() } else { &states[..] };
        gap.iter_mut()
            .zip(&hybrid.states)
            .zip(reached)
            .for_each(|((gap, accepted), reached)| *gap = accepted - reached);
        let mut stop = Stop::Reached;
        let retraces = integrates && integrator.span().0 > start;
        if retraces {
            integrator.restart(start, states);
        }
        loop {
            if retraces {
                stop = integrator.step(&mut Flow::new(hybrid, ramps, memory_seed), end, end).unwrap_or(Stop::Reached);
                hybrid.time = if stop == Stop::Reached { end } else { integrator.time() };
            }
            let course = |time: f64, out: &mut [f64]| {
                if integrates {
                    integrator.interpolate(time, out)
                } else {
                    out.copy_from_slice(states)
                }
                out.iter_mut().zip(&gap[..]).for_each(|(state, gap)| *state += ramps.fraction(time) * gap);
            };
            hybrid.advance_assertions(&course, ramps, ticks && stop == Stop::Reached)?;
            if stop == Stop::Reached {
                return Ok(());
            }
        }
    }
}
