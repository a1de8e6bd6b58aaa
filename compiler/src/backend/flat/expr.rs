//! Scalar expressions. They are immutable, shared, and simplified as they are built (see `simplify`).

use super::library::Function;
use super::{CellId, ExternalId, Loop, Owner, SiteId, VarId};
use std::ops::Deref;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Bool,
    /// Characters and the tags of variants too.
    Int,
    Float,
    String,
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Const {
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Rc<Vec<u8>>),
}

impl Const {
    pub fn zero(ty: Scalar) -> Self {
        match ty {
            Scalar::Bool => Self::Bool(false),
            Scalar::Int => Self::Int(0),
            Scalar::Float => Self::Float(0.0),
            Scalar::String => Self::text(""),
        }
    }

    pub fn text(bytes: impl Into<Vec<u8>>) -> Self {
        Self::String(Rc::new(bytes.into()))
    }

    pub fn ty(&self) -> Scalar {
        match self {
            Self::Bool(_) => Scalar::Bool,
            Self::Int(_) => Scalar::Int,
            Self::Float(_) => Scalar::Float,
            Self::String(_) => Scalar::String,
        }
    }

    pub fn int(&self) -> i64 {
        match *self {
            Self::Int(value) => value,
            Self::Bool(value) => value.into(),
            _ => 0,
        }
    }

    pub fn float(&self) -> f64 {
        match *self {
            Self::Float(value) => value,
            _ => self.int() as f64,
        }
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::String(bytes) => bytes,
            _ => &[],
        }
    }

    /// Unlike `==`, tells 0 from -0 and finds a NaN the same as itself.
    pub fn same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits(),
            _ => self == other,
        }
    }
}

/// What tells the phases of a simulation apart. Slicing replaces all but `Time` by constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    /// The parameters are being computed.
    Configuring,
    /// A discrete step is running.
    Stepping,
    /// Time flows, and so `last x` is `x`.
    CaughtUp,
    /// The time of the running step.
    Time,
}

/// Which of the things that go by the name of a cell is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Value,
    /// Its part of a direction of differentiation.
    Seed,
    /// Whether this guard has crossed.
    Crossed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Differs,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// All operations are total. `If`, `And` and `Or` evaluate only the operands that they need, from the left.
#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    If,
    And,
    Or,
    Not,
    Compare(Comparison),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Min,
    Max,
    ToFloat,
    Call(&'static Function),
    /// An element of a constant table, by an index that is in range.
    Table(Rc<[Const]>),
    /// Its first operand. Reports a fault at the site if the second is true.
    Ensure(SiteId),
    /// Whether a deadline has come.
    Due,
    /// Writes a string to a stream, and is 0.
    Print(u32),
    /// Asks to end the simulation with a status, and is 0.
    Exit,
    /// A call of the user's C code, with the type of its result. One that returns nothing is 0.
    External(ExternalId, Scalar),
    /// Stops the model: the assertion at the site has failed, since a time and with a report. Is 0.
    Report(SiteId),
    /// Hands a value to an element of a solver's input, and is 0.
    Put(CellId),
    /// Runs a solver, and is 1 if that gives a piece. Takes the sum of the `Put`s, whether to restart, whether there is
    /// an input, and its start, its stop and whether it continues the one before. The site is blamed if they do not fit.
    Solve(Owner, SiteId),
    /// The start, the stop or the continuity of the piece that a `Solve` has given, as a float.
    Bound(Owner, usize),
    /// An element of a solver's result at one node of that piece.
    Take(CellId, usize, Scalar),
    /// Its operand, which no pass may look at.
    Opaque,
}

#[derive(Debug)]
pub enum Term {
    Const(Const),
    Index(Loop),
    Var(VarId, Vec<Expr>),
    Cell(Access, CellId, Vec<Expr>),
    Flag(Flag),
    Op(Op, Vec<Expr>),
}

/// Bounds of an integer or a Boolean, both included.
pub type Range = (i64, i64);
pub const ANY_INT: Range = (i64::MIN, i64::MAX);

#[derive(Debug)]
pub struct Node {
    pub term: Term,
    pub ty: Scalar,
    pub range: Range,
    /// The number of nodes, were nothing shared.
    pub size: u32,
    /// Whether it is a function of loop indices alone.
    pub positional: bool,
}

#[derive(Clone, Debug)]
pub struct Expr(Rc<Node>);

impl Deref for Expr {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

/// The largest function of indices that is copied to its uses, where its bounds can be seen.
const SMALL: u32 = 16;

impl Term {
    pub fn operands(&self) -> &[Expr] {
        match self {
            Self::Var(_, operands) | Self::Cell(_, _, operands) | Self::Op(_, operands) => operands,
            Self::Const(_) | Self::Index(_) | Self::Flag(_) => &[],
        }
    }
}

impl Expr {
    pub(super) fn ranged(term: Term, ty: Scalar, range: Range) -> Self {
        let operands = term.operands();
        let size = operands.iter().fold(1, |size: u32, operand| size.saturating_add(operand.size));
        let positional = match &term {
            Term::Const(_) | Term::Index(_) => true,
            Term::Op(op, _) => op.is_pure() && ty == Scalar::Int && operands.iter().all(|operand| operand.positional),
            _ => false,
        };
        Self(Rc::new(Node { term, ty, range, size, positional }))
    }

    pub fn new(term: Term, ty: Scalar) -> Self {
        let range = match &term {
            Term::Const(value @ (Const::Int(_) | Const::Bool(_))) => (value.int(), value.int()),
            Term::Index(of) => (0, of.count as i64 - 1),
            _ if ty == Scalar::Bool => (0, 1),
            _ => ANY_INT,
        };
        Self::ranged(term, ty, range)
    }

    pub fn constant(value: Const) -> Self {
        let ty = value.ty();
        Self::new(Term::Const(value), ty)
    }

    pub fn bool(value: bool) -> Self {
        Self::constant(Const::Bool(value))
    }

    pub fn int(value: i64) -> Self {
        Self::constant(Const::Int(value))
    }

    pub fn float(value: f64) -> Self {
        Self::constant(Const::Float(value))
    }

    pub fn zero(ty: Scalar) -> Self {
        Self::constant(Const::zero(ty))
    }

    pub fn flag(flag: Flag) -> Self {
        Self::new(Term::Flag(flag), if flag == Flag::Time { Scalar::Float } else { Scalar::Bool })
    }

    pub fn index(of: Loop) -> Self {
        Self::new(Term::Index(of), Scalar::Int)
    }

    /// The index of a loop in a part of its iterations.
    pub fn index_within(of: Loop, range: Range) -> Self {
        Self::ranged(Term::Index(of), Scalar::Int, range)
    }

    pub fn indices(loops: &[Loop]) -> Vec<Self> {
        loops.iter().copied().map(Self::index).collect()
    }

    pub fn as_const(&self) -> Option<&Const> {
        match &self.term {
            Term::Const(value) => Some(value),
            _ => None,
        }
    }

    pub fn is(&self, truth: bool) -> bool {
        self.as_const() == Some(&Const::Bool(truth))
    }

    pub fn is_index(&self, of: Loop) -> bool {
        matches!(self.term, Term::Index(index) if index == of)
    }

    /// Whether copying it to each use costs no more than a variable would.
    pub fn is_trivial(&self) -> bool {
        self.size <= SMALL
            && match &self.term {
                Term::Var(_, indices) | Term::Cell(_, _, indices) => indices.iter().all(|index| index.positional),
                _ => self.positional,
            }
    }

    pub fn same(&self, other: &Self) -> bool {
        let same_head = || match (&self.term, &other.term) {
            (Term::Const(a), Term::Const(b)) => a.same(b),
            (Term::Index(a), Term::Index(b)) => a == b,
            (Term::Var(a, _), Term::Var(b, _)) => a == b,
            (Term::Cell(access, a, _), Term::Cell(other_access, b, _)) => (access, a) == (other_access, b),
            (Term::Flag(a), Term::Flag(b)) => a == b,
            (Term::Op(a, _), Term::Op(b, _)) => a == b && a.is_pure(),
            _ => false,
        };
        let pairs = || self.term.operands().iter().zip(other.term.operands());
        Rc::ptr_eq(&self.0, &other.0) || self.size == other.size && same_head() && pairs().all(|(a, b)| a.same(b))
    }

    /// Visits every node, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.term.operands().iter().for_each(|operand| operand.walk(visit));
    }

    /// The same head over other operands.
    pub fn with_operands(&self, operands: Vec<Expr>) -> Self {
        match &self.term {
            Term::Var(var, _) => Self::new(Term::Var(*var, operands), self.ty),
            Term::Cell(access, cell, _) => Self::new(Term::Cell(*access, *cell, operands), self.ty),
            Term::Op(op, _) => Self::op(op.clone(), operands),
            Term::Const(_) | Term::Index(_) | Term::Flag(_) => self.clone(),
        }
    }

    /// Replaces the index of each of `loops` by its partner in `indices`.
    pub fn at(&self, loops: &[Loop], indices: &[Expr]) -> Self {
        match &self.term {
            _ if loops.is_empty() => self.clone(),
            Term::Index(of) => loops.iter().position(|other| other == of).map_or(self, |at| &indices[at]).clone(),
            term => self.with_operands(term.operands().iter().map(|operand| operand.at(loops, indices)).collect()),
        }
    }

    pub fn select(condition: &Self, then: &Self, otherwise: &Self) -> Self {
        Self::op(Op::If, vec![condition.clone(), then.clone(), otherwise.clone()])
    }

    pub fn call(function: &'static Function, arguments: &[&Self]) -> Self {
        Self::op(Op::Call(function), arguments.iter().copied().cloned().collect())
    }

    pub fn unary(&self, op: Op) -> Self {
        Self::op(op, vec![self.clone()])
    }

    pub fn binary(&self, op: Op, other: &Self) -> Self {
        Self::op(op, vec![self.clone(), other.clone()])
    }

    pub fn and(&self, other: &Self) -> Self {
        self.binary(Op::And, other)
    }

    pub fn or(&self, other: &Self) -> Self {
        self.binary(Op::Or, other)
    }

    pub fn not(&self) -> Self {
        self.unary(Op::Not)
    }

    pub fn compare(&self, comparison: Comparison, other: &Self) -> Self {
        self.binary(Op::Compare(comparison), other)
    }

    pub fn equals(&self, other: &Self) -> Self {
        self.compare(Comparison::Equal, other)
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.binary(Op::Add, other)
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.binary(Op::Subtract, other)
    }

    pub fn times(&self, other: &Self) -> Self {
        self.binary(Op::Multiply, other)
    }

    pub fn over(&self, other: &Self) -> Self {
        self.binary(Op::Divide, other)
    }
}
