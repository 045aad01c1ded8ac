//! A network's rows as a series with an output for each station, whose matrices B come from distance.
//!
//! A term v·k(t)·c(s) on time and place is the term B·k(t) on the stations, with B\[i,j\] = v·c(sᵢ, sⱼ).

use std::collections::HashMap;
use std::sync::Arc;

use faer::prelude::*;
use llgp_kernels::{Factor, Family, Kernel, Lmc, Term};
use llgp_linalg::small::root;

use super::arrangement::{Arrangement, Key, others};
use super::{Geometry, Standardised};
use crate::space::Point;
use crate::{Error, Result};

/// The Earth's mean radius, in kilometres.
const RADIUS: f64 = 6371.0088;
/// A kernel that does not change in time is given this many spans as its lengthscale, where it must fade.
const LASTING: f64 = 1000.0;

#[derive(Clone, Debug)]
pub(crate) struct Stations {
    time: usize,
    is_on_globe: bool,
    pub places: Vec<[f64; 2]>,
    numbers: HashMap<Key, usize>,
    /// The network's row for each of the series'.
    pub order: Arc<[usize]>,
    pub series: Arc<Geometry>,
}

impl Stations {
    /// Panics unless the geometry is a network's.
    pub fn of(geometry: &Geometry) -> Self {
        let Arrangement::Network { time, is_on_globe } = geometry.arrangement else {
            panic!("only a network has stations");
        };
        let strands = geometry.strands();
        let times =
            |rows: &[usize]| Vec::from_iter(rows.iter().map(|&row| geometry.row(row).1[time]));
        let times = Vec::from_iter(strands.iter().map(|strand| times(&strand.1)));
        let times = Vec::from_iter(times.iter().map(Vec::as_slice));
        Self {
            time,
            is_on_globe,
            places: strands.iter().map(|strand| strand.0.map(f64::from_bits)).collect(),
            numbers: strands.iter().map(|strand| strand.0).zip(0..).collect(),
            order: strands.iter().flat_map(|strand| &strand.1).copied().collect(),
            series: Geometry::new(vec![geometry.inputs[time].clone()], &times).into(),
        }
    }

    /// The network that some plain data of one output are, if a few places have most of the times.
    /// A stack of rasters is not one, since it has too many places.
    pub fn detect(data: &Geometry) -> Option<Arrangement> {
        const STATIONS: std::ops::RangeInclusive<usize> = 4..=500;
        const FEWEST_ROWS: usize = 2000;
        const FEWEST_TIMES: usize = 20;
        const FULL: f64 = 0.1;
        let rows = data.coordinates.len() / data.dimensions();
        let distinct = |axes: &[usize]| {
            let key = |x: &[f64]| [axes[0], axes[axes.len() - 1]].map(|axis| x[axis].to_bits());
            data.coordinates.chunks(3).map(key).collect::<std::collections::HashSet<_>>().len()
        };
        let suits = |&time: &usize| {
            let (stations, times) = (distinct(&others(time)), distinct(&[time]));
            // Few places on a line or a lattice may as well be depths, or doses.
            let is_scattered =
                2 * stations < others(time).map(|axis| distinct(&[axis])).iter().product();
            STATIONS.contains(&stations)
                && is_scattered
                && rows >= FEWEST_TIMES * stations
                && rows as f64 >= FULL * (stations * times) as f64
        };
        let is_possible = data.dimensions() == 3 && data.outputs() == 1 && rows >= FEWEST_ROWS;
        let time = (0..3).filter(|_| is_possible).find(suits)?;
        Some(Arrangement::Network { time, is_on_globe: false })
    }

    pub fn arrangement(&self) -> Arrangement {
        Arrangement::Network { time: self.time, is_on_globe: self.is_on_globe }
    }

    pub fn time(&self) -> usize {
        self.time
    }

    pub fn place(&self, point: &[f64]) -> [f64; 2] {
        others(self.time).map(|axis| point[axis] + 0.0)
    }

    /// The station that a point is at.
    pub fn find(&self, point: &[f64]) -> Option<usize> {
        self.numbers.get(&self.place(point).map(f64::to_bits)).copied()
    }

    /// These, and then one without rows at the place of each point that has none.
    pub fn and<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Self {
        let mut all = self.clone();
        for place in points.map(|point| self.place(point)) {
            if *all.numbers.entry(place.map(f64::to_bits)).or_insert(all.places.len())
                == all.places.len()
            {
                all.places.push(place);
            }
        }
        let times = |at: usize| if at < self.places.len() { self.series.points(at) } else { &[] };
        let times = Vec::from_iter((0..all.places.len()).map(times));
        Self { series: Geometry::new(self.series.inputs.clone(), &times).into(), ..all }
    }

    /// The network's values, as those of the series.
    pub fn data(&self, data: &Standardised) -> Standardised {
        Standardised::on(self.series.clone(), self.gather(&data.values), self.gather(&data.known))
    }

    /// A block of vectors over the network's rows, as one over the series'.
    pub fn gather(&self, block: &[f64]) -> Vec<f64> {
        let vectors = block.chunks(self.order.len().max(1));
        vectors.flat_map(|vector| self.order.iter().map(|&row| vector[row])).collect()
    }

    /// The way back.
    pub fn scatter(&self, block: &[f64]) -> Vec<f64> {
        let (mut rows, n) = (vec![0.0; block.len()], self.order.len());
        block
            .iter()
            .enumerate()
            .for_each(|(at, &value)| rows[at - at % n + self.order[at % n]] = value);
        rows
    }

    /// That between two places at one time. On the globe it is all along the first of their axes,
    /// by the haversine formula.
    pub fn lag(&self, from: [f64; 2], to: [f64; 2]) -> Point {
        let (mut apart, mut lag) = ([from[0] - to[0], from[1] - to[1]], Point::default());
        if self.is_on_globe {
            let [east, north] = apart.map(|degrees| (0.5 * degrees.to_radians()).sin().powi(2));
            let haversine = north + from[1].to_radians().cos() * to[1].to_radians().cos() * east;
            apart = [2.0 * RADIUS * haversine.sqrt().min(1.0).asin(), 0.0];
        }
        others(self.time).into_iter().zip(apart).for_each(|(axis, apart)| lag[axis] = apart);
        lag
    }

    pub fn distance(&self, from: [f64; 2], to: [f64; 2]) -> f64 {
        self.lag(from, to).into_iter().fold(0.0, f64::hypot)
    }

    /// The part of a kernel that is of time, on one axis. There is none if it lasts for ever.
    pub fn in_time(&self, kernel: &Kernel) -> Result<Option<Kernel>> {
        let of_time = kernel.factors().iter().filter(|of| of.axes().contains(&self.time));
        let factor = |of: &Factor| match of.axes().len() {
            1 => Ok(Factor::new(of.family(), &[0], of.parameters())?),
            _ => Err(Error::Options(
                "each kernel of a network is of the time or of the place, and not of both".into(),
            )),
        };
        let factors: Vec<_> = of_time
            .filter(|of| of.family() != Family::Constant)
            .map(factor)
            .collect::<Result<_>>()?;
        Ok((!factors.is_empty()).then(|| Kernel::product(1, factors)).transpose()?)
    }

    /// The distinct kernels of time in a model, and the place among them of each term's.
    pub fn kernels(&self, lmc: &Lmc) -> Result<(Vec<Option<Kernel>>, Vec<usize>)> {
        let (mut kernels, mut places) = (Vec::new(), Vec::new());
        for term in lmc.terms() {
            let own = self.in_time(term.kernel())?;
            places.push(kernels.iter().position(|of| *of == own).unwrap_or(kernels.len()));
            kernels.extend((!kernels.contains(&own)).then_some(own));
        }
        Ok((kernels, places))
    }

    /// The covariance of some terms between a place and each station, at one time.
    pub fn covariances<'a>(
        &self,
        terms: impl Iterator<Item = &'a Term> + Clone,
        place: [f64; 2],
    ) -> Col<f64> {
        Col::from_fn(self.places.len(), |station| {
            let lag = self.lag(place, self.places[station]);
            terms.clone().map(|term| term.covariance(0, 0) * term.kernel().at(&lag)).sum()
        })
    }

    /// The model of the series, whose kernels may have to `fade`.
    pub fn lmc(&self, lmc: &Lmc, fade: bool) -> Result<Lmc> {
        let ((kernels, places), count) = (self.kernels(lmc)?, self.places.len());
        let lasting = match fade {
            true => Kernel::new(Family::Matern12, 1, &[LASTING * self.series.spans()[0]])?,
            false => Kernel::new(Family::Constant, 1, &[])?,
        };
        let term = |(at, kernel): (usize, Option<Kernel>)| {
            let terms = lmc.terms().iter().zip(&places).filter(|of| *of.1 == at).map(|of| of.0);
            let columns = Vec::from_iter(
                self.places.iter().map(|&place| self.covariances(terms.clone(), place)),
            );
            let loadings = root(Mat::from_fn(count, count, |i, j| columns[j][i]).as_ref())?;
            let loadings =
                Vec::from_iter(loadings.col_iter().flat_map(|column| column.iter().copied()));
            Ok(Term::new(kernel.unwrap_or_else(|| lasting.clone()), count)
                .with_loadings(&loadings)?)
        };
        let terms = kernels.into_iter().enumerate().map(term).collect::<Result<_>>()?;
        Ok(Lmc::new(terms, vec![lmc.noise()[0]; count])?)
    }
}
