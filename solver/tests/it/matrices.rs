//! Each layout of the Jacobian, on a stiff linear system with a known solution.

use crate::support::*;
use zelus_solver::{Method, Pattern, Problem, Structure};

/// `x' = A (x - s) + s'`, whose solution is `s`. `A` is stable, and not symmetric.
struct Linear {
    starts: Vec<u32>,
    states: Vec<u32>,
}

fn solution(i: usize, t: f64) -> f64 {
    (t + i as f64).sin()
}

impl Linear {
    fn new(n: usize, reads: impl Fn(usize, usize) -> bool) -> Self {
        let (mut starts, mut states) = (vec![0], Vec::new());
        for i in 0..n {
            states.extend((0..n).filter(|&j| i == j || reads(i, j)).map(|j| j as u32));
            starts.push(states.len() as u32);
        }
        Self { starts, states }
    }

    fn pattern(&self) -> Structure<'_> {
        Structure::Sparse(Pattern { starts: &self.starts, states: &self.states })
    }

    fn multiply(&self, x: impl Fn(usize) -> f64, out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            let row = &self.states[self.starts[i] as usize..self.starts[i + 1] as usize];
            let entry = |j: usize| if i == j { -(row.len() as f64) } else { (3.0 * i as f64 + j as f64).cos() };
            *out = 10f64.powi(3 + i as i32 % 4) * row.iter().map(|&j| entry(j as usize) * x(j as usize)).sum::<f64>();
        }
    }

    /// A wrong entry would take the order of the method, and so the small number of steps.
    fn check(&self, configure: impl Fn(&mut Problem), structure: Structure) {
        let n = self.starts.len() - 1;
        for exact in [true, false] {
            let mut model = Model::new(|t, x, dx| {
                self.multiply(|j| x[j] - solution(j, t), dx);
                dx.iter_mut().enumerate().for_each(|(i, dx)| *dx += (t + i as f64).cos());
            });
            if exact {
                model = model.with_tangent(|_, seed, out| self.multiply(|j| seed[j], out));
            }
            let mut problem = problem(n, 0, Method::Stiff, 1e-6);
            problem.jacobian = structure;
            configure(&mut problem);
            let mut integrator = start(&problem, &(0..n).map(|i| solution(i, 0.0)).collect::<Vec<_>>()).clone();
            integrator.advance(&mut model, 1.0, NEVER).unwrap();
            integrator.state().iter().enumerate().for_each(|(i, &x)| assert_near(x, solution(i, 1.0), 1e-5));
            assert!(integrator.statistics().steps < 30, "{n} states: {:?}", integrator.statistics());
        }
    }
}

#[test]
fn dense() {
    for n in [1, 2, 3, 4, 5, 17] {
        Linear::new(n, |_, _| true).check(|_| {}, Structure::Dense);
    }
}

#[test]
fn banded() {
    for (lower, upper) in [(0, 0), (1, 0), (0, 1), (1, 1), (2, 2), (3, 3), (0, 2), (3, 0), (1, 4), (5, 2), (30, 30)] {
        for n in [5, 6, 20, 21] {
            let system = Linear::new(n, |i, j| j + lower >= i && j <= i + upper);
            system.check(|_| {}, Structure::Banded { lower, upper });
            system.check(|_| {}, system.pattern());
            assert!(!system.pattern().wants_sparse_lu());
        }
    }
}

#[test]
fn sparse() {
    let n = 120;
    let ring = Linear::new(n, |i, j| j == (i + 1) % n || i == (j + 1) % n);
    let scattered = Linear::new(n, |i, j| j == (7 * i + 3) % n || j == i * i % n);
    let arrow = Linear::new(n, |i, j| i == 0 || j == 0);
    for system in [ring, scattered, arrow] {
        assert!(system.pattern().wants_sparse_lu());
        system.check(|_| {}, system.pattern());
        #[cfg(feature = "sparse")]
        system.check(|problem| problem.sparse_lu = Some(zelus_solver::SparseLu::faer()), system.pattern());
    }
}

/// The slowest mode of an insulated rod is a cosine, which decays at its eigenvalue.
#[test]
fn auto_solves_a_long_rod_in_few_steps() {
    let n = 5000;
    let mode = |i: usize| (std::f64::consts::PI * (i as f64 + 0.5) / n as f64).cos();
    let mut model = Model::new(|_, x, dx| {
        (0..n).for_each(|i| dx[i] = 1e6 * (x[i.saturating_sub(1)] - 2.0 * x[i] + x[(i + 1).min(n - 1)]));
    });
    let mut problem = Problem::new(n, 0);
    problem.jacobian = Structure::Banded { lower: 1, upper: 1 };
    let mut integrator = start(&problem, &(0..n).map(mode).collect::<Vec<_>>());
    integrator.advance(&mut model, 2.0, NEVER).unwrap();
    let rate = 4e6 * (std::f64::consts::PI / (2.0 * n as f64)).sin().powi(2);
    assert_near(integrator.state()[0], mode(0) * (-2.0 * rate).exp(), 1e-6);
    assert!(integrator.statistics().steps < 40, "{:?}", integrator.statistics());
}
