//! A compiled model as its users see it: C code, and the interface that describes that code.

/// What to make of a program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ModelOptions {
    /// By default `main`, else the last function or node of the file.
    pub node: Option<String>,
    /// The period of a `node` or a function. By default 1.
    pub sampling: Option<f64>,
    pub without_assertions: bool,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Model {
    /// The exported node.
    pub name: String,
    /// One C99 translation unit, which includes `zelus_runtime.h` and defines `const ZlModel zl_model`.
    pub c_source: String,
    /// Inputs, then outputs, in the order of the source; then the rest. Their paths differ.
    pub variables: Vec<Variable>,
    /// In the order of the guard vector.
    pub guards: Vec<Guard>,
    pub enumerations: Vec<Enumeration>,
    pub experiment: Experiment,
    /// The C functions that the user must supply.
    pub externals: Vec<External>,
    /// False if `step_tangent` does nothing, because the step runs a solver.
    pub has_tangents: bool,
    /// The period, if the exported node is not a `hybrid`.
    pub sampling: Option<f64>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// `ball.x` has two parts. The elements run row-major over the dimensions of all parts, and none of these is 0.
    pub path: Vec<NamePart>,
    pub role: Role,
    pub ty: ValueType,
    /// Whether it can change between events.
    pub continuous: bool,
    /// Where the first element is; the others follow.
    pub place: Place,
    /// For an input, a parameter, a constant, or a state with a `start_word`: a value for each element, or one for all.
    pub start: Option<Vec<Value>>,
    pub state: Option<State>,
    pub attributes: Attributes,
    /// `FILE:LINE:COLUMN`
    pub position: String,
    /// For an output: the inputs, states and parameters that it reads without delay, in any mode.
    pub dependencies: Dependencies,
    /// For an output, a state or a calculated parameter: the variables with a `start` that its first value reads.
    pub initial_dependencies: Dependencies,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NamePart {
    /// As in the source, primes included. The label of a curve can be any text.
    pub name: String,
    pub dimensions: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    Input,
    Output,
    Parameter {
        tunable: bool,
    },
    Calculated {
        tunable: bool,
    },
    /// A global that gives a size, and so is fixed at export.
    Constant,
    Local,
    /// A local that the program plots through `Scope` or `Dump`.
    Curve,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueType {
    Float,
    /// A character too.
    Int,
    Bool,
    String,
    /// An index into [`Model::enumerations`].
    Enumeration(usize),
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    Float(f64),
    /// For an enumeration, the position of the item from 0.
    Int(i64),
    Bool(bool),
    String(String),
}

/// An offset, in words, into one of the buffers that `zelus_runtime.h` describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Memory(usize),
    Results(usize),
    States(usize),
}

/// What makes a variable a continuous state. Each element of the state vector belongs to exactly one variable.
/// Its place is in the results if some mode defines it by an equation instead.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct State {
    /// Its offset in the state vector, and in the derivatives.
    pub first: usize,
    /// Whether an event can change it.
    pub jumps: bool,
    /// For a literal `init`: the offset in memory where the model reads that value, so that it can be replaced.
    pub start_word: Option<usize>,
    pub derivative_dependencies: Dependencies,
    pub derivative_initial_dependencies: Dependencies,
}

/// One `up e`, which a `forall` repeats.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Guard {
    /// The instance that holds it: empty for the exported node.
    pub instance: String,
    pub dimensions: Vec<usize>,
    /// The source text of `up e`.
    pub text: String,
    pub position: String,
    pub dependencies: Dependencies,
}

/// One element of one of [`Model::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Element {
    pub variable: u32,
    pub index: u32,
}

/// For each element of a variable, the elements that it depends on.
#[derive(Clone, Debug, Default)]
pub struct Dependencies {
    pub(crate) rows: Vec<Option<std::ops::Range<u32>>>,
    pub(crate) elements: Vec<Element>,
}

impl Dependencies {
    /// Sorted and distinct. `None` where the list would be too long to be of use: assume everything.
    pub fn of(&self, index: usize) -> Option<&[Element]> {
        let row = self.rows.get(index)?.clone()?;
        Some(&self.elements[row.start as usize..row.end as usize])
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Enumeration {
    /// Distinct from that of any other enumeration.
    pub name: String,
    pub items: Vec<String>,
}

/// What a `(*@ ... *)` comment says of a variable.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Attributes {
    pub unit: Option<String>,
    pub description: Option<String>,
    pub nominal: Option<f64>,
    pub min: Option<Value>,
    pub max: Option<Value>,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Experiment {
    pub start: Option<f64>,
    pub stop: Option<f64>,
    pub step: Option<f64>,
    pub tolerance: Option<f64>,
    pub max_step: Option<f64>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct External {
    /// `Table.lookup`
    pub name: String,
    /// `Table_lookup`
    pub symbol: String,
    /// `double Table_lookup(double)`
    pub prototype: String,
}

impl Variable {
    pub fn element_count(&self) -> usize {
        self.path.iter().flat_map(|part| &part.dimensions).product()
    }
}
