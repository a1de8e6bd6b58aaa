//! Notices Zeno behaviour and chattering when someone else integrates, and the model sees only their events.
//!
//! Bounces that get shorter are no fault, since a rest mode may follow. The fault is the one that gets lost: the guard
//! was turned back at its crossing, was never seen below zero, and is now further past zero than it was.

use zelus_solver as solver;

use super::{Cause, Failure, Hybrid};
use crate::foreign::Quantity;
use crate::persist::persistent;

/// This many crossings of one guard in a row, with no progress in time, are chattering.
const MOST_STALLS: u32 = 100;
/// After this many intervals that were each shorter than the one before, a guard is watched for a lost crossing.
const FEWEST_SHRINKS: u32 = 2;

#[derive(Default)]
struct History {
    crossings: u32,
    time: f64,
    interval: f64,
    shrinks: u32,
    stalls: u32,
    watched: bool,
    /// The value of a watched guard at its crossing.
    level: f64,
}

persistent!(History { saved: crossings, time, interval, shrinks, stalls, watched, level; });

pub struct Accumulation {
    /// Scratch space.
    probe: Box<[f64]>,
    probed_guards: Box<[f64]>,
    guards: Box<[History]>,
    watches: bool,
}

persistent!(Accumulation { fixed: probe, probed_guards; saved: guards, watches; });

impl Accumulation {
    pub fn new(states: usize, guards: usize) -> Self {
        Self {
            probe: vec![0.0; states].into(),
            probed_guards: vec![0.0; guards].into(),
            guards: vec![History::default(); guards].into(),
            watches: false,
        }
    }

    /// Records the crossings that are about to fire, in a run that is meant to last for `span`.
    pub fn before_instant(&mut self, hybrid: &mut Hybrid, span: f64) -> Result<(), Box<Failure>> {
        let time = hybrid.time;
        let stall = 1e-11 * span.max(time - hybrid.start_time()) + 1e3 * f64::EPSILON * time.abs();
        for (guard, history) in self.guards.iter_mut().enumerate().filter(|(guard, _)| hybrid.crossed()[*guard] != 0) {
            let interval = if history.crossings == 0 { 0.0 } else { time - history.time };
            history.shrinks = if interval < 0.99 * history.interval { history.shrinks.saturating_add(1) } else { 0 };
            history.stalls = if interval <= stall { history.stalls.saturating_add(1) } else { 0 };
            (history.crossings, history.time, history.interval) = (history.crossings.saturating_add(1), time, interval);
            history.watched = history.shrinks >= FEWEST_SHRINKS;
            self.watches |= history.watched;
            if history.stalls > MOST_STALLS {
                return Err(Failure::new(time, Cause::Flow(solver::Cause::Chattering, None, Some(guard))));
            }
        }
        if self.watches {
            let crossed_now = |history: &History| history.watched && history.time == time;
            let pairs = self.guards.iter_mut().zip(hybrid.guards()?);
            pairs.filter(|(history, _)| crossed_now(history)).for_each(|(history, &value)| history.level = value);
        }
        Ok(())
    }

    /// Goes on watching only the guards that are at their crossing still, and not heading further past it.
    pub fn after_instant(&mut self, hybrid: &mut Hybrid) -> Result<(), Box<Failure>> {
        if !self.watches {
            return Ok(());
        }
        let watched = self.guards.iter().filter(|history| history.watched);
        let ahead = watched.fold(f64::INFINITY, |ahead, history| ahead.min(history.interval));
        hybrid.evaluate(Quantity::Derivatives, &mut self.probe)?;
        self.probe.iter_mut().zip(&hybrid.states).for_each(|(probe, state)| *probe = state + ahead * *probe);
        let probed = hybrid.machine.evaluate(Quantity::Guards, &hybrid.memory, &self.probe, &mut self.probed_guards);
        for ((history, &now), &soon) in self.guards.iter_mut().zip(hybrid.guards()?).zip(&self.probed_guards) {
            history.watched &= probed.is_ok() && (0.0..=history.level).contains(&now) && soon < now;
        }
        self.watches = self.guards.iter().any(|history| history.watched);
        Ok(())
    }

    /// Fails if, at a point that the integrator has accepted, a crossing turns out to have been lost.
    pub fn check(&self, hybrid: &mut Hybrid) -> Result<(), Box<Failure>> {
        if !self.watches {
            return Ok(());
        }
        let mut pairs = self.guards.iter().zip(hybrid.guards()?).enumerate();
        pairs.find(|(_, (history, value))| history.watched && **value > history.level).map_or(
            Ok(()),
            |(guard, (history, _))| {
                Err(Failure::new(history.time, Cause::Flow(solver::Cause::Zeno, None, Some(guard))))
            },
        )
    }
}
