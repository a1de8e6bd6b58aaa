//! The sources of events: `up`, `disc` and timers. Each is a Boolean that is false while time flows.

use super::{Fallible, Inliner};
use crate::backend::flat::{Access, CellId, CellKind, Comparison, Deed, Expr, Flag, Op, Scalar, Term};
use crate::diagnostic::Class;
use crate::typed;

impl Inliner<'_> {
    pub(super) fn event(&mut self, name: &str, present: Expr) -> Expr {
        let present = self.named(name, Expr::flag(Flag::Stepping).and(&present));
        let site = self.site("this event occurs again and again");
        self.act(Deed::Event(site), self.scope.clock.and(&present), Expr::int(0));
        present
    }

    pub(super) fn up(&mut self, guard: &typed::Expr) -> Fallible<Expr> {
        let value = self.scalar(guard)?;
        Ok(self.crossing(&value))
    }

    /// The event of `value` rising to zero.
    pub(super) fn crossing(&mut self, value: &Expr) -> Expr {
        let cell = self.cell("guard", CellKind::Guard, Scalar::Float);
        self.update(cell, &Expr::bool(true), Expr::select(&self.scope.clock, value, &Expr::float(1.0)));
        self.show_guard(cell);
        self.event("crossed", Expr::new(Term::Cell(Access::Crossed, cell, self.iteration()), Scalar::Bool))
    }

    pub(super) fn disc(&mut self, watched: &typed::Expr) -> Fallible<Expr> {
        let submodel = &mut self.system.submodels[self.scope.owner];
        (submodel.watches_jumps, submodel.notices_quiet_steps) = (true, true);
        let now = self.shared_expr("watched", watched)?;
        let before = self.delayed("before", CellKind::LeftLimit, &now)?;
        // A NaN that stays one has not changed.
        let unchanged = now.zip(&before, &|a, b| a.equals(b).or(&a.equals(a).or(&b.equals(b)).not()));
        let all = unchanged.zip(&unchanged, &|_, _| Expr::bool(true));
        let changed = self.compare(Comparison::Differs, &unchanged, &all)?;
        Ok(self.event("jumped", self.scope.first.not().and(&changed)))
    }

    /// Ticks at `origin + count * period`, which does not drift. Time spent suspended moves the origin.
    pub(super) fn timer(&mut self, phase: &Expr, period: &Expr) -> Fallible<Expr> {
        let phase =
            self.duration(phase, Comparison::AtLeast, "the phase of a timer must not be negative, but is {}")?;
        let period = self.duration(period, Comparison::Greater, "the period of a timer must be positive, but is {}")?;
        let (now, first, stepping) = (Expr::flag(Flag::Time), self.scope.first.clone(), Expr::flag(Flag::Stepping));
        let running = stepping.and(&self.scope.clock);
        let (origin_cell, origin) = self.register("origin", Scalar::Float);
        let (count_cell, count) = self.register("ticks", Scalar::Int);
        let (period_cell, old_period) = self.register("period", Scalar::Float);
        let old_period = if period.as_const().is_some() { period.clone() } else { old_period };

        let resumed = self.resumed(&origin);
        let origin = self.named("origin", Expr::select(&first, &now.plus(&phase), &resumed));
        let count = self.named("ticks", Expr::select(&first, &Expr::int(0), &count));
        let old_period = self.named("period", Expr::select(&first, &period, &old_period));
        let deadline = self.named("deadline", origin.plus(&count.unary(Op::ToFloat).times(&old_period)));
        let tick = self.event("tick", Expr::select(&first, &phase.equals(&Expr::float(0.0)), &deadline.unary(Op::Due)));

        // A period that was tuned counts from the next tick.
        let tuned = self.named("tuned", old_period.equals(&period).not().and(&tick));
        let origin = self.named("origin", Expr::select(&tuned, &deadline, &origin));
        let count = Expr::select(&tuned, &Expr::int(1), &Expr::select(&tick, &count.plus(&Expr::int(1)), &count));
        let (count, period) =
            (self.named("ticks", count), self.named("period", Expr::select(&tuned, &period, &old_period)));
        self.act(Deed::Deadline, running.clone(), origin.plus(&count.unary(Op::ToFloat).times(&period)));
        for (cell, value) in [(origin_cell, origin), (count_cell, count), (period_cell, period)] {
            self.update(cell, &running, value);
        }
        Ok(tick)
    }

    /// `origin`, later by the time that the scope has just spent suspended.
    fn resumed(&mut self, origin: &Expr) -> Expr {
        if self.scope.clock.is(true) {
            return origin.clone();
        }
        self.system.submodels[self.scope.owner].notices_quiet_steps = true;
        let (now, stepping) = (Expr::flag(Flag::Time), Expr::flag(Flag::Stepping));
        let (awake_cell, was_awake) = self.register("awake", Scalar::Bool);
        let (paused_cell, paused_at) = self.register("paused_at", Scalar::Float);
        self.update(awake_cell, &stepping, self.scope.clock.clone());
        self.update(paused_cell, &stepping.and(&was_awake), now.clone());
        Expr::select(&was_awake, origin, &origin.plus(&now.minus(&paused_at)))
    }

    /// Checks the default value now, and whatever the importer makes of it later.
    fn duration(&mut self, value: &Expr, valid: Comparison, text: &str) -> Fallible<Expr> {
        let invalid = |value: &Expr| value.compare(valid, &Expr::float(0.0)).not();
        match self.default_value(value) {
            Some(default) if invalid(&Expr::constant(default.clone())).is(true) && self.may_fail() => {
                Err(self.error(Class::Static, text.replace("{}", &format!("{:?}", default.float()))))
            }
            _ => Ok(self.ensure(value, &invalid(value), text)),
        }
    }

    /// The event of the very first step, and the register that remembers it.
    pub(super) fn first_step(&mut self) -> (CellId, Expr) {
        let (started, has_started) = self.register("started", Scalar::Bool);
        let first = self.event("first", has_started.not());
        self.update(started, &first, Expr::bool(true));
        (started, first)
    }
}
