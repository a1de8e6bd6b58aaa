//! Text as people save it, and text that we write for people.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding that a byte-order mark, the zero bytes of UTF-16 or an XML declaration gives away.
/// Other text is UTF-8 if it can be, and else Windows-1252.
pub(crate) fn encoding(bytes: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => declared_encoding(bytes).filter(|declared| declared.output_encoding() != UTF_8).unwrap_or(WINDOWS_1252),
    }
}

pub(crate) fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.strip_prefix("<?xml")?.split("?>").next()?;
    Encoding::for_label(declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?.as_bytes())
}

/// Decodes a file, and ends its lines in a way that counting `\n` finds.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => decode_utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => decode_utf32(rest, u32::from_be_bytes),
        _ => encoding(bytes).decode(bytes).0,
    };
    if text.contains('\n') { text } else { text.replace('\r', "\n").into() }
}

fn decode_utf32(bytes: &[u8], word: fn([u8; 4]) -> u32) -> Cow<'static, str> {
    bytes.as_chunks().0.iter().map(|&unit| char::from_u32(word(unit)).unwrap_or('\u{fffd}')).collect()
}

/// "; did you mean `x`?" for the candidate nearest to `name`, or nothing if none is near.
pub(crate) fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let name = name.to_lowercase();
    let limit = (name.chars().count() / 3).clamp(1, 4);
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        if candidate.len().abs_diff(name.len()) <= 2 * limit && name.len() <= 256 {
            strsim::osa_distance(&name, &candidate)
        } else if candidate.strip_suffix(&name).is_some_and(|prefix| prefix.ends_with('.')) {
            limit
        } else {
            usize::MAX
        }
    };
    let nearest = candidates.into_iter().map(|candidate| (distance(candidate), candidate)).min_by_key(|pair| pair.0);
    match nearest {
        Some((distance, candidate)) if distance <= limit => format!("; did you mean `{}`?", printable(candidate)),
        _ => String::new(),
    }
}

/// The first few names, quoted.
pub(crate) fn listing<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(8).map(|name| format!("`{}`", excerpt(name))).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Text on one line, which cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let keep = |c: char| match c {
        '\n' | '\r' | '\t' => ' ',
        '\u{fffe}' | '\u{ffff}' => '\u{fffd}',
        _ if c.is_control() => '\u{fffd}',
        _ => c,
    };
    text.chars().map(keep).collect()
}

/// Printable text that is short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => printable(&text[..end]) + "...",
        None => printable(text),
    }
}

/// Text for HTML or XML, in an element or an attribute.
pub(crate) fn markup(text: &str) -> String {
    quick_xml::escape::escape(printable(text)).into_owned()
}

/// "1 row", "2 rows".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Aligns rows of cells in columns.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<_> = (0..columns).map(|column| width(column).unwrap_or(0).min(60)).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{:width$}", printable(cell))).collect();
        cells.join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Displays a number for people: rounded to ten digits, or to the precision asked for.
pub(crate) struct Rounded(pub f64);

impl fmt::Display for Rounded {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = round(self.0, formatter.precision().unwrap_or(10));
        if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
            write!(formatter, "{}", value + 0.0)
        } else {
            write!(formatter, "{value:e}")
        }
    }
}

/// Rounds to that many significant decimal digits.
pub(crate) fn round(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
