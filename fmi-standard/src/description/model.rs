//! The description of a model, apart from its variables and types.

use super::{Error, TypeDefinition, Variable, document::Document, text, version2::Interface2};

keywords! { Version { #[default] Fmi2 = "2.0", Fmi3 = "3.0", } }
keywords! { NamingConvention { #[default] Flat = "flat", Structured = "structured", } }
keywords! {
    DependencyKind {
        #[default] Dependent = "dependent", Constant = "constant", Fixed = "fixed", Tunable = "tunable",
        Discrete = "discrete",
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ModelDescription {
    pub version: Version,
    pub model_name: String,
    /// `guid` in FMI 2.0.
    pub instantiation_token: String,
    pub description: Option<String>,
    pub author: Option<String>,
    pub model_version: Option<String>,
    pub copyright: Option<String>,
    pub license: Option<String>,
    pub generation_tool: Option<String>,
    pub generation_date_and_time: Option<String>,
    pub naming_convention: NamingConvention,
    /// FMI 2.0 only; FMI 3.0 has [`ModelStructure::event_indicators`].
    pub number_of_event_indicators: Option<u32>,
    pub model_exchange: Option<Interface>,
    pub co_simulation: Option<Interface>,
    /// FMI 3.0 only.
    pub scheduled_execution: Option<Interface>,
    pub units: Vec<Unit>,
    pub types: Vec<TypeDefinition>,
    pub log_categories: Vec<LogCategory>,
    pub default_experiment: Option<Experiment>,
    pub variables: Vec<Variable>,
    pub structure: ModelStructure,
    pub annotations: Vec<Annotation>,
}

impl ModelDescription {
    /// Reads a file of either version. Unknown elements and attributes are skipped.
    pub fn from_xml(xml: &str) -> Result<Self, Error> {
        let xml = xml.trim_start_matches('\u{feff}');
        let outline = text::outline(xml)?;
        let mut description = match outline.version {
            Version::Fmi2 => text::read::<Document<Interface2>>(xml)?.into_description(),
            Version::Fmi3 => text::read::<Document<Interface>>(xml)?.into_description(),
        };
        for (variable, line) in description.variables.iter_mut().zip(outline.variable_lines) {
            variable.line = line;
        }
        Ok(description)
    }

    /// Writes the file. Characters that XML cannot hold become U+FFFD.
    pub fn into_xml(self) -> Result<String, Error> {
        match self.version {
            Version::Fmi2 => text::write(&Document::<Interface2>::new(self)?),
            Version::Fmi3 => text::write(&Document::<Interface>::new(self)?),
        }
    }
}

element! {
    /// An interface type and its capabilities. Flags that the interface or the version lacks are not written.
    pub struct Interface {
        required { model_identifier: String = "@modelIdentifier", }
        attributes {
            needs_execution_tool: bool = "@needsExecutionTool",
            can_be_instantiated_only_once_per_process: bool = "@canBeInstantiatedOnlyOncePerProcess",
            /// FMI 2.0 only.
            can_not_use_memory_management_functions: bool = "@canNotUseMemoryManagementFunctions",
            can_get_and_set_state: bool = "@canGetAndSetFMUState",
            can_serialize_state: bool = "@canSerializeFMUState",
            provides_directional_derivatives: bool = "@providesDirectionalDerivatives",
            provides_adjoint_derivatives: bool = "@providesAdjointDerivatives",
            provides_per_element_dependencies: bool = "@providesPerElementDependencies",
            provides_evaluate_discrete_states: bool = "@providesEvaluateDiscreteStates",
            /// The opposite of FMI 2.0's `completedIntegratorStepNotNeeded`.
            needs_completed_integrator_step: bool = "@needsCompletedIntegratorStep",
            can_handle_variable_communication_step_size: bool = "@canHandleVariableCommunicationStepSize",
            /// FMI 2.0 only.
            can_interpolate_inputs: bool = "@canInterpolateInputs",
            /// FMI 2.0 only, where it is spelt so.
            can_run_asynchronously: bool = "@canRunAsynchronuously",
            fixed_internal_step_size: Option<f64> = "@fixedInternalStepSize",
            max_output_derivative_order: u32 = "@maxOutputDerivativeOrder",
            recommended_intermediate_input_smoothness: i32 = "@recommendedIntermediateInputSmoothness",
            provides_intermediate_update: bool = "@providesIntermediateUpdate",
            might_return_early_from_do_step: bool = "@mightReturnEarlyFromDoStep",
            can_return_early_after_intermediate_update: bool = "@canReturnEarlyAfterIntermediateUpdate",
            has_event_mode: bool = "@hasEventMode",
        }
        others {
            /// FMI 2.0 only: files under `sources/`.
            source_files: Vec<String>,
        }
    }
}

element! {
    pub struct Unit {
        required { name: String = "@name", }
        children {
            base_unit: Option<BaseUnit> = "BaseUnit",
            display_units: Vec<DisplayUnit> = "DisplayUnit",
        }
    }
}

element! {
    /// Exponents of the SI base units. The value in them is `factor * value + offset`.
    pub struct BaseUnit {
        attributes {
            kg: i32 = "@kg", m: i32 = "@m", s: i32 = "@s", a: i32 = "@A", k: i32 = "@K", mol: i32 = "@mol",
            cd: i32 = "@cd", rad: i32 = "@rad",
            factor: Option<f64> = "@factor",
            offset: Option<f64> = "@offset",
        }
    }
}

element! {
    pub struct DisplayUnit {
        required { name: String = "@name", }
        attributes {
            factor: Option<f64> = "@factor",
            offset: Option<f64> = "@offset",
            inverse: bool = "@inverse",
        }
    }
}

element! {
    pub struct LogCategory {
        required { name: String = "@name", }
        attributes { description: Option<String> = "@description", }
    }
}

element! {
    pub struct Experiment {
        attributes {
            start_time: Option<f64> = "@startTime",
            stop_time: Option<f64> = "@stopTime",
            tolerance: Option<f64> = "@tolerance",
            step_size: Option<f64> = "@stepSize",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ModelStructure {
    pub outputs: Vec<Unknown>,
    /// Their order defines the state vector.
    pub derivatives: Vec<Unknown>,
    /// FMI 3.0 only.
    pub clocked_states: Vec<Unknown>,
    pub initial_unknowns: Vec<Unknown>,
    /// FMI 3.0 only.
    pub event_indicators: Vec<Unknown>,
}

element! {
    pub struct Unknown {
        required { reference: u32 = "@valueReference", }
        attributes {
            /// References. `None` means all knowns, and an empty list none.
            dependencies: Option<Vec<u32>> = "@dependencies",
            dependencies_kind: Option<Vec<DependencyKind>> = "@dependenciesKind",
        }
    }
}

/// A tool's own data. Of other tools' annotations only the name is kept.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotation {
    /// The `Tool` name in FMI 2.0, the `type` (in reverse domain notation) in FMI 3.0.
    pub name: String,
    /// Written as `<Properties><Property name="..." value="..."/></Properties>`.
    pub properties: Vec<(String, String)>,
}
