//! Saved states, and their form as bytes.
//!
//! The bytes are the magic number, the format's version, their own length, the model's token, the interface, the state,
//! and a CRC-32 of all that. Any change to what a `persistent!` type saves needs a new version.

use super::error::refuse;
use super::modes::SETTLED;
use super::{Instance, Interface, Outcome, State};
use crate::persist::{Damaged, Persist, read};
use crate::unit::ZlUnit;

const MAGIC: [u8; 4] = *b"ZLFS";
const VERSION: u32 = 1;
/// Where the length is.
const LENGTH: std::ops::Range<usize> = 8..16;

/// The unit comes first, so that the state of another FMU is recognised whatever else it holds.
#[repr(C)]
pub struct Snapshot {
    unit: &'static ZlUnit,
    interface: Interface,
    state: State,
}

impl Instance {
    pub fn snapshot(&self) -> Outcome<Box<Snapshot>> {
        self.allow(SETTLED, 0)?;
        Ok(Box::new(Snapshot { unit: self.unit, interface: self.options.interface, state: self.state.clone() }))
    }

    pub fn check_owner(&self, snapshot: &Snapshot) -> Outcome {
        if !std::ptr::eq(snapshot.unit, self.unit) {
            refuse!("the state belongs to another model");
        }
        Ok(())
    }

    fn check_interface(&self, interface: Interface) -> Outcome {
        if interface != self.options.interface {
            refuse!("a state cannot be moved between Model Exchange and Co-Simulation");
        }
        Ok(())
    }

    pub fn overwrite(&self, snapshot: &mut Snapshot) -> Outcome {
        self.allow(SETTLED, 0)?;
        self.check_owner(snapshot)?;
        snapshot.interface = self.options.interface;
        snapshot.state.clone_from(&self.state);
        Ok(())
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Outcome {
        self.allow(SETTLED, 0)?;
        self.check_owner(snapshot)?;
        self.check_interface(snapshot.interface)?;
        self.state.clone_from(&snapshot.state);
        self.readings.forget();
        Ok(())
    }

    pub fn serialize(&self, snapshot: &Snapshot) -> Outcome<Vec<u8>> {
        self.check_owner(snapshot)?;
        let mut bytes = MAGIC.to_vec();
        VERSION.save(&mut bytes);
        0u64.save(&mut bytes);
        self.unit.token().to_bytes().to_vec().save(&mut bytes);
        snapshot.interface.save(&mut bytes);
        snapshot.state.save(&mut bytes);
        let length = bytes.len() + size_of::<u32>();
        bytes[LENGTH].copy_from_slice(&(length as u64).to_le_bytes());
        crc32fast::hash(&bytes).save(&mut bytes);
        Ok(bytes)
    }

    pub fn deserialize(&self, bytes: &[u8]) -> Outcome<Box<Snapshot>> {
        let mut rest = unwrap(bytes)?;
        let (Ok(token), Ok(interface)) = (read::<Vec<u8>>(&mut rest), read::<Interface>(&mut rest)) else {
            refuse!("the saved state is damaged");
        };
        if token != self.unit.token().to_bytes() {
            refuse!("the saved state belongs to another model, whose token is {}", token.escape_ascii());
        }
        self.check_interface(interface)?;
        let mut state = State::new(self.unit, interface)?;
        match (state.restore(&mut rest), rest) {
            (Ok(()), []) => Ok(Box::new(Snapshot { unit: self.unit, interface, state })),
            (Err(Damaged), _) | (_, [_, ..]) => refuse!("the saved state is damaged"),
        }
    }
}

/// Checks the envelope, and returns what is between the length and the checksum.
fn unwrap(bytes: &[u8]) -> Outcome<&[u8]> {
    let Some((mut rest, checksum)) = bytes.split_last_chunk().filter(|(rest, _)| rest.len() >= LENGTH.end) else {
        refuse!("the saved state is truncated: it has only {} bytes", bytes.len());
    };
    let is_intact = crc32fast::hash(rest) == u32::from_le_bytes(*checksum);
    match (read(&mut rest), read::<u32>(&mut rest), read::<usize>(&mut rest)) {
        (Ok(MAGIC), Ok(VERSION), Ok(length)) if length != bytes.len() => {
            refuse!("the saved state is truncated or padded: it has {} bytes instead of {length}", bytes.len())
        }
        (Ok(MAGIC), Ok(VERSION), _) if is_intact => Ok(rest),
        (Ok(MAGIC), Ok(VERSION), _) => refuse!("the saved state is damaged: its checksum is wrong"),
        (Ok(MAGIC), Ok(version), _) => {
            refuse!("the saved state has format version {version}, and this FMU reads {VERSION}")
        }
        _ => refuse!("these bytes are not a saved state of a Zélus FMU"),
    }
}
