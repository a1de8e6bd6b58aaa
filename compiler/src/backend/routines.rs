//! The jobs of a model, each sliced from the flat system and scheduled.

use super::flat::{Action, CellId, CellKind, Deed, Phase, Routine, System, Term};
use super::inline::{Fallible, Inlined};
use super::layout::{Layout, live_cells};
use super::schedule::{Schedule, schedule};
use super::slice::{is_own_element, slice};
use super::tangent::tangent;

pub struct Routines {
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
    /// The phase in which time flows.
    pub flow: Phase,
    /// Whether there can be steps after the first instant.
    pub has_events: bool,
}

/// Whether steps update it.
pub fn is_stepped(kind: CellKind) -> bool {
    matches!(kind, CellKind::Register | CellKind::LeftLimit | CellKind::State)
}

fn stores(system: &System, wanted: impl Fn(CellId, CellKind) -> bool) -> Vec<Action> {
    let cells = (0..system.cells.len()).map(CellId).filter(|&id| wanted(id, system.cells[id.0].kind));
    cells.map(|id| system.store(id)).collect()
}

pub fn routines(model: &Inlined) -> Fallible<(Routines, Layout)> {
    let (system, live) = (&model.system, live_cells(&model.system));
    let caught_up = Phase::Flow { caught_up: true };
    let everything = stores(system, |id, kind| live[id.0] && !matches!(kind, CellKind::Given | CellKind::Calculated));
    let flow = if schedule(slice(&system.vars, caught_up, everything)).is_ok() {
        caught_up
    } else {
        Phase::Flow { caught_up: false }
    };
    let layout = Layout::new(model, &live, flow);
    let job = |phase, wanted: &dyn Fn(CellKind) -> bool| {
        slice(&system.vars, phase, stores(system, |id, kind| layout.has(id) && wanted(kind)))
    };
    let with_tangent = |phase, routine: Routine| -> Fallible<(Schedule, Schedule)> {
        let Routine { vars, actions } = tangent(&routine);
        Ok((schedule(routine)?, schedule(slice(&vars, phase, actions))?))
    };

    // An instant ends with a step that has no event. Where that step would change nothing, it is left out.
    let needs_quiet_step = system.notices_quiet_steps || !job(flow, &is_stepped).actions.is_empty();
    let actions = system.actions.iter().filter(|action| match action.deed {
        Deed::Event(_) => needs_quiet_step && model.is_hybrid,
        _ => true,
    });
    let updates = stores(system, |id, kind| layout.has(id) && is_stepped(kind));
    let (step, step_tangent) =
        with_tangent(Phase::Step, slice(&system.vars, Phase::Step, actions.cloned().chain(updates)))?;
    let (parameters, parameters_tangent) =
        with_tangent(Phase::Configure, job(Phase::Configure, &|kind| kind == CellKind::Calculated))?;
    let (derivatives, derivatives_tangent) = with_tangent(flow, job(flow, &|kind| kind == CellKind::Derivative))?;
    let (results, results_tangent) = with_tangent(flow, job(flow, &|kind| kind == CellKind::Result))?;
    let left_limits = schedule(job(flow, &|kind| matches!(kind, CellKind::LeftLimit | CellKind::State)))?;
    let guards = schedule(job(flow, &|kind| kind == CellKind::Guard))?;
    let routines = Routines {
        defaults: schedule(job(Phase::Configure, &|kind| kind == CellKind::Given))?,
        left_limits: Some(left_limits).filter(|schedule| !schedule.statements.is_empty()),
        single_guards: single_guards(model, flow, &guards).filter(|_| layout.guard_count >= 4),
        has_events: system.actions.iter().filter(|action| matches!(action.deed, Deed::Event(_))).count() > 1,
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
    };
    Ok((routines, layout))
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
