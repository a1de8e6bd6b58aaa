//! Records, variants, lists and arrays in expressions.

use super::clash::Why;
use super::declarations::count;
use super::expressions::Inferred;
use super::names::Space;
use super::store::{Head, Ty};
use super::{LIST, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree::{self, Path};
use crate::typed::{Expr, ExprKind, TypeBody, TypeId};
use std::collections::HashMap;

impl Typer<'_> {
    /// A named type with fresh arguments, and these.
    fn instance(&mut self, id: u32) -> (Ty, Vec<Ty>) {
        let parameters = self.environment.program.types[id as usize].parameters;
        let arguments: Vec<Ty> = (0..parameters).map(|_| self.fresh()).collect();
        (self.store().term(Head::Named(TypeId(id)), &arguments), arguments)
    }

    fn member(&mut self, id: u32, position: usize, arguments: &[Ty]) -> Vec<Ty> {
        let parts = self.environment.members[id as usize].get(position).cloned().unwrap_or_else(|| vec![Ty::ERROR]);
        parts.into_iter().map(|part| self.store().instantiate(part, arguments)).collect()
    }

    /// Its type, its position, and the types of its arguments.
    pub(super) fn constructor(&mut self, path: &Path) -> (Ty, usize, Vec<Ty>) {
        let Some(entry) = self.resolve(Space::Constructor, path) else { return (Ty::ERROR, 0, Vec::new()) };
        let (variant, arguments) = self.instance(entry.id);
        (variant, entry.position, self.member(entry.id, entry.position, &arguments))
    }

    /// Gives one type for each argument that was written.
    pub(super) fn check_arity(
        &mut self,
        path: &Path,
        variant: Ty,
        types: Vec<Ty>,
        given: usize,
        span: Span,
    ) -> Vec<Ty> {
        if types.len() == given {
            return types;
        }
        if variant != Ty::ERROR {
            let name = &path.name.text;
            let message = format!("the constructor `{name}` takes {}, but has {given}", count(types.len(), "argument"));
            let error = Diagnostic::error(Class::Type, span, message);
            self.report(if given == 1 && types.len() > 1 {
                error.help(format!("write them out: `{name} (a, b)`"))
            } else {
                error
            });
        }
        vec![Ty::ERROR; given]
    }

    pub(super) fn construct(&mut self, path: &Path, argument: Option<&tree::Expr>, span: Span) -> Inferred {
        let (variant, position, types) = self.constructor(path);
        let parts: Vec<&tree::Expr> = match argument.map(|argument| &*argument.kind) {
            Some(tree::ExprKind::Tuple(parts)) if types.len() != 1 => parts.iter().collect(),
            _ => argument.into_iter().collect(),
        };
        let types = self.check_arity(path, variant, types, parts.len(), span);
        let name = format!("`{}`", path.name.text);
        let parts = parts.iter().zip(types).map(|(part, ty)| self.expect(part, ty, Why::Argument(&name)));
        (ExprKind::Construct(position, parts.collect()), variant)
    }

    /// The record that the labels belong to, and the position and type of each.
    pub(super) fn labels<'a>(&mut self, labels: impl Iterator<Item = &'a Path>) -> (Ty, Vec<(usize, Ty)>) {
        let (mut record, mut fields, mut seen, mut sound) = (None, Vec::new(), HashMap::new(), true);
        for label in labels {
            let mut field = (0, Ty::ERROR);
            if let Some(entry) = self.resolve(Space::Field, label) {
                let (id, first, (_, arguments)) =
                    record.get_or_insert_with(|| (entry.id, label, self.instance(entry.id)));
                let name = &label.name.text;
                if entry.id != *id {
                    let [this, that] = [entry.id, *id].map(|id| &self.environment.program.types[id as usize].name);
                    let message = format!("the field `{name}` belongs to `{this}`, not to `{that}`");
                    let note = format!("this is a field of `{that}`");
                    self.report(Diagnostic::error(Class::Type, label.span(), message).label(first.span(), note));
                } else if let Some(earlier) = seen.insert(entry.position, label.span()) {
                    let error =
                        Diagnostic::error(Class::Type, label.span(), format!("the field `{name}` is given twice"));
                    self.report(error.label(earlier, "first given here"));
                } else {
                    field = (entry.position, self.member(entry.id, entry.position, arguments)[0]);
                }
            }
            sound &= field.1 != Ty::ERROR;
            fields.push(field);
        }
        (record.filter(|_| sound).map_or(Ty::ERROR, |(_, _, (ty, _))| ty), fields)
    }

    pub(super) fn record(
        &mut self,
        original: Option<&tree::Expr>,
        fields: &[(Path, tree::Expr)],
        span: Span,
    ) -> Inferred {
        let (record, labels) = self.labels(fields.iter().map(|(label, _)| label));
        let original = original.map(|original| self.expect(original, record, Why::Role("the record to copy")));
        let mut values: Vec<(usize, Expr)> = (fields.iter().zip(labels))
            .map(|((label, value), (position, ty))| {
                (position, self.expect(value, ty, Why::Role(&format!("the field `{}`", label.name.text))))
            })
            .collect();
        if let Some(original) = original {
            return (ExprKind::RecordWith(Box::new(original), values), record);
        }
        values.sort_by_key(|(position, _)| *position);
        if let Some(entry) = self.environment.find(Space::Field, &fields[0].0).filter(|_| record != Ty::ERROR)
            && let TypeBody::Record(declared) = &self.environment.program.types[entry.id as usize].body
            && declared.len() > values.len()
        {
            let gap = values.iter().enumerate().position(|(index, (position, _))| index != *position);
            let message = format!("this record lacks the field `{}`", declared[gap.unwrap_or(values.len())].0);
            let help = "give every field, or copy the others from a record: `{ r with ... }`";
            self.report(Diagnostic::error(Class::Type, span, message).help(help));
        }
        (ExprKind::Record(values.into_iter().map(|(_, value)| value).collect()), record)
    }

    pub(super) fn field(&mut self, record: &tree::Expr, label: &Path) -> Inferred {
        let (ty, fields) = self.labels(std::iter::once(label));
        let record = self.expect(record, ty, Why::Role(&format!("a record with the field `{}`", label.name.text)));
        (ExprKind::Field(Box::new(record), fields[0].0), fields[0].1)
    }

    pub(super) fn list(&mut self, elements: &[tree::Expr]) -> Inferred {
        let element = self.fresh();
        let ty = self.store().term(Head::Named(LIST), &[element]);
        let Some(first) = elements.first() else { return (ExprKind::Construct(0, Vec::new()), ty) };
        let why = Why::Same("the elements of a list", first.span);
        (ExprKind::List(elements.iter().map(|one| self.expect(one, element, why)).collect()), ty)
    }

    pub(super) fn cons(&mut self, head: &tree::Expr, tail: &tree::Expr) -> Inferred {
        let head = self.expression(head);
        let ty = self.store().term(Head::Named(LIST), &[Ty::behind(&head.ty)]);
        (ExprKind::Construct(1, vec![head, self.expect(tail, ty, Why::Role("the right side of `::`"))]), ty)
    }

    /// With the types of its element and its size.
    pub(super) fn array(&mut self, array: &tree::Expr) -> (Box<Expr>, Ty, Ty) {
        let (ty, element, size) = self.some_array(array.span);
        (Box::new(self.expect(array, ty, Why::Role("an array"))), element, size)
    }

    pub(super) fn index(&mut self, array: &tree::Expr, index: &tree::Expr) -> Inferred {
        let (array, element, _) = self.array(array);
        (ExprKind::Index(array, Box::new(self.expect(index, Ty::INT, Why::Role("an index")))), element)
    }

    pub(super) fn update(&mut self, array: &tree::Expr, index: &tree::Expr, value: &tree::Expr) -> Inferred {
        let (array, element, _) = self.array(array);
        let index = Box::new(self.expect(index, Ty::INT, Why::Role("an index")));
        let value = Box::new(self.expect(value, element, Why::Role("an element of this array")));
        let ty = Ty::behind(&array.ty);
        (ExprKind::Update { array, index, value }, ty)
    }

    pub(super) fn slice(&mut self, array: &tree::Expr, first: &tree::Expr, last: &tree::Expr) -> Inferred {
        let (array, element, _) = self.array(array);
        let [first, last] = [first, last].map(|bound| self.size(bound, "the bound of a slice").1);
        let size = self.range_size(first, last);
        let kind = ExprKind::Slice { array, first: first.size_placeholder(), last: last.size_placeholder() };
        (kind, self.store().term(Head::Array, &[element, size]))
    }

    pub(super) fn concatenation(&mut self, left: &tree::Expr, right: &tree::Expr) -> Inferred {
        let ((left, element, left_size), (right, other, right_size)) = (self.array(left), self.array(right));
        self.unify(right.span, other, element, Why::Same("the elements of joined arrays", left.span));
        let size = self.store().term(Head::Add, &[left_size, right_size]);
        (ExprKind::Concat(left, right), self.store().term(Head::Array, &[element, size]))
    }
}
