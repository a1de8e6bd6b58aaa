//! Text to tokens. The keywords that Zélus 2.2 added are names here: the parser tells them by their place.

use super::decode::narrow;
use crate::diagnostic::{Class, Diagnostic};
use crate::source::{FileId, Span};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum TokenKind {
    Name,
    Capitalized,
    TypeVariable,
    Keyword,
    /// Punctuation or an operator.
    Symbol,
    /// Without a sign, so that the most negative integer can be written.
    Int(u64),
    Float(f64),
    Char(u8),
    String(String),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub span: Span,
    pub in_first_column: bool,
}

pub(super) struct Lexed<'a> {
    /// The last one is `End`.
    pub tokens: Vec<Token<'a>>,
    pub annotations: Vec<Span>,
}

#[rustfmt::skip]
fn is_keyword(word: &str) -> bool {
    matches!(
        word,
        "_" | "and" | "as" | "asr" | "atomic" | "automaton" | "continue" | "der" | "disc" | "discrete" | "do" | "done"
            | "else" | "emit" | "end" | "every" | "false" | "fby" | "fun" | "hybrid" | "if" | "in" | "init" | "inline"
            | "land" | "last" | "let" | "local" | "lor" | "lsl" | "lsr" | "lxor" | "match" | "mod" | "next" | "node"
            | "on" | "open" | "or" | "period" | "pre" | "present" | "rec" | "reset" | "then" | "true" | "type"
            | "unless" | "until" | "up" | "val" | "where" | "with"
    )
}

/// Symbols that the rule "as many operator characters as possible" would cut differently.
const SPECIAL_SYMBOLS: [&str; 11] = ["-AD->", "-AS->", "-A->", "-C->", "-D->", "-S->", "[|", "|]", ";;", "::", ".."];

fn is_operator_character(byte: u8) -> bool {
    b"!$%&*+-./:<=>?@^|~".contains(&byte)
}

fn is_name_character(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\''
}

pub(super) fn lex(file: FileId, text: &str) -> Result<Lexed<'_>, Diagnostic> {
    let mut lexer = Lexer { file, text, at: 0, annotations: Vec::new() };
    let mut tokens: Vec<Token> = Vec::new();
    loop {
        lexer.skip_blanks()?;
        let start = lexer.at;
        if start == text.len() {
            // Just after the last token, which is where something is missing.
            let end = tokens.last().map_or(0, |token| token.span.end);
            let span = Span { file, start: end, end };
            tokens.push(Token { kind: TokenKind::End, text: "", span, in_first_column: true });
            return Ok(Lexed { tokens, annotations: lexer.annotations });
        }
        let kind = lexer.token()?;
        let in_first_column = start == 0 || text.as_bytes()[start - 1] == b'\n';
        tokens.push(Token { kind, text: &text[start..lexer.at], span: lexer.span_from(start), in_first_column });
    }
}

struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    annotations: Vec<Span>,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn character(&self) -> Option<char> {
        self.text[self.at..].chars().next()
    }

    fn skip_while(&mut self, wanted: impl Fn(u8) -> bool) {
        self.at += self.rest().iter().take_while(|&&byte| wanted(byte)).count();
    }

    fn span_from(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    fn error(&self, start: usize, end: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(Class::Syntax, Span { file: self.file, start: start as u32, end: end as u32 }, message)
    }

    fn skip_blanks(&mut self) -> Result<(), Diagnostic> {
        loop {
            match self.character() {
                // Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
                Some(blank) if blank.is_whitespace() || matches!(blank, '\u{FEFF}' | '\u{200B}' | '\x1A') => {
                    self.at += blank.len_utf8();
                }
                Some('(') if self.rest().starts_with(b"(*") => self.comment()?,
                _ => return Ok(()),
            }
        }
    }

    fn comment(&mut self) -> Result<(), Diagnostic> {
        let start = self.at;
        let mut depth = 0usize;
        loop {
            match self.rest() {
                [] => {
                    let error = self.error(start, start + 2, "this comment is never closed");
                    return Err(error.help(if self.text[start..].starts_with("(*)") {
                        "write the operator with spaces: `( * )`"
                    } else {
                        "comments nest: each `(*` needs its own `*)`"
                    }));
                }
                [b'(', b'*', ..] => (depth, self.at) = (depth + 1, self.at + 2),
                [b'*', b')', ..] => (depth, self.at) = (depth - 1, self.at + 2),
                [b'\'', b'"', b'\'', ..] => self.at += 3,
                [b'\'', b'\\', b'"', b'\'', ..] => self.at += 4,
                [b'"', ..] => {
                    self.string().map_err(|error| error.help("a `\"` starts a string inside a comment too"))?;
                }
                _ => self.at += 1,
            }
            if depth == 0 {
                if self.text[start..].starts_with("(*@") {
                    self.annotations.push(Span { file: self.file, start: start as u32 + 3, end: self.at as u32 - 2 });
                }
                return Ok(());
            }
        }
    }

    fn token(&mut self) -> Result<TokenKind, Diagnostic> {
        let start = self.at;
        match self.rest()[0] {
            first @ (b'a'..=b'z' | b'A'..=b'Z' | b'_') => {
                self.skip_while(is_name_character);
                Ok(match first {
                    b'A'..=b'Z' => TokenKind::Capitalized,
                    _ if is_keyword(&self.text[start..self.at]) => TokenKind::Keyword,
                    _ => TokenKind::Name,
                })
            }
            b'0'..=b'9' => self.number(),
            b'"' => self.string().map(TokenKind::String),
            b'\'' => self.after_quote(),
            first => {
                match SPECIAL_SYMBOLS.iter().find(|symbol| self.rest().starts_with(symbol.as_bytes())) {
                    Some(symbol) => self.at += symbol.len(),
                    None if b"()[]{},;:.?".contains(&first) => self.at += 1,
                    None if is_operator_character(first) => self.skip_while(is_operator_character),
                    None => return Err(self.stray_character()),
                }
                Ok(TokenKind::Symbol)
            }
        }
    }

    fn stray_character(&self) -> Diagnostic {
        let stray = self.character().unwrap_or_default();
        let shown = if stray.is_control() { format!("U+{:04X}", stray as u32) } else { format!("`{stray}`") };
        let error = self.error(self.at, self.at + stray.len_utf8(), format!("unexpected character {shown}"));
        match stray {
            '→' => error.help("write `->`"),
            '−' | '–' | '—' => error.help("write the ASCII minus sign `-`"),
            '‘' | '’' | '′' => error.help("write the ASCII quote `'`"),
            '“' | '”' => error.help("write the ASCII quote `\"`"),
            '#' => error.help("a comment is written `(* ... *)`"),
            _ if stray.is_alphabetic() => error.help("a name is made of ASCII letters, digits, `_` and `'`"),
            _ => error,
        }
    }

    fn number(&mut self) -> Result<TokenKind, Diagnostic> {
        let start = self.at;
        let radix = match self.rest() {
            [b'0', b'x' | b'X', ..] => 16,
            [b'0', b'o' | b'O', ..] => 8,
            [b'0', b'b' | b'B', ..] => 2,
            _ => 10,
        };
        let is_digit = |byte: u8| byte == b'_' || char::from(byte).is_digit(radix);
        let digits_start = if radix == 10 { start } else { start + 2 };
        self.at = digits_start;
        self.skip_while(is_digit);
        let integer_end = self.at;
        if radix == 10 {
            if self.rest().starts_with(b"..") {
                let error =
                    self.error(start, self.at + 1, format!("`{}` reads as a float", &self.text[start..=self.at]));
                return Err(error.help("put a space before `..`"));
            }
            if self.rest().starts_with(b".") {
                self.at += 1;
                self.skip_while(is_digit);
            }
            if let [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] | [b'e' | b'E', b'0'..=b'9', ..] = self.rest() {
                self.at += 2;
                self.skip_while(is_digit);
            }
        }
        let (digits, end) = (self.text[digits_start..self.at].replace('_', ""), self.at);
        self.skip_while(is_name_character);
        let malformed = || self.error(start, self.at, format!("`{}` is not a number", &self.text[start..self.at]));
        if digits.is_empty() || self.at > end {
            Err(malformed())
        } else if end > integer_end {
            digits.parse().map(TokenKind::Float).map_err(|_| malformed())
        } else {
            // As in OCaml, only the other bases may spell out the sign bit.
            let value = u64::from_str_radix(&digits, radix).ok().filter(|&value| radix != 10 || value <= 1 << 63);
            value.map(TokenKind::Int).ok_or_else(|| integer_too_large(self.span_from(start)))
        }
    }

    /// The byte that the escape here stands for, and the length of the escape.
    fn escape(&self) -> Option<(u8, usize)> {
        let number = |digits: &[u8], radix| {
            let value = digits.iter().try_fold(0, |sum, &digit| Some(sum * radix + char::from(digit).to_digit(radix)?));
            u8::try_from(value?).ok()
        };
        match self.rest()[1..] {
            [b'n', ..] => Some((b'\n', 2)),
            [b't', ..] => Some((b'\t', 2)),
            [b'r', ..] => Some((b'\r', 2)),
            [b'b', ..] => Some((8, 2)),
            [same @ (b'\\' | b'\'' | b'"' | b' '), ..] => Some((same, 2)),
            [b'x', high, low, ..] => Some((number(&[high, low], 16)?, 4)),
            [a, b, c, ..] => Some((number(&[a, b, c], 10)?, 4)),
            _ => None,
        }
    }

    fn string(&mut self) -> Result<String, Diagnostic> {
        let start = self.at;
        self.at += 1;
        let mut bytes = Vec::new();
        loop {
            match self.rest() {
                [] => return Err(self.error(start, start + 1, "this string is never closed")),
                [b'"', ..] => {
                    self.at += 1;
                    return Ok(narrow(&bytes));
                }
                [b'\\', b'\n', ..] => {
                    self.at += 2;
                    self.skip_while(|byte| byte == b' ' || byte == b'\t');
                }
                &[byte, ..] => {
                    // An unknown escape keeps its backslash, as in OCaml.
                    let (byte, length) = if byte == b'\\' { self.escape() } else { None }.unwrap_or((byte, 1));
                    bytes.push(byte);
                    self.at += length;
                }
            }
        }
    }

    fn after_quote(&mut self) -> Result<TokenKind, Diagnostic> {
        let start = self.at;
        self.at += 1;
        let content = match self.character() {
            Some('\\') => self.escape(),
            Some(plain) if plain != '\'' => u8::try_from(plain).ok().map(|byte| (byte, plain.len_utf8())),
            _ => None,
        };
        match content {
            Some((byte, length)) if self.rest().get(length) == Some(&b'\'') => {
                self.at += length + 1;
                Ok(TokenKind::Char(byte))
            }
            _ if self.rest().first().is_some_and(u8::is_ascii_alphabetic) => {
                self.skip_while(is_name_character);
                Ok(TokenKind::TypeVariable)
            }
            _ => Err(self
                .error(start, start + 1, "this is not a character")
                .help(r"a character is one byte, written like 'a', '\n', '\065' or '\x41'")),
        }
    }
}

pub(super) fn integer_too_large(span: Span) -> Diagnostic {
    Diagnostic::error(Class::Syntax, span, "this integer does not fit in 64 bits").help("add a `.` to make it a float")
}
