//! Finds the separator and the header row of a CSV file.

use csv::{ReaderBuilder, StringRecord};

use crate::text::{excerpt, listing};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How many lines of titles and comments may stand above the header.
const MAX_PREAMBLE: usize = 100;

pub(super) struct Header {
    pub separator: u8,
    pub names: Vec<String>,
    pub time_column: usize,
    /// Where the header's line begins.
    pub offset: usize,
}

pub(super) fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// The header is the first line with a column for time. The error has a line and a cause.
pub(super) fn find(text: &str) -> Result<Header, (usize, String)> {
    let mut offset = 0;
    let mut lone_time = None;
    let mut widest: (usize, Vec<String>) = (1, Vec::new());
    let lines = text.split_inclusive('\n').zip(1..).filter_map(|(line, number)| {
        offset += line.len();
        (!line.trim().is_empty()).then_some((line, number, offset - line.len()))
    });
    for (line, number, offset) in lines.take(MAX_PREAMBLE) {
        let mut found: Option<Header> = None;
        for separator in
            SEPARATORS.into_iter().filter(|separator| *separator == b',' || line.as_bytes().contains(separator))
        {
            let names = reader(line, separator)
                .records()
                .next()
                .and_then(Result::ok)
                .map(|row| names(&row))
                .unwrap_or_default();
            match time_column(&names).map_err(|cause| (number, cause))? {
                Some(time_column) if found.as_ref().is_none_or(|best| names.len() > best.names.len()) => {
                    found = Some(Header { separator, names, time_column, offset });
                }
                _ if names.len() > widest.1.len() => widest = (number, names),
                _ => {}
            }
        }
        match found {
            Some(header) if header.names.len() > 1 => return Ok(header),
            header => lone_time = lone_time.or(header),
        }
    }
    lone_time.ok_or_else(|| match widest {
        (_, names) if names.is_empty() => (1, "the file is empty".into()),
        (line, names) => {
            let names = listing(names.iter().map(String::as_str));
            (
                line,
                format!(
                    "no column is named `time`; found {names} (columns are separated by commas, semicolons or tabs)"
                ),
            )
        }
    })
}

/// The trimmed names, without empty ones at the end. An unquoted `a[1,2]` is put together again.
fn names(row: &StringRecord) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut in_brackets = false;
    for cell in row {
        let cell = cell.trim().trim_start_matches('\u{feff}');
        let cell = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell);
        let continues = in_brackets && cell.starts_with(|c: char| c.is_ascii_digit());
        in_brackets = cell.rfind(['[', ']']).map_or(continues, |last| cell[last..].starts_with('['));
        match names.last_mut() {
            Some(name) if continues => name.extend([",", cell]),
            _ => names.push(cell.into()),
        }
    }
    names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
    names
}

fn time_column(names: &[String]) -> Result<Option<usize>, String> {
    let first = names.iter().position(|name| !name.is_empty());
    for (column, name) in names.iter().enumerate() {
        let lower = name.trim_start_matches(['#', ' ']).to_lowercase();
        let (word, unit) = lower.split_at(lower.find(['[', '(', '/']).unwrap_or(lower.len()));
        let word = word.trim();
        let is_bracketed = unit.is_empty() || unit.starts_with('/') || unit.find([']', ')']) == Some(unit.len() - 1);
        let is_time = word == "time" || (Some(column) == first && ["t", "zeit", "temps"].contains(&word));
        if is_time && is_bracketed && !unit.contains([',', ';', '\t', '|']) {
            if !unit.is_empty() && !is_seconds(unit) {
                return Err(format!("the column `{}` must be in seconds", excerpt(name)));
            }
            // A plain `time` further on wins over a first column `t` or `T`.
            return Ok(Some(
                names.iter().position(|name| word != "time" && name.eq_ignore_ascii_case("time")).unwrap_or(column),
            ));
        }
    }
    Ok(None)
}

/// A row like `s,m,m/s` below the header.
pub(super) fn is_row_of_units(row: &StringRecord, time_column: usize) -> bool {
    let has_no_number = || row.iter().all(|cell| super::Notation::Comma.number(&cell.replace('.', ",")).is_none());
    row.get(time_column)
        .is_some_and(|unit| is_seconds(unit) || (["-", "[-]"].contains(&unit.trim()) && has_no_number()))
}

fn is_seconds(unit: &str) -> bool {
    ["s", "sec", "seconds"].contains(&&*unit.trim_matches(['[', ']', '(', ')', '/', ' ']).to_lowercase())
}
