//! From the surface tree to the typed tree: names, types, kinds, static values and sizes, in one walk per definition.
//!
//! While a definition is being walked, each type and size in its tree is a placeholder for an entry of the [`Store`].
//! [`Typer::finish`] replaces them. A definition with a fault gets the error type, so that its users hear no more of it.

mod application;
mod automata;
mod blocks;
mod clash;
mod data;
mod declarations;
mod definitions;
mod equations;
mod evaluate;
mod expressions;
mod finish;
mod globals;
mod guards;
mod kinds;
mod names;
mod patterns;
mod sizes;
mod store;
mod unify;
mod visit;

pub(crate) use names::{Imports, closest};

use crate::diagnostic::{Class, Diagnostic};
use crate::source::{FileId, Span};
use crate::syntax::tree::{File, Item};
use crate::typed::{GlobalId, Local, LocalId, Module, ModuleId, Pattern, Program, TypeId};
use kinds::{Context, Need, Usage};
use names::{Exports, Scope};
use std::collections::{HashMap, HashSet};
use store::{Store, Ty};

const STDLIB: ModuleId = ModuleId(0);
const LIST: TypeId = TypeId(0);

/// The modules that have been typed so far. The first must be `Stdlib`.
#[derive(Default)]
pub(crate) struct Environment {
    pub program: Program,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    store: Store,
    /// These three run parallel to the modules, globals and types of `program`.
    exports: Vec<Exports>,
    schemes: Vec<Scheme>,
    /// The type of each field, or the argument types of each constructor.
    members: Vec<Vec<Vec<Ty>>>,
    constants: evaluate::Constants,
    /// Of the module that is being typed.
    imports: Imports,
    opened: Vec<Option<ModuleId>>,
}

/// What the users of a global need to know.
#[derive(Clone, Copy)]
struct Scheme {
    ty: Ty,
    /// Calling it may print, end the run or draw a random number.
    has_effect: bool,
    /// It may call a function that it is given from within an assertion.
    asserts_argument: bool,
}

impl Environment {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.errors.push(diagnostic);
    }

    pub fn finish(self) -> (Program, Vec<Diagnostic>) {
        (self.program, [self.errors, self.warnings].concat())
    }

    pub fn add_module(&mut self, name: &str, id: FileId, file: &File, imports: Imports) -> ModuleId {
        let module = ModuleId(self.program.modules.len() as u32);
        let built_in = self.program.sources.file(id).built_in;
        self.program.modules.push(Module { name: name.to_owned(), built_in, annotations: file.annotations.clone() });
        self.exports.push(Exports::default());
        self.store.allow_for(self.program.sources.file(id).text.len());
        self.opened = if imports.open_stdlib { vec![Some(STDLIB)] } else { Vec::new() };
        self.imports = imports;
        if module == STDLIB {
            self.declare_lists();
        }
        for item in &file.items {
            if self.errors.len() >= crate::MAX_ERRORS || self.store.is_exhausted() {
                break;
            }
            match item {
                Item::Open(name) => self.open(name),
                Item::Types(declarations) => Typer::new(self).type_declarations(declarations),
                Item::Value(name, ty) => Typer::new(self).value_declaration(name, ty),
                Item::Definition(definition) => Typer::new(self).definition(definition),
            }
        }
        module
    }

    fn current_module(&self) -> ModuleId {
        ModuleId(self.program.modules.len() as u32 - 1)
    }

    /// The name of a primitive of `Stdlib`.
    fn standard_name(&self, id: GlobalId) -> Option<&str> {
        let global = &self.program.globals[id.0 as usize];
        (global.module == STDLIB).then_some(&global.name)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Defined by equations.
    Variable,
    /// The curried parameter of this position, which is not the last.
    StaticParameter(usize),
    Input,
    /// Bound by a `match`, a guard, a state or a loop.
    Bound,
    /// The static parameter of another global, named by the sizes in its type.
    Foreign,
}

/// Types one top-level phrase.
struct Typer<'e> {
    environment: &'e mut Environment,
    /// Also set, without a message, by the use of something whose own fault has been reported.
    failed: bool,
    /// Further faults in this phrase would only follow from one that has been reported.
    muted: bool,
    /// The definition that is being typed.
    name: String,
    locals: Vec<Local>,
    roles: Vec<Role>,
    /// What expressions see, and what the left sides of equations see.
    readable: Scope,
    definable: Scope,
    type_variables: HashMap<String, Ty>,
    context: Context,
    in_assertion: bool,
    asserts_argument: bool,
    usage: Usage,
    /// The static parameters that cannot be streams, one bit each.
    demanded: u64,
    /// What the branches of a control structure used as an expression define, and whether they emit it.
    result: Option<(Pattern, bool)>,
    /// Of the loops around the current place.
    accumulators: Vec<LocalId>,
    /// Each input whose `last` is read, with the variable that copies it.
    input_copies: Vec<(LocalId, LocalId)>,
    later: Later,
}

/// The checks that wait until every type is known.
#[derive(Default)]
struct Later {
    needs: Vec<Need>,
    guards: Vec<guards::Conjunction>,
    sizes: Vec<sizes::Equality>,
    /// Sizes that must have become known.
    open_sizes: Vec<(Ty, Span)>,
    lasts: Vec<(LocalId, Span)>,
    /// The `init` equations that were written as part of a `present`.
    attached_inits: HashSet<Span>,
}

impl<'e> Typer<'e> {
    fn new(environment: &'e mut Environment) -> Self {
        Self {
            environment,
            failed: false,
            muted: false,
            name: String::new(),
            locals: Vec::new(),
            roles: Vec::new(),
            readable: Scope::default(),
            definable: Scope::default(),
            type_variables: HashMap::new(),
            context: Context::Static,
            in_assertion: false,
            asserts_argument: false,
            usage: Usage::default(),
            demanded: 0,
            result: None,
            accumulators: Vec::new(),
            input_copies: Vec::new(),
            later: Later::default(),
        }
    }

    fn store(&mut self) -> &mut Store {
        &mut self.environment.store
    }

    fn fresh(&mut self) -> Ty {
        self.store().fresh()
    }

    /// Whether a further message would be dropped, so that it need not be prepared.
    fn is_silent(&self) -> bool {
        self.muted || self.environment.errors.len() >= crate::MAX_ERRORS || self.environment.store.is_exhausted()
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.failed = true;
        if !self.is_silent() {
            self.environment.report(diagnostic);
        }
    }

    fn error(&mut self, class: Class, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::error(class, span, message));
    }

    fn new_local(&mut self, name: Option<&str>, span: Span, ty: Ty, role: Role) -> LocalId {
        self.locals.push(Local { name: name.map(str::to_owned), span, ty: ty.placeholder() });
        self.roles.push(role);
        LocalId(self.locals.len() as u32 - 1)
    }

    fn local(&self, id: LocalId) -> &Local {
        &self.locals[id.0 as usize]
    }

    fn local_type(&self, id: LocalId) -> Ty {
        Ty::behind(&self.local(id).ty)
    }

    /// Names that `work` brings into scope leave it afterwards.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let marks = (self.readable.mark(), self.definable.mark());
        let result = work(self);
        self.readable.release(marks.0);
        self.definable.release(marks.1);
        result
    }
}
