//! Figures of how well a model suits its data, and of how its fit went.

use std::f64::consts::TAU;

use llgp::{Diagnosis, Model, Residuals, Step};

use crate::draw::{Axis, BAND, DATA, Figure, MEAN, Mark, Panel};
use crate::focus::Focus;
use crate::overview::percent;

/// Scores are shown up to this size, and larger ones at it.
const REACH: f64 = 6.0;

/// For each channel that is shown, its scores along the first input, and their histogram.
pub(super) fn residuals(model: &Model, diagnosis: &Diagnosis) -> Figure {
    const MOST_DOTS: usize = 1200;
    let (data, focus, mut panels) = (model.data(), Focus::of(model), Vec::new());
    let most_dots = if focus.rule.is_some() { MOST_DOTS / 2 } else { MOST_DOTS };
    for (name, Residuals { output, rows, scores, .. }) in model
        .channels()
        .into_iter()
        .zip(&diagnosis.residuals)
        .filter(|(_, of)| !of.scores.is_empty() && focus.outputs.contains(&of.output))
    {
        let x = Axis::along(&data.inputs()[0], data.range(0), 6);
        let shown = rows.iter().zip(scores).step_by(rows.len().div_ceil(most_dots));
        let dots = shown.map(|(&row, &score)| (data.outputs()[*output].point(row)[0], score));
        let band = Mark::Tile([(x.low, -1.96), (x.high, 1.96)], BAND);
        let marks = vec![band, Mark::Dots(dots.collect(), 1.3, DATA)];
        let title = format!("{name}: {} within the band", within(scores.iter()));
        panels.push(Panel::new(title, x, Axis::numbers("sds off", (-REACH, REACH), 6), marks));
        panels.push(histogram(name, scores));
    }
    // Calibration is there because these scores need not be normal.
    let [dots, band] = match model.calibrated_on() {
        Some(1..) => ["residuals before calibration", "95% of a normal"],
        _ => ["residuals", "95% should be here"],
    };
    let legend = vec![(dots.into(), DATA), (band.into(), BAND), ("normal density".into(), MEAN)];
    let note = focus.note().map(|note| {
        let all = within(diagnosis.residuals.iter().flat_map(|of| &of.scores));
        format!("{note} Of all outputs' residuals, {all} are within the band.")
    });
    Figure { columns: 2, height: 220, note, legend, panels }
}

/// The share of some scores that are in the 95% band.
fn within<'a>(scores: impl Iterator<Item = &'a f64> + Clone) -> String {
    let inside = scores.clone().filter(|score| score.abs() < 1.96).count();
    percent(inside as f64 / scores.count().max(1) as f64)
}

fn histogram(name: &str, scores: &[f64]) -> Panel {
    let bins = (2.0 * (scores.len() as f64).sqrt()).clamp(12.0, 60.0) as usize;
    let (width, mut heights) = (2.0 * REACH / bins as f64, vec![0.0; bins]);
    let bin = |score: f64| (((score + REACH) / width) as usize).min(bins - 1);
    scores.iter().for_each(|&score| heights[bin(score)] += 1.0 / (width * scores.len() as f64));
    let edge = |at: usize, share: f64| (at as f64 + share) * width - REACH;
    let bar = |(at, &top)| Mark::Tile([(edge(at, 0.05), 0.0), (edge(at, 0.95), top)], DATA);
    let sds = (-60..=60).map(|at| f64::from(at) * REACH / 60.0);
    let normal = Mark::Line(sds.map(|z| (z, (-0.5 * z * z).exp() / TAU.sqrt())).collect(), MEAN);
    let marks = heights.iter().enumerate().map(bar).chain([normal]).collect();
    let top = 1.05 * heights.iter().copied().fold(0.4, f64::max);
    let x = Axis::numbers("sds off", (-REACH, REACH), 6);
    Panel::new(name.into(), x, Axis::numbers("density", (0.0, top), 5), marks)
}

/// Whichever of the likelihood and the gradient the steps recorded.
pub(super) fn trace(model: &Model) -> Option<Figure> {
    let panel = |title: &str, of: fn(&Step) -> Option<f64>| {
        let all =
            model.steps().iter().zip(1..).filter_map(|(step, at)| Some((f64::from(at), of(step)?)));
        let points: Vec<_> = all.filter(|point| point.1.is_finite()).collect();
        let x = Axis::numbers("step", (0.0, points.last()?.0.max(7.0) + 1.0), 8);
        let y = Axis::around("", points.iter().map(|point| point.1), 6);
        let marks = vec![Mark::Line(points.clone(), DATA), Mark::Dots(points, 2.5, DATA)];
        Some(Panel::new(title.into(), x, y, marks))
    };
    let panels = [
        panel("log-likelihood", |step| step.log_likelihood),
        panel("log₁₀ of the largest derivative", |step| Some(step.gradient_norm.log10())),
    ];
    let panels: Vec<_> = panels.into_iter().flatten().collect();
    (!panels.is_empty()).then_some(Figure::new(2, 260, panels))
}
