//! The exported C functions. They check pointers, make slices, keep panics in, and call [`Instance`].
//!
//! # Safety
//! Every function here relies on the importer to keep the standard's rules: a pointer is NULL or valid for the length
//! that comes with it, a handle is NULL or one that this library has given out and not yet freed, and one instance is
//! used by one thread at a time. "The importer's contract" in the comments below means just that.

#![allow(non_snake_case, clippy::missing_safety_doc, clippy::too_many_arguments)]

pub mod fmi2;
pub mod fmi3;
mod shared;

use core::ffi::{CStr, c_char, c_void};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

use crate::foreign::linked_unit;
use crate::instance::{Error, Instance, Log, Options, Outcome, Status};

/// What the importer's instance pointer points to. The cells refuse a logger that calls back into the FMU.
struct Handle {
    instance: RefCell<Instance>,
    /// The strings that were last read, which the importer may still be looking at.
    strings: RefCell<Vec<u8>>,
    intermediate_update: Option<fmi3::IntermediateUpdater>,
}

/// Returns NULL on failure.
unsafe fn instantiate(
    token: *const c_char,
    options: Options,
    log: Log,
    intermediate_update: Option<fmi3::IntermediateUpdater>,
) -> *mut c_void {
    silence_panics();
    let create = || {
        // SAFETY: the importer's contract.
        let token = unsafe { text(token) }.map(CStr::to_bytes);
        let instance = Instance::new(linked_unit(), token, options, log)?.into();
        Some(Box::new(Handle { instance, strings: RefCell::default(), intermediate_update }))
    };
    catch_unwind(AssertUnwindSafe(create))
        .ok()
        .flatten()
        .map_or(std::ptr::null_mut(), |handle| Box::into_raw(handle).cast())
}

/// A panic goes to the importer's logger and not to its standard error. The hook belongs to this library's own copy of
/// the standard library. Debug builds are linked into tests, which want their panics shown.
fn silence_panics() {
    static SILENCED: std::sync::Once = std::sync::Once::new();
    if !cfg!(debug_assertions) && !std::thread::panicking() {
        SILENCED.call_once(|| std::panic::set_hook(Box::new(|_| {})));
    }
}

unsafe fn free(handle: *mut c_void) {
    if !handle.is_null() {
        // SAFETY: the importer's contract.
        let handle = unsafe { Box::from_raw(handle.cast::<Handle>()) };
        drop(catch_unwind(AssertUnwindSafe(|| drop(handle))));
    }
}

/// Runs the body of `function`, and turns its errors and panics into messages.
#[inline(always)]
unsafe fn with_handle(handle: *mut c_void, function: &str, body: impl FnOnce(&Handle) -> Outcome<Status>) -> Status {
    // SAFETY: the importer's contract.
    let handle = unsafe { handle.cast::<Handle>().as_ref() };
    let Some(handle) = handle.filter(|handle| handle.instance.try_borrow_mut().is_ok()) else {
        std::hint::cold_path();
        return Status::Error;
    };
    match catch_unwind(AssertUnwindSafe(|| body(handle))) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => report(handle, function, Ok(error)),
        Err(panic) => report(handle, function, Err(panic)),
    }
}

#[cold]
#[inline(never)]
fn report(handle: &Handle, function: &str, problem: std::thread::Result<Box<Error>>) -> Status {
    let report = || {
        let instance = &mut *handle.instance.borrow_mut();
        let error = problem.unwrap_or_else(|panic| {
            instance.fail();
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Error::refused(|| format!("internal error: {}", text.unwrap_or("no message")))
        });
        instance.report(function, &error)
    };
    catch_unwind(AssertUnwindSafe(report)).unwrap_or(Status::Error)
}

/// Defines exported functions whose first argument is the instance. A body sees it as a `&mut Instance`, or after
/// `handle` as a `&Handle`, and gives an [`Outcome`] of nothing or of a [`Status`]. After `silent`, the body
/// promises not to log, and is spared the cell's bookkeeping.
macro_rules! exports {
    ($status:ident $(fn $name:ident($($view:ident)+ $(, $argument:ident: $type:ty)* $(,)?) $body:block)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(handle: *mut c_void $(, $argument: $type)*) -> $status {
            let body = |handle: &super::Handle| {
                exports!(@view handle $($view)+);
                // SAFETY: the importer's contract covers each pointer that a body reads or writes through.
                #[allow(unused_unsafe)]
                let outcome: Outcome<_> = unsafe { $body };
                outcome.map(super::IntoStatus::into_status)
            };
            // SAFETY: the importer's contract.
            $status(unsafe { super::with_handle(handle, stringify!($name), body) } as _)
        }
    )*};
    (@view $handle:ident handle $name:ident) => { let $name = $handle; };
    (@view $handle:ident silent $name:ident) => {
        // SAFETY: `with_handle` has found it free, and the importer gets no control before the body ends.
        let $name = unsafe { &mut *$handle.instance.as_ptr() };
    };
    (@view $handle:ident $name:ident) => { let $name = &mut *$handle.instance.borrow_mut(); };
}

use exports;

trait IntoStatus {
    fn into_status(self) -> Status;
}

impl IntoStatus for () {
    fn into_status(self) -> Status {
        Status::Ok
    }
}

impl IntoStatus for Status {
    fn into_status(self) -> Status {
        self
    }
}

fn unsupported(what: &str) -> Outcome {
    Err(Error::refused(|| format!("this FMU has no {what}")))
}

#[cold]
fn null(what: &str) -> Box<Error> {
    Error::refused(|| format!("the pointer to the {what} is NULL"))
}

unsafe fn text<'a>(first: *const c_char) -> Option<&'a CStr> {
    // SAFETY: the importer's contract.
    (!first.is_null()).then(|| unsafe { CStr::from_ptr(first) })
}

/// An empty array may be NULL.
#[inline(always)]
fn start_of<T>(first: *mut T, count: usize, what: &str) -> Outcome<NonNull<T>> {
    if let Some(first) = NonNull::new(first) {
        return Ok(first);
    }
    std::hint::cold_path();
    if count == 0 { Ok(NonNull::dangling()) } else { Err(null(what)) }
}

#[inline(always)]
unsafe fn array<'a, T>(first: *const T, count: usize, what: &str) -> Outcome<&'a [T]> {
    // SAFETY: the importer's contract.
    Ok(unsafe { NonNull::slice_from_raw_parts(start_of(first.cast_mut(), count, what)?, count).as_ref() })
}

#[inline(always)]
unsafe fn array_mut<'a, T>(first: *mut T, count: usize, what: &str) -> Outcome<&'a mut [T]> {
    // SAFETY: the importer's contract.
    Ok(unsafe { NonNull::slice_from_raw_parts(start_of(first, count, what)?, count).as_mut() })
}

/// Checks an output argument before the call does its work. Importers pass one dummy for several that they ignore, so
/// this is not a reference.
#[inline(always)]
fn out<T>(place: *mut T, what: &str) -> Outcome<NonNull<T>> {
    NonNull::new(place).ok_or_else(|| null(what))
}
