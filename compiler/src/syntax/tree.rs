//! The surface tree: a file as it was written, less its parentheses and comments. No name is resolved yet.

use crate::source::Span;
use crate::typed::{Kind, Literal};

#[derive(Debug, Default)]
pub(crate) struct File {
    pub items: Vec<Item>,
    /// The first mention of each module.
    pub modules: Vec<Name>,
    pub annotations: Vec<Span>,
}

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

/// `x` or `M.x`
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub module: Option<Name>,
    pub name: Name,
}

#[derive(Debug)]
pub(crate) enum Item {
    Open(Name),
    /// Joined by `and`.
    Types(Vec<TypeDeclaration>),
    /// `val`, in an interface.
    Value(Name, TypeExpr),
    Definition(Definition),
}

#[derive(Debug)]
pub(crate) struct TypeDeclaration {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: TypeBody,
}

#[derive(Debug)]
pub(crate) enum TypeBody {
    Abstract,
    Abbreviation(TypeExpr),
    Record(Vec<(Name, TypeExpr)>),
    Variant(Vec<(Name, Vec<TypeExpr>)>),
}

#[derive(Debug)]
pub(crate) struct TypeExpr {
    pub kind: TypeExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum TypeExprKind {
    Variable(String),
    Named(Path, Vec<TypeExpr>),
    Tuple(Vec<TypeExpr>),
    Array(Box<TypeExpr>, Box<Expr>),
    Function { kind: Kind, binder: Option<Name>, argument: Box<TypeExpr>, result: Box<TypeExpr> },
}

/// A constant if it has no parameters. A `where` has become a `let` around the body.
#[derive(Debug)]
pub(crate) struct Definition {
    pub name: Name,
    pub kind: Kind,
    pub atomic: bool,
    pub parameters: Vec<Pattern>,
    pub body: Expr,
}

#[derive(Debug)]
pub(crate) struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum PatternKind {
    Wildcard,
    Name(Name),
    Literal(Literal),
    Tuple(Vec<Pattern>),
    Record(Vec<(Path, Pattern)>),
    Construct(Box<Path>, Option<Box<Pattern>>),
    Alias(Box<Pattern>, Name),
    Or(Vec<Pattern>),
    Annotated(Box<Pattern>, Box<TypeExpr>),
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Literal(Literal),
    Value(Path),
    Last(Name),
    /// Also operators, and `run` and `assert`, which are keywords only where they are not bound.
    Apply(Expr, Vec<Expr>),
    Tuple(Vec<Expr>),
    /// With the record that it copies, if any.
    Record(Option<Expr>, Vec<(Path, Expr)>),
    Field(Expr, Path),
    Construct(Path, Option<Expr>),
    List(Vec<Expr>),
    Cons(Expr, Expr),
    If(Expr, Expr, Expr),
    Prefix(Prefix, Expr),
    Fby(Expr, Expr),
    Arrow(Expr, Expr),
    On(Expr, Expr),
    Period {
        phase: Option<Expr>,
        period: Expr,
    },
    Initial,
    Index(Expr, Expr),
    Update {
        array: Expr,
        index: Expr,
        value: Expr,
    },
    Slice {
        array: Expr,
        first: Expr,
        last: Expr,
    },
    Concat(Expr, Expr),
    Annotated(Expr, TypeExpr),
    Let(Let, Expr),
    /// `local a do eqs in e`
    Block(Box<Block>, Expr),
    Sequence(Vec<Expr>),
    /// A `match`, `present`, `automaton` or `reset`, whose branches each hold an [`EquationKind::Result`].
    Control(Equation),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prefix {
    Pre,
    Up,
    Disc,
    IsPresent,
    Atomic,
}

#[derive(Debug)]
pub(crate) struct Let {
    pub recursive: bool,
    pub equations: Vec<Equation>,
}

#[derive(Debug, Default)]
pub(crate) struct Block {
    pub preamble: Vec<Preamble>,
    pub equations: Vec<Equation>,
}

/// What may stand before the `do` of a block.
#[derive(Debug)]
pub(crate) enum Preamble {
    Let(Let),
    Local(Vec<Declaration>),
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub name: Name,
    pub default: Option<Expr>,
    pub init: Option<Expr>,
    pub combine: Option<Expr>,
}

#[derive(Debug)]
pub(crate) struct Equation {
    pub kind: Box<EquationKind>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum EquationKind {
    Define(Pattern, Expr),
    /// The value of a branch of an [`ExprKind::Control`].
    Result(Expr),
    Init(Name, Expr),
    Next {
        name: Name,
        value: Expr,
        init: Option<Expr>,
    },
    Emit(Name, Expr),
    Add(Name, Expr),
    Der {
        name: Name,
        derivative: Expr,
        init: Option<Expr>,
        resets: Vec<(Guard, Expr)>,
    },
    Match(Expr, Vec<(Pattern, Block)>),
    If(Expr, Block, Option<Block>),
    /// Only as an expression can it have `init`.
    Present {
        handlers: Vec<(Guard, Block)>,
        otherwise: Option<Block>,
        init: Option<Expr>,
    },
    Automaton {
        states: Vec<State>,
        initial: Option<Target>,
    },
    Reset(Vec<Equation>, Expr),
    Block(Block),
    Before(Vec<Equation>),
    Forall(Forall),
}

#[derive(Debug)]
pub(crate) struct Guard {
    pub kind: Box<GuardKind>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum GuardKind {
    Test(Expr),
    Signal(Expr, Pattern),
    And(Guard, Guard),
    Or(Guard, Guard),
    On(Guard, Expr),
}

#[derive(Debug)]
pub(crate) struct State {
    pub name: Name,
    pub parameter: Option<Pattern>,
    pub body: Block,
    pub transitions: Vec<Transition>,
}

#[derive(Debug)]
pub(crate) struct Transition {
    /// `unless`, rather than `until`.
    pub strong: bool,
    /// `None` for a bare `then` or `continue`.
    pub guard: Option<Guard>,
    pub restarts: bool,
    pub action: Block,
    pub target: Target,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Target {
    pub state: Name,
    pub argument: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Forall {
    pub iterators: Vec<(Name, Iteration)>,
    pub body: Block,
    pub accumulators: Vec<(Name, Expr)>,
}

#[derive(Debug)]
pub(crate) enum Iteration {
    Range(Expr, Expr),
    In(Expr),
    Out(Name),
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind: Box::new(kind), span }
    }

    pub fn name(name: Name) -> Self {
        let span = name.span;
        Self::new(ExprKind::Value(Path { module: None, name }), span)
    }

    /// The name, if this is one without a module.
    pub fn as_name(&self) -> Option<&str> {
        match &*self.kind {
            ExprKind::Value(Path { module: None, name }) => Some(&name.text),
            _ => None,
        }
    }
}

impl Path {
    pub fn span(&self) -> Span {
        self.module.as_ref().map_or(self.name.span, |module| module.span.to(self.name.span))
    }
}
