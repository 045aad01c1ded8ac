//! Independent groups. The covariance has a block for each, which goes to a solver of its own.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::{Asked, Conditioned, Delegate, Derivatives, Estimate, Given, Inverse, Moments, Solver};
use crate::covariance::{Placement, Query};
use crate::data::{Arrangement, Key};
use crate::parallel::in_parallel;
use crate::runtime::cached;
use crate::{Progress, Result, Runtime};

/// The entries of dense factors that are kept between answers, which is 160 MB. Past that, a small
/// group is factored again each time.
const MOST_KEPT: usize = 20_000_000;
/// Groups are worked on this many at a time, which bounds the results that wait to be gathered.
const BATCH: usize = 256;

pub(crate) struct Groups(Arc<Members>);

struct Members {
    /// The rows of each, and then none, for any group that has not been seen.
    rows: Vec<Vec<usize>>,
    numbers: HashMap<Key, usize>,
    are_kept: bool,
}

struct Blocks {
    given: Given,
    members: Arc<Members>,
    delegate: Delegate,
    kept: Vec<OnceLock<Box<dyn Conditioned>>>,
}

/// A group, and the places of some rows or queries that are in it.
type Share<'a> = (usize, &'a [usize]);

impl Groups {
    /// A group of up to this many rows is solved densely.
    pub const SMALL: usize = 800;
}

impl Solver for Groups {
    type Form = Delegate;

    fn new(Placement { geometry, .. }: &Placement) -> Result<Self> {
        let (keys, mut rows): (Vec<_>, Vec<_>) = geometry.strands().into_iter().unzip();
        let entries: usize =
            rows.iter().map(Vec::len).filter(|&n| n <= Self::SMALL).map(|n| n * n).sum();
        rows.push(Vec::new());
        let numbers = keys.into_iter().zip(0..).collect();
        Ok(Self(Members { rows, numbers, are_kept: entries <= MOST_KEPT }.into()))
    }

    fn condition(
        &mut self,
        delegate: Delegate,
        given: Given,
        _: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        let kept = self.0.rows.iter().map(|_| OnceLock::new()).collect();
        Ok(Box::new(Blocks { given, members: self.0.clone(), delegate, kept }))
    }
}

impl Blocks {
    /// Does some work on each of some groups in parallel, and gathers the results in order.
    fn each<T: Send>(
        &self,
        shares: &[Share<'_>],
        runtime: &Runtime,
        work: impl Fn(&dyn Conditioned, Share<'_>, &Runtime) -> Result<T> + Sync,
        mut gather: impl FnMut(Share<'_>, T),
    ) -> Result<()> {
        let (done, total) = (AtomicUsize::new(0), shares.iter().map(|share| share.1.len()).sum());
        let (Given { data, lmc, .. }, quiet) = (&self.given, &runtime.between(0.0, 0.0));
        let of_group = |&share @ (group, places): &Share<'_>| {
            let rows = &self.members.rows[group];
            let condition = || (self.delegate)(&data.strand(rows), lmc, quiet);
            let found = match self.members.are_kept || rows.len() > Groups::SMALL {
                true => work(&**cached(&self.kept[group], condition)?, share, quiet),
                false => work(&*condition()?, share, quiet),
            }?;
            let done = done.fetch_add(places.len(), Ordering::Relaxed) + places.len();
            runtime.report(Progress::Predicting { done, total }).map(|()| found)
        };
        for batch in shares.chunks(BATCH) {
            let found: Vec<Result<T>> = in_parallel(batch.iter(), of_group).collect();
            for (&share, found) in batch.iter().zip(found) {
                gather(share, found?);
            }
        }
        Ok(())
    }

    /// The same for every group that has rows, with those.
    fn all<T: Send>(
        &self,
        runtime: &Runtime,
        work: impl Fn(&dyn Conditioned, Share<'_>, &Runtime) -> Result<T> + Sync,
        gather: impl FnMut(Share<'_>, T),
    ) -> Result<()> {
        let rows = self.members.rows.iter().map(Vec::as_slice).enumerate();
        let shares = Vec::from_iter(rows.filter(|share| !share.1.is_empty()));
        self.each(&shares, &runtime.between(0.0, 0.0), work, gather)
    }

    /// Answers the queries group by group. There may be `count` answers to each, one set after another.
    fn answer<T: Clone + Default + Send>(
        &self,
        (queries, count): (&[Query<'_>], usize),
        runtime: &Runtime,
        work: impl Fn(&dyn Conditioned, usize, &[Query<'_>], &Runtime) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let strands = Arrangement::Groups.strands(queries.iter().map(|query| query.point));
        let number =
            |key| self.members.numbers.get(key).copied().unwrap_or(self.members.numbers.len());
        let shares = Vec::from_iter(strands.iter().map(|(key, places)| (number(key), &places[..])));
        let within = |part: &dyn Conditioned, (group, places): Share<'_>, runtime: &Runtime| {
            let own = places.iter().map(|&at| queries[at]);
            let own =
                own.map(|query| Query { point: Arrangement::Groups.split(query.point).1, ..query });
            work(part, group, &Vec::from_iter(own), runtime)
        };
        let mut answers = vec![T::default(); count * queries.len()];
        self.each(&shares, runtime, within, |(_, places), found| {
            scatter(found, places, &mut answers, queries.len())
        })?;
        Ok(answers)
    }

    /// A group's rows of each vector of a block.
    fn gather(&self, block: &[f64], group: usize) -> Vec<f64> {
        let (vectors, rows) =
            (block.chunks(self.given.data.values.len().max(1)), &self.members.rows[group]);
        vectors.flat_map(|vector| rows.iter().map(|&row| vector[row])).collect()
    }

    fn among(&self, rows: &[usize], runtime: &Runtime) -> Result<Vec<f64>> {
        let strands =
            Arrangement::Groups.strands(rows.iter().map(|&row| self.given.data.row(row).1));
        let shares = Vec::from_iter(
            strands.iter().map(|(key, places)| (self.members.numbers[key], &places[..])),
        );
        let within = |part: &dyn Conditioned, (group, places): Share<'_>, runtime: &Runtime| {
            let own = |&at: &usize| self.members.rows[group].partition_point(|&row| row < rows[at]);
            (part.inverse(runtime)?.among)(&Vec::from_iter(places.iter().map(own)))
        };
        let mut matrix = vec![0.0; rows.len() * rows.len()];
        self.each(&shares, runtime, within, |(_, places), block| {
            let entries =
                places.iter().flat_map(|i| places.iter().map(move |j| i * rows.len() + j));
            entries.zip(block).for_each(|(at, entry)| matrix[at] = entry);
        })?;
        Ok(matrix)
    }
}

/// Puts some short vectors into these places of as many long ones.
pub(super) fn scatter<T>(short: Vec<T>, places: &[usize], long: &mut [T], len: usize) {
    for (at, value) in short.into_iter().enumerate() {
        long[at / places.len() * len + places[at % places.len()]] = value;
    }
}

impl Conditioned for Blocks {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, runtime: &Runtime) -> Result<Estimate> {
        let mut total = Estimate { value: 0.0, standard_error: 0.0 };
        // Groups that are alike have the same probes, so their errors may not cancel.
        self.all(
            runtime,
            |part, _, runtime| part.log_likelihood(runtime),
            |_, own| {
                total.value += own.value;
                total.standard_error += own.standard_error;
            },
        )?;
        Ok(total)
    }

    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        let (mut solved, len) = (vec![0.0; block.len()], self.given.data.values.len());
        self.all(
            runtime,
            |part, (group, _), runtime| part.solve(&self.gather(block, group), runtime),
            |(_, rows), own| scatter(own, rows, &mut solved, len),
        )?;
        Ok(solved)
    }

    fn derivatives(&self, runtime: &Runtime) -> Result<Derivatives> {
        let mut total = Derivatives::zero(&self.given.lmc);
        self.all(runtime, |part, _, runtime| part.derivatives(runtime), |_, own| total.add(&own))?;
        Ok(total)
    }

    fn inverse(&self, runtime: &Runtime) -> Result<Inverse<'_>> {
        let len = self.given.data.values.len();
        let (mut weights, mut diagonal) = (vec![0.0; len], vec![0.0; len]);
        self.all(
            runtime,
            |part, _, runtime| part.inverse(runtime).map(|own| [own.weights, own.diagonal]),
            |(_, rows), [own_weights, own_diagonal]| {
                scatter(own_weights, rows, &mut weights, len);
                scatter(own_diagonal, rows, &mut diagonal, len);
            },
        )?;
        let runtime = runtime.between(0.0, 0.0);
        Ok(Inverse { weights, diagonal, among: Box::new(move |rows| self.among(rows, &runtime)) })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        self.answer((asked.queries, 1), runtime, |part, _, queries, runtime| {
            part.marginals(Asked { queries, ..asked }, runtime)
        })
    }

    fn means(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        self.answer((queries, 1), runtime, |part, _, queries, runtime| {
            part.means(term, queries, runtime)
        })
    }

    fn smooth(
        &self,
        block: &[f64],
        count: usize,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        self.answer((queries, count), runtime, |part, group, queries, runtime| {
            part.smooth(&self.gather(block, group), count, queries, runtime)
        })
    }
}
