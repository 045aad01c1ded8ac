//! Suspected outliers, in the terms of the table that holds them.

use std::fmt;

use serde::Serialize;

use crate::source::{Location, Source};
use crate::terminal;
use crate::text::count;

/// What `validate --json` writes of one. Scripts depend on these names.
#[derive(Debug, Serialize)]
pub struct Outlier {
    output: String,
    #[serde(flatten)]
    location: Location,
    value: f64,
    expected: f64,
    score: f64,
}

pub fn locate(source: &Source, outliers: &[llgp::Outlier]) -> Vec<Outlier> {
    let located = |&llgp::Outlier { output, row, expected, score, .. }: &llgp::Outlier| {
        let (output, row) = source.own_row(output, row);
        let series = &source.frame.outputs[output];
        let (location, value) = (source.locate(output, row), series.values[row]);
        Outlier { output: series.name.clone(), location, value, expected, score }
    };
    outliers.iter().map(located).collect()
}

/// Lists all that are `dropped`, since the result will not hold them, and otherwise the worst few.
pub fn announce(outliers: &[Outlier], dropped: bool, was_asked: bool) {
    const FEW: usize = 5;
    if outliers.is_empty() {
        return;
    }
    let (some, shown) = (
        count(outliers.len(), "suspected outlier"),
        if dropped { outliers.len() } else { FEW.min(outliers.len()) },
    );
    let say = |line: String| if dropped { terminal::warn(line) } else { terminal::say(line) };
    say(match (dropped, was_asked) {
        (true, _) => format!("dropped {some}:"),
        (false, true) => format!("kept {some}, found only after the others were dropped:"),
        (false, false) => format!("{some}; --drop-outliers treats each as a gap:"),
    });
    outliers[..shown].iter().for_each(|outlier| say(format!("  {outlier}")));
    if shown < outliers.len() {
        say(format!("  and {} more, which `llgp validate --json` lists", outliers.len() - shown));
    }
}

impl fmt::Display for Outlier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { output, location, value, expected, score } = self;
        // Enough to give two digits of the difference, however far both are from zero.
        let decimals = (1.0 - (value - expected).abs().log10().floor()).clamp(0.0, 300.0) as usize;
        write!(
            f,
            "{location}: `{output}` is {value}, where {expected:.decimals$} was expected: {:.0} times the usual error",
            score.abs()
        )
    }
}
