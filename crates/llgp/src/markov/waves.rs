//! Terms that repeat, as sums of sines and cosines with random coefficients.

use std::f64::consts::TAU;
use std::ops::Range;

use faer::Mat;
use llgp_kernels::{Family, Lmc, Term};

use super::Timeline;

/// A kernel is sampled this often in a period, to find its harmonics.
const SAMPLES: usize = 128;
const MOST_HARMONICS: usize = 40;
/// A harmonic is left out if all the rows together would see it at under this share of the noise.
const NEGLIGIBLE: f64 = 1e-4;

/// The columns of Φ: each wave of each of a term's outputs, which is zero in the others' rows.
#[derive(Debug)]
pub(super) struct Waves {
    pub count: usize,
    pub terms: Vec<TermWaves>,
}

#[derive(Debug)]
pub(super) struct TermWaves {
    /// Its place among the model's terms.
    pub term: usize,
    /// The outputs outside which B is zero.
    pub outputs: Range<usize>,
    first: usize,
    origin: f64,
    /// The radians of the first harmonic in a unit of time, and its period as the model has it.
    frequency: f64,
    period: f64,
    /// The variance of each wave: the constant, and then the cosine and the sine of each harmonic.
    pub variances: Vec<f64>,
    /// Their derivatives by each of the kernel's parameters. The period comes last.
    pub by_kernel: Vec<Vec<f64>>,
}

/// Whether a term is a sum of waves.
pub(crate) fn repeats(term: &Term) -> bool {
    matches!(term.kernel().family(), Some(Family::Periodic | Family::Cosine | Family::Constant))
}

impl Waves {
    /// Those of the terms that repeat, unless one needs too many.
    pub fn new(lmc: &Lmc, timeline: &Timeline) -> Option<Self> {
        let mut waves = Self { count: 0, terms: Vec::new() };
        for (at, term) in lmc.terms().iter().enumerate() {
            if !repeats(term) {
                continue;
            }
            let ratios = (0..lmc.outputs()).map(|d| term.covariance(d, d) / lmc.noise()[d]);
            let least = NEGLIGIBLE / (ratios.fold(1.0, f64::max) * timeline.rows.len() as f64);
            let period = term.kernel().factors()[0].period(0).unwrap_or(1.0);
            let (variances, by_kernel) = harmonics(term, period, least.max(1e-14))?;
            let (first, outputs) = (waves.count, term.involved());
            waves.count += outputs.len() * variances.len();
            let (origin, frequency) = (timeline.sites[0], TAU * timeline.unit() / period);
            waves.terms.push(TermWaves {
                term: at,
                outputs,
                first,
                origin,
                frequency,
                period,
                variances,
                by_kernel,
            });
        }
        Some(waves)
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
        for waves in &self.terms {
            let (outputs, term) = (&waves.outputs, &lmc.terms()[waves.term]);
            let b = Mat::from_fn(outputs.len(), outputs.len(), |i, j| {
                term.covariance(outputs.start + i, outputs.start + j)
            });
            let b = crate::dense::root(b.as_ref()).expect("the parameters are finite");
            for (i, j, columns) in waves.pairs() {
                for ((row, column), variance) in columns.zip(&waves.variances) {
                    root[(row, column)] =
                        b[(i - outputs.start, j - outputs.start)] * variance.sqrt();
                }
            }
        }
        root
    }

    /// Room for the waves of each term at one time.
    pub fn buffers(&self) -> Vec<Vec<f64>> {
        self.terms.iter().map(|term| vec![0.0; term.variances.len()]).collect()
    }

    pub fn write(&self, time: f64, buffers: &mut [Vec<f64>]) {
        self.terms.iter().zip(buffers).for_each(|(term, out)| term.write(time, out));
    }
}

impl TermWaves {
    fn columns(&self, output: usize) -> Range<usize> {
        let first = self.first + (output - self.outputs.start) * self.variances.len();
        first..first + self.variances.len()
    }

    /// Each pair of its outputs, with the columns of each wave in both.
    pub fn pairs(
        &self,
    ) -> impl Iterator<Item = (usize, usize, impl Iterator<Item = (usize, usize)>)> {
        let with = move |i| {
            self.outputs.clone().map(move |j| (i, j, self.columns(i).zip(self.columns(j))))
        };
        self.outputs.clone().flat_map(with)
    }

    pub fn write(&self, time: f64, waves: &mut [f64]) {
        let (sine, cosine) = (self.frequency * (time - self.origin)).sin_cos();
        let mut last = [1.0, 0.0];
        waves[0] = 1.0;
        for pair in waves[1..].as_chunks_mut().0 {
            last = [last[0] * cosine - last[1] * sine, last[0] * sine + last[1] * cosine];
            *pair = last;
        }
    }

    /// Turns the waves at a time into their derivatives by the period.
    pub fn differentiate(&self, time: f64, waves: &mut [f64]) {
        let slope = self.frequency * (time - self.origin) / self.period;
        waves[0] = 0.0;
        for (pair, harmonic) in waves[1..].as_chunks_mut().0.iter_mut().zip(1..) {
            let [cosine, sine] = pair.map(|wave| wave * slope * f64::from(harmonic));
            *pair = [sine, -cosine];
        }
    }
}

/// The variances of a kernel's waves, as far as they reach `least`, and their derivatives.
fn harmonics(term: &Term, period: f64, least: f64) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
    let (kernel, mut derivatives) = (term.kernel(), [0.0; 2]);
    let count = kernel.parameters().len();
    let phase = |at: usize| (at % SAMPLES) as f64 / SAMPLES as f64;
    let sample = |at| {
        [kernel.differentiate(&[period * phase(at)], &mut derivatives[..count]), derivatives[0]]
    };
    let samples: Vec<[f64; 2]> = (0..SAMPLES).map(sample).collect();
    let cosines: Vec<f64> = (0..SAMPLES).map(|at| (TAU * phase(at)).cos()).collect();
    let (mut variances, mut by_lengthscale) = (Vec::new(), Vec::new());
    for harmonic in 0..=MOST_HARMONICS {
        let waves = if harmonic == 0 { 1 } else { 2 };
        let [variance, derivative] = [0, 1].map(|part| {
            let terms = samples
                .iter()
                .enumerate()
                .map(|(at, k)| k[part] * cosines[at * harmonic % SAMPLES]);
            terms.sum::<f64>() * waves as f64 / SAMPLES as f64
        });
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
        variances.extend(std::iter::repeat_n(variance.max(0.0), waves));
        by_lengthscale.extend(std::iter::repeat_n(derivative, waves));
    }
    None
}
