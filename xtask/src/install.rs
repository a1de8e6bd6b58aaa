//! `cargo xtask test-install`: installs the last commit in each of the three ways, deletes the checkout and all that
//! was built, and uses what is left. It is apart from the other tests because it builds everything anew.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::{cargo, command, repository, run};

pub fn test() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let [checkout, from_path, from_git, from_archive] =
        ["checkout", "from-path", "from-git", "from-archive"].map(|name| scratch.path().join(name));
    run(command("git").args(["clone", "--quiet", "."]).arg(&checkout))?;
    let cargo_in_checkout = |arguments: &[&str]| {
        let mut cargo = cargo();
        cargo.current_dir(&checkout).env("CARGO_TARGET_DIR", checkout.join("target")).args(arguments);
        // Optimising would take most of the time, and has no bearing on where files go.
        cargo.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0").env("CARGO_PROFILE_RUNTIME_LTO", "off");
        cargo.env_remove("ZELUS_WINDOWS_TOOLCHAIN");
        cargo
    };

    run(cargo_in_checkout(&["install", "--locked", "--path", ".", "--root"]).arg(&from_path))?;
    run(&mut cargo_in_checkout(&["xtask", "dist"]))?;
    let archive = fs::read_dir(checkout.join("target/dist"))?.next().context("there is no archive")??.path();
    fs::create_dir(&from_archive)?;
    run(command("tar").args(["--strip-components=1", "-xzf"]).arg(archive).arg("-C").arg(&from_archive))?;
    // The other crates are reused, but the runtime must be built again, from cargo's own copy of the repository.
    run(&mut cargo_in_checkout(&["clean", "--release", "--package", "zelus-fmi-export"]))?;
    fs::remove_dir_all(checkout.join("target/runtime"))?;
    let url = format!("file://{}", checkout.display());
    run(cargo_in_checkout(&["install", "--locked", "--git", &url, "zelus-fmi", "--root"]).arg(&from_git))?;
    fs::remove_dir_all(&checkout)?;

    for root in [&from_path, &from_git, &from_archive] {
        simulate_ball(root).with_context(|| format!("the commands in {} do not work", root.display()))?;
    }
    for (file, text) in [
        ("share/man/man1/zeluc.1", r"\fB\-sampling"),
        ("share/man/man1/fmi-host-simulate.1", r"\-\-stop\-time"),
        ("share/bash-completion/completions/zeluc", "--fmi-version"),
        ("share/zsh/site-functions/_fmi-host", "cross-check"),
    ] {
        ensure!(fs::read_to_string(from_archive.join(file))?.contains(text), "the archive's {file} lacks {text}");
    }
    println!("install: 3 passed, 0 failed");
    Ok(())
}

fn simulate_ball(root: &Path) -> Result<()> {
    fs::copy(repository().join("examples/ball.zls"), root.join("ball.zls"))?;
    let installed = |name: &str| {
        let mut command = Command::new(root.join("bin").join(name));
        command.current_dir(root).env_clear().env("PATH", "/usr/bin:/bin");
        command
    };
    run(installed("zeluc").args(["--fmu", "ball.zls"]))?;
    let simulate = ["simulate", "--stop-time", "1", "--output-variable", "h", "--output-file", "ball.csv", "ball.fmu"];
    run(installed("fmi-host").args(simulate))?;
    let height: f64 =
        fs::read_to_string(root.join("ball.csv"))?.trim().rsplit(',').next().unwrap_or_default().parse()?;
    ensure!((height - 0.2250598).abs() < 1e-5, "h(1) = {height}");
    Ok(())
}
