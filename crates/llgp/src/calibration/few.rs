//! Outputs with few values, which maximum likelihood explains all too well.

use llgp_kernels::{Family, Lmc, Term};

use super::Widening;
use crate::data::{Channel, Encoding, Inexact, Standardised};
use crate::law::{Factor, Tail};
use crate::solver::Moments;
use crate::{Result, Scale};

/// An output with fewer values than this is tempered, and has none to spare for a trial.
pub(crate) const FEW: usize = 30;

/// The values that each output is worth. Limits say little of a spread, but beside exact values.
fn counts(data: &Standardised, inexact: &[Inexact]) -> Vec<usize> {
    let mut censored = vec![0; data.outputs()];
    let limits = inexact.iter().filter(|row| matches!(row.factor, Factor::Censored(..)));
    limits.for_each(|row| censored[data.row(row.row).0] += 1);
    let worth = |(d, censored): (usize, usize)| {
        let exact = data.represented(d) - censored;
        exact + censored.min(exact + 2)
    };
    censored.into_iter().enumerate().map(worth).collect()
}

/// Moves each such output's parameters part of the way to those of an ordinary output that has
/// nothing to do with the others. Three values lie on some mix of any two outputs, so a fit to
/// them has loadings that mean little, and no variance of its own.
pub(crate) fn temper(lmc: &Lmc, data: &Standardised, inexact: &[Inexact]) -> Result<Lmc> {
    /// With this many values beyond the first, it goes half the way.
    const HALF: f64 = 3.5;
    /// The least share of noise in an output that is taken to be like others.
    const NOISE: f64 = 0.02;
    let (mut noise, mut kept) = (lmc.noise().to_vec(), vec![1.0; lmc.outputs()]);
    let mut owns = Vec::from_iter(lmc.terms().iter().map(|term| term.own().to_vec()));
    let totals = Vec::from_iter((0..lmc.outputs()).map(|d| lmc.variance(d) + lmc.noise()[d]));
    let counts = counts(data, inexact);
    let full: Vec<usize> = (0..lmc.outputs()).filter(|&d| counts[d] >= FEW).collect();
    for d in (0..lmc.outputs()).filter(|&d| (1..FEW).contains(&counts[d])) {
        let like = if full.is_empty() { &[d][..] } else { &full };
        let share = |term: &Term| {
            let of = |&j: &usize| term.covariance(j, j) / totals[j];
            let is_open = term.couples(d, d) && term.kernel().family() != Some(Family::White);
            if is_open { like.iter().map(of).sum::<f64>() / like.len() as f64 } else { 0.0 }
        };
        let shares: Vec<f64> = lmc.terms().iter().map(share).collect();
        let n = data.count(d).min(FEW);
        let [own, usual] = [d, like[0]].map(|of| mean_correlation(data, of, n, lmc, &shares));
        // Values that are bunched together are worth fewer than as many that are spread out.
        let beyond = (counts[d] - 1) as f64 * (usual / own).min(1.0).sqrt();
        let (way, variance) =
            ((1.0 + (beyond / HALF).powi(4)).recip(), variance_behind(own, n as f64));
        kept[d] = (1.0 - way).sqrt();
        for ((term, share), owns) in lmc.terms().iter().zip(&shares).zip(&mut owns) {
            let own = (1.0 - way) * term.own_variance(d) + way * variance * share;
            owns.retain(|own| own.0 != d);
            owns.extend((own > 0.0).then_some((d, own)));
            owns.sort_by_key(|own| own.0);
        }
        let rest = 1.0 - shares.iter().sum::<f64>();
        noise[d] = (1.0 - way) * noise[d]
            + way * (variance * rest).max(if full.is_empty() { 0.0 } else { NOISE });
    }
    if kept.iter().all(|&kept| kept == 1.0) {
        return Ok(lmc.clone());
    }
    let tempered = |(term, own): (&Term, Vec<_>)| {
        let loadings =
            term.loadings().flat_map(|column| column.iter().zip(&kept)).map(|(a, kept)| kept * a);
        term.clone().with_loadings(&Vec::from_iter(loadings))?.with_own(own)
    };
    Ok(Lmc::new(lmc.terms().iter().zip(owns).map(tempered).collect::<Result<_, _>>()?, noise)?)
}

/// That of n of an output's rows, evenly spread, with one another and themselves, if the terms have these shares.
fn mean_correlation(
    data: &Standardised,
    output: usize,
    n: usize,
    lmc: &Lmc,
    shares: &[f64],
) -> f64 {
    let point = |at: usize| data.row(data.rows(output).start + at * data.count(output) / n).1;
    let correlation = |(i, j): (usize, usize)| {
        let lag = Vec::from_iter(point(i).iter().zip(point(j)).map(|(a, b)| a - b));
        lmc.terms()
            .iter()
            .zip(shares)
            .map(|(term, share)| share * term.kernel().at(&lag))
            .sum::<f64>()
    };
    let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
    (n as f64 + 2.0 * pairs.map(correlation).sum::<f64>().max(0.0)) / (n * n) as f64
}

/// The variance about the mean of n values, in units of their own. If their mean correlation is ρ
/// they show only 1 − ρ of the variance, and their mean is off by ρ of it. For independent ones
/// ρ = 1/n, which the allowance is for.
fn variance_behind(rho: f64, n: f64) -> f64 {
    const LEAST_SHOWN: f64 = 0.02;
    (1.0 + rho) / (1.0 - rho).max(LEAST_SHOWN) * (n - 1.0) / (n + 1.0)
}

/// For each channel, the law that a regression on k parameters gives a new value: Student's t of
/// n − k degrees, times √((n + k)/(n − k)). With very few values, a prior on the variance matters too.
pub(super) fn allowances(
    encoding: &Encoding,
    data: &Standardised,
    inexact: &[Inexact],
    lmc: &Lmc,
) -> Vec<Widening> {
    /// More parameters than this are of a bank, and are shrunk.
    const MOST: f64 = 12.0;
    let each = 1.0 + lmc.parameter_count() as f64 / lmc.outputs() as f64;
    let allowance = |(count, channel): (usize, &Channel)| {
        let n = count as f64;
        if n < 2.0 || channel.treatment.scale == Scale::Circular {
            return Widening::NONE;
        }
        // The likelihood of the precision λ is λ^(ν/2)·exp(−nλ/2), which is Poisson's in ln λ.
        let k = each.min(MOST).min(n / 3.0).max(1.0);
        let likelihood =
            Factor::Poisson { count: 0.5 * (n - k), origin: (0.5 * n).ln(), unit: -2.0 };
        let Moments { mean, variance } = likelihood.tilted(prior(encoding, data, channel)).0;
        // A normal whose log sd has this variance is near this tail, at this scale.
        let tail = Tail((3.0 * variance).sqrt().min(Tail::HEAVIEST));
        Widening { factor: (mean - tail.0.powi(2) / 6.0).exp() * (1.0 + k / n).sqrt(), tail }
    };
    counts(data, inexact).into_iter().zip(&encoding.channels).map(allowance).collect()
}

/// That of the log of a channel's sd, over its sample's. It is likely to be that of the full outputs
/// that lie near it, or else a fifth of its level, so two values that agree by chance still get wide
/// bars. A sample rules out a smaller sd far better than a larger one, so the prior leans to larger.
fn prior(encoding: &Encoding, data: &Standardised, channel: &Channel) -> Moments {
    const NEAR: f64 = 3.0;
    const OF_LEVEL: f64 = 0.2;
    const OF_LOGS: f64 = 0.5;
    const LEAN: f64 = 0.7;
    /// It is never under the sample's, nor more than this many times over.
    const MOST: f64 = 200.0;
    let is_like = |(at, other): &(usize, &Channel)| {
        let is_near = (other.mean - channel.mean).abs() < NEAR * other.scale;
        data.represented(*at) >= FEW && other.treatment.scale == channel.treatment.scale && is_near
    };
    let logs = Vec::from_iter(
        encoding.channels.iter().enumerate().filter(is_like).map(|like| like.1.scale.ln()),
    );
    let sd = match channel.treatment.scale {
        _ if !logs.is_empty() => (logs.iter().sum::<f64>() / logs.len() as f64).exp(),
        Scale::Log | Scale::Counts => OF_LOGS,
        _ => OF_LEVEL * channel.mean.abs(),
    };
    Moments { mean: (sd / channel.scale).clamp(1.0, MOST).ln() + LEAN, variance: 1.0 }
}
