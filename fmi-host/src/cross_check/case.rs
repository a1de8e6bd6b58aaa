//! One FMU against its reference results. This part runs in a child process.

use std::path::{Path, PathBuf};

use quick_xml::events::Event;
use serde::{Deserialize, Serialize};

use super::options::Options;
use crate::compare::{Comparison, Simulator, Tolerances};
use crate::error::{Error, Kind, Result};
use crate::fmu::{Fmu, InterfaceType};
use crate::interrupt::Interrupt;
use crate::log::{LogMessage, Status};
use crate::sheet::Sheet;
use crate::simulate::{Settings, Solver};
use crate::text::{self, excerpt};

const LAYERED: &str = "extra/org.fmi-standard.fmi-ls-ref/";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Verdict {
    Passed,
    Failed,
    Skipped,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Case {
    pub fmu: PathBuf,
    pub settings: Settings,
    pub tolerances: Tolerances,
}

impl Case {
    pub fn run(&self) -> (Verdict, String) {
        let mut complaint = None;
        let on_log = |message: &LogMessage| {
            if message.status >= Status::Discard {
                complaint = Some(text::printable(message.text));
            }
        };
        let outcome = self.check(&mut Simulator { on_log, interrupt: &Interrupt::default() });
        outcome.unwrap_or_else(|error| {
            let cause = error.to_string().replace(&format!("{}: ", self.fmu.display()), "");
            let verdict = if error.kind == Kind::Unsupported { Verdict::Skipped } else { Verdict::Failed };
            (verdict, complaint.map_or(cause.clone(), |complaint| format!("{cause}: {complaint}")))
        })
    }

    fn check(&self, simulator: &mut Simulator<impl FnMut(&LogMessage) + Send>) -> Result<(Verdict, String)> {
        let fmu = Fmu::open(&self.fmu)?;
        let mut settings = self.settings.clone();
        let mut options = Options::default();
        let references = if let Some(reference) = self.sibling("_ref.csv") {
            options = self.sibling("_ref.opt").map(|path| Options::read(&path)).transpose()?.unwrap_or_default();
            settings.input_file = self.sibling("_in.csv");
            settings.interface =
                settings.interface.or(interface_in(&self.fmu).filter(|&interface| fmu.interface(interface).is_some()));
            vec![Sheet::read(&reference)?]
        } else {
            layered_results(&fmu)?
        };
        if let Some(interface) = settings.interface.filter(|&interface| fmu.interface(interface).is_none()) {
            return Ok((Verdict::Skipped, format!("the FMU has no {interface}")));
        }
        let is_model_exchange =
            settings.interface.or(fmu.interfaces().next().map(|first| first.0)) == Some(InterfaceType::ModelExchange);
        (settings.start_time, settings.stop_time, settings.tolerance) =
            (options.start_time, options.stop_time, options.tolerance);
        settings.output_interval =
            if is_model_exchange { options.output_interval } else { options.step_size.or(options.output_interval) };
        // A reference made at a loose tolerance is no more exact than that.
        let relative = self.tolerances.relative.or(options.tolerance.map(|tolerance| (10.0 * tolerance).max(1e-4)));
        let tolerances = Tolerances { relative, ..self.tolerances };

        let mut summaries = Vec::new();
        for reference in &references {
            let mut attempt = |settings: &Settings| {
                Comparison::new([&simulator.run_like(&fmu, settings, reference)?, reference], &[], &tolerances)
            };
            let comparison = attempt(&settings)?;
            // The rules do not say by which method a reference with a fixed step was made.
            let may_be_euler = is_model_exchange && options.step_size.is_some() && settings.solver.is_none();
            let euler =
                Settings { solver: Some(Solver::Euler), fixed_step_size: options.step_size, ..settings.clone() };
            if comparison.passed() {
                summaries.push(comparison.summary());
            } else if may_be_euler && let Some(second) = attempt(&euler).ok().filter(Comparison::passed) {
                summaries.push(format!("with the solver euler, {}", second.summary()));
            } else {
                return Ok((Verdict::Failed, comparison.summary()));
            }
        }
        Ok((Verdict::Passed, summaries.join("; ")))
    }

    fn sibling(&self, suffix: &str) -> Option<PathBuf> {
        let mut name = if self.fmu.is_dir() { self.fmu.file_name() } else { self.fmu.file_stem() }?.to_owned();
        name.push(suffix);
        Some(self.fmu.with_file_name(name)).filter(|path| path.is_file())
    }
}

/// The layout is `VERSION/me|cs/PLATFORM/TOOL/TOOL_VERSION/MODEL/MODEL.fmu`.
fn interface_in(path: &Path) -> Option<InterfaceType> {
    path.iter().rev().take(6).find_map(|part| match part.to_str()? {
        "me" | "ModelExchange" => Some(InterfaceType::ModelExchange),
        "cs" | "CoSimulation" => Some(InterfaceType::CoSimulation),
        _ => None,
    })
}

/// The CSV files with the role `result` in the fmi-ls-ref manifest.
fn layered_results(fmu: &Fmu) -> Result<Vec<Sheet>> {
    let manifest = format!("{LAYERED}fmi-ls-manifest.xml");
    let bytes = if fmu.archive.contains(&manifest) { fmu.archive.read(&manifest)? } else { Vec::new() };
    let sources = result_sources(&text::decode(&bytes)).map_err(|cause| Error::failure(cause).within(&manifest))?;
    let entries = sources.iter().map(|source| resolve(source)).filter(|entry| fmu.archive.contains(entry));
    let read = |entry: String| Sheet::parse(entry.strip_prefix(LAYERED).unwrap_or(&entry), &fmu.archive.read(&entry)?);
    let sheets = entries.map(read).collect::<Result<Vec<_>>>()?;
    match sources.first() {
        _ if !sheets.is_empty() => Ok(sheets),
        Some(source) => Err(Error::new(
            Kind::Unsupported,
            format!("its manifest lists the result {}, which it lacks", excerpt(source)),
        )),
        None => Err(Error::new(Kind::Unsupported, "no reference result")),
    }
}

fn result_sources(manifest: &str) -> quick_xml::Result<Vec<String>> {
    let mut reader = quick_xml::Reader::from_str(manifest);
    let mut sources = Vec::new();
    loop {
        match reader.read_event()? {
            Event::Start(element) | Event::Empty(element) if element.local_name().as_ref() == "Related" => {
                let attribute = |name| -> quick_xml::Result<String> {
                    let value = element.try_get_attribute(name)?.map(|attribute| attribute.value).unwrap_or_default();
                    Ok(quick_xml::escape::unescape(&value)?.into())
                };
                let source = attribute("source")?;
                let is_csv = attribute("type")?.starts_with("text/csv") || source.to_lowercase().ends_with(".csv");
                if is_csv && attribute("role")?.split('/').next() == Some("result") {
                    sources.push(source);
                }
            }
            Event::Eof => return Ok(sources),
            _ => {}
        }
    }
}

/// The entry that a URI in the manifest names. It is only ever looked up among the FMU's own.
fn resolve(source: &str) -> String {
    let path = LAYERED.to_owned() + &percent_encoding::percent_decode_str(source).decode_utf8_lossy();
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}
