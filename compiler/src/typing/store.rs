//! The types and sizes of inference: terms with variables, in one arena for the whole program.

use crate::typed::{Expr, FunctionType, Kind, LocalId, Size, Type, TypeId};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

/// The most parts that one walk over a type may visit, and how deep it may go.
pub const MAX_TYPE_PARTS: usize = 500_000;
pub const MAX_TYPE_DEPTH: usize = 1_000;

/// The most parts that all walks together may visit: a base, and a share for each byte of source.
const BASE_BUDGET: usize = 8_000_000;
const BUDGET_PER_BYTE: usize = 40;

/// Variables that nothing constrains are exported as parameters from here on.
const FIRST_UNCONSTRAINED: u32 = 1 << 31;

/// A type, or the size of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ty(u32);

impl Ty {
    pub const UNIT: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const INT: Self = Self(2);
    pub const FLOAT: Self = Self(3);
    pub const CHAR: Self = Self(4);
    pub const STRING: Self = Self(5);
    pub const ZERO: Self = Self(6);
    /// Of what has a fault that was reported. It equals every type.
    pub const ERROR: Self = Self(7);

    pub fn placeholder(self) -> Type {
        Type::Parameter(self.0)
    }

    pub fn behind(placeholder: &Type) -> Self {
        match placeholder {
            Type::Parameter(index) => Self(*index),
            _ => unreachable!("a finished type in an unfinished tree"),
        }
    }

    pub fn size_placeholder(self) -> Size {
        Size::Literal(self.0.into())
    }

    pub fn behind_size(placeholder: &Size) -> Self {
        match placeholder {
            Size::Literal(index) => Self(*index as u32),
            _ => unreachable!("a finished size in an unfinished tree"),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Node {
    Variable,
    Link(Ty),
    /// A parameter of a global or of a type definition.
    Generic(u32),
    Error,
    Term(Head, Rc<[Ty]>),
}

#[derive(Clone, Debug)]
pub enum Head {
    /// `int` and its kin, which are told apart by their [`Ty`].
    Basic,
    Tuple,
    Named(TypeId),
    Signal,
    /// Of an element and a size.
    Array,
    /// Of the three types of a [`Function`].
    Function(Arrow, Option<LocalId>),
    Literal(i64),
    /// A finished expression.
    Value(Arc<Expr>),
    Add,
    Subtract,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrow {
    Static(Demand),
    /// `->` or `-AD->`, by what it compares.
    Stateless,
    Discrete,
    Continuous,
}

/// What becomes of a stream that is given for a static parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    Accepted,
    /// Accepted in discrete code, since the function compares or rounds it.
    Compared,
    Refused,
}

#[derive(Clone, Copy)]
pub struct Function {
    pub arrow: Arrow,
    pub binder: Option<LocalId>,
    pub argument: Ty,
    pub result: Ty,
    /// A stateless function is `-AD->` if this type holds a float. That keeps `a = b` usable on integers in continuous
    /// code, also through polymorphic functions.
    pub compared: Ty,
}

impl Function {
    pub fn new(kind: Kind, argument: Ty, result: Ty) -> Self {
        let arrow = match kind {
            Kind::Static => Arrow::Static(Demand::Refused),
            Kind::Any | Kind::AnyDiscrete => Arrow::Stateless,
            Kind::Discrete => Arrow::Discrete,
            Kind::Continuous => Arrow::Continuous,
        };
        let compared = if kind == Kind::AnyDiscrete { Ty::FLOAT } else { Ty::UNIT };
        Self { arrow, binder: None, argument, result, compared }
    }

    /// Whether it was declared with `->` or `-S->`.
    pub fn is_plain(&self) -> bool {
        matches!(self.arrow, Arrow::Static(_) | Arrow::Stateless) && self.compared == Ty::UNIT
    }
}

/// What a type is made of.
#[derive(Default)]
pub struct Contents {
    pub floats: bool,
    pub generics: Vec<Ty>,
    pub variables: bool,
}

pub struct Store {
    nodes: Vec<Node>,
    pub abbreviations: HashMap<TypeId, Ty>,
    /// The records and variants that hold a float whatever their arguments.
    pub with_floats: HashSet<TypeId>,
    /// Sizes that unification found to be equal, and left to the caller to compare by value.
    pub equal_sizes: Vec<(Ty, Ty)>,
    budget: usize,
    parts: usize,
    depth: usize,
    exhausted: bool,
}

impl Default for Store {
    fn default() -> Self {
        let mut nodes = vec![Node::Term(Head::Basic, Rc::new([])); Ty::ERROR.0 as usize];
        nodes.push(Node::Error);
        Self {
            nodes,
            abbreviations: HashMap::new(),
            with_floats: HashSet::new(),
            equal_sizes: Vec::new(),
            budget: BASE_BUDGET,
            parts: 0,
            depth: 0,
            exhausted: false,
        }
    }
}

impl Store {
    pub fn allow_for(&mut self, source_bytes: usize) {
        self.budget += source_bytes * BUDGET_PER_BYTE;
    }

    /// Past a limit every walk returns at once, and what it returns means nothing.
    pub fn is_exhausted(&self) -> bool {
        self.exhausted
    }

    /// Counts parts of a size expression that are copied or read.
    pub fn spend(&mut self, parts: usize) -> bool {
        self.parts += parts;
        self.budget = self.budget.saturating_sub(parts);
        self.exhausted |= self.budget == 0 || self.parts > MAX_TYPE_PARTS || self.depth > MAX_TYPE_DEPTH;
        !self.exhausted
    }

    /// One step of a recursive walk. Types share their parts, so a walk can be exponential in the size of the program.
    pub fn step<T>(&mut self, past_limit: T, walk: impl FnOnce(&mut Self) -> T) -> T {
        if self.depth == 0 {
            self.parts = 0;
        }
        if !self.spend(1) {
            return past_limit;
        }
        self.depth += 1;
        let result = walk(self);
        self.depth -= 1;
        result
    }

    pub fn add(&mut self, node: Node) -> Ty {
        self.nodes.push(node);
        Ty(self.nodes.len() as u32 - 1)
    }

    pub fn fresh(&mut self) -> Ty {
        self.add(Node::Variable)
    }

    pub fn term(&mut self, head: Head, parts: &[Ty]) -> Ty {
        self.add(Node::Term(head, parts.into()))
    }

    pub fn function(&mut self, function: Function) -> Ty {
        let Function { arrow, binder, argument, result, compared } = function;
        self.term(Head::Function(arrow, binder), &[argument, result, compared])
    }

    pub fn link(&mut self, variable: Ty, target: Ty) {
        self.nodes[variable.0 as usize] = Node::Link(target);
    }

    /// Follows links, and shortens them.
    pub fn resolve(&mut self, ty: Ty) -> (Ty, Node) {
        let mut root = ty;
        while let Node::Link(next) = self.nodes[root.0 as usize] {
            root = next;
        }
        let mut at = ty;
        while let Node::Link(next) = &mut self.nodes[at.0 as usize] {
            at = std::mem::replace(next, root);
        }
        (root, self.nodes[root.0 as usize].clone())
    }

    /// Follows links and abbreviations.
    pub fn shape(&mut self, ty: Ty) -> (Ty, Node) {
        let resolved = self.resolve(ty);
        if let Node::Term(Head::Named(id), arguments) = &resolved.1
            && let Some(&body) = self.abbreviations.get(id)
        {
            return self.step((Ty::ERROR, Node::Error), |store| {
                let expansion = store.instantiate(body, arguments);
                store.shape(expansion)
            });
        }
        resolved
    }

    pub fn is(&mut self, ty: Ty, basic: Ty) -> bool {
        self.shape(ty).0 == basic
    }

    pub fn as_function(&mut self, ty: Ty) -> Option<Function> {
        match self.shape(ty).1 {
            Node::Term(Head::Function(arrow, binder), parts) => {
                Some(Function { arrow, binder, argument: parts[0], result: parts[1], compared: parts[2] })
            }
            _ => None,
        }
    }

    /// Copies a type where `change` replaces a part of it, outermost first, and shares the rest.
    pub fn rewrite(&mut self, ty: Ty, change: &mut impl FnMut(&mut Self, &Node) -> Option<Ty>) -> Ty {
        self.step(Ty::ERROR, |store| {
            let (root, node) = store.resolve(ty);
            match (change(store, &node), node) {
                (Some(replacement), _) => replacement,
                (None, Node::Term(head, parts)) => {
                    let copies: Vec<Ty> = parts.iter().map(|&part| store.rewrite(part, change)).collect();
                    if *copies == *parts { root } else { store.term(head, &copies) }
                }
                (None, _) => root,
            }
        })
    }

    pub fn instantiate(&mut self, ty: Ty, arguments: &[Ty]) -> Ty {
        if arguments.is_empty() {
            return ty;
        }
        self.rewrite(ty, &mut |_, node| match node {
            Node::Generic(index) => Some(arguments.get(*index as usize).copied().unwrap_or(Ty::ERROR)),
            _ => None,
        })
    }

    /// Shows each part to `enter`, outermost first, and goes into those for which it returns true.
    pub fn walk(&mut self, ty: Ty, enter: &mut impl FnMut(&mut Self, Ty, &Node) -> bool) {
        self.step((), |store| {
            let (root, node) = store.resolve(ty);
            if let (true, Node::Term(_, parts)) = (enter(store, root, &node), &node) {
                parts.iter().for_each(|&part| store.walk(part, enter));
            }
        });
    }

    /// Makes the variables of a type its parameters, in the order of their first use, and counts them.
    pub fn generalise(&mut self, ty: Ty) -> u32 {
        let mut count = 0;
        self.walk(ty, &mut |store, part, node| {
            if let Node::Variable = node {
                store.nodes[part.0 as usize] = Node::Generic(count);
                count += 1;
            }
            true
        });
        count
    }

    pub fn contents(&mut self, ty: Ty) -> Contents {
        let mut contents = Contents::default();
        self.walk(ty, &mut |store, part, node| {
            match node {
                Node::Variable => contents.variables = true,
                Node::Generic(_) => contents.generics.push(part),
                Node::Term(Head::Named(id), _) => contents.floats |= store.with_floats.contains(id),
                _ => contents.floats |= part == Ty::FLOAT,
            }
            !contents.floats
        });
        contents
    }

    pub fn may_hold_floats(&mut self, ty: Ty) -> bool {
        let contents = self.contents(ty);
        contents.floats || contents.variables || !contents.generics.is_empty()
    }

    /// Walks a type as later passes will, with its abbreviations written out, so that the limits hold for them too.
    fn measure(&mut self, ty: Ty) {
        self.step((), |store| {
            if let Node::Term(_, parts) = store.shape(ty).1 {
                parts.iter().for_each(|&part| store.measure(part));
            }
        });
    }

    pub fn export(&mut self, ty: Ty) -> Type {
        self.step(Type::Unit, |store| {
            let (root, node) = store.resolve(ty);
            let (head, parts) = match node {
                Node::Generic(index) => return Type::Parameter(index),
                Node::Term(head, parts) => (head, parts),
                _ => return Type::Parameter(FIRST_UNCONSTRAINED | root.0),
            };
            match head {
                Head::Tuple => Type::Tuple(parts.iter().map(|&part| store.export(part)).collect()),
                Head::Named(id) => {
                    if store.abbreviations.contains_key(&id) {
                        store.measure(root);
                    }
                    Type::Named(id, parts.iter().map(|&part| store.export(part)).collect())
                }
                Head::Signal => Type::Signal(Box::new(store.export(parts[0]))),
                Head::Array => Type::Array(Box::new(store.export(parts[0])), store.export_size(parts[1])),
                Head::Function(arrow, binder) => Type::Function(Box::new(FunctionType {
                    kind: store.kind(arrow, parts[2]),
                    binder,
                    argument: store.export(parts[0]),
                    result: store.export(parts[1]),
                })),
                _ => match root {
                    Ty::BOOL => Type::Bool,
                    Ty::INT => Type::Int,
                    Ty::FLOAT => Type::Float,
                    Ty::CHAR => Type::Char,
                    Ty::STRING => Type::String,
                    Ty::ZERO => Type::Zero,
                    _ => Type::Unit,
                },
            }
        })
    }

    pub fn kind(&mut self, arrow: Arrow, compared: Ty) -> Kind {
        match arrow {
            Arrow::Static(_) => Kind::Static,
            Arrow::Stateless if self.may_hold_floats(compared) => Kind::AnyDiscrete,
            Arrow::Stateless => Kind::Any,
            Arrow::Discrete => Kind::Discrete,
            Arrow::Continuous => Kind::Continuous,
        }
    }

    pub fn export_size(&mut self, size: Ty) -> Size {
        self.step(Size::UNKNOWN, |store| {
            let Node::Term(head, parts) = store.resolve(size).1 else { return Size::UNKNOWN };
            let mut part = |index: usize| Box::new(store.export_size(parts[index]));
            match head {
                Head::Literal(value) => Size::Literal(value),
                Head::Value(expr) => Size::Value(expr),
                Head::Add => Size::Add(part(0), part(1)),
                Head::Subtract => Size::Subtract(part(0), part(1)),
                _ => Size::UNKNOWN,
            }
        })
    }
}
