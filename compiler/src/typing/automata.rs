//! Automata: their states, transitions and targets.

use super::clash::Why;
use super::expressions::typed;
use super::kinds::{Construct, Context};
use super::names::closest;
use super::patterns::Binder;
use super::store::Ty;
use super::{Role, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree;
use crate::typed::{Automaton, EquationKind, ExprKind, Guard, GuardKind, Literal, State, Target, Transition};
use std::collections::HashMap;

/// The position of each state, the place of its name, and the type of its parameter.
type States<'a> = HashMap<&'a str, (usize, Span, Option<Ty>)>;

impl Typer<'_> {
    pub(super) fn automaton(
        &mut self,
        written: &[tree::State],
        initial: Option<&tree::Target>,
        span: Span,
    ) -> EquationKind {
        let keyword = Span { end: span.start + "automaton".len() as u32, ..span };
        self.require(Construct::Stateful, keyword, "an automaton");
        let mut states = States::new();
        for (position, tree::State { name, parameter, .. }) in written.iter().enumerate() {
            let parameter = parameter.as_ref().map(|_| self.fresh());
            if let Some((_, first, _)) = states.insert(&name.text, (position, name.span, parameter)) {
                let error =
                    Diagnostic::error(Class::Scope, name.span, format!("the state `{}` is defined twice", name.text));
                self.report(error.label(first, "first defined here"));
            }
        }
        self.check_preemption(written);
        if let (None, tree::State { name, parameter: Some(parameter), .. }) = (initial, &written[0]) {
            let message = format!("the first state `{}` has a parameter, but nothing gives its first value", name.text);
            let help = format!("end the automaton with `init {}(...)` in place of `end`", name.text);
            self.report(Diagnostic::error(Class::Type, name.span.to(parameter.span), message).help(help));
        }
        let typed_states = written.iter().map(|state| self.scoped(|typer| typer.state(state, &states))).collect();
        EquationKind::Automaton(Automaton {
            states: typed_states,
            initial: initial.map(|target| self.target(target, &states)),
        })
    }

    fn check_preemption(&mut self, states: &[tree::State]) {
        let mut transitions = states.iter().flat_map(|state| &state.transitions);
        if let Some(first) = transitions.next()
            && let Some(other) = transitions.find(|other| other.strong != first.strong)
        {
            let nature = |transition: &tree::Transition| if transition.strong { "strong" } else { "weak" };
            let error = Diagnostic::error(Class::Type, other.span, "an automaton cannot mix `until` and `unless`");
            let error = error.here(nature(other)).label(first.span, nature(first));
            self.report(error.help("use one kind throughout, or nest two automata; a bare `then` is an `until`"));
        }
    }

    fn state(&mut self, state: &tree::State, states: &States) -> State {
        let ty = states[state.name.text.as_str()].2.unwrap_or(Ty::ERROR);
        let parameter =
            state.parameter.as_ref().map(|pattern| self.bind_pattern(pattern, ty, &mut Binder::new(Role::Bound)));
        let transitions = |typer: &mut Self, strong: bool| {
            let chosen = state.transitions.iter().filter(|transition| transition.strong == strong);
            chosen.map(|transition| typer.transition(transition, states)).collect()
        };
        self.check_weak_actions(state);
        let (body, until) = self.scoped(|typer| (typer.open_block(&state.body), transitions(typer, false)));
        let (name, span) = (state.name.text.clone(), state.name.span);
        State { name, span, parameters: parameter.into_iter().collect(), body, unless: transitions(self, true), until }
    }

    fn transition(&mut self, transition: &tree::Transition, states: &States) -> Transition {
        let taken = |typer: &mut Self| (typer.open_block(&transition.action), typer.target(&transition.target, states));
        let (guard, (action, target)) = match &transition.guard {
            Some(guard) => self.handler(guard, taken),
            None => {
                let span = transition.span;
                if self.context == Context::Continuous {
                    let error = Diagnostic::error(Class::Kind, span, "in continuous code a transition needs an event");
                    self.report(error.help("to leave the state at once, write `until (init) then ...`"));
                }
                let always = GuardKind::Test(typed(ExprKind::Literal(Literal::Bool(true)), Ty::BOOL, span));
                (Guard { kind: always, span }, self.scoped(|typer| typer.at_event(taken)))
            }
        };
        Transition { guard, restarts: transition.restarts, action, target }
    }

    fn target(&mut self, target: &tree::Target, states: &States) -> Target {
        let tree::Target { state: name, argument, span } = target;
        let (state, ty) = match states.get(name.text.as_str()) {
            Some(&(position, _, parameter)) if parameter.is_some() == argument.is_some() => (position, parameter),
            Some(&(position, defined, parameter)) => {
                let fault = if parameter.is_some() { "needs an argument" } else { "takes no argument" };
                let error = Diagnostic::error(Class::Type, *span, format!("the state `{}` {fault}", name.text));
                self.report(error.label(defined, "defined here"));
                (position, None)
            }
            None => {
                self.unknown_state(name, states);
                (0, None)
            }
        };
        let is_stateful = matches!(self.context, Context::Node | Context::Handler | Context::Continuous);
        let context = if is_stateful { Context::StateArgument } else { self.context };
        let what = format!("the state `{}`", name.text);
        let argument = argument.as_ref().map(|argument| {
            self.within(context, |typer| typer.expect(argument, ty.unwrap_or(Ty::ERROR), Why::Argument(&what)))
        });
        Target { state, arguments: argument.into_iter().collect(), span: *span }
    }

    fn unknown_state(&mut self, name: &tree::Name, states: &States) {
        if self.is_silent() {
            return;
        }
        let error = Diagnostic::error(Class::Scope, name.span, format!("this automaton has no state `{}`", name.text));
        self.report(error.help(match closest(&name.text, states.keys().copied()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "a transition stays in its own automaton; an inner one without `end` takes all the states that follow".into(),
        }));
    }
}
