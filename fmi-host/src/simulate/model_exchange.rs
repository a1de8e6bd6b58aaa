//! Drives a Model Exchange FMU: integration between events, and the four kinds of event.

use std::ops::RangeInclusive;

use zelus_fmi_standard::description::Variable;
use zelus_solver::{Failure, System};

use super::grid::{Grid, has_reached};
use super::input::Inputs;
use super::run::{Observer, Run};
use super::settings::Plan;
use super::stepper::{self, Fault, Start, Stepper};
use crate::error::{Error, Kind, Result};
use crate::ffi::{Instance, Stepped};
use crate::text::excerpt;

pub(super) fn advance(
    run: &mut Run,
    grid: &Grid,
    points: RangeInclusive<u64>,
    observer: &mut dyn Observer,
) -> Result<()> {
    let (states, indicators) = run.plan.sizes.vector_lengths(run.plan.fmu);
    crate::value::check_total(states + indicators)?;
    let mut stepper = stepper::new(run.plan, grid, states, indicators)?;
    let mut start = Start { time: 0.0, state: vec![0.0; states], nominals: vec![1.0; states] };
    restart(run, &mut *stepper, &mut start)?;
    let last = grid.point(*points.end());
    for point in points.map(|index| grid.point(index)) {
        while !has_reached(run.position.time, point) {
            let event = run.next_event();
            let horizon = event.min(run.inputs.next_break()).min(last).max(run.position.time);
            // Of two times that differ by rounding, take the horizon: an FMU may ignore a timer that comes early.
            let target = if has_reached(point, horizon) { horizon } else { point };
            let (time, crossed) = integrate(run, &mut *stepper, target, horizon)?;
            run.position.time = time;
            let completed = match run.plan.capabilities.needs_completed_integrator_step {
                true => run.instance.completed_step(run.keeps_states)?,
                false => Stepped::default(),
            };
            run.position.finished = completed.terminate;
            let is_event = crossed || completed.event || time >= event || (time >= last && has_reached(time, event));
            if is_event || completed.terminate || has_reached(time, point) {
                observer.row(time, &*run.instance)?;
            }
            if is_event && !completed.terminate {
                run.handle_event(observer)?;
                if !run.position.finished {
                    restart(run, &mut *stepper, &mut start)?;
                }
            } else if !has_reached(time, event) {
                run.inputs.seek(time);
            }
            run.arrive(time, observer)?;
            if run.position.finished {
                return Ok(());
            }
        }
    }
    Ok(())
}

fn restart(run: &Run, stepper: &mut dyn Stepper, start: &mut Start) -> Result<()> {
    start.time = run.position.time;
    if !start.state.is_empty() {
        run.instance.states(&mut start.state)?;
        run.instance.nominals(&mut start.nominals)?;
        start.nominals.iter_mut().for_each(|nominal| *nominal = if nominal.is_normal() { nominal.abs() } else { 1.0 });
    }
    stepper.restart(start)
}

/// Takes one step, and leaves the FMU at its end. Gives that time, and whether an indicator has crossed.
fn integrate(run: &mut Run, stepper: &mut dyn Stepper, target: f64, horizon: f64) -> Result<(f64, bool)> {
    let mut model = Model { instance: &*run.instance, inputs: &mut run.inputs, error: None, evaluations: 0 };
    let stepped = stepper.step(&mut model, target, horizon);
    run.statistics.evaluations += model.evaluations;
    match (stepped, model.error.take()) {
        (_, Some(error)) if error.kind != Kind::Discarded => Err(error),
        (Ok((time, crossed)), _) => model.go_to(time, stepper.state()).map(|()| (time, crossed)),
        (Err(Fault::Other(error)), discarded) => Err(discarded.unwrap_or(error)),
        (Err(Fault::Solver(failure)), _) => {
            run.position.time = failure.time;
            Err(explain(&failure, run.plan))
        }
    }
}

fn explain(failure: &Failure, plan: &Plan) -> Error {
    let fmu = plan.fmu;
    let holder = |variables: &mut dyn Iterator<Item = &Variable>, mut index: usize| {
        for variable in variables {
            match index.checked_sub(plan.sizes.length(fmu, variable).ok()?) {
                Some(rest) => index = rest,
                None => return Some(format!("`{}`", excerpt(&variable.name))),
            }
        }
        None
    };
    let number = |index: usize| (index + 1).to_string();
    let mut indicators =
        fmu.description.structure.event_indicators.iter().filter_map(|unknown| fmu.referenced(unknown.reference));
    let culprit = match (failure.state, failure.guard) {
        (Some(index), _) => {
            format!(" (state {})", holder(&mut fmu.states().map(|pair| pair.0), index).unwrap_or(number(index)))
        }
        (_, Some(index)) => format!(" (event indicator {})", holder(&mut indicators, index).unwrap_or(number(index))),
        _ => String::new(),
    };
    Error::failure(format!("{}{culprit}", failure.cause))
}

/// The FMU as a solver sees it.
struct Model<'a, 'b> {
    instance: &'a dyn Instance,
    inputs: &'a mut Inputs<'b>,
    /// The latest failure. After one that is no `Discard`, the FMU is not called again.
    error: Option<Error>,
    evaluations: u64,
}

impl Model<'_, '_> {
    fn go_to(&mut self, time: f64, state: &[f64]) -> Result<()> {
        self.instance.set_time(time)?;
        self.inputs.set_continuous(self.instance, time)?;
        if state.is_empty() { Ok(()) } else { self.instance.set_states(state) }
    }

    fn evaluate(&mut self, time: f64, state: &[f64], get: impl FnOnce(&dyn Instance) -> Result<()>) -> bool {
        if self.error.as_ref().is_some_and(|error| error.kind != Kind::Discarded) {
            return false;
        }
        self.go_to(time, state).and_then(|()| get(self.instance)).map_err(|error| self.error = Some(error)).is_ok()
    }
}

impl System for Model<'_, '_> {
    fn derivatives(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> bool {
        self.evaluations += u64::from(!out.is_empty());
        out.is_empty() || self.evaluate(time, state, |instance| instance.derivatives(out))
    }

    /// FMI's two sides, `z > 0` and `z <= 0`, are the solver's `g < 0` and `g >= 0` for `g = -z`.
    fn guards(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> bool {
        let defined = out.is_empty() || self.evaluate(time, state, |instance| instance.indicators(out));
        out.iter_mut().for_each(|value| *value = -*value);
        defined
    }
}
