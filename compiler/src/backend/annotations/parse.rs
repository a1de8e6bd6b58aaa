//! Reads one annotation: `name.part key = value, key, ...`.

use super::{Annotation, Item, Setting, error};
use crate::backend::inline::Fallible;
use crate::source::Span;

struct Reader<'t> {
    text: &'t str,
    /// Where `text` is in its file.
    span: Span,
    at: usize,
}

pub(super) fn annotation(text: &str, span: Span) -> Fallible<Annotation> {
    let mut reader = Reader { text, span, at: 0 };
    let start = reader.skip_blanks();
    let mut subject = vec![reader.name("the name of a variable, or `experiment`")?];
    while reader.rest().starts_with('.') && reader.takes('.') {
        subject.push(reader.name("a name")?);
    }
    let (span, mut items) = (reader.since(start), Vec::new());
    loop {
        let start = reader.skip_blanks();
        let key = reader.name("a key, such as `unit`")?;
        let key_span = reader.since(start);
        items.push(match reader.takes('=') {
            true => Item { key, value: reader.setting()?, span: reader.since(start) },
            false => Item { key, value: Setting::Flag, span: key_span },
        });
        let has_comma = reader.takes(',');
        if reader.skip_blanks() == text.len() {
            return Ok(Annotation { subject, span, items });
        }
        if !has_comma {
            return Err(reader.expected("a comma, or the end of the comment"));
        }
    }
}

impl<'t> Reader<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn since(&self, start: usize) -> Span {
        Span { start: self.span.start + start as u32, end: self.span.start + self.at as u32, ..self.span }
    }

    fn expected(&self, what: &str) -> Box<crate::diagnostic::Diagnostic> {
        let here = self.since(self.at);
        let width = self.rest().chars().next().map_or(0, char::len_utf8);
        error(Span { end: here.end + width as u32, ..here }, format!("expected {what}")).into()
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let length = rest.find(|c| !belongs(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn skip_blanks(&mut self) -> usize {
        self.take_while(char::is_whitespace);
        self.at
    }

    fn takes(&mut self, symbol: char) -> bool {
        self.skip_blanks();
        let found = self.rest().starts_with(symbol);
        self.at += usize::from(found);
        found
    }

    fn name(&mut self, what: &str) -> Fallible<String> {
        if !self.rest().starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            return Err(self.expected(what));
        }
        Ok(self.take_while(|c| c.is_ascii_alphanumeric() || c == '_' || c == '\'').into())
    }

    fn setting(&mut self) -> Fallible<Setting> {
        let start = self.skip_blanks();
        if self.takes('"') {
            return self.string(start).map(Setting::Text);
        }
        if !self.rest().starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) {
            return self.name("a number, a string or a constructor").map(Setting::Word);
        }
        let digits = self.take_while(|c| c.is_ascii_alphanumeric() || "+-._".contains(c)).replace('_', "");
        let float = digits.parse().ok().filter(|value: &f64| value.is_finite()).map(Setting::Float);
        digits
            .parse()
            .ok()
            .map(Setting::Int)
            .or(float)
            .ok_or_else(|| error(self.since(start), "this is not a finite number").into())
    }

    /// With the escapes of Zélus strings.
    fn string(&mut self, start: usize) -> Fallible<String> {
        let mut text = String::new();
        loop {
            text += self.take_while(|c| c != '"' && c != '\\');
            let (escaped, length) = match self.rest().as_bytes() {
                [b'"', ..] => break,
                [b'\\', b'n', ..] => ('\n', 2),
                [b'\\', b't', ..] => ('\t', 2),
                [b'\\', b'r', ..] => ('\r', 2),
                [b'\\', plain @ (b'"' | b'\\' | b'\'' | b' '), ..] => (char::from(*plain), 2),
                [b'\\', ..] => match self.rest().get(1..4).and_then(|code| code.parse::<u8>().ok()) {
                    Some(code @ 1..) => (char::from(code), 4),
                    _ => return Err(self.expected("an escape: \\n, \\t, \\r, \\\", \\\\ or a code such as \\176")),
                },
                _ => return Err(error(self.since(start), "this string is not closed").into()),
            };
            text.push(escaped);
            self.at += length;
        }
        self.at += 1;
        Ok(text)
    }
}
