//! Answers at places that have no station.
//!
//! Each term of the series has there the part wᵀf + r, where f is its part at the stations, w = B⁻¹c
//! are the kriging weights for its covariances c with them, and r is independent of every row. So the
//! mean is exactly Σ wᵀ·E f, over the terms.
//!
//! The variance is that given the rows around the query, which bounds it from above. Queries that
//! have the same time and the same nearest station share those rows, and one factorisation.

use std::collections::HashMap;

use faer::Side;
use faer::prelude::*;
use llgp_kernels::{Lmc, Term};
use llgp_linalg::small::NotPositiveDefinite;

use crate::covariance::Query;
use crate::data::Stations;
use crate::parallel::in_parallel;
use crate::solver::{Conditioned, Given};
use crate::{Progress, Result, Runtime};

/// The nearest stations, and how many of its rows nearest in time each gives.
const RINGS: [(usize, usize); 3] = [(6, 9), (16, 3), (40, 1)];
/// The first ring also gives this many rows from all over the record, which show the stations' levels.
const SCATTERED: usize = 6;
/// With no more rows than this, all count.
const FEW: usize = 300;
/// The share of its diagonal that is added to a B, which is singular if two stations nearly coincide.
const JITTER: f64 = 1e-9;
/// The means at stations, and the places, that are handled at a time.
const MEANS: usize = 1 << 21;
const PLACES: usize = 4096;

pub(super) struct Kriging<'a> {
    stations: &'a Stations,
    series: &'a dyn Conditioned,
    /// For each term of the series: its B, and those of the network's terms in it that are wanted.
    terms: Vec<(Mat<f64>, Vec<&'a Term>)>,
    /// Each station's rows, in the order of their times.
    sorted: Vec<Vec<usize>>,
}

/// A place, with its covariances with the stations in a column for each term.
struct Place {
    covariances: Mat<f64>,
    nearest: usize,
    /// The queries that are there.
    queries: Vec<usize>,
}

impl<'a> Kriging<'a> {
    /// Of the whole process, or of one of the network's terms.
    pub fn new(
        stations: &'a Stations,
        lmc: &'a Lmc,
        series: &'a dyn Conditioned,
        only: Option<usize>,
    ) -> Result<Self> {
        let (places, count) = (stations.kernels(lmc)?.1, stations.places.len());
        let of_term = |(at, term): (usize, &Term)| {
            let wanted = (0..places.len())
                .filter(|&own| places[own] == at && only.is_none_or(|only| only == own));
            let b = MatRef::from_column_major_slice(&term.matrix(), count, count).to_owned();
            (b, wanted.map(|own| &lmc.terms()[own]).collect())
        };
        let of_station = |station: usize| {
            let mut rows = Vec::from_iter(stations.series.rows(station));
            rows.sort_by(|&a, &b| {
                stations.series.coordinates[a].total_cmp(&stations.series.coordinates[b])
            });
            rows
        };
        let terms = series.given().lmc.terms().iter().enumerate().map(of_term).collect();
        Ok(Self { stations, series, terms, sorted: (0..count).map(of_station).collect() })
    }

    pub fn means(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let (count, mut means) = (self.stations.places.len(), vec![0.0; queries.len()]);
        let mut times = Vec::from_iter(queries.iter().map(|query| self.time(query)));
        times.sort_by(f64::total_cmp);
        times.dedup();
        let places = self.stations_of(queries);
        for (term, (b, wanted)) in self.terms.iter().enumerate().filter(|(_, of)| !of.1.is_empty())
        {
            let jitter =
                Scale(JITTER * b[(0, 0)] + f64::MIN_POSITIVE) * Mat::<f64>::identity(count, count);
            let factor = (b + jitter).llt(Side::Lower).or(Err(NotPositiveDefinite))?;
            for times in times.chunks(MEANS.div_ceil(count)) {
                let at_time = |point| (0..count).map(move |output| Query { output, point });
                let parts = self.series.means(
                    Some(term),
                    &Vec::from_iter(times.chunks(1).flat_map(at_time)),
                    runtime,
                )?;
                let solved =
                    factor.solve(MatRef::from_column_major_slice(&parts, count, times.len()));
                let of_place = |(place, own): &([f64; 2], Vec<usize>)| {
                    let covariances = self.stations.covariances(wanted.iter().copied(), *place);
                    let mean = |&at: &usize| {
                        let time =
                            times.binary_search_by(|time| time.total_cmp(&self.time(&queries[at])));
                        Some((at, covariances.transpose() * solved.col(time.ok()?)))
                    };
                    Vec::from_iter(own.iter().filter_map(mean))
                };
                let found: Vec<(usize, f64)> =
                    in_parallel(places.iter(), of_place).flatten().collect();
                found.into_iter().for_each(|(at, mean)| means[at] += mean);
                runtime.report(Progress::Solving)?;
            }
        }
        Ok(means)
    }

    pub fn variances(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let prior: f64 =
            self.terms.iter().flat_map(|of| &of.1).map(|term| term.covariance(0, 0)).sum();
        self.locally(queries, 1, runtime, |_, _, white| {
            Mat::from_fn(white.ncols(), 1, |at, _| prior - white.col(at).squared_norm_l2())
        })
    }

    /// From the same rows as the variances, so that the two agree.
    pub fn smooth(
        &self,
        block: &[f64],
        count: usize,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        self.locally(queries, count, runtime, |rows, lower, white| {
            let mut values = Mat::from_fn(rows.len(), count, |at, vector| {
                block[vector * self.stations.order.len() + rows[at]]
            });
            lower.solve_lower_triangular_in_place(values.as_mut());
            white.transpose() * values
        })
    }

    /// `count` answers to each query, one set after another. `answer` has the rows around some
    /// queries, the factor L of their covariance, and L⁻¹ times their covariances with the queries.
    fn locally(
        &self,
        queries: &[Query<'_>],
        count: usize,
        runtime: &Runtime,
        answer: impl Fn(&[usize], MatRef<'_, f64>, MatRef<'_, f64>) -> Mat<f64> + Sync,
    ) -> Result<Vec<f64>> {
        let (mut answers, mut done) = (vec![0.0; count * queries.len()], 0);
        let mut places = self.stations_of(queries);
        places.sort_by_cached_key(|(place, _)| self.by_distance(*place)[0]);
        for places in places.chunks(PLACES) {
            let places: Vec<Place> =
                in_parallel(places.iter(), |(place, own)| self.place(*place, own)).collect();
            let mut wanted = Vec::from_iter(
                places.iter().flat_map(|place| place.queries.iter().map(move |&at| (place, at))),
            );
            let key =
                |&(place, at): &(&Place, usize)| (place.nearest, self.time(&queries[at]).to_bits());
            wanted.sort_by_key(key);
            let together = Vec::from_iter(wanted.chunk_by(|a, b| key(a) == key(b)));
            let of_some = |some: &&[(&Place, usize)]| {
                let time = self.time(&queries[some[0].1]);
                let rows = self.around(some[0].0.nearest, time);
                let (prior, kernels) = self.prior(&rows, time);
                let factor = prior.llt(Side::Lower).or(Err(NotPositiveDefinite))?;
                let mut cross = Mat::from_fn(rows.len(), some.len(), |row, at| {
                    let (station, kernels) = &kernels[row];
                    kernels
                        .iter()
                        .enumerate()
                        .map(|(term, k)| k * some[at].0.covariances[(*station, term)])
                        .sum::<f64>()
                });
                factor.L().solve_lower_triangular_in_place(cross.as_mut());
                Ok(answer(&rows, factor.L(), cross.as_ref()))
            };
            let found: Vec<Mat<f64>> =
                in_parallel(together.iter(), of_some).collect::<Result<_>>()?;
            for (some, found) in together.iter().zip(found) {
                for (row, &(_, at)) in some.iter().enumerate() {
                    (0..count)
                        .for_each(|set| answers[set * queries.len() + at] = found[(row, set)]);
                }
            }
            done += wanted.len();
            runtime.report(Progress::Predicting { done, total: queries.len() })?;
        }
        Ok(answers)
    }

    fn time(&self, query: &Query<'_>) -> f64 {
        query.point[self.stations.time()] + 0.0
    }

    /// The distinct places of some queries, with the numbers of those at each.
    fn stations_of(&self, queries: &[Query<'_>]) -> Vec<([f64; 2], Vec<usize>)> {
        let strands = self.stations.arrangement().strands(queries.iter().map(|query| query.point));
        strands.into_iter().map(|(key, own)| (key.map(f64::from_bits), own)).collect()
    }

    fn place(&self, place: [f64; 2], queries: &[usize]) -> Place {
        let of_term = |(_, wanted): &(_, Vec<&Term>)| {
            self.stations.covariances(wanted.iter().copied(), place)
        };
        let columns = Vec::from_iter(self.terms.iter().map(of_term));
        let covariances = Mat::from_fn(self.sorted.len(), columns.len(), |i, j| columns[j][i]);
        Place { covariances, nearest: self.by_distance(place)[0], queries: queries.to_vec() }
    }

    /// The stations, the nearest first.
    fn by_distance(&self, place: [f64; 2]) -> Vec<usize> {
        let mut stations = Vec::from_iter(0..self.sorted.len());
        stations.sort_by_cached_key(|&at| {
            self.stations.distance(place, self.stations.places[at]).to_bits()
        });
        stations
    }

    /// The rows around a station at a time.
    fn around(&self, station: usize, time: f64) -> Vec<usize> {
        let (times, mut rows) = (&self.stations.series.coordinates, Vec::new());
        if times.len() <= FEW {
            return (0..times.len()).collect();
        }
        for (rank, other) in self.by_distance(self.stations.places[station]).into_iter().enumerate()
        {
            let Some(&(_, count)) = RINGS.iter().find(|ring| rank < ring.0) else { break };
            let own = &self.sorted[other];
            let next = own.partition_point(|&row| times[row] < time);
            let mut near = own[next.saturating_sub(count)..own.len().min(next + count)].to_vec();
            near.sort_by(|&a, &b| (times[a] - time).abs().total_cmp(&(times[b] - time).abs()));
            rows.extend(near.into_iter().take(count));
            let scattered = (0..SCATTERED).filter(|_| rank < RINGS[0].0);
            rows.extend(scattered.map(|at| own[(2 * at + 1) * own.len() / (2 * SCATTERED)]));
        }
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// The lower triangle of the covariance of some rows; and each one's station, with each term's
    /// kernel between its time and another.
    fn prior(&self, rows: &[usize], time: f64) -> (Mat<f64>, Vec<(usize, Vec<f64>)>) {
        let Given { data, lmc, .. } = self.series.given();
        let at_lag =
            |lag: f64| Vec::from_iter(lmc.terms().iter().map(|term| term.kernel().at(&[lag])));
        let sites = Vec::from_iter(
            rows.iter().map(|&row| data.row(row)).map(|(station, x)| (station, x[0])),
        );
        let mut times = Vec::from_iter(sites.iter().map(|site| site.1));
        times.sort_by(f64::total_cmp);
        times.dedup();
        let numbers =
            Vec::from_iter(sites.iter().map(|site| times.partition_point(|&time| time < site.1)));
        let mut by_lag = HashMap::new();
        let mut table = Vec::new();
        for lag in times.iter().flat_map(|a| times.iter().map(move |b| (a - b).abs())) {
            table.extend_from_slice(by_lag.entry(lag.to_bits()).or_insert_with(|| at_lag(lag)));
        }
        let entry = |i: usize, j: usize| {
            let kernels = &table[(numbers[i] * times.len() + numbers[j]) * self.terms.len()..];
            let noise = if i == j { lmc.noise()[sites[i].0] + data.known[rows[i]] } else { 0.0 };
            noise
                + self
                    .terms
                    .iter()
                    .zip(kernels)
                    .map(|((b, _), k)| b[(sites[i].0, sites[j].0)] * k)
                    .sum::<f64>()
        };
        let prior =
            Mat::from_fn(rows.len(), rows.len(), |i, j| if i < j { 0.0 } else { entry(i, j) });
        (prior, sites.iter().map(|&(station, own)| (station, at_lag(own - time))).collect())
    }
}
