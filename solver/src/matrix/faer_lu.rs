//! faer's simplicial LU, under a COLAMD ordering. Its supernodal LU would link the dense kernels too.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::colamd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::sparse::{Columns, Factors};

/// Up to this size the factors get their memory at construction, by a trial. Above, that would take too long for a
/// system that may never be stiff, and the first stiff step allocates it.
const LARGEST_TRIAL: usize = 2000;

#[derive(Clone, Debug)]
struct Lu {
    columns: [Vec<usize>; 2],
    rows: [Vec<usize>; 2],
    factors: SimplicialLu<usize, f64>,
    memory: Vec<std::mem::MaybeUninit<u8>>,
    permuted: Vec<f64>,
}

fn symbolic(columns: &Columns) -> SymbolicSparseColMatRef<'_, usize> {
    let n = columns.starts.len() - 1;
    SymbolicSparseColMatRef::new_checked(n, n, &columns.starts, None, &columns.rows)
}

pub fn analyse(columns: &Columns) -> Option<Box<dyn Factors>> {
    let n = columns.starts.len() - 1;
    let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
    let mut memory = MemBuffer::try_new(colamd::order_scratch::<usize>(n, n, columns.rows.len())).ok()?;
    colamd::order(&mut order, &mut inverse, symbolic(columns), Default::default(), MemStack::new(&mut memory)).ok()?;

    let needed: StackReq = simplicial::factorize_simplicial_numeric_lu_scratch::<usize, f64>(n, n);
    let mut lu = Lu {
        columns: [order, inverse],
        rows: [vec![0; n], vec![0; n]],
        factors: SimplicialLu::new(),
        memory: vec![std::mem::MaybeUninit::uninit(); needed.unaligned_bytes_required()],
        permuted: vec![0.0; n],
    };
    if n <= LARGEST_TRIAL {
        let entry = |j: usize| columns.rows[columns.range(j)].iter().map(move |&i| if i == j { n as f64 } else { 1.0 });
        lu.factorise(columns, &(0..n).flat_map(entry).collect::<Vec<_>>());
    }
    Some(Box::new(lu))
}

impl Factors for Lu {
    fn factorise(&mut self, columns: &Columns, values: &[f64]) -> bool {
        let [rows, inverse] = &mut self.rows;
        let order = PermRef::new_checked(&self.columns[0], &self.columns[1], rows.len());
        let (matrix, stack) = (SparseColMatRef::new(symbolic(columns), values), MemStack::new(&mut self.memory));
        simplicial::factorize_simplicial_numeric_lu(rows, inverse, &mut self.factors, matrix, order, stack).is_ok()
            && self.factors.l_factor_unsorted().val().iter().all(|value| value.is_finite())
    }

    fn solve(&mut self, vector: &mut [f64]) {
        use faer::sparse::linalg::triangular_solve::{
            solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
        };
        self.permuted.iter_mut().zip(&self.rows[0]).for_each(|(to, &row)| *to = vector[row]);
        let mut x = faer::MatMut::from_column_major_slice_mut(&mut self.permuted, vector.len(), 1);
        solve_unit_lower_triangular_in_place(
            self.factors.l_factor_unsorted(),
            faer::Conj::No,
            x.as_mut(),
            faer::Par::Seq,
        );
        solve_upper_triangular_in_place(self.factors.u_factor_unsorted(), faer::Conj::No, x, faer::Par::Seq);
        self.permuted.iter().zip(&self.columns[0]).for_each(|(from, &column)| vector[column] = *from);
    }

    fn duplicate(&self) -> Box<dyn Factors> {
        Box::new(self.clone())
    }
}
