//! Walks one definition, and draws the graph of its dependencies.

mod call;
mod control;
mod equation;
mod expression;

use super::causality::Memory;
use super::graph::{CONSTANT, Context, Edge, Graph, Node, Tag};
use super::initialization::{self, Cause, Demand, Levels, Origin, Reason};
use super::summary::{Dependencies, Port, Summary};
use super::value::{NOTHING, Shape, Value};
use super::{Analysis, Instance, causality, coverage};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::typed::{Global, GlobalBody, Kind, LocalId, Pattern, PatternKind, Type};

/// What each instance counts towards the limit, however small its graph.
const COST_OF_INSTANCE: usize = 50;

struct Body<'a, 'p> {
    analysis: &'a mut Analysis<'p>,
    global: &'p Global,
    types: &'a [Shape],
    /// Whether this is the most general instance, where what does not depend on the arguments is reported.
    most_general: bool,
    graph: Graph,
    place: Place,
    /// For each local that has been declared, its position in `variables`.
    bindings: Vec<Option<usize>>,
    variables: Vec<Variable>,
    /// For each version of a variable, the equation that makes it vary while time flows.
    drifts: Vec<Option<Drift>>,
    memory_reads: Vec<MemoryRead>,
    origins: Vec<Origin>,
    demands: Vec<Demand>,
    faults: Vec<Diagnostic>,
}

/// What surrounds the code being walked.
#[derive(Clone, Copy)]
struct Place {
    context: Context,
    /// All that decides whether it runs or restarts.
    control: Node,
    /// The number of branches around it.
    depth: usize,
    /// The depth of the innermost branch that can start after the first reaction of the block around it.
    late_depth: usize,
}

struct Variable {
    local: LocalId,
    shape: Shape,
    /// What is read and defined at the place being walked.
    version: Version,
    /// What the block that owns it sees.
    whole: Value,
    /// What it is when nothing defines it: its last value, or its default.
    memory: Value,
    /// The depth of the block that owns it.
    depth: usize,
    role: Role,
    has_init: bool,
    has_derivative: bool,
    /// Whether the place being walked comes after a first state that defines it.
    set_by_first_state: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Ordinary,
    /// Its `last` is the value of the previous iteration.
    Accumulator,
    /// A signal, a name that a pattern binds, or a variable with `default` or `next`: `last` is of no use on it.
    Forgetful,
}

#[derive(Clone)]
struct Version {
    value: Value,
    /// A position in `drifts`.
    drift: usize,
}

#[derive(Clone, Copy)]
struct Drift {
    equation: Span,
    /// Whether the equation is in one branch of several.
    in_branch: bool,
}

/// A use of the memory of a variable, which can be judged only when all its equations have been seen.
struct MemoryRead {
    variable: usize,
    span: Span,
    /// Where an undefined value would enter the graph.
    node: Node,
    how: MemoryUse,
}

enum MemoryUse {
    Last,
    /// `last x` in continuous code, with the position in `drifts` of the version in sight.
    LeftLimit(usize),
    Next,
    Derivative,
}

/// With all errors and warnings among its faults.
pub fn summarise(analysis: &mut Analysis, instance: &Instance, most_general: bool) -> Summary {
    let global = analysis.global(instance.global);
    let (kind, atomic, parameters, result) = match &global.body {
        GlobalBody::Function { kind, atomic, parameters, body } => (*kind, *atomic, &parameters[..], body),
        GlobalBody::Constant { value, .. } => (Kind::Static, false, &[][..], value),
        GlobalBody::Primitive | GlobalBody::External => unreachable!("`{}` has no body to summarise", global.name),
    };
    let mut body = Body::new(analysis, global, &instance.types, kind);
    body.most_general = most_general;
    let mut ports = Vec::new();
    for (parameter, shape) in parameters.iter().zip(&instance.arguments) {
        let argument = body.ports(shape, true, &mut ports);
        body.require_irrefutable(parameter, "a parameter");
        body.bind(parameter, &argument);
    }
    let value = body.expression(result);
    if kind == Kind::Continuous {
        body.demand(&value, result.span, Reason::Result);
    }
    let shape = body.result_ports(&value, &result.ty, &mut ports);
    if atomic {
        let step = body.graph.node(Tag::None);
        for &(port, input) in &ports {
            let (from, to) = if input { (port, step) } else { (step, port) };
            body.graph.edge(from, to, Edge::Order);
        }
    }
    body.finish(&ports, shape)
}

/// The summary of a global on the most general arguments for all the arrows of its type, and their shapes.
pub fn summarise_whole_type(analysis: &mut Analysis, instance: &Instance) -> (Vec<Shape>, Summary) {
    let global = analysis.global(instance.global);
    let mut body = Body::new(analysis, global, &instance.types, Kind::Static);
    let (mut ports, mut shapes, mut arguments, mut ty) = (Vec::new(), Vec::new(), Vec::new(), &global.ty);
    while let Type::Function(function) = ty {
        let shape = body.shape(&function.argument);
        arguments.push(body.ports(&shape, true, &mut ports));
        shapes.push(shape);
        ty = &function.result;
    }
    let value = body.call(instance.global, instance.types.clone(), arguments, global.span);
    let shape = body.result_ports(&value, ty, &mut ports);
    (shapes, body.finish(&ports, shape))
}

impl<'a, 'p> Body<'a, 'p> {
    fn new(analysis: &'a mut Analysis<'p>, global: &'p Global, types: &'a [Shape], kind: Kind) -> Self {
        let context = match kind {
            Kind::Discrete => Context::Discrete,
            Kind::Continuous => Context::Continuous,
            Kind::Static | Kind::Any | Kind::AnyDiscrete => Context::Stateless,
        };
        Self {
            analysis,
            global,
            types,
            most_general: false,
            graph: Graph::new(),
            place: Place { context, control: CONSTANT, depth: 0, late_depth: 0 },
            bindings: vec![None; global.locals.len()],
            variables: Vec::new(),
            drifts: Vec::new(),
            memory_reads: Vec::new(),
            origins: Vec::new(),
            demands: Vec::new(),
            faults: Vec::new(),
        }
    }

    fn ports(&mut self, shape: &Shape, input: bool, ports: &mut Vec<Port>) -> Value {
        shape.map(input, &mut |_, input| {
            let node = self.graph.node(Tag::None);
            ports.push((node, input));
            node
        })
    }

    fn result_ports(&mut self, value: &Value, ty: &Type, ports: &mut Vec<Port>) -> Shape {
        let declared = self.shape(ty);
        let value = self.graph.conform(value, &declared);
        let (shape, first) = (value.shape(), ports.len());
        self.ports(&shape, false, ports);
        for (node, &(port, input)) in value.nodes().into_iter().zip(&ports[first..]) {
            let (from, to) = if input { (port, node) } else { (node, port) };
            self.graph.edge(from, to, Edge::Data);
        }
        shape
    }

    fn finish(mut self, ports: &[Port], result: Shape) -> Summary {
        if !self.most_general {
            self.analysis.specialisation += COST_OF_INSTANCE + self.graph.len() + self.graph.edge_count;
        }
        let unstarted = self.judge_memory_reads();
        let (components, users) = (self.graph.components(), self.graph.users());
        let memory = |local: LocalId| match self.bindings[local.0 as usize].map(|at| &self.variables[at]) {
            Some(Variable { role: Role::Ordinary, has_init: true, .. } | Variable { role: Role::Accumulator, .. }) => {
                Memory::Ready
            }
            Some(Variable { role: Role::Ordinary, .. }) => Memory::NeedsInit,
            _ => Memory::Refused,
        };
        let cycles = causality::errors(self.analysis.program, self.global, &self.graph, &components, &memory);
        // Callers of a definition with a cycle see no dependency, so that the error is not repeated at each of them.
        let dependencies = match cycles[..] {
            [] => Dependencies::between(ports, &self.graph, &components, &users),
            _ => Dependencies::default(),
        };
        let levels = Levels::new(&self.graph, &users, &self.origins, &self.demands);
        let undefined = levels.errors(self.analysis.program, self.global);
        let origins = if undefined.is_empty() { levels.undefined_outputs(ports) } else { Vec::new() };
        let demands = levels.demanded_inputs(ports);
        let faults = [cycles, unstarted, undefined, self.faults].concat();
        Summary { result, dependencies, origins, demands, faults }
    }

    /// Adds the origins of undefined values, and gives the errors of states that have no initial value.
    fn judge_memory_reads(&mut self) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for MemoryRead { variable, span, node, how } in std::mem::take(&mut self.memory_reads) {
            let Variable { local, has_init, has_derivative, .. } = self.variables[variable];
            let name = || self.global.locals[local.0 as usize].name.clone().unwrap_or_default();
            let cause = match how {
                MemoryUse::LeftLimit(drift) => match self.drifts[drift] {
                    Some(drift) if !(drift.in_branch && has_derivative) => Cause::LeftLimit(name(), drift.equation),
                    _ => continue,
                },
                _ if has_init => continue,
                MemoryUse::Last => Cause::Last(name()),
                MemoryUse::Next => Cause::Next(name()),
                MemoryUse::Derivative => {
                    errors.push(initialization::state_without_init(&name(), span));
                    self.variables[variable].has_init = true;
                    continue;
                }
            };
            self.origins.push(Origin { node, span, cause, call: None });
        }
        errors
    }

    fn shape(&mut self, ty: &Type) -> Shape {
        self.analysis.shapes.of(self.analysis.program, ty, self.types)
    }

    fn local_shape(&mut self, local: LocalId) -> Shape {
        self.shape(&self.global.locals[local.0 as usize].ty)
    }

    fn version(&mut self, value: Value) -> Version {
        self.drifts.push(None);
        Version { value, drift: self.drifts.len() - 1 }
    }

    /// Brings `local` into scope, as `value` or else as new nodes that equations will define.
    fn declare(&mut self, local: LocalId, value: Option<Value>) -> usize {
        let shape = self.local_shape(local);
        let is_bound = value.is_some();
        let whole = value.unwrap_or_else(|| self.graph.variable(&shape));
        let is_signal = matches!(self.global.locals[local.0 as usize].ty, Type::Signal(_) | Type::Zero);
        let variable = Variable {
            local,
            version: self.version(whole.clone()),
            memory: self.graph.variable(&shape),
            whole,
            shape,
            depth: self.place.depth,
            role: if is_signal || is_bound { Role::Forgetful } else { Role::Ordinary },
            has_init: false,
            has_derivative: false,
            set_by_first_state: false,
        };
        self.variables.push(variable);
        self.bindings[local.0 as usize] = Some(self.variables.len() - 1);
        self.variables.len() - 1
    }

    fn variable(&mut self, local: LocalId) -> usize {
        self.bindings[local.0 as usize].unwrap_or_else(|| self.declare(local, Some(NOTHING)))
    }

    /// Visits each name of `pattern` with its part of `value`.
    fn destructure(&mut self, pattern: &Pattern, value: &Value, visit: &mut impl FnMut(&mut Self, LocalId, &Value)) {
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => {}
            PatternKind::Local(local) => visit(self, *local, value),
            PatternKind::Tuple(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    self.destructure(part, &value.component(index), visit);
                }
            }
            PatternKind::Record(fields) => fields.iter().for_each(|(_, field)| self.destructure(field, value, visit)),
            PatternKind::Construct(_, parts) => parts.iter().for_each(|part| self.destructure(part, value, visit)),
            PatternKind::Alias(inner, local) => {
                visit(self, *local, value);
                self.destructure(inner, value, visit);
            }
            PatternKind::Or(alternatives) => {
                // Which alternative matches, and so which part a name gets, depends on the whole.
                let whole = Value::Atom(self.graph.join([value]));
                alternatives.iter().take(1).for_each(|first| self.destructure(first, &whole, visit));
            }
        }
    }

    fn bind(&mut self, pattern: &Pattern, value: &Value) {
        self.destructure(pattern, value, &mut |body, local, part| {
            body.declare(local, Some(part.clone()));
        });
    }

    fn require_irrefutable(&mut self, pattern: &Pattern, what: &str) {
        if self.most_general {
            self.faults.extend(coverage::refutable(self.analysis.program, pattern, what));
        }
    }

    /// Notes that `value` must be defined from the first reaction on.
    fn demand(&mut self, value: &Value, span: Span, reason: Reason) {
        let node = self.graph.join([value]);
        if node != CONSTANT {
            self.demands.push(Demand { node, span, reason, call: None });
        }
    }

    fn within<T>(&mut self, place: Place, walk: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let result = walk(self);
        self.place = outer;
        result
    }

    /// The present place, for code that runs only when an event or a condition calls for it.
    fn on_event(&self) -> Place {
        let context = if self.place.context == Context::Continuous { Context::Handler } else { self.place.context };
        Place { context, ..self.place }
    }
}
