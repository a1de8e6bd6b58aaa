//! Errors and warnings as data.

mod render;

use crate::source::Span;

/// The word in `error[CLASS]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    Syntax,
    Scope,
    Type,
    Kind,
    Causality,
    Initialization,
    /// A static computation that fails: an index out of range, a period of zero.
    Static,
    /// A faulty `(*@ ... *)` comment.
    Annotation,
    /// A valid program that cannot become a fixed-size model.
    Export,
    /// Input past one of the stated limits.
    Limit,
    /// Warnings about a `match` that misses a value or has a case too many.
    Match,
    /// Warnings about how the states of an automaton are entered.
    Automaton,
}

impl Class {
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::Scope => "scope",
            Self::Type => "type",
            Self::Kind => "kind",
            Self::Causality => "causality",
            Self::Initialization => "initialization",
            Self::Static => "static",
            Self::Annotation => "annotation",
            Self::Export => "export",
            Self::Limit => "limit",
            Self::Match => "match",
            Self::Automaton => "automaton",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub span: Span,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostic {
    pub severity: Severity,
    pub class: Class,
    pub message: String,
    /// The first marks the place of the fault; the others explain it.
    pub labels: Vec<Label>,
    /// How to mend it.
    pub help: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn error(class: Class, span: Span, message: impl Into<String>) -> Self {
        let labels = vec![Label { span, text: String::new() }];
        Self { severity: Severity::Error, class, message: message.into(), labels, help: Vec::new() }
    }

    pub(crate) fn warning(class: Class, span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(class, span, message) }
    }

    /// Writes `text` under the place of the fault.
    pub(crate) fn here(mut self, text: impl Into<String>) -> Self {
        self.labels[0].text = text.into();
        self
    }

    pub(crate) fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push(Label { span, text: text.into() });
        self
    }

    pub(crate) fn help(mut self, text: impl Into<String>) -> Self {
        self.help.push(text.into());
        self
    }
}
