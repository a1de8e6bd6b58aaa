//! What names mean, and what to say when they mean nothing.

use super::{Environment, Role, STDLIB, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree::{Name, Path};
use crate::typed::{LocalId, ModuleId};
use std::collections::HashMap;

/// The other modules that a file can name. `None` stands for one whose fault has been reported.
#[derive(Default)]
pub(crate) struct Imports {
    pub modules: HashMap<String, Option<ModuleId>>,
    pub open_stdlib: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Space {
    Value,
    Type,
    Constructor,
    Field,
}

impl Space {
    fn noun(self) -> &'static str {
        match self {
            Self::Value => "name",
            Self::Type => "type",
            Self::Constructor => "constructor",
            Self::Field => "field",
        }
    }
}

/// A global, a type, or the member of a type at `position`.
#[derive(Clone, Copy)]
pub struct Entry {
    pub id: u32,
    pub position: usize,
    pub span: Span,
}

#[derive(Default)]
pub struct Exports([HashMap<String, Entry>; 4]);

/// Local names, of which the latest hides the others.
#[derive(Default)]
pub struct Scope {
    meanings: HashMap<String, LocalId>,
    /// Each binding, with what it hides.
    trail: Vec<(String, Option<LocalId>)>,
}

impl Scope {
    pub fn get(&self, name: &str) -> Option<LocalId> {
        self.meanings.get(name).copied()
    }

    pub fn bind(&mut self, name: &str, local: LocalId) {
        self.trail.push((name.to_owned(), self.meanings.insert(name.to_owned(), local)));
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn release(&mut self, mark: usize) {
        for (name, hidden) in self.trail.drain(mark..).rev() {
            match hidden {
                Some(local) => self.meanings.insert(name, local),
                None => self.meanings.remove(&name),
            };
        }
    }
}

impl Environment {
    /// A module that is not among the imports is the current one.
    fn module_named(&self, name: &Name) -> Option<ModuleId> {
        self.imports.modules.get(&name.text).copied().unwrap_or(Some(self.current_module()))
    }

    pub(super) fn open(&mut self, name: &Name) {
        let module = self.module_named(name);
        self.opened.retain(|&opened| opened != module);
        self.opened.push(module);
    }

    /// Where a path is looked for, in order.
    fn searched<'a>(&'a self, path: &Path) -> impl Iterator<Item = Option<ModuleId>> + use<'a> {
        let (first, opened) = match &path.module {
            Some(module) => (self.module_named(module), &[][..]),
            None => (Some(self.current_module()), &self.opened[..]),
        };
        std::iter::once(first).chain(opened.iter().rev().copied())
    }

    pub(super) fn exported(&self, module: ModuleId, space: Space, name: &str) -> Option<Entry> {
        let name = if module == STDLIB && name == "float_abs" { "abs_float" } else { name };
        self.exports[module.0 as usize].0[space as usize].get(name).copied()
    }

    pub(super) fn find(&self, space: Space, path: &Path) -> Option<Entry> {
        self.searched(path).flatten().find_map(|module| self.exported(module, space, &path.name.text))
    }
}

impl Typer<'_> {
    pub(super) fn export_name(&mut self, space: Space, name: &Name, id: usize, position: usize) {
        let module = self.environment.current_module();
        let entry = Entry { id: id as u32, position, span: name.span };
        let names = &mut self.environment.exports[module.0 as usize].0[space as usize];
        if let Some(earlier) = names.insert(name.text.clone(), entry) {
            let message = format!("the {} `{}` is defined twice in this file", space.noun(), name.text);
            let error = Diagnostic::error(Class::Scope, name.span, message).label(earlier.span, "first defined here");
            self.report(error.help("rename one of them"));
        }
    }

    /// Reports a name that means nothing.
    pub(super) fn resolve(&mut self, space: Space, path: &Path) -> Option<Entry> {
        let entry = self.environment.find(space, path);
        if entry.is_none() {
            self.failed = true;
            // A module that could not be read may well have defined it.
            if !self.is_silent() && self.environment.searched(path).all(|module| module.is_some()) {
                self.report(self.unknown(space, path));
            }
        }
        entry
    }

    fn unknown(&self, space: Space, path: &Path) -> Diagnostic {
        let name = path.name.text.as_str();
        let is_symbol = !name.starts_with(|first: char| first.is_alphabetic() || first == '_');
        let noun = if is_symbol { "operator" } else { space.noun() };
        let message = match &path.module {
            Some(module) => format!("module `{}` has no {noun} `{name}`", module.text),
            None => format!("unknown {noun} `{name}`"),
        };
        let error = Diagnostic::error(Class::Scope, path.span(), message);
        let is_plain_value = space == Space::Value && path.module.is_none();
        if is_plain_value {
            if let Some(local) = self.definable.get(name) {
                let help =
                    "without `rec`, equations see neither themselves nor each other: write `where rec` or `let rec`";
                return error.label(self.local(local).span, "defined here").help(help);
            }
            if name == self.name {
                return error.help("a definition cannot use itself: there are no recursive functions or nodes");
            }
            let mut ours = self.locals.iter().zip(&self.roles).filter(|(_, role)| **role != Role::Foreign);
            if let Some((local, _)) = ours.rfind(|(local, _)| local.name.as_deref() == Some(name)) {
                let error = error.label(local.span, format!("this `{name}` is local to its own construct"));
                return error.help("define it further out; the guard of `unless` does not see the locals of its state");
            }
            if let Some(advice) = advice(name) {
                return error.help(advice);
            }
        }
        let environment = &*self.environment;
        let modules = environment.searched(path).flatten();
        let globals = modules.flat_map(|module| environment.exports[module.0 as usize].0[space as usize].keys());
        let locals = self.readable.meanings.keys().filter(|_| is_plain_value).map(String::as_str);
        let basic = super::declarations::BASIC_TYPES.iter().map(|(name, _)| *name).filter(|_| space == Space::Type);
        let elsewhere = (0..environment.exports.len())
            .find(|&module| environment.exported(ModuleId(module as u32), space, name).is_some());
        if let Some(module) = elsewhere {
            error.help(format!("did you mean `{}.{name}`?", environment.program.modules[module].name))
        } else if is_symbol {
            error.help("symbols that touch make one operator: put a space between two operators")
        } else if let Some(near) =
            closest(name, locals).or_else(|| closest(name, globals.map(String::as_str).chain(basic)))
        {
            error.help(format!("did you mean `{near}`?"))
        } else {
            error.help("a file sees only what is defined above, and in the modules that it opens")
        }
    }
}

/// For the names that users bring from other languages.
fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "pi" => "define it: `let pi = 4.0 *. atan 1.0`",
        "time" => "in a hybrid node, define it: `der time = 1.0 init 0.0`",
        "quo" => "`/` divides integers",
        "%" => "`mod` is the remainder of integers",
        "//" | "--" | "/*" => "a comment is written `(* ... *)`",
        "pow" => "write `x ** y`",
        "ln" => "`log` is the natural logarithm",
        "fabs" => "write `abs_float`",
        "begin" => "there is no `begin ... end`: use parentheses",
        "for" | "while" => "the only loop is the equation `forall`",
        "<." | ">." | "<=." | ">=." | "=." | "<>." => "comparisons are the same for all types: drop the `.`",
        _ => return None,
    })
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn closest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 64;
    let tolerated = (name.len() / 3).min(3);
    let lowered = name.to_ascii_lowercase();
    candidates
        .filter(|&other| other != name && name.len() <= LONGEST && other.len().abs_diff(name.len()) <= tolerated)
        .map(|other| (strsim::osa_distance(&lowered, &other.to_ascii_lowercase()), other))
        .filter(|&(distance, _)| distance <= tolerated)
        .min()
        .map(|(_, other)| other)
}
