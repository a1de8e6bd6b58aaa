//! The driver of the front end: the passes in their order, and what comes out.

use crate::analysis;
use crate::diagnostic::{Diagnostic, Severity};
use crate::modules::{self, Loader};
use crate::source::Sources;
use crate::stack::with_large_stack;
use crate::typed::Program;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Stop after types and kinds.
    pub type_only: bool,
    pub no_causality: bool,
    pub no_init: bool,
    /// Do not open `Stdlib`. Its names can still be written in full.
    pub no_pervasives: bool,
}

/// A file, and all the modules that it uses, without a fault.
#[derive(Debug)]
pub struct Checked {
    pub(crate) program: Program,
    warnings: Vec<Diagnostic>,
}

/// Why a file was refused.
#[derive(Debug)]
#[non_exhaustive]
pub struct Refusal {
    pub sources: Sources,
    /// At least one error; errors come before warnings.
    pub diagnostics: Vec<Diagnostic>,
}

/// Checks the file that holds `bytes`. `path` names it in messages, and gives the name of its module; a path that ends
/// in `.zli` or `.mli` is that of an interface.
pub fn check(path: &str, bytes: &[u8], loader: &mut dyn Loader, options: &CheckOptions) -> Result<Checked, Refusal> {
    with_large_stack(|| {
        let (program, mut diagnostics) = modules::load(path, bytes, loader, !options.no_pervasives);
        if !has_errors(&diagnostics) {
            let (causality, initialization) = (!options.no_causality, !options.no_init);
            diagnostics.extend(analysis::check(
                &program,
                causality && !options.type_only,
                initialization && !options.type_only,
            ));
        }
        if !has_errors(&diagnostics) {
            return Ok(Checked { program, warnings: diagnostics });
        }
        diagnostics.sort_by_key(|diagnostic| diagnostic.severity != Severity::Error);
        diagnostics.truncate(crate::MAX_ERRORS);
        Err(Refusal { sources: program.sources, diagnostics })
    })
}

fn has_errors(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
}

impl Checked {
    /// Every file that was read.
    pub fn sources(&self) -> &Sources {
        &self.program.sources
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// One line `val name : type` for each global of the file.
    pub fn type_signatures(&self) -> String {
        with_large_stack(|| self.program.print_signatures())
    }

    /// The same lines with the causality of each global.
    pub fn causality_signatures(&self) -> String {
        with_large_stack(|| analysis::causality_signatures(&self.program))
    }

    /// The same lines with what each global needs initialised.
    pub fn initialization_signatures(&self) -> String {
        with_large_stack(|| analysis::initialization_signatures(&self.program))
    }

    /// The file as the parser understood it, with every grouping in parentheses.
    pub fn print_syntax(&self) -> String {
        with_large_stack(|| modules::print_root(&self.program.sources))
    }

    /// The typed tree of the file.
    pub fn print_typed(&self) -> String {
        with_large_stack(|| self.program.print_root())
    }
}

impl Drop for Checked {
    fn drop(&mut self) {
        let trees = (std::mem::take(&mut self.program.globals), std::mem::take(&mut self.program.types));
        with_large_stack(|| drop(trees));
    }
}
