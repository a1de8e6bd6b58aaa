//! A curve of any length in bounded memory, which looks the same on a screen.

const MAX_POINTS: usize = 16_000;
/// More than a chart has pixels across.
const COLUMNS: f64 = 1_000.0;

/// Points by rising time. A value that is not finite leaves a gap.
#[derive(Clone, Default)]
pub(crate) struct Curve(pub Vec<(f64, f64)>);

impl Curve {
    pub fn push(&mut self, time: f64, value: f64) {
        if self.0.len() >= MAX_POINTS {
            self.thin();
        }
        self.0.push((time, value));
    }

    /// Keeps the first, the lowest, the highest and the last point of each column, so no peak is lost.
    pub fn thin(&mut self) {
        let (Some(&(start, _)), Some(&(stop, _))) = (self.0.first(), self.0.last()) else { return };
        let column = |time: f64| ((time - start) / (stop - start) * COLUMNS) as u32;
        let mut kept = Vec::new();
        for points in self.0.chunk_by(|a, b| column(a.0) == column(b.0)) {
            let finite = || (0..points.len()).filter(|&index| points[index].1.is_finite());
            let by_value = |a: &usize, b: &usize| points[*a].1.total_cmp(&points[*b].1);
            let mut chosen = vec![
                0,
                finite().min_by(by_value).unwrap_or(0),
                finite().max_by(by_value).unwrap_or(0),
                points.len() - 1,
            ];
            chosen.sort_unstable();
            chosen.dedup();
            kept.extend(chosen.into_iter().map(|index| points[index]));
        }
        self.0 = kept;
    }
}

impl FromIterator<(f64, f64)> for Curve {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(points: I) -> Self {
        let mut curve = Self::default();
        points.into_iter().for_each(|(time, value)| curve.push(time, value));
        curve
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_curve_stays_small_and_keeps_its_peak() {
        let curve: Curve =
            (0..200_000).map(|i| (f64::from(i), if i == 777 { 9.0 } else { f64::from(i % 2) })).collect();
        assert!(curve.0.len() <= MAX_POINTS);
        assert!(curve.0.contains(&(777.0, 9.0)) && curve.0.is_sorted_by_key(|point| point.0));
    }
}
