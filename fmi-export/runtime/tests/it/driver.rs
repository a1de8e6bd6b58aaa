//! Drives the ball through the FMI 2.0 functions. The fuzz target uses this too.

use core::ffi::{CStr, c_int};
use std::ptr::{null, null_mut};

use zelus_fmi_runtime::fmi2::*;
use zelus_fmi_standard::fmi2::*;

use crate::ball::{HEIGHT, THRUST, TOKEN};

/// The handle is valid until this is dropped, which is what each `unsafe` block below relies on.
pub struct Ball(Component, Type);

/// Only a panic is a fault of the runtime: any bytes may be refused, and any state may fail.
unsafe extern "C" fn logger(_: ComponentEnvironment, _: Str, _: Status, _: Str, message: Str) {
    let message = unsafe { CStr::from_ptr(message) }.to_string_lossy();
    assert!(!message.contains("internal error"), "{message}");
}

impl Ball {
    pub const INTERFACES: [Type; 2] = [Type::MODEL_EXCHANGE, Type::CO_SIMULATION];

    /// Initialized, with a thrust that grows.
    pub fn new(interface: Type) -> Self {
        let logger: unsafe extern "C" fn(_, _, _, _, _) = logger;
        let callbacks = CallbackFunctions {
            // SAFETY: Rust cannot define a variadic function, and the runtime passes the fixed arguments alone.
            logger: Some(unsafe { std::mem::transmute::<*const (), Logger>(logger as *const ()) }),
            allocate_memory: None,
            free_memory: None,
            step_finished: None,
            component_environment: null_mut(),
        };
        unsafe {
            let handle = fmi2Instantiate(c"ball".as_ptr(), interface, TOKEN.as_ptr(), null(), &callbacks, FALSE, FALSE);
            fmi2EnterInitializationMode(handle);
            fmi2SetRealInputDerivatives(handle, &THRUST, 1, &1, &1e-9);
            assert_eq!(fmi2ExitInitializationMode(handle), Status::OK);
            Self(handle, interface)
        }
    }

    pub fn set_thrust(&self, thrust: f64) -> Status {
        unsafe { fmi2SetReal(self.0, &THRUST, 1, &thrust) }
    }

    /// One communication step; or an event, then one step of Euler's method. Gives the height.
    pub fn step(&self, length: f64) -> Option<f64> {
        let (mut time, mut height, mut flag, mut info) = (0.0, 0.0, FALSE, EventInfo::default());
        let (mut states, mut slopes) = ([0.0; 2], [0.0; 2]);
        let mut worst: c_int = 0;
        let mut call = |status: Status| worst = worst.max(status.0);
        unsafe {
            fmi2GetRealStatus(self.0, StatusKind::LAST_SUCCESSFUL_TIME, &mut time);
            if self.1 == Type::CO_SIMULATION {
                call(fmi2DoStep(self.0, time, length, TRUE));
            } else {
                call(fmi2EnterEventMode(self.0));
                call(fmi2NewDiscreteStates(self.0, &mut info));
                call(fmi2EnterContinuousTimeMode(self.0));
                call(fmi2GetContinuousStates(self.0, states.as_mut_ptr(), 2));
                call(fmi2GetDerivatives(self.0, slopes.as_mut_ptr(), 2));
                call(fmi2SetTime(self.0, time + length));
                call(fmi2SetContinuousStates(self.0, [0, 1].map(|i| states[i] + length * slopes[i]).as_ptr(), 2));
                call(fmi2CompletedIntegratorStep(self.0, TRUE, &raw mut flag, &raw mut flag));
            }
            call(fmi2GetReal(self.0, &HEIGHT, 1, &mut height));
        }
        (worst == 0).then_some(height)
    }

    pub fn save(&self) -> Vec<u8> {
        let (mut state, mut size) = (null_mut(), 0);
        unsafe {
            fmi2GetFMUstate(self.0, &mut state);
            fmi2SerializedFMUstateSize(self.0, state, &mut size);
            let mut bytes = vec![0u8; size];
            assert_eq!(fmi2SerializeFMUstate(self.0, state, bytes.as_mut_ptr().cast(), size), Status::OK);
            fmi2FreeFMUstate(self.0, &mut state);
            bytes
        }
    }

    /// Whether the bytes were accepted.
    pub fn restore(&self, bytes: &[u8]) -> bool {
        let mut state = null_mut();
        unsafe {
            let status = fmi2DeSerializeFMUstate(self.0, bytes.as_ptr().cast(), bytes.len(), &mut state);
            status == Status::OK
                && (fmi2SetFMUstate(self.0, state), fmi2FreeFMUstate(self.0, &mut state)) == (status, status)
        }
    }

    /// A state with an event behind it and a jump ahead.
    pub fn typical_state(interface: Type) -> Vec<u8> {
        let ball = Self::new(interface);
        (0..60).for_each(|_| assert!(ball.step(0.01).is_some()));
        ball.set_thrust(1.0);
        ball.save()
    }

    /// Mends the length and the checksum, so that the bytes get past the envelope, and runs on from them if they are
    /// accepted. Gives whether they were.
    pub fn try_forged(&self, mut bytes: Vec<u8>) -> bool {
        if let length @ 20.. = bytes.len() {
            bytes[8..16].copy_from_slice(&(length as u64).to_le_bytes());
            let checksum = crc32fast::hash(&bytes[..length - 4]);
            bytes[length - 4..].copy_from_slice(&checksum.to_le_bytes());
        }
        let accepted = self.restore(&bytes);
        if accepted {
            assert!(self.restore(&self.save()), "an accepted state cannot be saved again");
            (0..3).map_while(|_| self.step(0.3)).count();
        }
        accepted
    }
}

impl Drop for Ball {
    fn drop(&mut self) {
        unsafe { fmi2FreeInstance(self.0) }
    }
}
