//! Text in, verdicts out.

mod causality;
mod coverage;
mod initialization;
mod scale;

use crate::diagnostic::{Class, Diagnostic};
use crate::source::Sources;
use crate::{CheckOptions, Checked, NoModules, Refusal};

fn check(source: &str) -> Result<Checked, Refusal> {
    crate::check("test.zls", source.as_bytes(), &mut NoModules, &CheckOptions::default())
}

fn diagnostics(source: &str) -> Vec<Diagnostic> {
    check(source).map_or_else(|refusal| refusal.diagnostics, |checked| checked.warnings().to_vec())
}

fn drawn(source: &str) -> String {
    let draw = |sources: &Sources, diagnostics: &[Diagnostic]| {
        diagnostics.iter().map(|diagnostic| diagnostic.render(sources, false)).collect::<Vec<_>>().join("\n")
    };
    match check(source) {
        Ok(checked) => draw(checked.sources(), checked.warnings()),
        Err(refusal) => draw(&refusal.sources, &refusal.diagnostics),
    }
}

fn signatures(source: &str, print: fn(&Checked) -> String) -> Vec<String> {
    let checked = check(source).unwrap_or_else(|_| panic!("{}", drawn(source)));
    print(&checked).lines().map(String::from).collect()
}

/// `expected` is the class of each program's first error, if it should have one.
fn judge(expected: Option<Class>, sources: &[impl AsRef<str>]) {
    let first_error = |source: &str| check(source).err().map(|refusal| refusal.diagnostics[0].class);
    let wrong = sources.iter().map(AsRef::as_ref).filter(|source| first_error(source) != expected);
    let report: Vec<String> = wrong.map(|source| format!("{source}\n{}", drawn(source))).collect();
    assert!(report.is_empty(), "expected {expected:?} of:\n{}", report.join("\n"));
}

fn accepted(sources: &[impl AsRef<str>]) {
    judge(None, sources);
}

fn refused(class: Class, sources: &[impl AsRef<str>]) {
    judge(Some(class), sources);
}
