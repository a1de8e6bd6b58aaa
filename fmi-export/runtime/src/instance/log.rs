//! Messages to the importer: errors, events, and the lines that the program prints.

use core::ffi::CStr;

use super::error::refuse;
use super::{Outcome, Status};
use crate::foreign::Console;
use crate::hybrid::Effects;
use crate::persist::persistent;
use crate::unit::ZlSystem;

/// A longer line is sent in pieces.
const LONGEST_LINE: usize = 1 << 20;
/// How many of the guards that fire together are named in the log.
const MOST_GUARDS_NAMED: usize = 4;

/// The importer's logger.
pub trait Sink {
    /// The characters that the logger would interpret, and that are therefore doubled.
    fn special(&self) -> &'static [u8];

    fn send(&self, status: Status, category: &CStr, message: &CStr);
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Category {
    Events,
    Warning,
    Error,
    StandardOutput,
    StandardError,
}

/// In the order of [`Category`].
const NAMES: [&CStr; 5] = [c"logEvents", c"logStatusWarning", c"logStatusError", c"stdout", c"stderr"];

pub struct Log {
    sink: Box<dyn Sink>,
    enabled: [bool; NAMES.len()],
}

impl Log {
    /// Errors and printed lines are not debug logging: they are sent until they are turned off.
    pub fn new(sink: impl Sink + 'static, logging_on: bool) -> Self {
        let mut enabled = [true; _];
        enabled[Category::Events as usize] = logging_on;
        Self { sink: Box::new(sink), enabled }
    }

    /// Turns these categories on or off, or all if none is named.
    pub fn enable(&mut self, on: bool, categories: &[&CStr]) -> Outcome {
        let mut enabled = if categories.is_empty() { [on; _] } else { self.enabled };
        for &category in categories {
            match NAMES.iter().position(|&name| name == category) {
                Some(index) => enabled[index] = on,
                None if category == c"logAll" => enabled.fill(on),
                None => refuse!("there is no log category `{}`", category.to_string_lossy()),
            }
        }
        self.enabled = enabled;
        Ok(())
    }

    pub fn error(&self, status: Status, message: &str) {
        self.send(
            status,
            if status == Status::Error { Category::Error } else { Category::Warning },
            message.as_bytes(),
        );
    }

    fn send(&self, status: Status, category: Category, message: &[u8]) {
        if !self.enabled[category as usize] {
            return;
        }
        let (special, mut text) = (self.sink.special(), Vec::with_capacity(message.len() + 1));
        for &byte in String::from_utf8_lossy(message).as_bytes().iter().filter(|&&byte| byte != 0) {
            text.extend(std::iter::repeat_n(byte, 1 + usize::from(special.contains(&byte))));
        }
        text.push(0);
        self.sink.send(status, NAMES[category as usize], CStr::from_bytes_until_nul(&text).unwrap_or_default());
    }
}

/// What the program has printed since the last newline, on its two streams.
#[derive(Default)]
pub struct Lines {
    partial: [Vec<u8>; 2],
}

persistent!(Lines { saved: partial; });

impl Lines {
    fn end(&mut self, stream: usize, log: &Log) {
        log.send(Status::Ok, [Category::StandardOutput, Category::StandardError][stream], &self.partial[stream]);
        self.partial[stream].clear();
    }

    pub fn flush(&mut self, log: &Log) {
        for stream in 0..2 {
            if !self.partial[stream].is_empty() {
                self.end(stream, log);
            }
        }
    }
}

/// Takes the effects of the real instants to the log.
pub struct Output<'a> {
    pub log: &'a Log,
    pub lines: &'a mut Lines,
    pub system: &'a ZlSystem,
}

impl Output<'_> {
    #[cold]
    fn log_event(&self, time: f64, crossed: &[u8]) {
        let mut guards = (0..crossed.len()).filter(|&guard| crossed[guard] != 0);
        let mut message = format!("event at t = {time:?}");
        for guard in guards.by_ref().take(MOST_GUARDS_NAMED) {
            message = message + "; " + &self.system.guard_name(guard);
        }
        if let more @ 1.. = guards.count() {
            message += &format!("; and {more} more");
        }
        self.log.send(Status::Ok, Category::Events, message.as_bytes());
    }
}

impl Console for Output<'_> {
    fn print(&mut self, stream: u32, text: &[u8]) {
        let stream = usize::from(stream == 2);
        for piece in text.split_inclusive(|&byte| byte == b'\n') {
            let whole = piece.strip_suffix(b"\n");
            self.lines.partial[stream].extend(whole.unwrap_or(piece));
            if whole.is_some() || self.lines.partial[stream].len() >= LONGEST_LINE {
                self.lines.end(stream, self.log);
            }
        }
    }
}

impl Effects for Output<'_> {
    #[inline]
    fn console(&mut self) -> Option<&mut dyn Console> {
        Some(self)
    }

    #[inline]
    fn instant(&mut self, time: f64, crossed: &[u8]) {
        if self.log.enabled[Category::Events as usize] {
            self.log_event(time, crossed);
        }
    }
}
