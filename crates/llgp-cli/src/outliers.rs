//! Suspected outliers, in the terms of the table that holds them.

use std::fmt;

use serde::Serialize;

use crate::failure::say;
use crate::source::Source;
use crate::text::{count, number};

/// What `validate --json` writes of one. Scripts depend on these names.
#[derive(Debug, Serialize)]
pub struct Outlier {
    output: String,
    line: u64,
    at: String,
    value: f64,
    expected: f64,
    score: f64,
}

pub fn locate(source: &Source, outliers: &[llgp::Outlier]) -> Vec<Outlier> {
    let located = |&llgp::Outlier { output, row, expected, score, .. }: &llgp::Outlier| {
        let (series, in_table) = (&source.frame.outputs[output], source.row(output, row));
        let (line, at) = (source.table.line(in_table), source.place(in_table));
        Outlier {
            output: series.name.clone(),
            line,
            at,
            value: series.values[row],
            expected,
            score,
        }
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
    say(match (dropped, was_asked) {
        (true, _) => format!("dropped {some}:"),
        (false, true) => format!("kept {some}, found only after the others were dropped:"),
        (false, false) => format!("{some}, which --drop-outliers treats as gaps:"),
    });
    outliers[..shown].iter().for_each(|outlier| say(format_args!("  {outlier}")));
    if shown < outliers.len() {
        say(format_args!("  and {} more, which `llgp validate` lists", outliers.len() - shown));
    }
}

impl fmt::Display for Outlier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { output, line, at, value, expected, score } = self;
        write!(
            f,
            "line {line} ({at}): `{output}` is {value}, where {} was expected: {:.0} times the usual error",
            number(*expected),
            score.abs()
        )
    }
}
