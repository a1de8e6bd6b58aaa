//! Cuts from the flat system the equations that some actions need in one phase.
//!
//! With the flags known, much folds away: while time flows, `x = if crossed then 0.0 else $x` is `$x`, and whatever
//! read `x` reads the cell. A variable that is only another name for something is replaced by it.

use super::flat::{Access, Action, Clocked, Deed, Expr, Op, Phase, Routine, Term, Var, VarId};
use crate::stack::deeper;
use rustc_hash::FxHashMap;

/// An action that turns out to do nothing is dropped.
pub fn slice(vars: &[Var], phase: Phase, actions: impl IntoIterator<Item = Action>) -> Routine {
    let mut slicer = Slicer::new(vars, phase);
    let actions = actions.into_iter().filter_map(|action| slicer.action(action)).collect();
    Routine { vars: slicer.kept, actions }
}

pub struct Slicer<'a> {
    vars: &'a [Var],
    phase: Phase,
    /// What stands for each variable met so far, in the iteration that defines it.
    replacements: FxHashMap<VarId, Expr>,
    kept: Vec<Var>,
}

impl<'a> Slicer<'a> {
    pub fn new(vars: &'a [Var], phase: Phase) -> Self {
        Self { vars, phase, replacements: FxHashMap::default(), kept: Vec::new() }
    }

    fn action(&mut self, action: Action) -> Option<Action> {
        let what = self.clocked(&action.what);
        let idle = match (action.deed, &what.value.term) {
            (Deed::Store(access, target), Term::Cell(read, cell, _)) => {
                (access, target) == (*read, *cell) && is_own_element(&what.value, &action.loops)
            }
            (Deed::Evaluate, Term::Const(_) | Term::Index(_) | Term::Cell(Access::Value, ..)) => true,
            _ => false,
        };
        (!idle && !what.clock.is(false)).then_some(Action { what, ..action })
    }

    fn clocked(&mut self, original: &Clocked) -> Clocked {
        let clock = self.expr(&original.clock);
        let value = if clock.is(false) { Expr::zero(original.value.ty) } else { self.expr(&original.value) };
        Clocked { clock, value }
    }

    pub fn expr(&mut self, expr: &Expr) -> Expr {
        match &expr.term {
            Term::Flag(flag) => self.phase.flag(*flag).map_or_else(|| expr.clone(), Expr::bool),
            Term::Var(var, indices) => {
                let indices: Vec<Expr> = indices.iter().map(|index| self.expr(index)).collect();
                self.replacement(*var).at(&self.vars[var.0].loops, &indices)
            }
            // What the first operand rules out is not followed: in this phase it may be a cycle.
            Term::Op(op @ (Op::If | Op::And | Op::Or), operands) => {
                let first = self.expr(&operands[0]);
                match op {
                    Op::If if first.is(true) => self.expr(&operands[1]),
                    Op::If if first.is(false) => self.expr(&operands[2]),
                    Op::And if first.is(false) => first,
                    Op::Or if first.is(true) => first,
                    _ => expr
                        .with_operands([first].into_iter().chain(operands[1..].iter().map(|e| self.expr(e))).collect()),
                }
            }
            term => expr.with_operands(term.operands().iter().map(|operand| self.expr(operand)).collect()),
        }
    }

    fn replacement(&mut self, original: VarId) -> Expr {
        if let Some(replacement) = self.replacements.get(&original) {
            return replacement.clone();
        }
        let (var, id) = (&self.vars[original.0], VarId(self.kept.len()));
        self.kept.push(var.clone());
        self.replacements.insert(original, var.read(id));
        let definition = deeper(|| self.clocked(&var.definition));
        if definition.value.is_trivial() {
            // A generated variable takes the name that the user gave to its value.
            if let Term::Var(source, _) = definition.value.term
                && let source = &mut self.kept[source.0]
                && var.named
                && !source.named
            {
                (source.name, source.span, source.named) = (var.name.clone(), var.span, true);
            }
            self.replacements.insert(original, definition.value.clone());
        }
        self.kept[id.0].definition = definition;
        self.replacements[&original].clone()
    }
}

/// Whether `read` takes, in each iteration of `loops`, the element of that iteration.
pub fn is_own_element(read: &Expr, loops: &[super::flat::Loop]) -> bool {
    let indices = read.term.operands();
    indices.len() == loops.len() && indices.iter().zip(loops).all(|(index, of)| index.is_index(*of))
}
