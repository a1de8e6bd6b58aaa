//! The built-in solver against CVODE, each at its loosest tolerance that reliably gives the stated accuracy.

use super::workshop::{Program, Workshop};
use super::{duration, size, table, verdict};
use crate::process::repository;
use crate::python::Environment;
use anyhow::{Context, Result};

pub struct Model {
    pub name: &'static str,
    stop: f64,
    steps: u32,
    /// The first output at the stop time, and how near to it a run must come.
    expected: f64,
    accuracy: f64,
}

pub const MODELS: [Model; 5] = [
    Model { name: "oscillator", stop: 2000.0, steps: 2000, expected: 1.4979938, accuracy: 1e-4 },
    Model { name: "kinetics", stop: 40000.0, steps: 100, expected: 0.038983377, accuracy: 1e-6 },
    Model { name: "servo", stop: 20.0, steps: 200, expected: 9.1254381, accuracy: 1e-5 },
    Model { name: "neurons", stop: 20.0, steps: 20, expected: 0.30220028, accuracy: 1e-4 },
    ROD,
];
const ROD: Model = Model { name: "rod", stop: 10.0, steps: 10, expected: 1.1751153, accuracy: 1e-5 };

/// Tolerances are tried from 1e-2 to 1e-13, three to a decade. One is reliable if the decade below it passes too.
const PER_DECADE: i32 = 3;
/// The contenders take turns, for this many rounds of this many seconds.
const ROUNDS: u32 = 5;
const ROUND_SECONDS: f64 = 0.1;

/// CVODE's method and iteration, and its absolute tolerance over its relative one.
const CVODE_METHODS: [&str; 3] = ["Adams, fixed point", "BDF, Newton", "Adams, Newton"];
const CVODE_ABSOLUTES: [&str; 2] = ["1", "0.001"];

/// A program that is tuned for a model.
struct Entry {
    program: Program,
    settings: String,
    tolerance: f64,
    seconds: f64,
}

impl Model {
    /// The first output, and the CPU time of a run.
    fn run<const N: usize>(&self, program: &Program, tolerance: f64, budget: f64) -> Result<[f64; N]> {
        program.with([self.stop, self.steps.into(), tolerance, budget].map(|number| number.to_string())).numbers()
    }

    /// `None` if no tolerance is reliable, or if the time to beat is out of reach.
    fn tune(&self, program: Program, settings: String, to_beat: f64) -> Result<Option<Entry>> {
        let mut candidate: Option<(i32, f64, f64)> = None;
        for level in 2 * PER_DECADE..=13 * PER_DECADE {
            let tolerance = 10f64.powf(-f64::from(level) / f64::from(PER_DECADE));
            let [value, seconds] = self.run(&program, tolerance, 0.001)?;
            // A loose tolerance can be slow through instability, so only a run that is about right ends the search.
            if candidate.is_none() && seconds > 2.0 * to_beat && (value - self.expected).abs() < 1e3 * self.accuracy {
                break;
            }
            let accurate = (value - self.expected).abs() <= self.accuracy;
            candidate = accurate.then(|| candidate.unwrap_or((level, tolerance, seconds)));
            if let Some((_, tolerance, seconds)) = candidate.filter(|(first, ..)| level - first == PER_DECADE) {
                return Ok(Some(Entry { program, settings, tolerance, seconds }));
            }
        }
        Ok(None)
    }

    fn tune_cvode(&self, cvode: &Program) -> Result<Entry> {
        let mut best: Option<Entry> = None;
        for method in CVODE_METHODS {
            // Without Newton's iteration a stiff model runs into the limit on steps.
            let [value] = self.run(&cvode.with([self.name, method, "0.001"]), 1e-5, 0.0)?;
            for absolute in CVODE_ABSOLUTES.iter().filter(|_| !value.is_nan()) {
                let to_beat = best.as_ref().map_or(f64::INFINITY, |entry| entry.seconds);
                let settings = format!("{method}, absolute × {absolute}");
                let entry = self.tune(cvode.with([self.name, method, absolute]), settings, to_beat)?;
                best = entry.filter(|entry| entry.seconds < to_beat).or(best);
            }
        }
        best.with_context(|| format!("CVODE never reaches the accuracy of {}", self.name))
    }

    fn tune_fmu(&self, workshop: &Workshop) -> Result<Entry> {
        let importer = workshop.importer(&repository().join(format!("bench/{}.zls", self.name)))?;
        let entry = self.tune(importer.with(["run"]), String::new(), f64::INFINITY)?;
        entry.with_context(|| format!("the FMU never reaches the accuracy of {}", self.name))
    }
}

pub fn all_models(workshop: &Workshop) -> Result<()> {
    compare(workshop, &MODELS.each_ref())
}

pub fn compare(workshop: &Workshop, models: &[&Model]) -> Result<()> {
    let peers = [workshop.system_cvode()?, workshop.fmpy_cvode(&Environment::install()?.python())?];
    let mut races = Vec::new();
    for model in models {
        eprintln!("timing {}", model.name);
        let mut entries = [model.tune_fmu(workshop)?, model.tune_cvode(&peers[0])?, model.tune_cvode(&peers[1])?];
        for _ in 0..ROUNDS {
            for entry in &mut entries {
                let [_, seconds] = model.run(&entry.program, entry.tolerance, ROUND_SECONDS)?;
                entry.seconds = entry.seconds.min(seconds);
            }
        }
        races.push(entries);
    }

    for (peer, title) in [(1, "Against the system's CVODE"), (2, "Against FMPy's build of CVODE")] {
        table(title, &["model", "FMU", "tolerance", "CVODE", "tolerance", "best settings", "ratio"]);
        let ratios: Vec<f64> = races.iter().map(|entries| entries[peer].seconds / entries[0].seconds).collect();
        for ((model, entries), ratio) in models.iter().zip(&races).zip(&ratios) {
            let [ours, theirs] =
                [0, peer].map(|i| format!("{} | {:.0e}", duration(entries[i].seconds), entries[i].tolerance));
            println!("| `{}` | {ours} | {theirs} | {} | {ratio:.1} |", model.name, entries[peer].settings);
        }
        let mean = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
        let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
        println!("\nThe geometric mean is {mean:.1}, and the least ratio {least:.1}.");
        if peer == 1 {
            println!("Mean {}. Each {}.", verdict("at least 10", mean >= 10.0), verdict("at least 2", least >= 2.0));
        }
    }
    Ok(())
}

pub fn rod_scaling(workshop: &Workshop) -> Result<()> {
    let tolerance = ROD.tune_fmu(workshop)?.tolerance;
    let importers = [workshop.importer(&workshop.rod(1000)?)?, workshop.importer(&workshop.rod(10_000)?)?];
    let mut figures = [[f64::INFINITY; 2]; 2];
    for _ in 0..ROUNDS {
        for (importer, figures) in importers.iter().zip(&mut figures) {
            let [value, seconds, bytes] = ROD.run(&importer.with(["run"]), tolerance, ROUND_SECONDS)?;
            anyhow::ensure!(value.is_finite(), "the rod has failed");
            *figures = [figures[0].min(seconds), bytes];
        }
    }
    table("Ten times the cells", &["`rod`", "1,000 cells", "10,000 cells", "ratio", "target"]);
    for (i, (name, show)) in [("CPU time", duration as fn(f64) -> String), ("heap", size)].into_iter().enumerate() {
        let (small, large) = (figures[0][i], figures[1][i]);
        let target = verdict("at most 15", large <= 15.0 * small);
        println!("| {name} | {} | {} | {:.1} | {target} |", show(small), show(large), large / small);
    }
    Ok(())
}
