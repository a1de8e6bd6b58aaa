//! What may stand where: the kinds of contexts, and which values are static.

use super::store::{Head, Ty};
use super::{Role, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::typed::{GlobalId, LocalId};
use std::collections::HashSet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    /// `let static`, and sizes in declarations.
    Static,
    Constant,
    /// `let f` or `fun`: `->`, or `-AD->` if its body needs it.
    Function,
    DiscreteFunction,
    /// Stateless and discrete.
    StateArgument,
    Node,
    /// What a hybrid node runs at events only.
    Handler,
    Continuous,
}

/// What a construct is.
#[derive(Clone, Copy)]
pub enum Construct {
    Discrete,
    Continuous,
    /// Either of the two.
    Stateful,
}

/// What a piece of code depends on.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// The oldest local that it reads from outside itself, other than the static parameters.
    pub stream: Option<(LocalId, Span)>,
    /// A part that has state or does something.
    pub varying: Option<Span>,
    /// The static parameters that it reads, one bit each.
    pub parameters: u64,
    /// A function with an effect that it names.
    pub effect: Option<(GlobalId, Span)>,
    /// Whether it names a local function.
    pub local_function: bool,
}

impl Usage {
    pub fn merge(&mut self, other: Self) {
        self.stream = self.stream.into_iter().chain(other.stream).min();
        self.varying = self.varying.or(other.varying);
        self.parameters |= other.parameters;
        self.effect = self.effect.or(other.effect);
        self.local_function |= other.local_function;
    }

    pub fn is_static(&self) -> bool {
        self.stream.is_none() && self.varying.is_none()
    }
}

/// Positions beyond the mask share its last bit.
pub fn parameter_bit(position: usize) -> u64 {
    1 << position.min(63)
}

/// Something that only discrete code may do, if `compared` turns out to hold a float.
pub struct Need {
    pub span: Span,
    /// "`floor`", "this pattern"
    pub what: String,
    pub compared: Ty,
    pub continuous: bool,
    /// If its operands are static, the static parameters among them.
    pub static_operands: Option<u64>,
}

/// What the needs of a plain function make of it.
pub struct Verdict {
    pub compared: Ty,
    /// The static parameters that it compares or rounds.
    pub parameters: u64,
}

impl Typer<'_> {
    pub(super) fn within<T>(&mut self, context: Context, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    /// For what runs only in the instants of an event.
    pub(super) fn at_event<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.within(if self.context == Context::Continuous { Context::Handler } else { self.context }, work)
    }

    pub(super) fn measure<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Usage) {
        let (outer, first_inner) = (std::mem::take(&mut self.usage), self.locals.len());
        let result = work(self);
        let mut inner = std::mem::replace(&mut self.usage, outer);
        inner.stream = inner.stream.filter(|(local, _)| (local.0 as usize) < first_inner);
        self.usage.merge(inner);
        (result, inner)
    }

    pub(super) fn note_read(&mut self, local: LocalId, span: Span) {
        let mut usage = Usage::default();
        match self.roles[local.0 as usize] {
            Role::StaticParameter(position) => usage.parameters = parameter_bit(position),
            _ => usage.stream = Some((local, span)),
        }
        self.usage.merge(usage);
    }

    /// Requires the context to allow `what`, a construct with state.
    pub(super) fn require(&mut self, construct: Construct, span: Span, what: &str) {
        self.usage.varying.get_or_insert(span);
        let name = &self.name;
        let (place, help): (String, String) = match (construct, self.context) {
            (Construct::Discrete | Construct::Stateful, Context::Node | Context::Handler)
            | (Construct::Continuous | Construct::Stateful, Context::Continuous) => return,
            (_, Context::Static) => ("a static value".into(), "move it into a node".into()),
            (_, Context::Constant) => {
                ("a global constant".into(), format!("make a node of it: `{} {name} () = ...`", declaration(construct)))
            }
            (_, Context::Function | Context::DiscreteFunction) => (
                format!("the stateless function `{name}`"),
                format!("declare it with `{} {name}`", declaration(construct)),
            ),
            (_, Context::StateArgument) => ("the argument of a state".into(), "give it a name in an equation".into()),
            (_, Context::Node) => {
                (format!("the discrete node `{name}`"), format!("declare it with `let hybrid {name}`"))
            }
            (_, Context::Handler) => (
                "code that runs at an event".into(),
                "handlers, actions and initial values are discrete: give it a name outside, where time flows".into(),
            ),
            (_, Context::Continuous) => (
                "continuous code".into(),
                "run it at an event, as in `present (period (0.1)) -> ...` or `present up (x) -> ...`".into(),
            ),
        };
        let nature = match construct {
            Construct::Discrete => "is discrete",
            Construct::Continuous => "is continuous",
            Construct::Stateful => "has a memory",
        };
        let message = format!("{what} {nature}, so it cannot stand in {place}");
        self.report(Diagnostic::error(Class::Kind, span, message).help(help));
    }

    pub(super) fn require_static(&mut self, usage: Usage, span: Span, what: &str) {
        // There everything is computed once.
        if !matches!(self.context, Context::Static | Context::Constant) {
            self.require_closed(usage, span, what);
        }
    }

    /// Requires a value that reads globals and static parameters only.
    pub(super) fn require_closed(&mut self, usage: Usage, span: Span, what: &str) {
        self.demanded |= usage.parameters;
        let error =
            |place, fault: &str| Diagnostic::error(Class::Kind, place, format!("{what} must be static, but {fault}"));
        if let Some((local, place)) = usage.stream {
            let (name, role) = (self.local(local).name.as_deref().unwrap_or("_"), self.roles[local.0 as usize]);
            let error = match role {
                Role::Input => error(place, &format!("`{name}` is an input")).help(format!(
                    "of several curried parameters all but the last are static: `{} {name} (...)`",
                    self.name
                )),
                _ => error(place, &format!("`{name}` is a local variable"))
                    .help("static values are computed from literals, global constants and static parameters"),
            };
            self.report(error);
        } else if let Some(place) = usage.varying {
            let error = error(span, "this can change from one instant to the next");
            self.report(if place == span { error } else { error.label(place, "because of this") });
        }
    }

    /// Notes a comparison, a rounding or an effect, which continuous code may hold only under conditions.
    pub(super) fn need_discrete(&mut self, span: Span, what: &str, compared: Ty, operands: Usage) {
        if compared != Ty::UNIT && !self.in_assertion && matches!(self.context, Context::Function | Context::Continuous)
        {
            let continuous = self.context == Context::Continuous;
            let static_operands = operands.is_static().then_some(operands.parameters);
            self.later.needs.push(Need { span, what: what.to_owned(), compared, continuous, static_operands });
        }
    }

    /// After generalisation, when a variable that is left stands for no value.
    pub(super) fn settle_needs(&mut self) -> Verdict {
        let (mut floats, mut generics, mut parameters) = (false, Vec::new(), 0);
        for need in std::mem::take(&mut self.later.needs) {
            let contents = self.store().contents(need.compared);
            match need.static_operands {
                _ if !contents.floats && contents.generics.is_empty() => {}
                Some(read) => parameters |= read,
                None if need.continuous => self.report(not_continuous(&need, contents.floats)),
                None => {
                    floats |= contents.floats;
                    generics.extend(contents.generics);
                }
            }
        }
        let mut seen = HashSet::new();
        generics.retain(|&generic| seen.insert(generic));
        let compared = match (floats, generics.is_empty()) {
            (true, _) => Ty::FLOAT,
            (false, true) => Ty::UNIT,
            (false, false) => self.store().term(Head::Tuple, &generics),
        };
        Verdict { compared, parameters }
    }
}

fn declaration(construct: Construct) -> &'static str {
    match construct {
        Construct::Continuous => "let hybrid",
        Construct::Discrete | Construct::Stateful => "let node",
    }
}

pub fn is_comparison(name: &str) -> bool {
    matches!(name, "=" | "<>" | "<" | ">" | "<=" | ">=" | "==" | "!=" | "compare")
}

fn not_continuous(need: &Need, surely_floats: bool) -> Diagnostic {
    let what = &need.what;
    let fault = if !surely_floats {
        "may compare floats"
    } else if is_comparison(what.trim_matches('`')) || !what.starts_with('`') {
        "compares floats"
    } else {
        "is discrete (it compares floats, rounds them or has an effect)"
    };
    let error =
        Diagnostic::error(Class::Kind, need.span, format!("{what} {fault}, so it cannot stand in continuous code"));
    if !surely_floats {
        return error.help("annotate the operands with a type that holds no float");
    }
    error.help("the solver must know when a result jumps: do this at an event, as in `present up (x -. limit) -> ...`")
}
