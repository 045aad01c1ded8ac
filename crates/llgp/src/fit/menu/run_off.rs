//! From the best form on a sample to the best on all the data.

use super::{Entry, Search};
use crate::fit::form::{Fitted, Fitter, PRECISE};
use crate::plan::Layout;
use crate::posterior::Posterior;
use crate::solver::{Goal, Local};
use crate::start::revived;
use crate::{Lmc, Result};

impl Search<'_> {
    /// Fits the best on the sample to all the data, and then any rival that the sample may have wronged.
    pub(super) fn run_off(&mut self) -> Result<Fitted> {
        let on_whole = |Entry { fitted, .. }: &Entry| {
            self.whole.maximise(&fitted.spec, |_| revived(&fitted.lmc), PRECISE)
        };
        let mut best = on_whole(&self.entries[0])?;
        let Some(at) = self.rival_beyond_tiles(&best).or_else(|| self.rival_in_detail(&best))
        else {
            return Ok(best);
        };
        let mut rival = match on_whole(&self.entries[at]) {
            Err(error) if error.is_numerical() => return Ok(best),
            rival => rival?,
        };
        // The likelihood of tiles can be compared only with its like, but Vecchia's with any.
        let (Fitter { data, options, .. }, differ) =
            (self.whole, is_local(&best) != is_local(&rival));
        for fitted in [&mut best, &mut rival].into_iter().filter(|of| differ && is_local(of)) {
            let posterior =
                Posterior::new((*data).clone(), fitted.lmc.clone(), Layout::Local, options.seed);
            let runtime = &options.runtime;
            fitted.evaluation.value =
                posterior.solver(Goal::Values, runtime)?.log_likelihood(runtime)?.value;
        }
        let excess = self.score(&rival, self.whole) - self.score(&best, self.whole);
        self.entries[at].score = self.entries[0].score + excess;
        self.entries.sort_by(|a, b| a.score.total_cmp(&b.score));
        Ok(if excess < 0.0 { rival } else { best })
    }

    /// Tiles say little of a kernel that is far longer than they are, and neighbourhoods lose much of it.
    /// So the best of those is tried that all the rows can take together.
    fn rival_beyond_tiles(&self, best: &Fitted) -> Option<usize> {
        /// The tiles within its lengthscales.
        const MANY: usize = 10;
        let (data, spans) = (self.whole.data, self.whole.data.spans());
        let is_long = |lmc: &Lmc| {
            let share = |(axis, span): (usize, &f64)| {
                (lmc.terms()[0].kernel().lengthscale(axis) / span).min(1.0)
            };
            let rows =
                data.observations() as f64 * spans.iter().enumerate().map(share).product::<f64>();
            rows > (MANY * Local::tile(data.outputs())) as f64
        };
        let suits = |&at: &usize| is_long(&self.entries[at].fitted.lmc) && !self.would_be_local(at);
        (1..self.entries.len()).filter(|_| is_local(best)).find(suits)
    }

    /// Smoothness shows only in detail that a sample may lack. So of those that the best ties with,
    /// the most unlike in that is tried, if there is time and it is laid out alike.
    fn rival_in_detail(&self, best: &Fitted) -> Option<usize> {
        let smoothness = |at: usize| self.entries[at].family().smoothness();
        let unlike = |&at: &usize| smoothness(at).abs_diff(smoothness(0));
        let rivals = (1..self.tied().count()).rev().filter(|at| unlike(at) > 0);
        let has_time = !best.purse.is_empty();
        rivals
            .max_by_key(unlike)
            .filter(|&at| has_time && self.would_be_local(at) == is_local(best))
    }

    fn would_be_local(&self, at: usize) -> bool {
        matches!(self.whole.planner.lay_out(&self.entries[at].fitted.lmc), Ok(Layout::Local))
    }
}

fn is_local(fitted: &Fitted) -> bool {
    fitted.layout == Layout::Local
}
