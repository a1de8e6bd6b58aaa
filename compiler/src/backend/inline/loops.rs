//! `forall`, which stays a loop: its body is inlined once, in a scope with one more index.

use super::value::{Tree, Value};
use super::variables::Variable;
use super::{Binding, Fallible, Inliner, order};
use crate::backend::flat::{Expr, Loop, VarId};
use crate::diagnostic::Class;
use crate::typed::{Forall, LocalId};

/// A value that each iteration hands to the next.
struct Carry {
    of: Loop,
    results: Tree<VarId>,
    /// What this iteration receives.
    previous: Value,
}

impl Inliner<'_> {
    /// Call this and `pass_on` inside the loop `of`.
    fn carry(&mut self, name: &str, of: Loop, start: &Value) -> Fallible<Carry> {
        let first = self.system.vars.len();
        let results = self.awaited(name, start)?;
        let level = self.scope.loops.len() - 1;
        self.system.vars[first..].iter_mut().for_each(|var| var.carried = Some(level));
        let earlier = self.in_iteration(&results, Expr::index(of).minus(&Expr::int(1)));
        let previous = self.shared(name, &Value::select(&Expr::index(of).equals(&Expr::int(0)), start, &earlier))?;
        Ok(Carry { of, results, previous })
    }

    /// Gives what the last iteration leaves.
    fn pass_on(&mut self, carry: &Carry, result: &Value) -> Fallible<Value> {
        self.redefine(&carry.results, result)?;
        Ok(self.in_iteration(&carry.results, Expr::int(i64::from(carry.of.count) - 1)))
    }

    fn in_iteration(&self, tree: &Tree<VarId>, index: Expr) -> Value {
        let mut iteration = self.iteration();
        iteration.pop();
        iteration.push(index);
        tree.read(&iteration)
    }

    /// Applies `step` to each index in turn, and to what the previous turn gave.
    pub(super) fn fold(
        &mut self,
        count: usize,
        start: &Value,
        step: impl FnOnce(&mut Self, &Expr, &Value) -> Fallible<Value>,
    ) -> Fallible<Value> {
        if count == 0 {
            return Ok(start.clone());
        }
        let (start, (of, scope)) = (self.shared("start", start)?, self.repeat(count)?);
        self.within(scope, |this| {
            let carry = this.carry("folded", of, &start)?;
            let result = step(this, &Expr::index(of), &carry.previous)?;
            this.pass_on(&carry, &result)
        })
    }

    pub(super) fn forall(&mut self, forall: &Forall) -> Fallible<()> {
        let count = self.length(&forall.count)?;
        let mut evaluate = |pairs: &[(LocalId, crate::typed::Expr)]| -> Fallible<Vec<(LocalId, Value)>> {
            pairs.iter().map(|(local, expr)| Ok((*local, self.shared_expr(self.name_of(*local), expr)?))).collect()
        };
        let (firsts, inputs, starts) =
            (evaluate(&forall.indices)?, evaluate(&forall.inputs)?, evaluate(&forall.accumulators)?);
        if let Some((local, array)) = inputs.iter().find(|(_, array)| array.length() != count) {
            self.span = self.frame.local(*local).span;
            return Err(self.error(
                Class::Static,
                format!("this array has {} elements, but the loop runs {count} times", array.length()),
            ));
        }
        let mut results = starts.clone();
        if count == 0 {
            for (_, array) in &forall.outputs {
                results.push((*array, self.shape(&self.frame.local(*array).ty)?.zero()));
            }
        } else {
            let (outer, (of, scope)) = (self.iteration(), self.repeat(count)?);
            let outputs = self.within(scope, |this| {
                for (local, first) in &firsts {
                    this.bind(*local, this.as_scalar(first)?.plus(&Expr::index(of)).into());
                }
                inputs.iter().for_each(|(local, array)| this.bind(*local, array.element(&Expr::index(of))));
                this.with_sums_and_effects(forall, of, |this| this.iterate(forall, of, &mut results))
            })?;
            let arrays = outputs.into_iter().map(|tree| Tree::Array(of, tree.into()).read(&outer));
            results.extend(forall.outputs.iter().map(|(_, array)| *array).zip(arrays));
        }
        results.iter().try_for_each(|(local, value)| self.define(*local, value))
    }

    /// Inlines the body. Turns the start of each accumulator into its final value, and gives the outputs.
    fn iterate(
        &mut self,
        forall: &Forall,
        of: Loop,
        accumulators: &mut [(LocalId, Value)],
    ) -> Fallible<Vec<Tree<VarId>>> {
        let mut hidden = Vec::new();
        for (local, start) in accumulators.iter() {
            let carry = self.carry(self.name_of(*local), of, start)?;
            let inner = Binding::Variable(Variable::new(&self.scope, Some(carry.previous.clone())));
            hidden.push((carry, self.frame.bindings.insert(*local, inner).unwrap_or_default()));
        }
        for (element, array) in &forall.outputs {
            self.frame.bindings.insert(*element, Binding::Variable(Variable::new(&self.scope, None)));
            self.frame.gathered_in.insert(*element, *array);
        }
        self.run(&forall.body)?;
        for ((local, value), (carry, outer)) in accumulators.iter_mut().zip(hidden) {
            let result = self.close(*local)?;
            *value = self.pass_on(&carry, &result)?;
            self.frame.bindings.insert(*local, outer);
        }
        let output = |&(element, _): &(LocalId, LocalId)| {
            self.close(element).and_then(|value| self.computed(self.name_of(element), &value))
        };
        forall.outputs.iter().map(output).collect()
    }

    /// Carries the running `+=` totals and the order of side effects from one iteration to the next. Both exist even
    /// while this loop does not run, so their variables are on no clock of its.
    fn with_sums_and_effects<T>(
        &mut self,
        forall: &Forall,
        of: Loop,
        body: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        let carry_on = |this: &mut Self, clock: Expr, name: &str, start: &Value| {
            this.within(super::Scope { clock, ..this.scope.clone() }, |this| this.carry(name, of, start))
        };
        let mut sums = Vec::new();
        for local in order::defined(&forall.body.equations) {
            if let Some(Binding::Variable(variable)) = self.frame.bindings.get(&local)
                && let (Some(_), Some(total)) = (&variable.combine, variable.default.clone())
            {
                let carry = carry_on(self, variable.clock().clone(), self.name_of(local), &total)?;
                self.variable(local)?.default = Some(carry.previous.clone());
                sums.push((local, carry));
            }
        }
        let owner = self.scope.owner;
        let before = self.effects[owner].clone();
        let effects = carry_on(self, Expr::bool(true), "effects", &before.clone().into())?;
        let received = self.as_scalar(&effects.previous)?;
        self.effects[owner] = received.clone();
        let result = body(self)?;
        let after = self.pass_on(&effects, &self.effects[owner].clone().into())?;
        self.effects[owner] = if self.effects[owner].same(&received) { before } else { self.as_scalar(&after)? };
        for (local, carry) in sums {
            let total = self.variable(local)?.default.take().unwrap_or_else(|| carry.previous.clone());
            self.variable(local)?.default = Some(self.pass_on(&carry, &total)?);
        }
        Ok(result)
    }
}
