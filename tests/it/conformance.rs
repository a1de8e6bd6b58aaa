//! The cases of `tests/conformance` that are accepted or refused. Those that run are in `tests/python`.

use std::collections::HashMap;
use std::fs;

use regex_lite::{Captures, Regex};

use crate::support::{Folder, repository_file};

/// Runs `check` on the path and the text of each case, and reports all the failures at once.
fn check_group(group: &str, check: impl Fn(&str, &str) -> Result<(), String>) {
    let entries = fs::read_dir(repository_file(&format!("tests/conformance/{group}"))).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path().to_str().unwrap().to_owned());
    let cases: Vec<_> = paths.filter(|path| path.ends_with(".zls")).collect();
    assert!(!cases.is_empty());
    let failure = |case: &String| {
        let text = String::from_utf8_lossy(&fs::read(case).unwrap()).into_owned();
        check(case, &text).err().map(|problem| format!("{case}: {problem}"))
    };
    let failures: Vec<_> = cases.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The `val` lines, without layout and with type variables numbered by first use.
fn signatures(text: &str, variable: &Regex) -> Vec<String> {
    let normalise = |line| {
        let mut numbers = HashMap::new();
        let line = variable.replace_all(line, |found: &Captures| {
            let next = numbers.len();
            format!("'{}", numbers.entry(found[0].to_owned()).or_insert(next))
        });
        line.split_whitespace().collect::<String>().replace("-A->", "->")
    };
    text.lines().filter(|line| line.starts_with("val ")).map(normalise).collect()
}

#[test]
fn accepted_programs_have_their_signatures() {
    let (folder, variable) = (Folder::new(), Regex::new(r"\B'\w+").unwrap());
    check_group("accept", |case, _| {
        let outcome = folder.zeluc(&["-i", case]);
        let expected = fs::read_to_string(case.replace(".zls", ".types")).unwrap_or_else(|_| outcome.stdout.clone());
        let agrees = signatures(&outcome.stdout, &variable) == signatures(&expected, &variable);
        if outcome.status == Some(0) && agrees { Ok(()) } else { Err(format!("expected\n{expected}got {outcome:?}")) }
    });
}

#[test]
fn faulty_programs_are_refused_with_their_class_at_their_line() {
    let (folder, first_error) = (Folder::new(), Regex::new(r"(?s)error\[(\w+)\].*?\.zls:(\d+):\d+").unwrap());
    check_group("reject", |case, text| {
        let classes = text.strip_prefix("(* error: ").and_then(|rest| rest.split([' ', ',']).next()).unwrap();
        let marked: Vec<_> = (1..).zip(text.lines()).filter(|(_, line)| line.contains("(* here *)")).collect();
        let outcome = folder.zeluc(&[case]);
        let agrees = first_error.captures(&outcome.stderr).is_some_and(|found| {
            let at_mark = marked.is_empty() || marked.iter().any(|(line, _)| found[2].parse() == Ok(*line));
            at_mark && classes.split('|').any(|class| class == &found[1])
        });
        if outcome.status == Some(1) && agrees { Ok(()) } else { Err(format!("expected {classes}, got {outcome:?}")) }
    });
}
