//! A network, as a series with an output for each [station](Stations). That goes to a solver of
//! its own, and places that have no station are [kriged](kriging) from its answers.

mod kriging;

use std::sync::Arc;

use llgp_kernels::Lmc;

use self::kriging::Kriging;
use super::{
    Accuracy, Asked, Conditioned, Delegate, Derivatives, Estimate, Given, Inverse, Moments, Solver,
};
use crate::covariance::{Placement, Query};
use crate::data::Stations;
use crate::{Error, Result, Runtime};

pub(crate) struct Network(Arc<Stations>);

struct OnStations {
    given: Given,
    stations: Arc<Stations>,
    series: Box<dyn Conditioned>,
}

impl Solver for Network {
    /// With whether the kernels of the series must fade.
    type Form = (Delegate, bool);

    fn new(Placement { geometry, .. }: &Placement) -> Result<Self> {
        Ok(Self(Stations::of(geometry).into()))
    }

    fn condition(
        &mut self,
        (delegate, fade): Self::Form,
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        let series = delegate(&self.0.data(&given.data), &self.0.lmc(&given.lmc, fade)?, runtime)?;
        Ok(Box::new(OnStations { given, stations: self.0.clone(), series }))
    }
}

impl OnStations {
    /// Answers some queries from the series, and the rest by kriging. There may be `count` answers
    /// to each, one set after another.
    fn answer<T>(
        &self,
        (queries, count): (&[Query<'_>], usize),
        term: Option<usize>,
        at_stations: impl FnOnce(&[Query<'_>]) -> Result<Vec<T>>,
        elsewhere: impl FnOnce(&Kriging<'_>, &[Query<'_>]) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        // The series has no term for each of the network's.
        let station =
            |query: &Query<'_>| self.stations.find(query.point).filter(|_| term.is_none());
        let (stations, time) = (Vec::from_iter(queries.iter().map(station)), self.stations.time());
        let (mut own, mut others) = (Vec::new(), Vec::new());
        for (&query, station) in queries.iter().zip(&stations) {
            match *station {
                Some(output) => own.push(Query { output, point: &query.point[time..=time] }),
                None => others.push(query),
            }
        }
        let own = if own.is_empty() { Vec::new() } else { at_stations(&own)? };
        let kriged =
            || elsewhere(&Kriging::new(&self.stations, self.lmc(), &*self.series, term)?, &others);
        let others = if others.is_empty() { Vec::new() } else { kriged()? };
        let mut found = [others, own].map(Vec::into_iter);
        let all = stations.iter().cycle().take(count * stations.len());
        Ok(all.filter_map(|station| found[usize::from(station.is_some())].next()).collect())
    }

    fn lmc(&self) -> &Lmc {
        &self.given.lmc
    }
}

impl Conditioned for OnStations {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, runtime: &Runtime) -> Result<Estimate> {
        self.series.log_likelihood(runtime)
    }

    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        Ok(self.stations.scatter(&self.series.solve(&self.stations.gather(block), runtime)?))
    }

    /// By the chain rule from those by each B, and by the kernels of time. Terms that share one of
    /// those would share its derivative, so the first of them has it.
    fn derivatives(&self, runtime: &Runtime) -> Result<Derivatives> {
        let (of_series, stations) = (self.series.derivatives(runtime)?, &self.stations);
        if of_series.by_matrices.is_empty() {
            return Err(Error::Options(
                "this solver has no derivatives by a network's parameters".into(),
            ));
        }
        let (inner, (_, places), mut gradient) =
            (&self.series.given().lmc, stations.kernels(self.lmc())?, Vec::new());
        for (at, (term, &place)) in self.lmc().terms().iter().zip(&places).enumerate() {
            let (kernel, mut by_variance) = (term.kernel(), 0.0);
            let [mut by_kernel, mut slopes] =
                [(); 2].map(|()| vec![0.0; kernel.parameters().len()]);
            let pairs =
                stations.places.iter().flat_map(|&a| stations.places.iter().map(move |&b| (a, b)));
            for ((from, to), by_entry) in pairs.zip(&of_series.by_matrices[place]) {
                by_variance +=
                    by_entry * kernel.differentiate(&stations.lag(from, to), &mut slopes);
                llgp_linalg::vector::add_scaled(
                    &mut by_kernel,
                    by_entry * term.covariance(0, 0),
                    &slopes,
                );
            }
            let first: usize =
                inner.terms()[..place].iter().map(|of| of.parameters().count()).sum();
            let of_time = kernel.placed_factors().filter(|(_, of)| of.axes() == [stations.time()]);
            let of_time = of_time.flat_map(|(first, of)| first..first + of.parameters().len());
            for (index, by) in
                of_time.zip(&of_series.gradient[first..]).filter(|_| !places[..at].contains(&place))
            {
                by_kernel[index] = *by;
            }
            gradient.extend(by_kernel);
            gradient.extend(term.loadings().map(|loading| 2.0 * loading[0] * by_variance));
            gradient.extend(term.own().iter().map(|_| by_variance));
        }
        gradient.push(of_series.gradient.iter().rev().take(inner.outputs()).sum());
        Ok(Derivatives { gradient, by_matrices: Vec::new(), information: None, ..of_series })
    }

    fn inverse(&self, runtime: &Runtime) -> Result<Inverse<'_>> {
        let Inverse { weights, diagonal, among } = self.series.inverse(runtime)?;
        let mut places = vec![0; weights.len()];
        self.stations.order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
        Ok(Inverse {
            weights: self.stations.scatter(&weights),
            diagonal: self.stations.scatter(&diagonal),
            among: Box::new(move |rows| {
                among(&Vec::from_iter(rows.iter().map(|&row| places[row])))
            }),
        })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        let added = &vec![asked.added[0]; self.stations.places.len()];
        self.answer(
            (asked.queries, 1),
            asked.term,
            |queries| self.series.marginals(Asked { queries, term: None, added }, runtime),
            |kriging, queries| {
                let pairs = kriging
                    .means(queries, runtime)?
                    .into_iter()
                    .zip(kriging.variances(queries, runtime)?);
                Ok(pairs.map(|(mean, variance)| Moments { mean, variance }).collect())
            },
        )
    }

    fn means(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        self.answer(
            (queries, 1),
            term,
            |queries| self.series.means(None, queries, runtime),
            |kriging, queries| kriging.means(queries, runtime),
        )
    }

    fn smooth(
        &self,
        block: &[f64],
        count: usize,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let block = self.stations.gather(block);
        self.answer(
            (queries, count),
            None,
            |queries| self.series.smooth(&block, count, queries, runtime),
            |kriging, queries| kriging.smooth(&block, count, queries, runtime),
        )
    }

    fn accuracy(&self) -> Option<Accuracy> {
        self.series.accuracy()
    }
}
