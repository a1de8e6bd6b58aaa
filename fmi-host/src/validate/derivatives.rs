//! Directional and adjoint derivatives, and declared dependencies, against finite differences.
//!
//! Model Exchange is examined in continuous-time mode, some way into the run. Co-Simulation is examined in initialisation
//! mode, the only one in which it may be read right after a write.

use std::collections::HashSet;

use zelus_fmi_standard::description::{Causality, Initial, Type, Unknown, Variability, Variable};

use super::findings::Clause;
use super::probe::Bench;
use crate::error::Result;
use crate::ffi::{Instance, Partials};
use crate::fmu::{Fmu, InterfaceType};
use crate::text::{Rounded, excerpt};
use crate::value::{Selection, Value};

/// The most columns of the Jacobian that are examined. They are spread evenly.
const MAX_COLUMNS: usize = 40;

/// The function from the knowns to the unknowns, each a flat vector.
struct Function<'a> {
    instance: &'a dyn Instance,
    knowns: Selection<'a>,
    unknowns: Selection<'a>,
    /// How many elements at the front of the knowns are the state vector, which has a setter of its own.
    states: usize,
    /// The other knowns.
    others: Selection<'a>,
}

fn numbers(selection: &Selection) -> Vec<f64> {
    selection.cells().flatten().filter_map(Value::number).collect()
}

/// The variable of each element.
fn owners<'a>(selection: &Selection<'a>) -> Vec<&'a Variable> {
    selection.channels.iter().flat_map(|channel| std::iter::repeat_n(channel.variable, channel.length)).collect()
}

fn references(selection: &Selection) -> Vec<u32> {
    selection.channels.iter().map(|channel| channel.variable.value_reference).collect()
}

impl Function<'_> {
    fn at(&mut self, point: &[f64]) -> Result<Vec<f64>> {
        let (states, others) = point.split_at(self.states);
        if !states.is_empty() {
            self.instance.set_states(states)?;
        }
        let mut others = others.iter();
        for channel in 0..self.others.channels.len() {
            self.others
                .values_mut(channel)
                .iter_mut()
                .zip(&mut others)
                .for_each(|(value, &number)| *value = Value::Double(number));
        }
        self.others.set(self.instance)?;
        self.unknowns.get(self.instance).map(|()| numbers(&self.unknowns))
    }

    /// The range that each element of a column must lie in. It spans both one-sided differences, so a corner is no fault.
    fn column(&mut self, point: &[f64], centre: &[f64], column: usize, scale: f64) -> Result<Vec<(f64, f64)>> {
        let mut slope = |step: f64| -> Result<Vec<f64>> {
            let mut moved = point.to_vec();
            moved[column] += step;
            Ok(self.at(&moved)?.iter().zip(centre).map(|(moved, centre)| (moved - centre) / step).collect())
        };
        let (forward, backward) = (slope(1e-6 * scale)?, slope(-1e-6 * scale)?);
        self.at(point)?;
        let range = |((&a, &b), centre): ((&f64, &f64), &f64)| {
            let margin = 1e-3 * a.abs().max(b.abs()) + 1e-6 * (1.0 + centre.abs()) / scale;
            if margin.is_finite() && (a + b).is_finite() {
                (a.min(b) - margin, a.max(b) + margin)
            } else {
                (f64::NEG_INFINITY, f64::INFINITY)
            }
        };
        Ok(forward.iter().zip(&backward).zip(centre).map(range).collect())
    }

    /// The Jacobian times `seed`, or its transpose times `seed`.
    fn product(&self, adjoint: bool, seed: &[f64], length: usize) -> Result<Vec<f64>> {
        let mut result = vec![0.0; length];
        let partials = Partials { unknowns: &references(&self.unknowns), knowns: &references(&self.knowns), adjoint };
        self.instance.partials(&partials, seed, &mut result).map(|()| result)
    }
}

fn is_outside(value: f64, (low, high): (f64, f64)) -> bool {
    low.is_finite() && !(low..=high).contains(&value)
}

/// The knowns that are states, the other knowns, and the unknowns.
fn choose(fmu: &Fmu, is_running: bool) -> (Vec<&Variable>, Vec<&Variable>, Vec<(&Variable, &Unknown)>) {
    let is_smooth =
        |v: &Variable| v.ty == Type::Float64 && v.effective_variability(fmu.version()) == Variability::Continuous;
    let structure = &fmu.description.structure;
    let lists =
        if is_running { vec![&structure.derivatives, &structure.outputs] } else { vec![&structure.initial_unknowns] };
    // A state that is also an output is a known, and the standard defines no derivative of a known.
    let mut seen: HashSet<_> = fmu.states().filter(|_| is_running).map(|(state, _)| state.value_reference).collect();
    let unknowns =
        lists.into_iter().flatten().filter_map(|unknown| Some((fmu.referenced(unknown.reference)?, unknown)));
    let unknowns =
        unknowns.filter(|(variable, _)| is_smooth(variable) && seen.insert(variable.value_reference)).collect();
    let mut others: Vec<_> =
        fmu.description.variables.iter().filter(|v| v.causality == Causality::Input && is_smooth(v)).collect();
    let states = fmu.states().map(|(state, _)| state);
    if is_running {
        return (states.collect(), others, unknowns);
    }
    others.extend(states.filter(|state| is_smooth(state) && state.initial == Some(Initial::Exact)));
    (Vec::new(), others, unknowns)
}

pub(super) fn check(bench: &mut Bench) -> Result<()> {
    let (plan, fmu) = (bench.plan, bench.plan.fmu);
    let is_running = plan.interface == InterfaceType::ModelExchange;
    let (states, others, unknowns) = choose(fmu, is_running);
    if unknowns.is_empty() || states.len() + others.len() == 0 {
        bench.answer.is_void = true;
        return Ok(());
    }
    let mut run = if is_running { bench.under_way()?.0 } else { bench.instantiate()? };
    if !is_running {
        run.begin_initialization(&bench.grid)?;
    }
    let mut function = Function {
        instance: &*run.instance,
        knowns: plan.sizes.select(fmu, states.iter().chain(&others).copied())?,
        unknowns: plan.sizes.select(fmu, unknowns.iter().map(|(variable, _)| *variable))?,
        states: owners(&plan.sizes.select(fmu, states)?).len(),
        others: plan.sizes.select(fmu, others)?,
    };
    function.knowns.get(function.instance)?;
    let point = numbers(&function.knowns);
    let centre = function.at(&point)?;
    let (columns, rows) = (owners(&function.knowns), owners(&function.unknowns));
    let lengths = function.unknowns.channels.iter().map(|channel| channel.length);
    let entries: Vec<_> =
        unknowns.iter().zip(lengths).flat_map(|((_, entry), length)| std::iter::repeat_n(*entry, length)).collect();
    // Unequal weights, so that wrong entries of the adjoint do not cancel.
    let weights: Vec<_> = (0..rows.len()).map(|row| 1.0 + (row as f64 * 0.618).fract()).collect();
    let adjoint = plan
        .capabilities
        .provides_adjoint_derivatives
        .then(|| function.product(true, &weights, point.len()))
        .transpose()?;

    let mut faults = [None, None, None];
    for column in (0..point.len()).step_by(point.len().div_ceil(MAX_COLUMNS).max(1)) {
        let (known, value) = (columns[column], point[column]);
        let scale = value.abs().max(known.nominal.filter(|nominal| nominal.is_normal()).map_or(1.0, f64::abs));
        let bound = |text: &Option<String>| text.as_ref().and_then(|text| text.trim().parse::<f64>().ok());
        if !value.is_finite()
            || [bound(&known.min), bound(&known.max)].iter().flatten().any(|bound| (value - bound).abs() < 2e-6 * scale)
        {
            continue;
        }
        let ranges = function.column(&point, &centre, column, scale)?;
        let by = excerpt(&known.name);
        let middle = |(low, high): (f64, f64)| Rounded((low + high) / 2.0);
        if plan.capabilities.provides_directional_derivatives {
            // A seed other than 1 shows whether the seed is used at all.
            let seed: Vec<_> = (0..point.len()).map(|index| if index == column { 2.0 } else { 0.0 }).collect();
            let claimed = function.product(false, &seed, rows.len())?;
            if let Some(row) = (0..rows.len()).find(|&row| is_outside(claimed[row] / 2.0, ranges[row])) {
                let (of, claimed, found) = (excerpt(&rows[row].name), Rounded(claimed[row] / 2.0), middle(ranges[row]));
                faults[0].get_or_insert(format!("the directional derivative of `{of}` by `{by}` is {claimed:.6}, but finite differences give {found:.6}"));
            }
        }
        let sum = ranges
            .iter()
            .zip(&weights)
            .fold((0.0, 0.0), |sum, (range, weight)| (sum.0 + weight * range.0, sum.1 + weight * range.1));
        if let Some(claimed) =
            adjoint.as_ref().map(|adjoint| adjoint[column]).filter(|&claimed| is_outside(claimed, sum))
        {
            let (claimed, found) = (Rounded(claimed), middle(sum));
            faults[1].get_or_insert(format!(
                "the adjoint derivative by `{by}` is {claimed:.6}, but finite differences give {found:.6}"
            ));
        }
        let is_known = |&reference: &u32| {
            fmu.referenced(reference).is_some_and(|v| v.ty == known.ty && v.value_reference == known.value_reference)
        };
        let is_omitted =
            |row: usize| entries[row].dependencies.as_ref().is_some_and(|listed| !listed.iter().any(is_known));
        let is_itself = |row: usize| rows[row].value_reference == known.value_reference;
        if let Some(row) =
            (0..rows.len()).find(|&row| is_outside(0.0, ranges[row]) && !is_itself(row) && is_omitted(row))
        {
            faults[2].get_or_insert(format!(
                "`{}` changes with `{by}`, which its dependencies omit",
                excerpt(&rows[row].name)
            ));
        }
    }
    for (fault, clause) in faults.into_iter().zip([Clause::Derivatives, Clause::Derivatives, Clause::Structure]) {
        fault.into_iter().for_each(|message| bench.report(true, clause, message));
    }
    Ok(())
}
