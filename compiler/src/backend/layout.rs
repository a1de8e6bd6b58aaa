//! Which cells the model keeps, and where each lies in its buffers.

use super::flat::library::STRING_CAPACITY;
use super::flat::{Access, CellId, CellKind, Loop, Owner, Phase, Scalar, System, Term, element_count};
use super::inline::Inlined;
use super::slice::{Slicer, is_own_element};
use crate::model::Place;
use rustc_hash::FxHashMap;

pub struct Layout {
    pub owner: Owner,
    /// The cells that are kept. Those of a buffer are in its order.
    pub cells: Vec<CellId>,
    offsets: FxHashMap<CellId, usize>,
    /// The results that need no computing, and the cell that each is a copy of.
    copies: FxHashMap<CellId, CellId>,
    /// The inputs of a submodel, with which its memory starts.
    pub fed_words: usize,
    pub memory_words: usize,
    pub result_words: usize,
    pub state_count: usize,
    pub guard_count: usize,
}

pub fn words(ty: Scalar, loops: &[Loop]) -> usize {
    element_count(loops) * if ty == Scalar::String { (STRING_CAPACITY + 1) / 8 } else { 1 }
}

pub fn is_memory(kind: CellKind) -> bool {
    !matches!(kind, CellKind::State | CellKind::Derivative | CellKind::Guard | CellKind::Result)
}

/// Whether a cell of this kind is kept even if nothing reads it.
pub fn is_root(kind: CellKind) -> bool {
    !matches!(kind, CellKind::Register | CellKind::LeftLimit)
}

/// All cells but the registers that nothing of consequence reads.
pub fn live_cells(system: &System) -> Vec<bool> {
    let roots = system.cells.iter().filter(|cell| is_root(cell.kind)).map(|cell| &cell.update);
    let (_, read) = system.reachable(roots.chain(system.actions.iter().map(|action| &action.what)));
    system.cells.iter().zip(read).map(|(cell, read)| read || is_root(cell.kind)).collect()
}

impl Layout {
    pub fn new(model: &Inlined, owner: Owner, live: &[bool], flow: Phase) -> Self {
        let system = &model.system;
        let mut slicer = Slicer::new(&system.vars, flow);
        let mut copies = FxHashMap::default();
        for port in model.ports.iter().filter(|port| owner == 0 && system.cells[port.cell.0].kind == CellKind::Result) {
            let result = &system.cells[port.cell.0];
            let value = slicer.expr(&result.update.value);
            if let Term::Cell(Access::Value, id, _) = value.term
                && let source = &system.cells[id.0]
                && port
                    .state
                    .as_ref()
                    .map_or(matches!(source.kind, CellKind::Register | CellKind::LeftLimit), |state| state.cell == id)
                && is_own_element(&value, &result.loops)
                && source.loops.iter().map(|of| of.count).eq(result.loops.iter().map(|of| of.count))
            {
                copies.insert(port.cell, id);
            }
        }

        let own = |wanted: &dyn Fn(CellKind) -> bool| -> Vec<CellId> {
            let kept = system.submodels[owner].cells.iter().filter(|id| live[id.0] && !copies.contains_key(id));
            kept.copied().filter(|id| wanted(system.cells[id.0].kind)).collect()
        };
        let of_kind = |wanted: CellKind| own(&|kind| kind == wanted);
        // The model's own states and guards are in the order of its interface.
        let states = || model.ports.iter().filter_map(|port| port.state.as_ref());
        let (states, derivatives, guards) = match owner {
            0 => (
                states().map(|state| state.cell).collect(),
                states().map(|state| state.derivative).collect(),
                model.guards.iter().map(|guard| guard.cell).collect(),
            ),
            _ => (of_kind(CellKind::State), of_kind(CellKind::Derivative), of_kind(CellKind::Guard)),
        };
        let size = |id: &CellId| words(system.cells[id.0].ty, &system.cells[id.0].loops);
        let fed = of_kind(CellKind::Fed);
        let fed_words = fed.iter().map(size).sum();
        let memory = [fed, own(&|kind| is_memory(kind) && kind != CellKind::Fed)].concat();
        let buffers = [memory, of_kind(CellKind::Result), states, derivatives, guards];
        let mut offsets = FxHashMap::default();
        let [memory_words, result_words, state_count, _, guard_count] = buffers.each_ref().map(|cells| {
            cells.iter().fold(0, |next, id| {
                offsets.insert(*id, next);
                next + size(id)
            })
        });
        let cells = buffers.concat();
        Self { owner, cells, offsets, copies, fed_words, memory_words, result_words, state_count, guard_count }
    }

    pub fn offset(&self, cell: CellId) -> usize {
        self.offsets[&cell]
    }

    /// The cell in which the value of `cell` is found.
    pub fn holder(&self, cell: CellId) -> CellId {
        self.copies.get(&cell).copied().unwrap_or(cell)
    }

    pub fn place(&self, system: &System, cell: CellId) -> Place {
        let holder = self.holder(cell);
        match system.cells[holder.0].kind {
            CellKind::State => Place::States(self.offset(holder)),
            CellKind::Result => Place::Results(self.offset(holder)),
            _ => Place::Memory(self.offset(holder)),
        }
    }
}
