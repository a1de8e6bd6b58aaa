//! The functions that the built-in modules declare: dispatch, and those that compute on numbers and text.

use super::value::Value;
use super::{Fallible, Inliner};
use crate::backend::flat::library::{self as lib, Function, STRING_CAPACITY};
use crate::backend::flat::{Comparison, Const, Expr, Op, Scalar};
use crate::diagnostic::Class;

fn comparison(name: &str) -> Option<Comparison> {
    Some(match name {
        "=" | "==" | "equal" => Comparison::Equal,
        "<>" | "!=" => Comparison::Differs,
        "<" => Comparison::Less,
        "<=" => Comparison::AtMost,
        ">" => Comparison::Greater,
        ">=" => Comparison::AtLeast,
        _ => return None,
    })
}

/// The operation that a name of `Stdlib` stands for, if it is a single one that cannot fail.
fn operation(name: &str) -> Option<Op> {
    static SAME_NAME: [&Function; 22] = [
        &lib::SQRT,
        &lib::EXP,
        &lib::EXPM1,
        &lib::LOG,
        &lib::LOG1P,
        &lib::LOG10,
        &lib::SIN,
        &lib::COS,
        &lib::TAN,
        &lib::ASIN,
        &lib::ACOS,
        &lib::ATAN,
        &lib::SINH,
        &lib::COSH,
        &lib::TANH,
        &lib::FLOOR,
        &lib::CEIL,
        &lib::ATAN2,
        &lib::HYPOT,
        &lib::COPYSIGN,
        &lib::LDEXP,
        &lib::TRUNCATE,
    ];
    static BITWISE: [&Function; 6] = [&lib::LAND, &lib::LOR, &lib::LXOR, &lib::LSL, &lib::LSR, &lib::ASR];
    Some(match name {
        "+" | "+." => Op::Add,
        "-" | "-." => Op::Subtract,
        "*" | "*." => Op::Multiply,
        "/." => Op::Divide,
        "~-" | "~-." => Op::Negate,
        "not" => Op::Not,
        "&" | "&&" | "on" => Op::And,
        "or" | "||" | "orz" => Op::Or,
        "float" | "float_of_int" => Op::ToFloat,
        "**" => Op::Call(&lib::POW),
        "abs_float" | "float_abs" => Op::Call(&lib::FABS),
        "mod_float" => Op::Call(&lib::FMOD),
        "int_of_float" => Op::Call(&lib::TRUNCATE),
        "string_of_int" => Op::Call(&lib::INT_TEXT),
        "string_of_float" => Op::Call(&lib::FLOAT_TEXT),
        _ => {
            Op::Call(SAME_NAME.iter().chain(&BITWISE).find(|function| function.name.trim_start_matches("zl_") == name)?)
        }
    })
}

fn constant(name: &str) -> Option<Const> {
    Some(match name {
        "max_int" => Const::Int(i64::MAX),
        "min_int" => Const::Int(i64::MIN),
        "infinity" => Const::Float(f64::INFINITY),
        "neg_infinity" => Const::Float(f64::NEG_INFINITY),
        "nan" => Const::Float(f64::NAN),
        "max_float" => Const::Float(f64::MAX),
        "min_float" => Const::Float(f64::MIN_POSITIVE),
        "epsilon_float" => Const::Float(f64::EPSILON),
        _ => return None,
    })
}

pub(super) fn text(text: &str) -> Expr {
    Expr::constant(Const::text(text))
}

fn outside(value: &Expr, first: &Expr, last: &Expr) -> Expr {
    value.compare(Comparison::Less, first).or(&value.compare(Comparison::Greater, last))
}

impl Inliner<'_> {
    pub(super) fn primitive(&mut self, module: &str, name: &str, arguments: &[Value]) -> Fallible<Value> {
        let scalars: Option<Vec<Expr>> = arguments
            .iter()
            .map(|argument| if let Value::Scalar(scalar) = argument { Some(scalar.clone()) } else { None })
            .collect();
        if let (Some(op), "Stdlib", Some(scalars)) = (operation(name), module, &scalars) {
            return Ok(Expr::op(op, scalars.clone()).into());
        }
        let result = match (module, name) {
            ("List" | "Array", _) | ("Stdlib", "@") => self.collection(name, arguments)?,
            ("String", "concat") => {
                let pieces: Vec<Value> =
                    self.items(&arguments[1])?.iter().flat_map(|item| [&arguments[0], item]).skip(1).cloned().collect();
                let join = |so_far: Value, piece| self.primitive("Stdlib", "^", &[so_far, piece]);
                Some(pieces.into_iter().try_fold(text("").into(), join)?)
            }
            ("Node", _) => {
                return Err(self.error(Class::Export, "`Node.solve` cannot be exported: use the module `Solve`"));
            }
            ("Random", _) => self.random(name, arguments)?,
            ("Scope" | "Dump", _) => self.plot(name, arguments)?,
            _ => match (self.structural(name, arguments)?, scalars) {
                (Some(value), _) => Some(value),
                (None, Some(scalars)) => {
                    let scalars: Vec<Expr> = scalars.into_iter().map(|scalar| self.named("argument", scalar)).collect();
                    self.on_scalars(module, name, &scalars)
                }
                (None, None) => None,
            },
        };
        match result {
            Some(value) => Ok(value),
            None => self.output(name, arguments)?.ok_or_else(|| {
                self.error(
                    Class::Export,
                    format!("`{module}.{name}` cannot run inside a model, which reads no input and opens no file"),
                )
            }),
        }
    }

    /// The functions that take values of any type.
    fn structural(&mut self, name: &str, arguments: &[Value]) -> Fallible<Option<Value>> {
        Ok(Some(match (name, arguments, comparison(name)) {
            (_, [a, b], Some(comparison)) => self.compare(comparison, a, b)?.into(),
            ("min" | "max" | "compare", [a, b], _) => {
                let (a, b) = (self.shared("left", a)?, self.shared("right", b)?);
                match (name, &a, &b) {
                    ("compare", ..) => {
                        let (less, greater) =
                            (self.compare(Comparison::Less, &a, &b)?, self.compare(Comparison::Greater, &a, &b)?);
                        Expr::select(&less, &Expr::int(-1), &Expr::select(&greater, &Expr::int(1), &Expr::int(0)))
                            .into()
                    }
                    (_, Value::Scalar(a), Value::Scalar(b)) if matches!(a.ty, Scalar::Int | Scalar::Float) => {
                        a.binary(if name == "min" { Op::Min } else { Op::Max }, b).into()
                    }
                    _ => {
                        let keeps_left =
                            self.compare(if name == "min" { Comparison::AtMost } else { Comparison::AtLeast }, &a, &b)?;
                        let keeps_left = self.named("test", keeps_left);
                        self.choice(&keeps_left, &a, &b)?
                    }
                }
            }
            ("fst", [pair], _) => pair.part(0),
            ("snd", [pair], _) => pair.part(1),
            ("ignore", [_], _) => Value::unit(),
            _ => return Ok(None),
        }))
    }

    fn on_scalars(&mut self, module: &str, name: &str, arguments: &[Expr]) -> Option<Value> {
        let (zero, one) = (&Expr::int(0), &Expr::int(1));
        let call = |function| Expr::op(Op::Call(function), arguments.to_vec());
        let magnitude = |x: &Expr| Expr::call(&lib::FABS, &[x]);
        Some(Value::Scalar(match (module, name, arguments) {
            ("Stdlib", _, []) => Expr::constant(constant(name)?),
            ("Stdlib", "/" | "mod", [a, b]) => a.binary(
                if name == "/" { Op::Divide } else { Op::Modulo },
                &self.ensure(b, &b.equals(zero), "division by zero"),
            ),
            ("Stdlib", "abs", [a]) => Expr::select(&a.compare(Comparison::Less, zero), &a.unary(Op::Negate), a),
            ("Stdlib", "succ", [a]) => a.plus(one),
            ("Stdlib", "pred", [a]) => a.minus(one),
            ("Stdlib", "lnot", [a]) => Expr::int(-1).minus(a),
            ("Stdlib", "modf", [x]) => {
                let whole = self.named("whole", call(&lib::TRUNC));
                let fraction = Expr::select(&x.equals(&whole), &Expr::float(0.0), &x.minus(&whole));
                return Some(Value::tuple([Expr::call(&lib::COPYSIGN, &[&fraction, x]).into(), whole.into()]));
            }
            ("Stdlib", "frexp", [x]) => {
                let exponent = self.named("exponent", call(&lib::EXPONENT));
                return Some(Value::tuple([
                    Expr::call(&lib::LDEXP, &[x, &exponent.unary(Op::Negate)]).into(),
                    exponent.into(),
                ]));
            }
            // In the order of `fpclass`: normal, subnormal, zero, infinite, NaN.
            ("Stdlib", "classify_float", [x]) => {
                let is = |comparison, bound| magnitude(x).compare(comparison, &Expr::float(bound));
                let tests = [
                    (is(Comparison::Equal, 0.0), 2),
                    (is(Comparison::Less, f64::MIN_POSITIVE), 1),
                    (is(Comparison::AtMost, f64::MAX), 0),
                    (x.equals(x), 3),
                ];
                self.first_scalar_of(&tests.map(|(test, class)| (test, Expr::int(class))), Expr::int(4))
            }
            ("Basics", "=~=" | "float_eq", [a, b]) => {
                let scale = magnitude(a).binary(Op::Max, &magnitude(b)).binary(Op::Max, &Expr::float(1.0));
                let close = magnitude(&a.minus(b)).over(&scale).compare(Comparison::AtMost, &Expr::float(1e-9));
                a.equals(b).or(&close)
            }
            _ => self.on_text(module, name, arguments)?,
        }))
    }

    fn on_text(&mut self, module: &str, name: &str, arguments: &[Expr]) -> Option<Expr> {
        let (zero, one) = (&Expr::int(0), &Expr::int(1));
        let call = |function| Expr::op(Op::Call(function), arguments.to_vec());
        let length = |string: &Expr| Expr::call(&lib::LENGTH, &[string]);
        let shifted = |c: &Expr, from: u8, to: u8| {
            let (first, last) = (Expr::int(from.into()), Expr::int(i64::from(from) + 25));
            Expr::select(&outside(c, &first, &last), c, &c.plus(&Expr::int(i64::from(to) - i64::from(from))))
        };
        Some(match (module, name.trim_end_matches("_ascii"), arguments) {
            ("Stdlib", "int_of_char", [c]) | ("Char", "code", [c]) => c.clone(),
            ("Stdlib", "char_of_int", [code]) | ("Char", "chr", [code]) => {
                self.ensure(code, &outside(code, zero, &Expr::int(255)), "{} is not the code of a character")
            }
            ("Char", "uppercase", [c]) => shifted(c, b'a', b'A'),
            ("Char", "lowercase", [c]) => shifted(c, b'A', b'a'),
            ("Stdlib", "string_of_bool", [truth]) => Expr::select(truth, &text("true"), &text("false")),
            ("Stdlib", "bool_of_string", [word]) => {
                let truth = word.equals(&text("true"));
                self.requiring(&truth.or(&word.equals(&text("false"))), "this string is neither true nor false", truth)
            }
            ("Stdlib", "int_of_string", _) => {
                self.requiring(&call(&lib::IS_INT), "this string is not an integer", call(&lib::PARSE_INT))
            }
            ("Stdlib", "float_of_string", _) => {
                self.requiring(&call(&lib::IS_FLOAT), "this string is not a number", call(&lib::PARSE_FLOAT))
            }
            ("Stdlib", "^", [a, b]) => self.fitting(&length(a).plus(&length(b)), call(&lib::CONCAT)),
            ("String", "length", _) => call(&lib::LENGTH),
            ("String", "uppercase", _) => call(&lib::UPPERCASE),
            ("String", "lowercase", _) => call(&lib::LOWERCASE),
            ("String", case @ ("capitalize" | "uncapitalize"), [string]) => {
                let initial = Expr::call(&lib::SUBSTRING, &[string, zero, one]);
                let initial =
                    Expr::call(if case == "capitalize" { &lib::UPPERCASE } else { &lib::LOWERCASE }, &[&initial]);
                Expr::call(&lib::CONCAT, &[&initial, &Expr::call(&lib::SUBSTRING, &[string, one, &length(string)])])
            }
            ("String", "make", [count, _]) => self.fitting(count, call(&lib::REPEAT)),
            ("String", "get", [string, at]) => {
                let at =
                    self.ensure(at, &outside(at, zero, &length(string).minus(one)), "index {} is outside the string");
                Expr::call(&lib::CHAR_AT, &[string, &at])
            }
            ("String", "sub", [string, first, count]) => {
                let wrong =
                    outside(first, zero, &length(string)).or(&outside(count, zero, &length(string).minus(first)));
                self.requiring(&wrong.not(), "this part lies outside the string", call(&lib::SUBSTRING))
            }
            _ => return None,
        })
    }

    /// `value`, computed after a check that `holds`.
    fn requiring(&mut self, holds: &Expr, otherwise: &str, value: Expr) -> Expr {
        let checked = self.ensure(&Expr::int(0), &holds.not(), otherwise);
        Expr::select(&checked.equals(&Expr::int(0)), &value, &Expr::zero(value.ty))
    }

    fn fitting(&mut self, length: &Expr, string: Expr) -> Expr {
        let fits = outside(length, &Expr::int(0), &Expr::int(STRING_CAPACITY as i64)).not();
        self.requiring(&fits, &format!("a string must have from 0 to {STRING_CAPACITY} bytes"), string)
    }
}
