//! Adds variables, cells, checks and actions to the flat system, in the present scope.

use super::value::{Storage, Tree, Value};
use super::{Fallible, Inliner, Scope, Time};
use crate::backend::flat::{
    Action, Cell, CellId, CellKind, Clocked, Deed, Expr, Loop, Op, Owner, Purpose, Scalar, Site, SiteId, Submodel, Var,
    VarId, element_count,
};
use crate::diagnostic::{Class, Diagnostic};
use crate::stack::deeper;
use std::rc::Rc;

/// A larger expression is given a variable, so that no later pass meets a deep tree.
const LARGEST_EXPRESSION: u32 = 48;

impl Inliner<'_> {
    pub(super) fn var(&mut self, name: &str, definition: Clocked) -> VarId {
        let (loops, span) = (self.scope.loops.clone(), self.span);
        self.system.vars.push(Var {
            name: name.into(),
            span,
            owner: self.scope.owner,
            loops,
            definition,
            carried: None,
            named: false,
        });
        VarId(self.system.vars.len() - 1)
    }

    pub(super) fn read_var(&self, id: VarId) -> Expr {
        self.system.vars[id.0].read(id)
    }

    fn named_on(&mut self, name: &str, clock: Expr, value: Expr) -> Expr {
        if value.is_trivial() {
            return value;
        }
        let id = self.var(name, Clocked { clock, value });
        self.read_var(id)
    }

    /// `value` in a form that may be used many times.
    pub(super) fn named(&mut self, name: &str, value: Expr) -> Expr {
        self.named_on(name, self.scope.clock.clone(), value)
    }

    /// Likewise, and it can be read even where the scope does not run.
    pub(super) fn named_always(&mut self, name: &str, value: Expr) -> Expr {
        self.named_on(name, Expr::bool(true), value)
    }

    pub(super) fn bounded(&mut self, value: Expr) -> Expr {
        if value.size > LARGEST_EXPRESSION { self.named("part", value) } else { value }
    }

    pub(super) fn shared(&mut self, name: &str, value: &Value) -> Fallible<Value> {
        self.spend()?;
        Ok(match value {
            Value::Scalar(expr) => self.named(name, expr.clone()).into(),
            Value::Tuple(parts) => {
                Value::Tuple(parts.iter().map(|part| deeper(|| self.shared(name, part))).collect::<Fallible<_>>()?)
            }
            Value::Array(..) => self.computed(name, value)?.read(&self.iteration()),
            Value::List(_) | Value::Function(_) | Value::Unfit(_) => value.clone(),
        })
    }

    pub(super) fn iteration(&self) -> Vec<Expr> {
        Expr::indices(&self.scope.loops)
    }

    /// A new loop, and the scope inside it.
    pub(super) fn repeat(&mut self, count: usize) -> Fallible<(Loop, Scope)> {
        self.check_elements(element_count(&self.scope.loops).saturating_mul(count))?;
        let of = Loop { id: self.loop_count, count: count as u32 };
        self.loop_count += 1;
        Ok((of, Scope { loops: self.scope.loops.iter().copied().chain([of]).collect(), ..self.scope.clone() }))
    }

    fn tree<T: Storage>(&mut self, value: &Value, leaf: &mut impl FnMut(&mut Self, &Expr) -> T) -> Fallible<Tree<T>> {
        self.spend()?;
        Ok(match value {
            Value::Scalar(expr) => Tree::Leaf(leaf(self, expr), expr.ty),
            Value::Tuple(parts) => {
                Tree::Tuple(parts.iter().map(|part| deeper(|| self.tree(part, leaf))).collect::<Fallible<_>>()?)
            }
            Value::Array(0, _) => Tree::Empty(value.zeroed()),
            Value::Array(length, element) => {
                let (of, scope) = self.repeat(*length)?;
                Tree::Array(of, Rc::new(self.within(scope, |this| this.tree(&element(&Expr::index(of)), leaf))?))
            }
            _ => return Err(self.unfit(value.unfitness())),
        })
    }

    pub(super) fn unfit(&self, what: &str) -> Box<Diagnostic> {
        Diagnostic::error(Class::Export, self.span, format!("the running model would have to hold {what} here"))
            .help("a model has a fixed size: lists, functions and recursive types must be constant, and are resolved at export")
            .into()
    }

    /// A variable for each scalar of `value`. `redefine` can give them other equations.
    pub(super) fn computed(&mut self, name: &str, value: &Value) -> Fallible<Tree<VarId>> {
        self.tree(value, &mut |this, expr| {
            this.var(name, Clocked { clock: this.scope.clock.clone(), value: expr.clone() })
        })
    }

    /// Variables like `template`, whose equations are yet to come. Until then each is defined as itself, so it is unknown.
    pub(super) fn awaited(&mut self, name: &str, template: &Value) -> Fallible<Tree<VarId>> {
        self.tree(template, &mut |this, expr| {
            let id = this.var(name, Clocked { clock: this.scope.clock.clone(), value: expr.clone() });
            this.system.vars[id.0].definition.value = this.read_var(id);
            id
        })
    }

    pub(super) fn redefine(&mut self, tree: &Tree<VarId>, value: &Value) -> Fallible<()> {
        let vars = &mut self.system.vars;
        tree.pair(value, &mut |id, expr| vars[id.0].definition.value = expr.clone()).map_err(|what| self.unfit(what))
    }

    /// A cell that nothing updates yet.
    pub(super) fn cell(&mut self, name: &str, kind: CellKind, ty: Scalar) -> CellId {
        let update = Clocked { clock: Expr::bool(false), value: Expr::zero(ty) };
        self.system.add_cell(Cell {
            name: name.into(),
            owner: self.scope.owner,
            kind,
            ty,
            loops: self.scope.loops.clone(),
            update,
        })
    }

    /// A cell, and the expression that reads it.
    pub(super) fn register(&mut self, name: &str, ty: Scalar) -> (CellId, Expr) {
        let id = self.cell(name, CellKind::Register, ty);
        (id, self.read_cell(id))
    }

    pub(super) fn read_cell(&self, id: CellId) -> Expr {
        self.system.cells[id.0].read(id)
    }

    pub(super) fn update(&mut self, cell: CellId, clock: &Expr, value: Expr) {
        self.system.cells[cell.0].update = Clocked { clock: clock.clone(), value };
    }

    pub(super) fn cells(&mut self, name: &str, kind: CellKind, template: &Value) -> Fallible<Tree<CellId>> {
        self.tree(template, &mut |this, expr| this.cell(name, kind, expr.ty))
    }

    pub(super) fn update_all(&mut self, cells: &Tree<CellId>, clock: &Expr, value: &Value) -> Fallible<()> {
        cells.pair(value, &mut |cell, expr| self.update(cell, clock, expr.clone())).map_err(|what| self.unfit(what))
    }

    /// What `value` was when the scope last ran.
    pub(super) fn delayed(&mut self, name: &str, kind: CellKind, value: &Value) -> Fallible<Value> {
        let cells = self.cells(name, kind, value)?;
        self.update_all(&cells, &self.scope.clock.clone(), value)?;
        Ok(cells.read(&self.iteration()))
    }

    /// A new child of the present submodel.
    pub(super) fn submodel(&mut self, purpose: Purpose) -> Owner {
        let (owner, parent) = (self.system.submodels.len(), self.scope.owner);
        self.system.submodels[parent].children.push(owner);
        self.system.submodels.push(Submodel { purpose, parent, ..Submodel::default() });
        self.effects.push(Expr::int(0));
        owner
    }

    /// The float that the runtime writes into the first word of a submodel's memory. Call this before any other cell.
    pub(super) fn runtime_word(&mut self, name: &str) -> Expr {
        let cell = self.cell(name, CellKind::Fed, Scalar::Float);
        self.system.cells[cell.0].loops = [].into();
        self.read_cell(cell)
    }

    pub(super) fn site(&mut self, text: impl Into<String>) -> SiteId {
        *self.site_numbers.entry(Site { span: self.span, text: text.into() }).or_insert_with_key(|site| {
            self.system.sites.push(site.clone());
            SiteId(self.system.sites.len() - 1)
        })
    }

    pub(super) fn act(&mut self, deed: Deed, clock: Expr, value: Expr) {
        self.system.submodels[self.scope.owner].actions.push(self.system.actions.len());
        self.system.actions.push(Action { deed, loops: self.scope.loops.clone(), what: Clocked { clock, value } });
    }

    /// `value`, but if `fails` the model stops with `text`, in which `{}` stands for the value.
    pub(super) fn ensure(&mut self, value: &Expr, fails: &Expr, text: &str) -> Expr {
        let fails = self.scope.chosen.and(fails);
        if fails.is(false) {
            return value.clone();
        }
        let site = self.site(text);
        let checked = self.named("checked", value.binary(Op::Ensure(site), &fails));
        // A step fails at once, whether or not anything reads the result.
        if self.scope.time != Time::Static {
            self.act(Deed::Evaluate, self.scope.clock.clone(), checked.clone());
        }
        checked
    }

    /// The value of the first alternative whose condition holds.
    pub(super) fn first_of(&mut self, alternatives: &[(Expr, Value)], otherwise: Value) -> Fallible<Value> {
        alternatives.chunks(8).rev().try_fold(otherwise, |rest, chunk| {
            let rest = self.shared("rest", &rest)?;
            Ok(chunk.iter().rev().fold(rest, |rest, (condition, value)| Value::select(condition, value, &rest)))
        })
    }

    pub(super) fn first_scalar_of(&mut self, alternatives: &[(Expr, Expr)], otherwise: Expr) -> Expr {
        alternatives.iter().rev().fold(otherwise, |rest, (condition, value)| {
            let rest = self.bounded(rest);
            Expr::select(condition, value, &rest)
        })
    }
}
