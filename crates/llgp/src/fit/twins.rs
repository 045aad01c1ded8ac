//! A model of twins, from one of their originals alone.
//!
//! The difference of twins is zero, which a likelihood rewards without limit, and most for the
//! smoothest kernel. So they take no part in the fit, and get their originals' parameters.

use llgp_kernels::{Family, Kernel, Lmc, Term};

use crate::Result;
use crate::data::{Channel, Encoding, Standardised};

/// For each channel: the one that it repeats, which may be itself, and with what sign.
pub(crate) struct Twins(Vec<(usize, f64)>);

impl Twins {
    pub fn of(encoding: &Encoding) -> Self {
        let source = |(at, channel): (usize, &Channel)| match channel.treatment.twin {
            Some(twin) => (encoding.of_output(twin.of).start, twin.slope.signum()),
            None => (at, 1.0),
        };
        Self(encoding.channels.iter().enumerate().map(source).collect())
    }

    pub fn source(&self, channel: usize) -> (usize, f64) {
        self.0[channel]
    }

    fn original(&self, channel: usize) -> usize {
        self.0[channel].0
    }

    pub fn are_none(&self) -> bool {
        self.originals().count() == self.0.len()
    }

    /// The data of the originals, as if there were no other channels.
    pub fn reduce(&self, data: &Standardised) -> Standardised {
        if self.are_none() { data.clone() } else { data.of_outputs(self.originals()) }
    }

    /// The same rows, among all the channels.
    pub fn silence(&self, data: &Standardised) -> Standardised {
        let is_original = data.each_row().map(|(channel, _)| self.original(channel) == channel);
        if self.are_none() { data.clone() } else { data.select(is_original) }
    }

    /// What was an original's own is common to its twins, and so is all its noise but this share.
    pub fn expand(&self, lmc: &Lmc, apart: f64) -> Result<Lmc> {
        /// The noise that keeps twins' covariance positive definite.
        const LEAST: f64 = 1e-6;
        if self.are_none() {
            return Ok(lmc.clone());
        }
        let (d, originals) = (self.0.len(), Vec::from_iter(self.originals()));
        let place = |channel: usize| originals.partition_point(|&of| of < self.original(channel));
        let has_twin =
            |channel: usize| self.0.iter().filter(|of| of.0 == self.original(channel)).count() > 1;
        // A column of loadings for each family of twins.
        let common = |variance: &dyn Fn(usize) -> f64| {
            let column = |&of: &usize| {
                let sd = variance(place(of)).sqrt();
                self.0.iter().map(move |&(source, sign)| if source == of { sign * sd } else { 0.0 })
            };
            Vec::from_iter(originals.iter().filter(|&&of| has_twin(of)).flat_map(column))
        };
        let expand = |term: &Term| {
            let shared = term.loadings().flat_map(|a| (0..d).map(|at| self.0[at].1 * a[place(at)]));
            let loadings = [shared.collect(), common(&|of| term.own_variance(of))].concat();
            let own = term.own().iter().map(|&(of, variance)| (originals[of], variance));
            let own = own.filter(|own| !has_twin(own.0));
            Term::new(term.kernel().clone(), d).with_loadings(&loadings)?.with_own(own)
        };
        let mut terms: Vec<Term> = lmc.terms().iter().map(expand).collect::<Result<_, _>>()?;
        let white = Term::new(Kernel::new(Family::White, lmc.dimensions(), &[])?, d);
        terms.push(white.with_loadings(&common(&|of| (1.0 - apart) * lmc.noise()[of]))?);
        let noise = |at: usize| match lmc.noise()[place(at)] {
            noise if has_twin(at) => LEAST.max(apart * noise),
            noise => noise,
        };
        Ok(Lmc::new(terms, (0..d).map(noise).collect())?)
    }

    fn originals(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&channel| self.original(channel) == channel)
    }
}
