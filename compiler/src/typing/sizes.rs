//! Sizes of arrays. Two are equal if their difference, as a polynomial in what has no value yet, is zero.

use super::clash::Why;
use super::store::{Head, Node, Ty};
use super::unify::Clash;
use super::visit::Walk;
use super::{Typer, evaluate};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree;
use crate::typed::{Expr, ExprKind, LocalId, Size};
use std::collections::{BTreeMap, BTreeSet};

/// A comparison that waits for an unknown size.
pub struct Equality {
    pub sizes: (Ty, Ty),
    pub span: Span,
    pub actual: Ty,
    pub expected: Ty,
}

/// Coefficients by sorted lists of factors. A factor is the text of an expression that cannot be taken apart.
#[derive(Default, PartialEq)]
struct Polynomial(BTreeMap<Vec<String>, i64>);

/// A larger product is left as it is written.
const MOST_TERMS: usize = 64;
const HIGHEST_DEGREE: usize = 16;

impl Polynomial {
    fn term(factors: Vec<String>, coefficient: i64) -> Self {
        Self::default().plus(1, Self(BTreeMap::from([(factors, coefficient)])))
    }

    fn plus(mut self, sign: i64, other: Self) -> Self {
        for (factors, coefficient) in other.0 {
            let sum = self.0.remove(&factors).unwrap_or(0).wrapping_add(coefficient.wrapping_mul(sign));
            if sum != 0 {
                self.0.insert(factors, sum);
            }
        }
        self
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let degree = |polynomial: &Self| polynomial.0.keys().map(Vec::len).max().unwrap_or(0);
        if self.0.len() * other.0.len() > MOST_TERMS || degree(self) + degree(other) > HIGHEST_DEGREE {
            return None;
        }
        let mut product = Self::default();
        for (left, a) in &self.0 {
            for (right, b) in &other.0 {
                let mut factors = [&left[..], right].concat();
                factors.sort();
                product = product.plus(1, Self::term(factors, a.wrapping_mul(*b)));
            }
        }
        Some(product)
    }
}

impl Typer<'_> {
    /// Types a static integer, and gives it with the size that it stands for.
    pub(super) fn size(&mut self, expr: &tree::Expr, role: &str) -> (Expr, Ty) {
        let (typed, usage) = self.measure(|typer| typer.expect(expr, Ty::INT, Why::Role(role)));
        self.require_closed(usage, expr.span, role);
        let finished = self.finished_copy(&typed);
        let size = if self.failed { Ty::ERROR } else { self.sum_of(finished) };
        (typed, size)
    }

    fn standard_operator<'a>(&self, expr: &'a Expr) -> Option<(&str, &'a [Expr])> {
        let ExprKind::Apply(function, operands) = &expr.kind else { return None };
        let ExprKind::Global(id, _) = function.kind else { return None };
        Some((self.environment.standard_name(id)?, operands))
    }

    fn sum_of(&mut self, expr: Expr) -> Ty {
        let head = match self.standard_operator(&expr) {
            Some(("+", [_, _])) => Head::Add,
            Some(("-", [_, _])) => Head::Subtract,
            _ => return self.store().size_of(expr),
        };
        let ExprKind::Apply(_, operands) = expr.kind else { unreachable!("an operator is applied") };
        let parts: Vec<Ty> = operands.into_iter().map(|operand| self.sum_of(operand)).collect();
        self.store().term(head, &parts)
    }

    /// `last - first + 1`, simplified as far as Zélus 2.2 does.
    pub(super) fn range_size(&mut self, first: Ty, last: Ty) -> Ty {
        let store = self.store();
        let distance = match store.resolve(first).1 {
            Node::Term(Head::Literal(0), _) => last,
            _ => store.term(Head::Subtract, &[last, first]),
        };
        if let Node::Term(Head::Subtract, parts) = store.resolve(distance).1
            && let Node::Term(Head::Literal(1), _) = store.resolve(parts[1]).1
        {
            return parts[0];
        }
        let one = store.term(Head::Literal(1), &[]);
        store.term(Head::Add, &[distance, one])
    }

    /// The type of an array of which nothing is known yet, its element and its size.
    pub(super) fn some_array(&mut self, span: Span) -> (Ty, Ty, Ty) {
        let (element, size) = (self.fresh(), self.fresh());
        self.later.open_sizes.push((size, span));
        (self.store().term(Head::Array, &[element, size]), element, size)
    }

    /// `None` while one of them is not known.
    pub(super) fn are_equal(&mut self, (a, b): (Ty, Ty)) -> Option<bool> {
        let mut has_error = false;
        for size in [a, b] {
            self.store().walk(size, &mut |_, _, node| {
                has_error |= matches!(node, Node::Error);
                true
            });
        }
        if has_error {
            return Some(true);
        }
        if self.store().contents(a).variables || self.store().contents(b).variables {
            return None;
        }
        let (a, b) = (self.store().export_size(a), self.store().export_size(b));
        Some(self.size_polynomial(&a) == self.size_polynomial(&b))
    }

    fn size_polynomial(&mut self, size: &Size) -> Polynomial {
        match size {
            Size::Literal(value) => Polynomial::term(Vec::new(), *value),
            Size::Value(expr) => self.polynomial(expr),
            Size::Add(a, b) => self.size_polynomial(a).plus(1, self.size_polynomial(b)),
            Size::Subtract(a, b) => self.size_polynomial(a).plus(-1, self.size_polynomial(b)),
        }
    }

    fn polynomial(&mut self, expr: &Expr) -> Polynomial {
        let known = match self.standard_operator(expr) {
            Some(("+", [a, b])) => Some(self.polynomial(a).plus(1, self.polynomial(b))),
            Some(("-", [a, b])) => Some(self.polynomial(a).plus(-1, self.polynomial(b))),
            Some(("~-", [a])) => Some(Polynomial::default().plus(-1, self.polynomial(a))),
            Some(("*", [a, b])) => self.polynomial(a).times(&self.polynomial(b)),
            _ => evaluate::integer(self.environment, expr).map(|value| Polynomial::term(Vec::new(), value)),
        };
        known.unwrap_or_else(|| Polynomial::term(vec![self.printer().numbered().expr_text(expr)], 1))
    }

    pub(super) fn settle_sizes(&mut self) {
        for Equality { sizes, span, actual, expected } in std::mem::take(&mut self.later.sizes) {
            if self.are_equal(sizes) == Some(false) {
                self.report_clash(Clash::Sizes, span, actual, expected, Why::Role("this array"));
            }
        }
        for (size, span) in std::mem::take(&mut self.later.open_sizes) {
            if !self.failed && self.store().contents(size).variables {
                let error = Diagnostic::error(Class::Type, span, "the size of this array is not known");
                self.report(error.help("give it in an annotation, as in `(a : float[3])` or `(a : float[n])`"));
            }
        }
    }

    /// The locals that the sizes of a type read, other than those that the type binds itself.
    pub(super) fn free_locals(&mut self, ty: Ty) -> BTreeSet<LocalId> {
        let (mut read, mut binders) = (BTreeSet::new(), BTreeSet::new());
        self.store().walk(ty, &mut |_, _, node| {
            match node {
                // Outermost first, so a use is seen after the binder above it.
                Node::Term(Head::Function(_, Some(binder)), _) => drop(binders.insert(*binder)),
                Node::Term(Head::Value(size), _) => Expr::clone(size).walk(&mut |expr: &mut Expr| {
                    if let ExprKind::Local(local) = expr.kind
                        && !binders.contains(&local)
                    {
                        read.insert(local);
                    }
                }),
                _ => {}
            }
            true
        });
        read
    }

    /// Requires a type that leaves its definition to name nothing local.
    pub(super) fn require_closed_type(&mut self, ty: Ty, span: Span) {
        if let Some(local) = self.free_locals(ty).first().filter(|_| !self.failed) {
            let name = self.local(*local).name.clone().unwrap_or_else(|| "_".into());
            let message =
                format!("a size in the type of `{}` depends on `{name}`, which its users cannot name", self.name);
            let error = Diagnostic::error(Class::Type, span, message).label(self.local(*local).span, "bound here");
            self.report(
                error.help("a size may depend on global constants, and on earlier parameters that are plain names"),
            );
        }
    }
}
