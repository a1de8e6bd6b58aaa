//! Inputs that follow polynomials in time.

use super::Inputs;
use crate::persist::persistent;

/// The highest derivative that an input can have.
pub const HIGHEST_ORDER: usize = 6;

/// An input smaller than this is fitted as if it had this size, so that noise around zero does not count.
const SMALLEST_SIZE: f64 = 1e-6;

type Terms = [f64; HIGHEST_ORDER + 1];

#[derive(Default)]
struct Curve {
    word: usize,
    /// The coefficients of the powers of the time since the origin. While sampling, the values at the nodes.
    terms: Terms,
}

persistent!(Curve { saved: word, terms; });

/// Some of the continuous inputs. The others are held.
pub struct Polynomials {
    words: usize,
    origin: f64,
    /// By rising word.
    curves: Vec<Curve>,
}

persistent!(Polynomials { fixed: words; saved: origin, curves; valid: Polynomials::is_valid; });

impl Inputs for Polynomials {
    #[inline]
    fn vary(&self) -> bool {
        !self.curves.is_empty()
    }

    #[inline]
    fn write(&self, time: f64, memory: &mut [u64]) {
        let elapsed = time - self.origin;
        for curve in &self.curves {
            memory[curve.word] = curve.terms.iter().rev().fold(0.0, |sum, term| sum * elapsed + term).to_bits();
        }
    }
}

impl Polynomials {
    /// The Chebyshev-Lobatto points of the interval from 0 to 1, at which [`Self::fit`] needs samples.
    pub const NODES: Terms = [0.0, 0.066_987_298_107_780_68, 0.25, 0.5, 0.75, 0.933_012_701_892_219_3, 1.0];

    /// For a memory of this many words.
    pub fn new(words: usize) -> Self {
        Self { words, origin: 0.0, curves: Vec::new() }
    }

    fn is_valid(&self) -> bool {
        self.curves.iter().all(|curve| curve.word < self.words)
    }

    fn position(&self, word: usize) -> Result<usize, usize> {
        self.curves.binary_search_by_key(&word, |curve| curve.word)
    }

    fn terms(&mut self, word: usize, new: Terms) -> &mut Terms {
        let position = self.position(word).unwrap_or_else(|position| {
            self.curves.insert(position, Curve { word, terms: new });
            position
        });
        &mut self.curves[position].terms
    }

    pub fn contains(&self, word: usize) -> bool {
        self.position(word).is_ok()
    }

    /// The word and the first derivative of each input.
    pub fn slopes(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let elapsed = time - self.origin;
        self.curves.iter().map(move |Curve { word, terms }| {
            (*word, (1..=HIGHEST_ORDER).rev().fold(0.0, |sum, power| sum * elapsed + power as f64 * terms[power]))
        })
    }

    /// Sets a derivative at `time`, and returns whether that is a change.
    pub fn set_derivative(&mut self, time: f64, word: usize, order: usize, value: f64) -> bool {
        if self.curves.is_empty() {
            self.origin = time;
        }
        if value == 0.0 && !self.contains(word) {
            return false;
        }
        let term = value / (1..=order).product::<usize>() as f64;
        std::mem::replace(&mut self.terms(word, Terms::default())[order], term) != term
    }

    /// Makes `time` the origin, where the inputs have their values in `memory` and the derivatives that were set.
    pub fn anchor(&mut self, time: f64, memory: &[u64]) {
        self.origin = time;
        self.curves.retain(|curve| curve.terms[1..].iter().any(|&term| term != 0.0));
        self.curves.iter_mut().for_each(|curve| curve.terms[0] = f64::from_bits(memory[curve.word]));
    }

    /// Moves the origin along the same polynomials.
    pub fn shift(&mut self, time: f64) {
        let elapsed = time - std::mem::replace(&mut self.origin, time);
        for Curve { terms, .. } in &mut self.curves {
            for lowest in 0..HIGHEST_ORDER {
                (lowest..HIGHEST_ORDER).rev().for_each(|power| terms[power] += elapsed * terms[power + 1]);
            }
        }
    }

    pub fn clear(&mut self) {
        self.curves.clear();
    }

    /// Records the value of an input at a node, and at the later ones until they have their own. It is `first` at node 0.
    pub fn sample(&mut self, word: usize, first: f64, node: usize, value: f64) {
        self.terms(word, [first; _])[node..].fill(value);
    }

    /// Turns the samples of an interval into the polynomials through them, and returns whether those follow the inputs
    /// within `tolerance`. If not, it takes straight lines from end to end.
    pub fn fit(&mut self, start: f64, length: f64, tolerance: f64) -> bool {
        self.origin = start;
        let mut accurate = true;
        for Curve { terms, .. } in &mut self.curves {
            let (first, last) = (terms[0], terms[HIGHEST_ORDER]);
            let size = terms.iter().fold(SMALLEST_SIZE, |size, value| value.abs().max(size));
            // Newton's divided differences, then the coefficients of the powers.
            for order in 1..=HIGHEST_ORDER {
                for i in (order..=HIGHEST_ORDER).rev() {
                    terms[i] = (terms[i] - terms[i - 1]) / (Self::NODES[i] - Self::NODES[i - order]);
                }
            }
            for node in (0..HIGHEST_ORDER).rev() {
                (node..HIGHEST_ORDER).for_each(|power| terms[power] -= Self::NODES[node] * terms[power + 1]);
            }
            // The last two Chebyshev coefficients bound those that are left out.
            let error = terms[6].abs() / 2048.0 + (terms[5] + 3.0 * terms[6]).abs() / 512.0;
            if error > tolerance * size || error.is_nan() {
                accurate = false;
                *terms = [first, last - first, 0.0, 0.0, 0.0, 0.0, 0.0];
            }
            terms.iter_mut().zip(0..).for_each(|(term, power)| *term /= length.powi(power));
        }
        accurate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(polynomials: &Polynomials, time: f64) -> f64 {
        let mut memory = [0];
        polynomials.write(time, &mut memory);
        f64::from_bits(memory[0])
    }

    fn fitted(input: fn(f64) -> f64, length: f64) -> Option<Polynomials> {
        let mut polynomials = Polynomials::new(1);
        (1..=6)
            .for_each(|node| polynomials.sample(0, input(1.0), node, input(1.0 + length * Polynomials::NODES[node])));
        polynomials.fit(1.0, length, 1e-6).then_some(polynomials)
    }

    #[test]
    fn derivatives_describe_the_same_cubic_from_a_later_origin() {
        let mut cubic = Polynomials::new(1);
        [3.0, 6.0, 6.0]
            .into_iter()
            .zip(1..)
            .for_each(|(value, order)| assert!(cubic.set_derivative(1.0, 0, order, value)));
        cubic.anchor(1.0, &[1f64.to_bits()]);
        cubic.shift(2.0);
        assert_eq!((value(&cubic, 3.0), cubic.slopes(2.0).next()), (27.0, Some((0, 12.0))));
    }

    #[test]
    fn a_fit_is_accurate_or_says_that_it_is_not() {
        assert!((value(&fitted(f64::sin, 0.4).unwrap(), 1.15) - 1.15f64.sin()).abs() < 1e-8);
        assert!(fitted(f64::sin, 10.0).is_none());
        assert!(fitted(|t| f64::from(t > 1.3), 1.0).is_none());
    }
}
