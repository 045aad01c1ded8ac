//! The solves that every answer within one lattice is made from.

use std::sync::{Arc, OnceLock};

use super::lags::Lags;
use super::tiling::Spiral;
use crate::cg::Rule;
use crate::effort::{Effort, Grade};
use crate::embedding::Embedding;
use crate::knots::Knots;
use crate::lanes::{LANES, Row};
use crate::process::Process;
use crate::symbol::weight_of_a_cell;
use crate::system::{Fields, System};

/// The moves, in sds over the last few iterations, at which draws and the mean count as settled.
const DRAWS_SETTLED: f64 = 0.02;
const MEAN_SETTLED: f64 = 0.05;
/// The same where only the usual mean counts, which moves some twenty times less than the worst.
const WORST_FOR_SCORES: f64 = 0.5;
/// The budget of one solve in [load](Conditioned::load) times iterations, of which two cores do about twenty million
/// a second.
pub(super) const FOR_A_SOLVE: usize = 20_000_000;
/// However large a table is, a solve may take this many iterations, or as long in dearer ones.
pub(super) const FEWEST_ITERATIONS: usize = 50;

pub(super) struct Conditioned {
    pub effort: Effort,
    pub process: Arc<Process>,
    pub embedding: Embedding,
    pub knots: Knots,
    pub system: System,
    /// Q at short lags.
    pub lags: Lags,
    /// The first lane of the first has the data. All the other lanes are draws.
    pub batches: Vec<Batch>,
    /// That of an sd in a gap, as a share of it.
    pub sampling_error: f64,
    /// About how many sds the worst mean is off, for want of iterations.
    pub unsettled: f64,
    pub spiral: OnceLock<Spiral>,
}

/// Eight solutions of the gaps' [`System`].
pub(super) struct Batch {
    pub u: Fields,
    pub e: Vec<Row>,
    /// Ae.
    pub image: Vec<Row>,
}

impl Conditioned {
    /// For a batch of draws, whose first lane may have the mean.
    pub fn rule(&self, has_mean: bool) -> Rule {
        let mean = if has_mean { self.mean_settled() } else { f64::INFINITY };
        let budget = if self.effort.is_rough() { FOR_A_SOLVE / 3 } else { FOR_A_SOLVE };
        let most = (budget / self.load()).clamp(FEWEST_ITERATIONS, 2000);
        // Carrying cycles makes them dearer: a cell of the padding's own field costs half of what one of the torus does.
        let cells = self.system.cells();
        let most = most * cells / (cells + self.system.preconditioner.padding_cells() / 2);
        Rule::Settled { draws: DRAWS_SETTLED / self.care(), mean, most }
    }

    /// The move of the worst mean, in sds, at which a solve may stop.
    pub fn mean_settled(&self) -> f64 {
        if self.effort.grade == Grade::Scores {
            WORST_FOR_SCORES
        } else {
            MEAN_SETTLED / self.care()
        }
    }

    /// The cells of all the panels, each counted for what it costs beside one of a lone output.
    pub fn load(&self) -> usize {
        (self.size() * weight_of_a_cell(self.process.outputs())) as usize
    }

    /// The same, counted plainly.
    pub fn size(&self) -> f64 {
        self.effort.company * self.system.cells() as f64
    }

    /// How many times tighter than is needed the tolerances are, where that costs little.
    pub fn care(&self) -> f64 {
        /// The load on which an iteration takes a few milliseconds.
        const SMALL: f64 = 6e4;
        if self.effort.is_rough() { 1.0 } else { (SMALL / self.load() as f64).clamp(1.0, 10.0) }
    }

    /// Whether it has so many cells that the dense algebra around each would outweigh the solves.
    pub fn is_large(&self) -> bool {
        const LARGE: f64 = 2.5e5;
        self.size() > LARGE
    }

    pub fn draws(&self) -> usize {
        LANES * self.batches.len() - 1
    }

    /// u − e at a cell: the data's posterior mean, and what the same cells predict of each draw.
    #[inline]
    pub fn predicted(&self, batch: &Batch, cell: usize) -> Row {
        batch.u.values[cell] - self.system.unknowns.spread(&batch.e, cell)
    }
}
