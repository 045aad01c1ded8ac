//! The columns in which predictions are written.

use llgp::{PredictOptions, Prediction};
use llgp_table::export::Cell;

use crate::args::{ErrorBars, Running};
use crate::failure::{Failure, Result};
use crate::names::{self, ALL};

/// What is written of one quantity: each column with what is added to its name, which for the first is nothing.
pub type Columns = Vec<(&'static str, Vec<f64>)>;

pub const ABOVE: &str = "_above";
pub const FILLED: &str = "_filled";

pub fn options(bars: &ErrorBars, running: Running) -> PredictOptions {
    PredictOptions::default().latent(bars.latent).median(bars.median).runtime(running.runtime())
}

/// Says which of them are not to be trusted.
pub fn warn(predictions: &[Prediction]) {
    crate::learn::warn(&Vec::from_iter(predictions.iter().filter_map(Prediction::notice).cloned()));
}

/// The value of `--above` for each of the outputs that have these names. One that is named keeps its
/// own, beside any for all.
pub fn thresholds(bars: &ErrorBars, outputs: &[[&str; 2]]) -> Result<Vec<Option<f64>>> {
    let [mut of_all, mut named] = [(); 2].map(|()| vec![None; outputs.len()]);
    for (name, value) in bars.above.iter().flatten() {
        let places = names::matching(name, outputs);
        if places.is_empty() {
            return Err(names::no_such_output("--above", name, outputs));
        }
        let given = if name == ALL { &mut of_all } else { &mut named };
        if let Some(&at) = places.iter().find(|&&at| given[at].replace(*value).is_some()) {
            let problem = format!("--above gives `{}` two values, and takes one", outputs[at][0]);
            return Err(Failure::Usage(problem));
        }
    }
    Ok(named.into_iter().zip(of_all).map(|(own, of_all)| own.or(of_all)).collect())
}

pub fn columns(prediction: &Prediction, bars: &ErrorBars, above: Option<f64>) -> Result<Columns> {
    let mut columns = vec![("", prediction.mean().to_vec()), ("_sd", prediction.sd().to_vec())];
    if let Some((low, high)) = bars.interval.map(|level| prediction.interval(level)).transpose()? {
        columns.extend([("_lo", low), ("_hi", high)]);
    }
    columns.extend(above.map(|value| (ABOVE, prediction.above(value))));
    Ok(columns)
}

/// Adds the columns of some named quantities to a header, and returns their values.
pub fn add_columns<'a>(header: &mut Vec<String>, named: &'a [(String, Columns)]) -> Vec<&'a [f64]> {
    let all = named.iter().flat_map(|(name, columns)| columns.iter().map(move |of| (name, of)));
    let add = |(name, (suffix, values)): (&String, &'a (&str, Vec<f64>))| {
        add_name(header, format!("{name}{suffix}"));
        &values[..]
    };
    all.map(add).collect()
}

pub fn cell(value: f64) -> Cell<'static> {
    if value.is_nan() { Cell::Blank } else { Cell::Number(value) }
}

/// Adds a name to a header, numbered if the header has it already.
pub fn add_name(header: &mut Vec<String>, name: String) {
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    let free = std::iter::once(name.clone()).chain(numbered).find(|name| !header.contains(name));
    let free = free.expect("there are more numbers than columns");
    if free != name {
        crate::terminal::say(format_args!(
            "note: there is a column `{name}` already, so the new one is `{free}`"
        ));
    }
    header.push(free);
}
