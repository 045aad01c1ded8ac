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
        let dots = rows
            .iter()
            .zip(scores)
            .step_by(rows.len().div_ceil(most_dots))
            .map(|(&row, &score)| (data.outputs()[*output].point(row)[0], score));
        let marks = vec![
            Mark::Tile([(x.low, -1.96), (x.high, 1.96)], BAND),
            Mark::Dots(dots.collect(), 1.3, DATA),
        ];
        panels.push(Panel::new(
            format!("{name}: {} within the band", within(scores.iter())),
            x,
            Axis::numbers("sds off", (-REACH, REACH), 6),
            marks,
        ));
        panels.push(histogram(name, scores));
    }
    let legend = vec![
        ("residuals".into(), DATA),
        ("95% should be here".into(), BAND),
        ("normal density".into(), MEAN),
    ];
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
    scores.iter().for_each(|score| {
        heights[(((score + REACH) / width) as usize).min(bins - 1)] +=
            1.0 / (width * scores.len() as f64)
    });
    let bar = |(at, &height): (usize, &f64)| {
        Mark::Tile(
            [
                ((at as f64 + 0.05) * width - REACH, 0.0),
                ((at as f64 + 0.95) * width - REACH, height),
            ],
            DATA,
        )
    };
    let normal = (-60..=60)
        .map(|at| f64::from(at) * REACH / 60.0)
        .map(|z| (z, (-0.5 * z * z).exp() / TAU.sqrt()));
    let marks =
        heights.iter().enumerate().map(bar).chain([Mark::Line(normal.collect(), MEAN)]).collect();
    let top = 1.05 * heights.iter().copied().fold(0.4, f64::max);
    Panel::new(
        name.into(),
        Axis::numbers("sds off", (-REACH, REACH), 6),
        Axis::numbers("density", (0.0, top), 5),
        marks,
    )
}

/// Whichever of the likelihood and the gradient the steps recorded.
pub(super) fn trace(model: &Model) -> Option<Figure> {
    let panel = |title: &str, of: fn(&Step) -> Option<f64>| {
        let points: Vec<_> = model
            .steps()
            .iter()
            .zip(1..)
            .filter_map(|(step, at)| {
                Some((f64::from(at), of(step).filter(|value| value.is_finite())?))
            })
            .collect();
        let x = Axis::numbers("step", (0.0, points.last()?.0.max(7.0) + 1.0), 8);
        let y = Axis::around("", points.iter().map(|point| point.1), 6);
        Some(Panel::new(
            title.into(),
            x,
            y,
            vec![Mark::Line(points.clone(), DATA), Mark::Dots(points, 2.5, DATA)],
        ))
    };
    let panels = [
        panel("log-likelihood", |step| step.log_likelihood),
        panel("log₁₀ of the largest derivative", |step| Some(step.gradient_norm.log10())),
    ];
    let panels: Vec<_> = panels.into_iter().flatten().collect();
    (!panels.is_empty()).then_some(Figure::new(2, 260, panels))
}
