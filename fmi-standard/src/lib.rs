//! The FMI 2.0 and 3.0 C types and, with the feature `xml`, `modelDescription.xml`.
#![forbid(unsafe_code)]

/// Declares one pointer type per C function, and the list of their names.
macro_rules! functions {
    ($prefix:literal $(
        $(#[$doc:meta])*
        $list:ident { $(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)?;)* }
    )*) => {$(
        $(
            #[doc = concat!("The type of `", $prefix, stringify!($name), "`.")]
            pub type $name = unsafe extern "C" fn($($argument: $type),*) $(-> $result)?;
        )*
        $(#[$doc])*
        pub const $list: &[&str] = &[$(concat!($prefix, stringify!($name))),*];
    )*};
}

#[cfg(feature = "xml")]
pub mod description;
pub mod fmi2;
pub mod fmi3;
