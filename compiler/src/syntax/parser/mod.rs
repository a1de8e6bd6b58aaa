//! Recursive descent, without backtracking. After an error it resumes at the next top-level phrase.

mod control;
mod equations;
mod expressions;
mod items;
mod operators;
mod patterns;
mod types;

use super::lexer::{Token, TokenKind, lex};
use super::tree::{File, Name, Path};
use super::{MAX_HEIGHT, MAX_NESTING};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::{FileId, Span};
use std::collections::HashSet;

/// Boxed, since it sits in every frame of a deep recursion.
type Parsed<T> = Result<T, Box<Diagnostic>>;

pub(crate) fn parse(file: FileId, text: &str, is_interface: bool) -> Result<File, Vec<Diagnostic>> {
    let lexed = lex(file, text).map_err(|error| vec![error])?;
    let mut parser = Parser {
        slices: slice_openings(&lexed.tokens),
        tokens: lexed.tokens,
        at: 0,
        nesting: 0,
        depth: 0,
        deepest: 0,
        open_states: 0,
        modules: Vec::new(),
        module_names: HashSet::new(),
        local_words: HashSet::new(),
        global_words: HashSet::new(),
    };
    let (mut items, mut errors) = (Vec::new(), Vec::new());
    while parser.peek().kind != TokenKind::End && errors.len() < crate::MAX_ERRORS {
        let start = parser.at;
        match parser.item(is_interface) {
            Ok(item) => items.extend(item),
            Err(error) => {
                errors.push(*error);
                parser.at = parser.at.max(start + 1);
                parser.skip_to_next_item();
            }
        }
    }
    if errors.is_empty() {
        Ok(File { items, modules: parser.modules, annotations: lexed.annotations })
    } else {
        Err(errors)
    }
}

/// The positions of each `{` that holds a `..`, which tells the slice `a{i .. j}` from the application `f {x = 1}`.
fn slice_openings(tokens: &[Token]) -> HashSet<usize> {
    let (mut open, mut slices) = (Vec::new(), HashSet::new());
    for (at, token) in tokens.iter().enumerate() {
        match token.text {
            "{" | "(" | "forall" => open.push(at),
            "}" | ")" => while open.pop().is_some_and(|at| tokens[at].text == "forall") {},
            ".." => slices.extend(open.last()),
            _ => {}
        }
    }
    slices
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    slices: HashSet<usize>,
    nesting: u32,
    /// The depth in the tree of what is being read, and a bound on that of the leaves read under it so far.
    depth: u32,
    deepest: u32,
    /// The bodies of states around what is being read.
    open_states: u32,
    modules: Vec<Name>,
    module_names: HashSet<&'a str>,
    /// The words that are sometimes keywords, and that this phrase has used as names or the file has defined.
    local_words: HashSet<&'a str>,
    global_words: HashSet<&'a str>,
}

impl<'a> Parser<'a> {
    fn ahead(&self, distance: usize) -> &Token<'a> {
        &self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> &Token<'a> {
        self.ahead(0)
    }

    fn is(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn is_name(&self, distance: usize) -> bool {
        self.ahead(distance).kind == TokenKind::Name
    }

    fn is_capitalized(&self, distance: usize) -> bool {
        self.ahead(distance).kind == TokenKind::Capitalized
    }

    fn advance(&mut self) -> Span {
        let span = self.peek().span;
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`")).into()) }
    }

    /// Expects the token that ends what `opening` began.
    fn close(&mut self, text: &str, opening: Span) -> Parsed<()> {
        self.expect(text).map_err(|error| error.label(opening, format!("this needs its `{text}`")).into())
    }

    fn after<T>(&mut self, keyword: &str, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.eat(keyword).then(|| parse(self)).transpose()
    }

    fn separated<T>(&mut self, separator: &str, mut parse: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut all = vec![parse(self)?];
        while self.eat(separator) {
            all.push(parse(self)?);
        }
        Ok(all)
    }

    /// `a; b; c` up to `closing`, before which a `;` is optional.
    fn listed<T>(&mut self, opening: Span, closing: &str, parse: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut all = vec![parse(self)?];
        while self.eat(";") && !self.is(closing) {
            all.push(parse(self)?);
        }
        self.close(closing, opening)?;
        Ok(all)
    }

    /// From `start` to the last token read.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(Class::Syntax, self.peek().span, message)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.kind {
            TokenKind::End => "the end of the file".to_owned(),
            TokenKind::Keyword => format!("the keyword `{}`", token.text),
            TokenKind::String(_) => "a string".to_owned(),
            _ => format!("`{}`", token.text),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    fn is_bound(&self, word: &str) -> bool {
        self.local_words.contains(word) || self.global_words.contains(word)
    }

    fn take_name(&mut self) -> Name {
        let text = self.peek().text;
        if matches!(text, "before" | "static" | "quo") {
            self.local_words.insert(text);
        }
        Name { text: text.to_owned(), span: self.advance() }
    }

    fn name(&mut self, what: &str) -> Parsed<Name> {
        match self.peek().kind {
            TokenKind::Name => Ok(self.take_name()),
            TokenKind::Capitalized => Err(self.expected(what).help("such a name starts with a small letter").into()),
            _ => Err(self.expected(what).into()),
        }
    }

    fn capitalized(&mut self, what: &str) -> Parsed<Name> {
        match self.peek().kind {
            TokenKind::Capitalized => Ok(self.take_name()),
            TokenKind::Name => Err(self.expected(what).help("such a name starts with a capital letter").into()),
            _ => Err(self.expected(what).into()),
        }
    }

    fn module_name(&mut self) -> Parsed<Name> {
        let text = self.peek().text;
        let name = self.capitalized("the name of a module")?;
        if self.module_names.insert(text) {
            self.modules.push(name.clone());
        }
        Ok(name)
    }

    fn is_module_prefix(&self, distance: usize) -> bool {
        self.is_capitalized(distance) && self.ahead(distance + 1).text == "."
    }

    fn module_prefix(&mut self) -> Parsed<Option<Name>> {
        if !self.is_module_prefix(0) {
            return Ok(None);
        }
        let module = self.module_name()?;
        self.advance();
        Ok(Some(module))
    }

    /// `x` or `M.x`
    fn path(&mut self, what: &str) -> Parsed<Path> {
        Ok(Path { module: self.module_prefix()?, name: self.name(what)? })
    }

    /// Reads what lies inside brackets or a construct.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            return Err(self.limit(format!("this is nested more than {MAX_NESTING} levels deep")));
        }
        self.nesting += 1;
        let parsed = self.below(parse);
        self.nesting -= 1;
        parsed
    }

    /// Reads a subtree: one link further down a chain that grows to the right.
    fn below<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let parsed = self.check_height().and_then(|()| parse(self));
        self.deepest = self.deepest.max(outer);
        self.depth -= 1;
        parsed
    }

    /// Accounts for a new node above all that the enclosing [`Self::below`] has read: a chain that grows to the left.
    fn grow(&mut self) -> Parsed<()> {
        self.deepest += 1;
        self.check_height()
    }

    fn check_height(&self) -> Parsed<()> {
        // The slack is for the constructs around a chain of exactly the stated length.
        if self.deepest > MAX_HEIGHT + 100 {
            return Err(self.limit(format!("this chain has more than {MAX_HEIGHT} links")));
        }
        Ok(())
    }

    fn limit(&self, message: String) -> Box<Diagnostic> {
        let error = Diagnostic::error(Class::Limit, self.peek().span, message);
        error.help("give some of its parts a name, in equations or definitions of their own").into()
    }
}
