//! Equations, other than automata and loops.

use super::clash::Why;
use super::kinds::{Construct, Context};
use super::patterns::Binder;
use super::store::{Head, Ty};
use super::{Role, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree::{self, Name};
use crate::typed::{Block, Equation, EquationKind, Expr, Literal, LocalId, Pattern, PatternKind};

impl Typer<'_> {
    /// One equation may become several, since an attached `init` stands alone.
    pub(super) fn equations(&mut self, equations: &[tree::Equation], out: &mut Vec<Equation>) {
        for equation in equations {
            let kind = self.equation(equation, out);
            out.push(Equation { kind, span: equation.span });
        }
    }

    fn equation(&mut self, equation: &tree::Equation, out: &mut Vec<Equation>) -> EquationKind {
        use tree::EquationKind as Written;
        let span = equation.span;
        match &*equation.kind {
            Written::Define(pattern, value) => self.define(pattern, value, out),
            Written::Result(value) => self.branch_result(value),
            Written::Init(name, value) => {
                self.require(Construct::Stateful, span, "`init`");
                let local = self.defined(name);
                self.init(local, value)
            }
            Written::Next { name, value, init } => {
                self.require(Construct::Discrete, span, "`next`");
                let local = self.defined(name);
                let value = self.value_of(local, value);
                out.extend(init.as_ref().map(|init| Equation { kind: self.init(local, init), span: init.span }));
                EquationKind::Next(local, value)
            }
            Written::Emit(name, value) => {
                if self.context == Context::Continuous {
                    let error = Diagnostic::error(
                        Class::Kind,
                        span,
                        "`emit` is discrete, so it cannot stand in continuous code",
                    );
                    self.report(
                        error.help("emit at an event: in a handler of `present`, or in the action of a transition"),
                    );
                }
                let local = self.defined(name);
                self.emit(local, value, name.span)
            }
            Written::Add(name, value) => {
                let local = self.defined(name);
                EquationKind::Add(local, self.value_of(local, value))
            }
            Written::Der { name, derivative, init, resets } => {
                self.require(Construct::Continuous, span, "`der`");
                // After that fault, its parts are judged as those of a well-placed `der`.
                self.within(Context::Continuous, |typer| typer.derivative(name, derivative, init.as_ref(), resets, out))
            }
            Written::Match(subject, handlers) => self.match_equation(subject, handlers),
            Written::If(condition, consequence, alternative) => {
                self.if_equation(condition, consequence, alternative.as_ref())
            }
            Written::Present { handlers, otherwise, init } => {
                let handlers =
                    handlers.iter().map(|(guard, body)| self.handler(guard, |typer| typer.block(body))).collect();
                let otherwise = otherwise.as_ref().map(|body| self.block(body));
                if let (Some(init), Some((result, _))) = (init, self.result.clone()) {
                    self.require(Construct::Stateful, init.span, "`present ... init`");
                    self.attached_init(&result, init, out);
                }
                EquationKind::Present { handlers, otherwise }
            }
            Written::Automaton { states, initial } => self.automaton(states, initial.as_ref(), span),
            Written::Reset(equations, condition) => {
                let mut body = Block::default();
                self.equations(equations, &mut body.equations);
                let ty = if self.context == Context::Continuous { Ty::ZERO } else { Ty::BOOL };
                EquationKind::Reset(body, self.expect(condition, ty, Why::Role("the condition of `reset`")))
            }
            Written::Block(block) => EquationKind::Block(self.block(block)),
            Written::Before(equations) => {
                let mut ordered = Vec::new();
                self.equations(equations, &mut ordered);
                EquationKind::Before(ordered)
            }
            Written::Forall(forall) => self.forall(forall, span),
        }
    }

    fn value_of(&mut self, local: LocalId, value: &tree::Expr) -> Expr {
        let name = self.local(local).name.clone();
        let why = name.as_deref().map_or(Why::Role("like the other branches, this one"), Why::Variable);
        self.expect(value, self.local_type(local), why)
    }

    fn pattern_value(&mut self, pattern: &Pattern, value: &tree::Expr) -> Expr {
        match pattern.kind {
            PatternKind::Local(local) => self.value_of(local, value),
            _ => self.expect(value, Ty::behind(&pattern.ty), Why::Argument("the left side")),
        }
    }

    fn define(&mut self, pattern: &tree::Pattern, value: &tree::Expr, out: &mut Vec<Equation>) -> EquationKind {
        let ty = self.fresh();
        let pattern = self.pattern(pattern, ty, &mut Binder::new(Role::Variable));
        // `k = present ... init e` means the same as a separate `init k = e`.
        if let tree::ExprKind::Control(present) = &*value.kind
            && let tree::EquationKind::Present { init: Some(init), .. } = &*present.kind
            && pairs_up(&pattern, init)
        {
            let outer = self.result.replace((pattern, false));
            let kind = self.equation(present, out);
            self.result = outer;
            return kind;
        }
        let value = self.pattern_value(&pattern, value);
        EquationKind::Define(pattern, value)
    }

    fn branch_result(&mut self, value: &tree::Expr) -> EquationKind {
        match self.result.clone().expect("the parser puts results only in control expressions") {
            (Pattern { kind: PatternKind::Local(local), .. }, true) => self.emit(local, value, value.span),
            (pattern, _) => {
                let value = self.pattern_value(&pattern, value);
                EquationKind::Define(pattern, value)
            }
        }
    }

    fn init(&mut self, local: LocalId, value: &tree::Expr) -> EquationKind {
        EquationKind::Init(local, self.at_event(|typer| typer.value_of(local, value)))
    }

    fn attached_init(&mut self, pattern: &Pattern, value: &tree::Expr, out: &mut Vec<Equation>) {
        match (&pattern.kind, &*value.kind) {
            (PatternKind::Local(local), _) => {
                self.later.attached_inits.insert(value.span);
                out.push(Equation { kind: self.init(*local, value), span: value.span });
            }
            (PatternKind::Tuple(patterns), tree::ExprKind::Tuple(values)) => {
                patterns.iter().zip(values).for_each(|(pattern, value)| self.attached_init(pattern, value, out));
            }
            _ => unreachable!("the pattern pairs up with the value"),
        }
    }

    fn emit(&mut self, local: LocalId, value: &tree::Expr, span: Span) -> EquationKind {
        let name = self.local(local).name.clone().unwrap_or_else(|| "present".into());
        let carried = self.fresh();
        let signal = self.store().term(Head::Signal, &[carried]);
        self.unify(span, signal, self.local_type(local), Why::Variable(&name));
        EquationKind::Emit(local, self.expect(value, carried, Why::Role("the value of this signal")))
    }

    fn derivative(
        &mut self,
        name: &Name,
        derivative: &tree::Expr,
        init: Option<&tree::Expr>,
        resets: &[(tree::Guard, tree::Expr)],
        out: &mut Vec<Equation>,
    ) -> EquationKind {
        let state = self.defined(name);
        let is_float = self.unify(name.span, self.local_type(state), Ty::FLOAT, Why::Role("a continuous state"));
        let derivative = self.expect(derivative, Ty::FLOAT, Why::Role("a derivative"));
        let ty = if is_float { Ty::FLOAT } else { Ty::ERROR };
        if let Some(init) = init {
            let value = self.at_event(|typer| typer.expect(init, ty, Why::Role("the initial value of a state")));
            out.push(Equation { kind: EquationKind::Init(state, value), span: init.span });
        }
        let why = Why::Role("the new value of a state");
        let resets = resets.iter().map(|(guard, value)| self.handler(guard, |typer| typer.expect(value, ty, why)));
        EquationKind::Der { state, derivative, resets: resets.collect() }
    }

    fn match_equation(&mut self, subject: &tree::Expr, handlers: &[(tree::Pattern, tree::Block)]) -> EquationKind {
        let (subject, usage) = self.measure(|typer| typer.expression(subject));
        let (ty, mut float) = (Ty::behind(&subject.ty), None);
        let handler = |(pattern, body): &(tree::Pattern, tree::Block)| {
            self.scoped(|typer| {
                let mut binder = Binder::new(Role::Bound);
                let pattern = typer.bind_pattern(pattern, ty, &mut binder);
                float = float.or(binder.float);
                (pattern, typer.open_block(body))
            })
        };
        let handlers = handlers.iter().map(handler).collect();
        if let Some(span) = float {
            self.need_discrete(span, "this pattern", Ty::FLOAT, usage);
        }
        EquationKind::Match(subject, handlers)
    }

    fn if_equation(
        &mut self,
        condition: &tree::Expr,
        consequence: &tree::Block,
        alternative: Option<&tree::Block>,
    ) -> EquationKind {
        let condition = self.expect(condition, Ty::BOOL, Why::Role("the condition of `if`"));
        let case = |holds| Pattern {
            kind: PatternKind::Literal(Literal::Bool(holds)),
            ty: Ty::BOOL.placeholder(),
            span: condition.span,
        };
        let consequence = (case(true), self.block(consequence));
        let alternative = (case(false), alternative.map(|body| self.block(body)).unwrap_or_default());
        EquationKind::Match(condition, vec![consequence, alternative])
    }
}

/// Whether each variable of the pattern has an expression of its own in `value`.
fn pairs_up(pattern: &Pattern, value: &tree::Expr) -> bool {
    match (&pattern.kind, &*value.kind) {
        (PatternKind::Local(_), _) => true,
        (PatternKind::Tuple(patterns), tree::ExprKind::Tuple(values)) => {
            patterns.len() == values.len()
                && patterns.iter().zip(values).all(|(pattern, value)| pairs_up(pattern, value))
        }
        _ => false,
    }
}
