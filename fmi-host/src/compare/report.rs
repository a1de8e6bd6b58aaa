//! The comparison as one HTML page, with no script and nothing to fetch.

use super::tube::Signal;
use super::{Comparison, Outcome};
use crate::error::Result;
use crate::plot::{self, Chart, Curve, Line, Pen};
use crate::text::{Rounded, markup};

/// Only the worst variables are drawn, to keep the page small.
const MAX_FIGURES: usize = 40;

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;max-width:960px;margin:2em auto;padding:0 1em;color:#222;background:#fff}\
    table{border-collapse:collapse}td,th{padding:.2em 1.6em .2em 0;text-align:left;border-bottom:1px solid #ddd;overflow-wrap:anywhere}\
    .passed{color:#0a6b2d}.failed{color:#b00020}svg{max-width:100%;height:auto}h2{margin:1.6em 0 0}";

fn verdict(passed: bool) -> &'static str {
    if passed { "passed" } else { "failed" }
}

pub(super) fn html(comparison: &Comparison) -> Result<String> {
    let [result, reference] = comparison.origins.each_ref().map(|origin| markup(origin));
    let (overall, summary) = (verdict(comparison.passed()), markup(&comparison.summary()));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{result} against {reference}</title>\n<style>{STYLE}</style>\n\
         <h1>Comparison <span class=\"{overall}\">{overall}</span></h1>\n\
         <p>Result: <b>{result}</b><br>Reference: <b>{reference}</b></p>\n<p>{summary}.</p>\n"
    );
    page.extend(comparison.notes.iter().map(|note| format!("<p>Note: {}</p>\n", markup(note))));
    page += "<table>\n<tr><th>Variable<th>Verdict<th>Worst at time<th>Result<th>Reference<th>Deviation in tolerances\n";
    for (index, outcome) in comparison.outcomes.iter().enumerate() {
        let name = markup(&outcome.pair.name);
        let name = if index < MAX_FIGURES { format!("<a href=\"#v{index}\">{name}</a>") } else { name };
        let [result, reference] = outcome.shown_values().map(|value| markup(&value));
        let (verdict, time, excess) =
            (verdict(outcome.passed), Rounded(outcome.worst.time), Rounded(outcome.worst.excess));
        page += &format!(
            "<tr><td>{name}<td class=\"{verdict}\">{verdict}<td>{time}<td>{result}<td>{reference}<td>{excess:.3}\n"
        );
    }
    page += "</table>\n";
    for (index, outcome) in comparison.outcomes.iter().take(MAX_FIGURES).enumerate() {
        let (name, verdict) = (markup(&outcome.pair.name), verdict(outcome.passed));
        page += &format!("<h2 id=\"v{index}\">{name}: <span class=\"{verdict}\">{verdict}</span></h2>\n");
        page += &format!("<p>{}</p>\n{}", caption(comparison, outcome), plot::svg(&charts(comparison, outcome))?);
    }
    Ok(page + "</html>\n")
}

fn caption(comparison: &Comparison, outcome: &Outcome) -> String {
    let widths = comparison.tolerances.widths(comparison.signals(&outcome.pair)[1]);
    let [absolute, relative, time] = [widths.absolute, widths.relative, widths.time].map(Rounded);
    if !outcome.pair.labels.is_empty() {
        format!("Texts, numbered as they appear. They must be equal within {time:.3} s.")
    } else if comparison.tolerances.like_fmpy {
        "The green tube is FMPy's. A tenth of the samples may leave it.".into()
    } else {
        format!("The green tube allows {absolute:.3} plus {relative:.3} of the value, and {time:.3} s.")
    }
}

fn tube(comparison: &Comparison, reference: Signal) -> [Curve; 2] {
    if comparison.tolerances.like_fmpy {
        let [times, lows, highs] = reference.fmpy_tube();
        return [lows, highs].map(|values| times.iter().copied().zip(values).collect());
    }
    let widths = comparison.tolerances.widths(reference);
    let (start, stop) = (reference.times[0], reference.times[reference.times.len() - 1]);
    // The tube has corners one time tolerance away from each row.
    let reach = [-1.001, -0.999, 0.999, 1.001].map(|factor| factor * widths.time);
    let corners = reference.times.iter().flat_map(|time| reach.map(|offset| (time + offset).clamp(start, stop)));
    let mut times: Vec<_> = corners.collect();
    times.sort_by(f64::total_cmp);
    let mut edges = [Curve::default(), Curve::default()];
    for (&time, (low, high)) in times.iter().zip(reference.recorded_bands(&times, widths.time)) {
        edges[0].push(time, low - widths.around(low));
        edges[1].push(time, high + widths.around(high));
    }
    edges
}

fn charts(comparison: &Comparison, outcome: &Outcome) -> [Chart; 2] {
    let [result, reference] = comparison.signals(&outcome.pair);
    let line = |label: &str, pen, mut curve: Curve| {
        curve.thin();
        Line { label: if curve.0.is_empty() { "" } else { label }.into(), pen, curve }
    };
    let [of_result, of_reference] = [0, 1].map(|side| comparison.verdicts(&outcome.pair, side));
    let mut outside: Vec<_> =
        of_result.iter().chain(&of_reference).filter(|verdict| verdict.excess.abs() > 1.0).collect();
    outside.sort_by(|a, b| a.time.total_cmp(&b.time));
    let marks = outside.iter().step_by(outside.len() / 150 + 1);
    let marks =
        marks.map(|verdict| (verdict.time, if verdict.value.is_finite() { verdict.value } else { verdict.nearest }));
    let values = Chart {
        title: "Values".into(),
        height: 280,
        lines: vec![
            line("reference", Pen::Reference, reference.points().collect()),
            line("result", Pen::Colour(0), result.points().collect()),
            line("outside the other's tube", Pen::Marks, marks.collect()),
        ],
        band: tube(comparison, reference),
    };
    let (start, stop) = (reference.times[0], reference.times[reference.times.len() - 1]);
    let deviations = Chart {
        title: "Deviation in tolerances".into(),
        height: 170,
        lines: vec![
            line("at the reference's rows", Pen::Reference, of_reference.iter().map(|v| (v.time, -v.excess)).collect()),
            line("at the result's rows", Pen::Colour(0), of_result.iter().map(|v| (v.time, v.excess)).collect()),
        ],
        band: [-1.0, 1.0].map(|edge| Curve(vec![(start, edge), (stop, edge)])),
    };
    [values, deviations]
}
