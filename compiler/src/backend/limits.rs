//! How large a model may be. `docs/limits.md` states the same figures.

/// Calls of functions and nodes, once all are inlined.
pub const INSTANCES: usize = 200_000;
/// Operations, once all calls are inlined. A `forall` counts once.
pub const OPERATIONS: usize = 4_000_000;
/// Elements of one array, or iterations of one nest of loops.
pub const ARRAY_ELEMENTS: usize = 10_000_000;
/// Items of a list, each of which the compiler holds.
pub const LIST_ITEMS: usize = 1_000_000;
/// Words of state and temporaries in one instance of the model.
pub const STORAGE_WORDS: usize = 100_000_000;
/// Scalars that the model shows to its user.
pub const INTERFACE_ELEMENTS: usize = 1_000_000;
/// Steps of the interpreter, for one static value or one pass of the dependency analysis.
pub const EVALUATION_STEPS: u64 = 50_000_000;
/// Steps spent on listing dependencies, beyond `DEPENDENCY_STEPS_PER_ROW` for each list.
pub const DEPENDENCY_STEPS: usize = 4_000_000;
pub const DEPENDENCY_STEPS_PER_ROW: usize = 64;
