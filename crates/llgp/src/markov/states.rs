//! Matérn and `white` terms as a Markov process.
//!
//! The kernel Σ wₖ·rᵏe⁻ʳ/k! has a state for each k. The transition F across a scaled gap r has
//! rᵏe⁻ʳ/k! on its kth diagonal, so the kernel is the first entry of F·w.

use std::ops::Range;

use llgp_kernels::{Family, Lmc};

use crate::dense::{Bands, Panel};

/// Smaller decays than this count as zero, since their products would be slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-40;

/// The states of all such terms, those of each of a term's outputs in turn.
#[derive(Debug)]
pub(super) struct States {
    pub count: usize,
    pub terms: Vec<TermStates>,
    /// For each output, u: the covariance of the states with it.
    pub loads: Panel,
    /// For each output, the states that add up to it: where h is one.
    pub reads: Vec<Vec<usize>>,
}

#[derive(Debug)]
pub(super) struct TermStates {
    /// Its place among the model's terms.
    pub term: usize,
    /// The outputs outside which B is zero.
    pub outputs: Range<usize>,
    pub states: Range<usize>,
    /// w.
    pub weights: Vec<f64>,
    /// r over the time; infinite for `white`.
    rate: f64,
}

/// F across one gap, and its transpose.
#[derive(Debug)]
pub(super) struct Transition {
    pub gap: f64,
    pub forwards: Bands<true>,
    pub backwards: Bands<false>,
}

impl States {
    /// Those of the terms that have any, with time in this unit.
    pub fn new(lmc: &Lmc, unit: f64) -> Self {
        let (mut terms, mut count) = (Vec::new(), 0);
        for (term, of) in lmc.terms().iter().enumerate() {
            let (rate, polynomial) =
                match of.kernel().family().map(|family| (family, family.as_exponential())) {
                    Some((Family::White, _)) => (f64::INFINITY, &[1.0][..]),
                    Some((_, Some((root, p)))) => (root * unit / of.kernel().lengthscale(0), p),
                    _ => continue,
                };
            let weights: Vec<f64> = polynomial
                .iter()
                .zip([1.0, 1.0, 2.0])
                .map(|(c, factorial)| c * factorial)
                .collect();
            let outputs = of.involved();
            let states = count..count + outputs.len() * weights.len();
            count = states.end;
            terms.push(TermStates { term, outputs, states, weights, rate });
        }
        let (mut loads, mut reads) =
            (Panel::zeros(lmc.outputs(), count), vec![Vec::new(); lmc.outputs()]);
        for states in &terms {
            for (output, first) in states.firsts() {
                reads[output].push(first);
                for (other, first) in states.firsts() {
                    let b = lmc.terms()[states.term].covariance(output, other);
                    let load = loads.row_mut(output)[first..].iter_mut();
                    load.zip(&states.weights).for_each(|(load, weight)| *load = b * weight);
                }
            }
        }
        Self { count, terms, loads, reads }
    }

    /// hᵀx.
    #[inline]
    pub fn read(&self, output: usize, x: &[f64]) -> f64 {
        self.reads[output].iter().map(|&state| x[state]).sum()
    }
}

impl TermStates {
    /// Each of its outputs, with the first of that one's states.
    pub fn firsts(&self) -> impl Iterator<Item = (usize, usize)> {
        self.outputs.clone().zip(self.states.clone().step_by(self.weights.len()))
    }

    /// r across a gap, unless nothing is left of the states after it.
    pub fn scaled(&self, gap: f64) -> Option<f64> {
        Some(if gap == 0.0 { 0.0 } else { self.rate * gap }).filter(|r| *r < -NEGLIGIBLE.ln())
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
            let (r, mut entry) = term.scaled(gap).map_or((0.0, 0.0), |r| (r, (-r).exp()));
            let order = term.weights.len();
            for band in 0..order {
                let (forwards, backwards) =
                    (self.forwards.0.row_mut(band), self.backwards.0.row_mut(band));
                for (_, first) in term.firsts() {
                    for state in first..first + order - band {
                        (forwards[state], backwards[state + band]) = (entry, entry);
                    }
                }
                entry *= r / (band + 1) as f64;
            }
        }
        self
    }
}
