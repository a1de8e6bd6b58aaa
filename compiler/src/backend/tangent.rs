//! Forward differentiation: from a routine that stores `f(cells)`, one that stores `f'(cells) * seeds`.
//!
//! `y = x * sin(u)` gains `dy = dx * sin(u) + x * (du * cos(u))`. Conditions are taken as they are, so the result is the
//! derivative within the present mode.

use super::flat::library::{self as lib, Function};
use super::flat::{Access, Action, Clocked, Comparison, Deed, Expr, Op, Routine, Scalar, Term, Var, VarId};
use crate::stack::deeper;
use rustc_hash::FxHashMap;

/// The routine stores into the seeds of the float cells that `primal` stores into.
pub fn tangent(primal: &Routine) -> Routine {
    let mut pass = Differentiation { vars: primal.vars.clone(), tangents: FxHashMap::default() };
    let mut actions = Vec::new();
    for Action { deed, loops, what } in &primal.actions {
        if let (Deed::Store(_, cell), Scalar::Float) = (deed, what.value.ty) {
            let what = Clocked { clock: what.clock.clone(), value: or_zero(pass.expr(&what.value)) };
            actions.push(Action { deed: Deed::Store(Access::Seed, *cell), loops: loops.clone(), what });
        }
    }
    Routine { vars: pass.vars, actions }
}

/// `None` is a derivative that is 0 whatever the seeds.
type Tangent = Option<Expr>;

struct Differentiation {
    vars: Vec<Var>,
    tangents: FxHashMap<VarId, Option<VarId>>,
}

impl Differentiation {
    fn var(&mut self, primal: VarId) -> Option<VarId> {
        if let Some(known) = self.tangents.get(&primal) {
            return *known;
        }
        let (id, var) = (VarId(self.vars.len()), self.vars[primal.0].clone());
        let value = var.definition.value.clone();
        self.vars.push(Var { name: format!("d{}", var.name).into(), ..var });
        self.tangents.insert(primal, Some(id));
        let tangent = deeper(|| self.expr(&value));
        self.tangents.insert(primal, tangent.as_ref().map(|_| id));
        self.vars[id.0].definition.value = or_zero(tangent);
        self.tangents[&primal]
    }

    fn expr(&mut self, expr: &Expr) -> Tangent {
        let term = match &expr.term {
            _ if expr.ty != Scalar::Float => return None,
            Term::Const(_) | Term::Index(_) | Term::Flag(_) => return None,
            Term::Var(var, indices) => Term::Var(self.var(*var)?, indices.clone()),
            Term::Cell(_, cell, indices) => Term::Cell(Access::Seed, *cell, indices.clone()),
            Term::Op(op, operands) => {
                let tangents: Vec<Tangent> = operands.iter().map(|operand| self.expr(operand)).collect();
                return if tangents.iter().all(Option::is_none) { None } else { rule(expr, op, operands, tangents) };
            }
        };
        Some(Expr::new(term, Scalar::Float))
    }
}

fn or_zero(tangent: Tangent) -> Expr {
    tangent.unwrap_or_else(|| Expr::float(0.0))
}

fn sum(terms: impl IntoIterator<Item = Tangent>) -> Tangent {
    terms.into_iter().flatten().reduce(|a, b| a.plus(&b))
}

/// A seed of 0 gives 0 even where the slope is infinite, as that of `sqrt` is at 0.
fn scaled(seed: &Tangent, slope: impl FnOnce() -> Option<Expr>) -> Tangent {
    Some(Expr::call(&lib::SCALE, &[seed.as_ref()?, &slope()?]))
}

fn rule(result: &Expr, op: &Op, x: &[Expr], dx: Vec<Tangent>) -> Tangent {
    let choose =
        |condition: &Expr, a: &Tangent, b: &Tangent| Expr::select(condition, &or_zero(a.clone()), &or_zero(b.clone()));
    let times = |seed: &Tangent, factor: &Expr| seed.as_ref().map(|seed| seed.times(factor));
    let negated = |seed: &Tangent| seed.as_ref().map(|seed| seed.unary(Op::Negate));
    match op {
        Op::If => Some(choose(&x[0], &dx[1], &dx[2])),
        Op::Min => Some(choose(&x[0].compare(Comparison::AtMost, &x[1]), &dx[0], &dx[1])),
        Op::Max => Some(choose(&x[0].compare(Comparison::AtLeast, &x[1]), &dx[0], &dx[1])),
        Op::Negate => negated(&dx[0]),
        Op::Add => sum(dx),
        Op::Subtract => sum([dx[0].clone(), negated(&dx[1])]),
        Op::Multiply => sum([times(&dx[0], &x[1]), times(&dx[1], &x[0])]),
        Op::Divide => {
            let numerator = sum([dx[0].clone(), negated(&scaled(&dx[1], || Some(result.clone())))]);
            scaled(&numerator, || Some(Expr::float(1.0).over(&x[1])))
        }
        Op::Ensure(_) => dx[0].clone(),
        Op::Call(function) => {
            sum(dx.iter().enumerate().map(|(at, seed)| scaled(seed, || slope(function, at, x, result))))
        }
        Op::External(..) => sum(dx.iter().enumerate().map(|(at, seed)| scaled(seed, || Some(difference(op, at, x))))),
        _ => None,
    }
}

/// The partial derivative by argument `at`, where `y` is the value of the call.
fn slope(function: &Function, at: usize, arguments: &[Expr], y: &Expr) -> Option<Expr> {
    let (x, one) = (&arguments[0], &Expr::float(1.0));
    let of_x = |function| Expr::call(function, &[x]);
    let cosine_of_arc = || Expr::call(&lib::SQRT, &[&one.minus(x).times(&one.plus(x))]);
    let unless_zero =
        |test: &Expr, slope: Expr| Expr::select(&test.equals(&Expr::float(0.0)), &Expr::float(0.0), &slope);
    Some(match (function.name, at, arguments) {
        ("sqrt", ..) => Expr::float(0.5).over(y),
        ("exp" | "expm1", ..) => of_x(&lib::EXP),
        ("log", ..) => one.over(x),
        ("log1p", ..) => one.over(&one.plus(x)),
        ("log10", ..) => Expr::float(std::f64::consts::LOG10_E).over(x),
        ("sin", ..) => of_x(&lib::COS),
        ("cos", ..) => of_x(&lib::SIN).unary(Op::Negate),
        ("tan", ..) => one.plus(&y.times(y)),
        ("asin", ..) => one.over(&cosine_of_arc()),
        ("acos", ..) => Expr::float(-1.0).over(&cosine_of_arc()),
        ("atan", ..) => one.over(&one.plus(&x.times(x))),
        ("sinh", ..) => of_x(&lib::COSH),
        ("cosh", ..) => of_x(&lib::SINH),
        ("tanh", ..) => one.over(&of_x(&lib::COSH).times(&of_x(&lib::COSH))),
        ("fabs", ..) => Expr::call(&lib::COPYSIGN, &[one, x]),
        ("copysign", 0, _) => Expr::call(&lib::COPYSIGN, &[one, &x.times(y)]),
        ("pow", 0, [_, power]) => unless_zero(power, power.times(&Expr::call(&lib::POW, &[x, &power.minus(one)]))),
        ("pow", ..) => unless_zero(y, y.times(&of_x(&lib::LOG))),
        ("atan2", 0, [a, b]) => b.over(&a.times(a).plus(&b.times(b))),
        ("atan2", _, [a, b]) => a.unary(Op::Negate).over(&a.times(a).plus(&b.times(b))),
        ("hypot", ..) => arguments[at].over(y),
        ("fmod", 0, _) => one.clone(),
        ("fmod", _, [a, b]) => y.minus(a).over(b),
        ("zl_ldexp", _, [_, exponent]) => Expr::call(&lib::LDEXP, &[one, exponent]),
        _ => return None,
    })
}

/// A central difference, since nothing is known of the user's C code.
fn difference(op: &Op, at: usize, arguments: &[Expr]) -> Expr {
    let scale = Expr::call(&lib::FABS, &[&arguments[at]]).binary(Op::Max, &Expr::float(1e-3));
    let step = scale.times(&Expr::float(f64::EPSILON.cbrt()));
    let beside = |side: Op| {
        let mut arguments = arguments.to_vec();
        arguments[at] = arguments[at].binary(side, &step);
        Expr::op(op.clone(), arguments)
    };
    beside(Op::Add).minus(&beside(Op::Subtract)).over(&step.plus(&step))
}
