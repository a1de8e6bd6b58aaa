//! The constant tables that the exporter generates in C beside the model. cbindgen adds them to `zelus_runtime.h`.
//!
//! The exporter defines `const ZlUnit zl_unit`, the only symbol that the runtime looks for. All text is UTF-8 and ends
//! with NUL. A pointer to an empty list may be NULL. Tables hold ranges, so their size does not grow with the arrays'.
//!
//! # Linking
//! The archive defines every `fmi2*` function (both interfaces) and every `fmi3*` function. The link chooses one
//! family: it pulls the archive in (`-u fmi2GetVersion`), exports that family alone (a version script
//! `{ global: fmi2*; local: *; };`, a `.def` file or an exported-symbols list), and drops the rest (`--gc-sections`).
//! Build the archive with `--crate-type staticlib`, `panic = "unwind"`, fat LTO and one codegen unit.
//!
//! # What `modelDescription.xml` may declare
//! Both interfaces: get, set and serialise the state, directional derivatives, adjoint derivatives (3.0), no use of the
//! importer's allocator (2.0). Model Exchange needs the completed-step call. Co-Simulation: variable steps,
//! `maxOutputDerivativeOrder="1"`, `canInterpolateInputs` (2.0), `hasEventMode`, `mightReturnEarlyFromDoStep`,
//! `providesIntermediateUpdate` with `intermediateUpdate="true"` on the continuous inputs, and
//! `canReturnEarlyAfterIntermediateUpdate` (3.0).
//!
//! The log categories are `logEvents`, `logStatusWarning`, `logStatusError`, `logAll`, and `stdout` and `stderr` for the
//! lines that the program prints (status OK, without the newline). Only `logEvents` waits for logging to be turned on.
//! `exit 0` ends the simulation in the regular way; any other status is an error.

use core::ffi::{c_char, c_void};

use crate::abi::ZlModel;

/// Stands for no offset.
pub const ZL_NONE: isize = -1;

pub const ZL_PLACE_MEMORY: u8 = 0;
pub const ZL_PLACE_RESULTS: u8 = 1;
pub const ZL_PLACE_STATES: u8 = 2;
/// `der(x)`; the offset is that of `x` in the state vector.
pub const ZL_PLACE_DERIVATIVES: u8 = 3;
/// The event indicator of a guard; the offset is that of the guard.
pub const ZL_PLACE_INDICATORS: u8 = 4;
pub const ZL_PLACE_TIME: u8 = 5;

/// Real, or Float64.
pub const ZL_TYPE_FLOAT: u8 = 0;
/// Integer, or Int64.
pub const ZL_TYPE_INT: u8 = 1;
pub const ZL_TYPE_BOOL: u8 = 2;
pub const ZL_TYPE_STRING: u8 = 3;
/// The importer sees items 1 to `max`, where the model counts from 0.
pub const ZL_TYPE_ENUMERATION: u8 = 4;

/// Whatever the importer only reads, and the states: outputs, locals, calculated parameters, constants, time.
pub const ZL_ROLE_COMPUTED: u8 = 0;
/// A float input whose variability is continuous.
pub const ZL_ROLE_CONTINUOUS_INPUT: u8 = 1;
pub const ZL_ROLE_DISCRETE_INPUT: u8 = 2;
pub const ZL_ROLE_FIXED_PARAMETER: u8 = 3;
pub const ZL_ROLE_TUNABLE_PARAMETER: u8 = 4;
/// `last.x`. It has the place and the offset of `x`, and neither `state` nor `start_word`.
pub const ZL_ROLE_STATE_PORT: u8 = 5;

pub const ZL_SOLVER_AUTO: u32 = 0;
pub const ZL_SOLVER_ODE23: u32 = 1;
pub const ZL_SOLVER_ODE45: u32 = 2;
pub const ZL_SOLVER_STIFF: u32 = 3;

/// A variable of the model, with all its elements. Value references are unique across types, in 2.0 too.
#[repr(C)]
pub struct ZlVariable {
    /// Its name in the FMU, with the byte 1 in place of each index: `"ball[\001].x"`, `"der(a[\001,\001])"`.
    pub name: *const c_char,
    /// One size for each such byte.
    pub dimensions: *const usize,
    /// `FILE:LINE:COLUMN`, or NULL. Only the states' are used.
    pub position: *const c_char,
    /// The first of its consecutive value references.
    pub reference: u32,
    /// How many there are: one for each element in 2.0, and usually a single one in 3.0.
    pub reference_count: u32,
    /// The elements behind each value reference: 1 in 2.0, the size of the array in 3.0.
    pub width: u32,
    /// `ZL_PLACE_*`
    pub place: u8,
    /// `ZL_TYPE_*`
    pub ty: u8,
    /// `ZL_ROLE_*`
    pub role: u8,
    /// Of the first element, in words, within its place.
    pub offset: usize,
    /// For a continuous state, its offset in the state vector; else `ZL_NONE`.
    pub state: isize,
    /// For a state with a start value, its offset in memory (one word for each element); else `ZL_NONE`.
    pub start_word: isize,
    /// Positive; 1 by default.
    pub nominal: f64,
    /// `-HUGE_VAL` by default. A parameter or a start value outside the bounds is refused.
    pub min: f64,
    /// `HUGE_VAL` by default. An enumeration has `min` 1 and `max` its number of items, unless declared tighter.
    pub max: f64,
}

/// Entries of a sparse matrix: for each `k < count`, row `row + k * row_step` holds the `width` consecutive columns from
/// `column + k * column_step`. A tridiagonal matrix takes three runs, and a full one takes one.
#[repr(C)]
pub struct ZlRun {
    pub row: u32,
    pub row_step: u32,
    pub column: u32,
    pub column_step: i32,
    pub count: u32,
    pub width: u32,
}

/// What each row reads. Column `i < state_count` is state `i`; column `state_count + w` is the float input at word `w` of
/// memory. Parameters are left out. Runs come in any order, and may overlap or cover too much. A row that depends on
/// "everything" covers all `state_count + memory_words` columns. The runtime does the colouring.
#[repr(C)]
pub struct ZlPattern {
    pub runs: *const ZlRun,
    pub run_count: usize,
}

/// One `up e` of the source, which stands for `count` consecutive guards.
#[repr(C)]
pub struct ZlGuardSite {
    /// `FILE:LINE:COLUMN: up (e)`, followed by ` in INSTANCE` if it is inside one.
    pub text: *const c_char,
    pub count: usize,
}

/// A model, with what an integrator needs to know of it.
#[repr(C)]
pub struct ZlSystem {
    pub model: *const ZlModel,
    /// Row `i` is derivative `i`.
    pub derivative_pattern: ZlPattern,
    /// Row `i` is guard `i`.
    pub guard_pattern: ZlPattern,
    /// In the order of the guard vector.
    pub guard_sites: *const ZlGuardSite,
    pub guard_site_count: usize,
    /// NULL, or `zl_sparse_lu`, which the archive defines as `extern const char zl_sparse_lu[]`. Naming it links the
    /// sparse factorisation, which only a large Jacobian without a narrow band needs.
    pub sparse_lu: *const c_void,
}

/// One FMU.
#[repr(C)]
pub struct ZlUnit {
    /// The `guid` or `instantiationToken`. It must differ whenever the model's C or these tables do, since it is what
    /// ties a saved state to its model.
    pub token: *const c_char,
    pub system: ZlSystem,
    /// By rising `reference`. Look-up is fastest when the references start at 0 and have no gaps.
    pub variables: *const ZlVariable,
    pub variable_count: usize,
    /// Row `w` is word `w` of the results. It covers the float outputs and may leave out the other words, which are then
    /// taken to read everything. An output that reads nothing may be left out too.
    pub result_pattern: ZlPattern,
    /// `ZL_SOLVER_*`
    pub solver: u32,
    /// 1 under `-dzero`: a step that carries a guard across zero fires it in the next step.
    pub dzero: u32,
    /// 1 to refuse the calls that are forbidden but forgiven. `ZELUS_FMU_STRICT=1` in the importer's environment does too.
    pub strict: u32,
    /// 1 if the exported node is not a `hybrid`. Its first reaction then waits for the inputs of the first step.
    pub sampled: u32,
    /// The relative tolerance when the importer gives none, or 0 for the runtime's default of 1e-6.
    pub tolerance: f64,
    /// The longest step of the built-in solver, or 0 for no limit.
    pub max_step: f64,
}
