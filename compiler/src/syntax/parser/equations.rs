//! Equations, blocks and loops.

use super::control::Form;
use super::operators::Level;
use super::{Parsed, Parser};
use crate::source::Span;
use crate::syntax::lexer::TokenKind;
use crate::syntax::tree::{
    Block, Declaration, Equation, EquationKind, Expr, ExprKind, Forall, Iteration, Let, Name, Pattern, PatternKind,
    Preamble,
};
use crate::typed::Literal;

impl Parser<'_> {
    /// What follows `let` or `where`.
    pub(super) fn let_equations(&mut self) -> Parsed<Let> {
        Ok(Let { recursive: self.eat("rec"), equations: self.equations()? })
    }

    pub(super) fn equations(&mut self) -> Parsed<Vec<Equation>> {
        self.nested(|parser| {
            let start = parser.peek().span;
            let (mut equations, mut ordered) = (vec![parser.equation()?], false);
            while parser.is("and") || parser.is("before") {
                ordered |= parser.is("before");
                parser.advance();
                equations.push(parser.equation()?);
            }
            if parser.starts_plain_equation() {
                return Err(parser.expected("`and`").help("equations are joined by `and`").into());
            }
            if ordered {
                let kind = Box::new(EquationKind::Before(equations));
                equations = vec![Equation { kind, span: parser.since(start) }];
            }
            Ok(equations)
        })
    }

    /// Whether the keyword here can only start an equation.
    fn starts_plain_equation(&self) -> bool {
        matches!(self.peek().text, "der" | "emit" | "next" | "automaton" | "present" | "match" | "local")
    }

    /// Whether the `before` here, after an expression, joins two equations rather than being an argument.
    pub(super) fn is_before_keyword(&self) -> bool {
        let next = self.ahead(1);
        match next.text {
            "der" | "emit" | "next" | "match" | "present" | "automaton" | "if" | "period" => true,
            "init" => self.is_name(2) && self.ahead(3).text == "=",
            _ if self.is_bound("before") => false,
            "let" | "local" | "do" | "reset" | "_" | "(" | "{" => true,
            "forall" | "assert" => true,
            _ if next.kind == TokenKind::Name => matches!(self.ahead(2).text, "=" | "+=" | "," | "as"),
            _ => next.kind == TokenKind::Capitalized,
        }
    }

    pub(super) fn is_initialize_keyword(&self) -> bool {
        self.is("initialize") && self.ahead(1).text == "last" && self.ahead(3).text == "="
    }

    fn is_forall_keyword(&self) -> bool {
        self.is("forall") && self.is_name(1)
    }

    /// `x`, or `(x)` as in `der(x)`.
    pub(super) fn variable(&mut self) -> Parsed<Name> {
        if self.is("(") && self.is_name(1) && self.ahead(2).text == ")" {
            self.advance();
            let name = self.take_name();
            self.advance();
            return Ok(name);
        }
        self.name("the name of a variable")
    }

    /// `keyword x =`
    fn defined_variable(&mut self) -> Parsed<Name> {
        self.advance();
        let name = self.variable()?;
        self.expect("=")?;
        Ok(name)
    }

    fn equation(&mut self) -> Parsed<Equation> {
        let start = self.peek().span;
        let kind = match self.peek().text {
            "match" | "present" | "automaton" | "reset" => return self.control(Form::Equation),
            "init" | "next" | "emit" | "period" => self.keyword_equation(),
            "der" => self.derivative(),
            "if" => self.if_equation(),
            "let" | "local" | "do" => self.block().map(EquationKind::Block),
            "forall" if self.is_forall_keyword() => self.forall(),
            "assert" if !matches!(self.ahead(1).text, "=" | "+=" | "," | "as") => self.assertion(),
            _ => self.plain_equation(),
        };
        Ok(Equation { kind: Box::new(kind?), span: self.since(start) })
    }

    fn plain_equation(&mut self) -> Parsed<EquationKind> {
        if self.is_name(0) && self.ahead(1).text == "+=" {
            let name = self.take_name();
            self.advance();
            return Ok(EquationKind::Add(name, self.sequence()?));
        }
        if !self.starts_simple_pattern() && self.ahead(1).text != "=" {
            let error = self.expected("an equation");
            return Err(Box::new(match self.peek().text {
                "rec" => error.help("`rec` stands once, right after `where` or `let`"),
                "node" | "hybrid" | "fun" => error.help("functions and nodes are defined at the top level only"),
                _ => error,
            }));
        }
        let pattern = self.pattern()?;
        if matches!(pattern.kind, PatternKind::Name(_)) && self.starts_simple_pattern() {
            return Err(self.expected("`=`").help("functions and nodes are defined at the top level only").into());
        }
        if self.peek().text.len() > 1 && self.peek().text.starts_with('=') {
            return Err(self
                .expected("`=`")
                .help("symbols that touch make one operator: put a space after `=`")
                .into());
        }
        self.expect("=")?;
        Ok(EquationKind::Define(pattern, self.sequence()?))
    }

    fn keyword_equation(&mut self) -> Parsed<EquationKind> {
        let keyword = self.peek().text;
        if keyword == "emit" && self.is_name(1) && self.ahead(2).text != "=" {
            self.advance();
            let name = self.take_name();
            let unit = Expr::new(ExprKind::Literal(Literal::Unit), name.span);
            return Ok(EquationKind::Emit(name, unit));
        }
        let name = self.defined_variable()?;
        Ok(match keyword {
            "init" => EquationKind::Init(name, self.sequence()?),
            "emit" => EquationKind::Emit(name, self.sequence()?),
            "next" => EquationKind::Next { name, value: self.sequence()?, init: self.after("init", Self::sequence)? },
            _ => {
                let start = self.peek().span;
                let timer = Expr::new(self.timer()?, self.since(start));
                EquationKind::Define(Pattern { span: name.span, kind: PatternKind::Name(name) }, timer)
            }
        })
    }

    fn derivative(&mut self) -> Parsed<EquationKind> {
        let name = self.defined_variable()?;
        let derivative = self.sequence()?;
        let init = self.after("init", Self::sequence)?;
        let resets = self.after("reset", |parser| parser.handlers(Self::guard, Self::expression))?;
        if self.is("init") {
            return Err(self.error("`init` comes once, before `reset`").into());
        }
        Ok(EquationKind::Der { name, derivative, init, resets: resets.unwrap_or_default() })
    }

    /// `assert e` is `() = assert (e)`.
    fn assertion(&mut self) -> Parsed<EquationKind> {
        let word = self.take_name();
        let start = word.span;
        let condition = self.expression()?;
        let call = Expr::new(ExprKind::Apply(Expr::name(word), vec![condition]), self.since(start));
        Ok(EquationKind::Define(Pattern { kind: PatternKind::Literal(Literal::Unit), span: start }, call))
    }

    fn if_equation(&mut self) -> Parsed<EquationKind> {
        let opening = self.advance();
        let condition = self.sequence()?;
        self.close("then", opening)?;
        let consequence = self.branch(Form::Equation)?;
        let alternative = self.after("else", |parser| parser.branch(Form::Equation))?;
        self.eat("end");
        Ok(EquationKind::If(condition, consequence, alternative))
    }

    pub(super) fn branch(&mut self, form: Form) -> Parsed<Block> {
        let equation = match self.peek().text {
            _ if form == Form::Expression => self.result()?,
            "let" | "local" | "do" => return self.block(),
            "match" | "present" | "automaton" | "reset" | "if" => self.nested(Self::equation)?,
            _ if self.is_forall_keyword() => self.nested(Self::equation)?,
            _ => return Err(self.expected("`do`").help("the equations of a branch stand in `do ... done`").into()),
        };
        Ok(Block { preamble: Vec::new(), equations: vec![equation] })
    }

    pub(super) fn result(&mut self) -> Parsed<Equation> {
        let value = self.expression()?;
        Ok(Equation { span: value.span, kind: Box::new(EquationKind::Result(value)) })
    }

    fn block(&mut self) -> Parsed<Block> {
        let (block, opening) = self.open_block(Form::Equation)?;
        self.close("done", opening)?;
        Ok(block)
    }

    /// A block without the word that closes it, and the place of its `do`.
    pub(super) fn open_block(&mut self, form: Form) -> Parsed<(Block, Span)> {
        let preamble = self.preamble()?;
        let opening = self.peek().span;
        self.expect("do")?;
        let is_empty = matches!(self.peek().text, "done" | "until" | "unless" | "then" | "continue" | "in")
            || self.is_initialize_keyword();
        let equations = match form {
            Form::Expression => vec![self.result()?],
            Form::Equation if is_empty => Vec::new(),
            Form::Equation => self.equations()?,
        };
        Ok((Block { preamble, equations }, opening))
    }

    pub(super) fn preamble(&mut self) -> Parsed<Vec<Preamble>> {
        let mut preamble = Vec::new();
        loop {
            let opening = self.peek().span;
            if self.eat("let") {
                preamble.push(Preamble::Let(self.let_equations()?));
                self.close("in", opening)?;
            } else if self.eat("local") {
                preamble.push(Preamble::Local(self.separated(",", Self::declaration)?));
                self.eat("in");
            } else {
                return Ok(preamble);
            }
        }
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        let name = self.name("the name of a variable")?;
        let default = self.after("default", Self::signed_atom)?;
        let init = if default.is_none() { self.after("init", Self::signed_atom)? } else { None };
        Ok(Declaration { name, default, init, combine: self.after("with", Self::simple)? })
    }

    fn forall(&mut self) -> Parsed<EquationKind> {
        self.advance();
        let iterators = self.separated(",", Self::iterator)?;
        let (body, opening) = self.open_block(Form::Equation)?;
        let accumulators = self.after("initialize", |parser| {
            parser.separated("and", |parser| {
                if !parser.is("last") {
                    return Err(parser.expected("`last`").into());
                }
                Ok((parser.defined_variable()?, parser.sequence()?))
            })
        })?;
        self.close("done", opening)?;
        Ok(EquationKind::Forall(Forall { iterators, body, accumulators: accumulators.unwrap_or_default() }))
    }

    fn iterator(&mut self) -> Parsed<(Name, Iteration)> {
        let name = self.name("the name of a variable")?;
        let iteration = if self.eat("out") {
            Iteration::Out(self.name("the name of an array")?)
        } else if self.eat("in") {
            let first = self.binary(Level::Arrow)?;
            match self.after("..", |parser| parser.binary(Level::Arrow))? {
                Some(last) => Iteration::Range(first, last),
                None => Iteration::In(first),
            }
        } else {
            return Err(self.expected("`in` or `out`").into());
        };
        Ok((name, iteration))
    }
}
