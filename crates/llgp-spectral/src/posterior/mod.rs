//! A process, given a table.

mod bracket;
mod conditioned;
mod conditioning;
mod draws;
mod gradient;
mod joint;
mod lags;
mod likelihood;
mod marginals;
mod neighbours;
mod panel;
mod points;
mod target;
mod tiling;

use std::fmt;

use llgp_kernels::{Gradient, Lmc};

use self::conditioned::Conditioned;
pub use self::likelihood::Estimate;
pub use self::marginals::Moments;
use self::panel::Panel;
pub use self::points::Query;
use crate::effort::{Effort, Grade};
use crate::panels::{Hand, Panels, each};
use crate::process::{Process, check_axes};
use crate::random::scramble;
use crate::{Error, Table, Watch};

/// A process conditioned on a table, which answers at any points: on its nodes, between them, and
/// beyond its ends.
///
/// Means are exact but for the tolerance of the iterations. Variances are bounded from both sides
/// by dense algebra on the cells nearby, and placed between those bounds by a few dozen draws.
/// All answers are without noise. They depend on the seed, and not on the number of threads.
///
/// Conditioning takes about 30 iterations for each eight draws. One iteration on n sites and D
/// outputs costs O(Dn log n + D²n). Among over 80 outputs, any that are independent of the
/// rest are a *panel* with solves of its own.
pub struct Posterior {
    lmc: Lmc,
    table: Table,
    seed: u64,
    panels: Panels,
    parts: Vec<Panel>,
}

/// How near to the dense process the answers in a table's gaps are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The sampling error of an sd, as a share of it: the root mean square over the gaps.
    pub sd: f64,
    /// About how many sds the worst mean is off: in a long gap near an end of the table, for want
    /// of padding, or anywhere for want of iterations.
    pub mean: f64,
}

impl Posterior {
    /// Conditions a model, whose every noise variance is positive, on a table.
    pub fn new(lmc: &Lmc, table: Table, seed: u64, watch: Watch<'_>) -> Result<Self, Error> {
        Self::with(Grade::Full, lmc, table, seed, watch)
    }

    /// The same from one solve, so that its sds have a sampling error of about a tenth.
    pub fn rough(lmc: &Lmc, table: Table, seed: u64, watch: Watch<'_>) -> Result<Self, Error> {
        Self::with(Grade::Rough, lmc, table, seed, watch)
    }

    /// Rougher still, for errors that are pooled over a table's gaps. A few means may be off by
    /// half an sd, and on a large table those near its ends by more.
    pub fn for_scores(lmc: &Lmc, table: Table, seed: u64, watch: Watch<'_>) -> Result<Self, Error> {
        Self::with(Grade::Scores, lmc, table, seed, watch)
    }

    fn with(
        grade: Grade,
        lmc: &Lmc,
        table: Table,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        check_axes(
            &Vec::from_iter(lmc.terms().iter().map(|term| term.kernel().clone())),
            &table.lattice,
        )?;
        if lmc.outputs() != table.outputs() || lmc.noise().contains(&0.0) {
            return Err(Error::Invalid("a model needs some noise for each output of the table"));
        }
        let panels = Panels::of_model(lmc);
        let parts = each(panels.members.iter().enumerate(), watch, |(at, outputs), watch| {
            let effort = Effort { grade, company: panels.company(at) };
            Panel::new(
                effort,
                Process::new(lmc, outputs),
                table.of_outputs(outputs),
                seed_of(at, seed),
                watch,
            )
        })?;
        Ok(Self { lmc: lmc.clone(), table, seed, panels, parts })
    }

    /// How exact it is. It takes more draws and more padding as it needs them, within a budget.
    pub fn accuracy(&self) -> Accuracy {
        let (all, count) = (self.parts.iter().map(Panel::accuracy), self.parts.len() as f64);
        let sd = all.clone().map(|of| of.sd).fold(0.0, f64::hypot) / count.sqrt();
        Accuracy { sd, mean: all.map(|of| of.mean).fold(0.0, f64::max) }
    }

    /// The mean and the variance at each query: of the whole process, or of one `term`. No answer
    /// depends on the other queries.
    ///
    /// Between nodes, answers are interpolated from a lattice 8 to 24 times finer, and each
    /// of its offsets costs a few iterations. Points outside the table cost a conditioning more.
    pub fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<Moments>, Error> {
        self.check_term(term)?;
        self.gather(&self.deal(queries)?, 1, watch, |at, queries, watch| {
            self.parts[at].predict(term, queries, watch)
        })
    }

    /// The means alone.
    pub fn means(
        &self,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        self.check_term(term)?;
        self.gather(&self.deal(queries)?, 1, watch, |at, queries, watch| {
            self.parts[at].means(term, queries, watch)
        })
    }

    /// The means that each vector of a block would give in place of the table's values, one after
    /// another. The block is as for [`solve`](Self::solve). On a large table the means are rough in long gaps.
    pub fn smooth(
        &self,
        cells: &[usize],
        block: &[f64],
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let (hands, count) = self.deal_block(cells, block)?;
        self.gather(&self.deal(queries)?, count, watch, |at, queries, watch| {
            self.parts[at].smooth(
                &hands[at].things,
                &entries(&hands[at], block, count),
                queries,
                watch,
            )
        })
    }

    /// The covariance of the queries, row after row. It costs a solve for each eight.
    ///
    /// Here, in sums and in draws, a point between nodes is moved to a finer lattice. That holds
    /// all the points exactly if they are simple fractions of a step, such as halves or sixths.
    pub fn covariance(&self, queries: &[Query], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        self.blocks(&self.deal(queries)?, watch, |part, queries, watch| {
            part.covariance(queries, watch)
        })
    }

    /// The variance of each of some weighted sums. Sums on nodes share their solves, so any number
    /// of them cost about as much as three for each output.
    pub fn variances(
        &self,
        sums: &[Vec<(Query, f64)>],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let mut hands = vec![Hand { things: Vec::new(), places: Vec::new() }; self.parts.len()];
        for (at, sum) in sums.iter().enumerate() {
            let dealt = self.deal(&Vec::from_iter(sum.iter().map(|part| part.0)))?;
            for (hand, own) in hands.iter_mut().zip(dealt).filter(|(_, own)| !own.things.is_empty())
            {
                hand.things.push(Vec::from_iter(
                    own.things.into_iter().zip(own.places.iter().map(|&part| sum[part].1)),
                ));
                hand.places.push(at);
            }
        }
        let mut variances = vec![0.0; sums.len()];
        for Hand { things: found, places } in
            self.ask(&hands, watch, |at, sums, watch| self.parts[at].variances(sums, watch))?
        {
            places.iter().zip(found).for_each(|(&at, variance)| variances[at] += variance);
        }
        Ok(variances)
    }

    /// Joint draws of how far the queries are from their means, one draw after another, at a solve
    /// for each eight. There are none if some query is so far out that the table says nothing of it.
    pub fn deviations(
        &self,
        queries: &[Query],
        count: usize,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Option<Vec<f64>>, Error> {
        let hands = self.deal(queries)?;
        if !hands
            .iter()
            .zip(&self.parts)
            .all(|(hand, part)| hand.things.iter().all(|query| part.reaches(query)))
        {
            return Ok(None);
        }
        self.gather(&hands, count, watch, |at, queries, watch| {
            self.parts[at].deviations(queries, count, seed_of(at, seed), watch)
        })
        .map(Some)
    }

    /// With K the covariance of the observed cells and y their values: the entries of K⁻¹y and the
    /// diagonal of K⁻¹, at some of those cells. The first over the second is the residual of a
    /// cell that is left out.
    pub fn leave_one_out(&self, cells: &[usize]) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let found = self.gather(&self.deal_cells(cells)?, 1, Watch::default(), |at, cells, _| {
            let (weights, precisions) = self.parts[at].leave_one_out(cells)?;
            Ok(weights.into_iter().zip(precisions).collect())
        });
        Ok(found?.into_iter().unzip())
    }

    /// K⁻¹b at some observed cells, with K as in [`leave_one_out`](Self::leave_one_out), for each
    /// vector b in `block`. It costs a solve for each eight.
    ///
    /// The vectors come one after another, with an entry for each of the `cells`. Entries for the
    /// same cell are added, and b is zero at all other cells. Errors are mostly those of the
    /// padding: about 0.1% of the solution for data or noise, and a few percent for a constant.
    pub fn solve(
        &self,
        cells: &[usize],
        block: &[f64],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let (hands, count) = self.deal_block(cells, block)?;
        self.gather(&hands, count, watch, |at, cells, watch| {
            self.parts[at].solve(cells, &entries(&hands[at], block, count), watch)
        })
    }

    /// Roughly how K⁻¹ couples some observed cells, with ones on the diagonal, row after row. It is
    /// as if the table had no gaps.
    pub fn couplings(&self, cells: &[usize]) -> Result<Vec<f64>, Error> {
        self.blocks(&self.deal_cells(cells)?, Watch::default(), |part, cells, _| {
            part.couplings(cells)
        })
    }

    /// The log of the density of the observed values. It costs about a hundred iterations.
    pub fn log_likelihood(&self, watch: Watch<'_>) -> Result<Estimate, Error> {
        let parts = each(self.parts.iter().enumerate(), watch, |(at, part), watch| {
            part.inside.log_likelihood(seed_of(at, self.seed), watch)
        })?;
        let standard_error = parts.iter().map(|part| part.standard_error).fold(0.0, f64::hypot);
        Ok(Estimate { value: parts.iter().map(|part| part.value).sum(), standard_error })
    }

    /// The derivatives of the log-likelihood, whose traces are estimated from the draws. Those by
    /// the entries of B between panels take a conditioning of all the outputs together.
    pub fn gradient(&self) -> Result<Gradient, Error> {
        if let [only] = &self.parts[..] {
            return only.inside.gradient();
        }
        let process = Process::new(&self.lmc, &Vec::from_iter(0..self.lmc.outputs())).into();
        let effort = Effort { company: 1.0, ..self.parts[0].inside.effort };
        Conditioned::new(process, &self.table, effort, self.seed, Watch::default())?.gradient()
    }

    fn check_term(&self, term: Option<usize>) -> Result<(), Error> {
        match term {
            Some(term) if term >= self.lmc.terms().len() => {
                Err(Error::Invalid("the model has no such term"))
            }
            _ => Ok(()),
        }
    }

    fn deal(&self, queries: &[Query]) -> Result<Vec<Hand<Query>>, Error> {
        let is_valid = |query: &Query| {
            query.output < self.table.outputs()
                && query.dimensions == self.table.lattice.dimensions
                && query.at.iter().all(|x| !x.is_nan())
        };
        if !queries.iter().all(is_valid) {
            return Err(Error::Invalid("a query needs an output, and a number for each axis"));
        }
        self.panels.deal(queries, |&query| (query.output, move |output| Query { output, ..query }))
    }

    fn deal_cells(&self, cells: &[usize]) -> Result<Vec<Hand<usize>>, Error> {
        self.panels.deal_cells(cells, self.table.lattice.nodes())
    }

    /// The cells of a block, and the number of its vectors.
    fn deal_block(
        &self,
        cells: &[usize],
        block: &[f64],
    ) -> Result<(Vec<Hand<usize>>, usize), Error> {
        if cells.iter().any(|&cell| self.table.values.get(cell).is_some_and(|value| value.is_nan()))
        {
            Err(Error::Invalid("the cells of a solve must be observed"))
        } else if !block.len().is_multiple_of(cells.len()) || block.iter().any(|b| !b.is_finite()) {
            Err(Error::Invalid("each vector of a block has a finite number for each cell"))
        } else {
            Ok((self.deal_cells(cells)?, block.len() / cells.len().max(1)))
        }
    }

    /// The answers of each panel that was dealt anything, with the places of that.
    fn ask<Q: Sync, T: Send>(
        &self,
        hands: &[Hand<Q>],
        watch: Watch<'_>,
        answer: impl Fn(usize, &[Q], Watch<'_>) -> Result<Vec<T>, Error> + Sync,
    ) -> Result<Vec<Hand<T>>, Error> {
        let asked = hands.iter().enumerate().filter(|(_, hand)| !hand.things.is_empty());
        each(asked, watch, |(at, hand), watch| {
            Ok(Hand { things: answer(at, &hand.things, watch)?, places: hand.places.clone() })
        })
    }

    /// `count` answers to everything that was dealt, one set after another.
    fn gather<Q: Sync, T: Clone + Default + Send>(
        &self,
        hands: &[Hand<Q>],
        count: usize,
        watch: Watch<'_>,
        answer: impl Fn(usize, &[Q], Watch<'_>) -> Result<Vec<T>, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let len: usize = hands.iter().map(|hand| hand.places.len()).sum();
        let mut answers = vec![T::default(); count * len];
        for Hand { things: found, places } in self.ask(hands, watch, answer)? {
            let places = (0..count).flat_map(|set| places.iter().map(move |at| set * len + at));
            places.zip(found).for_each(|(at, found)| answers[at] = found);
        }
        Ok(answers)
    }

    /// A matrix of everything that was dealt, which is zero between panels.
    fn blocks<Q: Sync>(
        &self,
        hands: &[Hand<Q>],
        watch: Watch<'_>,
        block: impl Fn(&Panel, &[Q], Watch<'_>) -> Result<Vec<f64>, Error> + Sync,
    ) -> Result<Vec<f64>, Error> {
        if let ([part], [hand]) = (&self.parts[..], hands) {
            return block(part, &hand.things, watch);
        }
        let len: usize = hands.iter().map(|hand| hand.places.len()).sum();
        let mut matrix = vec![0.0; len * len];
        for Hand { things: found, places } in
            self.ask(hands, watch, |at, things, watch| block(&self.parts[at], things, watch))?
        {
            let entries = places.iter().flat_map(|i| places.iter().map(move |j| i * len + j));
            entries.zip(found).for_each(|(at, entry)| matrix[at] = entry);
        }
        Ok(matrix)
    }
}

/// Panels must not share their draws.
fn seed_of(panel: usize, seed: u64) -> u64 {
    if panel == 0 { seed } else { scramble(seed, &[u64::MAX - 1, panel as u64]) }
}

/// A panel's entries of each of the `count` vectors of a block.
fn entries(hand: &Hand<usize>, block: &[f64], count: usize) -> Vec<f64> {
    let vectors = block.chunks((block.len() / count.max(1)).max(1));
    vectors.flat_map(|vector| hand.places.iter().map(|&at| vector[at])).collect()
}

impl fmt::Debug for Posterior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut posterior, first) = (f.debug_struct("Posterior"), &self.parts[0].inside);
        posterior
            .field("panels", &self.parts.len())
            .field("torus", &first.system.torus.shape)
            .field("draws", &first.draws());
        posterior.field("accuracy", &self.accuracy()).finish_non_exhaustive()
    }
}
