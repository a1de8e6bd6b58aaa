//! Guards. In discrete code their tests are Booleans. In continuous code they are events, which Booleans may filter.

use super::clash::Why;
use super::kinds::{Context, Need};
use super::patterns::Binder;
use super::store::{Head, Ty};
use super::{Role, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree;
use crate::typed::{Expr, Guard, GuardKind};

/// Continuous tests joined by `&`, of which one at least must be an event. Which are is known only in the end.
pub struct Conjunction {
    span: Span,
    has_event: bool,
    tests: Vec<Test>,
}

struct Test {
    ty: Ty,
    span: Span,
    /// Void if the test is a Boolean, which is then read at the event only.
    needs: Vec<Need>,
}

impl Typer<'_> {
    /// A guard and what runs when it holds, which sees the names that it binds.
    pub(super) fn handler<T>(&mut self, guard: &tree::Guard, body: impl FnOnce(&mut Self) -> T) -> (Guard, T) {
        self.scoped(|typer| (typer.guard(guard, &mut Binder::new(Role::Bound)), typer.at_event(body)))
    }

    fn guard(&mut self, guard: &tree::Guard, binder: &mut Binder) -> Guard {
        let mut conjunction = Conjunction { span: guard.span, has_event: false, tests: Vec::new() };
        let guard = self.conjunct(guard, binder, &mut conjunction);
        if self.context == Context::Continuous {
            self.later.guards.push(conjunction);
        }
        guard
    }

    fn conjunct(&mut self, guard: &tree::Guard, binder: &mut Binder, conjunction: &mut Conjunction) -> Guard {
        let kind = match &*guard.kind {
            tree::GuardKind::Test(test) if self.context == Context::Continuous => {
                let mark = self.later.needs.len();
                let test = self.expression(test);
                let needs = self.later.needs.split_off(mark);
                conjunction.tests.push(Test { ty: Ty::behind(&test.ty), span: test.span, needs });
                GuardKind::Test(test)
            }
            tree::GuardKind::Test(test) => {
                GuardKind::Test(self.expect(test, Ty::BOOL, Why::Role("in discrete code, a guard")))
            }
            tree::GuardKind::Signal(signal, pattern) => {
                conjunction.has_event = true;
                let (signal, carried) = self.tested_signal(signal, guard.span);
                GuardKind::Signal(signal, self.bind_pattern(pattern, carried, binder))
            }
            tree::GuardKind::And(left, right) => {
                let left = self.conjunct(left, binder, conjunction);
                let right = self.conjunct(right, binder, conjunction);
                self.both(left, right)
            }
            tree::GuardKind::Or(left, right) => {
                conjunction.has_event = true;
                let (mark, sides) = (binder.mark(), [left, right].into_iter().map(|side| (side.span, side)));
                let mut sides = self.alternatives(sides, binder, Self::guard).into_iter().map(Box::new);
                self.reveal(binder, mark);
                GuardKind::Or(sides.next().expect("a left side"), sides.next().expect("a right side"))
            }
            tree::GuardKind::On(event, condition) => {
                let event = self.conjunct(event, binder, conjunction);
                let why = Why::Role("the right side of `on`");
                GuardKind::On(Box::new(event), self.at_event(|typer| typer.expect(condition, Ty::BOOL, why)))
            }
        };
        Guard { kind, span: guard.span }
    }

    /// In continuous code, `z & c` is `z on c`.
    fn both(&mut self, left: Guard, right: Guard) -> GuardKind {
        let mut is_filter = |guard: &Guard| match &guard.kind {
            GuardKind::Test(test) => {
                self.context == Context::Continuous && self.store().is(Ty::behind(&test.ty), Ty::BOOL)
            }
            _ => false,
        };
        match (is_filter(&left), is_filter(&right), left, right) {
            (_, true, event, Guard { kind: GuardKind::Test(condition), .. })
            | (true, _, Guard { kind: GuardKind::Test(condition), .. }, event) => {
                GuardKind::On(Box::new(event), condition)
            }
            (.., left, right) => GuardKind::And(Box::new(left), Box::new(right)),
        }
    }

    fn tested_signal(&mut self, signal: &tree::Expr, span: Span) -> (Expr, Ty) {
        let (signal, carried) = (self.expression(signal), self.fresh());
        if self.store().as_function(Ty::behind(&signal.ty)).is_some() {
            let [name, whole] = [signal.span, span].map(|span| self.environment.program.sources.text(span));
            let message = format!("a guard of this form tests a signal, but `{name}` is a function");
            self.report(Diagnostic::error(Class::Type, signal.span, message).help(format!("write `({whole})`")));
            return (signal, Ty::ERROR);
        }
        let ty = self.store().term(Head::Signal, &[carried]);
        self.check(&signal, ty, Why::Role("what a guard reads a value from"));
        (signal, carried)
    }

    pub(super) fn settle_guards(&mut self) {
        for Conjunction { span, mut has_event, tests } in std::mem::take(&mut self.later.guards) {
            for Test { ty, span, needs } in tests {
                if !self.store().is(ty, Ty::BOOL) {
                    has_event = true;
                    self.unify(span, ty, Ty::ZERO, Why::Role("in continuous code, a guard"));
                    self.later.needs.extend(needs);
                }
            }
            if !has_event {
                let message = "in continuous code a guard must be an event, but this is a Boolean";
                self.report(Diagnostic::error(Class::Kind, span, message).help(
                    "write `up (x -. limit)` for `x >= limit`, `z on c` to filter an event, or `(disc c) on c` for a switch",
                ));
            }
        }
    }
}
