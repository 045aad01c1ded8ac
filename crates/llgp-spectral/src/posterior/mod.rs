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
mod points;
mod target;
mod tiling;

use std::array::from_fn;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use llgp_kernels::{Gradient, Lmc};

use self::conditioned::{Conditioned, Effort};
pub use self::likelihood::Estimate;
pub use self::marginals::Moments;
pub use self::points::Query;
use crate::embedding::{self, TOLERANCE};
use crate::lanes::LANES;
use crate::lattice::Axes;
use crate::process::{Process, check_axes};
use crate::{Error, Table, Watch};

/// A process conditioned on a table, which answers at any points: on its nodes, between them, and
/// beyond its ends.
///
/// Means are exact but for the tolerance of the iterations. Variances are bounded from both sides
/// by dense algebra on the cells nearby, and placed between those bounds by a few dozen draws.
/// All answers are without noise. They depend on the seed, and not on the number of threads.
///
/// Conditioning takes about 30 iterations for each eight draws. One iteration on n sites and D
/// outputs costs O(Dn log n + D²n).
pub struct Posterior {
    process: Arc<Process>,
    table: Table,
    seed: u64,
    /// Points further than this outside the table are independent of it.
    reach: Axes<usize>,
    inside: Arc<Conditioned>,
    /// The table with the margins that were last needed.
    widened: Mutex<Option<(Axes<usize>, Arc<Conditioned>)>>,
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
        Self::with(Effort::Full, lmc, table, seed, watch)
    }

    /// The same from one solve, so that its sds have a sampling error of about a tenth.
    pub fn rough(lmc: &Lmc, table: Table, seed: u64, watch: Watch<'_>) -> Result<Self, Error> {
        Self::with(Effort::Rough, lmc, table, seed, watch)
    }

    fn with(
        effort: Effort,
        lmc: &Lmc,
        table: Table,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        let process = Arc::new(Process::new(lmc));
        check_axes(&process.kernels, &table.lattice)?;
        if lmc.outputs() != table.outputs() || lmc.noise().contains(&0.0) {
            return Err(Error::Invalid("a model needs some noise for each output of the table"));
        }
        Ok(Self {
            inside: Arc::new(Conditioned::new(process.clone(), &table, effort, seed, watch)?),
            reach: embedding::reach(&process, &table.lattice, TOLERANCE, |_| true),
            widened: Mutex::new(None),
            process,
            table,
            seed,
        })
    }

    /// How exact it is. It takes more draws and more padding as it needs them, within a budget.
    pub fn accuracy(&self) -> Accuracy {
        let mean = self.inside.embedding.error(&self.process).max(self.inside.unsettled);
        Accuracy { sd: self.inside.sampling_error, mean }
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
        self.by_margin(
            queries,
            watch,
            |query| self.prior(term, query),
            |within, queries, watch| within.moments(term, queries, watch),
        )
    }

    /// The means alone.
    pub fn means(
        &self,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        self.check_term(term)?;
        let answer = |within: &Conditioned, queries: &[Query], watch: Watch<'_>| {
            within.means(|cell| within.predicted(&within.batches[0], cell), term, queries, watch)
        };
        Ok(self.by_margin(queries, watch, |_| [0.0], answer)?.into_flattened())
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
        self.check_block(cells, block)?;
        let (batches, mut means) = (block.chunks(LANES * cells.len().max(1)), Vec::new());
        for (done, batch) in batches.clone().enumerate() {
            let answer = |within: &Conditioned, queries: &[Query], watch: Watch<'_>| {
                let (predicted, scales) =
                    within.complete(&self.places(within, cells)?, batch, true, watch)?;
                let mut rows = within.means::<LANES>(
                    |cell| predicted[cell],
                    None,
                    queries,
                    Watch::default(),
                )?;
                rows.iter_mut()
                    .for_each(|row| row.iter_mut().zip(&scales).for_each(|(mean, by)| *mean *= by));
                Ok(rows)
            };
            let rows =
                self.by_margin(queries, watch.nth(done, batches.len()), |_| [0.0; LANES], answer)?;
            (0..batch.len() / cells.len())
                .for_each(|lane| means.extend(rows.iter().map(|row| row[lane])));
        }
        Ok(means)
    }

    /// The covariance of the queries, row after row. It costs a solve for each eight.
    ///
    /// Here, in sums and in draws, a point between nodes is moved to a finer lattice. That holds
    /// all the points exactly if they are simple fractions of a step, such as halves or sixths.
    pub fn covariance(&self, queries: &[Query], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        let (within, queries, watch) = self.around(queries.iter(), watch)?;
        within.covariance(&queries, watch)
    }

    /// The variance of each of some weighted sums. Sums on nodes share their solves, so any number
    /// of them cost about as much as three for each output.
    pub fn variances(
        &self,
        sums: &[Vec<(Query, f64)>],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let (within, queries, watch) =
            self.around(sums.iter().flatten().map(|part| &part.0), watch)?;
        let mut queries = queries.into_iter();
        let moved = |sum: &Vec<(Query, f64)>| {
            sum.iter().zip(queries.by_ref()).map(|(part, query)| (query, part.1)).collect()
        };
        within.variances_of_sums(&sums.iter().map(moved).collect::<Vec<_>>(), watch)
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
        if queries.iter().any(|query| self.margin(query).is_none()) {
            return Ok(None);
        }
        let (within, queries, watch) = self.around(queries.iter(), watch)?;
        within.deviations(&queries, count, seed, watch).map(Some)
    }

    /// With K the covariance of the observed cells and y their values: the entries of K⁻¹y and the
    /// diagonal of K⁻¹, at some of those cells. The first over the second is the residual of a
    /// cell that is left out.
    pub fn leave_one_out(&self, cells: &[usize]) -> Result<(Vec<f64>, Vec<f64>), Error> {
        Ok(self.inside.leave_one_out(&self.places(&self.inside, cells)?))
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
        self.check_block(cells, block)?;
        self.inside.solve(&self.places(&self.inside, cells)?, block, watch)
    }

    /// Roughly how K⁻¹ couples some observed cells, with ones on the diagonal, row after row. It is
    /// as if the table had no gaps.
    pub fn couplings(&self, cells: &[usize]) -> Result<Vec<f64>, Error> {
        Ok(self.inside.couplings(&self.places(&self.inside, cells)?))
    }

    /// The log of the density of the observed values. It costs about a hundred iterations.
    pub fn log_likelihood(&self, watch: Watch<'_>) -> Result<Estimate, Error> {
        self.inside.log_likelihood(self.seed, watch)
    }

    /// The derivatives of the log-likelihood, whose traces are estimated from the draws.
    pub fn gradient(&self) -> Result<Gradient, Error> {
        self.inside.gradient()
    }

    fn check_term(&self, term: Option<usize>) -> Result<(), Error> {
        match term {
            Some(term) if term >= self.process.kernels.len() => {
                Err(Error::Invalid("the model has no such term"))
            }
            _ => Ok(()),
        }
    }

    fn check_block(&self, cells: &[usize], block: &[f64]) -> Result<(), Error> {
        if cells.iter().any(|&cell| self.table.values.get(cell).is_some_and(|value| value.is_nan()))
        {
            Err(Error::Invalid("the cells of a solve must be observed"))
        } else if !block.len().is_multiple_of(cells.len()) || block.iter().any(|b| !b.is_finite()) {
            Err(Error::Invalid("each vector of a block has a finite number for each cell"))
        } else {
            Ok(())
        }
    }

    /// Where some cells of the table are in a field, which may have margins.
    fn places(&self, within: &Conditioned, cells: &[usize]) -> Result<Vec<u32>, Error> {
        let (torus, lattice) = (&within.system.torus, &self.table.lattice);
        let place = |&cell: &usize| {
            let at = crate::lattice::unflatten(cell % lattice.nodes(), lattice.shape);
            let at =
                from_fn(|axis| at[axis] + (torus.lattice.shape[axis] - lattice.shape[axis]) / 2);
            let place = cell / lattice.nodes() * torus.sites() + torus.site(at);
            (cell < self.table.values.len()).then_some(place as u32)
        };
        cells
            .iter()
            .map(place)
            .collect::<Option<_>>()
            .ok_or(Error::Invalid("there is no such cell"))
    }

    fn prior(&self, term: Option<usize>, &Query { output, .. }: &Query) -> Moments {
        let counts = |at: usize| f64::from(term.is_none_or(|term| term == at));
        Moments { mean: 0.0, variance: self.process.combine(output, output, counts) }
    }

    /// The margins that take in a query, unless it is out of reach. To the solver a forecast is
    /// one more gap. Margins come in a few fixed widths, so that no query's depends on the others.
    fn margin(&self, query: &Query) -> Option<Axes<usize>> {
        const NARROWEST: usize = 4;
        let along = |axis: usize| {
            let len = self.table.lattice.shape[axis];
            let outside = f64::max(-query.at[axis], query.at[axis] - (len - 1) as f64);
            let widest = self.reach[axis] + 1;
            let widths =
                std::iter::successors(Some(NARROWEST.max(len / 8)), |width| width.checked_mul(4));
            let mut margins = [0].into_iter().chain(widths.map(|width| width.min(widest)));
            margins.find(|&margin| outside <= margin as f64 + points::ROUNDING)
        };
        Some([along(0)?, along(1)?, along(2)?])
    }

    /// Answers each query within its own margins.
    fn by_margin<T: Clone + Default>(
        &self,
        queries: &[Query],
        watch: Watch<'_>,
        out_of_reach: impl Fn(&Query) -> T,
        answer: impl Fn(&Conditioned, &[Query], Watch<'_>) -> Result<Vec<T>, Error>,
    ) -> Result<Vec<T>, Error> {
        let (mut answers, mut groups) =
            (vec![T::default(); queries.len()], BTreeMap::<_, Vec<_>>::new());
        for (at, query) in queries.iter().enumerate() {
            match self.checked(query).map(|query| self.margin(query))? {
                Some(margin) => groups.entry(margin).or_default().push(at),
                None => answers[at] = out_of_reach(query),
            }
        }
        for (stage, (&margin, places)) in groups.iter().enumerate() {
            let (within, watch) = self.widened(margin, watch.nth(stage, groups.len()))?;
            let moved: Vec<_> = places.iter().map(|&at| queries[at].moved(margin)).collect();
            places
                .iter()
                .zip(answer(&within, &moved, watch)?)
                .for_each(|(&at, found)| answers[at] = found);
        }
        Ok(answers)
    }

    /// The table with margins for all the queries within reach, and the queries as it sees them.
    fn around<'a, 'w>(
        &self,
        queries: impl Iterator<Item = &'a Query> + Clone,
        watch: Watch<'w>,
    ) -> Result<(Arc<Conditioned>, Vec<Query>, Watch<'w>), Error> {
        let mut widest = [0; 3];
        for query in queries.clone() {
            let margin = self.margin(self.checked(query)?).unwrap_or_default();
            widest = from_fn(|axis| widest[axis].max(margin[axis]));
        }
        let (within, watch) = self.widened(widest, watch)?;
        Ok((within, queries.map(|query| query.moved(widest)).collect(), watch))
    }

    /// Returns the watch on what is left of the work, too.
    fn widened<'w>(
        &self,
        margin: Axes<usize>,
        watch: Watch<'w>,
    ) -> Result<(Arc<Conditioned>, Watch<'w>), Error> {
        // The lock is not held while conditioning, since waiting inside a pool could deadlock.
        let last = || self.widened.lock().unwrap_or_else(PoisonError::into_inner);
        if margin == [0; 3] {
            return Ok((self.inside.clone(), watch));
        } else if let Some((_, within)) = last().as_ref().filter(|last| last.0 == margin) {
            return Ok((within.clone(), watch));
        }
        *last() = None;
        let shape = from_fn(|axis| self.table.lattice.shape[axis] + 2 * margin[axis]);
        crate::torus::Torus { shape, ..self.inside.system.torus }.checked(self.table.outputs())?;
        let table = self.table.widened(margin);
        let within = Arc::new(Conditioned::new(
            self.process.clone(),
            &table,
            self.inside.effort,
            self.seed,
            watch.stage(0.0, 0.8),
        )?);
        *last() = Some((margin, within.clone()));
        Ok((within, watch.stage(0.8, 1.0)))
    }

    fn checked<'a>(&self, query: &'a Query) -> Result<&'a Query, Error> {
        let is_valid = query.output < self.table.outputs()
            && query.dimensions == self.table.lattice.dimensions
            && query.at.iter().all(|x| !x.is_nan());
        is_valid
            .then_some(query)
            .ok_or(Error::Invalid("a query needs an output, and a number for each axis"))
    }
}

impl fmt::Debug for Posterior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut posterior = f.debug_struct("Posterior");
        posterior
            .field("torus", &self.inside.system.torus.shape)
            .field("draws", &self.inside.draws());
        posterior.field("accuracy", &self.accuracy()).finish_non_exhaustive()
    }
}
