//! When two times are the same but for rounding.

/// The difference that rounding can make at `time`, in a run that began at `start`.
#[inline(always)]
pub fn rounding(start: f64, time: f64) -> f64 {
    4.0 * f64::EPSILON * start.abs() + 1e-12 * (time - start).abs()
}

/// How far an importer that aims at `time` can be from it. One that adds up its steps drifts by much more than
/// [`rounding`], but never by a visible part of `interval`: its step, or the time between two ticks.
#[inline]
pub fn drift(start: f64, time: f64, interval: f64) -> f64 {
    rounding(start, time) + (1e-9 * (time - start).abs()).min(1e-3 * interval)
}

/// Times that differ by more than this near `time` are surely distinct, whatever the drift and the rounding.
#[inline(always)]
pub fn margin(start: f64, time: f64) -> f64 {
    16.0 * f64::EPSILON * start.abs() + 2e-9 * (time - start).abs()
}
