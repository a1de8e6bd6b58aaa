//! From a checked program to a model: its C code and its interface.
//!
//! ```text
//! typed tree -inline-> flat system -slice, tangent, schedule-> routines -c-> C
//!                           \-interpret-> static values, dependencies -interface-> variables
//! ```

mod annotations;
mod c;
mod dependencies;
mod flat;
mod hoist;
mod inline;
mod interface;
mod interpret;
mod layout;
mod limits;
mod routines;
mod schedule;
mod sets;
mod slice;
mod submodels;
mod tangent;
#[cfg(test)]
mod tests;

pub use c::EmbeddedC;

use crate::Checked;
use crate::diagnostic::{Class, Diagnostic};
use crate::model::{Model, ModelOptions};
use crate::typed::{Global, GlobalBody, GlobalId, Kind, Program, Type};
use annotations::Annotations;
use inline::{Inlined, Timing};

/// Why a checked program gave no model.
#[derive(Debug)]
#[non_exhaustive]
pub enum ModelError {
    /// `wanted` is `None` if no node was named and the file has none.
    UnknownNode { wanted: Option<String>, available: Vec<String> },
    /// The sampling period is not a positive number.
    Sampling(f64),
    /// To be drawn with the sources of the checked program.
    Refused(Vec<Diagnostic>),
}

impl std::fmt::Display for ModelError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::UnknownNode { wanted: Some(wanted), available } if !available.is_empty() => {
                write!(formatter, "there is no node `{wanted}`: the file defines {}", available.join(", "))
            }
            Self::UnknownNode { .. } => formatter.write_str("the file defines no node or function"),
            Self::Sampling(period) => write!(formatter, "the sampling period must be positive, but is {period}"),
            Self::Refused(errors) => formatter.write_str(errors.first().map_or("", |error| &error.message)),
        }
    }
}

impl std::error::Error for ModelError {}

impl From<Vec<Diagnostic>> for ModelError {
    fn from(errors: Vec<Diagnostic>) -> Self {
        Self::Refused(errors)
    }
}

impl From<Box<Diagnostic>> for ModelError {
    fn from(error: Box<Diagnostic>) -> Self {
        Self::Refused(vec![*error])
    }
}

/// A form that a model passes through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    Flat,
    Scheduled,
}

fn exported<'p>(program: &'p Program, options: &ModelOptions) -> Result<(GlobalId, &'p Global), ModelError> {
    let is_node = |global: &Global| global.module == program.root && matches!(global.ty, Type::Function(_));
    let nodes = || program.globals.iter().enumerate().filter(|(_, global)| is_node(global));
    let named = |name: &str| nodes().rfind(|(_, global)| global.name == name);
    let chosen = options.node.as_deref().map_or_else(|| named("main").or_else(|| nodes().next_back()), named);
    let available = || nodes().map(|(_, global)| global.name.clone()).collect();
    let (id, global) =
        chosen.ok_or_else(|| ModelError::UnknownNode { wanted: options.node.clone(), available: available() })?;
    Ok((GlobalId(id as u32), global))
}

/// One node, inlined and annotated.
struct Flattened<'p> {
    node: &'p Global,
    model: Inlined,
    annotations: Annotations,
}

fn flatten<'p>(program: &'p Program, options: &ModelOptions, timing: Timing) -> Result<Flattened<'p>, ModelError> {
    let ((id, node), annotations) = (exported(program, options)?, Annotations::read(program)?);
    let mut model = inline::inline(program, id, timing, &annotations, !options.without_assertions)?;
    interface::check_size(&model, node.span)?;
    annotations.apply(&mut model)?;
    hoist::hoist(&mut model);
    Ok(Flattened { node, model, annotations })
}

fn sampling(options: &ModelOptions) -> Result<f64, ModelError> {
    let period = options.sampling.unwrap_or(1.0);
    if period > 0.0 && period.is_finite() { Ok(period) } else { Err(ModelError::Sampling(period)) }
}

impl Checked {
    /// Compiles one node for the FMU runtime.
    pub fn model(&self, options: &ModelOptions) -> Result<Model, ModelError> {
        let (program, period) = (&self.program, sampling(options)?);
        crate::stack::with_large_stack(|| {
            let Flattened { node, model, annotations } = flatten(program, options, Timing::Period(period))?;
            let routines = routines::routines(&model)?;
            let (c_source, words) = c::unit(&model.system, &routines, &program.sources);
            if words > limits::STORAGE_WORDS {
                let message = format!(
                    "an instance of this model would take more than {} MB",
                    limits::STORAGE_WORDS * 8 / 1_000_000
                );
                return Err(vec![Diagnostic::error(Class::Limit, node.span, message)].into());
            }
            Ok(Model {
                name: node.name.clone(),
                c_source,
                experiment: annotations.experiment,
                sampling: (!model.is_hybrid).then_some(period),
                ..interface::describe(&model, &routines[0].layout, routines[0].flow, &program.sources)
            })
        })
    }

    /// Compiles a discrete node to `STEM.h` and `STEM.c`, which need no runtime.
    pub fn embedded_c(&self, stem: &str, options: &ModelOptions) -> Result<EmbeddedC, ModelError> {
        let program = &self.program;
        crate::stack::with_large_stack(|| {
            let Flattened { node, model, .. } = flatten(program, options, Timing::OnCall)?;
            if model.is_hybrid || model.system.submodels.len() > 1 {
                let message = format!("`{}` has continuous time in it, which needs a solver", node.name);
                return Err(
                    vec![Diagnostic::error(Class::Export, node.span, message).help("export it as an FMU")].into()
                );
            }
            let routines = routines::routines(&model)?;
            Ok(c::embedded(stem, &model.system, &routines[0], &model.ports, &program.sources))
        })
    }

    /// The text is for reading, and may change between releases.
    pub fn print_stage(&self, stage: Stage, options: &ModelOptions) -> Result<String, ModelError> {
        let (program, period) = (&self.program, sampling(options)?);
        crate::stack::with_large_stack(|| {
            let model = flatten(program, options, Timing::Period(period))?.model;
            let system = &model.system;
            Ok(match stage {
                Stage::Flat => flat::Printer { system, vars: &system.vars }.system(&layout::live_cells(system)),
                Stage::Scheduled => routines::routines(&model)?
                    .iter()
                    .map(|routines| routines.print(system))
                    .collect::<Vec<_>>()
                    .join("\nsubmodel\n"),
            })
        })
    }

    /// The faults that show only once static values are known: those of annotations, and those of the node that would be
    /// exported by default. That a valid node cannot be exported is not one.
    pub fn check_statics(&self) -> Vec<Diagnostic> {
        let (program, options) = (&self.program, ModelOptions::default());
        let awaits_values = |global: &Global| matches!(&global.body, GlobalBody::Function { parameters, kind, .. } if parameters.len() > 1 || *kind == Kind::Static);
        crate::stack::with_large_stack(|| {
            let errors = match exported(program, &options) {
                Ok((_, node)) if !awaits_values(node) => flatten(program, &options, Timing::OnCall).err(),
                _ => Annotations::read(program).err().map(ModelError::from),
            };
            let Some(ModelError::Refused(errors)) = errors else { return Vec::new() };
            errors.into_iter().filter(|error| matches!(error.class, Class::Static | Class::Annotation)).collect()
        })
    }
}
