//! What a model has learned of its trend and its covariates.

use faer::prelude::*;

use super::{Model, Prediction};
use crate::data::{Column, Drift, Regressor};
use crate::law::{Belief, Warp};
use crate::{Error, Result, Scale};

/// How much a [channel](Model::channels) changes with one input or covariate, when the others stay.
///
/// It is in the units of the channel's [parameters](Model::lmc). Beside a
/// [smooth function](Model::has_smooth), it is only the mean slope.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficient {
    /// The channel's place.
    pub channel: usize,
    /// The name of the input or the covariate.
    pub name: String,
    /// For a category, the label that is compared with its first.
    pub label: Option<String>,
    /// The change for one unit, which for a time is a second; or for that label.
    pub value: f64,
    /// Its standard error, which allows for the correlation of the rows.
    pub standard_error: f64,
}

impl Model {
    /// Whether it has a [trend](crate::FitOptions::trend).
    pub fn has_trend(&self) -> bool {
        self.encoding.drift.as_ref().is_some_and(|drift| drift.has_trend(self.data.inputs().len()))
    }

    /// Whether a channel also follows a smooth function of all the covariates that are numbers. It
    /// gets one if that fills hidden stretches clearly better.
    pub fn has_smooth(&self, channel: usize) -> bool {
        self.encoding.drift.as_ref().is_some_and(|drift| drift.smooth.surface(channel).is_some())
    }

    /// Those of the trend and the covariates, channel after channel, by generalised least squares. A
    /// number that [adds nothing](crate::Notice::Collinear) to those before it has none.
    pub fn coefficients(&self) -> Vec<Coefficient> {
        let Some(drift) = &self.encoding.drift else { return Vec::new() };
        let all = drift.designs.iter().enumerate().flat_map(|(channel, design)| {
            design
                .used
                .iter()
                .zip(&design.coefficients)
                .map(move |(&at, beta)| (channel, drift.regressors[at], beta))
        });
        let coefficient = |(index, (channel, Regressor { column, unit, .. }, beta)): (
            usize,
            (usize, _, &f64),
        )| {
            let (name, label) = self.name_of(column)?;
            let factor = self.encoding.channels[channel].treatment.stretch.unwrap_or(1.0) / unit;
            let standard_error = factor * root(drift).row(index).norm_l2();
            Some(Coefficient {
                channel,
                name: name.into(),
                label: label.map(Into::into),
                value: factor * beta,
                standard_error,
            })
        };
        all.enumerate().filter_map(coefficient).collect()
    }

    /// The partial dependence of a channel on a covariate: how much higher it is, on average over its
    /// rows, when the covariate has each of these values in place of its own. The sds are those that
    /// the coefficients give it.
    #[doc(hidden)]
    pub fn effect(&self, channel: usize, covariate: usize, values: &[f64]) -> Result<Prediction> {
        const ROWS: usize = 200;
        let found = (
            self.encoding.drift.as_ref(),
            self.encoding.channels.get(channel),
            self.data.covariates().get(covariate),
        );
        let (Some(drift), Some(of), Some(_)) = found else {
            return Err(Error::Options(
                "the model has no such channel, or no such covariate".into(),
            ));
        };
        let (places, design) = (of.places(&self.data), &drift.designs[channel]);
        let places = Vec::from_iter(places.iter().step_by(places.len().div_ceil(ROWS).max(1)));
        let mean_row = |value: Option<f64>| {
            let row = |place: &&&[f64]| {
                let mut place = place.to_vec();
                value
                    .into_iter()
                    .for_each(|value| place[self.data.inputs().len() + covariate] = value);
                Row::from_iter(drift.row(channel, &place).map(|h| h / places.len() as f64))
            };
            places.iter().map(row).fold(Row::<f64>::zeros(design.used.len()), |sum, row| sum + row)
        };
        let (usual, stretch) = (mean_row(None), of.treatment.stretch.unwrap_or(1.0));
        let belief = |&value: &f64| {
            let change = mean_row(Some(value)) - &usual;
            let sd =
                (&change * root(drift).subrows(drift.first(channel), design.used.len())).norm_l2();
            let mean = change * ColRef::from_slice(&design.coefficients);
            Belief::plain(Warp::new(Scale::Linear, Warp::UNBOUNDED), stretch * mean, stretch * sd)
        };
        Ok(Prediction::of(values.iter().map(belief).collect(), false))
    }

    /// The name of a column's input or covariate, and any label.
    pub(super) fn name_of(&self, column: Column) -> Option<(&str, Option<&str>)> {
        let (inputs, covariates) = (self.data.inputs(), self.data.covariates());
        match column {
            Column::Linear(at) if at < inputs.len() => Some((&inputs[at].name, None)),
            Column::Linear(at) => Some((&covariates[at - inputs.len()].name, None)),
            Column::Label(at, label) => {
                let covariate = &covariates[at - inputs.len()];
                Some((&covariate.name, Some(covariate.labels.as_ref()?.get(label)?)))
            }
            Column::Level | Column::Smooth => None,
        }
    }
}

fn root(drift: &Drift) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&drift.root, drift.len(), drift.len())
}
