//! What a probe sees of a run, and how two runs differ.

use serde::{Deserialize, Serialize};

use crate::text::{Rounded, excerpt};
use crate::value::{Selection, Value};

/// The watched values at each point of the grid, as text, which is exact and can be sent to another process.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Trace(Vec<(f64, Vec<String>)>);

pub(super) struct Difference {
    /// A solver that restarts could cause it.
    pub is_small: bool,
    pub description: String,
}

impl Trace {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn record(&mut self, time: f64, watched: &Selection) {
        self.0.push((time, watched.cells().flatten().map(Value::to_string).collect()));
    }

    /// The first large difference from `expected`, or else the first small one.
    pub fn difference(&self, expected: &Self, watched: &Selection) -> Option<Difference> {
        let names: Vec<_> =
            watched.channels.iter().flat_map(|channel| std::iter::repeat_n(channel.name, channel.length)).collect();
        let number = |text: &String| text.parse::<f64>().ok().filter(|number| number.is_finite());
        let peak = |column: usize| {
            expected.0.iter().filter_map(|row| number(&row.1[column])).fold(0.0, |peak, n| n.abs().max(peak))
        };
        let mut small = None;
        for ((time, values), (_, wanted)) in self.0.iter().zip(&expected.0) {
            for (column, (value, wanted)) in
                values.iter().zip(wanted).enumerate().filter(|(_, (value, wanted))| value != wanted)
            {
                let is_small =
                    number(value).zip(number(wanted)).is_some_and(|(a, b)| (a - b).abs() <= 1e-5 * peak(column));
                let (name, value, wanted) = (excerpt(names[column]), excerpt(value), excerpt(wanted));
                let difference = Difference {
                    is_small,
                    description: format!("`{name}` is {value} at t = {}, not {wanted}", Rounded(*time)),
                };
                if !is_small {
                    return Some(difference);
                }
                small.get_or_insert(difference);
            }
        }
        if self.len() != expected.len() {
            return Some(Difference { is_small: false, description: "the FMU asks to stop at another time".into() });
        }
        small
    }
}
