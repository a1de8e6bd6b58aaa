//! The checks on a typed program: causality, initialization, and the coverage of patterns and states.
//!
//! One walk over a definition ([`body`]) draws the graph of what depends on what within a reaction. A cycle in it is a
//! causality error, and a path from an undefined value to a place that needs a defined one is an initialization error.
//! Callers see only a [`Summary`]. A polymorphic or higher-order definition gets one for each shape of arguments that
//! it is called on, so tuples are followed through it and each use of a function parameter is an instance of its own.
//!
//! On exit without errors, the equations of any node can be ordered after inlining, if each branch has its own version
//! of the variables that it shares with its siblings.

mod body;
mod causality;
mod coverage;
mod graph;
mod initialization;
mod signature;
mod states;
mod summary;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use coverage::is_exhaustive;
pub(crate) use signature::{causality_signatures, initialization_signatures};

use crate::diagnostic::{Class, Diagnostic, Severity};
use crate::stack::deeper;
use crate::typed::{Global, GlobalBody, GlobalId, Program};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use summary::Summary;
use value::{NOTHING, Shape, Shapes};

/// The most nodes and edges that analysing definitions again, for the arguments that they are called on, may take.
const MOST_SPECIALISATION: usize = 4_000_000;

/// Errors and warnings, definition by definition.
pub(crate) fn check(program: &Program, causality: bool, initialization: bool) -> Vec<Diagnostic> {
    let mut diagnostics = Analysis::of(program).diagnostics;
    diagnostics.retain(|diagnostic| match diagnostic.class {
        Class::Causality => causality,
        Class::Initialization => initialization,
        _ => true,
    });
    diagnostics
}

/// A global with the shapes of its type parameters and of some or all of its arguments.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Instance {
    global: GlobalId,
    types: Vec<Shape>,
    arguments: Vec<Shape>,
}

struct Analysis<'p> {
    program: &'p Program,
    shapes: Shapes,
    summaries: FxHashMap<Instance, Rc<Summary>>,
    /// What [`value::Value::Closure`] counts.
    closures: Vec<Rc<Instance>>,
    closure_numbers: FxHashMap<Rc<Instance>, usize>,
    /// For each global, whether it has errors of its own. Its callers then hear no more of them.
    faulty: Vec<bool>,
    specialisation: usize,
    diagnostics: Vec<Diagnostic>,
}

impl<'p> Analysis<'p> {
    fn of(program: &'p Program) -> Self {
        let mut analysis = Self {
            program,
            shapes: Shapes::default(),
            summaries: FxHashMap::default(),
            closures: Vec::new(),
            closure_numbers: FxHashMap::default(),
            faulty: vec![false; program.globals.len()],
            specialisation: 0,
            diagnostics: Vec::new(),
        };
        for (index, global) in program.globals.iter().enumerate() {
            if matches!(global.body, GlobalBody::Primitive | GlobalBody::External) {
                continue;
            }
            let instance = analysis.most_general(GlobalId(index as u32));
            let mut summary = body::summarise(&mut analysis, &instance, true);
            analysis.faulty[index] = summary.faults.iter().any(|fault| fault.severity == Severity::Error);
            analysis.diagnostics.append(&mut summary.faults);
            analysis.summaries.insert(instance, Rc::new(summary));
            if analysis.specialisation > MOST_SPECIALISATION {
                let message =
                    format!("`{}` uses polymorphic or higher-order definitions in too many ways", global.name);
                let help = format!("the limit is {MOST_SPECIALISATION} dependencies in all their instances together");
                analysis.diagnostics.push(Diagnostic::error(Class::Limit, global.span, message).help(help));
                break;
            }
        }
        analysis
    }

    fn global(&self, id: GlobalId) -> &'p Global {
        &self.program.globals[id.0 as usize]
    }

    /// The instance that assumes nothing of its types and functions, and so has only the faults that all have.
    fn most_general(&mut self, global: GlobalId) -> Instance {
        let types = vec![NOTHING; self.global(global).type_parameters as usize];
        Instance { global, arguments: self.parameter_shapes(global, &types), types }
    }

    fn parameter_shapes(&mut self, global: GlobalId, types: &[Shape]) -> Vec<Shape> {
        let GlobalBody::Function { parameters, .. } = &self.global(global).body else { return Vec::new() };
        parameters.iter().map(|parameter| self.shapes.of(self.program, &parameter.ty, types)).collect()
    }

    /// `None` past the limit.
    fn summary(&mut self, instance: Instance) -> Option<Rc<Summary>> {
        if let Some(known) = self.summaries.get(&instance) {
            return Some(known.clone());
        }
        if self.specialisation > MOST_SPECIALISATION {
            return None;
        }
        let mut summary = deeper(|| body::summarise(self, &instance, false));
        summary.faults.truncate(if self.faulty[instance.global.0 as usize] { 0 } else { 1 });
        let summary = Rc::new(summary);
        self.summaries.insert(instance, summary.clone());
        Some(summary)
    }

    fn closure(&mut self, instance: Instance) -> usize {
        *self.closure_numbers.entry(Rc::new(instance)).or_insert_with_key(|instance| {
            self.closures.push(instance.clone());
            self.closures.len() - 1
        })
    }
}
