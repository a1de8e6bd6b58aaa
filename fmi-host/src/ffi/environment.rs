//! What an FMU's callbacks reach: the log, and the handler of intermediate updates.

use std::borrow::Cow;
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;

use zelus_fmi_standard::description::{Type, Variable, Version};
use zelus_fmi_standard::{fmi2, fmi3};

use super::Update;
use crate::log::{Logger, Status};

pub(super) struct Environment<'a> {
    pub log: &'a dyn Logger,
    pub version: Version,
    pub variables: &'a [Variable],
    /// During a step, the address of a `&mut dyn FnMut(Update)`; else null.
    pub on_update: Cell<*mut c_void>,
}

thread_local! {
    /// The environment of the instance last created on this thread, for FMUs that log with a null one.
    static LATEST: Cell<*const c_void> = const { Cell::new(ptr::null()) };
}

impl Environment<'_> {
    /// The pointer for the FMU. The environment must not move afterwards.
    pub fn register(&self) -> *mut c_void {
        let pointer = ptr::from_ref(self).cast::<c_void>();
        LATEST.set(pointer);
        pointer.cast_mut()
    }

    /// Replaces `##` by `#`, and a mention such as `#r12#` (`#12#` in 3.0) by the variable's name.
    fn expand(&self, message: &str) -> String {
        let (mut text, mut rest) = (String::new(), message);
        while let Some((before, after)) = rest.split_once('#') {
            text += before;
            let (replacement, tail) = match after.split_once('#') {
                Some(("", tail)) => ("#", tail),
                Some((mention, tail)) => self.mentioned(mention).map_or(("#", after), |name| (name, tail)),
                None => ("#", after),
            };
            text += replacement;
            rest = tail;
        }
        text + rest
    }

    fn mentioned(&self, mention: &str) -> Option<&str> {
        let (letter, number) = mention.split_at_checked(usize::from(self.version == Version::Fmi2))?;
        let reference: u32 = number.parse().ok()?;
        let fits = |ty| {
            matches!(
                (letter, ty),
                ("", _)
                    | ("r", Type::Float64)
                    | ("i", Type::Int32 | Type::Enumeration)
                    | ("b", Type::Boolean)
                    | ("s", Type::String)
            )
        };
        self.variables
            .iter()
            .find(|variable| variable.value_reference == reference && fits(variable.ty))
            .map(|variable| &*variable.name)
    }
}

impl Drop for Environment<'_> {
    fn drop(&mut self) {
        if LATEST.get() == ptr::from_ref(self).cast() {
            LATEST.set(ptr::null());
        }
    }
}

/// # Safety
/// `pointer` is null, or a C string that outlives the result.
pub(super) unsafe fn string<'a>(pointer: *const c_char) -> Cow<'a, str> {
    // SAFETY: the caller's promise.
    if pointer.is_null() { "".into() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy() }
}

unsafe extern "C" {
    pub(super) fn fmi_host_logger2(
        environment: *mut c_void,
        instance: fmi2::Str,
        status: fmi2::Status,
        category: fmi2::Str,
        format: fmi2::Str,
        ...
    );
    pub(super) fn calloc(count: usize, size: usize) -> *mut c_void;
    pub(super) fn free(object: *mut c_void);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi_host_log(
    environment: *mut c_void,
    status: c_int,
    category: *const c_char,
    text: *const c_char,
) {
    let environment = if environment.is_null() { LATEST.get() } else { environment };
    // SAFETY: the FMU passes C strings and the pointer from `register`, whose target outlives the instance.
    let (environment, category, text) =
        unsafe { (environment.cast::<Environment>().as_ref(), string(category), string(text)) };
    if let Some(environment) = environment {
        environment.log.send(Status::from_code(status), &category, &environment.expand(&text));
    }
}

pub(super) unsafe extern "C" fn log3(
    environment: *mut c_void,
    status: fmi3::Status,
    category: fmi3::Str,
    text: fmi3::Str,
) {
    // SAFETY: the FMU's arguments, handed on as they are.
    unsafe { fmi_host_log(environment, status.0, category, text) }
}

pub(super) unsafe extern "C" fn intermediate_update(
    environment: *mut c_void,
    time: f64,
    set_requested: bool,
    get_allowed: bool,
    step_finished: bool,
    _can_return_early: bool,
    early_return_requested: *mut bool,
    _early_return_time: *mut f64,
) {
    // SAFETY: the pointer from `register`; `on_update` is null or set by `do_step`, whose frame is still alive. It is
    // null while the handler runs, so the handler is never borrowed twice.
    unsafe {
        let Some(environment) = environment.cast::<Environment>().as_ref() else { return };
        let pointer = environment.on_update.replace(ptr::null_mut());
        if let Some(handler) = pointer.cast::<&mut dyn FnMut(Update)>().as_mut() {
            handler(Update { time, set_requested, has_result: get_allowed && step_finished });
        }
        environment.on_update.set(pointer);
        if let Some(requested) = early_return_requested.as_mut() {
            *requested = false;
        }
    }
}
