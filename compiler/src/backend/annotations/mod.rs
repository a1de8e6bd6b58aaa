//! The `(*@ ... *)` comments, which say what FMI wants and Zélus cannot.

mod apply;
mod parse;

use super::flat::{Const, Scalar};
use crate::diagnostic::{Class, Diagnostic};
use crate::model::Experiment;
use crate::source::Span;
use crate::typed::Program;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    /// A key without `=`.
    Flag,
    Int(i64),
    Float(f64),
    Text(String),
    /// `true`, `false` or a constructor.
    Word(String),
}

#[derive(Debug)]
struct Item {
    key: String,
    value: Setting,
    span: Span,
}

#[derive(Debug)]
struct Annotation {
    /// The parts of a dotted name.
    subject: Vec<String>,
    span: Span,
    items: Vec<Item>,
}

#[derive(Debug, Default)]
pub struct Annotations {
    pub experiment: Experiment,
    /// Those of a used module come first, their subjects qualified.
    variables: Vec<Annotation>,
    /// Where in `variables` are those whose subject starts with a name.
    by_name: FxHashMap<String, Vec<usize>>,
}

const VARIABLE_KEYS: [&str; 8] = ["unit", "description", "nominal", "min", "max", "start", "parameter", "tunable"];
const EXPERIMENT_KEYS: [&str; 5] = ["start", "stop", "step", "tolerance", "max_step"];

fn error(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Class::Annotation, span, message)
}

fn with_suggestion<'a>(error: Diagnostic, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    match crate::typing::closest(name, candidates.into_iter()) {
        Some(closest) => error.help(format!("did you mean `{closest}`?")),
        None => error,
    }
}

impl Setting {
    fn number(&self) -> Option<f64> {
        match *self {
            Self::Int(value) => Some(value as f64),
            Self::Float(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_scalar(&self, ty: Scalar) -> Option<Const> {
        match (self, ty) {
            (_, Scalar::Float) => self.number().map(Const::Float),
            (Self::Int(value), Scalar::Int) => Some(Const::Int(*value)),
            (Self::Word(word), Scalar::Bool) => word.parse().ok().map(Const::Bool),
            (Self::Text(text), Scalar::String) => {
                (text.len() <= super::flat::library::STRING_CAPACITY).then(|| Const::text(text.as_str()))
            }
            _ => None,
        }
    }
}

impl Item {
    /// Checks what can be checked without knowing the variable.
    fn check(&self, keys: &[&str]) -> Result<(), Diagnostic> {
        let Self { key, value, span } = self;
        let (valid, expected) = match key.as_str() {
            _ if !keys.contains(&key.as_str()) => {
                let unknown = error(*span, format!("unknown key `{key}`"));
                return Err(with_suggestion(unknown, key, keys.iter().copied())
                    .help(format!("the keys are {}", keys.join(", "))));
            }
            "parameter" | "tunable" => (*value == Setting::Flag, "no value"),
            "unit" | "description" => (matches!(value, Setting::Text(_)), "a string in double quotes"),
            "nominal" | "step" | "tolerance" | "max_step" => {
                (value.number().is_some_and(|n| n > 0.0), "a positive number")
            }
            "start" if keys == VARIABLE_KEYS => (*value != Setting::Flag, "a value"),
            _ => (value.number().is_some(), "a number"),
        };
        if valid { Ok(()) } else { Err(error(*span, format!("`{key}` takes {expected}"))) }
    }
}

impl Annotations {
    pub fn read(program: &Program) -> Result<Self, Vec<Diagnostic>> {
        let (mut all, mut errors, mut given) = (Self::default(), Vec::new(), FxHashMap::default());
        let mut modules: Vec<usize> = (0..program.modules.len()).collect();
        modules.sort_by_key(|&at| at == program.root.0 as usize);
        for at in modules {
            let (module, is_root) = (&program.modules[at], at == program.root.0 as usize);
            for span in &module.annotations {
                let Ok(mut annotation) =
                    parse::annotation(program.sources.text(*span), *span).map_err(|error| errors.push(*error))
                else {
                    continue;
                };
                let is_experiment = annotation.subject == ["experiment"];
                for item in &annotation.items {
                    errors.extend(item.check(if is_experiment { &EXPERIMENT_KEYS } else { &VARIABLE_KEYS }).err());
                    if let Some((earlier, value)) = given
                        .insert((at, annotation.subject.clone(), item.key.clone()), (item.span, item.value.clone()))
                        && value != item.value
                    {
                        errors.push(
                            error(item.span, format!("`{}` is given two values", item.key))
                                .label(earlier, "here is the other"),
                        );
                    }
                }
                match (is_experiment, is_root) {
                    (true, true) => errors.extend(all.set_experiment(&annotation)),
                    (true, false) => {}
                    (false, _) => {
                        annotation.subject.splice(0..0, (!is_root).then(|| module.name.clone()));
                        all.by_name.entry(annotation.subject[0].clone()).or_default().push(all.variables.len());
                        all.variables.push(annotation);
                    }
                }
            }
        }
        if !all.variables.is_empty() {
            errors.extend(all.misspelt(program));
        }
        errors.sort_by_key(|error| error.labels[0].span);
        if errors.is_empty() { Ok(all) } else { Err(errors) }
    }

    fn set_experiment(&mut self, annotation: &Annotation) -> Option<Diagnostic> {
        let experiment = &mut self.experiment;
        for item in &annotation.items {
            *match item.key.as_str() {
                "start" => &mut experiment.start,
                "stop" => &mut experiment.stop,
                "step" => &mut experiment.step,
                "tolerance" => &mut experiment.tolerance,
                "max_step" => &mut experiment.max_step,
                _ => continue,
            } = item.value.number();
        }
        let backwards = experiment.stop.is_some_and(|stop| stop < experiment.start.unwrap_or(0.0));
        backwards.then(|| error(annotation.span, "the experiment stops before it starts"))
    }

    /// A file may annotate nodes that are not exported, so any name that the program has anywhere is taken.
    fn misspelt(&self, program: &Program) -> Vec<Diagnostic> {
        let own = || program.globals.iter().filter(|global| !program.modules[global.module.0 as usize].built_in);
        let locals = own().flat_map(|global| &global.locals).filter_map(|local| local.name.as_deref());
        let modules = program.modules.iter().map(|module| module.name.as_str());
        let names: FxHashSet<&str> = own().map(|global| global.name.as_str()).chain(locals).chain(modules).collect();
        let is_known = |name: &str| {
            let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
            names.contains(name)
                || names.contains(stem.trim_end_matches('_')) && stem.ends_with('_')
                || ["out", "state", "state_"].contains(&stem)
        };
        let mut sorted: Vec<&str> = names.iter().copied().chain(["experiment"]).collect();
        sorted.sort_unstable();
        let unknown = self.variables.iter().filter(|annotation| !is_known(&annotation.subject[0]));
        let report = |Annotation { subject, span, .. }: &Annotation| {
            with_suggestion(
                error(*span, format!("there is no variable `{}`", subject[0])),
                &subject[0],
                sorted.iter().copied(),
            )
        };
        unknown.take(20).map(report).collect()
    }

    /// Whether some annotation is about the variable `name`, or about a part of it.
    pub fn mention(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    fn setting(&self, name: &str, key: &str) -> Option<&Setting> {
        let whole = self
            .by_name
            .get(name)?
            .iter()
            .map(|at| &self.variables[*at])
            .filter(|annotation| annotation.subject.len() == 1);
        whole.flat_map(|annotation| &annotation.items).find(|item| item.key == key).map(|item| &item.value)
    }

    pub fn start(&self, name: &str) -> Option<&Setting> {
        self.setting(name, "start")
    }

    pub fn is_parameter(&self, name: &str) -> bool {
        self.setting(name, "parameter").is_some()
    }
}
