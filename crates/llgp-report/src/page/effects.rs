//! How each output depends on each covariate.

use llgp::Model;

use crate::Error;
use crate::draw::{Axis, BAND, Figure, MEAN, Mark, Panel};
use crate::focus::Focus;
use crate::overview::Overview;

const MOST_OUTPUTS: usize = 4;
const POINTS: usize = 25;
/// The share of a covariate's values that is left out at each end.
const TAILS: f64 = 0.005;

/// A panel for each of a few channels and each covariate; none without covariates.
pub(super) fn figure(model: &Model, overview: &Overview<'_>) -> Result<Option<Figure>, Error> {
    let (data, focus, mut panels) = (model.data(), Focus::at_most(model, MOST_OUTPUTS), Vec::new());
    let owners = crate::focus::owners(model);
    for (&channel, (at, covariate)) in focus
        .channels
        .iter()
        .flat_map(|d| data.covariates().iter().enumerate().map(move |of| (d, of)))
    {
        let output = &data.outputs()[owners[channel]];
        let mut own = Vec::from_iter(
            output.observed().map(|row| output.place(row)[data.inputs().len() + at]),
        );
        own.sort_by(f64::total_cmp);
        let ends = [TAILS, 1.0 - TAILS].map(|share| own[(share * own.len() as f64) as usize]);
        let (x, values): (_, Vec<f64>) = match &covariate.labels {
            Some(labels) => {
                (Axis::names(labels, 8), (0..labels.len()).map(|at| at as f64).collect())
            }
            None => {
                let step = (ends[1] - ends[0]) / (POINTS - 1) as f64;
                (
                    Axis::numbers("", ends.into(), 5),
                    (0..POINTS).map(|at| ends[0] + at as f64 * step).collect(),
                )
            }
        };
        let effect = model.effect(channel, at, &values)?;
        let (lows, highs) = effect.interval(0.95)?;
        let along =
            |heights: &[f64]| Vec::from_iter(values.iter().copied().zip(heights.iter().copied()));
        let marks = match covariate.labels {
            Some(_) => {
                let bar = |at: usize| {
                    Mark::Tile([(values[at] + 0.3, lows[at]), (values[at] + 0.7, highs[at])], BAND)
                };
                let dots = along(effect.mean()).into_iter().map(|(x, y)| (x + 0.5, y)).collect();
                (0..values.len()).map(bar).chain([Mark::Dots(dots, 3.0, MEAN)]).collect()
            }
            None => {
                let band =
                    along(&highs).into_iter().chain(along(&lows).into_iter().rev()).collect();
                vec![Mark::Shape(band, BAND), Mark::Line(along(effect.mean()), MEAN)]
            }
        };
        let y = Axis::around("", lows.into_iter().chain(highs), 5);
        panels.push(Panel::new(
            format!("{} by {}", overview.name(channel), covariate.name),
            x,
            y,
            marks,
        ));
    }
    let legend =
        vec![("effect".into(), MEAN), ("95% interval, from the coefficients".into(), BAND)];
    let columns = panels.len().clamp(1, 3);
    Ok((!panels.is_empty()).then(|| Figure {
        note: focus.note(),
        legend,
        ..Figure::new(columns, 220, panels)
    }))
}
