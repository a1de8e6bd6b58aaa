//! The exported node: its inputs, its outputs, and the timer that samples it if it is discrete.

use super::ports::{Port, Watched, part};
use super::value::Value;
use super::{Fallible, Frame, Inliner, Scope, Time};
use crate::backend::annotations::Annotations;
use crate::backend::flat::{CellId, CellKind, Expr, Flag, Scalar, System};
use crate::diagnostic::{Class, Diagnostic};
use crate::model::{Enumeration, Role};
use crate::source::Span;
use crate::typed::{self, ExprKind, Global, GlobalBody, GlobalId, Kind, LocalId, Pattern, PatternKind, Program, Type};

/// When a node that is not a `hybrid` reacts.
#[derive(Clone, Copy)]
pub enum Timing {
    Period(f64),
    /// In each step.
    OnCall,
}

pub struct Inlined {
    pub system: System,
    pub ports: Vec<Port>,
    pub guards: Vec<Watched>,
    pub enumerations: Vec<Enumeration>,
    /// False until the first step has run.
    pub started: CellId,
    pub is_hybrid: bool,
}

pub fn inline(
    program: &Program,
    node: GlobalId,
    timing: Timing,
    annotations: &Annotations,
    with_assertions: bool,
) -> Fallible<Inlined> {
    let (global, yes) = (&program.globals[node.0 as usize], Expr::bool(true));
    let mut inliner = Inliner {
        program,
        annotations,
        with_assertions,
        system: System { submodels: vec![Default::default()], ..System::default() },
        frame: Frame::new(global, [].into()),
        scope: Scope {
            clock: yes.clone(),
            first: yes.clone(),
            chosen: yes.clone(),
            loops: [].into(),
            time: Time::Continuous,
            flows: true,
            instance: 0,
            owner: 0,
            hidden: false,
        },
        span: global.span,
        starting: yes,
        effects: vec![Expr::int(0)],
        claim: None,
        depth: 0,
        generator: None,
        globals: Default::default(),
        ports: Default::default(),
        site_numbers: Default::default(),
        tables: Vec::new(),
        loop_count: 0,
        calls: 0,
        operations: 0,
    };
    let (started, first) = inliner.first_step();
    (inliner.starting, inliner.scope.first) = (first.clone(), first);
    let is_hybrid = inliner.root(node, timing)?;
    inliner.settle_constants()?;
    let (ports, guards, enumerations) = inliner.ports.finish(&global.name, &mut inliner.system);
    crate::backend::submodels::separate(&mut inliner.system);
    Ok(Inlined { system: inliner.system, ports, guards, enumerations, started, is_hybrid })
}

/// The expression inside any `where` or `let`.
fn outcome(expr: &typed::Expr) -> &typed::Expr {
    match &expr.kind {
        ExprKind::Let(_, body) | ExprKind::Atomic(body) => outcome(body),
        ExprKind::Sequence(steps) => steps.last().map_or(expr, outcome),
        _ => expr,
    }
}

/// A part of the result: the variable that it is, if any, and the way to it through nested tuples.
struct Component<'p> {
    local: Option<LocalId>,
    ty: &'p Type,
    span: Span,
    way: Vec<usize>,
}

impl<'p> Inliner<'p> {
    /// Tells whether the node is a `hybrid`.
    fn root(&mut self, node: GlobalId, timing: Timing) -> Fallible<bool> {
        // `let _ = e` is there for its effects alone.
        for (id, global) in self.program.globals.iter().enumerate() {
            if global.name == "_" && global.type_parameters == 0 {
                self.global(GlobalId(id as u32), &[])?;
            }
        }
        let exported = self.frame.global;
        if exported.type_parameters > 0 {
            let message = format!("`{}` is polymorphic, but the variables of a model have fixed types", exported.name);
            let help = "annotate its parameters, as in `(x : float)`, or export a node that calls it";
            return Err(Diagnostic::error(Class::Export, exported.span, message).help(help).into());
        }
        let not_a_node = |this: &Self| {
            this.error(Class::Export, format!("`{}` is not a node or a function written in Zélus", exported.name))
        };
        let Value::Function(closure) = self.global(node, &[])? else { return Err(not_a_node(self)) };
        let global: &Global = &self.program.globals[closure.global.0 as usize];
        let GlobalBody::Function { kind, parameters, body, .. } = &global.body else { return Err(not_a_node(self)) };
        self.frame = Frame { is_root: true, ..Frame::new(global, closure.types.clone()) };

        let is_hybrid = *kind == Kind::Continuous;
        let scope = match timing {
            _ if is_hybrid => self.scope.clone(),
            Timing::OnCall => self.handler_scope(&Expr::bool(true)),
            Timing::Period(period) => {
                self.timer(&Expr::float(0.0), &Expr::float(period)).map(|tick| self.handler_scope(&tick))?
            }
        };
        self.within(scope, |this| {
            let is_stateless = !matches!(kind, Kind::Continuous | Kind::Discrete);
            for (at, parameter) in parameters.iter().enumerate() {
                match closure.arguments.get(at) {
                    Some(given) => this.bind_pattern(parameter, given)?,
                    None => this.receive(parameter, at + 1 < parameters.len(), is_stateless)?,
                }
            }
            this.results(body)
        })?;
        Ok(is_hybrid)
    }

    fn receive(&mut self, pattern: &Pattern, is_static: bool, is_stateless: bool) -> Fallible<()> {
        let local = match &pattern.kind {
            PatternKind::Local(local) | PatternKind::Alias(_, local) => Some(*local),
            PatternKind::Tuple(parts) | PatternKind::Construct(_, parts) => {
                return parts.iter().try_for_each(|part| self.receive(part, is_static, is_stateless));
            }
            PatternKind::Record(fields) => {
                return fields.iter().try_for_each(|(_, field)| self.receive(field, is_static, is_stateless));
            }
            PatternKind::Wildcard | PatternKind::Literal(_) => return Ok(()),
            PatternKind::Or(_) => None,
        };
        self.span = pattern.span;
        let text = local.map_or("in", |local| self.name_of(local));
        let (name, shape) = (self.name_here(text, pattern.span), self.shape(&pattern.ty)?);
        if is_static && (!is_stateless || self.annotations.is_parameter(text)) {
            let start = match shape.zero() {
                Value::Scalar(zero) => self
                    .annotations
                    .start(text)
                    .and_then(|start| start.as_scalar(zero.ty))
                    .map_or(zero, Expr::constant)
                    .into(),
                zero => zero,
            };
            let value = self.within(self.static_scope(), |this| this.constant(name, &shape, &start, false, false))?;
            return self.bind_pattern(pattern, &value);
        }
        let tree = self.computed(text, &shape.zero())?;
        for mut leaf in self.leaves(&shape, &tree) {
            let var = self.system.vars[leaf.var.0].clone();
            self.within(Scope { loops: var.loops.clone(), ..self.scope.clone() }, |this| {
                let cell = this.cell(text, CellKind::Given, var.ty());
                this.update(cell, &Expr::bool(true), Expr::zero(var.ty()));
                let mut value = this.read_cell(cell);
                if leaf.is_presence {
                    leaf.suffix.push(part("present"));
                    value = if this.scope.time == Time::Continuous { this.rising_edge(&value) } else { value };
                }
                this.system.vars[leaf.var.0].definition.value =
                    Expr::select(&leaf.present.and(&leaf.selected), &value, &Expr::zero(var.ty()));
                this.show(&name, &leaf, Role::Input, cell);
                Ok(())
            })?;
        }
        self.bind_pattern(pattern, &tree.read(&[]))
    }

    /// As with `up`, an input that is true from the start has not risen.
    fn rising_edge(&mut self, level: &Expr) -> Expr {
        let (cell, before) = self.register("level", Scalar::Bool);
        self.update(cell, &Expr::flag(Flag::Stepping), level.clone());
        self.event("risen", self.starting.not().and(level).and(&before.not()))
    }

    fn results(&mut self, body: &'p typed::Expr) -> Fallible<()> {
        let mut components = Vec::new();
        self.components(Some(body), &body.ty, body.span, Vec::new(), &mut components);
        self.ports.results = components.iter().filter_map(|component| component.local).collect();
        let value = self.expr(body)?;
        for (at, Component { local, ty, span, way }) in components.iter().enumerate() {
            self.span = *span;
            let unnamed = if components.len() == 1 { "out".into() } else { format!("out{}", at + 1) };
            let name = self.name_here(local.map_or(&unnamed, |local| self.name_of(local)), *span);
            if !local.is_some_and(|local| self.promote_state(local, &name)) {
                let (shape, value) = (self.shape(ty)?, way.iter().fold(value.clone(), |value, at| value.part(*at)));
                self.show_value(&name, &shape, &value, Role::Output)?;
            }
        }
        Ok(())
    }

    fn components(
        &self,
        expr: Option<&'p typed::Expr>,
        ty: &'p Type,
        span: Span,
        way: Vec<usize>,
        all: &mut Vec<Component<'p>>,
    ) {
        let kind = expr.map(|expr| &outcome(expr).kind);
        let local = match kind {
            // An input keeps its name to itself.
            Some(ExprKind::Local(local)) if !self.frame.bindings.contains_key(local) => Some(*local),
            _ => None,
        };
        match (local.filter(|local| self.frame.local(*local).name.is_some()), ty) {
            (Some(local), _) => all.push(Component { local: Some(local), ty, span: self.frame.local(local).span, way }),
            (None, Type::Unit) => {}
            (None, Type::Tuple(types)) => {
                for (at, ty) in types.iter().enumerate() {
                    let part = if let Some(ExprKind::Tuple(parts)) = kind { Some(&parts[at]) } else { None };
                    self.components(part, ty, part.map_or(span, |part| part.span), [&way[..], &[at]].concat(), all);
                }
            }
            (None, _) => {
                all.push(Component { local: None, ty, span: expr.map_or(span, |expr| outcome(expr).span), way })
            }
        }
    }
}
