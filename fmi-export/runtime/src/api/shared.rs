//! The bodies of the functions that both versions of the standard have.

use core::ffi::{CStr, c_char, c_void};

use super::{Handle, array, array_mut, null, out, text};
use crate::instance::{Error, Instance, Outcome, Scalar, Snapshot};

/// A pointer to an array, and its length.
pub type Input<T> = (*const T, usize);
pub type Output<T> = (*mut T, usize);

#[inline(always)]
pub unsafe fn references<'a>((first, count): Input<u32>) -> Outcome<&'a [u32]> {
    // SAFETY: the importer's contract.
    unsafe { array(first, count, "value references") }
}

/// Says whose values are missing.
#[cold]
fn no_values(instance: &Instance, references: &[u32]) -> Box<Error> {
    null(&format!("values of {}", instance.names(references)))
}

unsafe fn texts<'a>((first, count): Input<*const c_char>) -> Option<Vec<&'a CStr>> {
    // SAFETY: the importer's contract.
    unsafe { array(first, count, "").ok()?.iter().map(|&item| text(item)).collect() }
}

pub unsafe fn set_logging(instance: &mut Instance, on: bool, categories: Input<*const c_char>) -> Outcome {
    // SAFETY: the importer's contract.
    let categories = unsafe { texts(categories) }.ok_or_else(|| null("log categories"))?;
    instance.log().enable(on, &categories)
}

#[inline(always)]
pub unsafe fn get<T: Scalar>(instance: &mut Instance, which: Input<u32>, (first, count): Output<T>) -> Outcome {
    // SAFETY: the importer's contract.
    let (which, values) = unsafe { (references(which)?, array_mut(first, count, "")) };
    let values = values.map_err(|_| no_values(instance, which))?;
    instance.get(which, values)
}

#[inline(always)]
pub unsafe fn set<T: Scalar>(instance: &mut Instance, which: Input<u32>, (first, count): Input<T>) -> Outcome {
    // SAFETY: the importer's contract.
    let (which, values) = unsafe { (references(which)?, array(first, count, "")) };
    let values = values.map_err(|_| no_values(instance, which))?;
    instance.set(which, values)
}

pub unsafe fn get_strings(handle: &Handle, which: Input<u32>, (first, count): Output<*const c_char>) -> Outcome {
    let (instance, strings) = (&mut *handle.instance.borrow_mut(), &mut *handle.strings.borrow_mut());
    // SAFETY: the importer's contract.
    let (which, values) = unsafe { (references(which)?, array_mut(first, count, "")) };
    let values = values.map_err(|_| no_values(instance, which))?;
    instance.get_strings(which, count, strings)?;
    values.iter_mut().zip(strings.split_inclusive(|&byte| byte == 0)).for_each(|(to, from)| *to = from.as_ptr().cast());
    Ok(())
}

pub unsafe fn set_strings(instance: &mut Instance, which: Input<u32>, values: Input<*const c_char>) -> Outcome {
    // SAFETY: the importer's contract.
    let (which, values) = unsafe { (references(which)?, texts(values)) };
    let values = values.ok_or_else(|| no_values(instance, which))?;
    instance.set_strings(which, &values)
}

pub type Derivative = fn(&mut Instance, &[u32], &[u32], &[f64], &mut [f64]) -> Outcome;

pub unsafe fn get_derivative(
    instance: &mut Instance,
    derivative: Derivative,
    [unknowns, knowns]: [Input<u32>; 2],
    seed: Input<f64>,
    result: Output<f64>,
) -> Outcome {
    // SAFETY: the importer's contract. The seed is copied, since it may be the buffer of the result.
    unsafe {
        let seed = array(seed.0, seed.1, "seed")?.to_vec();
        derivative(
            instance,
            references(unknowns)?,
            references(knowns)?,
            &seed,
            array_mut(result.0, result.1, "result")?,
        )
    }
}

pub unsafe fn get_output_derivatives(
    instance: &mut Instance,
    which: Input<u32>,
    orders: *const i32,
    (first, count): Output<f64>,
) -> Outcome {
    // SAFETY: the importer's contract.
    let (orders, values) = unsafe { (array(orders, which.1, "orders")?, array_mut(first, count, "values")?) };
    // SAFETY: the importer's contract.
    instance.get_output_derivatives(unsafe { references(which) }?, orders, values)
}

unsafe fn snapshot<'a>(state: *mut c_void) -> Outcome<&'a Snapshot> {
    // SAFETY: the importer's contract.
    unsafe { state.cast::<Snapshot>().as_ref() }.ok_or_else(|| null("state"))
}

pub unsafe fn get_state(instance: &Instance, state: *mut *mut c_void) -> Outcome {
    let state = out(state, "state")?;
    // SAFETY: the importer's contract.
    unsafe {
        match state.read().cast::<Snapshot>().as_mut() {
            Some(snapshot) => instance.overwrite(snapshot),
            None => instance.snapshot().map(|snapshot| state.write(Box::into_raw(snapshot).cast())),
        }
    }
}

pub unsafe fn set_state(instance: &mut Instance, state: *mut c_void) -> Outcome {
    // SAFETY: the importer's contract.
    instance.restore(unsafe { snapshot(state) }?)
}

pub unsafe fn free_state(instance: &Instance, state: *mut *mut c_void) -> Outcome {
    // SAFETY: the importer's contract.
    if let Some(state) = unsafe { state.as_mut() }.filter(|state| !state.is_null()) {
        // SAFETY: the importer's contract; and a snapshot of this unit has come from a `Box`.
        unsafe {
            instance.check_owner(snapshot(*state)?)?;
            drop(Box::from_raw(std::mem::take(state).cast::<Snapshot>()));
        }
    }
    Ok(())
}

pub unsafe fn get_state_size(instance: &Instance, state: *mut c_void, size: *mut usize) -> Outcome {
    // SAFETY: the importer's contract.
    unsafe { out(size, "size")?.write(instance.serialize(snapshot(state)?)?.len()) };
    Ok(())
}

pub unsafe fn serialize(instance: &Instance, state: *mut c_void, (first, size): Output<u8>) -> Outcome {
    // SAFETY: the importer's contract.
    let (bytes, buffer) = unsafe { (instance.serialize(snapshot(state)?)?, array_mut(first, size, "bytes")?) };
    let too_small = || Error::refused(|| format!("the state needs {} bytes, not {size}", bytes.len()));
    buffer.get_mut(..bytes.len()).ok_or_else(too_small)?.copy_from_slice(&bytes);
    Ok(())
}

/// What `state` held is not looked at: importers often leave it undefined.
pub unsafe fn deserialize(instance: &Instance, (first, size): Input<u8>, state: *mut *mut c_void) -> Outcome {
    // SAFETY: the importer's contract.
    unsafe { out(state, "state")?.write(Box::into_raw(instance.deserialize(array(first, size, "bytes")?)?).cast()) };
    Ok(())
}
