//! Expressions as C.

use super::function::{Body, Pointer};
use super::{owned, text};
use crate::backend::flat::{ANY_INT, Access, CellId, CellKind, Const, Expr, Loop, Op, Scalar, Term};

/// Loop indices and small literals are `int`, which vectorises better. C's own operators are safe on such values only
/// if the result is known to fit too.
fn is_small(expr: &Expr) -> bool {
    expr.range != ANY_INT && i32::try_from(expr.range.0).is_ok() && i32::try_from(expr.range.1).is_ok()
}

/// The row-major position of an element, after `first` others.
fn position(first: usize, loops: &[Loop], indices: &[Expr]) -> Expr {
    let within = loops
        .iter()
        .zip(indices)
        .fold(Expr::int(0), |outer, (of, index)| outer.times(&Expr::int(of.count.into())).plus(index));
    within.plus(&Expr::int(first as i64))
}

impl Body<'_, '_> {
    pub(super) fn element(&mut self, array: String, loops: &[Loop], indices: &[Expr]) -> String {
        if loops.is_empty() { array } else { format!("{array}[{}]", self.expr(&position(0, loops, indices))) }
    }

    pub(super) fn cell(&mut self, access: Access, id: CellId, indices: &[Expr]) -> String {
        let cell = &self.writer.system.cells[id.0];
        let (pointer, is_struct) = match (cell.kind, access) {
            _ if cell.owner != self.writer.layout.owner => (Pointer::Fed(cell.owner), true),
            (CellKind::Guard, Access::Crossed) => (Pointer::Reaction, false),
            (CellKind::Guard | CellKind::Derivative, _) => (Pointer::Vector, false),
            (CellKind::Result, _) => (Pointer::Results, true),
            (CellKind::State, Access::Seed) => (Pointer::StateSeed, false),
            (CellKind::State, _) => (Pointer::States, false),
            (_, Access::Seed) => (Pointer::MemorySeed, true),
            _ => (Pointer::Memory, true),
        };
        let base = self.pointer(pointer);
        if is_struct {
            return self.element(format!("{base}->{}", self.writer.cell_name(id)), &cell.loops, indices);
        }
        let position = self.expr(&position(self.writer.layout.offset(id), &cell.loops, indices));
        format!("{base}{}[{position}]", if access == Access::Crossed { "->crossed" } else { "" })
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> String {
        self.written(expr).0
    }

    fn operand(&mut self, expr: &Expr) -> String {
        let (text, is_atom) = self.written(expr);
        if is_atom { text } else { format!("({text})") }
    }

    fn call(&mut self, function: &'static str, leading: &[String], arguments: &[Expr]) -> String {
        self.writer.called.insert(function);
        let arguments: Vec<String> =
            leading.iter().cloned().chain(arguments.iter().map(|argument| self.expr(argument))).collect();
        format!("{function}({})", arguments.join(", "))
    }

    /// Also tells whether the text can be an operand without parentheses.
    fn written(&mut self, expr: &Expr) -> (String, bool) {
        let text = match &expr.term {
            Term::Const(Const::String(bytes)) => self.call("zl_string", &[text::string(bytes)], &[]),
            Term::Const(value) => {
                let text = text::literal(value);
                return (text.clone(), !text.starts_with('-'));
            }
            Term::Index(of) => format!("i{}", of.id),
            Term::Var(var, indices) => self.var(*var, indices),
            Term::Cell(access, cell, indices) => self.cell(*access, *cell, indices),
            Term::Flag(_) => format!("{}->time", self.pointer(Pointer::Reaction)),
            Term::Op(op, operands) => {
                return match self.operator(expr, op, operands) {
                    Some(text) => (text, false),
                    None => (self.function(expr, op, operands), true),
                };
            }
        };
        (text, true)
    }

    /// `None` if C has no operator that does the same.
    fn operator(&mut self, expr: &Expr, op: &Op, operands: &[Expr]) -> Option<String> {
        let may_wrap = expr.ty == Scalar::Int && !is_small(expr);
        Some(match (op, operands) {
            (Op::If, [condition, a, b]) => {
                format!("{} ? {} : {}", self.operand(condition), self.operand(a), self.operand(b))
            }
            (Op::Not, [a]) => format!("!{}", self.operand(a)),
            (Op::Negate, [a]) if !may_wrap => format!("-{}", self.operand(a)),
            (Op::ToFloat, [a]) => format!("(double){}", self.operand(a)),
            (Op::Due, [a]) => format!("{} <= {}->due", self.operand(a), self.pointer(Pointer::Reaction)),
            (Op::Compare(comparison), [a, _]) if a.ty == Scalar::String => {
                format!("{} {} 0", self.call("zl_compare", &[], operands), comparison.symbol())
            }
            _ if may_wrap => return None,
            (Op::Add, [a, _]) if (i64::from(i32::MIN) + 1..0).contains(&expr.offset().1) => {
                format!("{} - {}", self.operand(a), -expr.offset().1)
            }
            (_, [a, b]) => {
                let symbol = op.symbol()?;
                format!("{} {symbol} {}", self.operand(a), self.operand(b))
            }
            _ => return None,
        })
    }

    fn function(&mut self, expr: &Expr, op: &Op, operands: &[Expr]) -> String {
        let by_type = |int, float| if expr.ty == Scalar::Float { float } else { int };
        match op {
            Op::Negate => self.call("zl_subtract", &["0".into()], operands),
            Op::Add => self.call("zl_add", &[], operands),
            Op::Subtract => self.call("zl_subtract", &[], operands),
            Op::Multiply => self.call("zl_multiply", &[], operands),
            Op::Divide => self.call("zl_divide", &[], operands),
            Op::Modulo => self.call("zl_modulo", &[], operands),
            Op::Min => self.call(by_type("zl_min_int", "zl_min_float"), &[], operands),
            Op::Max => self.call(by_type("zl_max_int", "zl_max_float"), &[], operands),
            Op::Call(function) => self.call(function.name, &[], operands),
            Op::Ensure(site) => {
                let leading = [self.pointer(Pointer::Context).into(), (site.0 + 1).to_string()];
                self.call(by_type("zl_ensure_int", "zl_ensure_float"), &leading, operands)
            }
            Op::Print(stream) => {
                let leading = [self.pointer(Pointer::Context).into(), stream.to_string()];
                self.call("zl_print", &leading, operands)
            }
            Op::Exit => {
                let reaction = self.pointer(Pointer::Reaction).into();
                self.call("zl_exit", &[reaction], operands)
            }
            Op::Report(site) => {
                let report = format!("&{}->report", self.pointer(Pointer::Scratch));
                let leading = [self.pointer(Pointer::Context).into(), (site.0 + 1).to_string(), report];
                self.call("zl_report", &leading, operands)
            }
            Op::Put(_) | Op::Solve(..) | Op::Bound(..) | Op::Take(..) => self.solver(op, operands),
            Op::Opaque => format!("({})", self.expr(&operands[0])),
            Op::Table(table) => {
                let tables = &mut self.writer.tables;
                let number = tables.iter().position(|other| std::rc::Rc::ptr_eq(other, table)).unwrap_or_else(|| {
                    tables.push(table.clone());
                    tables.len() - 1
                });
                let element = format!("table_{number}[{}]", self.expr(&operands[0]));
                self.adopted(expr.ty, element)
            }
            Op::External(id, ty) => {
                let external = &self.writer.system.externals[id.0];
                let mut argument = |operand: &Expr| match operand.ty {
                    Scalar::String => format!("(ZlString[]){{{}}}[0].text", self.expr(operand)),
                    _ => self.expr(operand),
                };
                let call = format!(
                    "{}({})",
                    external.symbol,
                    operands.iter().map(&mut argument).collect::<Vec<_>>().join(", ")
                );
                match external.result {
                    Some(_) => self.adopted(*ty, call),
                    None => format!("({}->print ? ({call}, 0) : 0)", self.pointer(Pointer::Context)),
                }
            }
            Op::If | Op::And | Op::Or | Op::Not | Op::Compare(_) | Op::ToFloat | Op::Due => {
                unreachable!("{op:?} is an operator")
            }
        }
    }

    /// The operations that go through `reaction->solvers`.
    fn solver(&mut self, op: &Op, operands: &[Expr]) -> String {
        let system = self.writer.system;
        let owner = match op {
            Op::Put(cell) | Op::Take(cell, ..) => system.cells[cell.0].owner,
            Op::Solve(owner, _) | Op::Bound(owner, _) => *owner,
            _ => unreachable!("{op:?} is not an operation of a solver"),
        };
        let number =
            system.children(self.writer.layout.owner, true).position(|child| child == owner).unwrap_or_default();
        let link = format!("{}->links[{number}]", self.pointer(Pointer::Reaction));
        let first = self.expr(&operands[0]);
        let mut member = |structure: String, cell: &CellId| {
            self.element(
                format!("{structure}{}", self.writer.cell_name(*cell)),
                &system.cells[cell.0].loops,
                &operands[1..],
            )
        };
        match op {
            Op::Put(cell) => {
                format!("({} = {first}, 0)", member(format!("(({} *){link}.staged)->", owned("Memory", owner)), cell))
            }
            Op::Take(cell, node, _) => {
                format!(
                    "((void){first}, {})",
                    member(format!("((const {} *){link}.samples)[{node}].", owned("Results", owner)), cell)
                )
            }
            Op::Bound(_, field) => {
                format!("((void){first}, (double){link}.{})", ["start", "stop", "continues"][*field])
            }
            Op::Solve(_, site) => {
                let leading = [
                    self.pointer(Pointer::Context).into(),
                    "reaction".into(),
                    number.to_string(),
                    (site.0 + 1).to_string(),
                ];
                self.call("zl_solve", &leading, operands)
            }
            _ => first,
        }
    }

    /// A value of C's, as one of the model's.
    fn adopted(&mut self, ty: Scalar, value: String) -> String {
        if ty == Scalar::String { self.call("zl_string", &[value], &[]) } else { value }
    }
}
