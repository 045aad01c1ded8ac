//! Each term's section of the report.

use llgp::{Kernel, Model};
use minijinja::{Value, context};

use crate::focus::{self, Focus};
use crate::overview::{memory, percent, period};
use crate::plot::{Cells, extents};
use crate::{Error, Overview, Plot};

/// Each figure costs a prediction, so a large model has them for this many terms and outputs.
pub(super) const DRAWN_TERMS: usize = 6;
const DRAWN_OUTPUTS: usize = 4;

/// A small model has them all whole. Of a large one, the terms that matter most are drawn, and a
/// term is left out if it has no part in the outputs that are shown.
pub(super) fn sections(
    model: &Model,
    overview: &Overview<'_>,
    plot: &Plot<'_>,
) -> Result<Vec<Value>, Error> {
    let (is_large, tabled) = (focus::is_large(model), Focus::of(model));
    let drawn = if is_large { Focus::at_most(model, DRAWN_OUTPUTS) } else { tabled.clone() };
    let share = |at: usize, channels: &[usize]| {
        channels.iter().map(|&d| overview.terms[at].share[d]).sum::<f64>() / channels.len() as f64
    };
    let mut leading: Vec<usize> = (0..overview.terms.len()).collect();
    if is_large {
        leading.retain(|&at| share(at, &drawn.channels) > 0.0);
        leading.sort_by(|&a, &b| share(b, &drawn.channels).total_cmp(&share(a, &drawn.channels)));
        leading.truncate(DRAWN_TERMS);
    }

    let all: Vec<usize> = (0..overview.outputs.len()).collect();
    let section = |at: usize| {
        let (term, mut plot) = (&overview.terms[at], plot.clone().term(at, drawn.clone()));
        if is_large && let Some((from, to)) = window(model, model.lmc().terms()[at].kernel()) {
            plot = plot.range(0, from, to);
        }
        let figure = leading.contains(&at).then(|| plot.svg()).transpose()?;
        Ok(context! {
            place => at + 1,
            description => overview.describe(term),
            share => percent(share(at, &all)),
            table => overview.couplings(term, &tabled.channels),
            figure => figure.map(Value::from_safe_string),
        })
    };
    let is_shown = |&at: &usize| !is_large || share(at, &tabled.channels) > 0.0;
    (0..overview.terms.len()).filter(is_shown).map(section).collect()
}

/// The middle of a series, if over the whole of it a kernel's cycles or wiggles would be a blur.
fn window(model: &Model, kernel: &Kernel) -> Option<(f64, f64)> {
    const PERIODS: f64 = 10.0;
    const LENGTHSCALES: f64 = 100.0;
    const FEWEST_STEPS: f64 = 200.0;
    let [(low, high)] = extents(model)[..] else { return None };
    let rows = model.data().outputs().iter().map(|output| output.values().len()).max()?;
    let step = Cells::nodes(model, 0, (low, high))
        .map_or((high - low) / rows.max(1) as f64, |nodes| nodes.step);
    let length = period(kernel)
        .map_or(LENGTHSCALES * memory(kernel), |period| PERIODS * period)
        .max(FEWEST_STEPS * step);
    let from = low.midpoint(high) - 0.5 * length;
    (2.0 * length < high - low).then_some((from, from + length))
}
