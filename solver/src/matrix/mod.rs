//! The matrix `shift I - J` of the stiff method: its storage, how it is filled, and its factors.
//!
//! Columns that share no row have the same *colour*, and one product with the Jacobian gives them all.

mod band;
mod dense;
#[cfg(feature = "sparse")]
mod faer_lu;
pub mod sparse;
mod tridiagonal;

use crate::numeric::{Largest, larger, size};
use crate::stored::Scratch;
use crate::{Problem, Structure, System};
use band::Band;
use dense::Dense;
use sparse::Sparse;
use tridiagonal::Tridiagonal;

/// Up to here nothing beats the dense code, which is specialised by size.
const ALWAYS_DENSE: usize = 4;
/// The most entries of a dense or banded matrix: 256 MiB.
const MAX_ENTRIES: usize = 1 << 25;
/// Elimination without pivoting is given up if a pivot outgrows its entry by this much. A shorter step cures that.
const MAX_GROWTH: f64 = 1e12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Dense,
    Band { lower: usize, upper: usize },
    Sparse,
}

impl Layout {
    pub fn choose(n: usize, structure: &Structure, sparse_available: bool) -> Self {
        let (lower, upper) = match *structure {
            _ if n <= ALWAYS_DENSE => return Self::Dense,
            Structure::Dense => return Self::Dense,
            Structure::Banded { lower, upper } => (lower.min(n - 1), upper.min(n - 1)),
            Structure::Sparse(pattern) => {
                let (lower, upper) = pattern.bandwidths();
                let per_row = pattern.states.len() / n + 1;
                let mostly_empty = n.min(lower + upper + 1) > 16 * per_row;
                if sparse_available && mostly_empty {
                    return Self::Sparse;
                }
                (lower, upper)
            }
        };
        if lower + upper + 1 < n { Self::Band { lower, upper } } else { Self::Dense }
    }
}

/// The point at which the Jacobian is taken.
#[derive(Clone, Copy)]
pub struct Linearisation<'a> {
    pub time: f64,
    pub x: &'a [f64],
    pub slope: &'a [f64],
    pub floors: &'a [f64],
}

impl Linearisation<'_> {
    fn scale(&self, i: usize) -> f64 {
        larger(self.x[i].abs(), self.floors[i])
    }

    /// `f(x + shift) - f(x)`, from the other side if that is undefined, and zero if both are.
    fn difference(&self, system: &mut dyn System, shift: &[f64], point: &mut [f64], out: &mut [f64]) {
        for side in [1.0, -1.0] {
            point.iter_mut().zip(self.x).zip(shift).for_each(|((point, x), shift)| *point = x + side * shift);
            if system.derivatives(self.time, point, out) && Largest::of(out).is_finite() {
                return out.iter_mut().zip(self.slope).for_each(|(out, slope)| *out = side * (*out - slope));
            }
        }
        out.fill(0.0);
    }
}

/// The relative size of a finite difference: the square root of the rounding unit.
const NUDGE: f64 = 1.0 / (1u64 << 26) as f64;

trait Storage {
    fn colours(&self) -> usize;
    fn columns(&self, colour: usize) -> impl Iterator<Item = usize>;
    /// Takes the entries of `-J` in the columns of one colour from their sum, in which column `j` has `weight(j)`.
    fn store(&mut self, colour: usize, product: &[f64], weight: impl Fn(usize) -> f64);
    /// Adds `shift` to the diagonal and factorises in place. False if that fails or is not finite.
    fn factorise<const N: usize>(&mut self, shift: f64) -> bool;
    fn solve<const N: usize>(&mut self, vector: &mut [f64]);
    /// Roughly the multiplications, for each state, of one factorisation and of one solution.
    fn work(&self) -> (f64, f64);
}

#[derive(Clone, Debug)]
enum Kind {
    Dense(Dense),
    Tridiagonal(Tridiagonal),
    Band(Band),
    Sparse(Sparse),
}

macro_rules! with_storage {
    ($kind:expr, $storage:ident => $body:expr) => {
        match $kind {
            Kind::Dense($storage) => $body,
            Kind::Tridiagonal($storage) => $body,
            Kind::Band($storage) => $body,
            Kind::Sparse($storage) => $body,
        }
    };
}

#[derive(Clone, Debug)]
pub struct Matrix {
    kind: Kind,
    /// A seed, a product and a point.
    vectors: Scratch,
}

impl Matrix {
    /// `None` if it would be too large.
    pub fn new(problem: &Problem) -> Option<Self> {
        let n = problem.states;
        let fits = |width: usize| n.saturating_mul(width) <= MAX_ENTRIES;
        let kind = match (Layout::choose(n, &problem.jacobian, problem.sparse_lu.is_some()), problem.jacobian) {
            (Layout::Sparse, Structure::Sparse(pattern)) => Kind::Sparse(Sparse::new(pattern, problem.sparse_lu?)?),
            (Layout::Band { lower: 1, upper: 0 | 1 } | Layout::Band { lower: 0, upper: 1 }, _) => {
                Kind::Tridiagonal(Tridiagonal::new(n))
            }
            (Layout::Band { lower, upper }, _) => {
                Kind::Band(fits(lower + upper + 1).then(|| Band::new(n, lower, upper))?)
            }
            _ => Kind::Dense(fits(n).then(|| Dense::new(n))?),
        };
        Some(Self { kind, vectors: Scratch::new(3 * n) })
    }

    /// Roughly what a stiff step costs, in steps of Dormand-Prince 5(4).
    pub fn relative_cost(&self) -> f64 {
        const WORK_PER_EVALUATION: f64 = 15.0;
        let (colours, (factorise, solve)) = with_storage!(&self.kind, storage => (storage.colours(), storage.work()));
        (10.0 + colours as f64 + (factorise + 9.0 * solve) / WORK_PER_EVALUATION) / 6.0
    }

    /// Fills and factorises `shift I - J`. An exact Jacobian can be infinite where the system is not, as `sqrt` is
    /// at 0, so finite differences get their turn even then.
    #[inline]
    pub fn prepare<const N: usize>(&mut self, system: &mut dyn System, at: Linearisation, shift: f64) -> bool {
        let vectors = &mut self.vectors[..];
        let exact = match &mut self.kind {
            Kind::Dense(dense) => fill_exactly::<N>(dense, system, at, vectors) && dense.factorise::<N>(shift),
            kind => with_storage!(kind, it => fill_exactly::<0>(it, system, at, vectors) && it.factorise::<0>(shift)),
        };
        exact || self.prepare_by_differences(system, at, shift)
    }

    #[inline(never)]
    fn prepare_by_differences(&mut self, system: &mut dyn System, at: Linearisation, shift: f64) -> bool {
        with_storage!(&mut self.kind, storage => {
            fill_by_differences(storage, system, at, &mut self.vectors);
            storage.factorise::<0>(shift)
        })
    }

    #[inline(always)]
    pub fn solve<const N: usize>(&mut self, vector: &mut [f64]) {
        match &mut self.kind {
            Kind::Dense(dense) if N != 0 => dense.solve::<N>(vector),
            _ => self.solve_large(vector),
        }
    }

    #[inline(never)]
    fn solve_large(&mut self, vector: &mut [f64]) {
        with_storage!(&mut self.kind, storage => storage.solve::<0>(vector));
    }

    /// The largest magnitude of an eigenvalue of the Jacobian, roughly, by power iteration.
    pub fn spectral_radius(&mut self, system: &mut dyn System, at: Linearisation) -> f64 {
        let n = at.x.len();
        let (seed, product, point) = thirds(&mut self.vectors, n);
        for (i, seed) in seed.iter_mut().enumerate() {
            let scattered = f64::from((i as u32 + 1).wrapping_mul(0x9e37_79b9) as i32) / f64::from(i32::MAX);
            *seed = NUDGE * at.scale(i) * scattered;
        }
        let mut gains = [0.0; 4];
        for gain in &mut gains {
            if !system.tangent(at.time, at.x, seed, product) {
                at.difference(system, seed, point, product);
            }
            let mut largest = Largest::default();
            product.iter().enumerate().for_each(|(i, product)| largest.include(product / at.scale(i)));
            *gain = largest.get() / NUDGE;
            if !gain.is_normal() {
                return *gain;
            }
            let shrink = 1.0 / *gain;
            seed.iter_mut().zip(&*product).for_each(|(seed, product)| *seed = product * shrink);
        }
        // The gains of a complex pair alternate.
        (gains[2] * gains[3]).sqrt()
    }
}

#[inline(always)]
fn thirds(vectors: &mut [f64], n: usize) -> (&mut [f64], &mut [f64], &mut [f64]) {
    let (first, rest) = vectors.split_at_mut(n);
    let (second, rest) = rest.split_at_mut(n);
    (first, second, &mut rest[..n])
}

fn fill_exactly<const N: usize>(
    storage: &mut impl Storage,
    system: &mut dyn System,
    at: Linearisation,
    vectors: &mut [f64],
) -> bool {
    let (seed, product, _) = thirds(vectors, size::<N>(at.x.len()));
    seed.fill(0.0);
    for colour in 0..storage.colours() {
        storage.columns(colour).for_each(|j| seed[j] = 1.0);
        if !system.tangent(at.time, at.x, seed, product) {
            return false;
        }
        storage.columns(colour).for_each(|j| seed[j] = 0.0);
        storage.store(colour, product, |_| 1.0);
    }
    true
}

fn fill_by_differences(storage: &mut impl Storage, system: &mut dyn System, at: Linearisation, vectors: &mut [f64]) {
    let (seed, product, point) = thirds(vectors, at.x.len());
    seed.fill(0.0);
    for colour in 0..storage.colours() {
        storage.columns(colour).for_each(|j| seed[j] = (at.x[j] + NUDGE * at.scale(j)) - at.x[j]);
        at.difference(system, seed, point, product);
        storage.store(colour, product, |j| seed[j]);
        storage.columns(colour).for_each(|j| seed[j] = 0.0);
    }
}

/// Whether elimination without pivoting can trust `pivot`, which came from `entry + shift` on the diagonal.
#[inline(always)]
fn is_sound(pivot: f64, entry: f64, shift: f64) -> bool {
    (pivot != 0.0) & (pivot.abs() < MAX_GROWTH * (entry.abs() + shift))
}
