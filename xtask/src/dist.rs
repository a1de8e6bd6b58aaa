//! `cargo xtask dist`: the release archive.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use flate2::{Compression, write::GzEncoder};

use crate::process::{cargo, repository, run, target_folder};

#[allow(dead_code)]
#[path = "../../src/bin/fmi-host/cli.rs"]
mod fmi_host;
#[allow(dead_code)]
#[path = "../../src/bin/zeluc/cli.rs"]
mod zeluc;

const COMPLETIONS: [(Shell, &str, &str); 4] = [
    (Shell::Bash, "share/bash-completion/completions", "NAME"),
    (Shell::Zsh, "share/zsh/site-functions", "_NAME"),
    (Shell::Fish, "share/fish/vendor_completions.d", "NAME.fish"),
    (Shell::PowerShell, "share/powershell", "_NAME.ps1"),
];

/// Gives the path of the archive. Its one folder is laid out like `/usr/local`.
pub fn archive() -> Result<PathBuf> {
    run(cargo().args(["build", "--release", "--locked", "--bins"]))?;
    let name = format!("zelus-fmi-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    let folder = target_folder().join("dist");
    fs::create_dir_all(&folder)?;
    let staging = tempfile::tempdir_in(&folder)?;
    let root = staging.path().join(&name);

    for command in [zeluc::Cli::command(), fmi_host::Cli::command()] {
        let binary = format!("{}{EXE_SUFFIX}", command.get_name());
        fs::copy(target_folder().join("release").join(&binary), created(&root, "bin")?.join(binary))?;
        write_manual(command, &root)?;
    }
    let page = root.join("share/man/man1/zeluc.1");
    fs::write(&page, zeluc::with_one_dash(&fs::read_to_string(&page)?, r"\-"))?;

    let draft = staging.path().join("archive");
    let mut tar = tar::Builder::new(GzEncoder::new(File::create(&draft)?, Compression::default()));
    tar.mode(tar::HeaderMode::Deterministic);
    tar.append_dir_all(&name, &root)?;
    for file in ["README.md", "LICENSE-APACHE", "LICENSE-MIT"] {
        tar.append_path_with_name(repository().join(file), format!("{name}/{file}"))?;
    }
    for folder in ["docs", "examples"] {
        tar.append_dir_all(format!("{name}/{folder}"), repository().join(folder))?;
    }
    tar.into_inner()?.finish()?;
    let archive = folder.join(format!("{name}.tar.gz"));
    fs::rename(draft, &archive)?;
    Ok(archive)
}

/// The manual pages and the shell completions of one command.
fn write_manual(mut command: clap::Command, root: &Path) -> Result<()> {
    clap_mangen::generate_to(command.clone(), created(root, "share/man/man1")?)?;
    let name = command.get_name().to_owned();
    for (shell, folder, file) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command, &name, &mut script);
        fs::write(created(root, folder)?.join(file.replace("NAME", &name)), script)?;
    }
    Ok(())
}

fn created(root: &Path, folder: &str) -> Result<PathBuf> {
    let path = root.join(folder);
    fs::create_dir_all(&path)?;
    Ok(path)
}
