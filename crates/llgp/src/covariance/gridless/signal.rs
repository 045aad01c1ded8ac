use std::ops::Range;
use std::sync::Arc;

use faer::prelude::*;
use llgp_kernels::{Lmc, TermGradient, TermProducts};
use llgp_krylov::InverseCholesky;
use llgp_linalg::{Entries, Operator, Scratch};

use super::Sites;
use super::fields::GridlessFields;
use super::term::SiteTerm;
use crate::Result;
use crate::covariance::{Fields, Query, Signal, Weights};
use crate::parallel::in_parallel;
use crate::space::{Point, point};

/// S (Σ B ⊗ K) Sᵀ, where S selects each row's site and K is a term's kernel between the sites.
pub(crate) struct GridlessSignal {
    sites: Arc<Sites>,
    lmc: Lmc,
    terms: Vec<SiteTerm>,
}

/// For each matrix K of each term in turn, the sums of S∘K by pair of outputs.
type Sums = Vec<Mat<f64>>;

impl GridlessSignal {
    pub fn new(sites: Arc<Sites>, lmc: Lmc) -> Result<Self> {
        let terms = in_parallel(lmc.terms().iter(), |term| SiteTerm::new(term, &sites));
        Ok(Self { terms: terms.collect::<Result<_, _>>()?, sites, lmc })
    }

    fn matrices(&self) -> impl Iterator<Item = (&SiteTerm, usize)> {
        self.terms
            .iter()
            .flat_map(|term| (0..term.matrices.len()).map(move |matrix| (term, matrix)))
    }

    fn no_sums(&self) -> Sums {
        self.matrices()
            .map(|(term, _)| Mat::zeros(term.outputs.len(), term.outputs.len()))
            .collect()
    }

    /// The sums for S = uvᵀ.
    fn sums_of_outer(&self, u: &[f64], v: &[f64], scratch: &Scratch) -> Sums {
        let (u, v, sites) = (self.sites.spread(u), self.sites.spread(v), self.sites.len());
        let of_matrix = |(term, matrix): (&SiteTerm, usize)| {
            let (product, d) = (term.product(matrix, &v, scratch), term.outputs.len());
            MatRef::from_column_major_slice(term.part(&u), sites, d).transpose()
                * MatRef::from_column_major_slice(&product, sites, d)
        };
        self.matrices().map(of_matrix).collect()
    }

    /// The sums for minus the share that some groups have in UᵀU.
    fn sums_of_groups(
        &self,
        factor: &InverseCholesky,
        groups: Range<usize>,
        scratch: &Scratch,
    ) -> Sums {
        let mut sums = self.no_sums();
        for group in groups {
            let (sites, rows) = self.sites.local(factor.pattern().groups()[group].indices());
            let (mut share, mut table) =
                (scratch.buffer(rows.len().pow(2)), scratch.buffer(sites.len().pow(2)));
            factor.share_of_inverse(group, &mut share);
            share.iter_mut().step_by(rows.len() + 1).for_each(|entry| *entry *= 0.5);
            for ((term, matrix), sums) in self.matrices().zip(&mut sums) {
                term.matrices[matrix].lower_submatrix(&sites, &mut table);
                each_pair(term, &rows, sites.len(), &table, |at, i, j, k| {
                    sums[(i - term.outputs.start, j - term.outputs.start)] -= 2.0 * share[at] * k;
                });
            }
        }
        sums
    }

    fn covariance(&self, (i, a): (usize, Point), (j, b): (usize, Point)) -> f64 {
        let lag: Point = std::array::from_fn(|axis| a[axis] - b[axis]);
        let weights = self.terms.iter().map(|term| term.b[(i, j)]);
        let coupled = weights.zip(self.lmc.terms()).filter(|(b, _)| *b != 0.0);
        coupled.map(|(b, term)| b * term.kernel().at(&lag)).sum()
    }

    fn row(&self, row: usize) -> (usize, Point) {
        (self.sites.rows[row].0, self.sites.points[self.sites.rows[row].1])
    }

    fn write(
        &self,
        left: impl Iterator<Item = (usize, Point)> + Clone,
        right: &[Query<'_>],
        out: &mut [f64],
    ) {
        let pairs = right.iter().flat_map(|query| left.clone().map(move |left| (left, query)));
        for (out, (left, query)) in out.iter_mut().zip(pairs) {
            *out = self.covariance(left, (query.output, point(query.point)));
        }
    }
}

/// Visits the lower triangle of some [`local`](Sites::local) rows, as far as a term involves them,
/// with the entry's place, the two outputs, and the entry of a lower `table` between their sites.
#[inline]
fn each_pair(
    term: &SiteTerm,
    rows: &[(usize, usize)],
    sites: usize,
    table: &[f64],
    mut visit: impl FnMut(usize, usize, usize, f64),
) {
    for (j, &(other, b)) in rows.iter().enumerate().filter(|(_, row)| term.outputs.contains(&row.0))
    {
        for (i, &(output, a)) in
            rows.iter().enumerate().skip(j).filter(|(_, row)| term.outputs.contains(&row.0))
        {
            visit(j * rows.len() + i, output, other, table[a.min(b) * sites + a.max(b)]);
        }
    }
}

impl Operator for GridlessSignal {
    fn nrows(&self) -> usize {
        self.sites.rows.len()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        for (x, y) in x.chunks(self.ncols()).zip(y.chunks_mut(self.nrows())) {
            let spread = self.sites.spread(x);
            let mut field = scratch.zeros(spread.len());
            self.terms
                .iter()
                .for_each(|term| term.add_mixed(&term.product(0, &spread, scratch), &mut field));
            y.iter_mut().zip(self.sites.read(&field)).for_each(|(y, value)| *y = value);
        }
    }
}

impl Entries for GridlessSignal {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.covariance(self.row(row), self.row(column))
    }

    fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
        let (sites, rows) = self.sites.local(indices);
        let mut table = vec![0.0; sites.len().pow(2)];
        out.fill(0.0);
        for term in &self.terms {
            term.matrices[0].lower_submatrix(&sites, &mut table);
            each_pair(term, &rows, sites.len(), &table, |at, i, j, k| {
                out[at] += term.b[(i, j)] * k
            });
        }
    }
}

impl Signal for GridlessSignal {
    fn gradient(&self, weights: &Weights<'_>) -> Result<Vec<TermGradient>> {
        /// The groups are split into this many parts, whatever the number of threads.
        const PARTS: usize = 8;
        let (n, groups, scratch) =
            (self.nrows(), weights.less.pattern().groups().len(), Scratch::new());
        let pairs: Vec<_> =
            weights.outer.iter().flat_map(|(u, v)| u.chunks(n).zip(v.chunks(n))).collect();
        let of_pairs = in_parallel(pairs.iter(), |(u, v)| self.sums_of_outer(u, v, &scratch));
        let parts = in_parallel(0..PARTS, |at| at * groups / PARTS..(at + 1) * groups / PARTS);
        let of_parts = parts.map(|groups| self.sums_of_groups(weights.less, groups, &scratch));
        let mut total = self.no_sums();
        for sums in of_pairs.chain(of_parts).collect::<Vec<_>>() {
            total.iter_mut().zip(sums).for_each(|(total, sums)| *total += sums);
        }

        let (d, mut total) = (self.lmc.outputs(), total.into_iter());
        let of_term = |term: &SiteTerm| {
            let sums: Vec<_> = total.by_ref().take(term.matrices.len()).collect();
            let mut gradient =
                TermGradient { by_kernel: vec![0.0; sums.len() - 1], by_b: vec![0.0; d * d] };
            for (i, j) in
                term.outputs.clone().flat_map(|i| term.outputs.clone().map(move |j| (i, j)))
            {
                let (a, b) = (i - term.outputs.start, j - term.outputs.start);
                gradient.by_b[i * d + j] = sums[0][(a, b)].midpoint(sums[0][(b, a)]);
                let by_kernel = gradient.by_kernel.iter_mut().zip(&sums[1..]);
                by_kernel.for_each(|(sum, by)| *sum += term.b[(i, j)] * by[(a, b)]);
            }
            gradient
        };
        Ok(self.terms.iter().map(of_term).collect())
    }

    fn products(&self, alpha: &[f64]) -> Result<Vec<TermProducts>> {
        let (spread, scratch) = (self.sites.spread(alpha), Scratch::new());
        let of_term = |term: &SiteTerm| {
            let mut from_output = vec![Vec::new(); self.lmc.outputs()];
            let fields = term.product(0, &spread, &scratch);
            for (d, field) in term.outputs.clone().zip(fields.chunks(self.sites.len())) {
                from_output[d] = self.sites.rows.iter().map(|&(_, site)| field[site]).collect();
            }
            let through = |derivative: usize| {
                let mut field = vec![0.0; spread.len()];
                term.add_mixed(&term.product(derivative, &spread, &scratch), &mut field);
                self.sites.read(&field).collect()
            };
            TermProducts { by_kernel: (1..term.matrices.len()).map(through).collect(), from_output }
        };
        Ok(in_parallel(self.terms.iter(), of_term).collect())
    }

    fn between(&self, left: &[Query<'_>], right: &[Query<'_>], out: &mut [f64]) {
        self.write(left.iter().map(|query| (query.output, point(query.point))), right, out);
    }

    fn cross(&self, rows: &[usize], queries: &[Query<'_>], out: &mut [f64]) {
        self.write(rows.iter().map(|&row| self.row(row)), queries, out);
    }

    fn fields(&self, vectors: &[f64]) -> Result<Box<dyn Fields>> {
        Ok(Box::new(GridlessFields::new(&self.sites, &self.terms, vectors)?))
    }
}
