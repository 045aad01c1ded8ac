use llgp_kernels::{TermGradient, TermProducts};
use llgp_krylov::LowRank;
use llgp_linalg::vector::add_scaled;
use llgp_linalg::{Entries, Operator, Scratch};
use rayon::prelude::*;

use super::{Fields, LowRankPlan, Query, Signal, Weights};
use crate::Result;

/// The covariance A of some rows: a sum of [`Signal`]s, whose methods it has, and noise.
pub(crate) struct Covariance {
    /// One or more signals, each with the places of its terms in the model.
    pub(super) parts: Vec<(Vec<usize>, Box<dyn Signal>)>,
    /// The noise variance of each row.
    pub(super) noise: Vec<f64>,
}

impl Covariance {
    /// The terms of the plan must be those of one signal.
    pub fn low_rank(&self, plan: &LowRankPlan) -> Result<LowRank> {
        for (own, signal) in &self.parts {
            let terms = plan.terms.iter().map(|term| own.iter().position(|own| own == term));
            if let Some(terms) = terms.collect() {
                return signal.low_rank(&LowRankPlan { terms, ..*plan });
            }
        }
        Ok(LowRank::none(self.nrows()))
    }

    pub fn gradient(&self, weights: &Weights<'_>) -> Result<Vec<TermGradient>> {
        self.by_term(|signal| signal.gradient(weights))
    }

    pub fn products(&self, alpha: &[f64]) -> Result<Vec<TermProducts>> {
        self.by_term(|signal| signal.products(alpha))
    }

    /// The prior variance of a query, without noise.
    pub fn prior(&self, query: Query<'_>) -> f64 {
        self.between(&[query], &[query])[0]
    }

    pub fn between(&self, left: &[Query<'_>], right: &[Query<'_>]) -> Vec<f64> {
        let mut entries = vec![0.0; left.len() * right.len()];
        self.add_up(&mut entries, |signal, out| signal.between(left, right, out));
        entries
    }

    pub fn cross(&self, rows: &[usize], queries: &[Query<'_>]) -> Vec<f64> {
        let mut entries = vec![0.0; rows.len() * queries.len()];
        self.add_up(&mut entries, |signal, out| signal.cross(rows, queries, out));
        entries
    }

    pub fn fields(&self, vectors: &[f64]) -> Result<Box<dyn Fields>> {
        let parts = self.parts.iter().map(|(_, signal)| signal.fields(vectors));
        Ok(Box::new(parts.collect::<Result<Vec<_>, _>>()?))
    }

    fn by_term<T>(&self, of: impl Fn(&dyn Signal) -> Result<Vec<T>>) -> Result<Vec<T>> {
        let mut found = Vec::new();
        for (terms, signal) in &self.parts {
            found.extend(terms.iter().zip(of(&**signal)?));
        }
        found.sort_by_key(|(term, _)| **term);
        Ok(found.into_iter().map(|(_, found)| found).collect())
    }

    /// Overwrites `out` with the sum of what each signal writes.
    fn add_up(&self, out: &mut [f64], write: impl Fn(&dyn Signal, &mut [f64])) {
        write(&*self.parts[0].1, out);
        for (_, signal) in &self.parts[1..] {
            let mut more = vec![0.0; out.len()];
            write(&**signal, &mut more);
            add_scaled(out, 1.0, &more);
        }
    }
}

impl Fields for Vec<Box<dyn Fields>> {
    fn at(&self, queries: &[Query<'_>]) -> Vec<f64> {
        let mut sums = self[0].at(queries);
        self[1..].iter().for_each(|fields| add_scaled(&mut sums, 1.0, &fields.at(queries)));
        sums
    }
}

impl Operator for Covariance {
    fn nrows(&self) -> usize {
        self.noise.len()
    }

    fn ncols(&self) -> usize {
        self.noise.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        x.par_chunks(self.ncols()).zip_eq(y.par_chunks_mut(self.nrows())).for_each(|(x, y)| {
            self.add_up(y, |signal, y| signal.apply(x, y, scratch));
            y.iter_mut().zip(x).zip(&self.noise).for_each(|((y, x), noise)| *y += noise * x);
        });
    }
}

impl Entries for Covariance {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let signals = self.parts.iter().map(|(_, signal)| signal.entry(row, column));
        signals.sum::<f64>() + if row == column { self.noise[row] } else { 0.0 }
    }

    fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
        self.add_up(out, |signal, out| signal.lower_submatrix(indices, out));
        let diagonal = out.iter_mut().step_by(indices.len() + 1);
        diagonal.zip(indices).for_each(|(entry, &row)| *entry += self.noise[row]);
    }
}
