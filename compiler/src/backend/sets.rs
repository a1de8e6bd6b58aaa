//! Sets of interface elements with a union in constant time, so that a sum over a long array costs its length.

use crate::model::Element;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set(u32);

impl Set {
    pub const EMPTY: Self = Self(0);
}

#[derive(Clone, Copy)]
enum Node {
    One(Element),
    Union(Set, Set),
}

#[derive(Default)]
pub struct Sets {
    /// Set `n` is at `n - 1`, with whether some member changes continuously.
    nodes: Vec<(Node, bool)>,
    /// The number of the latest listing that reached each node.
    seen: Vec<u32>,
    listings: u32,
}

impl Sets {
    fn add(&mut self, node: Node, continuous: bool) -> Set {
        self.nodes.push((node, continuous));
        Set(self.nodes.len() as u32)
    }

    pub fn one(&mut self, element: Element, continuous: bool) -> Set {
        self.add(Node::One(element), continuous)
    }

    pub fn union(&mut self, a: Set, b: Set) -> Set {
        match (a, b) {
            (Set::EMPTY, other) | (other, Set::EMPTY) => other,
            _ if a == b => a,
            _ => self.add(Node::Union(a, b), self.is_continuous(a) || self.is_continuous(b)),
        }
    }

    pub fn is_continuous(&self, set: Set) -> bool {
        set != Set::EMPTY && self.nodes[set.0 as usize - 1].1
    }

    /// Appends the members in order, unless that takes more than `budget` steps. Lowers `budget` by the steps taken.
    pub fn list(&mut self, set: Set, members: &mut Vec<Element>, budget: &mut usize) -> bool {
        self.listings += 1;
        self.seen.resize(self.nodes.len(), 0);
        let start = members.len();
        let mut waiting = if set == Set::EMPTY { Vec::new() } else { vec![set] };
        while let Some(Set(number)) = waiting.pop() {
            let Some(left) = budget.checked_sub(1) else {
                members.truncate(start);
                return false;
            };
            *budget = left;
            if std::mem::replace(&mut self.seen[number as usize - 1], self.listings) != self.listings {
                match self.nodes[number as usize - 1].0 {
                    Node::One(element) => members.push(element),
                    Node::Union(a, b) => waiting.extend([a, b]),
                }
            }
        }
        members[start..].sort_unstable();
        true
    }
}
