//! Tells events that time cannot get past from events that are merely many. It never counts events as such.

use super::probe::Probe;
use super::shape::SAMPLES;
use crate::numeric::Largest;
use crate::stored::stored_fields;
use crate::{Cause, Failure};

/// The gaps of a guard have accumulated when they shrink, step by step, to this part of the time since the start.
const ACCUMULATED: f64 = 1e-11;
/// A gap is idle if it is this part of the time since the start, or the second part while no state moves.
const IDLE: f64 = 1e-12;
const IDLE_AT_REST: f64 = 1e-8;
/// A gap is also idle if it is short, does not shrink, and the guard's swing is this part of its largest: rounding
/// errors keep a bounce alive that should have died out.
const FAINT: f64 = 1e-8;
const SHORT: f64 = 1e-5;
const MAX_IDLE_GAPS: u64 = 1000;

pub struct Crossing {
    pub time: f64,
    /// The time from the start to the crossing, and to the target.
    pub age: f64,
    pub run: f64,
    /// The least gap that the guards can tell from none. It matters after a late start.
    pub slack: f64,
    pub slope: f64,
    /// How far from zero the guard has been seen lately.
    pub distance: f64,
}

/// The recent crossings of one guard.
#[derive(Clone, Debug)]
pub struct History {
    time: f64,
    gap: f64,
    largest_distance: f64,
    idle_gaps: u64,
}

stored_fields!(History { time, gap, largest_distance, idle_gaps });

impl History {
    pub const EMPTY: Self = Self { time: f64::NEG_INFINITY, gap: f64::INFINITY, largest_distance: 0.0, idle_gaps: 0 };

    pub fn record(&mut self, crossing: Crossing, at_rest: impl FnOnce() -> bool) -> Result<(), Cause> {
        let Crossing { time, age, run, slack, slope, distance } = crossing;
        let gap = if time >= self.time { time - self.time } else { f64::INFINITY };
        let limit = (ACCUMULATED * age).max(16.0 * slack);
        // After an abrupt drop, this may be a mere coincidence of two events.
        let accumulated = gap < limit && self.gap >= limit && gap < 0.999 * self.gap && gap > 1e-6 * self.gap;
        let stuck = gap <= (IDLE * age).max(4.0 * slack) || (gap < IDLE_AT_REST * run && at_rest());
        let faint = gap < SHORT * run && slope * gap < FAINT * self.largest_distance;
        self.idle_gaps = match (stuck, faint) {
            (true, _) => self.idle_gaps + 1,
            (_, true) => self.idle_gaps + u64::from(gap > 0.99999 * self.gap),
            _ => 0,
        };
        (self.time, self.gap, self.largest_distance) = (time, gap, self.largest_distance.max(distance));
        match self.idle_gaps {
            MAX_IDLE_GAPS.. if stuck => Err(Cause::Chattering),
            count if accumulated || count >= MAX_IDLE_GAPS => Err(Cause::Zeno),
            _ => Ok(()),
        }
    }
}

/// Watches for a bounce that is too small for the numbers to show. The event has turned the guard back, yet it never
/// gets below zero, so it could not fire again and the ball would sink through the floor.
#[derive(Clone, Debug, Default)]
pub struct Rebound {
    guard: usize,
    /// The time of the guard's crossing, and its value there.
    time: f64,
    value: f64,
    /// The guard has just crossed, and no window has been examined since.
    fresh: bool,
    /// It was turned back, and has not been seen below zero.
    overdue: bool,
}

stored_fields!(Rebound { guard, time, value, fresh, overdue });

impl Rebound {
    pub fn guard(&self) -> usize {
        self.guard
    }

    #[inline]
    pub fn is_watching(&self) -> bool {
        self.fresh | self.overdue
    }

    pub fn note_crossing(&mut self, guard: usize, time: f64, value: f64) {
        if !self.overdue || guard == self.guard {
            *self = Self { guard, time, value, fresh: value >= 0.0, overdue: false };
        }
    }

    /// Only a jump of the state can turn a guard back so gently.
    #[inline]
    pub fn note_restart(&mut self, state_jumped: impl FnOnce() -> bool) {
        self.fresh = self.fresh && state_jumped();
    }

    /// Takes the samples of the watched guard in a window that starts at `offset`.
    pub fn examine(&mut self, probe: &mut Probe, offset: f64, samples: [f64; SAMPLES]) -> Result<(), Failure> {
        let fresh = std::mem::take(&mut self.fresh);
        if samples.iter().any(|&value| value < 0.0) {
            self.overdue = false;
            return Ok(());
        }
        if fresh {
            self.overdue = samples[0] <= self.value && self.heads_down(probe, samples[0]);
        }
        if !self.overdue {
            return Ok(());
        }
        let depth = 1e-9 * (1.0 + Largest::of(&probe.span.first)) + 1e3 * self.value;
        let moved_by_event = samples[0] > depth;
        let forgotten = probe.span.time(offset) - self.time > 1e-2 * probe.age;
        self.overdue = !moved_by_event && !forgotten;
        if self.overdue && samples[SAMPLES - 1] > depth {
            return Err(Failure::of_guard(self.time, Cause::Zeno, self.guard));
        }
        Ok(())
    }

    /// Whether the guard falls steadily along the tangent, which shows its slope at any scale.
    fn heads_down(&self, probe: &mut Probe, start: f64) -> bool {
        let (mut offset, mut drop, mut steady) = (64.0 * probe.slack(0.0).max(1e-30), 0.0, 0);
        while offset < 0.1 * probe.age {
            let new_drop = start - probe.one_on_tangent(offset, self.guard);
            if new_drop < 0.0 || new_drop.is_nan() {
                return false;
            }
            steady = if drop > 0.0 && (4.0..16.0).contains(&(new_drop / drop)) { steady + 1 } else { 0 };
            if steady >= 2 && new_drop > start {
                return true;
            }
            (offset, drop) = (8.0 * offset, new_drop);
        }
        false
    }
}
