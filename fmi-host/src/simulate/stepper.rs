//! The integrators for Model Exchange, behind one interface.

use zelus_solver::{Failure, Integrator, Method, Problem, Stop, System};

use super::grid::{Grid, has_reached};
use super::settings::{Plan, Solver};
use crate::error::{Error, Result};
use crate::ffi::Cvode;

pub(super) struct Start {
    pub time: f64,
    pub state: Vec<f64>,
    pub nominals: Vec<f64>,
}

pub(super) enum Fault {
    Solver(Failure),
    Other(Error),
}

pub(super) trait Stepper {
    fn restart(&mut self, start: &Start) -> Result<()>;
    /// Moves to the end of a step, to a crossing or to `target`, whichever is first, and never evaluates the system past
    /// `horizon`. Gives the time, and whether it is a crossing.
    fn step(&mut self, system: &mut dyn System, target: f64, horizon: f64) -> Result<(f64, bool), Fault>;
    fn state(&self) -> &[f64];
}

pub(super) fn new(plan: &Plan, grid: &Grid, states: usize, guards: usize) -> Result<Box<dyn Stepper>> {
    let method = match plan.settings.solver.unwrap_or_default() {
        Solver::Auto => Method::Auto,
        Solver::Ode23 => Method::Ode23,
        Solver::Ode45 => Method::Ode45,
        Solver::Ode853 => Method::Ode853,
        Solver::Stiff => Method::Stiff,
        Solver::Euler => {
            let step = plan.settings.fixed_step_size.unwrap_or(grid.interval);
            let (state, slope) = (vec![0.0; states], vec![0.0; states]);
            return Ok(Box::new(Euler { step, time: 0.0, state, slope, guards: vec![0.0; guards], sides: None }));
        }
        Solver::Cvode => {
            // CVODE reads the guards only at the ends of its steps, which grow without bound while the states are straight.
            let max_step = if guards > 0 { grid.interval.min((grid.stop - grid.start) / 50.0) } else { f64::INFINITY };
            let cvode = Cvode::new(plan.settings.sundials.as_deref(), states, guards, max_step)?;
            return Ok(Box::new(Bdf {
                cvode,
                tolerance: plan.tolerance,
                time: 0.0,
                state: vec![0.0; states],
                ahead: None,
            }));
        }
    };
    let mut problem = Problem::new(states, guards);
    problem.method = method;
    problem.tolerance = plan.tolerance;
    problem.both_directions = true;
    Ok(Box::new(Integrator::new(&problem)))
}

impl Stepper for Integrator {
    fn restart(&mut self, start: &Start) -> Result<()> {
        self.set_nominals(&start.nominals);
        Integrator::restart(self, start.time, &start.state);
        Ok(())
    }

    fn step(&mut self, system: &mut dyn System, target: f64, horizon: f64) -> Result<(f64, bool), Fault> {
        let stop = Integrator::step(self, system, target, horizon).map_err(Fault::Solver)?;
        Ok((self.time(), stop == Stop::Crossing))
    }

    fn state(&self) -> &[f64] {
        Integrator::state(self)
    }
}

struct Euler {
    step: f64,
    time: f64,
    state: Vec<f64>,
    slope: Vec<f64>,
    guards: Vec<f64>,
    /// Which guards were negative at the restart, once they have been read.
    sides: Option<Vec<bool>>,
}

impl Stepper for Euler {
    fn restart(&mut self, start: &Start) -> Result<()> {
        (self.time, self.sides) = (start.time, None);
        self.state.clone_from(&start.state);
        Ok(())
    }

    fn step(&mut self, system: &mut dyn System, target: f64, _: f64) -> Result<(f64, bool), Fault> {
        let mut defined = self.sides.is_some() || system.guards(self.time, &self.state, &mut self.guards);
        let sides = self.sides.get_or_insert_with(|| self.guards.iter().map(|&guard| guard < 0.0).collect());
        defined &= system.derivatives(self.time, &self.state, &mut self.slope);
        // Rounding must not leave a sliver before the target.
        let end = if self.time + self.step * (1.0 + 1e-6) >= target { target } else { self.time + self.step };
        self.state.iter_mut().zip(&self.slope).for_each(|(state, slope)| *state += (end - self.time) * slope);
        self.time = end;
        if !(defined
            && self.state.iter().all(|state| state.is_finite())
            && system.guards(end, &self.state, &mut self.guards))
        {
            return Err(Fault::Other(Error::failure(
                "a state is no longer finite; try a shorter step or another solver",
            )));
        }
        Ok((end, self.guards.iter().zip(sides).any(|(&guard, side)| (guard < 0.0) != *side)))
    }

    fn state(&self) -> &[f64] {
        &self.state
    }
}

struct Bdf {
    cvode: Cvode,
    tolerance: f64,
    time: f64,
    state: Vec<f64>,
    /// Where CVODE stands, if that is past `time`, and whether it is a crossing.
    ahead: Option<(f64, bool)>,
}

impl Stepper for Bdf {
    fn restart(&mut self, start: &Start) -> Result<()> {
        (self.time, self.ahead) = (start.time, None);
        self.state.clone_from(&start.state);
        self.cvode.restart(start.time, &start.state, self.tolerance, &start.nominals)
    }

    fn step(&mut self, system: &mut dyn System, target: f64, horizon: f64) -> Result<(f64, bool), Fault> {
        // CVODE refuses a target within rounding of the present.
        if self.ahead.is_none() && has_reached(self.time, target) {
            self.time = target;
            return Ok((target, false));
        }
        let (end, crossed) = match self.ahead {
            Some(ahead) => ahead,
            None => self.cvode.step(system, target, horizon).map_err(Fault::Other)?,
        };
        self.time = end.min(target);
        self.ahead = (end > target).then_some((end, crossed));
        self.cvode.interpolate(self.time, &mut self.state).map_err(Fault::Other)?;
        Ok((self.time, crossed && end <= target))
    }

    fn state(&self) -> &[f64] {
        &self.state
    }
}
