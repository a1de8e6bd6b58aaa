//! The virtual environment that holds the importers and linters of the tests.

use crate::process::{command, repository, run, target_folder};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

pub struct Environment {
    folder: PathBuf,
}

impl Environment {
    /// Brings `target/venv`, or the folder that `ZELUS_VENV` names, up to date with the requirements.
    pub fn install() -> Result<Self> {
        let folder = env::var_os("ZELUS_VENV").map_or_else(|| target_folder().join("venv"), PathBuf::from);
        let environment = Self { folder: repository().join(folder) };
        let requirements = repository().join("tests/python/requirements.txt");
        let installed = environment.folder.join("installed-requirements.txt");
        if !environment.python().exists() {
            let python = if cfg!(windows) { "python" } else { "python3" };
            run(command(python).args(["-m", "venv", "--clear"]).arg(&environment.folder))?;
        }
        if fs::read(&installed).ok() != Some(fs::read(&requirements)?) {
            run(environment.module("pip").args(["install", "--quiet", "--requirement"]).arg(&requirements))?;
            fs::copy(&requirements, &installed)?;
        }
        Ok(environment)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn python(&self) -> PathBuf {
        self.folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" })
    }

    /// `python -m NAME`
    pub fn module(&self, name: &str) -> Command {
        let mut python = command(self.python());
        python.args(["-m", name]);
        python
    }
}
