//! Orders of convergence, error control, and the choice of method.

use crate::support::*;
use zelus_solver::{Method, Problem, Stop};

/// A nonlinear system that depends on time, repeated so as to reach the code for large sizes too.
fn smooth() -> Model<'static> {
    Model::new(|t, x, dx| {
        for (x, dx) in x.chunks(2).zip(dx.chunks_mut(2)) {
            dx[0] = -x[0] * x[0] * x[1] + exact(t)[0] * (t.cos() + exact(t)[0] * exact(t)[1]);
            dx[1] = -x[1] * x[1] + x[0] - exact(t)[0];
        }
    })
}

fn exact(t: f64) -> [f64; 2] {
    [t.sin().exp(), 1.0 / (1.0 + t)]
}

/// The errors of one step of size `h`: at its end, and the largest inside.
fn local_errors(method: Method, copies: usize, h: f64) -> [f64; 2] {
    let from = 0.3;
    let mut integrator = start(&problem(2 * copies, 0, method, 0.1), &vec![1.0; 2 * copies]);
    integrator.advance(&mut Model::new(|_, _, dx| dx.fill(0.0)), 100.0, NEVER).unwrap();
    integrator.restart(from, &exact(from).repeat(copies));
    let mut model = smooth().with_tangent(|x, seed, out| {
        for ((x, seed), out) in x.chunks(2).zip(seed.chunks(2)).zip(out.chunks_mut(2)) {
            out[0] = -2.0 * x[0] * x[1] * seed[0] - x[0] * x[0] * seed[1];
            out[1] = seed[0] - 2.0 * x[1] * seed[1];
        }
    });
    assert_eq!(integrator.step(&mut model, from + h, from + h), Ok(Stop::Reached));
    let error = |fraction: f64| {
        let mut x = vec![0.0; 2 * copies];
        integrator.interpolate(from + fraction * h, &mut x);
        x.iter().zip(exact(from + fraction * h).repeat(copies)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    };
    [error(1.0), [0.2, 0.5, 0.8].map(error).into_iter().fold(0.0, f64::max)]
}

#[test]
fn each_method_and_its_dense_output_have_their_order() {
    let cases = [
        (Method::Ode23, 0.01, [3.0, 3.0]),
        (Method::Ode45, 0.01, [5.0, 4.0]),
        (Method::Ode853, 0.05, [8.0, 7.0]),
        (Method::Stiff, 0.02, [5.0, 4.0]),
    ];
    for (method, h, orders) in cases {
        for copies in [1, 2, 5] {
            let (coarse, fine) = (local_errors(method, copies, 2.0 * h), local_errors(method, copies, h));
            for i in 0..2 {
                let observed = (coarse[i] / fine[i]).log2() - 1.0;
                assert!((observed - orders[i]).abs() < 0.45, "{method:?}: order {observed}, not {}", orders[i]);
            }
        }
    }
}

#[test]
fn the_error_follows_the_tolerance_at_every_point() {
    for method in METHODS {
        for tolerance in [1e-4, 1e-6, 1e-9] {
            let (mut integrator, mut model) = (start(&problem(2, 0, method, tolerance), &exact(0.0)), smooth());
            for point in 1..=500 {
                let t = 0.02 * f64::from(point);
                integrator.advance(&mut model, t, NEVER).unwrap();
                let error = (integrator.state()[0] - exact(t)[0]).abs();
                assert!(error < 50.0 * tolerance, "{method:?} at {tolerance:e}: {error:e} at {t}");
            }
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_targets() {
    for method in METHODS {
        let finals = [1, 7, 10_000].map(|parts| {
            let mut integrator = start(&problem(2, 0, method, 1e-7), &[2.0, 0.0]);
            simulate(&mut integrator, &mut Model::van_der_pol(1.0), 20.0, parts, |_, _| {}).unwrap();
            integrator.state().to_vec()
        });
        assert!(finals[0] == finals[1] && finals[1] == finals[2], "{method:?}");
    }
}

#[test]
fn a_nominal_sets_the_scale_of_a_small_state() {
    let mut problem = Problem::new(1, 0);
    problem.nominals = &[1e-12];
    let mut integrator = start(&problem, &[1e-12]);
    integrator.advance(&mut Model::new(|_, x, dx| dx[0] = -x[0]), 3.0, NEVER).unwrap();
    assert_near(integrator.state()[0], 1e-12 * (-3f64).exp(), 2e-18);
}

#[test]
fn nothing_is_evaluated_past_the_horizon() {
    for method in METHODS {
        let mut model = smooth().with_guards(|t, _, g| g[0] = t - 9.0);
        let mut integrator = start(&problem(2, 1, method, 1e-6), &exact(0.0));
        for tick in 1..=30 {
            let horizon = 0.1 * f64::from(tick);
            integrator.advance(&mut model, horizon - 0.03, horizon).unwrap();
            integrator.advance(&mut model, horizon, horizon).unwrap();
            assert!(model.latest_time <= horizon && integrator.time() == horizon);
        }
    }
}

#[test]
fn a_maximum_step_finds_a_pulse_in_the_derivative() {
    let mut problem = Problem::new(1, 0);
    problem.max_step = 0.01;
    let mut model = Model::new(|t, _, dx| dx[0] = (-((t - 7.0) / 0.01).powi(2)).exp());
    let mut integrator = start(&problem, &[0.0]);
    while integrator.step(&mut model, 10.0, NEVER).unwrap() == Stop::Stepped {
        assert!(integrator.span().1 - integrator.span().0 < 0.010001);
    }
    assert_near(integrator.state()[0], 0.01 * std::f64::consts::PI.sqrt(), 1e-6);
}

#[test]
fn the_stiff_method_damps_a_mode_faster_than_time_can_resolve() {
    for method in [Method::Stiff, Method::Auto] {
        let mut integrator = start(&problem(1, 0, method, 1e-6), &[1.0]);
        integrator.advance(&mut Model::new(|_, x, dx| dx[0] = -1e12 * x[0]), 1.0, NEVER).unwrap();
        assert_near(integrator.state()[0], 0.0, 1e-9);
        assert!(integrator.statistics().steps < 100);
    }
}

/// Prothero and Robinson's problem, whose step ends are exact however poor the dense output is.
#[test]
fn the_dense_output_of_a_very_stiff_state_is_accurate() {
    let mut model = Model::new(|_, x, dx| dx.copy_from_slice(&[1.0, -1e8 * (x[1] - x[0].sin()) + x[0].cos()]));
    let mut integrator = start(&Problem::new(2, 0), &[0.0, 0.0]);
    for point in 1..=1000 {
        let t = 0.02 * f64::from(point);
        integrator.advance(&mut model, t, NEVER).unwrap();
        assert_near(integrator.state()[1], t.sin(), 1e-5);
    }
    assert!(integrator.statistics().steps < 1000);
}

/// The reference is that of the Test Set for IVP Solvers (problem ROBER).
#[test]
fn auto_solves_robertsons_kinetics() {
    for tolerance in [1e-3, 1e-5, 1e-8] {
        let mut model = Model::new(|_, x, dx| {
            let (slow, back, fast) = (0.04 * x[0], 1e4 * x[1] * x[2], 3e7 * x[1] * x[1]);
            dx.copy_from_slice(&[back - slow, slow - back - fast, fast]);
        });
        let mut problem = problem(3, 0, Method::Auto, tolerance);
        problem.nominals = &[1e-6, 1e-10, 1.0];
        let mut integrator = start(&problem, &[1.0, 0.0, 0.0]);
        integrator.advance(&mut model, 1e11, NEVER).unwrap();
        assert_near(integrator.state()[0], 2.083340149701255e-8, 1e-5 * tolerance);
        assert!(integrator.statistics().steps < 1500, "{:?}", integrator.statistics());
    }
}

/// The reference is that of the Test Set for IVP Solvers (problem VDPOL).
#[test]
fn auto_solves_a_relaxation_oscillator() {
    let mut integrator = start(&problem(2, 0, Method::Auto, 1e-7), &[2.0, 0.0]);
    integrator.advance(&mut Model::van_der_pol(1000.0), 2000.0, NEVER).unwrap();
    assert_near(integrator.state()[0], 1.706167732170469, 1e-5);
    let work = integrator.statistics();
    assert!(work.steps < 1000 && work.stiff_steps > 50 && work.steps - work.stiff_steps > 50, "{work:?}");
}

#[test]
fn auto_switches_both_ways() {
    let stiffness = |t: f64| 1.0 + 1e6 * (-(t - 30.0).powi(2) / 4.0).exp();
    let mut model = Model::new(|t, x, dx| dx[0] = -stiffness(t) * (x[0] - (3.0 * t).sin()) + 3.0 * (3.0 * t).cos());
    let mut integrator = start(&Problem::new(1, 0), &[0.0]);
    let stiff_steps = [20.0, 45.0, 80.0].map(|t| {
        integrator.advance(&mut model, t, NEVER).unwrap();
        assert_near(integrator.state()[0], (3.0 * t).sin(), 1e-5);
        integrator.statistics().stiff_steps
    });
    assert!(stiff_steps[0] == 0 && stiff_steps[1] > 20 && stiff_steps[2] == stiff_steps[1], "{stiff_steps:?}");
    assert!(integrator.statistics().steps < 3000);
}

#[test]
fn auto_takes_one_cheap_step_between_close_timers() {
    let mut model = Model::new(|_, x, dx| dx[0] = -x[0]);
    let mut integrator = start(&Problem::new(1, 0), &[1.0]);
    for tick in 1..=1000 {
        let t = 0.001 * f64::from(tick);
        integrator.advance(&mut model, t, t).unwrap();
        integrator.restart(t, &[integrator.state()[0]]);
    }
    assert_near(integrator.state()[0], (-1f64).exp(), 1e-9);
    assert!(model.evaluations < 4200, "{}", model.evaluations);
}

#[test]
fn auto_raises_the_order_at_a_tight_tolerance() {
    let [auto, ode45] = [Method::Auto, Method::Ode45].map(|method| {
        let mut model = Model::van_der_pol(1.0);
        start(&problem(2, 0, method, 1e-11), &[2.0, 0.0]).advance(&mut model, 50.0, NEVER).unwrap();
        model.evaluations
    });
    assert!(2 * auto < ode45, "{auto} against {ode45}");
}

#[test]
fn a_transient_that_time_cannot_resolve_is_passed_over() {
    for method in [Method::Stiff, Method::Auto] {
        for (from, rate) in [(1e4, 1e14), (1e9, 1e6), (1e9, 1e12)] {
            let mut model = Model::new(|_, x, dx| dx.copy_from_slice(&[x[1] - x[0], rate * (1.0 - x[1])]));
            let mut integrator = start(&problem(2, 0, method, 1e-6), &[0.0; 2]);
            integrator.restart(from, &[0.0; 2]);
            integrator.advance(&mut model, from + 1.0, NEVER).unwrap();
            assert_near(integrator.state()[0], 1.0 - (-1f64).exp(), 1e-5);
        }
    }
}

#[test]
fn a_transient_after_every_event_is_expected() {
    let mut model = Model::new(|_, x, dx| dx[0] = -1e5 * x[0]);
    let mut integrator = start(&Problem::new(1, 0), &[1.0]);
    for tick in 1..=200 {
        let t = 0.01 * f64::from(tick);
        integrator.advance(&mut model, t, t).unwrap();
        assert_near(integrator.state()[0], 0.0, 1e-6);
        integrator.restart(t, &[1.0]);
    }
    let work = integrator.statistics();
    assert!(work.steps < 8000 && work.rejected_steps < 400, "{work:?}");
}

/// Some of these steps are rejected by a hair, and must then get shorter instead of stretching to the horizon again.
#[test]
fn a_horizon_at_any_distance_is_reached() {
    for method in METHODS {
        let mut warm = start(&problem(1, 0, method, 1e-6), &[0.0]);
        warm.advance(&mut Model::new(|_, _, dx| dx[0] = 0.0), 100.0, NEVER).unwrap();
        for k in 0..1500 {
            let (mut integrator, horizon) = (warm.clone(), 0.01 * 1.004f64.powi(k));
            let budget = std::cell::Cell::new(10_000u32);
            let mut model = Model::new(|_, x, dx| {
                budget.set(budget.get().checked_sub(1).expect("the steps never end"));
                dx[0] = -x[0];
            });
            integrator.restart(0.0, &[1.0]);
            integrator.advance(&mut model, horizon, horizon).unwrap();
            assert_near(integrator.state()[0], (-horizon).exp(), 1e-5);
        }
    }
}
