//! The typed tree: every name is resolved, every type inferred, and every control structure is an equation.
//!
//! `match`, `present`, `automaton` and `reset` as expressions have become a [`ExprKind::Let`] whose equation defines an
//! unnamed local; `if` as an equation is a `match`; an `init` attached to `der`, `next` or `present` stands alone.
//! Operators are applications of primitives. A local belongs to one block, pattern or loop, and its id is unique in its
//! global, so nothing is ever shadowed.

mod print;

pub(crate) use print::Printer;

use crate::source::{Sources, Span};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GlobalId(pub u32);

/// An index into the `locals` of the enclosing global.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ModuleId(pub u32);

/// A file and all the modules that it uses.
#[derive(Debug, Default)]
pub struct Program {
    pub sources: Sources,
    pub modules: Vec<Module>,
    /// The module of the file that was named on the command line.
    pub root: ModuleId,
    pub types: Vec<TypeDefinition>,
    /// A global refers only to earlier ones.
    pub globals: Vec<Global>,
}

#[derive(Debug)]
pub struct Module {
    pub name: String,
    /// Part of the standard library.
    pub built_in: bool,
    /// The text between `(*@` and `*)` of each such comment.
    pub annotations: Vec<Span>,
}

#[derive(Debug)]
pub struct TypeDefinition {
    pub name: String,
    pub module: ModuleId,
    /// The body calls them `Type::Parameter(0)` and so on.
    pub parameters: u32,
    pub body: TypeBody,
}

/// `'a list` is the variant `[] | (::) of 'a * 'a list`, and `'a option` is `None | Some of 'a`, both of `Stdlib`.
#[derive(Debug)]
pub enum TypeBody {
    Abstract,
    Abbreviation(Type),
    Record(Vec<(String, Type)>),
    Variant(Vec<(String, Vec<Type>)>),
}

#[derive(Clone, Debug)]
pub enum Type {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    Zero,
    /// Generalised by the enclosing global. One that its `type_parameters` do not count is unconstrained.
    Parameter(u32),
    Tuple(Vec<Type>),
    Named(TypeId, Vec<Type>),
    Signal(Box<Type>),
    Array(Box<Type>, Size),
    Function(Box<FunctionType>),
}

#[derive(Clone, Debug)]
pub struct FunctionType {
    pub kind: Kind,
    /// The static parameter that sizes in `result` refer to. In the type of a use of another global it is a local of
    /// the user, made for that purpose and owned by nothing.
    pub binder: Option<LocalId>,
    pub argument: Type,
    pub result: Type,
}

#[derive(Clone, Debug)]
pub enum Size {
    Literal(i64),
    /// A static integer. In the type of a local or of an expression, it reads only what is in scope there.
    Value(Arc<Expr>),
    Add(Box<Size>, Box<Size>),
    Subtract(Box<Size>, Box<Size>),
}

impl Size {
    /// In messages only, where it prints as `_`.
    pub(crate) const UNKNOWN: Self = Self::Literal(i64::MIN);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `-S->`
    Static,
    /// `->`
    Any,
    /// `-AD->`
    AnyDiscrete,
    /// `-D->`
    Discrete,
    /// `-C->`
    Continuous,
}

#[derive(Debug)]
pub struct Global {
    /// `_` for `let _ = e` and `let () = e`.
    pub name: String,
    pub module: ModuleId,
    /// The name where it is defined.
    pub span: Span,
    pub type_parameters: u32,
    pub ty: Type,
    pub locals: Vec<Local>,
    pub body: GlobalBody,
}

#[derive(Debug)]
pub enum GlobalBody {
    /// `let [static] k = e`. The value may be a function, through partial application.
    Constant { is_static: bool, value: Expr },
    /// `kind` is that of the last arrow.
    Function { kind: Kind, atomic: bool, parameters: Vec<Pattern>, body: Expr },
    /// Declared by a built-in module, and known to the back end by module and name.
    Primitive,
    /// Declared by the user's `.zli` or `.mli`, and implemented in C.
    External,
}

#[derive(Debug)]
pub struct Local {
    /// `None` for the result of a control structure used as an expression.
    pub name: Option<String>,
    pub span: Span,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Char(u8),
    String(String),
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    Local(LocalId),
    /// With one type for each of its type parameters.
    Global(GlobalId, Vec<Type>),
    Last(LocalId),
    /// Curried arguments, perhaps too few; `run` and `inline` have left no trace. `z on c` applies `Stdlib.on`.
    Apply(Box<Expr>, Vec<Expr>),
    Tuple(Vec<Expr>),
    /// All fields, in the order of the declaration.
    Record(Vec<Expr>),
    RecordWith(Box<Expr>, Vec<(usize, Expr)>),
    Field(Box<Expr>, usize),
    /// The position of the constructor in its declaration, and its arguments.
    Construct(usize, Vec<Expr>),
    /// `[a; b; c]`, kept flat since tables are long.
    List(Vec<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Pre(Box<Expr>),
    Fby(Box<Expr>, Box<Expr>),
    Arrow(Box<Expr>, Box<Expr>),
    Up(Box<Expr>),
    Disc(Box<Expr>),
    Period {
        phase: Option<Box<Expr>>,
        period: Box<Expr>,
    },
    /// The bare word `init`.
    Initial,
    /// `?s`
    IsPresent(Box<Expr>),
    /// `atomic e`, which only the causality analysis tells from `e`.
    Atomic(Box<Expr>),
    Index(Box<Expr>, Box<Expr>),
    Update {
        array: Box<Expr>,
        index: Box<Expr>,
        value: Box<Expr>,
    },
    /// Both ends are included.
    Slice {
        array: Box<Expr>,
        first: Size,
        last: Size,
    },
    Concat(Box<Expr>, Box<Expr>),
    Let(Box<Block>, Box<Expr>),
    /// `a; b; c`, with the value of the last.
    Sequence(Vec<Expr>),
    /// Of type unit. As an equation it is `() = assert e`.
    Assert(Box<Expr>),
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Wildcard,
    Local(LocalId),
    Literal(Literal),
    Tuple(Vec<Pattern>),
    /// The fields that it mentions, by position in the declaration.
    Record(Vec<(usize, Pattern)>),
    Construct(usize, Vec<Pattern>),
    Alias(Box<Pattern>, LocalId),
    /// All alternatives bind the same ids.
    Or(Vec<Pattern>),
}

/// The variables that a `let`, `where` or `local` owns, and equations. These may also define variables of enclosing
/// blocks. The `let`s in front of a `do ... done` are merged into its block, their equations first.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub declarations: Vec<Declaration>,
    pub equations: Vec<Equation>,
}

/// `local x init c` has become an [`EquationKind::Init`] in the same block.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub local: LocalId,
    pub default: Option<Expr>,
    /// The curried function after `with`.
    pub combine: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Equation {
    pub kind: EquationKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum EquationKind {
    /// The pattern cannot fail. Its locals belong to this block or an enclosing one.
    Define(Pattern, Expr),
    Init(LocalId, Expr),
    Next(LocalId, Expr),
    Emit(LocalId, Expr),
    /// `x += e`
    Add(LocalId, Expr),
    Der {
        state: LocalId,
        derivative: Expr,
        resets: Vec<(Guard, Expr)>,
    },
    /// If no pattern matches, an empty branch runs.
    Match(Expr, Vec<(Pattern, Block)>),
    Present {
        handlers: Vec<(Guard, Block)>,
        otherwise: Option<Block>,
    },
    Automaton(Automaton),
    Reset(Block, Expr),
    Block(Block),
    /// Equations joined by `before`, or by `and` within such a chain.
    Before(Vec<Equation>),
    Forall(Box<Forall>),
}

#[derive(Clone, Debug)]
pub struct Guard {
    pub kind: GuardKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum GuardKind {
    /// Of type `bool` or `zero`.
    Test(Expr),
    /// `s(p)`. The tests to its right, under `&` and `on`, see what it binds.
    Signal(Expr, Pattern),
    And(Box<Guard>, Box<Guard>),
    /// Both sides bind the same ids.
    Or(Box<Guard>, Box<Guard>),
    On(Box<Guard>, Expr),
}

#[derive(Clone, Debug)]
pub struct Automaton {
    pub states: Vec<State>,
    /// The `init` clause; without one the first state starts.
    pub initial: Option<Target>,
}

#[derive(Clone, Debug)]
pub struct State {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<Pattern>,
    pub body: Block,
    /// These see the parameters, but not the locals of `body`.
    pub unless: Vec<Transition>,
    /// These see the locals of `body`.
    pub until: Vec<Transition>,
}

#[derive(Clone, Debug)]
pub struct Transition {
    /// `true` for a bare `then` or `continue`.
    pub guard: Guard,
    /// `then`, rather than `continue`.
    pub restarts: bool,
    pub action: Block,
    /// Sees the locals of `guard` and `action`.
    pub target: Target,
}

#[derive(Clone, Debug)]
pub struct Target {
    pub state: usize,
    pub arguments: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Forall {
    /// The number of iterations; a negative one counts as 0.
    pub count: Size,
    /// `i in first .. last`, as the index and `first`.
    pub indices: Vec<(LocalId, Expr)>,
    /// `x in a`
    pub inputs: Vec<(LocalId, Expr)>,
    /// `y out b`. The loop owns `y` as a block would; `b` belongs to an enclosing block.
    pub outputs: Vec<(LocalId, LocalId)>,
    /// `initialize last x = e`. In `body`, `x` is this iteration's value and `last x` the previous one's.
    /// `x` belongs to an enclosing block, where it is the final value.
    pub accumulators: Vec<(LocalId, Expr)>,
    pub body: Block,
}
