use crate::{Error, Factor, Family};

/// A stationary kernel with k(0) = 1, which is even along each axis: a product of [`Factor`]s.
///
/// ```
/// use llgp_kernels::{Factor, Family, Kernel};
///
/// let kernel = Kernel::new(Family::Matern12, 2, &[3.0, 0.5])?;
/// assert_eq!(kernel.at(&[3.0, 0.0]), kernel.at(&[0.0, -0.5]));
///
/// // A wave along the first axis, which fades along the second.
/// let wave = Factor::new(Family::Cosine, &[0], &[24.0])?;
/// let fading = Kernel::product(2, vec![wave, Factor::new(Family::Matern12, &[1], &[0.5])?])?;
/// assert_eq!(fading.at(&[12.0, 0.5]), -kernel.at(&[0.0, 0.5]));
/// # Ok::<(), llgp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    dimensions: usize,
    factors: Vec<Factor>,
    /// Those of each factor in turn.
    parameters: Vec<f64>,
}

impl Kernel {
    /// A single [`Factor`] on all of `dimensions` axes.
    pub fn new(family: Family, dimensions: usize, parameters: &[f64]) -> Result<Self, Error> {
        Self::product(
            dimensions,
            vec![Factor::new(family, &Vec::from_iter(0..dimensions), parameters)?],
        )
    }

    /// The product of one or more factors, on inputs of `dimensions` axes.
    pub fn product(dimensions: usize, factors: Vec<Factor>) -> Result<Self, Error> {
        match factors.iter().flat_map(Factor::axes).max() {
            None => Err(llgp_linalg::Error::Empty("the list of a kernel's factors").into()),
            Some(&index) if index >= dimensions => {
                Err(llgp_linalg::Error::OutOfRange { index, len: dimensions }.into())
            }
            Some(_) => {
                let parameters = factors.iter().flat_map(Factor::parameters).copied().collect();
                Ok(Self { dimensions, factors, parameters })
            }
        }
    }

    /// The same kernel at other [`parameters`](Self::parameters).
    pub fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        llgp_linalg::Error::check("kernel parameters", self.parameters.len(), values.len())?;
        let moved = |(first, factor): (usize, &Factor)| {
            Factor::new(
                factor.family(),
                factor.axes(),
                &values[first..][..factor.parameters().len()],
            )
        };
        Self::product(self.dimensions, self.placed_factors().map(moved).collect::<Result<_, _>>()?)
    }

    /// Its factors.
    pub fn factors(&self) -> &[Factor] {
        &self.factors
    }

    /// Its factors, each with the place of its first parameter among the kernel's.
    pub fn placed_factors(&self) -> impl Iterator<Item = (usize, &Factor)> {
        self.factors.iter().scan(0, |next, factor| {
            Some((std::mem::replace(next, *next + factor.parameters().len()), factor))
        })
    }

    /// Its family, if it is a single factor on all the axes.
    pub fn family(&self) -> Option<Family> {
        match &self.factors[..] {
            [only] if only.axes().len() == self.dimensions => Some(only.family()),
            _ => None,
        }
    }

    /// The names of its factors, as in `periodic * rbf`.
    pub fn name(&self) -> String {
        self.factors.iter().map(|factor| factor.family().name()).collect::<Vec<_>>().join(" * ")
    }

    /// The number of axes of its inputs.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The parameters of each factor in turn.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The shortest lengthscale along an axis; infinite if there is none.
    pub fn lengthscale(&self, axis: usize) -> f64 {
        self.factors
            .iter()
            .filter_map(|factor| factor.lengthscale(axis))
            .fold(f64::INFINITY, f64::min)
    }

    /// The size of the [finest features](Factor::finest_scale) along an axis.
    pub fn finest_scale(&self, axis: usize) -> f64 {
        self.factors
            .iter()
            .fold(0.0, |sum, factor| factor.finest_scale(axis).recip().hypot(sum))
            .recip()
    }

    /// The lag along an axis beyond which the kernel is known to be under 1e-15.
    pub fn reach(&self, axis: usize) -> f64 {
        self.factors.iter().map(|factor| factor.reach(axis)).fold(f64::INFINITY, f64::min)
    }

    /// Whether it has a finite reach along every axis.
    #[doc(hidden)]
    pub fn fades(&self) -> bool {
        (0..self.dimensions()).all(|axis| self.reach(axis).is_finite())
    }

    /// The kernel at a lag x − x′. Panics unless that has one coordinate per axis.
    #[inline]
    pub fn at(&self, lag: &[f64]) -> f64 {
        self.factors.iter().map(|factor| factor.at(lag)).product()
    }

    /// The kernel at a lag, while `derivatives` gets its derivative by each parameter.
    #[inline]
    pub fn differentiate(&self, lag: &[f64], derivatives: &mut [f64]) -> f64 {
        let mut product = 1.0;
        for (first, factor) in self.placed_factors() {
            let (earlier, rest) = derivatives.split_at_mut(first);
            let own = &mut rest[..factor.parameters().len()];
            let value = factor.differentiate(lag, own);
            earlier.iter_mut().for_each(|derivative| *derivative *= value);
            own.iter_mut().for_each(|derivative| *derivative *= product);
            product *= value;
        }
        product
    }
}
