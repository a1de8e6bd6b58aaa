//! The grammars of names.

/// A name in C.
pub(super) fn is_identifier(name: &str) -> bool {
    word(name) == Some("")
}

/// `a.b[1,2].'c d'`, or `der(...)` or `der(...,2)` around such a name.
pub(super) fn is_structured(name: &str) -> bool {
    let derivative = || {
        let rest = path(name.strip_prefix("der(")?)?;
        rest.strip_prefix(',').map_or(Some(rest), digits)?.strip_prefix(')')
    };
    path(name) == Some("") || derivative() == Some("")
}

// Each function below reads its part from the front of the text, and gives the rest.

fn path(mut text: &str) -> Option<&str> {
    loop {
        text = word(text).or_else(|| quoted(text))?;
        text = indices(text).unwrap_or(text);
        match text.strip_prefix('.') {
            Some(rest) => text = rest,
            None => return Some(text),
        }
    }
}

fn word(text: &str) -> Option<&str> {
    let is_start = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    is_start.then(|| text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_'))
}

fn digits(text: &str) -> Option<&str> {
    Some(text.trim_start_matches(|c: char| c.is_ascii_digit())).filter(|rest| rest.len() < text.len())
}

fn indices(text: &str) -> Option<&str> {
    let mut text = digits(text.strip_prefix('[')?)?;
    while let Some(rest) = text.strip_prefix(',') {
        text = digits(rest)?;
    }
    text.strip_prefix(']')
}

fn quoted(text: &str) -> Option<&str> {
    let mut characters = text.strip_prefix('\'').filter(|rest| !rest.starts_with('\''))?.chars();
    loop {
        match characters.next()? {
            '\'' => return Some(characters.as_str()),
            '\\' => _ = characters.next().filter(|&escaped| "'\"?\\abfnrtv".contains(escaped))?,
            '"' | '`' => return None,
            ' '..='~' => {}
            _ => return None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::is_structured;

    #[test]
    fn structured_names_follow_the_grammar() {
        for name in ["x", "der", "a.b[1,20].c", "der(a[1].b)", "der(x,2)", r"'x\''", "robot.'motor #234'"] {
            assert!(is_structured(name), "{name}");
        }
        for name in ["", "x'", "1x", "a..b", "a[1, 2]", "a[]", "a b", "der(der(x))", "a.der(x)", "''", "'é'", "der(x"]
        {
            assert!(!is_structured(name), "{name}");
        }
    }
}
