//! The values of two outputs at the points that they share.

use std::cmp::Ordering;

use crate::Output;
use crate::data::moments;

/// An output, with its observed rows in the order of their points.
pub(super) struct Sorted<'a> {
    output: &'a Output,
    rows: Vec<usize>,
}

impl<'a> Sorted<'a> {
    pub fn new(output: &'a Output) -> Self {
        let mut rows: Vec<usize> = output.observed().collect();
        rows.sort_by(|&a, &b| order(output.point(a), output.point(b)));
        Self { output, rows }
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// Both values at each point where both are observed, as far as the budget reaches that this
    /// many `comparisons` share.
    pub fn meet(&self, other: &Self, comparisons: usize) -> impl Iterator<Item = [f64; 2]> + Clone {
        /// In rows.
        const BUDGET: usize = 50_000_000;
        let ((first, mut rows), (second, mut others)) =
            ((self.output, &self.rows[..]), (other.output, &other.rows[..]));
        let steps = std::iter::from_fn(move || {
            let (a, b) = (*rows.first()?, *others.first()?);
            let order = order(first.point(a), second.point(b));
            (rows, others) =
                (&rows[usize::from(order.is_le())..], &others[usize::from(order.is_ge())..]);
            Some(order.is_eq().then(|| [first.values()[a], second.values()[b]]))
        });
        steps.take(BUDGET / comparisons.max(1)).flatten()
    }
}

fn order(a: &[f64], b: &[f64]) -> Ordering {
    a.partial_cmp(b).expect("points are finite")
}

/// The regression of the second of some pairs on the first. It is NaN unless both vary.
pub(super) struct Line {
    pub offset: f64,
    pub slope: f64,
    /// The share of the variance that is off it, 1 − r².
    pub off: f64,
    /// The root of the residuals' sum of squares. More pairs can only raise it.
    pub misfit: f64,
}

impl Line {
    pub fn through(pairs: impl Iterator<Item = [f64; 2]>) -> Self {
        let (x, y): (Vec<f64>, Vec<f64>) = pairs.map(|[x, y]| (x, y)).unzip();
        let [(x0, sx), (y0, sy)] = [&x, &y].map(|values| moments(values));
        let products = x.iter().zip(&y).map(|(x, y)| (x - x0) / sx * (y - y0) / sy);
        let r = products.sum::<f64>() / x.len() as f64;
        let (slope, off) = (r * sy / sx, 1.0 - r * r);
        Self { offset: y0 - slope * x0, slope, off, misfit: sy * (off * x.len() as f64).sqrt() }
    }
}
