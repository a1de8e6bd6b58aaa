//! The top-level phrases of implementations and interfaces.

use super::{Parsed, Parser};
use crate::source::Span;
use crate::syntax::lexer::TokenKind;
use crate::syntax::tree::{Definition, Expr, ExprKind, Item, Name, Pattern, PatternKind, TypeExpr, TypeExprKind};
use crate::syntax::tree::{Path, TypeBody, TypeDeclaration};
use crate::typed::Kind;

fn kind_word(word: &str) -> Option<Kind> {
    match word {
        "fun" => Some(Kind::Any),
        "discrete" => Some(Kind::AnyDiscrete),
        "node" => Some(Kind::Discrete),
        "hybrid" => Some(Kind::Continuous),
        _ => None,
    }
}

impl Parser<'_> {
    pub(super) fn item(&mut self, is_interface: bool) -> Parsed<Option<Item>> {
        if self.eat(";;") {
            return Ok(None);
        }
        self.local_words.clear();
        self.skip_unsafe();
        let item = if self.eat("open") {
            Item::Open(self.module_name()?)
        } else if self.eat("type") {
            Item::Types(self.separated("and", Self::type_declaration)?)
        } else if is_interface {
            return self.interface_item();
        } else if self.starts_definition() {
            Item::Definition(self.definition()?)
        } else {
            let error = self.expected("a definition");
            return Err(Box::new(match self.peek().text {
                "val" | "external" => error.help("values that are implemented in C are declared in a `.zli` file"),
                "and" => error.help("`and` joins the equations after `where`; each global has a `let` of its own"),
                "in" => error.help("a global definition has no `in`"),
                "where" => error.help("a function has one `where`; further in, write `let ... in`"),
                "done" => error.help("it closes nothing here; a state that has transitions has no `done`"),
                "end" => error.help("it closes nothing here; there is no `begin ... end`"),
                ")" => error.help("it closes nothing here"),
                _ => error.help("a definition starts with `let`, `node`, `hybrid`, `type` or `open`"),
            }));
        };
        Ok(Some(item))
    }

    pub(super) fn skip_to_next_item(&mut self) {
        self.at = self.at.min(self.tokens.len() - 1);
        loop {
            let token = self.peek();
            let starts_item = self.starts_definition() || matches!(token.text, "type" | "open" | "val" | "");
            // After these words a `let` is a local one, however it is indented.
            let continues = matches!(self.tokens[self.at - 1].text, "in" | "=" | "->" | "where");
            if token.kind == TokenKind::End || (token.in_first_column && starts_item && !continues) {
                return;
            }
            self.advance();
        }
    }

    fn starts_definition(&self) -> bool {
        let word = self.peek().text;
        matches!(word, "let" | "atomic" | "static" | "proba") || kind_word(word).is_some()
    }

    /// Whether the name here is a keyword that begins the next phrase.
    pub(super) fn name_starts_item(&self) -> bool {
        let next = self.ahead(1).text;
        match self.peek().text {
            "unsafe" => matches!(next, "val" | "atomic") || kind_word(next).is_some() || self.is_static_word(1),
            "static" => self.is_static_word(0) && !self.is_bound("static"),
            _ => false,
        }
    }

    fn is_static_word(&self, distance: usize) -> bool {
        self.ahead(distance).text == "static" && (self.is_name(distance + 1) || self.is_operator_name(distance + 1))
    }

    fn skip_unsafe(&mut self) {
        if self.is("unsafe") && self.name_starts_item() {
            self.advance();
        }
    }

    fn interface_item(&mut self) -> Parsed<Option<Item>> {
        if self.eat("exception") {
            self.capitalized("the name of an exception")?;
            self.after("of", Self::type_expr)?;
            return Ok(None);
        }
        let is_external = self.eat("external");
        if !is_external && !self.eat("val") {
            return Err(self.expected("`val`, `type` or `open`").help("definitions belong in a `.zls` file").into());
        }
        let name = self.value_name()?;
        self.expect(":")?;
        let ty = self.type_expr()?;
        if is_external {
            self.expect("=")?;
            while matches!(self.peek().kind, TokenKind::String(_)) {
                self.advance();
            }
        }
        Ok(Some(Item::Value(name, ty)))
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let has_let = self.eat("let");
        if self.is("rec") {
            let error = self.error("a global definition cannot be recursive");
            return Err(error.help("recursive equations follow `where rec` or a local `let rec`").into());
        }
        self.skip_unsafe();
        let atomic = self.eat("atomic");
        self.skip_unsafe();
        if self.is("proba") && self.is_name(1) && self.ahead(2).text != "=" {
            return Err(self.error("probabilistic nodes are not supported").into());
        }
        let declared = kind_word(self.peek().text).or(self.is_static_word(0).then_some(Kind::Static));
        if declared.is_some() {
            self.advance();
        } else if !has_let && !atomic {
            return Err(self.expected("a definition").into());
        }
        let kind = declared.unwrap_or(Kind::Any);
        let start = self.peek().span;
        if declared.is_none() && (self.is("_") || (self.is("(") && self.ahead(1).text == ")")) {
            return self.effect_definition(start);
        }
        let name = self.value_name()?;
        self.global_words.extend(&self.local_words);
        let mut parameters = Vec::new();
        while self.starts_simple_pattern() {
            if parameters.len() == super::MAX_NESTING as usize {
                return Err(self.limit(format!("this function has more than {} curried parameters", parameters.len())));
            }
            parameters.push(self.simple_pattern()?);
        }
        if parameters.is_empty() && (atomic || declared.is_some_and(|kind| kind != Kind::Static)) {
            let help = format!("without inputs, write `{} ()`", name.text);
            return Err(self.expected("a parameter").help(help).into());
        }
        self.expect("=")?;
        let mut body = self.sequence()?;
        if self.is("where") {
            if parameters.is_empty() {
                let error = self.error("`where` ends a function, and this is a constant");
                return Err(error.help("write `let ... in ...`").into());
            }
            self.advance();
            let equations = self.let_equations()?;
            let span = self.since(body.span);
            body = Expr::new(ExprKind::Let(equations, body), span);
        }
        Ok(Definition { name, kind, atomic, parameters, body })
    }

    /// `let _ = e` or `let () = e`
    fn effect_definition(&mut self, start: Span) -> Parsed<Definition> {
        let Pattern { kind: pattern, span } = self.simple_pattern()?;
        self.expect("=")?;
        let mut body = self.sequence()?;
        if !matches!(pattern, PatternKind::Wildcard) {
            let unit = Path { module: None, name: Name { text: "unit".into(), span } };
            let body_span = body.span;
            let ty = TypeExpr { kind: TypeExprKind::Named(unit, Vec::new()), span };
            body = Expr::new(ExprKind::Annotated(body, ty), body_span);
        }
        let name = Name { text: "_".into(), span: start.to(span) };
        Ok(Definition { name, kind: Kind::Any, atomic: false, parameters: Vec::new(), body })
    }

    fn type_declaration(&mut self) -> Parsed<TypeDeclaration> {
        let opening = self.peek().span;
        let parameters = if self.eat("(") {
            let parameters = self.separated(",", Self::type_parameter)?;
            self.close(")", opening)?;
            parameters
        } else if self.peek().kind == TokenKind::TypeVariable {
            vec![self.take_name()]
        } else {
            Vec::new()
        };
        let name = self.name("the name of a type")?;
        let body = self.after("=", Self::type_body)?.unwrap_or(TypeBody::Abstract);
        Ok(TypeDeclaration { name, parameters, body })
    }

    fn type_parameter(&mut self) -> Parsed<Name> {
        match self.peek().kind {
            TokenKind::TypeVariable => Ok(self.take_name()),
            _ => Err(self.expected("a type parameter such as `'a`").into()),
        }
    }

    fn type_body(&mut self) -> Parsed<TypeBody> {
        let opening = self.peek().span;
        if self.eat("{") {
            let fields = self.listed(opening, "}", |parser| {
                let name = parser.name("the name of a field")?;
                parser.expect(":")?;
                Ok((name, parser.type_expr()?))
            });
            Ok(TypeBody::Record(fields?))
        } else if self.eat("|") || (self.is_capitalized(0) && !self.is_module_prefix(0)) {
            let constructors = self.separated("|", |parser| {
                let name = parser.capitalized("a constructor")?;
                Ok((name, parser.after("of", Self::type_factors)?.unwrap_or_default()))
            });
            Ok(TypeBody::Variant(constructors?))
        } else {
            self.type_expr().map(TypeBody::Abbreviation)
        }
    }
}
