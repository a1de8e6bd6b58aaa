//! The integrator as a value: copies repeat the run, watching does not disturb it, and it never allocates.

use crate::support::*;
use zelus_solver::{Integrator, InvalidState, Method, Problem, Stop};

/// Stiff and not in turn, with events.
fn model() -> Model<'static> {
    Model::van_der_pol(30.0).with_guards(|_, x, g| g.copy_from_slice(&[x[0] - 1.5, (5.0 * x[0]).sin()]))
}

/// One call towards the next multiple of 0.7, and the bits of all that it shows.
fn call(integrator: &mut Integrator, model: &mut Model) -> [u64; 3] {
    if integrator.crossed().contains(&1) {
        let state = [integrator.state()[0], 0.9 * integrator.state()[1]];
        integrator.restart(integrator.time(), &state);
    }
    integrator.advance(model, ((integrator.time() + 0.01) / 0.7).ceil() * 0.7, NEVER).unwrap();
    [integrator.time(), integrator.state()[0], integrator.state()[1]].map(f64::to_bits)
}

fn saved(integrator: &Integrator) -> Vec<u8> {
    let mut bytes = Vec::new();
    integrator.save(&mut bytes);
    bytes
}

#[test]
fn a_copy_taken_at_any_point_repeats_the_run() {
    for method in METHODS {
        let (problem, mut model) = (problem(2, 2, method, 1e-7), model());
        let mut original = start(&problem, &[2.0, 0.0]);
        let (mut cloned, mut assigned) = (original.clone(), Integrator::new(&problem));
        let length = saved(&original).len();
        for _ in 0..200 {
            let mut restored = Integrator::new(&problem);
            restored.restore(&saved(&original)).unwrap();
            assigned.clone_from(&original);
            cloned = cloned.clone();
            let expected = call(&mut original, &mut model);
            for copy in [&mut restored, &mut assigned, &mut cloned] {
                assert_eq!(call(copy, &mut model), expected);
                assert_eq!(saved(copy), saved(&original));
            }
        }
        assert!(original.statistics().crossings > 10 && saved(&original).len() == length);
    }
}

#[test]
fn damaged_or_foreign_bytes_are_refused_and_change_nothing() {
    let mut integrator = start(&Problem::new(2, 2), &[2.0, 0.0]);
    let early = saved(&integrator);
    call(&mut integrator, &mut model());
    let before = saved(&integrator);
    for at in 0..early.len() {
        let mut altered = early.clone();
        altered[at] ^= 0x10;
        assert_eq!(integrator.restore(&altered), Err(InvalidState));
        assert_eq!(integrator.restore(&early[..at]), Err(InvalidState));
    }
    for other in [Problem::new(3, 2), Problem::new(2, 1), problem(2, 2, Method::Ode45, 1e-6)] {
        assert_eq!(integrator.restore(&saved(&Integrator::new(&other))), Err(InvalidState));
    }
    assert_eq!(saved(&integrator), before);
}

#[test]
fn reading_every_step_changes_no_bit() {
    for method in METHODS {
        let (mut model, mut x) = (Model::van_der_pol(5.0), [0.0; 2]);
        let mut plain = start(&problem(2, 0, method, 1e-8), &[2.0, 0.0]);
        let mut watched = plain.clone();
        for target in [3.0, 3.001, 20.0] {
            plain.advance(&mut model, target, NEVER).unwrap();
            loop {
                let from = watched.time();
                let stop = watched.step(&mut model, target, NEVER).unwrap();
                assert!(watched.span().0 <= from && watched.time() <= watched.span().1);
                watched.interpolate(watched.time(), &mut x);
                assert_eq!(x, watched.state());
                if stop == Stop::Reached {
                    break;
                }
            }
            assert_eq!(watched.state(), plain.state());
        }
    }
}

#[test]
fn stepping_and_copying_allocate_nothing() {
    for method in METHODS {
        let (mut integrator, mut model) = (start(&problem(2, 2, method, 1e-7), &[2.0, 0.0]), model());
        let mut copy = integrator.clone();
        let allocations = allocation_counter::measure(|| {
            for _ in 0..200 {
                call(&mut integrator, &mut model);
                copy.clone_from(&integrator);
            }
        });
        assert_eq!(allocations.count_total, 0);
    }
}
