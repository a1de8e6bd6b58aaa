//! What a caller needs to know of a definition: which outputs depend on which inputs, which outputs can be undefined,
//! and which inputs must not be.
//!
//! A summary is never larger than the relation between its inputs and outputs, whatever the depth of the calls behind
//! it, nor than the graph of its body, whatever the number of inputs and outputs.

use super::graph::{Components, Edge, Graph, Node, Tag, search};
use super::initialization::{Demand, Origin};
use super::value::Shape;
use crate::diagnostic::Diagnostic;

/// Its nodes are numbered from 0: first the ports, which are the nodes of the arguments and then of the result.
pub struct Summary {
    pub result: Shape,
    pub dependencies: Dependencies,
    /// Outputs that can be undefined in the first reaction.
    pub origins: Vec<Origin>,
    pub demands: Vec<Demand>,
    /// Errors that only these arguments provoke, for the caller to report.
    pub faults: Vec<Diagnostic>,
}

/// A node of an argument or of the result, and whether it is an input.
pub type Port = (Node, bool);

#[derive(Default)]
pub struct Dependencies {
    /// The number of nodes after the ports.
    pub inner_nodes: usize,
    pub edges: Vec<(Node, Node, Edge)>,
}

impl Dependencies {
    /// `graph` has no cycle.
    pub fn between(ports: &[Port], graph: &Graph, components: &Components, users: &[Vec<(Node, Edge)>]) -> Self {
        let side = |input| ports.iter().filter(move |port| port.1 == input).map(|port| (0, port.0));
        let after_input = search(users, side(true), false);
        let before_output = search(&graph.needs, side(false), false);
        let mut numbers = vec![None; graph.len()];
        for (number, port) in ports.iter().enumerate() {
            numbers[port.0] = Some(number);
        }
        let mut paths = Self::default();
        for &node in &components.order {
            if after_input[node].is_none() || before_output[node].is_none() {
                continue;
            }
            let to = *numbers[node].get_or_insert_with(|| {
                paths.inner_nodes += 1;
                ports.len() + paths.inner_nodes - 1
            });
            let needs = graph.needs[node].iter().filter(|(from, _)| after_input[*from].is_some());
            paths.edges.extend(needs.filter_map(|&(from, edge)| Some((numbers[from]?, to, edge))));
        }
        let inputs: Vec<bool> = ports.iter().map(|port| port.1).collect();
        paths.direct(&inputs, paths.edges.len()).unwrap_or(paths)
    }

    /// The same relation with edges straight from inputs to outputs, unless that takes more than `most` edges.
    /// The edges of `self` are in dependency order.
    pub fn direct(&self, is_input: &[bool], most: usize) -> Option<Self> {
        let (inputs, outputs): (Vec<Node>, Vec<Node>) = (0..is_input.len()).partition(|&port| is_input[port]);
        let mut edges = Vec::new();
        for batch in inputs.chunks(u64::BITS as usize) {
            // For each node, the inputs of this batch that reach it at all, and that reach it as data.
            let mut reached = vec![(0u64, 0u64); is_input.len() + self.inner_nodes];
            for (bit, &input) in batch.iter().enumerate() {
                reached[input] = (1 << bit, 1 << bit);
            }
            for &(from, to, edge) in &self.edges {
                let (all, data) = reached[from];
                reached[to].0 |= all;
                reached[to].1 |= if edge == Edge::Data { data } else { 0 };
            }
            for &output in &outputs {
                let (mut all, data) = reached[output];
                while all != 0 {
                    let bit = all.trailing_zeros();
                    edges.push((
                        batch[bit as usize],
                        output,
                        if data >> bit & 1 == 1 { Edge::Data } else { Edge::Order },
                    ));
                    all &= all - 1;
                }
            }
            if edges.len() > most {
                return None;
            }
        }
        Some(Self { inner_nodes: 0, edges })
    }

    /// Adds them to the graph of a caller, where the ports are these nodes.
    pub fn copy_into(&self, graph: &mut Graph, ports: &[Node]) {
        let mut nodes = ports.to_vec();
        nodes.extend((0..self.inner_nodes).map(|_| graph.node(Tag::None)));
        for &(from, to, edge) in &self.edges {
            graph.edge(nodes[from], nodes[to], edge);
        }
    }
}
