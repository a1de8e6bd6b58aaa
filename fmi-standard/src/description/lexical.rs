//! Attribute values in their XML Schema spelling.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serializer, de::Error};

/// Spells a number as `xs:double`: the shortest digits that read back exactly, or `INF`, `-INF`, `NaN`.
pub fn format_double(value: f64) -> String {
    match value {
        f64::INFINITY => "INF".into(),
        f64::NEG_INFINITY => "-INF".into(),
        _ => {
            let text = format!("{value:?}");
            text.strip_suffix(".0").map(str::to_owned).unwrap_or(text)
        }
    }
}

pub(super) trait Lexical: Sized {
    /// The error says what was expected.
    fn parse(text: &str) -> Result<Self, String>;
    fn text(&self) -> Cow<'_, str>;
}

impl Lexical for String {
    fn parse(text: &str) -> Result<Self, String> {
        Ok(text.to_owned())
    }
    fn text(&self) -> Cow<'_, str> {
        self.into()
    }
}

impl Lexical for bool {
    fn parse(text: &str) -> Result<Self, String> {
        match text.trim() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err("true or false".into()),
        }
    }
    fn text(&self) -> Cow<'_, str> {
        if *self { "true" } else { "false" }.into()
    }
}

impl Lexical for f64 {
    fn parse(text: &str) -> Result<Self, String> {
        text.trim().parse().map_err(|_| "a number".into())
    }
    fn text(&self) -> Cow<'_, str> {
        format_double(*self).into()
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Lexical for $type {
            fn parse(text: &str) -> Result<Self, String> {
                text.trim().parse().map_err(|_| format!("an integer from {} to {}", Self::MIN, Self::MAX))
            }
            fn text(&self) -> Cow<'_, str> {
                self.to_string().into()
            }
        }
    )*};
}
integers!(i32, u32, i64, u64);

impl<T: Lexical> Lexical for Option<T> {
    fn parse(text: &str) -> Result<Self, String> {
        T::parse(text).map(Some)
    }
    fn text(&self) -> Cow<'_, str> {
        self.as_ref().map(T::text).unwrap_or_default()
    }
}

impl<T: Lexical> Lexical for Vec<T> {
    fn parse(text: &str) -> Result<Self, String> {
        let items: Result<Self, String> = text.split_ascii_whitespace().map(T::parse).collect();
        items.map_err(|expected| format!("a list with spaces between its items, each {expected}"))
    }
    fn text(&self) -> Cow<'_, str> {
        self.iter().map(T::text).collect::<Vec<_>>().join(" ").into()
    }
}

/// Separates the offending value from the expectation in an error, so that the reader can find its place.
pub(super) const VALUE_END: char = '\0';

pub(super) fn serialize<T: Lexical, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&value.text())
}

pub(super) fn deserialize<'de, T: Lexical, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    let text = String::deserialize(deserializer)?;
    T::parse(&text).map_err(|expected| D::Error::custom(format_args!("{text}{VALUE_END}{expected}")))
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
