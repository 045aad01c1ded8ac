//! The body of a model file: each output's rows, and then the sites that stand for any that are not exact.

use crate::Limit;
use crate::data::Standardised;
use crate::file::{Fault, take_numbers};
use crate::model::Model;

/// The number that stands for each side.
const SIDES: [(Option<Limit>, f64); 3] =
    [(None, 0.0), (Some(Limit::Below), -1.0), (Some(Limit::Above), 1.0)];

pub(super) fn numbers(model: &Model) -> impl Iterator<Item = f64> {
    let rows = model.data.outputs().iter().flat_map(|output| {
        let side = |limit| SIDES.iter().find(|side| side.0 == limit).map_or(0.0, |side| side.1);
        let numbers = output.places().iter().chain(output.values()).chain(output.errors());
        numbers.copied().chain(output.limits().iter().copied().map(side))
    });
    let sites = has_sites(model).then_some(&model.posterior.data).into_iter();
    rows.chain(sites.flat_map(|data| data.values.iter().chain(data.known.iter()).copied()))
}

pub(super) fn has_sites(model: &Model) -> bool {
    !model.encoding.inexact(&model.data).is_empty()
}

pub(super) fn limits(numbers: &[f64]) -> Result<Vec<Option<Limit>>, Fault> {
    let side = |&number: &f64| SIDES.iter().find(|side| side.1 == number).map(|side| side.0);
    Ok(numbers.iter().map(side).collect::<Option<_>>().ok_or("a limit has no side")?)
}

/// The same rows, with the values and the known variances that the body has.
pub(super) fn take_sites(body: &mut &[u8], data: Standardised) -> Result<Standardised, Fault> {
    let (values, known) =
        (take_numbers(body, data.values.len())?, take_numbers(body, data.values.len())?);
    if values.iter().chain(&known).any(|x| !x.is_finite()) || known.iter().any(|&known| known < 0.0)
    {
        return Err("a site has no value, or no variance".into());
    }
    Ok(data.with_values(values, known))
}
