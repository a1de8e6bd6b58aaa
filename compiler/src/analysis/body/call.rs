//! Calls: a copy of the callee's summary, or a closure while arguments are missing.

use super::Body;
use crate::analysis::Instance;
use crate::analysis::graph::{CONSTANT, Edge, Tag};
use crate::analysis::initialization::{Demand, Origin, Reason};
use crate::analysis::summary::Summary;
use crate::analysis::value::{NOTHING, Shape, Value};
use crate::diagnostic::Label;
use crate::source::Span;
use crate::typed::{Expr, ExprKind, Global, GlobalBody, GlobalId, Kind, Type};
use std::rc::Rc;

impl Body<'_, '_> {
    /// A global alone counts as applied to nothing.
    pub(super) fn application(&mut self, expr: &Expr) -> Value {
        let (mut head, mut lists) = (expr, Vec::new());
        while let ExprKind::Apply(function, arguments) = &head.kind {
            lists.push(arguments);
            head = function;
        }
        let operands = lists.into_iter().rev().flatten();
        let ExprKind::Global(global, types) = &head.kind else {
            let function = self.expression(head);
            let arguments = operands.map(|operand| self.expression(operand)).collect();
            return self.apply(function, arguments, expr.span);
        };
        let is_on = self.is_primitive(*global, "on");
        let arguments = operands.enumerate().map(|(position, operand)| {
            let place = if is_on && position == 1 { self.on_event() } else { self.place };
            self.within(place, |body| body.expression(operand))
        });
        let arguments = arguments.collect();
        let types = self.analysis.shapes.of_arguments(self.analysis.program, types, self.types);
        self.call(*global, types, arguments, expr.span)
    }

    fn is_primitive(&self, global: GlobalId, name: &str) -> bool {
        let global = self.analysis.global(global);
        matches!(global.body, GlobalBody::Primitive) && global.name == name
    }

    fn apply(&mut self, function: Value, mut arguments: Vec<Value>, span: Span) -> Value {
        match function {
            _ if arguments.is_empty() => function,
            Value::Closure(closure, captured) => {
                let closure = self.analysis.closures[closure].clone();
                let restore = |shape: &Shape| shape.map(true, &mut |_, given| if given { captured } else { CONSTANT });
                let arguments = closure.arguments.iter().map(restore).chain(arguments).collect();
                self.call(closure.global, closure.types.clone(), arguments, span)
            }
            Value::Parameter(ends) => {
                self.graph.flow(&arguments.remove(0), &ends.0, Edge::Data);
                self.apply(ends.1.clone(), arguments, span)
            }
            unknown => Value::Atom(self.graph.join(arguments.iter().chain([&unknown]))),
        }
    }

    pub(super) fn call(&mut self, global: GlobalId, types: Vec<Shape>, mut arguments: Vec<Value>, span: Span) -> Value {
        let callee = self.analysis.global(global);
        if matches!(callee.body, GlobalBody::Primitive | GlobalBody::External) {
            return self.call_imported(global, types, arguments, span);
        }
        let parameters = self.analysis.parameter_shapes(global, &types);
        let further = arguments.split_off(parameters.len().min(arguments.len()));
        for (argument, shape) in arguments.iter_mut().zip(&parameters) {
            *argument = self.graph.conform(argument, shape);
        }
        // Functions that are already known can be at fault, even if the closure is never called in this file.
        let shapes = arguments.iter().map(Value::shape).chain(parameters[arguments.len()..].iter().cloned()).collect();
        let Some(summary) = self.summary(Instance { global, types: types.clone(), arguments: shapes }, span) else {
            return NOTHING;
        };
        if arguments.len() < parameters.len() {
            return self.closure(global, types, &arguments);
        }
        let result = self.instantiate(&summary, global, &arguments, span);
        self.apply(result, further, span)
    }

    /// Each result of a primitive or of an external function needs each argument, except with `fst` and `snd`.
    fn call_imported(&mut self, global: GlobalId, types: Vec<Shape>, mut arguments: Vec<Value>, span: Span) -> Value {
        let (arity, has_state) = arrows(self.analysis.global(global));
        if arguments.len() < arity {
            return self.closure(global, types, &arguments);
        }
        if let Some(index) = ["fst", "snd"].iter().position(|name| self.is_primitive(global, name)) {
            let component = arguments.remove(0).component(index);
            return self.apply(component, arguments, span);
        }
        let value = Value::Atom(self.graph.join(&arguments));
        if has_state {
            self.demand(&value, span, Reason::Other("the input of an imported node"));
        }
        value
    }

    fn closure(&mut self, global: GlobalId, types: Vec<Shape>, arguments: &[Value]) -> Value {
        let instance = Instance { global, types, arguments: arguments.iter().map(Value::shape).collect() };
        Value::Closure(self.analysis.closure(instance), self.graph.join(arguments))
    }

    /// Also reports, at this call, what is wrong with the callee only for these arguments.
    fn summary(&mut self, instance: Instance, span: Span) -> Option<Rc<Summary>> {
        let name = &self.analysis.global(instance.global).name;
        let summary = self.analysis.summary(instance)?;
        for fault in &summary.faults {
            if !self.faults.iter().any(|known| known.labels.last() == fault.labels.last()) {
                let mut fault = fault.clone();
                fault.labels.insert(0, Label { span, text: format!("because of the function given to `{name}` here") });
                self.faults.push(fault);
            }
        }
        Some(summary)
    }

    fn instantiate(&mut self, summary: &Summary, global: GlobalId, arguments: &[Value], span: Span) -> Value {
        let result = summary.result.map(true, &mut |_, _| self.graph.node(Tag::Call { global, span }));
        let ports: Vec<_> = arguments.iter().chain([&result]).flat_map(Value::nodes).collect();
        summary.dependencies.copy_into(&mut self.graph, &ports);
        let call = Some((global, span));
        for origin in &summary.origins {
            let node = self.graph.node(Tag::None);
            self.graph.edge(node, ports[origin.node], Edge::Data);
            self.origins.push(Origin { node, call, ..origin.clone() });
        }
        let demands = summary.demands.iter().map(|demand| Demand { node: ports[demand.node], call, ..*demand });
        self.demands.extend(demands.filter(|demand| demand.node != CONSTANT));
        result
    }
}

/// The number of arrows in the type of `global`, and whether the last is that of a node.
fn arrows(global: &Global) -> (usize, bool) {
    let (mut ty, mut count, mut has_state) = (&global.ty, 0, false);
    while let Type::Function(function) = ty {
        (ty, count, has_state) =
            (&function.result, count + 1, matches!(function.kind, Kind::Discrete | Kind::Continuous));
    }
    (count, has_state)
}
