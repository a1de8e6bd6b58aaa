//! What cannot be integrated is reported soon, with its time and its culprit.

use std::cell::Cell;

use crate::support::*;
use zelus_solver::{Cause, Method, Problem, Stop, System};

#[test]
fn a_ball_without_a_rest_mode_never_sinks_in_silence() {
    for method in METHODS {
        for floor in [0.0, 1.0, -1e4] {
            for restitution in [1e-4, 0.01, 0.1, 0.5, 0.7, 0.9, 0.99] {
                for (parts, lifts) in [(1, false), (1000, false), (1, true)] {
                    let limit = (2.0f64 / 9.81).sqrt() * (1.0 + restitution) / (1.0 - restitution);
                    let mut integrator = start(&problem(2, 1, method, 1e-6), &[floor + 1.0, 0.0]);
                    let bounce = |_: &[u8], x: &mut [f64]| {
                        x.copy_from_slice(&[if lifts { floor } else { x[0] }, -restitution * x[1]]);
                    };
                    let case = format!("{method:?}, floor {floor}, restitution {restitution}, {parts}, {lifts}");
                    let outcome = simulate(&mut integrator, &mut Model::ball(floor), 1.5 * limit, parts, bounce);
                    let failure = outcome.map(|times| times.len()).expect_err(&case);
                    assert_eq!((failure.cause, failure.guard), (Cause::Zeno, Some(0)), "{case}");
                    assert!((failure.time - limit).abs() < 1e-3 * limit, "{case}: {failure}");
                }
            }
        }
    }
}

#[test]
fn a_ball_with_a_late_rest_mode_comes_to_rest() {
    let resting = Cell::new(false);
    let mut model = Model::new(|_, x, dx| dx.copy_from_slice(&[x[1], if resting.get() { 0.0 } else { -9.81 }]))
        .with_guards(|_, x, g| g[0] = if resting.get() { 1.0 } else { -x[0] });
    let mut integrator = start(&Problem::new(2, 1), &[1.0, 0.0]);
    let bounce = |_: &[u8], x: &mut [f64]| {
        resting.set(x[1] > -1e-9);
        x[1] *= if resting.get() { 0.0 } else { -0.7 };
    };
    simulate(&mut integrator, &mut model, 10.0, 1, bounce).unwrap();
    assert_near(integrator.state()[0], 0.0, 1e-15);
}

/// Two tanks drain faster than one hose can fill them; the total reaches the thresholds at 4.
#[test]
fn two_guards_that_accumulate_are_zeno() {
    let hose = Cell::new(0);
    let mut model = Model::new(|_, _, dx| (0..2).for_each(|i| dx[i] = if i == hose.get() { 0.5 } else { -1.0 }))
        .with_guards(|_, x, g| (0..2).for_each(|i| g[i] = if i == hose.get() { 1.0 } else { 1.0 - x[i] }));
    let mut integrator = start(&Problem::new(2, 2), &[2.0, 2.0]);
    let failure = simulate(&mut integrator, &mut model, 10.0, 1, |_, _| hose.set(1 - hose.get())).unwrap_err();
    assert_eq!(failure.cause, Cause::Zeno);
    assert_near(failure.time, 4.0, 1e-6);
}

#[test]
fn a_relay_without_hysteresis_chatters() {
    for (level, speed) in [(0.0, 1.0), (20.0, 1.0), (20.0, 0.01), (1e3, 1.0), (1e3, 1e-3)] {
        for parts in [1, 4, 1000] {
            let direction = Cell::new(1.0);
            let mut model = Model::new(|_, _, dx| dx[0] = speed * direction.get())
                .with_guards(|_, x, g| g.copy_from_slice(&[x[0] - level, level - x[0]]));
            let mut integrator = start(&Problem::new(1, 2), &[level - speed]);
            let switch = |crossed: &[u8], _: &mut [f64]| direction.set(if crossed[0] == 1 { -1.0 } else { 1.0 });
            let failure = simulate(&mut integrator, &mut model, 2.0, parts, switch).map(|times| times.len());
            let failure = failure.expect_err(&format!("{level}, {speed}, {parts}"));
            assert_eq!(failure.cause, Cause::Chattering);
            assert_near(failure.time, 1.0, 1e-4);
        }
    }
}

#[test]
fn an_escape_names_its_state_and_time() {
    type Growth = fn(f64) -> f64;
    let cases: [(Growth, f64, f64); 3] =
        [(|x| x * x, 1.0, 1e-4), (f64::exp, (-1f64).exp(), 1e-4), (|x| x, f64::MAX.ln(), 10.0)];
    for method in METHODS {
        for (growth, time, tolerance) in cases {
            let mut model = Model::new(|_, x, dx| dx.copy_from_slice(&[1.0, growth(x[1])]));
            let failure = start(&problem(2, 0, method, 1e-6), &[0.0, 1.0]).advance(&mut model, 1e3, NEVER).unwrap_err();
            assert_eq!((failure.cause, failure.state), (Cause::Escape, Some(1)), "{method:?}, {time}");
            assert_near(failure.time, time, tolerance);
        }
    }
}

#[test]
fn a_nan_derivative_names_its_state_and_time() {
    for method in METHODS {
        for (guards, offset, speed) in [(0, 0.0, 1.0), (1, 0.0, 1.0), (0, 1e3, 1e-3), (1, 1e3, 1e-3)] {
            let edge = offset + 2.0 * speed;
            let mut model = Model::new(|_, x, dx| dx.copy_from_slice(&[speed, (edge - x[0]).sqrt()]))
                .with_guards(|_, _, g| g.fill(-1.0));
            let mut integrator = start(&problem(2, guards, method, 1e-6), &[offset, 0.0]);
            assert_eq!(integrator.advance(&mut model, 1.999, NEVER), Ok(Stop::Reached));
            let failure = integrator.advance(&mut model, 3.0, NEVER).unwrap_err();
            assert_eq!((failure.cause, failure.state), (Cause::NotANumber, Some(1)), "{method:?}, {guards}, {offset}");
            assert_near(failure.time, 2.0, 1e-6);
            assert!(model.evaluations < 20_000, "{method:?}: {}", model.evaluations);
        }
        let mut model = Model::new(|_, _, dx| dx.copy_from_slice(&[1.0, f64::NAN]));
        let failure = start(&problem(2, 0, method, 1e-6), &[0.0, 0.0]).advance(&mut model, 1.0, NEVER).unwrap_err();
        assert_eq!((failure.cause, failure.state, failure.time), (Cause::NotANumber, Some(1), 0.0));
    }
}

#[test]
fn a_nan_guard_is_a_failure_only_where_time_gets_to_it() {
    let mut model = Model::clock(|t| (2.0 - t).sqrt() + 1.0);
    let mut integrator = start(&Problem::new(1, 1), &[0.0]);
    assert_eq!(integrator.advance(&mut model, 1.999, NEVER), Ok(Stop::Reached));
    let failure = integrator.advance(&mut model, 3.0, NEVER).unwrap_err();
    assert_eq!((failure.cause, failure.guard), (Cause::NotANumber, Some(0)));
    assert_near(failure.time, 2.0, 1e-9);
}

/// Decays to zero, but refuses a negative state; and refuses everything after time 50.
struct Picky(u32);

impl System for Picky {
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> bool {
        self.0 += u32::from(x[0] < 0.0);
        dx[0] = -x[0];
        x[0] >= 0.0 && t <= 50.0
    }
}

#[test]
fn a_trial_outside_the_domain_is_retried() {
    let (mut integrator, mut system) = (start(&problem(1, 0, Method::Ode45, 1e-3), &[1.0]), Picky(0));
    assert_eq!(integrator.advance(&mut system, 49.0, NEVER), Ok(Stop::Reached));
    assert!(system.0 > 0 && integrator.state()[0].abs() < 1e-6);
    let failure = integrator.advance(&mut system, 60.0, NEVER).unwrap_err();
    assert_eq!(failure.cause, Cause::Domain);
    assert_near(failure.time, 50.0, 1e-9);
}

#[test]
fn a_guard_on_the_edge_of_the_domain_fires() {
    for method in METHODS {
        let mut model = Model::new(|_, x, dx| dx[0] = -x[0].sqrt()).with_guards(|_, x, g| g[0] = -x[0]);
        let mut integrator = start(&problem(1, 1, method, 1e-6), &[1.0]);
        assert_eq!(integrator.advance(&mut model, 3.0, NEVER), Ok(Stop::Crossing), "{method:?}");
        assert_near(integrator.time(), 2.0, 1e-2);
    }
}

#[test]
fn a_singularity_is_a_step_underflow() {
    let mut model = Model::new(|t, _, dx| dx[0] = (1.0 / (1.0 - t)).sin() / (1.0 - t).powi(2));
    let mut integrator = start(&problem(1, 0, Method::Auto, 1e-6), &[0.0]);
    integrator.restart(1.0 - 1e-9, &[0.0]);
    assert_eq!(integrator.advance(&mut model, 2.0, NEVER).unwrap_err().cause, Cause::StepUnderflow);
}

#[test]
fn a_huge_dense_jacobian_is_refused_and_auto_does_without() {
    let mut model = Model::new(|_, _, dx| dx.fill(1.0));
    let outcomes = [Method::Stiff, Method::Auto]
        .map(|method| start(&problem(10_000, 0, method, 1e-6), &[0.0; 10_000]).advance(&mut model, 1.0, NEVER));
    assert_eq!(outcomes.map(|outcome| outcome.map_err(|it| it.cause)), [Err(Cause::TooLarge), Ok(Stop::Reached)]);
}
