//! Global constants, which become the parameters of the model, and values that must be known at export.
//!
//! While inlining goes on, a constant is a variable defined by its expression. Only at the end is it known whether some
//! size has read it. If so it stays constant; if not, it reads a cell that the importer can set.

use super::ports::{Leaf, Name};
use super::shape::Shape;
use super::value::{Closure, Value};
use super::{Fallible, Frame, Inliner, Scope, Time};
use crate::backend::flat::{CellKind, Clocked, Const, Expr, Flag, Term, VarId};
use crate::backend::interpret::{Interpreter, Known, World};
use crate::backend::limits;
use crate::backend::sets::Sets;
use crate::diagnostic::{Class, Diagnostic};
use crate::model::Role;
use crate::typed::{GlobalBody, GlobalId, Type};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Globals {
    values: FxHashMap<GlobalId, Value>,
    /// A constant comes after those that it reads.
    constants: Vec<Constant>,
    owners: FxHashMap<VarId, usize>,
    /// How many times the name of a constant has been met.
    mentions: usize,
}

struct Constant {
    name: Name,
    leaves: Vec<Leaf>,
    reads: Vec<usize>,
    derived: bool,
    fixed: bool,
}

impl Inliner<'_> {
    pub(super) fn global(&mut self, id: GlobalId, types: &[Type]) -> Fallible<Value> {
        let global = &self.program.globals[id.0 as usize];
        let types = self.resolve_all(types, &self.frame.types.clone(), &mut Vec::new())?;
        let GlobalBody::Constant { is_static, value } = &global.body else {
            let closure = Closure { global: id, types, arguments: Vec::new() };
            let is_function = matches!(global.ty, Type::Function(_));
            return if is_function { Ok(Value::Function(closure.into())) } else { self.call(global, closure) };
        };
        let shown = !self.is_built_in(global.module) && global.name != "_" && !matches!(global.ty, Type::Function(_));
        let value = match self.globals.values.get(&id) {
            Some(value) if types.is_empty() => value.clone(),
            _ => self.in_frame(Frame::new(global, types), self.static_scope(), |this| {
                let mentions = this.globals.mentions;
                let value = this.shared_expr(&global.name, value)?;
                if !shown || global.type_parameters > 0 {
                    return Ok(value);
                }
                let module = (global.module != this.program.root).then(|| this.module_name(global.module));
                let (name, shape) = (this.name_at_top(module, &global.name, global.span), this.shape(&global.ty)?);
                this.constant(name, &shape, &value, *is_static, this.globals.mentions > mentions)
            })?,
        };
        self.witness(|| global.name.clone(), &value);
        self.globals.mentions += usize::from(shown);
        self.globals.values.insert(id, value.clone());
        Ok(value)
    }

    pub(super) fn static_scope(&self) -> Scope {
        let yes = Expr::bool(true);
        Scope {
            clock: yes.clone(),
            first: yes.clone(),
            chosen: yes,
            loops: [].into(),
            time: Time::Static,
            flows: false,
            instance: 0,
            owner: 0,
            hidden: false,
        }
    }

    /// Makes a future parameter of `value`, if FMI has a type for it. Call it in the static scope.
    pub(super) fn constant(
        &mut self,
        name: Name,
        shape: &Shape,
        value: &Value,
        fixed: bool,
        mentions_others: bool,
    ) -> Fallible<Value> {
        if shape.any(&mut |part| matches!(part, Shape::Unfit(_) | Shape::Zero | Shape::Signal(_) | Shape::Variant(..)))
        {
            return Ok(value.clone());
        }
        let tree = self.computed(name.text(), value)?;
        let leaves = self.leaves(shape, &tree);
        let reads = self.constants_read(leaves.iter().map(|leaf| leaf.var));
        // An array nearly always mentions its size, which does not make it derived.
        let has_array = shape.any(&mut |part| matches!(part, Shape::Array(..)));
        let derived = !reads.is_empty() || mentions_others && !has_array;
        let mut value = tree.read(&[]);
        if let (true, Value::Scalar(scalar)) = (fixed, &value) {
            value = Expr::constant(self.fixed(scalar, "a static value")?).into();
        }
        self.globals.owners.extend(leaves.iter().map(|leaf| (leaf.var, self.globals.constants.len())));
        self.globals.constants.push(Constant { name, leaves, reads, derived, fixed });
        Ok(value)
    }

    /// The constants that the equations of `vars` read, not counting what those read in turn.
    fn constants_read(&self, vars: impl Iterator<Item = VarId>) -> Vec<usize> {
        let (mut waiting, mut seen, mut reads): (Vec<VarId>, _, _) = (vars.collect(), FxHashSet::default(), Vec::new());
        while let Some(var) = waiting.pop() {
            self.system.vars[var.0].definition.walk(&mut |expr| match expr.term {
                Term::Var(read, _) if seen.insert(read) => match self.globals.owners.get(&read) {
                    Some(constant) => reads.push(*constant),
                    None => waiting.push(read),
                },
                _ => {}
            });
        }
        reads
    }

    /// The value of `expr` with default parameters, if it has one, and the constants that went into it.
    fn evaluate(&self, expr: &Expr) -> Fallible<Option<(Const, Vec<usize>)>> {
        let (world, mut sets) = (World::default(), Sets::default());
        let mut interpreter = Interpreter::new(&self.system, &world, &mut sets);
        let value = interpreter.value(expr);
        self.check_evaluation(&interpreter)?;
        let Known::Is(value) = value else { return Ok(None) };
        Ok(Some((value, interpreter.visited().filter_map(|var| self.globals.owners.get(&var).copied()).collect())))
    }

    fn check_evaluation(&self, interpreter: &Interpreter) -> Fallible<()> {
        if let Some((site, value)) = &interpreter.fault {
            let site = &self.system.sites[site.0];
            return Err(Diagnostic::error(
                Class::Static,
                site.span,
                site.text.replace("{}", &value.float().to_string()),
            )
            .into());
        }
        if interpreter.gave_up() {
            return Err(self.error(
                Class::Limit,
                format!("this static value takes more than {} steps to compute", limits::EVALUATION_STEPS),
            ));
        }
        Ok(())
    }

    /// The value of `expr`, for good: no constant that it reads will be a parameter.
    pub(super) fn fixed(&mut self, expr: &Expr, what: &str) -> Fallible<Const> {
        let Some((value, constants)) = self.evaluate(expr)? else {
            return Err(self.error(Class::Export, format!("{what} must be known at export, and this one is not")));
        };
        constants.into_iter().for_each(|constant| self.globals.constants[constant].fixed = true);
        Ok(value)
    }

    /// The value of `expr` under the default parameters, if it reads nothing else.
    pub(super) fn default_value(&self, expr: &Expr) -> Option<Const> {
        let mut waiting = vec![expr];
        // Only a short way is searched, or each index of a large model would search all of it.
        for _ in 0..64 {
            let Some(next) = waiting.pop() else { return Some(self.evaluate(expr).ok()??.0) };
            match &next.term {
                Term::Var(var, _) if self.globals.owners.contains_key(var) => {}
                Term::Var(var, _) => waiting.push(&self.system.vars[var.0].definition.value),
                Term::Const(_) | Term::Op(..) => {}
                Term::Index(_) | Term::Cell(..) | Term::Flag(_) => return None,
            }
            waiting.extend(next.term.operands());
        }
        None
    }

    /// Whether a fault that is certain in this scope is one of the program: a condition on constants may rule it out.
    pub(super) fn may_fail(&self) -> bool {
        let ruled_out = |condition: &Expr| !matches!(self.evaluate(condition), Ok(None | Some((Const::Bool(true), _))));
        !ruled_out(&self.scope.chosen) && !ruled_out(&self.scope.clock)
    }

    /// Decides what each constant is, and gives it its cells and ports.
    pub(super) fn settle_constants(&mut self) -> Fallible<()> {
        let mut constants = std::mem::take(&mut self.globals.constants);
        for at in (0..constants.len()).rev() {
            if constants[at].fixed {
                constants[at].reads.clone().into_iter().for_each(|read| constants[read].fixed = true);
            }
        }
        let (world, mut sets) = (World::default(), Sets::default());
        let mut interpreter = Interpreter::new(&self.system, &world, &mut sets);
        let mut defaults = Vec::new();
        for constant in &constants {
            self.span = constant.name.span;
            let values =
                |leaf: &Leaf| interpreter.values(&self.system.vars[leaf.var.0].loops, &self.read_var(leaf.var));
            let known = |values: Vec<Known>| {
                values.iter().all(|value| matches!(value, Known::Is(_))).then(|| values[0].clone())
            };
            defaults.push(constant.leaves.iter().map(values).map(known).collect::<Option<Vec<Known>>>());
            self.check_evaluation(&interpreter)?;
        }
        for (constant, defaults) in constants.into_iter().zip(defaults) {
            let role = match defaults {
                Some(_) if constant.fixed => Role::Constant,
                Some(_) if !constant.derived => Role::Parameter { tunable: false },
                _ => Role::Calculated { tunable: false },
            };
            for (at, leaf) in constant.leaves.into_iter().enumerate() {
                let default = defaults.as_ref().map(|defaults| &defaults[at]);
                self.settle_leaf(&constant.name, leaf, role, default)?;
            }
        }
        Ok(())
    }

    fn settle_leaf(&mut self, name: &Name, leaf: Leaf, role: Role, default: Option<&Known>) -> Fallible<()> {
        let var = self.system.vars[leaf.var.0].clone();
        let calculated = matches!(role, Role::Calculated { .. });
        let definition = match default {
            Some(Known::Is(value)) if !calculated && var.loops.is_empty() => Expr::constant(value.clone()),
            _ => var.definition.value.clone(),
        };
        let kind = if calculated { CellKind::Calculated } else { CellKind::Given };
        let cell = self.within(Scope { loops: var.loops.clone(), ..self.static_scope() }, |this| {
            Ok(this.cell(&var.name, kind, var.ty()))
        })?;
        let value = match role {
            Role::Parameter { .. } => self.read_cell(cell),
            Role::Constant if var.loops.is_empty() => definition.clone(),
            _ => Expr::select(&Expr::flag(Flag::Configuring), &definition, &self.read_cell(cell)),
        };
        let update = if calculated { self.read_var(leaf.var) } else { definition };
        self.system.cells[cell.0].update = Clocked::always(update);
        self.system.vars[leaf.var.0].definition.value = value;
        self.show(name, &leaf, role, cell);
        Ok(())
    }
}
