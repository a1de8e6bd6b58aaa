//! Initialization errors: paths from a value that is undefined in the first reaction to a place that needs it then.
//!
//! A value has level 0 (always defined), 1 (perhaps undefined in the first reaction) or 1/2. The last is the left limit
//! of a variable that an equation defines in continuous time: it exists at events only, so it is fit for an initial
//! value and for nothing that is computed while time flows.

use super::graph::{Edge, Graph, Node, Reached, Tag, search};
use super::summary::Port;
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::typed::{Global, GlobalId, Program};
use rustc_hash::FxHashSet;

/// How many of the variables that carry an undefined value a message shows.
const MOST_CARRIERS_SHOWN: usize = 4;

/// Where a value of level 1 or 1/2 enters the graph.
#[derive(Clone)]
pub struct Origin {
    pub node: Node,
    pub span: Span,
    pub cause: Cause,
    /// The call through which it comes, if `span` is in another definition.
    pub call: Option<(GlobalId, Span)>,
}

/// With the name of the variable.
#[derive(Clone)]
pub enum Cause {
    Pre,
    Last(String),
    Next(String),
    /// Of level 1/2, because of this equation.
    LeftLimit(String, Span),
}

/// A place that needs a defined value.
#[derive(Clone, Copy)]
pub struct Demand {
    pub node: Node,
    pub span: Span,
    pub reason: Reason,
    /// The call that leads there, if `span` is in another definition.
    pub call: Option<(GlobalId, Span)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// By this keyword.
    Stored(&'static str),
    /// By `last`.
    Remembered,
    Shared,
    /// Takes level 1/2.
    Initial,
    /// Of a hybrid node. Takes level 1, which the caller is told of, but not 1/2.
    Result,
    Other(&'static str),
}

impl Reason {
    fn subject(self) -> String {
        match self {
            Self::Stored(keyword) => format!("what `{keyword}` stores"),
            Self::Remembered => "what `last` remembers".into(),
            Self::Shared => "what a branch or a state gives to a shared variable".into(),
            Self::Initial => "an initial value".into(),
            Self::Result => "the result of a hybrid node".into(),
            Self::Other(subject) => subject.into(),
        }
    }
}

pub struct Levels<'a> {
    graph: &'a Graph,
    origins: &'a [Origin],
    demands: &'a [Demand],
    /// For each node, the path from the nearest origin of level 1, and of level 1/2.
    one: Vec<Option<Reached>>,
    half: Vec<Option<Reached>>,
}

impl<'a> Levels<'a> {
    pub fn new(graph: &'a Graph, users: &[Vec<(Node, Edge)>], origins: &'a [Origin], demands: &'a [Demand]) -> Self {
        let spread = |half: bool| {
            let starts =
                origins.iter().enumerate().filter(|(_, origin)| matches!(origin.cause, Cause::LeftLimit(..)) == half);
            search(users, starts.map(|(index, origin)| (index, origin.node)), true)
        };
        Self { graph, origins, demands, one: spread(false), half: spread(true) }
    }

    /// One error for each origin that reaches a demand.
    pub fn errors(&self, program: &Program, global: &Global) -> Vec<Diagnostic> {
        let mut demands: Vec<&Demand> = self.demands.iter().collect();
        demands.sort_by_key(|demand| matches!(demand.reason, Reason::Remembered | Reason::Result));
        let (mut errors, mut told) = (Vec::new(), FxHashSet::default());
        for demand in demands {
            let levels = [(&self.one, Reason::Result), (&self.half, Reason::Initial)];
            let broken = levels.iter().filter(|(_, exempt)| demand.reason != *exempt);
            if let Some((paths, reached)) =
                broken.into_iter().find_map(|(paths, _)| Some((*paths, paths[demand.node]?)))
            {
                let origin = &self.origins[reached.start];
                if told.insert(origin.call.map_or(origin.span, |(_, span)| span)) {
                    errors.push(self.describe(program, global, demand, origin, paths));
                }
            }
        }
        errors.sort_by_key(|error| error.labels[0].span);
        errors
    }

    /// With the numbers of ports for nodes.
    pub fn undefined_outputs(&self, ports: &[Port]) -> Vec<Origin> {
        let outputs = ports.iter().enumerate().filter(|(_, (_, input))| !input);
        outputs
            .filter_map(|(node, port)| Some(Origin { node, ..self.origins[self.one[port.0]?.start].clone() }))
            .collect()
    }

    /// The strictest demand on each input, with the numbers of ports for nodes.
    pub fn demanded_inputs(&self, ports: &[Port]) -> Vec<Demand> {
        let trace = |initial: bool| {
            let starts = self.demands.iter().enumerate();
            let starts = starts
                .filter(|(_, demand)| demand.reason != Reason::Result && (demand.reason == Reason::Initial) == initial);
            search(&self.graph.needs, starts.map(|(index, demand)| (index, demand.node)), true)
        };
        let (zero, half) = (trace(false), trace(true));
        let inputs = ports.iter().enumerate().filter(|(_, (_, input))| *input);
        inputs
            .filter_map(|(node, port)| Some(Demand { node, ..self.demands[zero[port.0].or(half[port.0])?.start] }))
            .collect()
    }

    fn describe(
        &self,
        program: &Program,
        global: &Global,
        demand: &Demand,
        origin: &Origin,
        paths: &[Option<Reached>],
    ) -> Diagnostic {
        let name = |global: GlobalId| &program.globals[global.0 as usize].name;
        let subject = demand.reason.subject();
        let (lack, need) = match origin.cause {
            Cause::LeftLimit(..) => ("needs a value that exists only at events", "must be defined while time flows"),
            _ => ("may be undefined in the first reaction", "must be defined from the first reaction"),
        };
        let mut error = match demand.call {
            None => Diagnostic::error(Class::Initialization, demand.span, format!("{subject} {lack}")),
            Some((callee, span)) => {
                Diagnostic::error(Class::Initialization, span, format!("an input of `{}` {lack}", name(callee)))
                    .label(demand.span, format!("{subject} {need}"))
            }
        };
        let path = std::iter::successors(Some(demand.node), |&node| {
            paths[node].map(|how| how.previous).filter(|&to| to != node)
        });
        let carriers = path.filter_map(|node| match self.graph.tags[node] {
            Tag::Read { local, span, .. } => {
                Some((span, format!("`{}` {lack}", global.locals[local.0 as usize].name.as_ref()?)))
            }
            _ => None,
        });
        let call = origin.call.map(|(callee, span)| (span, format!("the result of `{}` {lack}", name(callee))));
        let (marks, help) = origin.explanation(demand.reason);
        for (span, text) in carriers.take(MOST_CARRIERS_SHOWN).chain(call).chain(marks) {
            let is_primary = span == error.labels[0].span && error.labels[0].text.is_empty();
            error = if is_primary { error.here(text) } else { error.label(span, text) };
        }
        error.help(help)
    }
}

impl Origin {
    /// The places to mark, and how to mend it.
    fn explanation(&self, reason: Reason) -> (Vec<(Span, String)>, String) {
        let (text, help) = match &self.cause {
            Cause::Pre => {
                let place = if reason == Reason::Shared { " inside the branch" } else { "" };
                let help = match self.call {
                    None => format!("give it a first value{place}: `first -> pre x`, or `first fby x`"),
                    Some(_) => format!("give the result of the call a first value{place}: `first -> ...`"),
                };
                ("`pre` has no value in its first reaction".into(), help)
            }
            Cause::Last(name) => (
                format!("`{name}` has no `init`, so `last {name}` has no first value"),
                format!("add `init {name} = ...` to the block that `{name}` belongs to"),
            ),
            Cause::Next(name) => {
                (format!("`next` gives `{name}` no first value"), format!("write `next {name} = ... init ...`"))
            }
            Cause::LeftLimit(name, equation) => {
                let marks = vec![
                    (self.span, format!("`last {name}` is read while time flows")),
                    (*equation, format!("`{name}` follows this equation at all times")),
                ];
                let help = format!(
                    "while time flows, `last` is for states and for variables that only events change: \
                     read `{name}` itself, define it by `der`, or move this into a `present` handler"
                );
                return (marks, help);
            }
        };
        (vec![(self.span, text)], help)
    }
}

pub fn state_without_init(name: &str, equation: Span) -> Diagnostic {
    Diagnostic::error(Class::Initialization, equation, format!("the state `{name}` has no initial value")).help(
        format!("write `der {name} = ... init ...`, or add `init {name} = ...` to the block that `{name}` belongs to"),
    )
}
