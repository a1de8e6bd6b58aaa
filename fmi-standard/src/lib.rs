//! The FMI 2.0 and 3.0 C types and model description.
