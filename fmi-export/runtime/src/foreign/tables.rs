//! Reads the constant tables of the generated C.

use core::ffi::{CStr, c_char};
use std::borrow::Cow;

use zelus_solver::SparseLu;

use crate::abi::{ZlAssertion, ZlModel, ZlSolver};
use crate::unit::*;

/// The unit that the exporter has linked with this library.
pub fn linked_unit() -> &'static ZlUnit {
    unsafe extern "C" {
        static zl_unit: ZlUnit;
    }
    // SAFETY: it is constant.
    unsafe { &zl_unit }
}

/// Only the tables refer to this, so the linker drops the factorisation from the units that do not need it.
#[unsafe(export_name = "zl_sparse_lu")]
static SPARSE_LU: SparseLu = SparseLu::faer();

/// # Safety
/// The pointer and the count come from one table.
unsafe fn list<'a, T>(first: *const T, count: usize) -> &'a [T] {
    // SAFETY: only an empty list may be NULL.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count) } }
}

/// # Safety
/// The pointer comes from a table.
unsafe fn text<'a>(first: *const c_char) -> Cow<'a, str> {
    // SAFETY: the tables hold C strings or NULL.
    if first.is_null() { "".into() } else { unsafe { CStr::from_ptr(first) }.to_string_lossy() }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Memory,
    Results,
    States,
    Derivatives,
    Indicators,
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Float,
    Int,
    Bool,
    String,
    Enumeration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Computed,
    ContinuousInput,
    DiscreteInput,
    FixedParameter,
    TunableParameter,
    StatePort,
}

impl ZlAssertion {
    pub(crate) fn model(&self) -> &'static ZlModel {
        // SAFETY: it points to a constant.
        unsafe { &*self.model }
    }
}

impl ZlSolver {
    pub(crate) fn model(&self) -> &'static ZlModel {
        // SAFETY: it points to a constant.
        unsafe { &*self.model }
    }
}

impl ZlModel {
    pub(crate) fn assertions(&self) -> &[ZlAssertion] {
        // SAFETY: a list of the model's.
        unsafe { list(self.assertions, self.assertion_count) }
    }

    pub(crate) fn solvers(&self) -> &[ZlSolver] {
        // SAFETY: a list of the model's.
        unsafe { list(self.solvers, self.solver_count) }
    }

    pub(crate) fn site(&self, site: u32) -> Cow<'_, str> {
        // SAFETY: both come from the model's table of sites.
        unsafe { list(self.sites, self.site_count).get((site as usize).wrapping_sub(1)).map(|&site| text(site)) }
            .unwrap_or("the model failed".into())
    }
}

impl ZlPattern {
    pub(crate) fn runs(&self) -> &[ZlRun] {
        // SAFETY: a list of the tables.
        unsafe { list(self.runs, self.run_count) }
    }
}

impl ZlSystem {
    pub(crate) fn model(&self) -> &'static ZlModel {
        // SAFETY: it points to a constant.
        unsafe { &*self.model }
    }

    pub(crate) fn sparse_lu(&self) -> Option<SparseLu> {
        // SAFETY: it is NULL, or the address of `SPARSE_LU`.
        unsafe { self.sparse_lu.cast::<SparseLu>().as_ref() }.copied()
    }

    /// Where a guard is written, and which of that site's guards it is if there are several.
    pub(crate) fn guard_name(&self, mut guard: usize) -> String {
        // SAFETY: a list of the tables.
        for site in unsafe { list(self.guard_sites, self.guard_site_count) } {
            if guard < site.count {
                // SAFETY: a text of the tables.
                let text = unsafe { text(site.text) };
                return if site.count == 1 { text.into() } else { format!("{text}, element {}", guard + 1) };
            }
            guard -= site.count;
        }
        "a guard".into()
    }
}

impl ZlUnit {
    pub(crate) fn token(&self) -> &CStr {
        // SAFETY: a text of the tables, never NULL.
        unsafe { CStr::from_ptr(self.token) }
    }

    #[inline]
    pub(crate) fn variables(&self) -> &[ZlVariable] {
        // SAFETY: a list of the tables.
        unsafe { list(self.variables, self.variable_count) }
    }

    /// The variable of a value reference, and the first of the `width` elements that it stands for.
    #[inline(always)]
    pub(crate) fn find(&self, reference: u32) -> Option<(&ZlVariable, usize)> {
        let variables = self.variables();
        if let Some(variable) = variables.get(reference as usize).filter(|variable| variable.reference == reference) {
            return Some((variable, 0));
        }
        self.search(reference)
    }

    #[inline(never)]
    fn search(&self, reference: u32) -> Option<(&ZlVariable, usize)> {
        let variables = self.variables();
        let variable = variables[..variables.partition_point(|variable| variable.reference <= reference)].last()?;
        let index = reference - variable.reference;
        (index < variable.reference_count).then(|| (variable, index as usize * variable.width as usize))
    }

    /// The state variables, each with its offset in the state vector.
    pub(crate) fn states(&self) -> impl Iterator<Item = (&ZlVariable, usize)> {
        self.variables().iter().filter_map(|variable| Some((variable, variable.state()?)))
    }

    /// The name of an element of the state vector, with its position in the source.
    pub(crate) fn state_name(&self, state: usize) -> String {
        let found = self.states().find(|(variable, first)| (*first..first + variable.elements()).contains(&state));
        found.map_or(format!("state {state}"), |(variable, first)| {
            // SAFETY: a text of the tables.
            match (variable.name(state - first), unsafe { text(variable.position) }) {
                (name, position) if position.is_empty() => format!("state {name}"),
                (name, position) => format!("state {name} at {position}"),
            }
        })
    }
}

impl ZlVariable {
    #[inline]
    pub(crate) fn place(&self) -> Place {
        match self.place {
            ZL_PLACE_MEMORY => Place::Memory,
            ZL_PLACE_RESULTS => Place::Results,
            ZL_PLACE_STATES => Place::States,
            ZL_PLACE_DERIVATIVES => Place::Derivatives,
            ZL_PLACE_INDICATORS => Place::Indicators,
            _ => Place::Time,
        }
    }

    #[inline]
    pub(crate) fn ty(&self) -> Type {
        match self.ty {
            ZL_TYPE_FLOAT => Type::Float,
            ZL_TYPE_INT => Type::Int,
            ZL_TYPE_BOOL => Type::Bool,
            ZL_TYPE_STRING => Type::String,
            _ => Type::Enumeration,
        }
    }

    #[inline]
    pub(crate) fn role(&self) -> Role {
        match self.role {
            ZL_ROLE_CONTINUOUS_INPUT => Role::ContinuousInput,
            ZL_ROLE_DISCRETE_INPUT => Role::DiscreteInput,
            ZL_ROLE_FIXED_PARAMETER => Role::FixedParameter,
            ZL_ROLE_TUNABLE_PARAMETER => Role::TunableParameter,
            ZL_ROLE_STATE_PORT => Role::StatePort,
            _ => Role::Computed,
        }
    }

    pub(crate) fn state(&self) -> Option<usize> {
        self.state.try_into().ok()
    }

    pub(crate) fn start_word(&self) -> Option<usize> {
        self.start_word.try_into().ok()
    }

    pub(crate) fn elements(&self) -> usize {
        self.reference_count as usize * self.width as usize
    }

    /// The name of one element, with indices from 1, between backquotes.
    pub(crate) fn name(&self, mut element: usize) -> String {
        // SAFETY: a text of the tables.
        let pattern = unsafe { text(self.name) };
        // SAFETY: there is a dimension for each mark.
        let dimensions = unsafe { list(self.dimensions, pattern.matches('\x01').count()) };
        let mut parts = pattern.rsplit('\x01');
        let mut name = parts.next().unwrap_or_default().to_owned();
        for (part, size) in parts.zip(dimensions.iter().rev()) {
            name = format!("{part}{}{name}", element % size + 1);
            element /= size;
        }
        format!("`{name}`")
    }
}
