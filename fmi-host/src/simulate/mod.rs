//! Simulates one FMU.

mod co_simulation;
mod grid;
mod input;
mod model_exchange;
mod recorder;
mod run;
mod settings;
mod stepper;

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use zelus_fmi_standard::description::Causality;

pub(crate) use self::grid::Grid;
use self::recorder::{Destination, Recorder, Rows};
pub(crate) use self::run::{Observer, Position, Run};
pub(crate) use self::settings::{Plan, default_outputs};
pub use self::settings::{Settings, Solver};
use crate::error::{Error, Result};
use crate::files;
use crate::fmu::{Fmu, InterfaceType};
use crate::interrupt::Interrupt;
use crate::log::{Listener, Log, LogMessage, Logger};
use crate::plot::{self, Figure};
use crate::sheet::Sheet;
use crate::text::Rounded;

/// The work that a simulation took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    pub rows: u64,
    /// Communication steps; or, in Model Exchange, steps of the solver and stops within them.
    pub steps: u64,
    /// The events that the host handled.
    pub events: u64,
    /// Evaluations of the derivatives, in Model Exchange.
    pub evaluations: u64,
    /// Before the stop time if the FMU asked to stop.
    pub end_time: f64,
}

/// A simulation, and where its results go. This runs the FMU's code in the calling process.
pub struct Simulation<'a> {
    fmu: &'a Fmu,
    settings: &'a Settings,
    destination: Option<Destination<'a>>,
    plot: Option<PathBuf>,
    text_plot: Option<&'a mut dyn Write>,
    reference: Option<PathBuf>,
    on_log: Listener<'a>,
    on_progress: Box<dyn FnMut(f64) + 'a>,
    interrupt: Interrupt,
}

impl<'a> Simulation<'a> {
    pub fn new(fmu: &'a Fmu, settings: &'a Settings) -> Self {
        let (destination, plot, text_plot, reference, interrupt) = Default::default();
        Self {
            fmu,
            settings,
            destination,
            plot,
            text_plot,
            reference,
            interrupt,
            on_log: Box::new(|_| {}),
            on_progress: Box::new(drop),
        }
    }

    /// Streams the rows to `writer`, which needs no buffer of its own.
    pub fn csv(self, writer: &'a mut dyn Write) -> Self {
        Self { destination: Some(Destination::Writer(writer)), ..self }
    }

    /// Streams the rows to a file, which is created with the first of them.
    pub fn csv_file(self, path: impl Into<PathBuf>) -> Self {
        Self { destination: Some(Destination::File(path.into(), None)), ..self }
    }

    /// Draws the result in an `.svg` or `.png` file.
    pub fn plot(self, path: impl Into<PathBuf>) -> Self {
        Self { plot: Some(path.into()), ..self }
    }

    /// Draws the result with characters, for a terminal.
    pub fn text_plot(self, writer: &'a mut dyn Write) -> Self {
        Self { text_plot: Some(writer), ..self }
    }

    /// Adds the curves of a CSV file to the plot.
    pub fn reference(self, path: impl Into<PathBuf>) -> Self {
        Self { reference: Some(path.into()), ..self }
    }

    pub fn on_log(self, listener: impl FnMut(&LogMessage) + Send + 'a) -> Self {
        Self { on_log: Box::new(listener), ..self }
    }

    /// Reports the part that is done, from 0 to 1, about ten times a second.
    pub fn on_progress(self, listener: impl FnMut(f64) + 'a) -> Self {
        Self { on_progress: Box::new(listener), ..self }
    }

    pub fn interrupt(self, interrupt: &Interrupt) -> Self {
        Self { interrupt: interrupt.clone(), ..self }
    }

    /// On a failure or an interrupt, the rows before it are written and plotted.
    pub fn run(self) -> Result<Statistics, Error> {
        let log = Log::new(self.on_log);
        let plan = Plan::new(self.fmu, self.settings)?;
        let outputs = plan.outputs()?;
        self.plot.as_deref().map(plot::Format::of).transpose()?;
        self.plot.iter().chain(&self.settings.final_state_file).try_for_each(|path| files::check_destination(path))?;
        let reference = self.reference.as_deref().map(Sheet::read).transpose()?;
        let figure = (self.plot.is_some() || self.text_plot.is_some())
            .then(|| Figure::new(self.fmu, &outputs, reference.as_ref(), &log));

        let mut run = Run::new(&plan, &outputs, &log)?;
        let grid = start(&mut run)?;
        warn_of_unused_settings(&plan, &grid, &log);
        let mut recorder = Recorder {
            rows: Rows::new(&plan, &outputs),
            outputs,
            destination: self.destination,
            figure,
            on_progress: self.on_progress,
            interrupt: self.interrupt,
            grid,
            flushed: Instant::now(),
        };
        let simulated =
            recorder.row(grid.start, &*run.instance).and_then(|()| run.advance(&grid, 1..=grid.steps, &mut recorder));
        let written = recorder.finish();
        let drawn = recorder.figure.filter(|_| recorder.rows.count > 0).map_or(Ok(()), |figure| {
            self.text_plot
                .map_or(Ok(()), |writer| writer.write_all(figure.to_text().as_bytes()))
                .map_err(Error::writing)?;
            self.plot.map_or(Ok(()), |path| figure.save(&path))
        });
        simulated.and(written).and(drawn)?;
        finish(&run, &log)?;
        Ok(Statistics { rows: recorder.rows.count, end_time: run.position.time, ..run.statistics })
    }
}

/// Initialises the FMU, or restores its state.
fn start(run: &mut Run) -> Result<Grid> {
    let plan = run.plan;
    let Some(path) = &plan.settings.initial_state_file else {
        let grid = plan.grid(None)?;
        return run.initialize(&grid).map(|()| grid);
    };
    let instance = &*run.instance;
    let bytes = files::read(path)?;
    let restored =
        instance.deserialize(&bytes).and_then(|state| instance.restore(&state).and_then(|()| instance.release(state)));
    restored.map_err(|cause| Error::file("restore the state in", path, cause))?;
    let variables = plan.fmu.description.variables.iter();
    let mut time =
        plan.sizes.select(plan.fmu, variables.filter(|variable| variable.causality == Causality::Independent))?;
    time.get(instance)?;
    let grid = plan.grid(time.cells().flatten().next().and_then(|time| time.number()))?;
    run.resume(grid.start).map(|()| grid)
}

fn finish(run: &Run, log: &dyn Logger) -> Result<()> {
    if run.position.finished {
        log.warn(&format!("the FMU ended the simulation at t = {}", Rounded(run.position.time)));
    }
    if let Some(path) = &run.plan.settings.final_state_file {
        let state = run.instance.save()?;
        files::write(path, &run.instance.serialize(&state)?)?;
        run.instance.release(state)?;
    }
    run.instance.terminate()
}

fn warn_of_unused_settings(plan: &Plan, grid: &Grid, log: &dyn Logger) {
    let settings = plan.settings;
    if plan.interface == InterfaceType::CoSimulation && settings.solver.is_some() {
        log.warn("the solver is not used: in Co-Simulation the FMU has its own");
    } else if settings.fixed_step_size.is_some() && settings.solver != Some(Solver::Euler) {
        log.warn("the fixed step size is not used: only the solver euler has one");
    }
    if settings.stop_time.is_some_and(|stop| stop != grid.stop) {
        log.warn(&format!("the FMU takes only whole steps, so the run ends at t = {}", Rounded(grid.stop)));
    }
}
