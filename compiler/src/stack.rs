//! A stack that holds the deepest tree that the parser lets through.

use std::cell::Cell;
use std::thread;

/// Address space only: pages are touched as a pass goes deeper. Unoptimised frames are several times larger.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 1 << 30 } else { 1 << 28 };

thread_local! {
    static ON_LARGE_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a thread with a large stack, or in place if this is such a thread or the system refuses one.
/// Everything that recurses over a tree, dropping it included, belongs inside.
pub(crate) fn with_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut work = Some(work);
    let mut run = || work.take().expect("the work runs once")();
    if !ON_LARGE_STACK.get() {
        for bytes in [STACK_BYTES, STACK_BYTES / 4] {
            let outcome = thread::scope(|scope| {
                let spawned = thread::Builder::new().stack_size(bytes).spawn_scoped(scope, || {
                    ON_LARGE_STACK.set(true);
                    run()
                });
                spawned.ok().map(|thread| thread.join())
            });
            if let Some(outcome) = outcome {
                return outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            }
        }
    }
    run()
}

/// Runs one level of a recursion whose depth grows with the program, as along a chain of equations.
pub(crate) fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
