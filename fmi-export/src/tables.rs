//! The C definition of `zl_unit`, which tells the runtime about the FMU. `runtime/src/unit.rs` gives the meanings.

use std::fmt::Write;

use zelus_compiler::model::{Dependencies, Model, Place, Role, Value, ValueType, Variable};
use zelus_fmi_standard::description::{Causality, Variability};

use crate::interface::{Entry, Interface, Kind, guard_text};
use crate::pattern::{Pattern, Run};
use crate::{Options, Solver};

/// The text that follows the model's C.
pub(crate) struct Tables {
    /// The arrays that `zl_unit` points to.
    arrays: String,
    /// Its fields, but for the token.
    fields: String,
}

impl Tables {
    pub fn new(interface: &Interface, options: &Options) -> Self {
        let model = interface.model;
        let mut tables = Self { arrays: String::new(), fields: String::new() };
        let variables = interface.entries.iter().map(|entry| variable(interface, entry));
        let (variables, variable_count) = tables.array("ZlVariable", "variables", variables);
        let sites = model.guards.iter().map(|guard| {
            format!("{{{}, {}}}", c_string(&guard_text(guard)), guard.dimensions.iter().product::<usize>())
        });
        let (sites, site_count) = tables.array("ZlGuardSite", "guard_sites", sites);

        let mut patterns = Patterns::new(model);
        interface.entries.iter().for_each(|entry| patterns.add(entry));
        let derivatives = tables.pattern("derivative_runs", &patterns.derivatives);
        let guards = tables.pattern("guard_runs", &patterns.guards);
        let results = tables.pattern("result_runs", &patterns.results);

        let may_be_stiff = matches!(options.solver, Solver::Auto | Solver::Stiff);
        let sparse_lu = if may_be_stiff && patterns.derivatives.wants_sparse_lu(patterns.state_count) {
            tables.arrays += "extern const char zl_sparse_lu[];\n\n";
            "zl_sparse_lu"
        } else {
            "NULL"
        };
        let solver = match options.solver {
            Solver::Auto => "AUTO",
            Solver::Ode23 => "ODE23",
            Solver::Ode45 => "ODE45",
            Solver::Stiff => "STIFF",
        };
        tables.fields = format!(
            "    .system = {{
        .model = &zl_model,
        .derivative_pattern = {derivatives},
        .guard_pattern = {guards},
        .guard_sites = {sites},
        .guard_site_count = {site_count},
        .sparse_lu = {sparse_lu},
    }},
    .variables = {variables},
    .variable_count = {variable_count},
    .result_pattern = {results},
    .solver = ZL_SOLVER_{solver},
    .dzero = {dzero},
    .strict = {strict},
    .sampled = {sampled},
    .tolerance = {tolerance},
    .max_step = {max_step},
",
            dzero = u8::from(options.dzero),
            strict = u8::from(options.strict),
            sampled = u8::from(model.sampling.is_some()),
            tolerance = c_double(model.experiment.tolerance.unwrap_or(0.0)),
            max_step = c_double(model.experiment.max_step.unwrap_or(0.0)),
        );
        tables
    }

    pub fn with_token(&self, token: &str) -> String {
        let Self { arrays, fields } = self;
        format!(
            "#include <math.h>\n\n{arrays}const ZlUnit zl_unit = {{\n    .token = {},\n{fields}}};\n",
            c_string(token)
        )
    }

    /// Defines an array, and gives a pointer to it and its length. C has no empty arrays.
    fn array(&mut self, ty: &str, name: &str, rows: impl Iterator<Item = String>) -> (String, usize) {
        let rows: Vec<_> = rows.collect();
        if rows.is_empty() {
            return ("NULL".to_owned(), 0);
        }
        let _ = write!(self.arrays, "static const {ty} zl_unit_{name}[] = {{\n    {},\n}};\n\n", rows.join(",\n    "));
        (format!("zl_unit_{name}"), rows.len())
    }

    fn pattern(&mut self, name: &str, pattern: &Pattern) -> String {
        let runs = pattern.runs.iter().map(|Run { row, row_step, column, column_step, count, width }| {
            format!("{{{row}, {row_step}, {column}, {column_step}, {count}, {width}}}")
        });
        let (runs, count) = self.array("ZlRun", name, runs);
        format!("{{{runs}, {count}}}")
    }
}

fn variable(interface: &Interface, entry: &Entry) -> String {
    let (place, offset) = match entry.kind {
        Kind::Time => ("TIME", 0),
        Kind::Derivative(_, state, _) => ("DERIVATIVES", state.first),
        Kind::Indicator(_, offset) => ("INDICATORS", offset),
        Kind::Value(variable) | Kind::StatePort(variable, _) => match variable.place {
            Place::Memory(offset) => ("MEMORY", offset),
            Place::Results(offset) => ("RESULTS", offset),
            Place::States(offset) => ("STATES", offset),
        },
    };
    let (ty, lowest, highest) = match entry.ty() {
        ValueType::Float => ("FLOAT", f64::NEG_INFINITY, f64::INFINITY),
        ValueType::Bool => ("BOOL", f64::NEG_INFINITY, f64::INFINITY),
        ValueType::String => ("STRING", f64::NEG_INFINITY, f64::INFINITY),
        ValueType::Enumeration(index) => ("ENUMERATION", 1.0, interface.model.enumerations[index].items.len() as f64),
        _ => ("INT", f64::NEG_INFINITY, f64::INFINITY),
    };
    let role = match (entry.kind, entry.causality(), entry.variability()) {
        (Kind::StatePort(..), ..) => "STATE_PORT",
        (_, Causality::Input, Variability::Continuous) => "CONTINUOUS_INPUT",
        (_, Causality::Input, _) => "DISCRETE_INPUT",
        (_, Causality::Parameter, Variability::Tunable) => "TUNABLE_PARAMETER",
        (_, Causality::Parameter, _) => "FIXED_PARAMETER",
        _ => "COMPUTED",
    };
    let (state, position) = match entry.kind {
        Kind::Value(variable) => variable.state.as_ref().map(|state| (state, c_string(&variable.position))).unzip(),
        _ => (None, None),
    };
    let attributes = entry.variable().map(|variable| &variable.attributes);
    let bound = |bound: &Option<Value>| match bound {
        Some(Value::Float(number)) => Some(*number),
        Some(Value::Int(number)) => Some(*number as f64 + if ty == "ENUMERATION" { 1.0 } else { 0.0 }),
        _ => None,
    };
    let sizes: Vec<_> = entry.name.dimensions().map(|size| size.to_string()).collect();
    let dimensions = if sizes.is_empty() { "NULL".into() } else { format!("(const size_t[]){{{}}}", sizes.join(", ")) };
    let references = interface.reference_count(entry);
    let or_none = |offset: Option<usize>| offset.map_or("ZL_NONE".to_owned(), |offset| offset.to_string());
    format!(
        "{{.name = {}, .dimensions = {dimensions}, .position = {},
     .reference = {}, .reference_count = {references}, .width = {}, .offset = {offset}, .state = {}, .start_word = {},
     .place = ZL_PLACE_{place}, .ty = ZL_TYPE_{ty}, .role = ZL_ROLE_{role}, .nominal = {}, .min = {}, .max = {}}}",
        c_string(&entry.name.with_indices(|text, _| text.push('\x01'))),
        position.as_deref().unwrap_or("NULL"),
        entry.reference,
        entry.name.element_count() / references,
        or_none(state.map(|state| state.first)),
        or_none(state.and_then(|state| state.start_word)),
        c_double(attributes.and_then(|attributes| attributes.nominal).unwrap_or(1.0)),
        c_double(attributes.and_then(|attributes| bound(&attributes.min)).unwrap_or(lowest)),
        c_double(attributes.and_then(|attributes| bound(&attributes.max)).unwrap_or(highest)),
    )
}

/// Which states and float inputs the derivatives, the guards and the float outputs read.
struct Patterns {
    /// The first column of each of the model's variables that has one.
    columns: Vec<Option<usize>>,
    derivatives: Pattern,
    guards: Pattern,
    results: Pattern,
    state_count: usize,
    width: usize,
}

impl Patterns {
    fn new(model: &Model) -> Self {
        let states = model.variables.iter().filter(|variable| variable.state.is_some());
        let state_count: usize = states.map(|variable| variable.element_count()).sum();
        let first_column = |variable: &Variable| match (&variable.state, variable.place) {
            (Some(state), _) => Some(state.first),
            (_, Place::Memory(word)) if variable.role == Role::Input && variable.ty == ValueType::Float => {
                Some(state_count + word)
            }
            _ => None,
        };
        let columns: Vec<_> = model.variables.iter().map(first_column).collect();
        let ends =
            columns.iter().zip(&model.variables).filter_map(|(first, all)| Some((*first)? + all.element_count()));
        let width = ends.max().unwrap_or(0);
        Self {
            columns,
            state_count,
            width,
            derivatives: Pattern::default(),
            guards: Pattern::default(),
            results: Pattern::default(),
        }
    }

    fn add(&mut self, entry: &Entry) {
        let (pattern, first_row, reads): (_, _, &Dependencies) = match entry.kind {
            Kind::Derivative(_, state, _) => (&mut self.derivatives, state.first, &state.derivative_dependencies),
            Kind::Indicator(guard, offset) => (&mut self.guards, offset, &guard.dependencies),
            Kind::Value(variable) if variable.role == Role::Output && variable.ty == ValueType::Float => {
                let Place::Results(word) = variable.place else { return };
                (&mut self.results, word, &variable.dependencies)
            }
            _ => return,
        };
        for element in 0..entry.name.element_count() {
            match reads.of(element) {
                Some(reads) => {
                    let columns = reads
                        .iter()
                        .filter_map(|read| Some(self.columns[read.variable as usize]? + read.index as usize));
                    pattern.add_row(first_row + element, columns.collect());
                }
                None => pattern.add_full_row(first_row + element, self.width),
            }
        }
    }
}

fn c_double(number: f64) -> String {
    match number {
        f64::INFINITY => "HUGE_VAL".to_owned(),
        f64::NEG_INFINITY => "-HUGE_VAL".to_owned(),
        _ => format!("{number:?}"),
    }
}

/// A literal of printable ASCII, in which no text can end the string or form a trigraph.
fn c_string(text: &str) -> String {
    let mut literal = String::from('"');
    for byte in text.bytes() {
        if (b' '..=b'~').contains(&byte) && !b"\"\\?".contains(&byte) {
            literal.push(byte.into());
        } else {
            let _ = write!(literal, "\\{byte:03o}");
        }
    }
    literal + "\""
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_cannot_leave_its_c_string() {
        assert_eq!(super::c_string("a\"\\??/\n1é"), r#""a\042\134\077\077/\0121\303\251""#);
    }
}
