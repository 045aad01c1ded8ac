//! The bank: fixed kernels at every scale, each with a full B, for data on a lattice.

mod cycles;
mod kernels;

use llgp_interp::Grid;
use llgp_kernels::{Family, Kernel, Lmc, Term};
use llgp_spectral::{Learned, Learner, Periodogram, Table};

pub(crate) use self::cycles::Cycle;
pub(crate) use self::kernels::is_bank;
use crate::data::Standardised;
use crate::plan::Layout;
use crate::random::Stream;
use crate::solver::spectral::{Cells, watched};
use crate::{FitOptions, Method, Progress, Result, Spec, Step};

/// The shares of the whole work at which the rehearsal and the learning end. Conditioning follows.
const REHEARSED: f64 = 0.25;
pub(crate) const LEARNED: f64 = 0.45;

/// A data set as a table, with the kernels that suit it.
pub(crate) struct Bank<'a> {
    options: &'a FitOptions,
    data: Standardised,
    pub grid: Grid,
    cells: Cells,
    table: Table,
    /// The noise of each output whose repeats show it.
    noises: Vec<Option<f64>>,
    kernels: Vec<Kernel>,
}

/// Parameters for the standardised outputs that were not found by their exact likelihood: a bank's, or a network's.
pub(crate) struct Banked {
    pub spec: Spec,
    pub layout: Layout,
    pub lmc: Lmc,
    pub steps: Vec<Step>,
    pub converged: bool,
    pub rehearsed: Option<Rehearsed>,
}

/// What parameters that were learned without some rows made of those.
pub(crate) struct Rehearsed {
    /// For each row that was hidden, its fill with the drift's part.
    pub fills: Vec<Option<f64>>,
}

/// A bank that is half learned, without some stretches of the data.
pub(super) struct Rehearsal<'a> {
    bank: &'a Bank<'a>,
    learner: Learner<'a>,
    /// The cells that were hidden, in order, and what they were filled with.
    hidden: Vec<usize>,
    fills: Vec<f64>,
}

/// Those of data on a lattice.
pub(super) fn cycles(data: &Standardised, grid: &Grid) -> Result<Vec<Cycle>> {
    cycles::cycles(data, &grid.axes()[0])
}

impl<'a> Bank<'a> {
    pub fn new(
        data: &Standardised,
        grid: Grid,
        cycles: &[Cycle],
        options: &'a FitOptions,
    ) -> Result<Self> {
        let cells = Cells::new(data, grid.axes())?;
        let (table, noises) = cells.to_learn_from(data)?;
        let kernels = kernels::kernels(&data.inputs, &grid, cycles)?;
        Ok(Self { options, data: data.clone(), grid, cells, table, noises, kernels })
    }

    pub fn kernels(&self) -> &[Kernel] {
        &self.kernels
    }

    /// Learns it, with a rehearsal if the shrinkage matters.
    pub fn learn(&self) -> Result<Banked> {
        let learner = self.learner()?;
        if learner.shrinks() { self.rehearse()?.finish() } else { self.finish(learner, 0.0) }
    }

    pub(super) fn rehearse(&self) -> Result<Rehearsal<'_>> {
        let (mut learner, hidden) =
            (self.learner()?, self.table.stretches(Stream::Hiding.seeds(self.options.seed)()));
        let fills = watched(&self.options.runtime, Progress::learning, |watch| {
            learner.rehearse(&hidden, watch.stage(0.0, REHEARSED))
        })?;
        Ok(Rehearsal { bank: self, learner, hidden, fills })
    }

    /// That of the table, with its gaps filled by a few rounds.
    pub(super) fn periodogram(&self, rounds: usize) -> Result<Periodogram> {
        watched(
            &self.options.runtime,
            |_| Progress::Solving,
            |watch| Periodogram::learn(&self.table, &self.kernels, rounds, self.seed(), watch),
        )
    }

    fn learner(&self) -> Result<Learner<'_>> {
        Ok(Learner::new(&self.table, &self.kernels, self.seed())?
            .max_rounds(self.options.max_steps))
    }

    fn seed(&self) -> u64 {
        Stream::Probes.seeds(self.options.seed)()
    }

    fn finish(&self, learner: Learner<'_>, from: f64) -> Result<Banked> {
        let Learned { lmc, moves, is_complete, .. } =
            watched(&self.options.runtime, Progress::learning, |watch| {
                learner.finish(watch.stage(from, LEARNED))
            })?;
        let step = |moved: f64| Step {
            log_likelihood: None,
            gradient_norm: moved,
            iterations: 0,
            short_solves: 0,
        };
        Ok(Banked {
            spec: Spec::bank(),
            layout: if self.options.method == Method::Exact {
                Layout::Exact
            } else {
                Layout::Spectral(self.grid.clone())
            },
            lmc: self.with_noise_of_repeats(lmc)?,
            steps: moves.into_iter().map(step).collect(),
            converged: is_complete,
            rehearsed: None,
        })
    }

    /// Where repeats show the noise, what was learned beside it is `white`, and common to them.
    fn with_noise_of_repeats(&self, lmc: Lmc) -> Result<Lmc> {
        if self.noises.iter().all(Option::is_none) {
            return Ok(lmc);
        }
        let mut terms = lmc.terms().to_vec();
        if terms[0].kernel().family() != Some(Family::White) {
            terms.insert(0, Term::new(self.kernels[0].clone(), lmc.outputs()));
        }
        let learned = || lmc.noise().iter().copied().zip(&self.noises);
        let own = learned()
            .enumerate()
            .filter_map(|(output, (learned, shown))| shown.map(|_| (output, learned)));
        terms[0] = terms[0].clone().with_own(own)?;
        Ok(Lmc::new(terms, learned().map(|(learned, shown)| shown.unwrap_or(learned)).collect())?)
    }
}

impl Rehearsal<'_> {
    /// For each row of the data, what it was filled with if it was hidden.
    pub fn fills(&self) -> impl Iterator<Item = Option<f64>> + Clone {
        let cells = self.bank.cells.of_rows.iter();
        cells.map(|cell| Some(self.fills[self.hidden.binary_search(cell).ok()?]))
    }

    /// The lengths of the runs of rows that were hidden, in order.
    pub fn stretches(&self) -> Vec<usize> {
        let is_hidden: Vec<bool> = self.fills().map(|fill| fill.is_some()).collect();
        is_hidden.chunk_by(|a, b| a == b).filter(|run| run[0]).map(<[bool]>::len).collect()
    }

    pub fn finish(self) -> Result<Banked> {
        let with_drift =
            |(row, fill): (usize, Option<f64>)| Some(fill? + self.bank.data.offset(row));
        let fills = self.fills().enumerate().map(with_drift).collect();
        let rehearsed = Some(Rehearsed { fills });
        Ok(Banked { rehearsed, ..self.bank.finish(self.learner, REHEARSED)? })
    }
}
