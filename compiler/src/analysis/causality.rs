//! Causality errors: one cycle for each knot of values that need each other within a reaction.

use super::graph::{Components, Context, Graph, Node, Tag};
use crate::diagnostic::{Class, Diagnostic, Label};
use crate::source::Span;
use crate::typed::{Global, GlobalBody, LocalId, Program};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// Of a longer cycle, only the beginning and the end are shown.
const MOST_STEPS_SHOWN: usize = 12;

/// What `last x` would give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Memory {
    Refused,
    NeedsInit,
    Ready,
}

/// A read on a cycle, and what lies between it and the read that needs it.
struct Step {
    local: LocalId,
    /// `x` or `last x`.
    text: String,
    span: Span,
    /// `None` under `last`.
    context: Option<Context>,
    on_the_way: Vec<Tag>,
}

pub fn errors(
    program: &Program,
    global: &Global,
    graph: &Graph,
    components: &Components,
    memory: &dyn Fn(LocalId) -> Memory,
) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = (components.cyclic())
        .map(|members| {
            let read_at = |node: &Node| step(global, graph.tags[*node]).map(|step| step.span);
            let start =
                members.iter().min_by_key(|node| (read_at(node).is_none(), read_at(node))).unwrap_or(&members[0]);
            describe(program, global, &steps(global, graph, &shortest_cycle(graph, components, *start)), memory)
        })
        .collect();
    // The components of a tuple can each be on a cycle through the same text.
    errors.sort_by_key(|error| error.labels[0].span);
    errors.dedup_by_key(|error| error.labels[0].span);
    errors
}

/// Each node needs the next, and the last is `start`.
fn shortest_cycle(graph: &Graph, components: &Components, start: Node) -> Vec<Node> {
    let mut needed_by = FxHashMap::default();
    let mut waiting = VecDeque::from([start]);
    while let Some(node) = waiting.pop_front() {
        for &(need, _) in &graph.needs[node] {
            if components.of[need] == components.of[start] && !needed_by.contains_key(&need) {
                needed_by.insert(need, node);
                waiting.push_back(need);
            }
        }
    }
    let back = std::iter::successors(Some(start), |node| needed_by.get(node).copied().filter(|&next| next != start));
    let mut cycle: Vec<Node> = back.collect();
    cycle.reverse();
    cycle
}

fn step(global: &Global, tag: Tag) -> Option<Step> {
    let (local, span, context) = match tag {
        Tag::Read { local, span, context } => (local, span, Some(context)),
        Tag::Last { local, span } => (local, span, None),
        _ => return None,
    };
    let name = global.locals[local.0 as usize].name.as_ref()?;
    let text = if context.is_some() { name.clone() } else { format!("last {name}") };
    Some(Step { local, text, span, context, on_the_way: Vec::new() })
}

/// What each step reads needs the next step, and the first step is the read where the cycle was entered.
fn steps(global: &Global, graph: &Graph, cycle: &[Node]) -> Vec<Step> {
    let (mut steps, mut on_the_way) = (Vec::new(), Vec::new());
    for &node in cycle {
        match step(global, graph.tags[node]) {
            Some(step) => steps.push(Step { on_the_way: std::mem::take(&mut on_the_way), ..step }),
            None => on_the_way.push(graph.tags[node]),
        }
    }
    let last = steps.len().min(1);
    steps.rotate_right(last);
    steps
}

fn describe(program: &Program, global: &Global, steps: &[Step], memory: &dyn Fn(LocalId) -> Memory) -> Diagnostic {
    let Some(closing) = steps.last() else {
        return Diagnostic::error(Class::Causality, global.span, "a value depends on itself without a delay");
    };
    let message = format!("`{}` depends on itself without a delay", closing.text);
    let mut error = Diagnostic::error(Class::Causality, steps[0].span, message);
    error.labels.clear();
    let mut chain = format!("the cycle: `{}`", closing.text);
    for (index, step) in steps.iter().enumerate() {
        let needy = &steps[(index + steps.len() - 1) % steps.len()];
        if index < MOST_STEPS_SHOWN - 1 || index == steps.len() - 1 {
            chain += &format!("{} needs `{}`", if index == 0 { "" } else { ", which" }, step.text);
            error.labels.extend(labels(program, needy, step));
        } else if index == steps.len() - 2 {
            chain += &format!(", which through {} more needs `{}`", steps.len() - MOST_STEPS_SHOWN - 1, step.text);
        }
    }
    if steps.len() > 1 {
        error = error.help(chain);
    }
    error.help(remedy(global, steps, memory))
}

fn labels(program: &Program, needy: &Step, step: &Step) -> Vec<Label> {
    let purpose = step.on_the_way.iter().find_map(|tag| match tag {
        Tag::Init { .. } => Some("for its initial value"),
        Tag::Control(purpose) => Some(*purpose),
        _ => None,
    });
    let needed = if needy.text == step.text { "its own value".into() } else { format!("`{}`", step.text) };
    let text = format!("`{}` needs {needed} {}", needy.text, purpose.unwrap_or_default());
    let passage = step.on_the_way.iter().rev().find_map(|tag| match *tag {
        Tag::Call { global, span } => {
            let Global { name, body, .. } = &program.globals[global.0 as usize];
            let text = match body {
                GlobalBody::Function { atomic: true, .. } => {
                    format!("`{name}` is atomic: its results wait for all its inputs")
                }
                _ => format!("`{name}` needs this input for its result in the same reaction"),
            };
            Some(Label { span, text })
        }
        Tag::Whole { span, reason } => Some(Label { span, text: reason.into() }),
        _ => None,
    });
    [Label { span: step.span, text: text.trim_end().into() }].into_iter().chain(passage).collect()
}

fn remedy(global: &Global, steps: &[Step], memory: &dyn Fn(LocalId) -> Memory) -> String {
    let tags = || steps.iter().flat_map(|step| &step.on_the_way);
    let starts: FxHashSet<LocalId> =
        tags().filter_map(|tag| if let Tag::Init { local } = tag { Some(*local) } else { None }).collect();
    let read_in = |context| steps.iter().rev().filter(move |step| step.context == Some(context));
    let last_helps = |step: &&Step| memory(step.local) != Memory::Refused && !starts.contains(&step.local);
    let last = |Step { text, local, .. }: &Step| match memory(*local) {
        Memory::Ready => format!("`last {text}`"),
        _ => format!("`last {text}` with an `init {text} = ...`"),
    };
    if let Some(step) = read_in(Context::Handler).find(last_helps) {
        format!("read the value from just before the event: {}", last(step))
    } else if let Some(step) = read_in(Context::Discrete).find(last_helps) {
        format!("read the previous value: {}, or `pre {}` behind a `->`", last(step), step.text)
    } else if let Some(local) = tags().find_map(|tag| if let Tag::Init { local } = tag { Some(local) } else { None }) {
        let name = global.locals[local.0 as usize].name.as_deref().unwrap_or("the variable");
        format!("`init` is no delay: start `{name}` from a value that does not depend on it")
    } else if let Some(Step { text, .. }) = read_in(Context::Discrete).next() {
        format!("read the previous value: `pre {text}` behind a `->`")
    } else if read_in(Context::Stateless).next().is_some() {
        "solve the equations for one of the variables, or make this a `node` and break the cycle with `pre`".into()
    } else {
        "an algebraic loop is not solved: solve it by hand, or let it pass through the derivative of a state".into()
    }
}
