//! The contract between generated model code and the runtime. cbindgen turns it into `zelus_runtime.h`.
//!
//! The runtime owns four buffers per instance, all of 8-byte words:
//! - *memory*: parameters, inputs, start values and discrete state. It holds no pointer, and starts as zeros.
//! - *states*: the continuous state vector, which starts as zeros. With *memory* it is the model's whole state.
//! - *results*: the visible variables that are computed rather than stored.
//! - *scratch*: temporaries, which mean nothing between calls.
//!
//! A word holds a `double`, or an `int64_t` for an integer, a character, a Boolean (0 or 1) or an enumeration
//! (0 for the first item). A string takes `string_words` words and ends with NUL. Arrays are row-major.
//! No two buffers of one call may overlap. A model has no notion of time outside `step`.

use core::ffi::{c_char, c_void};

/// Added to the site in [`ZlContext::fault`] for a violated assertion. The scratch area then starts with a string that
/// tells of the instance and of the values that it read.
pub const ZL_VIOLATION: u32 = 0x8000_0000;

/// What every model function may use besides its buffers.
#[repr(C)]
pub struct ZlContext {
    /// `scratch_words` words.
    pub scratch: *mut c_void,
    /// Set to the site of the first failure, and never cleared by the model. The call still runs to its end.
    pub fault: u32,
    /// The offending value, which stands for `{}` in the text of the site. For an assertion, since when it is violated.
    pub fault_value: f64,
    /// Passed back to `print`.
    pub host: *mut c_void,
    /// Receives text for stream 1 (output) or 2 (error), not in whole lines. NULL mutes every side effect.
    pub print: Option<unsafe extern "C" fn(host: *mut c_void, stream: u32, text: *const c_char)>,
}

/// The arguments and the answers of one discrete step.
#[repr(C)]
pub struct ZlReaction {
    /// In: the present time, which becomes the origin of the timers that start in this step.
    pub time: f64,
    /// In: `time` plus the slack for rounding. An active timer ticks, once, if its deadline is not after this.
    pub due: f64,
    /// In: `guard_count` flags, 1 where a guard has crossed. All 0 after the first step of an instant.
    pub crossed: *const u8,
    /// Out: the earliest deadline of the active timers, or infinity. If not after `due`, step again.
    pub next_time: f64,
    /// Out: 0 when the instant is over, else the site that asks for another step.
    pub again: u32,
    /// Out: 1 if the program called `exit`, else 0.
    pub exits: u32,
    /// Out: the argument of `exit`.
    pub exit_status: i64,
    /// In: one for each of the model's solvers.
    pub links: *mut ZlLink,
    /// In: passed back to `solve`.
    pub solvers: *mut c_void,
    /// In: runs a solver as its link says. Returns 0 if that fails.
    pub solve: Option<unsafe extern "C" fn(solvers: *mut c_void, solver: usize) -> u32>,
}

/// The piece of input that a step gives a solver, and then the piece of output that the solver gives back.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct ZlLink {
    /// Laid out like the solver's memory. The step writes the inputs there.
    pub staged: *mut c_void,
    /// Seven vectors of the solver's results, at the Chebyshev-Lobatto points from `start` to `stop`.
    pub samples: *const c_void,
    /// 1 to start the simulation afresh.
    pub restarts: u32,
    /// 1 if there is a piece.
    pub present: u32,
    /// 1 if it goes on from the one before without a jump.
    pub continues: u32,
    pub start: f64,
    pub stop: f64,
}

/// A hybrid node under `Solve.solve`. The first word of its memory is the time, which the runtime writes.
#[repr(C)]
pub struct ZlSolver {
    pub model: *const ZlModel,
    /// The time and the inputs take this many words.
    pub fed_words: usize,
}

/// An assertion that holds while time flows. Its `step` faults if it is violated. The first word of its memory is the
/// tolerance, which the runtime writes.
#[repr(C)]
pub struct ZlAssertion {
    pub model: *const ZlModel,
    pub site: u32,
    /// From the memory and the states of the parent, writes the inputs into the assertion's memory.
    pub feed: ZlEvaluate,
    /// Likewise, with the values that they had in the parent's latest step.
    pub feed_after_step: ZlEvaluate,
}

/// Reads `memory` and `states`, and fills `out`.
pub type ZlEvaluate =
    unsafe extern "C" fn(context: *mut ZlContext, memory: *const c_void, states: *const f64, out: *mut c_void);

/// The directional derivative of a [`ZlEvaluate`]. The seeds and `out` are laid out like their twins, and only
/// their `double` words count. `out` receives the derivative alone.
pub type ZlTangent = unsafe extern "C" fn(
    context: *mut ZlContext,
    memory: *const c_void,
    states: *const f64,
    memory_seed: *const c_void,
    state_seed: *const f64,
    out: *mut c_void,
);

/// A compiled model. The generated C defines one, named `zl_model`.
///
/// To start: `defaults`, the importer's writes, `parameters`, copy the start values to *states*, then `step` until the
/// instant is over. At each later event: `left_limits`, write the inputs that jump, then `step` likewise.
/// The continuous functions are meaningful only between instants.
#[repr(C)]
pub struct ZlModel {
    pub memory_words: usize,
    pub scratch_words: usize,
    pub result_words: usize,
    pub string_words: usize,
    pub state_count: usize,
    pub guard_count: usize,
    /// 1 if a jump of a float input needs a step even when no guard crosses. A change of any other input always does.
    pub watches_inputs: u32,
    /// Site `n` is `sites[n - 1]`: `FILE:LINE:COLUMN: what happens there`.
    pub sites: *const *const c_char,
    pub site_count: usize,
    /// Writes the default parameters, inputs and start values into zeroed memory.
    pub defaults: unsafe extern "C" fn(context: *mut ZlContext, memory: *mut c_void),
    /// Computes the calculated parameters. Call it after any parameter has changed.
    pub parameters: unsafe extern "C" fn(context: *mut ZlContext, memory: *mut c_void),
    /// Stores the values that `last` and `disc` will read. Call it before the first step of an instant, with the
    /// inputs as they were before it. NULL if there is nothing to store.
    pub left_limits: Option<unsafe extern "C" fn(context: *mut ZlContext, memory: *mut c_void, states: *mut f64)>,
    /// One discrete step.
    pub step:
        unsafe extern "C" fn(context: *mut ZlContext, memory: *mut c_void, states: *mut f64, reaction: *mut ZlReaction),
    /// Fills `state_count` derivatives.
    pub derivatives: ZlEvaluate,
    /// Fills `guard_count` values: `e` for an active `up e`, which fires on going from `< 0` to `>= 0`, else 1.
    pub guards: ZlEvaluate,
    /// The value that `guards` gives one guard, bit for bit, which depends only on the states listed for that guard
    /// in the model's interface; the others may be stale. NULL if it would be no cheaper.
    pub guard: Option<
        unsafe extern "C" fn(context: *mut ZlContext, memory: *const c_void, states: *const f64, index: usize) -> f64,
    >,
    /// Fills `result_words` words.
    pub results: ZlEvaluate,
    pub derivatives_tangent: ZlTangent,
    pub results_tangent: ZlTangent,
    /// Carries the seeds of the parameters to the calculated parameters.
    pub parameters_tangent: unsafe extern "C" fn(context: *mut ZlContext, memory: *const c_void, seed: *mut c_void),
    /// Carries the seeds across the step that `step` would take from here, and changes nothing else. Calling it before
    /// each step of the first instant gives the derivatives of the initial unknowns.
    pub step_tangent: unsafe extern "C" fn(
        context: *mut ZlContext,
        memory: *const c_void,
        states: *const f64,
        reaction: *const ZlReaction,
        memory_seed: *mut c_void,
        state_seed: *mut f64,
    ),
    /// Both lists are NULL if empty. Their models have the same sites as this one.
    pub assertions: *const ZlAssertion,
    pub assertion_count: usize,
    pub solvers: *const ZlSolver,
    pub solver_count: usize,
}
