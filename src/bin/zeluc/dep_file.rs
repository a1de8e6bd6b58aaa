//! `--dep-file`: a rule in the subset of make's syntax that ninja reads too.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

pub fn rule(target: &Path, prerequisites: &[PathBuf]) -> Result<String> {
    let mut rule = escape(target)? + ":";
    let mut seen = HashSet::new();
    for path in prerequisites.iter().filter(|path| seen.insert(*path)) {
        rule += " ";
        rule += &escape(path)?;
    }
    Ok(rule + "\n")
}

fn escape(path: &Path) -> Result<String> {
    let text = path.to_string_lossy();
    ensure!(!text.contains(['\n', '\r', '\u{fffd}']), "a dependency file cannot name {path:?}");
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '$' => escaped.push('$'),
            ' ' | '\t' | '#' => escaped.push('\\'),
            ':' if !cfg!(windows) => escaped.push('\\'),
            _ => {}
        }
        escaped.push(character);
    }
    Ok(escaped)
}
