//! From the bytes of a file to its surface tree.

mod decode;
mod lexer;
mod parser;
mod print;
pub(crate) mod tree;

pub(crate) use decode::decode;
pub(crate) use parser::parse;
pub(crate) use print::{is_infix, print_literal, print_value_name};

/// Brackets, blocks and control structures inside one another.
const MAX_NESTING: u32 = 500;

/// The height of a tree, to which each link of a chain of operators, `let ... in` or `else if` adds one.
const MAX_HEIGHT: u32 = 20_000;
