//! Streams rows to CSV and to the plot, in memory that does not grow with the run.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::grid::Grid;
use super::run::Observer;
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

pub(super) struct Recorder<'a, 'b> {
    pub outputs: Selection<'a>,
    pub destination: Option<Destination<'b>>,
    pub figure: Option<Figure>,
    pub on_progress: Box<dyn FnMut(f64) + 'b>,
    pub interrupt: Interrupt,
    pub grid: Grid,
    pub rows: u64,
    /// Whole rows only.
    pub buffer: String,
    pub flushed: Instant,
}

impl Recorder<'_, '_> {
    pub fn flush(&mut self) -> Result<()> {
        let result = match &mut self.destination {
            Some(destination) if !self.buffer.is_empty() => destination.write(self.buffer.as_bytes()),
            _ => Ok(()),
        };
        self.buffer.clear();
        result
    }

    fn write_row(&mut self, time: f64) {
        let out = &mut self.buffer;
        if self.rows == 0 {
            out.push_str("time");
            for channel in &self.outputs.channels {
                out.push(',');
                write_text(channel.name, out);
            }
            out.push('\n');
        }
        write_float(time, out);
        for values in self.outputs.cells() {
            out.push(',');
            if let Some(Value::Text(_)) = values.first() {
                write_text(&values.iter().map(Value::to_string).collect::<Vec<_>>().join(" "), out);
                continue;
            }
            for (index, value) in values.iter().enumerate() {
                if index > 0 {
                    out.push(' ');
                }
                value.write(out);
            }
        }
        out.push('\n');
    }
}

fn write_text(text: &str, out: &mut String) {
    if text.contains([',', '"', '\n', '\r', ';', '\t', '|']) || text.trim() != text {
        out.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        out.push_str(text);
    }
}

impl Observer for Recorder<'_, '_> {
    fn row(&mut self, time: f64, instance: &dyn Instance) -> Result<()> {
        self.outputs.get(instance)?;
        self.write_row(time);
        self.rows += 1;
        if let Some(figure) = &mut self.figure {
            figure.record(time, &self.outputs);
        }
        if self.buffer.len() >= BUFFER_BYTES || self.rows == 1 { self.flush() } else { Ok(()) }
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
