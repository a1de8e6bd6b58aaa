//! What the user asks of a simulation, and the plan that it becomes for one FMU.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use zelus_fmi_standard::description::{Causality, Initial, Interface, Type, Variability, Variable, Version};

use super::grid::Grid;
use crate::error::{Error, Kind, Result};
use crate::fmu::{Fmu, InterfaceType};
use crate::sheet::Notation;
use crate::text::{self, Rounded, excerpt};
use crate::value::{Selection, Sizes, Value};

/// The integrator for Model Exchange.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Solver {
    /// Moves among the next four as the solution asks.
    #[default]
    Auto,
    Ode23,
    Ode45,
    Ode853,
    Stiff,
    /// Fixed steps. An event is handled at the end of the step in which it occurs.
    Euler,
    /// SUNDIALS 6 or 7, loaded at run time.
    Cvode,
}

/// How to simulate. What is `None` comes from the FMU's default experiment. Fields will be added, so end a literal with
/// `..Default::default()`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Settings {
    /// By default Co-Simulation, if the FMU has it and no solver is named.
    pub interface: Option<InterfaceType>,
    pub solver: Option<Solver>,
    /// The folder of the SUNDIALS libraries, if the system does not find them.
    pub sundials: Option<PathBuf>,
    pub start_time: Option<f64>,
    pub stop_time: Option<f64>,
    /// Tells the FMU the stop time.
    pub set_stop_time: bool,
    /// For the solver, and for the FMU.
    pub tolerance: Option<f64>,
    /// Tells the FMU the tolerance even if it is the default one.
    pub set_tolerance: bool,
    /// The distance between rows, and the communication step.
    pub output_interval: Option<f64>,
    /// The step of the Euler solver; by default the output interval.
    pub fixed_step_size: Option<f64>,
    /// Names and values. The elements of an array are separated by spaces.
    pub start_values: Vec<(String, String)>,
    /// The variables to record; if empty, the outputs.
    pub output_variables: Vec<String>,
    /// Gives each element of an array a column, `a[1]` or `m[2,3]`, instead of one cell for all.
    pub split_arrays: bool,
    /// Writes one row for each time: of the two sides of an event, the later.
    pub settled_rows_only: bool,
    pub input_file: Option<PathBuf>,
    pub event_mode_used: bool,
    pub early_return_allowed: bool,
    /// Uses event mode and early return where the FMU has them.
    pub prefer_events: bool,
    pub intermediate_update: bool,
    pub set_input_derivatives: bool,
    pub logging_on: bool,
    pub log_calls: bool,
    /// A serialised state to go on from, in place of the initialisation.
    pub initial_state_file: Option<PathBuf>,
    pub final_state_file: Option<PathBuf>,
}

/// Settings that have been checked against an FMU.
pub(crate) struct Plan<'a> {
    pub fmu: &'a Fmu,
    pub settings: &'a Settings,
    pub interface: InterfaceType,
    pub capabilities: &'a Interface,
    pub event_mode: bool,
    pub early_return: bool,
    pub tolerance: f64,
    pub sizes: Sizes,
    pub structural_values: Selection<'a>,
    pub start_values: Selection<'a>,
}

impl<'a> Plan<'a> {
    pub fn new(fmu: &'a Fmu, settings: &'a Settings) -> Result<Self> {
        let (interface, capabilities) = choose_interface(fmu, settings)?;
        check_numbers(settings)?;
        check_capabilities(fmu.version(), settings, interface, capabilities)?;
        let prefer_events = settings.prefer_events && capabilities.has_event_mode;
        let declared = fmu.description.default_experiment.as_ref().and_then(|experiment| experiment.tolerance);
        let mut sizes = Sizes::default();
        let structural_values = start_values(fmu, settings, &sizes, true)?;
        for (channel, values) in structural_values.channels.iter().zip(structural_values.cells()) {
            if let [Value::Integer(size)] = values {
                sizes.changed.insert(channel.variable.value_reference, *size as u64);
            }
        }
        Ok(Self {
            fmu,
            settings,
            interface,
            capabilities,
            event_mode: settings.event_mode_used || prefer_events,
            early_return: settings.early_return_allowed || prefer_events,
            tolerance: settings.tolerance.or(declared.filter(|&tolerance| tolerance > 0.0)).unwrap_or(1e-6),
            start_values: start_values(fmu, settings, &sizes, false)?,
            structural_values,
            sizes,
        })
    }

    pub fn has_fixed_steps(&self) -> bool {
        self.interface == InterfaceType::CoSimulation && !self.capabilities.can_handle_variable_communication_step_size
    }

    /// The times of the rows. `resumed_at` is the time of a restored state.
    pub fn grid(&self, resumed_at: Option<f64>) -> Result<Grid> {
        let experiment = self.fmu.description.default_experiment.clone().unwrap_or_default();
        let finite = |time: &f64| time.is_finite();
        let positive = |step: &f64| *step > 0.0 && step.is_finite();
        let start = self.settings.start_time.or(resumed_at).or(experiment.start_time.filter(finite)).unwrap_or(0.0);
        let stop = self.settings.stop_time.or(experiment.stop_time.filter(finite)).unwrap_or(start + 1.0);
        if stop < start {
            return Err(Error::usage(format!(
                "the stop time {} lies before the start time {}",
                Rounded(stop),
                Rounded(start)
            )));
        }
        let interval = self.settings.output_interval.or(experiment.step_size.filter(positive)).unwrap_or_else(|| {
            let interval = if stop > start { (stop - start) / 500.0 } else { 1.0 };
            let internal = self.capabilities.fixed_internal_step_size.filter(positive);
            text::round(internal.map_or(interval, |step| step * (interval / step - 1e-9).ceil().max(1.0)), 15)
        });
        if !(stop - start).is_finite() || interval < 1e-14 * start.abs().max(stop.abs()) {
            return Err(Error::usage(format!(
                "the output interval {} is below the resolution of time",
                Rounded(interval)
            )));
        }
        Ok(Grid::new(start, stop, interval, self.has_fixed_steps()))
    }

    /// The variables to record.
    pub fn outputs(&self) -> Result<Selection<'a>> {
        let fmu = self.fmu;
        if self.settings.output_variables.is_empty() {
            return self.sizes.select(fmu, default_outputs(fmu));
        }
        let channel = |name: &'a String| match fmu.find(name, |_| true)? {
            variable if variable.ty == Type::Clock => {
                Err(Error::usage(format!("`{}` is a clock, which cannot be recorded", excerpt(name))))
            }
            variable => self.sizes.channel(fmu, name, variable),
        };
        Selection::new(self.settings.output_variables.iter().map(channel).collect::<Result<_>>()?)
    }
}

/// The outputs; or the states, if there is no output.
pub(crate) fn default_outputs(fmu: &Fmu) -> Vec<&Variable> {
    let variables = fmu.description.variables.iter();
    let outputs: Vec<_> =
        variables.filter(|v| v.causality == Causality::Output && v.ty != Type::Clock && v.clocks.is_empty()).collect();
    if outputs.is_empty() { fmu.states().map(|(state, _)| state).collect() } else { outputs }
}

fn choose_interface<'a>(fmu: &'a Fmu, settings: &Settings) -> Result<(InterfaceType, &'a Interface)> {
    let Some((preferred, capabilities)) = fmu.interfaces().next() else {
        return Err(Error::new(Kind::Unsupported, "the FMU has neither Model Exchange nor Co-Simulation"));
    };
    match settings.interface.or(settings.solver.map(|_| InterfaceType::ModelExchange)) {
        None => Ok((preferred, capabilities)),
        Some(wanted) => match fmu.interface(wanted) {
            Some(capabilities) => Ok((wanted, capabilities)),
            None if settings.interface.is_none() => Ok((preferred, capabilities)),
            None => Err(Error::usage(format!("the FMU has no {wanted}, only {preferred}"))),
        },
    }
}

fn check_numbers(settings: &Settings) -> Result<()> {
    let times = [("start time", settings.start_time), ("stop time", settings.stop_time)];
    if let Some((name, _)) = times.iter().find(|(_, time)| time.is_some_and(|time| !time.is_finite())) {
        return Err(Error::usage(format!("the {name} must be a finite number")));
    }
    let sizes = [
        ("tolerance", settings.tolerance),
        ("output interval", settings.output_interval),
        ("fixed step size", settings.fixed_step_size),
    ];
    match sizes.iter().find(|(_, size)| size.is_some_and(|size| !(size > 0.0 && size.is_finite()))) {
        Some((name, _)) => Err(Error::usage(format!("the {name} must be a positive number"))),
        None => Ok(()),
    }
}

fn check_capabilities(version: Version, settings: &Settings, interface: InterfaceType, has: &Interface) -> Result<()> {
    let uses_state_file = settings.initial_state_file.is_some() || settings.final_state_file.is_some();
    let needs = [
        (settings.event_mode_used, has.has_event_mode, "event mode"),
        (
            settings.early_return_allowed,
            version == Version::Fmi3 && interface == InterfaceType::CoSimulation,
            "early return",
        ),
        (settings.intermediate_update, has.provides_intermediate_update, "intermediate update"),
        (settings.set_input_derivatives, has.can_interpolate_inputs, "input derivatives"),
        (uses_state_file, has.can_get_and_set_state && has.can_serialize_state, "serialised states"),
    ];
    match needs.iter().find(|(wanted, present, _)| *wanted && !present) {
        Some((_, _, name)) => {
            Err(Error::usage(format!("this FMU's {interface} (FMI {version}) does not offer {name}")))
        }
        None => Ok(()),
    }
}

/// The start values of the structural parameters, or those of the other variables.
fn start_values<'a>(fmu: &'a Fmu, settings: &'a Settings, sizes: &Sizes, structural: bool) -> Result<Selection<'a>> {
    let is_settable = |variable: &Variable| {
        let has_start = matches!(variable.effective_initial(fmu.version()), Some(Initial::Exact | Initial::Approx));
        (has_start || variable.causality == Causality::Input) && variable.variability != Some(Variability::Constant)
    };
    let mut pairs = Vec::new();
    for (name, text) in &settings.start_values {
        let variable = fmu.find(name, is_settable)?;
        if !is_settable(variable) {
            return Err(Error::usage(format!(
                "`{}` takes no start value: it is a constant, or the FMU computes it",
                excerpt(name)
            )));
        } else if structural == (variable.causality == Causality::StructuralParameter) {
            let channel = sizes.channel(fmu, name, variable)?;
            pairs.push((channel, Value::parse_all(text, &channel, fmu, Notation::Point).map_err(Error::usage)?));
        }
    }
    Selection::with_values(pairs)
}
