//! What each output, derivative and guard depends on, element by element.
//!
//! The interpreter runs the model with its inputs, parameters and states unknown. Indices are known, so a stencil over an
//! array depends on its neighbours alone; modes are not, so the answer holds for all of them.

use super::flat::{CellId, CellKind, Const, Deed, Phase, Term, element_count};
use super::inline::Inlined;
use super::interpret::{Interpreter, Known, World};
use super::layout::Layout;
use super::limits;
use super::routines::is_stepped;
use super::sets::{Set, Sets};
use crate::model::{Dependencies, Element, Role, ValueType};
use rustc_hash::FxHashMap;

/// The first instant is followed for this many steps. A model that takes more has entered as many states in no time.
const FIRST_STEPS: usize = 8;

/// By cell. A cell is missing if the analysis took too long.
#[derive(Default)]
pub struct Findings {
    pub running: FxHashMap<CellId, Dependencies>,
    pub initial: FxHashMap<CellId, Dependencies>,
    /// Whether a result changes while time flows.
    pub continuous: FxHashMap<CellId, bool>,
}

struct Analysis<'a> {
    model: &'a Inlined,
    layout: &'a Layout,
    sets: Sets,
}

type Reads = Vec<(CellId, Vec<Set>)>;

pub fn dependencies(model: &Inlined, layout: &Layout, flow: Phase) -> Findings {
    let mut analysis = Analysis { model, layout, sets: Sets::default() };
    let cells_of = |wanted: &dyn Fn(&super::inline::Port) -> bool| -> Vec<CellId> {
        model.ports.iter().filter(|port| wanted(port)).map(|port| port.cell).collect()
    };
    let derivatives: Vec<CellId> =
        model.ports.iter().filter_map(|port| Some(port.state.as_ref()?.derivative)).collect();
    let guards = model.guards.iter().map(|guard| guard.cell).collect();
    let outputs = cells_of(&|port| port.role == Role::Output);
    let computed = cells_of(&|port| matches!(port.role, Role::Local | Role::Curve) && port.state.is_none());

    let mut world = analysis.running_world(flow);
    let mut reads = analysis.reads(&world, [outputs.clone(), computed, derivatives.clone(), guards].concat());
    let varies = |sets: &[Set]| sets.iter().any(|set| analysis.sets.is_continuous(*set));
    let continuous = reads.iter().map(|(cell, sets)| (*cell, varies(sets))).collect();

    // In a step an output may read more. A state is not followed back to its resets: it counts as a cause by itself.
    world.phase = Some(Phase::Step);
    for (port, state) in model.ports.iter().filter_map(|port| Some((port, port.state.as_ref()?))) {
        if let (Term::Var(var, _), true) = (&state.value.term, layout.holder(port.cell) == state.cell) {
            world.shortcuts.insert(*var, state.cell);
        }
    }
    let in_steps = analysis.reads(&world, outputs.clone());
    for ((_, sets), (_, more)) in reads.iter_mut().zip(&in_steps) {
        sets.iter_mut().zip(more).for_each(|(set, more)| *set = analysis.sets.union(*set, *more));
    }
    reads.drain(in_steps.len().min(reads.len())..outputs.len().min(reads.len()));
    let running = analysis.listed(reads);

    let unknowns = cells_of(&|port| match &port.state {
        Some(state) => state.start.is_none(),
        None => matches!(port.role, Role::Output | Role::Calculated { .. }),
    });
    let reads =
        analysis.world_after_start(world, flow).map(|world| analysis.reads(&world, [unknowns, derivatives].concat()));
    Findings { running, initial: analysis.listed(reads.unwrap_or_default()), continuous }
}

impl Analysis<'_> {
    /// Each input, parameter, state and start value depends on itself.
    fn running_world(&mut self, flow: Phase) -> World {
        let mut world = World { phase: Some(flow), configuring: true, ..World::default() };
        world.cells.insert(self.model.started, vec![Known::Is(Const::Bool(true))]);
        for (variable, port) in self.model.ports.iter().enumerate() {
            let (cell, continuous) = match (&port.state, port.role) {
                (Some(state), _) => (state.cell, true),
                (_, Role::Input) => (port.cell, port.ty == ValueType::Float),
                (_, Role::Parameter { .. }) => (port.cell, false),
                _ => continue,
            };
            let count = element_count(&self.model.system.cells[cell.0].loops) as u32;
            let elements =
                (0..count).map(|index| self.sets.one(Element { variable: variable as u32, index }, continuous));
            world.cells.insert(cell, elements.map(Known::Varies).collect());
        }
        world
    }

    /// Runs the first instant.
    fn world_after_start(&mut self, running: World, flow: Phase) -> Option<World> {
        let system = &self.model.system;
        let mut world =
            World { phase: Some(Phase::Step), undisturbed: true, shortcuts: FxHashMap::default(), ..running };
        let stepped = || self.layout.cells.iter().copied().filter(|id| is_stepped(system.cells[id.0].kind));
        let states = || self.model.ports.iter().filter_map(|port| port.state.as_ref());
        let starts: Vec<_> =
            states().filter_map(|state| Some((state.cell, state.start?, world.cells.remove(&state.cell)?))).collect();
        for (id, cell) in stepped().map(|id| (id, &system.cells[id.0])) {
            world.cells.insert(id, vec![Known::Is(Const::zero(cell.ty)); element_count(&cell.loops)]);
        }
        for (state, start, itself) in starts {
            world.cells.extend([(state, itself.clone()), (start, itself)]);
        }
        for _ in 0..FIRST_STEPS {
            let mut interpreter = Interpreter::new(system, &world, &mut self.sets);
            let updated: Vec<_> = stepped().map(|id| (id, interpreter.updated(id))).collect();
            let mut asking = system.actions_of(0).filter(|action| match action.deed {
                Deed::Event(_) => system.submodels[0].notices_quiet_steps,
                deed => matches!(deed, Deed::Again(_)),
            });
            let again = asking
                .any(|action| !interpreter.values(&action.loops, &action.what.clock).iter().all(|asks| asks.is(false)));
            if interpreter.gave_up() {
                return None;
            }
            world.cells.extend(updated);
            if !again {
                break;
            }
        }
        Some(World { phase: Some(flow), ..world })
    }

    /// Stops at the first cell that takes too long.
    fn reads(&mut self, world: &World, cells: Vec<CellId>) -> Reads {
        let mut interpreter = Interpreter::new(&self.model.system, world, &mut self.sets);
        let read = |cell: CellId| {
            debug_assert_ne!(self.model.system.cells[cell.0].kind, CellKind::Given);
            let sets = interpreter.updated(cell).iter().map(Known::set).collect();
            (!interpreter.gave_up()).then_some((cell, sets))
        };
        cells.into_iter().map_while(read).collect()
    }

    fn listed(&mut self, reads: Reads) -> FxHashMap<CellId, Dependencies> {
        let mut budget = limits::DEPENDENCY_STEPS;
        let list = |(cell, sets): (CellId, Vec<Set>)| {
            let mut lists = Dependencies::default();
            for set in sets {
                budget += limits::DEPENDENCY_STEPS_PER_ROW;
                let start = lists.elements.len() as u32;
                let is_listed = self.sets.list(set, &mut lists.elements, &mut budget);
                lists.rows.push(is_listed.then_some(start..lists.elements.len() as u32));
            }
            (cell, lists)
        };
        reads.into_iter().map(list).collect()
    }
}
