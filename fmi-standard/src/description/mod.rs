//! `modelDescription.xml` of FMI 2.0 and 3.0, as one set of types.
//!
//! The names are those of FMI 3.0; [`ModelDescription::version`] selects the spelling in the file, and what that
//! version cannot express is left out. An `Option` is `None` where the attribute is absent: defaults are not filled in.
//!
//! A *reference* to a variable (in [`Unknown`] and [`Variable::derivative`]) is kept as the file has it: the position
//! from 1 in FMI 2.0, the value reference in FMI 3.0.

/// Declares the serde type of an element. Only `required` attributes are written when they have their default value.
macro_rules! element {
    (
        $(#[$doc:meta])* $visibility:vis struct $name:ident {
            $(required { $($(#[$r_doc:meta])* $r:ident: $r_type:ty = $r_xml:literal,)* })?
            $(attributes { $($(#[$a_doc:meta])* $a:ident: $a_type:ty = $a_xml:literal,)* })?
            $(children { $($(#[$c_doc:meta])* $c:ident: $c_type:ty = $c_xml:literal,)* })?
            $(others { $($(#[$o_doc:meta])* $o:ident: $o_type:ty,)* })?
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        $visibility struct $name {
            $($($(#[$r_doc])* #[serde(rename = $r_xml, with = "super::lexical")] pub $r: $r_type,)*)?
            $($(
                $(#[$a_doc])*
                #[serde(rename = $a_xml, with = "super::lexical", skip_serializing_if = "super::lexical::is_default")]
                pub $a: $a_type,
            )*)?
            $($(
                $(#[$c_doc])*
                #[serde(rename = $c_xml, skip_serializing_if = "super::lexical::is_default")]
                pub $c: $c_type,
            )*)?
            $($($(#[$o_doc])* #[serde(skip)] pub $o: $o_type,)*)?
        }
    };
}

/// Declares an enumeration together with its spelling in the file.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($(#[$attribute:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name { $($(#[$attribute])* $variant,)* }

        impl $name {
            /// The standard's spelling.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.as_str())
            }
        }

        impl super::lexical::Lexical for $name {
            fn parse(text: &str) -> Result<Self, String> {
                match text.trim() {
                    $($text => Ok(Self::$variant),)*
                    _ => Err(format!("one of {}", [$($text),*].join(", "))),
                }
            }
            fn text(&self) -> std::borrow::Cow<'_, str> {
                self.as_str().into()
            }
        }
    };
}

mod document;
mod lexical;
mod model;
mod text;
mod variable;
mod version2;

pub use lexical::format_double;
pub use model::*;
pub use text::{Error, MAX_DEPTH};
pub use variable::*;
