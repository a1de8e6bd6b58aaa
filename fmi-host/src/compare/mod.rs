//! Compares a result with a reference, each from a CSV file or an FMU.

mod pairs;
mod report;
mod tube;

use std::collections::HashSet;
use std::fmt;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use zelus_fmi_standard::description::Type;

use self::pairs::Pair;
use self::tube::{Signal, Verdict, Widths};
use crate::error::{Error, Result};
use crate::fmu::Fmu;
use crate::interrupt::Interrupt;
use crate::log::LogMessage;
use crate::sheet::{Sheet, split_indices};
use crate::simulate::{Settings, Simulation};
use crate::text::{self, Rounded, count, excerpt};

/// The size of the tube. Fields will be added, so end a literal with `..Default::default()`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tolerances {
    /// By default 1e-4 (or `relative`, if that is less) of the reference signal's peak.
    pub absolute: Option<f64>,
    /// Of the reference's value; by default 1e-4.
    pub relative: Option<f64>,
    /// By default 1e-5 of the reference's duration.
    pub time: Option<f64>,
    /// FMPy's wide tube instead, which a tenth of the samples may leave.
    pub like_fmpy: bool,
}

impl Tolerances {
    pub(crate) fn check(&self) -> Result<()> {
        let is_valid =
            [self.absolute, self.relative, self.time].iter().flatten().all(|&value| value >= 0.0 && value.is_finite());
        if is_valid { Ok(()) } else { Err(Error::usage("a tolerance must be a number, zero or more")) }
    }

    fn time(&self, (start, stop): (f64, f64)) -> f64 {
        self.time.unwrap_or(if self.like_fmpy { 1e-2 } else { 1e-5 } * (stop - start))
    }

    fn widths(&self, reference: Signal) -> Widths {
        let relative = self.relative.unwrap_or(1e-4);
        let peak =
            reference.values.iter().filter(|value| value.is_finite()).fold(0.0, |peak, value| value.abs().max(peak));
        // A signal that is zero throughout gives no scale, yet must bear rounding.
        let absolute = self.absolute.unwrap_or(relative.min(1e-4) * peak.max(1e-6));
        Widths { absolute, relative, time: self.time((reference.times[0], reference.times[reference.times.len() - 1])) }
    }
}

/// How one signal fares.
struct Outcome {
    pair: Pair,
    passed: bool,
    worst: Worst,
}

#[derive(Clone, Copy)]
struct Worst {
    time: f64,
    values: [f64; 2],
    /// In tolerances.
    excess: f64,
}

/// The outcome of [`compare`]. It displays as a short report.
pub struct Comparison {
    origins: [String; 2],
    times: [Vec<f64>; 2],
    tolerances: Tolerances,
    /// The worst first.
    outcomes: Vec<Outcome>,
    /// Failures that belong to no single signal.
    problems: Vec<String>,
    notes: Vec<String>,
}

/// Compares `result` with `reference`. An FMU is simulated with `settings`, whose gaps are filled from the other side.
/// If the settings name output variables, only those are compared.
pub fn compare(
    result: &Path,
    reference: &Path,
    settings: &Settings,
    tolerances: &Tolerances,
    on_log: impl FnMut(&LogMessage) + Send,
    interrupt: &Interrupt,
) -> Result<Comparison, Error> {
    tolerances.check()?;
    let mut simulator = Simulator { on_log, interrupt };
    let sheets = match (Side::open(result)?, Side::open(reference)?) {
        (Side::Sheet(result), Side::Sheet(reference)) => [*result, *reference],
        (Side::Fmu(fmu), Side::Sheet(reference)) => [simulator.run_like(&fmu, settings, &reference)?, *reference],
        (Side::Sheet(result), Side::Fmu(fmu)) => {
            let reference = simulator.run_like(&fmu, settings, &result)?;
            [*result, reference]
        }
        (Side::Fmu(result), Side::Fmu(reference)) => {
            let grid = crate::simulate::Plan::new(&reference, settings)?.grid(None)?;
            let (start_time, stop_time, output_interval) = (Some(grid.start), Some(grid.stop), Some(grid.interval));
            let settings = Settings { start_time, stop_time, output_interval, ..settings.clone() };
            let reference = simulator.run(&reference, &settings)?;
            [simulator.run_like(&result, &settings, &reference)?, reference]
        }
    };
    Comparison::new(sheets.each_ref(), &settings.output_variables, tolerances)
}

/// For the fuzz target: whether a CSV file passes against itself, if it can be read and has a signal.
pub fn compare_csv_with_itself(bytes: &[u8]) -> Option<bool> {
    let sheet = Sheet::parse("input", bytes).ok()?;
    let comparison = Comparison::new([&sheet, &sheet], &[], &Tolerances::default()).ok()?;
    (!comparison.outcomes.is_empty()).then(|| comparison.passed())
}

enum Side {
    Sheet(Box<Sheet>),
    Fmu(Box<Fmu>),
}

impl Side {
    fn open(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let mut magic = [0; 4];
        let mut is_zip = || {
            std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
                && magic == *b"PK\x03\x04"
        };
        let is_sheet = ["csv", "xlsx", "ods"].iter().any(|known| extension == *known);
        if path.is_dir() || extension == "fmu" || (!is_sheet && path.is_file() && is_zip()) {
            Ok(Self::Fmu(Box::new(Fmu::open(path)?)))
        } else {
            Ok(Self::Sheet(Box::new(Sheet::read(path)?)))
        }
    }
}

pub(crate) struct Simulator<'a, F> {
    pub on_log: F,
    pub interrupt: &'a Interrupt,
}

impl<F: FnMut(&LogMessage) + Send> Simulator<'_, F> {
    fn run(&mut self, fmu: &Fmu, settings: &Settings) -> Result<Sheet> {
        let mut csv = Vec::new();
        let simulation =
            Simulation::new(fmu, settings).csv(&mut csv).on_log(&mut self.on_log).interrupt(self.interrupt);
        simulation.run().map_err(|error| error.within(fmu.path.display()))?;
        Sheet::parse(&fmu.path.display().to_string(), &csv)
    }

    /// Simulates over the times of `other`, and records the variables that it has.
    pub fn run_like(&mut self, fmu: &Fmu, settings: &Settings, other: &Sheet) -> Result<Sheet> {
        let mut settings = settings.clone();
        let (start, stop) = other.span();
        settings.start_time.get_or_insert(start);
        settings.stop_time.get_or_insert(stop);
        settings.output_interval = settings.output_interval.or(other.interval());
        let mut names = std::mem::take(&mut settings.output_variables);
        if names.is_empty() {
            names = other.columns().map(|(_, name)| name.to_owned()).collect();
        }
        let names: HashSet<_> = names.iter().map(String::as_str).collect();
        let arrays: HashSet<_> = names.iter().map(|name| array_of(name)).collect();
        // An array of one side may be scalars `a[1]`, `a[2]` on the other.
        let is_wanted = |name: &&str| names.contains(name) || arrays.contains(name) || names.contains(array_of(name));
        let variables = fmu.description.variables.iter().filter(|variable| variable.ty != Type::Clock);
        settings.output_variables = variables.flat_map(crate::fmu::names).filter(is_wanted).map(String::from).collect();
        self.run(fmu, &settings)
    }
}

fn array_of(name: &str) -> &str {
    split_indices(name).map_or(name, |(array, _)| array)
}

impl Comparison {
    pub(crate) fn new(sheets: [&Sheet; 2], chosen: &[String], tolerances: &Tolerances) -> Result<Self> {
        let matching = pairs::find(sheets, chosen)?;
        let mut comparison = Self {
            origins: sheets.map(|sheet| text::printable(&sheet.origin)),
            times: sheets.map(|sheet| sheet.times.clone()),
            tolerances: *tolerances,
            outcomes: Vec::new(),
            problems: matching.mismatches,
            notes: Vec::new(),
        };
        if matching.pairs.is_empty() && comparison.problems.is_empty() {
            comparison.problems.push("no variable is shared".into());
        }
        comparison.check_spans(sheets.map(Sheet::span));
        for (side, names) in matching.unshared.iter().enumerate().filter(|(_, names)| !names.is_empty()) {
            let others = matching.unshared[1 - side].iter().map(String::as_str);
            let hint = if side == 1 { text::suggestion(&names[0], others) } else { String::new() };
            comparison.notes.push(format!(
                "only in {}: {}{hint}",
                comparison.origins[side],
                text::listing(names.iter().map(String::as_str))
            ));
        }
        comparison.outcomes = matching.pairs.into_iter().map(|pair| comparison.assess(pair)).collect();
        comparison.outcomes.sort_by(|a, b| a.passed.cmp(&b.passed).then(b.worst.excess.total_cmp(&a.worst.excess)));
        Ok(comparison)
    }

    fn check_spans(&mut self, spans: [(f64, f64); 2]) {
        let reach = self.tolerances.time(spans[1]) + 1e-12 * spans[1].0.abs().max(spans[1].1.abs());
        for (side, other) in [(0, 1), (1, 0)] {
            let (name, other_name, (start, stop), (first, last)) =
                (&self.origins[side], &self.origins[other], spans[side], spans[other]);
            if stop < last - reach {
                self.problems.push(format!(
                    "{name} stops short at t = {}, while {other_name} goes on to {}",
                    Rounded(stop),
                    Rounded(last)
                ));
            }
            if start > first + reach {
                self.problems.push(format!(
                    "{name} starts late at t = {}, while {other_name} starts at {}",
                    Rounded(start),
                    Rounded(first)
                ));
            }
        }
    }

    fn signals<'a>(&'a self, pair: &'a Pair) -> [Signal<'a>; 2] {
        [0, 1].map(|side| Signal { times: &self.times[side], values: &pair.values[side] })
    }

    /// The samples of one side against the other's tube, over the time that both cover.
    fn verdicts(&self, pair: &Pair, side: usize) -> Vec<Verdict> {
        let signals = self.signals(pair);
        let (own, other, widths) = (signals[side], signals[1 - side], self.tolerances.widths(signals[1]));
        let shared = other.times[0] - widths.time..=other.times[other.times.len() - 1] + widths.time;
        let verdicts = own
            .judge(other, widths, side == 1, !pair.labels.is_empty())
            .filter(|verdict| shared.contains(&verdict.time));
        if !self.tolerances.like_fmpy || !pair.labels.is_empty() {
            return verdicts.collect();
        }
        let [times, lows, highs] = signals[1].fmpy_tube();
        let widen = |verdict: Verdict| {
            let [low, high] = [&lows, &highs].map(|values| Signal { times: &times, values }.at(verdict.time));
            let excess = (2.0 * verdict.value - low - high) / (high - low);
            Verdict { excess: if excess.is_finite() { excess } else { verdict.excess }, ..verdict }
        };
        verdicts.filter(|_| side == 0).map(widen).collect()
    }

    fn assess(&self, pair: Pair) -> Outcome {
        let mut worst = Worst { time: self.times[1][0], values: [pair.values[0][0], pair.values[1][0]], excess: 0.0 };
        let mut outside = 0;
        for side in 0..2 {
            for Verdict { time, value, nearest, excess } in self.verdicts(&pair, side) {
                let excess = if excess.is_nan() { f64::INFINITY } else { excess.abs() };
                outside += usize::from(excess > 1.0);
                if excess > worst.excess {
                    let is_plain = pair.labels.is_empty() && excess.is_finite();
                    let other = if is_plain { self.signals(&pair)[1 - side].at(time) } else { nearest };
                    worst = Worst { time, values: if side == 0 { [value, other] } else { [other, value] }, excess };
                }
            }
        }
        let is_forgiven = self.tolerances.like_fmpy && worst.excess.is_finite() && 10 * outside <= self.times[0].len();
        Outcome { pair, passed: outside == 0 || is_forgiven, worst }
    }

    pub fn passed(&self) -> bool {
        self.problems.is_empty() && self.outcomes.iter().all(|outcome| outcome.passed)
    }

    /// The verdict in one line, which names the worst variable and time.
    pub(crate) fn summary(&self) -> String {
        let failed = self.outcomes.iter().filter(|outcome| !outcome.passed).count();
        let all = count(self.outcomes.len(), "variable");
        let mut parts = self.problems.clone();
        match self.outcomes.first() {
            Some(worst) if failed > 0 => {
                parts.push(format!("{failed} of {all} outside the tube; the worst is {worst}"))
            }
            _ if !parts.is_empty() => {}
            Some(worst) if worst.worst.excess > 0.0 => {
                parts.push(format!("{all} within the tube; the worst is {worst}"))
            }
            _ => parts.push(format!("{all} within the tube")),
        }
        parts.join("; ")
    }

    /// Writes one HTML page with the curves, the tube and the deviations.
    pub fn write_report(&self, path: &Path) -> Result<(), Error> {
        crate::files::write(path, report::html(self)?.as_bytes())
    }
}

impl Outcome {
    fn shown_values(&self) -> [String; 2] {
        self.worst.values.map(|value| match self.pair.labels.get(value as usize) {
            Some(label) => format!("\"{}\"", excerpt(label)),
            None => Rounded(value).to_string(),
        })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [result, reference] = self.shown_values();
        write!(
            formatter,
            "`{}` at t = {}: {result} against {reference}",
            excerpt(&self.pair.name),
            Rounded(self.worst.time)
        )?;
        match self.worst.excess {
            excess if excess.is_finite() => write!(formatter, ", {:.3} times the tolerance", Rounded(excess)),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{}: {}", if self.passed() { "passed" } else { "failed" }, self.summary())?;
        for outcome in self.outcomes.iter().filter(|outcome| !outcome.passed).skip(1).take(20) {
            writeln!(formatter, "also {outcome}")?;
        }
        self.notes.iter().try_for_each(|note| writeln!(formatter, "note: {note}"))
    }
}
