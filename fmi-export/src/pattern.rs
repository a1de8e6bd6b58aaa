//! Sparsity patterns as runs of evenly spaced blocks, so that the pattern of a loop is as short as the loop.

use std::ops::Range;

use zelus_solver::Structure;

/// The runtime takes a Jacobian with more entries for a full one.
const MOST_ENTRIES: usize = 1 << 24;

/// For each `k < count`, row `row + k * row_step` holds the `width` columns from `column + k * column_step`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub row: usize,
    pub row_step: usize,
    pub column: usize,
    pub column_step: isize,
    pub count: usize,
    pub width: usize,
}

impl Run {
    /// Each row, with its columns.
    fn blocks(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        (0..self.count).map(|k| {
            let first = self.column.wrapping_add_signed(k as isize * self.column_step);
            (self.row + k * self.row_step, first..first + self.width)
        })
    }

    /// Takes in the block, if it is the next of this run.
    fn extend(&mut self, row: usize, block: &Range<usize>) -> bool {
        let column_shift = block.start as isize - self.column as isize;
        if block.len() != self.width || row <= self.row {
            return false;
        }
        if self.count == 1 {
            (self.row_step, self.column_step) = (row - self.row, column_shift);
        }
        let is_next =
            row == self.row + self.count * self.row_step && column_shift == self.count as isize * self.column_step;
        self.count += usize::from(is_next);
        is_next
    }
}

#[derive(Default)]
pub(crate) struct Pattern {
    pub runs: Vec<Run>,
    /// The run that took the first block of the latest row, the one that took its second, and so on.
    open: Vec<usize>,
}

impl Pattern {
    pub fn add_row(&mut self, row: usize, mut columns: Vec<usize>) {
        columns.sort_unstable();
        let blocks = columns.chunk_by(|left, right| *right <= left + 1);
        for (position, block) in blocks.enumerate() {
            self.add_block(position, row, block[0]..block[block.len() - 1] + 1);
        }
    }

    pub fn add_full_row(&mut self, row: usize, width: usize) {
        self.add_block(0, row, 0..width);
    }

    /// Whether the solver would choose its sparse factorisation for the first `states` columns. Its code is large, so
    /// an FMU links it only then.
    pub fn wants_sparse_lu(&self, states: usize) -> bool {
        let blocks = self.runs.iter().flat_map(Run::blocks);
        let mut blocks: Vec<_> = blocks.map(|(row, columns)| (row, columns.start..columns.end.min(states))).collect();
        if blocks.iter().map(|(_, columns)| columns.len()).sum::<usize>() > MOST_ENTRIES {
            return false;
        }
        blocks.sort_by_key(|(row, columns)| (*row, columns.start));
        let (mut starts, mut entries) = (Vec::new(), Vec::new());
        for (row, columns) in blocks {
            starts.resize(row + 1, entries.len() as u32);
            entries.extend(columns.map(|column| column as u32));
        }
        starts.resize(states + 1, entries.len() as u32);
        Structure::Sparse(zelus_solver::Pattern { starts: &starts, states: &entries }).wants_sparse_lu()
    }

    fn add_block(&mut self, position: usize, row: usize, block: Range<usize>) {
        if self.open.get(position).is_some_and(|&run| self.runs[run].extend(row, &block)) {
            return;
        }
        self.open.resize(self.open.len().max(position + 1), 0);
        self.open[position] = self.runs.len();
        self.runs.push(Run { row, row_step: 0, column: block.start, column_step: 0, count: 1, width: block.len() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    /// The number of runs, after checking that they hold exactly the entries of the matrix.
    fn run_count(size: usize, columns: impl Fn(usize) -> Vec<usize>) -> usize {
        let mut pattern = Pattern::default();
        (0..size).for_each(|row| pattern.add_row(row, columns(row)));
        let blocks = pattern.runs.iter().flat_map(Run::blocks);
        let entries: BTreeSet<_> = blocks.flat_map(|(row, block)| block.map(move |column| (row, column))).collect();
        let expected = (0..size).flat_map(|row| columns(row).into_iter().map(move |column| (row, column)));
        assert_eq!(entries, expected.collect());
        pattern.runs.len()
    }

    #[test]
    fn regular_matrices_take_a_fixed_number_of_runs() {
        let n = 1000;
        assert_eq!(run_count(n, |i| vec![i.saturating_sub(1), i, (i + 1).min(n - 1)]), 3);
        assert_eq!(run_count(n, |i| vec![n - 1 - i, 2 * n]), 2);
        assert_eq!(run_count(n, |i| if i % 3 == 0 { vec![7] } else { vec![] }), 1);
    }

    #[test]
    fn a_ring_wants_the_sparse_factorisation_and_a_rod_does_not() {
        let (n, mut ring, mut rod) = (1000, Pattern::default(), Pattern::default());
        for i in 0..n {
            ring.add_row(i, vec![(i + n - 1) % n, i, (i + 1) % n]);
            rod.add_row(i, vec![i.saturating_sub(1), i, (i + 1).min(n - 1), n + 5]);
        }
        assert_eq!((ring.wants_sparse_lu(n), rod.wants_sparse_lu(n)), (true, false));
    }

    #[test]
    fn an_irregular_matrix_is_kept_exactly() {
        assert!(run_count(200, |i| (0..i % 7).map(|k| (i * i + k * k * 3) % 50).collect()) > 100);
    }
}
