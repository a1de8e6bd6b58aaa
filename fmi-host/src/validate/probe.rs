//! Runs an FMU to see whether it does what it declares. This part runs in a child process.
//!
//! Each probe simulates the start of the default experiment, and compares runs that must be equal.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use zelus_fmi_standard::description::{Causality, Type, Version};
use zelus_fmi_standard::{fmi2, fmi3};

use super::derivatives;
use super::findings::{Clause, Finding};
use super::trace::Trace;
use crate::error::Result;
use crate::ffi::{Instance, Library};
use crate::fmu::{Fmu, InterfaceType};
use crate::log::{Log, LogMessage, Logger, Status};
use crate::sheet::Notation;
use crate::simulate::{Grid, Observer, Plan, Position, Run, Settings, default_outputs};
use crate::text::{self, excerpt};
use crate::value::{Selection, Value, parse_hex};

const MAX_STEPS: f64 = 100.0;
const MAX_WATCHED: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Check {
    Exports,
    Run,
    EventMode,
    Reset,
    Instances,
    State,
    Serialization,
    Deserialization,
    Derivatives,
}

impl Check {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exports => "exported symbols",
            Self::Run => "simulation",
            Self::EventMode => "event mode",
            Self::Reset => "reset",
            Self::Instances => "two instances",
            Self::State => "state round trip",
            Self::Serialization => "serialisation",
            Self::Deserialization => "serialisation across processes",
            Self::Derivatives => "derivatives",
        }
    }

    pub fn clause(self, interface: InterfaceType) -> Clause {
        match (self, interface) {
            (Self::Exports, _) => Clause::Exports,
            (Self::Run | Self::EventMode, InterfaceType::ModelExchange) => Clause::ModelExchange,
            (Self::Run | Self::EventMode, InterfaceType::CoSimulation) => Clause::CoSimulation,
            (Self::Reset, _) => Clause::Reset,
            (Self::Instances, _) => Clause::Instances,
            (Self::State | Self::Serialization | Self::Deserialization, _) => Clause::State,
            (Self::Derivatives, _) => Clause::Derivatives,
        }
    }
}

/// A serialised state, and how the run went on from it.
#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    hex: String,
    point: u64,
    position: Position,
    sequel: Trace,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Probe {
    pub(super) folder: PathBuf,
    pub(super) interface: InterfaceType,
    pub(super) check: Check,
    pub(super) saved: Option<Saved>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub(super) findings: Vec<Finding>,
    pub(super) saved: Option<Saved>,
    /// A call failed, or the process ended.
    pub(super) is_cut_short: bool,
    /// The FMU offered nothing to check.
    pub(super) is_void: bool,
}

impl Answer {
    pub(super) fn failure(clause: Clause, message: String) -> Self {
        Self { findings: vec![Finding { is_error: true, clause, message }], is_cut_short: true, ..Default::default() }
    }
}

impl Probe {
    pub fn run(&self) -> Answer {
        let mut complaint = None;
        let log = Log::new(Box::new(|message: &LogMessage| {
            if message.status >= Status::Discard {
                complaint = Some(text::printable(message.text));
            }
        }));
        let answer = self.examine(&log);
        drop(log);
        answer.unwrap_or_else(|error| {
            let message = complaint.map_or(error.to_string(), |complaint| format!("{error}: {complaint}"));
            Answer::failure(self.check.clause(self.interface), message)
        })
    }

    fn examine(&self, log: &dyn Logger) -> Result<Answer> {
        let fmu = Fmu::open(&self.folder)?;
        let settings = Settings {
            interface: Some(self.interface),
            prefer_events: self.check == Check::EventMode,
            ..Default::default()
        };
        let plan = Plan::new(&fmu, &settings)?;
        let states = fmu.states().map(|(state, _)| state).filter(|_| self.interface == InterfaceType::ModelExchange);
        let watched = plan.sizes.select(&fmu, default_outputs(&fmu).into_iter().chain(states).take(MAX_WATCHED))?;
        let clause = self.check.clause(self.interface);
        let mut bench = Bench { plan: &plan, log, grid: short_grid(&plan), watched, clause, answer: Answer::default() };
        match (self.check, &self.saved) {
            (Check::Exports, _) => bench.exports(),
            (Check::Run | Check::EventMode, _) => bench.simulation(),
            (Check::Reset, _) => bench.reset(),
            (Check::Instances, _) => bench.instances(),
            (Check::State, _) => bench.state(),
            (Check::Derivatives, _) => derivatives::check(&mut bench),
            (_, None) => bench.serialization(),
            (_, Some(saved)) => bench.deserialization(saved),
        }?;
        Ok(bench.answer)
    }
}

/// The first steps of the default experiment. They are kept short, since an FMU may take many steps inside each.
fn short_grid(plan: &Plan) -> Grid {
    let grid = plan.grid(None).unwrap_or(Grid::new(0.0, 1.0, 0.01, true));
    let has_step =
        plan.fmu.description.default_experiment.as_ref().is_some_and(|experiment| experiment.step_size.is_some());
    let longest = plan.capabilities.fixed_internal_step_size.filter(|&step| step > 0.0).map_or(1.0, |step| 10.0 * step);
    let interval = if has_step { grid.interval } else { grid.interval.min(longest) };
    Grid::new(
        grid.start,
        grid.stop.clamp(grid.start + 2.0 * interval, grid.start + MAX_STEPS * interval),
        interval,
        true,
    )
}

struct Unobserved;

impl Observer for Unobserved {
    fn row(&mut self, _: f64, _: &dyn Instance) -> Result<()> {
        Ok(())
    }
}

pub(super) struct Bench<'a> {
    pub plan: &'a Plan<'a>,
    log: &'a dyn Logger,
    pub grid: Grid,
    watched: Selection<'a>,
    clause: Clause,
    pub answer: Answer,
}

impl<'a> Bench<'a> {
    pub fn report(&mut self, is_error: bool, clause: Clause, message: String) {
        self.answer.findings.push(Finding { is_error, clause, message });
    }

    pub fn instantiate(&self) -> Result<Run<'a>> {
        let mut run = Run::new(self.plan, &self.watched, self.log)?;
        run.keeps_states = self.clause == Clause::State;
        Ok(run)
    }

    pub fn start(&self) -> Result<Run<'a>> {
        let mut run = self.instantiate()?;
        run.initialize(&self.grid).map(|()| run)
    }

    /// Goes to one point. The host's solver starts afresh each time, so all that a run remembers is in the FMU.
    fn step(&mut self, run: &mut Run, point: u64, trace: &mut Trace) -> Result<()> {
        if !run.position.finished {
            run.advance(&self.grid, point..=point, &mut Unobserved)?;
            self.watched.get(&*run.instance)?;
            trace.record(run.position.time, &self.watched);
        }
        Ok(())
    }

    pub fn trace(&mut self, run: &mut Run, points: RangeInclusive<u64>) -> Result<Trace> {
        let mut trace = Trace::default();
        points.into_iter().try_for_each(|point| self.step(run, point, &mut trace)).map(|()| trace)
    }

    fn whole_trace(&mut self, run: &mut Run) -> Result<Trace> {
        self.trace(run, 0..=self.grid.steps)
    }

    /// Reports a difference, and says whether there is none.
    fn expect_same(&mut self, when: &str, trace: &Trace, expected: &Trace) -> bool {
        let Some(difference) = trace.difference(expected, &self.watched) else { return true };
        self.report(!difference.is_small, self.clause, format!("{when}, {}", difference.description));
        false
    }

    fn exports(&mut self) -> Result<()> {
        let fmu = self.plan.fmu;
        let library = Library::of(fmu, self.plan.capabilities)?;
        let required = match (fmu.version(), self.plan.interface) {
            (Version::Fmi2, InterfaceType::ModelExchange) => {
                [fmi2::COMMON_FUNCTIONS, fmi2::MODEL_EXCHANGE_FUNCTIONS].concat()
            }
            (Version::Fmi2, InterfaceType::CoSimulation) => {
                [fmi2::COMMON_FUNCTIONS, fmi2::CO_SIMULATION_FUNCTIONS].concat()
            }
            (Version::Fmi3, _) => fmi3::FUNCTIONS.to_vec(),
        };
        let missing: Vec<_> = required.into_iter().filter(|name| !library.exports(name)).collect();
        if !missing.is_empty() {
            self.report(true, Clause::Exports, format!("the library does not export {}", text::listing(missing)));
        }
        if let Some(version) = library.version(fmu).filter(|version| !version.starts_with(&fmu.version().as_str()[..2]))
        {
            self.report(
                true,
                Clause::VersionNumber,
                format!("the library gives its FMI version as \"{}\"", excerpt(&version)),
            );
        }
        Ok(())
    }

    fn simulation(&mut self) -> Result<()> {
        let mut run = self.start()?;
        let declared = self.plan.sizes.vector_lengths(self.plan.fmu);
        if self.plan.interface == InterfaceType::ModelExchange {
            // The binary may be asked only before it is initialised, or in event mode.
            run.instance.enter_event_mode()?;
            if let Some(actual) = run.instance.vector_lengths()?.filter(|&actual| actual != declared) {
                let message =
                    format!("the numbers of states and event indicators are {actual:?}, but {declared:?} are declared");
                self.answer = Answer::failure(Clause::Structure, message);
                return Ok(());
            }
            run.settle()?;
        }
        if !self.plan.event_mode {
            self.start_values(&*run.instance)?;
        }
        self.whole_trace(&mut run)?;
        run.instance.terminate()
    }

    fn parameters(&self) -> Result<Selection<'a>> {
        let variables = self.plan.fmu.description.variables.iter();
        let parameters =
            variables.filter(|v| v.causality == Causality::Parameter && v.ty != Type::Binary && v.clocks.is_empty());
        self.plan.sizes.select(self.plan.fmu, parameters.take(MAX_WATCHED))
    }

    fn start_values(&mut self, instance: &dyn Instance) -> Result<()> {
        let mut parameters = self.parameters()?;
        parameters.get(instance)?;
        for (channel, values) in parameters.channels.iter().zip(parameters.cells()) {
            let texts = channel.variable.start_values().unwrap_or_default();
            let differs = |(text, value): &(&&str, &Value)| match (Notation::Point.number(text), value.number()) {
                (Some(declared), Some(actual)) => (declared - actual).abs() > 1e-5 * declared.abs(),
                _ => channel.variable.ty == Type::String && **text != value.to_string(),
            };
            if let Some((text, value)) = texts.iter().cycle().zip(values).find(differs) {
                let (name, text, value) = (excerpt(channel.name), excerpt(text), excerpt(&value.to_string()));
                self.report(
                    true,
                    Clause::TypeAttributes,
                    format!("`{name}` is {value}, but its declared start value is {text}"),
                );
            }
        }
        Ok(())
    }

    fn trace_after_reset(&mut self, run: &mut Run, last: u64) -> Result<Trace> {
        run.instance.terminate()?;
        run.instance.reset()?;
        run.initialize(&self.grid)?;
        self.trace(run, 0..=last)
    }

    fn reset(&mut self) -> Result<()> {
        let mut run = self.start()?;
        let (mut defaults, mut now) = (self.parameters()?, self.parameters()?);
        defaults.get(&*run.instance)?;
        let mut first = self.whole_trace(&mut run)?;
        let mut last = self.grid.steps;
        // Once an FMU has asked to stop, an importer usually frees it. So a fault here is only a warning, and the check
        // proper uses a run that ends sooner.
        if run.position.finished {
            if let Some(difference) = self.trace_after_reset(&mut run, last)?.difference(&first, &self.watched) {
                let message = format!("after a reset that follows its own request to stop, {}", difference.description);
                self.report(false, Clause::Reset, message);
            }
            drop(run);
            (run, last) = (self.start()?, (first.len() as u64).saturating_sub(2));
            first = self.trace(&mut run, 0..=last)?;
        }
        let second = self.trace_after_reset(&mut run, last)?;
        if !self.expect_same("after a reset", &second, &first) {
            return Ok(());
        }
        // A reset must also forget the parameters that were set. The FMU may refuse our values: a reset is legal then too.
        run.instance.reset()?;
        let (mut changed, _) = defaults.split(|variable| variable.ty == Type::Float64)?;
        for channel in 0..changed.channels.len() {
            changed
                .values_mut(channel)
                .iter_mut()
                .for_each(|value| *value = Value::Double(0.999 * value.number().unwrap_or(0.0)));
        }
        _ = changed.set(&*run.instance);
        run.instance.reset()?;
        run.initialize(&self.grid)?;
        now.get(&*run.instance)?;
        let text = |values: &[Value]| values.iter().map(Value::to_string).collect::<Vec<_>>();
        if let Some(kept) =
            (0..now.channels.len()).find(|&channel| text(now.values(channel)) != text(defaults.values(channel)))
        {
            self.report(
                true,
                Clause::Reset,
                format!("after a reset, `{}` keeps the value that was set before", excerpt(now.channels[kept].name)),
            );
        }
        Ok(())
    }

    /// The second instance starts when the first is halfway, and then they take turns.
    fn instances(&mut self) -> Result<()> {
        let (steps, half) = (self.grid.steps, self.grid.steps / 2);
        let alone = self.whole_trace(&mut self.start()?)?;
        let mut first = self.start()?;
        let (mut first_trace, mut second_trace) = (self.trace(&mut first, 0..=half)?, Trace::default());
        let mut second = self.start()?;
        for point in 0..=steps {
            self.step(&mut second, point, &mut second_trace)?;
            if half + 1 + point <= steps {
                self.step(&mut first, half + 1 + point, &mut first_trace)?;
            }
        }
        _ = self.expect_same("beside a second instance", &first_trace, &alone)
            && self.expect_same("beside an older instance", &second_trace, &alone);
        Ok(())
    }

    /// A run at a third of the grid, or at its start if the FMU stops before, and that point.
    pub fn under_way(&mut self) -> Result<(Run<'a>, u64)> {
        let (mut run, point) = (self.start()?, self.grid.steps / 3);
        self.trace(&mut run, 1..=point)?;
        if run.position.finished {
            drop(run);
            return Ok((self.start()?, 0));
        }
        Ok((run, point))
    }

    fn state(&mut self) -> Result<()> {
        let (mut run, point) = self.under_way()?;
        let (state, position) = (run.instance.save()?, run.position);
        let sequel = self.trace(&mut run, point..=self.grid.steps)?;
        for when in ["after the state is restored", "after the state is restored a second time"] {
            run.instance.restore(&state)?;
            run.position = position;
            let again = self.trace(&mut run, point..=self.grid.steps)?;
            if !self.expect_same(when, &again, &sequel) {
                break;
            }
        }
        run.instance.release(state)
    }

    fn serialization(&mut self) -> Result<()> {
        let (mut run, point) = self.under_way()?;
        let state = run.instance.save()?;
        let hex = Value::Bytes(run.instance.serialize(&state)?).to_string();
        run.instance.release(state)?;
        let saved =
            Saved { hex, point, position: run.position, sequel: self.trace(&mut run, point..=self.grid.steps)? };
        if self.go_on_from(&mut run, &saved)? {
            self.answer.saved = Some(saved);
        }
        Ok(())
    }

    fn deserialization(&mut self, saved: &Saved) -> Result<()> {
        self.go_on_from(&mut self.start()?, saved).map(drop)
    }

    fn go_on_from(&mut self, run: &mut Run, saved: &Saved) -> Result<bool> {
        let state = run.instance.deserialize(&parse_hex(&saved.hex).unwrap_or_default())?;
        run.instance.restore(&state)?;
        run.instance.release(state)?;
        run.position = saved.position;
        let again = self.trace(run, saved.point..=self.grid.steps)?;
        Ok(self.expect_same("after the state is deserialised", &again, &saved.sequel))
    }
}
