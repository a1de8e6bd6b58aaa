//! The command line. It depends on clap alone, so that completions and man pages can be made from it.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// Runs, validates and compares FMUs of FMI 2.0 and 3.0
///
/// An FMU is an .fmu file or an unpacked folder. It is native code, and runs with your rights: there is no sandbox.
#[derive(Parser)]
#[command(name = "fmi-host", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Summarise an FMU and list its variables
    #[command(visible_alias = "list")]
    Info {
        fmu: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Simulate an FMU, and write the result as CSV
    #[command(allow_negative_numbers = true)]
    Simulate(Box<Simulate>),
    /// Check an FMU's archive, description and behaviour against the standard
    Validate {
        fmu: PathBuf,
        /// Run none of the FMU's code
        #[arg(long)]
        no_run: bool,
        /// The time that each check may take
        #[arg(long, visible_alias = "time-limit", value_name = "SECONDS", default_value = "20", value_parser = seconds)]
        timeout: Duration,
    },
    /// Compare a result with a reference, each a CSV file or an FMU
    #[command(allow_negative_numbers = true)]
    Compare(Box<Compare>),
    /// Run every FMU under a folder against its reference results
    CrossCheck(Box<CrossCheck>),
    #[command(hide = true)]
    Worker { folder: PathBuf },
}

#[derive(Args)]
pub struct Simulate {
    pub fmu: PathBuf,
    /// Write the CSV to a file instead of standard output
    #[arg(long, short, value_name = "FILE")]
    pub output_file: Option<PathBuf>,
    /// Give each element of an array a column of its own
    #[arg(long)]
    pub split_arrays: bool,
    /// Draw the result in an .svg or .png file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Draw the result in the terminal
    #[arg(long)]
    pub show_plot: bool,
    /// Add the curves of a CSV file to the plot
    #[arg(long, value_name = "FILE")]
    pub reference_file: Option<PathBuf>,
    /// Print the numbers of steps and events, and the time taken
    #[arg(long)]
    pub show_stats: bool,
    /// Turn on the FMU's debug logging
    #[arg(long)]
    pub logging_on: bool,
    /// Log each FMI call
    #[arg(long)]
    pub log_fmi_calls: bool,
    /// Write the log to a file instead of standard error
    #[arg(long, value_name = "FILE")]
    pub log_file: Option<PathBuf>,
    /// Go on from a saved state instead of initialising
    #[arg(long, value_name = "FILE")]
    pub initial_fmu_state_file: Option<PathBuf>,
    /// Save the state at the end
    #[arg(long, value_name = "FILE")]
    pub final_fmu_state_file: Option<PathBuf>,
    /// Run the FMU in this very process, for a debugger
    #[arg(long)]
    pub in_process: bool,
    #[command(flatten)]
    pub experiment: Experiment,
    #[command(flatten)]
    pub method: Method,
}

#[derive(Args)]
pub struct Compare {
    pub result: PathBuf,
    pub reference: PathBuf,
    /// Write an HTML page with the curves, the tube and the deviations
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub tube: Tube,
    #[command(flatten)]
    pub experiment: Experiment,
    #[command(flatten)]
    pub method: Method,
}

#[derive(Args)]
pub struct CrossCheck {
    pub folder: PathBuf,
    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// How many FMUs run at once [default: the number of cores]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// The time that each FMU may take
    #[arg(long, visible_alias = "time-limit", value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
    #[command(flatten)]
    pub tube: Tube,
    #[command(flatten)]
    pub method: Method,
}

#[derive(Args)]
#[command(next_help_heading = "Experiment (by default the FMU's own)")]
pub struct Experiment {
    /// When the simulation starts
    #[arg(long, value_name = "TIME")]
    pub start_time: Option<f64>,
    /// When it stops
    #[arg(long, value_name = "TIME")]
    pub stop_time: Option<f64>,
    /// Tell the FMU the stop time
    #[arg(long)]
    pub set_stop_time: bool,
    /// The relative tolerance, for the solver and for the FMU
    #[arg(long)]
    pub tolerance: Option<f64>,
    /// Tell the FMU the tolerance, even the default one
    #[arg(long)]
    pub set_tolerance: bool,
    /// The time between rows, and the communication step
    #[arg(long, value_name = "TIME")]
    pub output_interval: Option<f64>,
    /// Set a parameter, an input or a state (repeatable); separate the elements of an array by spaces
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub start_value: Vec<(String, String)>,
    /// Record this variable (repeatable) [default: the outputs]
    #[arg(long, value_name = "NAME")]
    pub output_variable: Vec<String>,
    /// A CSV file of inputs over time
    #[arg(long, value_name = "FILE")]
    pub input_file: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub struct Method {
    /// Model Exchange or Co-Simulation [default: cs, unless a solver is named]
    #[arg(long, value_name = "TYPE", ignore_case = true)]
    pub interface_type: Option<InterfaceType>,
    /// The solver for Model Exchange [default: auto]
    #[arg(long, ignore_case = true)]
    pub solver: Option<Solver>,
    /// The step of the solver euler [default: the output interval]
    #[arg(long, value_name = "TIME")]
    pub fixed_step_size: Option<f64>,
    /// The folder of the SUNDIALS libraries, for the solver cvode [default: $FMI_HOST_SUNDIALS, or the system's]
    #[arg(long, value_name = "FOLDER")]
    pub sundials: Option<PathBuf>,
    /// Handle the events of FMI 3.0 Co-Simulation in event mode
    #[arg(long)]
    pub event_mode_used: bool,
    /// Let an FMI 3.0 step end at an event
    #[arg(long)]
    pub early_return_allowed: bool,
    /// Set inputs and record outputs inside FMI 3.0 steps
    #[arg(long)]
    pub intermediate_update: bool,
    /// Give FMI 2.0 Co-Simulation the slopes of its inputs
    #[arg(long)]
    pub set_input_derivatives: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Tube")]
pub struct Tube {
    /// The absolute tolerance [default: 1e-4 of each reference signal's peak]
    #[arg(long, value_name = "VALUE")]
    pub abs_tol: Option<f64>,
    /// The tolerance relative to the reference's value [default: 1e-4]
    #[arg(long, value_name = "VALUE")]
    pub rel_tol: Option<f64>,
    /// How far an event may move [default: 1e-5 of the duration]
    #[arg(long, value_name = "TIME")]
    pub time_tol: Option<f64>,
    /// Use FMPy's wide tube, which a tenth of the samples may leave
    #[arg(long, conflicts_with_all = ["abs_tol", "rel_tol", "time_tol"])]
    pub like_fmpy: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum InterfaceType {
    #[value(alias = "ModelExchange")]
    Me,
    #[value(alias = "CoSimulation")]
    Cs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Solver {
    Auto,
    Ode23,
    Ode45,
    Ode853,
    Stiff,
    Euler,
    Cvode,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a positive number of seconds")
}

/// Splits at the first `=` outside the quotes of a structured name, or else at the first of all.
fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let signs = || text.match_indices('=').map(|(position, _)| position);
    let position =
        signs().find(|&position| text[..position].matches('\'').count().is_multiple_of(2)).or(signs().next());
    position.map(|position| (text[..position].trim().into(), text[position + 1..].into())).ok_or("expected NAME=VALUE")
}
