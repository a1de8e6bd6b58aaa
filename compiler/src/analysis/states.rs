//! Warnings about how the states of an automaton are entered.

use crate::diagnostic::{Class, Diagnostic};
use crate::typed::{Automaton, State, Transition};

pub fn warnings(automaton: &Automaton) -> Vec<Diagnostic> {
    let states = &automaton.states;
    let first = automaton.initial.as_ref().map_or(0, |target| target.state);
    let mut reachable = vec![false; states.len()];
    let mut waiting = vec![first];
    while let Some(state) = waiting.pop() {
        if !std::mem::replace(&mut reachable[state], true) {
            waiting.extend(transitions(&states[state]).map(|transition| transition.target.state));
        }
    }
    // For each state, the first entry by `continue` and the first by `then`.
    let mut entries = vec![[None; 2]; states.len()];
    for Transition { target, restarts, .. } in states.iter().flat_map(transitions) {
        entries[target.state][usize::from(*restarts)].get_or_insert(target.span);
    }
    let mut warnings = Vec::new();
    for (index, State { name, span, .. }) in states.iter().enumerate() {
        if !reachable[index] {
            let message = format!("the state `{name}` is never entered");
            let help = format!("no transitions lead to it from the first state, `{}`", states[first].name);
            warnings.push(Diagnostic::warning(Class::Automaton, *span, message).help(help));
        } else if let [Some(resumed), Some(restarted)] = entries[index] {
            let message = format!("the state `{name}` is entered both by `then` and by `continue`");
            let warning = Diagnostic::warning(Class::Automaton, *span, message);
            warnings
                .push(warning.label(restarted, "this restarts it").label(resumed, "this resumes it where it was left"));
        }
    }
    warnings
}

fn transitions(state: &State) -> impl Iterator<Item = &Transition> {
    state.unless.iter().chain(&state.until)
}
