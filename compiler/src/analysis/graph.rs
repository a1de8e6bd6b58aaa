//! The dependencies within one reaction of one definition, and searches over them.

use crate::source::Span;
use crate::typed::{GlobalId, LocalId};
use std::collections::VecDeque;

pub type Node = usize;

/// The node of every value that depends on nothing. It has no edges.
pub const CONSTANT: Node = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// The value is computed from the other, and is undefined when that one is.
    Data,
    /// The other only has to be known first: a guard, an initial value, the right side of `->`.
    Order,
}

/// What the code at some place may use to remember a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Context {
    Stateless,
    Discrete,
    Continuous,
    /// Discrete code within continuous code.
    Handler,
    InitialValue,
}

/// What a message can say about a node.
#[derive(Clone, Copy, Debug)]
pub enum Tag {
    None,
    Read {
        local: LocalId,
        span: Span,
        context: Context,
    },
    Last {
        local: LocalId,
        span: Span,
    },
    Init {
        local: LocalId,
    },
    Call {
        global: GlobalId,
        span: Span,
    },
    /// An expression that is one value although its parts may not depend on each other, and why.
    Whole {
        span: Span,
        reason: &'static str,
    },
    /// What decides which equations run, and how to say so.
    Control(&'static str),
}

pub struct Graph {
    pub tags: Vec<Tag>,
    /// For each node, those that it depends on.
    pub needs: Vec<Vec<(Node, Edge)>>,
    pub edge_count: usize,
}

impl Graph {
    pub fn new() -> Self {
        Self { tags: vec![Tag::None], needs: vec![Vec::new()], edge_count: 0 }
    }

    pub fn len(&self) -> usize {
        self.tags.len()
    }

    pub fn node(&mut self, tag: Tag) -> Node {
        self.tags.push(tag);
        self.needs.push(Vec::new());
        self.len() - 1
    }

    pub fn edge(&mut self, from: Node, to: Node, edge: Edge) {
        if from != CONSTANT && to != CONSTANT && from != to {
            self.needs[to].push((from, edge));
            self.edge_count += 1;
        }
    }

    /// For each node, those that depend on it.
    pub fn users(&self) -> Vec<Vec<(Node, Edge)>> {
        let mut users = vec![Vec::new(); self.len()];
        for (to, needs) in self.needs.iter().enumerate() {
            for &(from, edge) in needs {
                users[from].push((to, edge));
            }
        }
        users
    }

    /// The strongly connected components, each after those that it depends on (Tarjan's algorithm).
    pub fn components(&self) -> Components {
        const UNSET: usize = usize::MAX;
        let mut result = Components { order: Vec::with_capacity(self.len()), of: vec![UNSET; self.len()] };
        let mut low = vec![UNSET; self.len()];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in 0..self.len() {
            if low[root] == UNSET {
                path.push((root, 0, 0));
            }
            while let Some((node, next, position)) = path.last_mut() {
                let node = *node;
                if low[node] == UNSET {
                    (low[node], *position) = (open.len(), open.len());
                    open.push(node);
                }
                match self.needs[node].get(*next) {
                    Some(&(need, _)) if low[need] == UNSET => path.push((need, 0, 0)),
                    Some(&(need, _)) => {
                        *next += 1;
                        if result.of[need] == UNSET {
                            low[node] = low[node].min(low[need]);
                        }
                    }
                    None => {
                        if low[node] == *position {
                            for member in open.drain(*position..) {
                                result.of[member] = node;
                                result.order.push(member);
                            }
                        }
                        path.pop();
                    }
                }
            }
        }
        result
    }
}

pub struct Components {
    /// All nodes, with the members of a component side by side.
    pub order: Vec<Node>,
    /// For each node, the member that stands for its component.
    pub of: Vec<Node>,
}

impl Components {
    pub fn cyclic(&self) -> impl Iterator<Item = &[Node]> {
        self.order.chunk_by(|&a, &b| self.of[a] == self.of[b]).filter(|members| members.len() > 1)
    }
}

/// How a search came to a node.
#[derive(Clone, Copy)]
pub struct Reached {
    /// The number that came with the nearest start.
    pub start: usize,
    /// The node before, or the node itself at a start.
    pub previous: Node,
}

/// Searches breadth first from numbered starts, along all edges or only along [`Edge::Data`].
pub fn search(
    neighbours: &[Vec<(Node, Edge)>],
    starts: impl IntoIterator<Item = (usize, Node)>,
    only_data: bool,
) -> Vec<Option<Reached>> {
    let mut reached = vec![None; neighbours.len()];
    let mut waiting: VecDeque<_> =
        starts.into_iter().map(|(start, node)| (node, Reached { start, previous: node })).collect();
    while let Some((node, how)) = waiting.pop_front() {
        if reached[node].is_none() {
            reached[node] = Some(how);
            let followed = neighbours[node].iter().filter(|(_, edge)| !only_data || *edge == Edge::Data);
            waiting.extend(followed.map(|&(next, _)| (next, Reached { previous: node, ..how })));
        }
    }
    reached
}
