//! The value of a static integer, so that `float[2 * n]` is `float[6]` if `n` is 3.
//!
//! It covers what sizes are commonly computed with. Anything else has no value here, and equals only the same text.

use super::Environment;
use crate::typed::{
    Block, EquationKind, Expr, ExprKind, GlobalBody, GlobalId, Literal, LocalId, Pattern, PatternKind, Program,
};
use std::collections::HashMap;
use std::rc::Rc;

/// For one size, and for all of them together.
const MOST_STEPS: usize = 50_000;
const MOST_STEPS_IN_ALL: usize = 10_000_000;

#[derive(Default)]
pub struct Constants {
    values: HashMap<GlobalId, Value>,
    steps: usize,
}

#[derive(Clone)]
enum Value {
    Literal(Literal),
    /// A constructor and its arguments. Tuples, records and whole lists have constructor 0.
    Data(usize, Rc<[Value]>),
    /// With the arguments that it has had so far.
    Function(GlobalId, Rc<[Value]>),
}

type Frame = HashMap<LocalId, Value>;

pub fn integer(environment: &mut Environment, expr: &Expr) -> Option<i64> {
    let Environment { program, constants, .. } = environment;
    let last_step = (constants.steps + MOST_STEPS).min(MOST_STEPS_IN_ALL);
    match (Evaluator { program, constants, last_step }).value(expr, &mut Frame::new())? {
        Value::Literal(Literal::Int(value)) => Some(value),
        _ => None,
    }
}

struct Evaluator<'a> {
    program: &'a Program,
    constants: &'a mut Constants,
    last_step: usize,
}

impl Evaluator<'_> {
    fn step(&mut self) -> Option<()> {
        self.constants.steps += 1;
        (self.constants.steps <= self.last_step).then_some(())
    }

    fn value(&mut self, expr: &Expr, frame: &mut Frame) -> Option<Value> {
        match &expr.kind {
            ExprKind::Literal(literal) => return Some(Value::Literal(literal.clone())),
            ExprKind::Global(id, _) => return self.global(*id),
            _ => self.step()?,
        }
        match &expr.kind {
            ExprKind::Local(id) => frame.get(id).cloned(),
            ExprKind::Apply(function, arguments) => {
                arguments.iter().try_fold(self.value(function, frame)?, |function, argument| {
                    let argument = self.value(argument, frame)?;
                    self.apply(function, argument)
                })
            }
            ExprKind::Tuple(parts) | ExprKind::Record(parts) => self.data(0, parts, frame),
            ExprKind::Construct(constructor, parts) => self.data(*constructor, parts, frame),
            ExprKind::List(elements) => elements.iter().rev().try_fold(Value::Data(0, Rc::new([])), |tail, element| {
                self.step()?;
                Some(Value::Data(1, Rc::new([self.value(element, frame)?, tail])))
            }),
            ExprKind::Field(record, position) => match self.value(record, frame)? {
                Value::Data(_, fields) => fields.get(*position).cloned(),
                _ => None,
            },
            ExprKind::If(condition, consequence, alternative) => match self.value(condition, frame)? {
                Value::Literal(Literal::Bool(holds)) => {
                    self.value(if holds { consequence } else { alternative }, frame)
                }
                _ => None,
            },
            ExprKind::Let(block, body) => {
                self.block(block, frame)?;
                self.value(body, frame)
            }
            _ => None,
        }
    }

    fn data(&mut self, constructor: usize, parts: &[Expr], frame: &mut Frame) -> Option<Value> {
        let parts = parts.iter().map(|part| self.step().and_then(|()| self.value(part, frame)));
        Some(Value::Data(constructor, parts.collect::<Option<_>>()?))
    }

    fn global(&mut self, id: GlobalId) -> Option<Value> {
        let GlobalBody::Constant { value, .. } = &self.program.globals[id.0 as usize].body else {
            return Some(Value::Function(id, Rc::new([])));
        };
        if let Some(known) = self.constants.values.get(&id) {
            return Some(known.clone());
        }
        if !matches!(value.kind, ExprKind::Literal(_)) {
            self.step()?;
        }
        let value = self.value(value, &mut Frame::new())?;
        self.constants.values.insert(id, value.clone());
        Some(value)
    }

    fn apply(&mut self, function: Value, argument: Value) -> Option<Value> {
        let Value::Function(id, earlier) = function else { return None };
        let arguments: Rc<[Value]> = earlier.iter().cloned().chain([argument]).collect();
        let global = &self.program.globals[id.0 as usize];
        match &global.body {
            GlobalBody::Function { parameters, body, .. } if parameters.len() == arguments.len() => {
                let mut frame = Frame::new();
                for (parameter, argument) in parameters.iter().zip(arguments.iter()) {
                    matches(parameter, argument, &mut frame).then_some(())?;
                }
                self.value(body, &mut frame)
            }
            GlobalBody::Function { .. } => Some(Value::Function(id, arguments)),
            GlobalBody::Primitive => {
                let module = self.program.modules[global.module.0 as usize].name.as_str();
                let result = primitive(module, &global.name, &arguments);
                result.or((arguments.len() == 1).then_some(Value::Function(id, arguments)))
            }
            _ => None,
        }
    }

    /// Equations that read later ones are tried again.
    fn block(&mut self, block: &Block, frame: &mut Frame) -> Option<()> {
        let mut waiting: Vec<_> = block.equations.iter().collect();
        while !waiting.is_empty() {
            let before = waiting.len();
            waiting.retain(|equation| self.equation(&equation.kind, frame).is_none());
            (waiting.len() < before).then_some(())?;
        }
        Some(())
    }

    fn equation(&mut self, equation: &EquationKind, frame: &mut Frame) -> Option<()> {
        self.step()?;
        match equation {
            EquationKind::Define(pattern, value) => matches(pattern, &self.value(value, frame)?, frame).then_some(()),
            EquationKind::Match(subject, handlers) => {
                let subject = self.value(subject, frame)?;
                let (_, body) = handlers.iter().find(|(pattern, _)| matches(pattern, &subject, frame))?;
                self.block(body, frame)
            }
            EquationKind::Block(block) => self.block(block, frame),
            _ => None,
        }
    }
}

fn matches(pattern: &Pattern, value: &Value, frame: &mut Frame) -> bool {
    let mut all =
        |patterns: &[Pattern], parts: &[Value]| patterns.iter().zip(parts).all(|(p, part)| matches(p, part, frame));
    match (&pattern.kind, value) {
        (PatternKind::Wildcard, _) => true,
        (PatternKind::Literal(wanted), Value::Literal(found)) => wanted == found,
        (PatternKind::Tuple(patterns), Value::Data(_, parts)) => all(patterns, parts),
        (PatternKind::Construct(wanted, patterns), Value::Data(found, parts)) => {
            wanted == found && all(patterns, parts)
        }
        (PatternKind::Record(fields), Value::Data(_, parts)) => {
            fields.iter().all(|(position, field)| parts.get(*position).is_some_and(|part| matches(field, part, frame)))
        }
        (PatternKind::Or(alternatives), _) => alternatives.iter().any(|pattern| matches(pattern, value, frame)),
        (PatternKind::Local(id), _) => {
            frame.insert(*id, value.clone());
            true
        }
        (PatternKind::Alias(pattern, id), _) => {
            frame.insert(*id, value.clone());
            matches(pattern, value, frame)
        }
        _ => false,
    }
}

fn primitive(module: &str, name: &str, arguments: &[Value]) -> Option<Value> {
    match (module, name, arguments) {
        ("Stdlib", "fst", [Value::Data(_, pair)]) => pair.first().cloned(),
        ("Stdlib", "snd", [Value::Data(_, pair)]) => pair.get(1).cloned(),
        ("Stdlib", _, [Value::Literal(a)]) => unary(name, a).map(Value::Literal),
        ("Stdlib", _, [Value::Literal(a), Value::Literal(b)]) => binary(name, a, b).map(Value::Literal),
        ("List", "length", [list]) => {
            let cells = std::iter::successors(Some(list), |cell| match cell {
                Value::Data(_, parts) => parts.get(1),
                _ => None,
            });
            Some(Value::Literal(Literal::Int(cells.count() as i64 - 1)))
        }
        _ => None,
    }
}

fn unary(name: &str, a: &Literal) -> Option<Literal> {
    use Literal::{Bool, Float, Int};
    Some(match (name, a) {
        ("~-", Int(a)) => Int(a.wrapping_neg()),
        ("abs", Int(a)) => Int(a.wrapping_abs()),
        ("succ", Int(a)) => Int(a.wrapping_add(1)),
        ("pred", Int(a)) => Int(a.wrapping_sub(1)),
        ("float" | "float_of_int", Int(a)) => Float(*a as f64),
        ("truncate" | "int_of_float", Float(a)) => Int(*a as i64),
        ("~-.", Float(a)) => Float(-a),
        ("abs_float", Float(a)) => Float(a.abs()),
        ("floor", Float(a)) => Float(a.floor()),
        ("ceil", Float(a)) => Float(a.ceil()),
        ("sqrt", Float(a)) => Float(a.sqrt()),
        ("not", Bool(a)) => Bool(!a),
        _ => return None,
    })
}

fn binary(name: &str, a: &Literal, b: &Literal) -> Option<Literal> {
    use Literal::{Bool, Float, Int};
    let order = match (a, b) {
        (Int(a), Int(b)) => a.cmp(b),
        (Float(a), Float(b)) => a.partial_cmp(b)?,
        (Bool(a), Bool(b)) => a.cmp(b),
        _ => return None,
    };
    Some(match (name, a, b) {
        ("=" | "==", ..) => Bool(order.is_eq()),
        ("<>" | "!=", ..) => Bool(order.is_ne()),
        ("<", ..) => Bool(order.is_lt()),
        ("<=", ..) => Bool(order.is_le()),
        (">", ..) => Bool(order.is_gt()),
        (">=", ..) => Bool(order.is_ge()),
        ("min", ..) => if order.is_le() { a } else { b }.clone(),
        ("max", ..) => if order.is_ge() { a } else { b }.clone(),
        ("&" | "&&", Bool(a), Bool(b)) => Bool(*a && *b),
        ("or" | "||", Bool(a), Bool(b)) => Bool(*a || *b),
        ("+", Int(a), Int(b)) => Int(a.wrapping_add(*b)),
        ("-", Int(a), Int(b)) => Int(a.wrapping_sub(*b)),
        ("*", Int(a), Int(b)) => Int(a.wrapping_mul(*b)),
        ("/", Int(a), Int(b)) => Int(a.checked_div(*b)?),
        ("mod", Int(a), Int(b)) => Int(a.checked_rem(*b)?),
        ("land", Int(a), Int(b)) => Int(a & b),
        ("lor", Int(a), Int(b)) => Int(a | b),
        ("lxor", Int(a), Int(b)) => Int(a ^ b),
        ("lsl", Int(a), Int(b @ 0..64)) => Int(a << b),
        ("lsr", Int(a), Int(b @ 0..64)) => Int((*a as u64 >> b) as i64),
        ("asr", Int(a), Int(b @ 0..64)) => Int(a >> b),
        ("+.", Float(a), Float(b)) => Float(a + b),
        ("-.", Float(a), Float(b)) => Float(a - b),
        ("*.", Float(a), Float(b)) => Float(a * b),
        ("/.", Float(a), Float(b)) => Float(a / b),
        ("**", Float(a), Float(b)) => Float(a.powf(*b)),
        _ => return None,
    })
}
