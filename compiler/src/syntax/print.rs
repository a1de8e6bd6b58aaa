//! The surface tree as Zélus text, with every grouping in parentheses. The text parses to the same tree.

use super::tree::*;
use crate::typed::Literal;
use std::fmt::{Display, Formatter, Result, from_fn};

/// `a, b, c`
pub(crate) fn joined<'a, T>(
    parts: &'a [T],
    separator: &'a str,
    show: impl Fn(&T, &mut Formatter) -> Result + 'a,
) -> impl Display + 'a {
    from_fn(move |out| {
        parts.iter().enumerate().try_for_each(|(index, part)| {
            out.write_str(if index == 0 { "" } else { separator })?;
            show(part, out)
        })
    })
}

fn all<'a, T: Display>(parts: &'a [T], separator: &'a str) -> impl Display + 'a {
    joined(parts, separator, T::fmt)
}

fn optional<'a>(prefix: &'a str, part: &'a Option<impl Display>) -> impl Display + 'a {
    from_fn(move |out| part.iter().try_for_each(|part| write!(out, "{prefix}{part}")))
}

fn handlers<'a>(handlers: &'a [(impl Display, impl Display)]) -> impl Display + 'a {
    joined(handlers, "", |(head, body), out| write!(out, "\n  | {head} -> {body}"))
}

fn fields<'a>(fields: &'a [(Path, impl Display)]) -> impl Display + 'a {
    joined(fields, "; ", |(label, value), out| write!(out, "{label} = {value}"))
}

/// An operator in its parentheses.
pub(crate) fn print_value_name(name: &str) -> String {
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_' || first == '\'');
    let is_infix = matches!(name, "or" | "on" | "mod" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr");
    if is_word && !is_infix { name.to_owned() } else { format!("( {name} )") }
}

pub(crate) fn print_literal(literal: &Literal) -> String {
    let escaped = |bytes: &[u8]| -> String {
        let escape = |&byte: &u8| match byte {
            b'"' | b'\'' | b'\\' => format!("\\{}", char::from(byte)),
            b' '..=b'~' => char::from(byte).to_string(),
            _ => format!("\\{byte:03}"),
        };
        bytes.iter().map(escape).collect()
    };
    let text = match literal {
        Literal::Unit => "()".to_owned(),
        Literal::Bool(value) => value.to_string(),
        Literal::Int(value) => value.to_string(),
        Literal::Float(value) => format!("{value:?}").replace("inf", "1e999"),
        Literal::Char(byte) => format!("'{}'", escaped(&[*byte])),
        Literal::String(text) => format!("\"{}\"", escaped(text.as_bytes())),
    };
    if text.starts_with('-') { format!("({text})") } else { text }
}

impl Display for File {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.items.iter().try_for_each(|item| match item {
            Item::Open(module) => writeln!(out, "open {module}"),
            Item::Types(declarations) => writeln!(out, "type {}", all(declarations, "\nand ")),
            Item::Value(name, ty) => writeln!(out, "val {name} : {ty}"),
            Item::Definition(Definition { name, kind, atomic, parameters, body }) => {
                let atomic = if *atomic { "atomic " } else { "" };
                let parameters = joined(parameters, "", |parameter, out| write!(out, " {parameter}"));
                writeln!(out, "let {atomic}{}{name}{parameters} = {body}", kind.keyword())
            }
        })
    }
}

impl Display for Name {
    fn fmt(&self, out: &mut Formatter) -> Result {
        out.write_str(&print_value_name(&self.text))
    }
}

impl Display for Path {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.module.iter().try_for_each(|module| write!(out, "{module}."))?;
        self.name.fmt(out)
    }
}

impl Display for TypeDeclaration {
    fn fmt(&self, out: &mut Formatter) -> Result {
        if !self.parameters.is_empty() {
            write!(out, "({}) ", all(&self.parameters, ", "))?;
        }
        write!(out, "{}", self.name)?;
        match &self.body {
            TypeBody::Abstract => Ok(()),
            TypeBody::Abbreviation(ty) => write!(out, " = {ty}"),
            TypeBody::Record(fields) => {
                write!(out, " = {{ {} }}", joined(fields, "; ", |(name, ty), out| write!(out, "{name} : {ty}")))
            }
            TypeBody::Variant(cases) => {
                let cases = joined(cases, " | ", |(name, arguments), out| {
                    write!(out, "{name}{}{}", if arguments.is_empty() { "" } else { " of " }, all(arguments, " * "))
                });
                write!(out, " = {cases}")
            }
        }
    }
}

impl Display for TypeExpr {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match &self.kind {
            TypeExprKind::Variable(name) => out.write_str(name),
            TypeExprKind::Named(path, arguments) => match &arguments[..] {
                [] => path.fmt(out),
                [single] => write!(out, "{single} {path}"),
                _ => write!(out, "({}) {path}", all(arguments, ", ")),
            },
            TypeExprKind::Tuple(parts) => write!(out, "({})", all(parts, " * ")),
            TypeExprKind::Array(element, size) => write!(out, "{element}[{size}]"),
            TypeExprKind::Function { kind, binder: Some(name), argument, result } => {
                write!(out, "(({name} : {argument}) {} {result})", kind.arrow())
            }
            TypeExprKind::Function { kind, argument, result, .. } => {
                write!(out, "({argument} {} {result})", kind.arrow())
            }
        }
    }
}

impl Display for Pattern {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match &self.kind {
            PatternKind::Wildcard => out.write_str("_"),
            PatternKind::Name(name) => name.fmt(out),
            PatternKind::Literal(literal) => out.write_str(&print_literal(literal)),
            PatternKind::Tuple(parts) => write!(out, "({})", all(parts, ", ")),
            PatternKind::Record(given) => write!(out, "{{ {} }}", fields(given)),
            PatternKind::Construct(path, None) => path.fmt(out),
            PatternKind::Construct(path, Some(argument)) => write!(out, "({path} {argument})"),
            PatternKind::Alias(inner, name) => write!(out, "({inner} as {name})"),
            PatternKind::Or(alternatives) => write!(out, "({})", all(alternatives, " | ")),
            PatternKind::Annotated(inner, ty) => write!(out, "({inner} : {ty})"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match &*self.kind {
            ExprKind::Literal(literal) => out.write_str(&print_literal(literal)),
            ExprKind::Value(path) => path.fmt(out),
            ExprKind::Last(name) => write!(out, "last {name}"),
            ExprKind::Apply(function, arguments) => match (function.as_name(), &arguments[..]) {
                (Some(name), [left, right]) if is_infix(name) => write!(out, "({left} {name} {right})"),
                _ if matches!(*function.kind, ExprKind::Construct(..)) => {
                    write!(out, "(({function}) {})", all(arguments, " "))
                }
                _ => write!(out, "({function} {})", all(arguments, " ")),
            },
            ExprKind::Tuple(parts) => write!(out, "({})", all(parts, ", ")),
            ExprKind::Record(None, given) => write!(out, "{{ {} }}", fields(given)),
            ExprKind::Record(Some(original), given) => write!(out, "{{ {original} with {} }}", fields(given)),
            ExprKind::Field(record, label) => write!(out, "({record}).{label}"),
            ExprKind::Construct(path, None) => path.fmt(out),
            ExprKind::Construct(path, Some(argument)) => write!(out, "({path} {argument})"),
            ExprKind::List(elements) => write!(out, "[{}]", all(elements, "; ")),
            ExprKind::Cons(head, tail) => write!(out, "({head} :: {tail})"),
            ExprKind::If(a, b, c) => write!(out, "(if {a} then {b} else {c})"),
            ExprKind::Prefix(prefix, operand) => {
                let word = match prefix {
                    Prefix::Pre => "pre",
                    Prefix::Up => "up",
                    Prefix::Disc => "disc",
                    Prefix::IsPresent => "?",
                    Prefix::Atomic => "atomic",
                };
                write!(out, "({word} {operand})")
            }
            ExprKind::Fby(first, rest) => write!(out, "({first} fby {rest})"),
            ExprKind::Arrow(first, rest) => write!(out, "({first} -> {rest})"),
            ExprKind::On(event, condition) => write!(out, "({event} on {condition})"),
            ExprKind::Period { phase: None, period } => write!(out, "(period ({period}))"),
            ExprKind::Period { phase: Some(phase), period } => write!(out, "(period ({phase} | {period}))"),
            ExprKind::Initial => out.write_str("(init)"),
            ExprKind::Index(array, index) => write!(out, "({array}).({index})"),
            ExprKind::Update { array, index, value } => write!(out, "[| {array} with {index} = {value} |]"),
            ExprKind::Slice { array, first, last } => write!(out, "({array}){{{first} .. {last}}}"),
            ExprKind::Concat(left, right) => write!(out, "[| {left} | {right} |]"),
            ExprKind::Annotated(inner, ty) => write!(out, "({inner} : {ty})"),
            ExprKind::Let(definitions, body) => write!(out, "({definitions}\n  in {body})"),
            ExprKind::Block(block, body) => write!(out, "({} in {body})", open_block(block)),
            ExprKind::Sequence(parts) => write!(out, "({})", all(parts, "; ")),
            ExprKind::Control(equation) => write!(out, "({equation})"),
        }
    }
}

/// `on` is left out: written infix, its right side is a discrete context.
pub(crate) fn is_infix(name: &str) -> bool {
    print_value_name(name) != name && name != "on" && (name == "!=" || !name.starts_with(['!', '~']))
}

impl Display for Let {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write!(out, "let {}{}", if self.recursive { "rec " } else { "" }, all(&self.equations, "\n  and "))
    }
}

fn open_block(block: &Block) -> impl Display {
    from_fn(|out| {
        block.preamble.iter().try_for_each(|preamble| match preamble {
            Preamble::Let(definitions) => write!(out, "{definitions} in "),
            Preamble::Local(declarations) => {
                let declarations = joined(declarations, ", ", |Declaration { name, default, init, combine }, out| {
                    let (default, init) = (optional(" default ", default), optional(" init ", init));
                    write!(out, "{name}{default}{init}{}", optional(" with ", combine))
                });
                write!(out, "local {declarations} in ")
            }
        })?;
        write!(out, "do {}", all(&block.equations, " and "))
    })
}

impl Display for Block {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match &self.equations[..] {
            [result] if matches!(*result.kind, EquationKind::Result(_)) => result.fmt(out),
            _ => write!(out, "{} done", open_block(self)),
        }
    }
}

impl Display for Equation {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match &*self.kind {
            EquationKind::Define(pattern, value) => write!(out, "{pattern} = {value}"),
            EquationKind::Result(value) => value.fmt(out),
            EquationKind::Init(name, value) => write!(out, "init {name} = {value}"),
            EquationKind::Next { name, value, init } => {
                write!(out, "next {name} = {value}{}", optional(" init ", init))
            }
            EquationKind::Emit(name, value) => write!(out, "emit {name} = {value}"),
            EquationKind::Add(name, value) => write!(out, "{name} += {value}"),
            EquationKind::Der { name, derivative, init, resets } => {
                let reset = if resets.is_empty() { "" } else { " reset" };
                write!(out, "der {name} = {derivative}{}{reset}{}", optional(" init ", init), handlers(resets))
            }
            EquationKind::Match(subject, cases) => write!(out, "match {subject} with{} end", handlers(cases)),
            EquationKind::If(a, b, c) => write!(out, "if {a} then {b}{} end", optional(" else ", c)),
            EquationKind::Present { handlers: cases, otherwise, init } => {
                write!(
                    out,
                    "present{}{}{} end",
                    handlers(cases),
                    optional(" else ", otherwise),
                    optional(" init ", init)
                )
            }
            EquationKind::Automaton { states, initial: None } => write!(out, "automaton{} end", all(states, "")),
            EquationKind::Automaton { states, initial: Some(first) } => {
                write!(out, "automaton{} init {first}", all(states, ""))
            }
            EquationKind::Reset(body, condition) => write!(out, "reset {} every {condition}", all(body, " and ")),
            EquationKind::Block(block) => block.fmt(out),
            EquationKind::Before(equations) => all(equations, " before ").fmt(out),
            EquationKind::Forall(Forall { iterators, body, accumulators }) => {
                let iterators = joined(iterators, ", ", |(name, iteration), out| match iteration {
                    Iteration::Range(first, last) => write!(out, "{name} in {first} .. {last}"),
                    Iteration::In(array) => write!(out, "{name} in {array}"),
                    Iteration::Out(array) => write!(out, "{name} out {array}"),
                });
                let keyword = if accumulators.is_empty() { "" } else { " initialize " };
                let firsts = joined(accumulators, " and ", |(name, first), out| write!(out, "last {name} = {first}"));
                write!(out, "forall {iterators} {}{keyword}{firsts} done", open_block(body))
            }
        }
    }
}

impl Display for State {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write!(out, "\n  | {}{} -> {}", self.name, optional(" ", &self.parameter), open_block(&self.body))?;
        let mut previous = None;
        for Transition { strong, guard, restarts, action, target, .. } in &self.transitions {
            let keyword = if previous == Some(strong) {
                " else "
            } else if *strong {
                " unless "
            } else {
                " until "
            };
            previous = Some(strong);
            write!(out, "{} {} ", optional(keyword, guard), if *restarts { "then" } else { "continue" })?;
            if !action.preamble.is_empty() || !action.equations.is_empty() {
                write!(out, "{} in ", open_block(action))?;
            }
            target.fmt(out)?;
        }
        out.write_str(if previous.is_none() { " done" } else { "" })
    }
}

impl Display for Target {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.state.fmt(out)?;
        self.argument.iter().try_for_each(|argument| write!(out, "({argument})"))
    }
}

impl Display for Guard {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match &*self.kind {
            GuardKind::Test(test) => test.fmt(out),
            GuardKind::Signal(signal, pattern) => write!(out, "{signal}({pattern})"),
            GuardKind::And(left, right) => write!(out, "{left} & {right}"),
            GuardKind::Or(left, right) => write!(out, "{left} | {right}"),
            GuardKind::On(event, condition) => write!(out, "{event} on {condition}"),
        }
    }
}
