use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use llgp_linalg::vector::{add_scaled, dot};
use pulp::Simd;
use rayon::prelude::*;

use super::filter::Evidence;
use super::smoother::{Solved, Visitor};
use super::states::Transition;
use super::timeline::Batch;
use super::{Chain, Conditioned};
use crate::covariance::Query;
use crate::dense::{Kernels, Panel};
use crate::posterior::{Inverse, Marginals, Moments, cached};
use crate::{Error, Progress, Runtime};

/// The share of a variance that rounding may take, before the query is put to the mirrored chain.
const ROUNDING: f64 = 1e-6;

/// A chain after both passes. Any of its segments can be gone through again, alone.
#[derive(Debug)]
pub(crate) struct Smoothed {
    conditioned: Conditioned,
    /// What the rows after each segment say.
    futures: Vec<Evidence>,
    /// A⁻¹y and the diagonal of A⁻¹, output after output.
    weights: Vec<f64>,
    precisions: Vec<f64>,
    /// The same with time reversed, for queries of which the earlier rows say next to nothing.
    mirror: OnceLock<Box<Self>>,
}

impl Smoothed {
    pub fn new(conditioned: Conditioned, runtime: &Runtime) -> Result<Self, Error> {
        let zeros = vec![0.0; conditioned.chain.timeline.rows.len()];
        let (mut weights, mut precisions, mut futures) = (zeros.clone(), zeros, Vec::new());
        for (future, Diagonal(rows)) in conditioned.smooth(Diagonal::default, runtime)? {
            rows.into_iter().for_each(|(place, found)| (weights[place], precisions[place]) = found);
            futures.push(future);
        }
        Ok(Self { conditioned, futures, weights, precisions, mirror: OnceLock::new() })
    }

    fn mirror(&self, runtime: &Runtime) -> Result<&Self, Error> {
        let build = || {
            let Chain { timeline, lmc, .. } = &self.conditioned.chain;
            let chain = Chain::new(&Arc::new(timeline.mirrored()), lmc);
            let chain = chain.expect("the direction of time decides nothing");
            Ok(Box::new(Self::new(chain.condition(runtime)?, runtime)?))
        };
        Ok(cached(&self.mirror, build)?)
    }

    fn answer(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<Answer>, Error> {
        let Conditioned { chain: Chain { timeline, states, waves, .. }, segments, .. } =
            &self.conditioned;
        let (done, total) = (AtomicUsize::new(0), queries.len());
        let ask = |(place, query): (usize, &Query<'_>)| {
            let time = timeline.time(query.point[0]);
            let batch = timeline.batches.partition_point(|batch| batch.time <= time);
            let segment =
                segments.partition_point(|segment| segment.end <= batch).min(segments.len() - 1);
            Asked { segment, time, output: query.output, place, answer: Answer::default() }
        };
        let mut asked: Vec<_> = queries.par_iter().enumerate().map(ask).collect();
        asked.par_sort_unstable_by(|a, b| a.time.total_cmp(&b.time));
        asked.par_chunk_by_mut(|a, b| a.segment == b.segment).try_for_each(|open| {
            let (segment, count) = (open[0].segment, open.len());
            let transitions = [(); 2].map(|()| Transition::new(states));
            let mut answers =
                Answers { of: &self.conditioned, term, open, transitions, waves: waves.buffers() };
            self.conditioned.visit(segment, &mut self.futures[segment].clone(), &mut answers)?;
            runtime.report(Progress::Predicting {
                done: done.fetch_add(count, Ordering::Relaxed) + count,
                total,
            })
        })?;
        let mut answers = vec![Answer::default(); total];
        asked.into_iter().for_each(|asked| answers[asked.place] = asked.answer);
        Ok(answers)
    }
}

impl Marginals for Smoothed {
    fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        _: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        let mut answers = self.answer(term, queries, runtime)?;
        let (doubtful, again): (Vec<&mut Answer>, Vec<Query<'_>>) =
            (answers.iter_mut().zip(queries))
                .filter(|(answer, _)| answer.rounding > ROUNDING * answer.moments.variance.max(0.0))
                .unzip();
        if !again.is_empty() {
            let others = self.mirror(runtime)?.answer(term, &again, runtime)?;
            for (answer, other) in doubtful.into_iter().zip(others) {
                *answer = if other.rounding < answer.rounding { other } else { *answer };
            }
        }
        Ok(answers.into_iter().map(|answer| answer.moments).collect())
    }
}

impl Inverse for Smoothed {
    fn weights_and_precisions(&self) -> (Vec<f64>, Vec<f64>) {
        (self.weights.clone(), self.precisions.clone())
    }

    fn precision_among(&self, places: &[usize]) -> Vec<f64> {
        let Conditioned { chain, segments, .. } = &self.conditioned;
        let mut among = Among {
            chain,
            numbers: places.iter().copied().zip(0..).collect(),
            columns: Vec::new(),
            waves: Vec::new(),
            entries: vec![0.0; places.len().pow(2)],
        };
        for (segment, batches) in segments.iter().enumerate().rev() {
            let [first, last] =
                [batches.start, batches.end - 1].map(|at| &chain.timeline.batches[at].rows);
            let mut rows = chain.timeline.rows[first.start..last.end].iter();
            among.columns.retain(|column| column.1.all().iter().any(|tie| tie.abs() > 1e-9));
            if !among.columns.is_empty() || rows.any(|row| among.numbers.contains_key(&row.place)) {
                let visited =
                    self.conditioned.visit(segment, &mut self.futures[segment].clone(), &mut among);
                visited.expect("the filter has been through these rows before");
            }
        }
        for ((i, left), (j, right)) in
            among.waves.iter().flat_map(|a| among.waves.iter().map(move |b| (a, b)))
        {
            among.entries[i * places.len() + j] -= dot(left, right);
        }
        among.entries
    }
}

/// Each row's place, with its entry of A⁻¹y and that on the diagonal of A⁻¹.
#[derive(Default)]
struct Diagonal(Vec<(usize, (f64, f64))>);

impl Visitor for Diagonal {
    #[inline(always)]
    fn row(&mut self, _: impl Simd, Solved { row, weights, precision, .. }: &Solved<'_>) {
        let by_waves: f64 = weights[1..].iter().map(|g| g * g).sum();
        self.0.push((row.place, (weights[0], precision - by_waves)));
    }
}

struct Asked {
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
    /// the gain twice, which before an output's first row is its whole prior variance.
    rounding: f64,
}

/// Answers the queries of one segment, each in the gap that it falls into.
struct Answers<'a> {
    of: &'a Conditioned,
    term: Option<usize>,
    /// In order of time.
    open: &'a mut [Asked],
    /// From the start of a gap to a query, and from there to its end.
    transitions: [Transition; 2],
    waves: Vec<Vec<f64>>,
}

impl Visitor for Answers<'_> {
    #[inline(always)]
    fn gap(&mut self, simd: impl Simd, batch: &Batch, past: &Evidence, future: &Evidence) {
        let sites = &self.of.chain.timeline.sites;
        let start = batch.site.checked_sub(1).map_or(f64::NEG_INFINITY, |site| sites[site]);
        let within =
            self.open.split_off_mut(self.open.partition_point(|asked| asked.time < start)..);
        for asked in within.into_iter().flatten() {
            // An infinite time leaves gaps that are no number, across which nothing is carried.
            let gaps = [asked.time - start, batch.time - asked.time];
            asked.answer = self.answer(simd, asked, gaps, past, future);
        }
    }
}

impl Answers<'_> {
    /// A query is one more row, whose gain g = u − Ch is what the later rows see of it.
    #[inline(always)]
    fn answer(
        &mut self,
        simd: impl Simd,
        asked: &Asked,
        gaps: [f64; 2],
        past: &Evidence,
        future: &Evidence,
    ) -> Answer {
        let Chain { states, waves, lmc, .. } = &self.of.chain;
        let (is_wanted, s) =
            (|term: usize| self.term.is_none_or(|only| only == term), states.count);
        let [mut read, mut gain, mut explained, mut tied] = [(); 4].map(|()| Panel::zeros(1, s));
        for term in states.terms.iter().filter(|term| is_wanted(term.term)) {
            let own = term.states.clone();
            gain.all_mut()[own.clone()].copy_from_slice(&states.loads.row(asked.output)[own]);
            term.firsts()
                .filter(|first| first.0 == asked.output)
                .for_each(|(_, state)| read.all_mut()[state] = 1.0);
        }
        let mut variance = dot(read.all(), gain.all());

        let [before, after] = &mut self.transitions;
        simd.mix_columns(&mut read, &before.across(states, gaps[0]).backwards);
        simd.add_combination(explained.all_mut(), 1.0, &read.all()[..s], past.square.all());
        variance -= dot(read.all(), explained.all());
        simd.mix_columns(&mut explained, &before.forwards);
        add_scaled(gain.all_mut(), -1.0, explained.all());
        simd.mix_columns(&mut gain, &after.across(states, gaps[1]).forwards);
        simd.add_combination(tied.all_mut(), 1.0, &gain.all()[..s], future.square.all());
        variance -= dot(gain.all(), tied.all());

        let mut means = vec![0.0; past.columns.stride()];
        simd.add_combination(&mut means, 1.0, &read.all()[..s], past.columns.all());
        simd.add_combination(&mut means, 1.0, &gain.all()[..s], future.columns.all());
        waves.write(asked.time, &mut self.waves);
        for (term, columns) in
            waves.of_output(asked.output).filter(|(term, _)| is_wanted(waves.terms[*term].term))
        {
            self.of.add_waves(&mut means, -1.0, &self.waves[term], columns);
        }
        let least_noise = lmc.noise().iter().copied().fold(f64::INFINITY, f64::min);
        Answer {
            moments: Moments { mean: means[0], variance: variance + dot(&means[1..], &means[1..]) },
            rounding: f64::EPSILON * dot(gain.all(), gain.all()) / least_noise,
        }
    }
}

/// Follows the columns of S⁻¹ of some rows back from their diagonal, until they have faded.
struct Among<'a> {
    chain: &'a Chain,
    /// The number of each of those rows, by its place.
    numbers: std::collections::HashMap<usize, usize>,
    /// A row's number, HᵀS⁻¹ in its column as a share of its diagonal entry, and that entry.
    columns: Vec<(usize, Panel, f64)>,
    /// A row's number, and its row of G.
    waves: Vec<(usize, Vec<f64>)>,
    entries: Vec<f64>,
}

impl Visitor for Among<'_> {
    #[inline(always)]
    fn row(
        &mut self,
        simd: impl Simd,
        &Solved { row, gain, scale, weights, precision, ties, .. }: &Solved<'_>,
    ) {
        let (reads, count) = (&self.chain.states.reads[row.output], self.numbers.len());
        let number = self.numbers.get(&row.place).copied();
        for (other, ties, unit) in &mut self.columns {
            let share = -scale * simd.dot(gain, ties.all());
            reads.iter().for_each(|&state| ties.all_mut()[state] += share);
            for at in number.iter().flat_map(|own| [own * count + *other, *other * count + own]) {
                self.entries[at] = share * *unit;
            }
        }
        if let Some(number) = number {
            let mut column = Panel::zeros(1, ties.len());
            add_scaled(column.all_mut(), precision.recip(), ties);
            reads.iter().for_each(|&state| column.all_mut()[state] += 1.0);
            self.entries[number * (count + 1)] = precision;
            self.columns.push((number, column, precision));
            self.waves.push((number, weights[1..].to_vec()));
        }
    }

    #[inline(always)]
    fn crossed(&mut self, simd: impl Simd, by: &Transition, _: &Evidence, _: &Evidence) {
        for (_, ties, _) in &mut self.columns {
            simd.mix_columns(ties, &by.backwards);
        }
    }
}
