//! Any bytes given as a saved state are refused or accepted, and the run goes on from them without a panic or a hang.
//!
//! The input is either a whole state, or changes to a true one. The length and the checksum are mended in both cases.

#![no_main]
#![allow(dead_code)]

#[path = "../../fmi-export/runtime/tests/it/ball.rs"]
mod ball;
#[path = "../../fmi-export/runtime/tests/it/driver.rs"]
mod driver;

use driver::Ball;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, input @ ..] = input else { return };
    let interface = Ball::INTERFACES[usize::from(choice & 1)];
    let mut bytes = if choice & 2 == 0 { Ball::typical_state(interface) } else { input.to_vec() };
    if choice & 2 == 0 {
        for &[low, high, action, ref values @ ..] in input.as_chunks::<11>().0 {
            let at = usize::from(u16::from_le_bytes([low, high])) % (bytes.len() + 1);
            let values = &values[..=usize::from(action % 8)];
            let replaced = if action < 240 { values.len().min(bytes.len() - at) } else { 0 };
            bytes.splice(at..at + replaced, values.iter().copied());
        }
    }
    Ball::new(interface).try_forged(bytes);
});
