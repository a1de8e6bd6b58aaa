//! Expressions: names, delays, events and local definitions.

use super::clash::Why;
use super::kinds::Construct;
use super::names::Space;
use super::store::{Head, Ty};
use super::{Role, STDLIB, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree::{self, Name, Path, Prefix};
use crate::typed::{Expr, ExprKind, GlobalId, Literal, Local, LocalId};
use std::collections::HashMap;

pub type Inferred = (ExprKind, Ty);

pub fn typed(kind: ExprKind, ty: Ty, span: Span) -> Expr {
    Expr { kind, ty: ty.placeholder(), span }
}

pub fn literal_type(literal: &Literal) -> Ty {
    match literal {
        Literal::Unit => Ty::UNIT,
        Literal::Bool(_) => Ty::BOOL,
        Literal::Int(_) => Ty::INT,
        Literal::Float(_) => Ty::FLOAT,
        Literal::Char(_) => Ty::CHAR,
        Literal::String(_) => Ty::STRING,
    }
}

/// Stands for an expression whose fault has been reported.
pub const FAULTY: Inferred = (ExprKind::Literal(Literal::Unit), Ty::ERROR);

/// The part of an expression that gives its value.
fn result_span(mut expr: &Expr) -> Span {
    loop {
        expr = match &expr.kind {
            ExprKind::Let(_, body) => body,
            ExprKind::Sequence(parts) => &parts[parts.len() - 1],
            _ => return expr.span,
        };
    }
}

impl Typer<'_> {
    pub(super) fn expect(&mut self, expr: &tree::Expr, expected: Ty, why: Why) -> Expr {
        // Blame the component rather than the tuple.
        if let (tree::ExprKind::Tuple(parts), Why::Argument(_)) = (&*expr.kind, why)
            && let Some(types) = self.components(expected, parts.len())
        {
            let parts = parts.iter().zip(types).map(|(part, ty)| self.expect(part, ty, why)).collect();
            return typed(ExprKind::Tuple(parts), expected, expr.span);
        }
        let typed = self.expression(expr);
        self.check(&typed, expected, why);
        typed
    }

    pub(super) fn check(&mut self, expr: &Expr, expected: Ty, why: Why) {
        let actual = Ty::behind(&expr.ty);
        let outcome = self.store().unify(actual, expected);
        let span = if outcome.is_ok() { expr.span } else { result_span(expr) };
        self.conclude(outcome, span, actual, expected, why);
    }

    pub(super) fn expression(&mut self, expr: &tree::Expr) -> Expr {
        use tree::ExprKind as Written;
        let span = expr.span;
        let (kind, ty) = match &*expr.kind {
            Written::Literal(literal) => (ExprKind::Literal(literal.clone()), literal_type(literal)),
            Written::Value(path) => self.value(path),
            Written::Last(name) => self.last(name, span),
            Written::Apply(function, arguments) => self.application(function, arguments, span),
            Written::Tuple(parts) => self.tuple(parts),
            Written::Record(original, fields) => self.record(original.as_ref(), fields, span),
            Written::Field(record, label) => self.field(record, label),
            Written::Construct(path, argument) => self.construct(path, argument.as_ref(), span),
            Written::List(elements) => self.list(elements),
            Written::Cons(head, tail) => self.cons(head, tail),
            Written::If(condition, consequence, alternative) => self.conditional(condition, consequence, alternative),
            Written::Prefix(prefix, operand) => self.prefix(*prefix, operand, span),
            Written::Fby(first, rest) => self.initialised("`fby`", ExprKind::Fby, first, rest, span),
            Written::Arrow(first, rest) => self.initialised("`->`", ExprKind::Arrow, first, rest, span),
            Written::On(event, condition) => self.on(event, condition, span),
            Written::Period { phase, period } => self.period(phase.as_ref(), period, span),
            Written::Initial => {
                self.require(Construct::Continuous, span, "the event `init`");
                (ExprKind::Initial, Ty::ZERO)
            }
            Written::Index(array, index) => self.index(array, index),
            Written::Update { array, index, value } => self.update(array, index, value),
            Written::Slice { array, first, last } => self.slice(array, first, last),
            Written::Concat(left, right) => self.concatenation(left, right),
            Written::Annotated(inner, written) => self.annotated(inner, written),
            Written::Let(equations, body) => self.let_expression(equations, body),
            Written::Block(block, body) => self.block_expression(block, body),
            Written::Sequence(parts) => self.sequence(parts),
            Written::Control(equation) => self.control_expression(equation),
        };
        typed(kind, ty, span)
    }

    fn value(&mut self, path: &Path) -> Inferred {
        if let Some(local) = self.readable.get(&path.name.text).filter(|_| path.module.is_none()) {
            self.note_read(local, path.name.span);
            return (ExprKind::Local(local), self.local_type(local));
        }
        self.resolve(Space::Value, path).map_or(FAULTY, |entry| self.global(GlobalId(entry.id), path.span()))
    }

    fn global(&mut self, id: GlobalId, span: Span) -> Inferred {
        let (scheme, global) =
            (self.environment.schemes[id.0 as usize], &self.environment.program.globals[id.0 as usize]);
        self.failed |= scheme.ty == Ty::ERROR;
        if scheme.has_effect {
            self.usage.effect.get_or_insert((id, span));
        }
        let (type_parameters, has_locals) = (global.type_parameters, !global.locals.is_empty());
        let ty = if has_locals { self.adopt_binders(id, scheme.ty) } else { scheme.ty };
        let arguments: Vec<Ty> = (0..type_parameters).map(|_| self.fresh()).collect();
        let ty = self.store().instantiate(ty, &arguments);
        (ExprKind::Global(id, arguments.iter().map(|argument| argument.placeholder()).collect()), ty)
    }

    /// Makes the static parameters that the type of a global binds locals of the current one.
    fn adopt_binders(&mut self, id: GlobalId, ty: Ty) -> Ty {
        let Self { environment, locals, roles, .. } = self;
        let global = &environment.program.globals[id.0 as usize];
        let mut adopted = HashMap::new();
        environment.store.rename_binders(ty, &mut |binder| {
            *adopted.entry(binder).or_insert_with(|| {
                // One that comes from a type declaration belongs to no global.
                let name = global.locals.get(binder.0 as usize).and_then(|original| original.name.clone());
                locals.push(Local { name, span: global.span, ty: Ty::INT.placeholder() });
                roles.push(Role::Foreign);
                LocalId(locals.len() as u32 - 1)
            })
        })
    }

    fn last(&mut self, name: &Name, span: Span) -> Inferred {
        let Some(mut local) = self.readable.get(&name.text) else {
            if self.resolve(Space::Value, &Path { module: None, name: name.clone() }).is_some() {
                let message = format!("`{}` is a global, so it has no `last` value", name.text);
                self.report(
                    Diagnostic::error(Class::Scope, span, message).help("`last` reads a variable of this node"),
                );
            }
            return FAULTY;
        };
        if self.accumulators.contains(&local) {
            self.note_read(local, span);
            return (ExprKind::Last(local), self.local_type(local));
        }
        self.require(Construct::Stateful, span, "`last`");
        match self.roles[local.0 as usize] {
            Role::Variable => {}
            Role::Input => local = self.copy_of_input(local),
            _ => {
                let message = format!("no equation defines `{}`, so it has no `last` value", name.text);
                let error = Diagnostic::error(Class::Type, span, message).label(self.local(local).span, "bound here");
                self.report(error.help("`pre` delays any value"));
            }
        }
        self.later.lasts.push((local, span));
        (ExprKind::Last(local), self.local_type(local))
    }

    fn tuple(&mut self, parts: &[tree::Expr]) -> Inferred {
        let parts: Vec<Expr> = parts.iter().map(|part| self.expression(part)).collect();
        let types: Vec<Ty> = parts.iter().map(|part| Ty::behind(&part.ty)).collect();
        (ExprKind::Tuple(parts), self.store().term(Head::Tuple, &types))
    }

    fn sequence(&mut self, parts: &[tree::Expr]) -> Inferred {
        let parts: Vec<Expr> = parts.iter().map(|part| self.expression(part)).collect();
        let ty = Ty::behind(&parts[parts.len() - 1].ty);
        (ExprKind::Sequence(parts), ty)
    }

    fn annotated(&mut self, inner: &tree::Expr, written: &tree::TypeExpr) -> Inferred {
        let ty = self.type_expr(written);
        (self.expect(inner, ty, Why::Annotation(written.span)).kind, ty)
    }

    fn conditional(&mut self, condition: &tree::Expr, consequence: &tree::Expr, alternative: &tree::Expr) -> Inferred {
        let condition = self.expect(condition, Ty::BOOL, Why::Role("the condition of `if`"));
        let consequence = self.expression(consequence);
        let ty = Ty::behind(&consequence.ty);
        let alternative = self.expect(alternative, ty, Why::Same("the branches of `if`", consequence.span));
        (ExprKind::If(Box::new(condition), Box::new(consequence), Box::new(alternative)), ty)
    }

    fn initialised(
        &mut self,
        operator: &str,
        build: fn(Box<Expr>, Box<Expr>) -> ExprKind,
        first: &tree::Expr,
        rest: &tree::Expr,
        span: Span,
    ) -> Inferred {
        self.require(Construct::Discrete, span, operator);
        let first = self.expression(first);
        let ty = Ty::behind(&first.ty);
        let rest = self.expect(rest, ty, Why::Same(&format!("the two sides of {operator}"), first.span));
        (build(Box::new(first), Box::new(rest)), ty)
    }

    fn prefix(&mut self, prefix: Prefix, operand: &tree::Expr, span: Span) -> Inferred {
        match prefix {
            Prefix::Pre => self.require(Construct::Discrete, span, "`pre`"),
            Prefix::Up => self.require(Construct::Continuous, span, "`up`"),
            Prefix::Disc => self.require(Construct::Continuous, span, "`disc`"),
            Prefix::IsPresent | Prefix::Atomic => {}
        }
        let operand = Box::new(self.expression(operand));
        let ty = Ty::behind(&operand.ty);
        match prefix {
            Prefix::Pre => (ExprKind::Pre(operand), ty),
            Prefix::Atomic => (ExprKind::Atomic(operand), ty),
            Prefix::Disc => (ExprKind::Disc(operand), Ty::ZERO),
            Prefix::Up => {
                self.check(&operand, Ty::FLOAT, Why::Role("what `up` watches"));
                (ExprKind::Up(operand), Ty::ZERO)
            }
            Prefix::IsPresent => {
                let value = self.fresh();
                let signal = self.store().term(Head::Signal, &[value]);
                self.check(&operand, signal, Why::Role("the operand of `?`"));
                (ExprKind::IsPresent(operand), Ty::BOOL)
            }
        }
    }

    fn on(&mut self, event: &tree::Expr, condition: &tree::Expr, span: Span) -> Inferred {
        let event = self.expect(event, Ty::ZERO, Why::Role("the left side of `on`"));
        let condition = self.at_event(|typer| typer.expect(condition, Ty::BOOL, Why::Role("the right side of `on`")));
        let on = self.environment.exported(STDLIB, Space::Value, "on").expect("Stdlib declares `on`");
        let (on, ty) = self.global(GlobalId(on.id), span);
        (ExprKind::Apply(Box::new(typed(on, ty, span)), vec![event, condition]), Ty::ZERO)
    }

    fn period(&mut self, phase: Option<&tree::Expr>, period: &tree::Expr, span: Span) -> Inferred {
        self.require(Construct::Continuous, span, "`period`");
        let mut duration = |expr: &tree::Expr, role: &str, may_be_zero: bool| {
            let (typed, usage) = self.measure(|typer| typer.expect(expr, Ty::FLOAT, Why::Role(role)));
            self.require_static(usage, expr.span, role);
            if let ExprKind::Literal(Literal::Float(value)) = typed.kind
                && (value < 0.0 || (value == 0.0 && !may_be_zero))
            {
                let bound = if may_be_zero { "cannot be negative" } else { "must be positive" };
                self.error(Class::Type, expr.span, format!("{role} {bound}"));
            }
            Box::new(typed)
        };
        let phase = phase.map(|phase| duration(phase, "the phase of a timer", true));
        (ExprKind::Period { phase, period: duration(period, "the period of a timer", false) }, Ty::ZERO)
    }
}
