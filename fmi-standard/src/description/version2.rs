//! The elements whose shape in FMI 2.0 differs from that in FMI 3.0.

use super::{
    Causality, DependencyKind, Error, Initial, Interface, Item, Type, TypeDefinition, Unknown, Variability, Variable,
};

element! {
    /// The child that gives a variable or a type definition its type.
    pub(super) struct Typed {
        attributes {
            declared_type: Option<String> = "@declaredType",
            quantity: Option<String> = "@quantity",
            unit: Option<String> = "@unit",
            display_unit: Option<String> = "@displayUnit",
            relative_quantity: bool = "@relativeQuantity",
            unbounded: bool = "@unbounded",
            min: Option<String> = "@min",
            max: Option<String> = "@max",
            nominal: Option<f64> = "@nominal",
            start: Option<String> = "@start",
            derivative: Option<u32> = "@derivative",
            reinit: bool = "@reinit",
        }
        children { items: Vec<Item> = "Item", }
    }
}

/// Declares an element with one of the five typed children.
macro_rules! typed_element {
    ($name:ident required $required:tt attributes $attributes:tt) => {
        element! {
            pub(super) struct $name {
                required $required
                attributes $attributes
                children {
                    real: Option<Box<Typed>> = "Real",
                    integer: Option<Box<Typed>> = "Integer",
                    boolean: Option<Box<Typed>> = "Boolean",
                    string: Option<Box<Typed>> = "String",
                    enumeration: Option<Box<Typed>> = "Enumeration",
                }
            }
        }

        impl $name {
            fn with_type(mut self, ty: Type, typed: Typed) -> Result<Self, Error> {
                let slot = match ty {
                    Type::Float64 => &mut self.real,
                    Type::Int32 => &mut self.integer,
                    Type::Boolean => &mut self.boolean,
                    Type::String => &mut self.string,
                    Type::Enumeration => &mut self.enumeration,
                    _ => return Err(Error::new(format!("`{}` has the type {ty}, which FMI 2.0 lacks", self.name))),
                };
                *slot = Some(Box::new(typed));
                Ok(self)
            }

            /// The outline of the file has checked that there is one.
            fn take_type(&mut self) -> (Type, Typed) {
                let slots = [
                    (Type::Float64, &mut self.real),
                    (Type::Int32, &mut self.integer),
                    (Type::Boolean, &mut self.boolean),
                    (Type::String, &mut self.string),
                    (Type::Enumeration, &mut self.enumeration),
                ];
                slots.into_iter().find_map(|(ty, slot)| Some((ty, *slot.take()?))).unwrap_or_default()
            }
        }
    };
}

/// Builds a struct whose listed fields come from the equally named fields of other values, and the rest by default.
macro_rules! gather {
    ($name:ident { $($field:ident: $value:expr,)* } $(; $source:ident: $($moved:ident)*)*) => {
        $name { $($field: $value,)* $($($moved: $source.$moved,)*)* ..Default::default() }
    };
}
pub(super) use gather;

typed_element! {
    ScalarVariable
    required {
        name: String = "@name",
        value_reference: u32 = "@valueReference",
    }
    attributes {
        description: Option<String> = "@description",
        causality: Causality = "@causality",
        variability: Option<Variability> = "@variability",
        initial: Option<Initial> = "@initial",
        can_handle_multiple_set_per_time_instant: Option<bool> = "@canHandleMultipleSetPerTimeInstant",
    }
}

impl ScalarVariable {
    pub(super) fn new(variable: Variable) -> Result<Self, Error> {
        if !variable.dimensions.is_empty() {
            return Err(Error::new(format!("`{}` is an array, which FMI 2.0 lacks", variable.name)));
        }
        let typed = gather!(Typed { start: variable.start.or(variable.starts.into_iter().next().map(|start| start.value)), };
            variable: declared_type quantity unit display_unit relative_quantity unbounded min max nominal derivative reinit);
        gather!(Self {};
            variable: name value_reference description causality variability initial can_handle_multiple_set_per_time_instant)
        .with_type(variable.ty, typed)
    }

    pub(super) fn into_variable(mut self) -> Variable {
        let (ty, typed) = self.take_type();
        gather!(Variable { ty: ty, };
            self: name value_reference description causality variability initial can_handle_multiple_set_per_time_instant;
            typed: declared_type quantity unit display_unit relative_quantity unbounded min max nominal start derivative reinit)
    }
}

typed_element! {
    SimpleType
    required { name: String = "@name", }
    attributes { description: Option<String> = "@description", }
}

impl SimpleType {
    pub(super) fn new(definition: TypeDefinition) -> Result<Self, Error> {
        let typed =
            gather!(Typed {}; definition: quantity unit display_unit relative_quantity unbounded min max nominal items);
        gather!(Self {}; definition: name description).with_type(definition.ty, typed)
    }

    pub(super) fn into_definition(mut self) -> TypeDefinition {
        let (ty, typed) = self.take_type();
        gather!(TypeDefinition { ty: ty, }; self: name description;
            typed: quantity unit display_unit relative_quantity unbounded min max nominal items)
    }
}

element! { pub(super) struct File { required { name: String = "@name", } } }
element! { pub(super) struct SourceFiles { children { files: Vec<File> = "File", } } }

element! {
    pub(super) struct Interface2 {
        required { model_identifier: String = "@modelIdentifier", }
        attributes {
            needs_execution_tool: bool = "@needsExecutionTool",
            completed_integrator_step_not_needed: bool = "@completedIntegratorStepNotNeeded",
            can_handle_variable_communication_step_size: bool = "@canHandleVariableCommunicationStepSize",
            can_interpolate_inputs: bool = "@canInterpolateInputs",
            max_output_derivative_order: u32 = "@maxOutputDerivativeOrder",
            can_run_asynchronously: bool = "@canRunAsynchronuously",
            can_be_instantiated_only_once_per_process: bool = "@canBeInstantiatedOnlyOncePerProcess",
            can_not_use_memory_management_functions: bool = "@canNotUseMemoryManagementFunctions",
            can_get_and_set_state: bool = "@canGetAndSetFMUstate",
            can_serialize_state: bool = "@canSerializeFMUstate",
            provides_directional_derivatives: bool = "@providesDirectionalDerivative",
        }
        children { source_files: SourceFiles = "SourceFiles", }
    }
}

impl Interface2 {
    pub(super) fn new(interface: Interface, model_exchange: bool) -> Self {
        let files = interface.source_files.into_iter().map(|name| File { name }).collect();
        let mut result = gather!(Self { source_files: SourceFiles { files }, };
            interface: model_identifier needs_execution_tool can_be_instantiated_only_once_per_process
            can_not_use_memory_management_functions can_get_and_set_state can_serialize_state
            provides_directional_derivatives);
        if model_exchange {
            result.completed_integrator_step_not_needed = !interface.needs_completed_integrator_step;
        } else {
            result.can_handle_variable_communication_step_size = interface.can_handle_variable_communication_step_size;
            result.can_interpolate_inputs = interface.can_interpolate_inputs;
            result.max_output_derivative_order = interface.max_output_derivative_order;
            result.can_run_asynchronously = interface.can_run_asynchronously;
        }
        result
    }

    pub(super) fn into_interface(self, model_exchange: bool) -> Interface {
        gather!(Interface {
            needs_completed_integrator_step: model_exchange && !self.completed_integrator_step_not_needed,
            source_files: self.source_files.files.into_iter().map(|file| file.name).collect(),
        }; self: model_identifier needs_execution_tool can_handle_variable_communication_step_size can_interpolate_inputs
            max_output_derivative_order can_run_asynchronously can_be_instantiated_only_once_per_process
            can_not_use_memory_management_functions can_get_and_set_state can_serialize_state
            provides_directional_derivatives)
    }
}

element! {
    pub(super) struct Unknown2 {
        required { reference: u32 = "@index", }
        attributes {
            dependencies: Option<Vec<u32>> = "@dependencies",
            dependencies_kind: Option<Vec<DependencyKind>> = "@dependenciesKind",
        }
    }
}

element! { pub(super) struct Unknowns { children { unknowns: Vec<Unknown2> = "Unknown", } } }

impl From<Vec<Unknown>> for Unknowns {
    fn from(unknowns: Vec<Unknown>) -> Self {
        let convert = |Unknown { reference, dependencies, dependencies_kind }| Unknown2 {
            reference,
            dependencies,
            dependencies_kind,
        };
        Self { unknowns: unknowns.into_iter().map(convert).collect() }
    }
}

impl From<Unknowns> for Vec<Unknown> {
    fn from(list: Unknowns) -> Self {
        let convert = |Unknown2 { reference, dependencies, dependencies_kind }| Unknown {
            reference,
            dependencies,
            dependencies_kind,
        };
        list.unknowns.into_iter().map(convert).collect()
    }
}
