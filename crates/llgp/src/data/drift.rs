//! The part of each channel that a regression explains: in geostatistics, the *drift*.
//!
//! On its scale, a channel is its mean, plus hᵀβ, plus the process. The regressors h are a level,
//! any trends, the covariates, and perhaps a [smooth](Smooth) function of those. The solvers see what
//! is left at the estimate β̂, whose error is added to their answers.

use faer::prelude::*;
use llgp_linalg::vector::{add_scaled, dot};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Smooth, moments};
use crate::{Dataset, Error, Output, Result};

/// The most coefficients in all, each of which takes a solve.
const MOST: usize = 2000;
/// The prior sd of a coefficient, in its channel's sds. That of a number is as good as flat. That of
/// a label is only weak, so that one which an output never has gets a wide error bar and no effect.
const OF_NUMBERS: f64 = 1000.0;
const OF_LABELS: f64 = 3.0;
/// A number is left out if those before it explain all but this share of it.
const COLLINEAR: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Column {
    Level,
    /// The number at this place in a point, which is an input or a covariate.
    Linear(usize),
    /// Whether the category at a place has a label.
    Label(usize, usize),
    Smooth,
}

/// A column less its centre, over its unit. A category that is not known is at its centre.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Regressor {
    pub column: Column,
    pub centre: f64,
    pub unit: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drift {
    pub regressors: Vec<Regressor>,
    pub smooth: Smooth,
    /// For each channel.
    pub designs: Vec<Design>,
    /// A root of the covariance of all the channels' coefficients, column after column.
    pub root: Vec<f64>,
}

/// One channel's regression, in the units of its scale.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Design {
    /// The places of its regressors, and the coefficient of each.
    pub used: Vec<usize>,
    pub coefficients: Vec<f64>,
    /// That of the channel, drift and all.
    pub sd: f64,
}

impl Drift {
    /// With no coefficients yet. There is none without a trend along so many `axes`, or covariates.
    pub fn outline(data: &Dataset, axes: usize) -> Result<Option<Self>> {
        let regressor = |column| {
            let plain = Regressor { column, centre: 0.0, unit: 1.0 };
            let of_output = |of: &Output| {
                Vec::from_iter(of.observed().filter_map(|row| plain.at(of.place(row))))
            };
            let values = Vec::from_iter(data.outputs().iter().flat_map(of_output));
            let (centre, sd) = if values.is_empty() { (0.0, 0.0) } else { moments(&values) };
            let unit = if sd > 0.0 && matches!(column, Column::Linear(_)) { sd } else { 1.0 };
            Regressor { column, centre, unit }
        };
        let covariates = || (data.inputs().len()..).zip(data.covariates());
        let numbers =
            (0..axes).chain(covariates().filter(|of| of.1.labels.is_none()).map(|of| of.0));
        let labels = covariates().flat_map(|(at, of)| {
            (1..of.labels.as_ref().map_or(0, Vec::len)).map(move |label| Column::Label(at, label))
        });
        let columns = Vec::from_iter(numbers.map(Column::Linear).chain(labels));
        if axes == 0 && data.covariates().is_empty() {
            return Ok(None);
        }
        data.require_rows("a trend")?;
        let count = (columns.len() + 1) * data.outputs().len();
        if count > MOST {
            return Err(Error::Options(format!(
                "the trend and the covariates have {count} coefficients in all, and the limit is {MOST}; each label of a category has one for each output"
            )));
        }
        let plain = |column| Regressor { column, centre: 0.0, unit: 1.0 };
        let regressors =
            [plain(Column::Level)].into_iter().chain(columns.into_iter().map(regressor));
        let regressors = regressors.chain([plain(Column::Smooth)]).collect();
        Ok(Some(Self {
            regressors,
            smooth: Smooth::default(),
            designs: Vec::new(),
            root: Vec::new(),
        }))
    }

    /// Whether it has a trend in the inputs, of which there are so many.
    pub fn has_trend(&self, inputs: usize) -> bool {
        self.regressors.iter().any(|of| matches!(of.column, Column::Linear(at) if at < inputs))
    }

    /// The number of coefficients.
    pub fn len(&self) -> usize {
        self.designs.iter().map(|design| design.used.len()).sum()
    }

    /// The place of a channel's first coefficient among them all.
    pub fn first(&self, channel: usize) -> usize {
        self.designs[..channel].iter().map(|design| design.used.len()).sum()
    }

    /// h, for a channel at a point that has its covariates.
    pub fn row(&self, channel: usize, place: &[f64]) -> impl Iterator<Item = f64> {
        self.designs[channel].used.iter().map(move |&at| self.regressor(at, channel, place))
    }

    /// hᵀβ̂.
    pub fn at(&self, channel: usize, place: &[f64]) -> f64 {
        self.row(channel, place)
            .zip(&self.designs[channel].coefficients)
            .map(|(h, beta)| h * beta)
            .sum()
    }

    /// H, for a channel at some points.
    pub fn matrix(&self, channel: usize, places: &[&[f64]]) -> Mat<f64> {
        let rows: Vec<f64> =
            places.par_iter().with_min_len(256).flat_map_iter(|of| self.row(channel, of)).collect();
        MatRef::from_row_major_slice(&rows, places.len(), self.designs[channel].used.len())
            .to_owned()
    }

    /// That of the prior on each of a channel's coefficients.
    pub fn precisions(&self, design: &Design) -> Col<f64> {
        let is_label = |at: usize| matches!(self.regressors[at].column, Column::Label(..));
        let sd = |at: usize| design.sd * if is_label(at) { OF_LABELS } else { OF_NUMBERS };
        Col::from_fn(design.used.len(), |at| sd(design.used[at]).powi(-2))
    }

    /// The parameters that a channel's regression is worth, beside its mean.
    pub fn freedom(&self, channel: usize) -> f64 {
        self.designs[channel].used.len().saturating_sub(1) as f64
            + self.smooth.surface(channel).map_or(0.0, |of| of.freedom)
    }

    /// A channel's design by least squares, from its standardised values, and the sd that it leaves of those.
    ///
    /// Gram and Schmidt's process finds the regressors that add nothing. A label is kept from that by its
    /// prior, which is one more row for it.
    pub fn least_squares(
        &self,
        channel: usize,
        places: &[&[f64]],
        values: &[f64],
        sd: f64,
    ) -> (Design, f64) {
        let (n, count) = (values.len(), self.regressors.len());
        let mut left = [values, &vec![0.0; count]].concat();
        // Orthonormal columns, and how each is made of the regressors.
        let (mut basis, mut used, mut beta) =
            (Vec::<[Vec<f64>; 2]>::new(), Vec::new(), vec![0.0; count]);
        for at in (0..count).filter(|_| n > 0) {
            let mut column: Vec<f64> = places
                .par_iter()
                .with_min_len(256)
                .map(|of| self.regressor(at, channel, of))
                .collect();
            let mut recipe = Vec::from_iter((0..count).map(|other| f64::from(other == at)));
            let prior =
                f64::from(matches!(self.regressors[at].column, Column::Label(..))) / OF_LABELS;
            column.extend(recipe.iter().map(|one| one * prior));
            let whole = dot(&column, &column);
            for [other, made] in &basis {
                let along = dot(other, &column);
                add_scaled(&mut column, -along, other);
                add_scaled(&mut recipe, -along, made);
            }
            let size = dot(&column, &column);
            if size > COLLINEAR * whole || prior > 0.0 {
                column.iter_mut().chain(&mut recipe).for_each(|x| *x /= size.sqrt());
                let along = dot(&column, &left);
                add_scaled(&mut left, -along, &column);
                add_scaled(&mut beta, along, &recipe);
                basis.push([column, recipe]);
                used.push(at);
            }
        }
        let coefficients = used.iter().map(|&at| sd * beta[at]).collect();
        (Design { used, coefficients, sd }, (dot(&left[..n], &left[..n]) / n.max(1) as f64).sqrt())
    }

    fn regressor(&self, at: usize, channel: usize, place: &[f64]) -> f64 {
        match self.regressors[at] {
            Regressor { column: Column::Smooth, .. } => self
                .smooth
                .surface(channel)
                .map_or(0.0, |surface| self.smooth.height(surface, place)),
            regressor => regressor.at(place).unwrap_or(0.0),
        }
    }
}

impl Regressor {
    fn at(&self, place: &[f64]) -> Option<f64> {
        let value = match self.column {
            Column::Level | Column::Smooth => 1.0,
            Column::Linear(at) => place[at],
            Column::Label(at, _) if place[at].is_nan() => return None,
            Column::Label(at, label) => f64::from(place[at] == label as f64),
        };
        Some((value - self.centre) / self.unit)
    }
}
