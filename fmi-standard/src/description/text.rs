//! Between XML text and serde. A first pass over the text finds what serde could not report with a line.

use std::fmt::{self, Write};

use quick_xml::events::{BytesStart, Event};
use serde::{Serialize, de::DeserializeOwned};

use super::{
    Type, Version,
    lexical::{Lexical, VALUE_END},
};

/// The deepest nesting of elements that is read.
pub const MAX_DEPTH: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub line: Option<u32>,
    pub message: String,
}

const UNSUPPORTED: &str = "is not supported, only 2.0 and 3.0";

impl Error {
    /// The file may be sound, but is of another version of FMI.
    pub fn is_unsupported_version(&self) -> bool {
        self.message.ends_with(UNSUPPORTED)
    }

    pub(super) fn new(message: impl fmt::Display) -> Self {
        Self { line: None, message: message.to_string() }
    }

    fn at(xml: &str, offset: usize, message: impl fmt::Display) -> Self {
        let before = &xml.as_bytes()[..offset.min(xml.len())];
        Self { line: Some(1 + line_breaks(before)), message: message.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "modelDescription.xml:{line}: {}", self.message),
            None => write!(formatter, "modelDescription.xml: {}", self.message),
        }
    }
}

impl std::error::Error for Error {}

fn line_breaks(bytes: &[u8]) -> u32 {
    bytes.iter().filter(|&&byte| byte == b'\n').count() as u32
}

#[derive(Default)]
pub(super) struct Outline {
    pub version: Version,
    pub variable_lines: Vec<u32>,
}

/// Checks well-formedness, the depth, the version and what no importer can do without.
pub(super) fn outline(xml: &str) -> Result<Outline, Error> {
    let mut reader = quick_xml::Reader::from_str(xml);
    let mut outline = Outline::default();
    let mut open: Vec<String> = Vec::new();
    let (mut line, mut counted) = (1, 0);
    let mut has_root = false;
    let mut untyped_at = None;
    loop {
        let offset = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| Error::at(xml, reader.error_position() as usize, error))?;
        let fail = |message: String| Error::at(xml, offset, message);
        if let Event::Start(element) | Event::Empty(element) = &event {
            let name = element.local_name().as_ref().to_owned();
            match (open.len(), open.get(1).map(String::as_str)) {
                (0, _) if has_root => return Err(fail(format!("<{name}> follows the root element"))),
                (0, _) => {
                    outline.version = root_version(&name, element).map_err(fail)?;
                    has_root = true;
                }
                (2, Some("ModelVariables")) => {
                    let known = match outline.version {
                        Version::Fmi2 => name == "ScalarVariable",
                        Version::Fmi3 => Type::parse(&name).is_ok(),
                    };
                    if !known {
                        return Err(fail(format!("<{name}> is not a variable of FMI {}", outline.version)));
                    }
                    line += line_breaks(&xml.as_bytes()[counted..offset]);
                    counted = offset;
                    outline.variable_lines.push(line);
                }
                (3, _) if ["Real", "Integer", "Boolean", "String", "Enumeration"].contains(&&*name) => {
                    untyped_at = None
                }
                (MAX_DEPTH, _) => {
                    return Err(fail(format!("elements are nested more than {MAX_DEPTH} deep, which is the limit")));
                }
                _ => {}
            }
            if open.len() == 2 && matches!(&*name, "ScalarVariable" | "SimpleType") {
                untyped_at = Some(offset);
            }
            for attribute in required_attributes(&open, &name, outline.version) {
                if element.try_get_attribute(attribute).map_err(|error| fail(error.to_string()))?.is_none() {
                    return Err(fail(format!("<{name}> lacks the attribute `{attribute}`")));
                }
            }
            open.push(name);
        }
        match event {
            Event::End(_) | Event::Empty(_) => {
                open.pop();
                if let (2, Some(offset)) = (open.len(), untyped_at) {
                    return Err(Error::at(
                        xml,
                        offset,
                        "no <Real>, <Integer>, <Boolean>, <String> or <Enumeration> gives the type",
                    ));
                }
            }
            Event::Eof => {
                return match open.last() {
                    Some(name) => Err(fail(format!("the file ends inside <{name}>"))),
                    None if has_root => Ok(outline),
                    None => Err(Error::new("there is no <fmiModelDescription> element")),
                };
            }
            _ => {}
        }
    }
}

fn root_version(name: &str, root: &BytesStart) -> Result<Version, String> {
    if name != "fmiModelDescription" {
        return Err(format!("the root element is <{name}>, not <fmiModelDescription>"));
    }
    let attribute = root.try_get_attribute("fmiVersion").map_err(|error| error.to_string())?;
    let attribute = attribute.ok_or("<fmiModelDescription> lacks the attribute `fmiVersion`")?;
    match attribute.value.trim() {
        text if text.starts_with("2.") => Ok(Version::Fmi2),
        text if text.starts_with("3.") => Ok(Version::Fmi3),
        text => Err(format!("FMI version {text} {UNSUPPORTED}")),
    }
}

fn required_attributes(open: &[String], name: &str, version: Version) -> &'static [&'static str] {
    match (open.len(), open.get(1).map(String::as_str), name, version) {
        (0, _, _, Version::Fmi2) => &["guid"],
        (0, _, _, Version::Fmi3) => &["instantiationToken"],
        (1, _, "ModelExchange" | "CoSimulation" | "ScheduledExecution", _) => &["modelIdentifier"],
        (2, Some("ModelVariables"), _, _) => &["name", "valueReference"],
        (2, Some("ModelStructure"), _, Version::Fmi3) => &["valueReference"],
        (3, Some("ModelStructure"), "Unknown", Version::Fmi2) => &["index"],
        _ => &[],
    }
}

pub(super) fn read<T: DeserializeOwned>(xml: &str) -> Result<T, Error> {
    let mut deserializer = quick_xml::de::Deserializer::from_str(xml);
    T::deserialize(&mut deserializer).map_err(|error| {
        // The deserializer reads ahead, so a refused value lies somewhat before its position.
        let position = deserializer.get_ref().get_ref().buffer_position() as usize;
        let before = xml.get(..position).unwrap_or(xml);
        let message = error.to_string();
        let Some((value, expected)) = message.rsplit_once(VALUE_END) else { return Error::at(xml, position, message) };
        let offset = before.rfind(&format!("\"{value}\"")).or_else(|| before.rfind(&format!("'{value}'")));
        let name = offset.and_then(|offset| xml[..offset].trim_end_matches(['=', ' ']).split_whitespace().next_back());
        let message = format!("{} is \"{value}\", but must be {expected}", name.unwrap_or("an attribute"));
        Error::at(xml, offset.unwrap_or(position), message)
    })
}

pub(super) fn write(document: &impl Serialize) -> Result<String, Error> {
    let mut output = Sanitizer { xml: "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".into(), in_value: false };
    let mut serializer = quick_xml::se::Serializer::new(&mut output);
    serializer.indent(' ', 2);
    document.serialize(serializer).map_err(Error::new)?;
    Ok(output.xml + "\n")
}

/// Keeps the white space of attribute values from being normalised by a reader, and replaces illegal characters.
/// All our text is in attributes, where a quotation mark arrives escaped.
struct Sanitizer {
    xml: String,
    in_value: bool,
}

impl Write for Sanitizer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            match character {
                '\t' | '\n' | '\r' if self.in_value => write!(self.xml, "&#{};", u32::from(character))?,
                '\0'..' ' | '\u{fffe}' | '\u{ffff}' if self.in_value => self.xml.push('\u{fffd}'),
                _ => {
                    self.in_value ^= character == '"';
                    self.xml.push(character);
                }
            }
        }
        Ok(())
    }
}
