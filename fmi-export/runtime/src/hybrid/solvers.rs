//! Hybrid nodes that run inside a discrete step, each with a solver of its own: `Solve.solve`.
//!
//! A solver is given its input as a piece of a signal. Each run takes at most one step of the integrator, and answers with
//! the next piece of the output: its values at seven nodes, over a time in which one polynomial follows it.

use super::simulation::Through;
use super::{Failure, Goal, Inputs, Polynomials, Simulation};
use crate::abi::{ZlLink, ZlModel, ZlSolver};
use crate::foreign::{Console, Quantity, Solvers};
use crate::persist::persistent;

/// The word of a solved node's memory that holds the time, from which the node computes its input.
const TIME: usize = 0;

/// A piece is halved at most this often, which a kink in the output could otherwise ask for without end.
const MOST_HALVINGS: usize = 24;

struct Clock;

impl Inputs for Clock {
    fn vary(&self) -> bool {
        true
    }

    fn write(&self, time: f64, memory: &mut [u64]) {
        memory[TIME] = time.to_bits();
    }
}

pub struct Solver {
    table: &'static ZlSolver,
    /// Scratch space, which the step writes before a run and reads after it.
    staged: Box<[u64]>,
    samples: Box<[f64]>,
    states: Box<[f64]>,
    simulation: Simulation,
    tolerance: f64,
    /// How far the input is known, and how far the output has been given.
    known: f64,
    answered: f64,
    /// Whether some of the input is yet to be answered.
    busy: bool,
    /// Whether the next piece goes on from the one before without an event or a jump.
    continues: bool,
}

persistent!(Solver { fixed: table, staged, samples, states; saved: simulation, tolerance, known, answered, busy, continues; });

impl Solver {
    pub(super) fn all_of(model: &'static ZlModel) -> Result<Box<[Self]>, Box<Failure>> {
        model.solvers().iter().map(Self::new).collect()
    }

    fn new(table: &'static ZlSolver) -> Result<Self, Box<Failure>> {
        let model = table.model();
        Ok(Self {
            table,
            staged: vec![0; model.memory_words].into(),
            samples: vec![0.0; Polynomials::NODES.len() * model.result_words].into(),
            states: vec![0.0; model.state_count].into(),
            simulation: Simulation::inner(model)?,
            tolerance: 0.0,
            known: 0.0,
            answered: 0.0,
            busy: false,
            continues: false,
        })
    }

    pub(super) fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = tolerance;
        self.simulation.set_tolerance(tolerance);
    }

    /// False if the piece does not start where the output has got to.
    fn receive(&mut self, link: &ZlLink, effects: &mut Through) -> Result<bool, Box<Failure>> {
        let (hybrid, fed) = (&mut self.simulation.hybrid, TIME + 1..self.table.fed_words);
        let fits =
            !hybrid.has_started() || !self.busy && (link.start - self.known).abs() <= hybrid.rounding(self.known);
        if !(fits && link.start <= link.stop && (link.stop - link.start).is_finite()) {
            return Ok(false);
        }
        let copy = |memory: &mut [u64]| memory[fed.clone()].copy_from_slice(&self.staged[fed.clone()]);
        if !hybrid.has_started() {
            copy(&mut hybrid.memory);
            (hybrid.time, self.answered) = (link.start, link.start);
            Clock.write(link.start, &mut hybrid.memory);
            hybrid.start(effects)?;
        } else if link.continues != 0 {
            copy(&mut hybrid.memory);
        } else {
            hybrid.jump_with(copy, effects)?;
            self.simulation.restart();
            self.continues = false;
        }
        (self.known, self.busy) = (link.stop, true);
        Ok(true)
    }

    fn answer(&mut self, link: &mut ZlLink, effects: &mut Through) -> Result<(), Box<Failure>> {
        if self.answered >= self.simulation.hybrid.time {
            self.continues &= !self.simulation.hybrid.is_unsettled();
            self.simulation.settle(effects)?;
            let goal = Goal { stops_at_steps: true, stops_at_inner_events: true, ..Goal::exactly(self.known) };
            self.simulation.advance(
                &Goal { stops_at_last_crossing: true, stops_at_last_tick: true, ..goal },
                &Clock,
                effects,
            )?;
        }
        let hybrid = &self.simulation.hybrid;
        let is_covered = hybrid.has_exited() || hybrid.time >= self.known - hybrid.rounding(self.known);
        let (start, reached) = (self.answered, if is_covered { self.known } else { hybrid.time });
        let mut stop = reached;
        for halvings in 0.. {
            self.sample(start, stop)?;
            if halvings == MOST_HALVINGS || self.is_accurate() || 0.5 * (start + stop) <= start {
                break;
            }
            stop = 0.5 * (start + stop);
        }
        (link.start, link.stop, link.continues) = (start, stop, self.continues.into());
        (self.answered, self.busy, self.continues) = (stop, !is_covered || stop < reached, true);
        Ok(())
    }

    fn sample(&mut self, start: f64, stop: f64) -> Result<(), Box<Failure>> {
        let words = self.samples.len() / Polynomials::NODES.len();
        for (node, position) in Polynomials::NODES.into_iter().enumerate() {
            let time = start + position * (stop - start);
            self.simulation.interpolate(time, &mut self.states);
            let hybrid = &mut self.simulation.hybrid;
            Clock.write(time, &mut hybrid.memory);
            let outcome = hybrid.machine.evaluate(
                Quantity::Results,
                &hybrid.memory,
                &self.states,
                &mut self.samples[node * words..][..words],
            );
            Clock.write(hybrid.time, &mut hybrid.memory);
            outcome.map_err(|fault| hybrid.fault(fault))?;
        }
        Ok(())
    }

    /// Judges by the two highest Chebyshev coefficients. A word that is not a float is the same at all nodes, and passes.
    fn is_accurate(&self) -> bool {
        let words = self.samples.len() / Polynomials::NODES.len();
        (0..words).all(|word| {
            let f: [f64; 7] = std::array::from_fn(|node| self.samples[node * words + word]);
            let sixth = (0.5 * (f[0] + f[6]) - (f[1] + f[5]) + (f[2] + f[4]) - f[3]) / 6.0;
            let fifth = (0.5 * (f[0] - f[6] + f[2] - f[4]) - 0.75f64.sqrt() * (f[1] - f[5])) / 3.0;
            let error = sixth.abs() + fifth.abs() / 8.0;
            error <= self.tolerance * (1.0 + f[3].abs()) || !error.is_finite()
        })
    }
}

/// The solvers of a model during one of its steps.
pub(super) struct Running<'a> {
    pub solvers: &'a mut [Solver],
    /// The step only learns that a solver has failed. This is why, unless it was given a piece that does not fit.
    pub failure: Option<Box<Failure>>,
}

impl Solvers for Running<'_> {
    fn buffers(&mut self, solver: usize) -> (&mut [u64], &[f64]) {
        let Solver { staged, samples, .. } = &mut self.solvers[solver];
        (staged, samples)
    }

    fn run(&mut self, solver: usize, link: &mut ZlLink, console: Option<&mut dyn Console>) -> bool {
        let (solver, effects) = (&mut self.solvers[solver], &mut Through(console));
        let mut run = || {
            if link.restarts != 0 && solver.simulation.hybrid.has_started() {
                (solver.simulation, solver.busy, solver.continues) =
                    (Simulation::inner(solver.table.model())?, false, false);
                solver.set_tolerance(solver.tolerance);
            }
            let fits = link.present == 0 || solver.receive(link, effects)?;
            link.present = (fits && solver.busy).into();
            if link.present != 0 {
                solver.answer(link, effects)?;
            }
            Ok(fits)
        };
        run().map_err(|failure| self.failure = Some(failure)).unwrap_or(false)
    }
}
