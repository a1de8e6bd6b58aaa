//! The conformance cases, as far as checking goes.

use super::{accepted, messages, refused};
use std::fs;
use std::path::{Path, PathBuf};

fn cases(folders: &[&str]) -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let files =
        folders.iter().flat_map(|folder| fs::read_dir(root.join(folder)).unwrap()).map(|file| file.unwrap().path());
    let sources = files.filter(|path| path.extension().is_some_and(|end| end == "zls"));
    let cases: Vec<_> = sources.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect();
    assert!(!cases.is_empty());
    cases
}

#[test]
fn accepted_cases_have_their_signatures() {
    for (path, source) in cases(&["tests/conformance/accept"]) {
        let signatures = accepted(&source).type_signatures();
        if let Ok(expected) = fs::read_to_string(path.with_extension("types")) {
            assert_eq!(signatures, expected, "{}", path.display());
        }
    }
}

#[test]
fn rejected_cases_have_their_class_and_line() {
    for (_, source) in cases(&["tests/conformance/reject"]) {
        let refusal = refused(&source);
        let first = &refusal.diagnostics[0];
        let classes = source.split_whitespace().nth(2).unwrap();
        let line = source.lines().nth(refusal.sources.line_and_column(first.labels[0].span).0 - 1).unwrap();
        let is_right = classes.split('|').any(|class| class == first.class.name()) && line.contains("(* here *)");
        assert!(is_right, "{source}\n{}", messages(&refusal));
    }
}

#[test]
fn the_printed_syntax_of_each_valid_case_means_the_same() {
    for (_, source) in
        cases(&["tests/conformance/accept", "tests/conformance/discrete", "tests/conformance/hybrid", "bench"])
    {
        let original = accepted(&source);
        let reread = accepted(&original.print_syntax());
        assert_eq!(reread.print_syntax(), original.print_syntax());
        assert_eq!(reread.print_typed(), original.print_typed());
    }
}
