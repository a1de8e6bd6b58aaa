//! Draws charts one above the other, as SVG or PNG.

use std::ops::Range;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::Curve;
use crate::error::{Error, Result};
use crate::text::{Rounded, excerpt};

const WIDTH: u32 = 960;
const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pen {
    /// The colour with that number.
    Colour(usize),
    Reference,
    /// A mark at each point, and no line.
    Marks,
}

pub(crate) struct Line {
    /// For the legend, unless it is empty.
    pub label: String,
    pub pen: Pen,
    pub curve: Curve,
}

#[derive(Default)]
pub(crate) struct Chart {
    pub title: String,
    pub height: u32,
    pub lines: Vec<Line>,
    /// The lower and the upper edge of a shaded band.
    pub band: [Curve; 2],
}

impl Chart {
    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.lines.iter().map(|line| &line.curve).chain(&self.band).flat_map(|curve| curve.0.iter().copied())
    }

    pub fn times(&self) -> Range<f64> {
        range(self.points().map(|point| point.0), 0.0)
    }

    pub fn values(&self) -> Range<f64> {
        range(self.points().map(|point| point.1), 0.06)
    }
}

/// Plotters overflows on spans near the largest number.
const LARGEST: f64 = 1e300;

/// A range around the finite values, wide enough to have distinct ticks.
fn range(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let finite = values.filter(|value| value.is_finite()).map(|value| value.clamp(-LARGEST, LARGEST));
    let (low, high) = finite
        .fold(None, |bounds, v| bounds.map_or(Some((v, v)), |(low, high)| Some((v.min(low), v.max(high)))))
        .unwrap_or((0.0, 0.0));
    let size = low.abs().max(high.abs());
    let margin = match high - low {
        _ if size < 1e-200 => 1.0,
        span if span < 1e-9 * size => 0.1 * size,
        span => margin * span,
    };
    low - margin..high + margin
}

fn height(charts: &[Chart]) -> u32 {
    charts.iter().map(|chart| chart.height).sum::<u32>() + 24
}

pub(crate) fn svg(charts: &[Chart]) -> Result<String> {
    let mut text = String::new();
    draw(SVGBackend::with_string(&mut text, (WIDTH, height(charts))).into_drawing_area(), charts, 1).map_err(failed)?;
    Ok(text)
}

/// Drawn at twice the size and averaged down, since plotters does not smooth wide lines.
pub(super) fn png(charts: &[Chart]) -> Result<Vec<u8>> {
    let (width, height) = (WIDTH, height(charts));
    let row = 6 * width as usize;
    let mut large = vec![0; row * 2 * height as usize];
    draw(BitMapBackend::with_buffer(&mut large, (2 * width, 2 * height)).into_drawing_area(), charts, 2)
        .map_err(failed)?;
    let mut pixels = Vec::with_capacity(large.len() / 4);
    for rows in large.chunks_exact(2 * row) {
        for at in (0..row).filter(|at| at % 6 < 3) {
            pixels.push(
                ([at, at + 3, at + row, at + row + 3].iter().map(|&at| u16::from(rows[at])).sum::<u16>() / 4) as u8,
            );
        }
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(failed)?;
    Ok(bytes)
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot draw the plot: {cause}"))
}

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

fn draw<B: DrawingBackend>(whole: DrawingArea<B, Shift>, charts: &[Chart], scale: u32) -> Drawn<B> {
    static FONT_KNOWN: Once = Once::new();
    FONT_KNOWN.call_once(|| _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()));
    whole.fill(&WHITE)?;
    let times = range(charts.iter().flat_map(Chart::points).map(|point| point.0), 0.0);
    let mut rest = whole.clone();
    for (index, chart) in charts.iter().enumerate() {
        let is_last = index + 1 == charts.len();
        let (area, below) = rest.split_vertically(scale * (chart.height + if is_last { 24 } else { 0 }));
        draw_chart(&area, chart, times.clone(), is_last, scale)?;
        rest = below;
    }
    whole.present()
}

fn draw_chart<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    chart: &Chart,
    times: Range<f64>,
    is_last: bool,
    scale: u32,
) -> Drawn<B> {
    let (font, unit) = ((FONT, 15 * scale), scale as i32);
    let mut context = ChartBuilder::on(area)
        .margin_top(28 * scale)
        .margin_right(28 * scale)
        .x_label_area_size(scale * if is_last { 48 } else { 24 })
        .y_label_area_size(92 * scale)
        .build_cartesian_2d(times, chart.values())?;
    let tick = |value: &f64| Rounded(*value).to_string();
    let mut mesh = context.configure_mesh();
    mesh.y_labels(6).max_light_lines(0).bold_line_style(RGBColor(225, 225, 225).stroke_width(scale));
    mesh.axis_style(RGBColor(110, 110, 110).stroke_width(scale)).set_all_tick_mark_size(4 * scale);
    mesh.label_style(font)
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .x_desc(if is_last { "time [s]" } else { "" })
        .draw()?;

    let clamp = |&(time, value): &(f64, f64)| (time.clamp(-LARGEST, LARGEST), value.clamp(-LARGEST, LARGEST));
    let outline = chart.band[0].0.iter().chain(chart.band[1].0.iter().rev()).filter(|point| point.1.is_finite());
    let outline: Vec<_> = outline.map(clamp).collect();
    if !outline.is_empty() {
        context.draw_series([Polygon::new(outline, RGBColor(200, 230, 205))])?;
    }

    let title = excerpt(&chart.title);
    let style = TextStyle::from((FONT, 17 * scale));
    area.draw_text(&title, &style, (92 * unit, 8 * unit))?;
    let mut legend = 116 * unit + area.estimate_text_size(&title, &style)?.0 as i32;
    for line in &chart.lines {
        let pen = match line.pen {
            Pen::Colour(index) => COLOURS[index % COLOURS.len()].stroke_width(2 * scale),
            Pen::Reference => RGBColor(175, 175, 175).stroke_width(4 * scale),
            Pen::Marks => RGBColor(200, 0, 0).filled().stroke_width(4 * scale),
        };
        for piece in line.curve.0.split(|point| !point.1.is_finite()) {
            let mut points: Vec<_> = piece.iter().map(clamp).collect();
            points.dedup_by_key(|point| context.backend_coord(point));
            if line.pen == Pen::Marks || points.len() == 1 {
                context.draw_series(points.into_iter().map(|point| Circle::new(point, 3 * scale, pen.filled())))?;
            } else if scale == 1 {
                context.draw_series([PathElement::new(points, pen)])?;
            } else {
                // The bitmap backend draws spikes at sharp corners of a wide path.
                context.draw_series(points.windows(2).map(|pair| PathElement::new(pair, pen)))?;
            }
        }
        if !line.label.is_empty() {
            let (label, style) = (excerpt(&line.label), TextStyle::from(font));
            area.draw(&PathElement::new([(legend, 15 * unit), (legend + 16 * unit, 15 * unit)], pen))?;
            area.draw_text(&label, &style, (legend + 21 * unit, 9 * unit))?;
            legend += 38 * unit + area.estimate_text_size(&label, &style)?.0 as i32;
        }
    }
    Ok(())
}
