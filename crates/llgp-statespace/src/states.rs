//! Matérn and `white` terms as a linear Gaussian state-space model (Hartikainen and Särkkä, 2010).
//!
//! A term gives two outputs d and e the covariance B\[d, e\]·kernel(Δ), at times Δ apart.
//!
//! A stationary state x(t) has Cov(x(t + Δ), x(t)) = F(Δ)·P∞, and an output reads it as hᵀx. So a
//! row i and an earlier row j have the covariance hᵢᵀ·F(tᵢ − tⱼ)·kⱼ, where k = P∞h.
//!
//! Let ρ = rate·Δ, where the rate is √(2ν) over the lengthscale. A Matérn kernel of order ν is then
//! Σₘ cₘ·ρᵐ·exp(−ρ)/m!, for m up to 0, 1 or 2. It gets a state for
//! each m and each output. These are not the usual derivatives of the process, but the Jordan basis
//! of the same model: F has ρᵐ·exp(−ρ)/m! all along its mth upper diagonal, h picks an output's first
//! state, and k holds B\[·, output\] ⊗ c. Neither P∞ itself nor the process noise is ever needed.

use std::ops::Range;

use llgp_kernels::{Family, Lmc};
use llgp_linalg::small::{Bands, Panel};

/// Smaller decays than this count as zero, since their products would be slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-40;

/// The states of all such terms, those of each of a term's outputs in turn.
#[derive(Debug)]
pub(crate) struct States {
    pub count: usize,
    pub terms: Vec<TermStates>,
    /// For each output, k: the stationary covariance of the states with it.
    pub covariances: Panel,
    /// For each output, the states that add up to it. Its h is one there, and zero elsewhere.
    pub measured: Vec<Vec<usize>>,
}

#[derive(Debug)]
pub(crate) struct TermStates {
    /// Its place among the model's terms.
    pub term: usize,
    /// The outputs outside which B is zero.
    pub outputs: Range<usize>,
    pub states: Range<usize>,
    /// cₘ, with an entry for each state of an output.
    pub weights: Vec<f64>,
    /// ρ over the gap; infinite for `white`.
    rate: f64,
}

/// F across one gap, which goes forwards, and Fᵀ, which goes backwards.
#[derive(Debug)]
pub(crate) struct Transition {
    pub gap: f64,
    pub forwards: Bands<true>,
    pub backwards: Bands<false>,
}

impl States {
    /// Those of the terms that have any, with time in this unit.
    pub fn new(lmc: &Lmc, unit: f64) -> Self {
        let (mut terms, mut count) = (Vec::new(), 0);
        for (term, of) in lmc.terms().iter().enumerate() {
            let form = of.kernel().family().map(|family| (family, family.as_exponential()));
            let (rate, polynomial) = match form {
                Some((Family::White, _)) => (f64::INFINITY, &[1.0][..]),
                Some((_, Some((root, p)))) => (root * unit / of.kernel().lengthscale(0), p),
                _ => continue,
            };
            let with_factorials = polynomial.iter().zip([1.0, 1.0, 2.0]);
            let weights: Vec<f64> = with_factorials.map(|(c, factorial)| c * factorial).collect();
            let outputs = of.involved();
            let states = count..count + outputs.len() * weights.len();
            count = states.end;
            terms.push(TermStates { term, outputs, states, weights, rate });
        }
        let (mut covariances, mut measured) =
            (Panel::zeros(lmc.outputs(), count), vec![Vec::new(); lmc.outputs()]);
        for states in &terms {
            for (output, first) in states.firsts() {
                measured[output].push(first);
                for (other, first) in states.firsts() {
                    let b = lmc.terms()[states.term].covariance(output, other);
                    let k = covariances.row_mut(output)[first..].iter_mut();
                    k.zip(&states.weights).for_each(|(k, weight)| *k = b * weight);
                }
            }
        }
        Self { count, terms, covariances, measured }
    }

    /// hᵀx.
    #[inline]
    pub fn measure(&self, output: usize, x: &[f64]) -> f64 {
        self.measured[output].iter().map(|&state| x[state]).sum()
    }
}

impl TermStates {
    /// Each of its outputs, with the first of that one's states.
    pub fn firsts(&self) -> impl Iterator<Item = (usize, usize)> {
        self.outputs.clone().zip(self.states.clone().step_by(self.weights.len()))
    }

    /// ρ across a gap, unless nothing is left of the states after it.
    pub fn scaled_gap(&self, gap: f64) -> Option<f64> {
        Some(if gap == 0.0 { 0.0 } else { self.rate * gap }).filter(|rho| *rho < -NEGLIGIBLE.ln())
    }
}

impl Transition {
    pub fn new(states: &States) -> Self {
        let order = states.terms.iter().map(|term| term.weights.len()).fold(1, usize::max);
        let zeros = Panel::zeros(order, states.count);
        Self { gap: f64::INFINITY, forwards: Bands(zeros.clone()), backwards: Bands(zeros) }
    }

    /// Becomes the transition across this gap.
    pub fn across(&mut self, states: &States, gap: f64) -> &Self {
        if std::mem::replace(&mut self.gap, gap) == gap {
            return self;
        }
        for term in &states.terms {
            let (rho, mut entry) =
                term.scaled_gap(gap).map_or((0.0, 0.0), |rho| (rho, (-rho).exp()));
            let order = term.weights.len();
            for band in 0..order {
                let (forwards, backwards) =
                    (self.forwards.0.row_mut(band), self.backwards.0.row_mut(band));
                for (_, first) in term.firsts() {
                    for state in first..first + order - band {
                        (forwards[state], backwards[state + band]) = (entry, entry);
                    }
                }
                entry *= rho / (band + 1) as f64;
            }
        }
        self
    }
}
