//! Dense LU factors with partial pivoting, stored by columns.

use super::Storage;
use crate::numeric::{Largest, size};
use crate::stored::Scratch;

#[derive(Clone, Debug)]
pub struct Dense {
    /// Once factorised, the diagonal holds the reciprocals of the pivots.
    entries: Scratch,
    /// The row that each row of the factors came from.
    rows: Vec<usize>,
    permuted: Scratch,
}

impl Dense {
    pub fn new(n: usize) -> Self {
        Self { entries: Scratch::new(n * n), rows: vec![0; n], permuted: Scratch::new(n) }
    }
}

impl Storage for Dense {
    fn colours(&self) -> usize {
        self.rows.len()
    }

    fn columns(&self, colour: usize) -> impl Iterator<Item = usize> {
        std::iter::once(colour)
    }

    #[inline(always)]
    fn store(&mut self, colour: usize, product: &[f64], weight: impl Fn(usize) -> f64) {
        let (n, factor) = (product.len(), -1.0 / weight(colour));
        self.entries[colour * n..][..n].iter_mut().zip(product).for_each(|(entry, product)| *entry = factor * product);
    }

    fn factorise<const N: usize>(&mut self, shift: f64) -> bool {
        let n = size::<N>(self.rows.len());
        let (entries, rows) = (&mut self.entries[..n * n], &mut self.rows[..n]);
        for (i, row) in rows.iter_mut().enumerate() {
            entries[i * n + i] += shift;
            *row = i;
        }
        let mut finite = Largest::of(entries).is_finite();
        for k in 0..n {
            let column = &entries[k * n..][..n];
            let best = (k + 1..n).fold(k, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
            if best != k {
                rows.swap(k, best);
                (0..n).for_each(|j| entries.swap(j * n + k, j * n + best));
            }
            let (column, later) = entries[k * n..].split_at_mut(n);
            let reciprocal = 1.0 / column[k];
            finite &= reciprocal.is_finite();
            column[k] = reciprocal;
            column[k + 1..].iter_mut().for_each(|entry| *entry *= reciprocal);
            for other in later.chunks_exact_mut(n) {
                let factor = other[k];
                if N != 0 || factor != 0.0 {
                    subtract(&mut other[k + 1..], factor, &column[k + 1..]);
                }
            }
        }
        finite
    }

    #[inline(always)]
    fn solve<const N: usize>(&mut self, vector: &mut [f64]) {
        let n = size::<N>(self.rows.len());
        let mut in_registers = [0.0; N];
        let x = if N == 0 { &mut self.permuted[..n] } else { &mut in_registers[..] };
        let entries = &self.entries[..n * n];
        x.iter_mut().zip(&self.rows[..n]).for_each(|(x, &row)| *x = vector[row]);
        for k in 0..n {
            let known = x[k];
            subtract(&mut x[k + 1..], known, &entries[k * n..][k + 1..n]);
        }
        for k in (0..n).rev() {
            let known = x[k] * entries[k * n + k];
            vector[k] = known;
            subtract(&mut x[..k], known, &entries[k * n..][..k]);
        }
    }

    fn work(&self) -> (f64, f64) {
        let n = self.rows.len() as f64;
        (n * n / 3.0, n)
    }
}

#[inline(always)]
pub fn subtract(from: &mut [f64], factor: f64, vector: &[f64]) {
    from.iter_mut().zip(vector).for_each(|(from, value)| *from -= factor * value);
}
