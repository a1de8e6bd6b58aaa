//! The description of a model that goes with its C code.

use super::dependencies::{Findings, dependencies};
use super::flat::{CellId, Const, Phase};
use super::inline::{Fallible, Inlined, Port};
use super::interpret::{Interpreter, Known, World};
use super::layout::Layout;
use super::sets::Sets;
use super::{c, limits};
use crate::diagnostic::{Class, Diagnostic};
use crate::model::{External, Guard, Model, Role, State, Value, ValueType, Variable};
use crate::source::{Sources, Span};

impl From<&Const> for Value {
    fn from(value: &Const) -> Self {
        match value {
            Const::Bool(value) => Self::Bool(*value),
            Const::Int(value) => Self::Int(*value),
            Const::Float(value) => Self::Float(*value),
            Const::String(bytes) => Self::String(String::from_utf8_lossy(bytes).into()),
        }
    }
}

/// Refuses a model that would show or store too much. `span` is the exported node.
pub fn check_size(model: &Inlined, span: Span) -> Fallible<()> {
    let size = |cell: CellId| super::flat::element_count(&model.system.cells[cell.0].loops);
    let shown: usize =
        model.ports.iter().map(|port| port.cell).chain(model.guards.iter().map(|guard| guard.cell)).map(size).sum();
    if shown > limits::INTERFACE_ELEMENTS {
        let message = format!(
            "the model has {shown} scalar variables and guards, and the limit is {}",
            limits::INTERFACE_ELEMENTS
        );
        return Err(Diagnostic::error(Class::Limit, span, message).into());
    }
    Ok(())
}

/// The default of each element of a cell that the importer may set, or one for all.
pub fn start_values(model: &Inlined, cell: CellId) -> Vec<Const> {
    let (world, mut sets) = (World { configuring: true, ..World::default() }, Sets::default());
    let update = &model.system.cells[cell.0].update;
    if let Some(value) = update.value.as_const() {
        return vec![value.clone()];
    }
    let values = Interpreter::new(&model.system, &world, &mut sets).updated(cell).into_iter();
    values.map(|value| if let Known::Is(value) = value { value } else { Const::zero(update.value.ty) }).collect()
}

/// Fills in all but the name, the C code and the experiment.
pub fn describe(model: &Inlined, layout: &Layout, flow: Phase, sources: &Sources) -> Model {
    let system = &model.system;
    let mut findings = dependencies(model, layout, flow);
    let mut variables: Vec<Variable> =
        model.ports.iter().map(|port| variable(model, port, layout, &mut findings, sources)).collect();
    let tunable: Vec<bool> =
        variables.iter().map(|variable| variable.role == Role::Parameter { tunable: true }).collect();
    for variable in &mut variables {
        let reads_tunable = |index| match variable.initial_dependencies.of(index) {
            Some(reads) => reads.iter().any(|read| tunable[read.variable as usize]),
            None => tunable.contains(&true),
        };
        if matches!(variable.role, Role::Calculated { .. }) {
            variable.role = Role::Calculated { tunable: (0..variable.element_count()).any(reads_tunable) };
        }
    }
    let guards = model.guards.iter().map(|guard| Guard {
        instance: guard.instance.clone(),
        dimensions: system.cells[guard.cell.0].loops.iter().map(|of| of.count as usize).collect(),
        text: sources.text(guard.span).split_whitespace().collect::<Vec<_>>().join(" "),
        position: sources.position(guard.span),
        dependencies: findings.running.remove(&guard.cell).unwrap_or_default(),
    });
    let externals = system.externals.iter().map(|external| External {
        name: external.name.clone(),
        symbol: external.symbol.clone(),
        prototype: c::prototype(external),
    });
    Model {
        variables,
        guards: guards.collect(),
        enumerations: model.enumerations.clone(),
        externals: externals.collect(),
        has_tangents: system.children(0, true).next().is_none(),
        ..Model::default()
    }
}

fn variable(model: &Inlined, port: &Port, layout: &Layout, findings: &mut Findings, sources: &Sources) -> Variable {
    let continuous = match (&port.state, port.role) {
        (Some(_), _) | (_, Role::Input) => true,
        (_, Role::Parameter { .. } | Role::Constant | Role::Calculated { .. }) => false,
        _ => findings.continuous.get(&port.cell).copied().unwrap_or(true),
    };
    let mut take =
        |cell| (findings.running.remove(&cell).unwrap_or_default(), findings.initial.remove(&cell).unwrap_or_default());
    let (dependencies, initial_dependencies) = take(port.cell);
    let state = port.state.as_ref().map(|state| {
        let (derivative_dependencies, derivative_initial_dependencies) = take(state.derivative);
        let start_word = state.start.map(|start| layout.offset(start));
        State {
            first: layout.offset(state.cell),
            jumps: state.jumps,
            start_word,
            derivative_dependencies,
            derivative_initial_dependencies,
        }
    });
    Variable {
        path: port.path.clone(),
        role: port.role,
        ty: port.ty,
        continuous: continuous && port.ty == ValueType::Float,
        place: layout.place(&model.system, port.cell),
        start: port.start_cell().map(|cell| start_values(model, cell).iter().map(Value::from).collect()),
        state,
        attributes: port.attributes.clone(),
        position: sources.position(port.span),
        dependencies,
        initial_dependencies,
    }
}
