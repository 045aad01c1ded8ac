//! Joint answers for groups and networks, from posteriors that are of neither.
//!
//! Groups are independent, so each is a piece. A network is one: its series, with an output that is
//! all gaps for each place that is asked about and has no station.

use std::collections::{HashMap, HashSet};

use super::Posterior;
use crate::covariance::Query;
use crate::data::{Arrangement, Stations};
use crate::parallel::in_parallel;
use crate::plan::Planner;
use crate::random::Stream;
use crate::solver::Sum;
use crate::{Error, PredictOptions, Progress, Result, Runtime};

/// The most places without a station in one piece, and as many as it pays to take together.
const MOST_PLACES: usize = 500;
const PLACES: usize = 64;

/// A posterior, some queries as it sees them, and their places among all.
struct Piece<'a> {
    posterior: Posterior,
    queries: Vec<Query<'a>>,
    places: &'a [usize],
}

impl Posterior {
    pub(super) fn covariance_in_pieces(
        &self,
        queries: &[Query<'_>],
        options: &PredictOptions,
    ) -> Result<Vec<f64>> {
        let mut matrix = vec![0.0; queries.len().pow(2)];
        for (places, block) in self.in_pieces(queries, &options.runtime, |of| {
            of.posterior.covariance(&of.queries, options)
        })? {
            let entries =
                places.iter().flat_map(|i| places.iter().map(move |j| i * queries.len() + j));
            entries.zip(block).for_each(|(at, entry)| matrix[at] = entry);
        }
        Ok(matrix)
    }

    pub(super) fn deviations_in_pieces(
        &self,
        queries: &[Query<'_>],
        count: usize,
        options: &PredictOptions,
    ) -> Result<Vec<f64>> {
        let draw = |Piece { posterior, queries, places }: Piece<'_>| {
            let seed =
                Stream::Batches.seeds(Stream::Batches.seeds(options.seed)() ^ places[0] as u64)();
            posterior.deviations(&queries, count, &options.clone().seed(seed))
        };
        let mut draws = vec![0.0; count * queries.len()];
        for (places, own) in self.in_pieces(queries, &options.runtime, draw)? {
            for (draw, own) in draws.chunks_mut(queries.len()).zip(own.chunks(places.len())) {
                places.iter().zip(own).for_each(|(&at, &value)| draw[at] = value);
            }
        }
        Ok(draws)
    }

    pub(super) fn variances_in_pieces(
        &self,
        sums: &[Sum<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let (mut variances, mut first) = (vec![0.0; sums.len()], 0);
        for batch in self.batches(sums) {
            let all = batch.iter().zip(first..).flat_map(|(sum, at)| {
                sum.queries
                    .iter()
                    .zip(&sum.weights)
                    .map(move |(&query, &weight)| (query, (at, weight)))
            });
            let (queries, owners): (Vec<_>, Vec<_>) = all.unzip();
            let of_piece = |Piece { posterior, queries, places }: Piece<'_>| {
                let pairs =
                    Vec::from_iter(queries.into_iter().zip(places.iter().map(|&at| owners[at])));
                let part = |own: &[(Query<'_>, (usize, f64))]| own[0].1.0;
                let parts = pairs.chunk_by(|a, b| a.1.0 == b.1.0);
                let own = parts.clone().map(|own| {
                    let (queries, weights) =
                        own.iter().map(|&(query, (_, weight))| (query, weight)).unzip();
                    Sum { queries, weights, added: sums[part(own)].added }
                });
                Ok(Vec::from_iter(
                    parts.map(part).zip(posterior.variances(&Vec::from_iter(own), runtime)?),
                ))
            };
            for (sum, variance) in
                self.in_pieces(&queries, runtime, of_piece)?.into_iter().flat_map(|of| of.1)
            {
                variances[sum] += variance;
            }
            first += batch.len();
        }
        Ok(variances)
    }

    /// Runs of sums that have few places without a station between them.
    fn batches<'s, 'a>(&self, sums: &'s [Sum<'a>]) -> Vec<&'s [Sum<'a>]> {
        if self.data.arrangement == Arrangement::Groups {
            return vec![sums];
        }
        let (stations, mut places, mut batches, mut first) =
            (Stations::of(&self.data), HashSet::new(), Vec::new(), 0);
        for (at, sum) in sums.iter().enumerate() {
            if places.len() >= PLACES {
                batches.push(&sums[std::mem::replace(&mut first, at)..at]);
                places.clear();
            }
            let new = sum.queries.iter().filter(|query| stations.find(query.point).is_none());
            places.extend(new.map(|query| self.data.arrangement.split(query.point).0));
        }
        batches.push(&sums[first..]);
        batches
    }

    /// The places of the queries in each piece that has any, with the result of some work on it.
    fn in_pieces<T: Send>(
        &self,
        queries: &[Query<'_>],
        runtime: &Runtime,
        work: impl Fn(Piece<'_>) -> Result<T> + Sync,
    ) -> Result<Vec<(Vec<usize>, T)>> {
        let (Self { data, lmc, layout, seed, .. }, arrangement) = (self, self.data.arrangement);
        let points = || queries.iter().map(|query| query.point);
        if queries.is_empty() {
            return Ok(Vec::new());
        } else if arrangement == Arrangement::Groups {
            let rows: HashMap<_, _> = data.strands().into_iter().collect();
            let of_group = |(key, places): (_, Vec<usize>)| {
                runtime.report(Progress::Solving)?;
                let own = data.strand(rows.get(&key).map_or(&[], Vec::as_slice));
                let layout = Planner::lay_out_part(layout, &own, lmc)?;
                let within = |&at: &usize| Query {
                    point: arrangement.split(queries[at].point).1,
                    ..queries[at]
                };
                let (posterior, queries) = (
                    Self::new(own, lmc.clone(), layout, *seed),
                    places.iter().map(within).collect(),
                );
                work(Piece { posterior, queries, places: &places }).map(|found| (places, found))
            };
            return in_parallel(arrangement.strands(points()), of_group).collect();
        }

        let known = Stations::of(data);
        let stations = known.and(points());
        if stations.places.len() > known.places.len() + MOST_PLACES {
            return Err(Error::Options(format!(
                "a network's joint draws and covariances are for at most {MOST_PLACES} places that have no station"
            )));
        }
        let (own, lmc) = (stations.data(data), stations.lmc(lmc, layout.is_budgeted())?);
        let layout = Planner::lay_out_part(layout, &own, &lmc)?;
        let within = |point| {
            Some(Query { output: stations.find(point)?, point: arrangement.split(point).1 })
        };
        let (queries, places) =
            (points().filter_map(within).collect(), Vec::from_iter(0..queries.len()));
        let found = work(Piece {
            posterior: Self::new(own, lmc, layout, *seed),
            queries,
            places: &places,
        })?;
        Ok(vec![(places, found)])
    }
}
