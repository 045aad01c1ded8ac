//! The rounds of EM on one panel, and the choice of its shrinkage.

use llgp_kernels::{Kernel, Lmc};

use super::em::Em;
use super::{noise, shrink};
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
/// With under this many values of each output for every output, these shares of their covariances are tried.
const SHORT: usize = 4;
const COUPLINGS: [f64; 3] = [0.85, 0.6, 0.3];

pub(super) struct Course<'a> {
    table: Table,
    /// The known variance that all of each output's values have, which the table then lacks.
    floors: Vec<f64>,
    kernels: &'a [Kernel],
    seed: u64,
    /// How many times more outputs the whole table has.
    company: f64,
    pub max_rounds: usize,
    /// In draws from the factor model.
    pub shrinkage: f64,
    /// The share of the covariances between outputs that the model keeps.
    coupling: f64,
    /// The state after a rehearsal.
    em: Option<Em>,
    pub moves: Vec<f64>,
}

impl<'a> Course<'a> {
    pub fn new(table: Table, kernels: &'a [Kernel], seed: u64, company: f64) -> Self {
        let shrinkage = first_shrinkage(&table);
        let (max_rounds, moves) = (usize::MAX, Vec::new());
        Self {
            floors: vec![0.0; table.outputs()],
            coupling: 1.0,
            table,
            kernels,
            seed,
            company,
            max_rounds,
            shrinkage,
            em: None,
            moves,
        }
    }

    /// A variance that all of an output's values have need not make an unknown of each.
    pub fn with_floors(mut self) -> Self {
        Self { floors: self.table.take_floors(), ..self }
    }

    pub fn shrinks(&self) -> bool {
        /// With this many nodes for each output, the data outweigh any shrinkage that helps.
        const PLENTY: usize = 200;
        shrink::applies(self.table.outputs())
            && self.table.lattice.nodes() < PLENTY * self.table.outputs()
    }

    pub fn rehearse(&mut self, hidden: &[usize], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        let mut em = Em::new(&self.table.without(hidden), &self.floors, self.kernels, self.seed)?;
        self.take_rounds(&mut em, self.rounds() / 2, watch.stage(0.0, 0.75))?;
        let try_out = |em: &mut Em, rung: usize| {
            em.fill(
                ITERATIONS,
                watch.stage(0.75, 1.0).nth(rung, MOST_RUNGS + 1 + COUPLINGS.len()),
            )?;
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
        // Even a factor model overfits outputs that have few values for their number.
        let coupled = em.matrices().to_vec();
        if self.shrinks() && observed(&self.table) < SHORT * self.table.outputs().pow(2) {
            for (rung, coupling) in (MOST_RUNGS + 1..).zip(COUPLINGS) {
                em.set_matrices(shrink::loosened(&coupled, coupling));
                let tried = try_out(&mut em, rung)?;
                if tried.0 >= (1.0 - GAIN) * best.0 {
                    break;
                }
                (best, self.coupling) = (tried, coupling);
            }
            em.set_matrices(coupled);
        }
        self.em = Some(em);
        Ok(best.1)
    }

    pub fn model(&self, em: &Em) -> Result<Lmc, Error> {
        noise::split(self.kernels, &shrink::loosened(em.matrices(), self.coupling))
    }

    /// Takes the rounds that are left, on the whole table. Says whether it had them all.
    pub fn finish(&mut self, watch: Watch<'_>) -> Result<(Em, bool), Error> {
        let (mut em, rounds) = match self.em.take() {
            Some(em) => (em.with_table(&self.table)?, self.rounds().div_ceil(2)),
            None => (Em::new(&self.table, &self.floors, self.kernels, self.seed)?, self.rounds()),
        };
        self.take_rounds(&mut em, rounds, watch).map(|is_complete| (em, is_complete))
    }

    /// The usual number, or fewer if there are many outputs; and more while they take half a second.
    fn rounds(&self) -> usize {
        const FEWEST: f64 = 8.0;
        const USUAL: f64 = 12.0;
        const MOST: f64 = 40.0;
        /// In cells times rounds.
        const QUICK: f64 = 8e5;
        let weight = weight_of_a_cell(self.table.outputs());
        let more = QUICK / (weight * self.company * self.table.values.len() as f64);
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

/// √D draws; or more for a table that is blank, since two outputs are then seldom seen together, or short of values.
fn first_shrinkage(table: &Table) -> f64 {
    /// With under this many values of each output for every output, it grows in proportion.
    const AMPLE: f64 = 20.0;
    let (outputs, values) = (table.outputs() as f64, observed(table).max(1) as f64);
    let of_blanks = (table.values.len() as f64 / values).sqrt();
    outputs.sqrt() * of_blanks.max(AMPLE * outputs * outputs / values)
}

fn observed(table: &Table) -> usize {
    table.values.iter().filter(|value| !value.is_nan()).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Lattice;

    #[test]
    fn a_blank_table_is_shrunk_by_its_values_and_not_by_its_nodes() {
        let of = |nodes: usize, every: usize| {
            let value = |at: usize| if at.is_multiple_of(every) { 1.0 } else { f64::NAN };
            let lattice = Lattice::new(&[nodes], &[1.0]).unwrap();
            first_shrinkage(&Table::new(lattice, (0..4 * nodes).map(value).collect()).unwrap())
        };
        assert_eq!([of(80, 1), of(40, 1), of(320, 4), of(80, 4)], [2.0, 4.0, 4.0, 8.0]);
    }
}
