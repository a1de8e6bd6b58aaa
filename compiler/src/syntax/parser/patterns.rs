//! Patterns and literals.

use super::{Parsed, Parser};
use crate::syntax::lexer::{TokenKind, integer_too_large};
use crate::syntax::tree::{Path, Pattern, PatternKind};
use crate::typed::Literal;

impl Parser<'_> {
    /// As in OCaml, `as` is loosest, then `|`, then `,`.
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        self.nested(|parser| {
            let start = parser.peek().span;
            let mut pattern = parser.constructed_pattern()?;
            loop {
                let kind = if parser.is(",") {
                    PatternKind::Tuple(parser.more_patterns(pattern, ",", Self::constructed_pattern)?)
                } else if parser.is("|") {
                    PatternKind::Or(parser.more_patterns(pattern, "|", Self::tuple_pattern)?)
                } else if parser.eat("as") {
                    PatternKind::Alias(Box::new(pattern), parser.name("a name")?)
                } else if parser.is("::") {
                    return Err(parser.no_list_patterns());
                } else {
                    return Ok(pattern);
                };
                parser.grow()?;
                pattern = Pattern { kind, span: parser.since(start) };
            }
        })
    }

    fn more_patterns(
        &mut self,
        first: Pattern,
        separator: &str,
        parse: fn(&mut Self) -> Parsed<Pattern>,
    ) -> Parsed<Vec<Pattern>> {
        let mut all = vec![first];
        while self.eat(separator) {
            all.push(parse(self)?);
        }
        Ok(all)
    }

    fn tuple_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.peek().span;
        Ok(match <[_; 1]>::try_from(self.separated(",", Self::constructed_pattern)?) {
            Ok([single]) => single,
            Err(components) => Pattern { kind: PatternKind::Tuple(components), span: self.since(start) },
        })
    }

    fn constructed_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.peek().span;
        let takes_argument = self.is_capitalized(0);
        let mut pattern = self.simple_pattern()?;
        if let PatternKind::Construct(_, argument) = &mut pattern.kind
            && takes_argument
            && (self.starts_simple_pattern() || self.is("-"))
        {
            *argument = Some(Box::new(self.simple_pattern()?));
            pattern.span = self.since(start);
        }
        Ok(pattern)
    }

    pub(super) fn starts_simple_pattern(&self) -> bool {
        self.is_name(0) || self.is_capitalized(0) || self.is_literal() || matches!(self.peek().text, "_" | "(" | "{")
    }

    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.peek().span;
        let kind = if self.is_name(0) {
            PatternKind::Name(self.take_name())
        } else if self.is_capitalized(0) {
            let path = Path { module: self.module_prefix()?, name: self.capitalized("a constructor")? };
            PatternKind::Construct(Box::new(path), None)
        } else if self.is_literal() || self.is_negative_number() {
            PatternKind::Literal(self.literal()?)
        } else if self.eat("_") {
            PatternKind::Wildcard
        } else if self.is_operator_name(0) {
            PatternKind::Name(self.value_name()?)
        } else if self.eat("(") {
            let pattern = self.pattern()?;
            let annotation = self.after(":", Self::type_expr)?;
            if annotation.is_some() && self.is(",") {
                let help = "each annotation has its own parentheses: `((x : int), (y : int))`";
                return Err(self.expected("`)`").help(help).into());
            }
            self.close(")", start)?;
            match annotation {
                Some(ty) => PatternKind::Annotated(Box::new(pattern), Box::new(ty)),
                None => return Ok(pattern),
            }
        } else if self.eat("{") {
            let fields = self.listed(start, "}", |parser| {
                if parser.is("_") && parser.ahead(1).text == "}" {
                    parser.advance();
                    return Ok(None);
                }
                let label = parser.path("the name of a field")?;
                parser.expect("=")?;
                Ok(Some((label, parser.pattern()?)))
            })?;
            let fields: Vec<_> = fields.into_iter().flatten().collect();
            if fields.is_empty() { PatternKind::Wildcard } else { PatternKind::Record(fields) }
        } else if self.is("[") {
            return Err(self.no_list_patterns());
        } else if self.peek().kind == TokenKind::Keyword && matches!(self.ahead(1).text, ")" | "," | "=") {
            return Err(self.expected("a pattern").help("a keyword cannot be a name").into());
        } else {
            return Err(self.expected("a pattern").into());
        };
        Ok(Pattern { kind, span: self.since(start) })
    }

    fn no_list_patterns(&self) -> Box<crate::diagnostic::Diagnostic> {
        self.error("lists have no patterns").help("use `List.length`, `List.hd` and `List.tl`").into()
    }

    pub(super) fn is_literal(&self) -> bool {
        match self.peek().kind {
            TokenKind::Int(_) | TokenKind::Float(_) | TokenKind::Char(_) | TokenKind::String(_) => true,
            _ => self.is("true") || self.is("false") || (self.is("(") && self.ahead(1).text == ")"),
        }
    }

    pub(super) fn is_negative_number(&self) -> bool {
        matches!((self.peek().text, &self.ahead(1).kind), ("-", TokenKind::Int(_)) | ("-" | "-.", TokenKind::Float(_)))
    }

    pub(super) fn literal(&mut self) -> Parsed<Literal> {
        let negative = self.eat("-") || self.eat("-.");
        let token = self.peek().clone();
        self.advance();
        Ok(match token.kind {
            TokenKind::Int(value) if negative => Literal::Int((value as i64).wrapping_neg()),
            TokenKind::Int(value) if value == 1 << 63 && !token.text.contains(char::is_alphabetic) => {
                return Err(integer_too_large(token.span).into());
            }
            TokenKind::Int(value) => Literal::Int(value as i64),
            TokenKind::Float(value) => Literal::Float(if negative { -value } else { value }),
            TokenKind::Char(value) => Literal::Char(value),
            TokenKind::String(value) => Literal::String(value),
            TokenKind::Keyword => Literal::Bool(token.text == "true"),
            _ => {
                self.expect(")")?;
                Literal::Unit
            }
        })
    }
}
