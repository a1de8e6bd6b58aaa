//! CVODE of SUNDIALS 6 or 7, loaded at run time: BDF with a dense direct solver.

use std::env::consts::DLL_SUFFIX;
use std::ffi::{c_char, c_int, c_void};
use std::path::Path;
use std::{ptr, slice};

use zelus_solver::System;

use super::Library;
use crate::error::{Error, Result};

type Handle = *mut c_void;
type Derivatives = unsafe extern "C" fn(f64, Handle, Handle, *mut c_void) -> c_int;
type Roots = unsafe extern "C" fn(f64, Handle, *mut f64, *mut c_void) -> c_int;

const BDF: c_int = 2;
const ONE_STEP: c_int = 2;
const ROOT_RETURN: c_int = 2;

macro_rules! sundials {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        #[allow(non_snake_case)]
        struct Functions { $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)* }

        impl Functions {
            fn load(libraries: &[Library]) -> Result<Self> {
                Ok(Self {$(
                    // SAFETY: the types are those of the headers of SUNDIALS 6 and 7.
                    $name: libraries.iter().find_map(|library| unsafe { library.symbol(stringify!($name)) })
                        .ok_or_else(|| Error::failure(concat!("this SUNDIALS lacks ", stringify!($name), "; version 6 or 7 is needed")))?,
                )*})
            }
        }
    };
}

// Sizes and the communicator are 32 or 64 bits wide, depending on the build. They travel in registers, where both agree.
sundials! {
    SUNDIALSGetVersionNumber(*mut c_int, *mut c_int, *mut c_int, *mut c_char, c_int) -> c_int;
    SUNContext_Create(usize, *mut Handle) -> c_int;
    SUNContext_Free(*mut Handle) -> c_int;
    N_VNew_Serial(isize, Handle) -> Handle;
    N_VGetArrayPointer(Handle) -> *mut f64;
    N_VDestroy(Handle);
    SUNDenseMatrix(isize, isize, Handle) -> Handle;
    SUNMatDestroy(Handle);
    SUNLinSol_Dense(Handle, Handle, Handle) -> Handle;
    SUNLinSolFree(Handle) -> c_int;
    CVodeCreate(c_int, Handle) -> Handle;
    CVodeInit(Handle, Derivatives, f64, Handle) -> c_int;
    CVodeReInit(Handle, f64, Handle) -> c_int;
    CVodeSVtolerances(Handle, f64, Handle) -> c_int;
    CVodeRootInit(Handle, c_int, Roots) -> c_int;
    CVodeSetLinearSolver(Handle, Handle, Handle) -> c_int;
    CVodeSetUserData(Handle, *mut c_void) -> c_int;
    CVodeSetStopTime(Handle, f64) -> c_int;
    CVodeSetMaxStep(Handle, f64) -> c_int;
    CVodeSetMaxHnilWarns(Handle, c_int) -> c_int;
    CVode(Handle, f64, Handle, *mut f64, c_int) -> c_int;
    CVodeGetDky(Handle, f64, c_int, Handle) -> c_int;
    CVodeFree(*mut Handle);
}

/// Loads the parts in the order of their dependencies. Only `cvode` must exist: version 6 has no `core`, and most builds
/// have the other parts inside `cvode`.
fn load(folder: Option<&Path>) -> Result<Vec<Library>> {
    let open = |part: &str| {
        let plain = format!("sundials_{part}{DLL_SUFFIX}");
        let names = [format!("lib{plain}"), format!("lib{plain}.7"), format!("lib{plain}.6"), plain];
        names.iter().find_map(|name| Library::open(folder.unwrap_or(Path::new("")).join(name).as_os_str()).ok())
    };
    let mut libraries: Vec<_> =
        ["core", "nvecserial", "sunmatrixdense", "sunlinsoldense"].into_iter().filter_map(open).collect();
    let place = folder.map_or("among the system's libraries".into(), |folder| format!("in {}", folder.display()));
    let absent = format!(
        "the solver cvode needs SUNDIALS 6 or 7, and no sundials_cvode library could be loaded {place}; install it, name its \
         folder with --sundials, or choose another solver"
    );
    libraries.insert(0, open("cvode").ok_or_else(|| Error::failure(absent))?);
    Ok(libraries)
}

/// What the callbacks reach. Its address is fixed, since CVODE keeps copies of it.
struct Callee {
    /// During a step, the address of a `&mut dyn System`.
    system: *mut c_void,
    states: usize,
    guards: usize,
    array: unsafe extern "C" fn(Handle) -> *mut f64,
}

pub(crate) struct Cvode {
    functions: Functions,
    callee: *mut Callee,
    context: Handle,
    memory: Handle,
    state: Handle,
    tolerances: Handle,
    matrix: Handle,
    linear_solver: Handle,
    _libraries: Vec<Library>,
}

impl Cvode {
    pub fn new(folder: Option<&Path>, states: usize, guards: usize, max_step: f64) -> Result<Self> {
        let libraries = load(folder)?;
        let f = Functions::load(&libraries)?;
        // CVODE needs a state, so a model without any gets one that stands still.
        let length = states.max(1) as isize;
        let created = |handle: Handle| {
            if handle.is_null() { Err(Error::failure("SUNDIALS is out of memory")) } else { Ok(handle) }
        };
        // SAFETY: the calls follow CVODE's manual, and each handle is checked before it is used.
        unsafe {
            let ([mut major, mut minor, mut patch], mut label) = ([0; 3], [0; 64]);
            (f.SUNDIALSGetVersionNumber)(&mut major, &mut minor, &mut patch, label.as_mut_ptr(), 64);
            if !(6..=7).contains(&major) {
                return Err(Error::failure(format!(
                    "SUNDIALS {major}.{minor} was found, but version 6 or 7 is needed"
                )));
            }
            let mut context = ptr::null_mut();
            (f.SUNContext_Create)(0, &mut context);
            let state = created((f.N_VNew_Serial)(length, created(context)?))?;
            let tolerances = created((f.N_VNew_Serial)(length, context))?;
            let matrix = created((f.SUNDenseMatrix)(length, length, context))?;
            let linear_solver = created((f.SUNLinSol_Dense)(state, matrix, context))?;
            let memory = created((f.CVodeCreate)(BDF, context))?;
            let callee = Box::into_raw(Box::new(Callee {
                system: ptr::null_mut(),
                states,
                guards,
                array: f.N_VGetArrayPointer,
            }));
            let solver = Self {
                functions: f,
                callee,
                context,
                memory,
                state,
                tolerances,
                matrix,
                linear_solver,
                _libraries: libraries,
            };
            let f = &solver.functions;
            solver.fill(state, std::iter::empty(), 0.0);
            check((f.CVodeInit)(memory, derivatives, 0.0, state))?;
            check((f.CVodeSetUserData)(memory, callee.cast()))?;
            check((f.CVodeRootInit)(memory, guards as c_int, roots))?;
            check((f.CVodeSetLinearSolver)(memory, linear_solver, matrix))?;
            check((f.CVodeSetMaxHnilWarns)(memory, -1))?;
            check((f.CVodeSetMaxStep)(memory, max_step))?;
            Ok(solver)
        }
    }

    fn fill(&self, vector: Handle, values: impl Iterator<Item = f64>, rest: f64) {
        // SAFETY: both of our vectors have this length, and nothing else refers to their elements now.
        let cells = unsafe {
            slice::from_raw_parts_mut((self.functions.N_VGetArrayPointer)(vector), (*self.callee).states.max(1))
        };
        cells.iter_mut().zip(values.chain(std::iter::repeat(rest))).for_each(|(cell, value)| *cell = value);
    }

    pub fn restart(&mut self, time: f64, state: &[f64], tolerance: f64, nominals: &[f64]) -> Result<()> {
        self.fill(self.state, state.iter().copied(), 0.0);
        self.fill(self.tolerances, nominals.iter().map(|nominal| nominal * tolerance), tolerance);
        // SAFETY: the handles are alive.
        unsafe {
            check((self.functions.CVodeReInit)(self.memory, time, self.state))?;
            check((self.functions.CVodeSVtolerances)(self.memory, tolerance, self.tolerances))
        }
    }

    /// Takes one step, not past `horizon`. Gives the time reached, and whether a guard crosses there.
    pub fn step(&mut self, mut system: &mut dyn System, target: f64, horizon: f64) -> Result<(f64, bool)> {
        let mut time = 0.0;
        // SAFETY: the handles are alive, and the callbacks use `system` only during this call.
        let flag = unsafe {
            (*self.callee).system = ptr::from_mut(&mut system).cast();
            check((self.functions.CVodeSetStopTime)(self.memory, horizon))?;
            (self.functions.CVode)(self.memory, target, self.state, &mut time, ONE_STEP)
        };
        check(flag).map(|()| (time, flag == ROOT_RETURN))
    }

    /// The solution at a time within the latest step.
    pub fn interpolate(&mut self, time: f64, out: &mut [f64]) -> Result<()> {
        // SAFETY: the handles are alive, and the vector has at least `states` elements.
        unsafe {
            check((self.functions.CVodeGetDky)(self.memory, time, 0, self.state))?;
            out.copy_from_slice(slice::from_raw_parts(
                (self.functions.N_VGetArrayPointer)(self.state),
                (*self.callee).states,
            ));
        }
        Ok(())
    }
}

impl Drop for Cvode {
    fn drop(&mut self) {
        let f = &self.functions;
        // SAFETY: each handle is freed once, its users before it.
        unsafe {
            (f.CVodeFree)(&mut self.memory);
            (f.SUNLinSolFree)(self.linear_solver);
            (f.SUNMatDestroy)(self.matrix);
            (f.N_VDestroy)(self.state);
            (f.N_VDestroy)(self.tolerances);
            (f.SUNContext_Free)(&mut self.context);
            drop(Box::from_raw(self.callee));
        }
    }
}

fn check(flag: c_int) -> Result<()> {
    let cause = match flag {
        0.. => return Ok(()),
        -2 => "the tolerance is too tight",
        -3 => "the error test failed repeatedly",
        -4 => "the corrector did not converge",
        -7..=-5 => "the linear solver failed",
        -11..=-8 => "the derivatives could not be evaluated",
        -12 => "the event indicators could not be evaluated",
        _ => "see its manual",
    };
    Err(Error::failure(format!("CVODE failed with the flag {flag}: {cause}")))
}

unsafe extern "C" fn derivatives(time: f64, state: Handle, out: Handle, data: *mut c_void) -> c_int {
    // SAFETY: `data` is our `Callee` during a step, and the two vectors are distinct and of our length.
    let (system, state, out) = unsafe {
        let callee = &*data.cast::<Callee>();
        *(callee.array)(out) = 0.0;
        let state = slice::from_raw_parts((callee.array)(state), callee.states);
        (
            &mut *callee.system.cast::<&mut dyn System>(),
            state,
            slice::from_raw_parts_mut((callee.array)(out), callee.states),
        )
    };
    // A positive result asks for a shorter step.
    c_int::from(!(system.derivatives(time, state, out) && out.iter().all(|value| value.is_finite())))
}

unsafe extern "C" fn roots(time: f64, state: Handle, out: *mut f64, data: *mut c_void) -> c_int {
    // SAFETY: as above, and `out` has one element for each guard.
    let (system, state, out) = unsafe {
        let callee = &*data.cast::<Callee>();
        let state = slice::from_raw_parts((callee.array)(state), callee.states);
        (&mut *callee.system.cast::<&mut dyn System>(), state, slice::from_raw_parts_mut(out, callee.guards))
    };
    let defined = system.guards(time, state, out);
    // CVODE takes zero as a side of its own, and multiplies values to compare their signs.
    out.iter_mut().for_each(|value| *value = if *value < 0.0 { value.min(-1e-100) } else { value.max(1e-100) });
    c_int::from(!defined)
}
