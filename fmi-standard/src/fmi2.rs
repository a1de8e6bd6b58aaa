//! The C types of FMI 2.0. C enumerations are open integers here, since foreign code may send any value.

use core::ffi::{c_char, c_int, c_uint, c_void};

pub type Component = *mut c_void;
pub type ComponentEnvironment = *mut c_void;
pub type FmuState = *mut c_void;
pub type ValueReference = c_uint;
pub type Real = f64;
pub type Integer = c_int;
pub type Boolean = c_int;
pub type Str = *const c_char;
pub type Byte = c_char;

pub const TRUE: Boolean = 1;
pub const FALSE: Boolean = 0;

#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub c_int);

impl Status {
    pub const OK: Self = Self(0);
    pub const WARNING: Self = Self(1);
    pub const DISCARD: Self = Self(2);
    pub const ERROR: Self = Self(3);
    pub const FATAL: Self = Self(4);
    pub const PENDING: Self = Self(5);
}

#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type(pub c_int);

impl Type {
    pub const MODEL_EXCHANGE: Self = Self(0);
    pub const CO_SIMULATION: Self = Self(1);
}

#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatusKind(pub c_int);

impl StatusKind {
    pub const DO_STEP_STATUS: Self = Self(0);
    pub const PENDING_STATUS: Self = Self(1);
    pub const LAST_SUCCESSFUL_TIME: Self = Self(2);
    pub const TERMINATED: Self = Self(3);
}

/// The message is a printf format, whose arguments follow it.
pub type Logger = unsafe extern "C" fn(
    environment: ComponentEnvironment,
    instance: Str,
    status: Status,
    category: Str,
    message: Str,
    ...
);
pub type AllocateMemory = unsafe extern "C" fn(count: usize, size: usize) -> *mut c_void;
pub type FreeMemory = unsafe extern "C" fn(object: *mut c_void);
pub type StepFinished = unsafe extern "C" fn(environment: ComponentEnvironment, status: Status);

#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct CallbackFunctions {
    pub logger: Option<Logger>,
    pub allocate_memory: Option<AllocateMemory>,
    pub free_memory: Option<FreeMemory>,
    pub step_finished: Option<StepFinished>,
    pub component_environment: ComponentEnvironment,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct EventInfo {
    pub new_discrete_states_needed: Boolean,
    pub terminate_simulation: Boolean,
    pub nominals_of_continuous_states_changed: Boolean,
    pub values_of_continuous_states_changed: Boolean,
    pub next_event_time_defined: Boolean,
    pub next_event_time: Real,
}

type References = *const ValueReference;

functions! { "fmi2"
    /// The functions that every FMU exports.
    COMMON_FUNCTIONS {
        fn GetTypesPlatform() -> Str;
        fn GetVersion() -> Str;
        fn SetDebugLogging(c: Component, on: Boolean, count: usize, categories: *const Str) -> Status;
        fn Instantiate(
            name: Str, interface: Type, guid: Str, resources: Str, callbacks: *const CallbackFunctions,
            visible: Boolean, logging_on: Boolean,
        ) -> Component;
        fn FreeInstance(c: Component);
        fn SetupExperiment(
            c: Component, tolerance_defined: Boolean, tolerance: Real, start: Real, stop_defined: Boolean, stop: Real,
        ) -> Status;
        fn EnterInitializationMode(c: Component) -> Status;
        fn ExitInitializationMode(c: Component) -> Status;
        fn Terminate(c: Component) -> Status;
        fn Reset(c: Component) -> Status;
        fn GetReal(c: Component, references: References, count: usize, values: *mut Real) -> Status;
        fn GetInteger(c: Component, references: References, count: usize, values: *mut Integer) -> Status;
        fn GetBoolean(c: Component, references: References, count: usize, values: *mut Boolean) -> Status;
        fn GetString(c: Component, references: References, count: usize, values: *mut Str) -> Status;
        fn SetReal(c: Component, references: References, count: usize, values: *const Real) -> Status;
        fn SetInteger(c: Component, references: References, count: usize, values: *const Integer) -> Status;
        fn SetBoolean(c: Component, references: References, count: usize, values: *const Boolean) -> Status;
        fn SetString(c: Component, references: References, count: usize, values: *const Str) -> Status;
        fn GetFMUstate(c: Component, state: *mut FmuState) -> Status;
        fn SetFMUstate(c: Component, state: FmuState) -> Status;
        fn FreeFMUstate(c: Component, state: *mut FmuState) -> Status;
        fn SerializedFMUstateSize(c: Component, state: FmuState, size: *mut usize) -> Status;
        fn SerializeFMUstate(c: Component, state: FmuState, bytes: *mut Byte, size: usize) -> Status;
        fn DeSerializeFMUstate(c: Component, bytes: *const Byte, size: usize, state: *mut FmuState) -> Status;
        fn GetDirectionalDerivative(
            c: Component, unknowns: References, unknown_count: usize, knowns: References, known_count: usize,
            seed: *const Real, result: *mut Real,
        ) -> Status;
    }
    /// The further functions of an FMU with Model Exchange.
    MODEL_EXCHANGE_FUNCTIONS {
        fn EnterEventMode(c: Component) -> Status;
        fn NewDiscreteStates(c: Component, info: *mut EventInfo) -> Status;
        fn EnterContinuousTimeMode(c: Component) -> Status;
        fn CompletedIntegratorStep(
            c: Component, no_set_state_prior: Boolean, enter_event_mode: *mut Boolean, terminate: *mut Boolean,
        ) -> Status;
        fn SetTime(c: Component, time: Real) -> Status;
        fn SetContinuousStates(c: Component, states: *const Real, count: usize) -> Status;
        fn GetDerivatives(c: Component, derivatives: *mut Real, count: usize) -> Status;
        fn GetEventIndicators(c: Component, indicators: *mut Real, count: usize) -> Status;
        fn GetContinuousStates(c: Component, states: *mut Real, count: usize) -> Status;
        fn GetNominalsOfContinuousStates(c: Component, nominals: *mut Real, count: usize) -> Status;
    }
    /// The further functions of an FMU with Co-Simulation.
    CO_SIMULATION_FUNCTIONS {
        fn SetRealInputDerivatives(
            c: Component, references: References, count: usize, orders: *const Integer, values: *const Real,
        ) -> Status;
        fn GetRealOutputDerivatives(
            c: Component, references: References, count: usize, orders: *const Integer, values: *mut Real,
        ) -> Status;
        fn DoStep(c: Component, time: Real, step: Real, no_set_state_prior: Boolean) -> Status;
        fn CancelStep(c: Component) -> Status;
        fn GetStatus(c: Component, kind: StatusKind, value: *mut Status) -> Status;
        fn GetRealStatus(c: Component, kind: StatusKind, value: *mut Real) -> Status;
        fn GetIntegerStatus(c: Component, kind: StatusKind, value: *mut Integer) -> Status;
        fn GetBooleanStatus(c: Component, kind: StatusKind, value: *mut Boolean) -> Status;
        fn GetStringStatus(c: Component, kind: StatusKind, value: *mut Str) -> Status;
    }
}
