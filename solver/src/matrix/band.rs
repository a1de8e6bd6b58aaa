//! Banded LU factors, without pivoting, stored by columns.

use super::dense::subtract;
use super::{Storage, is_sound};
use crate::stored::Scratch;

#[derive(Clone, Debug)]
pub struct Band {
    lower: usize,
    upper: usize,
    /// Entry `(i, j)` is at `j * width + upper + i - j`. Once factorised, the diagonal holds reciprocals, and the
    /// entries above it are divided by the pivot of their column.
    entries: Scratch,
    /// The diagonal before elimination.
    diagonal: Scratch,
}

impl Band {
    pub fn new(n: usize, lower: usize, upper: usize) -> Self {
        Self { lower, upper, entries: Scratch::new(n * (lower + upper + 1)), diagonal: Scratch::new(n) }
    }

    fn width(&self) -> usize {
        self.lower + self.upper + 1
    }

    /// A narrow band keeps the unknowns that are still changing in registers.
    fn solve_narrow<const HALF: usize>(&self, x: &mut [f64]) {
        let columns = || self.entries.chunks_exact(2 * HALF + 1);
        let mut pending = [0.0; HALF];
        for (x, column) in x.iter_mut().zip(columns()) {
            *x -= pending[0];
            pending = std::array::from_fn(|i| pending.get(i + 1).unwrap_or(&-0.0) + *x * column[HALF + 1 + i]);
        }
        pending = [0.0; HALF];
        for (x, column) in x.iter_mut().zip(columns()).rev() {
            let known = *x - pending[0];
            *x = known * column[HALF];
            pending = std::array::from_fn(|i| pending.get(i + 1).unwrap_or(&-0.0) + known * column[HALF - 1 - i]);
        }
    }
}

impl Storage for Band {
    fn colours(&self) -> usize {
        self.width()
    }

    fn columns(&self, colour: usize) -> impl Iterator<Item = usize> {
        (colour..self.diagonal.len()).step_by(self.width())
    }

    fn store(&mut self, colour: usize, product: &[f64], weight: impl Fn(usize) -> f64) {
        let (n, width) = (product.len(), self.width());
        for j in (colour..n).step_by(width) {
            let (first, end) = (j.saturating_sub(self.upper), n.min(j + self.lower + 1));
            let (column, factor) = (&mut self.entries[j * width + self.upper + first - j..], -1.0 / weight(j));
            column.iter_mut().zip(&product[first..end]).for_each(|(entry, product)| *entry = factor * product);
        }
    }

    fn factorise<const N: usize>(&mut self, shift: f64) -> bool {
        let (n, width, upper) = (self.diagonal.len(), self.width(), self.upper);
        for (diagonal, column) in self.diagonal.iter_mut().zip(self.entries.chunks_exact(width)) {
            *diagonal = column[upper];
        }
        let mut sound = true;
        for k in 0..n {
            let (column, later) = self.entries[k * width..].split_at_mut(width);
            let pivot = column[upper] + shift;
            sound &= is_sound(pivot, self.diagonal[k], shift);
            let reciprocal = 1.0 / pivot;
            let (first, end) = (upper.saturating_sub(k), width.min(upper + n - k));
            for entry in &mut column[first..end] {
                *entry *= reciprocal;
                sound &= entry.is_finite();
            }
            column[upper] = reciprocal;
            for (other, row) in later.chunks_exact_mut(width).zip((0..upper).rev()) {
                let factor = other[row];
                if factor != 0.0 {
                    subtract(&mut other[row + 1..], factor, &column[upper + 1..end]);
                }
            }
        }
        sound
    }

    fn solve<const N: usize>(&mut self, x: &mut [f64]) {
        let (width, upper) = (self.width(), self.upper);
        match (self.lower, upper) {
            (0, 0) => return x.iter_mut().zip(self.entries.iter()).for_each(|(x, reciprocal)| *x *= reciprocal),
            (2, 2) => return self.solve_narrow::<2>(x),
            (3, 3) => return self.solve_narrow::<3>(x),
            _ => {}
        }
        for (k, column) in self.entries.chunks_exact(width).enumerate() {
            let known = x[k];
            subtract(&mut x[k + 1..], known, &column[upper + 1..]);
        }
        for (k, column) in self.entries.chunks_exact(width).enumerate().rev() {
            let (known, reach) = (x[k], upper.min(k));
            x[k] = known * column[upper];
            subtract(&mut x[k - reach..k], known, &column[upper - reach..upper]);
        }
    }

    fn work(&self) -> (f64, f64) {
        ((self.lower * self.upper + self.width()) as f64, self.width() as f64)
    }
}
