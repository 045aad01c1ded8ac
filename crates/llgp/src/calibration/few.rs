//! Outputs with few values, which maximum likelihood explains all too well.

use llgp_kernels::{Family, Lmc, Term};

use super::Widening;
use crate::data::{Channel, Encoding, Standardised};
use crate::law::{Factor, Tail};
use crate::solver::Moments;
use crate::{Result, Scale};

/// An output with fewer values than this is tempered, and has none to spare for a trial.
pub(crate) const FEW: usize = 30;

/// Moves each such output's parameters part of the way to those of an ordinary output that has
/// nothing to do with the others. Three values lie on some mix of any two outputs, so a fit to
/// them has loadings that mean little, and no variance of its own.
pub(crate) fn temper(lmc: &Lmc, data: &Standardised) -> Result<Lmc> {
    /// With this many values beyond the first, it goes half the way.
    const HALF: f64 = 3.5;
    /// The least share of noise in an output that is taken to be like others.
    const NOISE: f64 = 0.02;
    let (mut terms, mut noise) = (lmc.terms().to_vec(), lmc.noise().to_vec());
    let full: Vec<usize> = (0..lmc.outputs()).filter(|&d| data.represented(d) >= FEW).collect();
    for d in (0..lmc.outputs()).filter(|&d| (1..FEW).contains(&data.represented(d))) {
        let way = (1.0 + ((data.count(d) - 1) as f64 / HALF).powi(4)).recip();
        let like = if full.is_empty() { &[d][..] } else { &full };
        let share = |term: &Term| {
            let of = |&j: &usize| term.covariance(j, j) / (lmc.variance(j) + lmc.noise()[j]);
            let is_open = term.couples(d, d) && term.kernel().family() != Some(Family::White);
            if is_open { like.iter().map(of).sum::<f64>() / like.len() as f64 } else { 0.0 }
        };
        let shares: Vec<f64> = lmc.terms().iter().map(share).collect();
        let variance = variance_behind(data, d, lmc, &shares);
        for (term, share) in terms.iter_mut().zip(&shares).filter(|(term, _)| term.couples(d, d)) {
            let kept = |at: usize| if at % lmc.outputs() == d { (1.0 - way).sqrt() } else { 1.0 };
            let loadings = term.loadings().flatten().enumerate().map(|(at, a)| kept(at) * a);
            let own = (1.0 - way) * term.own_variance(d) + way * variance * share;
            let own = term
                .own()
                .iter()
                .copied()
                .filter(|own| own.0 != d)
                .chain((own > 0.0).then_some((d, own)));
            let mut own: Vec<_> = own.collect();
            own.sort_by_key(|own| own.0);
            *term = term.clone().with_loadings(&Vec::from_iter(loadings))?.with_own(own)?;
        }
        let rest = 1.0 - shares.iter().sum::<f64>();
        noise[d] = (1.0 - way) * noise[d]
            + way * (variance * rest).max(if full.is_empty() { 0.0 } else { NOISE });
    }
    Ok(Lmc::new(terms, noise)?)
}

/// The variance about an output's sample mean, if its terms have these shares, in units of its
/// sample variance. Values whose mean correlation is ρ show only 1 − ρ of the variance, and their
/// mean is off by ρ of it; for independent ones ρ = 1/n, which the allowance is for.
fn variance_behind(data: &Standardised, output: usize, lmc: &Lmc, shares: &[f64]) -> f64 {
    const MOST: f64 = 0.98;
    let (n, points) = (data.count(output) as f64, data.points(output).chunks(data.dimensions()));
    let correlation = |(a, b): (&[f64], &[f64])| {
        let lag = Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - b));
        lmc.terms()
            .iter()
            .zip(shares)
            .map(|(term, share)| share * term.kernel().at(&lag))
            .sum::<f64>()
    };
    let pairs =
        points.clone().enumerate().flat_map(|(i, a)| points.clone().take(i).map(move |b| (a, b)));
    let rho = ((n + 2.0 * pairs.map(correlation).sum::<f64>()) / (n * n))
        .clamp(n.recip(), MOST.max(n.recip()));
    (1.0 + rho) / (1.0 - rho).max(1.0 - MOST) * (n - 1.0) / (n + 1.0)
}

/// For each channel, the law that a regression on k parameters gives a new value: Student's t of
/// n − k degrees, times √((n + k)/(n − k)). With very few values, a prior on the variance matters too.
pub(super) fn allowances(encoding: &Encoding, data: &Standardised, lmc: &Lmc) -> Vec<Widening> {
    /// More parameters than this are of a bank, and are shrunk.
    const MOST: f64 = 12.0;
    let each = 1.0 + lmc.parameters().len() as f64 / lmc.outputs() as f64;
    let allowance = |(at, channel): (usize, &Channel)| {
        let n = data.represented(at) as f64;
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
    encoding.channels.iter().enumerate().map(allowance).collect()
}

/// That of the log of a channel's sd, over its sample's: about that of the full outputs that lie
/// near it, or else a fifth of its level. Two values that agree by chance then still get wide bars.
fn prior(encoding: &Encoding, data: &Standardised, channel: &Channel) -> Moments {
    const NEAR: f64 = 3.0;
    const OF_LEVEL: f64 = 0.2;
    const OF_LOGS: f64 = 0.5;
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
    Moments { mean: (sd / channel.scale).clamp(1.0, MOST).ln(), variance: 1.0 }
}
