//! The rules for interfaces, units, types, log categories and the default experiment.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use zelus_fmi_standard::description::Unit;

use super::findings::{Clause, Validation, place};
use super::names::is_identifier;
use crate::fmu::Fmu;
use crate::text::{self, excerpt};

/// Each item that has come before.
pub(super) fn repeated<T: Copy + Eq + Hash>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    let mut seen = HashSet::new();
    items.into_iter().filter(move |&item| !seen.insert(item))
}

fn check_unique<'a>(
    names: impl Iterator<Item = &'a String> + Clone,
    what: &str,
    clause: Clause,
    validation: &mut Validation,
) {
    for name in repeated(names.clone()) {
        validation.error(clause, format!("the {what} `{}` is defined twice", excerpt(name)));
    }
    if names.into_iter().any(String::is_empty) {
        validation.error(clause, format!("one {what} has an empty name"));
    }
}

pub(super) fn check(fmu: &Fmu, validation: &mut Validation) {
    check_interfaces(fmu, validation);
    check_units(fmu, validation);
    check_types(fmu, validation);
    let model = &fmu.description;
    check_unique(
        model.log_categories.iter().map(|category| &category.name),
        "log category",
        Clause::LogCategories,
        validation,
    );
    let experiment = model.default_experiment.clone().unwrap_or_default();
    if experiment.stop_time.is_some_and(|stop| stop < experiment.start_time.unwrap_or(0.0)) {
        validation.error(Clause::Experiment, "the default experiment stops before it starts");
    }
    for (name, value) in [("tolerance", experiment.tolerance), ("stepSize", experiment.step_size)] {
        if value.is_some_and(|value| value <= 0.0 || !value.is_finite()) {
            validation
                .warning(Clause::Experiment, format!("the {name} of the default experiment is not a positive number"));
        }
    }
}

fn check_interfaces(fmu: &Fmu, validation: &mut Validation) {
    let model = &fmu.description;
    let all = [
        ("ModelExchange", &model.model_exchange),
        ("CoSimulation", &model.co_simulation),
        ("ScheduledExecution", &model.scheduled_execution),
    ];
    if all.iter().all(|(_, interface)| interface.is_none()) {
        validation.error(Clause::Capabilities, "the FMU declares no interface type");
    }
    for (element, interface) in all.into_iter().filter_map(|(element, interface)| Some((element, interface.as_ref()?)))
    {
        if !is_identifier(&interface.model_identifier) {
            let identifier = excerpt(&interface.model_identifier);
            validation.error(
                Clause::Identifier,
                format!("the modelIdentifier `{identifier}` of <{element}> is not a name in C"),
            );
        }
        if interface.can_serialize_state && !interface.can_get_and_set_state {
            validation.error(Clause::State, format!("<{element}> can serialise its state, but cannot get and set it"));
        }
        if interface.can_return_early_after_intermediate_update && !interface.provides_intermediate_update {
            validation.warning(
                Clause::Capabilities,
                format!("<{element}> can return early after an intermediate update, but provides none"),
            );
        }
    }
}

fn check_units(fmu: &Fmu, validation: &mut Validation) {
    let model = &fmu.description;
    check_unique(model.units.iter().map(|unit| &unit.name), "unit", Clause::Units, validation);
    for unit in &model.units {
        check_unique(unit.display_units.iter().map(|display| &display.name), "display unit", Clause::Units, validation);
        let factors = unit
            .display_units
            .iter()
            .map(|display| display.factor)
            .chain(unit.base_unit.iter().map(|base| base.factor));
        if factors.flatten().any(|factor| !factor.is_normal()) {
            validation.error(
                Clause::Units,
                format!("the unit `{}` has a factor that is zero or not finite", excerpt(&unit.name)),
            );
        }
    }
    let units: HashMap<_, _> = model.units.iter().map(|unit| (&*unit.name, unit)).collect();
    for definition in &model.types {
        if let Some(fault) = unit_fault(&units, definition.unit.as_deref(), definition.display_unit.as_deref()) {
            validation.error(Clause::Units, format!("the type `{}` {fault}", excerpt(&definition.name)));
        }
    }
    for variable in &model.variables {
        let displays = variable.aliases.iter().map(|alias| &alias.display_unit).filter(|display| display.is_some());
        let own = (variable.unit.is_some() || variable.display_unit.is_some()).then_some(&variable.display_unit);
        for fault in own
            .into_iter()
            .chain(displays)
            .filter_map(|display| unit_fault(&units, fmu.unit(variable), display.as_deref()))
        {
            validation.error(Clause::Units, format!("{} {fault}", place(variable)));
        }
    }
}

fn unit_fault(units: &HashMap<&str, &Unit>, unit: Option<&str>, display: Option<&str>) -> Option<String> {
    let Some(name) = unit else { return display.map(|_| "has a displayUnit, but no unit".into()) };
    let Some(unit) = units.get(name) else {
        let hint =
            if name.len() > 3 { text::suggestion(name, units.keys().copied().take(1000)) } else { String::new() };
        return Some(format!("has the unit `{}`, which <UnitDefinitions> lacks{hint}", excerpt(name)));
    };
    let display =
        display.filter(|&display| display != name && !unit.display_units.iter().any(|known| known.name == display))?;
    Some(format!("has the displayUnit `{}`, which the unit `{}` lacks", excerpt(display), excerpt(name)))
}

fn check_types(fmu: &Fmu, validation: &mut Validation) {
    let types = &fmu.description.types;
    check_unique(types.iter().map(|definition| &definition.name), "type", Clause::Types, validation);
    for definition in types {
        let name = excerpt(&definition.name);
        if fmu.variable(&definition.name).is_some() {
            validation.error(Clause::Types, format!("the type `{name}` has the name of a variable"));
        }
        for item in repeated(definition.items.iter().map(|item| &item.name)) {
            validation.error(Clause::Types, format!("the type `{name}` has two items named `{}`", excerpt(item)));
        }
        for value in repeated(definition.items.iter().map(|item| item.value)) {
            validation.error(Clause::Types, format!("the type `{name}` has two items with the value {value}"));
        }
    }
}
