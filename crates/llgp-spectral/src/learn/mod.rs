//! Learning the matrix B of each of some fixed kernels.

mod bands;
mod em;
mod maximise;
mod noise;
mod shrink;
mod whittle;

use std::fmt;

use llgp_kernels::{Kernel, Lmc};

use self::em::Em;
pub use self::whittle::{Fit, Periodogram};
use crate::process::check_axes;
use crate::symbol::weight_of_a_cell;
use crate::{Error, Table, Watch};

/// The iterations of conjugate gradients in a round, which goes on from the last one's solution.
const ITERATIONS: usize = 4;
/// A stage ends early when a round moves the gaps by less than this many sds, on the whole.
const SETTLED: f64 = 0.02;
/// Each strength of shrinkage that is tried is this many times the last.
const RUNG: f64 = 4.0;
const MOST_RUNGS: usize = 3;
/// The share of the error that it must save. Shrinkage also slows the rounds that follow.
const GAIN: f64 = 0.003;

/// Learns a full matrix B for each of some kernels, whose own parameters stay as they are.
///
/// It maximises Whittle's likelihood on about a hundred bands of frequencies, and treats the gaps
/// by expectation–maximisation. Each B is shrunk towards a factor model. A round costs
/// O(Dn log n + D²n) for n nodes and D outputs, and O(D³) for each band and each term.
///
/// The outputs should be of like size. If one kernel is `white`, each output's own part of it
/// becomes its noise.
pub struct Learner<'a> {
    table: &'a Table,
    kernels: &'a [Kernel],
    seed: u64,
    max_rounds: usize,
    /// In draws from the factor model.
    shrinkage: f64,
    /// The state after a rehearsal.
    em: Option<Em>,
    moves: Vec<f64>,
}

/// What a [`Learner`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Learned {
    /// The model.
    pub lmc: Lmc,
    /// How many draws from a factor model each B was given beside the data.
    pub shrinkage: f64,
    /// How far each round moved the gaps, as a root mean square in sds.
    pub moves: Vec<f64>,
    /// False if [`Learner::max_rounds`] cut it short.
    pub is_complete: bool,
    /// That of the table with its gaps filled in, to fit other models to.
    pub periodogram: Periodogram,
}

impl<'a> Learner<'a> {
    /// The seed is that of the draws that stand for the gaps' uncertainty.
    pub fn new(table: &'a Table, kernels: &'a [Kernel], seed: u64) -> Result<Self, Error> {
        /// With fewer nodes than this for each output, the first shrinkage grows in proportion.
        const AMPLE: f64 = 20.0;
        check_axes(kernels, &table.lattice)?;
        let (outputs, nodes) = (table.outputs() as f64, table.lattice.nodes() as f64);
        let shrinkage = outputs.sqrt() * (AMPLE * outputs / nodes).max(1.0);
        let (max_rounds, moves) = (usize::MAX, Vec::new());
        Ok(Self { table, kernels, seed, max_rounds, shrinkage, em: None, moves })
    }

    /// Limits the rounds in all. By default there are up to 8 to 40, and more on small tables than on large.
    #[must_use]
    pub fn max_rounds(self, max_rounds: usize) -> Self {
        Self { max_rounds, ..self }
    }

    /// Whether the shrinkage matters, so that a rehearsal is worth its cost.
    pub fn shrinks(&self) -> bool {
        /// With this many nodes for each output, the data outweigh any shrinkage that helps.
        const PLENTY: usize = 200;
        shrink::applies(self.table.outputs())
            && self.table.lattice.nodes() < PLENTY * self.table.outputs()
    }

    /// Takes half the rounds without some `hidden` cells, such as the table's
    /// [stretches](Table::stretches), and then strengthens the shrinkage for as long as that fills
    /// them better. Returns what they are filled with. Panics if there is no such cell.
    pub fn rehearse(&mut self, hidden: &[usize], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        let mut em = Em::new(&self.table.without(hidden), self.kernels, self.seed)?;
        self.take_rounds(&mut em, self.rounds() / 2, watch.stage(0.0, 0.75))?;
        let try_out = |em: &mut Em, rung: usize| {
            em.fill(ITERATIONS, watch.stage(0.75, 1.0).nth(rung, MOST_RUNGS + 1))?;
            let fills: Vec<f64> = hidden.iter().map(|&cell| em.value(cell)).collect();
            let errors = hidden
                .iter()
                .zip(&fills)
                .map(|(&cell, fill)| (fill - self.table.values[cell]).abs());
            Ok::<_, Error>((errors.sum::<f64>(), fills))
        };
        let (mut best, plain, first) =
            (try_out(&mut em, 0)?, em.matrices().to_vec(), self.shrinkage);
        for rung in 1..=if self.shrinks() { MOST_RUNGS } else { 0 } {
            let (strength, before) = (RUNG * self.shrinkage, em.matrices().to_vec());
            em.set_matrices(em.shrunk(&plain, strength - first)?);
            let tried = try_out(&mut em, rung)?;
            if tried.0 >= (1.0 - GAIN) * best.0 {
                em.set_matrices(before);
                break;
            }
            (best, self.shrinkage) = (tried, strength);
        }
        self.em = Some(em);
        Ok(best.1)
    }

    /// The model that a rehearsal ended in, which has not seen the cells that were hidden.
    pub fn rehearsed(&self) -> Option<Result<Lmc, Error>> {
        self.em.as_ref().map(|em| noise::split(self.kernels, em.matrices()))
    }

    /// Takes the rounds that are left, on the whole table.
    pub fn finish(mut self, watch: Watch<'_>) -> Result<Learned, Error> {
        let (mut em, rounds) = match self.em.take() {
            Some(em) => (em.with_table(self.table)?, self.rounds().div_ceil(2)),
            None => (Em::new(self.table, self.kernels, self.seed)?, self.rounds()),
        };
        let is_complete = self.take_rounds(&mut em, rounds, watch)?;
        let lmc = noise::split(self.kernels, em.matrices())?;
        let periodogram = em.into_periodogram();
        Ok(Learned { lmc, shrinkage: self.shrinkage, moves: self.moves, is_complete, periodogram })
    }

    /// The usual number, or fewer if there are many outputs; and more while they take half a second.
    fn rounds(&self) -> usize {
        const FEWEST: f64 = 8.0;
        const USUAL: f64 = 12.0;
        const MOST: f64 = 40.0;
        /// In cells times rounds.
        const QUICK: f64 = 8e5;
        let weight = weight_of_a_cell(self.table.outputs());
        let more = QUICK / (weight * self.table.values.len() as f64);
        ((2.0 * USUAL / weight).clamp(FEWEST, USUAL) + more).min(MOST) as usize
    }

    /// False if it was cut short.
    fn take_rounds(&mut self, em: &mut Em, rounds: usize, watch: Watch<'_>) -> Result<bool, Error> {
        for round in 0..rounds {
            if self.moves.len() >= self.max_rounds {
                return Ok(false);
            }
            // The first solve has no earlier one to go on from.
            let iterations = if round == 0 { 2 * ITERATIONS } else { ITERATIONS };
            let moved = em.round(self.shrinkage, iterations, watch.nth(round, rounds))?;
            self.moves.push(moved);
            if moved < SETTLED && round > 1 {
                break;
            }
        }
        watch.report(1.0).map(|()| true)
    }
}

impl fmt::Debug for Learner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut learner = f.debug_struct("Learner");
        learner
            .field("shrinkage", &self.shrinkage)
            .field("moves", &self.moves)
            .finish_non_exhaustive()
    }
}
