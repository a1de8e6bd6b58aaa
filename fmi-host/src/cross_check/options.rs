//! The `_ref.opt` file of the FMI Cross-Check: lines of `Key, value`.

use std::path::Path;

use crate::error::{Error, Result};
use crate::sheet::Notation;
use crate::text::{self, excerpt};

const KEYS: [&str; 7] = ["StartTime", "StopTime", "StepSize", "RelTol", "OutputIntervalLength", "AbsTol", "SolverType"];

/// A size of zero in the file means "not given".
#[derive(Debug, Default, PartialEq)]
pub(super) struct Options {
    pub start_time: Option<f64>,
    pub stop_time: Option<f64>,
    pub step_size: Option<f64>,
    pub tolerance: Option<f64>,
    pub output_interval: Option<f64>,
}

impl Options {
    pub fn read(path: &Path) -> Result<Self> {
        let text = crate::files::read(path)?;
        Self::parse(&text::decode(&text))
            .map_err(|(line, cause)| Error::failure(format!("{}:{line}: {cause}", path.display())))
    }

    /// Other keys are skipped, as are titles and comments, unless they look like a misspelt key.
    fn parse(text: &str) -> Result<Self, (usize, String)> {
        let is_padding = |c: char| c.is_whitespace() || "\"',;|=\u{1a}\u{feff}".contains(c);
        let mut values = [None; 5];
        for (line, number) in text.lines().zip(1..) {
            let line = line.trim_matches(is_padding);
            let (key, value) = line.split_once(is_padding).unwrap_or((line, ""));
            let value = value.trim_matches(is_padding);
            let parsed =
                Notation::Point.number(value).or(Notation::Comma.number(value)).filter(|value| value.is_finite());
            match KEYS.iter().position(|known| known.eq_ignore_ascii_case(key)) {
                Some(index @ 0..5) => {
                    let parsed = parsed.filter(|&value| index < 2 || value >= 0.0);
                    let expected = if index < 2 { "a number" } else { "a number, zero or more" };
                    let refusal = || (number, format!("{key} is \"{}\", but must be {expected}", excerpt(value)));
                    values[index] = Some(parsed.ok_or_else(refusal)?).filter(|&value| index < 2 || value > 0.0);
                }
                None if parsed.is_some() && !text::suggestion(key, KEYS).is_empty() => {
                    return Err((number, format!("`{}` is no option{}", excerpt(key), text::suggestion(key, KEYS))));
                }
                _ => {}
            }
        }
        let [start_time, stop_time, step_size, tolerance, output_interval] = values;
        if values.iter().all(Option::is_none) {
            return Err((1, "there is no line such as `StopTime, 10`".into()));
        }
        Ok(Self { start_time, stop_time, step_size, tolerance, output_interval })
    }
}

#[cfg(test)]
mod tests {
    use super::Options;

    #[test]
    fn spellings_read_alike() {
        let expected =
            Options { start_time: Some(0.0), stop_time: Some(2.5), tolerance: Some(1e-5), ..Default::default() };
        for text in [
            "StartTime, 0.0\nStopTime, 2.5\nStepSize, 0\nRelTol, 1e-5\nSolverType, VariableStep",
            "My options\r\n\r\n\"starttime\";0\r\nStopTime;2,5;;\r\nRelTol\t1E-05\r\n",
        ] {
            assert_eq!(Options::parse(text).unwrap(), expected);
        }
    }

    #[test]
    fn faults_name_their_line() {
        assert_eq!(
            Options::parse("StartTime, 0\nStopTme, 1"),
            Err((2, "`StopTme` is no option; did you mean `StopTime`?".into()))
        );
        assert_eq!(Options::parse("StopTime, soon"), Err((1, "StopTime is \"soon\", but must be a number".into())));
    }
}
