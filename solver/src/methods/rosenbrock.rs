//! Rodas5P: Steinebach, *Construction of Rosenbrock-Wanner method Rodas5P and numerical benchmarks within the Julia
//! Differential Equations package* (2023). It is L-stable, of order 5(4), and its dense output has order 4.
//!
//! Stage `s` solves `(I / γh - J) kₛ = f(t + cₛh, x + Σ aₛⱼkⱼ) + Σ gₛⱼkⱼ / h + dₛh ∂f/∂t`.

use super::tableaus::{MAX_STAGES, Row, row, rows};
use super::{OutsideDomain, Trial, Workspace, evaluate, for_each};
use crate::System;
use crate::matrix::{Linearisation, Matrix};
use crate::numeric::{Largest, combination, larger, size, vectors};

const STAGES: usize = 8;
pub const DEGREE: usize = 4;
/// The vector of the workspace that receives the derivative at the result. The stages come just before it.
pub const LAST: usize = STAGES + 1;

const GAMMA: f64 = 0.21193756319429014;
const C: Row = row(&[0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1., 1., 1.]);
const D: Row = row(&[GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069]);
/// Each later point, and the result, is the point before it plus the latest stage.
const A: [Row; 6] = rows(&[
    &[],
    &[3.0],
    &[2.849394379747939, 0.45842242204463923],
    &[-6.954028509809101, 2.489845061869568, -10.358996098473584],
    &[2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    &[-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946],
]);
#[rustfmt::skip]
const G: [Row; STAGES] = rows(&[
    &[],
    &[-14.155112264123755],
    &[-17.97296035885952, -2.859693295451294],
    &[147.12150275711716, -1.41221402718213, 71.68940251302358],
    &[165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    &[24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    &[30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
        -28.087943162872662],
    &[37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
        -54.66780262877968, -9.48861652309627],
]);
/// The dense output is `x + θ (rise + (1 - θ) (H₀k + θ (H₁k + θ H₂k)))`.
#[rustfmt::skip]
const H: [Row; 3] = rows(&[
    &[25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
        1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    &[-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
        15.98066361424651, -6.789040303419874, -6.710236069923372],
    &[11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
        -59.78993625266729, -0.15582684282751913, 4.883087185713722],
]);

/// The weights of the stages in `Σ factorsᵢ Hᵢk`.
const fn mix(factors: [f64; 3]) -> Row {
    let mut weights = [0.0; MAX_STAGES];
    let mut j = 0;
    while j < STAGES {
        weights[j] = factors[0] * H[0][j] + factors[1] * H[1][j] + factors[2] * H[2][j];
        j += 1;
    }
    weights
}

/// Fills the stages and the result, and returns the largest relative error, or infinity if the matrix is singular.
pub fn attempt<const N: usize>(
    system: &mut dyn System,
    trial: Trial,
    work: &mut Workspace,
    matrix: &mut Matrix,
    autonomous: bool,
    tolerance: f64,
) -> Result<f64, OutsideDomain> {
    let (n, h) = (size::<N>(trial.x.len()), trial.length());
    let trial = trial.sized(n);
    let (point, result) = (&mut work.point[..n], &mut work.result[..n]);
    let (slope, rest) = work.stages.split_at_mut(n);
    let (stages, rest) = rest.split_at_mut(STAGES * n);
    let (last_slope, rest) = rest.split_at_mut(n);
    let drift = &mut rest[..n];

    let at = Linearisation { time: trial.start, x: trial.x, slope, floors: trial.floors };
    if !matrix.prepare::<N>(system, at, 1.0 / (GAMMA * h)) {
        return Ok(f64::INFINITY);
    }
    if !autonomous {
        // A difference of second order can be wide, so that the rounding of time does not matter.
        let near = (trial.start + larger(h / 4096.0, f64::EPSILON * trial.start.abs())) - trial.start;
        if 2.0 * near < h {
            evaluate(system, trial.start + near, trial.x, drift)?;
            evaluate(system, trial.start + 2.0 * near, trial.x, point)?;
            (0..n).for_each(|i| drift[i] = (h / near) * (2.0 * (drift[i] - slope[i]) - 0.5 * (point[i] - slope[i])));
        } else {
            drift.fill(0.0);
        }
    }

    for_each!(S in [0 1 2 3 4 5 6 7] {
        let (known, rest) = stages.split_at_mut(S * n);
        let (k, stage) = (vectors::<S>(known, n), &mut rest[..n]);
        if let Some(latest) = k.last() {
            for i in 0..n {
                point[i] = A.get(S).map_or(point[i] + latest[i], |weights| trial.x[i] + combination(weights, &k, i));
            }
            evaluate(system, trial.time(C[S]), point, stage)?;
            for (i, stage) in stage.iter_mut().enumerate() {
                *stage += (1.0 / h) * combination(&G[S], &k, i);
            }
        } else {
            stage.copy_from_slice(slope);
        }
        if !autonomous && D[S] != 0.0 {
            stage.iter_mut().zip(&*drift).for_each(|(stage, drift)| *stage += D[S] * drift);
        }
        matrix.solve::<N>(stage);
    });

    let k = vectors::<STAGES>(stages, n);
    let mut error = Largest::default();
    for i in 0..n {
        result[i] = point[i] + k[STAGES - 1][i];
        error.include(trial.weight(i, result[i]) * k[STAGES - 1][i]);
    }
    if error.get() > tolerance || error.get().is_nan() {
        return Ok(error.get());
    }

    // A very stiff state is right at the end of a step of any length, so the estimate above says nothing of the
    // inside. The defect of the dense output in the middle, through the same matrix, does.
    let defect = drift;
    for i in 0..n {
        point[i] = 0.5 * (trial.x[i] + result[i]) + combination(&const { mix([0.25, 0.125, 0.0625]) }, &k, i);
    }
    evaluate(system, trial.time(0.5), point, defect)?;
    for i in 0..n {
        defect[i] -= (result[i] - trial.x[i] + combination(&const { mix([0.0, 0.25, 0.25]) }, &k, i)) * (1.0 / h);
    }
    matrix.solve::<N>(defect);
    evaluate(system, trial.end, result, last_slope)?;
    for i in 0..n {
        error.include(trial.weight(i, result[i]) * defect[i] + 0.0 * last_slope[i]);
    }
    Ok(error.get())
}

/// Fills the terms of the dense output, and returns their number.
pub fn dense_output<const N: usize>(trial: Trial, work: &Workspace, terms: &mut [f64]) -> usize {
    const TERMS: [Row; 3] = [H[0], mix([0.0, 1.0, 1.0]), mix([0.0, 0.0, -1.0])];
    let n = size::<N>(trial.x.len());
    let k = vectors::<STAGES>(&work.stages[n..], n);
    for ((rise, result), x) in terms[..n].iter_mut().zip(&work.result[..n]).zip(trial.x) {
        *rise = result - x;
    }
    for_each!(TERM in [0 1 2] {
        for (i, term) in terms[(TERM + 1) * n..][..n].iter_mut().enumerate() {
            *term = combination(&TERMS[TERM], &k, i);
        }
    });
    DEGREE
}
