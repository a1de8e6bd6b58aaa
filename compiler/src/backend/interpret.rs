//! An interpreter of the flat equations, which computes each element when it is first asked for.
//!
//! It needs no schedule, so it is a second opinion on slicing, scheduling and the C code. Where a cell's value is not
//! known it computes what the result depends on instead, so it also finds static values and exact dependencies.

use super::flat::{
    Access, CellId, Clocked, Const, Expr, Flag, Loop, Op, Phase, SiteId, System, Term, VarId, element_count,
};
use super::limits;
use super::sets::{Set, Sets};
use crate::stack::deeper;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Clone, Debug, PartialEq)]
pub enum Known {
    Is(Const),
    /// Not known before the model runs; the set holds the unknowns that it depends on.
    Varies(Set),
}

impl Known {
    pub const UNKNOWN: Self = Self::Varies(Set::EMPTY);

    pub fn set(&self) -> Set {
        match self {
            Self::Is(_) => Set::EMPTY,
            Self::Varies(set) => *set,
        }
    }

    pub fn is(&self, truth: bool) -> bool {
        *self == Self::Is(Const::Bool(truth))
    }
}

/// What the equations read from outside.
#[derive(Default)]
pub struct World {
    /// `None` leaves every flag unknown.
    pub phase: Option<Phase>,
    /// A cell that is not here is unknown.
    pub cells: FxHashMap<CellId, Vec<Known>>,
    /// Variables that are taken to be these cells, whatever their equations say.
    pub shortcuts: FxHashMap<VarId, CellId>,
    /// Whether it is known that no guard has crossed and no deadline has come.
    pub undisturbed: bool,
    /// Whether to look through the calculated parameters, at what they are calculated from.
    pub configuring: bool,
}

/// The loops around an equation, and the iteration of each.
#[derive(Clone, Copy)]
struct Iteration<'a>(&'a [Loop], &'a [i64]);

type Indices = SmallVec<[i64; 4]>;

pub struct Interpreter<'a> {
    system: &'a System,
    world: &'a World,
    pub sets: &'a mut Sets,
    computed: FxHashMap<VarId, Vec<Option<Known>>>,
    /// What a block of an array depends on, for reads at an unknown index. By array, offset and length.
    blocks: FxHashMap<(Array, usize, usize), Set>,
    /// The first fault that is sure to happen, and the offending value.
    pub fault: Option<(SiteId, Const)>,
    work: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Array {
    Var(VarId),
    Cell(CellId),
}

impl<'a> Interpreter<'a> {
    pub fn new(system: &'a System, world: &'a World, sets: &'a mut Sets) -> Self {
        let (computed, blocks) = Default::default();
        Self { system, world, sets, computed, blocks, fault: None, work: 0 }
    }

    /// Once this holds, the answers mean nothing.
    pub fn gave_up(&self) -> bool {
        self.work > limits::EVALUATION_STEPS
    }

    /// The variables that have been read so far.
    pub fn visited(&self) -> impl Iterator<Item = VarId> {
        self.computed.keys().copied()
    }

    /// The value of `expr` in the first iteration of any loop around it.
    pub fn value(&mut self, expr: &Expr) -> Known {
        self.evaluate(expr, Iteration(&[], &[]))
    }

    /// The value of `expr` in each iteration.
    pub fn values(&mut self, loops: &[Loop], expr: &Expr) -> Vec<Known> {
        (0..element_count(loops)).map(|at| self.evaluate(expr, Iteration(loops, &unflatten(loops, at)))).collect()
    }

    /// What the cell would hold after its update.
    pub fn updated(&mut self, id: CellId) -> Vec<Known> {
        let cell = &self.system.cells[id.0];
        let Clocked { clock, value } = &cell.update;
        self.values(&cell.loops, &Expr::select(clock, value, &cell.read(id)))
    }

    fn evaluate(&mut self, expr: &Expr, at: Iteration) -> Known {
        self.work += 1;
        match &expr.term {
            _ if self.gave_up() => Known::UNKNOWN,
            Term::Const(value) => Known::Is(value.clone()),
            Term::Index(of) => Known::Is(Const::Int(at.0.iter().position(|other| other == of).map_or(0, |n| at.1[n]))),
            Term::Flag(Flag::Configuring) if self.world.configuring => Known::Is(Const::Bool(true)),
            Term::Flag(flag) => self
                .world
                .phase
                .and_then(|phase| phase.flag(*flag))
                .map_or(Known::UNKNOWN, |on| Known::Is(Const::Bool(on))),
            Term::Cell(Access::Crossed, ..) | Term::Op(Op::Due, _) if self.world.undisturbed => {
                Known::Is(Const::Bool(false))
            }
            Term::Cell(Access::Crossed | Access::Seed, ..) => Known::UNKNOWN,
            Term::Cell(Access::Value, cell, indices) => self.read(Array::Cell(*cell), indices, at),
            Term::Var(var, indices) => {
                let array = self.world.shortcuts.get(var).map_or(Array::Var(*var), |cell| Array::Cell(*cell));
                self.read(array, indices, at)
            }
            Term::Op(op, operands) => self.operate(op, operands, at),
        }
    }

    fn operate(&mut self, op: &Op, operands: &[Expr], at: Iteration) -> Known {
        let mut values: SmallVec<[Known; 3]> = SmallVec::new();
        for operand in operands {
            let value = self.evaluate(operand, at);
            match op {
                Op::If if values.is_empty() && value.is(true) => return self.evaluate(&operands[1], at),
                Op::If if values.is_empty() && value.is(false) => return self.evaluate(&operands[2], at),
                Op::And if value.is(false) => return value,
                Op::Or if value.is(true) => return value,
                _ => values.push(value),
            }
        }
        match (op, &values[..]) {
            (Op::If, [_, Known::Is(a), Known::Is(b)]) if a.same(b) => return values.swap_remove(1),
            (Op::Ensure(site), [value, fails]) => {
                if let (Known::Is(offender), true) = (value, fails.is(true)) {
                    self.fault.get_or_insert((*site, offender.clone()));
                }
                return values.swap_remove(0);
            }
            (Op::Report(site), _) => drop(self.fault.get_or_insert((*site, Const::Int(0)))),
            (Op::Print(_), [Known::Is(_)]) => return Known::Is(Const::Int(0)),
            _ => {}
        }
        let constant = |value: &Known| match value {
            Known::Is(value) => Some(value.clone()),
            Known::Varies(_) => None,
        };
        let constants: Option<SmallVec<[Const; 3]>> = values.iter().map(constant).collect();
        match constants.and_then(|constants| op.apply(&constants)) {
            Some(value) => Known::Is(value),
            None => Known::Varies(values.iter().fold(Set::EMPTY, |all, value| self.sets.union(all, value.set()))),
        }
    }

    fn read(&mut self, array: Array, indices: &[Expr], at: Iteration) -> Known {
        let loops = match array {
            Array::Var(var) => &self.system.vars[var.0].loops,
            Array::Cell(cell) => &self.system.cells[cell.0].loops,
        };
        let (mut first, mut length, mut chosen_by) = (0, element_count(loops), None);
        for (index, of) in indices.iter().zip(loops.iter()) {
            match (self.evaluate(index, at), chosen_by) {
                (Known::Is(index), None) => {
                    length /= of.count as usize;
                    first += length * index.int().clamp(0, i64::from(of.count) - 1) as usize;
                }
                (index, _) => chosen_by = Some(self.sets.union(chosen_by.unwrap_or(Set::EMPTY), index.set())),
            }
        }
        let Some(chosen_by) = chosen_by else { return self.element(array, first) };
        let block = self.blocks.get(&(array, first, length)).copied().unwrap_or_else(|| {
            (first..first + length).fold(Set::EMPTY, |all, offset| {
                let element = self.element(array, offset);
                self.sets.union(all, element.set())
            })
        });
        self.blocks.insert((array, first, length), block);
        Known::Varies(self.sets.union(block, chosen_by))
    }

    fn element(&mut self, array: Array, offset: usize) -> Known {
        let id = match array {
            Array::Cell(cell) => return self.world.cells.get(&cell).map_or(Known::UNKNOWN, |all| all[offset].clone()),
            Array::Var(id) => id,
        };
        let var = &self.system.vars[id.0];
        let elements = self.computed.entry(id).or_insert_with(|| {
            self.work += element_count(&var.loops) as u64;
            vec![None; element_count(&var.loops)]
        });
        if let Some(known) = &elements[offset] {
            return known.clone();
        }
        // An accumulator is computed from its start, or the recursion would be as deep as the loop is long.
        if let Some(level) = var.carried {
            let stride = element_count(&var.loops[level + 1..]);
            let earlier = (1..=offset / stride % var.loops[level].count as usize).map(|back| offset - back * stride);
            let missing: Vec<usize> = earlier.take_while(|&earlier| elements[earlier].is_none()).collect();
            missing.into_iter().rev().for_each(|earlier| drop(self.compute(id, earlier)));
        }
        self.compute(id, offset)
    }

    fn compute(&mut self, id: VarId, offset: usize) -> Known {
        let var = &self.system.vars[id.0];
        // A cycle, which scheduling will report, ends here.
        self.remember(id, offset, Known::UNKNOWN);
        let at = Iteration(&var.loops, &unflatten(&var.loops, offset));
        let value = deeper(|| match self.evaluate(&var.definition.clock, at).is(false) {
            true => Known::Is(Const::zero(var.ty())),
            false => self.evaluate(&var.definition.value, at),
        });
        self.remember(id, offset, value.clone());
        value
    }

    fn remember(&mut self, id: VarId, offset: usize, value: Known) {
        if let Some(elements) = self.computed.get_mut(&id) {
            elements[offset] = Some(value);
        }
    }
}

fn unflatten(loops: &[Loop], mut offset: usize) -> Indices {
    let mut indices: Indices = SmallVec::from_elem(0, loops.len());
    for (index, of) in indices.iter_mut().zip(loops).rev() {
        *index = (offset % of.count as usize) as i64;
        offset /= of.count as usize;
    }
    indices
}
