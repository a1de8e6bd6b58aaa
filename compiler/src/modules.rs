//! Finds, parses and types a file and the modules that it uses, each after those that it needs.

use crate::diagnostic::{Class, Diagnostic};
use crate::source::{FileId, Sources, Span};
use crate::syntax::tree::Name;
use crate::syntax::{decode, parse};
use crate::typed::{ModuleId, Program};
use crate::typing::{Environment, Imports, closest};
use std::collections::HashMap;
use std::io;

/// The size of the largest source file that is accepted. A [`Loader`] need not read more than one byte beyond it.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;

/// The longest chain of modules that each use the next.
const MAX_MODULE_DEPTH: usize = 200;

/// How the compiler, which opens no file, gets at the modules that a program uses.
pub trait Loader: Send {
    /// Looks through the search folders in order, and in each for these names in order. Gives the first file found, as
    /// its path for messages and its contents.
    fn find(&mut self, file_names: &[String]) -> io::Result<Option<(String, Vec<u8>)>>;
}

/// For a program that uses the built-in modules only.
pub struct NoModules;

impl Loader for NoModules {
    fn find(&mut self, _: &[String]) -> io::Result<Option<(String, Vec<u8>)>> {
        Ok(None)
    }
}

macro_rules! built_in {
    ($($module:literal => $file:literal,)*) => {
        &[$(($module, $file, include_str!(concat!("../stdlib/", $file))),)*]
    };
}

const BUILT_IN: &[(&str, &str, &str)] = built_in! {
    "Stdlib" => "stdlib.zli",
    "Array" => "array.zli",
    "Basics" => "basics.zli",
    "Char" => "char.zli",
    "Complex" => "complex.zls",
    "Dense" => "dense.zli",
    "Dump" => "scope.zli",
    "List" => "list.zli",
    "Node" => "node.zli",
    "Random" => "random.zli",
    "Scope" => "scope.zli",
    "Solve" => "solve.zls",
    "String" => "string.zli",
};

/// The program is complete only if no diagnostic is an error.
pub(crate) fn load(path: &str, bytes: &[u8], loader: &mut dyn Loader, open_stdlib: bool) -> (Program, Vec<Diagnostic>) {
    let mut modules = Modules {
        loader,
        environment: Environment::default(),
        open_stdlib,
        loaded: HashMap::new(),
        loading: Vec::new(),
    };
    let root = modules.add_source(path, bytes);
    modules.built_in("Stdlib");
    if let Some(root) = root.and_then(|file| modules.module(&module_name(path), file)) {
        modules.environment.program.root = root;
    }
    modules.environment.finish()
}

/// The surface tree of the file that was loaded first, parsed anew since few runs want it.
pub(crate) fn print_root(sources: &Sources) -> String {
    let root = sources.file(FileId(0));
    parse(FileId(0), &root.text, is_interface(&root.path)).map(|file| file.to_string()).unwrap_or_default()
}

fn is_interface(path: &str) -> bool {
    path.rsplit_once('.').is_some_and(|(_, end)| end.eq_ignore_ascii_case("zli") || end.eq_ignore_ascii_case("mli"))
}

fn module_name(path: &str) -> String {
    let file = path.rsplit(['/', '\\']).next().unwrap_or(path);
    let mut name = file.rsplit_once('.').map_or(file, |(stem, _)| stem).to_owned();
    if let Some(first) = name.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    name
}

struct Modules<'a> {
    loader: &'a mut dyn Loader,
    environment: Environment,
    open_stdlib: bool,
    /// By name and by whether it is built in. `None` stands for a module whose fault has been reported.
    loaded: HashMap<(String, bool), Option<ModuleId>>,
    /// Each uses the next.
    loading: Vec<String>,
}

impl Modules<'_> {
    fn add_source(&mut self, path: &str, bytes: &[u8]) -> Option<FileId> {
        let fits = bytes.len() <= MAX_SOURCE_BYTES;
        let text = if fits { decode(bytes) } else { String::new() };
        let file = self.environment.program.sources.add(path.to_owned(), text, false);
        if !fits {
            let message = format!("this file is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
            let error = Diagnostic::error(Class::Limit, Span { file, start: 0, end: 0 }, message);
            self.environment.report(error.help("split it into modules"));
        }
        fits.then_some(file)
    }

    fn module(&mut self, name: &str, id: FileId) -> Option<ModuleId> {
        let source = self.environment.program.sources.file(id);
        let built_in = source.built_in;
        let file = match parse(id, &source.text, is_interface(&source.path)) {
            Ok(file) => file,
            Err(errors) => {
                errors.into_iter().for_each(|error| self.environment.report(error));
                return None;
            }
        };
        self.loading.push(name.to_owned());
        let mut imports = Imports { modules: HashMap::new(), open_stdlib: self.open_stdlib || built_in };
        for used in &file.modules {
            let is_standard = matches!(used.text.as_str(), "Stdlib" | "Pervasives");
            // `random.zls` may use the built-in `Random`; any other module that names itself means itself.
            let module = if is_standard || built_in || used.text == name {
                let module = self.built_in(if is_standard { "Stdlib" } else { &used.text });
                if module.is_none() {
                    continue;
                }
                module
            } else {
                self.users_module(used)
            };
            imports.modules.insert(used.text.clone(), module);
        }
        self.loading.pop();
        Some(self.environment.add_module(name, id, &file, imports))
    }

    fn built_in(&mut self, name: &str) -> Option<ModuleId> {
        let key = (name.to_owned(), true);
        if let Some(&module) = self.loaded.get(&key) {
            return module;
        }
        let (_, file_name, text) = BUILT_IN.iter().find(|(module, ..)| *module == name)?;
        let file = self.environment.program.sources.add(format!("<stdlib>/{file_name}"), decode(text.as_bytes()), true);
        let module = self.module(name, file);
        self.loaded.insert(key, module);
        module
    }

    fn users_module(&mut self, used: &Name) -> Option<ModuleId> {
        let key = (used.text.clone(), false);
        if let Some(&module) = self.loaded.get(&key) {
            return module;
        }
        let module = self.find(used).unwrap_or_else(|error| {
            self.environment.report(*error);
            None
        });
        self.loaded.insert(key, module);
        module
    }

    fn find(&mut self, used: &Name) -> Result<Option<ModuleId>, Box<Diagnostic>> {
        let name = used.text.as_str();
        let error = |class, message: String| Diagnostic::error(class, used.span, message);
        if let Some(start) = self.loading.iter().position(|loading| loading == name) {
            let cycle = format!("{} -> {name}", self.loading[start..].join(" -> "));
            let error = error(Class::Scope, format!("modules use each other in a cycle: {cycle}"));
            return Err(error.help("move what they share into a module of its own").into());
        }
        if self.loading.len() > MAX_MODULE_DEPTH {
            return Err(error(Class::Limit, format!("more than {MAX_MODULE_DEPTH} modules each use the next")).into());
        }
        let stem = format!("{}{}", name[..1].to_ascii_lowercase(), &name[1..]);
        let spellings = ["zls", "zli", "mli"].map(|end| [format!("{stem}.{end}"), format!("{name}.{end}")]);
        match self.loader.find(spellings.as_flattened()) {
            Ok(Some((path, bytes))) => Ok(self.add_source(&path, &bytes).and_then(|file| self.module(name, file))),
            Ok(None) => self.built_in(name).map(Some).ok_or_else(|| {
                let error = error(Class::Scope, format!("there is no module `{name}`"));
                let known = BUILT_IN.iter().map(|(module, ..)| *module);
                let error = match closest(name, known.chain(self.loaded.keys().map(|(name, _)| name.as_str()))) {
                    Some(near) => error.help(format!("did you mean `{near}`?")),
                    None => error,
                };
                error
                    .help(format!("put `{stem}.zls`, `.zli` or `.mli` beside this file, or name its folder with -I"))
                    .into()
            }),
            Err(cause) => Err(error(Class::Scope, format!("module `{name}` cannot be read: {cause}")).into()),
        }
    }
}
