//! When two times are the same but for rounding.

/// The difference that rounding can make at `time`, in a run that began at `start`.
#[inline]
pub fn rounding(start: f64, time: f64) -> f64 {
    4.0 * f64::EPSILON * time.abs().max(start.abs()) + 1e-12 * (time - start).abs()
}

/// How far an importer that aims at `time` can be from it. One that adds up its steps drifts by much more than
/// [`rounding`], but never by a visible part of `interval`: its step, or the time between two ticks.
#[inline]
pub fn drift(start: f64, time: f64, interval: f64) -> f64 {
    rounding(start, time) + (1e-9 * (time - start).abs()).min(1e-3 * interval)
}
