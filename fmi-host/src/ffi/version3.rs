//! An instance of an FMI 3.0 FMU.

use std::ffi::CString;
use std::{ptr, slice};

use zelus_fmi_standard::description::Type;
use zelus_fmi_standard::fmi3;

use super::environment::{intermediate_update, log3, string};
use super::{Core, Discrete, Instance, Instantiation, Partials, State, Stepped, Update, c_string, integers, receive};
use crate::error::{Error, Result};
use crate::fmu::{Fmu, InterfaceType};
use crate::value::{Batch, Value};

function_table! {
    fmi3: InstantiateModelExchange InstantiateCoSimulation FreeInstance SetDebugLogging EnterInitializationMode
    ExitInitializationMode EnterEventMode Terminate Reset GetFloat32 GetFloat64 GetInt8 GetUInt8 GetInt16 GetUInt16 GetInt32
    GetUInt32 GetInt64 GetUInt64 GetBoolean GetString GetBinary SetFloat32 SetFloat64 SetInt8 SetUInt8 SetInt16 SetUInt16
    SetInt32 SetUInt32 SetInt64 SetUInt64 SetBoolean SetString SetBinary GetFMUState SetFMUState FreeFMUState
    SerializedFMUStateSize SerializeFMUState DeserializeFMUState GetDirectionalDerivative GetAdjointDerivative
    EnterConfigurationMode ExitConfigurationMode UpdateDiscreteStates EnterContinuousTimeMode CompletedIntegratorStep
    SetTime SetContinuousStates GetContinuousStateDerivatives GetEventIndicators GetContinuousStates
    GetNominalsOfContinuousStates GetNumberOfEventIndicators GetNumberOfContinuousStates EnterStepMode DoStep
}

pub(super) struct Instance3<'a> {
    functions: Functions,
    /// Some FMUs keep the pointers that they were created with.
    _lent: [CString; 3],
    core: Core<'a>,
}

/// A `bool` that C writes. It is read as a byte, since any other value than 0 or 1 would be undefined behaviour.
fn flag(byte: &mut u8) -> *mut bool {
    ptr::from_mut(byte).cast()
}

impl<'a> Instance3<'a> {
    pub fn new(mut core: Core<'a>, fmu: &Fmu, how: &Instantiation) -> Result<Self> {
        let functions = Functions::load(&core.library);
        // Joining an empty name leaves the separator that the standard wants at the end.
        let resources = fmu.archive.folder()?.join("resources").join("").into_os_string().into_encoded_bytes();
        let lent = [
            c_string(&*how.capabilities.model_identifier)?,
            c_string(&*fmu.description.instantiation_token)?,
            c_string(resources)?,
        ];
        let [name, token, resources] = lent.each_ref().map(|string| string.as_ptr());
        let environment = core.environment.register();
        match how.interface {
            InterfaceType::ModelExchange => {
                let create = function!(functions, InstantiateModelExchange);
                // SAFETY: the strings and the environment live as long as the instance.
                let pointer = unsafe { create(name, token, resources, false, how.logging_on, environment, Some(log3)) };
                core.adopt("fmi3InstantiateModelExchange", pointer)?;
            }
            InterfaceType::CoSimulation => {
                let create = function!(functions, InstantiateCoSimulation);
                let update =
                    how.intermediate_variables.as_ref().map(|_| intermediate_update as fmi3::IntermediateUpdate);
                let (variables, count) = match how.intermediate_variables.as_deref() {
                    None | Some([]) => (ptr::null(), 0),
                    Some(variables) => (variables.as_ptr(), variables.len()),
                };
                // SAFETY: as above, and the array goes with its length.
                let pointer = unsafe {
                    create(
                        name,
                        token,
                        resources,
                        false,
                        how.logging_on,
                        how.event_mode,
                        how.early_return,
                        variables,
                        count,
                        environment,
                        Some(log3),
                        update,
                    )
                };
                core.adopt("fmi3InstantiateCoSimulation", pointer)?;
            }
        }
        let instance = Self { functions, _lent: lent, core };
        if how.logging_on {
            call!(instance, SetDebugLogging(true, 0, ptr::null()))?;
        }
        Ok(instance)
    }

    fn get_binary(&self, Batch { references: ids, values, .. }: &mut Batch) -> Result<()> {
        let (mut sizes, mut pointers) = (vec![0; values.len()], vec![ptr::null(); values.len()]);
        call!(
            self,
            GetBinary(ids.as_ptr(), ids.len(), sizes.as_mut_ptr(), pointers.as_mut_ptr(), values.len()),
            "{ids:?}, sizes {sizes:?}"
        )?;
        for ((value, pointer), size) in values.iter_mut().zip(pointers).zip(sizes) {
            // SAFETY: the FMU's bytes are valid until the next call, and are copied here.
            *value = Value::Bytes(if pointer.is_null() {
                Vec::new()
            } else {
                unsafe { slice::from_raw_parts(pointer, size) }.into()
            });
        }
        Ok(())
    }

    fn set_binary(&self, Batch { references: ids, values, .. }: &Batch) -> Result<()> {
        let bytes = values.iter().map(|value| if let Value::Bytes(bytes) = value { &bytes[..] } else { &[] });
        let (sizes, pointers): (Vec<_>, Vec<_>) = bytes.map(|bytes| (bytes.len(), bytes.as_ptr())).unzip();
        call!(
            self,
            SetBinary(ids.as_ptr(), ids.len(), sizes.as_ptr(), pointers.as_ptr(), values.len()),
            "{ids:?}, sizes {sizes:?}"
        )
    }
}

impl Drop for Instance3<'_> {
    fn drop(&mut self) {
        // SAFETY: this is the last use.
        unsafe { self.core.free("fmi3FreeInstance", self.functions.FreeInstance) }
    }
}

impl Instance for Instance3<'_> {
    plain_calls! {
        exit_initialization => ExitInitializationMode,
        terminate => Terminate,
        reset => Reset,
        enter_event_mode => EnterEventMode,
        enter_continuous_time_mode => EnterContinuousTimeMode,
        enter_step_mode => EnterStepMode,
    }
    vector_calls! {
        states => GetContinuousStates,
        derivatives => GetContinuousStateDerivatives,
        indicators => GetEventIndicators,
        nominals => GetNominalsOfContinuousStates,
    }
    state_calls!(
        GetFMUState,
        SetFMUState,
        FreeFMUState,
        SerializedFMUStateSize,
        SerializeFMUState,
        DeserializeFMUState
    );

    fn enter_initialization(&self, tolerance: Option<f64>, start: f64, stop: Option<f64>) -> Result<()> {
        call!(
            self,
            EnterInitializationMode(
                tolerance.is_some(),
                tolerance.unwrap_or(0.0),
                start,
                stop.is_some(),
                stop.unwrap_or(0.0)
            ),
            "tolerance {tolerance:?}, start {start}, stop {stop:?}"
        )
    }

    fn configure(&self, set: &dyn Fn() -> Result<()>) -> Result<()> {
        call!(self, EnterConfigurationMode())?;
        set()?;
        call!(self, ExitConfigurationMode())
    }

    fn vector_lengths(&self) -> Result<Option<(usize, usize)>> {
        let (mut states, mut indicators) = (0, 0);
        call!(self, GetNumberOfContinuousStates(&mut states), "{states}")?;
        call!(self, GetNumberOfEventIndicators(&mut indicators), "{indicators}")?;
        Ok(Some((states, indicators)))
    }

    fn get(&self, batch: &mut Batch) -> Result<()> {
        macro_rules! get {
            ($name:ident, $blank:expr, $convert:expr) => {
                receive(
                    batch,
                    $blank,
                    |ids, raw| {
                        call!(
                            self,
                            $name(ids.as_ptr(), ids.len(), raw.as_mut_ptr().cast(), raw.len()),
                            "{ids:?}, {raw:?}"
                        )
                    },
                    $convert,
                )
            };
            ($name:ident, $integer:ty) => {
                get!($name, 0, |raw: $integer| Value::Integer(raw.into()))
            };
        }
        match batch.ty {
            Type::Float32 => get!(GetFloat32, 0.0, Value::Single),
            Type::Float64 => get!(GetFloat64, 0.0, Value::Double),
            Type::Int8 => get!(GetInt8, i8),
            Type::UInt8 => get!(GetUInt8, u8),
            Type::Int16 => get!(GetInt16, i16),
            Type::UInt16 => get!(GetUInt16, u16),
            Type::Int32 => get!(GetInt32, i32),
            Type::UInt32 => get!(GetUInt32, u32),
            Type::Int64 | Type::Enumeration => get!(GetInt64, i64),
            Type::UInt64 => get!(GetUInt64, u64),
            Type::Boolean => get!(GetBoolean, 0, |raw: u8| Value::Boolean(raw != 0)),
            // SAFETY: the FMU's strings are valid until the next call, and are copied here.
            Type::String => {
                get!(GetString, ptr::null::<std::ffi::c_char>(), |raw| Value::Text(unsafe { string(raw) }.into()))
            }
            Type::Binary => self.get_binary(batch),
            Type::Clock => Err(Error::usage("clocks cannot be recorded")),
        }
    }

    fn set(&self, batch: &Batch) -> Result<()> {
        macro_rules! set {
            ($name:ident, $values:expr) => {{
                let (ids, raw): (_, Vec<_>) = (&batch.references, $values);
                call!(self, $name(ids.as_ptr(), ids.len(), raw.as_ptr(), raw.len()), "{ids:?}, {:?}", batch.values)
            }};
        }
        match batch.ty {
            Type::Float32 => set!(SetFloat32, super::doubles(batch).map(|value| value as f32).collect()),
            Type::Float64 => set!(SetFloat64, super::doubles(batch).collect()),
            Type::Int8 => set!(SetInt8, integers(batch)),
            Type::UInt8 => set!(SetUInt8, integers(batch)),
            Type::Int16 => set!(SetInt16, integers(batch)),
            Type::UInt16 => set!(SetUInt16, integers(batch)),
            Type::Int32 => set!(SetInt32, integers(batch)),
            Type::UInt32 => set!(SetUInt32, integers(batch)),
            Type::Int64 | Type::Enumeration => set!(SetInt64, integers(batch)),
            Type::UInt64 => set!(SetUInt64, integers(batch)),
            Type::Boolean => set!(SetBoolean, super::doubles(batch).map(|value| value != 0.0).collect()),
            Type::String => {
                let strings = super::strings(batch)?;
                set!(SetString, strings.iter().map(|string| string.as_ptr()).collect())
            }
            Type::Binary => self.set_binary(batch),
            Type::Clock => Err(Error::usage("clocks cannot be set")),
        }
    }

    fn partials(
        &self,
        &Partials { unknowns, knowns, adjoint }: &Partials,
        seed: &[f64],
        result: &mut [f64],
    ) -> Result<()> {
        macro_rules! partials {
            ($name:ident) => {
                call!(
                    self,
                    $name(
                        unknowns.as_ptr(),
                        unknowns.len(),
                        knowns.as_ptr(),
                        knowns.len(),
                        seed.as_ptr(),
                        seed.len(),
                        result.as_mut_ptr(),
                        result.len()
                    ),
                    "{unknowns:?}, {knowns:?}, {seed:?}, {result:?}"
                )
            };
        }
        if adjoint { partials!(GetAdjointDerivative) } else { partials!(GetDirectionalDerivative) }
    }

    fn update_discrete_states(&self) -> Result<Discrete> {
        let ([mut again, mut terminate, mut nominals, mut states, mut defined], mut next) = ([0; 5], 0.0);
        call!(
            self,
            UpdateDiscreteStates(
                flag(&mut again),
                flag(&mut terminate),
                flag(&mut nominals),
                flag(&mut states),
                flag(&mut defined),
                &mut next
            ),
            "again {again}, terminate {terminate}, states changed {states}, next event {:?}",
            (defined != 0).then_some(next)
        )?;
        Ok(Discrete { again: again != 0, terminate: terminate != 0, next_event: (defined != 0).then_some(next) })
    }

    fn completed_step(&self, keeps_states: bool) -> Result<Stepped> {
        let (mut event, mut terminate) = (0, 0);
        call!(
            self,
            CompletedIntegratorStep(!keeps_states, flag(&mut event), flag(&mut terminate)),
            "event {event}, terminate {terminate}"
        )?;
        Ok(Stepped { event: event != 0, terminate: terminate != 0, early: None })
    }

    fn do_step(
        &self,
        time: f64,
        step: f64,
        keeps_states: bool,
        mut on_update: &mut dyn FnMut(Update),
    ) -> Result<Stepped> {
        let ([mut event, mut terminate, mut early], mut reached) = ([0; 3], time + step);
        let handler = &self.core.environment.on_update;
        let mut step = || {
            handler.set(ptr::from_mut(&mut on_update).cast());
            call!(
                self,
                DoStep(
                    time,
                    step,
                    !keeps_states,
                    flag(&mut event),
                    flag(&mut terminate),
                    flag(&mut early),
                    &mut reached
                ),
                "{time}, {step}, event {event}, terminate {terminate}, early {early}, reached {reached}"
            )
        };
        let result = step();
        handler.set(ptr::null_mut());
        // A discarded step has changed nothing, but may still carry the wish to stop.
        if terminate == 0 || result.as_ref().is_err_and(|error| error.kind != crate::error::Kind::Discarded) {
            result?;
        }
        Ok(Stepped {
            event: event != 0,
            terminate: terminate != 0,
            early: (early != 0 || terminate != 0).then_some(reached),
        })
    }
}
