//! Applications. Each call of a function or a node is a fresh copy of its body.

use super::shape::Shape;
use super::value::{Closure, Value};
use super::{Fallible, Frame, Inliner, Scope, Time};
use crate::backend::flat::{Deed, Expr, External, ExternalId, Flag, Op, Scalar};
use crate::backend::limits;
use crate::diagnostic::{Class, Diagnostic};
use crate::typed::{self, ExprKind, FunctionType, Global, GlobalBody, Kind, ModuleId, Type};

/// The arrows of a curried function, from the left.
fn arrows(ty: &Type) -> impl Iterator<Item = &FunctionType> {
    fn arrow(ty: &Type) -> Option<&FunctionType> {
        if let Type::Function(arrow) = ty { Some(arrow) } else { None }
    }
    std::iter::successors(arrow(ty), |outer| arrow(&outer.result))
}

impl<'p> Inliner<'p> {
    pub(super) fn module_name(&self, module: ModuleId) -> &'p str {
        &self.program.modules[module.0 as usize].name
    }

    pub(super) fn is_built_in(&self, module: ModuleId) -> bool {
        self.program.modules[module.0 as usize].built_in
    }

    pub(super) fn application(&mut self, function: &typed::Expr, arguments: &[typed::Expr]) -> Fallible<Value> {
        if let (ExprKind::Global(id, _), [left, right]) = (&function.kind, arguments)
            && let Global { name, body: GlobalBody::Primitive, .. } = &self.program.globals[id.0 as usize]
        {
            // The right operand of these steps like any other, but counts only if the left one lets it.
            match name.as_str() {
                "&" | "&&" => return self.connective(Op::And, left, right),
                "or" | "||" => return self.connective(Op::Or, left, right),
                "on" => return self.scalar(left).and_then(|event| self.filtered(event, right)).map(Value::from),
                _ => {}
            }
        }
        let (function, arguments) = (self.expr(function)?, self.exprs(arguments)?);
        self.apply(&function, arguments)
    }

    fn connective(&mut self, op: Op, left: &typed::Expr, right: &typed::Expr) -> Fallible<Value> {
        let left = self.shared_scalar("test", left)?;
        let undecided = if op == Op::And { left.clone() } else { left.not() };
        Ok(left.binary(op, &self.choosing(&undecided, |this| this.scalar(right))?).into())
    }

    pub(super) fn apply(&mut self, function: &Value, arguments: Vec<Value>) -> Fallible<Value> {
        let Value::Function(closure) = function else { return Err(self.unfit(function.unfitness())) };
        let global = &self.program.globals[closure.global.0 as usize];
        let arity = match &global.body {
            GlobalBody::Function { parameters, .. } => parameters.len(),
            _ => arrows(&global.ty).count(),
        };
        let mut closure = Closure::clone(closure);
        if closure.arguments.len() + arguments.len() < arity {
            for argument in arguments {
                closure.arguments.push(self.shared("argument", &argument)?);
            }
            return Ok(Value::Function(closure.into()));
        }
        closure.arguments.extend(arguments);
        let surplus = closure.arguments.split_off(arity);
        let result = self.call(global, closure)?;
        if surplus.is_empty() { Ok(result) } else { self.apply(&result, surplus) }
    }

    pub(super) fn call(&mut self, global: &'p Global, closure: Closure) -> Fallible<Value> {
        let GlobalBody::Function { kind, parameters, body, .. } = &global.body else {
            return match global.body {
                GlobalBody::Primitive if self.module_name(global.module) == "Dense" => {
                    self.dense(&global.name, &closure.types, &closure.arguments)
                }
                GlobalBody::External => self.external(global, &closure),
                _ => self.primitive(self.module_name(global.module), &global.name, &closure.arguments),
            };
        };
        self.calls += 1;
        if self.calls > limits::INSTANCES {
            let message = format!("the model has more than {} instances of functions and nodes", limits::INSTANCES);
            return Err(Diagnostic::error(Class::Limit, self.span, message)
                .help("`forall` repeats code without copying it")
                .into());
        }
        let scope = match kind {
            Kind::Continuous => Scope { instance: self.new_instance(&global.name), ..self.scope.clone() },
            Kind::Discrete => {
                Scope { instance: self.new_instance(&global.name), time: Time::Discrete, ..self.scope.clone() }
            }
            Kind::Static | Kind::Any | Kind::AnyDiscrete => Scope { time: self.discrete_time(), ..self.scope.clone() },
        };
        self.in_frame(Frame::new(global, closure.types), scope, |this| {
            parameters
                .iter()
                .zip(&closure.arguments)
                .try_for_each(|(parameter, argument)| this.bind_pattern(parameter, argument))?;
            this.expr(body)
        })
    }

    fn external(&mut self, global: &Global, closure: &Closure) -> Fallible<Value> {
        let (module, last) = (self.module_name(global.module), arrows(&global.ty).last());
        let name = format!("{module}.{}", global.name);
        let refuse = |this: &Self, why: &str| {
            Diagnostic::error(Class::Export, this.span, format!("`{name}` cannot be implemented in C: {why}"))
                .label(global.span, "declared here")
                .into()
        };
        let kind = last.map_or(Kind::Any, |arrow| arrow.kind);
        if matches!(kind, Kind::Discrete | Kind::Continuous) || global.type_parameters > 0 {
            return Err(refuse(self, "only a stateless function of fixed types can"));
        }
        let mut arguments = Vec::new();
        if !closure.arguments.iter().all(|argument| scalars(argument, &mut arguments)) {
            return Err(refuse(self, "its arguments must be scalars, or tuples or records of them"));
        }
        let result = match self.resolve(last.map_or(&global.ty, |arrow| &arrow.result), &[], &mut Vec::new())? {
            Shape::Scalar(ty) => Some(ty),
            Shape::Enumeration(_) => Some(Scalar::Int),
            Shape::Tuple(parts) if parts.is_empty() => None,
            _ => return Err(refuse(self, "it must return one scalar, or unit")),
        };
        let symbol = crate::backend::c::identifier(&format!("{module}_{}", global.name));
        let externals = &mut self.system.externals;
        let id = externals.iter().position(|external| external.name == name).unwrap_or_else(|| {
            externals.push(External {
                name,
                symbol,
                parameters: arguments.iter().map(|argument| argument.ty).collect(),
                result,
            });
            externals.len() - 1
        });
        let call = Expr::op(Op::External(ExternalId(id), result.unwrap_or(Scalar::Int)), arguments);
        Ok(match result {
            None => self.effect(call),
            Some(_) if kind != Kind::AnyDiscrete || self.scope.time == Time::Static => call.into(),
            // It may have a state of its own, so it is called exactly once in each step that asks for it.
            Some(ty) => {
                let wanted = Expr::flag(Flag::Stepping).and(&self.scope.chosen);
                let result = self.named(&global.name, Expr::select(&wanted, &call, &Expr::zero(ty)));
                self.act(Deed::Evaluate, self.scope.clock.clone(), result.clone());
                result.into()
            }
        })
    }
}

/// Appends the scalars of nested tuples. False if there is anything else.
fn scalars(value: &Value, all: &mut Vec<Expr>) -> bool {
    match value {
        Value::Scalar(expr) => {
            all.push(expr.clone());
            true
        }
        Value::Tuple(parts) => parts.iter().all(|part| scalars(part, all)),
        _ => false,
    }
}
