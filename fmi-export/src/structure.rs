//! `<ModelStructure>`: the unknowns of the FMU, and what each depends on.

use zelus_compiler::model::{Dependencies, Element, Role, Variable};
use zelus_fmi_standard::description::{Causality, ModelStructure, Unknown, Version};

use crate::interface::{Entry, Interface, Kind};

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Initialization,
    Simulation,
}

pub(crate) fn model_structure(interface: &Interface) -> ModelStructure {
    use Phase::{Initialization, Simulation};
    let mut structure = ModelStructure::default();
    for entry in &interface.entries {
        let unknowns = |phase, reads, own_state| unknowns(interface, entry, phase, reads, own_state);
        let is_output = entry.causality() == Causality::Output;
        match entry.kind {
            Kind::Time => {}
            Kind::Value(variable) => {
                let is_state = variable.state.is_some();
                if is_output {
                    let own_state = is_state.then_some(entry.reference);
                    structure.outputs.extend(unknowns(Simulation, Some(&variable.dependencies), own_state));
                }
                let is_calculated = entry.causality() == Causality::CalculatedParameter;
                if variable.start.is_none() && (is_output || is_state || is_calculated) {
                    structure.initial_unknowns.extend(unknowns(
                        Initialization,
                        Some(&variable.initial_dependencies),
                        None,
                    ));
                }
            }
            Kind::Derivative(_, state, _) => {
                structure.derivatives.extend(unknowns(Simulation, Some(&state.derivative_dependencies), None));
                let reads = Some(&state.derivative_initial_dependencies);
                structure.initial_unknowns.extend(unknowns(Initialization, reads, None));
            }
            Kind::StatePort(variable, state) if is_output => {
                structure.outputs.extend(unknowns(Simulation, Some(&variable.dependencies), Some(state)));
                structure.initial_unknowns.extend(match variable.start {
                    Some(_) => unknowns(Initialization, None, Some(state)),
                    None => unknowns(Initialization, Some(&variable.initial_dependencies), None),
                });
            }
            Kind::StatePort(..) => {}
            Kind::Indicator(guard, _) if interface.version == Version::Fmi3 => {
                structure.event_indicators.extend(unknowns(Simulation, Some(&guard.dependencies), None));
            }
            Kind::Indicator(..) => {}
        }
    }
    structure
}

/// One unknown for each reference of `entry`. Each element depends on its row of `reads`, and on its twin in the
/// state whose first reference is `own_state`.
fn unknowns<'a>(
    interface: &'a Interface,
    entry: &'a Entry,
    phase: Phase,
    reads: Option<&'a Dependencies>,
    own_state: Option<u32>,
) -> impl Iterator<Item = Unknown> {
    let references = interface.reference_count(entry);
    let width = entry.name.element_count() / references;
    let dependencies = move |first: usize| {
        let mut pointers = Vec::new();
        for element in first..first + width {
            pointers.extend(own_state.map(|state| interface.pointer(state, element)));
            if let Some(reads) = reads {
                pointers.extend(reads.of(element)?.iter().filter_map(|read| known(interface, phase, read)));
            }
        }
        pointers.sort_unstable();
        pointers.dedup();
        Some(pointers)
    };
    (0..references).map(move |index| Unknown {
        reference: interface.pointer(entry.reference, index),
        dependencies: dependencies(index * width),
        ..Unknown::default()
    })
}

/// The pointer to an element, if the standard counts it among the knowns of that phase.
fn known(interface: &Interface, phase: Phase, element: &Element) -> Option<u32> {
    let variable: &Variable = &interface.model.variables[element.variable as usize];
    let is_known = match (phase, variable.role) {
        (_, Role::Input) => true,
        (_, Role::Constant) => false,
        (Phase::Initialization, _) => variable.start.is_some(),
        (Phase::Simulation, Role::Parameter { .. }) => interface.version == Version::Fmi3,
        (Phase::Simulation, _) => variable.state.is_some(),
    };
    let reference = interface.references[element.variable as usize].filter(|_| is_known)?;
    Some(interface.pointer(reference, element.index as usize))
}
