//! An instance of an FMI 2.0 FMU.

use std::ffi::{CString, c_int};
use std::path::Path;
use std::ptr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use zelus_fmi_standard::description::Type;
use zelus_fmi_standard::fmi2::{self, StatusKind};

use super::environment::{calloc, fmi_host_logger2, free, string};
use super::{Core, Discrete, Instance, Instantiation, Partials, State, Stepped, Update, c_string, receive};
use crate::error::{Error, Kind, Result};
use crate::fmu::{Fmu, InterfaceType};
use crate::value::{Batch, Value};

function_table! {
    fmi2: Instantiate FreeInstance SetDebugLogging SetupExperiment EnterInitializationMode ExitInitializationMode Terminate
    Reset GetReal GetInteger GetBoolean GetString SetReal SetInteger SetBoolean SetString GetFMUstate SetFMUstate
    FreeFMUstate SerializedFMUstateSize SerializeFMUstate DeSerializeFMUstate GetDirectionalDerivative EnterEventMode
    NewDiscreteStates EnterContinuousTimeMode CompletedIntegratorStep SetTime SetContinuousStates GetDerivatives
    GetEventIndicators GetContinuousStates GetNominalsOfContinuousStates SetRealInputDerivatives DoStep GetRealStatus
    GetBooleanStatus
}

pub(super) struct Instance2<'a> {
    functions: Functions,
    /// Some FMUs keep the pointers that they were created with.
    _lent: (Box<fmi2::CallbackFunctions>, [CString; 3]),
    core: Core<'a>,
}

impl<'a> Instance2<'a> {
    pub fn new(mut core: Core<'a>, fmu: &Fmu, how: &Instantiation) -> Result<Self> {
        let functions = Functions::load(&core.library);
        let callbacks = Box::new(fmi2::CallbackFunctions {
            logger: Some(fmi_host_logger2),
            allocate_memory: Some(calloc),
            free_memory: Some(free),
            step_finished: None,
            component_environment: core.environment.register(),
        });
        let name = c_string(&*how.capabilities.model_identifier)?;
        let guid = c_string(&*fmu.description.instantiation_token)?;
        let uri = c_string(file_uri(&fmu.archive.folder()?.join("resources")))?;
        let interface = match how.interface {
            InterfaceType::ModelExchange => fmi2::Type::MODEL_EXCHANGE,
            InterfaceType::CoSimulation => fmi2::Type::CO_SIMULATION,
        };
        let create = function!(functions, Instantiate);
        // SAFETY: the strings, the callbacks and the environment live as long as the instance.
        let pointer = unsafe {
            create(name.as_ptr(), interface, guid.as_ptr(), uri.as_ptr(), &*callbacks, 0, how.logging_on.into())
        };
        core.adopt("fmi2Instantiate", pointer)?;
        let instance = Self { functions, _lent: (callbacks, [name, guid, uri]), core };
        if how.logging_on {
            call!(instance, SetDebugLogging(fmi2::TRUE, 0, ptr::null()))?;
        }
        Ok(instance)
    }

    /// After a discarded step: the time at which the FMU asked to stop, if it did.
    fn requested_stop(&self) -> Result<Option<f64>> {
        let (mut terminated, mut time) = (fmi2::FALSE, f64::NAN);
        call!(self, GetBooleanStatus(StatusKind::TERMINATED, &mut terminated), "Terminated, {terminated}")?;
        if terminated == fmi2::FALSE {
            return Ok(None);
        }
        call!(self, GetRealStatus(StatusKind::LAST_SUCCESSFUL_TIME, &mut time), "LastSuccessfulTime, {time}")?;
        Ok(Some(time))
    }
}

fn file_uri(path: &Path) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'-').remove(b'_').remove(b'.').remove(b'~');
    let separator = std::path::MAIN_SEPARATOR as u8;
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    let bytes: Vec<_> =
        bytes.map(|&byte| if byte == separator { b'/' } else { byte }).skip_while(|&byte| byte == b'/').collect();
    format!("file:///{}", percent_encode(&bytes, ESCAPED))
}

impl Drop for Instance2<'_> {
    fn drop(&mut self) {
        // SAFETY: this is the last use.
        unsafe { self.core.free("fmi2FreeInstance", self.functions.FreeInstance) }
    }
}

impl Instance for Instance2<'_> {
    plain_calls! {
        exit_initialization => ExitInitializationMode,
        terminate => Terminate,
        reset => Reset,
        enter_event_mode => EnterEventMode,
        enter_continuous_time_mode => EnterContinuousTimeMode,
    }
    vector_calls! {
        states => GetContinuousStates,
        derivatives => GetDerivatives,
        indicators => GetEventIndicators,
        nominals => GetNominalsOfContinuousStates,
    }
    state_calls!(
        GetFMUstate,
        SetFMUstate,
        FreeFMUstate,
        SerializedFMUstateSize,
        SerializeFMUstate,
        DeSerializeFMUstate
    );

    fn enter_initialization(&self, tolerance: Option<f64>, start: f64, stop: Option<f64>) -> Result<()> {
        let (has_tolerance, has_stop) = (tolerance.is_some().into(), stop.is_some().into());
        call!(
            self,
            SetupExperiment(has_tolerance, tolerance.unwrap_or(0.0), start, has_stop, stop.unwrap_or(0.0)),
            "tolerance {tolerance:?}, start {start}, stop {stop:?}"
        )?;
        call!(self, EnterInitializationMode())
    }

    fn get(&self, batch: &mut Batch) -> Result<()> {
        macro_rules! get {
            ($name:ident, $blank:expr, $convert:expr) => {
                receive(
                    batch,
                    $blank,
                    |ids, raw| call!(self, $name(ids.as_ptr(), ids.len(), raw.as_mut_ptr()), "{ids:?}, {raw:?}"),
                    $convert,
                )
            };
        }
        match batch.ty {
            Type::Float64 => get!(GetReal, 0.0, Value::Double),
            Type::Boolean => get!(GetBoolean, 0, |raw| Value::Boolean(raw != 0)),
            // SAFETY: the FMU's strings are valid until the next call, and are copied here.
            Type::String => get!(GetString, ptr::null(), |raw| Value::Text(unsafe { string(raw) }.into())),
            _ => get!(GetInteger, 0, |raw| Value::Integer(raw.into())),
        }
    }

    fn set(&self, batch: &Batch) -> Result<()> {
        macro_rules! set {
            ($name:ident, $values:expr) => {{
                let (ids, raw): (_, Vec<_>) = (&batch.references, $values);
                call!(self, $name(ids.as_ptr(), ids.len(), raw.as_ptr()), "{ids:?}, {:?}", batch.values)
            }};
        }
        match batch.ty {
            Type::Float64 => set!(SetReal, super::doubles(batch).collect()),
            Type::Boolean => set!(SetBoolean, super::doubles(batch).map(|value| value as c_int).collect()),
            Type::String => {
                let strings = super::strings(batch)?;
                set!(SetString, strings.iter().map(|string| string.as_ptr()).collect())
            }
            _ => set!(SetInteger, super::integers(batch)),
        }
    }

    fn partials(
        &self,
        &Partials { unknowns, knowns, adjoint }: &Partials,
        seed: &[f64],
        result: &mut [f64],
    ) -> Result<()> {
        if adjoint || seed.len() != knowns.len() || result.len() != unknowns.len() {
            return Err(Error::failure("FMI 2.0 has neither adjoint derivatives nor arrays"));
        }
        call!(
            self,
            GetDirectionalDerivative(
                unknowns.as_ptr(),
                unknowns.len(),
                knowns.as_ptr(),
                knowns.len(),
                seed.as_ptr(),
                result.as_mut_ptr()
            ),
            "{unknowns:?}, {knowns:?}, {seed:?}, {result:?}"
        )
    }

    fn update_discrete_states(&self) -> Result<Discrete> {
        let mut info = fmi2::EventInfo::default();
        call!(self, NewDiscreteStates(&mut info), "{info:?}")?;
        Ok(Discrete {
            again: info.new_discrete_states_needed != 0,
            terminate: info.terminate_simulation != 0,
            next_event: (info.next_event_time_defined != 0).then_some(info.next_event_time),
        })
    }

    fn completed_step(&self, keeps_states: bool) -> Result<Stepped> {
        let (mut event, mut terminate) = (0, 0);
        call!(
            self,
            CompletedIntegratorStep((!keeps_states).into(), &mut event, &mut terminate),
            "event {event}, terminate {terminate}"
        )?;
        Ok(Stepped { event: event != 0, terminate: terminate != 0, early: None })
    }

    fn do_step(&self, time: f64, step: f64, keeps_states: bool, _: &mut dyn FnMut(Update)) -> Result<Stepped> {
        match call!(self, DoStep(time, step, (!keeps_states).into()), "{time}, {step}") {
            Err(error) if error.kind == Kind::Discarded => match self.requested_stop() {
                Ok(Some(time)) => Ok(Stepped { event: false, terminate: true, early: Some(time) }),
                _ => Err(error),
            },
            result => result.map(|()| Stepped::default()),
        }
    }

    fn set_input_derivatives(&self, references: &[u32], values: &[f64]) -> Result<()> {
        let orders = vec![1; references.len().min(values.len())];
        call!(
            self,
            SetRealInputDerivatives(references.as_ptr(), orders.len(), orders.as_ptr(), values.as_ptr()),
            "{references:?}, {values:?}"
        )
    }
}
