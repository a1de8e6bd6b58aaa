//! `documentation/index.html`: the interface of the FMU, for people.

use std::fmt::Write;

use zelus_compiler::model::{Value, ValueType};
use zelus_fmi_standard::description::{Causality, format_double};

use crate::archive::{SOURCE_FOLDER, Source};
use crate::description::{experiment, fmi_type, model_name, spell};
use crate::interface::{Entry, Interface, Kind};

const STYLE: &str = "body { font-family: sans-serif; margin: 2em; color: #222 }
table { border-collapse: collapse } th, td { text-align: left; padding: 0.25em 1.5em 0.25em 0 }
tr { border-bottom: 1px solid #ddd } td:first-child { font-family: monospace }";

/// The start values of a longer array are cut short.
const SHOWN_ELEMENTS: usize = 6;

pub(crate) fn page(interface: &Interface, identifier: &str, sources: &[Source]) -> String {
    let title = escape(model_name(interface.model, identifier));
    let link =
        |source: &Source| format!("<a href=\"../{SOURCE_FOLDER}/{}\">{}</a>", source.entry_name(), escape(source.name));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<title>{title}</title>\n\
         <style>\n{STYLE}\n</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
         <p>The Zélus node <code>{}</code>, exported by zeluc {} for FMI {} Model Exchange and Co-Simulation. \
         Source: {}.</p>\n",
        escape(&interface.model.name),
        env!("CARGO_PKG_VERSION"),
        interface.version,
        sources.iter().map(link).collect::<Vec<_>>().join(", "),
    );

    for section in ["Inputs", "Outputs", "Parameters", "Other states and locals", "Event indicators"] {
        let entries = interface.entries.iter().filter(|entry| section_of(entry) == Some(section));
        let titles = ["Name", "Type", "Variability", "Unit", "Start", "Description"];
        table(&mut page, section, titles, entries.map(|entry| row(interface, entry)));
    }
    let enumerations = interface.enumerations.iter().zip(&interface.model.enumerations).map(|(name, enumeration)| {
        let items: Vec<_> = (1..).zip(&enumeration.items).map(|(number, item)| format!("{number} = {item}")).collect();
        [name.clone(), items.join(", ")]
    });
    table(&mut page, "Enumerations", ["Type", "Items"], enumerations);

    let experiment = experiment(interface.model);
    let settings = [
        ("start", experiment.start_time),
        ("stop", experiment.stop_time),
        ("step", experiment.step_size),
        ("tolerance", experiment.tolerance),
        ("max_step", interface.model.experiment.max_step),
        ("sampling", interface.model.sampling),
    ];
    let settings = settings.into_iter().filter_map(|(name, value)| Some([name.to_owned(), format_double(value?)]));
    table(&mut page, "Default experiment", ["Setting", "Value"], settings);
    page + "</body>\n</html>\n"
}

fn section_of(entry: &Entry) -> Option<&'static str> {
    match (entry.kind, entry.causality()) {
        (_, Causality::Input) => Some("Inputs"),
        (_, Causality::Output) => Some("Outputs"),
        (_, Causality::Parameter | Causality::CalculatedParameter) => Some("Parameters"),
        (Kind::Value(_), _) => Some("Other states and locals"),
        (Kind::Indicator(..), _) => Some("Event indicators"),
        _ => None,
    }
}

fn row(interface: &Interface, entry: &Entry) -> [String; 6] {
    let ty = fmi_type(entry.ty(), interface.version);
    let type_name = match entry.ty() {
        ValueType::Enumeration(index) => &interface.enumerations[index],
        _ => ty.name(interface.version),
    };
    let start: &[Value] = entry.start().unwrap_or_default();
    let mut shown: Vec<_> = start.iter().take(SHOWN_ELEMENTS).map(|value| spell(value, ty)).collect();
    if start.len() > SHOWN_ELEMENTS {
        shown.push("…".to_owned());
    }
    [
        entry.name.with_indices(|text, size| *text += &format!("1..{size}")),
        type_name.to_owned(),
        entry.variability().to_string(),
        entry.unit().unwrap_or_default(),
        shown.join(", "),
        entry.description().unwrap_or_default(),
    ]
}

/// Writes nothing if there is no row.
fn table<const N: usize>(page: &mut String, heading: &str, titles: [&str; N], rows: impl Iterator<Item = [String; N]>) {
    let rows: Vec<_> = rows.map(|row| row.map(|cell| escape(&cell)).join("</td><td>")).collect();
    if !rows.is_empty() {
        let (titles, rows) = (titles.join("</th><th>"), rows.join("</td></tr>\n<tr><td>"));
        let _ = write!(
            page,
            "<h2>{heading}</h2>\n<table>\n<tr><th>{titles}</th></tr>\n<tr><td>{rows}</td></tr>\n</table>\n"
        );
    }
}

fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(|character: char| character.is_control() && !character.is_whitespace(), "\u{fffd}")
}
