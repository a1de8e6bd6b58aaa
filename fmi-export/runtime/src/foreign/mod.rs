//! Safe access to the generated C. Everything here trusts it to keep the contracts of [`crate::abi`] and
//! [`crate::unit`], and checks the other side: the lengths of the buffers.

mod machine;
mod tables;

pub use machine::{Console, Fault, Machine, Quantity, Reaction};
pub use tables::{Place, Role, Type, linked_unit};
