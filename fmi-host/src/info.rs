//! What an FMU says of itself, for people and for programs.

use serde_json::{Map, Value as Json, json};
use zelus_fmi_standard::description::{Interface, Type, Variable};

use crate::fmu::{Fmu, InterfaceType};
use crate::text::{Rounded, excerpt, table};
use crate::value::Sizes;

impl Fmu {
    /// A summary and a table of the variables.
    pub fn info(&self) -> String {
        let model = &self.description;
        let mut platforms = self.platforms();
        platforms.extend(self.has_sources().then_some("source code"));
        let experiment = experiment(self).map(|(name, value)| format!("{name} {}", Rounded(value))).collect::<Vec<_>>();
        let (states, indicators) = Sizes::default().vector_lengths(self);
        let mut facts = vec![("Model", model.model_name.clone()), ("FMI version", model.version.to_string())];
        facts.extend(optional_facts(self).map(|(label, _, value)| (label, value.clone().unwrap_or_default())));
        facts.extend(interfaces(self).map(|(label, _, interface)| {
            let flags = capabilities(interface).into_iter().filter(|flag| flag.1).map(|flag| flag.0);
            (label, std::iter::once(&*interface.model_identifier).chain(flags).collect::<Vec<_>>().join(", "))
        }));
        facts.extend([
            ("Platforms", platforms.join(", ")),
            ("Default experiment", experiment.join(", ")),
            (
                "Log categories",
                model.log_categories.iter().map(|category| &*category.name).collect::<Vec<_>>().join(", "),
            ),
            ("Continuous states", states.to_string()),
            ("Event indicators", indicators.to_string()),
            ("Variables", model.variables.len().to_string()),
        ]);
        let facts: Vec<_> = facts
            .into_iter()
            .filter(|fact| !fact.1.is_empty())
            .map(|(label, value)| vec![label.into(), value])
            .collect();

        let mut rows = vec![
            ["Name", "Type", "Causality", "Variability", "Start", "Unit", "Description"].map(String::from).to_vec(),
        ];
        for variable in &model.variables {
            let shape = Sizes::default().shape(self, variable).filter(|shape| !shape.is_empty());
            rows.push(vec![
                variable.name.clone(),
                variable.ty.name(model.version).to_owned()
                    + &shape.map(|shape| format!("{shape:?}")).unwrap_or_default(),
                variable.causality.to_string(),
                variable.effective_variability(model.version).to_string(),
                excerpt(&variable.start_values().unwrap_or_default().join(" ")),
                self.unit(variable).unwrap_or_default().into(),
                variable.description.clone().unwrap_or_default(),
            ]);
            rows.extend(variable.aliases.iter().map(|alias| {
                [&*alias.name, "", "", "", "", "", &format!("alias of {}", variable.name)].map(String::from).to_vec()
            }));
        }
        format!("{}\n{}", table(&facts), table(&rows))
    }

    /// The same as one JSON object. Its keys are the attribute names of FMI 3.0, and absent values are left out.
    pub fn info_json(&self) -> String {
        let model = &self.description;
        let (states, indicators) = Sizes::default().vector_lengths(self);
        let mut info = json!({
            "fmiVersion": model.version.as_str(),
            "modelName": model.model_name,
            "instantiationToken": model.instantiation_token,
            "platforms": self.platforms(),
            "hasSources": self.has_sources(),
            "defaultExperiment": experiment(self).map(|(name, value)| (name.to_owned(), json!(value))).collect::<Map<_, _>>(),
            "logCategories": model.log_categories.iter().map(|category| &category.name).collect::<Vec<_>>(),
            "numberOfContinuousStates": states,
            "numberOfEventIndicators": indicators,
            "variables": model.variables.iter().map(|variable| variable_json(self, variable)).collect::<Vec<_>>(),
        });
        for (_, key, value) in optional_facts(self) {
            info[key] = json!(value);
        }
        for (_, key, interface) in interfaces(self) {
            info[key] =
                capabilities(interface).into_iter().map(|(name, flag)| (name.to_owned(), json!(flag))).collect();
            info[key]["modelIdentifier"] = json!(interface.model_identifier);
        }
        format!("{:#}\n", without_nulls(info))
    }
}

fn without_nulls(mut object: Json) -> Json {
    object.as_object_mut().into_iter().for_each(|map| map.retain(|_, value| !value.is_null()));
    object
}

fn variable_json(fmu: &Fmu, variable: &Variable) -> Json {
    let typed = |text: &str| match variable.ty {
        Type::String | Type::Binary => json!(text),
        Type::Boolean => json!(matches!(text.trim(), "true" | "1")),
        _ => {
            let number = || serde_json::Number::from_f64(text.trim().parse().ok()?);
            text.trim().parse().ok().or_else(number).map_or(json!(text), Json::Number)
        }
    };
    let start = variable.start_values().map(|values| match values[..] {
        [single] if variable.dimensions.is_empty() => typed(single),
        _ => values.into_iter().map(typed).collect(),
    });
    let declared = fmu.declared_type(variable);
    let items =
        declared.map(|ty| ty.items.iter().map(|item| (item.name.clone(), json!(item.value))).collect::<Map<_, _>>());
    without_nulls(json!({
        "name": variable.name,
        "valueReference": variable.value_reference,
        "type": variable.ty.name(fmu.version()),
        "causality": variable.causality.as_str(),
        "variability": variable.effective_variability(fmu.version()).as_str(),
        "initial": variable.effective_initial(fmu.version()).map(|initial| initial.as_str()),
        "dimensions": Sizes::default().shape(fmu, variable).filter(|shape| !shape.is_empty()),
        "start": start,
        "min": variable.min.as_deref().or_else(|| declared?.min.as_deref()).map(typed),
        "max": variable.max.as_deref().or_else(|| declared?.max.as_deref()).map(typed),
        "nominal": variable.nominal.or_else(|| declared?.nominal),
        "unit": fmu.unit(variable),
        "declaredType": variable.declared_type,
        "items": items.filter(|items| !items.is_empty()),
        "derivative": variable.derivative.and_then(|reference| fmu.referenced(reference)).map(|state| &state.name),
        "aliases": (!variable.aliases.is_empty()).then(|| crate::fmu::names(variable).skip(1).collect::<Vec<_>>()),
        "description": variable.description,
    }))
}

/// Each with its label and its key.
fn optional_facts(fmu: &Fmu) -> [(&str, &str, &Option<String>); 7] {
    let model = &fmu.description;
    [
        ("Description", "description", &model.description),
        ("Version", "version", &model.model_version),
        ("Author", "author", &model.author),
        ("Copyright", "copyright", &model.copyright),
        ("License", "license", &model.license),
        ("Generation tool", "generationTool", &model.generation_tool),
        ("Generation date", "generationDateAndTime", &model.generation_date_and_time),
    ]
}

fn interfaces(fmu: &Fmu) -> impl Iterator<Item = (&str, &str, &Interface)> {
    let all = [
        ("Model Exchange", "modelExchange", fmu.interface(InterfaceType::ModelExchange)),
        ("Co-Simulation", "coSimulation", fmu.interface(InterfaceType::CoSimulation)),
        ("Scheduled Execution", "scheduledExecution", fmu.description.scheduled_execution.as_ref()),
    ];
    all.into_iter().filter_map(|(label, key, interface)| Some((label, key, interface?)))
}

fn capabilities(interface: &Interface) -> [(&'static str, bool); 11] {
    [
        ("needsExecutionTool", interface.needs_execution_tool),
        ("canBeInstantiatedOnlyOncePerProcess", interface.can_be_instantiated_only_once_per_process),
        ("canGetAndSetFMUState", interface.can_get_and_set_state),
        ("canSerializeFMUState", interface.can_serialize_state),
        ("providesDirectionalDerivatives", interface.provides_directional_derivatives),
        ("providesAdjointDerivatives", interface.provides_adjoint_derivatives),
        ("canHandleVariableCommunicationStepSize", interface.can_handle_variable_communication_step_size),
        ("canInterpolateInputs", interface.can_interpolate_inputs),
        ("hasEventMode", interface.has_event_mode),
        ("mightReturnEarlyFromDoStep", interface.might_return_early_from_do_step),
        ("providesIntermediateUpdate", interface.provides_intermediate_update),
    ]
}

fn experiment(fmu: &Fmu) -> impl Iterator<Item = (&'static str, f64)> {
    let experiment = fmu.description.default_experiment.clone().unwrap_or_default();
    let values = [experiment.start_time, experiment.stop_time, experiment.step_size, experiment.tolerance];
    ["startTime", "stopTime", "stepSize", "tolerance"]
        .into_iter()
        .zip(values)
        .filter_map(|(name, value)| Some((name, value?)))
}
