//! The Illinois method, on a function of which only the sign is to be trusted.

/// An interval whose low end is before a crossing and whose high end is not, with the guard's values there.
#[derive(Clone, Copy)]
pub struct Bracket {
    pub low: f64,
    pub high: f64,
    pub at_low: f64,
    pub at_high: f64,
}

impl Bracket {
    /// Narrows the bracket to `slack(high)`. An undefined value counts as past the crossing.
    pub fn narrow(mut self, slack: impl Fn(f64) -> f64, mut guard: impl FnMut(f64) -> f64) -> Self {
        let rising = self.at_low < 0.0;
        let mut last_moved_high = None;
        // A guard that is exactly zero at one end gives no slope, so walk away from that end in growing strides.
        let mut stride = 0.5;
        let mut earlier_width = self.high - self.low;
        for iteration in 1.. {
            let (width, slack) = (self.high - self.low, slack(self.high));
            if width <= slack {
                break;
            }
            let mut fraction = self.at_low / (self.at_low - self.at_high);
            if fraction.is_nan() || (iteration % 5 == 0 && width > 0.25 * std::mem::replace(&mut earlier_width, width))
            {
                fraction = 0.5;
            }
            let inset = (stride * slack).min(0.5 * width);
            let point = (self.low + fraction * width).max(self.low + inset).min(self.high - inset);
            let value = guard(point);
            stride = if value == 0.0 && (self.at_low == 0.0 || self.at_high == 0.0) { 8.0 * stride } else { stride };
            let moves_high = if rising { value >= 0.0 } else { value < 0.0 } || value.is_nan();
            let damping = if last_moved_high == Some(moves_high) { 0.5 } else { 1.0 };
            last_moved_high = Some(moves_high);
            if moves_high {
                (self.high, self.at_high, self.at_low) = (point, value, damping * self.at_low);
            } else {
                (self.low, self.at_low, self.at_high) = (point, value, damping * self.at_high);
            }
        }
        self
    }
}
