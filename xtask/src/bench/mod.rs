//! `cargo xtask bench [SECTION...]`: each figure beside its target, as Markdown tables. It needs Linux with glibc.

mod costs;
mod race;
mod workshop;

use anyhow::{Result, bail};
use workshop::Workshop;

type Section = fn(&Workshop) -> Result<()>;

const SECTIONS: [(&str, Section); 5] = [
    ("solver", race::all_models),
    ("scaling", race::rod_scaling),
    ("calls", costs::calls),
    ("export", costs::export),
    ("host", costs::host),
];

/// Runs the named sections, or all. The name of a model stands for its rows of `solver`.
pub fn run(names: &[String]) -> Result<()> {
    let known: Vec<_> = SECTIONS.iter().map(|(name, _)| *name).chain(race::MODELS.iter().map(|it| it.name)).collect();
    if let Some(unknown) = names.iter().find(|name| !known.contains(&name.as_str())) {
        bail!("there is no section `{unknown}`; choose among {}", known.join(", "));
    }
    let is_named = |wanted: &str| names.iter().any(|name| name == wanted);
    let workshop = Workshop::open()?;
    let models: Vec<_> = race::MODELS.iter().filter(|model| is_named(model.name)).collect();
    if !models.is_empty() {
        race::compare(&workshop, &models)?;
    }
    SECTIONS.iter().filter(|(name, _)| names.is_empty() || is_named(name)).try_for_each(|(_, run)| run(&workshop))
}

fn table(title: &str, columns: &[&str]) {
    println!("\n## {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn verdict(target: &str, met: bool) -> String {
    format!("{target}: {}", if met { "met" } else { "MISSED" })
}

/// Three digits, under the nearest of the `units`, which rise by thousands from `smallest`.
fn quantity(value: f64, smallest: f64, units: [&str; 4]) -> String {
    let power = ((value / smallest).log10() / 3.0).floor().clamp(0.0, 3.0);
    let scaled = value / smallest / 1e3f64.powf(power);
    let decimals = usize::from(scaled < 100.0) + usize::from(scaled < 10.0);
    format!("{scaled:.decimals$} {}", units[power as usize])
}

fn duration(seconds: f64) -> String {
    quantity(seconds, 1e-9, ["ns", "µs", "ms", "s"])
}

fn size(bytes: f64) -> String {
    quantity(bytes, 1.0, ["B", "kB", "MB", "GB"])
}
