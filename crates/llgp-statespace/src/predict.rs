//! The posterior at any time.
//!
//! A query hᵀx(t) falls in a gap between two batches. The filter's state is predicted forwards to
//! it, and the smoother's r and N carried back. It then has the mean hᵀ(m + Pr) and the variance
//! hᵀ(P − PNP)h. Those are for known coefficients of the harmonics, so their uncertainty is added.

use std::sync::Arc;

use llgp_linalg::small::{Panel, Tiles};
use llgp_linalg::vector::{add_scaled, dot};
use pulp::Simd;
use rayon::prelude::*;

use crate::error::{Error, Watch, report, require};
use crate::filter::FilterState;
use crate::filtered::Filtered;
use crate::inverse::Smoothed;
use crate::model::StateSpace;
use crate::smoother::{SmootherState, Visitor};
use crate::states::Transition;
use crate::timeline::{Batch, Timeline};

/// The share of a variance that rounding may take, before the query is also tried in reverse.
const ROUNDING: f64 = 1e-6;

/// The posterior of one output at one time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    /// The mean.
    pub mean: f64,
    /// The variance, without noise. Rounding can take it just below zero.
    pub variance: f64,
}

impl Smoothed {
    /// The posterior of each of some outputs at a time: of the whole process, or of one `term`'s part
    /// in it. It passes only through the parts of the timeline that the queries fall in.
    pub fn predict(
        &self,
        term: Option<usize>,
        queries: &[(usize, f64)],
        watch: Watch<'_>,
    ) -> Result<Vec<Moments>, Error> {
        let is_valid = |&(output, time): &(usize, f64)| {
            output < self.filtered.model.lmc.outputs() && time.is_finite()
        };
        require(
            queries.iter().all(is_valid),
            "a query must be of an output of the model, at a finite time",
        )?;
        let terms = self.filtered.model.lmc.terms().len();
        require(term.is_none_or(|term| term < terms), "the model has no such term")?;
        let mut answers = self.answer(term, queries, watch)?;
        let (doubtful, mirrored): (Vec<&mut Answer>, Vec<_>) = (answers.iter_mut().zip(queries))
            .filter(|(answer, _)| answer.rounding > ROUNDING * answer.moments.variance.max(0.0))
            .map(|(answer, &(output, time))| (answer, (output, -time)))
            .unzip();
        if !doubtful.is_empty() {
            let watch = &|_| watch(0);
            let others = self.reversed(watch)?.answer(term, &mirrored, watch)?;
            for (answer, other) in doubtful.into_iter().zip(others) {
                *answer = if other.rounding < answer.rounding { other } else { *answer };
            }
        }
        Ok(answers.into_iter().map(|answer| answer.moments).collect())
    }

    /// A stationary process is the same in either direction. Callers who arrive together each build
    /// this, since waiting inside a pool could deadlock.
    fn reversed(&self, watch: Watch<'_>) -> Result<&Self, Error> {
        if let Some(reversed) = self.reversed.get() {
            return Ok(reversed);
        }
        let Filtered { model, values, .. } = &*self.filtered;
        let timeline = Arc::new(model.timeline.reversed());
        let built =
            Self::new(Filtered::new(&timeline, &model.lmc, values, &model.known, watch)?, watch)?;
        Ok(self.reversed.get_or_init(|| Box::new(built)))
    }

    fn answer(
        &self,
        term: Option<usize>,
        queries: &[(usize, f64)],
        watch: Watch<'_>,
    ) -> Result<Vec<Answer>, Error> {
        let of @ Filtered { model, segments, .. } = &*self.filtered;
        let locate = |(place, &(output, time)): (usize, &(usize, f64))| {
            let batch = model.timeline.batches.partition_point(|batch| batch.time <= time);
            let segment =
                segments.partition_point(|segment| segment.end <= batch).min(segments.len() - 1);
            Query { segment, time, output, place, answer: Answer::default() }
        };
        let mut located: Vec<_> = queries.par_iter().enumerate().map(locate).collect();
        located.par_sort_unstable_by(|a, b| a.time.total_cmp(&b.time));
        located.par_chunk_by_mut(|a, b| a.segment == b.segment).try_for_each(|open| {
            let (segment, count) = (open[0].segment, open.len());
            let transitions = [(); 2].map(|()| Transition::new(&model.states));
            let mut answers =
                Answers { of, term, open, transitions, features: model.harmonics.buffers() };
            of.visit(segment, &mut self.checkpoints[segment].clone(), &mut answers)?;
            report(watch, count)
        })?;
        let mut answers = vec![Answer::default(); queries.len()];
        located.into_iter().for_each(|query| answers[query.place] = query.answer);
        Ok(answers)
    }
}

struct Query {
    segment: usize,
    time: f64,
    output: usize,
    place: usize,
    answer: Answer,
}

#[derive(Clone, Copy, Default)]
struct Answer {
    moments: Moments,
    /// About how far off the variance may be. N is known to ε over the noise, and is multiplied by
    /// Ph twice, which before an output's first row is its whole prior variance.
    rounding: f64,
}

/// Answers the queries of one segment, each in the gap that it falls into.
struct Answers<'a> {
    of: &'a Filtered,
    term: Option<usize>,
    /// Those that are still to be answered, in order of time.
    open: &'a mut [Query],
    /// From the start of a gap to a query, and from there to its end.
    transitions: [Transition; 2],
    features: Vec<Vec<f64>>,
}

impl Visitor for Answers<'_> {
    #[inline(always)]
    fn gap(
        &mut self,
        simd: impl Simd,
        batch: &Batch,
        earlier: &FilterState,
        later: &SmootherState,
    ) {
        let Timeline { times, .. } = &*self.of.model.timeline;
        let start = batch.site.checked_sub(1).map_or(f64::NEG_INFINITY, |site| times[site]);
        let within =
            self.open.split_off_mut(self.open.partition_point(|query| query.time < start)..);
        for query in within.into_iter().flatten() {
            let gaps = [query.time - start, batch.time - query.time];
            query.answer = self.answer(simd, query, gaps, earlier, later);
        }
    }
}

impl Answers<'_> {
    /// It is cheaper to carry the query's vectors to the ends of the gap, than the states to the query.
    #[inline(always)]
    fn answer(
        &mut self,
        simd: impl Simd,
        query: &Query,
        gaps: [f64; 2],
        earlier: &FilterState,
        later: &SmootherState,
    ) -> Answer {
        let StateSpace { states, harmonics, lmc, .. } = &*self.of.model;
        let (is_wanted, s) =
            (|term: usize| self.term.is_none_or(|only| only == term), states.count);
        let [mut h, mut ph, mut ch, mut nph] = [(); 4].map(|()| Panel::zeros(1, s));
        for term in states.terms.iter().filter(|term| is_wanted(term.term)) {
            let own = term.states.clone();
            ph.all_mut()[own.clone()].copy_from_slice(&states.covariances.row(query.output)[own]);
            let measured = term.firsts().filter(|first| first.0 == query.output);
            measured.for_each(|(_, state)| h.all_mut()[state] = 1.0);
        }
        // The prior variance hᵀk, less hᵀCh from the earlier rows, and hᵀPNPh from the later ones.
        let mut variance = dot(h.all(), ph.all());
        let [before, after] = &mut self.transitions;
        // h ← Fᵀh measures the state at the start of the gap.
        simd.mix_columns(&mut h, &before.across(states, gaps[0]).backwards);
        simd.add_combination(ch.all_mut(), 1.0, &h.all()[..s], earlier.explained.all());
        variance -= dot(h.all(), ch.all());
        // `ph` goes from k to Ph = k − FCFᵀh at the query, and then to FPh at the end of the gap.
        simd.mix_columns(&mut ch, &before.forwards);
        add_scaled(ph.all_mut(), -1.0, ch.all());
        simd.mix_columns(&mut ph, &after.across(states, gaps[1]).forwards);
        simd.add_combination(nph.all_mut(), 1.0, &ph.all()[..s], later.n.all());
        variance -= dot(ph.all(), nph.all());

        // hᵀ(m + Pr) for each column of X, less the query's own row of Φ·[−β̂, R]. The first entry is
        // then the mean, and the others are how far it moves with each uncertain coefficient.
        let mut means = vec![0.0; earlier.means.stride()];
        simd.add_combination(&mut means, 1.0, &h.all()[..s], earlier.means.all());
        simd.add_combination(&mut means, 1.0, &ph.all()[..s], later.r.all());
        harmonics.write(query.time, &mut self.features);
        for (at, columns) in harmonics.of_output(query.output) {
            if is_wanted(harmonics.terms[at].term) {
                self.of.add_regression(&mut means, -1.0, &self.features[at], columns);
            }
        }
        let least_noise = lmc.noise().iter().copied().fold(f64::INFINITY, f64::min);
        Answer {
            moments: Moments { mean: means[0], variance: variance + dot(&means[1..], &means[1..]) },
            rounding: f64::EPSILON * dot(ph.all(), ph.all()) / least_noise,
        }
    }
}
