//! Streams rows to CSV and to the plot, in memory that does not grow with the run.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::grid::Grid;
use super::run::Observer;
use super::settings::Plan;
use crate::error::{Error, Result};
use crate::ffi::Instance;
use crate::interrupt::Interrupt;
use crate::plot::Figure;
use crate::value::{Selection, Value, write_float};

const BUFFER_BYTES: usize = 1 << 16;
/// How long a row may wait in the buffer.
const FLUSH_PERIOD: Duration = Duration::from_millis(100);

pub(super) enum Destination<'a> {
    Writer(&'a mut dyn Write),
    /// The file is created with the first row, so a run that cannot start leaves an older one alone.
    File(PathBuf, Option<File>),
}

impl Destination<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Writer(writer) => writer.write_all(bytes).and_then(|()| writer.flush()).map_err(Error::writing),
            Self::File(path, slot) => {
                let file = slot
                    .take()
                    .map_or_else(|| File::create(&path), Ok)
                    .map_err(|cause| Error::file("write", path, cause))?;
                slot.insert(file).write_all(bytes).map_err(|cause| {
                    // It would end in half a row.
                    if fs::symlink_metadata(&path).is_ok_and(|metadata| metadata.is_file()) {
                        _ = fs::remove_file(&path);
                    }
                    Error::file("write", path, cause)
                })
            }
        }
    }
}

/// The text of the rows that have not been written yet.
pub(super) struct Rows {
    buffer: String,
    /// The time of the latest row and its place in the buffer, while a row of the same time may replace it.
    pending: Option<(f64, usize)>,
    split_arrays: bool,
    settled_only: bool,
    pub count: u64,
}

impl Rows {
    pub fn new(plan: &Plan, outputs: &Selection) -> Self {
        let (split_arrays, settled_only) = (plan.settings.split_arrays, plan.settings.settled_rows_only);
        let mut buffer = String::from("time");
        for channel in &outputs.channels {
            let shape = plan.sizes.shape(plan.fmu, channel.variable).filter(|shape| split_arrays && !shape.is_empty());
            let names = match shape {
                Some(shape) => (0..channel.length).map(|element| element_name(channel.name, &shape, element)).collect(),
                None => vec![channel.name.to_owned()],
            };
            for name in names {
                buffer.push(',');
                write_text(&name, &mut buffer);
            }
        }
        Self { buffer: buffer + "\n", pending: None, split_arrays, settled_only, count: 0 }
    }

    /// Takes back the latest row, if it is of that time and only settled rows are wanted.
    fn retract(&mut self, time: f64) {
        if let Some((_, start)) = self.pending.take_if(|(latest, _)| *latest == time) {
            self.buffer.truncate(start);
            self.count -= 1;
        }
    }

    fn push(&mut self, time: f64, outputs: &Selection) {
        self.retract(time);
        self.count += 1;
        let out = &mut self.buffer;
        self.pending = self.settled_only.then_some((time, out.len()));
        write_float(time, out);
        for values in outputs.cells() {
            if self.split_arrays {
                values.chunks(1).for_each(|element| write_cell(element, out));
            } else {
                write_cell(values, out);
            }
        }
        out.push('\n');
    }
}

fn element_name(array: &str, shape: &[u64], element: usize) -> String {
    let mut rest = element as u64;
    let mut indices = Vec::new();
    for size in shape.iter().rev() {
        indices.insert(0, (rest % size + 1).to_string());
        rest /= size;
    }
    format!("{array}[{}]", indices.join(","))
}

fn write_cell(values: &[Value], out: &mut String) {
    out.push(',');
    if let Some(Value::Text(_)) = values.first() {
        return write_text(&values.iter().map(Value::to_string).collect::<Vec<_>>().join(" "), out);
    }
    for (index, value) in values.iter().enumerate() {
        if index > 0 {
            out.push(' ');
        }
        value.write(out);
    }
}

fn write_text(text: &str, out: &mut String) {
    if text.contains([',', '"', '\n', '\r', ';', '\t', '|']) || text.trim() != text {
        out.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        out.push_str(text);
    }
}

pub(super) struct Recorder<'a, 'b> {
    pub outputs: Selection<'a>,
    pub rows: Rows,
    pub destination: Option<Destination<'b>>,
    pub figure: Option<Figure>,
    pub on_progress: Box<dyn FnMut(f64) + 'b>,
    pub interrupt: Interrupt,
    pub grid: Grid,
    pub flushed: Instant,
}

impl Recorder<'_, '_> {
    pub fn finish(&mut self) -> Result<()> {
        self.rows.pending = None;
        self.flush()
    }

    /// Writes whole rows only. After a failure nothing more is written.
    fn flush(&mut self) -> Result<()> {
        let rows = &mut self.rows;
        let end = rows.pending.as_mut().map_or(rows.buffer.len(), |(_, start)| std::mem::take(start));
        let text = rows.buffer.drain(..end);
        if let Some(mut destination) = self.destination.take_if(|_| end > 0 && rows.count > 0) {
            destination.write(text.as_str().as_bytes())?;
            self.destination = Some(destination);
        }
        Ok(())
    }
}

impl Observer for Recorder<'_, '_> {
    fn row(&mut self, time: f64, instance: &dyn Instance) -> Result<()> {
        self.outputs.get(instance)?;
        self.rows.push(time, &self.outputs);
        if let Some(figure) = &mut self.figure {
            figure.record(time, &self.outputs);
        }
        if self.rows.buffer.len() >= BUFFER_BYTES || self.rows.count == 1 { self.flush() } else { Ok(()) }
    }

    fn event_begins(&mut self, time: f64) {
        self.rows.retract(time);
    }

    fn pulse(&mut self, time: f64) -> Result<()> {
        let now = Instant::now();
        if now - self.flushed >= FLUSH_PERIOD {
            self.flushed = now;
            (self.on_progress)((time - self.grid.start) / (self.grid.stop - self.grid.start));
            self.flush()?;
        }
        self.interrupt.check()
    }
}
