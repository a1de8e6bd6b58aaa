//! The primitives under `Solve`: pieces of dense signals, and hybrid nodes that run with a solver of their own.
//!
//! A piece is the record `Dense.piece`. Its values at seven nodes are of the signal's own type, and so are the origin and
//! the length of the interval that the nodes span: each float is its own polynomial. Cutting or pairing pieces therefore
//! changes no bit of what they evaluate to.

use super::shape::Shape;
use super::value::{Tree, Value};
use super::{Fallible, Inliner, Scope, Time};
use crate::backend::flat::{CellId, CellKind, Clocked, Deed, Expr, Op, Owner, Purpose, Scalar};
use crate::diagnostic::Class;

/// The Chebyshev-Lobatto points from 0 to 1, where the runtime takes its samples too.
const NODES: [f64; 7] = [0.0, 0.066_987_298_107_780_68, 0.25, 0.5, 0.75, 0.933_012_701_892_219_3, 1.0];

/// The fields of a piece. The values at the nodes follow.
const START: usize = 0;
const STOP: usize = 1;
const CONTINUES: usize = 2;
const ORIGIN: usize = 3;
const LENGTH: usize = 4;
const FIRST_NODE: usize = 5;

/// Combines the floats of two values. All else is taken from the first.
fn floats(a: &Value, b: &Value, combine: impl Fn(&Expr, &Expr) -> Expr + Clone + 'static) -> Value {
    a.zip(b, &move |a, b| if a.ty == Scalar::Float { combine(a, b) } else { a.clone() })
}

fn spread(template: &Value, number: &Expr) -> Value {
    let number = number.clone();
    floats(template, template, move |_, _| number.clone())
}

/// The value of `cells`, which are results of a solver, at one node of the piece that `run` has made.
fn taken(cells: &Tree<CellId>, run: &Expr, node: usize) -> Value {
    let (value, run) = (cells.read(&[]), run.clone());
    value.zip(&value, &move |cell, _| {
        let crate::backend::flat::Term::Cell(_, id, indices) = &cell.term else { return cell.clone() };
        Expr::op(Op::Take(*id, node, cell.ty), [run.clone()].into_iter().chain(indices.iter().cloned()).collect())
    })
}

impl Inliner<'_> {
    pub(super) fn dense(&mut self, name: &str, types: &[Shape], arguments: &[Value]) -> Fallible<Value> {
        Ok(match (name, arguments) {
            ("spread", [template, number]) => spread(template, &self.named("number", self.as_scalar(number)?)),
            ("sample", [piece, time]) => {
                let (piece, time) = (self.shared("piece", piece)?, self.named("time", self.as_scalar(time)?));
                self.sample(&piece, &time)?
            }
            ("solve", [node, input]) => {
                let is_alien =
                    |part: &Shape| matches!(part, Shape::Zero | Shape::Signal(_) | Shape::Scalar(Scalar::String));
                if types.iter().any(|ty| ty.any(&mut |part| is_alien(part))) {
                    return Err(self.error(Class::Export, "a dense signal cannot carry events, signals or strings"));
                }
                if !self.scope.loops.is_empty() {
                    return Err(
                        self.error(Class::Export, "a node under `Solve.solve` cannot be repeated by a `forall`")
                    );
                }
                self.shared("input", input).and_then(|input| self.solve(node, &input))?
            }
            _ => return Err(self.error(Class::Export, format!("`Dense.{name}` cannot run inside a model"))),
        })
    }

    /// Lagrange's form, on the differences from the first node so that a constant stays exact.
    fn sample(&mut self, piece: &Value, time: &Expr) -> Fallible<Value> {
        let (time, first) = (time.clone(), piece.part(FIRST_NODE));
        let position = floats(&piece.part(ORIGIN), &piece.part(LENGTH), move |origin, length| {
            Expr::select(&length.equals(&Expr::float(0.0)), &Expr::float(0.0), &time.minus(origin).over(length))
        });
        let position = self.shared("position", &position)?;
        (1..NODES.len()).try_fold(first.clone(), |sum, node| {
            let rise = floats(&piece.part(FIRST_NODE + node), &first, Expr::minus);
            let term = floats(&rise, &position, move |rise, position| {
                let others = || NODES.into_iter().filter(|other| *other != NODES[node]);
                let weight = Expr::float(1.0 / others().map(|other| NODES[node] - other).product::<f64>());
                others().fold(rise.times(&weight), |term, other| term.times(&position.minus(&Expr::float(other))))
            });
            self.shared("sample", &floats(&sum, &term, Expr::plus))
        })
    }

    /// `input` is an option of a piece, and so is the result.
    fn solve(&mut self, node: &Value, input: &Value) -> Fallible<Value> {
        let (given, piece) = (self.as_scalar(&input.part(0))?, input.part(2).part(0));
        let staged = self.var("staged", Clocked { clock: self.scope.clock.clone(), value: Expr::int(0) });
        let site = self.site("this simulation is given a piece that does not start where it has got to");
        let owner: Owner = self.submodel(Purpose::Solver(staged));
        let scope = Scope {
            owner,
            hidden: true,
            flows: true,
            time: Time::Continuous,
            instance: self.scope.instance,
            ..self.static_scope()
        };
        let outer_claim = self.claim.take();
        let results = self.within(scope, |this| {
            let time = this.runtime_word("time");
            this.scope.first = this.first_step().1;
            let input = this.sample(&piece, &time)?;
            let output = this.apply(node, vec![input])?;
            let results = this.cells("output", CellKind::Result, &output)?;
            this.update_all(&results, &Expr::bool(true), &output).map(|()| results)
        })?;
        self.claim = outer_claim;

        let mut arguments = vec![self.read_var(staged), self.scope.first.clone(), given];
        for field in [START, STOP, CONTINUES] {
            arguments.push(self.as_scalar(&piece.part(field))?);
        }
        let run = self.named("solved", Expr::op(Op::Solve(owner, site), arguments));
        self.act(Deed::Evaluate, self.scope.clock.clone(), run.clone());
        let bound = |field: usize| run.unary(Op::Bound(owner, field));
        let (start, stop) = (self.named("start", bound(START)), self.named("stop", bound(STOP)));
        let nodes: Vec<Value> = (0..NODES.len()).map(|node| taken(&results, &run, node)).collect();
        let spans = [spread(&nodes[0], &start), spread(&nodes[0], &stop.minus(&start))];
        let bounds = [start.into(), stop.into(), bound(CONTINUES).equals(&Expr::float(1.0)).into()];
        let some = Value::tuple([
            Expr::int(1).into(),
            Value::unit(),
            Value::tuple([Value::tuple(bounds.into_iter().chain(spans).chain(nodes))]),
        ]);
        self.shared("piece", &Value::select(&run.equals(&Expr::int(1)), &some, &some.zeroed()))
    }
}
