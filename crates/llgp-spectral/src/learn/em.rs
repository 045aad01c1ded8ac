//! Expectation–maximisation on the bands.
//!
//! All that Whittle's likelihood needs of a complete table is its periodogram. With gaps, the
//! expected periodogram is that of the filled table plus that of the fills' errors, for which a few
//! draws stand in. Their random numbers are the same in every round, so each solve goes on from
//! the last, and a few iterations keep up with the parameters.

use std::array::from_fn;
use std::ops::Range;

use faer::prelude::*;
use llgp_kernels::Kernel;
use rayon::prelude::*;

use super::bands::Bands;
use super::maximise::{Climb, Statistics, start};
use super::whittle::Periodogram;
use crate::cg::Rule;
use crate::dense::gram;
use crate::embedding::{Embedding, Mode};
use crate::fourier::Fourier;
use crate::knots::Knots;
use crate::lanes::{LANES, Row, zeros};
use crate::lattice::{positions, unflatten};
use crate::process::Process;
use crate::symbol::Symbol;
use crate::system::{Fields, System, roughly_filled};
use crate::torus::Torus;
use crate::{Error, Table, Watch};

/// The first complex lane of a transform has the filled table, and the others have draws.
const MEAN: Range<usize> = 0..2;
const DRAWS: Range<usize> = 2..LANES;
/// The preconditioner is factored again once in this many rounds.
const REFRESH: usize = 3;

pub(super) struct Em {
    bands: Bands,
    knots: Knots,
    process: Process,
    climb: Climb,
    system: System,
    seed: u64,
    /// The table on the torus, with the last fills in its gaps.
    data: Vec<f32>,
    /// The errors of the draws; and in the first lane, of values with known errors.
    e: Vec<Row>,
    /// Working memory.
    field: Vec<Row>,
    solves: usize,
}

impl Em {
    /// All of an output's values have its `noise` beside their own known variances.
    pub fn new(table: &Table, noise: &[f64], kernels: &[Kernel], seed: u64) -> Result<Self, Error> {
        /// The padding need only let the table's ends differ: steps, and the share of a map's side.
        const PADDING: usize = 24;
        const SIDES: usize = 8;
        let (lattice, outputs) = (table.lattice, table.outputs());
        let wanted =
            |len: usize| if lattice.dimensions == 1 { PADDING } else { len.div_ceil(SIDES) };
        let padding = lattice.shape.map(|len| wanted(len).min(len - 1));
        let torus = Torus::around(lattice, padding, kernels).checked(outputs)?;
        let bands = Bands::new(torus, kernels);
        let Embedding { spectra, .. } =
            Embedding::new(kernels, torus, &vec![Mode::Wrapped; kernels.len()])?;
        let knots = bands.knots(&spectra);

        let (data, mut field) = (roughly_filled(table, &torus), zeros(outputs * torus.sites()));
        Fourier::new(&torus).forward_of(&mut field, |cell, _| {
            Row(from_fn(|lane| if lane == 0 { data[cell] } else { 0.0 }))
        });
        let matrices = start(&bands.counts, &knots.spectra, &periodogram(&bands, &field, MEAN));
        let process = Process { kernels: kernels.to_vec(), matrices, noise: noise.to_vec() };
        let system =
            System::new(table, torus, Symbol::precision_and_root(&process, torus, &knots)?.0)?;
        let (e, climb) = (zeros(system.unknowns.len()), Climb::default());
        Ok(Self { bands, knots, process, climb, system, seed, data, e, field, solves: 0 })
    }

    /// The same state for a table that has more of its cells.
    pub fn with_table(mut self, table: &Table) -> Result<Self, Error> {
        let torus = self.bands.torus;
        let outputs = self
            .data
            .par_chunks_mut(torus.sites())
            .zip(table.values.par_chunks(table.lattice.nodes()));
        outputs.for_each(|(data, values)| {
            let observed =
                positions(table.lattice.shape).zip(values).filter(|(_, value)| !value.is_nan());
            observed.for_each(|(at, &value)| data[torus.site(at)] = value as f32);
        });
        self.system.unknowns.scatter(&self.e, &mut self.field, |_, row| row);
        let system = System::new(table, torus, self.system.precision)?;
        let mut e = zeros(system.unknowns.len());
        system.unknowns.gather(&self.field, &mut e, |_| Row::ZERO, &[]);
        Ok(Self { system, e, solves: 0, ..self })
    }

    /// One E-step and one M-step. Returns how far the gaps moved, as a root mean square in sds.
    pub fn round(
        &mut self,
        shrinkage: f64,
        iterations: usize,
        watch: Watch<'_>,
    ) -> Result<f64, Error> {
        let moved = self.fill(iterations, watch)?;
        self.transform();
        self.system.precision.multiply(&mut self.field);
        let [seen, missing] =
            [MEAN, DRAWS].map(|lanes| periodogram(&self.bands, &self.field, lanes));
        let (counts, spectra) = (&self.bands.counts, &self.knots.spectra);
        let statistics =
            Statistics { counts, spectra, precision: &self.system.precision, seen, missing };
        self.climb.step(&mut self.process.matrices, &statistics, shrinkage)?;
        Ok(moved)
    }

    /// Brings the fills and the draws nearer to those of the present matrices.
    pub fn fill(&mut self, iterations: usize, watch: Watch<'_>) -> Result<f64, Error> {
        let system = &mut self.system;
        let (precision, root) =
            Symbol::precision_and_root(&self.process, system.torus, &self.knots)?;
        system.precision = precision;
        self.solves += 1;
        if self.solves.is_multiple_of(REFRESH) || self.solves == 2 {
            system.preconditioner.factor(&system.precision)?;
        }
        let mut u: Fields = system.probes(&root, self.seed);
        u.lead_with(&self.data);
        let residual = system.residual(&u, &self.e, &mut self.field);
        drop(u);
        let (e, rule) = (&mut self.e, Rule::Steps(iterations));
        system.iterate(&system.preconditioner, residual, e, &mut self.field, rule, watch)?;

        let (unknowns, mut moves, mut variances) = (&system.unknowns, 0.0, f64::MIN_POSITIVE);
        for (at, e) in
            self.e.iter_mut().enumerate().filter(|&(at, _)| unknowns.penalties[at] == 0.0)
        {
            let moved = std::mem::take(&mut e.0[0]);
            self.data[unknowns.cells[at] as usize] -= moved;
            if unknowns.matters[at] {
                moves += f64::from(moved * moved);
                variances += f64::from((*e * *e).0.iter().sum::<f32>()) / (LANES - 1) as f64;
            }
        }
        Ok((moves / variances).sqrt())
    }

    /// What a cell of the table is now filled with.
    pub fn value(&self, cell: usize) -> f64 {
        let Torus { lattice, .. } = &self.bands.torus;
        let site = self.bands.torus.site(unflatten(cell % lattice.nodes(), lattice.shape));
        f64::from(self.data[cell / lattice.nodes() * self.bands.torus.sites() + site])
    }

    pub fn matrices(&self) -> &[Mat<f64>] {
        &self.process.matrices
    }

    /// Jumps to other matrices, where the climb starts afresh.
    pub fn set_matrices(&mut self, matrices: Vec<Mat<f64>>) {
        self.process.matrices = matrices;
        self.climb.forget();
    }

    /// Some matrices, as if each had been given this many more draws from its factor model.
    pub fn shrunk(&self, matrices: &[Mat<f64>], strength: f64) -> Result<Vec<Mat<f64>>, Error> {
        let shrunk =
            |(b, &draws): (&Mat<f64>, &f64)| super::shrink::blend(b, strength / (strength + draws));
        matrices.par_iter().zip(&self.climb.draws).map(shrunk).collect::<Result<Vec<_>, _>>().map(
            |shrunk| {
                if shrunk.is_empty() { matrices.to_vec() } else { shrunk }
            },
        )
    }

    pub fn into_periodogram(mut self) -> Periodogram {
        self.transform();
        Periodogram::new(periodogram(&self.bands, &self.field, 0..LANES), self.bands)
    }

    /// Leaves the transforms of the filled table and of the draws in the working memory. The draws
    /// are scaled so that their periodograms add up to their mean.
    fn transform(&mut self) {
        let weight = (DRAWS.len() as f32).sqrt().recip();
        self.system.unknowns.scatter(&self.e, &mut self.field, |cell, e| {
            let mut row = e * weight;
            row.0[MEAN].copy_from_slice(&[self.data[cell] - e.0[0], 0.0]);
            row
        });
        self.system.fourier.forward(&mut self.field);
    }
}

/// That of some lanes of a transformed field, summed over each band.
fn periodogram(bands: &Bands, field: &[Row], lanes: Range<usize>) -> Vec<Mat<f64>> {
    let outputs = field.len() / bands.torus.sites();
    let sites = bands.sites.par_iter().with_max_len(1);
    sites.map(|sites| gram(field, outputs, sites, lanes.clone())).collect()
}
