//! The report's section on whether the error bars hold.

use llgp::{Model, PredictOptions};
use minijinja::{Value, context};

use crate::{CalibrationPlot, Error};

/// This leaves ten in each fifth, where a single miss is already twice what it should be.
const FEWEST_VALUES: usize = 50;
/// The check solves for all the data again, in memory of its own, which past this takes minutes.
const MOST_OBSERVATIONS: usize = 1_000_000;

/// The figure, or else the reason that there is none.
pub(super) fn section(model: &Model, options: &PredictOptions) -> Result<Value, Error> {
    const TOO_FEW: &str = "there are too few values to hide";
    let omitted = |reason: &str| Ok(context! { reason });
    if !model.data().has_rows() {
        return omitted("the model keeps only a summary of its rows");
    }
    let found = match model.data().observations() {
        ..FEWEST_VALUES => return omitted(TOO_FEW),
        FEWEST_VALUES..=MOST_OBSERVATIONS => model.reliability(options),
        _ => return omitted("that takes long on a table this large; `llgp validate` does it"),
    };
    match found {
        Ok(found) if found.count() < FEWEST_VALUES => omitted(TOO_FEW),
        Ok(found) => {
            Ok(context! { figure => Value::from_safe_string(CalibrationPlot::of(&found).svg()?) })
        }
        Err(error @ llgp::Error::Cancelled) => Err(error.into()),
        // This conditions another model, whose failure need not cost the page of this one.
        Err(error) => omitted(&error.to_string()),
    }
}
