//! Observations, to and from arrays.

use llgp::{Covariate, DatasetBuilder, Limit, Sites, Unit};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::failure::Result;
use crate::scale;

pub type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The copy of an array, which work can keep while Python goes on.
pub struct Floats(pub Vec<f64>);

impl FromPyObject<'_, '_> for Floats {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(array.extract::<PyReadonlyArray1<'_, f64>>()?.as_array().to_vec()))
    }
}

#[derive(FromPyObject, IntoPyObject)]
pub struct Input {
    name: String,
    is_time: bool,
    offset: Option<String>,
}

impl From<Input> for llgp::Input {
    fn from(Input { name, is_time, offset }: Input) -> Self {
        Self::new(name, if is_time { Unit::Time { zone: offset } } else { Unit::Number })
    }
}

impl From<&llgp::Input> for Input {
    fn from(input: &llgp::Input) -> Self {
        let name = input.name.clone();
        match &input.unit {
            Unit::Time { zone } => Self { name, is_time: true, offset: zone.clone() },
            _ => Self { name, is_time: false, offset: None },
        }
    }
}

#[derive(FromPyObject)]
struct Output {
    name: String,
    points: Floats,
    values: Floats,
    errors: Floats,
    /// Negative for a value below its limit, positive for one above, and otherwise zero.
    sides: Floats,
    /// Without one, a fit may choose.
    scale: Option<String>,
    bounds: Option<(f64, f64)>,
}

/// The two coordinates, whether they are degrees, and each station.
type Stations = (String, String, bool, Vec<(String, f64, f64)>);

/// The covariates with any labels, the column of groups with their names, and the sites.
#[derive(FromPyObject, IntoPyObject)]
struct Context(Vec<(String, Option<Vec<String>>)>, Option<(String, Vec<String>)>, Option<Stations>);

impl Context {
    fn of(data: &llgp::Dataset) -> Self {
        let covariates = data.covariates().iter().map(|of| (of.name.clone(), of.labels.clone()));
        let last = |back: usize| data.inputs().iter().rev().nth(back).map(|of| of.name.clone());
        let stations = |sites: &Sites| {
            let places = sites.places().iter().map(|(name, [x, y])| (name.clone(), *x, *y));
            Some((last(1)?, last(0)?, sites.is_on_globe(), places.collect()))
        };
        Self(
            covariates.collect(),
            last(0).zip(data.groups().map(Vec::from)),
            data.sites().and_then(stations),
        )
    }

    fn builder(self, inputs: Vec<Input>) -> DatasetBuilder {
        let Self(covariates, group, sites) = self;
        let covariate = |(name, labels): (String, Option<Vec<String>>)| match labels {
            Some(labels) => Covariate::category(name, labels),
            None => Covariate::number(name),
        };
        let numbers = group.iter().map(|(name, _)| llgp::Input::new(name, Unit::Number));
        let mut builder = llgp::Dataset::builder()
            .inputs(inputs.into_iter().map(Into::into).chain(numbers))
            .covariates(covariates.into_iter().map(covariate));
        if let Some((_, names)) = group {
            builder = builder.groups(names);
        }
        if let Some((east, north, is_on_globe, places)) = sites {
            let none = if is_on_globe {
                Sites::on_globe(east, north)
            } else {
                Sites::on_plane(east, north)
            };
            builder = builder
                .sites(places.into_iter().fold(none, |sites, (name, x, y)| sites.at(name, x, y)));
        }
        builder
    }
}

fn limit(side: f64) -> Option<Limit> {
    (side != 0.0).then_some(if side < 0.0 { Limit::Below } else { Limit::Above })
}

#[pyclass(frozen, module = "llgp._llgp")]
pub struct Dataset(pub llgp::Dataset);

#[pymethods]
impl Dataset {
    #[new]
    fn new(
        py: Python<'_>,
        inputs: Vec<Input>,
        outputs: Vec<Output>,
        context: Context,
    ) -> Result<Self> {
        py.detach(|| {
            let mut builder = context.builder(inputs);
            for Output { name, points, values, errors, sides, scale, bounds } in outputs {
                let limits = Vec::from_iter(sides.0.into_iter().map(limit));
                builder = builder.output(&name, &points.0, &values.0);
                builder = builder.errors(&name, &errors.0).limits(&name, &limits);
                if let Some(scale) = scale {
                    builder = builder.scale(&name, scale::named(&scale)?);
                }
                if let Some((low, high)) = bounds {
                    builder = builder.bounds(&name, low, high);
                }
            }
            Ok(Self(builder.build()?))
        })
    }

    #[getter]
    fn inputs(&self) -> Vec<Input> {
        self.0.inputs().iter().map(Into::into).collect()
    }

    #[getter]
    fn context(&self) -> Context {
        Context::of(&self.0)
    }

    #[getter]
    fn outputs(&self) -> Vec<&str> {
        self.outputs_that(|_| true)
    }

    /// The scale that each output was given, or else `linear`.
    #[getter]
    fn scales(&self) -> Vec<&str> {
        self.0.outputs().iter().map(|output| scale::name(output.scale())).collect()
    }

    #[getter]
    fn outputs_with_errors(&self) -> Vec<&str> {
        self.outputs_that(|output| !output.errors().is_empty())
    }

    /// The points and the values of each output.
    fn rows<'py>(&self, py: Python<'py>) -> Vec<(Array<'py>, Array<'py>)> {
        let array = |values| PyArray1::from_slice(py, values);
        self.0.outputs().iter().map(|of| (array(of.points()), array(of.values()))).collect()
    }
}

impl Dataset {
    fn outputs_that(&self, test: impl Fn(&&llgp::Output) -> bool) -> Vec<&str> {
        self.0.outputs().iter().filter(test).map(llgp::Output::name).collect()
    }
}
