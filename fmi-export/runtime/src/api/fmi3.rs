//! The functions of FMI 3.0.

use core::ffi::{CStr, c_void};

use zelus_fmi_standard::fmi3::{
    self, Binary, DependencyKind, FmuState, IntervalQualifier, Status, Str, ValueReference,
};

use super::{array, array_mut, exports, out, shared, unsupported};
use crate::foreign::Quantity;
use crate::hybrid::Progress;
use crate::instance::{self, Instance, Interface, Log, Options, Outcome, Sink, Truth, Update, step_with_updates};

type References = *const ValueReference;

struct Callback {
    logger: Option<fmi3::LogMessage>,
    environment: fmi3::InstanceEnvironment,
}

impl Sink for Callback {
    /// It marks a value reference.
    fn special(&self) -> &'static [u8] {
        b"#"
    }

    fn send(&self, status: instance::Status, category: &CStr, message: &CStr) {
        if let Some(logger) = self.logger {
            // SAFETY: the importer's contract.
            unsafe { logger(self.environment, Status(status as _), category.as_ptr(), message.as_ptr()) }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct IntermediateUpdater {
    callback: fmi3::IntermediateUpdate,
    environment: fmi3::InstanceEnvironment,
}

impl IntermediateUpdater {
    /// Returns the time at which the importer wants the step to end, if it says so.
    fn call(self, update: Update) -> Option<f64> {
        let (time, finished, can_return_early) = match update {
            Update::Inputs { time } => (time, false, false),
            Update::Finished { time, can_return_early } => (time, true, can_return_early),
        };
        let (mut requested, mut end) = (0u8, time);
        let request = (&raw mut requested).cast();
        // SAFETY: the importer's contract.
        unsafe {
            (self.callback)(self.environment, time, !finished, finished, finished, can_return_early, request, &mut end)
        };
        (requested != 0).then_some(end)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn fmi3GetVersion() -> Str {
    c"3.0".as_ptr()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi3InstantiateModelExchange(
    _name: Str,
    token: Str,
    _resources: Str,
    _visible: bool,
    logging_on: bool,
    environment: fmi3::InstanceEnvironment,
    logger: Option<fmi3::LogMessage>,
) -> fmi3::Instance {
    let options = Options { interface: Interface::ModelExchange, ..Options::default() };
    // SAFETY: the importer's contract.
    unsafe { super::instantiate(token, options, Log::new(Callback { logger, environment }, logging_on), None) }
}

/// Any variable may be read in an intermediate update and any continuous input set, whether it is announced or not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi3InstantiateCoSimulation(
    _name: Str,
    token: Str,
    _resources: Str,
    _visible: bool,
    logging_on: bool,
    event_mode_used: bool,
    early_return_allowed: bool,
    _intermediate_variables: References,
    _intermediate_count: usize,
    environment: fmi3::InstanceEnvironment,
    logger: Option<fmi3::LogMessage>,
    update: Option<fmi3::IntermediateUpdate>,
) -> fmi3::Instance {
    let options = Options { interface: Interface::CoSimulation, event_mode_used, early_return_allowed };
    let updater = update.map(|callback| IntermediateUpdater { callback, environment });
    // SAFETY: the importer's contract.
    unsafe { super::instantiate(token, options, Log::new(Callback { logger, environment }, logging_on), updater) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi3InstantiateScheduledExecution(
    _name: Str,
    _token: Str,
    _resources: Str,
    _visible: bool,
    logging_on: bool,
    environment: fmi3::InstanceEnvironment,
    logger: Option<fmi3::LogMessage>,
    _clock_update: Option<fmi3::ClockUpdate>,
    _lock: Option<fmi3::LockPreemption>,
    _unlock: Option<fmi3::LockPreemption>,
) -> fmi3::Instance {
    let message = "fmi3InstantiateScheduledExecution: this FMU has no Scheduled Execution";
    Log::new(Callback { logger, environment }, logging_on).error(instance::Status::Error, message);
    std::ptr::null_mut()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi3FreeInstance(handle: fmi3::Instance) {
    // SAFETY: the importer's contract.
    unsafe { super::free(handle) }
}

/// The getters and setters of the number types that no model has.
macro_rules! absent_types {
    ($($get:ident $set:ident $type:ty),+) => {
        exports! { Status $(
            fn $get(instance, references: References, count: usize, _values: *mut $type, _length: usize) {
                instance.refuse_any(shared::references((references, count))?)
            }
            fn $set(instance, references: References, count: usize, _values: *const $type, _length: usize) {
                instance.refuse_any(shared::references((references, count))?)
            }
        )+}
    };
}

absent_types! {
    fmi3GetFloat32 fmi3SetFloat32 f32,
    fmi3GetInt8 fmi3SetInt8 i8,
    fmi3GetUInt8 fmi3SetUInt8 u8,
    fmi3GetInt16 fmi3SetInt16 i16,
    fmi3GetUInt16 fmi3SetUInt16 u16,
    fmi3GetInt32 fmi3SetInt32 i32,
    fmi3GetUInt32 fmi3SetUInt32 u32,
    fmi3GetUInt64 fmi3SetUInt64 u64
}

/// A call about no clocks is as good as any.
fn clocks(count: usize) -> Outcome {
    if count == 0 { Ok(()) } else { unsupported("clocks") }
}

exports! { Status
    fn fmi3SetDebugLogging(instance, on: bool, count: usize, categories: *const Str) {
        shared::set_logging(instance, on, (categories, count))
    }
    fn fmi3EnterInitializationMode(instance, has_tolerance: bool, tolerance: f64, start: f64, has_stop: bool, stop: f64) {
        instance.enter_initialization_mode_for(has_tolerance.then_some(tolerance), start, has_stop.then_some(stop))
    }
    fn fmi3ExitInitializationMode(instance) { instance.exit_initialization_mode() }
    fn fmi3EnterEventMode(instance) { instance.enter_event_mode() }
    fn fmi3Terminate(instance) { instance.terminate() }
    fn fmi3Reset(instance) { instance.reset() }

    fn fmi3GetFloat64(instance, references: References, count: usize, values: *mut f64, length: usize) {
        shared::get(instance, (references, count), (values, length))
    }
    fn fmi3GetInt64(instance, references: References, count: usize, values: *mut i64, length: usize) {
        shared::get(instance, (references, count), (values, length))
    }
    fn fmi3GetBoolean(instance, references: References, count: usize, values: *mut bool, length: usize) {
        shared::get(instance, (references, count), (values.cast::<Truth<u8>>(), length))
    }
    fn fmi3GetString(handle handle, references: References, count: usize, values: *mut Str, length: usize) {
        shared::get_strings(handle, (references, count), (values, length))
    }
    fn fmi3SetFloat64(instance, references: References, count: usize, values: *const f64, length: usize) {
        shared::set(instance, (references, count), (values, length))
    }
    fn fmi3SetInt64(instance, references: References, count: usize, values: *const i64, length: usize) {
        shared::set(instance, (references, count), (values, length))
    }
    fn fmi3SetBoolean(instance, references: References, count: usize, values: *const bool, length: usize) {
        shared::set(instance, (references, count), (values.cast::<Truth<u8>>(), length))
    }
    fn fmi3SetString(instance, references: References, count: usize, values: *const Str, length: usize) {
        shared::set_strings(instance, (references, count), (values, length))
    }
    fn fmi3GetBinary(instance, references: References, count: usize, _sizes: *mut usize, _values: *mut Binary, _length: usize) {
        instance.refuse_any(shared::references((references, count))?)
    }
    fn fmi3SetBinary(
        instance, references: References, count: usize, _sizes: *const usize, _values: *const Binary, _length: usize,
    ) {
        instance.refuse_any(shared::references((references, count))?)
    }

    fn fmi3GetFMUState(instance, state: *mut FmuState) { shared::get_state(instance, state) }
    fn fmi3SetFMUState(instance, state: FmuState) { shared::set_state(instance, state) }
    fn fmi3FreeFMUState(instance, state: *mut FmuState) { shared::free_state(instance, state) }
    fn fmi3SerializedFMUStateSize(instance, state: FmuState, size: *mut usize) {
        shared::get_state_size(instance, state, size)
    }
    fn fmi3SerializeFMUState(instance, state: FmuState, bytes: *mut u8, size: usize) {
        shared::serialize(instance, state, (bytes, size))
    }
    fn fmi3DeserializeFMUState(instance, bytes: *const u8, size: usize, state: *mut FmuState) {
        shared::deserialize(instance, (bytes, size), state)
    }
    fn fmi3GetDirectionalDerivative(
        instance, unknowns: References, unknown_count: usize, knowns: References, known_count: usize,
        seed: *const f64, seed_length: usize, result: *mut f64, result_length: usize,
    ) {
        let references = [(unknowns, unknown_count), (knowns, known_count)];
        let derivative = Instance::get_directional_derivative;
        shared::get_derivative(instance, derivative, references, (seed, seed_length), (result, result_length))
    }
    fn fmi3GetAdjointDerivative(
        instance, unknowns: References, unknown_count: usize, knowns: References, known_count: usize,
        seed: *const f64, seed_length: usize, result: *mut f64, result_length: usize,
    ) {
        let references = [(unknowns, unknown_count), (knowns, known_count)];
        let derivative = Instance::get_adjoint_derivative;
        shared::get_derivative(instance, derivative, references, (seed, seed_length), (result, result_length))
    }

    fn fmi3UpdateDiscreteStates(
        instance, again: *mut bool, terminate: *mut bool, nominals_changed: *mut bool, states_changed: *mut bool,
        has_next_time: *mut bool, next_time: *mut f64,
    ) {
        let flags = [again, terminate, nominals_changed, states_changed, has_next_time].map(|flag| out(flag, "flags"));
        let [again, terminate, nominals_changed, states_changed, has_next_time] = flags;
        let flags = [again?, nominals_changed?, terminate?, states_changed?, has_next_time?];
        let next_time = out(next_time, "next event time")?;
        let event = instance.update_discrete_states()?;
        let values = [false, false, event.terminates, event.states_changed, event.next_time.is_some()];
        flags.into_iter().zip(values).for_each(|(flag, value)| flag.write(value));
        next_time.write(event.next_time.unwrap_or_default());
        Ok(())
    }
    fn fmi3EnterContinuousTimeMode(instance) { instance.enter_continuous_time_mode() }
    fn fmi3CompletedIntegratorStep(instance, _no_rollback: bool, event: *mut bool, terminate: *mut bool) {
        let (event, terminate) = (out(event, "event flag")?, out(terminate, "termination flag")?);
        event.write(instance.completed_step()?);
        terminate.write(instance.has_exited());
        Ok(())
    }
    fn fmi3SetTime(instance, time: f64) { instance.set_time(time) }
    fn fmi3SetContinuousStates(instance, states: *const f64, count: usize) {
        instance.set_states(array(states, count, "states")?)
    }
    fn fmi3GetContinuousStateDerivatives(silent instance, derivatives: *mut f64, count: usize) {
        instance.get_vector(Quantity::Derivatives, array_mut(derivatives, count, "derivatives")?)
    }
    fn fmi3GetEventIndicators(instance, indicators: *mut f64, count: usize) {
        instance.get_indicators(array_mut(indicators, count, "indicators")?)
    }
    fn fmi3GetContinuousStates(instance, states: *mut f64, count: usize) {
        instance.get_states(array_mut(states, count, "states")?)
    }
    fn fmi3GetNominalsOfContinuousStates(instance, nominals: *mut f64, count: usize) {
        instance.get_nominals(array_mut(nominals, count, "nominals")?)
    }
    fn fmi3GetNumberOfEventIndicators(instance, count: *mut usize) {
        out(count, "count")?.write(instance.count(Quantity::Guards)?);
        Ok(())
    }
    fn fmi3GetNumberOfContinuousStates(instance, count: *mut usize) {
        out(count, "count")?.write(instance.count(Quantity::Derivatives)?);
        Ok(())
    }

    fn fmi3EnterStepMode(instance) { instance.enter_step_mode() }
    fn fmi3GetOutputDerivatives(
        instance, references: References, count: usize, orders: *const i32, values: *mut f64, length: usize,
    ) {
        shared::get_output_derivatives(instance, (references, count), orders, (values, length))
    }
    fn fmi3DoStep(
        handle handle, time: f64, step: f64, _no_rollback: bool, event: *mut bool, terminate: *mut bool,
        early_return: *mut bool, reached: *mut f64,
    ) {
        let flags = [out(event, "event flag")?, out(terminate, "termination flag")?, out(early_return, "early return flag")?];
        let reached = out(reached, "last successful time")?;
        let progress = match handle.intermediate_update {
            Some(updater) => step_with_updates(&handle.instance, time, step, |update| updater.call(update)),
            None => handle.instance.borrow_mut().step(time, step),
        };
        let instance = handle.instance.borrow();
        let options = instance.options();
        let has_event = matches!(progress, Ok(Progress::Event | Progress::ReachedEvent)) && options.event_mode_used;
        let is_early = progress.is_ok() && instance.time() < time + step && options.early_return_allowed;
        let values = [has_event, matches!(progress, Ok(Progress::Exited)), is_early];
        flags.into_iter().zip(values).for_each(|(flag, value)| flag.write(value));
        reached.write(instance.time());
        progress.map(drop)
    }

    fn fmi3EvaluateDiscreteStates(_instance) { unsupported("separate evaluation of the discrete states") }
    fn fmi3EnterConfigurationMode(_instance) { unsupported("structural parameters") }
    fn fmi3ExitConfigurationMode(_instance) { unsupported("structural parameters") }
    fn fmi3ActivateModelPartition(_instance, _clock: ValueReference, _time: f64) { unsupported("Scheduled Execution") }
    fn fmi3GetNumberOfVariableDependencies(_instance, _reference: ValueReference, _count: *mut usize) {
        unsupported("dependencies by element")
    }
    fn fmi3GetVariableDependencies(
        _instance, _dependent: ValueReference, _dependent_elements: *mut usize, _independents: *mut ValueReference,
        _independent_elements: *mut usize, _kinds: *mut DependencyKind, _count: usize,
    ) {
        unsupported("dependencies by element")
    }
    fn fmi3GetClock(_instance, _clocks: References, count: usize, _values: *mut bool) { clocks(count) }
    fn fmi3SetClock(_instance, _clocks: References, count: usize, _values: *const bool) { clocks(count) }
    fn fmi3GetShiftDecimal(_instance, _clocks: References, count: usize, _shifts: *mut f64) { clocks(count) }
    fn fmi3SetShiftDecimal(_instance, _clocks: References, count: usize, _shifts: *const f64) { clocks(count) }
    fn fmi3SetIntervalDecimal(_instance, _clocks: References, count: usize, _intervals: *const f64) { clocks(count) }
    fn fmi3GetIntervalDecimal(
        _instance, _clocks: References, count: usize, _intervals: *mut f64, _qualifiers: *mut IntervalQualifier,
    ) {
        clocks(count)
    }
    fn fmi3GetIntervalFraction(
        _instance, _clocks: References, count: usize, _counters: *mut u64, _resolutions: *mut u64,
        _qualifiers: *mut IntervalQualifier,
    ) {
        clocks(count)
    }
    fn fmi3GetShiftFraction(_instance, _clocks: References, count: usize, _counters: *mut u64, _resolutions: *mut u64) {
        clocks(count)
    }
    fn fmi3SetIntervalFraction(
        _instance, _clocks: References, count: usize, _counters: *const u64, _resolutions: *const u64,
    ) {
        clocks(count)
    }
    fn fmi3SetShiftFraction(_instance, _clocks: References, count: usize, _counters: *const u64, _resolutions: *const u64) {
        clocks(count)
    }
}
