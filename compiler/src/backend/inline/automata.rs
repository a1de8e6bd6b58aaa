//! Automata.
//!
//! A step begins in the state that the previous one left. Its `unless` guards choose the state that runs, and the
//! `until` guards of that state choose the one that the next step begins in.

use super::control::Priority;
use super::value::{Tree, Value};
use super::{Fallible, Inliner, Time, order};
use crate::backend::flat::{CellId, CellKind, Deed, Expr, Flag, Scalar};
use crate::typed::{Automaton, Equation, LocalId, State, Target, Transition};

/// A transition, or the start.
struct Move {
    taken: Expr,
    target: usize,
    restarts: bool,
    arguments: Value,
}

/// Where an automaton is at one of the three points of a step.
#[derive(Clone)]
struct Position {
    state: Expr,
    /// Whether it got there by `then`, and the state has yet to restart.
    restarts: Expr,
    /// For each state.
    arguments: Vec<Value>,
}

impl Position {
    fn is(&self, state: usize) -> Expr {
        self.state.equals(&Expr::int(state as i64))
    }
}

impl Inliner<'_> {
    pub(super) fn automaton<'a>(&mut self, equation: &Equation, automaton: &'a Automaton) -> Fallible<()> {
        let (states, clock) = (&automaton.states, self.scope.clock.clone());
        let (state_cell, state) = self.register("state", Scalar::Int);
        let (body_cell, body_restarts) = self.register("restart", Scalar::Bool);
        let (guards_cell, guards_restart) = self.register("restart_guards", Scalar::Bool);
        let argument_cells = states.iter().map(|state| self.argument_cells(state)).collect::<Fallible<Vec<_>>>()?;
        let arguments = argument_cells.iter().map(|cells| cells.read(&self.iteration())).collect();
        let start = self.start(automaton.initial.as_ref())?;
        let entry = self.moved(&Position { state, restarts: Expr::bool(false), arguments }, &[start])?;

        // A variable that both an `unless` action and a state define has a version only where it is defined.
        let actions = |transitions: &'a [Transition]| transitions.iter().flat_map(|one| &one.action.equations);
        let inside = |state: &'a State| state.body.equations.iter().chain(actions(&state.until));
        let of_actions = order::defined(states.iter().flat_map(|state| actions(&state.unless)));
        let of_states = order::defined(states.iter().flat_map(inside));

        let mut strong = Vec::new();
        for (at, state) in states.iter().enumerate().filter(|(_, state)| !state.unless.is_empty()) {
            let scope = self.branch_scope(&entry.is(at), &entry.is(at).and(&guards_restart));
            self.within(scope, |this| {
                this.bind_arguments(state, &entry.arguments[at])?;
                let rivals: Vec<_> =
                    of_actions.iter().copied().filter(|local| of_states.binary_search(local).is_err()).collect();
                this.transitions(&state.unless, &rivals, &mut strong)
            })?;
        }
        let running = self.moved(&entry, &strong)?;

        let mut shared = self.shared_by([equation]);
        shared.retain(|(local, _)| of_actions.binary_search(local).is_err());
        let any_weak = states.iter().any(|state| !state.until.is_empty());
        let mut weak = Vec::new();
        for (at, state) in states.iter().enumerate() {
            self.span = state.span;
            let after_until = if any_weak { entry.is(at).and(&body_restarts) } else { Expr::bool(false) };
            let scope = self.branch_scope(&running.is(at), &after_until.or(&running.is(at).and(&running.restarts)));
            let mut own = self.shared_by(inside(state));
            own.retain(|(local, _)| of_actions.binary_search(local).is_ok());
            self.within(scope, |this| {
                this.bind_arguments(state, &running.arguments[at])?;
                let rivals = order::defined(actions(&state.until));
                let body = |this: &mut Self| {
                    this.block(&state.body, |this| this.transitions(&state.until, &rivals, &mut weak))
                };
                this.with_versions(&mut shared, |this| this.with_versions(&mut own, body))
            })?;
        }
        self.complete(&shared)?;

        self.span = equation.span;
        let next = self.moved(&Position { restarts: Expr::bool(false), ..running.clone() }, &weak)?;
        let stays = next.state.equals(&running.state);
        self.update(state_cell, &clock, next.state);
        self.update(guards_cell, &clock, next.restarts.or(&running.restarts.and(&stays)));
        self.update(body_cell, &clock, next.restarts);
        for (cells, value) in argument_cells.iter().zip(&next.arguments) {
            self.update_all(cells, &clock, value)?;
        }
        let previous = self.show_automaton(automaton, &running.state);
        if self.scope.time == Time::Continuous {
            let site = self.site("this automaton keeps changing state");
            let entered = self.scope.first.or(&body_restarts).or(&running.state.equals(&previous).not());
            self.act(Deed::Again(site), Expr::flag(Flag::Stepping).and(&clock).and(&entered), Expr::int(0));
        }
        Ok(())
    }

    fn argument_cells(&mut self, state: &State) -> Fallible<Tree<CellId>> {
        let shapes =
            state.parameters.iter().map(|parameter| self.shape(&parameter.ty)).collect::<Fallible<Vec<_>>>()?;
        self.cells(&state.name, CellKind::Register, &Value::tuple(shapes.iter().map(|shape| shape.zero())))
    }

    fn bind_arguments(&mut self, state: &State, arguments: &Value) -> Fallible<()> {
        state
            .parameters
            .iter()
            .enumerate()
            .try_for_each(|(at, parameter)| self.bind_pattern(parameter, &arguments.part(at)))
    }

    fn start(&mut self, initial: Option<&Target>) -> Fallible<Move> {
        let scope = self.starting_scope();
        match initial {
            Some(target) => self.within(scope, |this| this.move_to(target, false)),
            None => Ok(Move { taken: scope.clock, target: 0, restarts: false, arguments: Value::unit() }),
        }
    }

    fn move_to(&mut self, target: &Target, restarts: bool) -> Fallible<Move> {
        let arguments = Value::tuple(self.exprs(&target.arguments)?);
        let arguments = self.shared("argument", &arguments)?;
        Ok(Move { taken: self.scope.clock.clone(), target: target.state, restarts, arguments })
    }

    /// `rivals` are the variables that, while one of these actions runs, no other equation can define.
    fn transitions(&mut self, transitions: &[Transition], rivals: &[LocalId], moves: &mut Vec<Move>) -> Fallible<()> {
        let (mut priority, continuous) = (Priority::new(), self.scope.time == Time::Continuous);
        for Transition { guard, restarts, action, target } in transitions {
            self.handle(guard, &mut priority, |this| {
                let mut own = this.shared_by(&action.equations);
                own.retain(|(local, _)| rivals.binary_search(local).is_err());
                own.extend(this.shared_variables(rivals.to_vec()).into_iter().map(|local| (local, true)));
                moves.push(
                    this.with_versions(&mut own, |this| this.block(action, |this| this.move_to(target, *restarts)))?,
                );
                if continuous {
                    this.span = target.span;
                    let site = this.site("this transition is taken again and again");
                    this.act(Deed::Again(site), this.scope.clock.clone(), Expr::int(0));
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The position after whichever of `moves` is taken.
    fn moved(&mut self, from: &Position, moves: &[Move]) -> Fallible<Position> {
        let mut choose = |name, value: &dyn Fn(&Move) -> Expr, otherwise: &Expr| {
            let alternatives: Vec<(Expr, Expr)> = moves.iter().map(|one| (one.taken.clone(), value(one))).collect();
            let chosen = self.first_scalar_of(&alternatives, otherwise.clone());
            self.named(name, chosen)
        };
        let state = choose("state", &|one| Expr::int(one.target as i64), &from.state);
        let restarts = choose("restart", &|one| Expr::bool(one.restarts), &from.restarts);
        let mut arguments = from.arguments.clone();
        for one in moves {
            let before = &arguments[one.target];
            arguments[one.target] = self.shared("argument", &Value::select(&one.taken, &one.arguments, before))?;
        }
        Ok(Position { state, restarts, arguments })
    }
}
