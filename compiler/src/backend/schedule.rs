//! Puts the equations and actions of a routine in order, and gathers them into loops.
//!
//! On exit each element is written before it is read, and a cell is stored only after all reads of its old value.
//! Equations of one loop share a pass over it unless one needs the whole array of another. An accumulator forces the
//! equations on its cycle into the same pass.

use super::flat::{Access, CellId, Clocked, Deed, Expr, Loop, Loops, Printer, Routine, System, Term, Var, VarId};
use crate::diagnostic::{Class, Diagnostic};
use crate::stack::deeper;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Debug)]
pub enum Statement {
    Define(VarId),
    /// An index into the routine's actions.
    Act(usize),
    Loop(Loop, Vec<Statement>),
}

#[derive(Debug, Default)]
pub struct Schedule {
    pub routine: Routine,
    pub statements: Vec<Statement>,
}

/// The variables on a cycle.
pub struct Cycle(Vec<Var>);

impl From<Cycle> for Box<Diagnostic> {
    fn from(Cycle(mut vars): Cycle) -> Self {
        vars.sort_by_key(|var| (!var.named, var.span));
        let mut error =
            Diagnostic::error(Class::Causality, vars[0].span, "this value depends on itself without a delay");
        for var in vars[1..].iter().filter(|var| var.named).take(20) {
            error = error.label(var.span, format!("`{}` is on the same cycle", var.name));
        }
        error.help("no order of evaluation exists: break the cycle with `last`, `pre` or `fby`").into()
    }
}

/// A task is a variable, by its number, or an action, numbered after the variables.
#[derive(Clone, Copy)]
struct Need {
    task: usize,
    /// In this many loops, from the outside, both tasks are in the same iteration.
    together: usize,
    /// In the next loop, an earlier iteration is enough.
    earlier: bool,
}

struct Graph<'a> {
    routine: &'a Routine,
    needs: Vec<Vec<Need>>,
}

pub fn schedule(mut routine: Routine) -> Result<Schedule, Cycle> {
    read_before_storing(&mut routine);
    let (graph, tasks) = Graph::new(&routine);
    let statements = graph.order(&tasks, 0)?;
    Ok(Schedule { routine, statements })
}

/// Moves the reads of cells out of the stores, so that stores can wait for all reads without making a cycle.
fn read_before_storing(routine: &mut Routine) {
    let stored: rustc_hash::FxHashSet<(Access, CellId)> = routine
        .actions
        .iter()
        .filter_map(|action| if let Deed::Store(access, cell) = action.deed { Some((access, cell)) } else { None })
        .collect();
    let mut hoisted = |loops: &Loops, definition: Clocked| {
        let mut reads_stored = false;
        definition.value.walk(&mut |expr| {
            reads_stored |= matches!(expr.term, Term::Cell(access, cell, _) if stored.contains(&(access, cell)));
        });
        if !reads_stored {
            return definition.value;
        }
        let var = Var {
            name: "next".into(),
            span: Default::default(),
            owner: 0,
            loops: loops.clone(),
            definition,
            carried: None,
            named: false,
        };
        let read = var.read(VarId(routine.vars.len()));
        routine.vars.push(var);
        read
    };
    for action in routine.actions.iter_mut().filter(|action| matches!(action.deed, Deed::Store(..))) {
        action.what.clock = hoisted(&action.loops, Clocked::always(action.what.clock.clone()));
        action.what.value = hoisted(&action.loops, action.what.clone());
    }
}

/// How the element at `indices`, of an array made by the loops `writer`, relates to the iteration of `reader`.
fn relate(reader: &[Loop], writer: &[Loop], indices: &[Expr]) -> (usize, bool) {
    let shared = reader.iter().zip(writer).take_while(|(a, b)| a == b).count();
    let together = (0..shared).take_while(|&level| indices[level].is_index(writer[level])).count();
    let earlier = together < shared && {
        let (index, offset) = indices[together].offset();
        index.is_index(writer[together]) && offset < 0
    };
    (together, earlier)
}

impl<'a> Graph<'a> {
    /// Also gives the tasks that the actions need, actions first.
    fn new(routine: &'a Routine) -> (Self, Vec<usize>) {
        let first_action = routine.vars.len();
        let mut graph = Self { routine, needs: vec![Vec::new(); first_action + routine.actions.len()] };
        let mut stores = FxHashMap::default();
        for (at, action) in routine.actions.iter().enumerate() {
            if let Deed::Store(access, cell) = action.deed {
                stores.insert((access, cell), first_action + at);
            }
        }
        let mut tasks: Vec<usize> = (first_action..graph.needs.len()).collect();
        let mut needed = vec![false; first_action];
        let mut next = 0;
        while let Some(&task) = tasks.get(next) {
            next += 1;
            let (loops, what) = graph.task(task);
            what.walk(&mut |expr| match &expr.term {
                Term::Var(var, indices) => {
                    let (together, earlier) = relate(loops, graph.task(var.0).0, indices);
                    graph.needs[task].push(Need { task: var.0, together, earlier });
                    if !std::mem::replace(&mut needed[var.0], true) {
                        tasks.push(var.0);
                    }
                }
                Term::Cell(access, cell, indices) => {
                    if let Some(&store) = stores.get(&(*access, *cell)) {
                        let (together, _) = relate(loops, graph.task(store).0, indices);
                        graph.needs[store].push(Need { task, together, earlier: false });
                    }
                }
                _ => {}
            });
        }
        (graph, tasks)
    }

    fn task(&self, task: usize) -> (&'a [Loop], &'a Clocked) {
        match task.checked_sub(self.routine.vars.len()) {
            None => (&self.routine.vars[task].loops, &self.routine.vars[task].definition),
            Some(at) => (&self.routine.actions[at].loops, &self.routine.actions[at].what),
        }
    }

    /// Orders `tasks`, which are all in the same pass over their first `depth` loops.
    fn order(&self, tasks: &[usize], depth: usize) -> Result<Vec<Statement>, Cycle> {
        let position: FxHashMap<usize, usize> = tasks.iter().enumerate().map(|(at, &task)| (task, at)).collect();
        // For each task, those it needs, and whether they must be finished before its pass begins.
        let edges: Vec<Vec<(usize, bool)>> = tasks
            .iter()
            .map(|&task| {
                let relevant = self.needs[task].iter().filter(|need| need.together >= depth);
                relevant
                    .filter_map(|need| Some((*position.get(&need.task)?, need.together == depth && !need.earlier)))
                    .collect()
            })
            .collect();
        let (components, component_of) = strong_components(&edges);

        let mut waiting_for = vec![0; components.len()];
        let mut followers = vec![Vec::new(); components.len()];
        for (at, edges) in edges.iter().enumerate() {
            for &(needed, strict) in edges {
                let (from, to) = (component_of[needed], component_of[at]);
                if from != to {
                    waiting_for[to] += 1;
                    followers[from].push((to, strict));
                } else if strict {
                    let vars = components[to].iter().filter_map(|&member| self.routine.vars.get(tasks[member]));
                    return Err(Cycle(vars.cloned().collect()));
                }
            }
        }

        let loop_of = |component: usize| self.task(tasks[components[component][0]]).0.get(depth).copied();
        let mut ready = Ready::default();
        (0..components.len()).filter(|&at| waiting_for[at] == 0).for_each(|at| ready.add(at, loop_of(at)));
        // The latest pass that a component may not join.
        let mut excluded_from = vec![usize::MAX; components.len()];
        let mut statements = Vec::new();
        while let Some((of, mut pass)) = ready.take() {
            let mut next = 0;
            while let Some(&component) = pass.get(next) {
                next += 1;
                for &(follower, strict) in &followers[component] {
                    waiting_for[follower] -= 1;
                    if strict {
                        excluded_from[follower] = statements.len();
                    }
                    let joins = of.is_some() && loop_of(follower) == of && excluded_from[follower] != statements.len();
                    match waiting_for[follower] {
                        0 if joins => pass.push(follower),
                        0 => ready.add(follower, loop_of(follower)),
                        _ => {}
                    }
                }
            }
            pass.sort_unstable();
            let members: Vec<usize> =
                pass.iter().flat_map(|&at| &components[at]).map(|&member| tasks[member]).collect();
            statements.push(match (of, members[0].checked_sub(self.routine.vars.len())) {
                (Some(of), _) => Statement::Loop(of, self.order(&members, depth + 1)?),
                (None, Some(action)) => Statement::Act(action),
                (None, None) => Statement::Define(VarId(members[0])),
            });
        }
        Ok(statements)
    }
}

/// The components whose needs are met. Those outside any loop go first, so that passes grow as large as they can.
#[derive(Default)]
struct Ready {
    single: BinaryHeap<Reverse<usize>>,
    looped: std::collections::BTreeMap<Loop, Vec<usize>>,
}

impl Ready {
    fn add(&mut self, component: usize, of: Option<Loop>) {
        match of {
            None => self.single.push(Reverse(component)),
            Some(of) => self.looped.entry(of).or_default().push(component),
        }
    }

    fn take(&mut self) -> Option<(Option<Loop>, Vec<usize>)> {
        let single = self.single.pop().map(|Reverse(component)| (None, vec![component]));
        single.or_else(|| self.looped.pop_first().map(|(of, components)| (Some(of), components)))
    }
}

/// Tarjan's algorithm. A component comes soon after those it needs, which keeps temporaries short-lived.
fn strong_components(edges: &[Vec<(usize, bool)>]) -> (Vec<Vec<usize>>, Vec<usize>) {
    struct Search<'a> {
        edges: &'a [Vec<(usize, bool)>],
        stack: Vec<usize>,
        place_on_stack: Vec<Option<usize>>,
        components: Vec<Vec<usize>>,
        component_of: Vec<usize>,
    }

    /// Gives the lowest place on the stack that `node` reaches.
    fn visit(search: &mut Search, node: usize) -> usize {
        if let Some(place) = search.place_on_stack[node] {
            return place;
        }
        let place = search.stack.len();
        search.stack.push(node);
        search.place_on_stack[node] = Some(place);
        let lowest =
            search.edges[node].iter().fold(place, |lowest, &(next, _)| lowest.min(deeper(|| visit(search, next))));
        if lowest < place {
            return lowest;
        }
        let members = search.stack.split_off(place);
        for &member in &members {
            search.place_on_stack[member] = Some(usize::MAX);
            search.component_of[member] = search.components.len();
        }
        search.components.push(members);
        usize::MAX
    }

    let (place_on_stack, component_of) = (vec![None; edges.len()], vec![0; edges.len()]);
    let mut search = Search { edges, stack: Vec::new(), place_on_stack, components: Vec::new(), component_of };
    for node in 0..edges.len() {
        visit(&mut search, node);
    }
    (search.components, search.component_of)
}

impl Schedule {
    /// The loops around a statement that is not itself a loop, and what it computes.
    pub fn content(&self, statement: &Statement) -> Option<(&Loops, &Clocked)> {
        match statement {
            Statement::Define(var) => Some((&self.routine.vars[var.0].loops, &self.routine.vars[var.0].definition)),
            Statement::Act(at) => Some((&self.routine.actions[*at].loops, &self.routine.actions[*at].what)),
            Statement::Loop(..) => None,
        }
    }

    /// Visits every expression of `statements`, with the loops around it.
    pub fn walk<'a>(&'a self, statements: &[Statement], visit: &mut impl FnMut(&'a Loops, &'a Expr)) {
        for statement in statements {
            match (statement, self.content(statement)) {
                (Statement::Loop(_, body), _) => self.walk(body, visit),
                (_, Some((loops, what))) => what.walk(&mut |expr| visit(loops, expr)),
                _ => {}
            }
        }
    }

    pub fn size(&self, statements: &[Statement]) -> usize {
        let mut size = 0;
        self.walk(statements, &mut |_, _| size += 1);
        size
    }

    pub fn print(&self, system: &System) -> String {
        fn lines(schedule: &Schedule, printer: &Printer, statements: &[Statement], indent: usize) -> String {
            let line = |statement: &Statement| match statement {
                Statement::Define(var) => printer.equation(*var) + "\n",
                Statement::Act(at) => printer.action(&schedule.routine.actions[*at]) + "\n",
                Statement::Loop(of, body) => {
                    format!("for i{} < {}:\n{}", of.id, of.count, lines(schedule, printer, body, indent + 2))
                }
            };
            statements.iter().map(|statement| " ".repeat(indent) + &line(statement)).collect()
        }
        lines(self, &Printer { system, vars: &self.routine.vars }, &self.statements, 2)
    }
}
