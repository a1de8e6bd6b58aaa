//! `List` and `Array`. Their lengths are known at export, so their functions are unrolled here.

use super::value::{A_LIST, Value};
use super::{Fallible, Inliner};
use crate::backend::flat::{Comparison, Const, Expr, Op};
use crate::backend::limits::LIST_ITEMS;
use crate::diagnostic::Class;
use std::rc::Rc;

impl Inliner<'_> {
    pub(super) fn items(&mut self, list: &Value) -> Fallible<Rc<[Value]>> {
        let Value::List(items) = list else { return Err(self.unfit(A_LIST)) };
        // Most functions copy the items, which costs far less than an operation each.
        self.operations += items.len() / 64;
        Ok(items.clone())
    }

    fn applied(&mut self, function: &Value, arguments: &[&Value]) -> Fallible<Value> {
        let result = self.apply(function, arguments.iter().copied().cloned().collect())?;
        self.shared("item", &result)
    }

    fn list(&mut self, count: usize, mut item: impl FnMut(&mut Self, usize) -> Fallible<Value>) -> Fallible<Value> {
        (0..count).map(|at| self.spend().and_then(|()| item(self, at))).collect::<Fallible<_>>().map(Value::List)
    }

    fn count(&mut self, count: &Value) -> Fallible<usize> {
        let count = self.fixed(&self.as_scalar(count)?, "the length of a list")?.int().max(0) as usize;
        self.check_items(count).map(|()| count)
    }

    fn check_items(&self, count: usize) -> Fallible<()> {
        if count > LIST_ITEMS {
            return Err(self.error(Class::Limit, format!("this list has {count} items, and the limit is {LIST_ITEMS}")));
        }
        Ok(())
    }

    /// Joins what `test` says of each item with `op`, which is `And` or `Or`.
    fn quantify(
        &mut self,
        list: &Value,
        op: Op,
        mut test: impl FnMut(&mut Self, &Value) -> Fallible<Value>,
    ) -> Fallible<Value> {
        let answer = self.items(list)?.iter().try_fold(Expr::bool(op == Op::And), |so_far, item| -> Fallible<Expr> {
            let answer = test(self, item).and_then(|answer| self.as_scalar(&answer))?;
            Ok(self.bounded(so_far.binary(op.clone(), &answer)))
        });
        answer.map(Value::from)
    }

    pub(super) fn collection(&mut self, name: &str, arguments: &[Value]) -> Fallible<Option<Value>> {
        let number = |at: usize| Value::from(Expr::int(at as i64));
        Ok(Some(match (name, arguments) {
            ("length", [list]) => number(self.items(list)?.len()),
            ("of_list", [list]) => list.clone(),
            ("hd", [list]) => self.nth(list, &Expr::int(0))?,
            ("nth" | "get", [list, index]) => self.nth(list, &self.as_scalar(index)?)?,
            ("tl", [list]) => Value::List(
                self.items(list)?.get(1..).ok_or_else(|| self.error(Class::Static, "this list is empty"))?.into(),
            ),
            ("rev", [list]) => Value::List(self.items(list)?.iter().rev().cloned().collect()),
            ("rev_append", [front, back]) => {
                let front = Value::List(self.items(front)?.iter().rev().cloned().collect());
                self.joined(&[front, back.clone()])?
            }
            ("rev_map", _) => {
                return self.collection("map", arguments)?.map_or(Ok(None), |list| self.collection("rev", &[list]));
            }
            ("@" | "append", [_, _]) => self.joined(arguments)?,
            ("concat" | "flatten", [lists]) => self.items(lists).and_then(|lists| self.joined(&lists))?,
            ("create" | "make", [count, item]) => {
                let (count, item) = (self.count(count)?, self.shared("item", item)?);
                self.list(count, |_, _| Ok(item.clone()))?
            }
            ("map" | "mapi" | "iter", [f, list]) => {
                let (items, skipped) = (self.items(list)?, usize::from(!name.ends_with('i')));
                let mapped =
                    self.list(items.len(), |this, at| this.applied(f, &[&number(at), &items[at]][skipped..]))?;
                if name.starts_with("map") { mapped } else { Value::unit() }
            }
            ("map2" | "combine", [.., left, right]) => {
                let (left, right) = (self.items(left)?, self.items(right)?);
                if left.len() != right.len() {
                    return Err(
                        self.error(Class::Static, format!("these lists have {} and {} items", left.len(), right.len()))
                    );
                }
                self.list(left.len(), |this, at| match name {
                    "map2" => this.applied(&arguments[0], &[&left[at], &right[at]]),
                    _ => Ok(Value::tuple([left[at].clone(), right[at].clone()])),
                })?
            }
            ("split", [list]) => {
                let pairs = self.items(list)?;
                Value::tuple([0, 1].map(|side| Value::List(pairs.iter().map(|pair| pair.part(side)).collect())))
            }
            ("fold_left", [f, start, list]) => {
                self.items(list)?.iter().try_fold(start.clone(), |total, item| self.applied(f, &[&total, item]))?
            }
            ("fold_right", [f, list, start]) => {
                self.items(list)?.iter().try_rfold(start.clone(), |total, item| self.applied(f, &[item, &total]))?
            }
            ("for_all", [f, list]) => self.quantify(list, Op::And, |this, item| this.applied(f, &[item]))?,
            ("exists", [f, list]) => self.quantify(list, Op::Or, |this, item| this.applied(f, &[item]))?,
            ("find", [f, list]) => self.find(list, |this, item| this.applied(f, &[item]))?,
            ("mem" | "mem_assoc" | "assoc", [wanted, list]) => {
                let wanted = self.shared("wanted", wanted)?;
                let is_wanted = |this: &mut Self, item: &Value| {
                    let key = if name == "mem" { item.clone() } else { item.part(0) };
                    this.compare(Comparison::Equal, &wanted, &key).map(Value::from)
                };
                if name == "assoc" {
                    self.find(list, is_wanted)?.part(1)
                } else {
                    self.quantify(list, Op::Or, is_wanted)?
                }
            }
            ("filter", [f, list]) => {
                let mut kept = Vec::new();
                for item in self.items(list)?.iter() {
                    let keeps = self.applied(f, &[item]).and_then(|keeps| self.as_scalar(&keeps))?;
                    kept.extend(
                        (self.fixed(&keeps, "the length of a list")? == Const::Bool(true)).then(|| item.clone()),
                    );
                }
                Value::List(kept.into())
            }
            _ => return Ok(None),
        }))
    }

    fn find(&mut self, list: &Value, mut test: impl FnMut(&mut Self, &Value) -> Fallible<Value>) -> Fallible<Value> {
        let (mut alternatives, mut missing) = (Vec::new(), Expr::bool(true));
        for item in self.items(list)?.iter() {
            let passes = test(self, item).and_then(|passes| self.as_scalar(&passes))?;
            missing = self.bounded(missing.and(&passes.not()));
            alternatives.push((passes, item.clone()));
        }
        let (_, last) = alternatives.pop().ok_or_else(|| self.error(Class::Static, "this list is empty"))?;
        self.ensure(&Expr::int(0), &missing, "the list has no such item");
        self.first_of(&alternatives, last)
    }

    fn joined(&mut self, lists: &[Value]) -> Fallible<Value> {
        let mut all = Vec::new();
        for list in lists {
            all.extend(self.items(list)?.iter().cloned());
            self.check_items(all.len())?;
        }
        Ok(Value::List(all.into()))
    }

    fn nth(&mut self, list: &Value, index: &Expr) -> Fallible<Value> {
        let (items, index) = (self.items(list)?, self.named("index", index.clone()));
        if items.is_empty() {
            return Err(self.error(Class::Static, "this list is empty"));
        }
        let index = self.checked_index(&index, items.len())?;
        if let Some(at) = index.as_const() {
            return Ok(items[at.int() as usize].clone());
        }
        let index = self.named("index", index);
        self.look_up(&items, &index)
    }

    /// Constants go into a table. Anything else is chosen by tests.
    fn look_up(&mut self, items: &[Value], index: &Expr) -> Fallible<Value> {
        if let Value::Tuple(parts) = &items[0] {
            let column = |at| self.look_up(&items.iter().map(|item| item.part(at)).collect::<Vec<_>>(), index);
            return (0..parts.len()).map(column).collect::<Fallible<_>>().map(Value::Tuple);
        }
        let constant = |item: &Value| if let Value::Scalar(expr) = item { expr.as_const().cloned() } else { None };
        if let Some(table) = items.iter().map(constant).collect::<Option<Rc<[Const]>>>() {
            let known = self
                .tables
                .iter()
                .find(|known| known.len() == table.len() && known.iter().zip(table.iter()).all(|(a, b)| a.same(b)));
            let table = known.cloned().unwrap_or_else(|| self.tables.push_mut(table).clone());
            return Ok(index.unary(Op::Table(table)).into());
        }
        let alternatives: Vec<_> =
            items.iter().enumerate().map(|(at, item)| (index.equals(&Expr::int(at as i64)), item.clone())).collect();
        self.first_of(&alternatives[1..], items[0].clone())
    }
}
