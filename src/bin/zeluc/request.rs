//! From the flags to what must be done, and to the options of each stage.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use zelus_compiler::CheckOptions;
use zelus_compiler::model::ModelOptions;
use zelus_fmi_export::{Options, Solver, Version};

use crate::cli::{self, Cli, FmiVersion, Stage};
use crate::loader::folder_of;
use crate::messages::Usage;

#[derive(PartialEq)]
pub enum Action {
    Check,
    Emit(Stage),
    Export(PathBuf),
    Simulate,
}

pub struct Request<'a> {
    pub action: Action,
    /// The last `.zls` file, else the last interface.
    pub source: &'a Path,
    /// The other Zélus files, which are only checked. `source` can use them as modules.
    pub other_sources: Vec<&'a Path>,
    pub search_path: Vec<&'a Path>,
    pub check: CheckOptions,
    pub model: ModelOptions,
    pub export: Options,
    output: Option<&'a Path>,
}

impl<'a> Request<'a> {
    pub fn new(cli: &'a Cli) -> Result<Self> {
        if cli.gtk2 {
            bail!(usage("-gtk2 belonged to the OCaml back end: use --plot FILE.svg to draw a simulation"));
        }
        let (source, other_sources, c_files) = classify(&cli.files)?;
        let action = action(cli, source)?;
        let folders = other_sources.iter().map(|path| folder_of(path));
        let search_path = folders.chain(cli.include.iter().chain(&cli.stdlib).map(PathBuf::as_path)).collect();

        let mut check = CheckOptions::default();
        check.type_only = cli.typeonly;
        check.no_causality = cli.nocausality;
        check.no_init = cli.noinit;
        check.no_pervasives = cli.nopervasives;

        let mut model = ModelOptions::default();
        model.node = cli.node.clone();
        model.sampling = cli.sampling;
        model.without_assertions = cli.noassert;

        let export = export_options(cli, &action, c_files)?;
        Ok(Self { action, source, other_sources, search_path, check, model, export, output: cli.output.as_deref() })
    }

    /// The file that the run makes.
    pub fn result(&self) -> Option<&Path> {
        if let Action::Export(path) = &self.action { Some(path) } else { self.output }
    }
}

fn usage(message: impl Into<String>) -> Usage {
    Usage(message.into())
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// The main source, the other Zélus files, and the files for the C compiler.
fn classify(files: &[PathBuf]) -> Result<(&Path, Vec<&Path>, Vec<PathBuf>)> {
    let (mut sources, mut c_files) = (Vec::new(), Vec::new());
    for path in files {
        if has_extension(path, &["zls", "zli", "mli"]) {
            sources.push(path.as_path());
        } else if has_extension(path, &["c", "o", "obj", "a", "lib"]) {
            File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
            c_files.push(path.clone());
        } else {
            bail!(usage(format!("{} is not a .zls, .zli, .mli, .c, .o or .a file", path.display())));
        }
    }
    let main = sources.iter().rposition(|path| has_extension(path, &["zls"])).or(sources.len().checked_sub(1));
    let main = main.ok_or_else(|| usage("a .zls file is needed"))?;
    Ok((sources.remove(main), sources, c_files))
}

fn action(cli: &Cli, source: &Path) -> Result<Action> {
    let numbers = [cli.start_time, cli.stop_time, cli.output_interval, cli.tolerance];
    let asks_for_a_run = cli.node.is_some()
        || cli.check.is_some()
        || numbers.iter().any(Option::is_some)
        || cli.plot.is_some()
        || cli.input_file.is_some()
        || !cli.start_value.is_empty()
        || !cli.output_variable.is_empty();
    let writes_c_file = cli.output.as_deref().is_none_or(|path| has_extension(path, &["c"]));
    Ok(match cli.emit {
        Some(Stage::C) if !writes_c_file => bail!(usage("with --emit c, -o must name a .c file")),
        Some(stage) => Action::Emit(stage),
        None if cli.fmu => {
            let default = || Path::new(source.file_name().unwrap_or_default()).with_extension("fmu");
            Action::Export(cli.output.clone().unwrap_or_else(default))
        }
        None if cli.output.as_deref().is_some_and(|path| has_extension(path, &["fmu"])) => {
            bail!(usage("add --fmu to write an FMU"))
        }
        None if asks_for_a_run && !cli.typeonly => Action::Simulate,
        None if cli.output.is_some() => bail!(usage("-o needs --fmu, --emit or -s")),
        None => Action::Check,
    })
}

fn export_options(cli: &Cli, action: &Action, c_files: Vec<PathBuf>) -> Result<Options> {
    let mut options = Options::default();
    options.version = match cli.fmi_version {
        Some(FmiVersion::Two) => Version::Fmi2,
        Some(FmiVersion::Three) => Version::Fmi3,
        // A simulation shows integers in full, and both sides of each event.
        None if *action == Action::Simulate => Version::Fmi3,
        None => Version::Fmi2,
    };
    options.solver = match cli.solver {
        cli::Solver::Auto => Solver::Auto,
        cli::Solver::Ode23 => Solver::Ode23,
        cli::Solver::Ode45 => Solver::Ode45,
        cli::Solver::Stiff => Solver::Stiff,
    };
    for name in &cli.platform {
        let platform = name.trim().parse().map_err(|known| usage(format!("there is no platform `{name}`: {known}")))?;
        options.platforms.push(platform);
    }
    options.dzero = cli.dzero;
    options.strict = cli.strict;
    options.c_compiler = cli.cc.clone();
    options.c_files = c_files;
    Ok(options)
}
