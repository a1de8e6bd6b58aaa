//! Finds the first crossing in the dense output of a step.
//!
//! The guards have a step control of their own: a step is examined in *windows*, which shrink until six samples
//! resolve every guard (`shape`). A guard that is faster than the states thus costs no evaluation of the derivatives.
//! Positions are offsets from the start of the step.

mod probe;
mod root;
mod shape;
mod zeno;

use crate::numeric::{Largest, larger, smaller, vectors};
use crate::stored::{Scratch, stored_fields};
use crate::{Failure, Problem};
pub use probe::{Instruments, Probe};
use root::Bracket;
use shape::{NODES, SAMPLES, Shape};
use zeno::{Crossing, History, Rebound};

/// The shortest window, in slacks. There a rough guard is taken to jump, and its samples decide.
const SHORTEST_WINDOW: f64 = 128.0;
/// A jump is rounding noise if it is this small beside the states, or if so many have come without a crossing.
const NOISE_LEVEL: f64 = 1e-11;
const MAX_JUMPS: u64 = 1000;

/// What stays fixed, and the working memory.
#[derive(Clone, Debug)]
pub struct Bench {
    both_directions: bool,
    /// The guards at each node, then their clearances.
    samples: Scratch,
}

impl Bench {
    pub fn new(problem: &Problem) -> Self {
        Self { both_directions: problem.both_directions, samples: Scratch::new((SAMPLES + 1) * problem.guards) }
    }
}

#[inline(always)]
fn crosses(before: f64, after: f64, both_directions: bool) -> bool {
    ((before < 0.0) & (after >= 0.0)) | (both_directions & (before >= 0.0) & (after < 0.0))
}

#[derive(Clone, Debug)]
pub struct Scan {
    /// Whether `ahead` holds the guards; not so after a restart.
    primed: bool,
    /// Whether no window has been accepted since the restart.
    just_restarted: bool,
    /// The guards are `behind` at `from` and `ahead` at `to`, and none crosses before `to`.
    from: f64,
    to: f64,
    behind: Vec<f64>,
    ahead: Vec<f64>,
    /// The length of the next window, or 0 before the first.
    window: f64,
    /// Whether `guard` crosses at `to`. Then the event is at `stop`, where `ahead` and `crossed` were taken.
    found: bool,
    guard: usize,
    stop: f64,
    /// The slope of `guard` near its crossing, and its distance from zero at the start of that window.
    slope: f64,
    distance: f64,
    pub crossed: Vec<u8>,
    noise: Vec<f64>,
    jumps: u64,
    histories: Vec<History>,
    rebound: Rebound,
}

stored_fields!(Scan {
    primed,
    just_restarted,
    from,
    to,
    behind,
    ahead,
    window,
    found,
    guard,
    stop,
    slope,
    distance,
    crossed,
    noise,
    jumps,
    histories,
    rebound,
});

/// A window that can be trusted.
struct Verdict {
    roughness: f64,
    /// The first gap between nodes in which a guard crosses, and the guard that seems to be first there.
    crossing: Option<(usize, usize)>,
    /// Roughly the fraction of the window at which it crosses, or infinity.
    earliest: f64,
}

impl Scan {
    pub fn new(guards: usize) -> Self {
        Self {
            primed: false,
            just_restarted: true,
            from: 0.0,
            to: 0.0,
            behind: vec![0.0; guards],
            ahead: vec![0.0; guards],
            window: 0.0,
            found: false,
            guard: 0,
            stop: 0.0,
            slope: 0.0,
            distance: 0.0,
            crossed: vec![0; guards],
            noise: vec![f64::MIN_POSITIVE; guards],
            jumps: 0,
            histories: vec![History::EMPTY; guards],
            rebound: Rebound::default(),
        }
    }

    pub fn is_valid(&self) -> bool {
        let guards = self.crossed.len().max(1);
        self.guard < guards && self.rebound.guard() < guards && self.window >= 0.0 && self.from >= 0.0 && self.to >= 0.0
    }

    #[inline]
    pub fn restart(&mut self, state_jumped: impl FnOnce() -> bool) {
        self.rebound.note_restart(state_jumped);
        (self.primed, self.just_restarted, self.found) = (false, true, false);
    }

    #[inline]
    pub fn begin_step(&mut self) {
        (self.from, self.to) = (0.0, 0.0);
    }

    /// The offset before which [`Self::reach`] has nothing to do.
    #[inline]
    pub fn clear_until(&self, age: f64) -> f64 {
        self.to - 2.0 * probe::slack(age, self.to)
    }

    /// Examines the step up to `goal` at least, in windows of at most `longest`. Returns the offset of the event, if
    /// there is one by `goal` or within rounding of it.
    pub fn reach(
        &mut self,
        probe: &mut Probe,
        bench: &mut Bench,
        goal: f64,
        longest: f64,
    ) -> Result<Option<f64>, Failure> {
        if !self.primed {
            let defined = probe.system.guards(probe.span.start, &probe.span.first, &mut self.ahead);
            probe::check(probe.span.start, defined, &self.ahead)?;
            self.primed = true;
        }
        while !self.found && self.to < goal {
            self.examine_window(probe, bench, probe.span.length(), longest)?;
        }
        Ok((self.found && self.to <= goal + probe.slack(goal)).then_some(self.stop))
    }

    /// Tests the guards at a point that the caller is about to see, before `to`. False if a sign has changed, or a
    /// guard is undefined.
    #[inline]
    pub fn confirm(
        &mut self,
        system: &mut dyn crate::System,
        bench: &mut Bench,
        time: f64,
        offset: f64,
        x: &[f64],
    ) -> bool {
        let values = &mut bench.samples[..self.behind.len()];
        let mut same = system.guards(time, x, values);
        for (&value, &before) in values.iter().zip(&self.behind) {
            same &= if before < 0.0 { value < 0.0 } else { value >= 0.0 };
        }
        if same {
            self.from = offset;
        }
        same
    }

    /// After [`Self::confirm`] has failed at `goal`: examines the step again, with a window that ends there.
    pub fn reach_exactly(&mut self, probe: &mut Probe, bench: &mut Bench, goal: f64) -> Result<Option<f64>, Failure> {
        (self.to, self.found) = (self.from, false);
        // Only the signs of `behind` are those of `from`.
        probe.all_defined(self.from, &mut self.ahead)?;
        for (value, &before) in self.ahead.iter_mut().zip(&self.behind) {
            *value = if (*value < 0.0) == (before < 0.0) { *value } else { before };
        }
        while !self.found && self.to < goal {
            self.examine_window(probe, bench, goal, f64::INFINITY)?;
        }
        Ok(self.found.then_some(self.stop))
    }

    /// Notes that the event has been reached, at `time`.
    pub fn fire(
        &mut self,
        probe: &Probe,
        time: f64,
        origin: f64,
        target: f64,
        at_rest: impl FnOnce() -> bool,
    ) -> Result<(), Failure> {
        let (guard, value) = (self.guard, self.ahead[self.guard]);
        self.jumps = 0;
        if value < 0.0 {
            return Ok(());
        }
        self.rebound.note_crossing(guard, time, value);
        let (age, run, slack) = (time - origin, target - origin, probe.slack(self.stop));
        let crossing = Crossing { time, age, run, slack, slope: self.slope, distance: self.distance };
        self.histories[guard].record(crossing, at_rest).map_err(|cause| Failure::of_guard(time, cause, guard))
    }

    /// Accepts one window, which ends at `limit` at the latest.
    fn examine_window(
        &mut self,
        probe: &mut Probe,
        bench: &mut Bench,
        limit: f64,
        longest: f64,
    ) -> Result<(), Failure> {
        let (count, start, length) = (self.ahead.len(), self.to, probe.span.length());
        let shortest = SHORTEST_WINDOW * probe.slack(start) + 1e-14 * length;
        if self.window == 0.0 {
            self.window = length;
        }
        bench.samples[..count].copy_from_slice(&self.ahead);
        let mut shrunk = false;
        let (offsets, verdict) = loop {
            let wanted = larger(smaller(self.window, longest), shortest);
            let end = if start + 1.25 * wanted >= limit { limit } else { start + wanted };
            let mut offsets = NODES.map(|node| start + node * (end - start));
            // A crossing within rounding of a timer belongs to the same instant.
            offsets[SAMPLES - 1] = if end == length && probe.span.at_horizon { end + probe.slack(end) } else { end };
            let last_try = wanted <= shortest || end - start <= shortest;
            if let Some(verdict) = self.judge(probe, bench, &offsets, last_try)? {
                break (offsets, verdict);
            }
            (self.window, shrunk) = (0.37 * (end - start), true);
        };

        let samples = vectors::<SAMPLES>(&bench.samples, count);
        if self.rebound.is_watching() {
            let guard = self.rebound.guard();
            self.rebound.examine(probe, start, samples.map(|sample| sample[guard]))?;
        }
        let covered = offsets[SAMPLES - 1] - start;
        self.window = match verdict.roughness {
            // Each further guard that crosses in a window is wasted work.
            _ if verdict.earliest < 0.15 => larger(0.7 * covered, smaller(0.7 * self.window, longest)),
            _ if shrunk || verdict.crossing.is_some() => self.window,
            ..0.06 => larger(self.window, 3.0 * covered),
            ..0.3 => larger(self.window, 1.5 * covered),
            _ => self.window,
        };
        std::mem::swap(&mut self.behind, &mut self.ahead);
        (self.from, self.to, self.just_restarted) = (start, smaller(offsets[SAMPLES - 1], length), false);
        match verdict.crossing {
            Some((gap, guard)) => self.locate(probe, bench, gap, guard, offsets[gap], offsets[gap + 1]),
            None => {
                self.ahead.copy_from_slice(samples[SAMPLES - 1]);
                Ok(())
            }
        }
    }

    /// Samples a window. `None` if it must shrink.
    fn judge(
        &mut self,
        probe: &mut Probe,
        bench: &mut Bench,
        offsets: &[f64; SAMPLES],
        last_try: bool,
    ) -> Result<Option<Verdict>, Failure> {
        let count = self.ahead.len();
        let (samples, clearances) = bench.samples.split_at_mut(SAMPLES * count);
        for (values, &offset) in samples.chunks_exact_mut(count).zip(offsets).skip(1) {
            if last_try {
                probe.all_defined(offset, values)?;
            } else if !probe.all(offset, values) {
                return Ok(None);
            }
        }
        let (samples, clearances) = (vectors::<SAMPLES>(samples, count), &mut clearances[..count]);
        let mut roughness = shape::survey(&samples, &self.noise, clearances);
        let smooth = roughness <= 1.0;
        if !smooth {
            if roughness.is_finite() && !last_try {
                return Ok(None);
            }
            clearances.fill(0.0);
            roughness = 0.0;
        }

        let (mut earliest, mut crossing) = (f64::INFINITY, None);
        for guard in (0..count).filter(|&guard| clearances[guard] <= 0.0) {
            let (shape, noise) = (Shape::of(&samples, guard), self.noise[guard]);
            let g = shape.samples;
            // Nothing can be said of the shape of an infinite guard.
            let trusted = if shape.wobble.is_finite() {
                (smooth || shape.roughness(noise) <= 1.0) && shape.has_at_most_one_root(noise, self.just_restarted)
            } else {
                !g.iter().any(|value| value.is_nan())
            };
            if !trusted {
                if !last_try {
                    return Ok(None);
                }
                self.note_jump(probe, guard, shape.wobble);
            }
            if let Some(gap) = (0..SAMPLES - 1).find(|&gap| crosses(g[gap], g[gap + 1], bench.both_directions)) {
                let estimate =
                    NODES[gap] + (NODES[gap + 1] - NODES[gap]) * smaller(g[gap] / (g[gap] - g[gap + 1]), 0.999);
                if estimate < earliest {
                    (earliest, crossing) = (estimate, Some((gap, guard)));
                }
            }
        }
        Ok(Some(Verdict { roughness, crossing, earliest }))
    }

    /// A guard that is all rounding noise would hold every window at the shortest length, unless it is excused.
    #[cold]
    fn note_jump(&mut self, probe: &Probe, guard: usize, wobble: f64) {
        self.jumps += 1;
        if wobble <= NOISE_LEVEL * (1.0 + Largest::of(&probe.span.first)) || self.jumps > MAX_JUMPS {
            self.noise[guard] = larger(self.noise[guard], 64.0 * wobble);
        }
    }

    /// Finds the first crossing in one gap between nodes, trying `guard` first.
    fn locate(
        &mut self,
        probe: &mut Probe,
        bench: &mut Bench,
        gap: usize,
        mut guard: usize,
        low: f64,
        mut high: f64,
    ) -> Result<(), Failure> {
        let (count, both_directions, age) = (self.ahead.len(), bench.both_directions, probe.age);
        let (before, after) = bench.samples[gap * count..][..2 * count].split_at_mut(count);
        loop {
            (self.slope, self.distance) = ((after[guard] - before[guard]) / (high - low), self.behind[guard].abs());
            let bracket = Bracket { low, high, at_low: before[guard], at_high: after[guard] };
            let root = bracket.narrow(|offset| probe::slack(age, offset), |offset| probe.one(offset, guard));

            // Stop a little late, so that guards which differ by rounding alone fire together.
            let mut stop = root.high + probe.slack(root.high);
            let mut defined = probe.all_defined(stop, &mut self.ahead).is_ok();
            if defined && self.ahead[guard] == 0.0 {
                // Leaving zero is no crossing, so from exactly zero the opposite guard could never fire.
                let mut later =
                    (1..=6).map(|power| root.high + probe::slack(age, root.high) * f64::from(1 << (3 * power)));
                if let Some(offset) = later.find(|&offset| probe.one(offset, guard) > 0.0) {
                    (stop, defined) = (offset, probe.all_defined(offset, &mut self.ahead).is_ok());
                }
            }
            if !(defined && crosses(before[guard], self.ahead[guard], both_directions)) {
                stop = root.high;
                probe.all_defined(stop, &mut self.ahead)?;
            }
            let mut firing = 0;
            for ((crossed, &before), &after) in self.crossed.iter_mut().zip(&*before).zip(&self.ahead) {
                *crossed = u8::from(crosses(before, after, both_directions));
                firing += usize::from(*crossed);
            }

            if firing > 1 && root.low > low {
                probe.all_defined(root.low, after)?;
                let earlier = (0..count).filter(|&other| crosses(before[other], after[other], both_directions));
                let fraction = |other: usize| before[other] / (before[other] - after[other]);
                if let Some(first) = earlier.min_by(|&a, &b| fraction(a).total_cmp(&fraction(b))) {
                    (guard, high) = (first, root.low);
                    continue;
                }
            }
            (self.found, self.guard, self.to, self.stop) = (true, guard, smaller(root.high, self.to), stop);
            return Ok(());
        }
    }
}
