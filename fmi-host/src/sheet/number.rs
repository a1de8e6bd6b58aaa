//! Numbers as tools and spreadsheets write them.

/// The decimal mark of a file. One file has one, so that a separator of thousands is never taken for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    Point,
    Comma,
}

impl Notation {
    /// The mark that most cells use. A cell like `1,234` counts only where semicolons separate the cells.
    pub(super) fn of<'a>(cells: impl Iterator<Item = &'a str>, separator: u8) -> Self {
        let mut commas = 0_i64;
        for word in cells.filter_map(|cell| cell.split_whitespace().next()) {
            if word.contains(',') && Self::Comma.number(word).is_some() {
                commas += i64::from(separator == b';' || !could_be_thousands(word));
            } else if word.contains('.') && Self::Point.number(word).is_some() {
                commas -= 1;
            }
        }
        if commas > 0 { Self::Comma } else { Self::Point }
    }

    /// A number or a truth value.
    pub fn number(self, text: &str) -> Option<f64> {
        if self == Self::Point
            && let Ok(number) = text.parse()
        {
            return Some(number);
        }
        let text = text.trim().trim_matches('"').trim();
        if text.len() > 1100 || (self == Self::Comma && text.contains('.') && !text.contains(".#")) {
            return None;
        }
        let text = text.to_lowercase().replace('\u{2212}', "-");
        match text.trim_start_matches('-') {
            _ if ["true", "wahr", "vrai"].contains(&&*text) => Some(1.0),
            _ if ["false", "falsch", "faux"].contains(&&*text) => Some(0.0),
            "nan(ind)" | "1.#ind" | "1.#qnan" => Some(f64::NAN),
            "1.#inf" => text.replace("1.#", "").parse().ok(),
            _ if self == Self::Comma => text.replace(',', ".").parse().ok(),
            _ => text.parse().ok(),
        }
    }

    pub fn expectation(self) -> &'static str {
        match self {
            Self::Point => "a number, with a decimal point and no separator of thousands",
            Self::Comma => "a number, with a decimal comma like the others in the file and no separator of thousands",
        }
    }
}

fn could_be_thousands(word: &str) -> bool {
    let Some((whole, fraction)) = word.trim_start_matches(['-', '+']).split_once(',') else { return false };
    (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
        && fraction.bytes().all(|b| b.is_ascii_digit())
}
