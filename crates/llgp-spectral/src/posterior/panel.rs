//! The answers for one panel of outputs. A query beyond the table's ends widens it.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::conditioned::Conditioned;
use super::{Accuracy, Moments, Query, points};
use crate::effort::Effort;
use crate::embedding::{self, TOLERANCE};
use crate::lanes::LANES;
use crate::lattice::Axes;
use crate::process::Process;
use crate::{Error, Table, Watch};

/// Its methods are those of [`Posterior`](super::Posterior), which checks their arguments.
pub(super) struct Panel {
    process: Arc<Process>,
    table: Table,
    seed: u64,
    /// Points further than this outside the table are independent of it.
    reach: Axes<usize>,
    pub inside: Arc<Conditioned>,
    /// The table with the margins that were last needed.
    widened: Mutex<Option<(Axes<usize>, Arc<Conditioned>)>>,
}

impl Panel {
    pub fn new(
        effort: Effort,
        process: Process,
        table: Table,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        let process = Arc::new(process);
        Ok(Self {
            inside: Arc::new(Conditioned::new(process.clone(), &table, effort, seed, watch)?),
            reach: embedding::reach(&process, &table.lattice, TOLERANCE, |_| true),
            widened: Mutex::new(None),
            process,
            table,
            seed,
        })
    }

    pub fn accuracy(&self) -> Accuracy {
        let mean = self.inside.embedding.error(&self.process).max(self.inside.unsettled);
        Accuracy { sd: self.inside.sampling_error, mean }
    }

    pub fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<Moments>, Error> {
        self.by_margin(
            queries,
            watch,
            |query| self.prior(term, query),
            |within, queries, watch| within.moments(term, queries, watch),
        )
    }

    pub fn means(
        &self,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let answer = |within: &Conditioned, queries: &[Query], watch: Watch<'_>| {
            within.means(|cell| within.predicted(&within.batches[0], cell), term, queries, watch)
        };
        Ok(self.by_margin(queries, watch, |_| [0.0], answer)?.into_flattened())
    }

    pub fn smooth(
        &self,
        cells: &[usize],
        block: &[f64],
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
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

    pub fn covariance(&self, queries: &[Query], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        let (within, queries, watch) = self.around(queries.iter(), watch)?;
        within.covariance(&queries, watch)
    }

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

    /// Whether the table says anything of a query.
    pub fn reaches(&self, query: &Query) -> bool {
        self.margin(query).is_some()
    }

    pub fn deviations(
        &self,
        queries: &[Query],
        count: usize,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let (within, queries, watch) = self.around(queries.iter(), watch)?;
        within.deviations(&queries, count, seed, watch)
    }

    pub fn leave_one_out(&self, cells: &[usize]) -> Result<(Vec<f64>, Vec<f64>), Error> {
        Ok(self.inside.leave_one_out(&self.places(&self.inside, cells)?))
    }

    pub fn solve(
        &self,
        cells: &[usize],
        block: &[f64],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        self.inside.solve(&self.places(&self.inside, cells)?, block, watch)
    }

    pub fn couplings(&self, cells: &[usize]) -> Result<Vec<f64>, Error> {
        Ok(self.inside.couplings(&self.places(&self.inside, cells)?))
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
            match self.margin(query) {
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
            let margin = self.margin(query).unwrap_or_default();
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
}
