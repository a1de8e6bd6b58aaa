//! All that goes to standard error, for a person or as JSON.

use std::io::{self, IsTerminal, Write};
use std::time::Instant;
use std::{env, fmt};

use zelus_compiler::diagnostic::Diagnostic;
use zelus_compiler::source::Sources;

use crate::cli::{Cli, MessageFormat};

/// A fault of the command line.
#[derive(Debug)]
pub struct Usage(pub String);

/// A failure that has been reported already.
#[derive(Debug)]
pub struct Reported;

impl fmt::Display for Usage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl fmt::Display for Reported {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("see the messages above")
    }
}

impl std::error::Error for Usage {}
impl std::error::Error for Reported {}

#[derive(Default)]
pub struct Messages {
    json: bool,
    colour: bool,
    /// Under `-v`, when the run started.
    started: Option<Instant>,
}

impl Messages {
    pub fn new(cli: &Cli) -> Self {
        let no_colour = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        Self {
            json: cli.message_format == MessageFormat::Json,
            colour: io::stderr().is_terminal() && !no_colour,
            started: cli.verbose.then(Instant::now),
        }
    }

    pub fn diagnostics(&self, diagnostics: &[Diagnostic], sources: &Sources) {
        for diagnostic in diagnostics {
            let text = if self.json { diagnostic.to_json(sources) } else { diagnostic.render(sources, self.colour) };
            to_stderr(&(text + "\n"));
        }
    }

    pub fn refusal(&self, diagnostics: &[Diagnostic], sources: &Sources) -> Reported {
        self.diagnostics(diagnostics, sources);
        Reported
    }

    pub fn error(&self, message: &str) {
        self.without_place("error", message);
    }

    pub fn warning(&self, message: &str) {
        self.without_place("warning", message);
    }

    pub fn progress(&self, message: fmt::Arguments) {
        if let Some(started) = self.started {
            self.without_place("note", &format!("{:.3} s: {message}", started.elapsed().as_secs_f64()));
        }
    }

    fn without_place(&self, severity: &str, message: &str) {
        // Messages quote paths and programs, whose control codes must not reach a terminal.
        let printable = message.replace(|next: char| next.is_control() && !"\n\t".contains(next), "\u{fffd}");
        let rendered = format!("{severity}: {printable}\n");
        if self.json {
            let object = serde_json::json!({ "severity": severity, "message": message, "rendered": rendered });
            to_stderr(&format!("{object}\n"));
        } else {
            to_stderr(&rendered);
        }
    }
}

/// Unlike `eprint!`, it does not panic when standard error is closed.
pub fn to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
