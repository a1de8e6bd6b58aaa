//! Equations, and the scopes that `match`, `present` and `reset` make.

use super::value::Value;
use super::{Fallible, Inliner, Scope, Time, order};
use crate::backend::flat::{Expr, Flag, Scalar};
use crate::stack::deeper;
use crate::typed::{self, Block, Equation, EquationKind, Guard, Literal, LocalId, Pattern, PatternKind};

/// Picks the first of a series of conditions that holds.
pub struct Priority {
    pub none_yet: Expr,
}

impl Priority {
    pub fn new() -> Self {
        Self { none_yet: Expr::bool(true) }
    }
}

impl Inliner<'_> {
    pub(super) fn equation(&mut self, equation: &Equation) -> Fallible<()> {
        self.span = equation.span;
        match &equation.kind {
            EquationKind::Define(pattern, expr) => {
                let value = self.expr(expr)?;
                self.destructure(pattern, &value)?.iter().try_for_each(|(local, value)| self.define(*local, value))
            }
            EquationKind::Init(local, expr) => {
                let scope = self.starting_scope();
                let value = self.within(scope.clone(), |this| this.shared_expr("initial", expr))?;
                self.define_init(*local, scope.clock, value)
            }
            EquationKind::Next(local, expr) => {
                self.shared_expr("next", expr).and_then(|value| self.define_next(*local, value))
            }
            EquationKind::Emit(local, expr) => {
                let signal = Value::tuple([Expr::bool(true).into(), self.expr(expr)?]);
                self.define(*local, &signal)
            }
            EquationKind::Add(local, expr) => self.add(*local, expr),
            EquationKind::Der { state, derivative, resets } => {
                let derivative = self.shared_scalar(&format!("der_{}", self.name_of(*state)), derivative)?;
                self.define_derivative(*state, derivative)?;
                let mut priority = Priority::new();
                resets.iter().try_for_each(|(guard, value)| {
                    self.handle(guard, &mut priority, |this| {
                        this.expr(value).and_then(|value| this.define(*state, &value))
                    })
                })
            }
            EquationKind::Match(subject, branches) => deeper(|| self.matching(equation, subject, branches)),
            EquationKind::Present { handlers, otherwise } => {
                deeper(|| self.present(equation, handlers, otherwise.as_ref()))
            }
            EquationKind::Automaton(automaton) => deeper(|| self.automaton(equation, automaton)),
            EquationKind::Reset(block, condition) => {
                let restarts = Expr::flag(Flag::Stepping).and(&self.scalar(condition)?);
                let first = self.named("first", self.scope.first.or(&restarts));
                self.within(Scope { first, ..self.scope.clone() }, |this| this.run(block))
            }
            EquationKind::Block(block) => self.run(block),
            EquationKind::Before(equations) => deeper(|| self.equations(equations)),
            EquationKind::Forall(forall) => deeper(|| self.forall(forall)),
        }
    }

    pub(super) fn run(&mut self, block: &Block) -> Fallible<()> {
        deeper(|| self.block(block, |_| Ok(())))
    }

    /// The scope of an initial value, which runs only when the present one starts.
    pub(super) fn starting_scope(&mut self) -> Scope {
        let clock = self.named_always("starts", self.scope.clock.and(&self.scope.first));
        Scope { clock, first: Expr::bool(true), time: self.discrete_time(), flows: false, ..self.scope.clone() }
    }

    pub(super) fn discrete_time(&self) -> Time {
        if self.scope.time == Time::Static { Time::Static } else { Time::Discrete }
    }

    /// A scope that runs while `condition` holds. It restarts when the present one does, or on `restart`; if it is not
    /// running then, it remembers to start afresh.
    pub(super) fn branch_scope(&mut self, condition: &Expr, restart: &Expr) -> Scope {
        let outer = self.scope.clone();
        if condition.is(true) && restart.is(false) {
            return outer;
        }
        let clock = self.named_always("active", outer.clock.and(condition));
        let (cell, has_run) = self.register("has_run", Scalar::Bool);
        let first = self.named("first", Expr::flag(Flag::Stepping).and(&outer.first.or(restart).or(&has_run.not())));
        self.update(cell, &outer.clock.and(&clock.or(&first)), clock.clone());
        Scope { clock, first, ..outer }
    }

    pub(super) fn handler_scope(&mut self, condition: &Expr) -> Scope {
        let condition =
            if self.scope.time == Time::Continuous { &Expr::flag(Flag::Stepping).and(condition) } else { condition };
        let flows = self.scope.flows && self.scope.time != Time::Continuous;
        Scope { time: self.discrete_time(), flows, ..self.branch_scope(condition, &Expr::bool(false)) }
    }

    /// Whether `condition` is the first of its series to hold.
    fn prevails(&mut self, condition: Expr, priority: &mut Priority) -> Expr {
        let condition = self.named("test", condition);
        let prevails = priority.none_yet.and(&condition);
        priority.none_yet = self.named("otherwise", priority.none_yet.and(&condition.not()));
        prevails
    }

    pub(super) fn handle(
        &mut self,
        guard: &Guard,
        priority: &mut Priority,
        handler: impl FnOnce(&mut Self) -> Fallible<()>,
    ) -> Fallible<()> {
        let (condition, _) = self.guard(guard)?;
        let condition = self.prevails(condition, priority);
        if condition.is(false) {
            return Ok(());
        }
        let scope = self.handler_scope(&condition);
        self.within(scope, handler)
    }

    /// The variables of enclosing blocks that `equations` define, each flagged as defined in all branches so far.
    pub(super) fn shared_by<'e>(&self, equations: impl IntoIterator<Item = &'e Equation>) -> Vec<(LocalId, bool)> {
        self.shared_variables(order::defined(equations)).into_iter().map(|local| (local, true)).collect()
    }

    fn present(&mut self, equation: &Equation, handlers: &[(Guard, Block)], otherwise: Option<&Block>) -> Fallible<()> {
        let (mut shared, mut priority) = (self.shared_by([equation]), Priority::new());
        for (guard, block) in handlers {
            self.handle(guard, &mut priority, |this| this.with_versions(&mut shared, |this| this.run(block)))?;
        }
        match otherwise {
            _ if priority.none_yet.is(false) => {}
            None => return Ok(()),
            Some(block) => {
                let scope = self.branch_scope(&priority.none_yet, &Expr::bool(false));
                self.within(scope, |this| this.with_versions(&mut shared, |this| this.run(block)))?;
            }
        }
        self.complete(&shared)
    }

    fn matching(&mut self, equation: &Equation, subject: &typed::Expr, branches: &[(Pattern, Block)]) -> Fallible<()> {
        let subject = self.shared_expr("subject", subject)?;
        let (mut shared, mut priority) = (self.shared_by([equation]), Priority::new());
        let exhaustive = crate::analysis::is_exhaustive(self.program, branches.iter().map(|(pattern, _)| pattern));
        let mut keys = rustc_hash::FxHashSet::default();
        for (at, (pattern, block)) in branches.iter().enumerate() {
            self.span = pattern.span;
            let mut bound = Vec::new();
            let mut condition = self.matches(pattern, &subject, &mut bound)?;
            if exhaustive && at + 1 == branches.len() && !condition.is(false) {
                condition = Expr::bool(true);
            }
            // The cases of a table exclude each other, so each is tested by itself.
            let key = match &pattern.kind {
                PatternKind::Literal(Literal::Int(key)) => Some(*key),
                PatternKind::Construct(case, arguments) if arguments.is_empty() => Some(*case as i64),
                _ => None,
            };
            let is_table =
                keys.len() == at && key.is_some_and(|key| keys.insert(key)) && condition.as_const().is_none();
            let prevails = self.prevails(condition.clone(), &mut priority);
            let condition = if is_table { condition } else { prevails };
            bound.into_iter().for_each(|(local, value)| self.bind(local, value));
            // A choice that is made here and now leaves no trace, so it may pick a function or a list.
            if condition.is(true) {
                return self.run(block);
            }
            if !condition.is(false) {
                let scope = self.branch_scope(&condition, &Expr::bool(false));
                self.within(scope, |this| this.with_versions(&mut shared, |this| this.run(block)))?;
            }
        }
        if priority.none_yet.is(false) {
            return self.complete(&shared);
        }
        let unmatched =
            self.named_always("unmatched", self.scope.clock.and(&self.scope.chosen).and(&priority.none_yet));
        for (local, _) in shared.into_iter().filter(|(_, in_every_case)| *in_every_case) {
            self.variable(local)?.gaps.push((unmatched.clone(), equation.span));
        }
        Ok(())
    }

    /// `x += e` folds `e` into the default of `x`, where it runs.
    fn add(&mut self, local: LocalId, term: &typed::Expr) -> Fallible<()> {
        let term = self.expr(term)?;
        let variable = self.variable(local)?;
        let (clock, Some(total), Some(combine)) =
            (variable.clock().clone(), variable.default.clone(), variable.combine.clone())
        else {
            return Err(self.error(crate::diagnostic::Class::Type, "`+=` needs a `default` and a `with`"));
        };
        let increased = self.apply(&combine, vec![total.clone(), term])?;
        let total = Value::select(&self.scope.clock, &increased, &total);
        self.variable(local)?.default =
            Some(self.within(Scope { clock, ..self.scope.clone() }, |this| this.shared_as(local, &total))?);
        Ok(())
    }
}
