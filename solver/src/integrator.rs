//! The integrator: Dormand-Prince 5(4) steps, and Illinois root finding on their dense output.

use crate::{Cause, Failure, InvalidState, Problem, System};

/// Why a call returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The time is the target.
    Reached,
    /// Guards have crossed, at the target or before. Call [`Integrator::restart`] before going on.
    Crossing,
    /// The time is the end of a step, before the target. Only [`Integrator::step`] returns this.
    Stepped,
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    pub steps: u64,
    pub rejected_steps: u64,
    /// How many of the `steps` were taken by the stiff method.
    pub stiff_steps: u64,
    pub crossings: u64,
}

const A: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const C: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const E: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
const D: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// A value that holds all that the next step reads.
#[derive(Clone, Debug)]
pub struct Integrator {
    tolerance: f64,
    max_step: f64,
    both_directions: bool,
    time: f64,
    start: f64,
    end: f64,
    h: f64,
    fresh: bool,
    nominals: Vec<f64>,
    x: Vec<f64>,
    x0: Vec<f64>,
    x1: Vec<f64>,
    k: Vec<f64>,
    left: Vec<f64>,
    right: Vec<f64>,
    crossed: Vec<u8>,
    statistics: Statistics,
}

impl Integrator {
    /// An integrator at time 0 with all states 0. This allocates; nothing else does.
    pub fn new(problem: &Problem) -> Self {
        let (n, m) = (problem.states, problem.guards);
        let mut integrator = Self {
            tolerance: problem.tolerance,
            max_step: problem.max_step,
            both_directions: problem.both_directions,
            time: 0.0,
            start: 0.0,
            end: 0.0,
            h: 1e-4,
            fresh: true,
            nominals: vec![1.0; n],
            x: vec![0.0; n],
            x0: vec![0.0; n],
            x1: vec![0.0; n],
            k: vec![0.0; 7 * n],
            left: vec![0.0; m],
            right: vec![0.0; m],
            crossed: vec![0; m],
            statistics: Statistics::default(),
        };
        integrator.set_nominals(problem.nominals);
        integrator
    }

    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = tolerance;
    }

    pub fn set_nominals(&mut self, nominals: &[f64]) {
        self.nominals.iter_mut().zip(nominals).for_each(|(to, from)| *to = from.abs());
    }

    /// Starts from here, at first or after the system has changed. The step size and the method are kept, and the
    /// signs of the guards are read afresh by the next step.
    pub fn restart(&mut self, time: f64, state: &[f64]) {
        (self.time, self.start, self.end, self.fresh) = (time, time, time, true);
        self.x.copy_from_slice(state);
        self.x1.copy_from_slice(state);
        self.crossed.fill(0);
    }

    /// Moves to `target`, or to the first crossing on the way. Steps may go past `target`, but the system is never
    /// evaluated past `horizon`, which is at least `target` and may be infinite.
    pub fn advance(&mut self, system: &mut dyn System, target: f64, horizon: f64) -> Result<Stop, Failure> {
        loop {
            match self.step(system, target, horizon)? {
                Stop::Stepped => {}
                stop => return Ok(stop),
            }
        }
    }

    /// Like [`Self::advance`], with the same bits, but also returns at the end of each step. Afterwards
    /// [`Self::interpolate`] covers all the time that this call has passed.
    pub fn step(&mut self, system: &mut dyn System, target: f64, horizon: f64) -> Result<Stop, Failure> {
        if target <= self.time {
            return Ok(Stop::Reached);
        }
        if self.time >= self.end {
            self.take_step(system, horizon.max(target))?;
        }
        let (from, to) = (self.time, self.end.min(target));
        for part in 1..=4 {
            let t = if part == 4 { to } else { from + (to - from) * f64::from(part) / 4.0 };
            let before = self.time;
            if let Some(guard) = self.look(system, t) {
                self.locate(system, before, guard);
                return Ok(Stop::Crossing);
            }
            self.left.copy_from_slice(&self.right);
        }
        Ok(if to == target { Stop::Reached } else { Stop::Stepped })
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state at [`Self::time`].
    pub fn state(&self) -> &[f64] {
        &self.x
    }

    /// After [`Stop::Crossing`] and until the restart: 1 for each guard that has crossed, else 0.
    pub fn crossed(&self) -> &[u8] {
        &self.crossed
    }

    /// The start and the end of the latest step. Its end can lie past [`Self::time`], and past a crossing.
    pub fn span(&self) -> (f64, f64) {
        (self.start, self.end)
    }

    /// The dense output of the latest step, for `t` in [`Self::span`].
    pub fn interpolate(&self, t: f64, out: &mut [f64]) {
        if t >= self.end {
            return out.copy_from_slice(&self.x1);
        }
        let (n, h) = (out.len(), self.end - self.start);
        let s = (t - self.start) / h;
        for (i, out) in out.iter_mut().enumerate() {
            let rise = self.x1[i] - self.x0[i];
            let first = h * self.k[i] - rise;
            let second = rise - h * self.k[6 * n + i] - first;
            let third = h * (0..7).map(|j| D[j] * self.k[j * n + i]).sum::<f64>();
            *out = self.x0[i] + s * (rise + (1.0 - s) * (first + s * (second + (1.0 - s) * third)));
        }
    }

    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// Appends the whole state to `bytes`. Its length depends on the problem alone.
    pub fn save(&self, bytes: &mut Vec<u8>) {
        let scalars = [self.tolerance, self.time, self.start, self.end, self.h, f64::from(self.fresh)];
        let parts = [&scalars[..], &self.nominals, &self.x, &self.x0, &self.x1, &self.k, &self.left];
        bytes.extend(parts.into_iter().flatten().flat_map(|value| value.to_le_bytes()));
        bytes.extend(&self.crossed);
    }

    /// Takes the state from exactly the bytes that [`Self::save`] appended. On an error nothing has changed.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<(), InvalidState> {
        let words = 6 + 11 * self.x.len() + self.left.len();
        if bytes.len() != 8 * words + self.crossed.len() {
            return Err(InvalidState);
        }
        let mut s = [0.0; 6];
        let parts =
            [&mut s[..], &mut self.nominals, &mut self.x, &mut self.x0, &mut self.x1, &mut self.k, &mut self.left];
        parts.into_iter().flatten().zip(bytes.as_chunks().0).for_each(|(to, from)| *to = f64::from_le_bytes(*from));
        self.crossed.copy_from_slice(&bytes[8 * words..]);
        [self.tolerance, self.time, self.start, self.end, self.h, _] = s;
        self.fresh = s[5] != 0.0;
        Ok(())
    }

    fn take_step(&mut self, system: &mut dyn System, horizon: f64) -> Result<(), Failure> {
        let (n, t) = (self.x.len(), self.end);
        self.x0.copy_from_slice(&self.x1);
        if std::mem::take(&mut self.fresh) {
            system.derivatives(t, &self.x0, &mut self.k[..n]);
            system.guards(t, &self.x0, &mut self.left);
        } else {
            self.k.copy_within(6 * n.., 0);
        }
        loop {
            let end = horizon.min(t + self.h.min(self.max_step));
            let h = end - t;
            let mut defined = true;
            for (stage, row) in A.iter().enumerate() {
                for i in 0..n {
                    self.x1[i] = self.x0[i] + h * row.iter().zip(0..).map(|(a, j)| a * self.k[j * n + i]).sum::<f64>();
                }
                defined &= system.derivatives(t + C[stage] * h, &self.x1, &mut self.k[(stage + 1) * n..][..n]);
            }
            let scaled = |i: usize| {
                let error = h * (0..7).map(|j| E[j] * self.k[j * n + i]).sum::<f64>();
                error / (self.tolerance * (self.x1[i].abs() + self.nominals[i]))
            };
            let error = if defined { (0..n).map(|i| scaled(i).powi(2)).sum::<f64>().sqrt() } else { f64::NAN };
            let factor = if error.is_nan() { 0.2 } else { (0.9 * error.powf(-0.2)).clamp(0.2, 5.0) };
            if error <= 1.0 {
                self.h = if end == horizon { self.h.max(h * factor) } else { h * factor };
                (self.start, self.end) = (t, end);
                self.statistics.steps += 1;
                return Ok(());
            }
            self.h = h * factor;
            if t + self.h <= t {
                let cause = if defined { Cause::StepUnderflow } else { Cause::Domain };
                return Err(Failure { time: t, cause, state: None, guard: None });
            }
        }
    }

    /// Moves to `t`, and returns a guard that has crossed since `left`.
    fn look(&mut self, system: &mut dyn System, t: f64) -> Option<usize> {
        let mut x = std::mem::take(&mut self.x);
        self.interpolate(t, &mut x);
        (self.x, self.time) = (x, t);
        system.guards(t, &self.x, &mut self.right);
        for ((crossed, &left), &right) in self.crossed.iter_mut().zip(&self.left).zip(&self.right) {
            *crossed = u8::from((left < 0.0) != (right < 0.0) && (left < 0.0 || self.both_directions));
        }
        self.crossed.iter().position(|&crossed| crossed == 1)
    }

    fn locate(&mut self, system: &mut dyn System, mut low: f64, mut guard: usize) {
        let mut high = self.time;
        let (mut at_low, mut at_high) = (self.left[guard], self.right[guard]);
        let slack = 4.0 * f64::EPSILON * (high.abs() + high - low);
        while high - low > 2.0 * slack {
            let secant = low + (high - low) * at_low / (at_low - at_high);
            let t = if at_high == 0.0 { 0.5 * (low + high) } else { secant.max(low + slack).min(high - slack) };
            if let Some(first) = self.look(system, t) {
                at_low = if first == guard { 0.5 * at_low } else { self.left[first] };
                (high, guard, at_high) = (t, first, self.right[first]);
            } else {
                self.left.copy_from_slice(&self.right);
                (low, at_low, at_high) = (t, self.left[guard], 0.5 * at_high);
            }
        }
        self.look(system, high);
        self.statistics.crossings += 1;
    }
}
