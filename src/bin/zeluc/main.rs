//! `zeluc`: checks a Zélus program, exports it as an FMU, or simulates it.

#![forbid(unsafe_code)]

mod cli;
mod dep_file;
mod loader;
mod messages;
mod output;
mod request;
mod signals;
mod simulate;

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use zelus_compiler::model::Model;
use zelus_compiler::{Checked, ModelError};
use zelus_fmi_export::Fmu;

use crate::cli::{Cli, Stage};
use crate::loader::Folders;
use crate::messages::{Messages, Reported, Usage};
use crate::output::Output;
use crate::request::{Action, Request};

const WRONG_USAGE: u8 = 2;

fn main() -> ExitCode {
    let cli = match Cli::try_parse_from(cli::with_two_dashes(env::args_os())) {
        Ok(cli) => cli,
        Err(answer) => {
            let text = cli::with_one_dash(&answer.to_string(), "-");
            if answer.use_stderr() {
                messages::to_stderr(&text);
                return WRONG_USAGE.into();
            }
            return exit_code(output::print(&text), &Messages::default());
        }
    };
    let messages = Messages::new(&cli);
    exit_code(if cli.locate { print_library_location(&cli) } else { run(&cli, &messages) }, &messages)
}

fn exit_code(outcome: Result<()>, messages: &Messages) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let from_host = error.downcast_ref::<zelus_fmi_host::Error>();
    let is_closed_pipe = error.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe);
    if signals::interrupted() {
        return signals::INTERRUPTED.into();
    } else if is_closed_pipe || from_host.is_some_and(|error| error.is_closed_pipe()) {
        // The reader has seen all that it wants, as `head` does.
        return ExitCode::SUCCESS;
    } else if !error.is::<Reported>() {
        messages.error(&format!("{error:#}"));
    }
    let is_usage = error.is::<Usage>() || from_host.is_some_and(|error| error.is_usage());
    if is_usage { WRONG_USAGE.into() } else { ExitCode::FAILURE }
}

fn print_library_location(cli: &Cli) -> Result<()> {
    output::print(&match &cli.stdlib {
        Some(folder) => format!("{}\n", folder.display()),
        None => format!("the standard library is built into {}\n", env::current_exe()?.display()),
    })
}

fn run(cli: &Cli, messages: &Messages) -> Result<()> {
    let request = Request::new(cli)?;
    let mut job = Job { cli, request: &request, messages, files_read: Vec::new() };
    for path in &request.other_sources {
        job.check(path)?;
    }
    let checked = job.check(request.source)?;
    job.files_read.extend(request.export.c_files.iter().chain(&cli.input_file).cloned());
    job.protect_inputs()?;
    let results = match request.action {
        Action::Check => Vec::new(),
        Action::Emit(stage) => job.emit(&checked, stage)?,
        Action::Export(ref path) => {
            let archive = job.build(&checked, &job.model(&checked)?)?.to_zip()?;
            messages.progress(format_args!("packed {} bytes for {}", archive.len(), path.display()));
            vec![Output::with_content(path, &archive)?]
        }
        Action::Simulate => {
            let model = job.model(&checked)?;
            simulate::check_request(cli, &model)?;
            simulate::run(cli, &model, &job.build(&checked, &model)?, messages)?;
            Vec::new()
        }
    };
    let dep_file = job.dep_file()?;
    ensure!(!signals::interrupted(), Reported);
    dep_file.into_iter().chain(results).try_for_each(Output::publish)
}

struct Job<'a> {
    cli: &'a Cli,
    request: &'a Request<'a>,
    messages: &'a Messages,
    files_read: Vec<PathBuf>,
}

impl Job<'_> {
    /// Reports the faults of one file, and prints the signatures that are asked for.
    fn check(&mut self, path: &Path) -> Result<Checked> {
        let bytes = loader::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let mut folders = Folders::new(path, &self.request.search_path);
        let outcome = zelus_compiler::check(&path.to_string_lossy(), &bytes, &mut folders, &self.request.check);
        self.files_read.extend([path.to_owned()].into_iter().chain(folders.found));
        let checked = outcome.map_err(|refusal| self.messages.refusal(&refusal.diagnostics, &refusal.sources))?;
        self.messages.diagnostics(checked.warnings(), checked.sources());
        self.messages.progress(format_args!("checked {}", path.display()));

        if self.request.action == Action::Check && !self.cli.typeonly {
            let faults = checked.check_statics();
            ensure!(faults.is_empty(), self.messages.refusal(&faults, checked.sources()));
        }
        let signatures = [
            (self.cli.types, Checked::type_signatures as fn(&Checked) -> String),
            (self.cli.causality, Checked::causality_signatures),
            (self.cli.initialization, Checked::initialization_signatures),
        ];
        signatures.iter().filter(|(wanted, _)| *wanted).try_for_each(|(_, text)| output::print(&text(&checked)))?;
        Ok(checked)
    }

    fn compiled<T>(&self, checked: &Checked, outcome: Result<T, ModelError>) -> Result<T> {
        outcome.map_err(|error| match error {
            ModelError::Refused(faults) => self.messages.refusal(&faults, checked.sources()).into(),
            other => other.into(),
        })
    }

    fn model(&self, checked: &Checked) -> Result<Model> {
        let model = self.compiled(checked, checked.model(&self.request.model))?;
        self.messages.progress(format_args!("translated `{}` to {} bytes of C", model.name, model.c_source.len()));
        Ok(model)
    }

    fn build(&self, checked: &Checked, model: &Model) -> Result<Fmu> {
        signals::catch()?;
        let fmu = Fmu::build(model, checked.sources(), &self.request.export, &signals::interrupted)?;
        fmu.warnings().iter().for_each(|warning| self.messages.warning(warning));
        self.messages.progress(format_args!("compiled and linked the C"));
        Ok(fmu)
    }

    fn emit(&self, checked: &Checked, stage: Stage) -> Result<Vec<Output>> {
        let print_stage = |stage| self.compiled(checked, checked.print_stage(stage, &self.request.model));
        let text = match stage {
            Stage::Syntax => checked.print_syntax(),
            Stage::Typed => checked.print_typed(),
            Stage::Flat => print_stage(zelus_compiler::Stage::Flat)?,
            Stage::Scheduled => print_stage(zelus_compiler::Stage::Scheduled)?,
            Stage::ModelC => self.model(checked)?.c_source,
            Stage::C => return self.emit_embedded_c(checked),
        };
        match &self.cli.output {
            Some(path) => Ok(vec![Output::with_content(path, text.as_bytes())?]),
            None => output::print(&text).map(|()| Vec::new()),
        }
    }

    /// Without `-o`, prints the header and the source as one file.
    fn emit_embedded_c(&self, checked: &Checked) -> Result<Vec<Output>> {
        let named_after = self.cli.output.as_deref().unwrap_or(self.request.source);
        let stem = named_after.file_stem().unwrap_or_default().to_string_lossy();
        let code = self.compiled(checked, checked.embedded_c(&stem, &self.request.model))?;
        let Some(path) = &self.cli.output else {
            let source = code.source.replacen(&format!("#include \"{stem}.h\"\n"), &code.header, 1);
            return output::print(&source).map(|()| Vec::new());
        };
        let header = Output::with_content(&path.with_extension("h"), code.header.as_bytes())?;
        Ok(vec![header, Output::with_content(path, code.source.as_bytes())?])
    }

    fn protect_inputs(&self) -> Result<()> {
        let outputs = [self.request.result(), self.cli.dep_file.as_deref(), self.cli.plot.as_deref()];
        let inputs: Vec<_> = self.files_read.iter().flat_map(fs::canonicalize).collect();
        for path in outputs.into_iter().flatten() {
            let is_input = fs::canonicalize(path).is_ok_and(|path| inputs.contains(&path));
            ensure!(!is_input, Usage(format!("writing {} would overwrite an input", path.display())));
        }
        Ok(())
    }

    fn dep_file(&self) -> Result<Option<Output>> {
        let Some(path) = &self.cli.dep_file else { return Ok(None) };
        let rule = dep_file::rule(self.request.result().unwrap_or(path), &self.files_read)?;
        Ok(Some(Output::with_content(path, rule.as_bytes())?))
    }
}
