//! The message for two types that should have been equal.

use super::Typer;
use super::sizes::Equality;
use super::store::{Head, Node, Ty};
use super::unify::Clash;
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::typed::Printer;

/// Why a type is expected.
#[derive(Clone, Copy)]
pub enum Why<'a> {
    /// "a derivative"
    Role(&'a str),
    /// Of the function with this name.
    Argument(&'a str),
    Variable(&'a str),
    /// "the branches of `if`", and the place of the other one.
    Same(&'a str, Span),
    Annotation(Span),
    Pattern,
}

const LONGEST_SHOWN: usize = 300;

impl Typer<'_> {
    /// Requires what stands at `span` to have the expected type.
    pub(super) fn unify(&mut self, span: Span, actual: Ty, expected: Ty, why: Why) -> bool {
        let outcome = self.store().unify(actual, expected);
        self.conclude(outcome, span, actual, expected, why)
    }

    /// Compares the sizes that a unification left, and reports its failure.
    pub(super) fn conclude(
        &mut self,
        outcome: Result<(), Clash>,
        span: Span,
        actual: Ty,
        expected: Ty,
        why: Why,
    ) -> bool {
        let mut outcome = outcome;
        for sizes in std::mem::take(&mut self.store().equal_sizes) {
            match self.are_equal(sizes) {
                Some(true) => {}
                Some(false) => outcome = outcome.and(Err(Clash::Sizes)),
                None => self.later.sizes.push(Equality { sizes, span, actual, expected }),
            }
        }
        if let Err(clash) = outcome {
            self.report_clash(clash, span, actual, expected, why);
        }
        outcome.is_ok()
    }

    /// With the same names for the same variables.
    pub(super) fn show<const N: usize>(&mut self, types: [Ty; N]) -> [String; N] {
        let types = types.map(|ty| self.store().export(ty));
        let mut printer = self.printer();
        types.map(|ty| {
            let text = printer.type_text(&ty);
            if text.len() > LONGEST_SHOWN {
                format!("{} ...", &text[..text.floor_char_boundary(LONGEST_SHOWN)])
            } else {
                text
            }
        })
    }

    pub(super) fn printer(&self) -> Printer<'_> {
        Printer::new(&self.environment.program, self.environment.current_module(), &self.locals)
    }

    pub(super) fn report_clash(&mut self, clash: Clash, span: Span, actual: Ty, expected: Ty, why: Why) {
        self.failed = true;
        if self.is_silent() {
            return;
        }
        let [wanted, found] = self.show([expected, actual]);
        let message = match why {
            Why::Role(role) => format!("{role} must have type `{wanted}`, but this has type `{found}`"),
            Why::Argument(function) => format!("{function} expects `{wanted}`, but this has type `{found}`"),
            Why::Variable(name) => format!("`{name}` has type `{wanted}` elsewhere, but `{found}` here"),
            Why::Same(parts, _) => format!("{parts} must have one type, but are `{wanted}` and `{found}`"),
            Why::Annotation(_) => format!("this has type `{found}`, but is annotated `{wanted}`"),
            Why::Pattern => format!("this pattern matches `{found}`, but the value has type `{wanted}`"),
        };
        let class = if clash == Clash::Kinds { Class::Kind } else { Class::Type };
        let mut error = Diagnostic::error(class, span, message);
        match why {
            Why::Same(_, other) => error = error.here(format!("`{found}`")).label(other, format!("`{wanted}`")),
            Why::Annotation(annotation) => error = error.label(annotation, "annotated here"),
            _ => {}
        }
        error.help.extend(match clash {
            Clash::Cycle => Some("the type would have to contain itself".to_owned()),
            Clash::Sizes => Some("the size of an array is part of its type".to_owned()),
            Clash::Kinds => Some(
                "a parameter called as `f x` is a plain function; called as `run f x`, it has the kind of its caller"
                    .into(),
            ),
            Clash::Types => self.remedy(span, actual, expected, why),
        });
        self.report(error);
    }

    fn remedy(&mut self, span: Span, actual: Ty, expected: Ty, why: Why) -> Option<String> {
        let (actual, expected) = (self.store().shape(actual), self.store().shape(expected));
        let text = self.environment.program.sources.text(span);
        let operator = match why {
            Why::Argument(name) => name.trim_matches('`'),
            _ => "",
        };
        let advice = match (actual, expected) {
            ((Ty::INT, _), (Ty::FLOAT, _)) if text.parse::<i64>().is_ok() => return Some(format!("write `{text}.0`")),
            ((Ty::FLOAT, _), (Ty::INT, _)) if operator == "-" && text.split_whitespace().nth(1) == Some("fby") => {
                "put a negative first value in parentheses: `(-0.5) fby x`"
            }
            ((_, Node::Term(Head::Function(..), _)), _) if matches!(operator, "-" | "-.") => {
                "a negative argument needs parentheses: `f (-1.0)`"
            }
            ((Ty::FLOAT, _), (Ty::INT, _)) if matches!(operator, "+" | "-" | "*" | "/") => {
                return Some(format!("`{operator}` is for integers; for floats write `{operator}.`"));
            }
            ((Ty::INT, _), (Ty::FLOAT, _)) if matches!(operator, "+." | "-." | "*." | "/.") => {
                return Some(format!("convert it with `float`, or for integers write `{}`", &operator[..1]));
            }
            ((Ty::FLOAT, _), (Ty::INT, _)) if operator == "abs" => "for floats write `abs_float`",
            ((Ty::FLOAT, _), (Ty::INT, _)) if operator == "mod" => "for floats write `mod_float x y`",
            ((Ty::FLOAT, _), (Ty::STRING, _)) if operator == "^" => "`^` joins strings; a power is `x ** y`",
            ((Ty::INT, _), (Ty::FLOAT, _)) => "convert it with `float`",
            ((Ty::FLOAT, _), (Ty::INT, _)) => "convert it with `truncate`, or use floats throughout",
            ((Ty::ZERO, _), (Ty::BOOL, _)) => "an event is no Boolean: react to it with `present`, in a hybrid node",
            ((Ty::BOOL, _), (Ty::ZERO, _)) => {
                "a Boolean is no event: `up (x -. limit)` occurs when x rises to the limit"
            }
            ((Ty::BOOL, _), (Ty::FLOAT, _)) if matches!(why, Why::Role(role) if role.contains("`up`")) => {
                "for `x >= limit` write `up (x -. limit)`"
            }
            ((_, Node::Term(Head::Signal, _)), (_, Node::Term(Head::Signal, _))) => return None,
            ((_, Node::Term(Head::Signal, _)), _) => "test a signal with `?s`, and read it with `present s(v) -> ...`",
            (_, (_, Node::Term(Head::Signal, _))) => "a signal is defined with `emit`",
            ((_, Node::Term(Head::Function(..), _)), (_, Node::Term(Head::Function(..), _))) => return None,
            ((_, Node::Term(Head::Function(..), _)), _) => "this is a function: an argument may be missing",
            ((_, Node::Term(Head::Tuple, found)), (_, Node::Term(Head::Tuple, wanted)))
                if found.len() != wanted.len() =>
            {
                return Some(format!("this has {} components where {} are expected", found.len(), wanted.len()));
            }
            _ => return None,
        };
        Some(advice.to_owned())
    }
}
