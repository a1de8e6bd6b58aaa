//! Syntax, names, types and kinds.

mod conformance;

use zelus_compiler::{CheckOptions, Checked, NoModules, Refusal, check};

fn try_check(source: &str) -> Result<Checked, Refusal> {
    check("model.zls", source.as_bytes(), &mut NoModules, &CheckOptions::default())
}

fn messages(refusal: &Refusal) -> String {
    refusal.diagnostics.iter().map(|diagnostic| diagnostic.render(&refusal.sources, false)).collect()
}

#[track_caller]
fn accepted(source: &str) -> Checked {
    match try_check(source) {
        Ok(checked) => checked,
        Err(refusal) => panic!("refused:\n{source:.2000}\n{}", messages(&refusal)),
    }
}

#[track_caller]
fn refused(source: &str) -> Refusal {
    match try_check(source) {
        Ok(checked) => panic!("accepted:\n{source:.2000}\n{:.2000}", checked.type_signatures()),
        Err(refusal) => refusal,
    }
}
