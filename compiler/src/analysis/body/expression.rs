//! The dependencies of expressions.

use super::{Body, MemoryRead, MemoryUse, Role};
use crate::analysis::graph::{Context, Edge, Node, Tag};
use crate::analysis::initialization::{Cause, Origin, Reason};
use crate::analysis::value::{NOTHING, Value};
use crate::source::Span;
use crate::stack::deeper;
use crate::typed::{Expr, ExprKind, LocalId};

impl Body<'_, '_> {
    pub(super) fn expression(&mut self, expr: &Expr) -> Value {
        deeper(|| self.expression_here(expr))
    }

    fn expression_here(&mut self, expr: &Expr) -> Value {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Initial => NOTHING,
            ExprKind::Local(local) => {
                let variable = self.variable(*local);
                let tag = Tag::Read { local: *local, span, context: self.place.context };
                self.graph.tagged(&self.variables[variable].version.value, tag, Edge::Data)
            }
            ExprKind::Last(local) => self.last(*local, span),
            ExprKind::Global(..) | ExprKind::Apply(..) => self.application(expr),
            ExprKind::Tuple(parts) => Value::Tuple(parts.iter().map(|part| self.expression(part)).collect()),
            ExprKind::Construct(_, parts) | ExprKind::List(parts) => self.strict(parts),
            ExprKind::Record(fields) => self.whole(fields, span, "a record is one value: each field waits for all"),
            ExprKind::RecordWith(record, fields) => {
                self.strict(fields.iter().map(|(_, field)| field).chain([&**record]))
            }
            ExprKind::Field(whole, _) | ExprKind::IsPresent(whole) | ExprKind::Slice { array: whole, .. } => {
                self.strict([&**whole])
            }
            ExprKind::Concat(left, right) => self.strict([&**left, right]),
            ExprKind::If(condition, yes, no) => {
                self.whole([&**condition, yes, no], span, "`if` waits for its condition and for all of both sides")
            }
            ExprKind::Pre(stored) => {
                self.defined(stored, Reason::Stored("pre"));
                let node = self.graph.node(Tag::None);
                self.origins.push(Origin { node, span, cause: Cause::Pre, call: None });
                Value::Atom(node)
            }
            ExprKind::Fby(first, stored) => {
                let first = self.expression(first);
                self.defined(stored, Reason::Stored("fby"));
                first
            }
            ExprKind::Arrow(first, later) => {
                let (first, later, shape) = (self.expression(first), self.expression(later), self.shape(&expr.ty));
                let value = self.graph.variable(&shape);
                self.graph.flow(&first, &value, Edge::Data);
                self.graph.flow(&later, &value, Edge::Order);
                value
            }
            ExprKind::Up(watched) => {
                self.defined(watched, Reason::Other("what `up` watches"));
                NOTHING
            }
            ExprKind::Disc(watched) => Value::Atom(self.awaited(watched, Reason::Other("what `disc` watches"))),
            ExprKind::Period { phase, period } => {
                for time in phase.iter().chain([period]) {
                    self.defined(time, Reason::Other("the time of a timer"));
                }
                NOTHING
            }
            ExprKind::Atomic(inner) => {
                let (parts, shape) = (self.expression(inner), self.shape(&expr.ty));
                let all = self.graph.node(Tag::Whole { span, reason: "`atomic` makes each result wait for all" });
                self.graph.flow(&parts, &Value::Atom(all), Edge::Order);
                let value = self.graph.variable(&shape);
                self.graph.flow(&parts, &value, Edge::Data);
                self.graph.flow(&Value::Atom(all), &value, Edge::Order);
                value
            }
            ExprKind::Index(array, index) => self.indexed([&**array], index),
            ExprKind::Update { array, index, value } => self.indexed([&**array, value], index),
            ExprKind::Let(block, result) => {
                self.block(block);
                self.expression(result)
            }
            ExprKind::Sequence(steps) => steps.iter().fold(NOTHING, |_, step| self.expression(step)),
            ExprKind::Assert(verdict) => {
                self.defined(verdict, Reason::Other("an assertion"));
                NOTHING
            }
        }
    }

    /// One value that needs all of `operands`.
    fn strict<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) -> Value {
        let values: Vec<Value> = operands.into_iter().map(|operand| self.expression(operand)).collect();
        Value::Atom(self.graph.join(&values))
    }

    fn whole<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>, span: Span, reason: &'static str) -> Value {
        let value = self.strict(operands);
        self.graph.tagged(&value, Tag::Whole { span, reason }, Edge::Data)
    }

    fn indexed<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>, index: &Expr) -> Value {
        let parts = [self.strict(operands), Value::Atom(self.awaited(index, Reason::Other("an index")))];
        Value::Atom(self.graph.join(&parts))
    }

    /// The value of an expression that must be defined from the first reaction on.
    pub(super) fn defined(&mut self, expr: &Expr, reason: Reason) -> Value {
        let value = self.expression(expr);
        self.demand(&value, expr.span, reason);
        value
    }

    /// A node that comes after such an expression. An undefined value stops there, so that it is reported once.
    pub(super) fn awaited(&mut self, expr: &Expr, reason: Reason) -> Node {
        let value = self.defined(expr, reason);
        let node = self.graph.node(Tag::None);
        self.graph.flow(&value, &Value::Atom(node), Edge::Order);
        node
    }

    fn last(&mut self, local: LocalId, span: Span) -> Value {
        let variable = self.variable(local);
        let (tag, owner) = (Tag::Last { local, span }, &self.variables[variable]);
        if owner.role == Role::Accumulator {
            return self.graph.tagged(&owner.memory, tag, Edge::Data);
        }
        let value = self.graph.tagged(&owner.memory, tag, Edge::Order);
        let (whole, drift) = (owner.whole.clone(), owner.version.drift);
        let node = self.graph.node(Tag::None);
        self.graph.flow(&Value::Atom(node), &value, Edge::Data);
        if !owner.set_by_first_state {
            self.memory_reads.push(MemoryRead { variable, span, node, how: MemoryUse::Last });
            self.demand(&whole, span, Reason::Remembered);
        }
        if self.place.context == Context::Continuous {
            self.memory_reads.push(MemoryRead { variable, span, node, how: MemoryUse::LeftLimit(drift) });
        }
        value
    }
}
