//! What is known of a data set's rows beside their values: covariates, groups and sites. Numbers
//! stand for labels, so here too is how another data set is put in this one's terms.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::arrangement::{Arrangement, Unrolled};
use super::covariate::is_place;
use super::dataset::{Context, shared};
use crate::space::{Atlas, point};
use crate::{Covariate, Dataset, Error, Input, Output, Result, Scale, Sites, Unit};

/// The one output of a network.
const VALUE: &str = "value";

impl Dataset {
    /// Those whose values follow the inputs in each [point](Output::place).
    pub fn covariates(&self) -> &[Covariate] {
        &self.context.covariates
    }

    /// If the last input numbers independent groups, their names.
    pub fn groups(&self) -> Option<&[String]> {
        self.context.groups.as_deref()
    }

    /// The places of its stations, if it was given them.
    pub fn sites(&self) -> Option<&Sites> {
        self.context.sites.as_deref()
    }

    /// Some points, each followed by the covariates of the nearest of some `known` places. It is for
    /// plots, which are drawn at other points than anyone has covariates for.
    #[doc(hidden)]
    pub fn with_covariates_near(&self, points: &[f64], known: &[f64]) -> Vec<f64> {
        const CELL: usize = 8;
        let (inputs, known) = (self.inputs().len(), Vec::from_iter(known.chunks(self.width())));
        if self.covariates().is_empty() || known.is_empty() {
            return points.to_vec();
        }
        let sites = Vec::from_iter(known.iter().map(|place| point(&place[..inputs])));
        let span = |axis: usize| match super::geometry::range(sites.iter().map(|site| site[axis])) {
            // Any other group is further off than all of its own.
            _ if axis == self.arrangement().axes(inputs) => 0.1,
            (low, high) if high > low => high - low,
            _ => 1.0,
        };
        let spans = Vec::from_iter((0..inputs).map(span));
        let atlas = Atlas::new(&sites, &vec![0; sites.len()], &spans, CELL);
        let place = |x: &[f64]| {
            let squared = |row: &usize| {
                (0..inputs)
                    .map(|axis| ((sites[*row][axis] - x[axis]) / spans[axis]).powi(2))
                    .sum::<f64>()
            };
            let nearest = atlas
                .surroundings(atlas.locate(x), 4 * CELL, None)
                .into_iter()
                .min_by(|a, b| squared(a).total_cmp(&squared(b)));
            [x, &known[nearest.unwrap_or(0)][inputs..]].concat()
        };
        points.chunks(inputs).flat_map(place).collect()
    }

    /// The numbers in a point at which it is asked: its inputs, and then its covariates.
    pub(crate) fn width(&self) -> usize {
        self.inputs().len() + self.covariates().len()
    }

    pub(crate) fn arrangement(&self) -> Arrangement {
        match self.sites() {
            _ if self.groups().is_some() => Arrangement::Groups,
            Some(sites) if self.inputs().len() == 3 => {
                Arrangement::Network { time: 0, is_on_globe: sites.is_on_globe() }
            }
            _ => Arrangement::Plain,
        }
    }

    /// The same rows, with any strands laid end to end.
    pub(crate) fn unrolled(&self, arrangement: Arrangement) -> Cow<'_, Self> {
        let inputs = self.inputs();
        let points = self.outputs().iter().flat_map(|of| of.points().chunks(inputs.len()));
        let Some(unrolled) = Unrolled::of(arrangement, inputs, points) else {
            return Cow::Borrowed(self);
        };
        let output = |of: &Output| Output {
            points: unrolled.places(of.points(), inputs),
            places: Arc::default(),
            ..of.clone()
        };
        let (inputs, outputs) =
            (arrangement.along(inputs).to_vec(), self.outputs().iter().map(output).collect());
        Cow::Owned(Self { inputs, outputs, reduced: None, context: Context::default() })
    }

    /// If its outputs are stations, their rows one after another, as one output of time and place.
    pub(crate) fn as_network(&self) -> Result<Cow<'_, Self>> {
        let Some(sites) = self.sites().filter(|_| self.inputs().len() == 1) else {
            return Ok(Cow::Borrowed(self));
        };
        let (stations, first) = (self.outputs(), &self.outputs()[0]);
        if let Some(other) =
            stations.iter().find(|of| (of.scale, of.bounds) != (first.scale, first.bounds))
        {
            return Err(Error::Options(format!(
                "the sites share one scale and one pair of bounds, but `{}` and `{}` differ",
                first.name, other.name
            )));
        }
        if first.scale == Scale::Circular {
            return Err(Error::Options("angles cannot be given sites".into()));
        }
        let (mut all, mut places) = (Output { name: VALUE.into(), ..first.outline() }, Vec::new());
        let has_errors = stations.iter().any(|of| !of.errors.is_empty());
        let has_limits = stations.iter().any(|of| !of.limits.is_empty());
        for station in stations {
            let site = sites.find(&station.name)?;
            for row in 0..station.values.len() {
                let (time, covariates) = station.place(row).split_at(1);
                places.extend(time.iter().chain(&site).chain(covariates));
                all.values.push(station.values[row]);
                all.errors.extend(has_errors.then(|| station.error(row)));
                all.limits.extend(has_limits.then(|| station.limit(row)));
            }
        }
        let mut inputs = self.inputs().to_vec();
        inputs.extend(sites.axes.iter().map(|name| Input::new(name, Unit::Number)));
        super::input::check_inputs(&inputs)?;
        let outputs = [all.at(places, inputs.len(), self.covariates().len())].into();
        Ok(Cow::Owned(Self { inputs, outputs, ..self.clone() }))
    }

    /// Another data set with this one's covariates, in their order and with their labels; and as a
    /// network if this is one. If it `shares_groups`, they are numbered as here, and new ones after those.
    pub(crate) fn adopt<'a>(&self, other: &'a Self, shares_groups: bool) -> Result<Cow<'a, Self>> {
        if self.context == other.context && self.inputs().len() == other.inputs().len() {
            return Ok(Cow::Borrowed(other));
        } else if self.groups().is_some() != other.groups().is_some() {
            return Err(Error::Options("only one of the model and the new data has groups".into()));
        }
        let sites = match (self.sites(), other.sites()) {
            (Some(own), Some(more)) => Some(own.joined(more)?.into()),
            (None, Some(_)) => {
                return Err(Error::Options("the model was fitted without sites".into()));
            }
            _ => self.context.sites.clone(),
        };
        let (groups, numbers) = match self.groups().zip(other.groups()).filter(|_| shares_groups) {
            Some((own, more)) => renumbered(own, more),
            None => (other.context.groups.clone(), Vec::new()),
        };
        let column = |own: &Covariate| {
            other.covariates().iter().position(|of| of.name == own.name).ok_or_else(|| {
                Error::Options(format!(
                    "the model has the covariate `{}`, and the new data does not",
                    own.name
                ))
            })
        };
        let columns: Vec<usize> = self.covariates().iter().map(column).collect::<Result<_>>()?;
        let inputs = other.inputs().len();
        let output = |of: &Output| {
            let mut places = Vec::new();
            for place in (0..of.values.len()).map(|row| of.place(row)) {
                places.extend(&place[..inputs - 1]);
                places.push(
                    numbers.get(place[inputs - 1] as usize).map_or(place[inputs - 1], |&at| at),
                );
                for (own, &column) in self.covariates().iter().zip(&columns) {
                    places.push(own.value_of(&other.covariates()[column], place[inputs + column])?);
                }
            }
            Ok(of.clone().at(places, inputs, columns.len()))
        };
        let outputs = shared(other.outputs().iter().map(output).collect::<Result<_>>()?);
        let context = Context { covariates: self.covariates().to_vec(), groups, sites };
        Ok(Cow::Owned(Self { outputs, context, ..other.clone() }.as_network()?.into_owned()))
    }

    /// The same rows, with other values of the covariates.
    pub(crate) fn with_places(&self, places: Vec<Arc<[f64]>>) -> Self {
        let outputs =
            self.outputs().iter().zip(places).map(|(of, places)| Output { places, ..of.clone() });
        Self { outputs: outputs.collect(), ..self.clone() }
    }

    pub(super) fn check_context(&self) -> Result<()> {
        let (inputs, refuse) =
            (self.inputs().len(), |problem: &str| Err(Error::Options(problem.into())));
        let names = self.inputs().iter().map(|of| &of.name);
        super::input::check_distinct(names.chain(self.covariates().iter().map(|of| &of.name)))?;
        if self.groups().is_some() && self.sites().is_some() {
            return refuse("groups are independent and sites are not, so data cannot have both");
        } else if self.groups().is_some() && inputs == 1 {
            return refuse("groups are numbered by the last input, so they need another before it");
        } else if self.sites().is_some() && inputs == 2 {
            return refuse("outputs that have sites run along a single input");
        }
        self.groups()
            .into_iter()
            .try_for_each(|names| super::input::check_distinct(names.iter()))?;
        for output in self.outputs() {
            self.sites()
                .filter(|_| inputs == 1)
                .map(|sites| sites.find(&output.name))
                .transpose()?;
            let mut numbers = output.points.iter().skip(inputs - 1).step_by(inputs);
            if let Some(groups) = self.groups()
                && let Some(number) = numbers.find(|&&number| !is_place(number, groups.len()))
            {
                return refuse(&format!(
                    "there are {} groups, so none has the number {number}",
                    groups.len()
                ));
            }
            for place in output.places.chunks(self.width()) {
                self.covariates()
                    .iter()
                    .zip(&place[inputs..])
                    .try_for_each(|(of, &value)| of.check(value))?;
            }
        }
        Ok(())
    }
}

/// The names with any new ones after them, and the number there of each of the others.
fn renumbered(own: &[String], more: &[String]) -> (Option<Arc<[String]>>, Vec<f64>) {
    let (mut names, known): (_, HashMap<_, _>) = (own.to_vec(), own.iter().zip(0..).collect());
    let number = |name: &String| {
        known.get(name).copied().unwrap_or_else(|| {
            names.push(name.clone());
            names.len() - 1
        }) as f64
    };
    let numbers = more.iter().map(number).collect();
    (Some(names.into()), numbers)
}
