//! Specialises one node of a typed program and inlines all that it calls, giving a flat system and its ports.
//!
//! This is an evaluator whose values are expressions. Functions, lists, sizes and the structure of tuples are resolved
//! here; what remains to be computed while the model runs is emitted as equations on the clock of the present [`Scope`].

mod assertions;
mod automata;
mod calls;
mod collections;
mod control;
mod effects;
mod emit;
mod events;
mod expressions;
mod globals;
mod loops;
mod order;
mod patterns;
mod ports;
mod primitives;
mod root;
mod shape;
mod solvers;
mod value;
mod variables;

pub use ports::{Port, PortState};
pub use root::{Inlined, Timing, inline};

use super::annotations::Annotations;
use super::flat::{Const, Expr, Loops, Owner, Site, SiteId, System};
use super::limits;
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::typed::{self, LocalId, Program};
use rustc_hash::FxHashMap;
use shape::Shape;
use std::rc::Rc;
use value::Value;
use variables::Variable;

pub type Fallible<T> = Result<T, Box<Diagnostic>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Time {
    /// In a global constant.
    Static,
    /// In a node, a handler or a stateless function.
    Discrete,
    /// In the body of a `hybrid`, where handlers must not run while time flows.
    Continuous,
}

/// Where the code being inlined runs.
#[derive(Clone)]
struct Scope {
    /// Whether it runs. This can be read at any time.
    clock: Expr,
    /// Whether this is its first step since it started or was restarted.
    first: Expr,
    /// Whether each `if` around it has chosen this side. If not, it steps but may neither fail nor print.
    chosen: Expr,
    loops: Loops,
    time: Time,
    /// Whether it may run while time flows. So does a stateless function that a `hybrid` calls.
    flows: bool,
    instance: ports::InstanceId,
    owner: Owner,
    /// Whether it is inside an assertion or a solver, whose variables the model does not show.
    hidden: bool,
}

#[derive(Default)]
enum Binding {
    #[default]
    Unbound,
    /// Given by a pattern in this scope.
    Value(Value, Scope),
    /// Defined by equations.
    Variable(Box<Variable>),
}

/// One call of a function, or one constant.
struct Frame<'p> {
    global: &'p typed::Global,
    types: Rc<[Shape]>,
    bindings: FxHashMap<LocalId, Binding>,
    /// For `y out b`: `y` goes by the name of `b`.
    gathered_in: FxHashMap<LocalId, LocalId>,
    is_root: bool,
}

impl<'p> Frame<'p> {
    fn new(global: &'p typed::Global, types: Rc<[Shape]>) -> Self {
        Self { global, types, bindings: FxHashMap::default(), gathered_in: FxHashMap::default(), is_root: false }
    }

    fn local(&self, id: LocalId) -> &'p typed::Local {
        &self.global.locals[id.0 as usize]
    }
}

struct Inliner<'p> {
    program: &'p Program,
    annotations: &'p Annotations,
    with_assertions: bool,
    system: System,
    frame: Frame<'p>,
    scope: Scope,
    /// The source of what is being inlined.
    span: Span,
    /// Whether the model is taking its very first step.
    starting: Expr,
    /// For each submodel: depends on its latest side effect, so that the next one can depend on it.
    effects: Vec<Expr>,
    claim: Option<assertions::Claim>,
    /// How many calls are open.
    depth: usize,
    generator: Option<effects::Generator>,
    globals: globals::Globals,
    ports: ports::Ports,
    site_numbers: FxHashMap<Site, SiteId>,
    /// Each distinct table of constants, so that the C code holds it once.
    tables: Vec<Rc<[Const]>>,
    loop_count: u32,
    calls: usize,
    operations: usize,
}

impl<'p> Inliner<'p> {
    fn error(&self, class: Class, message: impl Into<String>) -> Box<Diagnostic> {
        Diagnostic::error(class, self.span, message).into()
    }

    /// Counts one operation against the limit.
    fn spend(&mut self) -> Fallible<()> {
        self.operations += 1;
        if self.operations > limits::OPERATIONS {
            let message =
                format!("the model has more than {} operations once its calls are inlined", limits::OPERATIONS);
            return Err(Diagnostic::error(Class::Limit, self.span, message)
                .help("`forall` repeats code without copying it")
                .into());
        }
        Ok(())
    }

    fn within<T>(&mut self, scope: Scope, inside: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = inside(self)?;
        self.scope = outer;
        Ok(result)
    }

    fn in_frame<T>(
        &mut self,
        frame: Frame<'p>,
        scope: Scope,
        inside: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        let outer = std::mem::replace(&mut self.frame, frame);
        self.depth += 1;
        let result = self.within(scope, inside)?;
        self.depth -= 1;
        self.frame = outer;
        Ok(result)
    }

    /// The side of an `if`, an `&&` or a guard that counts only if `condition` holds.
    fn choosing<T>(&mut self, condition: &Expr, inside: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let chosen = self.named("chosen", self.scope.chosen.and(condition));
        self.within(Scope { chosen, ..self.scope.clone() }, inside)
    }
}
