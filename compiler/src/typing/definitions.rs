//! Checks that each variable has exactly one definition in every reaction, or something to fall back on.

use super::Later;
use super::visit::Walk;
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::typed::{
    Automaton, Block, Declaration, Equation, EquationKind, Expr, ExprKind, Forall, GlobalBody, Local, LocalId, Pattern,
    PatternKind, Program, Type, TypeBody,
};
use std::collections::{BTreeMap, HashMap};

/// The ways of defining a variable, one bit each.
const VALUE: u8 = 1;
const DERIVATIVE: u8 = 2;
const NEXT: u8 = 4;
const EMIT: u8 = 8;
const SUM: u8 = 16;

/// What some equations do for one variable.
#[derive(Clone, Copy)]
struct Definition {
    /// The first of them, other than an `init` if there is such a one.
    span: Span,
    ways: u8,
    init: Option<Span>,
    /// A place where a reaction can leave it without a value.
    gap: Option<Gap>,
}

#[derive(Clone, Copy)]
struct Gap {
    span: Span,
    note: &'static str,
}

type Definitions = BTreeMap<LocalId, Definition>;

pub fn check(program: &Program, locals: &[Local], body: &mut GlobalBody, later: &Later) -> Vec<Diagnostic> {
    let mut checker = Checker { program, locals, later, without_last: HashMap::new(), faults: Vec::new() };
    body.walk(&mut |expr: &mut Expr| {
        if let ExprKind::Let(block, _) = &expr.kind {
            checker.block(block);
        }
    });
    later.lasts.iter().for_each(|&(local, span)| checker.last(local, span));
    checker.faults
}

struct Checker<'a> {
    program: &'a Program,
    locals: &'a [Local],
    later: &'a Later,
    /// The variables that have no `last`, and why.
    without_last: HashMap<LocalId, &'static str>,
    faults: Vec<Diagnostic>,
}

fn single(local: LocalId, span: Span, way: u8) -> Definitions {
    Definitions::from([(local, Definition { span, ways: way, init: (way == 0).then_some(span), gap: None })])
}

fn pattern_locals(pattern: &Pattern, found: &mut Definitions) {
    match &pattern.kind {
        PatternKind::Wildcard | PatternKind::Literal(_) => {}
        PatternKind::Local(local) => found.extend(single(*local, pattern.span, VALUE)),
        PatternKind::Tuple(parts) | PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
            parts.iter().for_each(|part| pattern_locals(part, found));
        }
        PatternKind::Record(fields) => fields.iter().for_each(|(_, field)| pattern_locals(field, found)),
        PatternKind::Alias(inner, local) => {
            pattern_locals(inner, found);
            found.extend(single(*local, pattern.span, VALUE));
        }
    }
}

impl Checker<'_> {
    fn name(&self, local: LocalId) -> &str {
        self.locals[local.0 as usize].name.as_deref().unwrap_or("_")
    }

    fn fault(&mut self, span: Span, local: LocalId, fault: &str, help: String) {
        let message = format!("`{}` {fault}", self.name(local));
        self.faults.push(Diagnostic::error(Class::Type, span, message).help(help));
    }

    /// Gives what the block defines for enclosing ones.
    fn block(&mut self, block: &Block) -> Definitions {
        let mut definitions = self.equations(&block.equations);
        for declaration in &block.declarations {
            self.close(declaration, definitions.remove(&declaration.local));
        }
        definitions
    }

    fn equations(&mut self, equations: &[Equation]) -> Definitions {
        let mut all = Definitions::new();
        for equation in equations {
            let more = self.equation(equation);
            self.add_parallel(&mut all, more);
        }
        all
    }

    fn equation(&mut self, equation: &Equation) -> Definitions {
        let span = equation.span;
        match &equation.kind {
            EquationKind::Define(pattern, _) => {
                let mut found = Definitions::new();
                pattern_locals(pattern, &mut found);
                found
            }
            EquationKind::Init(local, _) => single(*local, span, 0),
            EquationKind::Next(local, _) => single(*local, span, NEXT),
            EquationKind::Emit(local, _) => single(*local, span, EMIT),
            EquationKind::Add(local, _) => single(*local, span, SUM),
            EquationKind::Der { state, .. } => single(*state, span, DERIVATIVE),
            EquationKind::Match(_, handlers) => {
                let branches: Vec<_> = (handlers.iter())
                    .map(|(pattern, body)| {
                        (self.block(body), Gap { span: pattern.span, note: "not defined in this case" })
                    })
                    .collect();
                // A value without a case draws a warning only: the back end checks that no variable is left without one.
                self.alternatives(branches)
            }
            EquationKind::Present { handlers, otherwise } => {
                let mut branches: Vec<_> = (handlers.iter())
                    .map(|(guard, body)| {
                        (self.block(body), Gap { span: guard.span, note: "not defined in this handler" })
                    })
                    .collect();
                let gap = Gap { span: handlers[0].0.span, note: "not defined when no guard holds" };
                branches.push((otherwise.as_ref().map(|body| self.block(body)).unwrap_or_default(), gap));
                self.alternatives(branches)
            }
            EquationKind::Automaton(automaton) => self.automaton(automaton),
            EquationKind::Reset(block, _) | EquationKind::Block(block) => self.block(block),
            EquationKind::Before(equations) => self.equations(equations),
            EquationKind::Forall(forall) => self.forall(forall, span),
        }
    }

    fn add_parallel(&mut self, all: &mut Definitions, more: Definitions) {
        for (local, new) in more {
            let Some(old) = all.get_mut(&local) else {
                all.insert(local, new);
                continue;
            };
            if old.ways != 0 && new.ways != 0 && old.ways | new.ways != SUM {
                let help = match (old.ways | new.ways) & DERIVATIVE {
                    0 => "define it once, or in different branches of one `match`, `present` or automaton",
                    _ => "to make a state jump, write `der x = ... reset event -> value`",
                };
                self.twice(local, "is defined twice", old.span, new.span, help);
            }
            if let (Some(first), Some(second)) = (old.init, new.init) {
                self.twice(local, "has two initial values", first, second, "keep one `init`");
            }
            old.gap = old.gap.and(new.gap);
            old.absorb(&new);
        }
    }

    fn twice(&mut self, local: LocalId, fault: &str, first: Span, second: Span, help: &str) {
        let error = Diagnostic::error(Class::Scope, second, format!("`{}` {fault}", self.name(local)));
        self.faults.push(error.label(first, "the other one").help(help));
    }

    /// Of branches of which exactly one runs.
    fn alternatives(&mut self, branches: Vec<(Definitions, Gap)>) -> Definitions {
        // With the number of leading branches that define it, and of those that have an `init` for it.
        let mut all: BTreeMap<LocalId, (Definition, usize, usize)> = BTreeMap::new();
        for (position, (definitions, _)) in branches.iter().enumerate() {
            for (&local, definition) in definitions {
                let (merged, defining, initialising) = all.entry(local).or_insert((*definition, 0, 0));
                merged.gap = merged.gap.or(definition.gap);
                merged.absorb(definition);
                *defining += usize::from(*defining == position);
                *initialising += usize::from(*initialising == position && definition.init.is_some());
            }
        }
        let merge = |(local, (mut merged, defining, initialising)): (LocalId, (Definition, usize, usize))| {
            merged.gap = merged.gap.or(branches.get(defining).map(|(_, gap)| *gap));
            if let (Some(init), Some((_, lacking))) = (merged.init, branches.get(initialising))
                && !self.later.attached_inits.contains(&init)
            {
                let message =
                    format!("`{}` has an `init` in one branch, so it needs one in every branch", self.name(local));
                let error = Diagnostic::error(Class::Type, init, message).label(lacking.span, "this branch has none");
                self.faults.push(error.help("or write a single `init` outside the construct"));
                (merged.init, merged.gap) = (None, None);
            }
            (local, merged)
        };
        all.into_iter().map(merge).collect()
    }

    fn automaton(&mut self, automaton: &Automaton) -> Definitions {
        let bodies: Vec<Definitions> = automaton.states.iter().map(|state| self.block(&state.body)).collect();
        let mut actions = Vec::new();
        for (position, state) in automaton.states.iter().enumerate() {
            let weak = state.until.iter().map(|transition| (transition, position));
            for (transition, beside) in
                weak.chain(state.unless.iter().map(|transition| (transition, transition.target.state)))
            {
                for (local, action) in self.block(&transition.action) {
                    // An action may make a continuous state jump.
                    let ways = bodies[beside].get(&local).map_or(0, |body| body.ways);
                    if !matches!((ways, action.ways), (0, _) | (_, 0) | (SUM, SUM) | (DERIVATIVE, VALUE)) {
                        let help =
                            "an action runs in the same reaction as the state that `until` leaves or `unless` enters";
                        self.twice(local, "is defined twice", bodies[beside][&local].span, action.span, help);
                    }
                    if let Some(init) = action.init.filter(|init| !self.later.attached_inits.contains(init)) {
                        let help = format!("write `{} = ...` to give it a value", self.name(local));
                        self.fault(init, local, "cannot have its `init` in the action of a transition", help);
                    }
                    actions.push((local, action));
                }
            }
        }
        let first = automaton.initial.as_ref().map_or(0, |target| target.state);
        let is_weak = automaton.states.iter().all(|state| state.unless.is_empty());
        let gap = |position: usize| Gap { span: automaton.states[position].span, note: "not defined in this state" };
        let initialised: Vec<LocalId> =
            bodies[first].iter().filter(|(_, body)| is_weak && body.gap.is_none()).map(|(local, _)| *local).collect();
        let mut all = self.alternatives(bodies.into_iter().enumerate().map(|(at, body)| (body, gap(at))).collect());
        for (local, action) in actions {
            all.entry(local).or_insert(Definition { gap: Some(gap(first)), ..action }).absorb(&action);
        }
        for local in initialised {
            all.entry(local).and_modify(|definition| definition.gap = None);
        }
        all
    }

    fn forall(&mut self, forall: &Forall, span: Span) -> Definitions {
        let mut inner = self.block(&forall.body);
        let mut results = Vec::new();
        for &(element, array) in &forall.outputs {
            self.close(&Declaration { local: element, default: None, combine: None }, inner.remove(&element));
            results.push(single(array, self.locals[element.0 as usize].span, VALUE));
        }
        for (local, first) in &forall.accumulators {
            match inner.remove(local) {
                Some(Definition { ways: VALUE, init: None, .. }) => {}
                other => {
                    let help = format!("define it in the loop by `{} = ...`", self.name(*local));
                    self.fault(
                        other.map_or(first.span, |other| other.span),
                        *local,
                        "is an accumulator without a plain equation",
                        help,
                    );
                }
            }
            results.push(single(*local, span, VALUE));
        }
        for (&local, definition) in inner.iter().filter(|(_, other)| other.ways != SUM || other.init.is_some()) {
            self.fault(definition.span, local, "is defined by every iteration", "only `+=` can do that".into());
        }
        results.into_iter().for_each(|result| self.add_parallel(&mut inner, result));
        inner
    }

    /// Judges a variable where it is owned.
    fn close(&mut self, declaration: &Declaration, definition: Option<Definition>) {
        let (local, has_default) = (declaration.local, declaration.default.is_some());
        let (name, declared) = (self.name(local).to_owned(), self.locals[local.0 as usize].span);
        if has_default {
            self.without_last.insert(local, "has a default");
        }
        let Some(Definition { span, ways, init, gap }) = definition else {
            if !has_default {
                self.fault(
                    declared,
                    local,
                    "is declared, but no equation defines it",
                    "define it, or remove it".into(),
                );
            }
            return;
        };
        if ways & NEXT != 0 {
            self.without_last.insert(local, "is defined by `next`");
        }
        if ways & SUM != 0 && !(has_default && declaration.combine.is_some()) {
            let help = format!("declare it as in `local {name} default 0 with (+)`");
            self.fault(span, local, "needs a default and a combining function for `+=`", help);
        } else if let Some(init) = init.filter(|_| has_default || ways & EMIT != 0) {
            let fault =
                if has_default { "has a default, so it has no `init`" } else { "is emitted, so it has no `init`" };
            self.fault(init, local, fault, "it does not keep its value from one reaction to the next".into());
        } else if has_default && ways & (NEXT | DERIVATIVE) != 0 {
            self.fault(
                span,
                local,
                "has a memory, so it cannot have a default",
                format!("write `local {name} init ...`"),
            );
        } else if let Some(gap) = gap.filter(|_| !has_default && ways & EMIT == 0) {
            let error = Diagnostic::error(Class::Type, span, format!("`{name}` is not defined in every reaction"));
            self.faults.push(error.label(gap.span, gap.note).help(format!(
                "define it there too, add `init {name} = ...` to keep its last value, or make it a signal with `emit`"
            )));
        }
    }

    fn last(&mut self, local: LocalId, span: Span) {
        let is_signal = self.is_signal(&self.locals[local.0 as usize].ty);
        if let Some(reason) = if is_signal { Some(&"is a signal") } else { self.without_last.get(&local) } {
            let fault = format!("{reason}, so it has no `last` value");
            self.fault(span, local, &fault, "`pre` and `fby` delay any value".into());
        }
    }

    fn is_signal(&self, ty: &Type) -> bool {
        match ty {
            Type::Named(id, _) => {
                matches!(&self.program.types[id.0 as usize].body, TypeBody::Abbreviation(ty) if self.is_signal(ty))
            }
            _ => matches!(ty, Type::Signal(_)),
        }
    }
}

impl Definition {
    fn absorb(&mut self, other: &Self) {
        if self.ways == 0 {
            self.span = other.span;
        }
        self.ways |= other.ways;
        self.init = self.init.or(other.init);
    }
}
