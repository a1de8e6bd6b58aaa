//! Lets a step of the generated code run the model's solvers.

use core::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Console;
use crate::abi::{ZlContext, ZlLink, ZlReaction, ZlSolver};

pub trait Solvers {
    /// Where the step writes a solver's inputs, and where it reads the samples of the answer.
    fn buffers(&mut self, solver: usize) -> (&mut [u64], &[f64]);

    /// Reads the request in `link` and writes the answer there. False if that fails.
    fn run(&mut self, solver: usize, link: &mut ZlLink, console: Option<&mut dyn Console>) -> bool;
}

struct Host<'a> {
    solvers: &'a mut dyn Solvers,
    tables: &'static [ZlSolver],
    links: *mut ZlLink,
    context: *mut ZlContext,
}

impl Host<'_> {
    fn connect(&mut self, solver: usize, link: &mut ZlLink) {
        let (model, (staged, samples)) = (self.tables[solver].model(), self.solvers.buffers(solver));
        assert!(staged.len() == model.memory_words && samples.len() == 7 * model.result_words);
        (link.staged, link.samples) = (staged.as_mut_ptr().cast(), samples.as_ptr().cast());
    }
}

unsafe extern "C" fn solve(host: *mut c_void, solver: usize) -> u32 {
    // SAFETY: `with_links` keeps the host, its links and the context alive, and the step uses none of them meanwhile.
    // `Machine::call` has pointed the context's own host at a console, or left it NULL.
    let (host, link, console) = unsafe {
        let host = &mut *host.cast::<Host>();
        let (link, console) = (&mut *host.links.add(solver), (*host.context).host.cast::<&mut dyn Console>().as_mut());
        (host, link, console)
    };
    // A panic cannot unwind through the generated C.
    let run = AssertUnwindSafe(|| {
        let succeeded = host.solvers.run(solver, link, console.map(|console| &mut **console as _));
        host.connect(solver, link);
        succeeded
    });
    catch_unwind(run).unwrap_or(false).into()
}

/// Calls `step` with a reaction that leads to `solvers`.
pub(super) fn with_links(
    tables: &'static [ZlSolver],
    solvers: &mut dyn Solvers,
    context: *mut ZlContext,
    reaction: &mut ZlReaction,
    step: impl FnOnce(&mut ZlReaction),
) {
    let (staged, samples) = (std::ptr::null_mut(), std::ptr::null());
    let mut links =
        vec![ZlLink { staged, samples, restarts: 0, present: 0, continues: 0, start: 0.0, stop: 0.0 }; tables.len()];
    let mut host = Host { solvers, tables, links: std::ptr::null_mut(), context };
    links.iter_mut().enumerate().for_each(|(solver, link)| host.connect(solver, link));
    host.links = links.as_mut_ptr();
    (reaction.links, reaction.solvers) = (host.links, (&raw mut host).cast());
    reaction.solve = Some(solve);
    step(reaction);
}
