//! Type expressions, type declarations, and the values that interfaces declare.

use super::kinds::is_comparison;
use super::names::Space;
use super::store::{Function, Head, Node, Ty};
use super::{Environment, LIST, Role, STDLIB, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::syntax::tree::{self, Name, Path, TypeDeclaration, TypeExpr, TypeExprKind};
use crate::typed::{GlobalBody, Type, TypeBody, TypeDefinition, TypeId};
use std::collections::HashMap;

pub const BASIC_TYPES: [(&str, Ty); 7] = [
    ("unit", Ty::UNIT),
    ("bool", Ty::BOOL),
    ("int", Ty::INT),
    ("float", Ty::FLOAT),
    ("char", Ty::CHAR),
    ("string", Ty::STRING),
    ("zero", Ty::ZERO),
];

impl Environment {
    /// The one variant whose constructors have no names that could be written.
    pub(super) fn declare_lists(&mut self) {
        let cell = vec![Type::Parameter(0), Type::Named(LIST, vec![Type::Parameter(0)])];
        let body = TypeBody::Variant(vec![("[]".into(), Vec::new()), ("::".into(), cell)]);
        self.program.types.push(TypeDefinition { name: "list".into(), module: STDLIB, parameters: 1, body });
        self.members.push(Vec::new());
    }
}

impl Typer<'_> {
    pub(super) fn type_expr(&mut self, ty: &TypeExpr) -> Ty {
        match &ty.kind {
            TypeExprKind::Variable(name) => {
                let store = &mut self.environment.store;
                *self.type_variables.entry(name.clone()).or_insert_with(|| store.fresh())
            }
            TypeExprKind::Named(path, arguments) => {
                let arguments: Vec<Ty> = arguments.iter().map(|argument| self.type_expr(argument)).collect();
                self.named_type(path, &arguments)
            }
            TypeExprKind::Tuple(parts) => {
                let parts: Vec<Ty> = parts.iter().map(|part| self.type_expr(part)).collect();
                self.store().term(Head::Tuple, &parts)
            }
            TypeExprKind::Array(element, size) => {
                let parts = [self.type_expr(element), self.size(size, "a size").1];
                self.store().term(Head::Array, &parts)
            }
            TypeExprKind::Function { kind, binder, argument, result } => self.scoped(|typer| {
                let argument = typer.type_expr(argument);
                let binder = binder.as_ref().map(|name| {
                    let local =
                        typer.new_local(Some(&name.text), name.span, argument, Role::StaticParameter(usize::MAX));
                    typer.readable.bind(&name.text, local);
                    local
                });
                let result = typer.type_expr(result);
                let binder = binder.filter(|binder| typer.free_locals(result).contains(binder));
                typer.store().function(Function { binder, ..Function::new(*kind, argument, result) })
            }),
        }
    }

    fn named_type(&mut self, path: &Path, arguments: &[Ty]) -> Ty {
        let name = path.name.text.as_str();
        let is_standard = self.environment.find(Space::Type, path).is_none()
            && path.module.as_ref().is_none_or(|module| matches!(module.text.as_str(), "Stdlib" | "Pervasives"));
        let basic = BASIC_TYPES.iter().find(|(basic, _)| is_standard && *basic == name);
        let (ty, arity) = match (basic, name) {
            (Some((_, basic)), _) => (*basic, 0),
            (_, "signal") if is_standard => (self.store().term(Head::Signal, arguments), 1),
            (_, "list") if is_standard => (self.store().term(Head::Named(LIST), arguments), 1),
            _ => {
                let Some(entry) = self.resolve(Space::Type, path) else { return Ty::ERROR };
                let arity = self.environment.program.types[entry.id as usize].parameters;
                (self.store().term(Head::Named(TypeId(entry.id)), arguments), arity as usize)
            }
        };
        if arguments.len() != arity {
            let message = format!("the type `{name}` takes {}, but has {}", count(arity, "argument"), arguments.len());
            self.error(Class::Type, path.span(), message);
            return Ty::ERROR;
        }
        ty
    }

    /// Types joined by `and` see each other, and each sees itself.
    pub(super) fn type_declarations(&mut self, declarations: &[TypeDeclaration]) {
        let (first, module) = (self.environment.program.types.len(), self.environment.current_module());
        for (offset, TypeDeclaration { name, parameters, .. }) in declarations.iter().enumerate() {
            self.export_name(Space::Type, name, first + offset, 0);
            let (name, parameters) = (name.text.clone(), parameters.len() as u32);
            self.environment.program.types.push(TypeDefinition { name, module, parameters, body: TypeBody::Abstract });
            self.environment.members.push(Vec::new());
        }
        for (offset, declaration) in declarations.iter().enumerate() {
            self.environment.members[first + offset] = self.members(declaration, first + offset);
        }
        self.settle_sizes();
        self.declare_abbreviations(declarations, first);
        self.find_floats(first);
        for (offset, declaration) in declarations.iter().enumerate() {
            let members = self.environment.members[first + offset].clone();
            let store = self.store();
            let mut types = members.iter().map(|parts| parts.iter().map(|&ty| store.export(ty)).collect::<Vec<_>>());
            let mut next = || types.next().expect("one entry for each member");
            self.environment.program.types[first + offset].body = match &declaration.body {
                tree::TypeBody::Abstract => TypeBody::Abstract,
                tree::TypeBody::Abbreviation(_) => TypeBody::Abbreviation(next().remove(0)),
                tree::TypeBody::Record(fields) => {
                    TypeBody::Record(fields.iter().map(|(name, _)| (name.text.clone(), next().remove(0))).collect())
                }
                tree::TypeBody::Variant(cases) => {
                    TypeBody::Variant(cases.iter().map(|(name, _)| (name.text.clone(), next())).collect())
                }
            };
        }
        self.check_type_limits(&declarations[0].name);
    }

    /// An abbreviation has one member: what it stands for.
    fn members(&mut self, declaration: &TypeDeclaration, id: usize) -> Vec<Vec<Ty>> {
        self.name.clone_from(&declaration.name.text);
        self.type_variables = HashMap::new();
        for (index, parameter) in declaration.parameters.iter().enumerate() {
            let generic = self.store().add(Node::Generic(index as u32));
            if self.type_variables.insert(parameter.text.clone(), generic).is_some() {
                self.error(Class::Scope, parameter.span, format!("the parameter `{}` is named twice", parameter.text));
            }
        }
        match &declaration.body {
            tree::TypeBody::Abstract => Vec::new(),
            tree::TypeBody::Abbreviation(ty) => vec![vec![self.member_type(ty)]],
            tree::TypeBody::Record(fields) => (fields.iter().enumerate())
                .map(|(position, (name, ty))| {
                    self.export_name(Space::Field, name, id, position);
                    vec![self.member_type(ty)]
                })
                .collect(),
            tree::TypeBody::Variant(cases) => (cases.iter().enumerate())
                .map(|(position, (name, arguments))| {
                    self.export_name(Space::Constructor, name, id, position);
                    arguments.iter().map(|argument| self.member_type(argument)).collect()
                })
                .collect(),
        }
    }

    fn member_type(&mut self, written: &TypeExpr) -> Ty {
        let declared = self.type_variables.len();
        let ty = self.type_expr(written);
        self.require_closed_type(ty, written.span);
        if self.type_variables.len() > declared {
            let store = &mut self.environment.store;
            let unknown = self.type_variables.extract_if(|_, ty| matches!(store.resolve(*ty).1, Node::Variable));
            let name = unknown.map(|(name, _)| name).min().unwrap_or_default();
            let error = Diagnostic::error(Class::Scope, written.span, format!("unknown type variable `{name}`"));
            self.report(error.help(format!("make it a parameter: `type {name} {} = ...`", self.name)));
        }
        if self.failed { Ty::ERROR } else { ty }
    }

    /// Each is declared once those that it names are. What is left lies on a cycle or leads to one.
    fn declare_abbreviations(&mut self, declarations: &[TypeDeclaration], first: usize) {
        let is_abbreviation = |offset: usize| matches!(declarations[offset].body, tree::TypeBody::Abbreviation(_));
        let mut users = vec![Vec::new(); declarations.len()];
        let mut waits_for = vec![0usize; declarations.len()];
        for offset in (0..declarations.len()).filter(|&offset| is_abbreviation(offset)) {
            for named in self.types_named_by(first + offset, first).into_iter().filter(|&named| is_abbreviation(named))
            {
                users[named].push(offset);
                waits_for[offset] += 1;
            }
        }
        let mut ready: Vec<usize> = (0..declarations.len()).filter(|&offset| waits_for[offset] == 0).collect();
        while let Some(offset) = ready.pop() {
            for &user in &users[offset] {
                waits_for[user] -= 1;
                ready.extend((waits_for[user] == 0).then_some(user));
            }
        }
        for offset in (0..declarations.len()).filter(|&offset| is_abbreviation(offset)) {
            if waits_for[offset] > 0 {
                let name = &declarations[offset].name;
                let error =
                    Diagnostic::error(Class::Type, name.span, format!("the abbreviation `{}` never ends", name.text));
                self.report(error.help("only records and variants can be recursive"));
                self.environment.members[first + offset][0][0] = Ty::ERROR;
            }
            let body = self.environment.members[first + offset][0][0];
            self.store().abbreviations.insert(TypeId((first + offset) as u32), body);
        }
    }

    /// The offsets from `first` of the types that the members of type `id` name.
    fn types_named_by(&mut self, id: usize, first: usize) -> Vec<usize> {
        let mut named = Vec::new();
        for member in self.environment.members[id].concat() {
            self.store().walk(member, &mut |_, _, node| {
                if let Node::Term(Head::Named(other), _) = node {
                    named.extend((other.0 as usize).checked_sub(first));
                }
                true
            });
        }
        named
    }

    fn find_floats(&mut self, first: usize) {
        let ids = first..self.environment.members.len();
        let (mut users, mut found) = (vec![Vec::new(); ids.len()], Vec::new());
        for id in ids {
            self.types_named_by(id, first).into_iter().for_each(|named| users[named].push(id));
            if self.environment.members[id].concat().into_iter().any(|member| self.store().contents(member).floats) {
                found.push(id);
            }
        }
        while let Some(id) = found.pop() {
            if self.store().with_floats.insert(TypeId(id as u32)) {
                found.extend(&users[id - first]);
            }
        }
    }

    pub(super) fn value_declaration(mut self, name: &Name, written: &TypeExpr) {
        self.name.clone_from(&name.text);
        let mut ty = self.type_expr(written);
        self.settle_sizes();
        let (mut arrows, mut rest) = (Vec::new(), ty);
        while let Some(function) = self.store().as_function(rest) {
            rest = function.result;
            arrows.push(function);
        }
        let is_plain = arrows.iter().all(|function| function.is_plain());
        let built_in = self.environment.program.sources.file(name.span.file).built_in;
        let module = self.environment.program.modules.last().map_or("", |module| module.name.as_str());
        let has_effect = if built_in { has_effect(module, &name.text) && !arrows.is_empty() } else { !is_plain };
        if built_in && !is_plain && (is_comparison(&name.text) || module == "List") {
            // These are `-AD->` only if their first argument holds a float.
            let (first, last) = (arrows[0], arrows[1]);
            let result = self.store().function(Function { compared: first.argument, ..last });
            ty = self.store().function(Function { result, ..first });
        }
        let type_parameters = self.store().generalise(ty);
        let body = if built_in { GlobalBody::Primitive } else { GlobalBody::External };
        self.finish(name, ty, type_parameters, body, has_effect);
    }
}

fn has_effect(module: &str, name: &str) -> bool {
    const CHANNELS: [&str; 8] = ["print_", "prerr_", "output_", "flush", "open_", "close_", "input_", "read_"];
    match module {
        "Random" => true,
        "Scope" | "Dump" => name != "points",
        _ => name == "exit" || CHANNELS.iter().any(|prefix| name.starts_with(prefix)),
    }
}

/// "no argument", "1 argument", "2 arguments"
pub fn count(number: usize, noun: &str) -> String {
    match number {
        0 => format!("no {noun}"),
        1 => format!("1 {noun}"),
        _ => format!("{number} {noun}s"),
    }
}
