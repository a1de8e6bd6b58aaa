//! `cargo xtask test` and `cargo xtask pytest`.

use crate::process::{cargo, run, target_folder};
use crate::python::Environment;
use anyhow::Result;
use std::env::consts::EXE_SUFFIX;

pub fn everything() -> Result<()> {
    let python = Environment::install()?;
    run(python.module("ruff").arg("check"))?;
    run(python.module("ruff").args(["format", "--check"]))?;
    run(&mut python.module("mypy"))?;
    // This also builds the two commands, which the Python tests drive.
    run(cargo().args(["test", "--workspace", "--no-fail-fast"]).env("ZELUS_VENV", python.folder()))?;
    run_pytest(&python, &["--numprocesses=auto".into()])
}

pub fn pytest(arguments: &[String]) -> Result<()> {
    let python = Environment::install()?;
    run(cargo().args(["build", "--bins"]))?;
    run_pytest(&python, arguments)
}

fn run_pytest(python: &Environment, arguments: &[String]) -> Result<()> {
    let binary = |name: &str| target_folder().join(format!("debug/{name}{EXE_SUFFIX}"));
    run(python.module("pytest").args(arguments).env("ZELUC", binary("zeluc")).env("FMI_HOST", binary("fmi-host")))
}
