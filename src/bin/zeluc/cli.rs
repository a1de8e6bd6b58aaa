//! The command line. `cargo xtask dist` also reads this file, to write the manual page and the completions.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgAction, ArgGroup, Parser, ValueEnum};

/// The flags that Zélus has always spelt with one dash. clap knows them with two, and both spellings work.
#[rustfmt::skip]
pub const SINGLE_DASH: [&str; 16] = [
    "check", "dzero", "gtk2", "help", "ic", "ii", "inline", "noassert", "nocausality", "noinit", "nopervasives",
    "sampling", "stdlib", "typeonly", "version", "where",
];

const USAGE: &str = "zeluc [-i] [-ic] [-ii] [-I DIR] FILE.zls
       zeluc --fmu [-s NODE] [--fmi-version 2|3] [-o OUT.fmu] FILE.zls [FILE.c]...
       zeluc -s NODE [--stop-time T] [--plot F.svg] FILE.zls [FILE.c]...";

const CHECKING: &str = "Checking";
const BUILDING: &str = "Building";
const SIMULATING: &str = "Simulating";
const GENERAL: &str = "General";

/// Checks a Zélus program, exports it as an FMU, or simulates it.
#[derive(Debug, Parser)]
#[command(name = "zeluc", version, override_usage = USAGE, args_override_self = true)]
#[command(disable_help_flag = true, disable_version_flag = true)]
#[command(after_help = "Exit status: 0 success, 1 a faulty program or a failed run, 2 wrong usage.")]
#[command(group(ArgGroup::new("simulation").multiple(true).conflicts_with_all(["fmu", "emit", "typeonly"])))]
pub struct Cli {
    /// A .zls program; also .zli or .mli interfaces, and the .c, .o or .a files that implement them
    #[arg(value_name = "FILE", required_unless_present_any = ["locate", "gtk2"])]
    pub files: Vec<PathBuf>,

    /// Print the type of each global
    #[arg(short = 'i', help_heading = CHECKING)]
    pub types: bool,
    /// Print causality signatures
    #[arg(long = "ic", help_heading = CHECKING)]
    pub causality: bool,
    /// Print initialization signatures
    #[arg(long = "ii", help_heading = CHECKING)]
    pub initialization: bool,
    /// Look for modules in DIR too
    #[arg(short = 'I', value_name = "DIR", help_heading = CHECKING)]
    pub include: Vec<PathBuf>,
    /// Look for standard modules in DIR before the built-in ones
    #[arg(long, value_name = "DIR", help_heading = CHECKING)]
    pub stdlib: Option<PathBuf>,
    /// Say where the standard library is
    #[arg(long = "where", help_heading = CHECKING)]
    pub locate: bool,
    /// Do not open the module Stdlib
    #[arg(long, help_heading = CHECKING)]
    pub nopervasives: bool,
    /// Stop after typing
    #[arg(long, conflicts_with = "fmu", help_heading = CHECKING)]
    pub typeonly: bool,
    /// Skip the causality analysis
    #[arg(long, help_heading = CHECKING)]
    pub nocausality: bool,
    /// Skip the initialization analysis
    #[arg(long, help_heading = CHECKING)]
    pub noinit: bool,

    /// Write an FMU with Model Exchange and Co-Simulation
    #[arg(long, help_heading = BUILDING)]
    pub fmu: bool,
    /// The node to export; without --fmu or --emit, simulate it [default: main, else the last]
    #[arg(short = 's', value_name = "NODE", help_heading = BUILDING)]
    pub node: Option<String>,
    /// Where to write the result [default: <file stem>.fmu, or standard output]
    #[arg(short = 'o', value_name = "FILE", help_heading = BUILDING)]
    pub output: Option<PathBuf>,
    /// The version of FMI [default: 2]
    #[arg(long, value_name = "2|3", hide_possible_values = true, help_heading = BUILDING)]
    pub fmi_version: Option<FmiVersion>,
    /// The period of a node or a function [default: 1]
    #[arg(long, value_name = "P", value_parser = positive, allow_negative_numbers = true, help_heading = BUILDING)]
    pub sampling: Option<f64>,
    /// The built-in solver
    #[arg(long, default_value = "auto", help_heading = BUILDING)]
    pub solver: Solver,
    /// Let a discrete step that carries a guard across zero fire it in the next step
    #[arg(long, help_heading = BUILDING)]
    pub dzero: bool,
    /// Leave assertions out
    #[arg(long, help_heading = BUILDING)]
    pub noassert: bool,
    /// Make the FMU refuse every call that the standard forbids
    #[arg(long, help_heading = BUILDING)]
    pub strict: bool,
    /// The binaries to build, such as x86_64-linux,x86_64-windows [default: this machine's]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "fmu", help_heading = BUILDING)]
    pub platform: Vec<String>,
    /// The C compiler, with any options of its own [default: $CC, else the system's]
    #[arg(long, value_name = "COMMAND", help_heading = BUILDING)]
    pub cc: Option<String>,
    /// Print an intermediate form; `c` with -o NAME.c writes NAME.c and NAME.h for embedded use
    #[arg(long, value_name = "STAGE", conflicts_with = "fmu", help_heading = BUILDING)]
    pub emit: Option<Stage>,
    /// Accepted for old scripts: every call is inlined
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = BUILDING)]
    pub inline: Option<i64>,

    /// When to start [default: the experiment's, else 0]
    #[arg(long, value_name = "T", value_parser = finite, allow_hyphen_values = true)]
    #[arg(group = "simulation", help_heading = SIMULATING)]
    pub start_time: Option<f64>,
    /// When to stop [default: the experiment's, else after 10 seconds or 10 periods]
    #[arg(long, value_name = "T", value_parser = finite, allow_hyphen_values = true)]
    #[arg(group = "simulation", help_heading = SIMULATING)]
    pub stop_time: Option<f64>,
    /// The time between two rows [default: the experiment's step, else the period]
    #[arg(long, value_name = "H", value_parser = positive, group = "simulation", help_heading = SIMULATING)]
    pub output_interval: Option<f64>,
    /// The solver's relative tolerance [default: the experiment's, else 1e-6]
    #[arg(long, value_name = "R", value_parser = positive, group = "simulation", help_heading = SIMULATING)]
    pub tolerance: Option<f64>,
    /// Set a parameter, an input or the start of a state
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, group = "simulation", help_heading = SIMULATING)]
    pub start_value: Vec<(String, String)>,
    /// Read the inputs from a CSV file
    #[arg(long, value_name = "F.csv", group = "simulation", help_heading = SIMULATING)]
    pub input_file: Option<PathBuf>,
    /// Print this variable [default: the results and the Scope curves]
    #[arg(long, value_name = "NAME", group = "simulation", help_heading = SIMULATING)]
    pub output_variable: Vec<String>,
    /// Draw the result, as .svg or .png
    #[arg(long, value_name = "FILE", group = "simulation", help_heading = SIMULATING)]
    pub plot: Option<PathBuf>,
    /// Run a Boolean node for N steps, and fail at the first false one
    #[arg(long, value_name = "N", group = "simulation", help_heading = SIMULATING)]
    #[arg(conflicts_with_all = ["start_time", "stop_time", "output_interval", "output_variable", "plot", "output"])]
    pub check: Option<u64>,
    /// Replaced by --plot
    #[arg(long, help_heading = SIMULATING)]
    pub gtk2: bool,

    /// How to print errors and warnings
    #[arg(long, value_name = "FORMAT", default_value = "human", help_heading = GENERAL)]
    pub message_format: MessageFormat,
    /// Write the files that were read, as a rule for make or ninja
    #[arg(long, value_name = "FILE", help_heading = GENERAL)]
    pub dep_file: Option<PathBuf>,
    /// Report each stage and its time
    #[arg(short = 'v', help_heading = GENERAL)]
    pub verbose: bool,
    /// Print the version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = GENERAL)]
    version: (),
    /// Print this help
    #[arg(short = 'h', long, action = ArgAction::Help, help_heading = GENERAL)]
    help: (),
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum FmiVersion {
    #[value(name = "2", alias = "2.0")]
    Two,
    #[value(name = "3", alias = "3.0")]
    Three,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Solver {
    Auto,
    Ode23,
    Ode45,
    Stiff,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Stage {
    Syntax,
    Typed,
    Flat,
    Scheduled,
    ModelC,
    C,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    Human,
    Json,
}

/// Gives the flags of [`SINGLE_DASH`] the second dash that clap expects. Any other word gets it too, so that a misspelt
/// flag is not taken for a row of letters.
pub fn with_two_dashes(arguments: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    let is_word = |name: &str| {
        let is_lowercase = name.chars().all(|next| next.is_ascii_lowercase() || next == '-');
        SINGLE_DASH.contains(&name) || (name.len() > 2 && is_lowercase && !name.starts_with('-'))
    };
    let mut only_files = false;
    arguments.map(move |argument| {
        only_files |= argument == "--";
        let name = argument.to_str().and_then(|text| text.strip_prefix('-')?.split('=').next());
        if !only_files && name.is_some_and(is_word) {
            ["-".as_ref(), &*argument].into_iter().collect()
        } else {
            argument
        }
    })
}

/// Takes that dash out of clap's help and messages. `dash` is how the text spells one.
pub fn with_one_dash(text: &str, dash: &str) -> String {
    let two = dash.repeat(2);
    let mut pieces = text.split(&two);
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        let name = piece.split(|next: char| !next.is_ascii_alphanumeric() && next != '-').next().unwrap_or_default();
        match (SINGLE_DASH.contains(&name), text.ends_with("  ") || text.ends_with(", ")) {
            (false, _) => text + &two + piece,
            // The help's columns stay aligned.
            (true, true) => text + " " + dash + piece,
            (true, false) => text + dash + piece,
        }
    })
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("a finite number is needed")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|number| *number > 0.0).ok_or("a positive number is needed")
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("NAME=VALUE is needed")?;
    Ok((name.to_owned(), value.to_owned()))
}
