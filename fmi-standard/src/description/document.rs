//! The root element as it stands in the file, and its conversion to and from [`ModelDescription`].

use serde::{Deserialize, Serialize};

use super::lexical::is_default;
use super::version2::{Interface2, ScalarVariable, SimpleType, Unknowns, gather};
use super::*;

/// Declares an enumeration of elements that are named after the type that they declare.
macro_rules! by_type {
    ($name:ident($content:ty), $fmi2:ident, $into:ident, $($variant:ident = $xml:literal)*) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        enum $name {
            $fmi2(Box<$fmi2>),
            $(#[serde(rename = $xml)] $variant(Box<$content>),)*
        }

        impl $name {
            fn new(content: $content, version: Version) -> Result<Self, Error> {
                Ok(match (version, content.ty) {
                    (Version::Fmi2, _) => Self::$fmi2(Box::new($fmi2::new(content)?)),
                    $((_, Type::$variant) => Self::$variant(Box::new(content)),)*
                })
            }

            fn into_content(self) -> $content {
                match self {
                    Self::$fmi2(element) => element.$into(),
                    $(Self::$variant(mut content) => {
                        content.ty = Type::$variant;
                        *content
                    })*
                }
            }
        }
    };
}

by_type! {
    VariableElement(Variable), ScalarVariable, into_variable,
    Float32 = "Float32" Float64 = "Float64" Int8 = "Int8" UInt8 = "UInt8" Int16 = "Int16" UInt16 = "UInt16"
    Int32 = "Int32" UInt32 = "UInt32" Int64 = "Int64" UInt64 = "UInt64" Boolean = "Boolean" String = "String"
    Binary = "Binary" Enumeration = "Enumeration" Clock = "Clock"
}

by_type! {
    TypeElement(TypeDefinition), SimpleType, into_definition,
    Float32 = "Float32Type" Float64 = "Float64Type" Int8 = "Int8Type" UInt8 = "UInt8Type" Int16 = "Int16Type"
    UInt16 = "UInt16Type" Int32 = "Int32Type" UInt32 = "UInt32Type" Int64 = "Int64Type" UInt64 = "UInt64Type"
    Boolean = "BooleanType" String = "StringType" Binary = "BinaryType" Enumeration = "EnumerationType"
    Clock = "ClockType"
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Variables {
    #[serde(rename = "$value", default)]
    list: Vec<VariableElement>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Types {
    #[serde(rename = "$value", default)]
    list: Vec<TypeElement>,
}

element! { struct Units { children { list: Vec<Unit> = "Unit", } } }
element! { struct Categories { children { list: Vec<LogCategory> = "Category", } } }

element! {
    struct Structure {
        children {
            outputs2: Unknowns = "Outputs",
            derivatives2: Unknowns = "Derivatives",
            initial_unknowns2: Unknowns = "InitialUnknowns",
            outputs: Vec<Unknown> = "Output",
            derivatives: Vec<Unknown> = "ContinuousStateDerivative",
            clocked_states: Vec<Unknown> = "ClockedState",
            initial_unknowns: Vec<Unknown> = "InitialUnknown",
            event_indicators: Vec<Unknown> = "EventIndicator",
        }
    }
}

element! { struct Property { required { name: String = "@name", value: String = "@value", } } }
element! { struct Properties { children { list: Vec<Property> = "Property", } } }
element! {
    struct AnnotationElement {
        attributes { name: Option<String> = "@name", kind: Option<String> = "@type", }
        children { properties: Vec<Properties> = "Properties", }
    }
}
element! {
    struct Annotations {
        children { tools: Vec<AnnotationElement> = "Tool", list: Vec<AnnotationElement> = "Annotation", }
    }
}

impl Annotations {
    fn new(annotations: Vec<Annotation>, version: Version) -> Self {
        let mut result = Self::default();
        for Annotation { name, properties } in annotations {
            let list = properties.into_iter().map(|(name, value)| Property { name, value }).collect();
            let properties = vec![Properties { list }];
            match version {
                Version::Fmi2 => result.tools.push(AnnotationElement { name: Some(name), kind: None, properties }),
                Version::Fmi3 => result.list.push(AnnotationElement { name: None, kind: Some(name), properties }),
            }
        }
        result
    }

    fn into_annotations(self) -> impl Iterator<Item = Annotation> {
        self.tools.into_iter().chain(self.list).map(|element| Annotation {
            name: element.kind.or(element.name).unwrap_or_default(),
            properties: element.properties.into_iter().flat_map(|all| all.list).map(|p| (p.name, p.value)).collect(),
        })
    }
}

/// An interface element, in the spelling of one version.
pub(super) trait InterfaceElement: Default + PartialEq {
    const VERSION: Version;
    fn new(interface: Interface, model_exchange: bool) -> Self;
    fn into_interface(self, model_exchange: bool) -> Interface;
}

impl InterfaceElement for Interface2 {
    const VERSION: Version = Version::Fmi2;
    fn new(interface: Interface, model_exchange: bool) -> Self {
        Interface2::new(interface, model_exchange)
    }
    fn into_interface(self, model_exchange: bool) -> Interface {
        Interface2::into_interface(self, model_exchange)
    }
}

impl InterfaceElement for Interface {
    const VERSION: Version = Version::Fmi3;
    fn new(interface: Interface, model_exchange: bool) -> Self {
        if model_exchange {
            return gather!(Interface {}; interface: model_identifier needs_execution_tool
                can_be_instantiated_only_once_per_process can_get_and_set_state can_serialize_state
                provides_directional_derivatives provides_adjoint_derivatives provides_per_element_dependencies
                provides_evaluate_discrete_states needs_completed_integrator_step);
        }
        Interface {
            needs_completed_integrator_step: false,
            can_not_use_memory_management_functions: false,
            can_interpolate_inputs: false,
            can_run_asynchronously: false,
            ..interface
        }
    }
    fn into_interface(self, _: bool) -> Interface {
        self
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename = "fmiModelDescription", default)]
pub(super) struct Document<I: InterfaceElement> {
    #[serde(rename = "@fmiVersion")]
    fmi_version: String,
    #[serde(rename = "@modelName")]
    model_name: String,
    #[serde(rename = "@guid", skip_serializing_if = "is_default")]
    guid: Option<String>,
    #[serde(rename = "@instantiationToken", skip_serializing_if = "is_default")]
    instantiation_token: Option<String>,
    #[serde(rename = "@description", skip_serializing_if = "is_default")]
    description: Option<String>,
    #[serde(rename = "@author", skip_serializing_if = "is_default")]
    author: Option<String>,
    #[serde(rename = "@version", skip_serializing_if = "is_default")]
    model_version: Option<String>,
    #[serde(rename = "@copyright", skip_serializing_if = "is_default")]
    copyright: Option<String>,
    #[serde(rename = "@license", skip_serializing_if = "is_default")]
    license: Option<String>,
    #[serde(rename = "@generationTool", skip_serializing_if = "is_default")]
    generation_tool: Option<String>,
    #[serde(rename = "@generationDateAndTime", skip_serializing_if = "is_default")]
    generation_date_and_time: Option<String>,
    #[serde(rename = "@variableNamingConvention", with = "lexical")]
    naming_convention: NamingConvention,
    #[serde(rename = "@numberOfEventIndicators", with = "lexical", skip_serializing_if = "is_default")]
    number_of_event_indicators: Option<u32>,
    #[serde(rename = "ModelExchange", skip_serializing_if = "is_default")]
    model_exchange: Option<I>,
    #[serde(rename = "CoSimulation", skip_serializing_if = "is_default")]
    co_simulation: Option<I>,
    #[serde(rename = "ScheduledExecution", skip_serializing_if = "is_default")]
    scheduled_execution: Option<Interface>,
    #[serde(rename = "UnitDefinitions", skip_serializing_if = "is_default")]
    units: Units,
    #[serde(rename = "TypeDefinitions", skip_serializing_if = "is_default")]
    types: Types,
    #[serde(rename = "LogCategories", skip_serializing_if = "is_default")]
    log_categories: Categories,
    #[serde(rename = "DefaultExperiment", skip_serializing_if = "is_default")]
    default_experiment: Option<Experiment>,
    #[serde(rename = "VendorAnnotations", skip_serializing_if = "is_default")]
    vendor_annotations: Annotations,
    #[serde(rename = "ModelVariables")]
    variables: Variables,
    #[serde(rename = "ModelStructure")]
    structure: Structure,
    #[serde(rename = "Annotations", skip_serializing_if = "is_default")]
    annotations: Annotations,
}

impl<I: InterfaceElement> Document<I> {
    pub(super) fn new(mut model: ModelDescription) -> Result<Self, Error> {
        let version = I::VERSION;
        if version == Version::Fmi3 {
            for variable in model.variables.iter_mut().filter(|v| matches!(v.ty, Type::String | Type::Binary)) {
                variable.starts.extend(variable.start.take().map(|value| Start { value }));
            }
        }
        let variables = model.variables.into_iter().map(|variable| VariableElement::new(variable, version));
        let types = model.types.into_iter().map(|definition| TypeElement::new(definition, version));
        let mut document = gather!(Self {
            fmi_version: version.to_string(),
            model_exchange: model.model_exchange.map(|interface| I::new(interface, true)),
            co_simulation: model.co_simulation.map(|interface| I::new(interface, false)),
            units: Units { list: model.units },
            types: Types { list: types.collect::<Result<_, _>>()? },
            log_categories: Categories { list: model.log_categories },
            variables: Variables { list: variables.collect::<Result<_, _>>()? },
        }; model: model_name description author model_version copyright license generation_tool generation_date_and_time
            naming_convention default_experiment);
        let structure = model.structure;
        let annotations = Annotations::new(model.annotations, version);
        match version {
            Version::Fmi2 => {
                document.guid = Some(model.instantiation_token);
                document.number_of_event_indicators = model.number_of_event_indicators;
                document.vendor_annotations = annotations;
                document.structure.outputs2 = structure.outputs.into();
                document.structure.derivatives2 = structure.derivatives.into();
                document.structure.initial_unknowns2 = structure.initial_unknowns.into();
            }
            Version::Fmi3 => {
                document.instantiation_token = Some(model.instantiation_token);
                document.scheduled_execution = model.scheduled_execution.map(|interface| Interface {
                    needs_completed_integrator_step: false,
                    provides_evaluate_discrete_states: false,
                    ..InterfaceElement::new(interface, true)
                });
                document.annotations = annotations;
                document.structure = gather!(Structure {}; structure: outputs derivatives clocked_states initial_unknowns event_indicators);
            }
        }
        Ok(document)
    }

    pub(super) fn into_description(self) -> ModelDescription {
        let lists = self.structure;
        let (token, structure) = match I::VERSION {
            Version::Fmi2 => (
                self.guid,
                ModelStructure {
                    outputs: lists.outputs2.into(),
                    derivatives: lists.derivatives2.into(),
                    initial_unknowns: lists.initial_unknowns2.into(),
                    ..Default::default()
                },
            ),
            Version::Fmi3 => (
                self.instantiation_token,
                ModelStructure {
                    outputs: lists.outputs,
                    derivatives: lists.derivatives,
                    clocked_states: lists.clocked_states,
                    initial_unknowns: lists.initial_unknowns,
                    event_indicators: lists.event_indicators,
                },
            ),
        };
        ModelDescription {
            version: I::VERSION,
            model_name: self.model_name,
            instantiation_token: token.unwrap_or_default(),
            description: self.description,
            author: self.author,
            model_version: self.model_version,
            copyright: self.copyright,
            license: self.license,
            generation_tool: self.generation_tool,
            generation_date_and_time: self.generation_date_and_time,
            naming_convention: self.naming_convention,
            number_of_event_indicators: self.number_of_event_indicators,
            scheduled_execution: self.scheduled_execution,
            default_experiment: self.default_experiment,
            model_exchange: self.model_exchange.map(|element| element.into_interface(true)),
            co_simulation: self.co_simulation.map(|element| element.into_interface(false)),
            units: self.units.list,
            types: self.types.list.into_iter().map(TypeElement::into_content).collect(),
            log_categories: self.log_categories.list,
            variables: self.variables.list.into_iter().map(VariableElement::into_content).collect(),
            structure,
            annotations: self
                .vendor_annotations
                .into_annotations()
                .chain(self.annotations.into_annotations())
                .collect(),
        }
    }
}
