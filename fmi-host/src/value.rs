//! Values of any FMI type, and sets of variables that are read or written together.

use std::collections::HashMap;
use std::fmt::{self, Write};
use std::ops::{Range, RangeInclusive};

use zelus_fmi_standard::description::{Type, Unknown, Variable, Version};

use crate::error::{Error, Result};
use crate::ffi::Instance;
use crate::fmu::Fmu;
use crate::sheet::Notation;
use crate::text::{self, excerpt};

/// The most elements of an array, and of all the variables in a result row.
const MAX_ELEMENTS: usize = 10_000_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Double(f64),
    Single(f32),
    Integer(i128),
    Boolean(bool),
    Text(String),
    Bytes(Vec<u8>),
}

impl Value {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Double(value) => Some(value),
            Self::Single(value) => Some(value.into()),
            Self::Integer(value) => Some(value as f64),
            Self::Boolean(value) => Some(value.into()),
            Self::Text(_) | Self::Bytes(_) => None,
        }
    }

    /// Reads one element of `variable`. The error says what was expected.
    pub fn parse(text: &str, variable: &Variable, fmu: &Fmu, notation: Notation) -> Result<Self, String> {
        match variable.ty {
            Type::Float32 | Type::Float64 => {
                notation.number(text).map(Self::Double).ok_or(notation.expectation().into())
            }
            Type::Boolean | Type::Clock => match notation.number(text) {
                Some(number @ (0.0 | 1.0)) => Ok(Self::Boolean(number == 1.0)),
                _ => Err("true, false, 1 or 0".into()),
            },
            Type::String if text.contains('\0') => Err("text without a zero byte".into()),
            Type::String => Ok(Self::Text(text.into())),
            Type::Binary => parse_hex(text.trim()).map(Self::Bytes).ok_or("pairs of hexadecimal digits".into()),
            _ => parse_integer(text, variable, fmu, notation).map(Self::Integer),
        }
    }

    /// Reads `length` elements with spaces between them, or one for all.
    pub fn parse_all(text: &str, channel: &Channel, fmu: &Fmu, notation: Notation) -> Result<Vec<Self>, String> {
        let parse = |text: &str| {
            Self::parse(text, channel.variable, fmu, notation).map_err(|expected| {
                format!("`{}` is \"{}\", but must be {expected}", excerpt(channel.name), excerpt(text))
            })
        };
        if channel.variable.dimensions.is_empty() {
            return Ok(vec![parse(text)?]);
        }
        match text.split_whitespace().map(parse).collect::<Result<Vec<_>, _>>()? {
            values if values.len() == channel.length => Ok(values),
            values if values.len() == 1 => Ok(vec![values[0].clone(); channel.length]),
            values => {
                let (given, wanted) = (values.len(), text::count(channel.length, "element"));
                Err(format!("`{}` has {wanted}, but {given} are given", excerpt(channel.name)))
            }
        }
    }

    /// Appends the shortest text that reads back as the same value.
    pub fn write(&self, out: &mut String) {
        match self {
            Self::Double(value) => write_float(*value, out),
            Self::Single(value) => write_float(*value, out),
            Self::Integer(value) => _ = write!(out, "{value}"),
            Self::Boolean(value) => out.push(if *value { '1' } else { '0' }),
            Self::Text(text) => out.push_str(text),
            Self::Bytes(bytes) => bytes.iter().for_each(|byte| _ = write!(out, "{byte:02x}")),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text);
        formatter.write_str(&text)
    }
}

pub(crate) fn write_float(value: impl zmij::Float, out: &mut String) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(value);
    out.push_str(text.strip_suffix(".0").unwrap_or(text));
}

pub(crate) fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let (pairs, []) = text.as_bytes().as_chunks() else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16);
    pairs.iter().map(|&[high, low]| Some((16 * digit(high)? + digit(low)?) as u8)).collect()
}

pub(crate) fn integer_range(ty: Type, version: Version) -> RangeInclusive<i128> {
    let (signed, unsigned) = (|bits: u32| -(1 << (bits - 1))..=(1 << (bits - 1)) - 1, |bits: u32| 0..=(1 << bits) - 1);
    match (ty, version) {
        (Type::Int8, _) => signed(8),
        (Type::Int16, _) => signed(16),
        (Type::Int32, _) | (Type::Enumeration, Version::Fmi2) => signed(32),
        (Type::UInt8, _) => unsigned(8),
        (Type::UInt16, _) => unsigned(16),
        (Type::UInt32, _) => unsigned(32),
        (Type::UInt64, _) => unsigned(64),
        _ => signed(64),
    }
}

fn parse_integer(text: &str, variable: &Variable, fmu: &Fmu, notation: Notation) -> Result<i128, String> {
    let text = text.trim();
    let whole = || notation.number(text).filter(|number| number.fract() == 0.0).map(|number| number as i128);
    let number = text.parse().ok().or_else(whole);
    let items = fmu.declared_type(variable).map_or(&[][..], |definition| &definition.items);
    if !items.is_empty() {
        let item = items.iter().find(|item| item.name == text || Some(item.value.into()) == number);
        let names = || text::listing(items.iter().map(|item| item.name.as_str()));
        return item.map(|item| item.value.into()).ok_or_else(|| format!("one of {}, or its number", names()));
    }
    let range = integer_range(variable.ty, fmu.version());
    number
        .filter(|number| range.contains(number))
        .ok_or_else(|| format!("an integer from {} to {}", range.start(), range.end()))
}

pub(crate) fn check_total(elements: usize) -> Result<()> {
    if elements > MAX_ELEMENTS {
        return Err(Error::failure(format!("the variables are past the limit of {MAX_ELEMENTS} elements in all")));
    }
    Ok(())
}

/// The sizes of arrays, given the structural parameters that were changed.
#[derive(Default)]
pub(crate) struct Sizes {
    pub changed: HashMap<u32, u64>,
}

impl Sizes {
    pub fn shape(&self, fmu: &Fmu, variable: &Variable) -> Option<Vec<u64>> {
        let held = |reference| match self.changed.get(&reference) {
            Some(&size) => Some(size),
            None => fmu.referenced(reference)?.start.as_ref()?.trim().parse().ok(),
        };
        variable
            .dimensions
            .iter()
            .map(|dimension| dimension.start.or_else(|| held(dimension.value_reference?)))
            .collect()
    }

    pub fn length(&self, fmu: &Fmu, variable: &Variable) -> Result<usize> {
        let refuse = |cause: &str| Error::failure(format!("the array `{}` {cause}", excerpt(&variable.name)));
        let shape = self.shape(fmu, variable).ok_or_else(|| refuse("has a dimension without a size"))?;
        let length = usize::try_from(shape.into_iter().fold(1, u64::saturating_mul)).ok();
        length
            .filter(|&length| length <= MAX_ELEMENTS)
            .ok_or_else(|| refuse(&format!("is past the limit of {MAX_ELEMENTS} elements")))
    }

    /// The numbers of states and of event indicators that the description declares.
    pub fn vector_lengths(&self, fmu: &Fmu) -> (usize, usize) {
        let length = |unknown: &Unknown| {
            let shape = fmu.referenced(unknown.reference).and_then(|variable| self.shape(fmu, variable));
            shape.into_iter().flatten().fold(1, u64::saturating_mul).min(u32::MAX.into()) as usize
        };
        let model = &fmu.description;
        let indicators = match model.version {
            Version::Fmi2 => model.number_of_event_indicators.unwrap_or(0) as usize,
            Version::Fmi3 => model.structure.event_indicators.iter().map(length).sum(),
        };
        (model.structure.derivatives.iter().map(length).sum(), indicators)
    }

    pub fn channel<'a>(&self, fmu: &Fmu, name: &'a str, variable: &'a Variable) -> Result<Channel<'a>> {
        Ok(Channel { name, variable, length: self.length(fmu, variable)? })
    }

    /// Variables under their own names.
    pub fn select<'a>(&self, fmu: &Fmu, variables: impl IntoIterator<Item = &'a Variable>) -> Result<Selection<'a>> {
        let channels = variables.into_iter().map(|variable| self.channel(fmu, &variable.name, variable));
        Selection::new(channels.collect::<Result<_>>()?)
    }
}

/// A variable under the name that the user knows it by.
#[derive(Clone, Copy)]
pub(crate) struct Channel<'a> {
    pub name: &'a str,
    pub variable: &'a Variable,
    pub length: usize,
}

/// Variables of one type, for one call.
pub(crate) struct Batch {
    pub ty: Type,
    pub references: Vec<u32>,
    pub values: Vec<Value>,
}

/// Variables and their values, read or written with one call for each type.
pub(crate) struct Selection<'a> {
    pub channels: Vec<Channel<'a>>,
    places: Vec<(usize, Range<usize>)>,
    batches: Vec<Batch>,
}

impl<'a> Selection<'a> {
    pub fn new(channels: Vec<Channel<'a>>) -> Result<Self> {
        check_total(channels.iter().map(|channel| channel.length).sum())?;
        let mut batches: Vec<Batch> = Vec::new();
        let mut place = |channel: &Channel| {
            let ty = channel.variable.ty;
            let index = batches.iter().position(|batch| batch.ty == ty).unwrap_or_else(|| {
                batches.push(Batch { ty, references: Vec::new(), values: Vec::new() });
                batches.len() - 1
            });
            let batch = &mut batches[index];
            let start = batch.values.len();
            batch.references.push(channel.variable.value_reference);
            batch.values.resize(start + channel.length, Value::Boolean(false));
            (index, start..batch.values.len())
        };
        let places = channels.iter().map(&mut place).collect();
        Ok(Self { channels, places, batches })
    }

    /// The variables that `test` accepts, and the others, with their values.
    pub fn split(&self, test: impl Fn(&Variable) -> bool) -> Result<(Self, Self)> {
        let part = |wanted: bool| {
            let pairs = self.channels.iter().zip(self.cells()).filter(|(channel, _)| test(channel.variable) == wanted);
            Self::with_values(pairs.map(|(channel, values)| (*channel, values.to_vec())).collect())
        };
        Ok((part(true)?, part(false)?))
    }

    pub fn with_values(pairs: Vec<(Channel<'a>, Vec<Value>)>) -> Result<Self> {
        let mut selection = Self::new(pairs.iter().map(|(channel, _)| *channel).collect())?;
        pairs.iter().enumerate().for_each(|(index, (_, values))| selection.values_mut(index).clone_from_slice(values));
        Ok(selection)
    }

    pub fn values(&self, channel: usize) -> &[Value] {
        let (batch, range) = &self.places[channel];
        &self.batches[*batch].values[range.clone()]
    }

    pub fn values_mut(&mut self, channel: usize) -> &mut [Value] {
        let (batch, range) = &self.places[channel];
        &mut self.batches[*batch].values[range.clone()]
    }

    /// The values of each channel in turn.
    pub fn cells(&self) -> impl Iterator<Item = &[Value]> {
        (0..self.channels.len()).map(|channel| self.values(channel))
    }

    pub fn get(&mut self, instance: &dyn Instance) -> Result<()> {
        self.batches.iter_mut().try_for_each(|batch| instance.get(batch))
    }

    pub fn set(&self, instance: &dyn Instance) -> Result<()> {
        self.batches.iter().try_for_each(|batch| instance.set(batch))
    }
}
