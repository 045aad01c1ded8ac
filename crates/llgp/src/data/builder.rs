use super::dataset::{Context, shared, unknown};
use super::input::{check_distinct, check_inputs};
use crate::{Covariate, Dataset, Error, Input, Limit, Output, Result, Scale, Sites, Unit};

impl Dataset {
    /// A data set to add outputs to. Until told otherwise it has one input, `x`.
    pub fn builder() -> DatasetBuilder {
        DatasetBuilder {
            inputs: None,
            outputs: Vec::new(),
            context: Context::default(),
            unknown: None,
        }
    }
}

/// Collects a [`Dataset`].
///
/// ```
/// use llgp::{Dataset, Scale};
///
/// let (days, flux) = ([0.0, 0.9, 3.2], [12.0, 15.5, 9.8]);
/// let data = Dataset::builder()
///     .output("flux", &days, &flux)
///     .errors("flux", &[0.4, 0.4, 1.5])
///     .scale("flux", Scale::Log)
///     .build()?;
/// # Ok::<(), llgp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct DatasetBuilder {
    inputs: Option<Vec<Input>>,
    outputs: Vec<Output>,
    context: Context,
    /// The first name that was used before its output was added.
    unknown: Option<String>,
}

impl DatasetBuilder {
    /// Declares the one to three inputs.
    pub fn inputs(self, inputs: impl IntoIterator<Item = Input>) -> Self {
        Self { inputs: Some(inputs.into_iter().collect()), ..self }
    }

    /// Declares covariates. Each point of an output, and each at which a model of it is asked, then
    /// has their values after its coordinates. NaN is a gap, which a fit fills first.
    ///
    /// ```
    /// use llgp::{Covariate, Dataset, FitOptions};
    ///
    /// // Each point is a day and its rain.
    /// let points: Vec<f64> = (0..40).flat_map(|day| [f64::from(day), f64::from(day * 7 % 5)]).collect();
    /// let flow = Vec::from_iter(points.chunks(2).map(|at| (at[0] / 6.0).sin() + 2.0 * at[1]));
    /// let data = Dataset::builder().covariates([Covariate::number("rain")]).output("flow", &points, &flow);
    /// let model = llgp::fit(&data.build()?, &FitOptions::default())?;
    /// assert!((model.coefficients()[0].value - 2.0).abs() < 0.01);
    /// let [dry, wet] = [0.0, 3.0].map(|rain| model.predict("flow", &[40.0, rain]));
    /// assert!((wet?.mean()[0] - dry?.mean()[0] - 6.0).abs() < 0.1);
    /// # Ok::<(), llgp::Error>(())
    /// ```
    pub fn covariates(mut self, covariates: impl IntoIterator<Item = Covariate>) -> Self {
        self.context.covariates = covariates.into_iter().collect();
        self
    }

    /// Declares that the last input is the place of a row's group among these names. Groups, such as
    /// patients, are independent. They share the parameters, and each has a level of its own.
    ///
    /// A model takes any other number for a group of which it has seen nothing.
    pub fn groups(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.context.groups = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Declares that the outputs are the stations of a network, which are at these places.
    pub fn sites(mut self, sites: Sites) -> Self {
        self.context.sites = Some(sites.into());
        self
    }

    /// Adds an output. `points` has the coordinates of each point side by side. Points may come in
    /// any order and may repeat; a value of NaN is a gap.
    pub fn output(mut self, name: impl Into<String>, points: &[f64], values: &[f64]) -> Self {
        let outline = Output::without_rows(name.into(), Scale::Linear, None);
        self.outputs.push(Output { points: points.to_vec(), values: values.to_vec(), ..outline });
        self
    }

    /// Gives an output that was added a known standard error for each row, in its own units. The
    /// learned noise adds to them. NaN means that a row has none.
    pub fn errors(self, output: &str, errors: &[f64]) -> Self {
        self.amend(output, |output| output.errors = errors.to_vec())
    }

    /// Says of each row of an output that was added whether it is censored: whether its value is
    /// only a limit, with the truth on one side.
    ///
    /// Such rows inform the fit, and [`Model::predict_censored`](crate::Model::predict_censored)
    /// estimates them.
    pub fn limits(self, output: &str, limits: &[Option<Limit>]) -> Self {
        self.amend(output, |output| output.limits = limits.to_vec())
    }

    /// Sets the scale on which an output that was added is modelled, so that none is chosen for it.
    pub fn scale(self, output: &str, scale: Scale) -> Self {
        self.amend(output, |output| (output.scale, output.is_scale_given) = (scale, true))
    }

    /// Keeps the predictions, intervals and draws of an output that was added within these limits,
    /// either of which may be infinite. With a given kernel, the fit is not changed. With one that is
    /// chosen, a pile of values at a bound counts as censored there.
    pub fn bounds(self, output: &str, low: f64, high: f64) -> Self {
        self.amend(output, |output| output.bounds = Some((low, high)))
    }

    /// Checks what was given.
    pub fn build(self) -> Result<Dataset> {
        let inputs = self.inputs.unwrap_or_else(|| vec![Input::new("x", Unit::Number)]);
        check_inputs(&inputs)?;
        if self.outputs.is_empty() {
            return Err(Error::NoOutputs);
        } else if let Some(name) = self.unknown {
            return Err(unknown(&name, &self.outputs));
        }
        check_distinct(self.outputs.iter().map(|output| &output.name))?;
        let (mut context, dimensions) = (self.context, inputs.len());
        context.sites =
            context.sites.map(|of| Sites::clone(&of).checked().map(Into::into)).transpose()?;
        let width = dimensions + context.covariates.len();
        let checked = |mut output: Output| {
            let (places, expected) =
                (std::mem::take(&mut output.points), output.values.len() * width);
            if places.len() != expected {
                return Err(Error::LengthMismatch {
                    output: output.name,
                    expected,
                    found: places.len(),
                });
            }
            output.at(places, dimensions, width - dimensions).checked(dimensions)
        };
        let outputs = shared(self.outputs.into_iter().map(checked).collect::<Result<_>>()?);
        let data = Dataset { inputs, outputs, reduced: None, context };
        data.check_context().map(|()| data)
    }

    fn amend(mut self, name: &str, change: impl FnOnce(&mut Output)) -> Self {
        match self.outputs.iter_mut().find(|output| output.name == name) {
            Some(output) => change(output),
            None => self.unknown = self.unknown.or(Some(name.into())),
        }
        self
    }
}
