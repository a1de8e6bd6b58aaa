//! The flat system: one model as scalar equations on clocks, and the cells that they read and write.
//!
//! There are no nodes, tuples, automata or delays left. `y = 0 fby y + 1` has become
//!
//! ```text
//! y = if first then 0 else pre        pre := y + 1
//! ```
//!
//! An equation inside loops defines an array, with one element for each iteration. The same equations describe the
//! discrete step and the flow of time: a [`Flag`] tells which, and slicing makes a [`Routine`] for each job.

mod expr;
pub mod library;
mod print;
mod simplify;

pub use expr::{ANY_INT, Access, Comparison, Const, Expr, Flag, Op, Scalar, Term};
pub use print::Printer;

use crate::source::Span;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CellId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SiteId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExternalId(pub usize);

/// The position of a submodel in the system. That of the exported node is 0.
pub type Owner = usize;

/// Its index runs from 0 to `count - 1`, and `count` is never 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Loop {
    pub id: u32,
    pub count: u32,
}

/// A nest of loops, outermost first.
pub type Loops = Rc<[Loop]>;

pub fn element_count(loops: &[Loop]) -> usize {
    loops.iter().map(|of| of.count as usize).product()
}

/// A value, and the condition under which it is computed.
#[derive(Clone, Debug)]
pub struct Clocked {
    pub clock: Expr,
    pub value: Expr,
}

impl Clocked {
    pub fn always(value: Expr) -> Self {
        Self { clock: Expr::bool(true), value }
    }

    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        self.clock.walk(visit);
        self.value.walk(visit);
    }
}

/// A variable and its one equation. Nothing reads it off its clock.
#[derive(Clone, Debug)]
pub struct Var {
    pub name: Rc<str>,
    pub span: Span,
    pub owner: Owner,
    pub loops: Loops,
    pub definition: Clocked,
    /// Which of its loops it accumulates along, by being read in the next iteration.
    pub carried: Option<usize>,
    /// Whether the user wrote its name.
    pub named: bool,
}

impl Var {
    pub fn ty(&self) -> Scalar {
        self.definition.value.ty
    }

    /// Its element of the present iteration.
    pub fn read(&self, id: VarId) -> Expr {
        Expr::new(Term::Var(id, Expr::indices(&self.loops)), self.ty())
    }
}

/// Where a cell lies, and which routine applies its `update`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    /// An input, a parameter or a start value. The update is the default.
    Given,
    Calculated,
    /// Updated by each step.
    Register,
    /// A register that follows a value while time flows, and so is also updated just before an instant.
    LeftLimit,
    /// An element of the state vector, updated like a left limit.
    State,

    Derivative,
    Guard,
    Result,
    /// An input of a submodel, which its parent or the runtime writes.
    Fed,
    /// A register that a step writes for an assertion to read.
    Kept,
}

/// Storage that outlives a routine or carries its answer. All reads of a routine see the value from before it.
#[derive(Clone, Debug)]
pub struct Cell {
    pub name: Rc<str>,
    pub owner: Owner,
    pub kind: CellKind,
    pub ty: Scalar,
    pub loops: Loops,
    pub update: Clocked,
}

impl Cell {
    /// Its element of the present iteration.
    pub fn read(&self, id: CellId) -> Expr {
        Expr::new(Term::Cell(Access::Value, id, Expr::indices(&self.loops)), self.ty)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deed {
    Store(Access, CellId),
    /// Evaluates the value for its side effects and faults.
    Evaluate,
    /// Brings the next time event forward to the value.
    Deadline,
    /// Asks for another step.
    Again(SiteId),
    /// An event is present. This asks for another step only in a model where a step without events can change something.
    Event(SiteId),
}

#[derive(Clone, Debug)]
pub struct Action {
    pub deed: Deed,
    pub loops: Loops,
    pub what: Clocked,
}

/// A place in the source that a message of the running model may name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub span: Span,
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct External {
    pub name: String,
    pub symbol: String,
    pub parameters: Vec<Scalar>,
    pub result: Option<Scalar>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Model,
    Assertion(SiteId),
    /// A node under `Solve.solve`. The parent's variable is defined once the inputs have been handed over.
    Solver(VarId),
}

/// What a parent gives one input of an assertion.
#[derive(Clone, Debug)]
pub struct Feed {
    pub input: CellId,
    pub value: Expr,
    /// The value that it had in the parent's latest step.
    pub kept: CellId,
}

/// A part of the system that has its own memory, steps and solver.
#[derive(Debug, Default)]
pub struct Submodel {
    pub purpose: Purpose,
    pub parent: Owner,
    pub children: Vec<Owner>,
    pub cells: Vec<CellId>,
    /// Where its own are among the system's actions.
    pub actions: Vec<usize>,
    pub feeds: Vec<Feed>,
    /// Whether something notices a step without events: a `disc`, a timer that can be suspended, a random draw.
    pub notices_quiet_steps: bool,
    /// Whether there is a `disc`.
    pub watches_jumps: bool,
}

#[derive(Debug, Default)]
pub struct System {
    pub vars: Vec<Var>,
    pub cells: Vec<Cell>,
    /// What a step does besides updating cells.
    pub actions: Vec<Action>,
    pub sites: Vec<Site>,
    pub externals: Vec<External>,
    pub submodels: Vec<Submodel>,
}

impl System {
    pub fn add_cell(&mut self, cell: Cell) -> CellId {
        let id = CellId(self.cells.len());
        self.submodels[cell.owner].cells.push(id);
        self.cells.push(cell);
        id
    }

    pub fn actions_of(&self, owner: Owner) -> impl Iterator<Item = &Action> {
        self.submodels[owner].actions.iter().map(|at| &self.actions[*at])
    }

    /// The children of `parent` that are solvers, or those that are assertions.
    pub fn children(&self, parent: Owner, solvers: bool) -> impl Iterator<Item = Owner> {
        let is_wanted = move |child: &Owner| matches!(self.submodels[*child].purpose, Purpose::Solver(_)) == solvers;
        self.submodels[parent].children.iter().copied().filter(is_wanted)
    }

    pub fn store(&self, cell: CellId) -> Action {
        let Cell { loops, update, .. } = &self.cells[cell.0];
        Action { deed: Deed::Store(Access::Value, cell), loops: loops.clone(), what: update.clone() }
    }

    /// The variables and cells that `roots` read, at once or in a later step.
    pub fn reachable<'a>(&'a self, roots: impl IntoIterator<Item = &'a Clocked>) -> (Vec<bool>, Vec<bool>) {
        let (mut vars, mut cells) = (vec![false; self.vars.len()], vec![false; self.cells.len()]);
        let mut waiting: Vec<&Clocked> = roots.into_iter().collect();
        while let Some(next) = waiting.pop() {
            next.walk(&mut |expr| match expr.term {
                Term::Var(var, _) if !std::mem::replace(&mut vars[var.0], true) => {
                    waiting.push(&self.vars[var.0].definition);
                }
                Term::Cell(_, cell, _) if !std::mem::replace(&mut cells[cell.0], true) => {
                    waiting.push(&self.cells[cell.0].update);
                }
                _ => {}
            });
        }
        (vars, cells)
    }
}

/// The equations that one job needs, with variables of their own, and what it does with them.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    pub vars: Vec<Var>,
    pub actions: Vec<Action>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Configure,
    Step,
    /// Time flows. `caught_up` is false in a model where reading `last x` as `x` would make a cycle.
    Flow {
        caught_up: bool,
    },
}

impl Phase {
    pub fn flag(self, flag: Flag) -> Option<bool> {
        match flag {
            Flag::Configuring => Some(self == Self::Configure),
            Flag::Stepping => Some(self == Self::Step),
            Flag::CaughtUp => Some(self == Self::Flow { caught_up: true }),
            Flag::Time => None,
        }
    }
}
