use std::cmp::Ordering;
use std::sync::Arc;

use rayon::prelude::*;

use crate::data::Geometry;
use crate::space::{Point, point};

/// The distinct points of a data set, in order. They play the part of a grid's nodes.
pub(crate) struct Sites {
    pub(super) points: Vec<Point>,
    /// Their first coordinates.
    pub(super) line: Arc<[f64]>,
    /// The output and the site of each row.
    pub(super) rows: Vec<(usize, usize)>,
    outputs: usize,
}

fn order(a: &Point, b: &Point) -> Ordering {
    a.partial_cmp(b).expect("points are finite")
}

impl Sites {
    pub fn new(data: &Geometry) -> Self {
        let (outputs, of_rows) = data.sites();
        let mut points = of_rows.clone();
        points.sort_by(order);
        points.dedup();
        let sites = of_rows.par_iter().map(|site| points.partition_point(|other| other < site));
        let rows = outputs.into_par_iter().zip(sites).collect();
        let line = points.iter().map(|point| point[0]).collect();
        Self { line, points, rows, outputs: data.outputs() }
    }

    pub(super) fn len(&self) -> usize {
        self.points.len()
    }

    pub(super) fn find(&self, coordinates: &[f64]) -> Option<usize> {
        self.points.binary_search_by(|other| order(other, &point(coordinates))).ok()
    }

    /// A vector over the rows, summed at each site of each output in turn.
    pub(super) fn spread(&self, vector: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.outputs * self.len()];
        let entries = self.rows.iter().zip(vector);
        entries.for_each(|(&(output, site), x)| sums[output * self.len() + site] += x);
        sums
    }

    /// The transpose of [`spread`](Self::spread).
    pub(super) fn read(&self, field: &[f64]) -> impl Iterator<Item = f64> {
        self.rows.iter().map(|&(output, site)| field[output * self.len() + site])
    }

    /// The distinct sites of some rows, in order; and for each row, its output and its place among them.
    pub(super) fn local(&self, rows: &[usize]) -> (Vec<usize>, Vec<(usize, usize)>) {
        let mut sites: Vec<usize> = rows.iter().map(|&row| self.rows[row].1).collect();
        sites.sort_unstable();
        sites.dedup();
        let place = |&row: &usize| {
            (self.rows[row].0, sites.partition_point(|&site| site < self.rows[row].1))
        };
        let places = rows.iter().map(place).collect();
        (sites, places)
    }
}
