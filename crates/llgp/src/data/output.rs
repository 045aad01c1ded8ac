use std::collections::HashMap;
use std::sync::Arc;

use crate::{Error, Limit, Result, Scale};

/// The largest magnitude whose square, summed over many rows, is still finite.
const LARGEST: f64 = 1e150;

/// The rows of one output, as they were given.
#[derive(Clone, Debug)]
pub struct Output {
    pub(super) name: String,
    pub(super) points: Vec<f64>,
    /// Each point followed by its covariates; empty if there are none.
    pub(crate) places: Arc<[f64]>,
    pub(super) values: Vec<f64>,
    pub(super) errors: Vec<f64>,
    pub(super) limits: Vec<Option<Limit>>,
    pub(super) scale: Scale,
    /// Otherwise it is linear, unless a fit chooses another.
    pub(crate) is_scale_given: bool,
    pub(super) bounds: Option<(f64, f64)>,
}

impl Output {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where each row lies, with the coordinates of each point side by side.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// The value of each row, which is NaN for a gap. For a censored row it is the limit.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The known standard error of each row; empty if none were given.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// For each row that is censored, the side of its value on which the truth lies; empty if
    /// there are none.
    pub fn limits(&self) -> &[Option<Limit>] {
        &self.limits
    }

    /// The numbers of the rows that are censored.
    pub fn censored(&self) -> impl Iterator<Item = usize> + Clone {
        self.observed().filter(|&row| self.limit(row).is_some())
    }

    pub(crate) fn limit(&self, row: usize) -> Option<Limit> {
        self.limits.get(row).copied().flatten()
    }

    pub(crate) fn error(&self, row: usize) -> f64 {
        self.errors.get(row).copied().unwrap_or(0.0)
    }

    /// The values of the rows that are not gaps.
    pub(crate) fn observations(&self) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().copied().filter(|value| !value.is_nan())
    }

    /// The scale that it was given. A model knows [the one that it is on](crate::Model::scales).
    pub fn scale(&self) -> Scale {
        self.scale
    }

    /// The lowest and the highest value that a prediction may have, if it has such limits.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        self.bounds
    }

    /// The numbers of the rows that are not gaps.
    pub fn observed(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.values.len()).filter(|&row| !self.values[row].is_nan())
    }

    /// Where one row lies. Panics if there is no such row.
    pub fn point(&self, row: usize) -> &[f64] {
        let dimensions = self.points.len() / self.values.len();
        &self.points[row * dimensions..][..dimensions]
    }

    /// The same followed by the row's covariates, which is how a model is asked about it.
    pub fn place(&self, row: usize) -> &[f64] {
        match self.places.len() / self.values.len() {
            0 => self.point(row),
            width => &self.places[row * width..][..width],
        }
    }

    /// Those of every row.
    pub(crate) fn places(&self) -> &[f64] {
        if self.places.is_empty() { &self.points } else { &self.places }
    }

    /// Its rows at these places, each of which has so many inputs and covariates.
    pub(super) fn at(self, places: Vec<f64>, inputs: usize, covariates: usize) -> Self {
        if covariates == 0 {
            return Self { points: places, places: Arc::default(), ..self };
        }
        let points = places
            .chunks(inputs + covariates)
            .flat_map(|place| &place[..inputs])
            .copied()
            .collect();
        Self { points, places: places.into(), ..self }
    }

    pub(super) fn without_rows(name: String, scale: Scale, bounds: Option<(f64, f64)>) -> Self {
        let (points, places, values, errors, limits) = Default::default();
        Self { name, points, places, values, errors, limits, scale, is_scale_given: false, bounds }
    }

    /// Some of its rows.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        fn some<T: Copy>(all: &[T], rows: &[usize], len: usize) -> Vec<T> {
            let width = all.len() / len.max(1);
            rows.iter().flat_map(|row| &all[row * width..][..width]).copied().collect()
        }
        let len = self.values.len();
        let [points, places, values, errors] =
            [&self.points[..], &self.places, &self.values, &self.errors]
                .map(|all| some(all, rows, len));
        Self {
            points,
            places: places.into(),
            values,
            errors,
            limits: some(&self.limits, rows, len),
            ..self.outline()
        }
    }

    /// All of it but its rows.
    pub(super) fn outline(&self) -> Self {
        let is_scale_given = self.is_scale_given;
        Self { is_scale_given, ..Self::without_rows(self.name.clone(), self.scale, self.bounds) }
    }

    /// Adds the rows of `other` but for those that it has already, each as often as it has them.
    pub(super) fn append(&mut self, other: &Self) {
        let key = |of: &Self, row: usize| {
            let value = Some(of.values[row]).filter(|value| !value.is_nan());
            let side = of.limit(row).map(Limit::sign);
            let numbers = of.point(row).iter().chain(&value).chain(&side);
            numbers.map(|x| (x + 0.0).to_bits()).collect::<Vec<_>>()
        };
        let mut held = HashMap::<_, usize>::new();
        (0..self.values.len()).for_each(|row| *held.entry(key(self, row)).or_default() += 1);
        let has_errors = !(self.errors.is_empty() && other.errors.is_empty());
        self.errors.resize(if has_errors { self.values.len() } else { 0 }, 0.0);
        let has_limits = !(self.limits.is_empty() && other.limits.is_empty());
        self.limits.resize(if has_limits { self.values.len() } else { 0 }, None);
        let mut places = self.places.to_vec();
        for row in 0..other.values.len() {
            if let Some(count @ 1..) = held.get_mut(&key(other, row)) {
                *count -= 1;
                continue;
            }
            self.points.extend(other.point(row));
            self.values.push(other.values[row]);
            self.errors.extend(has_errors.then(|| other.error(row)));
            self.limits.extend(has_limits.then(|| other.limit(row)));
            places.extend(other.place(row).iter().filter(|_| !other.places.is_empty()));
        }
        self.places = places.into();
    }

    pub(super) fn checked(mut self, dimensions: usize) -> Result<Self> {
        let (output, rows) = (self.name.clone(), self.values.len());
        check_points(&output, &self.points, rows, dimensions)?;
        self.errors.iter_mut().filter(|error| error.is_nan()).for_each(|error| *error = 0.0);
        if self.limits.len() == rows && self.censored().next().is_none() {
            self.limits = Vec::new();
        }
        let first_bad = |of: &[f64], is_bad: fn(f64) -> bool| {
            self.observed().find_map(|row| of.get(row).filter(|&&x| is_bad(x)).map(|&x| (row, x)))
        };
        let problem = if let Some((row, value)) =
            first_bad(&self.values, |value| value.abs() > LARGEST)
        {
            return Err(Error::BadValue { output, row, value });
        } else if let (Scale::Log, Some((row, value))) =
            (self.scale, first_bad(&self.values, |value| value <= 0.0))
        {
            return Err(Error::NotPositive { output, row, value });
        } else if let (Scale::Sqrt, Some((row, value))) =
            (self.scale, first_bad(&self.values, |value| value < 0.0))
        {
            return Err(Error::Negative { output, row, value });
        } else if let (Scale::Counts, Some((row, value))) =
            (self.scale, first_bad(&self.values, |value| value < 0.0 || value.fract() != 0.0))
        {
            return Err(Error::NotCount { output, row, value });
        } else if let Some((row, value)) =
            first_bad(&self.errors, |error| !(0.0..LARGEST).contains(&error))
        {
            return Err(Error::BadError { output, row, value });
        } else if ![0, rows].contains(&self.errors.len()) {
            format!("`{output}` has {rows} values but {} errors", self.errors.len())
        } else if ![0, rows].contains(&self.limits.len()) {
            format!("`{output}` has {rows} values but {} limits", self.limits.len())
        } else if self.scale == Scale::Circular && !self.limits.is_empty() {
            format!("`{output}` is an angle, so it cannot be under or over a limit")
        } else if self.scale == Scale::Counts && first_bad(&self.errors, |e| e > 0.0).is_some() {
            format!("`{output}` is counts, whose errors follow from them and cannot be given")
        } else if let Some((low, high)) = self.bounds.filter(|(low, high)| !low.lt(high)) {
            format!("the bounds of `{output}` must increase, but run from {low} to {high}")
        } else if self.scale == Scale::Circular && self.bounds.is_some() {
            format!("`{output}` is an angle, so it cannot have bounds")
        } else {
            return Ok(self);
        };
        Err(Error::Options(problem))
    }
}

/// Gaps are equal to one another.
impl PartialEq for Output {
    fn eq(&self, other: &Self) -> bool {
        let same = |(a, b): (&f64, &f64)| a == b || a.is_nan() && b.is_nan();
        (&self.name, &self.points, &self.errors, &self.limits, self.scale, self.bounds)
            == (&other.name, &other.points, &other.errors, &other.limits, other.scale, other.bounds)
            && self.values.iter().zip(&other.values).all(same)
            && self.places.iter().zip(other.places.iter()).all(same)
    }
}

/// Checks that `points` are `count` usable points of the named output.
pub(crate) fn check_points(
    name: &str,
    points: &[f64],
    count: usize,
    dimensions: usize,
) -> Result<()> {
    let (expected, found) = (count * dimensions, points.len());
    if expected != found {
        return Err(Error::LengthMismatch { output: name.into(), expected, found });
    }
    match points.iter().position(|x| x.is_nan() || x.abs() > LARGEST) {
        Some(at) => {
            Err(Error::BadInput { output: name.into(), row: at / dimensions, value: points[at] })
        }
        None => Ok(()),
    }
}
