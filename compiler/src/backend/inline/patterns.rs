//! Patterns and guards: each becomes a condition, and values for the names that it binds.

use super::value::Value;
use super::{Fallible, Inliner, Time};
use crate::backend::flat::{Comparison, Expr};
use crate::stack::deeper;
use crate::typed::{self, Guard, GuardKind, LocalId, Pattern, PatternKind};

pub type Bound = Vec<(LocalId, Value)>;

impl Inliner<'_> {
    /// Binds the names of a pattern that cannot fail.
    pub(super) fn bind_pattern(&mut self, pattern: &Pattern, value: &Value) -> Fallible<()> {
        self.destructure(pattern, value)?.into_iter().try_for_each(|(local, value)| {
            let value = self.shared_as(local, &value)?;
            self.bind(local, value);
            Ok(())
        })
    }

    pub(super) fn destructure(&mut self, pattern: &Pattern, value: &Value) -> Fallible<Bound> {
        let mut bound = Bound::new();
        self.matches(pattern, value, &mut bound)?;
        Ok(bound)
    }

    /// If the condition is plainly false, some names may be missing from `bound`.
    pub(super) fn matches(&mut self, pattern: &Pattern, value: &Value, bound: &mut Bound) -> Fallible<Expr> {
        self.spend()?;
        let (condition, value, parts): (_, _, Vec<(usize, &Pattern)>) = match &pattern.kind {
            PatternKind::Wildcard => return Ok(Expr::bool(true)),
            PatternKind::Local(local) => {
                bound.push((*local, value.clone()));
                return Ok(Expr::bool(true));
            }
            PatternKind::Alias(inner, local) => {
                bound.push((*local, value.clone()));
                return self.matches(inner, value, bound);
            }
            PatternKind::Literal(literal) => return self.compare(Comparison::Equal, value, &self.literal(literal)?),
            PatternKind::Or(alternatives) => {
                let mut rest = (Expr::bool(false), Bound::new());
                for alternative in alternatives.iter().rev() {
                    let mut own = Bound::new();
                    rest = (self.matches(alternative, value, &mut own))
                        .and_then(|own_test| self.either((own_test, own), rest))?;
                }
                bound.extend(rest.1);
                return Ok(rest.0);
            }
            PatternKind::Tuple(parts) => (Expr::bool(true), value.clone(), parts.iter().enumerate().collect()),
            PatternKind::Record(fields) => {
                (Expr::bool(true), value.clone(), fields.iter().map(|(at, field)| (*at, field)).collect())
            }
            PatternKind::Construct(case, arguments) => {
                let tag = self.as_scalar(&value.part(0))?;
                (tag.equals(&Expr::int(*case as i64)), value.part(case + 1), arguments.iter().enumerate().collect())
            }
        };
        parts.into_iter().try_fold(condition, |condition, (at, part)| {
            if condition.is(false) {
                return Ok(condition);
            }
            let test = deeper(|| self.matches(part, &value.part(at), bound))?;
            Ok(self.bounded(condition.and(&test)))
        })
    }

    /// The left alternative if it holds, else the right one.
    fn either(&mut self, left: (Expr, Bound), right: (Expr, Bound)) -> Fallible<(Expr, Bound)> {
        if left.0.is(false) {
            return Ok(right);
        }
        let holds = if left.1.is_empty() { left.0 } else { self.named("matched", left.0) };
        let mut bound = Bound::new();
        for (local, value) in left.1 {
            let other = right.1.iter().find(|(other, _)| *other == local).map_or(&value, |(_, other)| other);
            bound.push((local, self.shared_as(local, &Value::select(&holds, &value, other))?));
        }
        Ok((self.bounded(holds.or(&right.0)), bound))
    }

    /// Binds the guard's names as well, since its own right side may read them.
    pub(super) fn guard(&mut self, guard: &Guard) -> Fallible<(Expr, Bound)> {
        self.span = guard.span;
        let mut bound = Bound::new();
        let condition = match &guard.kind {
            GuardKind::Test(test) => self.scalar(test)?,
            GuardKind::Signal(signal, pattern) => {
                let signal = self.shared_expr("signal", signal)?;
                let (present, payload) = (self.as_scalar(&signal.part(0))?, signal.part(1));
                present.and(&self.matches(pattern, &payload, &mut bound)?)
            }
            GuardKind::And(left, right) => {
                let (left, own) = deeper(|| self.guard(left))?;
                let left = self.named("guard", left);
                let (right, more) = self.choosing(&left, |this| this.guard(right))?;
                bound = [own, more].concat();
                left.and(&right)
            }
            GuardKind::Or(left, right) => {
                let (left, right) = (deeper(|| self.guard(left))?, self.guard(right)?);
                let condition;
                (condition, bound) = self.either(left, right)?;
                condition
            }
            GuardKind::On(event, condition) => {
                let event_holds;
                (event_holds, bound) = deeper(|| self.guard(event))?;
                self.filtered(event_holds, condition)?
            }
        };
        bound.iter().for_each(|(local, value)| self.bind(*local, value.clone()));
        Ok((self.bounded(condition), bound))
    }

    /// `event on condition`. In continuous code the condition is computed at the event only.
    pub(super) fn filtered(&mut self, event: Expr, condition: &typed::Expr) -> Fallible<Expr> {
        let event = self.named("event", event);
        if event.is(false) {
            return Ok(event);
        }
        if self.scope.time != Time::Continuous {
            return Ok(event.and(&self.choosing(&event, |this| this.scalar(condition))?));
        }
        let handler = self.handler_scope(&event);
        Ok(handler.clock.clone().and(&self.within(handler, |this| this.scalar(condition))?))
    }
}
