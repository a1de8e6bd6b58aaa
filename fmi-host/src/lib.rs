//! Loads, simulates, validates and compares any FMU.
