//! Printing, `exit`, `Random` and `Scope`.
//!
//! A side effect is an integer expression that is always 0. Adding each to the sum of those before puts them in order.

use super::primitives::text;
use super::shape::Shape;
use super::value::Value;
use super::{Fallible, Inliner, Scope, Time};
use crate::backend::flat::library as lib;
use crate::backend::flat::{CellId, Clocked, Comparison, Deed, Expr, Flag, Op, Scalar, Term, VarId};
use crate::diagnostic::Class;
use crate::model::Role;

/// Each call of `Random` has a stream of its own, so what it draws does not depend on the order of evaluation.
pub struct Generator {
    /// The variable of the parameter `Random.seed`.
    parameter: VarId,
    seed: Expr,
    /// What `initialise` has asked for, and whether it has.
    new_seed: CellId,
    is_reseeded: CellId,
    /// Whether it asks in this step.
    reseeds: VarId,
    streams: i64,
}

impl Inliner<'_> {
    /// Whether the present scope may act on the world. A constant does so in the first step.
    fn is_acting(&self) -> Expr {
        let when = if self.scope.time == Time::Static { self.starting.clone() } else { Expr::flag(Flag::Stepping) };
        when.and(&self.scope.clock).and(&self.scope.chosen)
    }

    pub(super) fn effect(&mut self, deed: Expr) -> Value {
        let owner = self.scope.owner;
        let sum = self.effects[owner].plus(&Expr::select(&self.is_acting(), &deed, &Expr::int(0)));
        self.effects[owner] = self.named_always("effects", sum);
        self.act(Deed::Evaluate, Expr::bool(true), self.effects[owner].clone());
        Value::unit()
    }

    pub(super) fn output(&mut self, name: &str, arguments: &[Value]) -> Fallible<Option<Value>> {
        let (channel, form, operand) = match (name.split_once('_'), arguments) {
            (None, []) if name == "stdout" || name == "stderr" => {
                return Ok(Some(Expr::int(if name == "stdout" { 1 } else { 2 }).into()));
            }
            _ if ["flush", "flush_all", "close_out"].contains(&name) => return Ok(Some(Value::unit())),
            (None, [status]) if name == "exit" => {
                return Ok(Some(self.effect(self.as_scalar(status)?.unary(Op::Exit))));
            }
            (Some(("print", form)), [operand]) => (Expr::int(1), form, operand),
            (Some(("prerr", form)), [operand]) => (Expr::int(2), form, operand),
            (Some(("output", form)), [channel, operand]) => (self.as_scalar(channel)?, form, operand),
            _ => return Ok(None),
        };
        let float = |this: &Self, value| Ok(Expr::call(&lib::FLOAT_TEXT, &[&this.as_scalar(value)?]));
        let pieces = match form {
            "string" => vec![self.as_scalar(operand)?],
            "endline" => vec![self.as_scalar(operand)?, text("\n")],
            "newline" => vec![text("\n")],
            "int" => vec![Expr::call(&lib::INT_TEXT, &[&self.as_scalar(operand)?])],
            "char" | "byte" => vec![Expr::call(&lib::REPEAT, &[&Expr::int(1), &self.as_scalar(operand)?])],
            "float" => vec![float(self, operand)?],
            "floats" => {
                let numbers =
                    self.items(operand)?.iter().map(|item| float(self, item)).collect::<Fallible<Vec<Expr>>>()?;
                numbers.into_iter().flat_map(|number| [text("\t"), number]).skip(1).chain([text("\n")]).collect()
            }
            _ => return Ok(None),
        };
        let to_error = self.named("channel", channel.equals(&Expr::int(2)));
        for piece in pieces {
            self.effect(Expr::select(&to_error, &piece.unary(Op::Print(2)), &piece.unary(Op::Print(1))));
        }
        Ok(Some(Value::unit()))
    }

    /// Each curve becomes a variable of the model. Windows, ranges and styles are the plotting tool's business.
    pub(super) fn plot(&mut self, name: &str, arguments: &[Value]) -> Fallible<Option<Value>> {
        if name.starts_with("window") {
            return Ok(Some(Value::unit()));
        }
        if let (true, [Value::Tuple(parts)]) = (name.starts_with("scope"), arguments) {
            let curves = if self.scope.hidden { &[] } else { &parts[2..] };
            for curve in curves {
                let label = self.fixed(&self.as_scalar(&curve.part(0))?, "the label of a curve")?;
                let name = self.name_of_curve(&String::from_utf8_lossy(label.bytes()));
                self.show_value(&name, &Shape::Scalar(Scalar::Float), &curve.part(2), Role::Curve)?;
            }
        }
        Ok(Some(Expr::int(0).into()))
    }

    fn generator(&mut self) -> Fallible<&mut Generator> {
        let generator = match self.generator.take() {
            Some(generator) => generator,
            None => self.within(self.static_scope(), |this| {
                let name = this.name_at_top(Some("Random"), "seed", this.span);
                let value = this.constant(name, &Shape::Scalar(Scalar::Int), &Expr::int(0).into(), false, false)?;
                let default = this.as_scalar(&value)?;
                let Term::Var(parameter, _) = default.term else {
                    unreachable!("a constant that is not static is a variable")
                };
                let ((new_seed, asked), (is_reseeded, has_asked)) =
                    (this.register("seed", Scalar::Int), this.register("reseeded", Scalar::Bool));
                let seed = this.named("seed", Expr::select(&has_asked, &asked, &default));
                let reseeds = this.var("reseeds", Clocked::always(Expr::bool(false)));
                Ok(Generator { parameter, seed, new_seed, is_reseeded, reseeds, streams: 0 })
            })?,
        };
        Ok(self.generator.insert(generator))
    }

    pub(super) fn random(&mut self, name: &str, arguments: &[Value]) -> Fallible<Option<Value>> {
        let top_bits = |this: &mut Self, count: i64| {
            Ok::<_, Box<_>>(Expr::call(&lib::LSR, &[&this.draw()?, &Expr::int(64 - count)]))
        };
        Ok(Some(match (name, arguments) {
            ("float", [bound]) => top_bits(self, 53)?
                .unary(Op::ToFloat)
                .times(&Expr::float(0.5f64.powi(53)))
                .times(&self.as_scalar(bound)?)
                .into(),
            ("int", [bound]) => {
                let bound = self.named("bound", self.as_scalar(bound)?);
                let empty = bound.compare(Comparison::AtMost, &Expr::int(0));
                top_bits(self, 63)?
                    .binary(Op::Modulo, &self.ensure(&bound, &empty, "the bound of Random.int is {}, not positive"))
                    .into()
            }
            ("bool", _) => top_bits(self, 1)?.equals(&Expr::int(1)).into(),
            ("initialise", [seed]) => self.reseed(&self.as_scalar(seed)?)?,
            // A run must repeat, so the seed stays that of the parameter.
            ("self_init", _) => Value::unit(),
            _ => return Ok(None),
        }))
    }

    /// 64 random bits.
    fn draw(&mut self) -> Fallible<Expr> {
        let generator = self.generator()?;
        generator.streams += 1;
        let (stream, parameter, reseeds, seed) =
            (generator.streams, generator.parameter, generator.reseeds, generator.seed.clone());
        let (seed, position) = if self.scope.time == Time::Static {
            (self.read_var(parameter), Expr::int(0))
        } else {
            let ((cell, drawn), reseeds) = (self.register("draws", Scalar::Int), self.read_var(reseeds));
            self.system.submodels[self.scope.owner].notices_quiet_steps |= self.scope.flows;
            let when = Expr::flag(Flag::Stepping).and(&self.scope.clock).or(&reseeds);
            self.update(cell, &when, Expr::select(&reseeds, &Expr::int(0), &drawn.plus(&Expr::int(1))));
            (seed, drawn)
        };
        let keys = [Expr::int(stream)].into_iter().chain(self.iteration()).chain([position]);
        Ok(keys.fold(seed, |seed, key| Expr::call(&lib::MIX, &[&seed, &key])))
    }

    /// In a constant this sets the default of the parameter. Elsewhere all streams restart, from the next step.
    fn reseed(&mut self, seed: &Expr) -> Fallible<Value> {
        let &mut Generator { parameter, new_seed, is_reseeded, reseeds, .. } = self.generator()?;
        if self.scope.time == Time::Static {
            self.system.vars[parameter.0].definition.value = Expr::constant(self.fixed(seed, "this seed")?);
        } else if self.scope.loops.is_empty() && self.scope.owner == 0 {
            let asks = self.named_always("asks", self.is_acting());
            let earlier = (
                self.system.vars[reseeds.0].definition.value.clone(),
                self.system.cells[new_seed.0].update.value.clone(),
            );
            self.within(Scope { clock: Expr::bool(true), ..self.scope.clone() }, |this| {
                this.system.vars[reseeds.0].definition.value = this.named("reseeds", asks.or(&earlier.0));
                let (when, seed) = (this.read_var(reseeds), this.named("seed", Expr::select(&asks, seed, &earlier.1)));
                this.update(new_seed, &when, seed);
                this.update(is_reseeded, &when, Expr::bool(true));
                Ok(())
            })?;
        } else {
            return Err(self
                .error(Class::Export, "the generator cannot be initialised inside a `forall` or under `Solve.solve`"));
        }
        Ok(Value::unit())
    }
}
