//! Which values a list of patterns misses, and which of the patterns can never be chosen.
//!
//! The values are split by the constructor of one component after another, as in Maranget's "Warnings for pattern
//! matching", but all the patterns are judged in one exploration, so a long flat `match` takes linear time.

use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::stack::deeper;
use crate::typed::{Literal, Pattern, PatternKind, Program, Type, TypeBody};
use std::collections::BTreeMap;

/// The question is NP-complete. After this many steps the exploration stops, and nothing is said.
const MOST_STEPS: usize = 2_000_000;

pub fn warnings(program: &Program, patterns: &[&Pattern], span: Span) -> Vec<Diagnostic> {
    let Some(Verdict { missed, chosen }) = explore(program, patterns) else { return Vec::new() };
    let missed = missed.map(|value| {
        Diagnostic::warning(Class::Match, span, format!("this `match` has no case for `{value}`"))
            .help("no branch runs for such a value: add its case, or a final `| _ -> ...`")
    });
    let unused = patterns.iter().zip(chosen).filter(|(_, chosen)| !chosen).map(|(pattern, _)| {
        Diagnostic::warning(Class::Match, pattern.span, "this case is never chosen")
            .here("the cases above take all its values")
    });
    missed.into_iter().chain(unused).collect()
}

/// False when unsure.
pub fn is_exhaustive<'a>(program: &Program, patterns: impl Iterator<Item = &'a Pattern>) -> bool {
    let patterns: Vec<&Pattern> = patterns.collect();
    let cover = |patterns| explore(program, patterns).is_some_and(|verdict| verdict.missed.is_none());
    // A final `_` settles it, however hard the cases above are to explore.
    cover(&patterns[patterns.len().saturating_sub(1)..]) || cover(&patterns)
}

/// The error for a pattern that can fail, at a place described by `what`.
pub fn refutable(program: &Program, pattern: &Pattern, what: &str) -> Option<Diagnostic> {
    if matches!(pattern.kind, PatternKind::Local(_)) {
        return None;
    }
    let missed = explore(program, &[pattern])?.missed?;
    let error = Diagnostic::error(Class::Type, pattern.span, format!("{what} must match every value"));
    Some(error.here(format!("this does not match `{missed}`")).help("take the value apart with a `match`"))
}

struct Verdict {
    missed: Option<String>,
    chosen: Vec<bool>,
}

fn explore(program: &Program, patterns: &[&Pattern]) -> Option<Verdict> {
    let mut explorer = Explorer { program, cells: Vec::new(), chosen: vec![false; patterns.len()], steps: 0 };
    let rows = patterns
        .iter()
        .enumerate()
        .map(|(case, pattern)| explorer.push(Row { case, first: None, tests: 0 }, Some(pattern)));
    let rows = rows.collect();
    let missed = explorer.split(rows, 1).and_then(|mut values| values.pop());
    (explorer.steps <= MOST_STEPS).then_some(Verdict { missed, chosen: explorer.chosen })
}

/// What a case still asks of the components that have not been looked at.
#[derive(Clone, Copy)]
struct Row {
    case: usize,
    /// A position in `cells`.
    first: Option<usize>,
    /// How many of its patterns are not wildcards.
    tests: usize,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Head {
    /// The one constructor of a tuple, a record or `()`.
    Only,
    Variant(usize),
    Bool(bool),
    Int(i64),
    Float(u64),
    Char(u8),
    String(String),
}

struct Explorer<'a> {
    program: &'a Program,
    /// Linked lists of patterns that share their tails. `None` is a wildcard.
    cells: Vec<(Option<&'a Pattern>, Option<usize>)>,
    chosen: Vec<bool>,
    steps: usize,
}

impl<'a> Explorer<'a> {
    fn push(&mut self, row: Row, mut pattern: Option<&'a Pattern>) -> Row {
        while let Some(PatternKind::Alias(inner, _)) = pattern.map(|pattern| &pattern.kind) {
            pattern = Some(inner);
        }
        let pattern = pattern.filter(|pattern| !matches!(pattern.kind, PatternKind::Wildcard | PatternKind::Local(_)));
        self.steps += 1;
        self.cells.push((pattern, row.first));
        Row { first: Some(self.cells.len() - 1), tests: row.tests + usize::from(pattern.is_some()), ..row }
    }

    /// Takes the first pattern off each row, with a row for each alternative, up to a row that takes every value.
    fn first_column(&mut self, mut rows: Vec<Row>) -> Vec<(Option<&'a Pattern>, Row)> {
        let mut column = Vec::new();
        rows.reverse();
        while let Some(row) = rows.pop() {
            self.steps += 1;
            let (pattern, first) = row.first.map_or((None, None), |cell| self.cells[cell]);
            let rest = Row { first, tests: row.tests - usize::from(pattern.is_some()), ..row };
            match pattern.map(|pattern| &pattern.kind) {
                Some(PatternKind::Or(choices)) => {
                    rows.extend(choices.iter().rev().map(|choice| self.push(rest, Some(choice))))
                }
                _ => column.push((pattern, rest)),
            }
            if row.tests == 0 {
                break;
            }
        }
        column
    }

    /// Marks the cases that some value chooses. Gives a value for each of the `width` components, last first, that
    /// together no row matches.
    fn split(&mut self, rows: Vec<Row>, width: usize) -> Option<Vec<String>> {
        match rows.first() {
            _ if self.steps > MOST_STEPS => return None,
            None => return Some(vec!["_".into(); width]),
            Some(row) if row.tests == 0 => {
                self.chosen[row.case] = true;
                return None;
            }
            Some(_) => {}
        }
        let column = self.first_column(rows);
        let mut heads: BTreeMap<Head, Vec<usize>> = BTreeMap::new();
        let mut wildcards = Vec::new();
        for (position, (pattern, _)) in column.iter().enumerate() {
            pattern.map_or(&mut wildcards, |pattern| heads.entry(head(pattern)).or_default()).push(position);
        }
        let sample = column.iter().find_map(|(pattern, _)| *pattern);
        let mut missed = None;
        if let Some(absent) = sample.map_or(Some("_".into()), |sample| self.absent(sample, &heads)) {
            let rows = wildcards.iter().map(|&position| column[position].1).collect();
            missed = deeper(|| self.split(rows, width - 1)).map(|values| [values, vec![absent]].concat());
        }
        for mut positions in heads.into_values() {
            let sample = column[positions[0]].0?;
            let arity = self.parts(sample).len();
            positions.extend(&wildcards);
            positions.sort_unstable();
            let rows = positions.into_iter().map(|position| {
                let (pattern, rest) = column[position];
                self.steps += 1;
                let parts = pattern.map_or_else(|| vec![None; arity], |pattern| self.parts(pattern));
                parts.into_iter().rev().fold(rest, |row, part| self.push(row, part))
            });
            let rows = rows.collect();
            if let (Some(mut values), None) = (deeper(|| self.split(rows, width - 1 + arity)), &missed) {
                let parts: Vec<String> = values.drain(width - 1..).rev().collect();
                values.push(self.spell(sample, &parts));
                missed = Some(values);
            }
            if self.steps > MOST_STEPS {
                break;
            }
        }
        missed
    }

    fn parts(&self, pattern: &'a Pattern) -> Vec<Option<&'a Pattern>> {
        match (&pattern.kind, self.definition(&pattern.ty)) {
            (PatternKind::Tuple(parts) | PatternKind::Construct(_, parts), _) => parts.iter().map(Some).collect(),
            (PatternKind::Record(given), Some(TypeBody::Record(fields))) => {
                let mut parts = vec![None; fields.len()];
                given.iter().for_each(|(field, part)| parts[*field] = Some(part));
                parts
            }
            _ => Vec::new(),
        }
    }

    /// The record or variant type that `ty` stands for.
    fn definition(&self, ty: &'a Type) -> Option<&'a TypeBody> {
        let (mut ty, mut scopes) = (ty, Vec::<&[Type]>::new());
        loop {
            match ty {
                Type::Parameter(index) => ty = scopes.pop()?.get(*index as usize)?,
                Type::Named(id, arguments) => match &self.program.types[id.0 as usize].body {
                    TypeBody::Abbreviation(meaning) => {
                        scopes.push(arguments);
                        ty = meaning;
                    }
                    body => return Some(body),
                },
                _ => return None,
            }
        }
    }

    /// A value of the type of `sample` that has none of these heads.
    fn absent(&self, sample: &'a Pattern, heads: &BTreeMap<Head, Vec<usize>>) -> Option<String> {
        let free = |head: Head| !heads.contains_key(&head);
        match (head(sample), self.definition(&sample.ty)) {
            (Head::Variant(_), Some(TypeBody::Variant(constructors))) => {
                let (name, arguments) =
                    &constructors[(0..constructors.len()).find(|&index| free(Head::Variant(index)))?];
                Some(construction(name, &vec!["_".into(); arguments.len()]))
            }
            (Head::Only | Head::Variant(_), _) => None,
            (Head::Bool(_), _) => {
                [false, true].into_iter().find(|&value| free(Head::Bool(value))).map(|value| value.to_string())
            }
            (Head::Int(_), _) => (0..).find(|&value| free(Head::Int(value))).map(|value| value.to_string()),
            (Head::Float(_), _) => {
                (0..).map(f64::from).find(|value| free(Head::Float(value.to_bits()))).map(|value| format!("{value:?}"))
            }
            (Head::Char(_), _) => (b'a'..=u8::MAX).chain(0..b'a').find(|&value| free(Head::Char(value))).map(character),
            (Head::String(_), _) => {
                let candidates = std::iter::once(String::new()).chain((0..).map(|number: u64| number.to_string()));
                candidates.into_iter().find(|value| free(Head::String(value.clone()))).map(|value| format!("{value:?}"))
            }
        }
    }

    /// The value that has the head of `sample`, and these parts.
    fn spell(&self, sample: &'a Pattern, parts: &[String]) -> String {
        match (&sample.kind, self.definition(&sample.ty)) {
            (PatternKind::Construct(index, _), Some(TypeBody::Variant(all))) => construction(&all[*index].0, parts),
            (PatternKind::Record(_), Some(TypeBody::Record(fields))) => {
                let fields: Vec<String> =
                    fields.iter().zip(parts).map(|((name, _), part)| format!("{name} = {part}")).collect();
                format!("{{ {} }}", fields.join("; "))
            }
            (PatternKind::Literal(Literal::Bool(value)), _) => value.to_string(),
            (PatternKind::Literal(Literal::Int(value)), _) => value.to_string(),
            (PatternKind::Literal(Literal::Float(value)), _) => format!("{value:?}"),
            (PatternKind::Literal(Literal::Char(value)), _) => character(*value),
            (PatternKind::Literal(Literal::String(value)), _) => format!("{value:?}"),
            _ => format!("({})", parts.join(", ")),
        }
    }
}

fn head(pattern: &Pattern) -> Head {
    match &pattern.kind {
        PatternKind::Construct(index, _) => Head::Variant(*index),
        PatternKind::Literal(Literal::Bool(value)) => Head::Bool(*value),
        PatternKind::Literal(Literal::Int(value)) => Head::Int(*value),
        // Adding zero makes one value of 0.0 and -0.0.
        PatternKind::Literal(Literal::Float(value)) => Head::Float((value + 0.0).to_bits()),
        PatternKind::Literal(Literal::Char(value)) => Head::Char(*value),
        PatternKind::Literal(Literal::String(value)) => Head::String(value.clone()),
        _ => Head::Only,
    }
}

fn construction(name: &str, arguments: &[String]) -> String {
    if arguments.is_empty() { name.into() } else { format!("{name}({})", arguments.join(", ")) }
}

fn character(code: u8) -> String {
    if code.is_ascii_alphanumeric() { format!("'{}'", char::from(code)) } else { format!("'\\{code:03}'") }
}
