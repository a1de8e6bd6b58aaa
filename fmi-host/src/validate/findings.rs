//! What `validate` has found, each with the clause of the standard that it rests on.

use std::collections::HashMap;
use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};
use zelus_fmi_standard::description::{Variable, Version};

use crate::text::{self, count, excerpt};

/// A fault of an exporter tends to repeat for every variable, so only so many are shown for each clause.
const MAX_SHOWN: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Clause {
    Archive,
    Binaries,
    Schema,
    Identifier,
    Capabilities,
    Units,
    Types,
    LogCategories,
    Experiment,
    Variables,
    Arrays,
    Aliases,
    TypeAttributes,
    Names,
    Structure,
    Exports,
    VersionNumber,
    Instances,
    Reset,
    State,
    Derivatives,
    ModelExchange,
    CoSimulation,
}

impl Clause {
    /// The section in FMI 2.0.5 or FMI 3.0.2.
    fn section(self, version: Version) -> &'static str {
        let (fmi2, fmi3) = match self {
            Self::Archive => ("2.3", "2.5.1"),
            Self::Binaries => ("2.3", "2.5.1.4"),
            Self::Schema => ("2.2", "2.4"),
            Self::Identifier => ("2.1.1", "2.4.2"),
            Self::Capabilities => ("2.2.1", "2.4.2"),
            Self::Units => ("2.2.2", "2.4.3"),
            Self::Types => ("2.2.3", "2.4.4"),
            Self::LogCategories => ("2.2.4", "2.4.5"),
            Self::Experiment => ("2.2.5", "2.4.6"),
            Self::Variables => ("2.2.7", "2.4.7.4"),
            Self::Arrays => ("2.2.7", "2.4.7.2"),
            Self::Aliases => ("2.2.7", "2.4.7.3"),
            Self::TypeAttributes => ("2.2.7", "2.4.7.5"),
            Self::Names => ("2.2.9", "2.4.7.5.1"),
            Self::Structure => ("2.2.8", "2.4.8"),
            Self::Exports => ("2.3", "2.5"),
            Self::VersionNumber => ("2.1.4", "2.2.5"),
            Self::Instances => ("2.1.5", "2.3.1"),
            Self::Reset => ("2.1.6", "2.3.1"),
            Self::State => ("2.1.8", "2.2.7.4"),
            Self::Derivatives => ("2.1.9", "2.2.12"),
            Self::ModelExchange => ("3.2", "3.2"),
            Self::CoSimulation => ("4.2", "4.2"),
        };
        if version == Version::Fmi2 { fmi2 } else { fmi3 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub is_error: bool,
    pub clause: Clause,
    pub message: String,
}

/// The outcome of [`crate::validate`]. It displays as one line for each finding, and a total.
#[derive(Debug, Default)]
pub struct Validation {
    pub(super) version: Version,
    pub(super) findings: Vec<Finding>,
    /// What was checked by running the FMU, and what could not be.
    pub(super) notes: Vec<String>,
}

impl Validation {
    /// There is no error. There may be warnings.
    pub fn passed(&self) -> bool {
        !self.findings.iter().any(|finding| finding.is_error)
    }

    pub(super) fn error(&mut self, clause: Clause, message: impl Display) {
        self.findings.push(Finding { is_error: true, clause, message: message.to_string() });
    }

    pub(super) fn warning(&mut self, clause: Clause, message: impl Display) {
        self.findings.push(Finding { is_error: false, clause, message: message.to_string() });
    }

    /// An error that reads "modelDescription.xml:LINE: `NAME` PREDICATE".
    pub(super) fn blame(&mut self, clause: Clause, variable: &Variable, predicate: impl Display) {
        self.error(clause, format!("{} {predicate}", place(variable)));
    }
}

pub(super) fn place(variable: &Variable) -> String {
    format!("modelDescription.xml:{}: `{}`", variable.line, excerpt(&variable.name))
}

impl Display for Validation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = HashMap::new();
        for Finding { is_error, clause, message } in &self.findings {
            let (weight, section) = (if *is_error { "error" } else { "warning" }, clause.section(self.version));
            let seen = shown.entry((is_error, clause)).or_insert(0);
            *seen += 1;
            if *seen <= MAX_SHOWN {
                writeln!(formatter, "{weight}: {} [FMI {} §{section}]", text::printable(message), self.version)?;
            } else if *seen == MAX_SHOWN + 1 {
                writeln!(formatter, "note: further {weight}s against §{section} are only counted")?;
            }
        }
        self.notes.iter().try_for_each(|note| writeln!(formatter, "note: {note}"))?;
        let errors = self.findings.iter().filter(|finding| finding.is_error).count();
        let verdict = if errors == 0 { "passed" } else { "failed" };
        match self.findings.len() {
            0 => writeln!(formatter, "passed: no problems found"),
            all => writeln!(formatter, "{verdict}: {}, {}", count(errors, "error"), count(all - errors, "warning")),
        }
    }
}
