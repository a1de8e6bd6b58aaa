//! `match`, `present`, `automaton` and `reset`, as equations and as expressions, and their guards.

use super::{Parsed, Parser};
use crate::source::Span;
use crate::syntax::tree::{Block, Equation, EquationKind, Expr, Guard, GuardKind, State, Target, Transition};

/// What the branches of a control structure hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Equation,
    Expression,
}

impl Parser<'_> {
    pub(super) fn control(&mut self, form: Form) -> Parsed<Equation> {
        let keyword = self.peek().text;
        let opening = self.advance();
        let kind = self.nested(|parser| match keyword {
            "match" => parser.match_handlers(opening, form),
            "present" => parser.present_handlers(form),
            "automaton" => parser.automaton(form),
            _ => {
                let body = if form == Form::Equation { parser.equations()? } else { vec![parser.result()?] };
                parser.close("every", opening)?;
                Ok(EquationKind::Reset(body, parser.expression()?))
            }
        })?;
        Ok(Equation { kind: Box::new(kind), span: self.since(opening) })
    }

    /// `[|] head -> body | head -> body ...`
    pub(super) fn handlers<Head, Body>(
        &mut self,
        head: fn(&mut Self) -> Parsed<Head>,
        body: impl Fn(&mut Self) -> Parsed<Body>,
    ) -> Parsed<Vec<(Head, Body)>> {
        self.eat("|");
        self.separated("|", |parser| {
            let head = head(parser)?;
            if parser.is("when") {
                let help = "test the condition in the branch, with `if`";
                return Err(parser.error("a case has no `when`").help(help).into());
            }
            parser.expect("->")?;
            Ok((head, body(parser)?))
        })
    }

    fn match_handlers(&mut self, opening: Span, form: Form) -> Parsed<EquationKind> {
        let subject = self.sequence()?;
        self.close("with", opening)?;
        let handlers = self.handlers(Self::pattern, |parser| parser.branch(form))?;
        self.eat("end");
        Ok(EquationKind::Match(subject, handlers))
    }

    fn present_handlers(&mut self, form: Form) -> Parsed<EquationKind> {
        let handlers = self.handlers(Self::guard, |parser| parser.branch(form))?;
        let otherwise = self.after("else", |parser| parser.branch(form))?;
        let holds = form == Form::Expression && otherwise.is_none();
        let init = if holds { self.after("init", Self::expression)? } else { None };
        self.eat("end");
        Ok(EquationKind::Present { handlers, otherwise, init })
    }

    fn automaton(&mut self, form: Form) -> Parsed<EquationKind> {
        self.eat("|");
        let states = self.separated("|", |parser| parser.state(form))?;
        let mut initial = None;
        if self.is("init") && self.is_capitalized(1) && !self.is_module_prefix(1) {
            self.advance();
            initial = Some(self.target()?);
        } else {
            self.eat("end");
        }
        Ok(EquationKind::Automaton { states, initial })
    }

    fn state(&mut self, form: Form) -> Parsed<State> {
        let name = self.capitalized("the name of a state")?;
        let parameter = self.starts_simple_pattern().then(|| self.simple_pattern()).transpose()?;
        self.expect("->")?;
        self.open_states += 1;
        let body = self.open_block(form);
        self.open_states -= 1;
        let (body, opening) = body?;
        let mut transitions = Vec::new();
        if self.is("then") || self.is("continue") {
            transitions.push(self.transition(false, None)?);
        } else if self.is("until") || self.is("unless") {
            // In a state, an automaton may have no `end`, and a second list is then that of the enclosing state.
            while (self.is("until") || self.is("unless")) && (transitions.is_empty() || self.open_states == 0) {
                let strong = self.is("unless");
                self.advance();
                transitions.extend(self.separated("else", |parser| {
                    let guard = parser.guard()?;
                    parser.transition(strong, Some(guard))
                })?);
            }
        } else if !self.eat("done") {
            let error = self.expected("`done`, `until` or `unless`");
            return Err(error.label(opening, format!("the body of `{}` starts here", name.text)).into());
        }
        Ok(State { name, parameter, body, transitions })
    }

    fn transition(&mut self, strong: bool, guard: Option<Guard>) -> Parsed<Transition> {
        let start = guard.as_ref().map_or(self.peek().span, |guard| guard.span);
        let restarts = self.eat("then");
        if !restarts && !self.eat("continue") {
            return Err(self.expected("`then` or `continue`").into());
        }
        let mut action = Block { preamble: self.preamble()?, equations: Vec::new() };
        if self.is("do") {
            let (block, opening) = self.open_block(Form::Equation)?;
            self.close("in", opening)?;
            action.equations = block.equations;
        }
        Ok(Transition { strong, guard, restarts, action, target: self.target()?, span: self.since(start) })
    }

    fn target(&mut self) -> Parsed<Target> {
        let state = self.capitalized("the name of a state")?;
        let argument = self.is("(").then(|| self.simple()).transpose()?;
        Ok(Target { span: self.since(state.span), state, argument })
    }

    pub(super) fn guard(&mut self) -> Parsed<Guard> {
        let guard = self.guard_chain(
            &["|", "||", "or"],
            |parser| parser.guard_chain(&["&", "&&"], Self::filtered_guard, GuardKind::And),
            GuardKind::Or,
        )?;
        if self.is_infix() && !self.is("->") {
            let error = self.error(format!("`{}` cannot stand in a guard", self.peek().text));
            return Err(error.help("put the condition in parentheses").into());
        }
        Ok(guard)
    }

    fn guard_chain(
        &mut self,
        operators: &[&str],
        operand: fn(&mut Self) -> Parsed<Guard>,
        join: fn(Guard, Guard) -> GuardKind,
    ) -> Parsed<Guard> {
        self.below(|parser| {
            let start = parser.peek().span;
            let mut guard = operand(parser)?;
            while operators.iter().any(|operator| parser.eat(operator)) {
                parser.grow()?;
                guard = Guard { kind: Box::new(join(guard, operand(parser)?)), span: parser.since(start) };
            }
            Ok(guard)
        })
    }

    /// `g on c on d`
    fn filtered_guard(&mut self) -> Parsed<Guard> {
        let start = self.peek().span;
        let tested = match self.is("period") {
            true => Expr::new(self.period_expression()?, self.since(start)),
            false => self.argument()?,
        };
        let kind = match self.starts_simple_pattern() {
            true => GuardKind::Signal(tested, self.simple_pattern()?),
            false => GuardKind::Test(tested),
        };
        let mut guard = Guard { kind: Box::new(kind), span: self.since(start) };
        while self.eat("on") {
            self.grow()?;
            guard = Guard { kind: Box::new(GuardKind::On(guard, self.argument()?)), span: self.since(start) };
        }
        Ok(guard)
    }
}
