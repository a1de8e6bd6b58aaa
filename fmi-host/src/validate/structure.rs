//! The rules for `<ModelStructure>`.

use std::collections::BTreeSet;

use zelus_fmi_standard::description::{
    Causality, DependencyKind, Initial, Type, Unknown, Variability, Variable, Version,
};

use super::definitions::repeated;
use super::findings::{Clause, Validation, place};
use crate::fmu::Fmu;
use crate::text::excerpt;

/// Variables, by their position.
type Set = BTreeSet<usize>;

struct Checker<'a> {
    fmu: &'a Fmu,
    variables: &'a [Variable],
    states: Set,
    validation: &'a mut Validation,
}

pub(super) fn check(fmu: &Fmu, validation: &mut Validation) {
    let structure = &fmu.description.structure;
    let derivatives = structure.derivatives.iter().filter_map(|unknown| fmu.referenced(unknown.reference));
    let states: Vec<_> = derivatives.filter_map(|derivative| fmu.position(derivative.derivative?)).collect();
    let mut checker =
        Checker { fmu, variables: &fmu.description.variables, states: states.iter().copied().collect(), validation };
    repeated(states).for_each(|state| checker.blame(state, "is the state of two listed derivatives"));

    let outputs = checker.listed("outputs", &structure.outputs, false);
    checker.expect("outputs", &outputs, |_, variable| Some(variable.causality == Causality::Output));
    let derivatives = checker.listed("derivatives", &structure.derivatives, false);
    checker.check_states(&derivatives);
    let indicators = checker.listed("event indicators", &structure.event_indicators, false);
    indicators.iter().for_each(|&indicator| checker.check_continuous(indicator, "an event indicator"));
    for state in checker.listed("clocked states", &structure.clocked_states, false) {
        if checker.variables[state].previous.is_none() || checker.variables[state].clocks.is_empty() {
            checker.blame(state, "is a clocked state, so it needs the attributes previous and clocks");
        }
    }

    let initial_unknowns = checker.listed("initial unknowns", &structure.initial_unknowns, true);
    let states = checker.states.clone();
    checker.expect("initial unknowns", &initial_unknowns, |index, variable| {
        let is_exposed =
            variable.causality == Causality::Output || states.contains(&index) || derivatives.contains(&index);
        let is_computed =
            matches!(variable.effective_initial(fmu.version()), Some(Initial::Approx | Initial::Calculated));
        let is_optional = !variable.clocks.is_empty() || variable.ty == Type::Clock;
        (!is_optional).then_some(variable.causality == Causality::CalculatedParameter || (is_exposed && is_computed))
    });
    if fmu.version() == Version::Fmi2 && !structure.initial_unknowns.is_sorted_by_key(|unknown| unknown.reference) {
        checker.validation.error(Clause::Structure, "<InitialUnknowns> is not ordered by index");
    }
}

impl Checker<'_> {
    fn blame(&mut self, index: usize, predicate: impl std::fmt::Display) {
        self.validation.blame(Clause::Structure, &self.variables[index], predicate);
    }

    /// Checks the entries of a list one by one, and gives its variables.
    fn listed(&mut self, list: &str, unknowns: &[Unknown], is_initial: bool) -> Set {
        let mut set = Set::new();
        for unknown in unknowns {
            match self.fmu.position(unknown.reference) {
                None => {
                    let message = format!(
                        "the {list} in <ModelStructure> include {}, which refers to no variable",
                        unknown.reference
                    );
                    self.validation.error(Clause::Structure, message);
                }
                Some(index) if set.insert(index) => self.check_dependencies(index, unknown, is_initial),
                Some(index) => self.blame(index, format!("is listed twice among the {list}")),
            }
        }
        set
    }

    /// `belongs` says whether a variable must be in the list or must not, or gives `None` if it may.
    fn expect(&mut self, list: &str, listed: &Set, belongs: impl Fn(usize, &Variable) -> Option<bool>) {
        for (index, variable) in self.variables.iter().enumerate() {
            match (belongs(index, variable), listed.contains(&index)) {
                (Some(true), false) => self.blame(index, format!("is missing from the {list} in <ModelStructure>")),
                (Some(false), true) => {
                    self.blame(index, format!("does not belong among the {list} in <ModelStructure>"))
                }
                _ => {}
            }
        }
    }

    fn check_continuous(&mut self, index: usize, role: &str) {
        let variable = &self.variables[index];
        if !variable.ty.is_float() || variable.effective_variability(self.fmu.version()) != Variability::Continuous {
            self.blame(index, format!("is {role}, so it must be a continuous floating-point variable"));
        } else if !matches!(variable.causality, Causality::Local | Causality::Output) {
            self.blame(index, format!("is {role}, so its causality must be local or output"));
        }
    }

    fn check_states(&mut self, derivatives: &Set) {
        self.states.clone().into_iter().for_each(|state| self.check_continuous(state, "a continuous state"));
        for (index, variable) in self.variables.iter().enumerate() {
            if derivatives.contains(&index) && variable.derivative.is_none() {
                self.blame(
                    index,
                    "is listed among the derivatives in <ModelStructure>, but lacks the attribute derivative",
                );
            }
            if variable.reinit && !self.states.contains(&index) {
                self.validation.warning(
                    Clause::TypeAttributes,
                    format!("{} has reinit, but is no continuous state", place(variable)),
                );
            }
        }
    }

    fn check_dependencies(&mut self, index: usize, unknown: &Unknown, is_initial: bool) {
        let dependencies = unknown.dependencies.as_deref().unwrap_or_default();
        if let Some(kinds) = &unknown.dependencies_kind {
            if unknown.dependencies.is_none() || kinds.len() != dependencies.len() {
                self.blame(index, "has dependencies and dependenciesKind of different lengths");
            }
            if is_initial
                && kinds.iter().any(|kind| !matches!(kind, DependencyKind::Dependent | DependencyKind::Constant))
            {
                self.blame(index, "is an initial unknown, so each dependenciesKind must be dependent or constant");
            }
        }
        if self.fmu.version() == Version::Fmi2 && !dependencies.is_sorted() {
            self.blame(index, "has dependencies that are not in rising order");
        }
        for &reference in dependencies {
            match self.fmu.position(reference) {
                None => self.blame(index, format!("depends on {reference}, which refers to no variable")),
                Some(known) if self.is_known(known, is_initial) => {}
                // Many exporters list more than the standard's knowns, and importers bear it.
                Some(known) => {
                    let (subject, known) = (place(&self.variables[index]), excerpt(&self.variables[known].name));
                    let when = if is_initial { "during" } else { "after" };
                    self.validation.warning(
                        Clause::Structure,
                        format!("{subject} depends on `{known}`, which is not a known {when} initialisation"),
                    );
                }
            }
        }
    }

    fn is_known(&self, index: usize, is_initial: bool) -> bool {
        let variable = &self.variables[index];
        match variable.causality {
            Causality::Input | Causality::Independent | Causality::Parameter | Causality::StructuralParameter => true,
            _ if variable.ty == Type::Clock || variable.previous.is_some() || !variable.clocks.is_empty() => true,
            _ if is_initial => variable.effective_initial(self.fmu.version()) == Some(Initial::Exact),
            _ => self.states.contains(&index),
        }
    }
}
