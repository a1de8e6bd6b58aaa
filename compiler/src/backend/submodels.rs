//! Cuts the links between a submodel and the model around it.
//!
//! A submodel is inlined like any other code, and so reads its parent's variables. Each such read becomes one of an input
//! of its own, which the parent feeds:
//!
//! ```text
//! inside: ok = h >= 0        becomes        inside: ok = $h >= 0        parent: feeds $h with h
//! ```

use super::flat::{
    Cell, CellId, CellKind, Clocked, Expr, Feed, Flag, Loops, Op, Owner, Purpose, System, Term, Var, VarId,
};
use super::layout::is_root;
use rustc_hash::FxHashMap;

pub fn separate(system: &mut System) {
    // A submodel comes after its parent, which may have to be fed in turn.
    for owner in (1..system.submodels.len()).rev() {
        let mut cut =
            Cut { system, owner, inputs: FxHashMap::default(), waiting: Vec::new(), seen: Default::default() };
        cut.run();
    }
}

struct Cut<'a> {
    system: &'a mut System,
    owner: Owner,
    /// By the variable or the cell that each stands for.
    inputs: FxHashMap<Result<VarId, CellId>, CellId>,
    waiting: Vec<Result<VarId, CellId>>,
    seen: rustc_hash::FxHashSet<Result<VarId, CellId>>,
}

impl Cut<'_> {
    fn run(&mut self) {
        let owner = self.owner;
        for at in std::mem::take(&mut self.system.submodels[owner].actions) {
            self.system.actions[at].what = self.clocked(&self.system.actions[at].what.clone());
            self.system.submodels[owner].actions.push(at);
        }
        for child in self.system.submodels[owner].children.clone() {
            for at in 0..self.system.submodels[child].feeds.len() {
                let value = self.expr(&self.system.submodels[child].feeds[at].value.clone());
                self.system.submodels[child].feeds[at].value = value;
            }
        }
        let roots = self.system.submodels[owner].cells.iter().filter(|cell| is_root(self.system.cells[cell.0].kind));
        self.waiting.extend(roots.map(|cell| Err(*cell)).filter(|cell| self.seen.insert(*cell)));
        while let Some(next) = self.waiting.pop() {
            match next {
                Ok(var) => {
                    self.system.vars[var.0].definition = self.clocked(&self.system.vars[var.0].definition.clone())
                }
                Err(cell) => self.system.cells[cell.0].update = self.clocked(&self.system.cells[cell.0].update.clone()),
            }
        }
    }

    fn clocked(&mut self, clocked: &Clocked) -> Clocked {
        Clocked { clock: self.expr(&clocked.clock), value: self.expr(&clocked.value) }
    }

    fn expr(&mut self, expr: &Expr) -> Expr {
        let operands: Vec<Expr> = expr.term.operands().iter().map(|operand| self.expr(operand)).collect();
        let (source, owner) = match expr.term {
            Term::Var(var, _) => (Ok(var), self.system.vars[var.0].owner),
            Term::Cell(_, cell, _) => (Err(cell), self.system.cells[cell.0].owner),
            _ => return expr.with_operands(operands),
        };
        if owner == self.owner {
            self.waiting.extend(self.seen.insert(source).then_some(source));
            return expr.with_operands(operands);
        }
        let (name, loops, value) = match source {
            Ok(id) => {
                let var = &self.system.vars[id.0];
                if var.definition.value.as_const().is_some() {
                    return var.definition.value.clone();
                }
                (&var.name, &var.loops, Expr::select(&var.definition.clock, &var.read(id), &Expr::zero(expr.ty)))
            }
            Err(id) => {
                (&self.system.cells[id.0].name, &self.system.cells[id.0].loops, self.system.cells[id.0].read(id))
            }
        };
        let input = match self.inputs.get(&source) {
            Some(input) => *input,
            None => self.input(name.clone(), loops.clone(), value),
        };
        self.inputs.insert(source, input);
        Expr::new(Term::Cell(super::flat::Access::Value, input, operands), expr.ty)
    }

    /// A new input, which the parent feeds with `value`.
    fn input(&mut self, name: std::rc::Rc<str>, loops: Loops, value: Expr) -> CellId {
        let (system, owner) = (&mut *self.system, self.owner);
        let (parent, purpose) = (system.submodels[owner].parent, system.submodels[owner].purpose);
        let never = Clocked { clock: Expr::bool(false), value: Expr::zero(value.ty) };
        let cell = Cell { name, owner, kind: CellKind::Fed, ty: value.ty, loops: loops.clone(), update: never };
        let input = system.add_cell(cell.clone());
        match purpose {
            // The parent's step keeps what it has computed, for the assertion's step that follows it.
            Purpose::Model | Purpose::Assertion(_) => {
                let update = Clocked { clock: Expr::flag(Flag::Stepping), value: value.clone() };
                let kept = system.add_cell(Cell { owner: parent, kind: CellKind::Kept, update, ..cell });
                system.submodels[owner].feeds.push(Feed { input, value, kept });
            }
            Purpose::Solver(staged) => {
                let (mut var, put) = (system.vars[staged.0].clone(), VarId(system.vars.len()));
                let earlier = VarId(put.0 + 1);
                let operands = [value].into_iter().chain(Expr::indices(&loops)).collect();
                let definition =
                    Clocked { clock: var.definition.clock.clone(), value: Expr::op(Op::Put(input), operands) };
                system.vars.extend([Var { loops: loops.clone(), definition, ..var.clone() }, var.clone()]);
                // To wait for an element that is not known is to wait for all.
                let anywhere = loops.iter().map(|_| Expr::op(Op::Opaque, vec![Expr::int(0)])).collect();
                var.definition.value = var.read(earlier).plus(&Expr::new(Term::Var(put, anywhere), var.ty()));
                system.vars[staged.0] = var;
            }
        }
        input
    }
}
