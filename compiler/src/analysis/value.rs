//! A value as the analyses see it: a node of the graph for each component of a tuple.

use super::graph::{CONSTANT, Edge, Graph, Node, Tag};
use crate::stack::deeper;
use crate::typed::{Program, Type, TypeBody, TypeId};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A tuple that an abbreviation or a type parameter stands for is one value past this size, since both can double it
/// at each level.
const MOST_HIDDEN_COMPONENTS: usize = 1024;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// May stand for a tuple, all of whose components it then is, or for an unknown function, taken to be strict.
    Atom(Node),
    Tuple(Rc<[Value]>),
    /// A global function with too few arguments, by number, and all the data among those.
    Closure(usize, Node),
    /// A function parameter before any call has given it a value: where its arguments go, and its result.
    Parameter(Rc<(Value, Value)>),
}

/// A value whose nodes are all [`CONSTANT`].
pub type Shape = Value;

pub const NOTHING: Value = Value::Atom(CONSTANT);

impl Value {
    /// Replaces each node, in a fixed order. `change` is also told whether the node is `given` by whoever gives the
    /// value, which is reversed in the argument of a function.
    pub fn map(&self, given: bool, change: &mut impl FnMut(Node, bool) -> Node) -> Self {
        match self {
            Self::Atom(node) => Self::Atom(change(*node, given)),
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(|part| part.map(given, change)).collect()),
            Self::Closure(closure, captured) => Self::Closure(*closure, change(*captured, given)),
            Self::Parameter(ends) => Self::Parameter(Rc::new((ends.0.map(!given, change), ends.1.map(given, change)))),
        }
    }

    /// Visits the nodes as [`Self::map`] does.
    pub fn visit(&self, given: bool, visit: &mut impl FnMut(Node, bool)) {
        match self {
            Self::Atom(node) | Self::Closure(_, node) => visit(*node, given),
            Self::Tuple(parts) => parts.iter().for_each(|part| part.visit(given, visit)),
            Self::Parameter(ends) => {
                ends.0.visit(!given, visit);
                ends.1.visit(given, visit);
            }
        }
    }

    pub fn nodes(&self) -> Vec<Node> {
        let mut nodes = Vec::new();
        self.visit(true, &mut |node, _| nodes.push(node));
        nodes
    }

    pub fn shape(&self) -> Shape {
        self.map(true, &mut |_, _| CONSTANT)
    }

    pub fn component(&self, index: usize) -> Self {
        match self {
            Self::Tuple(parts) => parts[index].clone(),
            whole => whole.clone(),
        }
    }

    pub fn holds_function(&self) -> bool {
        match self {
            Self::Atom(_) => false,
            Self::Tuple(parts) => parts.iter().any(Self::holds_function),
            Self::Closure(..) | Self::Parameter(_) => true,
        }
    }
}

impl Graph {
    /// New nodes for a variable. A function that is kept in one is no longer known.
    pub fn variable(&mut self, shape: &Shape) -> Value {
        match shape {
            Value::Tuple(parts) => Value::Tuple(parts.iter().map(|part| self.variable(part)).collect()),
            _ => Value::Atom(self.node(Tag::None)),
        }
    }

    /// A node that depends on all of `values`.
    pub fn join<'a>(&mut self, values: impl IntoIterator<Item = &'a Value>) -> Node {
        let mut nodes = Vec::new();
        for value in values {
            value.visit(true, &mut |node, given| nodes.extend((given && node != CONSTANT).then_some(node)));
        }
        match nodes[..] {
            [] => CONSTANT,
            [only] => only,
            _ => {
                let joined = self.node(Tag::None);
                nodes.into_iter().for_each(|node| self.edge(node, joined, Edge::Data));
                joined
            }
        }
    }

    /// A copy of `value` that a message can name.
    pub fn tagged(&mut self, value: &Value, tag: Tag, edge: Edge) -> Value {
        match value {
            Value::Atom(node) if *node != CONSTANT => {
                let copy = self.node(tag);
                self.edge(*node, copy, edge);
                Value::Atom(copy)
            }
            Value::Tuple(parts) => Value::Tuple(parts.iter().map(|part| self.tagged(part, tag, edge)).collect()),
            _ => value.clone(),
        }
    }

    /// Makes `to` depend on `from`, component by component.
    pub fn flow(&mut self, from: &Value, to: &Value, edge: Edge) {
        match to {
            Value::Tuple(parts) => {
                parts.iter().enumerate().for_each(|(index, part)| self.flow(&from.component(index), part, edge));
            }
            Value::Atom(to) => {
                let from = self.join([from]);
                self.edge(from, *to, edge);
            }
            Value::Closure(..) | Value::Parameter(_) => {}
        }
    }

    /// `value`, with its tuples cut as `shape` cuts them.
    pub fn conform(&mut self, value: &Value, shape: &Shape) -> Value {
        match (value, shape) {
            (_, Value::Tuple(parts)) => Value::Tuple(
                parts.iter().enumerate().map(|(index, part)| self.conform(&value.component(index), part)).collect(),
            ),
            (Value::Tuple(_), _) => Value::Atom(self.join([value])),
            _ => value.clone(),
        }
    }
}

/// Finds the shapes of types, and remembers those of abbreviations.
#[derive(Default)]
pub struct Shapes(FxHashMap<(TypeId, Vec<Shape>), Shape>);

impl Shapes {
    pub fn of(&mut self, program: &Program, ty: &Type, parameters: &[Shape]) -> Shape {
        deeper(|| match ty {
            Type::Parameter(index) => parameters.get(*index as usize).cloned().unwrap_or(NOTHING),
            Type::Tuple(parts) => Value::Tuple(parts.iter().map(|part| self.of(program, part, parameters)).collect()),
            Type::Function(function) => Value::Parameter(Rc::new((
                self.of(program, &function.argument, parameters),
                self.of(program, &function.result, parameters),
            ))),
            Type::Named(id, arguments) => {
                let TypeBody::Abbreviation(meaning) = &program.types[id.0 as usize].body else { return NOTHING };
                let key = (*id, self.of_arguments(program, arguments, parameters));
                if let Some(known) = self.0.get(&key) {
                    return known.clone();
                }
                let shape = bounded(self.of(program, meaning, &key.1));
                self.0.insert(key, shape.clone());
                shape
            }
            _ => NOTHING,
        })
    }

    pub fn of_arguments(&mut self, program: &Program, arguments: &[Type], parameters: &[Shape]) -> Vec<Shape> {
        arguments.iter().map(|argument| bounded(self.of(program, argument, parameters))).collect()
    }
}

fn bounded(shape: Shape) -> Shape {
    if shape.nodes().len() > MOST_HIDDEN_COMPONENTS { NOTHING } else { shape }
}
