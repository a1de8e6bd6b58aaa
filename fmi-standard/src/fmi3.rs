//! The C types of FMI 3.0. C enumerations are open integers here, since foreign code may send any value.

use core::ffi::{c_char, c_int, c_void};

pub type Instance = *mut c_void;
pub type InstanceEnvironment = *mut c_void;
pub type FmuState = *mut c_void;
pub type ValueReference = u32;
pub type Str = *const c_char;
pub type Binary = *const u8;
pub type DependencyKind = c_int;
pub type IntervalQualifier = c_int;

#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub c_int);

impl Status {
    pub const OK: Self = Self(0);
    pub const WARNING: Self = Self(1);
    pub const DISCARD: Self = Self(2);
    pub const ERROR: Self = Self(3);
    pub const FATAL: Self = Self(4);
}

pub type LogMessage =
    unsafe extern "C" fn(environment: InstanceEnvironment, status: Status, category: Str, message: Str);
pub type IntermediateUpdate = unsafe extern "C" fn(
    environment: InstanceEnvironment,
    time: f64,
    set_requested: bool,
    get_allowed: bool,
    step_finished: bool,
    can_return_early: bool,
    early_return_requested: *mut bool,
    early_return_time: *mut f64,
);
pub type ClockUpdate = unsafe extern "C" fn(environment: InstanceEnvironment);
pub type LockPreemption = unsafe extern "C" fn();

type References = *const ValueReference;

functions! { "fmi3"
    /// The functions that every FMU exports, whatever its interfaces.
    FUNCTIONS {
        fn GetVersion() -> Str;
        fn SetDebugLogging(c: Instance, on: bool, count: usize, categories: *const Str) -> Status;
        fn InstantiateModelExchange(
            name: Str, token: Str, resources: Str, visible: bool, logging_on: bool,
            environment: InstanceEnvironment, log: Option<LogMessage>,
        ) -> Instance;
        fn InstantiateCoSimulation(
            name: Str, token: Str, resources: Str, visible: bool, logging_on: bool, event_mode_used: bool,
            early_return_allowed: bool, intermediate_variables: References, intermediate_count: usize,
            environment: InstanceEnvironment, log: Option<LogMessage>, update: Option<IntermediateUpdate>,
        ) -> Instance;
        fn InstantiateScheduledExecution(
            name: Str, token: Str, resources: Str, visible: bool, logging_on: bool,
            environment: InstanceEnvironment, log: Option<LogMessage>, clock_update: Option<ClockUpdate>,
            lock: Option<LockPreemption>, unlock: Option<LockPreemption>,
        ) -> Instance;
        fn FreeInstance(c: Instance);
        fn EnterInitializationMode(
            c: Instance, tolerance_defined: bool, tolerance: f64, start: f64, stop_defined: bool, stop: f64,
        ) -> Status;
        fn ExitInitializationMode(c: Instance) -> Status;
        fn EnterEventMode(c: Instance) -> Status;
        fn Terminate(c: Instance) -> Status;
        fn Reset(c: Instance) -> Status;
        fn GetFloat32(c: Instance, references: References, count: usize, values: *mut f32, length: usize) -> Status;
        fn GetFloat64(c: Instance, references: References, count: usize, values: *mut f64, length: usize) -> Status;
        fn GetInt8(c: Instance, references: References, count: usize, values: *mut i8, length: usize) -> Status;
        fn GetUInt8(c: Instance, references: References, count: usize, values: *mut u8, length: usize) -> Status;
        fn GetInt16(c: Instance, references: References, count: usize, values: *mut i16, length: usize) -> Status;
        fn GetUInt16(c: Instance, references: References, count: usize, values: *mut u16, length: usize) -> Status;
        fn GetInt32(c: Instance, references: References, count: usize, values: *mut i32, length: usize) -> Status;
        fn GetUInt32(c: Instance, references: References, count: usize, values: *mut u32, length: usize) -> Status;
        fn GetInt64(c: Instance, references: References, count: usize, values: *mut i64, length: usize) -> Status;
        fn GetUInt64(c: Instance, references: References, count: usize, values: *mut u64, length: usize) -> Status;
        fn GetBoolean(c: Instance, references: References, count: usize, values: *mut bool, length: usize) -> Status;
        fn GetString(c: Instance, references: References, count: usize, values: *mut Str, length: usize) -> Status;
        fn SetFloat32(c: Instance, references: References, count: usize, values: *const f32, length: usize) -> Status;
        fn SetFloat64(c: Instance, references: References, count: usize, values: *const f64, length: usize) -> Status;
        fn SetInt8(c: Instance, references: References, count: usize, values: *const i8, length: usize) -> Status;
        fn SetUInt8(c: Instance, references: References, count: usize, values: *const u8, length: usize) -> Status;
        fn SetInt16(c: Instance, references: References, count: usize, values: *const i16, length: usize) -> Status;
        fn SetUInt16(c: Instance, references: References, count: usize, values: *const u16, length: usize) -> Status;
        fn SetInt32(c: Instance, references: References, count: usize, values: *const i32, length: usize) -> Status;
        fn SetUInt32(c: Instance, references: References, count: usize, values: *const u32, length: usize) -> Status;
        fn SetInt64(c: Instance, references: References, count: usize, values: *const i64, length: usize) -> Status;
        fn SetUInt64(c: Instance, references: References, count: usize, values: *const u64, length: usize) -> Status;
        fn SetBoolean(c: Instance, references: References, count: usize, values: *const bool, length: usize) -> Status;
        fn SetString(c: Instance, references: References, count: usize, values: *const Str, length: usize) -> Status;
        fn GetBinary(
            c: Instance, references: References, count: usize, sizes: *mut usize, values: *mut Binary, length: usize,
        ) -> Status;
        fn SetBinary(
            c: Instance, references: References, count: usize, sizes: *const usize, values: *const Binary, length: usize,
        ) -> Status;
        fn GetClock(c: Instance, references: References, count: usize, values: *mut bool) -> Status;
        fn SetClock(c: Instance, references: References, count: usize, values: *const bool) -> Status;
        fn GetNumberOfVariableDependencies(c: Instance, reference: ValueReference, count: *mut usize) -> Status;
        fn GetVariableDependencies(
            c: Instance, dependent: ValueReference, dependent_elements: *mut usize, independents: *mut ValueReference,
            independent_elements: *mut usize, kinds: *mut DependencyKind, count: usize,
        ) -> Status;
        fn GetFMUState(c: Instance, state: *mut FmuState) -> Status;
        fn SetFMUState(c: Instance, state: FmuState) -> Status;
        fn FreeFMUState(c: Instance, state: *mut FmuState) -> Status;
        fn SerializedFMUStateSize(c: Instance, state: FmuState, size: *mut usize) -> Status;
        fn SerializeFMUState(c: Instance, state: FmuState, bytes: *mut u8, size: usize) -> Status;
        fn DeserializeFMUState(c: Instance, bytes: *const u8, size: usize, state: *mut FmuState) -> Status;
        fn GetDirectionalDerivative(
            c: Instance, unknowns: References, unknown_count: usize, knowns: References, known_count: usize,
            seed: *const f64, seed_length: usize, result: *mut f64, result_length: usize,
        ) -> Status;
        fn GetAdjointDerivative(
            c: Instance, unknowns: References, unknown_count: usize, knowns: References, known_count: usize,
            seed: *const f64, seed_length: usize, result: *mut f64, result_length: usize,
        ) -> Status;
        fn EnterConfigurationMode(c: Instance) -> Status;
        fn ExitConfigurationMode(c: Instance) -> Status;
        fn GetIntervalDecimal(
            c: Instance, references: References, count: usize, intervals: *mut f64, qualifiers: *mut IntervalQualifier,
        ) -> Status;
        fn GetIntervalFraction(
            c: Instance, references: References, count: usize, counters: *mut u64, resolutions: *mut u64,
            qualifiers: *mut IntervalQualifier,
        ) -> Status;
        fn GetShiftDecimal(c: Instance, references: References, count: usize, shifts: *mut f64) -> Status;
        fn GetShiftFraction(
            c: Instance, references: References, count: usize, counters: *mut u64, resolutions: *mut u64,
        ) -> Status;
        fn SetIntervalDecimal(c: Instance, references: References, count: usize, intervals: *const f64) -> Status;
        fn SetIntervalFraction(
            c: Instance, references: References, count: usize, counters: *const u64, resolutions: *const u64,
        ) -> Status;
        fn SetShiftDecimal(c: Instance, references: References, count: usize, shifts: *const f64) -> Status;
        fn SetShiftFraction(
            c: Instance, references: References, count: usize, counters: *const u64, resolutions: *const u64,
        ) -> Status;
        fn EvaluateDiscreteStates(c: Instance) -> Status;
        fn UpdateDiscreteStates(
            c: Instance, update_needed: *mut bool, terminate: *mut bool, nominals_changed: *mut bool,
            states_changed: *mut bool, next_event_time_defined: *mut bool, next_event_time: *mut f64,
        ) -> Status;
        fn EnterContinuousTimeMode(c: Instance) -> Status;
        fn CompletedIntegratorStep(
            c: Instance, no_set_state_prior: bool, enter_event_mode: *mut bool, terminate: *mut bool,
        ) -> Status;
        fn SetTime(c: Instance, time: f64) -> Status;
        fn SetContinuousStates(c: Instance, states: *const f64, count: usize) -> Status;
        fn GetContinuousStateDerivatives(c: Instance, derivatives: *mut f64, count: usize) -> Status;
        fn GetEventIndicators(c: Instance, indicators: *mut f64, count: usize) -> Status;
        fn GetContinuousStates(c: Instance, states: *mut f64, count: usize) -> Status;
        fn GetNominalsOfContinuousStates(c: Instance, nominals: *mut f64, count: usize) -> Status;
        fn GetNumberOfEventIndicators(c: Instance, count: *mut usize) -> Status;
        fn GetNumberOfContinuousStates(c: Instance, count: *mut usize) -> Status;
        fn EnterStepMode(c: Instance) -> Status;
        fn GetOutputDerivatives(
            c: Instance, references: References, count: usize, orders: *const i32, values: *mut f64, length: usize,
        ) -> Status;
        fn DoStep(
            c: Instance, time: f64, step: f64, no_set_state_prior: bool, event_handling_needed: *mut bool,
            terminate: *mut bool, early_return: *mut bool, last_successful_time: *mut f64,
        ) -> Status;
        fn ActivateModelPartition(c: Instance, clock: ValueReference, activation_time: f64) -> Status;
    }
}
