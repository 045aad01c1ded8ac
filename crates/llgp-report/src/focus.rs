//! What is shown of a model that is too large to show whole.

use std::cmp::Reverse;

use llgp::{Model, Scale};

/// Up to this many outputs all have their panels and their rows in each table.
const MOST_OUTPUTS: usize = 16;
/// Up to this many terms all have their figures. Those of one output among several do not count.
pub(crate) const MOST_TERMS: usize = 5;

pub(crate) fn is_wide(model: &Model) -> bool {
    model.data().outputs().len() > MOST_OUTPUTS
}

/// Whether a table and a figure of every output in every term would be too much to read.
pub(crate) fn is_large(model: &Model) -> bool {
    let lmc = model.lmc();
    let shared = lmc.terms().iter().filter(|term| term.involved().len() >= lmc.outputs().min(2));
    is_wide(model) || shared.count() > MOST_TERMS
}

/// The place of each channel's output.
pub(crate) fn owners(model: &Model) -> Vec<usize> {
    let outputs = model.data().outputs().iter().enumerate();
    let channels = |scale| if scale == Scale::Circular { 2 } else { 1 };
    outputs.flat_map(|(at, output)| std::iter::repeat_n(at, channels(output.scale()))).collect()
}

/// The outputs that are shown: those with the most gaps, since there the model matters most.
#[derive(Clone, Debug)]
pub(crate) struct Focus {
    /// Their places, in the data's order. So are those of their channels.
    pub outputs: Vec<usize>,
    pub channels: Vec<usize>,
    /// How they were chosen, unless they are all: `the 8 of 150 outputs with the most gaps`.
    pub rule: Option<String>,
}

impl Focus {
    /// For the fit and the residuals. A map takes twice the room of a series.
    pub fn of(model: &Model) -> Self {
        let few = if model.data().inputs().len() == 1 { 8 } else { 4 };
        Self::at_most(model, if is_wide(model) { few } else { usize::MAX })
    }

    pub fn at_most(model: &Model, most: usize) -> Self {
        let all = model.data().outputs();
        let gaps: Vec<usize> =
            all.iter().map(|of| of.values().iter().filter(|v| v.is_nan()).count()).collect();
        let mut outputs: Vec<usize> = (0..all.len()).collect();
        outputs.sort_by_key(|&at| Reverse(gaps[at]));
        outputs.truncate(most);
        outputs.sort_unstable();
        let rule = (all.len() > most).then(|| match gaps.iter().all(|&count| count == gaps[0]) {
            true => format!("the first {most} of {} outputs", all.len()),
            false => format!("the {most} of {} outputs with the most gaps", all.len()),
        });
        let owners = owners(model);
        let channels = (0..owners.len()).filter(|&d| outputs.contains(&owners[d])).collect();
        Self { outputs, channels, rule }
    }

    /// The rule, as a figure states it.
    pub fn note(&self) -> Option<String> {
        self.rule.as_ref().map(|rule| format!("Showing {rule}."))
    }
}
