//! Source files and places in them.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in the decoded text of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this one to the end of `last`.
    pub(crate) fn to(self, last: Self) -> Self {
        Self { end: last.end.max(self.start), ..self }
    }
}

#[derive(Debug)]
pub struct SourceFile {
    /// As the user would spell it in a message.
    pub path: String,
    /// UTF-8 with `\n` line ends.
    pub text: String,
    /// Part of the standard library, not a file of the user's.
    pub built_in: bool,
    line_starts: Vec<u32>,
}

#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub(crate) fn add(&mut self, path: String, text: String, built_in: bool) -> FileId {
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        self.files.push(SourceFile { path, text, built_in, line_starts });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn text(&self, span: Span) -> &str {
        &self.file(span.file).text[span.start as usize..span.end as usize]
    }

    /// What its first line holds before a span, and its last line after it.
    pub(crate) fn around(&self, span: Span) -> (&str, &str) {
        let text = &self.file(span.file).text;
        let before = text[..span.start as usize].rsplit('\n').next().unwrap_or_default();
        (before, text[span.end as usize..].split('\n').next().unwrap_or_default())
    }

    /// Both count from 1, the column in characters.
    pub fn line_and_column(&self, span: Span) -> (usize, usize) {
        let file = self.file(span.file);
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        (line, file.text[file.line_starts[line - 1] as usize..span.start as usize].chars().count() + 1)
    }

    /// `FILE:LINE:COLUMN` without folders, so that what is built from it does not depend on where it was built.
    pub(crate) fn position(&self, span: Span) -> String {
        let (line, column) = self.line_and_column(span);
        let name = self.file(span.file).path.rsplit(['/', '\\']).next().unwrap_or_default();
        format!("{name}:{line}:{column}")
    }
}
