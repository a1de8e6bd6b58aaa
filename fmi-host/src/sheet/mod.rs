//! CSV files of signals over time, as tools and spreadsheets save them.
//!
//! Reading settles the encoding, the separator, the header and the times. The other cells stay text, since only their
//! user knows whether `007` is a number.

mod header;
mod number;

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;

pub(crate) use self::number::Notation;
use crate::error::{Error, Result};
use crate::text::{self, Rounded, count, excerpt};

/// A CSV file with at least one row, and times that never decrease.
pub(crate) struct Sheet {
    pub origin: String,
    pub times: Vec<f64>,
    pub notation: Notation,
    pub header_line: usize,
    /// The file is not Unicode, so its letters outside ASCII rest on a guess.
    pub is_guessed: bool,
    names: Vec<String>,
    /// The named columns other than time, each once.
    columns: HashMap<String, usize>,
    /// For a name `a`, the columns `a[...]` with their indices.
    arrays: HashMap<String, Vec<(Vec<u64>, usize)>>,
    lines: Vec<usize>,
    cells: String,
    ends: Vec<usize>,
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&path.display().to_string(), &crate::files::read(path)?)
    }

    /// Reads the bytes of a file. `origin` names it in messages.
    pub fn parse(origin: &str, bytes: &[u8]) -> Result<Self> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(Error::failure(format!("{origin} is a workbook or an archive; save it as CSV")));
        }
        let text = text::decode(bytes);
        let text = text.trim_end_matches(['\u{1a}', '\0']);
        let header = header::find(text).map_err(|(line, cause)| Error::failure(format!("{origin}:{line}: {cause}")))?;
        let mut sheet = Self {
            origin: origin.into(),
            times: Vec::new(),
            notation: Notation::Point,
            header_line: 1 + text[..header.offset].matches('\n').count(),
            is_guessed: text::encoding(bytes) == encoding_rs::WINDOWS_1252,
            names: header.names,
            columns: HashMap::new(),
            arrays: HashMap::new(),
            lines: Vec::new(),
            cells: String::new(),
            ends: Vec::new(),
        };
        sheet.read_rows(&text[header.offset..], header.separator, header.time_column)?;
        if sheet.cells.contains(',') {
            sheet.notation = Notation::of((0..sheet.ends.len()).map(|index| sheet.nth_cell(index)), header.separator);
        }
        sheet.read_times(header.time_column)?;
        sheet.index_columns(header.time_column)?;
        Ok(sheet)
    }

    fn read_rows(&mut self, text: &str, separator: u8, time_column: usize) -> Result<()> {
        let mut reader = header::reader(text, separator);
        let mut record = csv::StringRecord::new();
        let (mut line, mut counted) = (self.header_line, 0);
        let width = self.names.len();
        while reader.read_record(&mut record).map_err(|cause| self.error_at(line, cause))? {
            // A record's position lies before the line ends that precede it.
            let position = record.position().map_or(0, |position| position.byte() as usize);
            let start = position + text.as_bytes()[position..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
            line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count();
            counted = start;
            let is_comment = text.as_bytes()[start..].starts_with(b"# ") || record.get(0) == Some("#");
            let is_units = self.lines.is_empty() && header::is_row_of_units(&record, time_column);
            if position == 0 || is_comment || is_units || record.iter().all(|cell| cell.trim().is_empty()) {
                continue;
            }
            if record.len() < width || record.iter().skip(width).any(|cell| !cell.trim().is_empty()) {
                let hint = if separator == b',' && record.len() > width {
                    "; with decimal commas, separate the cells by semicolons"
                } else {
                    ""
                };
                return Err(self.error_at(
                    line,
                    format!("the row has {}, but the header has {width}{hint}", count(record.len(), "cell")),
                ));
            }
            let end = (reader.position().byte() as usize).max(start);
            let has_quotes = text.as_bytes()[start..end].contains(&b'"');
            for cell in record.iter().take(width) {
                // Spaces around a text are padding, unless its row was written with quotes.
                self.cells += if has_quotes && !cell.trim_start().starts_with('"') {
                    cell
                } else {
                    cell.trim().trim_matches('"')
                };
                self.ends.push(self.cells.len());
            }
            self.lines.push(line);
        }
        if self.lines.is_empty() { Err(self.error_at(self.header_line, "no row follows the header")) } else { Ok(()) }
    }

    fn read_times(&mut self, column: usize) -> Result<()> {
        for row in 0..self.lines.len() {
            let cell = self.cell(row, column);
            let time = self.notation.number(cell).ok_or_else(|| self.not_a_number(row, column))?;
            if !time.is_finite() {
                return Err(self.error(row, format!("the time is {time}, but must be finite")));
            }
            if let Some(&before) = self.times.last().filter(|&&before| time < before) {
                return Err(
                    self.error(row, format!("time goes back from {:.17} to {}", Rounded(before), excerpt(cell.trim())))
                );
            }
            self.times.push(time);
        }
        Ok(())
    }

    fn index_columns(&mut self, time_column: usize) -> Result<()> {
        let mut seen = HashMap::new();
        for (column, name) in self.names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            let first = *seen.entry(name).or_insert(column);
            if first != column && (0..self.times.len()).any(|row| self.cell(row, first) != self.cell(row, column)) {
                return Err(
                    self.error_at(self.header_line, format!("two different columns are named `{}`", excerpt(name)))
                );
            } else if first == column && column != time_column {
                self.columns.insert(name.clone(), column);
                if let Some((array, indices)) = split_indices(name) {
                    self.arrays.entry(array.into()).or_default().push((indices, column));
                }
            }
        }
        self.arrays.values_mut().for_each(|elements| elements.sort());
        Ok(())
    }

    /// The signals, in the order of the file.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &str)> {
        let names = self.names.iter().map(String::as_str).enumerate();
        names.filter(|&(column, name)| self.column(name) == Some(column))
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.get(name).copied()
    }

    pub fn name(&self, column: usize) -> &str {
        &self.names[column]
    }

    /// The columns that hold the elements of an array one by one, in row-major order.
    pub fn elements(&self, array: &str) -> Vec<usize> {
        self.arrays.get(array).into_iter().flatten().map(|&(_, column)| column).collect()
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.nth_cell(row * self.names.len() + column)
    }

    fn nth_cell(&self, index: usize) -> &str {
        &self.cells[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    /// A column as numbers: one series, or one for each element if its cells hold arrays.
    pub fn numbers(&self, column: usize) -> Result<Vec<Vec<f64>>> {
        let mut series = vec![Vec::new(); self.cell(0, column).split_ascii_whitespace().count().max(1)];
        for row in 0..self.times.len() {
            let mut words = self.cell(row, column).split_ascii_whitespace();
            for values in &mut series {
                values.push(
                    words
                        .next()
                        .and_then(|word| self.notation.number(word))
                        .ok_or_else(|| self.not_a_number(row, column))?,
                );
            }
            if words.next().is_some() {
                return Err(self.not_a_number(row, column));
            }
        }
        Ok(series)
    }

    pub fn is_mostly_numbers(&self, column: usize) -> bool {
        let is_number = |&row: &usize| {
            self.cell(row, column).split_whitespace().next().and_then(|word| self.notation.number(word)).is_some()
        };
        10 * (0..self.times.len()).filter(is_number).count() >= 9 * self.times.len()
    }

    /// The first and the last time.
    pub fn span(&self) -> (f64, f64) {
        (self.times[0], self.times[self.times.len() - 1])
    }

    /// The usual distance between rows.
    pub fn interval(&self) -> Option<f64> {
        let mut steps: Vec<_> =
            self.times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0).collect();
        steps.sort_by(f64::total_cmp);
        // Weighted by time, so that the short steps around many events do not count.
        let mut left = steps.iter().sum::<f64>() / 2.0;
        let median = steps.into_iter().find(|step| {
            left -= step;
            left <= 0.0
        });
        median.map(|step| text::round(step, 8))
    }

    fn not_a_number(&self, row: usize, column: usize) -> Error {
        let (name, cell) = (excerpt(self.name(column)), self.cell(row, column).trim());
        match self.cell(0, column).split_whitespace().filter_map(|word| self.notation.number(word)).count() {
            _ if cell.is_empty() => self.error(row, format!("`{name}` has no value")),
            length @ 2.. if row > 0 => self.error(
                row,
                format!("`{name}` is \"{}\", but must be {length} numbers as in the first row", excerpt(cell)),
            ),
            _ => self
                .error(row, format!("`{name}` is \"{}\", but must be {}", excerpt(cell), self.notation.expectation())),
        }
    }

    pub fn error(&self, row: usize, cause: impl Display) -> Error {
        self.error_at(self.lines[row], cause)
    }

    pub fn error_at(&self, line: usize, cause: impl Display) -> Error {
        Error::failure(format!("{}:{line}: {cause}", self.origin))
    }
}

/// `a[1,2]` as `a` and its indices.
pub(crate) fn split_indices(name: &str) -> Option<(&str, Vec<u64>)> {
    let (array, indices) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((array, indices.split(',').map(|index| index.trim().parse().ok()).collect::<Option<_>>()?))
}
