//! `-s` and `-check`: runs the FMU that was just built, in Co-Simulation.

use std::io::{self, Write};

use anyhow::{Context, Result, bail, ensure};
use zelus_compiler::model::{Model, Role, ValueType};
use zelus_fmi_export::Fmu;
use zelus_fmi_host::{LogMessage, Settings, Simulation, Status};

use crate::cli::Cli;
use crate::messages::{Messages, to_stderr};
use crate::output::Output;
use crate::signals;

/// In seconds, or in periods of a node.
const DEFAULT_DURATION: f64 = 10.0;

/// Refuses a `-check` that cannot be run, before the FMU is built.
pub fn check_request(cli: &Cli, model: &Model) -> Result<()> {
    if cli.check.is_some() {
        let name = &model.name;
        ensure!(model.sampling.is_some(), "-check counts the steps of a node, but `{name}` is hybrid: use `assert`");
        let results: Vec<_> = model.variables.iter().filter(|variable| variable.role == Role::Output).collect();
        let is_boolean = matches!(results[..], [only] if only.ty == ValueType::Bool && only.element_count() == 1);
        ensure!(is_boolean, "-check needs a node whose result is one bool, and that of `{name}` is not");
    }
    Ok(())
}

pub fn run(cli: &Cli, model: &Model, built: &Fmu, messages: &Messages) -> Result<()> {
    let folder = tempfile::Builder::new().prefix("zeluc-").tempdir().context("cannot create a temporary folder")?;
    signals::remove_if_cut_short(folder.path());
    built.write_unpacked(folder.path())?;
    let fmu = zelus_fmi_host::Fmu::open(folder.path())?;
    let settings = settings(cli, model, built);

    let simulate = |rows: Option<&mut dyn Write>| {
        let mut relay = Relay::default();
        let mut simulation = Simulation::new(&fmu, &settings).interrupt(&signals::host_interrupt());
        if let Some(rows) = rows {
            simulation = simulation.csv(rows);
        }
        if let Some(path) = &cli.plot {
            simulation = simulation.plot(path);
        }
        let outcome = simulation.on_log(|message| relay.pass(message, messages)).run();
        relay.explain(outcome.map(|work| messages.progress(format_args!("simulated up to t = {}", work.end_time))))
    };

    match (cli.check, &cli.output) {
        (Some(0), _) => Ok(()),
        (Some(_), _) => {
            let mut verdicts = Verdicts::default();
            let outcome = simulate(Some(&mut verdicts));
            match verdicts.first_false {
                Some(step) => bail!("`{}` is false at step {step} (steps count from zero)", model.name),
                None => outcome,
            }
        }
        (None, Some(path)) => {
            let mut file = Watched { inner: Output::create(path)?, has_rows: false, has_failed: false };
            let outcome = simulate(Some(&mut file));
            if file.has_rows && !file.has_failed {
                file.inner.publish()?;
            }
            outcome
        }
        // A program that only prints gets standard output to itself.
        (None, None) if settings.output_variables.is_empty() => simulate(None),
        (None, None) => simulate(Some(&mut io::stdout())),
    }
}

fn settings(cli: &Cli, model: &Model, built: &Fmu) -> Settings {
    let start = cli.start_time.or(model.experiment.start).unwrap_or(0.0);
    let period = model.sampling.unwrap_or(1.0);
    let (stop, interval) = match cli.check {
        Some(steps) => (start + steps.saturating_sub(1) as f64 * period, Some(period)),
        None => {
            let stop = cli.stop_time.or(model.experiment.stop).unwrap_or(start + DEFAULT_DURATION * period);
            (stop, cli.output_interval.or(cli.sampling))
        }
    };
    let shown = if cli.output_variable.is_empty() { built.signals() } else { &cli.output_variable };
    Settings {
        start_time: Some(start),
        stop_time: Some(stop),
        output_interval: interval,
        tolerance: cli.tolerance,
        start_values: cli.start_value.clone(),
        input_file: cli.input_file.clone(),
        output_variables: shown.to_vec(),
        // A node without inputs shows each reaction at the end of a step, with no need for event mode.
        prefer_events: model.sampling.is_none() || model.variables.iter().any(|variable| variable.role == Role::Input),
        split_arrays: true,
        settled_rows_only: model.sampling.is_some(),
        ..Settings::default()
    }
}

/// Sorts the FMU's messages: the program's prints, warnings, and the reason for a failure.
#[derive(Default)]
struct Relay {
    errors: Vec<String>,
    print_failure: Option<io::Error>,
}

impl Relay {
    fn pass(&mut self, message: &LogMessage, messages: &Messages) {
        match (message.category, message.status) {
            ("stdout", _) => {
                if let Err(cause) = writeln!(io::stdout(), "{}", message.text) {
                    self.print_failure = Some(cause);
                    signals::stop_simulation();
                }
            }
            ("stderr", _) => to_stderr(&format!("{}\n", message.text)),
            (_, Status::Ok) => messages.progress(format_args!("{}", message.text)),
            ("host", _) if message.text.starts_with("the FMU ended") => {}
            (_, Status::Warning) => messages.warning(message.text),
            _ => self.errors.push(message.text.to_owned()),
        }
    }

    /// The FMU's own words say more than the name of the call that failed.
    fn explain(self, outcome: Result<(), zelus_fmi_host::Error>) -> Result<()> {
        if let Some(cause) = self.print_failure {
            return Err(cause).context("cannot write to standard output");
        }
        ensure!(outcome.is_ok() || self.errors.is_empty(), "{}", self.errors.join("\n"));
        Ok(outcome?)
    }
}

/// Remembers how the writes went.
struct Watched {
    inner: Output,
    has_rows: bool,
    has_failed: bool,
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.has_rows = true;
        self.inner.write(bytes).inspect_err(|_| self.has_failed = true)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Reads the CSV of a Boolean node, and ends the run at its first `false`.
#[derive(Default)]
struct Verdicts {
    line: Vec<u8>,
    lines_read: u64,
    first_false: Option<u64>,
}

impl Write for Verdicts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend(piece);
            if self.first_false.is_some() || self.line.ends_with(b",0\n") || self.line.ends_with(b",false\n") {
                self.first_false.get_or_insert(self.lines_read.saturating_sub(1));
                return Err(io::Error::other("a step is false"));
            } else if self.line.ends_with(b"\n") {
                self.lines_read += 1;
                self.line.clear();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
