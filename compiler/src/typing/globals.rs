//! Constants, functions and nodes, and their signatures.

use super::expressions::typed;
use super::kinds::{Context, Verdict, parameter_bit};
use super::patterns::Binder;
use super::store::{Arrow, Demand, Function, Head, Ty};
use super::{Role, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::syntax::tree::{self, Definition};
use crate::typed::{
    Block, Declaration, Equation, EquationKind, Expr, ExprKind, GlobalBody, Kind, LocalId, Pattern, PatternKind,
};

impl Typer<'_> {
    pub(super) fn definition(mut self, definition: &Definition) {
        let Definition { name, kind, atomic, parameters, body } = definition;
        self.name.clone_from(&name.text);
        self.context = match kind {
            Kind::Static => Context::Static,
            Kind::Any if parameters.is_empty() => Context::Constant,
            Kind::Any => Context::Function,
            Kind::AnyDiscrete => Context::DiscreteFunction,
            Kind::Discrete => Context::Node,
            Kind::Continuous => Context::Continuous,
        };
        let parameters = self.parameters(parameters, *kind == Kind::Static);
        let body = self.expression(body);
        let body = self.with_input_copies(body);
        self.settle_guards();
        self.settle_sizes();

        let types: Vec<Ty> = parameters.iter().map(|parameter| Ty::behind(&parameter.ty)).collect();
        let result = Ty::behind(&body.ty);
        let whole = self.store().term(Head::Tuple, &[&types[..], &[result]].concat());
        let type_parameters = self.store().generalise(whole);
        let verdict = self.settle_needs();
        let ty = self.signature(*kind, &parameters, result, &verdict);
        self.require_closed_type(ty, name.span);

        if let (Kind::Static, Some((effect, span))) = (kind, self.usage.effect) {
            let effect = &self.environment.program.globals[effect.0 as usize].name;
            let message = format!("`{effect}` has an effect, so it cannot stand in a static value");
            self.report(Diagnostic::error(Class::Kind, span, message).help("drop the word `static`"));
        }
        let has_effect = self.usage.effect.is_some() && self.store().as_function(ty).is_some();
        let body = if parameters.is_empty() {
            GlobalBody::Constant { is_static: *kind == Kind::Static, value: body }
        } else {
            let kind = if *kind == Kind::Any && verdict.compared != Ty::UNIT { Kind::AnyDiscrete } else { *kind };
            GlobalBody::Function { kind, atomic: *atomic, parameters, body }
        };
        self.finish(name, ty, type_parameters, body, has_effect);
    }

    fn parameters(&mut self, patterns: &[tree::Pattern], all_static: bool) -> Vec<Pattern> {
        let mut binder = Binder::new(Role::Input);
        let parameter = |(position, pattern)| {
            let is_static = all_static || position + 1 < patterns.len();
            binder.role = if is_static { Role::StaticParameter(position) } else { Role::Input };
            let ty = self.fresh();
            self.bind_pattern(pattern, ty, &mut binder)
        };
        patterns.iter().enumerate().map(parameter).collect()
    }

    fn signature(&mut self, kind: Kind, parameters: &[Pattern], result: Ty, verdict: &Verdict) -> Ty {
        let mut read_by_sizes = self.free_locals(result);
        let mut ty = result;
        for (position, parameter) in parameters.iter().enumerate().rev() {
            let argument = Ty::behind(&parameter.ty);
            let mut function = Function::new(kind, argument, ty);
            if position + 1 < parameters.len() {
                let is_stateless = matches!(kind, Kind::Any | Kind::AnyDiscrete);
                function.compared = Ty::UNIT;
                function.arrow = Arrow::Static(match parameter_bit(position) {
                    bit if !is_stateless || self.demanded & bit != 0 => Demand::Refused,
                    bit if verdict.parameters & bit != 0 => Demand::Compared,
                    _ => Demand::Accepted,
                });
            } else if kind == Kind::Any {
                function.compared = verdict.compared;
            }
            if let PatternKind::Local(local) | PatternKind::Alias(_, local) = parameter.kind {
                function.binder = read_by_sizes.contains(&local).then_some(local);
            }
            read_by_sizes.extend(self.free_locals(argument));
            ty = self.store().function(function);
        }
        ty
    }

    /// Only variables have a memory, so `last x` of an input reads that of a variable equal to it.
    pub(super) fn copy_of_input(&mut self, input: LocalId) -> LocalId {
        if let Some(&(_, copy)) = self.input_copies.iter().find(|(original, _)| *original == input) {
            return copy;
        }
        let (name, span) = (self.local(input).name.clone(), self.local(input).span);
        let copy = self.new_local(name.as_deref(), span, self.local_type(input), Role::Variable);
        self.input_copies.push((input, copy));
        copy
    }

    fn with_input_copies(&mut self, body: Expr) -> Expr {
        if self.input_copies.is_empty() {
            return body;
        }
        let mut block = Block::default();
        for &(input, copy) in &self.input_copies {
            let (ty, span) = (self.local_type(input), self.local(input).span);
            let pattern = Pattern { kind: PatternKind::Local(copy), ty: ty.placeholder(), span };
            block.declarations.push(Declaration { local: copy, default: None, combine: None });
            let kind = EquationKind::Define(pattern, typed(ExprKind::Local(input), ty, span));
            block.equations.push(Equation { kind, span });
        }
        let (ty, span) = (Ty::behind(&body.ty), body.span);
        typed(ExprKind::Let(Box::new(block), Box::new(body)), ty, span)
    }
}
