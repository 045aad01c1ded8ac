//! Conditioning: the mean, and as many draws as the gaps ask for and the budget allows.

use std::sync::{Arc, OnceLock};

use super::conditioned::{Batch, Conditioned, FEWEST_ITERATIONS};
use super::lags::Lags;
use super::target::Target;
use crate::cg::{Rule, Solution};
use crate::effort::Effort;
use crate::embedding::Embedding;
use crate::knots::Knots;
use crate::lanes::LANES;
use crate::process::Process;
use crate::random::scramble;
use crate::symbol::{Symbol, weight_of_a_cell};
use crate::system::{Fields, System, roughly_filled};
use crate::{Error, Table, Watch};

/// The sampling error of the sds that is aimed for.
const AIM: f64 = 0.03;
/// Budgets in load times iterations: for the draws that a table takes anyway, and for those that
/// its gaps ask for.
const FREE: usize = 3_000_000;
const QUICK: f64 = 8e6;
/// However large a table is, the further draws of a few outputs may take this many iterations.
const FURTHER_ITERATIONS: f64 = 75.0;
/// The most cells times batches, and batches.
const MOST_STORED: usize = 8_000_000;
const MOST_BATCHES: usize = 64;

impl Conditioned {
    pub fn new(
        process: Arc<Process>,
        table: &Table,
        effort: Effort,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        let embedding = Embedding::faithful(&process, table.lattice, effort)?;
        let (torus, knots) = (embedding.torus, Knots::adapted(&process, &embedding));
        let (precision, root) = Symbol::precision_and_root(&process, torus, &knots)?;
        watch.report(0.05)?;
        let mut system = System::new(table, torus, precision)?;
        system.preconditioner.carry_cycles(&process, &system.unknowns);
        let (lags, spiral) = (Lags::of_precision(&system), OnceLock::new());
        let mut this = Self {
            effort,
            process,
            embedding,
            knots,
            system,
            lags,
            batches: Vec::new(),
            sampling_error: 0.0,
            unsettled: 0.0,
            spiral,
        };

        let mut u = this.system.probes(&root, scramble(seed, &[0]));
        u.lead_with(&roughly_filled(table, &torus));
        let stored = (MOST_STORED / this.size() as usize).clamp(1, MOST_BATCHES);
        let most = if effort.is_rough() { 1 } else { stored };
        // It is as large as the precision, and only further draws need it.
        let root = (most > 1).then_some(root);
        let (iterations, excess) = this.add(u, this.rule(true), watch.stage(0.1, 0.6))?;
        this.unsettled = excess * this.mean_settled();

        // The sampling error falls with the root of the number of draws.
        let variance_of_one = this.measure_sampling_error().powi(2) * this.draws() as f64;
        let wanted = ((variance_of_one / (AIM * AIM)) as usize + 1).div_ceil(LANES);
        let (load, mut spent) = (this.load(), 0);
        // Components and residuals gain from more draws than the gaps ask for.
        let free = (FREE / (load * iterations)).min(MOST_BATCHES / 2);
        let any_table = (FURTHER_ITERATIONS / weight_of_a_cell(table.outputs())) as usize;
        // Only a table that is small can be promised its accuracy.
        let patience = (QUICK * this.care().min(2.0)) as usize / load;
        let (count, budget) = (wanted.max(free).min(most), any_table.max(patience));
        while let Some(root) = &root
            && this.batches.len() < count
            && spent + iterations.min(FEWEST_ITERATIONS) / 2 < budget
        {
            let done = |batches: usize, spent: usize| {
                ((batches - 1) as f64 / (count - 1) as f64)
                    .max(spent as f64 / budget as f64)
                    .min(1.0)
            };
            let (batch, watch) = (this.batches.len(), watch.stage(0.6, 1.0));
            let u = this.system.probes(root, scramble(seed, &[batch as u64]));
            let watch = watch.stage(done(batch, spent), done(batch + 1, spent + iterations / 2));
            spent += this.add(u, this.rule(false), watch)?.0;
        }
        this.sampling_error = (variance_of_one / this.draws() as f64).sqrt();
        Ok(this)
    }

    /// Returns the iterations, and the [excess](Solution::excess).
    fn add(&mut self, u: Fields, rule: Rule, watch: Watch<'_>) -> Result<(usize, f64), Error> {
        let Solution { e, image, iterations, excess } = self.system.solve(&u, &[], rule, watch)?;
        self.batches.push(Batch { u, e, image });
        Ok((iterations, excess))
    }

    /// Over a sample of the gaps.
    fn measure_sampling_error(&self) -> f64 {
        const SAMPLE: usize = 300;
        let System { unknowns, torus, .. } = &self.system;
        let is_gap = |&at: &usize| {
            let site =
                crate::lattice::unflatten(unknowns.cells[at] as usize % torus.sites(), torus.shape);
            unknowns.penalties[at] == 0.0 && torus.node(site).is_some()
        };
        let gaps: Vec<usize> =
            (0..unknowns.len()).filter(|&at| unknowns.matters[at]).filter(is_gap).collect();
        let pick = |k: usize| unknowns.cells[gaps[scramble(0, &[k as u64]) as usize % gaps.len()]];
        let cells: Vec<u32> = (0..SAMPLE.min(4 * gaps.len())).map(pick).collect();
        let (_, variances) = self.marginals(&Target::on_nodes(self), &cells);
        let of_sd = |(&cell, variance): (&u32, &super::bracket::Variance)| {
            let noise = self.process.noise[cell as usize / torus.sites()];
            (0.5 * variance.error / (variance.value + noise)).powi(2)
        };
        (cells.iter().zip(&variances).map(of_sd).sum::<f64>() / cells.len().max(1) as f64).sqrt()
    }
}
