//! Expressions.

use super::shape::Shape;
use super::value::{A_LIST, Value};
use super::{Fallible, Inliner};
use crate::backend::flat::library::STRING_CAPACITY;
use crate::backend::flat::{CellKind, Comparison, Const, Expr, Op};
use crate::diagnostic::Class;
use crate::stack::deeper;
use crate::typed::{self, ExprKind, Literal};

impl Inliner<'_> {
    pub(super) fn expr(&mut self, expr: &typed::Expr) -> Fallible<Value> {
        let outer = std::mem::replace(&mut self.span, expr.span);
        self.spend()?;
        let value = match deeper(|| self.unbounded(expr))? {
            Value::Scalar(scalar) => self.bounded(scalar).into(),
            value => value,
        };
        self.span = outer;
        Ok(value)
    }

    pub(super) fn shared_expr(&mut self, name: &str, expr: &typed::Expr) -> Fallible<Value> {
        let value = self.expr(expr)?;
        self.shared(name, &value)
    }

    pub(super) fn exprs(&mut self, exprs: &[typed::Expr]) -> Fallible<Vec<Value>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn as_scalar(&self, value: &Value) -> Fallible<Expr> {
        match value {
            Value::Scalar(expr) => Ok(expr.clone()),
            _ => Err(self.unfit(value.unfitness())),
        }
    }

    pub(super) fn scalar(&mut self, expr: &typed::Expr) -> Fallible<Expr> {
        let value = self.expr(expr)?;
        self.as_scalar(&value)
    }

    pub(super) fn shared_scalar(&mut self, name: &str, expr: &typed::Expr) -> Fallible<Expr> {
        let scalar = self.scalar(expr)?;
        Ok(self.named(name, scalar))
    }

    pub(super) fn literal(&self, literal: &Literal) -> Fallible<Value> {
        Ok(Value::Scalar(match literal {
            Literal::Unit => return Ok(Value::unit()),
            Literal::Bool(value) => Expr::bool(*value),
            Literal::Int(value) => Expr::int(*value),
            Literal::Float(value) => Expr::float(*value),
            Literal::Char(value) => Expr::int((*value).into()),
            Literal::String(text) if text.len() > STRING_CAPACITY => {
                return Err(self.error(Class::Limit, format!("this string is longer than {STRING_CAPACITY} bytes")));
            }
            Literal::String(text) if text.contains('\0') => {
                return Err(self.error(Class::Export, "the strings of a model cannot hold the character \\000"));
            }
            Literal::String(text) => Expr::constant(Const::text(text.as_str())),
        }))
    }

    fn unbounded(&mut self, expr: &typed::Expr) -> Fallible<Value> {
        Ok(match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal)?,
            ExprKind::Local(local) => {
                let value = self.read(*local)?;
                if let Some(name) = &self.frame.local(*local).name {
                    self.witness(|| name.clone(), &value);
                }
                value
            }
            ExprKind::Last(local) => {
                let (value, name) = (self.last(*local)?, self.name_of(*local));
                self.witness(|| format!("last {name}"), &value);
                value
            }
            ExprKind::Global(global, types) => self.global(*global, types)?,
            ExprKind::Apply(function, arguments) => self.application(function, arguments)?,
            ExprKind::Tuple(parts) | ExprKind::Record(parts) => Value::tuple(self.exprs(parts)?),
            ExprKind::RecordWith(record, changes) => {
                let record = self.expr(record)?;
                let Value::Tuple(fields) = record else { return Ok(record) };
                let mut fields = fields.to_vec();
                for (at, field) in changes {
                    fields[*at] = self.expr(field)?;
                }
                Value::tuple(fields)
            }
            ExprKind::Field(record, at) => self.expr(record)?.part(*at),
            ExprKind::Construct(case, arguments) => self.construct(&expr.ty, *case, arguments)?,
            ExprKind::List(items) => {
                Value::List(items.iter().map(|item| self.shared_expr("item", item)).collect::<Fallible<_>>()?)
            }
            ExprKind::If(condition, then, otherwise) => {
                let condition = self.shared_scalar("condition", condition)?;
                if condition.as_const().is_some() {
                    return self.expr(if condition.is(true) { then } else { otherwise });
                }
                let then = self.choosing(&condition, |this| this.expr(then))?;
                let otherwise = self.choosing(&condition.not(), |this| this.expr(otherwise))?;
                self.choice(&condition, &then, &otherwise)?
            }
            ExprKind::Pre(stored) => {
                let previous = self.previous(stored)?;
                self.choice(&self.scope.first.clone(), &previous.zeroed(), &previous)?
            }
            ExprKind::Fby(start, stored) => {
                let (start, previous) = (self.starting_value(start)?, self.previous(stored)?);
                self.choice(&self.scope.first.clone(), &start, &previous)?
            }
            ExprKind::Arrow(start, rest) => {
                let (start, first) = (self.starting_value(start)?, self.scope.first.clone());
                let rest = self.choosing(&first.not(), |this| this.expr(rest))?;
                self.choice(&first, &start, &rest)?
            }
            ExprKind::Up(guard) => self.up(guard)?.into(),
            ExprKind::Disc(watched) => self.disc(watched)?.into(),
            ExprKind::Period { phase, period } => {
                let phase = phase.as_ref().map_or(Ok(Expr::float(0.0)), |phase| self.shared_scalar("phase", phase))?;
                let period = self.shared_scalar("period", period)?;
                self.timer(&phase, &period)?.into()
            }
            ExprKind::Initial => self.event("start", self.scope.first.clone()).into(),
            ExprKind::IsPresent(signal) => self.expr(signal)?.part(0),
            ExprKind::Atomic(inner) => self.expr(inner)?,
            ExprKind::Index(array, index) => {
                let array = self.expr(array)?;
                let index = self.shared_scalar("index", index)?;
                array.element(&self.checked_index(&index, array.length())?)
            }
            ExprKind::Update { array, index, value } => {
                let (array, index) = (self.expr(array)?, self.shared_scalar("index", index)?);
                let (index, value) = (self.checked_index(&index, array.length())?, self.shared_expr("element", value)?);
                let changed = Value::array(array.length(), move |at| {
                    Value::select(&at.equals(&index), &value, &array.element(at))
                });
                self.shared("updated", &changed)?
            }
            ExprKind::Slice { array, first, last } => {
                let (array, first, last) = (self.expr(array)?, self.size(first)?, self.size(last)?);
                self.array_slice(array, first, last)?
            }
            ExprKind::Concat(front, back) => {
                let (front, back) = (self.expr(front)?, self.expr(back)?);
                let (split, length) = (Expr::int(front.length() as i64), front.length() + back.length());
                let joined = Value::array(length, move |at| {
                    Value::select(
                        &at.compare(Comparison::Less, &split),
                        &front.element(at),
                        &back.element(&at.minus(&split)),
                    )
                });
                self.shared("joined", &joined)?
            }
            ExprKind::Let(block, body) => self.block(block, |this| this.expr(body))?,
            ExprKind::Sequence(steps) => self.exprs(steps)?.pop().unwrap_or_else(Value::unit),
            ExprKind::Assert(claim) => self.assertion(claim)?,
        })
    }

    pub(super) fn choice(&mut self, condition: &Expr, then: &Value, otherwise: &Value) -> Fallible<Value> {
        match Value::select(condition, then, otherwise) {
            scalar @ Value::Scalar(_) => Ok(scalar),
            compound => self.shared("choice", &compound),
        }
    }

    /// The left side of `->` or `fby`, which steps always but counts only at first.
    fn starting_value(&mut self, expr: &typed::Expr) -> Fallible<Value> {
        self.choosing(&self.scope.first.clone(), |this| this.expr(expr))
    }

    fn previous(&mut self, expr: &typed::Expr) -> Fallible<Value> {
        let value = self.expr(expr)?;
        self.delayed("pre", CellKind::Register, &value)
    }

    fn construct(&mut self, ty: &typed::Type, case: usize, arguments: &[typed::Expr]) -> Fallible<Value> {
        let (tag, arguments) = (Value::from(Expr::int(case as i64)), self.exprs(arguments)?);
        Ok(match (self.shape(ty)?, &arguments[..]) {
            (Shape::Variant(_, cases), _) => {
                let payload = |(at, shape): (usize, &Shape)| {
                    if at == case { Value::tuple(arguments.clone()) } else { shape.zero() }
                };
                Value::tuple([tag].into_iter().chain(cases.iter().enumerate().map(payload)))
            }
            (Shape::Enumeration(_), _) => tag,
            (_, []) => Value::List([].into()),
            (_, [head, Value::List(tail)]) => {
                self.operations += tail.len() / 64;
                Value::List([self.shared("item", head)?].into_iter().chain(tail.iter().cloned()).collect())
            }
            _ => Value::Unfit(A_LIST),
        })
    }

    /// An index that is in range whatever happens. The model stops if `index` itself is not.
    pub(super) fn checked_index(&mut self, index: &Expr, length: usize) -> Fallible<Expr> {
        let text = format!("index {{}} is out of range for a size of {length}");
        let (first, last) = (Expr::int(0), Expr::int(length as i64 - 1));
        let outside = index.compare(Comparison::Less, &first).or(&index.compare(Comparison::Greater, &last));
        if let Some(value) = self.default_value(index)
            && !(0..length as i64).contains(&value.int())
            && self.may_fail()
        {
            return Err(self.error(Class::Static, text.replace("{}", &value.int().to_string())));
        }
        Ok(self.ensure(index, &outside, &text).binary(Op::Min, &last).binary(Op::Max, &first))
    }

    fn array_slice(&mut self, array: Value, first: i64, last: i64) -> Fallible<Value> {
        let length = last.saturating_sub(first).saturating_add(1).max(0) as usize;
        if length > 0 && (first < 0 || last >= array.length() as i64) {
            let message = format!("the slice {first} .. {last} is out of range for a size of {}", array.length());
            return Err(self.error(Class::Static, message));
        }
        Ok(Value::array(length, move |at| array.element(&at.plus(&Expr::int(first)))))
    }

    /// Compares part by part from the left, as OCaml does.
    pub(super) fn compare(&mut self, comparison: Comparison, a: &Value, b: &Value) -> Fallible<Expr> {
        if let (Value::Scalar(a), Value::Scalar(b)) = (a, b) {
            return Ok(self.compare_scalars(comparison, a, b));
        }
        let (a, b) = (self.shared("left", a)?, self.shared("right", b)?);
        self.compare_or(comparison, &a, &b, Expr::bool(comparison.holds(Some(std::cmp::Ordering::Equal))))
    }

    /// `tie` is the answer if the two are equal.
    fn compare_or(&mut self, comparison: Comparison, a: &Value, b: &Value, tie: Expr) -> Fallible<Expr> {
        let (a, b, tie) = match (a, b) {
            (Value::Scalar(a), Value::Scalar(b)) => {
                let differing = match comparison {
                    Comparison::Equal | Comparison::Differs => Expr::bool(comparison == Comparison::Differs),
                    _ => self.compare_scalars(comparison, a, b),
                };
                let equal = self.compare_scalars(Comparison::Equal, a, b);
                return Ok(self.bounded(Expr::select(&equal, &tie, &differing)));
            }
            (Value::Array(length, _), Value::Array(..)) => {
                let answer = self.fold(*length, &tie.into(), |this, step, tie| {
                    let at = Expr::int(*length as i64 - 1).minus(step);
                    Ok(this.compare_or(comparison, &a.element(&at), &b.element(&at), this.as_scalar(tie)?)?.into())
                })?;
                return self.as_scalar(&answer);
            }
            (Value::Tuple(a), Value::Tuple(b)) => (a, b, tie),
            (Value::List(a), Value::List(b)) if a.len() == b.len() => (a, b, tie),
            (Value::List(a), Value::List(b)) => (a, b, Expr::bool(comparison.holds(Some(a.len().cmp(&b.len()))))),
            _ => return Err(self.unfit(a.unfitness())),
        };
        a.iter().zip(b.iter()).rev().try_fold(tie, |tie, (a, b)| self.compare_or(comparison, a, b, tie))
    }
}
