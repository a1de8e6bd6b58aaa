//! Syntax, names, types and kinds.

mod conformance;
mod definitions;
mod kinds;
mod limits;
mod messages;
mod modules;
mod sizes;
mod syntax;
mod types;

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

/// Checks a table with one program a line, then ` ==> `, then the type of its last global or `error[CLASS]` and a part
/// of the first message. An indented line continues the one above.
#[track_caller]
fn table(rows: &str) {
    let mut failures = String::new();
    for row in rows.replace("\n  ", " ").lines().filter(|row| !row.trim().is_empty()) {
        let (source, expected) = row.split_once(" ==> ").expect("a row has an expected result");
        let (passes, found) = match (try_check(source), expected.trim().split_once(']')) {
            (Err(refusal), Some((class, words))) if class.starts_with("error[") => {
                let first = refusal.diagnostics[0].render(&refusal.sources, false);
                let said = format!("{} {}", refusal.diagnostics[0].message, refusal.diagnostics[0].help.join(" "));
                (first.starts_with(class) && said.contains(words.trim()), first)
            }
            (Err(refusal), _) => (false, messages(&refusal)),
            (Ok(checked), _) => {
                let signatures = checked.type_signatures();
                let last = signatures.lines().last().and_then(|line| line.split_once(" : ")).unwrap_or_default().1;
                (last == expected.trim(), signatures)
            }
        };
        if !passes {
            failures += &format!("{row}\n{found}\n");
        }
    }
    assert!(failures.is_empty(), "\n{failures}");
}
