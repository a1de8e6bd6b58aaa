//! Names that FMI's structured naming convention accepts, made of plain words so that every importer can read them.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use zelus_compiler::model::NamePart;

/// `ball[3].x`, possibly inside `der(...)`.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub parts: Vec<NamePart>,
    pub derivative: bool,
}

impl Name {
    pub fn new(parts: Vec<NamePart>) -> Self {
        Self { parts, derivative: false }
    }

    pub fn word(word: &str, dimensions: &[usize]) -> Self {
        Self::new(vec![NamePart { name: word.to_owned(), dimensions: dimensions.to_vec() }])
    }

    pub fn dimensions(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().flat_map(|part| part.dimensions.iter().copied())
    }

    pub fn element_count(&self) -> usize {
        self.dimensions().product()
    }

    /// Without indices: `ball.x`.
    pub fn whole(&self) -> String {
        self.wrap(dotted(&self.parts))
    }

    /// Counts `element` row-major from 0, and the indices from 1: `ball[2].x`.
    pub fn element(&self, element: usize) -> String {
        let mut stride = self.element_count();
        self.with_indices(|text, size| {
            stride /= size;
            let _ = write!(text, "{}", element / stride % size + 1);
        })
    }

    /// Calls `index` with the size of each dimension, to write what stands for it.
    pub fn with_indices(&self, mut index: impl FnMut(&mut String, usize)) -> String {
        let mut text = String::new();
        for part in &self.parts {
            if !text.is_empty() {
                text.push('.');
            }
            text += &part.name;
            for (position, &size) in part.dimensions.iter().enumerate() {
                text.push(if position == 0 { '[' } else { ',' });
                index(&mut text, size);
            }
            if !part.dimensions.is_empty() {
                text.push(']');
            }
        }
        self.wrap(text)
    }

    fn wrap(&self, text: String) -> String {
        if self.derivative { format!("der({text})") } else { text }
    }
}

pub(crate) fn dotted(parts: &[NamePart]) -> String {
    parts.iter().map(|part| part.name.as_str()).collect::<Vec<_>>().join(".")
}

/// Hands out each name once. A latecomer gets `_2`, `_3`...
#[derive(Default)]
pub(crate) struct Names {
    taken: HashSet<String>,
    last_suffix: HashMap<String, usize>,
}

impl Names {
    /// A name for each path. Those that need no change are served first, so that they keep their spelling.
    pub fn claim_all(&mut self, paths: &[&[NamePart]]) -> Vec<Name> {
        let mut keep = |path: &[NamePart]| {
            let is_plain = path.iter().all(|part| part.name == plain_word(&part.name));
            (is_plain && self.taken.insert(dotted(path))).then(|| Name::new(path.to_vec()))
        };
        let kept: Vec<_> = paths.iter().map(|path| keep(path)).collect();
        kept.into_iter().zip(paths).map(|(name, path)| name.unwrap_or_else(|| self.claim(path))).collect()
    }

    pub fn claim(&mut self, path: &[NamePart]) -> Name {
        let mut parts: Vec<_> =
            path.iter().map(|part| NamePart { name: plain_word(&part.name), ..part.clone() }).collect();
        let wanted = dotted(&parts);
        let mut suffix = String::new();
        while !self.taken.insert(format!("{wanted}{suffix}")) {
            let number = self.last_suffix.entry(wanted.clone()).or_insert(1);
            *number += 1;
            suffix = format!("_{number}");
        }
        if let Some(last) = parts.last_mut() {
            last.name += &suffix;
        }
        Name::new(parts)
    }
}

/// `x'` becomes `x_prime`, and `speed (m/s)` becomes `speed_m_s`.
fn plain_word(text: &str) -> String {
    let text = text.replace('\'', "_prime");
    let pieces = text.split(|character: char| !character.is_ascii_alphanumeric() && character != '_');
    let word = pieces.filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join("_");
    match word.chars().next() {
        None => "unnamed".to_owned(),
        Some(first) if first.is_ascii_digit() => format!("_{word}"),
        Some(_) => word,
    }
}

/// A C name that is also a file name on every system.
pub(crate) fn model_identifier(file_stem: &str) -> String {
    const C_KEYWORDS: &str = "auto break case char const continue default do double else enum extern float for goto if \
        inline int long register restrict return short signed sizeof static struct switch typedef union unsigned void \
        volatile while";
    const LONGEST: usize = 100;
    let mut word = plain_word(file_stem);
    word.truncate(LONGEST);
    let lower = word.to_ascii_lowercase();
    let is_windows_device = match lower.as_bytes() {
        [b'c', b'o', b'm', digit] | [b'l', b'p', b't', digit] => digit.is_ascii_digit(),
        _ => ["con", "prn", "aux", "nul"].contains(&lower.as_str()),
    };
    if word.starts_with('_') {
        format!("model{word}")
    } else if is_windows_device || C_KEYWORDS.split(' ').any(|keyword| keyword == word) {
        format!("{word}_model")
    } else {
        word
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn part(name: &str, dimensions: &[usize]) -> NamePart {
        NamePart { name: name.into(), dimensions: dimensions.to_vec() }
    }

    #[test]
    fn a_name_that_is_already_plain_wins_a_collision() {
        let paths = ["y'", "y_prime", "y_prime_2", "x'0", "2 θ (deg)", "", "y_prime"].map(|name| [part(name, &[])]);
        let names = Names::default().claim_all(&paths.each_ref().map(|path| &path[..]));
        let names: Vec<_> = names.iter().map(Name::whole).collect();
        assert_eq!(names, ["y_prime_3", "y_prime", "y_prime_2", "x_prime0", "_2_deg", "unnamed", "y_prime_4"]);
    }

    #[test]
    fn elements_run_row_major_across_the_parts() {
        let name = Name { parts: vec![part("cell", &[2]), part("m", &[3, 4])], derivative: true };
        assert_eq!(name.whole(), "der(cell.m)");
        assert_eq!(name.element(0), "der(cell[1].m[1,1])");
        assert_eq!(name.element(17), "der(cell[2].m[2,2])");
    }

    #[test]
    fn any_file_name_gives_a_c_name() {
        let identifiers = ["my model-2", "2body", "double", "Aux", "模型"].map(model_identifier);
        assert_eq!(identifiers, ["my_model_2", "model_2body", "double_model", "Aux_model", "unnamed"]);
    }
}
