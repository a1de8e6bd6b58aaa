//! What the integrator is told of a system: its functions, its shape and the accuracy wanted.

use crate::SparseLu;
use crate::matrix::Layout;

/// The functions of `x' = f(t, x)` and its guards. They must be pure between two restarts.
///
/// A function returns `false` where `(t, x)` is outside its domain. That counts like a NaN: the integrator tries a
/// shorter step, and fails only if the solution itself gets there. The last call before a failure is a failing one.
pub trait System {
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> bool;

    /// All the guards. One fires on going from `< 0` to `>= 0`.
    fn guards(&mut self, _t: f64, _x: &[f64], _values: &mut [f64]) -> bool {
        true
    }

    /// One guard, bit for bit as [`Self::guards`] gives it, or `None` if that is no cheaper. Only the states that
    /// [`Problem::guard_reads`] lists for it are up to date.
    fn guard(&mut self, _t: f64, _x: &[f64], _index: usize) -> Option<f64> {
        None
    }

    /// The Jacobian of `f` by `x`, times `seed`. On `false` the integrator takes a finite difference.
    fn tangent(&mut self, _t: f64, _x: &[f64], _seed: &[f64], _out: &mut [f64]) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Moves among the others as the solution asks.
    #[default]
    Auto,
    /// Bogacki-Shampine 3(2).
    Ode23,
    /// Dormand-Prince 5(4).
    Ode45,
    /// Dormand-Prince 8(5,3).
    Ode853,
    /// Rodas5P, an L-stable Rosenbrock method of order 5(4).
    Stiff,
}

/// Lists of states, as compressed rows: row `i` is `states[starts[i]..starts[i + 1]]`, sorted and distinct.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub starts: &'a [u32],
    pub states: &'a [u32],
}

impl<'a> Pattern<'a> {
    pub(crate) fn row(&self, i: usize) -> &'a [u32] {
        &self.states[self.starts[i] as usize..self.starts[i + 1] as usize]
    }

    /// How far the rows reach below and above the diagonal.
    pub(crate) fn bandwidths(&self) -> (usize, usize) {
        (0..self.starts.len() - 1).fold((0, 0), |(lower, upper), i| {
            let reach = |end: Option<&u32>| end.map_or(i, |&j| j as usize);
            let row = self.row(i);
            (lower.max(i.saturating_sub(reach(row.first()))), upper.max(reach(row.last()).saturating_sub(i)))
        })
    }
}

/// Where the Jacobian can differ from zero.
#[derive(Clone, Copy, Debug, Default)]
pub enum Structure<'a> {
    #[default]
    Dense,
    /// Derivative `i` reads only the states `i - lower ..= i + upper`.
    Banded { lower: usize, upper: usize },
    /// The states that each derivative reads. The integrator finds the band and the colouring by itself.
    Sparse(Pattern<'a>),
}

impl Structure<'_> {
    /// Whether the integrator would use [`Problem::sparse_lu`] on this structure.
    pub fn wants_sparse_lu(&self) -> bool {
        matches!(self, Self::Sparse(rows) if Layout::choose(rows.starts.len().saturating_sub(1), self, true) == Layout::Sparse)
    }
}

/// Everything that is fixed when an integrator is built.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem<'a> {
    pub states: usize,
    pub guards: usize,
    pub method: Method,
    /// The local error of state `i` stays below `tolerance * max(|x[i]|, nominals[i])`, and lower still while the
    /// state has never been as large as its nominal.
    pub tolerance: f64,
    /// One for each state, or none for all 1.
    pub nominals: &'a [f64],
    pub max_step: f64,
    /// Set it if `f` ignores `t`, which saves the stiff method two evaluations in each step.
    pub autonomous: bool,
    /// Set it to also stop where a guard goes from `>= 0` to `< 0`, on the `< 0` side.
    pub both_directions: bool,
    pub jacobian: Structure<'a>,
    /// The states that each guard reads. `None` means all.
    pub guard_reads: Option<Pattern<'a>>,
    pub sparse_lu: Option<SparseLu>,
}

impl Problem<'_> {
    /// The `auto` method with a tolerance of 1e-6, and nothing known of the structure.
    pub fn new(states: usize, guards: usize) -> Self {
        Self {
            states,
            guards,
            method: Method::Auto,
            tolerance: 1e-6,
            nominals: &[],
            max_step: f64::INFINITY,
            autonomous: false,
            both_directions: false,
            jacobian: Structure::Dense,
            guard_reads: None,
            sparse_lu: None,
        }
    }
}
