//! Directional and adjoint derivatives, from the model's forward products.
//!
//! All tangents lie in one vector: those of the derivatives, of the results, of the states, of memory, and of time.
//! Before the first instant, the seeds are carried through it, which gives the derivatives of the initial unknowns.

use super::error::refuse;
use super::modes::*;
use super::{Error, Instance, Outcome, start, start_words};
use crate::abi::ZlModel;
use crate::foreign::{Fault, Machine, Place, Quantity, Reaction, Role, Type};
use crate::hybrid::Effects;
use crate::sparsity::{Lists, for_each_span, is_listable};

/// With no more knowns than this, an adjoint takes one product for each.
const FEW_KNOWNS: usize = 4;

/// Where each part of the vector of tangents begins. The derivatives come first.
#[derive(Clone, Copy)]
struct Layout {
    results: usize,
    states: usize,
    memory: usize,
    time: usize,
}

impl Layout {
    fn new(model: &ZlModel) -> Self {
        let states = model.state_count + model.result_words;
        let memory = states + model.state_count;
        Self { results: model.state_count, states, memory, time: memory + model.memory_words }
    }
}

/// The elements that a call names, as positions in the vector of tangents.
struct Selection {
    layout: Layout,
    unknowns: Vec<usize>,
    knowns: Vec<usize>,
    /// For each known, whether it is a parameter.
    parameters: Vec<bool>,
    /// Whether an unknown is a derivative, and whether one is a result.
    needs: [bool; 2],
}

/// Carries seeds across the steps of an instant.
struct Carrier<'a> {
    memory: &'a mut [f64],
    states: &'a mut [f64],
}

impl Effects for Carrier<'_> {
    fn before_step(&mut self, machine: &mut Machine, point: (&[u64], &[f64]), reaction: Reaction) -> Result<(), Fault> {
        machine.step_tangent(point, reaction, (self.memory, self.states))
    }
}

impl Instance {
    fn select(&self, unknowns: &[u32], knowns: &[u32]) -> Outcome<Selection> {
        let layout = Layout::new(self.unit.system.model());
        let mut selection =
            Selection { layout, unknowns: vec![], knowns: vec![], parameters: vec![], needs: [false; 2] };
        for &reference in unknowns {
            let (variable, first) = self.variable(reference, Some(Type::Float))?;
            let part = match variable.place() {
                Place::Derivatives => 0,
                Place::Results => layout.results,
                Place::States => layout.states,
                Place::Memory => layout.memory,
                Place::Indicators | Place::Time => refuse!("{} cannot be differentiated", variable.name(first)),
            };
            selection.needs[0] |= variable.place() == Place::Derivatives;
            selection.needs[1] |= variable.place() == Place::Results;
            selection.unknowns.extend((part + variable.offset + first..).take(variable.width as usize));
        }
        for &reference in knowns {
            let (variable, first) = self.variable(reference, Some(Type::Float))?;
            let at = match (self.start_word(variable), variable.state(), variable.role()) {
                (Some(word), ..) => layout.memory + word,
                (_, Some(state), _) => layout.states + state,
                _ if variable.place() == Place::Time => layout.time,
                (.., Role::Computed | Role::StatePort) => {
                    refuse!("{} is neither a state, an input nor a parameter", variable.name(first))
                }
                _ => layout.memory + variable.offset,
            };
            selection.knowns.extend((at + first..).take(variable.width as usize));
            let is_parameter = matches!(variable.role(), Role::FixedParameter | Role::TunableParameter);
            selection.parameters.resize(selection.knowns.len(), is_parameter);
        }
        Ok(selection)
    }

    /// Fills `self.tangents` from the seeds of some knowns, given by their position in the selection.
    fn product(&mut self, selection: &Selection, seeds: impl Iterator<Item = (usize, f64)> + Clone) -> Outcome {
        let Layout { states, memory, time, .. } = selection.layout;
        self.update_view()?;
        self.tangents.clear();
        self.tangents.resize(time + 1, 0.0);
        let placed = seeds.clone().map(|(known, seed)| (selection.knowns[known], seed));
        placed.clone().filter(|&(at, _)| at >= memory).for_each(|(at, seed)| self.tangents[at] += seed);
        let (state_seed, memory_seed) = self.tangents[states..time].split_at_mut(memory - states);
        if seeds.clone().any(|(known, _)| selection.parameters[known]) {
            let view = self.readings.view(&mut self.state.simulation.hybrid);
            let outcome = view.machine.parameters_tangent(&view.memory, memory_seed);
            outcome.map_err(|fault| Error::undefined(view.fault(fault)))?;
        }
        let actual = &self.state.simulation.hybrid;
        if !actual.has_started() {
            start_words(self.unit).for_each(|(word, state)| state_seed[state] = memory_seed[word]);
            let mut carrier = Carrier { memory: memory_seed, states: state_seed };
            start(self.unit, &mut actual.clone(), &mut carrier).map_err(Error::undefined)?;
        }
        placed.filter(|&(at, _)| at < memory).for_each(|(at, seed)| self.tangents[at] += seed);
        self.propagate(selection)
    }

    /// Computes the tangents of the derivatives and of the results, from those of the states and of memory.
    fn propagate(&mut self, selection: &Selection) -> Outcome {
        let Layout { results, states, memory, time } = selection.layout;
        let view = self.readings.view(&mut self.state.simulation.hybrid);
        let (out, seeds) = self.tangents[..time].split_at_mut(states);
        let (state_seed, memory_seed) = seeds.split_at(memory - states);
        let parts: [_; 2] = out.split_at_mut(results).into();
        for ((quantity, out), needed) in
            [Quantity::Derivatives, Quantity::Results].into_iter().zip(parts).zip(selection.needs)
        {
            if needed {
                let outcome =
                    view.machine.tangent(quantity, (&view.memory, &view.states), (memory_seed, state_seed), out);
                outcome.map_err(|fault| Error::undefined(view.fault(fault)))?;
            }
        }
        Ok(())
    }

    fn select_jacobian(&self, unknowns: (&[u32], usize), knowns: (&[u32], usize)) -> Outcome<Selection> {
        self.allow(INITIALIZATION | RUNNING | ENDED, INSTANTIATED)?;
        self.check_references(unknowns.0, Type::Float, unknowns.1)?;
        self.check_references(knowns.0, Type::Float, knowns.1)?;
        self.select(unknowns.0, knowns.0)
    }

    fn read_unknowns(&self, selection: &Selection, out: &mut [f64]) {
        out.iter_mut().zip(&selection.unknowns).for_each(|(out, &at)| *out = self.tangents[at]);
    }

    pub fn get_directional_derivative(
        &mut self,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        out: &mut [f64],
    ) -> Outcome {
        let selection = self.select_jacobian((unknowns, out.len()), (knowns, seed.len()))?;
        self.product(&selection, seed.iter().copied().enumerate())?;
        self.read_unknowns(&selection, out);
        Ok(())
    }

    /// The derivatives in time, along the solution and the inputs' own derivatives.
    pub(super) fn get_time_derivatives(&mut self, references: &[u32], out: &mut [f64]) -> Outcome {
        let selection = self.select(references, &[])?;
        let Layout { states, memory, time, .. } = selection.layout;
        self.compute(Quantity::Derivatives)?;
        self.tangents.clear();
        self.tangents.resize(time + 1, 0.0);
        self.tangents[states..memory].copy_from_slice(self.readings.vector(Quantity::Derivatives));
        self.state.inputs.slopes(self.hybrid().time).for_each(|(word, slope)| self.tangents[memory + word] = slope);
        self.propagate(&selection)?;
        self.read_unknowns(&selection, out);
        Ok(())
    }

    /// Knowns that no unknown reads together share one forward product.
    pub fn get_adjoint_derivative(
        &mut self,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        out: &mut [f64],
    ) -> Outcome {
        let selection = self.select_jacobian((unknowns, seed.len()), (knowns, out.len()))?;
        let mut weights = vec![0.0; selection.layout.time + 1];
        selection.unknowns.iter().zip(seed).for_each(|(&at, seed)| weights[at] += seed);
        let rows: Vec<_> = (0..weights.len()).filter(|&at| weights[at] != 0.0).map(|at| at as u32).collect();
        let readers = self.readers(&selection, &weights, &rows);
        let readers_of = |known: usize| match &readers {
            Some(readers) if !selection.parameters[known] => readers.get(selection.knowns[known]),
            _ => &rows,
        };
        let mut waiting: Vec<_> = (0..out.len()).collect();
        let (mut taken, mut group) = (vec![0; weights.len()], Vec::new());
        for colour in 1.. {
            group.clear();
            group.extend(waiting.extract_if(.., |&mut known| {
                let is_free = readers_of(known).iter().all(|&row| taken[row as usize] != colour);
                readers_of(known).iter().filter(|_| is_free).for_each(|&row| taken[row as usize] = colour);
                is_free
            }));
            if group.is_empty() {
                break;
            }
            self.product(&selection, group.iter().map(|&known| (known, 1.0)))?;
            for &known in &group {
                out[known] =
                    readers_of(known).iter().map(|&row| weights[row as usize] * self.tangents[row as usize]).sum();
            }
        }
        Ok(())
    }

    /// For each state and input, which of `rows` read it, unless that is not known or not worth knowing.
    fn readers(&self, selection: &Selection, weights: &[f64], rows: &[u32]) -> Option<Lists> {
        let Layout { results, states, time, .. } = selection.layout;
        let patterns = [(0, &self.unit.system.derivative_pattern), (results, &self.unit.result_pattern)];
        let is_worth = selection.knowns.len() > FEW_KNOWNS && patterns.iter().all(|(_, pattern)| is_listable(pattern));
        if !is_worth || !self.hybrid().has_started() {
            return None;
        }
        let mut pairs: Vec<_> = rows.iter().filter(|&&row| row as usize >= states).map(|&row| (row, row)).collect();
        let mut covered = vec![false; states];
        for (first, pattern) in patterns {
            for_each_span(pattern, time - states, |row, columns| {
                covered[first + row] = true;
                if weights[first + row] != 0.0 {
                    pairs.extend(columns.map(|column| ((states + column) as u32, (first + row) as u32)));
                }
            });
        }
        let is_known = |&row: &u32| !(results..states).contains(&(row as usize)) || covered[row as usize];
        rows.iter().all(is_known).then(|| Lists::new(time + 1, pairs))
    }
}
