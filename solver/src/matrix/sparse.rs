//! A sparse matrix by columns, its colouring, and the seam behind which its factorisation can be left unlinked.

use std::fmt::Debug;
use std::sync::Arc;

use super::Storage;
use crate::Pattern;
use crate::numeric::Largest;
use crate::stored::Scratch;

/// The sparse factorisation. A program that never calls `SparseLu::faer` does not link its code.
#[derive(Clone, Copy, Debug)]
pub struct SparseLu(fn(&Columns) -> Option<Box<dyn Factors>>);

impl SparseLu {
    #[cfg(feature = "sparse")]
    pub const fn faer() -> Self {
        Self(super::faer_lu::analyse)
    }
}

pub trait Factors: Debug + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe {
    fn factorise(&mut self, columns: &Columns, values: &[f64]) -> bool;
    fn solve(&mut self, vector: &mut [f64]);
    fn duplicate(&self) -> Box<dyn Factors>;
}

impl Clone for Box<dyn Factors> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

/// The rows of each column, sorted, the diagonal included.
#[derive(Debug)]
pub struct Columns {
    pub starts: Vec<usize>,
    pub rows: Vec<usize>,
}

impl Columns {
    pub fn range(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// Groups `(row, column)` pairs by column, in their order.
    fn group(count: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(_, column)| starts[column + 1] += 1);
        (0..count).for_each(|column| starts[column + 1] += starts[column]);
        let (mut next, mut rows) = (starts.clone(), vec![0; starts[count]]);
        for (row, column) in pairs {
            rows[next[column]] = row;
            next[column] += 1;
        }
        Self { starts, rows }
    }
}

#[derive(Debug)]
struct Shape {
    columns: Columns,
    /// The columns of each colour.
    colours: Columns,
    /// Where each diagonal entry is among the values.
    diagonal: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Sparse {
    shape: Arc<Shape>,
    values: Scratch,
    factors: Box<dyn Factors>,
}

impl Sparse {
    pub fn new(pattern: Pattern, lu: SparseLu) -> Option<Self> {
        let n = pattern.starts.len() - 1;
        let row = move |i: usize| pattern.row(i).iter().map(|&j| j as usize).filter(move |&j| j != i).chain([i]);
        let columns = Columns::group(n, (0..n).flat_map(|i| row(i).map(move |j| (i, j))));
        let diagonal = (0..n).map(|j| columns.starts[j] + columns.rows[columns.range(j)].partition_point(|&i| i < j));
        let diagonal = diagonal.collect();

        // Greedy colouring takes the square of each row's length, and a row that long leaves little to gain.
        let effort: f64 = (0..n).map(|i| (pattern.row(i).len() as f64).powi(2)).sum();
        let mut colour_of: Vec<usize> = (0..n).collect();
        if effort < 1e8 + 1e3 * n as f64 {
            let mut taken_for = vec![usize::MAX; n];
            for j in 0..n {
                let neighbours = columns.rows[columns.range(j)].iter().flat_map(|&i| row(i));
                neighbours.filter(|&other| other < j).for_each(|other| taken_for[colour_of[other]] = j);
                colour_of[j] = taken_for.iter().position(|&column| column != j)?;
            }
        }
        let colours = Columns::group(colour_of.iter().max()? + 1, colour_of.iter().copied().enumerate());

        let (values, factors) = (Scratch::new(columns.rows.len()), lu.0(&columns)?);
        Some(Self { shape: Arc::new(Shape { columns, colours, diagonal }), values, factors })
    }
}

impl Storage for Sparse {
    fn colours(&self) -> usize {
        self.shape.colours.starts.len() - 1
    }

    fn columns(&self, colour: usize) -> impl Iterator<Item = usize> {
        self.shape.colours.rows[self.shape.colours.range(colour)].iter().copied()
    }

    fn store(&mut self, colour: usize, product: &[f64], weight: impl Fn(usize) -> f64) {
        let Shape { columns, colours, .. } = &*self.shape;
        for &j in &colours.rows[colours.range(colour)] {
            let factor = -1.0 / weight(j);
            columns.range(j).for_each(|entry| self.values[entry] = factor * product[columns.rows[entry]]);
        }
    }

    fn factorise<const N: usize>(&mut self, shift: f64) -> bool {
        self.shape.diagonal.iter().for_each(|&entry| self.values[entry] += shift);
        Largest::of(&self.values).is_finite() && self.factors.factorise(&self.shape.columns, &self.values)
    }

    fn solve<const N: usize>(&mut self, vector: &mut [f64]) {
        self.factors.solve(vector);
    }

    fn work(&self) -> (f64, f64) {
        // The fill is unknown before the first factorisation; this is about that of a plane mesh.
        let filled = 6.0 * self.values.len() as f64 / self.shape.diagonal.len() as f64;
        (filled * filled, filled)
    }
}
