//! What single calls, exports and `fmi-host` cost.

use super::workshop::{Usage, Workshop, output};
use super::{duration, size, table, verdict};
use crate::process::{command, repository};
use crate::python::Environment;
use anyhow::{Result, ensure};
use std::ffi::OsStr;
use std::fs;

pub fn calls(workshop: &Workshop) -> Result<()> {
    let importers = [workshop.importer(&repository().join("bench/oscillator.zls"))?, workshop.minimal_importer()?];
    let mut least = [[f64::INFINITY; 4]; 2];
    for _ in 0..5 {
        for (importer, least) in importers.iter().zip(&mut least) {
            let seconds: [f64; 4] = importer.with(["calls", "0.05"]).numbers()?;
            *least = std::array::from_fn(|i| least[i].min(seconds[i]));
        }
    }
    table("Single calls", &["on `oscillator`", "exported FMU", "minimal C FMU", "ratio", "target"]);
    let rows = [
        ("`fmi2GetDerivatives`", true),
        ("the same after `fmi2SetContinuousStates`", false),
        ("`fmi2DoStep` of 1 µs", true),
        ("the same and `fmi2GetReal`", false),
    ];
    for (i, (name, has_target)) in rows.into_iter().enumerate() {
        let (ours, minimal) = (least[0][i], least[1][i]);
        let target = if has_target { verdict("at most 2", ours <= 2.0 * minimal) } else { String::new() };
        println!("| {name} | {} | {} | {:.1} | {target} |", duration(ours), duration(minimal), ours / minimal);
    }
    Ok(())
}

/// A chain of lags with a nonlinear loss, one equation each.
fn scalar_equations(count: u32) -> String {
    let equation =
        |i: u32| format!("  and der x{i} = {}.5 *. (x{} -. x{i}) -. 0.1 *. x{i} *. x{i} init 0.0\n", i % 7, i - 1);
    let chain: String = (1..count).map(equation).collect();
    format!("let hybrid main () = x{} where\n  rec der x0 = 1.0 -. x0 init 0.0\n{chain}", count - 1)
}

pub fn export(workshop: &Workshop) -> Result<()> {
    table("Export", &["model", "elapsed", "CPU", "peak memory", "target"]);
    let row = |name: &str, usage: Usage, target: String| {
        let Usage { elapsed, cpu, peak_bytes } = usage;
        println!("| {name} | {} | {} | {} | {target} |", duration(elapsed), duration(cpu), size(peak_bytes));
    };
    let (_, ball) = workshop.export(&repository().join("examples/ball.zls"), 5)?;
    row("`examples/ball.zls`", ball, verdict("under 0.3 s", ball.elapsed < 0.3));

    let rods = [workshop.rod(1000)?, workshop.rod(100_000)?];
    row("`rod`, 1,000 cells", workshop.export(&rods[0], 2)?.1, String::new());
    let (_, rod) = workshop.export(&rods[1], 2)?;
    row("`rod`, 100,000 cells", rod, verdict("under 5 s and 1 GB", rod.elapsed < 5.0 && rod.peak_bytes < 1e9));

    let (_, few) = workshop.export(&workshop.write("scalars1000.zls", &scalar_equations(1000))?, 2)?;
    row("1,000 scalar equations", few, String::new());
    let (_, many) = workshop.export(&workshop.write("scalars10000.zls", &scalar_equations(10_000))?, 1)?;
    let ratio = many.elapsed / few.elapsed;
    let target = format!("under 30 s, and at most 15 times the above ({ratio:.1})");
    row("10,000 scalar equations", many, verdict(&target, many.elapsed < 30.0 && ratio <= 15.0));

    let c_size = |source| output(command(Workshop::binary("zeluc")).args(["--emit", "model-c"]).arg(source));
    let (small, large) = (c_size(&rods[0])?.len(), c_size(&rods[1])?.len());
    let target = verdict("the same but for the digits", large.abs_diff(small) * 50 < small);
    println!("\nThe C of `rod` takes {small} bytes with 1,000 cells and {large} with 100,000 ({target}).");
    Ok(())
}

pub fn host(workshop: &Workshop) -> Result<()> {
    let python = Environment::install()?.python();
    let (fmu, _) = workshop.export(&repository().join("bench/oscillator.zls"), 1)?;
    let csv = workshop.path("steps.csv");
    let simulate = |runs: u32, program: &std::path::Path, start: &[&str], steps: u32| {
        let stop = (f64::from(steps) * 1e-3).to_string();
        let options = ["--stop-time", &stop, "--output-interval", "0.001", "--output-file"];
        let mut arguments: Vec<&OsStr> = start.iter().chain(&options).map(OsStr::new).collect();
        arguments.extend([csv.as_os_str(), fmu.as_os_str()]);
        let usage = workshop.measure(runs, program, &arguments)?;
        let rows = fs::read(&csv)?.iter().filter(|&&byte| byte == b'\n').count();
        fs::remove_file(&csv)?;
        ensure!(rows > steps as usize, "{} wrote only {rows} rows", program.display());
        Ok(usage)
    };
    let ours = |steps| simulate(3, &Workshop::binary("fmi-host"), &["simulate", "--interface-type", "cs"], steps);
    let (short, long) = (ours(100_000)?, ours(1_000_000)?);
    let fmpy = simulate(1, &python, &["-m", "fmpy.cli", "simulate", "--interface-type", "CoSimulation"], 1_000_000)?;

    table(
        "Co-Simulation steps of `oscillator`, written to CSV",
        &["importer", "steps", "elapsed", "CPU", "peak memory"],
    );
    for (name, usage) in [("`fmi-host` | 100,000", short), ("`fmi-host` | 1,000,000", long), ("FMPy | 1,000,000", fmpy)]
    {
        println!("| {name} | {} | {} | {} |", duration(usage.elapsed), duration(usage.cpu), size(usage.peak_bytes));
    }
    let (ratio, growth) = (fmpy.elapsed / long.elapsed, long.peak_bytes / short.peak_bytes);
    println!("\n`fmi-host` is {ratio:.1} times as fast ({}).", verdict("at least 20", ratio >= 20.0));
    println!("Ten times the steps take {growth:.2} times the memory ({}).", verdict("no growth", growth < 1.1));
    Ok(())
}
