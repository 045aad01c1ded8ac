//! A product with the covariance on a grid, in each representation, and beside its bare FFTs.

mod common;
#[path = "common/timing.rs"]
mod timing;

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use criterion::Criterion;
use llgp_kernels::{Family, GridKernel, Kernel, Representation, Spacing, Term};
use llgp_krylov::rademacher;
use llgp_linalg::{Complex, Operator, Scratch};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::timing::{median, time};

/// Powers of two, which are padded to just twice their length.
const SHAPES: [&[usize]; 4] = [&[2048], &[65_536], &[64, 64], &[256, 256]];
const OUTPUTS: usize = 4;
const LENGTHSCALES: [f64; 2] = [5.0, 100.0];
const RANK: usize = 2;

fn main() -> Result<()> {
    common::run(|criterion| {
        let mut ratios = Vec::new();
        for shape in SHAPES {
            let name = shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x");
            let (terms, spacing) =
                (terms(shape.len())?, Spacing::new(shape, &vec![1.0; shape.len()])?);
            let kernel = GridKernel::new(&terms, &spacing)?;
            let mut group = criterion.benchmark_group(format!("representations/{name}"));
            for &form in Representation::ALL {
                common::product(&mut group, &form.to_string(), &kernel.operator(form), 1);
            }
            group.finish();
            let spectral = kernel.operator(Representation::Spectral);
            ratios.extend(over_ffts(criterion, &name, &spectral, shape).map(|ratio| (name, ratio)));
        }
        for (name, ratio) in ratios {
            println!("On a grid of {name}, a product takes {ratio:.2} times its bare FFTs.");
        }
        Ok(())
    })
}

fn terms(dimensions: usize) -> Result<Vec<Term>> {
    let term = |(seed, lengthscale)| {
        let term = Term::new(Kernel::new(Family::Matern32, dimensions, &[lengthscale])?, OUTPUTS);
        let term = term.with_loadings(&rademacher(OUTPUTS * RANK, seed))?;
        Ok(term.with_own((0..OUTPUTS).map(|output| (output, 0.1)))?)
    };
    (0..).zip(LENGTHSCALES).map(term).collect()
}

/// The median time of a product over that of its FFTs, or nothing if too few were timed. The two
/// take turns, so that a change in the machine's speed is the same for both.
fn over_ffts(
    criterion: &mut Criterion,
    name: &str,
    operator: &dyn Operator,
    shape: &[usize],
) -> Option<f64> {
    let (x, mut y) = (rademacher(operator.ncols(), 0), vec![0.0; operator.nrows()]);
    let (scratch, mut bare) = (Scratch::new(), BareFfts::new(shape));
    let (mut products, mut ffts) = (Vec::new(), Vec::new());
    criterion.bench_function(&format!("bare ffts/{name}"), |bencher| {
        bencher.iter_custom(|runs| {
            let before = ffts.len();
            for _ in 0..runs {
                products.push(time(|| operator.apply(&x, black_box(&mut y), &scratch)));
                ffts.push((0..OUTPUTS).map(|_| bare.time(&x)).sum());
            }
            ffts[before..].iter().sum()
        });
    });
    (ffts.len() >= 10).then(|| median(products).div_duration_f64(median(ffts)))
}

/// The transforms that one output needs on a grid of one or two axes: a real one each way for each
/// row that is not padding, and a complex one each way for each column of the result. Every line is
/// contiguous, and nothing is padded, transposed, multiplied or copied on the clock.
struct BareFfts {
    real: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    complex: Vec<Arc<dyn Fft<f64>>>,
    rows: Vec<f64>,
    spectra: Vec<Complex>,
    columns: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl BareFfts {
    fn new(shape: &[usize]) -> Self {
        let (&width, leading) = shape.split_last().expect("a grid has an axis");
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let real = (real.plan_fft_forward(2 * width), real.plan_fft_inverse(2 * width));
        let both_ways =
            |&len| [complex.plan_fft_forward(2 * len), complex.plan_fft_inverse(2 * len)];
        let complex: Vec<_> = leading.iter().flat_map(both_ways).collect();
        let scratch = (complex.iter().map(|plan| plan.get_inplace_scratch_len()))
            .fold(real.0.get_scratch_len().max(real.1.get_scratch_len()), usize::max);
        let (rows, half) = (leading.iter().product::<usize>(), real.0.complex_len());
        Self {
            rows: vec![0.0; rows * 2 * width],
            spectra: vec![Complex::ZERO; rows * half],
            columns: vec![Complex::ZERO; complex.first().map_or(0, |plan| plan.len() * half)],
            scratch: vec![Complex::ZERO; scratch],
            real,
            complex,
        }
    }

    /// Starts from values of `x`, since repeated transforms would overflow.
    fn time(&mut self, x: &[f64]) -> Duration {
        let Self { real: (forward, inverse), complex, rows, spectra, columns, scratch } = self;
        rows.iter_mut().zip(x).for_each(|(to, &from)| *to = from);
        columns.iter_mut().zip(x).for_each(|(to, &from)| *to = from.into());
        let (len, half) = (forward.len(), forward.complex_len());
        time(|| {
            for (row, spectrum) in rows.chunks_mut(len).zip(spectra.chunks_mut(half)) {
                forward.process_with_scratch(row, spectrum, scratch).unwrap();
            }
            complex.iter().for_each(|plan| plan.process_with_scratch(columns, scratch));
            for (row, spectrum) in rows.chunks_mut(len).zip(spectra.chunks_mut(half)) {
                inverse.process_with_scratch(spectrum, row, scratch).unwrap();
            }
        })
    }
}
