//! Notices Zeno behaviour and chattering when someone else integrates, and the model sees only their events.
//!
//! Bounces that get shorter are no fault, since a rest mode may follow. The fault is the one that gets lost: the instant
//! reversed the guard's direction, the guard was never seen below zero, and it is now further past zero than it was.
//! Either the integrator has stepped over the last flight, or it has seen a crossing while the guard was still falling,
//! and the bounce has sent it through.

use zelus_solver as solver;

use super::{Cause, Failure, Hybrid};
use crate::foreign::Quantity;
use crate::persist::persistent;
use crate::sparsity::for_each_span;
use crate::unit::ZlSystem;

/// This many crossings of one guard in a row, with no progress in time, are chattering.
const MOST_STALLS: u32 = 100;
/// A guard is watched for a lost crossing while its score is in this range. An interval that is shorter than the one
/// before adds a point, and any other takes one away.
const SHRINKING: std::ops::RangeInclusive<u32> = 2..=8;
/// The direction of a guard is taken over this part of its latest interval.
const PROBE: f64 = 1e-3;

#[derive(Default)]
struct History {
    has_crossed: bool,
    time: f64,
    interval: f64,
    score: u32,
    stalls: u32,
    watched: bool,
    /// For a watched guard, at its crossing: its value, and how that was changing.
    level: f64,
    trend: f64,
}

persistent!(History { saved: has_crossed, time, interval, score, stalls, watched, level, trend; });

pub struct Accumulation {
    reads_inputs: Box<[bool]>,
    /// Scratch space: the states and the guards a little later.
    probe: Box<[f64]>,
    probed_guards: Box<[f64]>,
    guards: Box<[History]>,
    watches: bool,
    inputs_flow: bool,
}

persistent!(Accumulation { fixed: reads_inputs, probe, probed_guards; saved: guards, watches, inputs_flow; });

impl Accumulation {
    pub fn new(system: &ZlSystem) -> Self {
        let (states, guards) = (system.model().state_count, system.model().guard_count);
        let mut reads_inputs = vec![false; guards];
        for_each_span(&system.guard_pattern, usize::MAX, |guard, columns| reads_inputs[guard] |= columns.end > states);
        Self {
            reads_inputs: reads_inputs.into(),
            probe: vec![0.0; states].into(),
            probed_guards: vec![0.0; guards].into(),
            guards: vec![History::default(); guards].into(),
            watches: false,
            inputs_flow: false,
        }
    }

    /// An input has changed between two events. The direction of the guards that read inputs is then unknown.
    #[inline]
    pub fn note_flowing_input(&mut self) {
        self.inputs_flow = true;
    }

    /// Records the crossings that are about to fire, in a run that is meant to last for `span`.
    pub fn before_instant(&mut self, hybrid: &mut Hybrid, span: f64) -> Result<(), Box<Failure>> {
        let time = hybrid.time;
        let stall = 1e-11 * span.max(time - hybrid.start_time()) + 1e3 * f64::EPSILON * time.abs();
        for (guard, history) in self.guards.iter_mut().enumerate().filter(|(guard, _)| hybrid.crossed()[*guard] != 0) {
            let interval = if history.has_crossed { time - history.time } else { 0.0 };
            let change = if interval < history.interval { 1 } else { -1 };
            history.score = history.score.saturating_add_signed(change).min(*SHRINKING.end());
            history.stalls = if interval <= stall { history.stalls.saturating_add(1) } else { 0 };
            (history.has_crossed, history.time, history.interval) = (true, time, interval);
            history.watched = SHRINKING.contains(&history.score);
            self.watches |= history.watched;
            if history.stalls > MOST_STALLS {
                return Err(Failure::new(time, Cause::Flow(solver::Cause::Chattering, None, Some(guard))));
            }
        }
        self.examine(hybrid, |history, value, trend| {
            if history.time == time {
                (history.level, history.trend) = (value, trend);
            }
        })
    }

    /// Goes on watching only the guards that are at their crossing still, and have been turned round.
    pub fn after_instant(&mut self, hybrid: &mut Hybrid) -> Result<(), Box<Failure>> {
        self.examine(hybrid, |history, value, trend| {
            history.watched =
                (0.0..=history.level).contains(&value) && trend.signum() * history.trend < 0.0 && trend != 0.0;
        })
    }

    /// Visits each watched guard, with its value and the change of that over a short time.
    fn examine(&mut self, hybrid: &mut Hybrid, visit: impl Fn(&mut History, f64, f64)) -> Result<(), Box<Failure>> {
        if !self.watches {
            return Ok(());
        }
        let watched = self.guards.iter().filter(|history| history.watched);
        let ahead = PROBE * watched.fold(f64::INFINITY, |ahead, history| ahead.min(history.interval));
        let has_slopes = hybrid.evaluate(Quantity::Derivatives, &mut self.probe).is_ok();
        self.probe.iter_mut().zip(&hybrid.states).for_each(|(probe, state)| *probe = state + ahead * *probe);
        let probed = hybrid.machine.evaluate(Quantity::Guards, &hybrid.memory, &self.probe, &mut self.probed_guards);
        for ((history, &now), &soon) in self.guards.iter_mut().zip(hybrid.guards()?).zip(&self.probed_guards) {
            history.watched &= has_slopes && probed.is_ok();
            if history.watched {
                visit(history, now, soon - now);
            }
        }
        self.watches = self.guards.iter().any(|history| history.watched);
        Ok(())
    }

    /// Fails if, at a point that the integrator has accepted, a crossing turns out to have been lost.
    pub fn check(&self, hybrid: &mut Hybrid) -> Result<(), Box<Failure>> {
        if !self.watches {
            return Ok(());
        }
        for (guard, (history, &value)) in self.guards.iter().zip(hybrid.guards()?).enumerate() {
            if history.watched && value > history.level && !(self.inputs_flow && self.reads_inputs[guard]) {
                return Err(Failure::new(history.time, Cause::Flow(solver::Cause::Zeno, None, Some(guard))));
            }
        }
        Ok(())
    }
}
