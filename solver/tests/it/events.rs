//! Crossings: none lost, none invented, each at its time.

use std::f64::consts::{PI, TAU};

use crate::support::*;
use zelus_solver::{Integrator, Method, Pattern, Problem, Stop, System};

fn crossings_of(guard: impl Fn(f64) -> f64, stop: f64, parts: u32) -> Vec<f64> {
    let mut problem = Problem::new(1, 1);
    problem.autonomous = true;
    simulate(&mut start(&problem, &[0.0]), &mut Model::clock(guard), stop, parts, |_, _| {}).unwrap()
}

#[test]
fn a_ball_bounces_as_the_closed_form_says() {
    for method in METHODS {
        let mut integrator = start(&problem(2, 1, method, 1e-6), &[1.0, 0.0]);
        let times = simulate(&mut integrator, &mut Model::ball(0.0), 2.5, 1, |_, x| x[1] *= -0.7).unwrap();
        let fall = (2.0f64 / 9.81).sqrt();
        assert_eq!(times.len(), 11);
        for (bounce, &time) in (0..).zip(&times) {
            assert_near(time, fall * (1.0 + 1.4 * (1.0 - 0.7f64.powi(bounce)) / 0.3), 1e-7);
        }
    }
}

#[test]
fn a_fast_guard_over_slow_states_fires_every_time() {
    for method in METHODS {
        for parts in [1, 3, 1000] {
            let mut integrator = start(&problem(1, 1, method, 1e-6), &[0.0]);
            let mut model = Model::clock(|t| (50.0 * t).sin());
            let times = simulate(&mut integrator, &mut model, 10.0, parts, |_, _| {}).unwrap();
            assert_eq!(times.len(), 79);
            (1..).zip(times).for_each(|(k, time)| assert_near(time, f64::from(k) * TAU / 50.0, 1e-11));
        }
    }
}

#[test]
fn the_narrow_tops_of_a_sine_fire_at_any_frequency() {
    for k in 0..60 {
        let (omega, level) = (1.17f64.powi(k), [0.9, 0.999, 0.999_999][k as usize % 3]);
        let times = crossings_of(|t| (omega * t).sin() - level, 20.0 * TAU / omega, 1);
        assert_eq!(times.len(), 20, "at {omega}");
    }
}

#[test]
fn a_fast_guard_that_wakes_after_a_long_calm_fires() {
    for k in 0..300 {
        let (omega, awake) = (20.0 + 7.3 * f64::from(k), std::cell::Cell::new(false));
        let mut model = Model::clock(|t| if awake.get() { (omega * (t - 1e3)).cos() - 0.99 } else { 1.0 });
        let mut integrator = start(&Problem::new(1, 1), &[0.0]);
        integrator.advance(&mut model, 1e3, 1e3).unwrap();
        awake.set(true);
        integrator.restart(1e3, &[1e3]);
        assert_eq!(integrator.advance(&mut model, 2e3, NEVER), Ok(Stop::Crossing));
        assert_near(omega * (integrator.time() - 1e3), TAU - 0.99f64.acos(), 1e-6);
    }
}

#[test]
fn a_short_pulse_fires_wherever_it_is() {
    type Pulse = fn(f64) -> f64;
    let pulses: [(Pulse, f64); 5] = [
        (|d| 1e-4 - d * d, 0.01),
        (|d| 1e-14 - d * d, 1e-7),
        (|d| 1e-5 - d.abs(), 1e-5),
        (|d| 1.0 / (1.0 + 1e4 * d * d) - 0.5, 0.01),
        (|d| (-d * d / 0.0025).exp() - 0.5, 0.05 * 2f64.ln().sqrt()),
    ];
    for (kind, (pulse, half_width)) in pulses.into_iter().enumerate() {
        for k in 0..200 {
            let centre = 5.0 + 0.0237 * f64::from(k - 100);
            let times = crossings_of(|t| pulse(t - centre), 10.0, 1);
            assert_eq!(times.len(), 1, "pulse {kind} at {centre}");
            assert_near(times[0], centre - half_width, 1e-9);
        }
    }
}

#[test]
fn guards_that_jump_fire_every_time() {
    assert_eq!(crossings_of(|t| (50.0 * t + 1.0).sin().signum(), 100.0, 1).len(), 795);
    assert_eq!(crossings_of(|t| t.fract() - 0.999, 1500.0, 1).len(), 1500);
    assert_eq!(crossings_of(|t| if t > 1.0 { f64::INFINITY } else { f64::NEG_INFINITY }, 2.0, 1).len(), 1);
}

#[test]
fn reaching_zero_fires_and_leaving_it_does_not() {
    let reached = crossings_of(|t| (t - 1.0).min(0.0), 3.0, 1);
    assert_eq!(reached.len(), 1);
    assert_near(reached[0], 1.0, 1e-13);
    assert_eq!(crossings_of(|t| (t - 1.0).max(0.0), 3.0, 1), []);
    assert_eq!(crossings_of(|t| t, 3.0, 1), []);
    assert_eq!(crossings_of(|t| t * t * t, 3.0, 1), []);
    assert_eq!(crossings_of(|t| t * (t - 1.0), 3.0, 1).len(), 1);
    assert_eq!(crossings_of(|t| -1e-12 - (t - 1.0).powi(2), 3.0, 1), []);
}

#[test]
fn a_crossing_on_a_target_or_a_horizon_fires_there() {
    for k in 1..200 {
        let level = 0.1 * f64::from(k);
        for horizon in [level, NEVER] {
            let mut integrator = start(&Problem::new(1, 1), &[0.0]);
            assert_eq!(integrator.advance(&mut Model::clock(|t| t - level), level, horizon), Ok(Stop::Crossing));
            assert_eq!(integrator.time(), level);
        }
    }
}

#[test]
fn a_flat_guard_is_tested_at_each_target() {
    let pulse = |t: f64| if (t - 7.0).abs() < 1e-6 { 1.0 } else { -1.0 };
    let dip = |t: f64| -pulse(t);
    assert_near(crossings_of(pulse, 10.0, 10)[0], 7.0 - 1e-6, 1e-12);
    assert_near(crossings_of(dip, 10.0, 10)[0], 7.0 + 1e-6, 1e-12);
}

#[test]
fn guards_that_differ_by_rounding_fire_together_and_others_in_order() {
    let mut model = Model::new(|_, _, dx| dx.copy_from_slice(&[1.0, 3.0])).with_guards(|_, x, g| {
        g.copy_from_slice(&[x[0] - 0.7, x[1] - 2.1, 0.1 * x[0] - 0.07, x[0] - 0.7 - 1e-9, (x[0] - 0.7 + 1e-9).powi(3)])
    });
    let mut fired = Vec::new();
    let mut integrator = start(&Problem::new(2, 5), &[0.0, 0.0]);
    simulate(&mut integrator, &mut model, 1.0, 1, |crossed, _| fired.push(crossed.to_vec())).unwrap();
    assert_eq!(fired, [[0, 0, 0, 0, 1], [1, 1, 1, 0, 0], [0, 0, 0, 1, 0]]);
    assert_eq!(integrator.crossed(), [0; 5]);
}

#[test]
fn both_directions_without_states() {
    let mut problem = Problem::new(0, 1);
    problem.both_directions = true;
    let mut model = Model::new(|_, _, _| {}).with_guards(|t, _, g| g[0] = t.cos());
    let mut integrator = Integrator::new(&problem);
    integrator.restart(-10.0 * PI, &[]);
    let times = simulate(&mut integrator, &mut model, 10.0 * PI, 1, |_, _| {}).unwrap();
    assert_eq!(times.len(), 20);
    for (k, time) in (0..).zip(times) {
        assert_near(time, (f64::from(k) - 9.5) * PI, 1e-12);
        assert_eq!(time.cos() < 0.0, k % 2 == 0);
    }
}

#[test]
fn a_guard_of_rounding_noise_costs_little_and_hides_no_other() {
    for gain in [1.0, 1e12] {
        let mut model = Model::new(|_, _, dx| dx[0] = 1.0).with_guards(|_, x, g| {
            g[0] = gain * (x[0].sin().powi(2) + x[0].cos().powi(2) - 1.0).abs();
            g[1] = (50.0 * x[0]).sin();
        });
        let times = simulate(&mut start(&Problem::new(1, 2), &[0.0]), &mut model, 10.0, 1, |_, _| {}).unwrap();
        assert_eq!(times.len(), 79);
        assert!(model.guard_evaluations < 300_000, "{}", model.guard_evaluations);
    }
}

#[test]
fn a_state_that_settles_on_its_threshold_is_no_failure() {
    for method in METHODS {
        for level in [0.0, 1.0, 1e3] {
            let mut model = Model::new(|_, x, dx| dx[0] = level - x[0]).with_guards(|_, x, g| g[0] = x[0] - level);
            let mut integrator = start(&problem(1, 1, method, 1e-6), &[level - 1.0]);
            simulate(&mut integrator, &mut model, 2000.0, 20, |_, _| {}).unwrap();
            assert!(model.guard_evaluations < 100_000, "{method:?}, {level}: {}", model.guard_evaluations);
        }
    }
}

#[test]
fn a_million_events_in_one_call_are_not_zeno() {
    let mut integrator = start(&Problem::new(1, 1), &[0.0]);
    let times = simulate(&mut integrator, &mut Model::clock(|x| x - 1e-6), 1.0 + 5e-7, 1, |_, x| x[0] = 0.0).unwrap();
    assert_eq!(times.len(), 1_000_000);
}

#[test]
fn a_late_start_costs_no_accuracy() {
    let mut problem = Problem::new(2, 1);
    problem.autonomous = true;
    let mut integrator = Integrator::new(&problem);
    integrator.restart(1e9, &[1.0, 0.0]);
    simulate(&mut integrator, &mut Model::ball(0.0), 1e9 + 1.0, 1, |_, x| x[1] *= -0.7).unwrap();
    assert_near(integrator.state()[0], 0.2250598, 1e-6);
}

#[test]
fn frequent_events_after_a_late_start_are_no_failure() {
    let mut integrator = Integrator::new(&Problem::new(1, 1));
    integrator.restart(1e9, &[0.0]);
    let times = simulate(&mut integrator, &mut Model::clock(|x| x - 5e-4), 1e9 + 1.0, 1, |_, x| x[0] -= 5e-4).unwrap();
    assert_near(times.len() as f64, 2000.0, 2.0);
}

/// Leaky integrators, which can evaluate one guard alone.
struct Neurons;

fn drive(i: usize) -> f64 {
    1.5 + 0.05 * i as f64
}

impl System for Neurons {
    fn derivatives(&mut self, _: f64, x: &[f64], dx: &mut [f64]) -> bool {
        (0..x.len()).for_each(|i| dx[i] = drive(i) - x[i]);
        true
    }
    fn guards(&mut self, _: f64, x: &[f64], values: &mut [f64]) -> bool {
        (0..x.len()).for_each(|i| values[i] = x[i] - 1.0);
        true
    }
    fn guard(&mut self, _: f64, x: &[f64], index: usize) -> Option<f64> {
        Some(x[index] - 1.0)
    }
}

#[test]
fn many_guards_each_keep_their_period() {
    let indices: Vec<u32> = (0..=30).collect();
    let mut problem = problem(30, 30, Method::Auto, 1e-7);
    problem.guard_reads = Some(Pattern { starts: &indices, states: &indices[..30] });
    let (mut integrator, mut spikes) = (start(&problem, &[0.0; 30]), [0.0; 30]);
    let reset = |crossed: &[u8], x: &mut [f64]| {
        (0..30).filter(|&i| crossed[i] == 1).for_each(|i| (x[i], spikes[i]) = (0.0, spikes[i] + 1.0));
    };
    simulate(&mut integrator, &mut Neurons, 10.0, 1, reset).unwrap();
    for (i, spikes) in spikes.into_iter().enumerate() {
        let period = (drive(i) / (drive(i) - 1.0)).ln();
        assert_eq!(spikes, (10.0 / period).floor());
        assert_near(integrator.state()[i], drive(i) * (1.0 - (spikes * period - 10.0).exp()), 1e-5);
    }
}
