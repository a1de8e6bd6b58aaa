//! Unification, and the renaming and replacement of the static parameters that sizes refer to.

use super::store::{Arrow, Function, Head, Node, Store, Ty};
use super::visit::Walk;
use crate::source::Span;
use crate::typed::{Expr, ExprKind, Literal, LocalId, Type};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Clash {
    Types,
    Kinds,
    Sizes,
    /// A type would contain itself.
    Cycle,
}

impl Store {
    pub fn unify(&mut self, a: Ty, b: Ty) -> Result<(), Clash> {
        self.step(Ok(()), |store| {
            // Variables first, so that an abbreviation keeps its name.
            match (store.resolve(a), store.resolve(b)) {
                ((a, _), (b, _)) if a == b => return Ok(()),
                ((variable, Node::Variable), (other, _)) | ((other, _), (variable, Node::Variable)) => {
                    return store.bind(variable, other);
                }
                _ => {}
            }
            let (head_a, parts_a, head_b, parts_b) = match (store.shape(a), store.shape(b)) {
                ((a, _), (b, _)) if a == b => return Ok(()),
                ((_, Node::Error), _) | (_, (_, Node::Error)) => return Ok(()),
                ((variable, Node::Variable), (other, _)) | ((other, _), (variable, Node::Variable)) => {
                    return store.bind(variable, other);
                }
                ((_, Node::Term(head_a, parts_a)), (_, Node::Term(head_b, parts_b))) => {
                    (head_a, parts_a, head_b, parts_b)
                }
                _ => return Err(Clash::Types),
            };
            match (head_a, head_b) {
                (Head::Tuple, Head::Tuple) if parts_a.len() == parts_b.len() => {}
                (Head::Named(a), Head::Named(b)) if a == b => {}
                (Head::Signal, Head::Signal) => {}
                (Head::Array, Head::Array) => {
                    store.unify_sizes(parts_a[1], parts_b[1]);
                    return store.unify(parts_a[0], parts_b[0]);
                }
                (Head::Function(..), Head::Function(..)) => return store.unify_functions(a, b),
                _ => return Err(Clash::Types),
            }
            parts_a.iter().zip(parts_b.iter()).try_for_each(|(&a, &b)| store.unify(a, b))
        })
    }

    fn bind(&mut self, variable: Ty, target: Ty) -> Result<(), Clash> {
        let mut occurs = false;
        self.walk(target, &mut |_, part, _| {
            occurs |= part == variable;
            !occurs
        });
        if occurs {
            return Err(Clash::Cycle);
        }
        // Past the limit the search was cut short, and the link might close a cycle.
        if !self.is_exhausted() {
            self.link(variable, target);
        }
        Ok(())
    }

    pub fn unify_sizes(&mut self, a: Ty, b: Ty) {
        let bound = match (self.resolve(a), self.resolve(b)) {
            ((a, _), (b, _)) if a == b => true,
            ((variable, Node::Variable), (other, _)) | ((other, _), (variable, Node::Variable)) => {
                self.bind(variable, other).is_ok()
            }
            _ => false,
        };
        if !bound {
            self.equal_sizes.push((a, b));
        }
    }

    fn unify_functions(&mut self, a: Ty, b: Ty) -> Result<(), Clash> {
        let (Some(a), Some(b)) = (self.as_function(a), self.as_function(b)) else { return Ok(()) };
        let results = self.unify_arguments(&a, &b)?;
        self.unify(results.0, results.1)?;
        let same_demand = !matches!(a.arrow, Arrow::Static(_)) || a.arrow == b.arrow;
        let same_kind = self.kind(a.arrow, a.compared) == self.kind(b.arrow, b.compared);
        if same_demand && same_kind { Ok(()) } else { Err(Clash::Kinds) }
    }

    /// Gives the two results, with their sizes in terms of the same parameter.
    pub fn unify_arguments(&mut self, a: &Function, b: &Function) -> Result<(Ty, Ty), Clash> {
        self.unify(a.argument, b.argument)?;
        match (a.binder, b.binder) {
            (None, None) => Ok((a.result, b.result)),
            (Some(from), Some(to)) => Ok((self.replace(a.result, from, &integer(to)), b.result)),
            _ => Err(Clash::Sizes),
        }
    }

    /// Puts the finished expression `value` for a static parameter in the sizes of `ty`.
    pub fn replace(&mut self, ty: Ty, parameter: LocalId, value: &Expr) -> Ty {
        let value_parts = count_parts(value);
        self.rewrite(ty, &mut |store, node| {
            let Node::Term(Head::Value(size), _) = node else { return None };
            let (mut size, mut within_limit) = (Expr::clone(size), true);
            size.walk(&mut |expr: &mut Expr| {
                let is_parameter = matches!(expr.kind, ExprKind::Local(id) if id == parameter);
                within_limit &= store.spend(if is_parameter { value_parts } else { 1 });
                if is_parameter && within_limit {
                    *expr = value.clone();
                }
            });
            Some(store.size_of(size))
        })
    }

    /// Gives the static parameters that `ty` binds the new ids that `rename` makes.
    pub fn rename_binders(&mut self, ty: Ty, rename: &mut dyn FnMut(LocalId) -> LocalId) -> Ty {
        self.rewrite(ty, &mut |store, node| match node {
            Node::Term(Head::Function(arrow, Some(binder)), parts) => {
                let head = Head::Function(*arrow, Some(rename(*binder)));
                let parts: Vec<Ty> = parts.iter().map(|&part| store.rename_binders(part, rename)).collect();
                Some(store.term(head, &parts))
            }
            Node::Term(Head::Value(size), _) => {
                let mut size = Expr::clone(size);
                size.walk(&mut |expr: &mut Expr| {
                    store.spend(1);
                    if let ExprKind::Local(id) = &mut expr.kind {
                        *id = rename(*id);
                    }
                });
                Some(store.term(Head::Value(Arc::new(size)), &[]))
            }
            _ => None,
        })
    }

    /// The size that a finished integer expression stands for.
    pub fn size_of(&mut self, expr: Expr) -> Ty {
        match expr.kind {
            ExprKind::Literal(Literal::Int(value)) => self.term(Head::Literal(value), &[]),
            _ => self.term(Head::Value(Arc::new(expr)), &[]),
        }
    }
}

fn integer(local: LocalId) -> Expr {
    Expr { kind: ExprKind::Local(local), ty: Type::Int, span: Span::default() }
}

fn count_parts(expr: &Expr) -> usize {
    let mut count = 0;
    expr.clone().walk(&mut |_: &mut Expr| count += 1);
    count
}
