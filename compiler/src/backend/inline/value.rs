//! What a Zélus expression becomes: scalar expressions in a structure that is known at compile time.

use super::shape::Shape;
use crate::backend::flat::{Access, CellId, Expr, Loop, Scalar, Term, VarId};
use crate::typed::GlobalId;
use std::rc::Rc;

/// A record is a tuple. A signal is `(present, value)`. A variant with arguments is its tag, then a tuple for each
/// constructor. What is absent or belongs to another constructor is all zeros, so values compare part by part.
#[derive(Clone)]
pub enum Value {
    Scalar(Expr),
    Tuple(Rc<[Value]>),
    /// Its length, and its element at an index.
    Array(usize, Rc<dyn Fn(&Expr) -> Value>),
    List(Rc<[Value]>),
    Function(Rc<Closure>),
    /// Stands where a running model would need a value of no fixed size, and says of what kind.
    Unfit(&'static str),
}

/// A global function, and the arguments that it has been given so far.
#[derive(Clone)]
pub struct Closure {
    pub global: GlobalId,
    pub types: Rc<[Shape]>,
    pub arguments: Vec<Value>,
}

pub const A_LIST: &str = "a list";
pub const A_FUNCTION: &str = "a function";

impl From<Expr> for Value {
    fn from(expr: Expr) -> Self {
        Self::Scalar(expr)
    }
}

impl Value {
    pub fn unit() -> Self {
        Self::tuple([])
    }

    pub fn tuple(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::Tuple(parts.into_iter().collect())
    }

    pub fn array(length: usize, element: impl Fn(&Expr) -> Self + 'static) -> Self {
        Self::Array(length, Rc::new(element))
    }

    /// Only what is unfit can stand where the types promise a tuple.
    pub fn part(&self, at: usize) -> Self {
        match self {
            Self::Tuple(parts) => parts[at].clone(),
            _ => self.clone(),
        }
    }

    pub fn length(&self) -> usize {
        match self {
            Self::Array(length, _) => *length,
            _ => 0,
        }
    }

    pub fn element(&self, index: &Expr) -> Self {
        match self {
            Self::Array(_, element) => element(index),
            _ => self.clone(),
        }
    }

    /// What keeps a running model from storing this, if it is not a scalar, a tuple or an array.
    pub fn unfitness(&self) -> &'static str {
        match self {
            Self::List(_) => A_LIST,
            Self::Function(_) => A_FUNCTION,
            Self::Unfit(what) => what,
            _ => "a value whose size changes",
        }
    }

    /// Combines two values of one type, scalar by scalar.
    pub fn zip(&self, other: &Self, combine: &(impl Fn(&Expr, &Expr) -> Expr + Clone + 'static)) -> Self {
        let pairs = |a: &[Self], b: &[Self]| a.iter().zip(b).map(|(a, b)| a.zip(b, combine)).collect();
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => Self::Scalar(combine(a, b)),
            (Self::Tuple(a), Self::Tuple(b)) => Self::Tuple(pairs(a, b)),
            (Self::List(a), Self::List(b)) if a.len() == b.len() => Self::List(pairs(a, b)),
            (Self::Array(length, a), Self::Array(other_length, b)) if length == other_length => {
                let (a, b, combine) = (a.clone(), b.clone(), combine.clone());
                Self::array(*length, move |index| a(index).zip(&b(index), &combine))
            }
            (_, Self::Unfit(what)) => Self::Unfit(what),
            _ => Self::Unfit(self.unfitness()),
        }
    }

    pub fn select(condition: &Expr, then: &Self, otherwise: &Self) -> Self {
        match condition.as_const() {
            Some(_) => if condition.is(true) { then } else { otherwise }.clone(),
            None => {
                let condition = condition.clone();
                then.zip(otherwise, &move |a, b| Expr::select(&condition, a, b))
            }
        }
    }

    /// The zero of the same type.
    pub fn zeroed(&self) -> Self {
        self.zip(self, &|expr, _| Expr::zero(expr.ty))
    }
}

/// Variables or cells in the structure of a value. Each array has a loop, over which its leaves are defined.
pub enum Tree<T> {
    Leaf(T, Scalar),
    Tuple(Vec<Tree<T>>),
    Array(Loop, Rc<Tree<T>>),
    /// An array without elements.
    Empty(Value),
}

pub trait Storage: Copy + 'static {
    fn element(self, indices: Vec<Expr>) -> Term;
}

impl Storage for VarId {
    fn element(self, indices: Vec<Expr>) -> Term {
        Term::Var(self, indices)
    }
}

impl Storage for CellId {
    fn element(self, indices: Vec<Expr>) -> Term {
        Term::Cell(Access::Value, self, indices)
    }
}

impl<T: Storage> Tree<T> {
    /// Its value in the given iteration of the loops that were around it when it was made.
    pub fn read(&self, outer: &[Expr]) -> Value {
        match self {
            Self::Leaf(storage, ty) => Value::Scalar(Expr::new(storage.element(outer.to_vec()), *ty)),
            Self::Tuple(parts) => Value::tuple(parts.iter().map(|part| part.read(outer))),
            Self::Array(of, element) => {
                let (element, outer) = (element.clone(), outer.to_vec());
                Value::array(of.count as usize, move |index| {
                    element.read(&[&outer[..], std::slice::from_ref(index)].concat())
                })
            }
            Self::Empty(value) => value.clone(),
        }
    }

    /// Pairs each leaf with the part of `value` that belongs there. Fails with what does not fit.
    pub fn pair(&self, value: &Value, visit: &mut impl FnMut(T, &Expr)) -> Result<(), &'static str> {
        match (self, value) {
            (Self::Leaf(storage, _), Value::Scalar(expr)) => visit(*storage, expr),
            (Self::Tuple(trees), Value::Tuple(parts)) => {
                trees.iter().zip(parts.iter()).try_for_each(|(tree, part)| tree.pair(part, visit))?;
            }
            (Self::Array(of, tree), Value::Array(length, element)) if *length == of.count as usize => {
                tree.pair(&element(&Expr::index(*of)), visit)?;
            }
            (Self::Empty(_), Value::Array(0, _)) => {}
            _ => return Err(value.unfitness()),
        }
        Ok(())
    }
}
