//! The rules for single variables, and for those that share a name or a value reference.

use std::collections::HashMap;

use zelus_fmi_standard::description::{Causality, Initial, NamingConvention, Type, Variability, Variable, Version};

use super::findings::{Clause, Validation, place};
use super::names::is_structured;
use crate::fmu::{Fmu, names};
use crate::text::{count, excerpt};
use crate::value::{Sizes, integer_range, parse_hex};

pub(super) fn check(fmu: &Fmu, validation: &mut Validation) {
    check_names(fmu, validation);
    check_value_references(fmu, validation);
    for variable in &fmu.description.variables {
        check_combination(fmu.version(), variable, validation);
        check_type(fmu, variable, validation);
        check_values(fmu, variable, validation);
        check_dimensions(fmu, variable, validation);
        check_references(fmu, variable, validation);
    }
    let mut independent =
        fmu.description.variables.iter().filter(|variable| variable.causality == Causality::Independent);
    if independent.next().is_none() && fmu.version() == Version::Fmi3 {
        validation.error(Clause::Variables, "no variable has the causality independent");
    }
    independent.for_each(|variable| validation.blame(Clause::Variables, variable, "is a second independent variable"));
}

fn check_names(fmu: &Fmu, validation: &mut Validation) {
    let mut lines = HashMap::new();
    for variable in &fmu.description.variables {
        for name in names(variable) {
            let subject = || format!("modelDescription.xml:{}: the name `{}`", variable.line, excerpt(name));
            if let Some(line) = lines.insert(name, variable.line) {
                validation.error(Clause::Names, format!("{} is not unique: line {line} has it too", subject()));
            } else if name.is_empty() || name.contains(['\t', '\n', '\r']) {
                validation.error(Clause::Names, format!("{} is empty, or holds a tab or a line break", subject()));
            } else if fmu.description.naming_convention == NamingConvention::Structured && !is_structured(name) {
                validation.error(Clause::Names, format!("{} breaks the structured naming convention", subject()));
            }
        }
    }
}

/// FMI 3.0 has a value reference for each variable. FMI 2.0 has one for each set of aliases of one base type.
fn check_value_references(fmu: &Fmu, validation: &mut Validation) {
    let version = fmu.version();
    // The first variable of each set, and the one with its start value.
    let mut sets: HashMap<_, (&Variable, Option<&Variable>)> = HashMap::new();
    for variable in &fmu.description.variables {
        let base_type = if variable.ty == Type::Enumeration { Type::Int32 } else { variable.ty };
        let key = ((version == Version::Fmi2).then_some(base_type), variable.value_reference);
        let (first, started) = sets.entry(key).or_insert((variable, None));
        let with_start = std::mem::replace(started, started.or(variable.start.as_ref().map(|_| variable)));
        let is_constant = |variable: &Variable| variable.variability == Some(Variability::Constant);
        let start = |variable: &Variable| {
            variable.start.as_ref().map(|text| text.trim().parse::<f64>().map_err(|_| text.clone()))
        };
        let (other, fault) = match with_start.filter(|_| variable.start.is_some()) {
            _ if std::ptr::eq(*first, variable) => continue,
            _ if version == Version::Fmi3 => (*first, "which must be unique"),
            _ if is_constant(first) != is_constant(variable) => (*first, "but only one of them is a constant"),
            Some(other) if !is_constant(variable) => (other, "and both have a start value"),
            Some(other) if start(other) != start(variable) => (other, "but another constant value"),
            _ if fmu.unit(first) != fmu.unit(variable) => {
                validation.warning(
                    Clause::Aliases,
                    format!("{} is an alias of `{}`, but has another unit", place(variable), excerpt(&first.name)),
                );
                continue;
            }
            _ => continue,
        };
        let clause = if version == Version::Fmi3 { Clause::Variables } else { Clause::Aliases };
        validation.blame(
            clause,
            variable,
            format!("has the valueReference {} of `{}`, {fault}", variable.value_reference, excerpt(&other.name)),
        );
    }
}

/// The values of `initial` that go with a causality and a variability, or `None` if those two do not go together.
fn allowed_initials(version: Version, causality: Causality, variability: Variability) -> Option<&'static [Initial]> {
    use {Causality::*, Initial::*, Variability::*};
    Some(match (causality, variability) {
        (StructuralParameter, _) if version == Version::Fmi2 => return None,
        (Parameter | StructuralParameter, Fixed | Tunable) | (Output | Local, Constant) => &[Exact],
        (CalculatedParameter | Local, Fixed | Tunable) => &[Approx, Calculated],
        (Output | Local, Discrete | Continuous) => &[Exact, Approx, Calculated],
        (Input, Discrete | Continuous) if version == Version::Fmi3 => &[Exact],
        (Input, Discrete | Continuous) | (Independent, Continuous) => &[],
        _ => return None,
    })
}

fn check_combination(version: Version, variable: &Variable, validation: &mut Validation) {
    let mut blame = |predicate: String| validation.blame(Clause::Variables, variable, predicate);
    let (causality, variability) = (variable.causality, variable.effective_variability(version));
    let by_default = if variable.variability.is_none() { " (by default)" } else { "" };
    let Some(allowed) = allowed_initials(version, causality, variability) else {
        return blame(format!(
            "has the causality {causality} and the variability {variability}{by_default}, which do not go together"
        ));
    };
    if variability == Variability::Continuous && !variable.ty.is_float() {
        blame(format!(
            "has the variability continuous{by_default}, which a variable of the type {} cannot have",
            variable.ty.name(version)
        ));
    }
    if variable.ty == Type::Clock {
        if variability != Variability::Discrete {
            blame("is a clock, so its variability must be discrete".into());
        }
        return;
    }
    if let Some(initial) = variable.initial.filter(|initial| !allowed.contains(initial)) {
        return blame(format!(
            "has initial=\"{initial}\", which the causality {causality} with the variability {variability} does not allow"
        ));
    }
    let initial = variable.effective_initial(version);
    let needs_start = causality == Causality::Input || matches!(initial, Some(Initial::Exact | Initial::Approx));
    let why =
        || initial.map_or(format!("its causality is {causality}"), |initial| format!("it is initial=\"{initial}\""));
    match (needs_start, variable.start_values().is_some()) {
        (true, false) => blame(format!("needs a start value, since {}", why())),
        (false, true) => blame(format!("may not have a start value, since {}", why())),
        _ => {}
    }
}

fn check_type(fmu: &Fmu, variable: &Variable, validation: &mut Validation) {
    let Some(name) = &variable.declared_type else { return };
    let fault = match fmu.declared_type(variable) {
        None => "which <TypeDefinitions> lacks".into(),
        Some(declared) if declared.ty != variable.ty => {
            format!("which is of the type {}", declared.ty.name(fmu.version()))
        }
        Some(_) => return,
    };
    validation.blame(Clause::Types, variable, format!("has the declaredType `{}`, {fault}", excerpt(name)));
}

/// The number that a value of the variable's type spells, 0 for a valid one that is no number, or `None`.
fn literal(text: &str, ty: Type, version: Version) -> Option<f64> {
    match (ty, text.trim()) {
        (Type::String | Type::Clock, _) | (Type::Boolean, "true" | "false" | "1" | "0") => Some(0.0),
        (Type::Boolean, _) => None,
        (Type::Binary, text) => parse_hex(text).map(|_| 0.0),
        // Rust also reads `inf` and `nan`, which XML Schema spells otherwise.
        (Type::Float32 | Type::Float64, text) => {
            text.parse().ok().filter(|_| ["INF", "-INF", "+INF", "NaN"].contains(&text) || !text.contains(['n', 'N']))
        }
        (_, text) => text
            .parse()
            .ok()
            .filter(|number| integer_range(ty, version).contains(number))
            .map(|number: i128| number as f64),
    }
}

fn check_values(fmu: &Fmu, variable: &Variable, validation: &mut Validation) {
    let mut blame = |predicate: String| validation.blame(Clause::TypeAttributes, variable, predicate);
    let declared = fmu.declared_type(variable);
    let mut read = |attribute: &str, text: &str| {
        let number = literal(text, variable.ty, fmu.version());
        if number.is_none() {
            blame(format!(
                "has {attribute}=\"{}\", which is not of the type {}",
                excerpt(text),
                variable.ty.name(fmu.version())
            ));
        }
        number
    };
    let min = variable
        .min
        .as_ref()
        .or_else(|| declared?.min.as_ref())
        .and_then(|text| read("min", text))
        .unwrap_or(f64::NEG_INFINITY);
    let max = variable
        .max
        .as_ref()
        .or_else(|| declared?.max.as_ref())
        .and_then(|text| read("max", text))
        .unwrap_or(f64::INFINITY);
    let texts = variable.start_values();
    let starts: Vec<_> = texts.iter().flatten().map_while(|text| Some((text, read("start", text)?))).collect();
    let items = declared.map_or(&[][..], |declared| &declared.items);
    if min > max {
        blame("has a min above its max".into());
    } else if let Some((text, _)) = starts.iter().find(|(_, start)| *start < min || *start > max) {
        blame(format!("has the start value {}, outside its min and max", excerpt(text)));
    } else if let Some((text, _)) =
        starts.iter().find(|(_, start)| !items.is_empty() && !items.iter().any(|item| item.value as f64 == *start))
    {
        blame(format!("has the start value {}, which is no item of its type", excerpt(text)));
    }
    if let (Some(texts), Ok(length)) = (texts, Sizes::default().length(fmu, variable))
        && texts.len() != length
        && texts.len() != 1
        && variable.ty != Type::Binary
    {
        blame(format!("has {}, but {}", count(length, "element"), count(texts.len(), "start value")));
    }
    if variable.nominal.or_else(|| declared?.nominal).is_some_and(|nominal| nominal <= 0.0 || nominal.is_nan()) {
        validation
            .warning(Clause::TypeAttributes, format!("{} has a nominal value that is not positive", place(variable)));
    }
}

fn check_dimensions(fmu: &Fmu, variable: &Variable, validation: &mut Validation) {
    let mut blame = |predicate: &str| validation.blame(Clause::Arrays, variable, predicate);
    if variable.causality == Causality::StructuralParameter && !variable.dimensions.is_empty() {
        blame("is a structural parameter, which may not be an array");
    }
    let holds_size = |holder: &Variable| {
        holder.ty == Type::UInt64
            && (holder.causality == Causality::StructuralParameter || holder.variability == Some(Variability::Constant))
    };
    for dimension in &variable.dimensions {
        match (dimension.start, dimension.value_reference) {
            (Some(_), None) => {}
            (None, Some(reference)) if fmu.referenced(reference).is_some_and(holds_size) => {}
            (None, Some(_)) => {
                blame("has a dimension that refers to no constant or structural parameter of the type UInt64")
            }
            _ => blame("has a dimension without exactly one of start and valueReference"),
        }
    }
    if Sizes::default().shape(fmu, variable).is_some_and(|shape| shape.contains(&0)) {
        blame("has a dimension of size zero");
    }
}

fn check_references(fmu: &Fmu, variable: &Variable, validation: &mut Validation) {
    let mut blame = |predicate: String| validation.blame(Clause::TypeAttributes, variable, predicate);
    if let Some(reference) = variable.derivative {
        let shape = |variable| Sizes::default().shape(fmu, variable);
        match fmu.referenced(reference) {
            None => blame(format!("has derivative=\"{reference}\", which refers to no variable")),
            Some(state) if !state.ty.is_float() || std::ptr::eq(state, variable) || shape(state) != shape(variable) => {
                blame(format!("cannot be the derivative of `{}`", excerpt(&state.name)));
            }
            Some(_) => {}
        }
    }
    for clock in
        variable.clocks.iter().filter(|&&clock| fmu.referenced(clock).is_none_or(|clock| clock.ty != Type::Clock))
    {
        blame(format!("lists {clock} among its clocks, which is no clock"));
    }
    let is_previous = |other: &Variable| {
        other.ty == variable.ty && !std::ptr::eq(other, variable) && other.causality != Causality::Input
    };
    if let Some(reference) = variable.previous.filter(|&reference| !fmu.referenced(reference).is_some_and(is_previous))
    {
        blame(format!("has previous=\"{reference}\", which refers to no other variable of its type"));
    }
}
