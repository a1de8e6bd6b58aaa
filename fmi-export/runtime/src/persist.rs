//! Values as bytes: little-endian, without pointers or padding.

use zelus_solver::Integrator;

/// The bytes do not describe a value of the expected shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Damaged;

/// A value that is restored into another of the same model, which gives the lengths that never change.
pub trait Persist {
    fn save(&self, bytes: &mut Vec<u8>);

    /// Consumes the start of `bytes`. After an error the value is only fit to be dropped.
    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged>;
}

/// Implements [`Persist`], and a [`Clone`] whose `clone_from` reuses the buffers. Every field must be named, so that a
/// new one cannot be left out of the saved state by oversight. The `fixed` ones follow from the model, and are not saved.
macro_rules! persistent {
    ($type:ident { $(fixed: $($fixed:ident),+;)? saved: $($saved:ident),+; $(valid: $valid:path;)? }) => {
        impl Clone for $type {
            fn clone(&self) -> Self {
                Self { $($($fixed: Clone::clone(&self.$fixed),)+)? $($saved: Clone::clone(&self.$saved),)+ }
            }

            fn clone_from(&mut self, source: &Self) {
                $($(self.$fixed.clone_from(&source.$fixed);)+)?
                $(self.$saved.clone_from(&source.$saved);)+
            }
        }

        impl $crate::persist::Persist for $type {
            fn save(&self, bytes: &mut Vec<u8>) {
                $($crate::persist::Persist::save(&self.$saved, bytes);)+
            }

            fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), $crate::persist::Damaged> {
                $($crate::persist::Persist::restore(&mut self.$saved, bytes)?;)+
                $(if !$valid(self) {
                    return Err($crate::persist::Damaged);
                })?
                Ok(())
            }
        }
    };
}

/// Implements [`Persist`] for an enumeration without fields, as the position of the variant in this list.
macro_rules! persistent_choice {
    ($type:ident: $($variant:ident),+) => {
        impl $crate::persist::Persist for $type {
            fn save(&self, bytes: &mut Vec<u8>) {
                bytes.extend([$(Self::$variant),+].iter().position(|variant| variant == self).map(|index| index as u8));
            }

            fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), $crate::persist::Damaged> {
                let index = usize::from($crate::persist::read::<u8>(bytes)?);
                *self = *[$(Self::$variant),+].get(index).ok_or($crate::persist::Damaged)?;
                Ok(())
            }
        }
    };
}

pub(crate) use {persistent, persistent_choice};

pub fn read<T: Persist + Default>(bytes: &mut &[u8]) -> Result<T, Damaged> {
    let mut value = T::default();
    value.restore(bytes)?;
    Ok(value)
}

macro_rules! numbers {
    ($($type:ty),+) => {$(
        impl Persist for $type {
            fn save(&self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }

            fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
                let (first, rest) = bytes.split_first_chunk().ok_or(Damaged)?;
                (*self, *bytes) = (Self::from_le_bytes(*first), rest);
                Ok(())
            }
        }
    )+};
}

numbers!(u8, u32, u64, f64);

impl Persist for usize {
    fn save(&self, bytes: &mut Vec<u8>) {
        (*self as u64).save(bytes);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        *self = read::<u64>(bytes)?.try_into().map_err(|_| Damaged)?;
        Ok(())
    }
}

impl Persist for bool {
    fn save(&self, bytes: &mut Vec<u8>) {
        bytes.push(u8::from(*self));
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        *self = read::<u8>(bytes)?.try_into().map_err(|_| Damaged)?;
        Ok(())
    }
}

impl<T: Persist> Persist for [T] {
    fn save(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|item| item.save(bytes));
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        self.iter_mut().try_for_each(|item| item.restore(bytes))
    }
}

/// A vector is a list whose length changes, so that is saved too.
impl<T: Persist + Default> Persist for Vec<T> {
    fn save(&self, bytes: &mut Vec<u8>) {
        self.len().save(bytes);
        self[..].save(bytes);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        *self = (0..read::<usize>(bytes)?).map(|_| read(bytes)).collect::<Result<_, _>>()?;
        Ok(())
    }
}

impl<T: Persist + ?Sized> Persist for Box<T> {
    fn save(&self, bytes: &mut Vec<u8>) {
        T::save(self, bytes);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        T::restore(self, bytes)
    }
}

impl<T: Persist, const N: usize> Persist for [T; N] {
    fn save(&self, bytes: &mut Vec<u8>) {
        self[..].save(bytes);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        self[..].restore(bytes)
    }
}

/// Whether there is a value follows from the model, and is not saved.
impl<T: Persist> Persist for Option<T> {
    fn save(&self, bytes: &mut Vec<u8>) {
        self.as_slice().save(bytes);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        self.as_mut_slice().restore(bytes)
    }
}

impl Persist for Integrator {
    fn save(&self, bytes: &mut Vec<u8>) {
        let mut own = Vec::new();
        Integrator::save(self, &mut own);
        own.len().save(bytes);
        bytes.extend(own);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        let length = read::<usize>(bytes)?;
        Integrator::restore(self, bytes.split_off(..length).ok_or(Damaged)?).map_err(|_| Damaged)
    }
}
