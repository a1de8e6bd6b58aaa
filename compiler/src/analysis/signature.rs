//! The signatures that `-ic` and `-ii` print.
//!
//! Inputs that reach the same outputs share a variable, as do outputs that need the same inputs. An input also shares
//! the variable of an output when all that it reaches needs all that this output needs. The order is what remains.

use super::graph::Edge;
use super::initialization::Reason;
use super::summary::Summary;
use super::value::{Shape, Value};
use super::{Analysis, body};
use crate::typed::{GlobalId, Program};
use rustc_hash::FxHashMap;

/// With more variables than this, inputs and outputs keep separate ones: finding those to share takes cubic time.
const MOST_VARIABLES_TO_SHARE: usize = 500;

/// A `val` line for each global of the root module.
pub(crate) fn causality_signatures(program: &Program) -> String {
    signatures(program, |is_input, summary| {
        let mut order = Order::new(is_input, relation(is_input, summary).map(|(input, output, _)| (input, output)));
        let constraints = order.constraints(&[]);
        (format!("{{{constraints}}}. "), (0..is_input.len()).map(|port| order.name(order.variable[port])).collect())
    })
}

pub(crate) fn initialization_signatures(program: &Program) -> String {
    signatures(program, |is_input, summary| {
        let mut fixed = vec![None; is_input.len()];
        let mut at_most_half = vec![false; is_input.len()];
        summary.origins.iter().for_each(|origin| fixed[origin.node] = Some("1"));
        for demand in &summary.demands {
            match demand.reason {
                Reason::Initial => at_most_half[demand.node] = true,
                _ => fixed[demand.node] = Some("0"),
            }
        }
        let is_free = |&(input, output, edge): &_| {
            edge == Edge::Data && [input, output].iter().all(|&port: &usize| fixed[port].is_none())
        };
        let pairs: Vec<_> =
            relation(is_input, summary).filter(is_free).map(|(input, output, _)| (input, output)).collect();
        let mut related = vec![false; is_input.len()];
        pairs.iter().for_each(|&(input, output)| (related[input], related[output]) = (true, true));
        let mut order = Order::new(is_input, pairs.into_iter());
        let bounded: Vec<usize> = (0..is_input.len()).filter(|&port| related[port] && at_most_half[port]).collect();
        let constraints = order.constraints(&bounded);
        let names = (0..is_input.len()).map(|port| match fixed[port] {
            Some(level) => level.into(),
            None if related[port] => order.name(order.variable[port]),
            None if at_most_half[port] => "1/2".into(),
            None => if is_input[port] { "1" } else { "0" }.into(),
        });
        (if constraints.is_empty() { String::new() } else { format!("{{{constraints}}}. ") }, names.collect())
    })
}

/// `spell` is told which ports are inputs, and gives the text before the type and a name for each port.
fn signatures(program: &Program, spell: impl Fn(&[bool], &Summary) -> (String, Vec<String>)) -> String {
    let mut analysis = Analysis::of(program);
    let mut text = String::new();
    for (index, global) in program.globals.iter().enumerate() {
        if global.module != program.root || global.name == "_" {
            continue;
        }
        let instance = analysis.most_general(GlobalId(index as u32));
        let (arguments, summary) = body::summarise_whole_type(&mut analysis, &instance);
        let whole = arguments
            .into_iter()
            .rfold(summary.result.clone(), |result, argument| Value::Parameter((argument, result).into()));
        let mut is_input = Vec::new();
        whole.visit(false, &mut |_, input| is_input.push(input));
        let (constraints, names) = spell(&is_input, &summary);
        let is_word = global.name.starts_with(|c: char| c.is_alphabetic() || c == '_');
        let name = if is_word { global.name.clone() } else { format!("( {} )", global.name) };
        text += &format!("val {name} : {constraints}{}\n", print(&whole, Binding::Arrow, &mut names.into_iter()));
    }
    text
}

fn relation(is_input: &[bool], summary: &Summary) -> impl Iterator<Item = (usize, usize, Edge)> {
    summary.dependencies.direct(is_input, usize::MAX).unwrap_or_default().edges.into_iter()
}

/// The loosest form that needs no parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Arrow,
    Product,
    Atom,
}

fn print(shape: &Shape, around: Binding, names: &mut impl Iterator<Item = String>) -> String {
    let (own, text) = match shape {
        Value::Atom(_) | Value::Closure(..) => (Binding::Atom, names.next().unwrap_or_default()),
        Value::Tuple(parts) => (
            Binding::Product,
            parts.iter().map(|part| print(part, Binding::Atom, names)).collect::<Vec<_>>().join(" * "),
        ),
        Value::Parameter(ends) => {
            let argument = print(&ends.0, Binding::Product, names);
            (Binding::Arrow, format!("{argument} -> {}", print(&ends.1, Binding::Arrow, names)))
        }
    };
    if own < around { format!("({text})") } else { text }
}

/// A variable is known by one of its ports.
struct Order {
    /// For each port.
    variable: Vec<usize>,
    /// For each variable, those just after it.
    after: Vec<Vec<usize>>,
    /// Numbered as they are first printed.
    names: FxHashMap<usize, usize>,
}

impl Order {
    fn new(is_input: &[bool], pairs: impl Iterator<Item = (usize, usize)>) -> Self {
        let ports = 0..is_input.len();
        let mut related = vec![Vec::new(); ports.len()];
        for (input, output) in pairs {
            related[input].push(output);
            related[output].push(input);
        }
        related.iter_mut().for_each(|others| others.sort_unstable());
        let mut first_alike = FxHashMap::default();
        let alike = |port: usize| {
            if related[port].is_empty() { port } else { *first_alike.entry(&related[port]).or_insert(port) }
        };
        let mut variable: Vec<usize> = ports.clone().map(alike).collect();
        let may_share = first_alike.len() <= MOST_VARIABLES_TO_SHARE;
        for port in ports.clone() {
            related[port].retain(|&other| variable[other] == other);
        }
        let inputs: Vec<usize> = ports.clone().filter(|&port| is_input[port] && variable[port] == port).collect();
        // For each output, the input whose variable it shares.
        let mut shared = vec![None; ports.len()];
        for &input in inputs.iter().filter(|_| may_share) {
            let Some(&least) = related[input].iter().min_by_key(|&&output| related[output].len()) else { continue };
            let holds_least =
                |output: &usize| related[least].iter().all(|need| related[*output].binary_search(need).is_ok());
            // An output that comes first is the argument of a function parameter. Shared with that function's result,
            // it would read as if the function could be strict.
            if input < least && related[input].iter().all(holds_least) {
                shared[least] = Some(input);
            }
        }
        let mut after = vec![Vec::new(); ports.len()];
        let mut implied_for = vec![None; ports.len()];
        for &input in &inputs {
            let mut outputs = related[input].clone();
            outputs.sort_by_key(|&output| related[output].len());
            for output in outputs {
                if implied_for[output] != Some(input) && shared[output] != Some(input) {
                    after[input].push(shared[output].unwrap_or(output));
                    shared[output]
                        .iter()
                        .flat_map(|&middle| &related[middle])
                        .for_each(|&later| implied_for[later] = Some(input));
                }
            }
        }
        variable.iter_mut().for_each(|variable| *variable = shared[*variable].unwrap_or(*variable));
        Self { variable, after, names: FxHashMap::default() }
    }

    fn name(&mut self, variable: usize) -> String {
        let next = self.names.len();
        let number = *self.names.entry(variable).or_insert(next);
        let letter = char::from(b'a' + (number % 26) as u8);
        if number < 26 { format!("'{letter}") } else { format!("'{letter}{}", number / 26) }
    }

    /// The text between the braces. The `bounded` ports also come before 1/2.
    fn constraints(&mut self, bounded: &[usize]) -> String {
        let mut is_bounded = vec![false; self.variable.len()];
        bounded.iter().for_each(|&port| is_bounded[self.variable[port]] = true);
        let mut constraints = Vec::new();
        for (variable, after) in std::mem::take(&mut self.after).into_iter().enumerate() {
            if !after.is_empty() || is_bounded[variable] {
                let before = self.name(variable);
                let after =
                    after.into_iter().map(|later| self.name(later)).chain(is_bounded[variable].then(|| "1/2".into()));
                constraints.push(format!("{before} < {}", after.collect::<Vec<_>>().join(" , ")));
            }
        }
        constraints.join("; ")
    }
}
