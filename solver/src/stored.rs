//! Saving, loading and copying the state, from one list of fields that the compiler checks for omissions.

use crate::Method;

pub trait Stored {
    fn save(&self, bytes: &mut Vec<u8>);
    /// Keeps every length as it is.
    fn load(&mut self, bytes: &mut &[u8]) -> Option<()>;
    /// Allocates nothing if the lengths agree.
    fn copy_from(&mut self, other: &Self);
}

macro_rules! stored_fields {
    ($name:ident { $($field:ident),* $(,)? }) => {
        impl $crate::stored::Stored for $name {
            fn save(&self, bytes: &mut Vec<u8>) {
                let Self { $($field),* } = self;
                $($field.save(bytes);)*
            }
            fn load(&mut self, bytes: &mut &[u8]) -> Option<()> {
                $(self.$field.load(bytes)?;)*
                Some(())
            }
            fn copy_from(&mut self, other: &Self) {
                $(self.$field.copy_from(&other.$field);)*
            }
        }
    };
}
pub(crate) use stored_fields;

macro_rules! stored_as {
    ($type:ty, $encode:expr, $decode:expr) => {
        impl Stored for $type {
            fn save(&self, bytes: &mut Vec<u8>) {
                bytes.extend($encode(*self));
            }
            fn load(&mut self, bytes: &mut &[u8]) -> Option<()> {
                let (first, rest) = bytes.split_first_chunk()?;
                (*self, *bytes) = ($decode(*first)?, rest);
                Some(())
            }
            fn copy_from(&mut self, other: &Self) {
                *self = *other;
            }
        }
    };
}

const METHODS: [Method; 5] = [Method::Auto, Method::Ode23, Method::Ode45, Method::Ode853, Method::Stiff];

stored_as!(f64, f64::to_le_bytes, |bytes| Some(f64::from_le_bytes(bytes)));
stored_as!(u64, u64::to_le_bytes, |bytes| Some(u64::from_le_bytes(bytes)).filter(|count| count >> 62 == 0));
stored_as!(usize, |index| (index as u64).to_le_bytes(), |bytes| usize::try_from(u64::from_le_bytes(bytes)).ok());
stored_as!(u8, |byte| [byte], |[byte]: [u8; 1]| Some(byte));
stored_as!(bool, |flag| [u8::from(flag)], |[byte]: [u8; 1]| (byte < 2).then_some(byte == 1));
stored_as!(Method, |method| [method as u8], |[byte]: [u8; 1]| METHODS.get(usize::from(byte)).copied());

impl<T: Stored + Clone> Stored for Vec<T> {
    fn save(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|item| item.save(bytes));
    }
    fn load(&mut self, bytes: &mut &[u8]) -> Option<()> {
        self.iter_mut().try_for_each(|item| item.load(bytes))
    }
    fn copy_from(&mut self, other: &Self) {
        self.clone_from(other);
    }
}

/// FNV-1a, which any change of a single byte alters.
pub fn checksum(bytes: &[u8]) -> [u8; 8] {
    let mix = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, mix).to_le_bytes()
}

/// Working memory, which means nothing between steps and so is never copied.
#[derive(Debug, Default)]
pub struct Scratch(Vec<f64>);

impl Scratch {
    pub fn new(length: usize) -> Self {
        Self(vec![0.0; length])
    }
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::new(self.0.len())
    }
}

impl std::ops::Deref for Scratch {
    type Target = Vec<f64>;
    fn deref(&self) -> &Vec<f64> {
        &self.0
    }
}

impl std::ops::DerefMut for Scratch {
    fn deref_mut(&mut self) -> &mut Vec<f64> {
        &mut self.0
    }
}
