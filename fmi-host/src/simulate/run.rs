//! One instance on its way through a simulation: what Model Exchange and Co-Simulation share.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use zelus_fmi_standard::description::Causality;

use super::grid::{Grid, has_reached};
use super::input::Inputs;
use super::settings::Plan;
use super::{Statistics, co_simulation, model_exchange};
use crate::error::{Error, Kind, Result};
use crate::ffi::{self, Instance, Instantiation};
use crate::fmu::InterfaceType;
use crate::log::Logger;
use crate::text::Rounded;
use crate::value::Selection;

/// The most passes of one event iteration, and the most events or early returns in a row without progress in time.
const MAX_STANDSTILL: u32 = 10_000;

pub(crate) trait Observer {
    /// Takes a row. Where two have one time, they are the two sides of an event.
    fn row(&mut self, time: f64, instance: &dyn Instance) -> Result<()>;

    /// The rows of this time so far show the left side of an event.
    fn event_begins(&mut self, _time: f64) {}

    /// Called at every step; an error stops the run.
    fn pulse(&mut self, _time: f64) -> Result<()> {
        Ok(())
    }
}

/// What the host must remember, beside the FMU's state, to go on from some point.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Position {
    pub time: f64,
    pub next_event: Option<f64>,
    /// The FMU has asked to stop.
    pub finished: bool,
}

pub(crate) struct Run<'a> {
    pub plan: &'a Plan<'a>,
    pub instance: Box<dyn Instance + 'a>,
    pub position: Position,
    /// Whether an earlier state may be restored later.
    pub keeps_states: bool,
    pub statistics: Statistics,
    pub(super) inputs: Inputs<'a>,
    /// Whether all recorded variables may be read in an intermediate update.
    pub(super) records_updates: bool,
    standstill: (f64, u32),
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan<'a>, outputs: &Selection, log: &'a dyn Logger) -> Result<Self> {
        let inputs = Inputs::new(plan, log)?;
        let records_updates = outputs.channels.iter().all(|channel| channel.variable.intermediate_update);
        let recorded =
            outputs.channels.iter().filter(|_| records_updates).map(|channel| channel.variable.value_reference);
        let how = Instantiation {
            interface: plan.interface,
            capabilities: plan.capabilities,
            logging_on: plan.settings.logging_on,
            log_calls: plan.settings.log_calls,
            event_mode: plan.event_mode,
            early_return: plan.early_return,
            intermediate_variables: plan
                .settings
                .intermediate_update
                .then(|| inputs.intermediate_references().chain(recorded).collect()),
        };
        let instance = ffi::instantiate(plan.fmu, &how, log)?;
        let (position, statistics) = Default::default();
        Ok(Self {
            plan,
            instance,
            position,
            keeps_states: false,
            statistics,
            inputs,
            records_updates,
            standstill: (0.0, 0),
        })
    }

    fn has_event_mode(&self) -> bool {
        self.plan.interface == InterfaceType::ModelExchange || self.plan.event_mode
    }

    /// Sets the start values, and enters initialisation mode.
    pub fn begin_initialization(&mut self, grid: &Grid) -> Result<()> {
        let (plan, instance) = (self.plan, &*self.instance);
        self.position = Position { time: grid.start, ..Default::default() };
        if !plan.structural_values.channels.is_empty() {
            instance.configure(&|| plan.structural_values.set(instance))?;
        }
        // FMI 2.0 lets inputs be set only from initialisation mode on, and approximate values only before.
        let (inputs, others) = plan.start_values.split(|variable| variable.causality == Causality::Input)?;
        others.set(instance)?;
        let tolerance = (plan.settings.set_tolerance || plan.settings.tolerance.is_some()).then_some(plan.tolerance);
        instance.enter_initialization(tolerance, grid.start, plan.settings.set_stop_time.then_some(grid.stop))?;
        inputs.set(instance)?;
        self.inputs.set_all(instance, grid.start)
    }

    pub fn initialize(&mut self, grid: &Grid) -> Result<()> {
        let mut initialize = || {
            self.begin_initialization(grid)?;
            self.instance.exit_initialization()?;
            if self.has_event_mode() { self.settle() } else { Ok(()) }
        };
        initialize().map_err(|error| error.within("during initialisation"))
    }

    /// Goes on from a restored state. The FMU is asked for its next time event, which the state does not tell us.
    pub(super) fn resume(&mut self, time: f64) -> Result<()> {
        self.position.time = time;
        self.inputs.seek(time);
        if self.has_event_mode() {
            self.instance.enter_event_mode()?;
        }
        self.plan.start_values.set(&*self.instance)?;
        if self.has_event_mode() { self.settle() } else { Ok(()) }
    }

    /// Simulates up to each of those points of the grid, unless the FMU asks to stop before.
    pub fn advance(&mut self, grid: &Grid, points: RangeInclusive<u64>, observer: &mut dyn Observer) -> Result<()> {
        let result = match self.plan.interface {
            _ if self.position.finished => Ok(()),
            InterfaceType::ModelExchange => model_exchange::advance(self, grid, points, observer),
            InterfaceType::CoSimulation => co_simulation::advance(self, grid, points, observer),
        };
        result.map_err(|error| match error.kind {
            Kind::ClosedPipe | Kind::Usage => error,
            _ => error.within(format!("at t = {}", Rounded(self.position.time))),
        })
    }

    /// The next time event of the FMU or jump of an input, or infinity.
    pub(super) fn next_event(&self) -> f64 {
        self.position.next_event.unwrap_or(f64::INFINITY).min(self.inputs.next_jump())
    }

    /// Handles an event at the present time, and records its right side.
    pub(super) fn handle_event(&mut self, observer: &mut dyn Observer) -> Result<()> {
        self.statistics.events += 1;
        observer.event_begins(self.position.time);
        self.instance.enter_event_mode()?;
        self.inputs.set_all(&*self.instance, self.position.time)?;
        let announced = self.position.next_event;
        self.settle()?;
        // Some FMUs go on announcing a time event that they have had.
        self.position.next_event.take_if(|next| Some(*next) == announced && *next <= self.position.time);
        observer.row(self.position.time, &*self.instance)
    }

    /// Iterates in event mode until the FMU is at rest, and leaves that mode.
    pub fn settle(&mut self) -> Result<()> {
        for _ in 0..MAX_STANDSTILL {
            let discrete = self.instance.update_discrete_states()?;
            self.position.next_event = discrete.next_event.filter(|time| time.is_finite());
            self.position.finished = discrete.terminate;
            match self.plan.interface {
                _ if discrete.terminate => return Ok(()),
                _ if discrete.again => {}
                InterfaceType::ModelExchange => return self.instance.enter_continuous_time_mode(),
                InterfaceType::CoSimulation => return self.instance.enter_step_mode(),
            }
        }
        Err(Error::failure(format!("the event iteration has not settled after {MAX_STANDSTILL} passes")))
    }

    /// Moves the present to the end of a step, and fails if steps keep ending where they began.
    pub(super) fn arrive(&mut self, time: f64, observer: &mut dyn Observer) -> Result<()> {
        let (since, repeats) = self.standstill;
        self.standstill = if time >= since && has_reached(since, time) { (since, repeats + 1) } else { (time, 0) };
        self.position.time = time;
        self.statistics.steps += 1;
        if repeats >= MAX_STANDSTILL {
            return Err(Error::failure(format!("time has not advanced in {MAX_STANDSTILL} steps or events")));
        }
        observer.pulse(time)
    }
}
