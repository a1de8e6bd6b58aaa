//! What `zeluc` would generate for this program, written in Rust so that it can be linked into a test:
//!
//! ```text
//! let hybrid main (thrust) = (h, v, ticks) where
//!   rec der h = v init 1.0
//!   and der v = thrust -. 9.81 init 0.0 reset up (-. h) -> -0.7 *. last v
//!   and ticks = present (period (0.25 | 0.25)) -> last ticks + 1 init 0
//! ```

use core::ffi::{CStr, c_void};
use std::ptr::null;

use zelus_fmi_runtime::abi::*;
use zelus_fmi_runtime::unit::*;

pub const TOKEN: &CStr = c"ball";
pub const THRUST: u32 = 0;
pub const HEIGHT: u32 = 1;

#[repr(C)]
struct Memory {
    thrust: f64,
    ticks: i64,
    started: i64,
    origin: f64,
}

unsafe extern "C" fn nothing(_: *mut ZlContext, _: *mut c_void) {}

unsafe extern "C" fn step(_: *mut ZlContext, memory: *mut c_void, states: *mut f64, reaction: *mut ZlReaction) {
    // SAFETY: the runtime's side of the contract, here and below.
    let (memory, [h, v], reaction) =
        unsafe { (&mut *memory.cast::<Memory>(), &mut *states.cast::<[f64; 2]>(), &mut *reaction) };
    if memory.started == 0 {
        (memory.started, memory.origin, *h, *v) = (1, reaction.time, 1.0, 0.0);
    }
    if unsafe { *reaction.crossed } != 0 {
        *v *= -0.7;
    }
    // Unlike compiled code, this takes all missed ticks at once, so that a forged count cannot keep it busy.
    let ticks = ((reaction.due - memory.origin) / 0.25).floor();
    (memory.ticks, reaction.next_time) = (ticks as i64, memory.origin + 0.25 * (ticks + 1.0));
}

unsafe extern "C" fn derivatives(_: *mut ZlContext, memory: *const c_void, states: *const f64, out: *mut c_void) {
    unsafe { *out.cast() = [*states.add(1), (*memory.cast::<Memory>()).thrust - 9.81] }
}

unsafe extern "C" fn guards(_: *mut ZlContext, _: *const c_void, states: *const f64, out: *mut c_void) {
    unsafe { *out.cast() = -*states }
}

unsafe extern "C" fn no_results(_: *mut ZlContext, _: *const c_void, _: *const f64, _: *mut c_void) {}

/// Also serves for the results, which nobody differentiates here.
unsafe extern "C" fn tangent(
    _: *mut ZlContext,
    _: *const c_void,
    _: *const f64,
    memory_seed: *const c_void,
    state_seed: *const f64,
    out: *mut c_void,
) {
    unsafe { *out.cast() = [*state_seed.add(1), *memory_seed.cast()] }
}

unsafe extern "C" fn no_parameters(_: *mut ZlContext, _: *const c_void, _: *mut c_void) {}

unsafe extern "C" fn constant_start(
    _: *mut ZlContext,
    _: *const c_void,
    _: *const f64,
    _: *const ZlReaction,
    _: *mut c_void,
    _: *mut f64,
) {
}

const MODEL: ZlModel = ZlModel {
    assertions: std::ptr::null(),
    assertion_count: 0,
    solvers: std::ptr::null(),
    solver_count: 0,
    memory_words: 4,
    scratch_words: 0,
    result_words: 2,
    string_words: 1,
    state_count: 2,
    guard_count: 1,
    watches_inputs: 0,
    sites: null(),
    site_count: 0,
    defaults: nothing,
    parameters: nothing,
    left_limits: None,
    step,
    derivatives,
    guards,
    guard: None,
    results: no_results,
    derivatives_tangent: tangent,
    results_tangent: tangent,
    parameters_tangent: no_parameters,
    step_tangent: constant_start,
};

const fn variable(name: &CStr, reference: u32, [place, ty, role]: [u8; 3], offset: usize) -> ZlVariable {
    ZlVariable {
        name: name.as_ptr(),
        dimensions: null(),
        position: null(),
        reference,
        reference_count: 1,
        width: 1,
        place,
        ty,
        role,
        offset,
        state: if place == ZL_PLACE_STATES { offset as isize } else { ZL_NONE },
        start_word: ZL_NONE,
        nominal: 1.0,
        min: f64::NEG_INFINITY,
        max: f64::INFINITY,
    }
}

const VARIABLES: &[ZlVariable] = &[
    variable(c"thrust", THRUST, [ZL_PLACE_MEMORY, ZL_TYPE_FLOAT, ZL_ROLE_CONTINUOUS_INPUT], 0),
    variable(c"h", HEIGHT, [ZL_PLACE_STATES, ZL_TYPE_FLOAT, ZL_ROLE_COMPUTED], 0),
    variable(c"v", 2, [ZL_PLACE_STATES, ZL_TYPE_FLOAT, ZL_ROLE_COMPUTED], 1),
    variable(c"ticks", 3, [ZL_PLACE_MEMORY, ZL_TYPE_INT, ZL_ROLE_COMPUTED], 1),
];

const fn pattern(runs: &'static [ZlRun]) -> ZlPattern {
    ZlPattern { runs: runs.as_ptr(), run_count: runs.len() }
}

const FULL: &[ZlRun] = &[ZlRun { row: 0, row_step: 1, column: 0, column_step: 0, count: 2, width: 3 }];

#[repr(transparent)]
struct Constant(ZlUnit);

// SAFETY: nothing behind its pointers ever changes.
unsafe impl Sync for Constant {}

#[unsafe(export_name = "zl_unit")]
static UNIT: Constant = Constant(ZlUnit {
    token: TOKEN.as_ptr(),
    system: ZlSystem {
        model: &MODEL,
        derivative_pattern: pattern(FULL),
        guard_pattern: pattern(&[ZlRun { row: 0, row_step: 0, column: 0, column_step: 0, count: 1, width: 1 }]),
        guard_sites: null(),
        guard_site_count: 0,
        sparse_lu: null(),
    },
    variables: VARIABLES.as_ptr(),
    variable_count: VARIABLES.len(),
    result_pattern: pattern(&[]),
    solver: ZL_SOLVER_AUTO,
    dzero: 0,
    sampled: 0,
    strict: 0,
    tolerance: 0.0,
    max_step: 0.0,
});
