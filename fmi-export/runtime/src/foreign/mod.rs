//! Safe access to the generated C. Everything here trusts it to keep the contracts of [`crate::abi`] and
//! [`crate::unit`], and checks the other side: the lengths of the buffers.

mod links;
mod machine;
mod tables;

pub use links::Solvers;
pub use machine::{Answer, Console, Fault, Machine, Quantity, Reaction};
pub use tables::{Place, Role, Type, linked_unit};
