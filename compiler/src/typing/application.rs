//! Calls, functions as arguments, and the two words that look like calls: `run` and `assert`.

use super::Typer;
use super::clash::Why;
use super::expressions::{FAULTY, Inferred, typed};
use super::kinds::{Construct, Context, Need, Usage};
use super::names::Space;
use super::store::{Arrow, Demand, Function, Head, Node, Ty};
use super::unify::Clash;
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree;
use crate::typed::{Expr, ExprKind, Kind};

/// A call, as its arguments are taken one by one.
struct Call {
    span: Span,
    /// "`f`", or "this function".
    name: String,
    /// Of the function and the arguments so far.
    usage: Usage,
    asserts_argument: bool,
}

impl Typer<'_> {
    pub(super) fn application(&mut self, function: &tree::Expr, arguments: &[tree::Expr], span: Span) -> Inferred {
        self.check_negation(function, arguments);
        match self.unbound_name(function) {
            Some("assert") => self.assertion(arguments, span),
            Some("run") if arguments.len() > 1 => self.call(&arguments[0], &arguments[1..], span, true),
            _ => self.call(function, arguments, span, false),
        }
    }

    fn unbound_name<'a>(&self, expr: &'a tree::Expr) -> Option<&'a str> {
        let word = expr.as_name()?;
        let tree::ExprKind::Value(path) = &*expr.kind else { return None };
        (self.readable.get(word).is_none() && self.environment.find(Space::Value, path).is_none()).then_some(word)
    }

    fn assertion(&mut self, arguments: &[tree::Expr], span: Span) -> Inferred {
        let outer = std::mem::replace(&mut self.in_assertion, true);
        let (body, usage) = self.measure(|typer| match arguments {
            [single] => typer.expression(single),
            _ => {
                let span = arguments[0].span.to(span);
                let (kind, ty) = typer.application(&arguments[0], &arguments[1..], span);
                typed(kind, ty, span)
            }
        });
        self.in_assertion = outer;
        self.check(&body, Ty::BOOL, Why::Role("an assertion"));
        self.asserts_argument |= usage.local_function;
        if !outer {
            self.refuse_effect(usage, "it cannot stand in an assertion");
        }
        (ExprKind::Assert(Box::new(body)), Ty::UNIT)
    }

    fn refuse_effect(&mut self, usage: Usage, consequence: &str) {
        if let Some((id, span)) = usage.effect {
            let name = &self.environment.program.globals[id.0 as usize].name;
            let error = Diagnostic::error(Class::Kind, span, format!("`{name}` has a side effect, so {consequence}"));
            self.report(error.help("a run must be the same with and without its assertions"));
        }
    }

    fn call(&mut self, function: &tree::Expr, arguments: &[tree::Expr], span: Span, is_run: bool) -> Inferred {
        let (callee, usage) = self.measure(|typer| typer.expression(function));
        let name = match &*function.kind {
            tree::ExprKind::Value(path) => format!("`{}`", path.name.text.replace("~-", "-")),
            _ => "this function".to_owned(),
        };
        let asserts_argument = match callee.kind {
            ExprKind::Global(id, _) => self.environment.schemes[id.0 as usize].asserts_argument,
            _ => false,
        };
        self.usage.local_function |= matches!(callee.kind, ExprKind::Local(_));
        let mut call = Call { span, name, usage, asserts_argument };
        let mut ty = Ty::behind(&callee.ty);
        let mut given = Vec::with_capacity(arguments.len());
        for (position, argument) in arguments.iter().enumerate() {
            if self.unbound_name(argument).is_some() {
                self.check_missing_and(argument);
            }
            let kind = self.kind_of_unknown(is_run, position + 1 == arguments.len());
            let Some(mut function) = self.function_type(ty, kind) else {
                self.not_a_function(&call, &callee, ty, argument, position);
                return self.abandon(&arguments[position..]);
            };
            if matches!(function.arrow, Arrow::Discrete | Arrow::Continuous) {
                self.instantiate_node(&call, function.arrow);
            }
            let errors = self.environment.errors.len();
            let (argument, usage) = self.measure(|typer| typer.argument(&call, &mut function, argument));
            if self.environment.errors.len() > errors {
                return self.abandon(&arguments[position + 1..]);
            }
            ty = self.pass(&mut call, &function, &argument, usage);
            given.push(argument);
        }
        (ExprKind::Apply(Box::new(callee), given), ty)
    }

    /// After one fault in a call, the other arguments are checked by themselves only.
    fn abandon(&mut self, arguments: &[tree::Expr]) -> Inferred {
        arguments.iter().for_each(|argument| drop(self.expression(argument)));
        FAULTY
    }

    /// `-1 fby x` looks like `(-1) fby x`, and is not.
    fn check_negation(&mut self, function: &tree::Expr, arguments: &[tree::Expr]) {
        if let (Some("~-" | "~-."), [operand]) = (function.as_name(), arguments)
            && let tree::ExprKind::Fby(first, _) = &*operand.kind
            && let between = (Span { start: function.span.end, end: operand.span.start, ..function.span })
            && self.environment.program.sources.text(between).trim().is_empty()
            && self.environment.warnings.len() < crate::MAX_ERRORS
        {
            let negated = self.environment.program.sources.text(function.span.to(first.span));
            let message = "this minus applies to the whole `fby`, not to its first value";
            let warning = Diagnostic::warning(Class::Syntax, function.span, message);
            let help = format!("write `({negated}) fby ...`, or put the `fby` in parentheses");
            self.environment.warnings.push(warning.help(help));
        }
    }

    /// The arrow that a call gives to a function of which nothing is known.
    fn kind_of_unknown(&self, is_run: bool, is_last: bool) -> Kind {
        match self.context {
            Context::Node | Context::Handler | Context::Continuous if is_run && !is_last => Kind::Static,
            Context::Node | Context::Handler if is_run => Kind::Discrete,
            Context::Continuous if is_run => Kind::Continuous,
            Context::DiscreteFunction if is_run && is_last => Kind::AnyDiscrete,
            _ => Kind::Any,
        }
    }

    fn function_type(&mut self, ty: Ty, kind_if_unknown: Kind) -> Option<Function> {
        if let (variable, Node::Variable) = self.store().shape(ty) {
            let function = Function::new(kind_if_unknown, self.fresh(), self.fresh());
            let function = self.store().function(function);
            self.store().link(variable, function);
        }
        self.store().as_function(ty)
    }

    /// Given an argument that is faulty, says so if it is really the left side of the next equation.
    fn check_missing_and(&mut self, argument: &tree::Expr) {
        if self.is_silent() {
            return;
        }
        let (before, after) = self.environment.program.sources.around(argument.span);
        if before.trim().is_empty() && after.trim_start().starts_with("= ") {
            let error = Diagnostic::error(Class::Syntax, argument.span, "an `and` is missing before this equation");
            self.report(error.help("without it, this is an argument of what ends the line above"));
            self.muted = true;
        }
    }

    fn not_a_function(&mut self, call: &Call, callee: &Expr, ty: Ty, argument: &tree::Expr, position: usize) {
        self.check_missing_and(argument);
        self.failed = true;
        if self.is_silent() || self.store().is(ty, Ty::ERROR) {
            return;
        }
        let [shown] = self.show([Ty::behind(&callee.ty)]);
        let name = if call.name.starts_with('`') { &call.name } else { "this" };
        let error = if position == 0 {
            let message = format!("{name} has type `{shown}`, so it cannot be applied to an argument");
            Diagnostic::error(Class::Type, callee.span, message)
                .help("an operator, a `,` or an `and` may be missing after it")
        } else {
            let message = format!("{name} has type `{shown}`, so this is one argument too many");
            let help = "an operator, a `,`, an `and` or parentheses may be missing before it";
            Diagnostic::error(Class::Type, argument.span, message).help(help)
        };
        self.report(error);
    }

    fn instantiate_node(&mut self, call: &Call, arrow: Arrow) {
        let (construct, noun) = if arrow == Arrow::Discrete {
            (Construct::Discrete, "node")
        } else {
            (Construct::Continuous, "hybrid node")
        };
        let what =
            if call.name.starts_with('`') { format!("the {noun} {}", call.name) } else { format!("this {noun}") };
        self.require(construct, call.span, &what);
        // A static argument that is a stream has been reported already.
        if !self.failed {
            self.require_static(call.usage, call.span, "a node that is run");
        }
    }

    fn argument(&mut self, call: &Call, function: &mut Function, argument: &tree::Expr) -> Expr {
        let why = Why::Argument(&call.name);
        if self.store().as_function(function.argument).is_none() {
            return self.expect(argument, function.argument, why);
        }
        let (argument, usage) = self.measure(|typer| typer.expression(argument));
        self.usage.local_function |= matches!(argument.kind, ExprKind::Local(_));
        if call.asserts_argument {
            self.asserts_argument |= usage.parameters != 0 || usage.stream.is_some();
            self.refuse_effect(usage, &format!("{} cannot call it in an assertion", call.name));
        }
        let compared = self.accept_function(&argument, function.argument, why);
        self.inherit_comparisons(function, compared, argument.span);
        argument
    }

    /// Accepts a function that asks no more of its context than the expected one does. Gives what it compares, if
    /// a plain function was expected.
    pub(super) fn accept_function(&mut self, function: &Expr, expected: Ty, why: Why) -> Ty {
        let (actual, mut compared) = (Ty::behind(&function.ty), Vec::new());
        let outcome = self.subsume(actual, expected, function.span, &mut compared);
        self.conclude(outcome, function.span, actual, expected, why);
        if compared.is_empty() { Ty::UNIT } else { self.store().term(Head::Tuple, &compared) }
    }

    fn subsume(&mut self, actual: Ty, expected: Ty, span: Span, compared: &mut Vec<Ty>) -> Result<(), Clash> {
        let (Some(mut given), Some(wanted)) = (self.store().as_function(actual), self.store().as_function(expected))
        else {
            return self.store().unify(actual, expected);
        };
        given.binder = given.binder.or(wanted.binder);
        let results = self.store().unify_arguments(&given, &wanted)?;
        self.subsume(results.0, results.1, span, compared)?;
        let compares = match (given.arrow, wanted.arrow) {
            (Arrow::Static(_), Arrow::Static(Demand::Refused)) | (Arrow::Static(Demand::Accepted), _) => Ty::UNIT,
            (Arrow::Static(Demand::Compared), _) => Ty::FLOAT,
            (Arrow::Stateless, _) => given.compared,
            (given, wanted) if given == wanted => Ty::UNIT,
            _ => return Err(Clash::Kinds),
        };
        match wanted.arrow {
            _ if compares == Ty::UNIT || wanted.compared == Ty::FLOAT => {}
            Arrow::Discrete => {}
            Arrow::Continuous => self.refuse_in_hybrid(span, compares),
            Arrow::Stateless | Arrow::Static(_) => compared.push(compares),
        }
        Ok(())
    }

    fn refuse_in_hybrid(&mut self, span: Span, compared: Ty) {
        let what = "this function".to_owned();
        self.later.needs.push(Need { span, what, compared, continuous: true, static_operands: None });
    }

    /// A function that is given one that compares floats does so itself, when it has had its last argument.
    fn inherit_comparisons(&mut self, function: &mut Function, compared: Ty, span: Span) {
        match (function.arrow, self.store().as_function(function.result)) {
            _ if compared == Ty::UNIT => {}
            (Arrow::Discrete, _) => {}
            (Arrow::Continuous, _) => self.refuse_in_hybrid(span, compared),
            (_, Some(mut rest)) => {
                self.inherit_comparisons(&mut rest, compared, span);
                function.result = self.store().function(rest);
            }
            (_, None) => function.compared = self.store().term(Head::Tuple, &[function.compared, compared]),
        }
    }

    /// Checks what the arrow asks of the argument and of the context, and gives the type that is left.
    fn pass(&mut self, call: &mut Call, function: &Function, argument: &Expr, usage: Usage) -> Ty {
        call.usage.merge(usage);
        match function.arrow {
            Arrow::Static(Demand::Refused) => {
                let what = format!("this argument of {}", call.name);
                if function.binder.is_some() {
                    self.require_closed(usage, argument.span, &what);
                } else {
                    self.require_static(usage, argument.span, &what);
                }
            }
            Arrow::Static(Demand::Compared) => self.need_discrete(call.span, &call.name, Ty::FLOAT, usage),
            Arrow::Static(Demand::Accepted) | Arrow::Discrete | Arrow::Continuous => {}
            Arrow::Stateless => {
                if call.usage.effect.is_some() {
                    call.usage.varying.get_or_insert(call.span);
                    self.usage.varying.get_or_insert(call.span);
                }
                self.need_discrete(call.span, &call.name, function.compared, call.usage);
            }
        }
        match function.binder {
            Some(_) if self.failed => Ty::ERROR,
            Some(binder) => {
                let value = self.finished_copy(argument);
                self.store().replace(function.result, binder, &value)
            }
            None => function.result,
        }
    }
}
