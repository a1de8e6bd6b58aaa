//! Patterns: those that bind new names, and the left sides of equations.

use super::clash::Why;
use super::expressions::literal_type;
use super::store::{Head, Node, Ty};
use super::{Role, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree::{self, Name};
use crate::typed::{Literal, LocalId, Pattern, PatternKind};
use std::collections::{HashMap, HashSet};

/// The names that a pattern, a list of parameters or a guard has bound so far.
pub struct Binder {
    pub role: Role,
    bound: Vec<(Name, LocalId)>,
    places: HashMap<String, Span>,
    /// The locals of the first alternative of an "or", which the others bind too.
    shared: HashMap<String, LocalId>,
    /// A float constant in the pattern.
    pub float: Option<Span>,
}

impl Binder {
    /// With [`Role::Variable`], names are those that enclosing blocks own.
    pub fn new(role: Role) -> Self {
        Self { role, bound: Vec::new(), places: HashMap::new(), shared: HashMap::new(), float: None }
    }

    pub fn mark(&self) -> usize {
        self.bound.len()
    }

    fn take_since(&mut self, mark: usize) -> Vec<(Name, LocalId)> {
        let taken = self.bound.split_off(mark);
        for (name, _) in &taken {
            self.places.remove(&name.text);
        }
        taken
    }
}

impl Typer<'_> {
    /// Also brings its names into scope.
    pub(super) fn bind_pattern(&mut self, pattern: &tree::Pattern, ty: Ty, binder: &mut Binder) -> Pattern {
        let mark = binder.mark();
        let pattern = self.pattern(pattern, ty, binder);
        self.reveal(binder, mark);
        pattern
    }

    pub(super) fn reveal(&mut self, binder: &Binder, mark: usize) {
        for (name, local) in &binder.bound[mark..] {
            self.readable.bind(&name.text, *local);
        }
    }

    pub(super) fn bind_name(&mut self, name: &Name, ty: Ty, binder: &mut Binder) -> LocalId {
        let local = match binder.shared.get(&name.text) {
            _ if binder.role == Role::Variable => self.defined(name),
            Some(&shared) => shared,
            None => self.new_local(Some(&name.text), name.span, ty, binder.role),
        };
        if let Some(first) = binder.places.insert(name.text.clone(), name.span) {
            let error = Diagnostic::error(Class::Scope, name.span, format!("`{}` is bound twice", name.text));
            self.report(error.label(first, "first bound here").help("rename one, or write `_` for what is not used"));
        } else {
            self.unify(name.span, ty, self.local_type(local), Why::Variable(&name.text));
            binder.bound.push((name.clone(), local));
        }
        local
    }

    pub(super) fn pattern(&mut self, pattern: &tree::Pattern, ty: Ty, binder: &mut Binder) -> Pattern {
        let span = pattern.span;
        let kind = match &pattern.kind {
            tree::PatternKind::Wildcard => PatternKind::Wildcard,
            tree::PatternKind::Name(name) => PatternKind::Local(self.bind_name(name, ty, binder)),
            tree::PatternKind::Literal(literal) => {
                if self.unify(span, literal_type(literal), ty, Why::Pattern) && matches!(literal, Literal::Float(_)) {
                    binder.float.get_or_insert(span);
                }
                PatternKind::Literal(literal.clone())
            }
            tree::PatternKind::Tuple(parts) => {
                let types = self.components(ty, parts.len()).unwrap_or_else(|| {
                    let types: Vec<Ty> = parts.iter().map(|_| self.fresh()).collect();
                    let tuple = self.store().term(Head::Tuple, &types);
                    self.unify(span, tuple, ty, Why::Pattern);
                    types
                });
                PatternKind::Tuple(parts.iter().zip(types).map(|(part, ty)| self.pattern(part, ty, binder)).collect())
            }
            tree::PatternKind::Record(fields) => {
                let (record, labels) = self.labels(fields.iter().map(|(label, _)| label));
                self.unify(span, record, ty, Why::Pattern);
                let fields = fields.iter().zip(labels);
                PatternKind::Record(
                    fields.map(|((_, field), (at, ty))| (at, self.pattern(field, ty, binder))).collect(),
                )
            }
            tree::PatternKind::Construct(path, argument) => {
                self.constructor_pattern(path, argument.as_deref(), ty, binder)
            }
            tree::PatternKind::Alias(inner, name) => {
                PatternKind::Alias(Box::new(self.pattern(inner, ty, binder)), self.bind_name(name, ty, binder))
            }
            tree::PatternKind::Or(alternatives) => {
                let alternatives = alternatives.iter().map(|alternative| (alternative.span, alternative));
                PatternKind::Or(
                    self.alternatives(alternatives, binder, |typer, one, binder| typer.pattern(one, ty, binder)),
                )
            }
            tree::PatternKind::Annotated(inner, written) => {
                let annotation = self.type_expr(written);
                self.unify(span, annotation, ty, Why::Pattern);
                return self.pattern(inner, annotation, binder);
            }
        };
        Pattern { kind, ty: ty.placeholder(), span }
    }

    /// If `ty` is already known to be a tuple of that length.
    pub(super) fn components(&mut self, ty: Ty, length: usize) -> Option<Vec<Ty>> {
        match self.store().shape(ty).1 {
            Node::Term(Head::Tuple, parts) if parts.len() == length => Some(parts.to_vec()),
            _ => None,
        }
    }

    fn constructor_pattern(
        &mut self,
        path: &tree::Path,
        argument: Option<&tree::Pattern>,
        ty: Ty,
        binder: &mut Binder,
    ) -> PatternKind {
        let span = argument.map_or(path.span(), |argument| path.span().to(argument.span));
        let (variant, position, types) = self.constructor(path);
        self.unify(span, variant, ty, Why::Pattern);
        let parts: Vec<&tree::Pattern> = match argument.map(|argument| (argument, &argument.kind)) {
            Some((_, tree::PatternKind::Tuple(parts))) if types.len() != 1 => parts.iter().collect(),
            Some((any, tree::PatternKind::Wildcard)) if !types.is_empty() => vec![any; types.len()],
            other => other.map(|(argument, _)| argument).into_iter().collect(),
        };
        let types = self.check_arity(path, variant, types, parts.len(), span);
        PatternKind::Construct(
            position,
            parts.iter().zip(types).map(|(part, ty)| self.pattern(part, ty, binder)).collect(),
        )
    }

    /// Types the sides of an "or", which must all bind the same names.
    pub(super) fn alternatives<Side, Typed>(
        &mut self,
        sides: impl Iterator<Item = (Span, Side)>,
        binder: &mut Binder,
        mut type_side: impl FnMut(&mut Self, Side, &mut Binder) -> Typed,
    ) -> Vec<Typed> {
        let mark = binder.mark();
        let (mut typed, mut first) = (Vec::new(), None);
        for (span, side) in sides {
            typed.push(self.scoped(|typer| type_side(typer, side, binder)));
            let names = binder.take_since(mark);
            let Some((first_span, first_names)) = &first else {
                binder.shared.extend(names.iter().map(|(name, local)| (name.text.clone(), *local)));
                first = Some((span, names));
                continue;
            };
            if let Some((name, lacking)) = (only_in(first_names, &names).map(|name| (name, span)))
                .or_else(|| only_in(&names, first_names).map(|name| (name, *first_span)))
            {
                let message = format!("`{}` must be bound on every side of `|`", name.text);
                let error = Diagnostic::error(Class::Scope, lacking, message).here("not bound here");
                self.report(
                    error.label(name.span, "bound here").help("write `_` for it, or give each side its own branch"),
                );
            }
        }
        for (name, local) in first.map(|(_, names)| names).unwrap_or_default() {
            binder.places.insert(name.text.clone(), name.span);
            binder.bound.push((name, local));
        }
        typed
    }
}

fn only_in<'a>(names: &'a [(Name, LocalId)], others: &[(Name, LocalId)]) -> Option<&'a Name> {
    let others: HashSet<&str> = others.iter().map(|(name, _)| name.text.as_str()).collect();
    names.iter().map(|(name, _)| name).find(|name| !others.contains(name.text.as_str()))
}
