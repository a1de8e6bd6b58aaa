//! Expressions other than operators and control structures.

use super::control::Form;
use super::operators::Level;
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::lexer::TokenKind;
use crate::syntax::tree::{Expr, ExprKind, Path};

impl Parser<'_> {
    /// `a; b; c`
    pub(super) fn sequence(&mut self) -> Parsed<Expr> {
        self.joined(";", Self::expression, ExprKind::Sequence)
    }

    /// Anything but a sequence.
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.joined(",", |parser| parser.binary(Level::Arrow), ExprKind::Tuple)
    }

    fn joined(
        &mut self,
        separator: &str,
        part: fn(&mut Self) -> Parsed<Expr>,
        join: fn(Vec<Expr>) -> ExprKind,
    ) -> Parsed<Expr> {
        let start = self.peek().span;
        Ok(match <[_; 1]>::try_from(self.separated(separator, part)?) {
            Ok([single]) => single,
            Err(parts) => Expr::new(join(parts), self.since(start)),
        })
    }

    /// What an operator applies to. The forms that start with a keyword reach as far right as they can.
    pub(super) fn operand(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        let kind = match self.peek().text {
            "if" => self.conditional(),
            "let" => self.let_expression(),
            "local" | "do" => self.block_expression(),
            "match" | "present" | "automaton" | "reset" => self.control(Form::Expression).map(ExprKind::Control),
            "period" => self.period_expression(),
            _ => return self.application(),
        };
        Ok(Expr::new(kind?, self.since(start)))
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        let condition = self.nested(Self::sequence)?;
        self.close("then", opening)?;
        let consequence = self.nested(Self::expression)?;
        self.close("else", opening).map_err(|error| error.help("a conditional has a value in both cases"))?;
        Ok(ExprKind::If(condition, consequence, self.expression()?))
    }

    fn let_expression(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        let equations = self.let_equations()?;
        self.close("in", opening)?;
        Ok(ExprKind::Let(equations, self.sequence()?))
    }

    fn block_expression(&mut self) -> Parsed<ExprKind> {
        let (block, opening) = self.open_block(Form::Equation)?;
        self.close("in", opening)?;
        Ok(ExprKind::Block(Box::new(block), self.sequence()?))
    }

    pub(super) fn period_expression(&mut self) -> Parsed<ExprKind> {
        self.advance();
        self.timer()
    }

    /// `(p)`, `(phase | p)` or `phase(p)`
    pub(super) fn timer(&mut self) -> Parsed<ExprKind> {
        let mut phase = if self.is("(") { None } else { Some(self.signed_atom()?) };
        let opening = self.peek().span;
        self.expect("(").map_err(|error| error.help("a timer is written `period (p)` or `period (phase | p)`"))?;
        let mut period = self.nested(Self::expression)?;
        if phase.is_none() && self.eat("|") {
            phase = Some(std::mem::replace(&mut period, self.nested(Self::expression)?));
        }
        self.close(")", opening)?;
        Ok(ExprKind::Period { phase, period })
    }

    fn application(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        self.eat("inline");
        let takes_argument = self.is_capitalized(0);
        let mut head = self.simple()?;
        if let ExprKind::Construct(_, argument) = &mut *head.kind
            && takes_argument
            && self.starts_argument()
        {
            *argument = Some(self.argument()?);
            head.span = self.since(start);
        }
        let mut arguments = Vec::new();
        while self.starts_argument() {
            arguments.push(self.argument()?);
        }
        Ok(if arguments.is_empty() { head } else { Expr::new(ExprKind::Apply(head, arguments), self.since(start)) })
    }

    pub(super) fn starts_argument(&self) -> bool {
        match self.peek().text {
            "before" => !self.is_before_keyword(),
            // The manual's operator, which nothing defines. Read as one, it is reported as unknown.
            "quo" => self.is_bound("quo") || !(self.is_name(1) || matches!(self.ahead(1).kind, TokenKind::Int(_))),
            "initialize" => !self.is_initialize_keyword(),
            "(" | "{" | "[" | "[|" | "last" => true,
            // It may start the next definition.
            "atomic" => false,
            _ if self.is_name(0) => !self.name_starts_item(),
            _ => self.is_capitalized(0) || self.is_literal() || self.is_prefix(),
        }
    }

    /// A simple expression, perhaps under prefix operators: `f pre x` is `f (pre x)`.
    pub(super) fn argument(&mut self) -> Parsed<Expr> {
        if self.is_prefix() { self.prefixed(Self::argument) } else { self.simple() }
    }

    pub(super) fn simple(&mut self) -> Parsed<Expr> {
        self.below(|parser| {
            let start = parser.peek().span;
            let mut expr = parser.atom()?;
            while parser.is(".") || (parser.is("{") && parser.slices.contains(&parser.at)) {
                parser.grow()?;
                expr = Expr::new(parser.selection(expr)?, parser.since(start));
            }
            Ok(expr)
        })
    }

    /// `.field`, `.(index)` or `{first .. last}`
    fn selection(&mut self, from: Expr) -> Parsed<ExprKind> {
        let is_slice = !self.eat(".");
        let opening = self.peek().span;
        if is_slice {
            self.advance();
            let first = self.nested(Self::expression)?;
            self.expect("..")?;
            let last = self.nested(Self::expression)?;
            self.close("}", opening)?;
            Ok(ExprKind::Slice { array: from, first, last })
        } else if self.eat("(") {
            let index = self.nested(Self::expression)?;
            self.close(")", opening)?;
            Ok(ExprKind::Index(from, index))
        } else {
            Ok(ExprKind::Field(from, self.path("the name of a field")?))
        }
    }

    pub(super) fn signed_atom(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        if self.is_negative_number() {
            return Ok(Expr::new(ExprKind::Literal(self.literal()?), self.since(start)));
        }
        self.atom()
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        let kind = if self.is_literal() {
            self.literal().map(ExprKind::Literal)
        } else if self.is_name(0) || self.is_capitalized(0) || self.is_operator_name(0) {
            self.value_or_constructor()
        } else {
            match self.peek().text {
                "(" => return self.parenthesised(),
                "{" => self.nested(Self::record),
                "[" => self.nested(Self::list),
                "[|" => self.nested(Self::array),
                "last" => self.last(),
                "init" => {
                    self.advance();
                    Ok(ExprKind::Initial)
                }
                _ => Err(self.no_expression()),
            }
        };
        Ok(Expr::new(kind?, self.since(start)))
    }

    fn no_expression(&self) -> Box<Diagnostic> {
        let error = self.expected("an expression");
        Box::new(match self.peek().text {
            "fun" => error.help("there are no anonymous functions: define one at the top level and pass its name"),
            "+" | "+." => error.help("there is no unary plus"),
            "." if matches!(self.ahead(1).kind, TokenKind::Int(_)) => error.help("a float starts with a digit: `0.5`"),
            _ => error,
        })
    }

    fn value_or_constructor(&mut self) -> Parsed<ExprKind> {
        let module = self.module_prefix()?;
        if self.is_module_prefix(0) {
            return Err(self.error("modules do not nest").into());
        }
        Ok(if self.is_capitalized(0) {
            ExprKind::Construct(Path { module, name: self.take_name() }, None)
        } else {
            ExprKind::Value(Path { module, name: self.value_name()? })
        })
    }

    fn last(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let name = self.variable().map_err(|error| error.help("`last` applies to a name; `pre` delays an expression"));
        Ok(ExprKind::Last(name?))
    }

    fn parenthesised(&mut self) -> Parsed<Expr> {
        let opening = self.advance();
        let inner = self.nested(Self::sequence)?;
        let annotation = self.after(":", Self::type_expr)?;
        self.close(")", opening)?;
        Ok(match annotation {
            Some(ty) => Expr::new(ExprKind::Annotated(inner, ty), self.since(opening)),
            None => inner,
        })
    }

    fn record(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        let after_label = self.ahead(if self.is_module_prefix(0) { 3 } else { 1 }).text;
        let mut original = None;
        if !matches!(after_label, "=" | ";" | "}" | ":") {
            original = Some(self.binary(Level::Prefix)?);
            self.expect("with")?;
        }
        let fields = self.listed(opening, "}", |parser| {
            let label = parser.path("the name of a field")?;
            parser.expect("=")?;
            Ok((label, parser.expression()?))
        })?;
        Ok(ExprKind::Record(original, fields))
    }

    fn list(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        Ok(ExprKind::List(if self.eat("]") { Vec::new() } else { self.listed(opening, "]", Self::expression)? }))
    }

    /// `[| a with i = e |]` or `[| a | b |]`
    fn array(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        let array = self.expression()?;
        let kind = if self.eat("with") {
            let index = self.binary(Level::Append)?;
            self.expect("=")?;
            ExprKind::Update { array, index, value: self.expression()? }
        } else if self.eat("|") {
            ExprKind::Concat(array, self.expression()?)
        } else {
            let help = "there is no array literal: build an array with `forall ... out`";
            return Err(self.expected("`with` or `|`").help(help).into());
        };
        self.close("|]", opening)?;
        Ok(kind)
    }
}
