//! The columns in which predictions are written.

use llgp::{PredictOptions, Prediction};

use crate::args::{ErrorBars, Running};
use crate::failure::Result;

/// The means of one output, and then a column for each of the [`suffixes`].
pub type Columns = Vec<Vec<f64>>;

/// What is added to an output's name for each column of its error bars.
pub fn suffixes(bars: &ErrorBars) -> &'static [&'static str] {
    if bars.interval.is_some() { &["_sd", "_lo", "_hi"] } else { &["_sd"] }
}

pub fn options(bars: &ErrorBars, running: Running) -> PredictOptions {
    PredictOptions::default().latent(bars.latent).median(bars.median).runtime(running.runtime())
}

/// Says which of them are not to be trusted.
pub fn warn(predictions: &[Prediction]) {
    crate::learn::warn(&Vec::from_iter(predictions.iter().filter_map(Prediction::notice).cloned()));
}

pub fn columns(predictions: &[Prediction], bars: &ErrorBars) -> Result<Vec<Columns>> {
    let columns = |prediction: &Prediction| {
        let ends = bars.interval.map(|level| prediction.interval(level)).transpose()?;
        let moments = [prediction.mean().to_vec(), prediction.sd().to_vec()];
        Ok(moments.into_iter().chain(ends.into_iter().flat_map(<[_; 2]>::from)).collect())
    };
    predictions.iter().map(columns).collect()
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
