//! `fmi-host`: runs, validates and compares anyone's FMUs.

mod cli;
mod settings;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Parser;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use zelus_fmi_host::{Error, Fmu, Interrupt, LogMessage, Settings, Simulation, Status, Supervision, Workers};

use crate::cli::{Cli, Command};

const FAILED: u8 = 1;
const USAGE: u8 = 2;
/// Becomes the shell's 130 at the very end.
const INTERRUPTED: u8 = 3;

fn main() -> ExitCode {
    let status = match Cli::parse().command {
        Command::Info { fmu, json } => conclude(
            Fmu::open(fmu)
                .map_err(Into::into)
                .and_then(|fmu| print(&mut io::stdout(), if json { fmu.info_json() } else { fmu.info() }, true)),
        ),
        Command::Simulate(arguments) => supervise(arguments.in_process, |context| simulate(&arguments, context)),
        Command::Validate { fmu, no_run, timeout } => conclude(workers(timeout).and_then(|workers| {
            let validation = zelus_fmi_host::validate(&fmu, (!no_run).then_some(&workers))?;
            print(&mut io::stdout(), &validation, validation.passed())
        })),
        Command::Compare(arguments) => supervise(false, |context| compare(&arguments, context)),
        Command::CrossCheck(arguments) => conclude(cross_check(&arguments)),
        Command::Worker { folder } => conclude(Workers::serve(&folder).map(|()| true).map_err(Into::into)),
    };
    ExitCode::from(if status == INTERRUPTED { 130 } else { status })
}

/// Reports an error, and gives the exit status for a command that passed, failed or could not finish.
fn conclude(outcome: Result<bool>) -> u8 {
    let error = match outcome {
        Ok(passed) => return if passed { 0 } else { FAILED },
        Err(error) => error,
    };
    let status = match error.downcast_ref::<Error>() {
        // Like `head`, the reader has all that it wants.
        Some(error) if error.is_closed_pipe() => return 0,
        Some(error) if error.is_usage() => USAGE,
        Some(error) if error.is_interrupted() => INTERRUPTED,
        _ => FAILED,
    };
    remark(format_args!("error: {error:#}"));
    status
}

fn supervise(in_process: bool, command: impl FnOnce(Supervision) -> Result<bool>) -> u8 {
    Supervision::run(in_process, |context| conclude(command(context)))
        .unwrap_or_else(|error| conclude(Err(error.into())))
}

/// Unlike `eprintln!`, this bears a closed standard error.
fn remark(text: impl Display) {
    _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// Prints a report, and hands on its verdict even if nobody reads it.
fn print(output: &mut dyn Write, report: impl Display, passed: bool) -> Result<bool> {
    match output.write_all(report.to_string().as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error).context("cannot write the result"),
        _ => Ok(passed),
    }
}

fn workers(timeout: Duration) -> Result<Workers> {
    Ok(Workers::new(
        std::env::current_exe().context("cannot find this program")?,
        "worker",
        timeout,
        &Interrupt::install()?,
    ))
}

/// A bar that shows only on a terminal, and is erased when dropped.
fn progress_bar() -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left")?;
    Ok(ProgressBar::new(1000).with_style(style).with_finish(ProgressFinish::AndClear))
}

fn simulate(
    arguments: &cli::Simulate,
    Supervision { mut output, is_terminal, interrupt, .. }: Supervision,
) -> Result<bool> {
    let started = Instant::now();
    let settings = Settings {
        split_arrays: arguments.split_arrays,
        logging_on: arguments.logging_on,
        log_calls: arguments.log_fmi_calls,
        initial_state_file: arguments.initial_fmu_state_file.clone(),
        final_state_file: arguments.final_fmu_state_file.clone(),
        ..settings::of_experiment(&arguments.experiment, &arguments.method)
    };
    let fmu = Fmu::open(&arguments.fmu)?;
    let create =
        |path: &std::path::PathBuf| File::create(path).with_context(|| format!("cannot write {}", path.display()));
    let mut log_file = arguments.log_file.as_ref().map(create).transpose()?;
    // Rows that scroll past on the terminal show the progress themselves.
    let is_scrolling = arguments.output_file.is_none() && is_terminal;
    let bar = if is_scrolling { ProgressBar::hidden() } else { progress_bar()? };
    let log = |message: &LogMessage| {
        let is_filed = log_file.as_mut().is_some_and(|file| file.write_all(format!("{message}\n").as_bytes()).is_ok());
        if !is_filed || message.status >= Status::Error {
            bar.suspend(|| remark(message));
        }
    };
    let mut picture = Vec::new();
    let mut simulation = Simulation::new(&fmu, &settings).on_log(log).interrupt(&interrupt);
    simulation = simulation.on_progress(|part| bar.set_position((1000.0 * part) as u64));
    simulation = match &arguments.output_file {
        Some(path) => simulation.csv_file(path),
        None => simulation.csv(&mut output),
    };
    if let Some(path) = &arguments.plot {
        simulation = simulation.plot(path);
    }
    if let Some(path) = &arguments.reference_file {
        simulation = simulation.reference(path);
    }
    if arguments.show_plot {
        simulation = simulation.text_plot(&mut picture);
    }
    let result = simulation.run();
    drop(bar);
    _ = io::stderr().write_all(&picture);
    let work = result?;
    if arguments.show_stats {
        remark(format_args!(
            "steps: {}\nevents: {}\nderivative evaluations: {}\nrows: {}\nseconds: {:.3}",
            work.steps,
            work.events,
            work.evaluations,
            work.rows,
            started.elapsed().as_secs_f64()
        ));
    }
    Ok(true)
}

fn compare(arguments: &cli::Compare, Supervision { mut output, interrupt, .. }: Supervision) -> Result<bool> {
    let settings = settings::of_experiment(&arguments.experiment, &arguments.method);
    let tolerances = settings::of_tube(&arguments.tube);
    let comparison = zelus_fmi_host::compare(
        &arguments.result,
        &arguments.reference,
        &settings,
        &tolerances,
        |message| remark(message),
        &interrupt,
    )?;
    let passed = print(&mut output, &comparison, comparison.passed())?;
    arguments.report.iter().try_for_each(|path| comparison.write_report(path))?;
    Ok(passed)
}

fn cross_check(arguments: &cli::CrossCheck) -> Result<bool> {
    let (settings, tolerances) = (settings::of_method(&arguments.method), settings::of_tube(&arguments.tube));
    let jobs = arguments.jobs.or(std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN);
    let bar = progress_bar()?;
    let on_progress = move |done: usize, all: usize| bar.set_position((1000 * done / all) as u64);
    let outcome = zelus_fmi_host::cross_check(
        &arguments.folder,
        &settings,
        &tolerances,
        &workers(arguments.timeout)?,
        jobs,
        on_progress,
    )?;
    let passed = print(&mut io::stdout(), &outcome, outcome.passed())?;
    arguments.junit.iter().try_for_each(|path| outcome.write_junit(path))?;
    Ok(passed)
}
