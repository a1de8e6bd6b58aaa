//! States whose checksum is right although their content is not.

use crate::driver::Ball;

#[test]
fn no_altered_byte_makes_the_runtime_panic() {
    for interface in Ball::INTERFACES {
        let (ball, state) = (Ball::new(interface), Ball::typical_state(interface));
        let mut refused = 0;
        for (index, value) in (0..state.len()).flat_map(|index| [(index, 0), (index, 2), (index, 0xff)]) {
            let mut bytes = state.clone();
            bytes[index] = value;
            refused += usize::from(!ball.try_forged(bytes));
        }
        assert!(refused > 50 && ball.restore(&state) && ball.step(0.01).is_some());
    }
}

#[test]
fn a_state_of_any_other_length_is_refused() {
    for interface in Ball::INTERFACES {
        let (ball, state) = (Ball::new(interface), Ball::typical_state(interface));
        for length in 0..state.len() + 20 {
            let mut bytes = state.clone();
            bytes.resize(length, 0);
            assert_eq!(ball.try_forged(bytes), length == state.len());
        }
    }
}

/// If this fails, the layout has changed: raise `VERSION` in `snapshot.rs`. The solver's part has a version of its own.
#[test]
fn the_layout_is_that_of_format_version_1() {
    let state = Ball::typical_state(Ball::INTERFACES[0]);
    assert_eq!((&state[..8], state.len()), (&b"ZLFS\x01\0\0\0"[..], 246));
}
