//! Tridiagonal factors, without pivoting.
//!
//! Each row waits for its neighbour, so the speed is that of one chain of dependent operations. Eliminating from both
//! ends towards the middle row (a twisted factorisation) makes two chains, which the processor runs side by side.

use super::{Storage, is_sound, thirds};
use crate::stored::Scratch;

#[derive(Clone, Debug)]
pub struct Tridiagonal {
    n: usize,
    /// For each row, the entries left of, on and right of the diagonal, as three vectors. Once factorised, the second
    /// holds the reciprocals of the pivots, and the other two are divided by the pivots.
    entries: Scratch,
}

impl Tridiagonal {
    pub fn new(n: usize) -> Self {
        Self { n, entries: Scratch::new(3 * n) }
    }
}

impl Storage for Tridiagonal {
    fn colours(&self) -> usize {
        3
    }

    fn columns(&self, colour: usize) -> impl Iterator<Item = usize> {
        (colour..self.n).step_by(3)
    }

    fn store(&mut self, colour: usize, product: &[f64], weight: impl Fn(usize) -> f64) {
        let n = product.len();
        let (left, centre, right) = thirds(&mut self.entries, n);
        for j in (colour..n).step_by(3) {
            let factor = -1.0 / weight(j);
            centre[j] = factor * product[j];
            if j > 0 {
                right[j - 1] = factor * product[j - 1];
            }
            if j + 1 < n {
                left[j + 1] = factor * product[j + 1];
            }
        }
    }

    fn factorise<const N: usize>(&mut self, shift: f64) -> bool {
        let (n, middle) = (self.n, self.n / 2);
        let (left, centre, right) = thirds(&mut self.entries, n);
        (left[0], right[n - 1]) = (0.0, 0.0);
        let mut sound = true;
        // Eliminates the neighbours of row `i` with the factors that they have left for it.
        let mut eliminate = |i: usize, from_above: Option<f64>, from_below: Option<f64>| {
            let taken = from_above.map_or(-0.0, |it| it * left[i]) + from_below.map_or(-0.0, |it| it * right[i]);
            let pivot = (centre[i] + shift) - taken;
            sound &= is_sound(pivot, centre[i], shift);
            let reciprocal = 1.0 / pivot;
            (left[i], centre[i], right[i]) = (left[i] * reciprocal, reciprocal, right[i] * reciprocal);
            (left[i], right[i])
        };
        let (mut above, mut below) = (0.0, 0.0);
        for i in 0..middle {
            above = eliminate(i, Some(above), None).1;
            if n - 1 - i > middle {
                below = eliminate(n - 1 - i, None, Some(below)).0;
            }
        }
        eliminate(middle, Some(above), Some(below));
        sound
    }

    fn solve<const N: usize>(&mut self, x: &mut [f64]) {
        let (n, middle) = (x.len(), x.len() / 2);
        let (left, centre, right) = thirds(&mut self.entries, n);
        // With an even size, row 0 has no partner in the lower half.
        let (pairs, lone) = (n - 1 - middle, 1 - n % 2);
        let (upper_x, lower_x) = x.split_at_mut(middle + 1);
        let (middle_x, upper_x) = upper_x.split_last_mut().expect("the middle row");
        let (lone_x, upper_x) = upper_x.split_at_mut(lone);
        let (upper_x, lower_x) = (&mut upper_x[..pairs], &mut lower_x[..pairs]);
        let upper = [&*left, centre, right].map(|entries| &entries[lone..][..pairs]);
        let lower = [&*left, centre, right].map(|entries| &entries[middle + 1..][..pairs]);

        let first = lone_x.first().map_or(0.0, |x| x * centre[0]);
        let (mut above, mut below) = (first, 0.0);
        for (i, j) in (0..pairs).zip((0..pairs).rev()) {
            above = upper_x[i] * upper[1][i] - upper[0][i] * above;
            below = lower_x[j] * lower[1][j] - lower[2][j] * below;
            (upper_x[i], lower_x[j]) = (above, below);
        }
        *middle_x = *middle_x * centre[middle] - left[middle] * above - right[middle] * below;
        (above, below) = (*middle_x, *middle_x);
        for (i, j) in (0..pairs).rev().zip(0..pairs) {
            above = upper_x[i] - upper[2][i] * above;
            below = lower_x[j] - lower[0][j] * below;
            (upper_x[i], lower_x[j]) = (above, below);
        }
        lone_x.fill(first - right[0] * above);
    }

    fn work(&self) -> (f64, f64) {
        (4.0, 3.0)
    }
}
