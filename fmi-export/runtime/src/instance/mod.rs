//! One instance of an FMU, in terms that FMI 2.0 and 3.0 share.
//!
//! A call that is refused changes nothing, and leaves the instance usable. A failure of the simulation leaves it in
//! [`Mode::Failed`], until it is reset or given a saved state.

mod co_simulation;
mod derivatives;
mod error;
mod intermediate;
mod log;
mod model_exchange;
mod modes;
mod readings;
mod snapshot;
mod variables;

use zelus_solver::Method;

pub use error::{Error, Outcome, Status};
pub use intermediate::{Update, step_with_updates};
pub use log::{Log, Sink};
pub use snapshot::Snapshot;
pub use variables::{Scalar, Truth};

use self::error::refuse;
use self::log::{Lines, Output};
use self::modes::*;
use self::readings::Readings;
use crate::foreign::{Place, Role};
use crate::hybrid::{Accumulation, Effects, Failure, Hybrid, Polynomials, Rules, Settings, Shadow, Simulation};
use crate::persist::{persistent, persistent_choice};
use crate::unit::{ZL_SOLVER_ODE23, ZL_SOLVER_ODE45, ZL_SOLVER_STIFF, ZlUnit};

const DEFAULT_TOLERANCE: f64 = 1e-6;
/// Rounding would keep any step from meeting a tighter one.
const TIGHTEST_TOLERANCE: f64 = 1e-14;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interface {
    #[default]
    ModelExchange,
    CoSimulation,
}

persistent_choice!(Interface: ModelExchange, CoSimulation);

/// What the importer says at instantiation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub interface: Interface,
    pub event_mode_used: bool,
    pub early_return_allowed: bool,
}

/// The answers of an update of the discrete states.
pub struct EventInfo {
    pub terminates: bool,
    pub states_changed: bool,
    pub next_time: Option<f64>,
}

/// All that is needed to go on, and so all that is saved.
struct State {
    mode: Mode,
    /// The importer's time. In Co-Simulation, that of the model can differ from it by rounding.
    time: f64,
    stop_time: f64,
    tolerance: f64,
    experiment_is_set: bool,
    /// Whether a variable was set since the latest step, which makes it illegal to get one.
    set_since_step: bool,
    simulation: Simulation,
    inputs: Polynomials,
    /// Only in Model Exchange.
    accumulation: Option<Accumulation>,
    /// Only in Model Exchange, for a model with assertions.
    shadow: Option<Shadow>,
    lines: Lines,
}

persistent!(State {
    saved: mode, time, stop_time, tolerance, experiment_is_set, set_since_step, simulation, inputs, accumulation, shadow, lines;
    valid: State::is_valid;
});

impl State {
    fn new(unit: &'static ZlUnit, interface: Interface) -> Result<Self, Box<Failure>> {
        let model = unit.system.model();
        let keeps_left_results =
            unit.variables().iter().any(|port| port.role() == Role::StatePort && port.place() == Place::Results);
        let mut hybrid = Hybrid::new(model, Rules { dzero: unit.dzero != 0, keeps_left_results })?;
        let tolerance = if unit.tolerance > 0.0 { unit.tolerance.max(TIGHTEST_TOLERANCE) } else { DEFAULT_TOLERANCE };
        hybrid.set_tolerance(tolerance);
        let exchange = interface == Interface::ModelExchange;
        let needs_shadow = exchange && hybrid.has_assertions();
        Ok(Self {
            mode: Mode::Instantiated,
            time: 0.0,
            stop_time: f64::INFINITY,
            tolerance,
            experiment_is_set: false,
            set_since_step: false,
            shadow: needs_shadow
                .then(|| with_settings(unit, tolerance, |settings| Shadow::new(&hybrid, &unit.system, settings))),
            simulation: if exchange {
                Simulation::without_integrator(hybrid)
            } else {
                with_settings(unit, tolerance, |settings| Simulation::new(hybrid, Some(&unit.system), settings))
            },
            inputs: Polynomials::new(model.memory_words),
            accumulation: exchange.then(|| Accumulation::new(&unit.system)),
            lines: Lines::default(),
        })
    }

    fn is_valid(&self) -> bool {
        let hybrid = &self.simulation.hybrid;
        let is_in_step =
            (self.time - hybrid.time).abs() <= 1e-5 * self.time.abs().max(hybrid.start_time().abs()).max(1.0);
        is_in_step && !self.stop_time.is_nan() && self.tolerance >= TIGHTEST_TOLERANCE
    }
}

fn with_settings<T>(unit: &ZlUnit, tolerance: f64, build: impl FnOnce(&Settings) -> T) -> T {
    let mut nominals = Vec::new();
    if unit.states().any(|(variable, _)| variable.nominal != 1.0) {
        nominals.resize(unit.system.model().state_count, 1.0);
        write_nominals(unit, &mut nominals);
    }
    let settings = Settings {
        method: match unit.solver {
            ZL_SOLVER_ODE23 => Method::Ode23,
            ZL_SOLVER_ODE45 => Method::Ode45,
            ZL_SOLVER_STIFF => Method::Stiff,
            _ => Method::Auto,
        },
        tolerance,
        max_step: if unit.max_step > 0.0 { unit.max_step } else { f64::INFINITY },
        nominals: &nominals,
        inputs_can_vary: has_role(unit, Role::ContinuousInput),
    };
    build(&settings)
}

fn has_role(unit: &ZlUnit, role: Role) -> bool {
    unit.variables().iter().any(|variable| variable.role() == role)
}

fn write_nominals(unit: &ZlUnit, nominals: &mut [f64]) {
    unit.states().for_each(|(variable, first)| nominals[first..][..variable.elements()].fill(variable.nominal));
}

/// The states that have a start value: where that is in memory, and where they are in the state vector.
fn start_words(unit: &ZlUnit) -> impl Iterator<Item = (usize, usize)> {
    unit.states()
        .filter_map(|(variable, first)| Some((variable.start_word()?..).zip(first..first + variable.elements())))
        .flatten()
}

/// Runs the first instant.
fn start(unit: &ZlUnit, hybrid: &mut Hybrid, effects: &mut impl Effects) -> Result<(), Box<Failure>> {
    start_words(unit).for_each(|(word, state)| hybrid.states[state] = f64::from_bits(hybrid.memory[word]));
    hybrid.start(effects)
}

pub struct Instance {
    unit: &'static ZlUnit,
    options: Options,
    strict: bool,
    has_inputs: bool,
    state: State,
    log: Log,
    readings: Readings,
    /// The seeds and the results of directional derivatives. Empty until they are asked for.
    tangents: Vec<f64>,
    /// Scratch space, to tell whether an event has changed a state.
    states_before: Vec<f64>,
    /// During an intermediate update that asks for inputs: the node that is being sampled.
    sampling: Option<usize>,
}

impl Instance {
    /// Logs why, if there is no instance.
    pub fn new(unit: &'static ZlUnit, token: Option<&[u8]>, options: Options, log: Log) -> Option<Self> {
        let own = unit.token();
        if token != Some(own.to_bytes()) {
            let given = token.map_or("NULL".into(), String::from_utf8_lossy);
            log.error(
                Status::Error,
                &format!("the token {given} is not that of this model, {}", own.to_string_lossy()),
            );
            return None;
        }
        let state = State::new(unit, options.interface)
            .map_err(|failure| log.error(Status::Error, &error::describe(unit, &failure)))
            .ok()?;
        Some(Self {
            unit,
            options,
            strict: unit.strict != 0 || std::env::var_os("ZELUS_FMU_STRICT").is_some_and(|value| value == "1"),
            has_inputs: has_role(unit, Role::ContinuousInput) || has_role(unit, Role::DiscreteInput),
            state,
            log,
            readings: Readings::default(),
            tangents: Vec::new(),
            states_before: Vec::new(),
            sampling: None,
        })
    }

    pub fn options(&self) -> Options {
        self.options
    }

    pub fn log(&mut self) -> &mut Log {
        &mut self.log
    }

    #[inline]
    pub fn time(&self) -> f64 {
        self.state.time
    }

    pub fn has_exited(&self) -> bool {
        self.hybrid().has_exited()
    }

    #[inline]
    fn hybrid(&self) -> &Hybrid {
        &self.state.simulation.hybrid
    }

    /// The model, to be changed: all that was computed from it is forgotten.
    #[inline]
    fn hybrid_mut(&mut self) -> &mut Hybrid {
        self.readings.forget();
        &mut self.state.simulation.hybrid
    }

    /// The simulation, to be changed, with its inputs and the way to the importer's logger.
    #[inline]
    fn running(&mut self) -> (&mut Simulation, &Polynomials, Output<'_>) {
        self.readings.forget();
        let State { simulation, inputs, lines, .. } = &mut self.state;
        (simulation, inputs, Output { log: &self.log, lines, system: &self.unit.system })
    }

    pub fn set_experiment(&mut self, tolerance: Option<f64>, start: f64, stop: Option<f64>) -> Outcome {
        self.allow(INSTANTIATED, INITIALIZATION)?;
        let stop = stop.unwrap_or(f64::INFINITY);
        if !start.is_finite() || stop.is_nan() || stop < start {
            refuse!("cannot simulate from the start time {start:?} to the stop time {stop:?}");
        }
        match tolerance {
            // Some importers say 0 when they have none.
            None | Some(0.0) => {}
            Some(tolerance) if tolerance > 0.0 && tolerance.is_finite() => {
                self.state.tolerance = tolerance.max(TIGHTEST_TOLERANCE);
                self.state.simulation.set_tolerance(self.state.tolerance);
                self.state.shadow.iter_mut().for_each(|shadow| shadow.set_tolerance(self.state.tolerance));
            }
            Some(tolerance) => refuse!("the tolerance {tolerance:?} is not a positive number"),
        }
        (self.state.time, self.state.stop_time, self.state.experiment_is_set) = (start, stop, true);
        self.hybrid_mut().time = start;
        Ok(())
    }

    pub fn enter_initialization_mode(&mut self) -> Outcome {
        self.allow(INSTANTIATED, 0)?;
        self.state.mode = Mode::Initialization;
        Ok(())
    }

    /// FMI 3.0 gives the experiment on entry.
    pub fn enter_initialization_mode_for(&mut self, tolerance: Option<f64>, start: f64, stop: Option<f64>) -> Outcome {
        self.allow(INSTANTIATED, 0)?;
        self.set_experiment(tolerance, start, stop)?;
        self.enter_initialization_mode()
    }

    pub fn exit_initialization_mode(&mut self) -> Outcome {
        self.allow(INITIALIZATION, 0)?;
        let steps = self.options.interface == Interface::CoSimulation && !self.options.event_mode_used;
        (self.state.mode, self.state.set_since_step) = (if steps { Mode::Step } else { Mode::Event }, false);
        // The first reaction of a sampled node is a tick like the others: it waits for the inputs of its instant.
        if self.unit.sampled != 0 && self.has_inputs {
            return Ok(());
        }
        let unit = self.unit;
        let (simulation, _, mut output) = self.running();
        start(unit, &mut simulation.hybrid, &mut output)?;
        if self.options.interface == Interface::ModelExchange {
            self.hybrid_mut().read_sides()?;
        }
        Ok(())
    }

    pub fn enter_event_mode(&mut self) -> Outcome {
        match self.options.interface {
            Interface::ModelExchange => self.allow(CONTINUOUS | EVENT, 0)?,
            Interface::CoSimulation if self.options.event_mode_used => self.allow(STEP, EVENT)?,
            Interface::CoSimulation => refuse!("the instance was created without `eventModeUsed`"),
        }
        self.state.mode = Mode::Event;
        self.readings.forget();
        Ok(())
    }

    /// Runs a whole instant, so that one call is always enough.
    pub fn update_discrete_states(&mut self) -> Outcome<EventInfo> {
        self.allow(EVENT, CONTINUOUS)?;
        let states_changed = match self.options.interface {
            Interface::ModelExchange => self.react()?,
            Interface::CoSimulation => {
                let (simulation, _, mut output) = self.running();
                simulation.settle(&mut output)?;
                false
            }
        };
        let next_time = Some(self.hybrid().next_time()).filter(|time| time.is_finite());
        Ok(EventInfo { terminates: self.has_exited(), states_changed, next_time })
    }

    pub fn terminate(&mut self) -> Outcome {
        self.allow(RUNNING, SETTLED)?;
        self.state.lines.flush(&self.log);
        if self.state.mode != Mode::Failed {
            self.state.mode = Mode::Terminated;
        }
        self.readings.forget();
        Ok(())
    }

    pub fn reset(&mut self) -> Outcome {
        self.allow(SETTLED, 0)?;
        self.state.lines.flush(&self.log);
        self.state = State::new(self.unit, self.options.interface)?;
        self.readings.forget();
        Ok(())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.state.lines.flush(&self.log);
    }
}
