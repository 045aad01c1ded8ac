use std::sync::Arc;

use llgp_kernels::{GridKernel, LagTable, Lmc, Representation, Term, TermGradient, TermProducts};
use llgp_krylov::{InverseCholesky, LowRank};
use llgp_linalg::vector::add_scaled;
use llgp_linalg::{Bttb, Entries, Operator, Scratch};

use super::GridSupport;
use super::fields::{GridFields, exact_between, exact_cross};
use super::low_rank::low_rank;
use super::readings::{Chosen, Readings};
use crate::Result;
use crate::covariance::{Fields, LowRankPlan, Query, Signal, Weights};
use crate::parallel::in_parallel;

/// W K Wᵀ, where K is the covariance of all outputs at all nodes.
pub(crate) struct GridSignal {
    support: Arc<GridSupport>,
    lmc: Lmc,
    /// K, to multiply by and to look up.
    on_grid: Box<dyn Operator>,
    table: LagTable,
}

impl GridSignal {
    /// The model's noise serves only to judge what is negligible.
    pub fn new(
        support: Arc<GridSupport>,
        lmc: Lmc,
        representation: Representation,
    ) -> Result<Self> {
        let kernel = GridKernel::new(lmc.terms(), &support.spacing)?;
        let (on_grid, table) = rayon::join(|| kernel.operator(representation), || kernel.table());
        Ok(Self { support, lmc, on_grid, table })
    }

    fn kernel(&self) -> Result<GridKernel<'_>> {
        Ok(GridKernel::new(self.lmc.terms(), &self.support.spacing)?)
    }

    /// The sums of Wᵀ(UᵀU)W by pair of outputs and lag.
    fn sums_of_inverse(&self, factor: &InverseCholesky) -> LagTable {
        let (support, groups, scratch) =
            (&*self.support, factor.pattern().groups(), Scratch::new());
        let (outputs, nodes) = (self.lmc.outputs(), support.grid.nodes());
        // Each part has a table of its own. Their number must not depend on the threads.
        let parts = ((1 << 22) / (outputs * outputs * nodes)).clamp(2, 8);
        let size = groups.len().div_ceil(parts);
        let tables = in_parallel(groups.chunks(size).enumerate(), |(part, groups)| {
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
    ) -> Result<TermProducts> {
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
            kernel.toeplitz_derivatives(index).iter().map(through).collect::<Result<_>>()?;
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

    /// Writes the covariances of some readings with each query in turn.
    fn with_queries(&self, left: Chosen<'_>, queries: &[Query<'_>], out: &mut [f64]) {
        let ((readings, places), rows) = (self.readings(queries), left.1.len());
        let (all, mut read) = (Vec::from_iter(0..places.len()), vec![0.0; rows * places.len()]);
        self.support.pairing.entries(&self.table, left, (&readings, &all), &mut read);
        for (place, out) in out.chunks_exact_mut(rows.max(1)).enumerate() {
            match places.binary_search(&place) {
                Ok(at) => out.copy_from_slice(&read[at * rows..][..rows]),
                Err(_) => exact_cross(&self.support.grid, &self.lmc, left, queries[place], out),
            }
        }
    }
}

impl Operator for GridSignal {
    fn nrows(&self) -> usize {
        self.support.readings.outputs.len()
    }

    fn ncols(&self) -> usize {
        self.support.readings.outputs.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let weights = &self.support.readings.weights;
        let len = x.len() / self.ncols() * weights.ncols();
        let (mut spread, mut field) = (scratch.buffer(len), scratch.buffer(len));
        weights.apply_transpose(x, &mut spread);
        self.on_grid.apply(&spread, &mut field, scratch);
        weights.apply(&field, y, scratch);
    }
}

impl Entries for GridSignal {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let (all, mut entry) = (&self.support.readings, [0.0]);
        self.support.pairing.entries(&self.table, (all, &[row]), (all, &[column]), &mut entry);
        entry[0]
    }

    fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
        self.support.pairing.lower_entries(&self.table, (&self.support.readings, indices), out);
    }
}

impl Signal for GridSignal {
    fn low_rank(&self, plan: &LowRankPlan) -> Result<LowRank> {
        low_rank(&self.support, &self.lmc, &self.kernel()?, plan)
    }

    fn gradient(&self, weights: &Weights<'_>) -> Result<Vec<TermGradient>> {
        let (spacing, outputs) = (&self.support.spacing, self.lmc.outputs());
        let mut sums = LagTable::zeros(outputs, spacing.nodes());
        sums.add_scaled(-1.0, &self.sums_of_inverse(weights.less));
        for (u, v) in weights.outer.iter().filter(|(u, _)| !u.is_empty()) {
            let (left, right) = (self.support.spread(u), (u != v).then(|| self.support.spread(v)));
            let products =
                LagTable::of_products(spacing, outputs, &left, right.as_ref().unwrap_or(&left))?;
            sums.add_scaled(1.0, &products);
        }
        Ok(self.kernel()?.gradient(&sums)?)
    }

    fn products(&self, alpha: &[f64]) -> Result<Vec<TermProducts>> {
        let (kernel, spread) = (self.kernel()?, self.support.spread(alpha));
        in_parallel(0..self.lmc.terms().len(), |index| self.term_products(&kernel, index, &spread))
            .collect()
    }

    fn between(&self, left: &[Query<'_>], right: &[Query<'_>], out: &mut [f64]) {
        let (grid, (readings, places)) = (&self.support.grid, self.readings(left));
        let mut read = vec![0.0; places.len() * right.len()];
        self.with_queries((&readings, &Vec::from_iter(0..places.len())), right, &mut read);
        for (i, &query) in left.iter().enumerate() {
            let row = out[i..].iter_mut().step_by(left.len());
            match places.binary_search(&i) {
                Ok(at) => row
                    .zip(read[at..].iter().step_by(places.len()))
                    .for_each(|(out, entry)| *out = *entry),
                Err(_) => row
                    .zip(right)
                    .for_each(|(out, &other)| *out = exact_between(grid, &self.lmc, query, other)),
            }
        }
    }

    fn cross(&self, rows: &[usize], queries: &[Query<'_>], out: &mut [f64]) {
        self.with_queries((&self.support.readings, rows), queries, out);
    }

    fn fields(&self, vectors: &[f64]) -> Result<Box<dyn Fields>> {
        let sources = self.support.spread(vectors);
        let at_nodes = self.on_grid.multiply(&sources)?;
        let (grid, lmc) = (self.support.grid.clone(), self.lmc.clone());
        Ok(Box::new(GridFields { grid, lmc, sources, at_nodes }))
    }
}
