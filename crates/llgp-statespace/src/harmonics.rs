//! Terms that repeat, as Fourier series with random coefficients (after Solin and Särkkä, 2014).
//!
//! A kernel of period T is q₀ + Σⱼ qⱼ·cos(2πjΔ/T). That is the covariance of a constant, and of a
//! cosine and a sine for each harmonic j, whose coefficients have the variance qⱼ. Over all terms and
//! outputs these *features* are the columns of Φ, and their coefficients have the covariance
//! Λ = ⊕ B ⊗ diag q. That paper makes them states, and has q in closed form. Here they are regressors,
//! since they never change, and q is a discrete Fourier transform of the kernel.

use std::f64::consts::TAU;
use std::ops::Range;

use faer::Mat;
use llgp_kernels::{Family, Lmc, Term};

use crate::error::Error;

/// A kernel is sampled this often in a period, to find its harmonics; and more often if that is too few.
const SAMPLES: [usize; 2] = [128, 400];
/// The samples for each harmonic, which is well short of aliasing.
const FOR_A_HARMONIC: usize = 3;
/// A harmonic is left out if all the rows together would see it at under this share of the noise.
/// The log-likelihood is then off by about as much.
const NEGLIGIBLE: f64 = 1e-4;
/// Below this, a variance from the samples is rounding.
const ROUNDING: f64 = 1e-14;

/// The columns of Φ: each feature of each of a term's outputs, which is zero in the others' rows.
#[derive(Debug)]
pub(crate) struct Harmonics {
    pub count: usize,
    pub terms: Vec<Series>,
}

/// The features of one term.
#[derive(Debug)]
pub(crate) struct Series {
    /// Its place among the model's terms.
    pub term: usize,
    /// The outputs outside which B is zero.
    pub outputs: Range<usize>,
    /// Its first column.
    first: usize,
    origin: f64,
    /// The radians of the first harmonic in a unit of time, and its period as the model has it.
    frequency: f64,
    period: f64,
    /// The variance of each feature: the constant, and then the cosine and the sine of each harmonic.
    pub variances: Vec<f64>,
    /// Their derivatives by each of the kernel's parameters. The period comes last.
    pub by_kernel: Vec<Vec<f64>>,
}

impl Harmonics {
    /// Those of the terms that repeat, for this many `rows`, whose times are in a `unit` and from an `origin`.
    pub fn new(lmc: &Lmc, rows: usize, origin: f64, unit: f64) -> Result<Self, Error> {
        let mut all = Self { count: 0, terms: Vec::new() };
        for (at, term) in lmc.terms().iter().enumerate() {
            let family = term.kernel().family();
            if !matches!(family, Some(Family::Periodic | Family::Cosine | Family::Constant)) {
                continue;
            }
            let ratios = (0..lmc.outputs()).map(|d| term.covariance(d, d) / lmc.noise()[d]);
            let least = NEGLIGIBLE / (ratios.fold(1.0, f64::max) * rows as f64);
            let period = term.kernel().factors()[0].period(0).unwrap_or(1.0);
            let series = |samples| fourier_series(term, period, least.max(ROUNDING), samples);
            let (variances, by_kernel) =
                SAMPLES.into_iter().find_map(series).ok_or(Error::NoForm(at))?;
            let (first, outputs) = (all.count, term.involved());
            all.count += outputs.len() * variances.len();
            let frequency = TAU * unit / period;
            let term = at;
            let series =
                Series { term, outputs, first, origin, frequency, period, variances, by_kernel };
            all.terms.push(series);
        }
        Ok(all)
    }

    /// Each term that an output has, with the columns that it has there.
    pub fn of_output(&self, output: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let involved =
            self.terms.iter().enumerate().filter(move |(_, term)| term.outputs.contains(&output));
        involved.map(move |(at, term)| (at, term.columns(output)))
    }

    /// A square root of Λ.
    pub fn root(&self, lmc: &Lmc) -> Mat<f64> {
        let mut root = Mat::zeros(self.count, self.count);
        for series in &self.terms {
            let (outputs, term) = (&series.outputs, &lmc.terms()[series.term]);
            let b = Mat::from_fn(outputs.len(), outputs.len(), |i, j| {
                term.covariance(outputs.start + i, outputs.start + j)
            });
            let b = llgp_linalg::small::root(b.as_ref()).expect("the parameters are finite");
            for (i, j, columns) in series.pairs() {
                for ((row, column), variance) in columns.zip(&series.variances) {
                    root[(row, column)] =
                        b[(i - outputs.start, j - outputs.start)] * variance.sqrt();
                }
            }
        }
        root
    }

    /// Room for the features of each term at one time.
    pub fn buffers(&self) -> Vec<Vec<f64>> {
        self.terms.iter().map(|term| vec![0.0; term.variances.len()]).collect()
    }

    pub fn write(&self, time: f64, buffers: &mut [Vec<f64>]) {
        self.terms.iter().zip(buffers).for_each(|(term, out)| term.write(time, out));
    }
}

impl Series {
    fn columns(&self, output: usize) -> Range<usize> {
        let first = self.first + (output - self.outputs.start) * self.variances.len();
        first..first + self.variances.len()
    }

    /// Each pair of its outputs, with the columns of each feature in both.
    pub fn pairs(
        &self,
    ) -> impl Iterator<Item = (usize, usize, impl Iterator<Item = (usize, usize)>)> {
        let with = move |i| {
            self.outputs.clone().map(move |j| (i, j, self.columns(i).zip(self.columns(j))))
        };
        self.outputs.clone().flat_map(with)
    }

    pub fn write(&self, time: f64, features: &mut [f64]) {
        let (sine, cosine) = (self.frequency * (time - self.origin)).sin_cos();
        let mut last = [1.0, 0.0];
        features[0] = 1.0;
        for pair in features[1..].as_chunks_mut().0 {
            last = [last[0] * cosine - last[1] * sine, last[0] * sine + last[1] * cosine];
            *pair = last;
        }
    }

    /// Turns the features at a time into their derivatives by the period.
    pub fn differentiate(&self, time: f64, features: &mut [f64]) {
        let slope = self.frequency * (time - self.origin) / self.period;
        features[0] = 0.0;
        for (pair, harmonic) in features[1..].as_chunks_mut().0.iter_mut().zip(1..) {
            let [cosine, sine] = pair.map(|feature| feature * slope * f64::from(harmonic));
            *pair = [sine, -cosine];
        }
    }
}

/// The variances of a kernel's features, as far as they reach `least`, and their derivatives.
fn fourier_series(
    term: &Term,
    period: f64,
    least: f64,
    points: usize,
) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
    let (kernel, mut derivatives) = (term.kernel(), [0.0; 2]);
    let count = kernel.parameters().len();
    let phase = |at: usize| (at % points) as f64 / points as f64;
    let sample = |at| {
        [kernel.differentiate(&[period * phase(at)], &mut derivatives[..count]), derivatives[0]]
    };
    let samples: Vec<[f64; 2]> = (0..points).map(sample).collect();
    let cosines: Vec<f64> = (0..points).map(|at| (TAU * phase(at)).cos()).collect();
    let (mut variances, mut by_lengthscale) = (Vec::new(), Vec::new());
    for harmonic in 0..=points / FOR_A_HARMONIC {
        let features = if harmonic == 0 { 1 } else { 2 };
        let [variance, derivative] = [0, 1].map(|part| {
            let cosine = |at: usize| cosines[at * harmonic % points];
            let terms = samples.iter().enumerate().map(|(at, k)| k[part] * cosine(at));
            terms.sum::<f64>() * features as f64 / points as f64
        });
        // A cosine has no constant, so the series never ends before its first harmonic.
        if variance < least && harmonic > 1 {
            // The variances depend on the lengthscale over the period, and on nothing else.
            let by_period = |lengthscale: f64| {
                by_lengthscale.iter().map(|d| -d * lengthscale / period).collect()
            };
            let by_kernel = match *kernel.parameters() {
                [lengthscale, _] => vec![by_lengthscale.clone(), by_period(lengthscale)],
                _ => vec![by_period(0.0); count],
            };
            return Some((variances, by_kernel));
        }
        variances.extend(std::iter::repeat_n(variance.max(0.0), features));
        by_lengthscale.extend(std::iter::repeat_n(derivative, features));
    }
    None
}
