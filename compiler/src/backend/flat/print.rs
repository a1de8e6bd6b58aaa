//! The flat system as text.

use super::{Access, Action, Cell, Clocked, Comparison, Const, Deed, Expr, Loop, Op, System, Term, Var, VarId};
use std::fmt::Write;

impl Comparison {
    /// As in C.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "==",
            Self::Differs => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }
}

impl Op {
    /// As in C, if it is an infix operator there.
    pub fn symbol(&self) -> Option<&'static str> {
        Some(match self {
            Self::And => "&&",
            Self::Or => "||",
            Self::Compare(comparison) => comparison.symbol(),
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Modulo => "%",
            _ => return None,
        })
    }
}

/// Prints the equations `vars`, which are those of the system or of one of its routines.
pub struct Printer<'a> {
    pub system: &'a System,
    pub vars: &'a [Var],
}

impl Printer<'_> {
    /// Leaves out what no cell of `live` and no action needs.
    pub fn system(&self, live: &[bool]) -> String {
        let cells = || self.system.cells.iter().enumerate().filter(|(id, _)| live[*id]);
        let actions = self.system.actions.iter().map(|action| &action.what);
        let (used, _) = self.system.reachable(cells().map(|(_, cell)| &cell.update).chain(actions));
        let mut text = String::new();
        for id in (0..self.vars.len()).filter(|&id| used[id]) {
            let _ = writeln!(text, "{}{}", nest(&self.vars[id].loops), self.equation(VarId(id)));
        }
        for (id, Cell { kind, loops, .. }) in cells() {
            let kind = format!("{kind:?}").split('(').next().unwrap_or_default().to_lowercase();
            let _ = writeln!(text, "{}{kind} {}", nest(loops), self.action(&self.system.store(super::CellId(id))));
        }
        for action in &self.system.actions {
            let _ = writeln!(text, "{}{}", nest(&action.loops), self.action(action));
        }
        text
    }

    pub fn equation(&self, id: VarId) -> String {
        let var = &self.vars[id.0];
        self.clocked(&format!("{} =", self.expr(&var.read(id))), &var.definition)
    }

    pub fn action(&self, action: &Action) -> String {
        let head = match action.deed {
            Deed::Store(access, cell) => {
                let target = Term::Cell(access, cell, Expr::indices(&action.loops));
                format!("{} :=", self.expr(&Expr::new(target, action.what.value.ty)))
            }
            Deed::Evaluate => "evaluate".into(),
            Deed::Deadline => "deadline".into(),
            Deed::Again(_) => return format!("again when {}", self.expr(&action.what.clock)),
            Deed::Event(_) => return format!("event when {}", self.expr(&action.what.clock)),
        };
        self.clocked(&head, &action.what)
    }

    fn clocked(&self, head: &str, Clocked { clock, value }: &Clocked) -> String {
        let clock = if clock.is(true) { String::new() } else { format!(" when {}", self.expr(clock)) };
        format!("{head} {}{clock}", self.expr(value))
    }

    fn expr(&self, expr: &Expr) -> String {
        let list = |operands: &[Expr]| operands.iter().map(|operand| self.expr(operand)).collect::<Vec<_>>().join(", ");
        let subscript =
            |indices: &[Expr]| if indices.is_empty() { String::new() } else { format!("[{}]", list(indices)) };
        let nested = |operand: &Expr| match &operand.term {
            Term::Op(op, _) if *op == Op::If || op.symbol().is_some() => format!("({})", self.expr(operand)),
            _ => self.expr(operand),
        };
        match &expr.term {
            Term::Const(Const::Bool(value)) => value.to_string(),
            Term::Const(Const::Int(value)) => value.to_string(),
            Term::Const(Const::Float(value)) => format!("{value:?}"),
            Term::Const(Const::String(bytes)) => format!("\"{}\"", bytes.escape_ascii()),
            Term::Index(of) => format!("i{}", of.id),
            Term::Var(id, indices) => format!("{}_{}{}", self.vars[id.0].name, id.0, subscript(indices)),
            Term::Cell(access, id, indices) => {
                let cell = format!("${}_{}{}", self.system.cells[id.0].name, id.0, subscript(indices));
                match access {
                    Access::Value => cell,
                    Access::Seed => format!("seed({cell})"),
                    Access::Crossed => format!("crossed({cell})"),
                }
            }
            Term::Flag(flag) => format!("{flag:?}"),
            Term::Op(Op::If, parts) => {
                format!("if {} then {} else {}", self.expr(&parts[0]), nested(&parts[1]), self.expr(&parts[2]))
            }
            Term::Op(op, operands) => {
                let name = match op {
                    Op::Call(function) => function.name.trim_start_matches("zl_").into(),
                    Op::External(id, _) => self.system.externals[id.0].name.clone(),
                    _ => format!("{op:?}").split('(').next().unwrap_or_default().to_lowercase(),
                };
                match op.symbol() {
                    Some(symbol) => format!("{} {symbol} {}", nested(&operands[0]), nested(&operands[1])),
                    None => format!("{name}({})", list(operands)),
                }
            }
        }
    }
}

fn nest(loops: &[Loop]) -> String {
    loops.iter().map(|of| format!("for i{} < {}: ", of.id, of.count)).collect()
}
