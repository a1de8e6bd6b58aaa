//! Type expressions.

use super::{Parsed, Parser};
use crate::syntax::lexer::TokenKind;
use crate::syntax::tree::{TypeExpr, TypeExprKind};
use crate::typed::Kind;

impl Parser<'_> {
    pub(super) fn type_expr(&mut self) -> Parsed<TypeExpr> {
        self.nested(|parser| {
            let start = parser.peek().span;
            let (binder, argument) = if parser.is("(") && parser.is_name(1) && parser.ahead(2).text == ":" {
                parser.advance();
                let binder = parser.take_name();
                parser.advance();
                let argument = parser.type_expr()?;
                parser.close(")", start)?;
                if !parser.is("-S->") {
                    return Err(parser.expected("`-S->`").help("only a static parameter has a name in a type").into());
                }
                (Some(binder), argument)
            } else {
                let factors = match <[_; 1]>::try_from(parser.type_factors()?) {
                    Ok([single]) => single,
                    Err(factors) => TypeExpr { kind: TypeExprKind::Tuple(factors), span: parser.since(start) },
                };
                (None, factors)
            };
            let kind = match parser.peek().text {
                "->" | "-A->" | "-AS->" => Kind::Any,
                "-AD->" => Kind::AnyDiscrete,
                "-D->" => Kind::Discrete,
                "-C->" => Kind::Continuous,
                "-S->" => Kind::Static,
                _ => return Ok(argument),
            };
            parser.advance();
            let result = Box::new(parser.type_expr()?);
            let kind = TypeExprKind::Function { kind, binder, argument: Box::new(argument), result };
            Ok(TypeExpr { kind, span: parser.since(start) })
        })
    }

    pub(super) fn type_factors(&mut self) -> Parsed<Vec<TypeExpr>> {
        self.separated("*", |parser| parser.below(Self::applied_type))
    }

    fn starts_type_name(&self) -> bool {
        let starts_item = match self.peek().text {
            "exception" => self.is_capitalized(1),
            "external" => self.ahead(2).text == ":" || self.is_operator_name(1),
            _ => self.name_starts_item(),
        };
        (self.is_name(0) && !starts_item) || self.is_module_prefix(0)
    }

    fn applied_type(&mut self) -> Parsed<TypeExpr> {
        let start = self.peek().span;
        let mut arguments = if self.peek().kind == TokenKind::TypeVariable {
            vec![TypeExpr { kind: TypeExprKind::Variable(self.take_name().text), span: start }]
        } else if self.eat("(") {
            let arguments = self.separated(",", Self::type_expr)?;
            self.close(")", start)?;
            arguments
        } else {
            Vec::new()
        };
        loop {
            let opening = self.peek().span;
            let kind = if arguments.len() != 1 || self.starts_type_name() {
                TypeExprKind::Named(self.path("a type")?, arguments)
            } else if self.eat("[") {
                let size = self.nested(Self::expression)?;
                self.close("]", opening)?;
                TypeExprKind::Array(Box::new(arguments.remove(0)), Box::new(size))
            } else {
                return Ok(arguments.remove(0));
            };
            self.grow()?;
            arguments = vec![TypeExpr { kind, span: self.since(start) }];
        }
    }
}
