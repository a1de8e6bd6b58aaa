//! Which cells the model keeps, and where each lies in its buffers.

use super::flat::library::STRING_CAPACITY;
use super::flat::{Access, CellId, CellKind, Loop, Phase, Scalar, System, Term, element_count};
use super::inline::Inlined;
use super::slice::{Slicer, is_own_element};
use crate::model::Place;
use rustc_hash::FxHashMap;

pub struct Layout {
    /// `None` for a cell that is not kept.
    offsets: Vec<Option<usize>>,
    /// The results that need no computing, and the cell that each is a copy of.
    copies: FxHashMap<CellId, CellId>,
    pub memory_words: usize,
    pub result_words: usize,
    pub state_count: usize,
    pub guard_count: usize,
}

pub fn words(ty: Scalar, loops: &[Loop]) -> usize {
    element_count(loops) * if ty == Scalar::String { (STRING_CAPACITY + 1) / 8 } else { 1 }
}

pub fn is_memory(kind: CellKind) -> bool {
    matches!(kind, CellKind::Given | CellKind::Calculated | CellKind::Register | CellKind::LeftLimit)
}

/// All cells but the registers that nothing of consequence reads.
pub fn live_cells(system: &System) -> Vec<bool> {
    let is_root = |kind| !matches!(kind, CellKind::Register | CellKind::LeftLimit);
    let roots = system.cells.iter().filter(|cell| is_root(cell.kind)).map(|cell| &cell.update);
    let (_, read) = system.reachable(roots.chain(system.actions.iter().map(|action| &action.what)));
    system.cells.iter().zip(read).map(|(cell, read)| read || is_root(cell.kind)).collect()
}

impl Layout {
    pub fn new(model: &Inlined, live: &[bool], flow: Phase) -> Self {
        let system = &model.system;
        let mut slicer = Slicer::new(&system.vars, flow);
        let mut copies = FxHashMap::default();
        for port in model.ports.iter().filter(|port| system.cells[port.cell.0].kind == CellKind::Result) {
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

        let mut offsets = vec![None; system.cells.len()];
        let mut allot = |cells: &mut dyn Iterator<Item = CellId>| {
            cells.fold(0, |next, id| {
                offsets[id.0] = Some(next);
                next + words(system.cells[id.0].ty, &system.cells[id.0].loops)
            })
        };
        let kept = || (0..system.cells.len()).map(CellId).filter(|id| live[id.0] && !copies.contains_key(id));
        let states = || model.ports.iter().filter_map(|port| port.state.as_ref());
        let memory_words = allot(&mut kept().filter(|id| is_memory(system.cells[id.0].kind)));
        let result_words = allot(&mut kept().filter(|id| system.cells[id.0].kind == CellKind::Result));
        let state_count = allot(&mut states().map(|state| state.cell));
        allot(&mut states().map(|state| state.derivative));
        let guard_count = allot(&mut model.guards.iter().map(|guard| guard.cell));
        Self { offsets, copies, memory_words, result_words, state_count, guard_count }
    }

    pub fn has(&self, cell: CellId) -> bool {
        self.offsets[cell.0].is_some()
    }

    pub fn offset(&self, cell: CellId) -> usize {
        self.offsets[cell.0].expect("a cell that is read or shown is kept")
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
