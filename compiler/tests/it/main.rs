//! The compiler through its public interface: text in, text out.

mod front;
