//! Expands the exporter's runs of matrix entries into the forms that the integrator and the adjoints use.

use std::ops::Range;

use zelus_solver::{Pattern, Structure};

use crate::unit::ZlPattern;

/// A pattern with more entries than this is treated as full, since listing them would cost more than it saves.
const MOST_ENTRIES: usize = 1 << 24;

/// Calls `visit` with each row of each run, and its columns below `limit`.
pub fn for_each_span(pattern: &ZlPattern, limit: usize, mut visit: impl FnMut(usize, Range<usize>)) {
    for run in pattern.runs() {
        for k in 0..run.count as usize {
            let first = (run.column as usize).wrapping_add_signed(k as isize * run.column_step as isize);
            if first < limit && run.width > 0 {
                visit(run.row as usize + k * run.row_step as usize, first..limit.min(first + run.width as usize));
            }
        }
    }
}

/// Lists of sorted, distinct numbers, stored end to end.
pub struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    /// From pairs of a list below `count` and one of its items.
    pub fn new(count: usize, mut pairs: Vec<(u32, u32)>) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        let mut starts = vec![0; count + 1];
        pairs.iter().for_each(|&(list, _)| starts[list as usize + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        Self { starts, items: pairs.into_iter().map(|(_, item)| item).collect() }
    }

    /// The states that each of `rows` rows reads, unless there are too many.
    pub fn states_read(pattern: &ZlPattern, rows: usize, states: usize) -> Option<Self> {
        let entries = entry_count(pattern, states);
        (entries <= MOST_ENTRIES.min(rows * states / 2)).then(|| {
            let mut pairs = Vec::with_capacity(entries);
            for_each_span(pattern, states, |row, span| pairs.extend(span.map(|state| (row as u32, state as u32))));
            Self::new(rows, pairs)
        })
    }

    pub fn get(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    pub fn pattern(&self) -> Pattern<'_> {
        Pattern { starts: &self.starts, states: &self.items }
    }
}

fn entry_count(pattern: &ZlPattern, limit: usize) -> usize {
    let mut entries = 0;
    for_each_span(pattern, limit, |_, span| entries += span.len());
    entries
}

/// Whether the entries of a pattern are few enough to be listed.
pub fn is_listable(pattern: &ZlPattern) -> bool {
    entry_count(pattern, usize::MAX) <= MOST_ENTRIES
}

/// Where the Jacobian of the derivatives by the states can differ from zero.
pub enum Jacobian {
    Dense,
    Banded { lower: usize, upper: usize },
    Sparse(Lists),
}

impl Jacobian {
    pub fn new(pattern: &ZlPattern, states: usize) -> Self {
        if states <= 4 {
            return Self::Dense;
        }
        let (mut lower, mut upper, mut entries) = (0, 0, 0);
        for_each_span(pattern, states, |row, span| {
            lower = lower.max(row.saturating_sub(span.start));
            upper = upper.max((span.end - 1).saturating_sub(row));
            entries += span.len();
        });
        // A band that is mostly full needs no lists.
        let band = lower + upper + 1;
        if 2 * band <= states && band * states <= 2 * entries.max(states) {
            return Self::Banded { lower, upper };
        }
        Lists::states_read(pattern, states, states).map_or(Self::Dense, Self::Sparse)
    }

    pub fn structure(&self) -> Structure<'_> {
        match *self {
            Self::Dense => Structure::Dense,
            Self::Banded { lower, upper } => Structure::Banded { lower, upper },
            Self::Sparse(ref rows) => Structure::Sparse(rows.pattern()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::unit::ZlRun;

    fn jacobian(runs: &[[i32; 6]], states: usize) -> Jacobian {
        let run = |&[row, row_step, column, column_step, count, width]: &[i32; 6]| {
            let [row, row_step, column, count, width] = [row, row_step, column, count, width].map(|n| n as u32);
            ZlRun { row, row_step, column, column_step, count, width }
        };
        let runs: Vec<_> = runs.iter().map(run).collect();
        Jacobian::new(&ZlPattern { runs: runs.as_ptr(), run_count: runs.len() }, states)
    }

    #[test]
    fn a_tridiagonal_matrix_is_a_band_whatever_inputs_it_reads() {
        let runs = [[0, 0, 0, 0, 1, 2], [1, 1, 0, 1, 98, 3], [99, 0, 98, 0, 1, 2], [0, 1, 105, 0, 100, 1]];
        assert!(matches!(jacobian(&runs, 100), Jacobian::Banded { lower: 1, upper: 1 }));
    }

    #[test]
    fn overlapping_and_falling_runs_become_sorted_rows() {
        let runs = [[0, 1, 8, -1, 9, 1], [0, 1, 0, 1, 9, 1]];
        let Jacobian::Sparse(rows) = jacobian(&runs, 9) else { panic!("not sparse") };
        assert_eq!([rows.get(0), rows.get(4), rows.get(7)], [&[0, 8][..], &[4], &[1, 7]]);
    }

    #[test]
    fn a_full_matrix_is_never_listed() {
        assert!(matches!(jacobian(&[[0, 1, 0, 0, 100_000, 200_000]], 100_000), Jacobian::Dense));
    }
}
