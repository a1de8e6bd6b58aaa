//! The only unsafe code: calls into FMUs, SUNDIALS and the system.
//!
//! An FMU is trusted to keep the standard's contract. Under that assumption [`Instance`] is safe: every buffer is
//! passed with its true length, and whatever the FMU lends is copied before the next call.

#![allow(unsafe_code)]

/// Declares a table of functions, each `None` if the library lacks it.
macro_rules! function_table {
    ($module:ident: $($name:ident)*) => {
        #[allow(non_snake_case)]
        struct Functions { $($name: Option<$module::$name>,)* }

        impl Functions {
            const PREFIX: &str = stringify!($module);

            fn load(library: &super::Library) -> Self {
                // SAFETY: each symbol is given the type that the standard declares for its name.
                Self { $($name: unsafe { library.symbol(concat!(stringify!($module), stringify!($name))) },)* }
            }
        }
    };
}

/// The function of that name, or the error that it is missing.
macro_rules! function {
    ($functions:expr, $name:ident) => {
        $functions.$name.ok_or_else(|| super::missing(Functions::PREFIX, stringify!($name)))?
    };
}

/// Calls a function of the instance, logs the call with the given format if asked to, and checks its status.
macro_rules! call {
    ($this:expr, $name:ident($($argument:expr),*) $(, $($shown:tt)+)?) => {{
        let function = function!($this.functions, $name);
        // SAFETY: the instance is alive, and each pointer comes from a reference or a slice whose length goes with it.
        let status = unsafe { function($this.core.pointer, $($argument),*) };
        $this.core.check(Functions::PREFIX, stringify!($name), status.0, || String::new() $(+ &format!($($shown)+))?)
    }};
}

/// Implements the methods that differ between the versions only in the name of the function.
macro_rules! plain_calls {
    ($($method:ident => $name:ident,)*) => {$(
        fn $method(&self) -> Result<()> {
            call!(self, $name())
        }
    )*};
}

/// Implements the methods that fill a vector of the model.
macro_rules! vector_calls {
    ($($method:ident => $name:ident,)*) => {$(
        fn $method(&self, values: &mut [f64]) -> Result<()> {
            call!(self, $name(values.as_mut_ptr(), values.len()), "{values:?}")
        }
    )*};
}

/// Implements the methods for time, the state vector and FMU states, given the version's names.
macro_rules! state_calls {
    ($get:ident, $set:ident, $free:ident, $size:ident, $serialize:ident, $deserialize:ident) => {
        fn set_time(&self, time: f64) -> Result<()> {
            call!(self, SetTime(time), "{time}")
        }

        fn set_states(&self, values: &[f64]) -> Result<()> {
            call!(self, SetContinuousStates(values.as_ptr(), values.len()), "{values:?}")
        }

        fn save(&self) -> Result<State> {
            let mut state = std::ptr::null_mut();
            call!(self, $get(&mut state)).map(|()| State(state))
        }

        fn restore(&self, state: &State) -> Result<()> {
            call!(self, $set(state.0))
        }

        fn release(&self, mut state: State) -> Result<()> {
            call!(self, $free(&mut state.0))
        }

        fn serialize(&self, state: &State) -> Result<Vec<u8>> {
            let mut size = 0;
            call!(self, $size(state.0, &mut size), "{size}")?;
            let mut bytes = super::state_buffer(size)?;
            call!(self, $serialize(state.0, bytes.as_mut_ptr().cast(), size), "{size}").map(|()| bytes)
        }

        fn deserialize(&self, bytes: &[u8]) -> Result<State> {
            let mut state = std::ptr::null_mut();
            call!(self, $deserialize(bytes.as_ptr().cast(), bytes.len(), &mut state), "{}", bytes.len())
                .map(|()| State(state))
        }
    };
}

mod cvode;
mod environment;
mod library;
pub(crate) mod process;
mod version2;
mod version3;

use std::cell::Cell;
use std::ffi::{CString, c_void};

use zelus_fmi_standard::description::{Interface, Version};

pub(crate) use self::cvode::Cvode;
use self::environment::Environment;
pub(crate) use self::library::Library;
use crate::error::{Error, Kind, Result};
use crate::fmu::{Fmu, InterfaceType};
use crate::log::{Logger, Status};
use crate::value::{Batch, Value};

pub(crate) struct Instantiation<'a> {
    pub interface: InterfaceType,
    pub capabilities: &'a Interface,
    pub logging_on: bool,
    pub log_calls: bool,
    pub event_mode: bool,
    pub early_return: bool,
    /// The variables used in intermediate updates, if those are wanted.
    pub intermediate_variables: Option<Vec<u32>>,
}

/// The outcome of one pass of an event iteration.
pub(crate) struct Discrete {
    pub again: bool,
    pub terminate: bool,
    pub next_event: Option<f64>,
}

/// The outcome of a communication step or of a completed integrator step.
#[derive(Debug, Default)]
pub(crate) struct Stepped {
    pub event: bool,
    pub terminate: bool,
    /// The time reached, if the step ended early.
    pub early: Option<f64>,
}

pub(crate) struct Update {
    pub time: f64,
    pub set_requested: bool,
    pub has_result: bool,
}

/// A state saved inside an FMU, to be given only to the instance that made it.
pub(crate) struct State(*mut c_void);

/// Which partial derivatives are wanted. In FMI 2.0 every variable has one element.
pub(crate) struct Partials<'a> {
    pub unknowns: &'a [u32],
    pub knowns: &'a [u32],
    pub adjoint: bool,
}

/// An instance of either version. Calls that a version lacks are never made on it.
pub(crate) trait Instance {
    fn enter_initialization(&self, tolerance: Option<f64>, start: f64, stop: Option<f64>) -> Result<()>;
    fn exit_initialization(&self) -> Result<()>;
    fn terminate(&self) -> Result<()>;
    fn reset(&self) -> Result<()>;
    fn get(&self, batch: &mut Batch) -> Result<()>;
    fn set(&self, batch: &Batch) -> Result<()>;
    fn partials(&self, partials: &Partials, seed: &[f64], result: &mut [f64]) -> Result<()>;

    fn save(&self) -> Result<State>;
    fn restore(&self, state: &State) -> Result<()>;
    fn release(&self, state: State) -> Result<()>;
    fn serialize(&self, state: &State) -> Result<Vec<u8>>;
    fn deserialize(&self, bytes: &[u8]) -> Result<State>;

    fn enter_event_mode(&self) -> Result<()>;
    fn update_discrete_states(&self) -> Result<Discrete>;
    fn enter_continuous_time_mode(&self) -> Result<()>;
    fn completed_step(&self, keeps_states: bool) -> Result<Stepped>;
    fn set_time(&self, time: f64) -> Result<()>;
    fn set_states(&self, values: &[f64]) -> Result<()>;
    fn states(&self, values: &mut [f64]) -> Result<()>;
    fn derivatives(&self, values: &mut [f64]) -> Result<()>;
    fn indicators(&self, values: &mut [f64]) -> Result<()>;
    fn nominals(&self, values: &mut [f64]) -> Result<()>;

    /// `keeps_states` tells the FMU that an earlier state may be restored later.
    fn do_step(&self, time: f64, step: f64, keeps_states: bool, on_update: &mut dyn FnMut(Update)) -> Result<Stepped>;

    fn set_input_derivatives(&self, _references: &[u32], _values: &[f64]) -> Result<()> {
        Err(Error::usage("input derivatives exist only in FMI 2.0"))
    }
    fn enter_step_mode(&self) -> Result<()> {
        Err(Error::usage("step mode exists only in FMI 3.0"))
    }
    /// Sets structural parameters.
    fn configure(&self, _set: &dyn Fn() -> Result<()>) -> Result<()> {
        Err(Error::failure("structural parameters exist only in FMI 3.0"))
    }
    /// The numbers of states and of event indicators, where the binary can be asked.
    fn vector_lengths(&self) -> Result<Option<(usize, usize)>> {
        Ok(None)
    }
}

pub(crate) fn instantiate<'a>(
    fmu: &'a Fmu,
    how: &Instantiation,
    log: &'a dyn Logger,
) -> Result<Box<dyn Instance + 'a>> {
    let library = Library::of(fmu, how.capabilities)?;
    let (version, variables) = (fmu.version(), &fmu.description.variables);
    let environment = Box::new(Environment { log, version, variables, on_update: Cell::default() });
    let core =
        Core { pointer: std::ptr::null_mut(), environment, log_calls: how.log_calls, fatal: Cell::new(false), library };
    Ok(match version {
        Version::Fmi2 => Box::new(version2::Instance2::new(core, fmu, how)?),
        Version::Fmi3 => Box::new(version3::Instance3::new(core, fmu, how)?),
    })
}

/// What instances of both versions hold.
struct Core<'a> {
    pointer: *mut c_void,
    environment: Box<Environment<'a>>,
    log_calls: bool,
    /// After a fatal status no function may be called, not even to free the instance.
    fatal: Cell<bool>,
    library: Library,
}

impl Core<'_> {
    #[inline]
    fn check(&self, prefix: &str, name: &str, code: i32, shown: impl FnOnce() -> String) -> Result<()> {
        let status = Status::from_code(code);
        if self.log_calls {
            self.trace(&format!("{prefix}{name}({}) -> {status:?}", shown()));
        }
        if status <= Status::Warning {
            return Ok(());
        }
        self.fatal.set(self.fatal.get() || status == Status::Fatal);
        let kind = if status == Status::Discard { Kind::Discarded } else { Kind::Failure };
        Err(Error::new(kind, format!("{prefix}{name} returned {status:?}")))
    }

    fn trace(&self, call: &str) {
        if self.log_calls {
            self.environment.log.send(Status::Ok, "call", call);
        }
    }

    fn adopt(&mut self, function: &str, pointer: *mut c_void) -> Result<()> {
        self.trace(&format!("{function}() -> {pointer:?}"));
        self.pointer = pointer;
        if pointer.is_null() { Err(Error::failure(format!("{function} failed"))) } else { Ok(()) }
    }

    /// # Safety
    /// `free` is the library's function that frees an instance, and the instance is not used afterwards.
    unsafe fn free(&self, name: &str, free: Option<unsafe extern "C" fn(*mut c_void)>) {
        if let Some(free) = free.filter(|_| !self.fatal.get()) {
            // SAFETY: the caller's promise.
            unsafe { free(self.pointer) };
            self.trace(&format!("{name}()"));
        }
    }
}

fn missing(prefix: &str, name: &str) -> Error {
    Error::failure(format!("the FMU's library does not export {prefix}{name}"))
}

fn c_string(text: impl Into<Vec<u8>>) -> Result<CString> {
    CString::new(text).map_err(|_| Error::failure("a string for the FMU holds a zero byte"))
}

fn state_buffer(size: usize) -> Result<Vec<u8>> {
    if size as u64 > crate::files::MAX_FILE_BYTES {
        return Err(Error::failure(format!("the FMU's state takes {size} bytes, and the limit is 1 GiB")));
    }
    Ok(vec![0; size])
}

/// Fills the batch from an array of C values that `call` writes.
fn receive<T: Copy>(
    batch: &mut Batch,
    blank: T,
    call: impl FnOnce(&[u32], &mut [T]) -> Result<()>,
    convert: impl Fn(T) -> Value,
) -> Result<()> {
    let mut raw = vec![blank; batch.values.len()];
    call(&batch.references, &mut raw)?;
    batch.values.iter_mut().zip(raw).for_each(|(value, raw)| *value = convert(raw));
    Ok(())
}

fn doubles(batch: &Batch) -> impl Iterator<Item = f64> {
    batch.values.iter().map(|value| value.number().unwrap_or(f64::NAN))
}

/// Values were checked against the range of their type when they were parsed.
fn integers<T: TryFrom<i128> + Default>(batch: &Batch) -> Vec<T> {
    let convert = |value: &Value| if let Value::Integer(value) = value { T::try_from(*value).ok() } else { None };
    batch.values.iter().map(|value| convert(value).unwrap_or_default()).collect()
}

fn strings(batch: &Batch) -> Result<Vec<CString>> {
    batch.values.iter().map(|value| c_string(value.to_string())).collect()
}
