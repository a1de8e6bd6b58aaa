//! The meaning of each operation on constants, and the rewritings that keep it bit for bit.
//!
//! Integers carry their bounds, so that `min (n - 1) (i + 1)` is seen to be a valid index and needs no check.

use super::expr::{ANY_INT, Comparison, Const, Expr, Op, Range, Scalar, Term};
use std::cmp::Ordering;

impl Comparison {
    pub fn holds(self, order: Option<Ordering>) -> bool {
        match self {
            Self::Equal => order == Some(Ordering::Equal),
            Self::Differs => order != Some(Ordering::Equal),
            Self::Less => order == Some(Ordering::Less),
            Self::AtMost => order.is_some_and(Ordering::is_le),
            Self::Greater => order == Some(Ordering::Greater),
            Self::AtLeast => order.is_some_and(Ordering::is_ge),
        }
    }

    /// The answer, if all values within the bounds give the same.
    fn decided(self, a: Range, b: Range) -> Option<bool> {
        let possible =
            [(a.0 < b.1, Ordering::Less), (a.0 <= b.1 && b.0 <= a.1, Ordering::Equal), (a.1 > b.0, Ordering::Greater)];
        let mut answers = possible.iter().filter(|(possible, _)| *possible).map(|&(_, order)| self.holds(Some(order)));
        let first = answers.next()?;
        answers.all(|answer| answer == first).then_some(first)
    }
}

impl Op {
    /// Whether its value depends on its operands alone, and evaluating it does nothing else.
    pub fn is_pure(&self) -> bool {
        use Op::*;
        self.symbol().is_some() || matches!(self, If | Not | Negate | Min | Max | ToFloat | Call(_) | Table(_))
    }

    /// `None` for an operation that is not pure.
    pub fn apply(&self, operands: &[Const]) -> Option<Const> {
        use Const::{Bool, Float, Int};
        Some(match (self, operands) {
            (Self::If, [condition, a, b]) => if *condition == Bool(true) { a } else { b }.clone(),
            (Self::And, [Bool(a), Bool(b)]) => Bool(*a && *b),
            (Self::Or, [Bool(a), Bool(b)]) => Bool(*a || *b),
            (Self::Not, [Bool(a)]) => Bool(!a),
            (Self::Compare(comparison), [a, b]) => Bool(comparison.holds(a.partial_cmp(b))),
            (Self::Negate, [Int(a)]) => Int(a.wrapping_neg()),
            (Self::Negate, [Float(a)]) => Float(-a),
            (Self::Add, [Int(a), Int(b)]) => Int(a.wrapping_add(*b)),
            (Self::Add, [Float(a), Float(b)]) => Float(a + b),
            (Self::Subtract, [Int(a), Int(b)]) => Int(a.wrapping_sub(*b)),
            (Self::Subtract, [Float(a), Float(b)]) => Float(a - b),
            (Self::Multiply, [Int(a), Int(b)]) => Int(a.wrapping_mul(*b)),
            (Self::Multiply, [Float(a), Float(b)]) => Float(a * b),
            (Self::Divide | Self::Modulo, [Int(_), Int(0)]) => Int(0),
            (Self::Divide, [Int(a), Int(b)]) => Int(a.wrapping_div(*b)),
            (Self::Divide, [Float(a), Float(b)]) => Float(a / b),
            (Self::Modulo, [Int(a), Int(b)]) => Int(a.wrapping_rem(*b)),
            (Self::Min, [a, b]) => if a <= b { a } else { b }.clone(),
            (Self::Max, [a, b]) => if a >= b { a } else { b }.clone(),
            (Self::ToFloat, [Int(a)]) => Float(*a as f64),
            (Self::Call(function), _) => (function.apply)(operands),
            (Self::Table(table), [Int(at)]) => table.get(*at as usize).unwrap_or(&table[0]).clone(),
            _ => return None,
        })
    }

    fn result(&self, operands: &[Expr]) -> Scalar {
        match self {
            Self::If => operands[1].ty,
            Self::Compare(_) | Self::Due => Scalar::Bool,
            Self::ToFloat | Self::Bound(..) => Scalar::Float,
            Self::Call(function) => function.result,
            Self::Table(table) => table[0].ty(),
            Self::Print(_) | Self::Exit | Self::Report(_) | Self::Put(_) | Self::Solve(..) => Scalar::Int,
            Self::External(_, result) | Self::Take(_, _, result) => *result,
            _ => operands[0].ty,
        }
    }

    /// `None` if nothing is known, or if the operation may wrap.
    fn range(&self, operands: &[Expr]) -> Option<Range> {
        let corners = |a: Range, b: Range, apply: fn(i64, i64) -> Option<i64>| {
            let values = [apply(a.0, b.0)?, apply(a.0, b.1)?, apply(a.1, b.0)?, apply(a.1, b.1)?];
            Some((values.into_iter().min()?, values.into_iter().max()?))
        };
        match (self, operands) {
            (Self::If, [_, a, b]) => Some((a.range.0.min(b.range.0), a.range.1.max(b.range.1))),
            (Self::Negate, [a]) => corners((0, 0), a.range, i64::checked_sub),
            (Self::Add, [a, b]) => corners(a.range, b.range, i64::checked_add),
            (Self::Subtract, [a, b]) => corners(a.range, b.range, i64::checked_sub),
            (Self::Multiply, [a, b]) => corners(a.range, b.range, i64::checked_mul),
            (Self::Divide, [a, b]) if b.range.0 > 0 => corners(a.range, b.range, i64::checked_div),
            (Self::Modulo, [a, b]) if b.range.0 > 0 => {
                Some((if a.range.0 >= 0 { 0 } else { 1 - b.range.1 }, b.range.1 - 1))
            }
            (Self::Min, [a, b]) => corners(a.range, b.range, |a, b| Some(a.min(b))),
            (Self::Max, [a, b]) => corners(a.range, b.range, |a, b| Some(a.max(b))),
            _ => None,
        }
    }
}

impl Expr {
    pub fn op(op: Op, operands: Vec<Self>) -> Self {
        if operands.iter().all(|operand| operand.as_const().is_some()) {
            let constants: Vec<Const> = operands.iter().filter_map(|operand| operand.as_const().cloned()).collect();
            if let Some(value) = op.apply(&constants) {
                return Self::constant(value);
            }
        }
        if let Some(simpler) = logic(&op, &operands).or_else(|| integers(&op, &operands)) {
            return simpler;
        }
        match op.result(&operands) {
            Scalar::Int => {
                let range = op.range(&operands).unwrap_or(ANY_INT);
                Self::ranged(Term::Op(op, operands), Scalar::Int, range)
            }
            ty => Self::new(Term::Op(op, operands), ty),
        }
    }

    /// Reads `e + k` as `e` and `k`.
    pub fn offset(&self) -> (&Self, i64) {
        match &self.term {
            Term::Op(Op::Add, operands) if self.ty == Scalar::Int && operands[1].as_const().is_some() => {
                (&operands[0], operands[1].range.0)
            }
            _ => (self, 0),
        }
    }
}

fn logic(op: &Op, operands: &[Expr]) -> Option<Expr> {
    let inner = |branch: &Expr, side: usize| match &branch.term {
        Term::Op(Op::If, inner) if inner[0].same(&operands[0]) => Some(inner[side].clone()),
        _ => None,
    };
    Some(match (op, operands) {
        (Op::If, [condition, a, b]) if condition.is(true) || a.same(b) => a.clone(),
        (Op::If, [condition, _, b]) if condition.is(false) => b.clone(),
        (Op::If, [condition, a, b]) if b.is(false) => condition.and(a),
        (Op::If, [condition, a, b]) if a.is(true) => condition.or(b),
        (Op::If, [condition, a, b]) => Expr::select(condition, a, &inner(b, 2)?),
        (Op::And, [a, b]) if a.is(false) || b.is(true) || a.same(b) => a.clone(),
        (Op::And, [a, b]) if a.is(true) || b.is(false) => b.clone(),
        (Op::Or, [a, b]) if a.is(true) || b.is(false) || a.same(b) => a.clone(),
        (Op::Or, [a, b]) if a.is(false) || b.is(true) => b.clone(),
        (Op::Not, [a]) => match &a.term {
            Term::Op(Op::Not, inner) => inner[0].clone(),
            _ => return None,
        },
        (Op::Compare(Comparison::Equal), [a, b]) if b.is(true) => a.clone(),
        (Op::Compare(Comparison::Equal), [a, b]) if b.is(false) => a.not(),
        (Op::Ensure(_), [value, fails]) if fails.is(false) => value.clone(),
        _ => return None,
    })
}

fn integers(op: &Op, operands: &[Expr]) -> Option<Expr> {
    let [a, b] = operands else { return None };
    if !matches!(a.ty, Scalar::Int | Scalar::Bool) {
        return None;
    }
    let constant = |side: &Expr| side.as_const().map(Const::int);
    Some(match (op, constant(a), constant(b)) {
        (Op::Compare(comparison), ..) if a.same(b) => Expr::bool(comparison.holds(Some(Ordering::Equal))),
        (Op::Compare(comparison), ..) => Expr::bool(comparison.decided(a.range, b.range)?),
        (Op::Min, ..) if a.range.1 <= b.range.0 => a.clone(),
        (Op::Min, ..) if b.range.1 <= a.range.0 => b.clone(),
        (Op::Max, ..) if a.range.0 >= b.range.1 => a.clone(),
        (Op::Max, ..) if b.range.0 >= a.range.1 => b.clone(),
        (Op::Add, _, Some(0)) | (Op::Multiply | Op::Divide, _, Some(1)) => a.clone(),
        (Op::Add, Some(_), _) => b.plus(a),
        (Op::Add, _, Some(k)) if a.offset().1 != 0 => a.offset().0.plus(&Expr::int(a.offset().1.wrapping_add(k))),
        (Op::Subtract, _, Some(k)) => a.plus(&Expr::int(k.wrapping_neg())),
        (Op::Modulo, _, Some(n)) if n > 0 && a.range.0 >= 0 && a.range.0 / n == a.range.1 / n => {
            a.minus(&Expr::int(a.range.0 / n * n))
        }
        _ => return None,
    })
}
