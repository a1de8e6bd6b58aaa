//! What six samples of a guard say of the window that they span.
//!
//! They fix a quintic. Its three highest Chebyshev coefficients, the *wobble*, stand for what it fails to show. The
//! samples can be trusted if the wobble is small, and if no curve that near the quintic has more than one root.

use crate::numeric::{Largest, larger, smaller};

pub const SAMPLES: usize = 6;
const LAST: usize = SAMPLES - 1;

/// The fractions of a window at which it is sampled. The two outer gaps are short, so that an oscillation too fast
/// for the window, or a pulse between the samples, shows as a wrong slope at an end.
pub const NODES: [f64; SAMPLES] = [0.0, 0.0041, 0.36, 0.67, 0.987, 1.0];

/// The wobble may be this part of the guard's change over the window, plus this part of its distance from zero.
const WOBBLE_PER_CHANGE: f64 = 0.02;
const WOBBLE_PER_DISTANCE: f64 = 1e-4;
/// The guard is taken to lie within this many wobbles of the quintic, which also covers a kink.
const MARGIN: f64 = 4.0;

/// The weights of the later samples, less the first, in a sum of the quintic's coefficients of `u` to `u⁵`.
const fn weights(of_powers: [f64; LAST]) -> [f64; LAST] {
    let mut weights = [0.0; LAST];
    let mut node = 1;
    while node < SAMPLES {
        // Lagrange's polynomial of this node, built up factor by factor from `u / NODES[node]`.
        let mut lagrange = [0.0; SAMPLES];
        lagrange[1] = 1.0 / NODES[node];
        let mut other = 1;
        while other < SAMPLES {
            let mut power = if other == node { 0 } else { LAST };
            while power > 0 {
                lagrange[power] = (lagrange[power - 1] - NODES[other] * lagrange[power]) / (NODES[node] - NODES[other]);
                power -= 1;
            }
            other += 1;
        }
        let [_, coefficients @ ..] = lagrange;
        weights[node - 1] = dot(of_powers, coefficients);
        node += 1;
    }
    weights
}

const CHEBYSHEV: [[f64; LAST]; 3] = [
    weights([0.0, 0.0, 1.0 / 32.0, 1.0 / 16.0, 45.0 / 512.0]),
    weights([0.0, 0.0, 0.0, 1.0 / 128.0, 5.0 / 256.0]),
    weights([0.0, 0.0, 0.0, 0.0, 1.0 / 512.0]),
];
const BERNSTEIN: [[f64; LAST]; 4] = [
    weights([0.2, 0.0, 0.0, 0.0, 0.0]),
    weights([0.4, 0.1, 0.0, 0.0, 0.0]),
    weights([0.6, 0.3, 0.1, 0.0, 0.0]),
    weights([0.8, 0.6, 0.4, 0.2, 0.0]),
];

#[derive(Clone, Copy)]
pub struct Shape {
    pub samples: [f64; SAMPLES],
    rises: [f64; LAST],
    pub wobble: f64,
    change: f64,
}

#[inline(always)]
const fn dot(a: [f64; LAST], b: [f64; LAST]) -> f64 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]) + a[4] * b[4]
}

impl Shape {
    #[inline(always)]
    pub fn of(samples: &[&[f64]; SAMPLES], guard: usize) -> Self {
        let g: [f64; SAMPLES] = std::array::from_fn(|node| samples[node][guard]);
        let rises = std::array::from_fn(|node| g[node + 1] - g[0]);
        let wobble = dot(CHEBYSHEV[0], rises).abs() + dot(CHEBYSHEV[1], rises).abs() + dot(CHEBYSHEV[2], rises).abs();
        Self { samples: g, rises, wobble, change: larger(rises[1].abs(), rises[LAST - 1].abs()) }
    }

    /// The wobble over what is allowed, given the guard's rounding `noise`. NaN if a sample is not finite.
    #[inline(always)]
    pub fn roughness(&self, noise: f64) -> f64 {
        self.wobble / (WOBBLE_PER_CHANGE * self.change + WOBBLE_PER_DISTANCE * self.samples[0].abs() + noise)
    }

    /// Positive if the guard surely stays away from zero.
    #[inline(always)]
    fn clearance(&self) -> f64 {
        let (first, last) = (self.samples[0], self.samples[LAST]);
        let bulge = (self.rises[1] - NODES[2] * self.rises[LAST - 1]).abs();
        larger(smaller(first, last), -larger(first, last)) - (2.0 * bulge + 3.0 * MARGIN * self.wobble)
    }

    /// Descartes' rule of signs on the Bernstein coefficients, each of which may be off by the margin.
    /// Just after an event a guard can be as near zero as it likes, which `exact_start` excuses.
    pub fn has_at_most_one_root(&self, noise: f64, exact_start: bool) -> bool {
        if self.change <= noise && self.wobble <= noise {
            return true;
        }
        let (first, last) = (self.samples[0], self.samples[LAST]);
        let margin = MARGIN * larger(self.wobble - noise, 0.0);
        // The most changes of sign on a path that is now below zero, and on one that is not.
        const NO_PATH: i32 = -8;
        let (mut below, mut above) = if first < 0.0 { (0, NO_PATH) } else { (NO_PATH, 0) };
        let mut pass = |value: f64, margin: f64| {
            (below, above) = (
                if value - margin < 0.0 { below.max(above + 1) } else { NO_PATH },
                if value + margin >= 0.0 { above.max(below + 1) } else { NO_PATH },
            );
        };
        pass(first, if exact_start { 0.0 } else { margin });
        BERNSTEIN.iter().for_each(|&weights| pass(first + dot(weights, self.rises), margin));
        pass(last, margin);
        pass(last, 0.0);
        below.max(above) <= 1
    }
}

/// Fills the clearance of each guard, and returns the largest roughness.
pub fn survey(samples: &[&[f64]; SAMPLES], noise: &[f64], clearances: &mut [f64]) -> f64 {
    let count = clearances.len();
    let (samples, noise) = (samples.map(|sample| &sample[..count]), &noise[..count]);
    let mut roughness = Largest::default();
    for guard in 0..count {
        let shape = Shape::of(&samples, guard);
        roughness.include(shape.roughness(noise[guard]));
        clearances[guard] = shape.clearance();
    }
    roughness.get()
}
