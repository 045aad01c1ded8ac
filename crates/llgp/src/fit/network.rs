//! The fit of a network. Each kernel of time has two terms: one that falls off exponentially with
//! distance, and one that each station has to itself. A kernel that lasts for ever gives the levels.
//!
//! The stations' series is first completed as any bank's is. Its periodogram P then gives Whittle's
//! log-likelihood, −½·Σ [n·log|S| + tr(QP)] over the bands, with Q = S⁻¹. Each parameter changes S by a
//! spectrum times a matrix M of the stations, so its derivative is ½·Σ s·⟨M, QPQ − nQ⟩, and Fisher's
//! information between two is ½·Σ n·s·s′·tr(QM·QM′).

use faer::Side;
use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;
use llgp_interp::{Axis, Grid};
use llgp_kernels::Family::{Matern12, White};
use llgp_kernels::{Factor, Kernel, Lmc, Term};
use llgp_linalg::small::NotPositiveDefinite;
use llgp_spectral::Periodogram;

use super::bank::{self, Bank};
use super::{Banked, Fitter};
use crate::data::{Arrangement, Standardised, Stations, others};
use crate::optimise::{Constraints, Evaluation, Newton, Objective, Range, Slope, Transform};
use crate::parallel::in_parallel;
use crate::solver::spectral::typical_lattice;
use crate::{Error, FitOptions, Result, Spec};

/// The stations that are learned from: the fullest, and none with less than this share of the first's rows.
const MOST_STATIONS: usize = 100;
const FULL: f64 = 0.2;
const ROUNDS: usize = 12;
/// In log-likelihood. Terms that the data do not want creep towards zero for many steps.
const TOLERANCE: f64 = 0.5;
/// A term with less of the variance than this is dropped from a bank.
const NEGLIGIBLE: f64 = 2e-4;

/// Whittle's likelihood of a network's parameters.
struct Whittle<'a> {
    stations: &'a Stations,
    form: &'a Lmc,
    periodogram: Periodogram,
    /// The count and the periodogram of each band. The first has the stations' levels.
    bands: Vec<(f64, Mat<f64>)>,
}

impl Fitter<'_> {
    pub(super) fn learn_network(&self, spec: &Spec) -> Result<Banked> {
        let data = fullest(self.data);
        let (stations, options) = (Stations::of(&data), self.options);
        if stations.places.len() < 2 {
            return Err(Error::Options(
                "a network needs two sites or more whose values vary".into(),
            ));
        }
        let (series, levels) = levelled(&stations.data(&data));
        let plain = FitOptions { method: Default::default(), ..options.clone() };
        let of_series = Fitter::new(&series, &plain)?;
        let grid = of_series.planner.full_lattice().map_or_else(|| binned(&series), Ok)?;
        let bank = Bank::new(&series, grid.clone(), &bank::cycles(&series, &grid)?, &plain)?;

        let (kernels, ranges): (Vec<_>, Vec<_>) = if spec.is_bank() {
            let fixed =
                |of: &Kernel| of.parameters().iter().map(|&low| Range { low, high: low }).collect();
            bank.kernels().iter().map(|kernel| (kernel.clone(), fixed(kernel))).unzip()
        } else {
            let (cold, constraints) = of_series.cold(spec)?;
            let mut all = Vec::from_iter(
                cold.terms().iter().map(|term| term.kernel().clone()).zip(constraints.kernels),
            );
            all.dedup_by(|a, b| a.0 == b.0);
            all.into_iter().unzip()
        };
        let (form, constraints) = start(&stations, &kernels, &ranges)?;
        let periodogram = bank.periodogram(ROUNDS)?;
        let mut bands =
            Vec::from_iter(periodogram.bands().map(|(count, matrix)| (count, matrix.clone())));
        bands[0].1 =
            Scale(bands.iter().map(|band| band.0).sum::<f64>()) * &levels * levels.transpose();

        let mut whittle = Whittle { stations: &stations, form: &form, periodogram, bands };
        let (runtime, max_steps) = (&options.runtime, options.max_steps);
        let mut newton = Newton { runtime, max_steps, tolerance: TOLERANCE, steps: Vec::new() };
        let found = newton.maximise(
            &mut whittle,
            &Transform::new(&form, &constraints),
            &form.parameters(),
            |_| true,
        )?;
        let lmc = form.with_parameters(&found.parameters)?;
        let least = if spec.is_bank() { NEGLIGIBLE * lmc.variance(0) } else { 0.0 };
        let terms = lmc.terms().iter().filter(|term| term.covariance(0, 0) >= least);
        let lmc = Lmc::new(terms.cloned().collect(), lmc.noise().to_vec())?;
        let (mut steps, layout) = (newton.steps, self.planner.lay_out(&lmc)?);
        steps.iter_mut().for_each(|step| step.log_likelihood = None);
        Ok(Banked {
            spec: spec.clone(),
            layout,
            lmc,
            steps,
            converged: found.converged,
            rehearsed: None,
        })
    }
}

fn fullest(data: &Standardised) -> Standardised {
    let (mut strands, mut keep) = (data.strands(), vec![false; data.values.len()]);
    strands.sort_by_key(|strand| std::cmp::Reverse(strand.1.len()));
    let is_full = |(at, strand): &(usize, &(_, Vec<usize>))| {
        *at < 3 || strand.1.len() as f64 >= FULL * strands[0].1.len() as f64
    };
    let kept = strands.iter().enumerate().take(MOST_STATIONS).filter(is_full);
    kept.flat_map(|(_, strand)| &strand.1).for_each(|&row| keep[row] = true);
    data.select(keep)
}

/// The series without each station's level, and those. A station that ran only in winter has a high
/// mean, so the levels are fitted beside an effect of each stretch of time, by backfitting.
fn levelled(series: &Standardised) -> (Standardised, Col<f64>) {
    const SWEEPS: usize = 10;
    let (stretches, low, span) =
        (series.fullest().div_ceil(4), series.ranges[0].0, series.spans()[0]);
    let stretch =
        |x: &[f64]| (((x[0] - low) / span * stretches as f64) as usize).min(stretches - 1);
    let cells = Vec::from_iter(series.each_row().map(|(station, x)| [station, stretch(x)]));
    let mut effects = [vec![0.0; series.outputs()], vec![0.0; stretches]];
    for side in (0..2 * SWEEPS + 1).map(|turn| turn % 2) {
        let mut sums = vec![(0.0, 0.0); effects[side].len()];
        for (cell, value) in cells.iter().zip(series.values.iter()) {
            let sum = &mut sums[cell[side]];
            *sum = (sum.0 + value - effects[1 - side][cell[1 - side]], sum.1 + 1.0);
        }
        effects[side] = sums.into_iter().map(|(sum, count)| sum / f64::max(count, 1.0)).collect();
    }
    let values =
        cells.iter().zip(series.values.iter()).map(|(cell, value)| value - effects[0][cell[0]]);
    (
        series.with_values(values.collect(), series.known.to_vec()),
        ColRef::from_slice(&effects[0]).to_owned(),
    )
}

/// For times that are on no lattice, one with about as many nodes as a station has rows.
fn binned(series: &Standardised) -> Result<Grid> {
    let (nodes, low) = (series.fullest().max(2), series.ranges[0].0);
    match typical_lattice(series).filter(|found| found.0.nodes() <= 4 * nodes) {
        Some((grid, _)) => Ok(grid),
        None => Ok(Grid::new(vec![Axis::lattice(
            low,
            series.spans()[0] / (nodes - 1) as f64,
            nodes,
            0.0,
        )?])?),
    }
}

/// The terms for some kernels of time, whose parameters have these ranges, and for the levels.
fn start(
    stations: &Stations,
    kernels: &[Kernel],
    ranges: &[Vec<Range>],
) -> Result<(Lmc, Constraints)> {
    let (time, places) = (stations.time(), &stations.places);
    let lags = Vec::from_iter(
        places.iter().flat_map(|&a| places.iter().map(move |&b| stations.lag(a, b))),
    );
    let mean = |size: &dyn Fn(&[f64; 3]) -> f64| {
        (lags.iter().map(size).sum::<f64>() / lags.len() as f64).max(1e-100)
    };
    let sizes = others(time).map(|axis| mean(&|lag| lag[axis].abs()));
    // Coordinates that are of very different sizes are not in one unit.
    let is_on_globe =
        matches!(stations.arrangement(), Arrangement::Network { is_on_globe: true, .. });
    let is_isotropic =
        is_on_globe || (0.02..50.0).contains(&(sizes[0] / sizes[1])) || sizes.contains(&1e-100);
    let lengths = if is_isotropic { vec![sizes[0].hypot(sizes[1])] } else { sizes.to_vec() };
    let within = Vec::from_iter(
        lengths.iter().map(|length| Range { low: 1e-3 * length, high: 1e2 * length }),
    );

    let (mut terms, mut constraints) = (Vec::new(), Constraints::default());
    let (share, none) = (((kernels.len() + 1) as f64).recip(), Vec::new());
    let of_time = |kernel: &Kernel| -> Result<Vec<_>> {
        kernel
            .factors()
            .iter()
            .map(|of| Ok(Factor::new(of.family(), &[time], of.parameters())?))
            .collect()
    };
    for (kernel, ranges) in kernels.iter().map(Some).zip(ranges).chain([(None, &none)]) {
        let in_time = kernel.map(of_time).transpose()?.unwrap_or_default();
        let shared = (Factor::new(Matern12, &others(time), &lengths)?, &within, 0.8);
        // What a station has to itself at a single time is the noise.
        let own = (kernel.and_then(Kernel::family) != Some(White)).then_some((
            Factor::new(White, &others(time), &[])?,
            &none,
            0.1,
        ));
        for (in_space, within, part) in [shared].into_iter().chain(own) {
            let kernel = Kernel::product(3, [&in_time[..], &[in_space]].concat())?;
            terms.push(Term::new(kernel, 1).with_own([(0, part * share)])?);
            constraints.kernels.push([&ranges[..], within].concat());
        }
    }
    Ok((Lmc::new(terms, vec![0.1 * share])?, constraints))
}

/// The place of a matrix, and the spectrum that multiplies it.
type Change = (usize, Vec<f64>);

impl Whittle<'_> {
    /// The matrices of the stations, of which the first is the identity; and for each parameter, the
    /// one that it changes the density by, with its spectrum.
    fn slopes(&self, lmc: &Lmc) -> Result<(Vec<Mat<f64>>, Vec<Change>)> {
        let (places, bands) = (&self.stations.places, self.bands.len());
        let (count, mut slopes) = (places.len(), Vec::new());
        let mut matrices = vec![Mat::<f64>::identity(count, count)];
        for term in lmc.terms() {
            let (kernel, variance) = (term.kernel(), term.covariance(0, 0));
            let (spectrum, by_time) = match self.stations.in_time(kernel)? {
                Some(kernel) => self.periodogram.spectra(&kernel)?,
                None => {
                    let frequencies = self.bands.iter().map(|band| band.0).sum();
                    (
                        Vec::from_iter(
                            (0..bands).map(|band| if band == 0 { frequencies } else { 0.0 }),
                        ),
                        Vec::new(),
                    )
                }
            };
            let (mut by_kernel, first) = (vec![0.0; kernel.parameters().len()], matrices.len());
            let of_space = by_kernel.len() - by_time.len();
            if of_space > 0 {
                matrices.resize(first + 1 + of_space, Mat::zeros(count, count));
                for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                    matrices[first][(i, j)] = kernel
                        .differentiate(&self.stations.lag(places[i], places[j]), &mut by_kernel);
                    (0..of_space).for_each(|at| {
                        matrices[first + 1 + at][(i, j)] = by_kernel[by_time.len() + at]
                    });
                }
            }
            let (own, scaled) = (if of_space > 0 { first } else { 0 }, |of: &[f64]| {
                of.iter().map(|s| variance * s).collect()
            });
            slopes.extend(by_time.iter().map(|slope| (own, scaled(slope))));
            slopes.extend((0..of_space).map(|at| (first + 1 + at, scaled(&spectrum))));
            slopes.push((own, spectrum));
        }
        slopes.push((0, vec![1.0; bands]));
        Ok((matrices, slopes))
    }
}

impl Objective for Whittle<'_> {
    fn evaluate_above(&mut self, parameters: &[f64], _: f64) -> Result<Option<Evaluation>> {
        let lmc = self.form.with_parameters(parameters)?;
        let ((matrices, slopes), roles) = (self.slopes(&lmc)?, lmc.roles());
        let inner = |a: &Mat<f64>, b: &Mat<f64>| {
            a.col_iter().zip(b.col_iter()).map(|(a, b)| a.transpose() * b).sum::<f64>()
        };
        // The density is linear in the variances.
        let variances = Vec::from_iter(
            (0..roles.len()).filter(|&at| !matches!(roles[at], llgp_kernels::Role::Kernel { .. })),
        );
        let of_band = |(band, (count, periodogram)): (usize, &(f64, Mat<f64>))| {
            let mut density = Scale(0.0) * &matrices[0];
            variances.iter().for_each(|&at| {
                density += Scale(parameters[at] * slopes[at].1[band]) * &matrices[slopes[at].0]
            });
            let factor = density.llt(Side::Lower).or(Err(NotPositiveDefinite))?;
            let (precision, pivots) = (factor.inverse(), factor.L().diagonal().column_vector());
            let value = -count * pivots.iter().map(|pivot| pivot.ln()).sum::<f64>()
                - 0.5 * inner(&precision, periodogram);
            let by_density =
                Scale(0.5) * (&precision * periodogram * &precision - Scale(*count) * &precision);
            let by_matrix =
                Vec::from_iter(matrices.iter().map(|matrix| inner(&by_density, matrix)));
            let products = Vec::from_iter(matrices.iter().map(|matrix| &precision * matrix));
            let transposed =
                Vec::from_iter(products.iter().map(|product| product.transpose().to_owned()));
            let traces = Mat::from_fn(products.len(), products.len(), |i, j| {
                if i < j { 0.0 } else { inner(&products[i], &transposed[j]) }
            });
            Ok((value, by_matrix, Scale(0.5 * count) * traces))
        };
        let bands: Vec<_> =
            in_parallel(self.bands.iter().enumerate(), of_band).collect::<Result<_>>()?;
        let derivative = |(matrix, spectrum): &(usize, Vec<f64>)| {
            bands.iter().zip(spectrum).map(|(band, s)| s * band.1[*matrix]).sum()
        };
        let between = |(i, first): &(usize, Vec<f64>), (j, second): &(usize, Vec<f64>)| -> f64 {
            bands
                .iter()
                .zip(first)
                .zip(second)
                .map(|((band, a), b)| a * b * band.2[(*i.max(j), *i.min(j))])
                .sum()
        };
        Ok(Some(Evaluation {
            value: bands.iter().map(|band| band.0).sum(),
            error: 0.0,
            slope: Slope {
                gradient: slopes.iter().map(derivative).collect(),
                iterations: 0,
                short_solves: 0,
            },
            information: slopes
                .iter()
                .flat_map(|one| slopes.iter().map(|other| between(one, other)))
                .collect(),
            second_order: Vec::new(),
        }))
    }
}
