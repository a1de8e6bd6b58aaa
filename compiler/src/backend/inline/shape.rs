//! Types with their parameters, abbreviations and sizes resolved.

use super::value::{A_FUNCTION, A_LIST, Value};
use super::{Fallible, Inliner};
use crate::backend::flat::{Expr, Scalar};
use crate::backend::limits;
use crate::diagnostic::Class;
use crate::stack::deeper;
use crate::typed::{Size, Type, TypeBody, TypeDefinition, TypeId};
use std::rc::Rc;

#[derive(Clone)]
pub enum Shape {
    Scalar(Scalar),
    Zero,
    /// A variant of constant constructors.
    Enumeration(TypeId),
    Tuple(Rc<[Shape]>),
    Record(TypeId, Rc<[Shape]>),
    /// With a tuple for each constructor.
    Variant(TypeId, Rc<[Shape]>),
    Signal(Rc<Shape>),
    Array(usize, Rc<Shape>),
    /// Exists at compile time only.
    Unfit(&'static str),
}

impl Shape {
    pub fn zero(&self) -> Value {
        match self {
            Self::Scalar(ty) => Expr::zero(*ty).into(),
            Self::Zero => Expr::bool(false).into(),
            Self::Enumeration(_) => Expr::int(0).into(),
            Self::Tuple(parts) | Self::Record(_, parts) => Value::tuple(parts.iter().map(Self::zero)),
            Self::Variant(_, cases) => {
                Value::tuple([Expr::int(0).into()].into_iter().chain(cases.iter().map(Self::zero)))
            }
            Self::Signal(value) => Value::tuple([Expr::bool(false).into(), value.zero()]),
            Self::Array(length, element) => {
                let element = element.zero();
                Value::array(*length, move |_| element.clone())
            }
            Self::Unfit(what) => Value::Unfit(what),
        }
    }

    /// Whether `test` holds of it or of a part of it.
    pub fn any(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Tuple(parts) | Self::Record(_, parts) | Self::Variant(_, parts) => {
                    parts.iter().any(|part| part.any(test))
                }
                Self::Signal(part) | Self::Array(_, part) => part.any(test),
                _ => false,
            }
    }
}

/// The names of the fields or of the constructors.
pub fn members(definition: &TypeDefinition) -> Vec<String> {
    match &definition.body {
        TypeBody::Record(fields) => fields.iter().map(|(name, _)| name.clone()).collect(),
        TypeBody::Variant(cases) => cases.iter().map(|(name, _)| name.clone()).collect(),
        TypeBody::Abstract | TypeBody::Abbreviation(_) => Vec::new(),
    }
}

impl<'p> Inliner<'p> {
    pub(super) fn shape(&mut self, ty: &Type) -> Fallible<Shape> {
        self.resolve(ty, &self.frame.types.clone(), &mut Vec::new())
    }

    /// `open` holds the named types being expanded.
    pub(super) fn resolve(&mut self, ty: &Type, parameters: &[Shape], open: &mut Vec<TypeId>) -> Fallible<Shape> {
        self.spend()?;
        Ok(match ty {
            Type::Unit => Shape::Tuple(Rc::new([])),
            Type::Bool => Shape::Scalar(Scalar::Bool),
            Type::Int | Type::Char => Shape::Scalar(Scalar::Int),
            Type::Float => Shape::Scalar(Scalar::Float),
            Type::String => Shape::Scalar(Scalar::String),
            Type::Zero => Shape::Zero,
            Type::Parameter(number) => {
                let shape = parameters.get(*number as usize).cloned().unwrap_or_else(|| Shape::Tuple(Rc::new([])));
                // A type that doubles at each call is paid for by its full size.
                if shape.any(&mut |_| self.spend().is_err()) {
                    self.spend()?;
                }
                shape
            }
            Type::Tuple(parts) => Shape::Tuple(self.resolve_all(parts, parameters, open)?),
            Type::Signal(value) => Shape::Signal(self.resolve(value, parameters, open)?.into()),
            Type::Array(element, size) => {
                Shape::Array(self.length(size)?, self.resolve(element, parameters, open)?.into())
            }
            Type::Function(_) => Shape::Unfit(A_FUNCTION),
            Type::Named(id, _) if open.contains(id) => Shape::Unfit("a value of a recursive type"),
            Type::Named(id, arguments) => {
                let arguments = self.resolve_all(arguments, parameters, open)?;
                open.push(*id);
                let shape = deeper(|| self.expand(*id, &arguments, open))?;
                open.pop();
                shape
            }
        })
    }

    pub(super) fn resolve_all<'t>(
        &mut self,
        types: impl IntoIterator<Item = &'t Type>,
        parameters: &[Shape],
        open: &mut Vec<TypeId>,
    ) -> Fallible<Rc<[Shape]>> {
        types.into_iter().map(|ty| self.resolve(ty, parameters, open)).collect()
    }

    fn expand(&mut self, id: TypeId, arguments: &[Shape], open: &mut Vec<TypeId>) -> Fallible<Shape> {
        let definition = &self.program.types[id.0 as usize];
        Ok(match &definition.body {
            // What the user's C code hands out and takes back.
            TypeBody::Abstract if !self.is_built_in(definition.module) => Shape::Scalar(Scalar::Int),
            TypeBody::Abstract if definition.parameters > 0 => Shape::Unfit(A_LIST),
            TypeBody::Abstract => Shape::Scalar(Scalar::Int),
            TypeBody::Abbreviation(ty) => self.resolve(ty, arguments, open)?,
            TypeBody::Record(fields) => {
                Shape::Record(id, self.resolve_all(fields.iter().map(|(_, ty)| ty), arguments, open)?)
            }
            TypeBody::Variant(cases) if cases[0].0 == "[]" => Shape::Unfit(A_LIST),
            TypeBody::Variant(cases) if cases.iter().all(|(_, types)| types.is_empty()) => Shape::Enumeration(id),
            TypeBody::Variant(cases) => {
                let cases = cases.iter().map(|(_, types)| Ok(Shape::Tuple(self.resolve_all(types, arguments, open)?)));
                Shape::Variant(id, cases.collect::<Fallible<_>>()?)
            }
        })
    }

    pub(super) fn size(&mut self, size: &Size) -> Fallible<i64> {
        Ok(match size {
            Size::Literal(value) => *value,
            Size::Value(expr) => {
                let value = self.scalar(expr)?;
                self.fixed(&value, "a size")?.int()
            }
            Size::Add(a, b) => deeper(|| self.size(a))?.saturating_add(self.size(b)?),
            Size::Subtract(a, b) => deeper(|| self.size(a))?.saturating_sub(self.size(b)?),
        })
    }

    pub(super) fn length(&mut self, size: &Size) -> Fallible<usize> {
        let length = self.size(size)?.max(0) as usize;
        self.check_elements(length)?;
        Ok(length)
    }

    pub(super) fn check_elements(&self, count: usize) -> Fallible<()> {
        if count > limits::ARRAY_ELEMENTS {
            let message =
                format!("this array or loop has {count} elements, and the limit is {}", limits::ARRAY_ELEMENTS);
            return Err(self.error(Class::Limit, message));
        }
        Ok(())
    }
}
