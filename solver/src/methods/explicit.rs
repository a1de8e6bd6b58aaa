//! A step of an explicit Runge-Kutta pair.

use super::tableaus::{MAX_STAGES, Tableau};
use super::{OutsideDomain, Trial, Workspace, evaluate, for_each};
use crate::System;
use crate::numeric::{Largest, combination, size, vectors};

/// Fills the stages and the result, and returns the largest relative error.
pub fn attempt<T: Tableau, const N: usize>(
    system: &mut dyn System,
    trial: Trial,
    work: &mut Workspace,
) -> Result<f64, OutsideDomain> {
    let n = size::<N>(trial.x.len());
    let trial = trial.sized(n);
    let (stages, point, result) = (&mut work.stages[..MAX_STAGES * n], &mut work.point[..n], &mut work.result[..n]);
    for_each!(S in [1 2 3 4 5 6 7 8 9 10 11 12] {
        if const { S < T::LAST } {
            stage::<T, N, S>(system, trial, stages, point)?;
        } else if const { S == T::LAST } {
            stage::<T, N, S>(system, trial, stages, result)?;
        }
    });

    let k = vectors::<MAX_STAGES>(stages, n);
    let (mut fine, mut coarse) = (Largest::default(), Largest::default());
    for (i, &result) in result.iter().enumerate() {
        let weight = trial.weight(i, result);
        fine.include(weight * combination(&T::ERROR, &k[..=T::LAST], i));
        if let Some(weights) = &T::COARSE_ERROR {
            // The last stage has no weight in either estimate, but a NaN there must count.
            coarse.include(weight * combination(weights, &k[..T::LAST], i) + 0.0 * k[T::LAST][i]);
        }
    }
    let (fine, coarse) = (fine.get(), coarse.get());
    if T::COARSE_ERROR.is_none() {
        return Ok(trial.length() * fine);
    }
    Ok(trial.length() * fine * fine / (fine * fine + 0.01 * coarse * coarse + f64::MIN_POSITIVE).sqrt())
}

#[inline(always)]
fn stage<T: Tableau, const N: usize, const S: usize>(
    system: &mut dyn System,
    trial: Trial,
    stages: &mut [f64],
    point: &mut [f64],
) -> Result<(), OutsideDomain> {
    let (n, h) = (point.len(), trial.length());
    let (known, rest) = stages.split_at_mut(S * n);
    let (k, weights) = (vectors::<S>(known, n), &T::A[S]);
    for (i, point) in point.iter_mut().enumerate() {
        *point = if N != 0 && S != T::LAST {
            // A small system waits for its latest stage, so do all the rest first.
            (trial.x[i] + h * combination(weights, &k[..S - 1], i)) + (h * weights[S - 1]) * k[S - 1][i]
        } else {
            trial.x[i] + h * combination(weights, &k, i)
        };
    }
    evaluate(system, trial.time(T::C[S]), point, &mut rest[..n])
}

/// The step size times the dominant eigenvalue, from the two last stages, which share their time
/// (Hairer and Wanner, *Solving Ordinary Differential Equations II*, section IV.2).
pub fn stiffness(last: usize, trial: Trial, work: &Workspace) -> f64 {
    let n = trial.x.len();
    let (trial, point, result) = (trial.sized(n), &work.point[..n], &work.result[..n]);
    let [before, after] = vectors(&work.stages[(last - 1) * n..], n);
    let (mut slopes, mut states) = (Largest::default(), Largest::default());
    for i in 0..n {
        let weight = trial.weight(i, result[i]);
        slopes.include(weight * (after[i] - before[i]));
        states.include(weight * (result[i] - point[i]));
    }
    if states.get() > 0.0 { trial.length() * slopes.get() / states.get() } else { 0.0 }
}

/// Fills the terms of the dense output, and returns their number.
pub fn dense_output<T: Tableau, const N: usize>(
    system: &mut dyn System,
    trial: Trial,
    work: &mut Workspace,
    terms: &mut [f64],
) -> usize {
    let (n, h) = (size::<N>(trial.x.len()), trial.length());
    let trial = trial.sized(n);
    let (stages, point, result) = (&mut work.stages[..MAX_STAGES * n], &mut work.point[..n], &work.result[..n]);
    let mut defined = true;
    for_each!(S in [13 14 15] {
        if const { S < T::STAGES } {
            defined = defined && stage::<T, N, S>(system, trial, stages, point).is_ok();
        }
    });

    let k = vectors::<MAX_STAGES>(stages, n);
    let (rise, terms) = terms.split_at_mut(n);
    let (bend, terms) = terms.split_at_mut(n);
    let (twist, terms) = terms.split_at_mut(n);
    for i in 0..n {
        let change = result[i] - trial.x[i];
        let excess = h * k[0][i] - change;
        (rise[i], bend[i], twist[i]) = (change, excess, change - h * k[T::LAST][i] - excess);
    }
    for_each!(TERM in [0 1 2 3] {
        if const { 3 + TERM < T::DEGREE } {
            for (i, term) in terms[TERM * n..][..n].iter_mut().enumerate() {
                *term = h * combination(&T::DENSE[TERM], &k[..T::STAGES], i);
            }
        }
    });
    // The step stands even if an extra stage is undefined, or asking for dense output would change the run.
    let extra_stages = T::STAGES > T::LAST + 1;
    if extra_stages && !(defined && Largest::of(&terms[..n]).is_finite()) { 3 } else { T::DEGREE }
}
