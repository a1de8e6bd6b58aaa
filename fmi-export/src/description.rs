//! `modelDescription.xml`.

use zelus_compiler::model::{Model, Value, ValueType};
use zelus_fmi_standard::description::{
    self as fmi, Annotation, Causality, Dimension, Experiment, Initial, Item, LogCategory, ModelDescription,
    NamingConvention, Start, Type, TypeDefinition, Unit, Variability, Version, format_double,
};

use crate::interface::{Entry, Interface, Kind};
use crate::structure::model_structure;
use crate::{Error, FORMAT_VERSION};

/// The runtime's own default. It is always stated, since importers would otherwise choose a looser one.
const DEFAULT_TOLERANCE: f64 = 1e-6;

const LOG_CATEGORIES: [(&str, &str); 6] = [
    ("logEvents", "Each event, with its time and its cause"),
    ("logStatusWarning", "Warnings"),
    ("logStatusError", "Errors"),
    ("logAll", "All messages"),
    ("stdout", "Lines that the program prints"),
    ("stderr", "Lines that the program prints as errors"),
];

pub(crate) fn xml(interface: &Interface, units: Vec<Unit>, identifier: &str, token: &str) -> Result<String, Error> {
    let model = interface.model;
    let guards = model.guards.iter().map(|guard| guard.dimensions.iter().product::<usize>() as u32).sum();
    let mut variables =
        Vec::with_capacity(interface.entries.iter().map(|entry| interface.reference_count(entry)).sum());
    interface.entries.iter().for_each(|entry| describe(interface, entry, &mut variables));
    let description = ModelDescription {
        version: interface.version,
        model_name: model_name(model, identifier).to_owned(),
        instantiation_token: token.to_owned(),
        generation_tool: Some(format!("zeluc {}", env!("CARGO_PKG_VERSION"))),
        naming_convention: NamingConvention::Structured,
        number_of_event_indicators: (interface.version == Version::Fmi2).then_some(guards),
        model_exchange: Some(capabilities(identifier, interface.model.has_tangents)),
        co_simulation: Some(capabilities(identifier, interface.model.has_tangents)),
        units,
        types: enumerations(interface),
        log_categories: LOG_CATEGORIES
            .map(|(name, text)| LogCategory { name: name.into(), description: Some(text.into()) })
            .into(),
        default_experiment: Some(experiment(model)),
        variables,
        structure: model_structure(interface),
        annotations: vec![Annotation {
            name: "zelus-fmi".into(),
            properties: vec![("format".into(), FORMAT_VERSION.to_string()), ("node".into(), model.name.clone())],
        }],
        ..ModelDescription::default()
    };
    description.into_xml().map_err(|error| Error::Inexpressible(error.to_string()))
}

/// The node's name, unless the file's says more.
pub(crate) fn model_name<'a>(model: &'a Model, identifier: &'a str) -> &'a str {
    if model.name == "main" { identifier } else { &model.name }
}

pub(crate) fn experiment(model: &Model) -> Experiment {
    Experiment {
        start_time: model.experiment.start,
        stop_time: model.experiment.stop,
        tolerance: model.experiment.tolerance.or(Some(DEFAULT_TOLERANCE)),
        step_size: model.experiment.step.or(model.sampling),
    }
}

/// What the runtime can do. Each interface of each version writes the flags that it has.
fn capabilities(identifier: &str, has_tangents: bool) -> fmi::Interface {
    fmi::Interface {
        model_identifier: identifier.to_owned(),
        can_not_use_memory_management_functions: true,
        can_get_and_set_state: true,
        can_serialize_state: true,
        provides_directional_derivatives: has_tangents,
        provides_adjoint_derivatives: has_tangents,
        needs_completed_integrator_step: true,
        can_handle_variable_communication_step_size: true,
        can_interpolate_inputs: true,
        max_output_derivative_order: 1,
        provides_intermediate_update: true,
        might_return_early_from_do_step: true,
        can_return_early_after_intermediate_update: true,
        has_event_mode: true,
        ..fmi::Interface::default()
    }
}

fn enumerations(interface: &Interface) -> Vec<TypeDefinition> {
    let item = |(name, value): (&String, i64)| Item { name: name.clone(), value, description: None };
    let definitions = interface.model.enumerations.iter().zip(&interface.enumerations);
    definitions
        .map(|(enumeration, name)| TypeDefinition {
            name: name.clone(),
            ty: Type::Enumeration,
            items: enumeration.items.iter().zip(1..).map(item).collect(),
            ..TypeDefinition::default()
        })
        .collect()
}

pub(crate) fn fmi_type(ty: ValueType, version: Version) -> Type {
    match (ty, version) {
        (ValueType::Float, _) => Type::Float64,
        (ValueType::Bool, _) => Type::Boolean,
        (ValueType::String, _) => Type::String,
        (ValueType::Enumeration(_), _) => Type::Enumeration,
        (_, Version::Fmi2) => Type::Int32,
        (_, Version::Fmi3) => Type::Int64,
    }
}

/// Adds one array in FMI 3.0, and one scalar for each element in FMI 2.0.
fn describe(interface: &Interface, entry: &Entry, variables: &mut Vec<fmi::Variable>) {
    let shared = shared_attributes(interface, entry);
    let start_of = |element: usize| entry.start().map(|values| spell(&values[element % values.len()], shared.ty));
    for (index, name) in interface.names(entry).enumerate() {
        let mut variable = fmi::Variable { name, value_reference: entry.reference + index as u32, ..shared.clone() };
        if let Kind::Derivative(.., state) = entry.kind {
            variable.derivative = Some(interface.pointer(state, index));
        }
        if interface.version == Version::Fmi2 {
            variable.start = start_of(index);
        } else {
            let size = |size: usize| Dimension { start: Some(size as u64), value_reference: None };
            variable.dimensions = entry.name.dimensions().map(size).collect();
            match (0..entry.name.element_count()).map(start_of).collect::<Option<Vec<_>>>() {
                Some(texts) if shared.ty == Type::String => {
                    variable.starts = texts.into_iter().map(|value| Start { value }).collect();
                }
                texts => variable.start = texts.map(|texts| texts.join(" ")),
            }
        }
        variables.push(variable);
    }
}

/// What all the elements of an entry have in common.
fn shared_attributes(interface: &Interface, entry: &Entry) -> fmi::Variable {
    let (ty, causality, variability) =
        (fmi_type(entry.ty(), interface.version), entry.causality(), entry.variability());
    let mut shared = fmi::Variable {
        ty,
        causality,
        variability: Some(variability),
        initial: match causality {
            // `exact` is the default for an input of FMI 3.0, and CasADi refuses to see it written.
            Causality::Independent | Causality::Input => None,
            _ if entry.start().is_some() => Some(Initial::Exact),
            _ => Some(Initial::Calculated),
        },
        intermediate_update: causality == Causality::Input && variability == Variability::Continuous,
        description: entry.description(),
        unit: entry.unit(),
        reinit: matches!(entry.kind, Kind::Value(variable) if variable.state.as_ref().is_some_and(|state| state.jumps)),
        ..fmi::Variable::default()
    };
    if let ValueType::Enumeration(index) = entry.ty() {
        shared.declared_type = Some(interface.enumerations[index].clone());
    }
    if let Some(attributes) = entry.variable().map(|variable| &variable.attributes) {
        shared.min = attributes.min.as_ref().map(|bound| spell(bound, ty));
        shared.max = attributes.max.as_ref().map(|bound| spell(bound, ty));
        shared.nominal = attributes.nominal.filter(|_| ty.is_float());
    }
    shared
}

pub(crate) fn spell(value: &Value, ty: Type) -> String {
    match (value, ty) {
        (Value::Float(number), _) => format_double(*number),
        (Value::Int(position), Type::Enumeration) => (position + 1).to_string(),
        // Only a bound can be out of range here, and then it excludes nothing that FMI 2.0 can say.
        (Value::Int(number), Type::Int32) => (*number).clamp(i32::MIN.into(), i32::MAX.into()).to_string(),
        (Value::Int(number), _) => number.to_string(),
        (Value::Bool(truth), _) => truth.to_string(),
        (Value::String(text), _) => text.clone(),
        _ => String::new(),
    }
}
