//! The variables of the FMU: those of the model, and the ones that FMI adds to them.
//!
//! Value references start at 0 and have no gaps. FMI 2.0 gives one to each element of an array, so that a variable's
//! position in the description is its reference plus one; FMI 3.0 gives one to the whole array.

use zelus_compiler::model::{Guard, Model, NamePart, Role, State, Value, ValueType, Variable};
use zelus_fmi_standard::description::{Causality, Variability, Version};

use crate::names::{Name, Names, dotted};
use crate::{Error, units};

#[derive(Clone, Copy)]
pub(crate) enum Kind<'a> {
    Time,
    Value(&'a Variable),
    /// `der(x)`, with the reference of `x`.
    Derivative(&'a Variable, &'a State, u32),
    /// `last.x`, with the reference of `x`.
    StatePort(&'a Variable, u32),
    /// With the offset of its first element in the guard vector.
    Indicator(&'a Guard, usize),
}

/// One variable of the FMU, with all its elements.
pub(crate) struct Entry<'a> {
    pub name: Name,
    pub kind: Kind<'a>,
    /// The first of its value references.
    pub reference: u32,
}

pub(crate) struct Interface<'a> {
    pub model: &'a Model,
    pub version: Version,
    /// By rising reference. The derivatives are in the order of the state vector, the indicators in that of the guards.
    pub entries: Vec<Entry<'a>>,
    /// The first reference of each of the model's variables that the FMU shows.
    pub references: Vec<Option<u32>>,
    /// The type name of each of the model's enumerations.
    pub enumerations: Vec<String>,
}

impl<'a> Interface<'a> {
    pub fn new(model: &'a Model, version: Version, warnings: &mut Vec<String>) -> Result<Self, Error> {
        let mut interface = Self { model, version, entries: vec![], references: vec![], enumerations: vec![] };
        let mut names = Names::default();
        // Importers call their first column `time`, so the name is taken in both versions.
        let time = names.claim(&Name::word("time", &[]).parts);
        if version == Version::Fmi3 {
            interface.push(time.clone(), Kind::Time);
        }

        let paths: Vec<_> = model.variables.iter().map(|variable| &variable.path[..]).collect();
        let mut states = Vec::new();
        for (variable, name) in model.variables.iter().zip(names.claim_all(&paths)) {
            let shown = version == Version::Fmi3 || fits_fmi2(variable, warnings)?;
            let reference = shown.then(|| interface.push(name.clone(), Kind::Value(variable)));
            interface.references.push(reference);
            if let (Some(state), Some(reference)) = (&variable.state, reference) {
                states.push((variable, state, name, reference));
            }
        }

        let mut by_offset: Vec<_> = states.iter().collect();
        by_offset.sort_by_key(|(_, state, ..)| state.first);
        for (variable, state, name, reference) in by_offset {
            interface.push(Name { derivative: true, ..name.clone() }, Kind::Derivative(variable, state, *reference));
        }
        for (variable, _, name, reference) in states {
            let path = [Name::word("last", &[]).parts, name.parts].concat();
            interface.push(names.claim(&path), Kind::StatePort(variable, reference));
        }
        let mut offset = 0;
        for (number, guard) in (1..).zip(&model.guards) {
            let name = names.claim(&Name::word(&format!("indicator_{number}"), &guard.dimensions).parts);
            let count = name.element_count();
            interface.push(name, Kind::Indicator(guard, offset));
            offset += count;
        }

        if interface.entries.is_empty() {
            // The schema wants a variable, and a program may do nothing but print.
            interface.push(time, Kind::Time);
        }

        // FMI 2.0 has one name space for types and variables.
        for enumeration in &model.enumerations {
            let path = enumeration.name.split('.').map(|name| NamePart { name: name.into(), dimensions: vec![] });
            interface.enumerations.push(names.claim(&path.collect::<Vec<_>>()).whole());
        }
        Ok(interface)
    }

    fn push(&mut self, name: Name, kind: Kind<'a>) -> u32 {
        let reference = self.entries.last().map_or(0, |last| last.reference + self.reference_count(last) as u32);
        self.entries.push(Entry { name, kind, reference });
        reference
    }

    pub fn reference_count(&self, entry: &Entry) -> usize {
        match self.version {
            Version::Fmi2 => entry.name.element_count(),
            Version::Fmi3 => 1,
        }
    }

    /// The name behind each of the entry's references.
    pub fn names(&self, entry: &Entry) -> impl Iterator<Item = String> {
        (0..self.reference_count(entry)).map(|element| match self.version {
            Version::Fmi2 => entry.name.element(element),
            Version::Fmi3 => entry.name.whole(),
        })
    }

    /// How the description points at an element: by position in FMI 2.0, by value reference in FMI 3.0.
    pub fn pointer(&self, first_reference: u32, element: usize) -> u32 {
        match self.version {
            Version::Fmi2 => first_reference + element as u32 + 1,
            Version::Fmi3 => first_reference,
        }
    }
}

/// FMI 2.0 cannot state a start value past 32 bits. The model keeps such a constant, but does not show it.
fn fits_fmi2(variable: &Variable, warnings: &mut Vec<String>) -> Result<bool, Error> {
    let is_large = |value: &Value| matches!(value, Value::Int(number) if i32::try_from(*number).is_err());
    if !variable.start.iter().flatten().any(is_large) {
        return Ok(true);
    }
    let problem =
        format!("{}: `{}` does not fit the 32-bit Integer of FMI 2.0", variable.position, dotted(&variable.path));
    match variable.role {
        Role::Input => return Err(Error::Inexpressible(format!("{problem}; export with --fmi-version 3"))),
        Role::Constant => {}
        _ => warnings.push(format!("{problem}, so it is a parameter only with --fmi-version 3")),
    }
    Ok(false)
}

impl<'a> Entry<'a> {
    /// The model's variable that has this entry's type, bounds and unit.
    pub fn variable(&self) -> Option<&'a Variable> {
        match self.kind {
            Kind::Value(variable) | Kind::StatePort(variable, _) => Some(variable),
            _ => None,
        }
    }

    pub fn ty(&self) -> ValueType {
        self.variable().map_or(ValueType::Float, |variable| variable.ty)
    }

    pub fn causality(&self) -> Causality {
        match (self.kind, self.variable().map(|variable| variable.role)) {
            (Kind::Time, _) => Causality::Independent,
            (_, Some(Role::Input)) => Causality::Input,
            (_, Some(Role::Output)) => Causality::Output,
            (_, Some(Role::Parameter { .. })) => Causality::Parameter,
            (_, Some(Role::Calculated { .. })) => Causality::CalculatedParameter,
            _ => Causality::Local,
        }
    }

    pub fn variability(&self) -> Variability {
        let Kind::Value(variable) = self.kind else { return Variability::Continuous };
        match variable.role {
            Role::Constant => Variability::Constant,
            Role::Parameter { tunable: true } | Role::Calculated { tunable: true } => Variability::Tunable,
            Role::Parameter { .. } | Role::Calculated { .. } => Variability::Fixed,
            _ if variable.state.is_some() || (variable.continuous && variable.ty == ValueType::Float) => {
                Variability::Continuous
            }
            _ => Variability::Discrete,
        }
    }

    /// A value for each element, or one for all.
    pub fn start(&self) -> Option<&'a [Value]> {
        match self.kind {
            Kind::Value(variable) => variable.start.as_deref(),
            _ => None,
        }
    }

    pub fn unit(&self) -> Option<String> {
        match self.kind {
            Kind::Time => Some("s".to_owned()),
            Kind::Derivative(state, ..) => units::per_second(state.attributes.unit.as_deref()?),
            _ => self.variable().filter(|variable| variable.ty == ValueType::Float)?.attributes.unit.clone(),
        }
    }

    pub fn description(&self) -> Option<String> {
        match self.kind {
            Kind::Time => Some("Simulation time".to_owned()),
            Kind::Value(variable) => {
                let source_name = dotted(&variable.path);
                match (&variable.attributes.description, source_name != self.name.whole()) {
                    (Some(text), true) => Some(format!("{text} ({source_name})")),
                    (None, true) => Some(source_name),
                    (text, false) => text.clone(),
                }
            }
            Kind::Derivative(state, ..) => Some(format!("der {}", dotted(&state.path))),
            Kind::StatePort(state, _) => Some(format!("last {}", dotted(&state.path))),
            Kind::Indicator(guard, _) => Some(guard_text(guard)),
        }
    }
}

/// `FILE:LINE:COLUMN: up (e) in INSTANCE`, on one line.
pub(crate) fn guard_text(guard: &Guard) -> String {
    let text = guard.text.split_whitespace().collect::<Vec<_>>().join(" ");
    let instance = if guard.instance.is_empty() { String::new() } else { format!(" in {}", guard.instance) };
    format!("{}: {text}{instance}", guard.position)
}
