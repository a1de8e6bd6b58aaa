//! Blocks, and the variables that their equations define.
//!
//! Each equation for `x`, in whatever branch, adds an alternative on its clock, and `x` is the one that runs:
//!
//! ```text
//! match c with true -> do x = a done | false -> do done      x = if c then a else $x      $x := x
//! ```
//!
//! A branch reads its own version of `x`, made of its own alternatives only, so two branches may order their variables
//! in opposite ways.

use super::shape::Shape;
use super::value::{Tree, Value};
use super::{Binding, Fallible, Inliner, Scope, Time, order};
use crate::backend::flat::{CellId, CellKind, Expr, Flag, Scalar, VarId};
use crate::diagnostic::Class;
use crate::source::Span;
use crate::typed::{Block, Equation, LocalId};

pub struct Variable {
    /// That of its block, then those of the branches that are being inlined.
    versions: Vec<Version>,
    values: Vec<(Expr, Value)>,
    inits: Vec<(Expr, Value)>,
    nexts: Vec<(Expr, Value)>,
    derivatives: Vec<(Expr, Expr)>,
    /// Its value where no equation defines it. Each `+=` so far has been folded into this.
    pub default: Option<Value>,
    pub combine: Option<Value>,
    /// When a `match` that defines it in every case has no case, and where that `match` is.
    pub gaps: Vec<(Expr, Span)>,
    /// For an accumulator: what the previous iteration left.
    previous: Option<Value>,
    /// What it was after the previous step, or its initial value.
    held: Option<Tree<VarId>>,
}

struct Version {
    scope: Scope,
    /// Where its alternatives start in `values`.
    start: usize,
    /// Set by an equation that runs whenever the scope does.
    value: Option<Value>,
    /// Stands for it if it was read before that.
    awaited: Option<Tree<VarId>>,
    /// Whether one of its alternatives always runs.
    complete: bool,
}

impl Version {
    fn new(scope: &Scope, start: usize) -> Self {
        Self { scope: scope.clone(), start, value: None, awaited: None, complete: false }
    }
}

impl Variable {
    pub fn new(scope: &Scope, previous: Option<Value>) -> Box<Self> {
        let (values, inits, nexts, derivatives) = Default::default();
        let versions = vec![Version::new(scope, 0)];
        Box::new(Self {
            versions,
            values,
            inits,
            nexts,
            derivatives,
            default: None,
            combine: None,
            gaps: Vec::new(),
            previous,
            held: None,
        })
    }

    fn innermost(&mut self) -> &mut Version {
        let last = self.versions.len() - 1;
        &mut self.versions[last]
    }

    pub fn clock(&self) -> &Expr {
        &self.versions[0].scope.clock
    }
}

impl<'p> Inliner<'p> {
    pub(super) fn block<T>(&mut self, block: &Block, inside: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        for declaration in &block.declarations {
            let mut variable = Variable::new(&self.scope, None);
            variable.default =
                declaration.default.as_ref().map(|default| self.shared_expr("default", default)).transpose()?;
            variable.combine = declaration.combine.as_ref().map(|combine| self.expr(combine)).transpose()?;
            self.frame.bindings.insert(declaration.local, Binding::Variable(variable));
        }
        self.equations(&block.equations)?;
        let result = inside(self)?;
        for declaration in &block.declarations {
            self.close(declaration.local)?;
        }
        Ok(result)
    }

    pub(super) fn equations(&mut self, equations: &[Equation]) -> Fallible<()> {
        order::data_flow(equations).into_iter().try_for_each(|equation| self.equation(equation))
    }

    pub(super) fn name_of(&self, local: LocalId) -> &'p str {
        self.frame.local(local).name.as_deref().unwrap_or("result")
    }

    pub(super) fn variable(&mut self, local: LocalId) -> Fallible<&mut Variable> {
        let (span, name) = (self.span, self.name_of(local));
        match self.frame.bindings.get_mut(&local) {
            Some(Binding::Variable(variable)) => Ok(variable),
            _ => {
                Err(crate::diagnostic::Diagnostic::error(Class::Export, span, format!("`{name}` has no value here"))
                    .into())
            }
        }
    }

    /// Gives `local` a value that is already shared.
    pub(super) fn bind(&mut self, local: LocalId, value: Value) {
        self.frame.bindings.insert(local, Binding::Value(value, self.scope.clone()));
    }

    /// Shares `value` under the name of `local`.
    pub(super) fn shared_as(&mut self, local: LocalId, value: &Value) -> Fallible<Value> {
        let first = self.system.vars.len();
        let value = self.shared(self.name_of(local), value)?;
        self.credit(local, first);
        Ok(value)
    }

    /// Marks the variables from number `first` on as being `local`, for messages and readable code.
    fn credit(&mut self, local: LocalId, first: usize) {
        let local = self.frame.local(local);
        for var in &mut self.system.vars[first..] {
            (var.span, var.named) = (local.span, local.name.is_some());
        }
    }

    fn awaited_as(&mut self, name: &str, local: LocalId, scope: Scope) -> Fallible<Tree<VarId>> {
        let template = self.shape(&self.frame.local(local).ty)?.zero();
        let first = self.system.vars.len();
        let tree = self.within(scope, |this| this.awaited(name, &template))?;
        self.credit(local, first);
        Ok(tree)
    }

    pub(super) fn read(&mut self, local: LocalId) -> Fallible<Value> {
        if let Some(Binding::Value(value, _)) = self.frame.bindings.get(&local) {
            return Ok(value.clone());
        }
        let version = self.variable(local)?.innermost();
        if let Some(value) = &version.value {
            return Ok(value.clone());
        }
        let scope = version.scope.clone();
        let iteration = Expr::indices(&scope.loops);
        let awaited = match version.awaited.take() {
            Some(awaited) => awaited,
            None => self.awaited_as(self.name_of(local), local, scope)?,
        };
        Ok(self.variable(local)?.innermost().awaited.insert(awaited).read(&iteration))
    }

    fn held(&mut self, local: LocalId) -> Fallible<Value> {
        let variable = self.variable(local)?;
        if let Some(previous) = &variable.previous {
            return Ok(previous.clone());
        }
        let scope = variable.versions[0].scope.clone();
        let iteration = Expr::indices(&scope.loops);
        let held = match variable.held.take() {
            Some(held) => held,
            None => self.awaited_as(&format!("last_{}", self.name_of(local)), local, scope)?,
        };
        Ok(self.variable(local)?.held.insert(held).read(&iteration))
    }

    pub(super) fn last(&mut self, local: LocalId) -> Fallible<Value> {
        let (held, home) = match self.frame.bindings.get(&local) {
            Some(Binding::Value(value, scope)) => {
                let (value, scope) = (value.clone(), scope.clone());
                (self.within(scope.clone(), |this| this.delayed("last", this.memory_kind(), &value))?, scope)
            }
            _ => match self.variable(local)? {
                Variable { previous: Some(previous), .. } => return Ok(previous.clone()),
                variable => {
                    let scope = variable.versions[0].scope.clone();
                    (self.held(local)?, scope)
                }
            },
        };
        if home.time != Time::Continuous {
            return Ok(held);
        }
        // A float may have moved since the latest step. Anything else has not.
        let mut caught_up = Expr::flag(Flag::CaughtUp);
        if home.owner != self.scope.owner {
            caught_up = self.within(home, |this| Ok(this.named_always("flowing", Expr::flag(Flag::Stepping).not())))?;
        }
        let follow = move |now: &Expr, held: &Expr| match now.ty {
            Scalar::Float => Expr::select(&caught_up, now, held),
            _ => held.clone(),
        };
        Ok(self.read(local)?.zip(&held, &follow))
    }

    fn memory_kind(&self) -> CellKind {
        if self.scope.time == Time::Continuous { CellKind::LeftLimit } else { CellKind::Register }
    }

    pub(super) fn define(&mut self, local: LocalId, value: &Value) -> Fallible<()> {
        let (value, clock) = (self.shared_as(local, value)?, self.scope.clock.clone());
        let variable = self.variable(local)?;
        variable.values.push((clock.clone(), value.clone()));
        let version = variable.innermost();
        if version.scope.clock.same(&clock) {
            (version.value, version.complete) = (Some(value), true);
        }
        Ok(())
    }

    pub(super) fn define_init(&mut self, local: LocalId, when: Expr, value: Value) -> Fallible<()> {
        self.variable(local).map(|variable| variable.inits.push((when, value)))
    }

    pub(super) fn define_next(&mut self, local: LocalId, value: Value) -> Fallible<()> {
        let clock = self.scope.clock.clone();
        self.variable(local).map(|variable| variable.nexts.push((clock, value)))
    }

    pub(super) fn define_derivative(&mut self, local: LocalId, value: Expr) -> Fallible<()> {
        let clock = self.scope.clock.clone();
        self.variable(local).map(|variable| variable.derivatives.push((clock, value)))
    }

    /// Those of `locals` that belong to a block around this point, and that branches may have their own versions of.
    pub(super) fn shared_variables(&self, mut locals: Vec<LocalId>) -> Vec<LocalId> {
        locals.retain(
            |local| matches!(self.frame.bindings.get(local), Some(Binding::Variable(v)) if v.combine.is_none()),
        );
        locals
    }

    /// Runs `inside` with versions of `shared` for the present scope. Clears the flag of each that it may leave undefined.
    pub(super) fn with_versions<T>(
        &mut self,
        shared: &mut [(LocalId, bool)],
        inside: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        let scope = self.scope.clone();
        for (local, _) in shared.iter() {
            self.spend()?;
            let variable = self.variable(*local)?;
            variable.versions.push(Version::new(&scope, variable.values.len()));
        }
        let result = inside(self)?;
        for (local, complete) in shared {
            if self.variable(*local)?.innermost().awaited.is_some() {
                self.settle(*local)?;
            }
            *complete &= self.variable(*local)?.versions.pop().is_some_and(|version| version.complete);
        }
        Ok(result)
    }

    /// Notes that one of the branches just inlined always runs, and that the flagged variables are defined in all.
    pub(super) fn complete(&mut self, shared: &[(LocalId, bool)]) -> Fallible<()> {
        let clock = self.scope.clock.clone();
        for (local, complete) in shared {
            let version = self.variable(*local)?.innermost();
            version.complete |= *complete && version.scope.clock.same(&clock);
        }
        Ok(())
    }

    /// Gives the innermost version its equation, now that all its alternatives are known.
    fn settle(&mut self, local: LocalId) -> Fallible<Value> {
        let variable = self.variable(local)?;
        let version = variable.innermost();
        let (start, complete, direct, awaited) =
            (version.start, version.complete, version.value.clone(), version.awaited.take());
        let (mut alternatives, default) = (variable.values[start..].to_vec(), variable.default.clone());
        let value = match direct {
            Some(value) => value,
            None => {
                let otherwise = match alternatives.pop_if(|_| complete).map(|(_, value)| value).or(default) {
                    Some(value) => value,
                    None => match self.shape(&self.frame.local(local).ty)? {
                        absent @ (Shape::Zero | Shape::Signal(_)) => absent.zero(),
                        _ => self.held(local)?,
                    },
                };
                self.first_of(&alternatives, otherwise)?
            }
        };
        let Some(awaited) = awaited else { return self.shared_as(local, &value) };
        self.redefine(&awaited, &value)?;
        Ok(awaited.read(&self.iteration()))
    }

    /// Ends the life of a variable of the present scope, and gives its value.
    pub(super) fn close(&mut self, local: LocalId) -> Fallible<Value> {
        self.span = self.frame.local(local).span;
        if !self.variable(local)?.derivatives.is_empty() {
            // A state needs a memory and a variable of its own, whether or not it is read.
            self.held(local)?;
            self.variable(local)?.innermost().value = None;
            self.read(local)?;
        }
        let value = self.settle(local)?;
        let Some(Binding::Variable(mut variable)) = self.frame.bindings.remove(&local) else { return Ok(value) };
        if let Some(held) = variable.held.take() {
            self.check_gaps(local, &variable);
            let kind = if variable.derivatives.is_empty() { self.memory_kind() } else { CellKind::State };
            let cells = self.cells(self.name_of(local), kind, &value)?;
            if let (CellKind::State, Tree::Leaf(cell, _), Value::Scalar(value)) = (kind, &cells, &value) {
                self.integrate(local, *cell, value, &mut variable);
            }
            let before = self.first_of(&variable.inits, cells.read(&self.iteration()))?;
            self.redefine(&held, &before)?;
            let after = self.first_of(&variable.nexts, value.clone())?;
            self.update_all(&cells, &self.scope.clock.clone(), &after)?;
        }
        if variable.derivatives.is_empty() && variable.previous.is_none() {
            self.show_if_annotated(local, &value)?;
        }
        Ok(value)
    }

    /// Where no case applies a variable keeps its value, if it has one. The result of an expression never has.
    fn check_gaps(&mut self, local: LocalId, variable: &Variable) {
        let is_result = self.frame.local(local).name.is_none();
        for (unmatched, span) in variable.gaps.iter().filter(|_| variable.inits.is_empty()) {
            let (outer, has_none) =
                (std::mem::replace(&mut self.span, *span), Expr::bool(is_result).or(&self.scope.first));
            self.ensure(&Expr::int(0), &unmatched.and(&has_none), "no case of this `match` applies");
            self.span = outer;
        }
    }

    fn integrate(&mut self, local: LocalId, state: CellId, value: &Expr, variable: &mut Variable) {
        let name = self.name_of(local);
        let derivative = self.cell(&format!("der_{name}"), CellKind::Derivative, Scalar::Float);
        let rate = self.first_scalar_of(&variable.derivatives, Expr::float(0.0));
        self.update(derivative, &Expr::bool(true), rate);
        if self.scope.hidden {
            return;
        }
        let jumps = !variable.values.is_empty() || variable.inits.iter().any(|(when, _)| !when.same(&self.starting));
        let start = match &mut variable.inits[..] {
            [(_, Value::Scalar(literal))] if literal.as_const().is_some() => {
                let start = self.cell(&format!("start_{name}"), CellKind::Given, Scalar::Float);
                self.update(start, &Expr::bool(true), std::mem::replace(literal, self.read_cell(start)));
                Some(start)
            }
            _ => None,
        };
        self.show_state(local, super::PortState { cell: state, derivative, start, jumps, value: value.clone() });
    }
}
