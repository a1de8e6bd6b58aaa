//! The latest step, and its dense output.

use crate::numeric::{size, vectors, with_size};
use crate::stored::stored_fields;

pub const MAX_DEGREE: usize = 7;

/// With `θ` the fraction of the step and `d` the terms, the solution is
/// `first + θ (d₀ + (1 - θ) (d₁ + θ (d₂ + (1 - θ) (d₃ + ...))))`, whatever the method.
#[derive(Clone, Debug)]
pub struct Span {
    pub start: f64,
    pub end: f64,
    /// `1 / (end - start)`
    pub rate: f64,
    /// Whether the step stopped at the horizon.
    pub at_horizon: bool,
    /// How many terms count. 0 if nobody needs the inside of this step.
    pub degree: usize,
    pub first: Vec<f64>,
    pub last: Vec<f64>,
    pub terms: Vec<f64>,
}

stored_fields!(Span { start, end, rate, at_horizon, degree, first, last, terms });

impl Span {
    pub fn new(states: usize) -> Self {
        Self {
            start: 0.0,
            end: 0.0,
            rate: 0.0,
            at_horizon: false,
            degree: 0,
            first: vec![0.0; states],
            last: vec![0.0; states],
            terms: vec![0.0; MAX_DEGREE * states],
        }
    }

    #[inline]
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The time at `offset` from the start. Offsets resolve finer than times do.
    #[inline]
    pub fn time(&self, offset: f64) -> f64 {
        if offset < self.length() { self.start + offset } else { self.end }
    }

    #[inline]
    pub fn interpolate(&self, offset: f64, out: &mut [f64]) {
        with_size!(out.len(), self.interpolate_sized::<N>(offset * self.rate, out));
    }

    fn interpolate_sized<const N: usize>(&self, fraction: f64, out: &mut [f64]) {
        match self.degree {
            0 => out.copy_from_slice(&self.last),
            3 => self.evaluate::<N, 3>(fraction, out),
            4 => self.evaluate::<N, 4>(fraction, out),
            _ => self.evaluate::<N, MAX_DEGREE>(fraction, out),
        }
    }

    #[inline(always)]
    fn evaluate<const N: usize, const DEGREE: usize>(&self, fraction: f64, out: &mut [f64]) {
        let n = size::<N>(out.len());
        let (terms, first, out) = (vectors::<DEGREE>(&self.terms, n), &self.first[..n], &mut out[..n]);
        let factors = [fraction, 1.0 - fraction];
        for i in 0..n {
            let mut sum = -0.0;
            for j in (0..DEGREE).rev() {
                sum = factors[j % 2] * (terms[j][i] + sum);
            }
            out[i] = first[i] + sum;
        }
    }

    /// One element of [`Self::interpolate`], bit for bit.
    #[inline]
    pub fn interpolate_one(&self, offset: f64, i: usize) -> f64 {
        let (n, fraction) = (self.first.len(), offset * self.rate);
        let factors = [fraction, 1.0 - fraction];
        self.first[i] + (0..self.degree).rev().fold(-0.0, |sum, j| factors[j % 2] * (self.terms[j * n + i] + sum))
    }

    /// The point at `offset` on the tangent at the start of the step.
    pub fn follow_tangent(&self, offset: f64, out: &mut [f64]) {
        let [rise, bend] = vectors(&self.terms, out.len());
        for (i, out) in out.iter_mut().enumerate() {
            *out = self.first[i] + offset * self.rate * (rise[i] + bend[i]);
        }
    }
}
