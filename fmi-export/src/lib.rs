//! Packs a compiled Zélus model into an FMU.
