//! What equations define and read, and an order of them that follows the flow of data.
//!
//! The flat system is scheduled later. This order decides in which order side effects happen, and lets a constant reach
//! its uses as a constant.

use crate::stack::deeper;
use crate::typed::{
    Block, Equation, EquationKind, Expr, ExprKind, Guard, GuardKind, LocalId, Pattern, PatternKind, Transition,
};
use rustc_hash::FxHashMap;

/// As written, except that an equation comes after those that it reads without delay. Cycles are cut anywhere.
pub fn data_flow(equations: &[Equation]) -> Vec<&Equation> {
    fn visit<'e>(
        at: usize,
        equations: &'e [Equation],
        needs: &mut [Option<Vec<usize>>],
        order: &mut Vec<&'e Equation>,
    ) {
        if let Some(needed) = needs[at].take() {
            needed.into_iter().for_each(|next| deeper(|| visit(next, equations, needs, order)));
            order.push(&equations[at]);
        }
    }

    if equations.len() < 2 {
        return equations.iter().collect();
    }
    let mut definer = FxHashMap::default();
    for (at, equation) in equations.iter().enumerate() {
        definer.extend(defined([equation]).into_iter().map(|local| (local, at)));
    }
    let needed = |equation| {
        let mut reads = Reads(Vec::new());
        reads.equation(equation);
        Some(reads.0.iter().filter_map(|local| definer.get(local).copied()).collect())
    };
    let mut needs: Vec<Option<Vec<usize>>> = equations.iter().map(needed).collect();
    let mut order = Vec::new();
    (0..equations.len()).for_each(|at| visit(at, equations, &mut needs, &mut order));
    order
}

/// The locals that get a value, a derivative, a next value or a term of a sum. Those of inner blocks are included.
pub fn defined<'e>(equations: impl IntoIterator<Item = &'e Equation>) -> Vec<LocalId> {
    let mut locals = Vec::new();
    let mut waiting: Vec<&Equation> = equations.into_iter().collect();
    while let Some(equation) = waiting.pop() {
        match &equation.kind {
            EquationKind::Define(pattern, _) => bound(pattern, &mut locals),
            EquationKind::Next(local, _)
            | EquationKind::Emit(local, _)
            | EquationKind::Add(local, _)
            | EquationKind::Der { state: local, .. } => locals.push(*local),
            EquationKind::Before(equations) => waiting.extend(equations),
            EquationKind::Forall(forall) => {
                locals.extend(forall.outputs.iter().map(|(_, array)| *array));
                locals.extend(forall.accumulators.iter().map(|(local, _)| *local));
            }
            _ => {}
        }
        waiting.extend(blocks(equation).into_iter().flat_map(|block| &block.equations));
    }
    locals.sort_unstable();
    locals.dedup();
    locals
}

fn blocks(equation: &Equation) -> Vec<&Block> {
    match &equation.kind {
        EquationKind::Match(_, branches) => branches.iter().map(|(_, block)| block).collect(),
        EquationKind::Present { handlers, otherwise } => {
            handlers.iter().map(|(_, block)| block).chain(otherwise).collect()
        }
        EquationKind::Automaton(automaton) => {
            let bodies = automaton.states.iter().map(|state| &state.body);
            bodies.chain(transitions(equation).map(|transition| &transition.action)).collect()
        }
        EquationKind::Reset(block, _) | EquationKind::Block(block) => vec![block],
        EquationKind::Forall(forall) => vec![&forall.body],
        _ => Vec::new(),
    }
}

fn transitions(equation: &Equation) -> impl Iterator<Item = &Transition> {
    let states = if let EquationKind::Automaton(automaton) = &equation.kind { &automaton.states[..] } else { &[] };
    states.iter().flat_map(|state| state.unless.iter().chain(&state.until))
}

fn bound(pattern: &Pattern, locals: &mut Vec<LocalId>) {
    match &pattern.kind {
        PatternKind::Wildcard | PatternKind::Literal(_) => {}
        PatternKind::Local(local) => locals.push(*local),
        PatternKind::Alias(inner, local) => {
            locals.push(*local);
            bound(inner, locals);
        }
        PatternKind::Tuple(parts) | PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
            parts.iter().for_each(|part| bound(part, locals));
        }
        PatternKind::Record(fields) => fields.iter().for_each(|(_, field)| bound(field, locals)),
    }
}

/// The locals that are read without delay.
struct Reads(Vec<LocalId>);

impl Reads {
    fn equation(&mut self, equation: &Equation) {
        match &equation.kind {
            EquationKind::Define(_, expr)
            | EquationKind::Init(_, expr)
            | EquationKind::Emit(_, expr)
            | EquationKind::Add(_, expr)
            | EquationKind::Match(expr, _)
            | EquationKind::Reset(_, expr) => self.expr(expr),
            EquationKind::Der { resets, .. } => {
                for (guard, value) in resets {
                    self.guard(guard);
                    self.expr(value);
                }
            }
            EquationKind::Present { handlers, .. } => handlers.iter().for_each(|(guard, _)| self.guard(guard)),
            EquationKind::Automaton(_) => transitions(equation).for_each(|transition| self.guard(&transition.guard)),
            EquationKind::Before(equations) => equations.iter().for_each(|equation| self.equation(equation)),
            EquationKind::Forall(forall) => {
                forall.inputs.iter().chain(&forall.accumulators).for_each(|(_, e)| self.expr(e))
            }
            EquationKind::Next(..) | EquationKind::Block(_) => {}
        }
        blocks(equation).into_iter().for_each(|block| self.block(block));
    }

    fn block(&mut self, block: &Block) {
        block.equations.iter().for_each(|equation| deeper(|| self.equation(equation)));
    }

    fn guard(&mut self, guard: &Guard) {
        match &guard.kind {
            GuardKind::Test(expr) | GuardKind::Signal(expr, _) => self.expr(expr),
            GuardKind::And(a, b) | GuardKind::Or(a, b) => {
                [a, b].into_iter().for_each(|side| deeper(|| self.guard(side)))
            }
            GuardKind::On(event, condition) => {
                deeper(|| self.guard(event));
                self.expr(condition);
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        let parts: Vec<&Expr> = match &expr.kind {
            ExprKind::Local(local) => return self.0.push(*local),
            ExprKind::Apply(function, arguments) => [&**function].into_iter().chain(arguments).collect(),
            ExprKind::Tuple(parts)
            | ExprKind::Record(parts)
            | ExprKind::Construct(_, parts)
            | ExprKind::List(parts)
            | ExprKind::Sequence(parts) => parts.iter().collect(),
            ExprKind::RecordWith(record, fields) => {
                [&**record].into_iter().chain(fields.iter().map(|(_, e)| e)).collect()
            }
            ExprKind::Field(a, _)
            | ExprKind::Fby(a, _)
            | ExprKind::Disc(a)
            | ExprKind::IsPresent(a)
            | ExprKind::Atomic(a)
            | ExprKind::Assert(a)
            | ExprKind::Slice { array: a, .. } => vec![a],
            ExprKind::Arrow(a, b) | ExprKind::Index(a, b) | ExprKind::Concat(a, b) => vec![a, b],
            ExprKind::If(a, b, c) | ExprKind::Update { array: a, index: b, value: c } => vec![a, b, c],
            ExprKind::Let(block, body) => {
                self.block(block);
                vec![body]
            }
            ExprKind::Literal(_)
            | ExprKind::Global(..)
            | ExprKind::Last(_)
            | ExprKind::Pre(_)
            | ExprKind::Up(_)
            | ExprKind::Period { .. }
            | ExprKind::Initial => return,
        };
        parts.into_iter().for_each(|part| deeper(|| self.expr(part)));
    }
}
