use llgp_kernels::{FactorSpec, Sharing, Spec, TermSpec};

use super::components::principal_components;
use super::variogram::Variogram;
use super::{Guess, Guide};
use crate::data::Standardised;
use crate::random::Stream;

/// Starting values from the data's variogram and principal components.
///
/// Terms with a κ and no given lengthscale start from short to long in the order written, and each
/// takes the variance that the variogram gains up to its scale. The others are parts of one factor
/// model, and start alike. All start well short of the distance over which the data decorrelate,
/// since a lengthscale that is too long pulls the loadings astray before it can shrink.
pub(crate) struct Informed {
    spans: Vec<f64>,
    /// A share of the span and one of the variance: for each open term, and for any other.
    scales: std::vec::IntoIter<(f64, f64)>,
    even_share: (f64, f64),
    /// The columns of a square root of the outputs' correlation, the largest first.
    components: Vec<Vec<f64>>,
    /// Terms without κ must span the outputs between them, so each takes the next components.
    components_taken: usize,
    noise: Vec<f64>,
    normal: Box<dyn FnMut() -> f64>,
}

impl Informed {
    pub fn new(spec: &Spec, data: &Standardised, seed: u64) -> Self {
        // A value whose known error is larger than its output's spread would only mislead.
        let (spans, terms) = (data.spans(), spec.terms());
        let summarised = &data.summarised;
        let data = &data.select(data.known.iter().map(|&known| known < 4.0));
        let variogram = Variogram::new(data, &spans);
        // Smooth terms leave all that is rough to the noise.
        let least_noise = if terms.iter().all(is_smooth) { 1e-2 } else { 1e-4 };
        let mut noise = variogram.noise(least_noise);
        // The means at nodes hide the noise, but the rows that were compressed away are nothing else.
        for (noise, rows) in noise.iter_mut().zip(summarised.iter().flat_map(|all| &all.rows)) {
            if rows.spare_rows > 0 {
                *noise = rows.spare_squares / rows.spare_rows as f64;
            }
        }
        Self {
            scales: variogram.scales(terms.iter().filter(|term| is_open(term)).count()).into_iter(),
            even_share: (variogram.range(), 1.0 / terms.len() as f64),
            components: principal_components(data, &spans, variogram.range()),
            components_taken: 0,
            noise,
            normal: Box::new(Stream::Start.normals(seed)),
            spans,
        }
    }

    fn loadings(&mut self, rank: usize, own: bool) -> Vec<f64> {
        let first = if own { 0 } else { self.components_taken };
        self.components_taken += if own { 0 } else { rank };
        let columns = self.components.iter().cycle().skip(first).take(rank);
        // The jitter parts terms that would otherwise start, and so stay, alike.
        columns.flatten().map(|loading| loading + 0.05 * (self.normal)()).collect()
    }
}

impl Guide for Informed {
    fn guess(&mut self, spec: &TermSpec) -> Guess {
        let (scale, variance) =
            if is_open(spec) { self.scales.next() } else { None }.unwrap_or(self.even_share);
        // On a map, each halving of a smooth term's scale makes its steps dozens of times dearer.
        let scale = scale * if is_smooth(spec) && self.spans.len() == 1 { 0.3 } else { 0.5 };
        let loadings = match spec.sharing {
            Sharing::Joint { rank, own } => self.loadings(rank.for_outputs(self.noise.len()), own),
            Sharing::Each => Vec::new(),
        };
        let own = if loadings.is_empty() { 1.0 } else { 0.2 };
        let lengthscales = self.spans.iter().map(|span| scale * span).collect();
        Guess { lengthscales, variance, loadings, own }
    }

    fn lengthscale_within(&self, period: f64) -> f64 {
        period / 5.0
    }

    fn noise(&self) -> Vec<f64> {
        self.noise.clone()
    }
}

fn is_smooth(term: &TermSpec) -> bool {
    term.factors.iter().all(|factor| factor.family.smoothness() > 2)
}

fn is_open(term: &TermSpec) -> bool {
    let is_given = |factor: &FactorSpec| {
        factor.period.is_some()
            || factor.lengthscale.as_ref().is_some_and(|given| !given.values.is_empty())
    };
    matches!(term.sharing, Sharing::Joint { own: true, .. })
        && term.factors.iter().any(|factor| factor.family.has_lengthscale())
        && !term.factors.iter().any(is_given)
}
