//! The times of the regular rows.

/// Whether `time` has come to `due`, give or take rounding.
pub(crate) fn has_reached(time: f64, due: f64) -> bool {
    due - time <= 8.0 * f64::EPSILON * time.abs()
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub start: f64,
    pub stop: f64,
    pub interval: f64,
    /// The number of intervals. The last one may be short.
    pub steps: u64,
    /// The start and the interval in units of `1 / scale`. They are whole numbers if a power of ten makes them so, and
    /// then the third point of a grid of 0.1 is 0.3, not 0.30000000000000004.
    scaled: (f64, f64),
    scale: f64,
}

impl Grid {
    /// With `whole_steps`, the grid ends at the last full interval.
    pub fn new(start: f64, stop: f64, interval: f64, whole_steps: bool) -> Self {
        let is_whole = |value: f64, scale: f64| (value * scale).round() / scale == value;
        let scale = (0..16)
            .map(|digits| 10_f64.powi(digits))
            .find(|&scale| is_whole(start, scale) && is_whole(interval, scale));
        let (scaled, scale) = match scale {
            Some(scale) if start.abs().max(stop.abs()) * scale < 9e15 => {
                (((start * scale).round(), (interval * scale).round()), scale)
            }
            _ => ((start, interval), 1.0),
        };
        let exact = (stop - start) / interval;
        let slack = 1e-9 + 8.0 * f64::EPSILON * start.abs().max(stop.abs()) / interval;
        let steps =
            if whole_steps { (exact + slack).floor() } else { (exact - slack).ceil().max((stop > start).into()) };
        let mut grid = Self { start, stop, interval, steps: steps as u64, scaled, scale };
        if exact - steps > slack && whole_steps {
            grid.stop = grid.regular_point(grid.steps);
        }
        grid
    }

    fn regular_point(&self, index: u64) -> f64 {
        (self.scaled.0 + index as f64 * self.scaled.1) / self.scale
    }

    pub fn point(&self, index: u64) -> f64 {
        if index >= self.steps { self.stop } else { self.regular_point(index) }
    }
}

#[cfg(test)]
mod tests {
    use super::Grid;

    fn points(grid: Grid) -> Vec<f64> {
        (0..=grid.steps).map(|index| grid.point(index)).collect()
    }

    #[test]
    fn points_are_the_decimal_numbers_that_people_expect() {
        assert_eq!(points(Grid::new(-0.1, 0.35, 0.1, false)), [-0.1, 0.0, 0.1, 0.2, 0.3, 0.35]);
        assert_eq!(points(Grid::new(0.0, 0.35, 0.1, true)), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(points(Grid::new(0.0, 0.3, 0.1, true)), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(points(Grid::new(0.0, 1.0, 1.0 / 3.0, false)).len(), 4);
        assert_eq!(points(Grid::new(0.0, 1.0, 1e12, false)), [0.0, 1.0]);
        assert_eq!(points(Grid::new(2.0, 2.0, 0.1, false)), [2.0]);
    }
}
