//! The tube around one signal, and how far the samples of another lie outside it.
//!
//! The *band* of a signal at time `t` holds every value that it takes within the time tolerance of `t`. The tube is the
//! band, widened by the tolerance of values. Two signals agree if each has all its samples in the other's tube: one way
//! finds a wrong value or an event too many, and the other an event that is missing.

use std::collections::VecDeque;
use std::ops::Range;

/// A signal with fewer rows is taken to be straight between them.
const MIN_ROWS_FOR_CURVATURE: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Signal<'a> {
    pub times: &'a [f64],
    pub values: &'a [f64],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Widths {
    pub absolute: f64,
    pub relative: f64,
    pub time: f64,
}

impl Widths {
    pub fn around(&self, value: f64) -> f64 {
        self.absolute + self.relative * value.abs()
    }
}

/// One sample against the other signal's band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    pub time: f64,
    pub value: f64,
    /// The nearest value in the band.
    pub nearest: f64,
    /// The signed distance from the band, in tolerances. Past 1 the sample is outside the tube.
    pub excess: f64,
}

impl Signal<'_> {
    pub fn points(self) -> impl Iterator<Item = (f64, f64)> {
        self.times.iter().copied().zip(self.values.iter().copied())
    }

    /// The value on the straight line between the rows around `time`.
    pub fn at(&self, time: f64) -> f64 {
        match self.times.partition_point(|&row| row <= time) {
            0 => self.values[0],
            after if after == self.times.len() || self.times[after - 1] == time => self.values[after - 1],
            after => self.line(after - 1, time),
        }
    }

    fn line(&self, row: usize, time: f64) -> f64 {
        let (t, y) = (&self.times[row..], &self.values[row..]);
        y[0] + (y[1] - y[0]) * ((time - t[0]) / (t[1] - t[0]))
    }

    /// What the signal can be strictly between two rows. It was not recorded there, so this spans the straight line and the
    /// continuations of the neighbouring lines, with half as much again. A curve, a corner or a jump that falls between
    /// rows is then no failure, while a flat stretch stays flat.
    fn between_rows(&self, time: f64) -> [f64; 3] {
        let after = self.times.partition_point(|&row| row <= time);
        if after == 0 || after == self.times.len() || self.times[after - 1] == time {
            return [self.at(time); 3];
        }
        let chord = self.line(after - 1, time);
        if !chord.is_finite() {
            return [self.values[after - 1], self.values[after], f64::NAN];
        }
        let bend = |row: Option<usize>| {
            let row = row.filter(|&row| self.times.len() >= MIN_ROWS_FOR_CURVATURE && row + 1 < self.times.len())?;
            // The line between the two sides of an event has no slope, and gives no finite result.
            let is_line = self.times[row + 1] - self.times[row] > 1e-6 * (self.times[after] - self.times[after - 1]);
            Some(1.5 * (self.line(row, time) - chord)).filter(|bend| is_line && bend.is_finite())
        };
        match (bend(after.checked_sub(2)), bend(Some(after))) {
            (Some(left), Some(right)) => [chord, chord + left, chord + right],
            (Some(bend), None) | (None, Some(bend)) => [chord, chord + bend, chord - bend],
            (None, None) => [chord; 3],
        }
    }

    /// The rows within `reach` of `time`, or else the two around it.
    fn rows_near(&self, time: f64, reach: f64) -> Range<usize> {
        let rows = self.times.partition_point(|&row| row < time - reach)
            ..self.times.partition_point(|&row| row <= time + reach);
        if rows.is_empty() { rows.start.saturating_sub(1)..self.times.len().min(rows.end + 1) } else { rows }
    }

    /// The lowest and the highest finite value within `reach` of each of the rising `times`, or NaN.
    pub fn recorded_bands(self, times: &[f64], reach: f64) -> impl Iterator<Item = (f64, f64)> {
        // Rows of the sliding window that can still become its minimum, and its maximum.
        let (mut lows, mut highs, mut next) = (VecDeque::<usize>::new(), VecDeque::<usize>::new(), 0);
        times.iter().map(move |&time| {
            let slack = 8.0 * f64::EPSILON * time.abs();
            while self.times.get(next).is_some_and(|&row| row <= time + reach + slack) {
                let value = self.values[next];
                if value.is_finite() {
                    while lows.pop_back_if(|row| self.values[*row] >= value).is_some() {}
                    while highs.pop_back_if(|row| self.values[*row] <= value).is_some() {}
                    lows.push_back(next);
                    highs.push_back(next);
                }
                next += 1;
            }
            for queue in [&mut lows, &mut highs] {
                while queue.pop_front_if(|row| self.times[*row] < time - reach - slack).is_some() {}
            }
            let recorded = [lows.front(), highs.front()].into_iter().flatten().map(|&row| self.values[row]);
            let edges = [time - reach, time + reach].into_iter().map(|edge| self.at(edge));
            let values = recorded.chain(edges).filter(|value| value.is_finite());
            values.fold((f64::NAN, f64::NAN), |(low, high), value| (value.min(low), value.max(high)))
        })
    }

    /// The recorded bands, widened by what can lie between rows.
    fn bands(self, times: &[f64], reach: f64) -> impl Iterator<Item = (f64, f64)> {
        times.iter().zip(self.recorded_bands(times, reach)).map(move |(&time, band)| {
            // A row's time, written by another tool, may differ in its last digits.
            let slack = 1e-12 * time.abs();
            let next = self.times.get(self.times.partition_point(|&row| row < time - slack));
            let has_row = next.is_some_and(|&row| row <= time + slack);
            let unrecorded = self.between_rows(time).into_iter().filter(|value| !has_row && value.is_finite());
            unrecorded.fold(band, |(low, high), value| (value.min(low), value.max(high)))
        })
    }

    /// Judges each of our samples by the tube of `other`. The relative tolerance goes by the reference's value. With
    /// `exact`, values are labels that must be met.
    pub fn judge(
        self,
        other: Signal,
        widths: Widths,
        is_reference: bool,
        exact: bool,
    ) -> impl Iterator<Item = Verdict> {
        self.points().zip(other.bands(self.times, widths.time)).map(move |((time, value), (low, high))| {
            if exact || !value.is_finite() || low.is_nan() {
                let same = |row: usize| other.values[row] == value || (other.values[row].is_nan() && value.is_nan());
                let reach = widths.time + 8.0 * f64::EPSILON * time.abs();
                // The row before holds until the next, so it counts unless a row begins the stretch.
                let rows = other.rows_near(time, reach);
                let held = rows.start.saturating_sub(usize::from(other.times[rows.start] > time));
                let is_met = (held..rows.end).any(same);
                let nearest = if is_met { value } else { other.values[other.rows_near(time, 0.0).start] };
                return Verdict { time, value, nearest, excess: if is_met { 0.0 } else { f64::INFINITY } };
            }
            let nearest = value.clamp(low, high);
            let tolerance = widths.around(if is_reference { value } else { nearest });
            Verdict { time, value, nearest, excess: if nearest == value { 0.0 } else { (value - nearest) / tolerance } }
        })
    }

    /// FMPy's rule. The reference is resampled at 1000 points; its band over 20 of them is widened by a tenth of its range.
    pub fn fmpy_tube(self) -> [Vec<f64>; 3] {
        let (start, stop) = (self.times[0], self.times[self.times.len() - 1]);
        let times: Vec<_> = (0..1000).map(|index| start + (stop - start) * f64::from(index) / 999.0).collect();
        let values: Vec<_> = times.iter().map(|&time| self.at(time)).collect();
        let bounds =
            |values: &[f64]| values.iter().fold((f64::NAN, f64::NAN), |(low, high), v| (v.min(low), v.max(high)));
        let (lowest, highest) = bounds(&values);
        let margin = 0.1 * if highest > lowest { highest - lowest } else { lowest.abs().max(1.0) };
        let windows = (0..1000_usize).map(|index| bounds(&values[index.saturating_sub(10)..(index + 10).min(1000)]));
        let (lows, highs) = windows.map(|(low, high)| (low - margin, high + margin)).unzip();
        [times, lows, highs]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agree(a: &[(f64, f64)], b: &[(f64, f64)], time: f64) -> bool {
        let [(ta, va), (tb, vb)]: [(Vec<_>, Vec<_>); 2] = [a, b].map(|points| points.iter().copied().unzip());
        let (a, b) = (Signal { times: &ta, values: &va }, Signal { times: &tb, values: &vb });
        let widths = Widths { absolute: 1e-6, relative: 0.0, time };
        a.judge(b, widths, false, false)
            .chain(b.judge(a, widths, true, false))
            .all(|verdict| verdict.excess.abs() <= 1.0)
    }

    fn sampled(step: f64, function: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
        (0..=(4.0 / step).round() as u32)
            .map(|index| f64::from(index) * step)
            .map(|time| (time, function(time)))
            .collect()
    }

    fn jump(time: f64) -> [(f64, f64); 4] {
        [(0.0, 0.0), (time, 0.0), (time, 1.0), (4.0, 1.0)]
    }

    #[test]
    fn an_event_may_move_by_the_time_tolerance_and_no_more() {
        assert!(agree(&jump(1.0), &jump(1.009), 0.01));
        assert!(!agree(&jump(1.0), &jump(1.011), 0.01));
    }

    #[test]
    fn a_pulse_between_the_other_signals_rows_is_missed() {
        let pulse = [(0.0, 0.0), (1.01, 0.0), (1.01, 1.0), (1.02, 1.0), (1.02, 0.0), (4.0, 0.0)];
        assert!(!agree(&sampled(0.1, |_| 0.0), &pulse, 0.1));
        assert!(!agree(&pulse, &sampled(0.1, |_| 0.0), 0.1));
    }

    #[test]
    fn one_signal_on_two_grids_agrees_with_itself() {
        let shapes: [fn(f64) -> f64; 3] = [|t| (3.0 * t).sin(), |t| (t - 1.234).abs(), |t| f64::from(t > 1.234)];
        for shape in shapes {
            assert!(agree(&sampled(0.1, shape), &sampled(0.008, shape), 0.0));
            assert!(!agree(&sampled(0.1, shape), &sampled(0.008, |t| shape(t) + 1e-5), 0.0));
        }
    }

    #[test]
    fn not_a_number_agrees_only_with_itself() {
        let with = |value| sampled(1.0, |t| if t == 2.0 { value } else { 1.0 });
        assert!(agree(&with(f64::NAN), &with(f64::NAN), 0.0) && agree(&with(f64::INFINITY), &with(f64::INFINITY), 0.1));
        assert!(!agree(&with(f64::NAN), &with(1.0), 0.1) && !agree(&with(1.0), &with(f64::NAN), 0.1));
        assert!(!agree(&with(f64::NAN), &with(f64::INFINITY), 0.0));
    }
}
