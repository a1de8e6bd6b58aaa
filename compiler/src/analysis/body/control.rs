//! The dependencies of control structures.
//!
//! Each branch has its own version of the variables that the structure assigns: new nodes if the branch assigns the
//! variable, and its memory otherwise. The version outside depends on those of the branches, and on the control.

use super::{Body, Drift, Place, Version};
use crate::analysis::graph::{CONSTANT, Edge, Node, Tag};
use crate::analysis::initialization::Reason;
use crate::analysis::value::{NOTHING, Value};
use crate::analysis::{coverage, states};
use crate::source::Span;
use crate::stack::deeper;
use crate::typed::{Automaton, Block, Equation, EquationKind, Expr, Guard, GuardKind, LocalId, Pattern, Transition};
use std::collections::{BTreeMap, BTreeSet};

/// Positions in `variables`.
type Variables = BTreeSet<usize>;

impl Body<'_, '_> {
    pub(super) fn match_cases(&mut self, subject: &Expr, cases: &[(Pattern, Block)], span: Span) {
        if self.most_general {
            let patterns: Vec<&Pattern> = cases.iter().map(|(pattern, _)| pattern).collect();
            self.faults.extend(coverage::warnings(self.analysis.program, &patterns, span));
        }
        let subject = self.awaited(subject, Reason::Other("the subject of a `match`"));
        let control = self.control([subject], "to choose a branch");
        let assigned = cases.iter().map(|(_, block)| self.assigned([block])).collect();
        self.branches(control, assigned, &Variables::new(), |body, index| {
            let (pattern, block) = &cases[index];
            body.bind(pattern, &Value::Atom(subject));
            body.within(late(body.place), |body| body.block(block));
        });
    }

    pub(super) fn present(&mut self, handlers: &[(Guard, Block)], otherwise: Option<&Block>) {
        let guards: Vec<Node> = handlers.iter().map(|(guard, _)| self.guard(guard)).collect();
        let control = self.control(guards, "to choose a handler");
        let blocks: Vec<&Block> = handlers.iter().map(|(_, block)| block).chain(otherwise).collect();
        let assigned = blocks.iter().map(|&block| self.assigned([block])).collect();
        self.branches(control, assigned, &Variables::new(), |body, index| {
            let place = if index < handlers.len() { body.on_event() } else { body.place };
            body.within(late(place), |body| body.block(blocks[index]));
        });
    }

    pub(super) fn reset(&mut self, block: &Block, condition: &Expr) {
        let condition = self.awaited(condition, Reason::Other("the condition of a `reset`"));
        let control = self.control([condition], "to know whether to restart");
        self.branches(control, vec![self.assigned([block])], &Variables::new(), |body, _| body.block(block));
    }

    pub(super) fn automaton(&mut self, automaton: &Automaton) {
        if self.most_general {
            self.faults.extend(states::warnings(automaton));
        }
        let states = &automaton.states;
        let first = automaton.initial.as_ref().map_or(0, |target| target.state);
        let in_first_body = self.assigned([&states[first].body]);
        let in_states: Vec<Variables> = (states.iter())
            .map(|state| self.assigned(state.until.iter().map(|until| &until.action).chain([&state.body])))
            .collect();
        let strong: Vec<&Transition> = states.iter().flat_map(|state| &state.unless).collect();
        let in_strong_actions = self.assigned(strong.iter().map(|unless| &unless.action));

        // Strong guards see the parameters that the last reaction left; a body also sees this reaction's transition.
        let initial = automaton.initial.iter().flat_map(|target| &target.arguments);
        let initial: Vec<Value> = initial.map(|argument| self.initial_value(argument, STATE_ARGUMENT)).collect();
        let mut parameters = vec![Vec::new(); states.len()];
        for (index, state) in states.iter().enumerate() {
            for (position, parameter) in state.parameters.iter().enumerate() {
                self.require_irrefutable(parameter, "the parameter of a state");
                let stored = initial.get(position).filter(|_| index == first).unwrap_or(&NOTHING);
                let (stored, shape) = (self.graph.tagged(stored, Tag::None, Edge::Order), self.shape(&parameter.ty));
                self.bind(parameter, &stored);
                let entered = self.graph.variable(&shape);
                self.graph.flow(&stored, &entered, Edge::Order);
                parameters[index].push(entered);
            }
        }

        // A first state that no strong transition can skip runs before all others.
        let started = in_first_body.into_iter().filter(|&variable| !self.variables[variable].set_by_first_state);
        let started: Vec<usize> = started.filter(|_| states[first].unless.is_empty()).collect();
        let set_started = |body: &mut Self, started_now: bool| {
            started.iter().for_each(|&variable| body.variables[variable].set_by_first_state = started_now);
        };
        set_started(self, true);
        let in_any_state = in_states.iter().flatten().copied().collect();
        let control = self.transitions(&strong, &in_any_state, Some(&parameters));
        self.branches(control, in_states, &in_strong_actions, |body, index| {
            let state = &states[index];
            for (parameter, value) in state.parameters.iter().zip(&parameters[index]) {
                body.bind(parameter, value);
            }
            if index == first {
                set_started(body, false);
            }
            let place =
                if index == first { Place { depth: body.place.depth + 1, ..body.place } } else { late(body.place) };
            body.within(place, |body| {
                body.block(&state.body);
                let in_body = body.assigned([&state.body]);
                body.transitions(&state.until.iter().collect::<Vec<_>>(), &in_body, None);
            });
            if index == first {
                set_started(body, true);
            }
        });
        set_started(self, false);
    }

    /// Walks transitions of which at most one is taken, and gives the node that chooses. Strong ones pass their
    /// arguments to the `parameters` of the states at once.
    fn transitions(
        &mut self,
        transitions: &[&Transition],
        beside: &Variables,
        parameters: Option<&[Vec<Value>]>,
    ) -> Node {
        let guards: Vec<Node> = transitions.iter().map(|transition| self.guard(&transition.guard)).collect();
        let purpose = if parameters.is_some() { "to choose the state that runs" } else { "to choose a transition" };
        let control = self.control(guards, purpose);
        let assigned = transitions.iter().map(|transition| self.assigned([&transition.action])).collect();
        self.branches(control, assigned, beside, |body, index| {
            let Transition { action, target, .. } = transitions[index];
            body.within(late(body.on_event()), |body| {
                body.block(action);
                for (position, argument) in target.arguments.iter().enumerate() {
                    let value = body.defined(argument, STATE_ARGUMENT);
                    if let Some(parameter) = parameters.and_then(|parameters| parameters[target.state].get(position)) {
                        body.graph.flow(&value, parameter, Edge::Order);
                    }
                }
            });
        });
        control
    }

    /// Binds the names of `guard`, and gives a node that comes after all that it reads.
    pub(super) fn guard(&mut self, guard: &Guard) -> Node {
        let node = self.graph.node(Tag::None);
        self.guard_into(guard, node);
        node
    }

    fn guard_into(&mut self, guard: &Guard, node: Node) {
        let read = deeper(|| match &guard.kind {
            GuardKind::Test(test) => self.awaited(test, GUARD),
            GuardKind::Signal(signal, pattern) => {
                let signal = self.awaited(signal, GUARD);
                // Both sides of an alternative bind the same names, which then need both signals.
                self.destructure(pattern, &Value::Atom(signal), &mut |body, local, part| {
                    let earlier =
                        body.bindings[local.0 as usize].map_or(NOTHING, |at| body.variables[at].whole.clone());
                    let value = Value::Atom(body.graph.join([part, &earlier]));
                    body.declare(local, Some(value));
                });
                signal
            }
            GuardKind::And(left, right) | GuardKind::Or(left, right) => {
                self.guard_into(left, node);
                self.guard_into(right, node);
                CONSTANT
            }
            GuardKind::On(event, condition) => {
                self.guard_into(event, node);
                self.within(self.on_event(), |body| body.awaited(condition, GUARD))
            }
        });
        self.graph.edge(read, node, Edge::Order);
    }

    fn control(&mut self, guards: impl IntoIterator<Item = Node>, purpose: &'static str) -> Node {
        let (choice, control) = (self.graph.node(Tag::Control(purpose)), self.graph.node(Tag::None));
        guards.into_iter().for_each(|guard| self.graph.edge(guard, choice, Edge::Order));
        self.graph.edge(choice, control, Edge::Order);
        self.graph.edge(self.place.control, control, Edge::Order);
        control
    }

    /// Walks branches that assign these variables. Those of `beside` may also be assigned in the same reaction by
    /// other code, so a branch that leaves one alone reads the version outside.
    fn branches(
        &mut self,
        control: Node,
        assigned: Vec<Variables>,
        beside: &Variables,
        mut walk: impl FnMut(&mut Self, usize),
    ) {
        let mut outside: BTreeMap<usize, Version> = BTreeMap::new();
        for &variable in assigned.iter().flatten() {
            outside.entry(variable).or_insert_with(|| {
                let (outer, memory) =
                    (self.variables[variable].version.clone(), self.variables[variable].memory.clone());
                self.graph.flow(&Value::Atom(control), &outer.value, Edge::Order);
                self.graph.flow(&memory, &outer.value, Edge::Data);
                if !beside.contains(&variable) {
                    self.variables[variable].version = self.version(memory);
                }
                outer
            });
        }
        for (index, own) in assigned.iter().enumerate() {
            let mut idle = Vec::new();
            for &variable in own {
                let value = self.graph.variable(&self.variables[variable].shape);
                self.graph.flow(&value, &outside[&variable].value, Edge::Data);
                let version = self.version(value);
                idle.push(std::mem::replace(&mut self.variables[variable].version, version));
            }
            self.within(Place { control, ..self.place }, |body| walk(body, index));
            for (&variable, idle) in own.iter().zip(idle) {
                let inner = std::mem::replace(&mut self.variables[variable].version, idle);
                if let Some(drift) = self.drifts[inner.drift] {
                    self.drifts[outside[&variable].drift].get_or_insert(Drift { in_branch: true, ..drift });
                }
            }
        }
        for (variable, outer) in outside {
            self.variables[variable].version = outer;
        }
    }

    /// The variables already in scope to which `blocks` give a value within the reaction. A derivative, `next` and
    /// `+=` do not count: the first two are delays, and all read the one total of the third.
    fn assigned<'b>(&self, blocks: impl IntoIterator<Item = &'b Block>) -> Variables {
        let mut locals = Vec::new();
        let mut waiting: Vec<&[Equation]> = blocks.into_iter().map(|block| &block.equations[..]).collect();
        while let Some(equations) = waiting.pop() {
            for equation in equations {
                let mut enter = |block: &'b Block| waiting.push(&block.equations);
                match &equation.kind {
                    EquationKind::Define(pattern, _) => names(pattern, &mut locals),
                    EquationKind::Emit(local, _) => locals.push(*local),
                    EquationKind::Der { state, resets, .. } => locals.extend(resets.first().map(|_| *state)),
                    EquationKind::Init(..) | EquationKind::Next(..) | EquationKind::Add(..) => {}
                    EquationKind::Match(_, cases) => cases.iter().for_each(|(_, block)| enter(block)),
                    EquationKind::Present { handlers, otherwise } => {
                        handlers.iter().map(|(_, block)| block).chain(otherwise).for_each(enter);
                    }
                    EquationKind::Automaton(automaton) => {
                        for state in &automaton.states {
                            enter(&state.body);
                            state.unless.iter().chain(&state.until).for_each(|transition| enter(&transition.action));
                        }
                    }
                    EquationKind::Reset(block, _) | EquationKind::Block(block) => enter(block),
                    EquationKind::Before(equations) => waiting.push(equations),
                    EquationKind::Forall(forall) => {
                        locals.extend(forall.outputs.iter().map(|(_, array)| *array));
                        locals.extend(forall.accumulators.iter().map(|(local, _)| *local));
                        enter(&forall.body);
                    }
                }
            }
        }
        locals.into_iter().filter_map(|local| self.bindings[local.0 as usize]).collect()
    }
}

const GUARD: Reason = Reason::Other("a guard");
const STATE_ARGUMENT: Reason = Reason::Other("the argument of a state");

/// Inside a branch whose first reaction need not be that of the code around it.
fn late(place: Place) -> Place {
    Place { depth: place.depth + 1, late_depth: place.depth + 1, ..place }
}

fn names(pattern: &Pattern, locals: &mut Vec<LocalId>) {
    use crate::typed::PatternKind::{Alias, Construct, Literal, Local, Or, Record, Tuple, Wildcard};
    match &pattern.kind {
        Wildcard | Literal(_) => {}
        Local(local) => locals.push(*local),
        Tuple(parts) | Construct(_, parts) | Or(parts) => parts.iter().for_each(|part| names(part, locals)),
        Record(fields) => fields.iter().for_each(|(_, field)| names(field, locals)),
        Alias(inner, local) => {
            locals.push(*local);
            names(inner, locals);
        }
    }
}
