//! Draws a diagnostic for a person, or writes it as JSON for a tool.
//!
//! The size of a drawing depends on the number of labels, not on the source: a label marks the first line of its span,
//! and of a long line only the surroundings of its labels are kept.

use super::{Diagnostic, Label, Severity};
use crate::source::{FileId, Sources, Span};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde_json::json;
use std::collections::BTreeMap;
use std::ops::Range;

/// A line of more bytes than this is cut.
const LONG_LINE: usize = 160;
/// What is kept of a long line: this many bytes on either side of a mark, and as many of the mark.
const SURROUNDINGS: usize = 40;
const LONG_MESSAGE: usize = 2000;
const CUT: &str = "...";
/// annotate-snippets appends a position of its own, counted in the cut line. It is dropped after this character, which
/// no drawn text can hold.
const END_OF_POSITION: char = '\0';

impl Diagnostic {
    /// `error[CLASS]: message`, the position, the marked source and the help, with a final line end.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(printable(&self.message)).id(self.class.name()));
        let mut files: Vec<FileId> = Vec::new();
        for label in &self.labels {
            if !files.contains(&label.span.file) {
                files.push(label.span.file);
                let (line, column) = sources.line_and_column(label.span);
                let position =
                    format!("{}:{line}:{column}{END_OF_POSITION}", printable(&sources.file(label.span.file).path));
                group = group.element(snippet(sources, label.span.file, &self.labels).path(position));
            }
        }
        let group = group.elements(self.help.iter().map(|help| Level::HELP.message(printable(help))));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let drawing = renderer.term_width(usize::from(u16::MAX)).render(&[group]) + "\n";
        drawing
            .split(END_OF_POSITION)
            .map(|part| part.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit()))
            .collect()
    }

    /// One JSON object on one line, without a line end. Lines and columns count from 1, and an end is exclusive.
    pub fn to_json(&self, sources: &Sources) -> String {
        let place = |label: &Label| {
            let (line, column) = sources.line_and_column(label.span);
            let (end_line, end_column) = sources.line_and_column(Span { start: label.span.end, ..label.span });
            json!({
                "file": sources.file(label.span.file).path,
                "line": line,
                "column": column,
                "end_line": end_line,
                "end_column": end_column,
                "label": label.text,
            })
        };
        let mut object = self.labels.first().map_or_else(|| json!({}), place);
        object["severity"] = json!(if self.severity == Severity::Error { "error" } else { "warning" });
        object["class"] = json!(self.class.name());
        object["message"] = json!(self.message);
        object["related"] = self.labels.iter().skip(1).map(place).collect();
        object["help"] = json!(self.help);
        object["rendered"] = json!(self.render(sources, false));
        object.to_string()
    }
}

/// Messages quote the user's text, which must not reach a terminal as control codes.
fn printable(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(LONG_MESSAGE)];
    let cut = if kept.len() < text.len() { CUT } else { "" };
    kept.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}") + cut
}

/// A label's place in its line, and its position among the labels.
type Mark = (Range<usize>, usize);

fn snippet<'a>(sources: &Sources, file: FileId, labels: &[Label]) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let text = &sources.file(file).text;
    let mut marks: BTreeMap<usize, Vec<Mark>> = BTreeMap::new();
    let mut first = (usize::MAX, 0);
    for (index, label) in labels.iter().enumerate().filter(|(_, label)| label.span.file == file) {
        let start = label.span.start as usize;
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let marked = sources.text(label.span).split('\n').next().unwrap_or_default().trim_end();
        let (line, _) = sources.line_and_column(label.span);
        first = first.min((line, line_start));
        marks.entry(line).or_default().push((start - line_start..start - line_start + marked.len(), index));
    }
    let (first_line, first_offset) = first;
    let last_line = marks.keys().next_back().copied().unwrap_or(first_line);
    let mut excerpt = String::new();
    let mut placed = Vec::new();
    for (number, line) in (first_line..=last_line).zip(text[first_offset..].split('\n')) {
        if let Some(marks) = marks.remove(&number) {
            copy_line(line, marks, &mut excerpt, &mut placed);
        } else if marks.contains_key(&(number + 1)) {
            // A single line between two marked ones is shown; longer gaps are folded away.
            let kept = line.floor_char_boundary(LONG_LINE);
            excerpt += &line[..kept];
            excerpt += if kept < line.len() { CUT } else { "" };
        }
        excerpt.push('\n');
    }
    let annotations = placed.into_iter().map(|(range, index)| {
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        let text = &labels[index].text;
        kind.span(range).label((!text.is_empty()).then(|| printable(text)))
    });
    Snippet::source(excerpt).line_start(first_line).annotations(annotations)
}

/// Appends `line` to `excerpt`, cut if it is long, and its marks to `placed`, as ranges of `excerpt`.
fn copy_line(line: &str, mut marks: Vec<Mark>, excerpt: &mut String, placed: &mut Vec<Mark>) {
    let margin = if line.len() > LONG_LINE { SURROUNDINGS } else { LONG_LINE };
    marks.sort_by_key(|(range, _)| range.start);
    let mut copied = 0;
    for (range, index) in marks {
        let end = line.floor_char_boundary(range.end.min(range.start + margin));
        let from = line.floor_char_boundary(range.start.saturating_sub(margin));
        if from > copied {
            excerpt.push_str(CUT);
            copied = from;
        }
        let to = line.floor_char_boundary(end + margin).max(copied);
        excerpt.push_str(&line[copied..to]);
        copied = to;
        placed.push((excerpt.len() - (to - range.start)..excerpt.len() - (to - end), index));
    }
    if copied < line.len() {
        excerpt.push_str(CUT);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Class;

    fn find(sources: &Sources, file: FileId, word: &str) -> Span {
        let start = sources.file(file).text.find(word).unwrap() as u32;
        Span { file, start, end: start + word.len() as u32 }
    }

    fn one_file(text: &str) -> (Sources, FileId) {
        let mut sources = Sources::default();
        let file = sources.add("dir/a.zls".into(), text.into(), false);
        (sources, file)
    }

    #[test]
    fn labels_in_two_files() {
        let (mut sources, a) = one_file("one\n(* é *) two\nthree\nfour\n\n\n\nfive\nsix\n");
        let b = sources.add("b.zli".into(), "\nval seven : int".into(), false);
        let error = Diagnostic::error(Class::Type, find(&sources, a, "four"), "a clash")
            .here("this")
            .label(find(&sources, a, "two"), "earlier")
            .label(find(&sources, a, "five\nsix"), "later")
            .label(find(&sources, b, "seven"), "elsewhere")
            .help("mend it");
        insta::assert_snapshot!(error.render(&sources, false));
        assert!(error.render(&sources, true).contains('\x1b'));
    }

    #[test]
    fn a_long_line_is_cut_and_keeps_its_column() {
        let filler = "é + ".repeat(100_000);
        let (sources, file) = one_file(&format!("{filler}left + {filler}right + {filler}"));
        let error = Diagnostic::error(Class::Scope, find(&sources, file, "right"), "unbound")
            .label(find(&sources, file, "left"), "not this");
        insta::assert_snapshot!(error.render(&sources, false));
    }

    #[test]
    fn every_span_can_be_drawn() {
        for text in ["", "\n", "a", "é\n\n\tb \n", "\x1b[2J\r\0x"] {
            let (sources, file) = one_file(text);
            let bounds = || (0..=text.len()).filter(|&at| text.is_char_boundary(at)).map(|at| at as u32);
            for (start, end) in bounds().flat_map(|start| bounds().map(move |end| (start, end.max(start)))) {
                let span = Span { file, start, end };
                let drawn = Diagnostic::error(Class::Syntax, span, text).here(text).help(text).render(&sources, false);
                let (line, column) = sources.line_and_column(span);
                assert!(drawn.contains(&format!("dir/a.zls:{line}:{column}\n")), "{drawn}");
                assert!(!drawn.contains(['\x1b', '\0', '\r']), "{drawn:?}");
            }
        }
    }

    #[test]
    fn json_is_one_line() {
        let (sources, file) = one_file("let é =\n  \"x\"");
        let warning = Diagnostic::warning(Class::Match, find(&sources, file, "=\n  \"x"), "a \"quote\"\nand more");
        let line = warning.label(find(&sources, file, "é"), "here").to_json(&sources);
        assert!(!line.contains('\n'));
        let object: serde_json::Value = serde_json::from_str(&line).unwrap();
        assert_eq!(object["message"], "a \"quote\"\nand more");
        assert_eq!(["severity", "class", "file"].map(|key| &object[key]), ["warning", "match", "dir/a.zls"]);
        assert_eq!(["line", "column", "end_line", "end_column"].map(|key| &object[key]), [1, 7, 2, 5]);
        assert_eq!(object["related"][0]["column"], 5);
    }
}
