//! Stepping must not allocate, once each kind of call has been made.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::driver::Ball;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn steps_events_and_inputs_allocate_nothing() {
    for interface in Ball::INTERFACES {
        let ball = Ball::new(interface);
        let step = |k: u32| {
            ball.set_thrust(1e-9 * f64::from(k));
            ball.step(1e-3).unwrap()
        };
        (0..3).for_each(|k| assert!(step(k) > 0.0));
        let before = ALLOCATIONS.get();
        let height = (3..1000).map(step).fold(0.0, |_, height| height);
        assert_eq!(ALLOCATIONS.get(), before);
        assert!((height - 0.2250598).abs() < 0.02, "h(1) = {height}");
    }
}
