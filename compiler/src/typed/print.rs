//! Types as `-i` and messages show them, and the typed tree for `--emit`.

use super::*;
use crate::syntax::{is_infix, print_literal, print_value_name};
use std::collections::HashMap;

impl Kind {
    pub(crate) fn arrow(self) -> &'static str {
        match self {
            Self::Static => "-S->",
            Self::Any => "->",
            Self::AnyDiscrete => "-AD->",
            Self::Discrete => "-D->",
            Self::Continuous => "-C->",
        }
    }

    /// What follows `let`, with its space.
    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::Static => "static ",
            Self::Any => "",
            Self::AnyDiscrete => "discrete ",
            Self::Discrete => "node ",
            Self::Continuous => "hybrid ",
        }
    }
}

impl Program {
    fn root_globals(&self) -> impl Iterator<Item = (&Global, Printer<'_>)> {
        let globals = self.globals.iter().filter(|global| global.module == self.root);
        globals.map(|global| (global, Printer::new(self, self.root, &global.locals).numbered()))
    }

    pub(crate) fn print_signatures(&self) -> String {
        let named = self.root_globals().filter(|(global, _)| global.name != "_");
        named.map(|(global, mut printer)| printer.signature(global)).collect()
    }

    pub(crate) fn print_root(&self) -> String {
        self.root_globals()
            .map(|(global, mut printer)| printer.signature(global) + &printer.definition(global))
            .collect()
    }
}

/// How tightly the place of a type binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Place {
    Alone,
    LeftOfArrow,
    Operand,
}

pub(crate) struct Printer<'a> {
    program: &'a Program,
    module: ModuleId,
    locals: &'a [Local],
    /// Whether locals carry their ids, which tell apart those of one name.
    numbered: bool,
    /// Type variables are named in the order in which they appear.
    variables: HashMap<u32, usize>,
    indent: usize,
    out: String,
}

/// Writes strings and parts of the tree in turn.
macro_rules! put {
    ($printer:expr, $($part:expr),*) => {{ $(Print::print(&$part, $printer);)* }};
}

trait Print {
    fn print(&self, printer: &mut Printer);
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, module: ModuleId, locals: &'a [Local]) -> Self {
        Self { program, module, locals, numbered: false, variables: HashMap::new(), indent: 0, out: String::new() }
    }

    pub fn numbered(self) -> Self {
        Self { numbered: true, ..self }
    }

    pub fn type_text(&mut self, ty: &Type) -> String {
        self.ty(ty, Place::Alone);
        std::mem::take(&mut self.out)
    }

    pub fn expr_text(&mut self, expr: &Expr) -> String {
        put!(self, expr);
        std::mem::take(&mut self.out)
    }

    fn signature(&mut self, global: &Global) -> String {
        format!("val {} : {}\n", print_value_name(&global.name), self.type_text(&global.ty))
    }

    fn definition(&mut self, global: &Global) -> String {
        let name = print_value_name(&global.name);
        match &global.body {
            GlobalBody::Constant { is_static, value } => {
                put!(self, "let ", if *is_static { "static " } else { "" }, name, " = ", value, "\n");
            }
            GlobalBody::Function { kind, atomic, parameters, body } => {
                let atomic = if *atomic { "atomic " } else { "" };
                put!(self, "let ", atomic, kind.keyword(), name, " ", Joined(parameters, " "), " = ", body, "\n");
            }
            GlobalBody::Primitive | GlobalBody::External => {}
        }
        std::mem::take(&mut self.out) + "\n"
    }

    fn module_prefix(&mut self, module: ModuleId) {
        if module != self.module {
            put!(self, self.program.modules[module.0 as usize].name, ".");
        }
    }

    fn ty(&mut self, ty: &Type, place: Place) {
        let bracketed = match ty {
            Type::Function(_) => place > Place::Alone,
            Type::Tuple(_) => place > Place::LeftOfArrow,
            _ => false,
        };
        put!(self, if bracketed { "(" } else { "" });
        match ty {
            Type::Unit => put!(self, "unit"),
            Type::Bool => put!(self, "bool"),
            Type::Int => put!(self, "int"),
            Type::Float => put!(self, "float"),
            Type::Char => put!(self, "char"),
            Type::String => put!(self, "string"),
            Type::Zero => put!(self, "zero"),
            Type::Parameter(id) => {
                let next = self.variables.len();
                let index = *self.variables.entry(*id).or_insert(next);
                let round = if index < 26 { String::new() } else { (index / 26).to_string() };
                put!(self, format!("'{}{round}", char::from(b'a' + (index % 26) as u8)));
            }
            Type::Tuple(parts) => self.types(parts, " * ", Place::Operand),
            Type::Named(id, arguments) => self.named_type(*id, arguments),
            Type::Signal(carried) => {
                self.ty(carried, Place::Operand);
                put!(self, " signal");
            }
            Type::Array(element, size) => {
                self.ty(element, Place::Operand);
                put!(self, "[", size, "]");
            }
            Type::Function(function) => {
                match function.binder {
                    Some(binder) => put!(self, "(", binder, ":", function.argument, ")"),
                    None => self.ty(&function.argument, Place::LeftOfArrow),
                }
                put!(self, " ", function.kind.arrow(), " ", function.result);
            }
        }
        put!(self, if bracketed { ")" } else { "" });
    }

    fn types(&mut self, types: &[Type], separator: &str, place: Place) {
        for (index, ty) in types.iter().enumerate() {
            put!(self, if index == 0 { "" } else { separator });
            self.ty(ty, place);
        }
    }

    fn named_type(&mut self, id: TypeId, arguments: &[Type]) {
        if arguments.len() > 1 {
            put!(self, "(", Joined(arguments, ", "), ") ");
        } else if let [argument] = arguments {
            self.ty(argument, Place::Operand);
            put!(self, " ");
        }
        let definition = &self.program.types[id.0 as usize];
        // Lists are as basic as signals.
        if id != TypeId(0) {
            self.module_prefix(definition.module);
        }
        put!(self, definition.name);
    }

    /// The name of a field or constructor of a value of type `ty`.
    fn member(&self, ty: &Type, position: usize) -> &'a str {
        let Type::Named(id, _) = ty else { return "?" };
        match &self.program.types[id.0 as usize].body {
            TypeBody::Abbreviation(ty) => self.member(ty, position),
            TypeBody::Record(fields) => fields.get(position).map_or("?", |(name, _)| name),
            TypeBody::Variant(cases) => cases.get(position).map_or("?", |(name, _)| name),
            TypeBody::Abstract => "?",
        }
    }

    fn fields<'b, T: Print + 'b>(&mut self, ty: &Type, fields: impl Iterator<Item = (usize, &'b T)>) {
        for (index, (position, value)) in fields.enumerate() {
            put!(self, if index == 0 { "" } else { "; " }, self.member(ty, position), " = ", value);
        }
    }

    fn constructed(&mut self, ty: &Type, position: usize, arguments: &[impl Print]) {
        put!(self, self.member(ty, position));
        if !arguments.is_empty() {
            put!(self, "(", Joined(arguments, ", "), ")");
        }
    }

    fn line(&mut self) {
        put!(self, "\n", "  ".repeat(self.indent));
    }

    fn handlers(&mut self, handlers: &[(impl Print, impl Print)]) {
        for (head, body) in handlers {
            self.line();
            put!(self, "| ", head, " -> ", body);
        }
    }

    fn target(&mut self, automaton: &Automaton, target: &Target) {
        put!(self, automaton.states[target.state].name);
        target.arguments.iter().for_each(|argument| put!(self, "(", argument, ")"));
    }

    fn automaton(&mut self, automaton: &Automaton) {
        put!(self, "automaton");
        for state in &automaton.states {
            self.line();
            put!(self, "| ", state.name);
            state.parameters.iter().for_each(|parameter| put!(self, "(", parameter, ")"));
            put!(self, " -> ", state.body);
            for (keyword, transitions) in [("  unless ", &state.unless), ("  until ", &state.until)] {
                for Transition { guard, restarts, action, target } in transitions {
                    self.line();
                    put!(self, keyword, guard, if *restarts { " then " } else { " continue " }, action, " in ");
                    self.target(automaton, target);
                }
            }
        }
        if let Some(initial) = &automaton.initial {
            self.line();
            put!(self, "init ");
            self.target(automaton, initial);
        }
    }
}

struct Joined<'a, T>(&'a [T], &'a str);

impl<T: Print> Print for Joined<'_, T> {
    fn print(&self, printer: &mut Printer) {
        for (index, part) in self.0.iter().enumerate() {
            put!(printer, if index == 0 { "" } else { self.1 }, part);
        }
    }
}

impl Print for str {
    fn print(&self, printer: &mut Printer) {
        printer.out.push_str(self);
    }
}

impl Print for String {
    fn print(&self, printer: &mut Printer) {
        printer.out.push_str(self);
    }
}

impl<T: Print + ?Sized> Print for &T {
    fn print(&self, printer: &mut Printer) {
        T::print(self, printer);
    }
}

impl<T: Print> Print for Box<T> {
    fn print(&self, printer: &mut Printer) {
        T::print(self, printer);
    }
}

impl Print for Type {
    fn print(&self, printer: &mut Printer) {
        printer.ty(self, Place::Alone);
    }
}

impl Print for LocalId {
    fn print(&self, printer: &mut Printer) {
        let name = printer.locals.get(self.0 as usize).and_then(|local| local.name.as_deref());
        match name {
            Some(name) if !printer.numbered => put!(printer, name),
            _ => put!(printer, format!("{}_{}", name.unwrap_or_default(), self.0)),
        }
    }
}

impl Print for Size {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Literal(i64::MIN) => put!(printer, "_"),
            Self::Literal(value) => put!(printer, value.to_string()),
            Self::Value(expr) => put!(printer, **expr),
            Self::Add(a, b) => put!(printer, a, " + ", b),
            Self::Subtract(a, b) if matches!(**b, Self::Add(..) | Self::Subtract(..)) => {
                put!(printer, a, " - (", b, ")")
            }
            Self::Subtract(a, b) => put!(printer, a, " - ", b),
        }
    }
}

impl Print for Pattern {
    fn print(&self, printer: &mut Printer) {
        match &self.kind {
            PatternKind::Wildcard => put!(printer, "_"),
            PatternKind::Local(local) => put!(printer, local),
            PatternKind::Literal(literal) => put!(printer, print_literal(literal)),
            PatternKind::Tuple(parts) => put!(printer, "(", Joined(parts, ", "), ")"),
            PatternKind::Record(fields) => {
                put!(printer, "{ ");
                printer.fields(&self.ty, fields.iter().map(|(position, field)| (*position, field)));
                put!(printer, " }");
            }
            PatternKind::Construct(position, parts) => printer.constructed(&self.ty, *position, parts),
            PatternKind::Alias(inner, local) => put!(printer, "(", inner, " as ", local, ")"),
            PatternKind::Or(alternatives) => put!(printer, "(", Joined(alternatives, " | "), ")"),
        }
    }
}

impl Print for Expr {
    fn print(&self, printer: &mut Printer) {
        let global = |id: &GlobalId| &printer.program.globals[id.0 as usize];
        match &self.kind {
            ExprKind::Literal(literal) => put!(printer, print_literal(literal)),
            ExprKind::Local(local) => put!(printer, local),
            ExprKind::Global(id, _) => {
                let Global { name, module, .. } = global(id);
                if *module != ModuleId(0) {
                    printer.module_prefix(*module);
                }
                put!(printer, print_value_name(name));
            }
            ExprKind::Last(local) => put!(printer, "last ", local),
            ExprKind::Apply(function, arguments) => match (&function.kind, &arguments[..]) {
                (ExprKind::Global(id, _), [a, b]) if is_infix(&global(id).name) => {
                    let operator = &global(id).name;
                    put!(printer, "(", a, " ", operator, " ", b, ")");
                }
                _ => put!(printer, "(", function, " ", Joined(arguments, " "), ")"),
            },
            ExprKind::Tuple(parts) => put!(printer, "(", Joined(parts, ", "), ")"),
            ExprKind::Record(fields) => {
                put!(printer, "{ ");
                printer.fields(&self.ty, fields.iter().enumerate());
                put!(printer, " }");
            }
            ExprKind::RecordWith(original, fields) => {
                put!(printer, "{ ", original, " with ");
                printer.fields(&self.ty, fields.iter().map(|(position, field)| (*position, field)));
                put!(printer, " }");
            }
            ExprKind::Field(record, position) => put!(printer, record, ".", printer.member(&record.ty, *position)),
            ExprKind::Construct(position, parts) => printer.constructed(&self.ty, *position, parts),
            ExprKind::List(elements) => put!(printer, "[", Joined(elements, "; "), "]"),
            ExprKind::If(a, b, c) => put!(printer, "(if ", a, " then ", b, " else ", c, ")"),
            ExprKind::Pre(a) => put!(printer, "(pre ", a, ")"),
            ExprKind::Fby(a, b) => put!(printer, "(", a, " fby ", b, ")"),
            ExprKind::Arrow(a, b) => put!(printer, "(", a, " -> ", b, ")"),
            ExprKind::Up(a) => put!(printer, "(up ", a, ")"),
            ExprKind::Disc(a) => put!(printer, "(disc ", a, ")"),
            ExprKind::Period { phase: None, period } => put!(printer, "period (", period, ")"),
            ExprKind::Period { phase: Some(phase), period } => put!(printer, "period (", phase, " | ", period, ")"),
            ExprKind::Initial => put!(printer, "(init)"),
            ExprKind::IsPresent(a) => put!(printer, "?", a),
            ExprKind::Atomic(a) => put!(printer, "(atomic ", a, ")"),
            ExprKind::Index(array, index) => put!(printer, array, ".(", index, ")"),
            ExprKind::Update { array, index, value } => {
                put!(printer, "[| ", array, " with ", index, " = ", value, " |]")
            }
            ExprKind::Slice { array, first, last } => put!(printer, array, "{", first, " .. ", last, "}"),
            ExprKind::Concat(a, b) => put!(printer, "[| ", a, " | ", b, " |]"),
            ExprKind::Let(block, body) => put!(printer, "(", block, " in ", body, ")"),
            ExprKind::Sequence(parts) => put!(printer, "(", Joined(parts, "; "), ")"),
            ExprKind::Assert(a) => put!(printer, "(assert ", a, ")"),
        }
    }
}

impl Print for Block {
    fn print(&self, printer: &mut Printer) {
        put!(printer, "do");
        printer.indent += 1;
        for Declaration { local, default, combine } in &self.declarations {
            printer.line();
            put!(printer, "local ", local);
            printer.locals.get(local.0 as usize).into_iter().for_each(|local| put!(printer, " : ", local.ty));
            default.iter().for_each(|value| put!(printer, " default ", value));
            combine.iter().for_each(|function| put!(printer, " with ", function));
        }
        for equation in &self.equations {
            printer.line();
            put!(printer, equation);
        }
        printer.indent -= 1;
        if self.declarations.is_empty() && self.equations.is_empty() {
            put!(printer, " ")
        } else {
            printer.line()
        }
        put!(printer, "done");
    }
}

impl Print for Equation {
    fn print(&self, printer: &mut Printer) {
        match &self.kind {
            EquationKind::Define(pattern, value) => put!(printer, pattern, " = ", value),
            EquationKind::Init(local, value) => put!(printer, "init ", local, " = ", value),
            EquationKind::Next(local, value) => put!(printer, "next ", local, " = ", value),
            EquationKind::Emit(local, value) => put!(printer, "emit ", local, " = ", value),
            EquationKind::Add(local, value) => put!(printer, local, " += ", value),
            EquationKind::Der { state, derivative, resets } => {
                put!(printer, "der ", state, " = ", derivative, if resets.is_empty() { "" } else { " reset" });
                printer.handlers(resets);
            }
            EquationKind::Match(subject, handlers) => {
                put!(printer, "match ", subject, " with");
                printer.handlers(handlers);
            }
            EquationKind::Present { handlers, otherwise } => {
                put!(printer, "present");
                printer.handlers(handlers);
                otherwise.iter().for_each(|body| put!(printer, " else ", body));
            }
            EquationKind::Automaton(automaton) => printer.automaton(automaton),
            EquationKind::Reset(body, condition) => put!(printer, "reset ", body, " every ", condition),
            EquationKind::Block(block) => put!(printer, block),
            EquationKind::Before(equations) => put!(printer, Joined(equations, " before ")),
            EquationKind::Forall(forall) => {
                put!(printer, "forall ", forall.count, " times");
                forall.indices.iter().for_each(|(index, first)| put!(printer, ", ", index, " from ", first));
                forall.inputs.iter().for_each(|(element, array)| put!(printer, ", ", element, " in ", array));
                forall.outputs.iter().for_each(|(element, array)| put!(printer, ", ", element, " out ", array));
                forall.accumulators.iter().for_each(|(local, first)| put!(printer, ", last ", local, " = ", first));
                put!(printer, " ", forall.body);
            }
        }
    }
}

impl Print for Guard {
    fn print(&self, printer: &mut Printer) {
        match &self.kind {
            GuardKind::Test(test) => put!(printer, test),
            GuardKind::Signal(signal, pattern) => put!(printer, signal, "(", pattern, ")"),
            GuardKind::And(a, b) => put!(printer, "(", a, " & ", b, ")"),
            GuardKind::Or(a, b) => put!(printer, "(", a, " | ", b, ")"),
            GuardKind::On(a, b) => put!(printer, "(", a, " on ", b, ")"),
        }
    }
}
