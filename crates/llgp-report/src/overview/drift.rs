//! The coefficients of a model's trend and covariates, and the facts of its groups, sites and angle.

use llgp::{Model, Unit};
use serde::Serialize;

use super::Overview;
use super::text::{Rows, number};
use crate::printable::printable;

#[derive(Debug, Serialize)]
pub(crate) struct Coefficient<'a> {
    #[serde(skip)]
    channel: usize,
    output: &'a str,
    name: String,
    label: Option<String>,
    value: f64,
    se: f64,
}

impl<'a> Coefficient<'a> {
    pub fn all(model: &'a Model) -> Vec<Self> {
        let channels = model.channels();
        let one = |llgp::Coefficient {
                       channel, name, label, value, standard_error: se, ..
                   }| {
            Self { channel, output: channels[channel], name, label, value, se }
        };
        model.coefficients().into_iter().map(one).collect()
    }
}

impl Overview<'_> {
    /// Those of some channels, if they have any. A trend in time is by a unit that suits the data's span.
    pub(crate) fn coefficients_of(&self, channels: &[usize]) -> Option<Rows> {
        const UNITS: [(f64, &str); 4] =
            [(31_557_600.0, "year"), (86_400.0, "day"), (3600.0, "hour"), (1.0, "second")];
        let data = self.model.data();
        let row = |of: &Coefficient<'_>| {
            let time = data
                .inputs()
                .iter()
                .position(|input| input.name == of.name && input.unit != Unit::Number);
            let span = time.map(|axis| data.range(axis)).map(|(low, high)| high - low);
            let unit = span.and_then(|span| UNITS.into_iter().find(|unit| span >= 2.0 * unit.0));
            let first = data
                .covariates()
                .iter()
                .find(|own| own.name == of.name)
                .and_then(|own| own.labels.as_ref()?.first());
            let what = match (unit, of.label.as_ref().zip(first)) {
                (Some((_, unit)), _) => format!("a {unit}").replace("a hour", "an hour"),
                (_, Some((label, first))) => format!("{} {label}, over {first}", of.name),
                _ => format!("a unit of {}", of.name),
            };
            let factor = unit.map_or(1.0, |unit| unit.0);
            let name = match self.chosen_scale[of.channel] {
                Some(_) => format!("{} (about)", self.name(of.channel)),
                None => self.name(of.channel),
            };
            vec![name, printable(what), number(factor * of.value), number(factor * of.se)]
        };
        let rows = Vec::from_iter(
            self.coefficients.iter().filter(|of| channels.contains(&of.channel)).map(row),
        );
        let header = ["output", "for", "changes by", "standard error"].map(String::from).into();
        (!rows.is_empty()).then_some(Rows { header, rows })
    }

    pub(super) fn facts_of_context(&self) -> [(&'static str, Option<String>); 4] {
        let (data, model) = (self.model.data(), self.model);
        let smooth = Vec::from_iter(
            (0..self.outputs.len()).filter(|&d| self.has_smooth[d]).map(|d| self.name(d)),
        );
        let on_globe = |is: bool| if is { "; their lengthscales are in km" } else { "" };
        [
            (
                "groups",
                self.groups
                    .map(|count| format!("{count}, by {}", self.inputs[self.inputs.len() - 1])),
            ),
            (
                "sites",
                data.sites()
                    .map(|of| format!("{}{}", of.places().len(), on_globe(of.is_on_globe()))),
            ),
            (
                "angle",
                model.angle().map(|by| {
                    format!("the lengthscales are along axes that are turned {by}° anticlockwise")
                }),
            ),
            (
                "smooth",
                (!smooth.is_empty()).then(|| {
                    format!(
                        "a function of the covariates, beside the slopes, for {}",
                        smooth.join(", ")
                    )
                }),
            ),
        ]
    }
}
