//! Assertions.
//!
//! One that runs only in steps is checked by the step. One that holds while time flows becomes a submodel with its own
//! states, guards and timers, so that the model's solver never learns of it. There each comparison of floats is a guard,
//! and the verdict is taken in each step, of the model or of the submodel.

use super::primitives::text;
use super::value::Value;
use super::{Fallible, Inliner, Scope, Time};
use crate::backend::flat::library as lib;
use crate::backend::flat::{Clocked, Comparison, Deed, Expr, Flag, Op, Purpose, Scalar};
use crate::typed;

/// A bound may be passed by this many times the tolerance before `<=` or `>=` is false, since a solution that only
/// touches it is computed with an error.
const SLACK: f64 = 5.0;

/// How many values a report shows.
const MOST_VALUES: usize = 12;

/// The assertion that is being inlined.
pub struct Claim {
    scope: Scope,
    /// The function that holds it, by how many calls are open.
    depth: usize,
    values: Vec<(String, Expr)>,
    /// The solver's tolerance, if comparisons are to be located.
    tolerance: Option<Expr>,
    /// When the violation began, if this step finds one.
    since: Expr,
}

/// A guard that fires once `margin` is below 0, and not when it is 0.
fn below(margin: &Expr) -> Expr {
    Expr::select(&margin.equals(&Expr::float(0.0)), &Expr::float(-f64::MIN_POSITIVE), &margin.unary(Op::Negate))
}

/// A guard that the solver can take: an infinite bound is never reached, and a NaN counts as having passed any.
fn finite(guard: &Expr) -> Expr {
    guard.binary(Op::Min, &Expr::float(f64::MAX)).binary(Op::Max, &Expr::float(f64::MIN))
}

impl Inliner<'_> {
    pub(super) fn assertion(&mut self, body: &typed::Expr) -> Fallible<Value> {
        if !self.with_assertions {
            return Ok(Value::unit());
        }
        // A constant is checked in the first step.
        let clock = if self.scope.time == Time::Static { self.starting.clone() } else { self.scope.clock.clone() };
        let site = self.site("assertion failed");
        let owner = if self.scope.flows { self.submodel(Purpose::Assertion(site)) } else { self.scope.owner };
        self.within(Scope { owner, hidden: true, ..self.scope.clone() }, |this| {
            let (scope, tolerance) = (this.scope.clone(), this.scope.flows.then(|| this.runtime_word("tolerance")));
            let claim =
                Claim { scope, depth: this.depth, values: Vec::new(), tolerance, since: Expr::flag(Flag::Time) };
            let outer = this.claim.replace(claim);
            let holds = this.scalar(body)?;
            let Some(claim) = std::mem::replace(&mut this.claim, outer) else { return Ok(Value::unit()) };
            let fails = Expr::flag(Flag::Stepping).and(&clock).and(&this.scope.chosen).and(&holds.not());
            let clock = this.named_always("fails", fails);
            this.within(Scope { clock: clock.clone(), ..this.scope.clone() }, |this| {
                let report = this.report(&claim.values);
                this.act(Deed::Evaluate, clock, claim.since.binary(Op::Report(site), &report));
                Ok(Value::unit())
            })
        })
    }

    /// ` in main.ball[2]: h = -0.1, floor = 0.`
    fn report(&mut self, values: &[(String, Expr)]) -> Expr {
        let instance = self.var("instance", Clocked::always(text("")));
        self.ports.spell_instance_in(instance, self.scope.instance);
        let mut pieces = vec![text(" in "), self.read_var(instance)];
        for index in self.iteration() {
            pieces.extend([text("["), Expr::call(&lib::INT_TEXT, &[&index.plus(&Expr::int(1))]), text("]")]);
        }
        for (at, (name, value)) in values.iter().enumerate() {
            pieces.push(text(&format!("{} {name} = ", if at == 0 { ":" } else { "," })));
            pieces.push(match value.ty {
                Scalar::Bool => Expr::select(value, &text("true"), &text("false")),
                Scalar::Int => Expr::call(&lib::INT_TEXT, &[value]),
                Scalar::Float => Expr::call(&lib::FLOAT_TEXT, &[value]),
                Scalar::String => value.clone(),
            });
        }
        pieces.iter().fold(text(""), |so_far, piece| self.bounded(Expr::call(&lib::CONCAT, &[&so_far, piece])))
    }

    /// Notes that `name` has been read, if that is by the body of an assertion and where its verdict can see the value.
    pub(super) fn witness(&mut self, name: impl FnOnce() -> String, value: &Value) {
        fn add(values: &mut Vec<(String, Expr)>, name: String, value: &Value) {
            match value {
                _ if values.len() == MOST_VALUES || values.iter().any(|(known, _)| *known == name) => {}
                Value::Scalar(value) => values.push((name, value.clone())),
                Value::Tuple(parts) => {
                    (1..).zip(parts.iter()).for_each(|(at, part)| add(values, format!("{name}._{at}"), part))
                }
                _ => {}
            }
        }

        if let Some(Claim { scope, depth, values, .. }) = &mut self.claim
            && (*depth, &scope.loops) == (self.depth, &self.scope.loops)
            && scope.clock.same(&self.scope.clock)
        {
            add(values, name(), value);
        }
    }

    /// Compares two scalars, as a guard if they are floats that an assertion watches.
    pub(super) fn compare_scalars(&mut self, comparison: Comparison, a: &Expr, b: &Expr) -> Expr {
        let watching = self.claim.as_ref().and_then(|claim| claim.tolerance.clone());
        let is_constant = a.as_const().is_some() && b.as_const().is_some();
        let Some(tolerance) = watching.filter(|_| self.scope.flows && a.ty == Scalar::Float && !is_constant) else {
            return a.compare(comparison, b);
        };
        let (a, b) = (&self.named("left", a.clone()), &self.named("right", b.clone()));
        let difference = |a: &Expr, b: &Expr| Expr::select(&a.equals(b), &Expr::float(0.0), &a.minus(b));
        let numbers = a.equals(a).and(&b.equals(b));
        match comparison {
            Comparison::AtLeast => self.within_bound(a, b, &difference(a, b), &tolerance),
            Comparison::AtMost => self.within_bound(a, b, &difference(b, a), &tolerance),
            Comparison::Less => self.side(&difference(a, b)).0.not().and(&numbers),
            Comparison::Greater => self.side(&difference(b, a)).0.not().and(&numbers),
            Comparison::Equal => {
                self.compare_scalars(Comparison::AtLeast, a, b).and(&self.compare_scalars(Comparison::AtMost, a, b))
            }
            Comparison::Differs => self.compare_scalars(Comparison::Equal, a, b).not(),
        }
    }

    /// Whether `margin` is at least 0, which changes only in a step, and the event of its changing.
    fn side(&mut self, margin: &Expr) -> (Expr, Expr) {
        let (margin, (cell, was_inside)) =
            (self.named("margin", margin.clone()), self.register("inside", Scalar::Bool));
        let inside = Expr::select(
            &Expr::flag(Flag::Stepping),
            &margin.compare(Comparison::AtLeast, &Expr::float(0.0)),
            &was_inside,
        );
        let inside = self.named("inside", inside);
        self.update(cell, &self.scope.clock.clone(), inside.clone());
        let guard = Expr::select(&was_inside, &below(&margin), &margin);
        (inside, self.crossing(&finite(&guard)))
    }

    /// Whether `margin` is at least 0 but for the slack. A violation is dated from when it was last at least 0.
    fn within_bound(&mut self, a: &Expr, b: &Expr, margin: &Expr, tolerance: &Expr) -> Expr {
        let size = Expr::call(&lib::FABS, &[a])
            .binary(Op::Min, &Expr::call(&lib::FABS, &[b]))
            .binary(Op::Min, &Expr::float(f64::MAX));
        let (margin, now) = (self.named("margin", margin.clone()), Expr::flag(Flag::Time));
        let (inside, crosses) =
            self.side(&margin.plus(&size.plus(&Expr::float(1.0)).times(&tolerance.times(&Expr::float(SLACK)))));

        let stepping = Expr::flag(Flag::Stepping).and(&self.scope.clock);
        let ((passed_cell, passed_at), (outside_cell, was_outside)) =
            (self.register("passed_at", Scalar::Float), self.register("outside", Scalar::Bool));
        let passes = self.crossing(&finite(&below(&margin)));
        let stays_outside = was_outside.and(&passes.not()).and(&self.scope.first.not());
        let passed_at = self.named("passed_at", Expr::select(&stays_outside, &passed_at, &now));
        self.update(passed_cell, &stepping, passed_at.clone());
        self.update(outside_cell, &stepping, margin.compare(Comparison::Less, &Expr::float(0.0)));
        if let Some(Claim { scope, since, .. }) =
            self.claim.as_ref().filter(|claim| claim.scope.loops == self.scope.loops)
        {
            let earlier = Expr::select(
                &self.scope.clock.and(&crosses).and(&inside.not()),
                &passed_at.binary(Op::Min, since),
                since,
            );
            let (outer, clock) = (self.scope.clone(), scope.clock.clone());
            self.scope.clock = clock;
            let since = self.named("since", earlier);
            self.scope = outer;
            self.claim.iter_mut().for_each(|claim| claim.since = since.clone());
        }
        inside
    }
}
