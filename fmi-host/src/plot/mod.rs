//! Plots of a simulation: one chart for each recorded variable.

mod chart;
mod curve;

use std::path::Path;

use zelus_fmi_standard::description::{Type, Variability};

pub(crate) use self::chart::{Chart, Line, Pen, svg};
pub(crate) use self::curve::Curve;
use crate::error::{Error, Result};
use crate::fmu::Fmu;
use crate::log::Logger;
use crate::sheet::Sheet;
use crate::text::{Rounded, excerpt};
use crate::value::Selection;

const MAX_CHARTS: usize = 16;
/// The most elements of an array that are drawn.
const MAX_LINES: usize = 12;

pub(crate) enum Format {
    Svg,
    Png,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "svg" => Ok(Self::Svg),
            Some(extension) if extension == "png" => Ok(Self::Png),
            _ => Err(Error::usage(format!("the plot {} must be an .svg or a .png file", path.display()))),
        }
    }
}

struct Source {
    channel: usize,
    /// The variable keeps its value from row to row.
    is_held: bool,
}

pub(crate) struct Figure {
    charts: Vec<Chart>,
    sources: Vec<Source>,
}

impl Figure {
    pub fn new(fmu: &Fmu, outputs: &Selection, reference: Option<&Sheet>, log: &dyn Logger) -> Self {
        let mut figure = Self { charts: Vec::new(), sources: Vec::new() };
        let channels = outputs.channels.iter().enumerate();
        let mut numeric = channels.filter(|(_, channel)| !matches!(channel.variable.ty, Type::String | Type::Binary));
        for (index, channel) in numeric.by_ref().take(MAX_CHARTS) {
            let references =
                reference.and_then(|sheet| Some((sheet, sheet.numbers(sheet.column(channel.name)?).ok()?)));
            let references = references.iter().flat_map(|(sheet, series)| {
                series.iter().take(MAX_LINES).enumerate().map(|(element, values)| Line {
                    label: if element == 0 { "reference".into() } else { String::new() },
                    pen: Pen::Reference,
                    curve: sheet.times.iter().copied().zip(values.iter().copied()).collect(),
                })
            });
            let label = |element: usize| if channel.length > 1 { format!("{}", element + 1) } else { String::new() };
            let own = (0..channel.length.min(MAX_LINES)).map(|element| Line {
                label: label(element),
                pen: Pen::Colour(element),
                curve: Curve::default(),
            });
            let title =
                fmu.unit(channel.variable).map_or(channel.name.into(), |unit| format!("{} [{unit}]", channel.name));
            figure.charts.push(Chart { title, lines: references.chain(own).collect(), ..Default::default() });
            let is_held = channel.variable.effective_variability(fmu.version()) != Variability::Continuous;
            figure.sources.push(Source { channel: index, is_held });
        }
        if numeric.next().is_some() {
            log.warn(&format!("the plot shows only the first {MAX_CHARTS} variables"));
        }
        let height = (480 / figure.charts.len().max(1) as u32).max(170);
        figure.charts.iter_mut().for_each(|chart| chart.height = height);
        figure
    }

    pub fn record(&mut self, time: f64, outputs: &Selection) {
        for (chart, source) in self.charts.iter_mut().zip(&self.sources) {
            let lines = chart.lines.iter_mut().filter(|line| line.pen != Pen::Reference);
            for (line, value) in lines.zip(outputs.values(source.channel)) {
                let value = value.number().unwrap_or(f64::NAN);
                if let Some(&(_, held)) = line.curve.0.last().filter(|last| source.is_held && last.1 != value) {
                    line.curve.push(time, held);
                }
                line.curve.push(time, value);
            }
        }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        if self.charts.is_empty() {
            return Err(Error::file("draw", path, "no recorded variable is a number"));
        }
        let bytes = match Format::of(path)? {
            Format::Svg => chart::svg(&self.charts)?.into_bytes(),
            Format::Png => chart::png(&self.charts)?,
        };
        crate::files::write(path, &bytes)
    }

    /// The charts in Braille characters, each of which has two by four dots.
    pub fn to_text(&self) -> String {
        const SIZE: (usize, usize) = (64, 10);
        const DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
        let mut text = String::new();
        for chart in &self.charts {
            let (times, values) = (chart.times(), chart.values());
            let place = |&(time, value): &(f64, f64)| {
                let across = (time - times.start) / (times.end - times.start);
                (
                    across * (2 * SIZE.0 - 1) as f64,
                    (values.end - value) / (values.end - values.start) * (4 * SIZE.1 - 1) as f64,
                )
            };
            let mut cells = [[0x2800; SIZE.0]; SIZE.1];
            for pair in chart
                .lines
                .iter()
                .flat_map(|line| line.curve.0.windows(2))
                .filter(|pair| (pair[0].1 + pair[1].1).is_finite())
            {
                let (from, to) = (place(&pair[0]), place(&pair[1]));
                let steps = (to.0 - from.0).abs().max((to.1 - from.1).abs()).clamp(1.0, 200.0).ceil();
                for part in (0..=steps as u32).map(|step| f64::from(step) / steps) {
                    let (x, y) = (
                        (from.0 + part * (to.0 - from.0)).round() as usize,
                        (from.1 + part * (to.1 - from.1)).round() as usize,
                    );
                    cells[(y / 4).min(SIZE.1 - 1)][(x / 2).min(SIZE.0 - 1)] |= DOTS[y % 4][x % 2];
                }
            }
            text += &format!("{:11}{}\n", "", excerpt(&chart.title));
            for (index, row) in cells.iter().enumerate() {
                let edge = [(0, values.end), (SIZE.1 - 1, values.start)].into_iter().find(|edge| edge.0 == index);
                let label = edge.map(|(_, value)| format!("{:.3}", Rounded(value))).unwrap_or_default();
                text += &format!(
                    "{label:>9} |{}\n",
                    row.iter().filter_map(|&cell| char::from_u32(cell)).collect::<String>()
                );
            }
            text +=
                &format!("{:11}{:<32}{:>32}\n", "", Rounded(times.start).to_string(), Rounded(times.end).to_string());
        }
        text
    }
}
