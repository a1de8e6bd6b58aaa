//! The jobs of a model, each sliced from the flat system and scheduled.

use super::flat::{Action, CellId, CellKind, Clocked, Deed, Expr, Feed, Owner, Phase, Routine, System, Term};
use super::inline::{Fallible, Inlined};
use super::layout::{Layout, live_cells};
use super::schedule::{Schedule, schedule};
use super::slice::{is_own_element, slice};
use super::tangent::tangent;

/// Those of one submodel.
pub struct Routines {
    pub layout: Layout,
    pub defaults: Schedule,
    pub parameters: Schedule,
    pub left_limits: Option<Schedule>,
    pub step: Schedule,
    pub derivatives: Schedule,
    pub guards: Schedule,
    /// For each `up`, if one iteration of each can be computed alone and that saves work.
    pub single_guards: Option<Vec<Schedule>>,
    pub results: Schedule,
    pub derivatives_tangent: Schedule,
    pub results_tangent: Schedule,
    pub parameters_tangent: Schedule,
    pub step_tangent: Schedule,
    /// For each assertion in it: what feeds that while time flows, and what does after a step.
    pub feeds: Vec<(Owner, [Schedule; 2])>,
    /// The phase in which time flows.
    pub flow: Phase,
    /// Whether there can be steps after the first instant.
    pub has_events: bool,
}

/// Whether steps update it.
pub fn is_stepped(kind: CellKind) -> bool {
    matches!(kind, CellKind::Register | CellKind::Kept | CellKind::LeftLimit | CellKind::State)
}

/// By submodel.
pub fn routines(model: &Inlined) -> Fallible<Vec<Routines>> {
    let (system, live) = (&model.system, live_cells(&model.system));
    let caught_up = Phase::Flow { caught_up: true };
    let flowing =
        |id: &CellId| live[id.0] && !matches!(system.cells[id.0].kind, CellKind::Given | CellKind::Calculated);
    let everything = (0..system.cells.len()).map(CellId).filter(flowing).map(|id| system.store(id));
    let has_order = schedule(slice(&system.vars, caught_up, everything)).is_ok();
    let flow = Phase::Flow { caught_up: has_order };
    (0..system.submodels.len()).map(|owner| jobs(model, Layout::new(model, owner, &live, flow), flow)).collect()
}

fn feeds(system: &System, assertion: Owner, flow: Phase) -> Fallible<(Owner, [Schedule; 2])> {
    let job = |value: &dyn Fn(&Feed) -> Expr| {
        let store = |feed: &Feed| Action { what: Clocked::always(value(feed)), ..system.store(feed.input) };
        schedule(slice(&system.vars, flow, system.submodels[assertion].feeds.iter().map(store)))
    };
    Ok((assertion, [job(&|feed| feed.value.clone())?, job(&|feed| system.cells[feed.kept.0].read(feed.kept))?]))
}

fn jobs(model: &Inlined, layout: Layout, flow: Phase) -> Fallible<Routines> {
    let (system, owner) = (&model.system, layout.owner);
    let stores = |wanted: &dyn Fn(CellKind) -> bool| -> Vec<Action> {
        layout.cells.iter().filter(|id| wanted(system.cells[id.0].kind)).map(|id| system.store(*id)).collect()
    };
    let job = |phase, wanted: &dyn Fn(CellKind) -> bool| slice(&system.vars, phase, stores(wanted));
    // Of a submodel only the Jacobian is wanted, and a step that runs a solver has no tangent.
    let with_tangent = |phase, routine: Routine, is_wanted: bool| -> Fallible<(Schedule, Schedule)> {
        let Routine { vars, actions } = if is_wanted { tangent(&routine) } else { Routine::default() };
        Ok((schedule(routine)?, schedule(slice(&vars, phase, actions))?))
    };

    // An instant ends with a step that has no event. Where that step would change nothing, it is left out.
    let needs_quiet_step = system.submodels[owner].notices_quiet_steps || !job(flow, &is_stepped).actions.is_empty();
    let actions = system.actions_of(owner).filter(|action| match action.deed {
        Deed::Event(_) => needs_quiet_step && (model.is_hybrid || owner != 0),
        _ => true,
    });
    let step = slice(&system.vars, Phase::Step, actions.cloned().chain(stores(&is_stepped)));
    let (step, step_tangent) =
        with_tangent(Phase::Step, step, owner == 0 && system.children(0, true).next().is_none())?;
    let (parameters, parameters_tangent) =
        with_tangent(Phase::Configure, job(Phase::Configure, &|kind| kind == CellKind::Calculated), true)?;
    let (derivatives, derivatives_tangent) = with_tangent(flow, job(flow, &|kind| kind == CellKind::Derivative), true)?;
    let (results, results_tangent) = with_tangent(flow, job(flow, &|kind| kind == CellKind::Result), owner == 0)?;
    let left_limits = schedule(job(flow, &|kind| matches!(kind, CellKind::LeftLimit | CellKind::State)))?;
    let guards = schedule(job(flow, &|kind| kind == CellKind::Guard))?;
    Ok(Routines {
        defaults: schedule(job(Phase::Configure, &|kind| kind == CellKind::Given))?,
        left_limits: Some(left_limits).filter(|schedule| !schedule.statements.is_empty()),
        single_guards: (owner == 0 && layout.guard_count >= 4).then(|| single_guards(model, flow, &guards)).flatten(),
        feeds: system.children(owner, false).map(|child| feeds(system, child, flow)).collect::<Fallible<_>>()?,
        has_events: owner != 0
            || system.actions_of(0).filter(|action| matches!(action.deed, Deed::Event(_))).count() > 1,
        parameters,
        step,
        derivatives,
        guards,
        results,
        derivatives_tangent,
        results_tangent,
        parameters_tangent,
        step_tangent,
        flow,
        layout,
    })
}

/// Past this many expression nodes, the C compiler's time outweighs the gain.
const SINGLE_GUARDS_SIZE: usize = 5000;

fn single_guards(model: &Inlined, flow: Phase, all: &Schedule) -> Option<Vec<Schedule>> {
    let mut budget = SINGLE_GUARDS_SIZE.min(4 * all.size(&all.statements));
    let single = |cell: CellId| {
        let schedule = schedule(slice(&model.system.vars, flow, [model.system.store(cell)])).ok()?;
        budget = budget.checked_sub(schedule.size(&schedule.statements))?;
        let mut pointwise = true;
        schedule.walk(&schedule.statements, &mut |loops, expr| {
            if let Term::Var(var, _) = expr.term {
                let own = &schedule.routine.vars[var.0].loops;
                pointwise &= loops.starts_with(own) && is_own_element(expr, own);
            }
        });
        pointwise.then_some(schedule)
    };
    model.guards.iter().map(|guard| guard.cell).map(single).collect()
}

impl Routines {
    pub fn print(&self, system: &System) -> String {
        let jobs = [
            ("defaults", Some(&self.defaults)),
            ("parameters", Some(&self.parameters)),
            ("left limits", self.left_limits.as_ref()),
            ("step", Some(&self.step)),
            ("derivatives", Some(&self.derivatives)),
            ("guards", Some(&self.guards)),
            ("results", Some(&self.results)),
            ("tangent of the derivatives", Some(&self.derivatives_tangent)),
        ];
        let present =
            jobs.into_iter().filter_map(|(name, job)| Some((name, job.filter(|job| !job.statements.is_empty())?)));
        present.map(|(name, job)| format!("{name}:\n{}", job.print(system))).collect()
    }
}
