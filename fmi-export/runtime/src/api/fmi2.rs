//! The functions of FMI 2.0.

use core::ffi::{CStr, c_void};
use std::ffi::CString;

use zelus_fmi_standard::fmi2::*;

use super::{array, array_mut, exports, out, shared, text, unsupported};
use crate::foreign::Quantity;
use crate::hybrid::Progress;
use crate::instance::{self, Instance, Interface, Log, Options, Outcome, Sink, Truth};

type References = *const ValueReference;

struct Callback {
    logger: Option<Logger>,
    environment: ComponentEnvironment,
    name: CString,
}

impl Sink for Callback {
    /// The message is a `printf` format, in which `#` marks a value reference.
    fn special(&self) -> &'static [u8] {
        b"%#"
    }

    fn send(&self, status: instance::Status, category: &CStr, message: &CStr) {
        if let Some(logger) = self.logger {
            // SAFETY: the importer's contract; and the message asks for no arguments.
            unsafe {
                logger(self.environment, self.name.as_ptr(), Status(status as _), category.as_ptr(), message.as_ptr())
            }
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn fmi2GetTypesPlatform() -> Str {
    c"default".as_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn fmi2GetVersion() -> Str {
    c"2.0".as_ptr()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2Instantiate(
    name: Str,
    interface: Type,
    guid: Str,
    _resources: Str,
    callbacks: *const CallbackFunctions,
    _visible: Boolean,
    logging_on: Boolean,
) -> Component {
    // SAFETY: the importer's contract.
    let (name, callbacks) = unsafe { (text(name).unwrap_or_default().into(), callbacks.as_ref()) };
    let (logger, environment) = callbacks.map(|given| (given.logger, given.component_environment)).unwrap_or_default();
    let log = Log::new(Callback { logger, environment, name }, logging_on != FALSE);
    let interface = match interface {
        Type::MODEL_EXCHANGE => Interface::ModelExchange,
        Type::CO_SIMULATION => Interface::CoSimulation,
        Type(other) => {
            log.error(instance::Status::Error, &format!("fmi2Instantiate: there is no FMU type {other}"));
            return std::ptr::null_mut();
        }
    };
    // SAFETY: the importer's contract.
    unsafe { super::instantiate(guid, Options { interface, ..Options::default() }, log, None) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2FreeInstance(handle: Component) {
    // SAFETY: the importer's contract.
    unsafe { super::free(handle) }
}

/// The standard's answer to a query for a status that the FMU does not have.
const NO_SUCH_STATUS: Outcome<instance::Status> = Ok(instance::Status::Discard);

exports! { Status
    fn fmi2SetDebugLogging(instance, on: Boolean, count: usize, categories: *const Str) {
        shared::set_logging(instance, on != FALSE, (categories, count))
    }
    fn fmi2SetupExperiment(instance, has_tolerance: Boolean, tolerance: Real, start: Real, has_stop: Boolean, stop: Real) {
        instance.set_experiment((has_tolerance != FALSE).then_some(tolerance), start, (has_stop != FALSE).then_some(stop))
    }
    fn fmi2EnterInitializationMode(instance) { instance.enter_initialization_mode() }
    fn fmi2ExitInitializationMode(instance) { instance.exit_initialization_mode() }
    fn fmi2Terminate(instance) { instance.terminate() }
    fn fmi2Reset(instance) { instance.reset() }

    fn fmi2GetReal(instance, references: References, count: usize, values: *mut Real) {
        shared::get(instance, (references, count), (values, count))
    }
    fn fmi2GetInteger(instance, references: References, count: usize, values: *mut Integer) {
        shared::get(instance, (references, count), (values, count))
    }
    fn fmi2GetBoolean(instance, references: References, count: usize, values: *mut Boolean) {
        shared::get(instance, (references, count), (values.cast::<Truth<Boolean>>(), count))
    }
    fn fmi2GetString(handle handle, references: References, count: usize, values: *mut Str) {
        shared::get_strings(handle, (references, count), (values, count))
    }
    fn fmi2SetReal(instance, references: References, count: usize, values: *const Real) {
        shared::set(instance, (references, count), (values, count))
    }
    fn fmi2SetInteger(instance, references: References, count: usize, values: *const Integer) {
        shared::set(instance, (references, count), (values, count))
    }
    fn fmi2SetBoolean(instance, references: References, count: usize, values: *const Boolean) {
        shared::set(instance, (references, count), (values.cast::<Truth<Boolean>>(), count))
    }
    fn fmi2SetString(instance, references: References, count: usize, values: *const Str) {
        shared::set_strings(instance, (references, count), (values, count))
    }

    fn fmi2GetFMUstate(instance, state: *mut FmuState) { shared::get_state(instance, state) }
    fn fmi2SetFMUstate(instance, state: FmuState) { shared::set_state(instance, state) }
    fn fmi2FreeFMUstate(instance, state: *mut FmuState) { shared::free_state(instance, state) }
    fn fmi2SerializedFMUstateSize(instance, state: FmuState, size: *mut usize) {
        shared::get_state_size(instance, state, size)
    }
    fn fmi2SerializeFMUstate(instance, state: FmuState, bytes: *mut Byte, size: usize) {
        shared::serialize(instance, state, (bytes.cast(), size))
    }
    fn fmi2DeSerializeFMUstate(instance, bytes: *const Byte, size: usize, state: *mut FmuState) {
        shared::deserialize(instance, (bytes.cast(), size), state)
    }
    fn fmi2GetDirectionalDerivative(
        instance, unknowns: References, unknown_count: usize, knowns: References, known_count: usize,
        seed: *const Real, result: *mut Real,
    ) {
        let references = [(unknowns, unknown_count), (knowns, known_count)];
        let derivative = Instance::get_directional_derivative;
        shared::get_derivative(instance, derivative, references, (seed, known_count), (result, unknown_count))
    }

    fn fmi2EnterEventMode(instance) { instance.enter_event_mode() }
    fn fmi2NewDiscreteStates(instance, info: *mut EventInfo) {
        let info = out(info, "event information")?;
        instance.update_discrete_states().map(|event| info.write(EventInfo {
            terminate_simulation: event.terminates.into(),
            values_of_continuous_states_changed: event.states_changed.into(),
            next_event_time_defined: event.next_time.is_some().into(),
            next_event_time: event.next_time.unwrap_or_default(),
            ..EventInfo::default()
        }))
    }
    fn fmi2EnterContinuousTimeMode(instance) { instance.enter_continuous_time_mode() }
    fn fmi2CompletedIntegratorStep(instance, _no_rollback: Boolean, event: *mut Boolean, terminate: *mut Boolean) {
        let (event, terminate) = (out(event, "event flag")?, out(terminate, "termination flag")?);
        event.write(instance.completed_step()?.into());
        terminate.write(instance.has_exited().into());
        Ok(())
    }
    fn fmi2SetTime(instance, time: Real) { instance.set_time(time) }
    fn fmi2SetContinuousStates(instance, states: *const Real, count: usize) {
        instance.set_states(array(states, count, "states")?)
    }
    fn fmi2GetDerivatives(silent instance, derivatives: *mut Real, count: usize) {
        instance.get_vector(Quantity::Derivatives, array_mut(derivatives, count, "derivatives")?)
    }
    fn fmi2GetEventIndicators(instance, indicators: *mut Real, count: usize) {
        instance.get_indicators(array_mut(indicators, count, "indicators")?)
    }
    fn fmi2GetContinuousStates(instance, states: *mut Real, count: usize) {
        instance.get_states(array_mut(states, count, "states")?)
    }
    fn fmi2GetNominalsOfContinuousStates(instance, nominals: *mut Real, count: usize) {
        instance.get_nominals(array_mut(nominals, count, "nominals")?)
    }

    fn fmi2SetRealInputDerivatives(
        instance, references: References, count: usize, orders: *const Integer, values: *const Real,
    ) {
        let (orders, values) = (array(orders, count, "orders")?, array(values, count, "values")?);
        instance.set_input_derivatives(shared::references((references, count))?, orders, values)
    }
    fn fmi2GetRealOutputDerivatives(
        instance, references: References, count: usize, orders: *const Integer, values: *mut Real,
    ) {
        shared::get_output_derivatives(instance, (references, count), orders, (values, count))
    }
    fn fmi2DoStep(instance, time: Real, step: Real, _no_rollback: Boolean) {
        Ok(if instance.step(time, step)? == Progress::Exited { instance::Status::Discard } else { instance::Status::Ok })
    }
    fn fmi2CancelStep(_instance) { unsupported("asynchronous steps") }
    fn fmi2GetStatus(_instance, _kind: StatusKind, _value: *mut Status) { NO_SUCH_STATUS }
    fn fmi2GetIntegerStatus(_instance, _kind: StatusKind, _value: *mut Integer) { NO_SUCH_STATUS }
    fn fmi2GetStringStatus(_instance, _kind: StatusKind, _value: *mut Str) { NO_SUCH_STATUS }
    fn fmi2GetRealStatus(instance, kind: StatusKind, value: *mut Real) {
        if kind != StatusKind::LAST_SUCCESSFUL_TIME {
            return NO_SUCH_STATUS;
        }
        out(value, "value")?.write(instance.time());
        Ok(instance::Status::Ok)
    }
    fn fmi2GetBooleanStatus(instance, kind: StatusKind, value: *mut Boolean) {
        if kind != StatusKind::TERMINATED {
            return NO_SUCH_STATUS;
        }
        out(value, "value")?.write(instance.has_exited().into());
        Ok(instance::Status::Ok)
    }
}
