//! The master algorithm for one Co-Simulation FMU.

use std::ops::RangeInclusive;

use super::grid::{Grid, has_reached};
use super::run::{Observer, Run};
use crate::error::Result;
use crate::ffi::{Stepped, Update};

pub(super) fn advance(
    run: &mut Run,
    grid: &Grid,
    points: RangeInclusive<u64>,
    observer: &mut dyn Observer,
) -> Result<()> {
    for point in points.map(|index| grid.point(index)) {
        while !has_reached(run.position.time, point) && !run.position.finished {
            let time = run.position.time;
            if run.position.next_event.is_some_and(|event| event <= time) {
                run.handle_event(observer)?;
                run.arrive(time, observer)?;
                continue;
            }
            if run.plan.event_mode {
                run.inputs.seek(time);
                run.inputs.set_continuous(&*run.instance, time)?;
            } else {
                run.inputs.set_all(&*run.instance, time)?;
            }
            if run.plan.settings.set_input_derivatives {
                run.inputs.set_derivatives(&*run.instance)?;
            }
            // A known event becomes a communication point, unless it is one but for rounding.
            let event = run.next_event();
            let is_inside = !has_reached(time, event) && !has_reached(event, point) && !run.plan.has_fixed_steps();
            let end = if is_inside { event } else { point };
            let step = if run.plan.has_fixed_steps() && !run.plan.early_return { grid.interval } else { end - time };
            let stepped = do_step(run, step, observer)?;
            let reached = stepped.early.filter(|&early| !has_reached(early, end)).map_or(end, |early| early.max(time));
            run.position.finished = stepped.terminate;
            if reached > time {
                run.position.time = reached;
                observer.row(reached, &*run.instance)?;
            }
            if run.plan.event_mode && !stepped.terminate && (stepped.event || has_reached(reached, event)) {
                run.handle_event(observer)?;
            }
            run.arrive(reached, observer)?;
        }
        if run.position.finished {
            break;
        }
    }
    Ok(())
}

fn do_step(run: &mut Run, step: f64, observer: &mut dyn Observer) -> Result<Stepped> {
    let (instance, time) = (&*run.instance, run.position.time);
    let mut handled = Ok(());
    let mut handle = |update: Update| {
        if update.set_requested && handled.is_ok() {
            handled = run.inputs.set_intermediate(instance, update.time);
        }
        let is_inside = update.time > time && !has_reached(update.time, time + step);
        if update.has_result && is_inside && run.records_updates && handled.is_ok() {
            handled = observer.row(update.time, instance);
        }
    };
    let stepped = instance.do_step(time, step, run.keeps_states, &mut handle);
    handled.and(stepped)
}
