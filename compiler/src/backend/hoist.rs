//! Moves costly computations on parameters out of the derivatives and the guards.
//!
//! ```text
//! der_v = -sqrt($g / $l) * x        becomes        der_v = $hoisted * x        $hoisted := -sqrt($g / $l)
//! ```
//!
//! The C compiler cannot do this, since a parameter is not a constant to it. The operations and their order stay the
//! same, and so does every bit of the result.

use super::flat::{Cell, CellId, CellKind, Clocked, Expr, Flag, Loops, Op, Scalar, System, Term, VarId};
use super::inline::Inlined;
use super::slice::is_own_element;
use crate::model::Role;
use crate::stack::deeper;
use rustc_hash::{FxHashMap, FxHashSet};

/// How an expression or a variable changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rate {
    /// With the parameters alone, and it is quick to compute.
    Cheap,
    /// With the parameters alone, through a division or a call.
    Costly,
    Running,
}

struct Hoisting<'a> {
    system: &'a mut System,
    parameters: FxHashSet<CellId>,
    rates: FxHashMap<VarId, Rate>,
}

pub fn hoist(model: &mut Inlined) {
    let parameters =
        model.ports.iter().filter(|port| matches!(port.role, Role::Parameter { .. })).map(|port| port.cell).collect();
    let mut pass = Hoisting { system: &mut model.system, parameters, rates: FxHashMap::default() };
    for cell in pass.system.submodels[0].cells.clone() {
        let Cell { kind, loops, update, .. } = pass.system.cells[cell.0].clone();
        if matches!(kind, CellKind::Derivative | CellKind::Guard) {
            let rewritten = pass.expr(&update.value, &loops);
            pass.system.cells[cell.0].update.value = pass.stored(rewritten, &loops);
        }
    }
}

impl Hoisting<'_> {
    /// Rewrites the running variables that `expr` reads, and the costly operands of its running operations.
    fn expr(&mut self, expr: &Expr, loops: &Loops) -> (Expr, Rate) {
        let rate = match &expr.term {
            Term::Const(_) | Term::Index(_) => Rate::Cheap,
            // Another element might be valid only under the `if` around this read.
            Term::Var(var, _) if is_own_element(expr, &self.system.vars[var.0].loops) => self.var(*var),
            Term::Var(var, _) => self.var(*var).max(Rate::Running),
            Term::Cell(_, cell, indices) if indices.is_empty() && self.parameters.contains(cell) => Rate::Cheap,
            Term::Cell(..) | Term::Flag(_) => Rate::Running,
            Term::Op(Op::If, operands) if matches!(operands[0].term, Term::Flag(Flag::Configuring)) => Rate::Cheap,
            Term::Op(op, operands) => {
                let operands: Vec<(Expr, Rate)> = operands.iter().map(|operand| self.expr(operand, loops)).collect();
                let own = match op {
                    _ if !op.is_pure() || matches!(op, Op::Table(_)) => Rate::Running,
                    Op::Divide | Op::Call(_) if expr.ty == Scalar::Float => Rate::Costly,
                    _ => Rate::Cheap,
                };
                let rate = operands.iter().fold(own, |rate, operand| rate.max(operand.1));
                if rate == Rate::Running {
                    let operands = operands.into_iter().map(|operand| self.stored(operand, loops)).collect();
                    return (expr.with_operands(operands), rate);
                }
                rate
            }
        };
        (expr.clone(), rate)
    }

    fn var(&mut self, id: VarId) -> Rate {
        if let Some(rate) = self.rates.get(&id) {
            return *rate;
        }
        self.rates.insert(id, Rate::Running);
        let (loops, value) = (self.system.vars[id.0].loops.clone(), self.system.vars[id.0].definition.value.clone());
        let (value, rate) = deeper(|| self.expr(&value, &loops));
        let definition = &mut self.system.vars[id.0].definition;
        definition.value = value;
        if rate != Rate::Running {
            // It cannot fail, so it may be computed off its clock, as it must be with the parameters.
            definition.clock = Expr::flag(Flag::Configuring).or(&definition.clock);
        }
        self.rates.insert(id, rate);
        rate
    }

    fn stored(&mut self, (expr, rate): (Expr, Rate), loops: &Loops) -> Expr {
        if rate != Rate::Costly || expr.ty != Scalar::Float {
            return expr;
        }
        let mut varies = false;
        expr.walk(&mut |part| varies |= matches!(part.term, Term::Index(_)));
        let loops = if varies { loops.clone() } else { [].into() };
        let update = Clocked::always(expr.clone());
        let cell = self.system.add_cell(Cell {
            name: "hoisted".into(),
            owner: 0,
            kind: CellKind::Calculated,
            ty: expr.ty,
            loops,
            update,
        });
        Expr::select(&Expr::flag(Flag::Configuring), &expr, &self.system.cells[cell.0].read(cell))
    }
}
