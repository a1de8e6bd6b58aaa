//! Small arithmetic helpers that compile to tight loops, and give the same bits on every machine.

/// Calls a function with `N` set to the number of states if that is small, else to 0.
macro_rules! with_size {
    ($states:expr, $call:expr) => {
        with_size!($states, $call, 1 2 3 4)
    };
    ($states:expr, $call:expr, $($size:literal)*) => {
        match $states {
            $($size => {
                const N: usize = $size;
                $call
            })*
            _ => {
                const N: usize = 0;
                $call
            }
        }
    };
}
pub(crate) use with_size;

/// The number of states, as a constant where [`with_size`] made it one.
#[inline(always)]
pub fn size<const N: usize>(states: usize) -> usize {
    if N == 0 { states } else { N }
}

/// The first `K` vectors of length `n` in `values`.
#[inline(always)]
pub fn vectors<const K: usize>(values: &[f64], n: usize) -> [&[f64]; K] {
    let mut vectors = [&values[..0]; K];
    for (index, vector) in vectors.iter_mut().enumerate() {
        *vector = &values[index * n..][..n];
    }
    vectors
}

/// Element `i` of a linear combination. With constant weights, the zero ones cost nothing.
#[inline(always)]
pub fn combination(weights: &[f64], vectors: &[&[f64]], i: usize) -> f64 {
    let mut sum = -0.0;
    for j in 0..vectors.len() {
        if weights[j] != 0.0 {
            sum += weights[j] * vectors[j][i];
        }
    }
    sum
}

/// One instruction, unlike `f64::max`. A NaN on either side gives `b`.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The largest of some magnitudes, to six digits; NaN if one is NaN. It compares their high bits as integers, which
/// the compiler can vectorise.
#[derive(Clone, Copy, Default)]
pub struct Largest(i32);

impl Largest {
    #[inline(always)]
    pub fn include(&mut self, value: f64) {
        self.0 = self.0.max((value.to_bits() >> 32) as i32 & i32::MAX);
    }

    #[inline(always)]
    pub fn get(self) -> f64 {
        f64::from_bits((self.0 as u64) << 32)
    }

    pub fn of(values: &[f64]) -> f64 {
        let mut largest = Self::default();
        values.iter().for_each(|&value| largest.include(value));
        largest.get()
    }
}

const ONE: i64 = 1f64.to_bits() as i64;
const OCTAVE: f64 = (1u64 << 52) as f64;

/// `log2`, linear between the powers of two. Step control needs no better, and `powf` is slow and varies by platform.
#[inline(always)]
pub fn rough_log2(value: f64) -> f64 {
    (value.to_bits() as i64 - ONE) as f64 * (1.0 / OCTAVE)
}

/// The inverse of [`rough_log2`], for exponents within ±1000.
#[inline(always)]
pub fn rough_exp2(exponent: f64) -> f64 {
    f64::from_bits(((exponent * OCTAVE) as i64 + ONE) as u64)
}
