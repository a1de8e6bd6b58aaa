//! The dependencies of blocks, plain equations and loops.

use super::{Body, Drift, MemoryRead, MemoryUse, Place, Role};
use crate::analysis::graph::{Context, Edge, Node, Tag};
use crate::analysis::initialization::Reason;
use crate::analysis::value::Value;
use crate::source::Span;
use crate::stack::deeper;
use crate::typed::{
    Block, Equation, EquationKind, Expr, ExprKind, Forall, Guard, Kind, LocalId, Pattern, PatternKind, Type,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// Each accumulator costs a search of its loop. More than this are searched in groups, whose members are then taken
/// to carry the same things.
const MOST_CARRIED_APART: usize = 32;

impl Body<'_, '_> {
    pub(super) fn block(&mut self, block: &Block) {
        let first_own = self.variables.len();
        for declaration in &block.declarations {
            let variable = self.declare(declaration.local, None);
            if let Some(default) = &declaration.default {
                let default = self.expression(default);
                let owner = &mut self.variables[variable];
                owner.role = Role::Forgetful;
                self.graph.flow(&default, &owner.memory, Edge::Data);
                self.graph.flow(&default, &owner.whole, Edge::Data);
            }
            if let Some(combine) = &declaration.combine {
                self.expression(combine);
            }
        }
        // A name for a function has to be known before its calls are walked.
        let mut others = Vec::new();
        for equation in &block.equations {
            match &equation.kind {
                EquationKind::Define(pattern, value) if self.shape(&pattern.ty).holds_function() => {
                    self.name_functions(pattern, value, first_own);
                }
                _ => others.push(equation),
            }
        }
        others.into_iter().for_each(|equation| self.equation(equation));
    }

    fn name_functions(&mut self, pattern: &Pattern, expr: &Expr, first_own: usize) {
        let value = self.expression(expr);
        self.destructure(pattern, &value, &mut |body, local, part| {
            body.define(local, part, expr.span);
            let variable = body.variable(local);
            if variable >= first_own && part.holds_function() {
                body.variables[variable].version.value = part.clone();
            }
        });
    }

    fn equation(&mut self, equation: &Equation) {
        deeper(|| match &equation.kind {
            EquationKind::Define(pattern, expr) => {
                self.require_irrefutable(pattern, "the left side of an equation");
                self.assignment(pattern, expr, equation.span);
            }
            EquationKind::Init(local, expr) => self.init(*local, expr),
            EquationKind::Next(local, expr) => {
                self.defined(expr, Reason::Stored("next"));
                let (variable, node) = (self.variable(*local), self.graph.node(Tag::None));
                self.variables[variable].role = Role::Forgetful;
                self.start_from(variable, &Value::Atom(node), Edge::Data);
                self.read_memory(variable, equation.span, node, MemoryUse::Next);
            }
            EquationKind::Emit(local, expr) => {
                let value = self.expression(expr);
                self.define(*local, &value, expr.span);
            }
            EquationKind::Add(local, expr) => {
                let term = self.expression(expr);
                let term = Value::Atom(self.graph.join([&term]));
                self.define(*local, &term, expr.span);
                let variable = self.variable(*local);
                self.graph.flow(&Value::Atom(self.place.control), &self.variables[variable].whole, Edge::Order);
            }
            EquationKind::Der { state, derivative, resets } => {
                self.derivative(*state, derivative, resets, equation.span)
            }
            EquationKind::Match(subject, cases) => self.match_cases(subject, cases, equation.span),
            EquationKind::Present { handlers, otherwise } => self.present(handlers, otherwise.as_ref()),
            EquationKind::Automaton(automaton) => self.automaton(automaton),
            EquationKind::Reset(block, condition) => self.reset(block, condition),
            EquationKind::Block(block) => self.block(block),
            EquationKind::Before(equations) => equations.iter().for_each(|equation| self.equation(equation)),
            EquationKind::Forall(forall) => self.forall(forall, equation.span),
        })
    }

    fn assignment(&mut self, pattern: &Pattern, expr: &Expr, equation: Span) {
        let value = self.expression(expr);
        let defined = if let PatternKind::Local(local) = pattern.kind { Some(local) } else { None };
        let drifts = self.place.context == Context::Continuous && !is_steady(expr, defined);
        self.destructure(pattern, &value, &mut |body, local, part| {
            body.define(local, part, expr.span);
            if drifts {
                let variable = body.variable(local);
                body.drifts[body.variables[variable].version.drift] = Some(Drift { equation, in_branch: false });
            }
        });
    }

    /// Gives `value`, which is written at `span`, to the version of `local` that is in sight.
    fn define(&mut self, local: LocalId, value: &Value, span: Span) {
        let variable = self.variable(local);
        let escapes = self.variables[variable].depth < self.place.late_depth;
        if escapes {
            self.demand(value, span, Reason::Shared);
        }
        self.graph.flow(value, &self.variables[variable].version.value, if escapes { Edge::Order } else { Edge::Data });
    }

    fn init(&mut self, local: LocalId, expr: &Expr) {
        let value = self.initial_value(expr, Reason::Initial);
        let variable = self.variable(local);
        self.variables[variable].has_init = true;
        let value = self.graph.tagged(&value, Tag::Init { local }, Edge::Order);
        self.start_from(variable, &value, Edge::Order);
        let control = self.graph.tagged(&Value::Atom(self.place.control), Tag::Init { local }, Edge::Order);
        self.start_from(variable, &control, Edge::Order);
    }

    pub(super) fn initial_value(&mut self, expr: &Expr, reason: Reason) -> Value {
        self.within(Place { context: Context::InitialValue, ..self.place }, |body| body.defined(expr, reason))
    }

    fn start_from(&mut self, variable: usize, value: &Value, edge: Edge) {
        self.graph.flow(value, &self.variables[variable].memory, edge);
        self.graph.flow(value, &self.variables[variable].whole, edge);
    }

    fn read_memory(&mut self, variable: usize, span: Span, node: Node, how: MemoryUse) {
        if !self.variables[variable].set_by_first_state {
            self.memory_reads.push(MemoryRead { variable, span, node, how });
        }
    }

    fn derivative(&mut self, state: LocalId, derivative: &Expr, resets: &[(Guard, Expr)], span: Span) {
        let (variable, node) = (self.variable(state), self.graph.node(Tag::None));
        self.variables[variable].has_derivative = true;
        self.read_memory(variable, span, node, MemoryUse::Derivative);
        self.defined(derivative, Reason::Other("a derivative"));
        let current = self.variables[variable].version.value.clone();
        self.graph.flow(&self.variables[variable].memory, &current, Edge::Order);
        for (guard, expr) in resets {
            let guard = self.guard(guard);
            let value = self.within(self.on_event(), |body| body.awaited(expr, Reason::Other("the value of a reset")));
            for node in [guard, value] {
                self.graph.flow(&Value::Atom(node), &current, Edge::Order);
            }
        }
    }

    fn forall(&mut self, forall: &Forall, span: Span) {
        for (local, expr) in forall.indices.iter().chain(&forall.inputs) {
            let value = self.expression(expr);
            self.declare(*local, Some(value));
        }
        let reason = Reason::Other("the first value of an accumulator");
        let starts: Vec<Value> = forall.accumulators.iter().map(|(_, start)| self.defined(start, reason)).collect();
        let first_node = self.graph.len();
        let mut accumulators = Vec::new();
        for ((local, _), start) in forall.accumulators.iter().zip(&starts) {
            let (outer, inner) = (self.variable(*local), self.declare(*local, None));
            self.variables[inner].role = Role::Accumulator;
            self.start_from(inner, start, Edge::Order);
            accumulators.push((outer, inner));
        }
        let elements: Vec<usize> = forall.outputs.iter().map(|(element, _)| self.declare(*element, None)).collect();
        self.block(&forall.body);
        self.carry(accumulators.iter().map(|(_, inner)| *inner), first_node);
        for (outer, inner) in accumulators {
            let (local, value) = (self.variables[inner].local, self.variables[inner].whole.clone());
            self.bindings[local.0 as usize] = Some(outer);
            self.define(local, &value, span);
        }
        for (element, (_, array)) in elements.into_iter().zip(&forall.outputs) {
            let value = self.variables[element].whole.clone();
            self.define(*array, &value, span);
        }
    }

    /// Makes `last x` depend on all that an earlier iteration took from outside the loop to compute x. An edge from x
    /// itself would look like a cycle. The loop's nodes start at `first_node`.
    fn carry(&mut self, accumulators: impl Iterator<Item = usize>, first_node: Node) {
        let pairs = accumulators.map(|variable| &self.variables[variable]);
        let pairs: Vec<_> = pairs.flat_map(|of| of.memory.nodes().into_iter().zip(of.whole.nodes())).collect();
        let earlier: FxHashMap<Node, Node> = pairs.iter().copied().collect();
        let mut edges = Vec::new();
        for group in pairs.chunks(pairs.len().div_ceil(MOST_CARRIED_APART).max(1)) {
            let carried = self.graph.node(Tag::None);
            edges.extend(group.iter().map(|&(last, _)| (carried, last, Edge::Data)));
            let mut waiting: Vec<_> = group.iter().map(|&(_, current)| (current, true)).collect();
            let mut seen = FxHashSet::default();
            while let Some((node, is_data)) = waiting.pop() {
                if !seen.insert((node, is_data)) {
                    continue;
                }
                let needs = &self.graph.needs[node];
                let reads_outside = matches!(self.graph.tags[node], Tag::Read { .. }) && needs[0].0 < first_node;
                if let Some(&current) = earlier.get(&node) {
                    waiting.push((current, is_data));
                } else if node < first_node || needs.is_empty() || reads_outside {
                    edges.push((node, carried, if is_data { Edge::Data } else { Edge::Order }));
                    continue;
                }
                waiting.extend(needs.iter().map(|&(need, edge)| (need, is_data && edge == Edge::Data)));
            }
        }
        edges.into_iter().for_each(|(from, to, edge)| self.graph.edge(from, to, edge));
    }
}

/// Whether only events can change a variable that is `defined` by `expr`: between them, it is constant or holds.
fn is_steady(expr: &Expr, defined: Option<LocalId>) -> bool {
    match &expr.kind {
        ExprKind::Last(local) => defined == Some(*local),
        ExprKind::Let(block, result) => match (&block.equations[..], &result.kind) {
            ([Equation { kind: EquationKind::Present { otherwise, .. }, .. }], ExprKind::Local(result)) => {
                let mut between_events = otherwise.iter().flat_map(|block| &block.equations);
                block.declarations.iter().any(|declaration| declaration.local == *result)
                    && between_events.all(|equation| matches!(&equation.kind, EquationKind::Define(_, value) if is_steady(value, defined)))
            }
            _ => false,
        },
        _ => is_constant(expr),
    }
}

/// Whether `expr` plainly has the same value at all times.
fn is_constant(expr: &Expr) -> bool {
    deeper(|| match &expr.kind {
        ExprKind::Literal(_) => true,
        ExprKind::Global(..) => !has_continuous_arrow(&expr.ty),
        ExprKind::Tuple(parts) | ExprKind::Record(parts) | ExprKind::Construct(_, parts) => {
            parts.iter().all(is_constant)
        }
        ExprKind::Apply(function, arguments) => is_constant(function) && arguments.iter().all(is_constant),
        _ => false,
    })
}

fn has_continuous_arrow(ty: &Type) -> bool {
    matches!(ty, Type::Function(function) if function.kind == Kind::Continuous || has_continuous_arrow(&function.result))
}
