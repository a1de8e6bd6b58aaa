//! Prefix and infix operators, by precedence climbing.

use super::{Parsed, Parser};
use crate::syntax::lexer::{Token, TokenKind};
use crate::syntax::tree::{Expr, ExprKind, Name, Prefix};
use crate::typed::Literal;

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Arrow,
    Or,
    And,
    On,
    Comparison,
    Append,
    Cons,
    Sum,
    Product,
    Power,
    Fby,
    Prefix,
}

impl Level {
    fn of_right_operand(self) -> Self {
        match self {
            Self::Arrow | Self::Append | Self::Cons | Self::Fby | Self::Prefix => self,
            Self::Or => Self::And,
            Self::And => Self::On,
            Self::On => Self::Comparison,
            Self::Comparison => Self::Append,
            Self::Sum => Self::Product,
            Self::Product => Self::Power,
            Self::Power => Self::Fby,
        }
    }
}

fn infix_level(token: &Token) -> Option<Level> {
    Some(match token.text {
        "->" => Level::Arrow,
        "or" | "||" => Level::Or,
        "&" | "&&" => Level::And,
        "on" => Level::On,
        "!=" => Level::Comparison,
        "::" => Level::Cons,
        "lor" | "lxor" => Level::Sum,
        "mod" | "land" | "quo" => Level::Product,
        "lsl" | "lsr" | "asr" => Level::Power,
        "fby" => Level::Fby,
        "|" | "|]" | "+=" => return None,
        _ if token.kind != TokenKind::Symbol => return None,
        symbol => match symbol.as_bytes() {
            [b'-', b'A'..=b'Z', ..] => return None,
            [b'*', b'*', ..] => Level::Power,
            [b'*' | b'/' | b'%', ..] => Level::Product,
            [b'+' | b'-', ..] => Level::Sum,
            [b'@' | b'^', ..] => Level::Append,
            [b'=' | b'<' | b'>' | b'$' | b'&' | b'|', ..] => Level::Comparison,
            _ => return None,
        },
    })
}

fn is_prefix_symbol(token: &Token) -> bool {
    token.kind == TokenKind::Symbol && token.text.starts_with(['!', '~']) && token.text != "!="
}

impl Parser<'_> {
    /// `( + )`
    pub(super) fn is_operator_name(&self, distance: usize) -> bool {
        let operator = self.ahead(distance + 1);
        self.ahead(distance).text == "("
            && self.ahead(distance + 2).text == ")"
            && (infix_level(operator).is_some() || is_prefix_symbol(operator))
            && !matches!(operator.text, "->" | "::" | "fby")
    }

    pub(super) fn value_name(&mut self) -> Parsed<Name> {
        if !self.is_operator_name(0) {
            return self.name("a name");
        }
        let start = self.advance();
        let text = self.take_name().text;
        self.advance();
        Ok(Name { text, span: self.since(start) })
    }

    /// An expression whose operators are no looser than `loosest`.
    pub(super) fn binary(&mut self, loosest: Level) -> Parsed<Expr> {
        self.below(|parser| {
            let start = parser.peek().span;
            let mut left = parser.unary()?;
            while let Some(level) = infix_level(parser.peek()).filter(|&level| level >= loosest) {
                let operator = parser.take_name();
                parser.grow()?;
                let right = parser.binary(level.of_right_operand())?;
                left = Expr::new(infix(operator, left, right), parser.since(start));
            }
            Ok(left)
        })
    }

    fn unary(&mut self) -> Parsed<Expr> {
        if self.is("-") || self.is("-.") {
            self.negation()
        } else if self.is_prefix() {
            self.prefixed(|parser| parser.binary(Level::Prefix))
        } else {
            self.operand()
        }
    }

    fn negation(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        if self.is_negative_number() && self.ahead(1).kind == TokenKind::Int(1 << 63) {
            return Ok(Expr::new(ExprKind::Literal(self.literal()?), self.since(start)));
        }
        let sign = self.take_name();
        let operand = self.nested(|parser| parser.binary(Level::Fby))?;
        let kind = match *operand.kind {
            ExprKind::Literal(Literal::Float(value)) => ExprKind::Literal(Literal::Float(-value)),
            ExprKind::Literal(Literal::Int(value)) if sign.text == "-" => {
                ExprKind::Literal(Literal::Int(value.wrapping_neg()))
            }
            _ => ExprKind::Apply(Expr::name(Name { text: format!("~{}", sign.text), span: sign.span }), vec![operand]),
        };
        Ok(Expr::new(kind, self.since(start)))
    }

    pub(super) fn is_infix(&self) -> bool {
        infix_level(self.peek()).is_some()
    }

    pub(super) fn is_prefix(&self) -> bool {
        matches!(self.peek().text, "pre" | "up" | "disc" | "?" | "atomic") || is_prefix_symbol(self.peek())
    }

    pub(super) fn prefixed(&mut self, operand: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let operator = self.take_name();
        let start = operator.span;
        let operand = self.nested(operand)?;
        let kind = match operator.text.as_str() {
            "pre" => ExprKind::Prefix(Prefix::Pre, operand),
            "up" => ExprKind::Prefix(Prefix::Up, operand),
            "disc" => ExprKind::Prefix(Prefix::Disc, operand),
            "?" => ExprKind::Prefix(Prefix::IsPresent, operand),
            "atomic" => ExprKind::Prefix(Prefix::Atomic, operand),
            _ => ExprKind::Apply(Expr::name(operator), vec![operand]),
        };
        Ok(Expr::new(kind, self.since(start)))
    }
}

fn infix(operator: Name, left: Expr, right: Expr) -> ExprKind {
    match operator.text.as_str() {
        "->" => ExprKind::Arrow(left, right),
        "fby" => ExprKind::Fby(left, right),
        "on" => ExprKind::On(left, right),
        "::" => ExprKind::Cons(left, right),
        _ => ExprKind::Apply(Expr::name(operator), vec![left, right]),
    }
}
