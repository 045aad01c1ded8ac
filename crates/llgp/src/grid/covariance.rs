use std::sync::Arc;

use llgp_kernels::{GridKernel, LagTable, Lmc, Representation, Term, TermGradient, TermProducts};
use llgp_krylov::{Chan, InverseCholesky, LowRank};
use llgp_linalg::vector::{add_scaled, dot};
use llgp_linalg::{Bttb, Entries, Operator, Scratch};
use rayon::prelude::*;

use super::GridSupport;
use super::chan::PermutedChan;
use super::fields::{GridFields, exact_cross};
use super::low_rank::low_rank;
use super::readings::Readings;
use crate::Error;
use crate::covariance::{Covariance, Fields, LowRankPlan, Query, Weights};

/// A = W K Wᵀ + noise, where K is the covariance of all outputs at all nodes.
pub(crate) struct GridCovariance {
    support: Arc<GridSupport>,
    lmc: Lmc,
    /// K, to multiply by and to look up.
    on_grid: Box<dyn Operator>,
    table: LagTable,
    /// The noise variance of each row.
    noise: Vec<f64>,
}

impl GridCovariance {
    pub fn new(
        support: Arc<GridSupport>,
        lmc: &Lmc,
        representation: Representation,
    ) -> Result<Self, Error> {
        let kernel = GridKernel::new(lmc.terms(), &support.spacing)?;
        let (on_grid, table) = rayon::join(|| kernel.operator(representation), || kernel.table());
        let noise = support.rows.outputs.iter().map(|&output| lmc.noise()[output]).collect();
        Ok(Self { support, lmc: lmc.clone(), on_grid, table, noise })
    }

    /// Chan's circulant preconditioner, if the data fill the grid.
    pub fn chan(&self) -> Result<Option<Box<dyn Operator>>, Error> {
        if !self.support.is_full() {
            return Ok(None);
        }
        let at_nodes = Chan::of_blocks(&self.kernel()?.blocks(self.lmc.noise()))?;
        Ok(Some(Box::new(PermutedChan { support: self.support.clone(), at_nodes })))
    }

    /// Σₖ uₖᵀ(∂A/∂θ)vₖ over two blocks of vectors, for each of the model's parameters θ, by one
    /// product with each ∂A/∂θ.
    pub fn derivative_forms(&self, u: &[f64], v: &[f64]) -> Result<Vec<f64>, Error> {
        let (kernel, left, right) = (self.kernel()?, self.to_grid(u), self.to_grid(v));
        let of_terms = (0..self.lmc.terms().len()).into_par_iter();
        let mut forms: Vec<f64> = of_terms
            .flat_map(|term| kernel.derivatives(term))
            .map(|derivative| Ok(dot(&left, &derivative.multiply(&right)?)))
            .collect::<Result<_, Error>>()?;
        let mut by_noise = vec![0.0; self.lmc.outputs()];
        for ((u, v), &output) in u.iter().zip(v).zip(self.support.rows.outputs.iter().cycle()) {
            by_noise[output] += u * v;
        }
        forms.extend(by_noise);
        Ok(forms)
    }

    fn kernel(&self) -> Result<GridKernel<'_>, Error> {
        Ok(GridKernel::new(self.lmc.terms(), &self.support.spacing)?)
    }

    /// Wᵀ times a block.
    fn to_grid(&self, block: &[f64]) -> Vec<f64> {
        let weights = &self.support.readings.weights;
        let mut spread = vec![0.0; block.len() / weights.nrows() * weights.ncols()];
        weights.apply_transpose(block, &mut spread);
        spread
    }

    /// The sums of Wᵀ(UᵀU)W by pair of outputs and lag.
    fn sums_of_inverse(&self, factor: &InverseCholesky) -> LagTable {
        let (support, groups, scratch) =
            (&*self.support, factor.pattern().groups(), Scratch::new());
        let (outputs, nodes) = (self.lmc.outputs(), support.grid.nodes());
        // Each part has a table of its own. Their number must not depend on the threads.
        let parts = ((1 << 22) / (outputs * outputs * nodes)).clamp(2, 8);
        let size = groups.len().div_ceil(parts);
        let tables = groups.par_chunks(size).enumerate().map(|(part, groups)| {
            let mut sums = LagTable::zeros(outputs, nodes);
            for (number, rows) in (part * size..).zip(groups.iter().map(|group| group.indices())) {
                let mut share = scratch.buffer(rows.len() * rows.len());
                factor.share_of_inverse(number, &mut share);
                support.pairing.accumulate((&support.readings, rows), &share, &mut sums);
            }
            sums
        });
        let mut tables: Vec<_> = tables.collect();
        let mut total = tables.pop().unwrap_or_else(|| LagTable::zeros(outputs, nodes));
        tables.iter().for_each(|table| total.add_scaled(1.0, table));
        total
    }

    /// For each row, its weights applied to `field(output)`: a vector over one output's nodes.
    fn read<'a>(&self, field: impl Fn(usize) -> &'a [f64]) -> Vec<f64> {
        let (readings, nodes) = (&self.support.readings, self.support.grid.nodes());
        let of_row = |(row, &output): (usize, &usize)| {
            let ((columns, weights), field) = (readings.weights.row(row), field(output));
            columns.iter().zip(weights).map(|(column, w)| w * field[column - output * nodes]).sum()
        };
        readings.outputs.iter().enumerate().map(of_row).collect()
    }

    fn term_products(
        &self,
        kernel: &GridKernel<'_>,
        index: usize,
        spread: &[f64],
    ) -> Result<TermProducts, Error> {
        let (term, nodes): (&Term, _) = (&self.lmc.terms()[index], self.support.grid.nodes());
        let involved: Vec<usize> = (0..term.outputs()).filter(|&d| term.couples(d, d)).collect();
        let of_output = |output: usize| output * nodes..(output + 1) * nodes;
        let sources: Vec<f64> =
            involved.iter().flat_map(|&d| &spread[of_output(d)]).copied().collect();

        let mut from_output = vec![Vec::new(); term.outputs()];
        for (&output, field) in
            involved.iter().zip(kernel.toeplitz(index).multiply(&sources)?.chunks(nodes))
        {
            from_output[output] = self.read(|_| field);
        }
        let through = |derivative: &Bttb| {
            let (fields, mut mixed) = (derivative.multiply(&sources)?, vec![0.0; spread.len()]);
            for &i in &involved {
                for (&j, field) in involved.iter().zip(fields.chunks(nodes)) {
                    add_scaled(&mut mixed[of_output(i)], term.covariance(i, j), field);
                }
            }
            Ok(self.read(|output| &mixed[of_output(output)]))
        };
        let by_kernel =
            kernel.toeplitz_derivatives(index).iter().map(through).collect::<Result<_, Error>>()?;
        Ok(TermProducts { by_kernel, from_output })
    }

    /// The queries that the grid can read, and the place of each among `queries`.
    fn readings(&self, queries: &[Query<'_>]) -> (Readings, Vec<usize>) {
        let grid = &self.support.grid;
        let (mut readings, mut places) = (Readings::new(grid, self.lmc.outputs()), Vec::new());
        for (place, query) in queries.iter().enumerate() {
            if let Some(stencil) = grid.stencil(query.point) {
                readings.push_stencil(grid, query.output, stencil);
                places.push(place);
            }
        }
        (readings, places)
    }
}

impl Operator for GridCovariance {
    fn nrows(&self) -> usize {
        self.noise.len()
    }

    fn ncols(&self) -> usize {
        self.noise.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let weights = &self.support.readings.weights;
        x.par_chunks(self.ncols()).zip_eq(y.par_chunks_mut(self.nrows())).for_each(|(x, y)| {
            let (mut spread, mut field) =
                (scratch.buffer(weights.ncols()), scratch.buffer(weights.ncols()));
            weights.apply_transpose(x, &mut spread);
            self.on_grid.apply(&spread, &mut field, scratch);
            for (row, ((y, x), noise)) in y.iter_mut().zip(x).zip(&self.noise).enumerate() {
                *y = weights.row_dot(row, &field) + noise * x;
            }
        });
    }
}

impl Entries for GridCovariance {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let (all, mut entry) = (&self.support.readings, [0.0]);
        self.support.pairing.entries(&self.table, (all, &[row]), (all, &[column]), &mut entry);
        entry[0] + if row == column { self.noise[row] } else { 0.0 }
    }

    fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
        self.support.pairing.lower_entries(&self.table, (&self.support.readings, indices), out);
        let diagonal = out.iter_mut().step_by(indices.len() + 1);
        diagonal.zip(indices).for_each(|(entry, &row)| *entry += self.noise[row]);
    }
}

impl Covariance for GridCovariance {
    fn low_rank(&self, plan: &LowRankPlan) -> Result<LowRank, Error> {
        low_rank(&self.support, &self.lmc, &self.kernel()?, plan)
    }

    fn gradient(&self, weights: &Weights<'_>) -> Result<Vec<TermGradient>, Error> {
        let (spacing, outputs) = (&self.support.spacing, self.lmc.outputs());
        let mut sums = LagTable::zeros(outputs, spacing.nodes());
        sums.add_scaled(-1.0, &self.sums_of_inverse(weights.less));
        for (u, v) in weights.outer.iter().filter(|(u, _)| !u.is_empty()) {
            let (left, right) = (self.to_grid(u), (u != v).then(|| self.to_grid(v)));
            let products =
                LagTable::of_products(spacing, outputs, &left, right.as_ref().unwrap_or(&left))?;
            sums.add_scaled(1.0, &products);
        }
        Ok(self.kernel()?.gradient(&sums)?)
    }

    fn products(&self, alpha: &[f64]) -> Result<Vec<TermProducts>, Error> {
        let (kernel, spread) = (self.kernel()?, self.to_grid(alpha));
        let terms = (0..self.lmc.terms().len()).into_par_iter();
        terms.map(|index| self.term_products(&kernel, index, &spread)).collect()
    }

    fn prior(&self, query: Query<'_>) -> f64 {
        let ((readings, on_grid), mut prior) =
            (self.readings(&[query]), [self.lmc.variance(query.output)]);
        if !on_grid.is_empty() {
            self.support.pairing.lower_entries(&self.table, (&readings, &[0]), &mut prior);
        }
        prior[0]
    }

    fn cross(&self, rows: &[usize], queries: &[Query<'_>], out: &mut [f64]) {
        let (support, (readings, places)) = (&*self.support, self.readings(queries));
        let all: Vec<usize> = (0..places.len()).collect();
        let mut read = vec![0.0; rows.len() * places.len()];
        support.pairing.entries(
            &self.table,
            (&support.readings, rows),
            (&readings, &all),
            &mut read,
        );
        for (place, out) in out.chunks_exact_mut(rows.len().max(1)).enumerate() {
            match places.binary_search(&place) {
                Ok(at) => out.copy_from_slice(&read[at * rows.len()..][..rows.len()]),
                Err(_) => exact_cross(support, &self.lmc, rows, queries[place], out),
            }
        }
    }

    fn fields(&self, vectors: &[f64]) -> Result<Box<dyn Fields>, Error> {
        let sources = self.to_grid(vectors);
        let at_nodes = self.on_grid.multiply(&sources)?;
        Ok(Box::new(GridFields {
            grid: self.support.grid.clone(),
            lmc: self.lmc.clone(),
            sources,
            at_nodes,
        }))
    }
}
