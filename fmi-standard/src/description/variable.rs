//! Variables and type definitions.

use super::Version;

keywords! {
    /// FMI 2.0's `Real` is `Float64`, and its `Integer` is `Int32`.
    Type {
        Float32 = "Float32", #[default] Float64 = "Float64", Int8 = "Int8", UInt8 = "UInt8", Int16 = "Int16",
        UInt16 = "UInt16", Int32 = "Int32", UInt32 = "UInt32", Int64 = "Int64", UInt64 = "UInt64", Boolean = "Boolean",
        String = "String", Binary = "Binary", Enumeration = "Enumeration", Clock = "Clock",
    }
}

impl Type {
    pub fn is_float(self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }

    /// The type's name in `version`.
    pub fn name(self, version: Version) -> &'static str {
        match (version, self) {
            (Version::Fmi2, Self::Float64) => "Real",
            (Version::Fmi2, Self::Int32) => "Integer",
            _ => self.as_str(),
        }
    }
}

keywords! {
    Causality {
        Parameter = "parameter", CalculatedParameter = "calculatedParameter",
        StructuralParameter = "structuralParameter", Input = "input", Output = "output", #[default] Local = "local",
        Independent = "independent",
    }
}

keywords! {
    Variability {
        Constant = "constant", Fixed = "fixed", Tunable = "tunable", Discrete = "discrete",
        #[default] Continuous = "continuous",
    }
}

keywords! { Initial { Exact = "exact", Approx = "approx", #[default] Calculated = "calculated", } }

keywords! {
    IntervalVariability {
        Constant = "constant", Fixed = "fixed", Tunable = "tunable", Changing = "changing", Countdown = "countdown",
        #[default] Triggered = "triggered",
    }
}

element! {
    /// Values whose type is the variable's (`start`, `min`, `max`) are kept as text: see [`super::format_double`].
    pub struct Variable {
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
            intermediate_update: bool = "@intermediateUpdate",
            previous: Option<u32> = "@previous",
            clocks: Vec<u32> = "@clocks",
            declared_type: Option<String> = "@declaredType",
            quantity: Option<String> = "@quantity",
            unit: Option<String> = "@unit",
            display_unit: Option<String> = "@displayUnit",
            relative_quantity: bool = "@relativeQuantity",
            unbounded: bool = "@unbounded",
            min: Option<String> = "@min",
            max: Option<String> = "@max",
            nominal: Option<f64> = "@nominal",
            /// The elements of an array are separated by spaces. For one string, this serves in both versions.
            start: Option<String> = "@start",
            /// The reference of the state whose derivative this is.
            derivative: Option<u32> = "@derivative",
            reinit: bool = "@reinit",
            interval_variability: Option<IntervalVariability> = "@intervalVariability",
        }
        children {
            dimensions: Vec<Dimension> = "Dimension",
            /// FMI 3.0 only: the start of a string or binary variable, element by element.
            starts: Vec<Start> = "Start",
            /// FMI 3.0 only. In FMI 2.0, aliases are variables that share a value reference.
            aliases: Vec<Alias> = "Alias",
        }
        others {
            ty: Type,
            /// The line that the variable was read from, or 0.
            line: u32,
        }
    }
}

impl Variable {
    /// The start value, element by element.
    pub fn start_values(&self) -> Option<Vec<&str>> {
        match &self.start {
            Some(text) if self.ty == Type::String => Some(vec![text]),
            Some(text) => Some(text.split_ascii_whitespace().collect()),
            None if self.starts.is_empty() => None,
            None => Some(self.starts.iter().map(|start| start.value.as_str()).collect()),
        }
    }

    /// The variability, or its default in `version`.
    pub fn effective_variability(&self, version: Version) -> Variability {
        use Causality::*;
        self.variability.unwrap_or(match (version, self.causality) {
            (Version::Fmi2, _) => Variability::Continuous,
            (_, Parameter | CalculatedParameter | StructuralParameter) => Variability::Fixed,
            _ if self.ty.is_float() => Variability::Continuous,
            _ => Variability::Discrete,
        })
    }

    /// `initial`, or its default in `version`. `None` for a variable that cannot have one.
    pub fn effective_initial(&self, version: Version) -> Option<Initial> {
        use Causality::*;
        self.initial.or(match self.causality {
            _ if self.ty == Type::Clock => None,
            Independent => None,
            Input if version == Version::Fmi2 => None,
            Input | Parameter | StructuralParameter => Some(Initial::Exact),
            _ if self.variability == Some(Variability::Constant) => Some(Initial::Exact),
            _ => Some(Initial::Calculated),
        })
    }
}

element! {
    /// A fixed size, or the value reference of the variable that holds it.
    pub struct Dimension {
        attributes {
            start: Option<u64> = "@start",
            value_reference: Option<u32> = "@valueReference",
        }
    }
}

element! { pub struct Start { required { value: String = "@value", } } }

element! {
    pub struct Alias {
        required { name: String = "@name", }
        attributes {
            description: Option<String> = "@description",
            display_unit: Option<String> = "@displayUnit",
        }
    }
}

element! {
    pub struct TypeDefinition {
        attributes {
            name: String = "@name",
            description: Option<String> = "@description",
            quantity: Option<String> = "@quantity",
            unit: Option<String> = "@unit",
            display_unit: Option<String> = "@displayUnit",
            relative_quantity: bool = "@relativeQuantity",
            unbounded: bool = "@unbounded",
            min: Option<String> = "@min",
            max: Option<String> = "@max",
            nominal: Option<f64> = "@nominal",
            interval_variability: Option<IntervalVariability> = "@intervalVariability",
        }
        children { items: Vec<Item> = "Item", }
        others { ty: Type, }
    }
}

element! {
    /// An item of an enumeration type.
    pub struct Item {
        required {
            name: String = "@name",
            value: i64 = "@value",
        }
        attributes { description: Option<String> = "@description", }
    }
}
