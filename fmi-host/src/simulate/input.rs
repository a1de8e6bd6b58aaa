//! Input signals from a CSV file. Continuous ones are interpolated linearly and the others held; a repeated time is a jump.

use std::collections::HashSet;

use zelus_fmi_standard::description::{Causality, Type, Variability, Variable};

use super::grid::has_reached;
use super::settings::Plan;
use crate::error::{Error, Result};
use crate::ffi::Instance;
use crate::log::Logger;
use crate::sheet::{Sheet, split_indices};
use crate::text::{self, count, excerpt};
use crate::value::{Channel, Selection, Value};

/// Variables, and for each the values of all rows, one after the other.
struct Signals<'a> {
    selection: Selection<'a>,
    series: Vec<Vec<Value>>,
}

impl<'a> Signals<'a> {
    fn new(signals: impl IntoIterator<Item = (Channel<'a>, Vec<Value>)>) -> Result<Self> {
        let (channels, series) = signals.into_iter().unzip();
        Ok(Self { selection: Selection::new(channels)?, series })
    }

    fn row(&self, row: usize) -> impl Iterator<Item = &Value> {
        let channels = self.selection.channels.iter().zip(&self.series);
        channels.flat_map(move |(channel, series)| &series[row * channel.length..][..channel.length])
    }

    /// Sets the values that lie `weight` of the way from `row` to the next.
    fn set(&mut self, instance: &dyn Instance, row: usize, weight: f64) -> Result<()> {
        for (channel, series) in self.series.iter().enumerate() {
            let values = self.selection.values_mut(channel);
            let length = values.len();
            for (value, index) in values.iter_mut().zip(row * length..) {
                *value = match (&series[index], series.get(index + length)) {
                    (_, Some(next)) if weight >= 1.0 => next.clone(),
                    (&Value::Double(from), Some(&Value::Double(to))) if weight > 0.0 && from != to => {
                        Value::Double(from + weight * (to - from))
                    }
                    (held, _) => held.clone(),
                };
            }
        }
        self.selection.set(instance)
    }
}

/// The signals, and how far the simulation has come in them. Before the first row and after the last, its values hold.
pub(crate) struct Inputs<'a> {
    times: Vec<f64>,
    /// The times at which a value jumps.
    jumps: Vec<f64>,
    continuous: Signals<'a>,
    /// The continuous signals that may be set in an intermediate update.
    intermediate: Signals<'a>,
    discrete: Signals<'a>,
    /// How many rows lie at or before the present.
    passed: usize,
}

impl<'a> Inputs<'a> {
    pub fn new(plan: &Plan<'a>, log: &dyn Logger) -> Result<Self> {
        let (times, signals) = match &plan.settings.input_file {
            Some(path) => {
                let sheet = Sheet::read(path)?;
                let signals = read_signals(&sheet, plan, log)?;
                (sheet.times, signals)
            }
            None => Default::default(),
        };
        let is_continuous =
            |v: &Variable| v.ty.is_float() && v.effective_variability(plan.fmu.version()) == Variability::Continuous;
        let (continuous, discrete): (Vec<_>, Vec<_>) =
            signals.into_iter().partition(|(channel, _)| is_continuous(channel.variable));
        let intermediate = continuous
            .iter()
            .filter(|(channel, _)| plan.settings.intermediate_update && channel.variable.intermediate_update);
        let intermediate = Signals::new(intermediate.cloned())?;
        let (continuous, discrete) = (Signals::new(continuous)?, Signals::new(discrete)?);
        let changes = |signals: &Signals, row: usize| !signals.row(row).eq(signals.row(row - 1));
        let jumps_at =
            |&row: &usize| changes(&discrete, row) || (times[row] == times[row - 1] && changes(&continuous, row));
        let jumps = (1..times.len()).filter(jumps_at).map(|row| times[row]).collect();
        Ok(Self { times, jumps, continuous, intermediate, discrete, passed: 0 })
    }

    pub fn intermediate_references(&self) -> impl Iterator<Item = u32> {
        self.intermediate.selection.channels.iter().map(|channel| channel.variable.value_reference)
    }

    /// Moves to the right side of `time`.
    pub fn seek(&mut self, time: f64) {
        self.passed = self.times.partition_point(|&row| has_reached(time, row));
    }

    /// The first jump that [`Self::seek`] has not passed, or infinity.
    pub fn next_jump(&self) -> f64 {
        let Some(&next_row) = self.times.get(self.passed) else { return f64::INFINITY };
        self.jumps.get(self.jumps.partition_point(|&jump| jump < next_row)).copied().unwrap_or(f64::INFINITY)
    }

    /// The next jump or corner. A solver that stepped over it could miss a whole pulse.
    pub fn next_break(&self) -> f64 {
        match self.times.get(self.passed) {
            Some(&row) if !self.continuous.series.is_empty() => row,
            _ => self.next_jump(),
        }
    }

    /// The row before the stretch that follows `passed` rows, and how much of the stretch `time` has covered.
    fn place(&self, passed: usize, time: f64) -> (usize, f64) {
        match (passed.checked_sub(1), self.times.get(passed)) {
            (Some(row), Some(end)) => (row, (time - self.times[row]) / (end - self.times[row])),
            (row, _) => (row.unwrap_or(0), 0.0),
        }
    }

    /// Sets the continuous inputs, for a time up to [`Self::next_break`]; at a jump, to their left limit.
    pub fn set_continuous(&mut self, instance: &dyn Instance, time: f64) -> Result<()> {
        let (row, weight) = self.place(self.passed, time);
        self.continuous.set(instance, row, weight)
    }

    /// Moves to `time`, and sets all inputs.
    pub fn set_all(&mut self, instance: &dyn Instance, time: f64) -> Result<()> {
        if self.times.is_empty() {
            return Ok(());
        }
        self.seek(time);
        self.discrete.set(instance, self.passed.saturating_sub(1), 0.0)?;
        self.set_continuous(instance, time)
    }

    /// Sets the inputs of an intermediate update to their left limit at `time`.
    pub fn set_intermediate(&mut self, instance: &dyn Instance, time: f64) -> Result<()> {
        let (row, weight) =
            self.place(self.times.partition_point(|&row| !has_reached(row, time)).max(self.passed), time);
        self.intermediate.set(instance, row, weight)
    }

    /// Sets the slopes that the continuous inputs have just after the present.
    pub fn set_derivatives(&self, instance: &dyn Instance) -> Result<()> {
        let signals = &self.continuous;
        let references: Vec<_> =
            signals.selection.channels.iter().map(|channel| channel.variable.value_reference).collect();
        let mut slopes = vec![0.0; references.len()];
        if (1..self.times.len()).contains(&self.passed) {
            let numbers = |row| signals.row(row).filter_map(Value::number);
            let span = self.times[self.passed] - self.times[self.passed - 1];
            slopes = numbers(self.passed - 1).zip(numbers(self.passed)).map(|(from, to)| (to - from) / span).collect();
        }
        if references.is_empty() { Ok(()) } else { instance.set_input_derivatives(&references, &slopes) }
    }
}

/// The columns of inputs and tunable parameters. Others are left out, unless they look like a misspelt input.
fn read_signals<'a>(sheet: &Sheet, plan: &Plan<'a>, log: &dyn Logger) -> Result<Vec<(Channel<'a>, Vec<Value>)>> {
    let fmu = plan.fmu;
    let is_input = |variable: &Variable| match variable.causality {
        Causality::Input => variable.ty != Type::Clock,
        causality => causality == Causality::Parameter && variable.variability == Some(Variability::Tunable),
    };
    let (mut signals, mut ignored, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for (column, name) in sheet.columns() {
        let array = || {
            split_indices(name)
                .and_then(|(array, _)| Some((array, fmu.variable(array)?)))
                .filter(|(_, v)| !v.dimensions.is_empty())
        };
        let (variable, array) = match (fmu.variable(name), array()) {
            (None, Some((array, variable))) => (variable, Some(array)),
            (Some(variable), _) => (variable, None),
            (None, None) => {
                let inputs = fmu.description.variables.iter().filter(|variable| is_input(variable));
                match text::suggestion(name, inputs.flat_map(crate::fmu::names)) {
                    hint if hint.is_empty() => ignored.push(name),
                    hint => {
                        return Err(sheet.error_at(
                            sheet.header_line,
                            format!("the FMU has no variable `{}`{hint}", excerpt(name)),
                        ));
                    }
                }
                continue;
            }
        };
        if !is_input(variable) {
            ignored.push(name);
        } else if seen.insert(&variable.name) {
            let channel = plan.sizes.channel(fmu, &variable.name, variable)?;
            let series = match array {
                Some(array) => read_elements(sheet, &sheet.elements(array), &channel, plan)?,
                None => read_column(sheet, column, &channel, plan)?,
            };
            signals.push((channel, series));
        }
    }
    if signals.is_empty() && !ignored.is_empty() {
        return Err(
            sheet.error_at(sheet.header_line, format!("no column is an input of the FMU: {}", text::listing(ignored)))
        );
    } else if !ignored.is_empty() {
        log.warn(&format!("{}: left out, since they are not inputs: {}", sheet.origin, text::listing(ignored)));
    }
    if sheet.is_guessed && signals.iter().any(|(channel, _)| channel.variable.ty == Type::String) {
        log.warn(&format!("{} is not in UTF-8, so its texts are read as Windows-1252", sheet.origin));
    }
    Ok(signals)
}

fn read_column(sheet: &Sheet, column: usize, channel: &Channel, plan: &Plan) -> Result<Vec<Value>> {
    let mut series = Vec::new();
    for row in 0..sheet.times.len() {
        series.extend(
            Value::parse_all(sheet.cell(row, column), channel, plan.fmu, sheet.notation)
                .map_err(|cause| sheet.error(row, cause))?,
        );
    }
    Ok(series)
}

fn read_elements(sheet: &Sheet, columns: &[usize], channel: &Channel, plan: &Plan) -> Result<Vec<Value>> {
    if columns.len() != channel.length {
        let (wanted, given) = (count(channel.length, "element"), count(columns.len(), "column"));
        return Err(sheet.error_at(sheet.header_line, format!("`{}` has {wanted}, but {given}", excerpt(channel.name))));
    }
    let parse = |(row, column): (usize, usize)| -> Result<Value, Error> {
        let cell = sheet.cell(row, column);
        Value::parse(cell, channel.variable, plan.fmu, sheet.notation).map_err(|expected| {
            sheet.error(
                row,
                format!("`{}` is \"{}\", but must be {expected}", excerpt(sheet.name(column)), excerpt(cell)),
            )
        })
    };
    (0..sheet.times.len()).flat_map(|row| columns.iter().map(move |&column| (row, column))).map(parse).collect()
}
