//! The user's names, numbers and text, in forms that C takes for nothing else.

use crate::backend::flat::Const;

pub fn identifier(name: &str) -> String {
    let word: String =
        name.replace('\'', "_prime").chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if word.starts_with(|c: char| c.is_ascii_alphabetic()) { word } else { format!("v{word}") }
}

/// A string literal. Octal escapes have a fixed length, and an escaped `?` cannot start a trigraph.
pub fn string(bytes: &[u8]) -> String {
    let escaped = bytes.iter().map(|&byte| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", byte as char),
        b'\n' => "\\n".into(),
        b' '..=b'~' => (byte as char).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

pub fn literal(value: &Const) -> String {
    match value {
        Const::Bool(value) => u8::from(*value).to_string(),
        Const::Int(i64::MIN) => "INT64_MIN".into(),
        Const::Int(value) if value.abs() > i32::MAX.into() => format!("{value}LL"),
        Const::Int(value) => value.to_string(),
        Const::Float(value) if value.is_nan() => "(double)NAN".into(),
        Const::Float(value) if value.is_infinite() => if *value > 0.0 { "HUGE_VAL" } else { "-HUGE_VAL" }.into(),
        Const::Float(value) => format!("{value:?}"),
        Const::String(bytes) => string(bytes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_leave_its_literal() {
        assert_eq!(string("\"??/\\é1\n".as_bytes()), r#""\"\?\?/\\\303\2511\n""#);
    }

    #[test]
    fn any_name_gives_an_identifier() {
        assert_eq!([identifier("x'0"), identifier("_a"), identifier("2 */ é")], ["x_prime0", "v_a", "v2_____"]);
    }
}
