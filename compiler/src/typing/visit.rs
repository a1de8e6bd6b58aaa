//! The one traversal of the typed tree, for the passes that look at a few of its parts.

use crate::typed::{
    Block, Equation, EquationKind, Expr, ExprKind, GlobalBody, Guard, GuardKind, Pattern, PatternKind, Size, Target,
    Type,
};

pub trait Visitor {
    /// Called after the expression's parts.
    fn expr(&mut self, _: &mut Expr) {}
    fn ty(&mut self, _: &mut Type) {}
    fn size(&mut self, _: &mut Size) {}
}

impl<F: FnMut(&mut Expr)> Visitor for F {
    fn expr(&mut self, expr: &mut Expr) {
        self(expr);
    }
}

pub trait Walk {
    fn walk(&mut self, visitor: &mut dyn Visitor);
}

macro_rules! walk {
    ($visitor:ident: $($part:expr),*) => {{ $($part.walk($visitor);)* }};
}

impl<T: Walk> Walk for Vec<T> {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        self.iter_mut().for_each(|part| part.walk(visitor));
    }
}

impl<T: Walk> Walk for Option<T> {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        self.iter_mut().for_each(|part| part.walk(visitor));
    }
}

impl<T: Walk> Walk for Box<T> {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        T::walk(self, visitor);
    }
}

impl<A: Walk, B: Walk> Walk for (A, B) {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        walk!(visitor: self.0, self.1);
    }
}

impl Walk for GlobalBody {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        match self {
            Self::Constant { value, .. } => value.walk(visitor),
            Self::Function { parameters, body, .. } => walk!(visitor: parameters, body),
            Self::Primitive | Self::External => {}
        }
    }
}

impl Walk for Expr {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        use ExprKind::*;
        match &mut self.kind {
            Literal(_) | Local(_) | Last(_) | Initial => {}
            Global(_, types) => types.iter_mut().for_each(|ty| visitor.ty(ty)),
            Apply(function, arguments) => walk!(visitor: function, arguments),
            Tuple(parts) | Record(parts) | Construct(_, parts) | List(parts) | Sequence(parts) => parts.walk(visitor),
            RecordWith(record, fields) => {
                record.walk(visitor);
                fields.iter_mut().for_each(|(_, value)| value.walk(visitor));
            }
            Field(a, _) | Pre(a) | Up(a) | Disc(a) | IsPresent(a) | Atomic(a) | Assert(a) => a.walk(visitor),
            Fby(a, b) | Arrow(a, b) | Index(a, b) | Concat(a, b) => walk!(visitor: a, b),
            If(a, b, c) | Update { array: a, index: b, value: c } => walk!(visitor: a, b, c),
            Period { phase, period } => walk!(visitor: phase, period),
            Slice { array, first, last } => {
                array.walk(visitor);
                visitor.size(first);
                visitor.size(last);
            }
            Let(block, body) => walk!(visitor: block, body),
        }
        visitor.ty(&mut self.ty);
        visitor.expr(self);
    }
}

impl Walk for Pattern {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        match &mut self.kind {
            PatternKind::Wildcard | PatternKind::Local(_) | PatternKind::Literal(_) => {}
            PatternKind::Tuple(parts) | PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
                parts.walk(visitor)
            }
            PatternKind::Record(fields) => fields.iter_mut().for_each(|(_, field)| field.walk(visitor)),
            PatternKind::Alias(pattern, _) => pattern.walk(visitor),
        }
        visitor.ty(&mut self.ty);
    }
}

impl Walk for Block {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        for declaration in &mut self.declarations {
            walk!(visitor: declaration.default, declaration.combine);
        }
        self.equations.walk(visitor);
    }
}

impl Walk for Equation {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        use EquationKind::*;
        match &mut self.kind {
            Define(pattern, value) => walk!(visitor: pattern, value),
            Init(_, value) | Next(_, value) | Emit(_, value) | Add(_, value) => value.walk(visitor),
            Der { derivative, resets, .. } => walk!(visitor: derivative, resets),
            Match(subject, handlers) => walk!(visitor: subject, handlers),
            Present { handlers, otherwise } => walk!(visitor: handlers, otherwise),
            Automaton(automaton) => {
                automaton.initial.walk(visitor);
                for state in &mut automaton.states {
                    walk!(visitor: state.parameters, state.body);
                    for transition in state.unless.iter_mut().chain(&mut state.until) {
                        walk!(visitor: transition.guard, transition.action, transition.target);
                    }
                }
            }
            Reset(body, condition) => walk!(visitor: body, condition),
            Block(block) => block.walk(visitor),
            Before(equations) => equations.walk(visitor),
            Forall(forall) => {
                visitor.size(&mut forall.count);
                let operands = forall.indices.iter_mut().chain(&mut forall.inputs).chain(&mut forall.accumulators);
                operands.for_each(|(_, operand)| operand.walk(visitor));
                forall.body.walk(visitor);
            }
        }
    }
}

impl Walk for Target {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        self.arguments.walk(visitor);
    }
}

impl Walk for Guard {
    fn walk(&mut self, visitor: &mut dyn Visitor) {
        match &mut self.kind {
            GuardKind::Test(test) => test.walk(visitor),
            GuardKind::Signal(signal, pattern) => walk!(visitor: signal, pattern),
            GuardKind::And(a, b) | GuardKind::Or(a, b) => walk!(visitor: a, b),
            GuardKind::On(guard, condition) => walk!(visitor: guard, condition),
        }
    }
}
