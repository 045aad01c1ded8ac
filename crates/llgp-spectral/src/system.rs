//! The linear system of the gaps.
//!
//! Let x be the process with its noise at every cell of the torus, and Q its precision. Given the
//! cells that are known exactly, the others have the precision
//!
//! ```text
//! A = Q_gg + V⁻¹,
//! ```
//!
//! where V is the variance of each one's known error, which is infinite for a gap. If u is any
//! field that agrees with the data, then its error e = u − E[x | data] on the unknowns solves
//! Ae = (Qu)_g. So one system serves twice. With the data in u, the posterior mean is u − e. With
//! a draw from the prior in u, and its known errors ε/√V added on the right, e is a draw from the
//! posterior, less its mean. (Guinness, *Spectral density estimation for random fields via periodic
//! embeddings*, 2019, imputes on a torus in this way, though by solving for the observed cells.)

use rayon::prelude::*;

use crate::fourier::Fourier;
use crate::groups::groups;
use crate::lanes::{Row, Sums, each_row, zeros};
use crate::lattice::positions;
use crate::multilevel::{Hats, Multilevel};
use crate::random::{scramble, signs};
use crate::symbol::Symbol;
use crate::torus::Torus;
use crate::unknowns::Unknowns;
use crate::{Error, Table};

/// A known variance under this share of 1/Qᵢᵢ, the variance given all other cells, counts as none.
const NEGLIGIBLE: f64 = 1e-4;
/// The most outputs that the preconditioner keeps together at a site.
const LARGEST_GROUP: usize = 16;

pub(crate) struct System {
    pub torus: Torus,
    pub fourier: Fourier,
    pub precision: Symbol,
    /// Qᵢᵢ for each output.
    pub diagonal: Vec<f32>,
    pub unknowns: Unknowns,
    pub preconditioner: Multilevel,
}

/// Eight fields u, each with the errors of its values at the unknowns that have one.
pub(crate) struct Fields {
    pub values: Vec<Row>,
    /// Empty if no value has a known error.
    pub errors: Vec<Row>,
}

impl System {
    pub fn new(table: &Table, torus: Torus, precision: Symbol) -> Result<Self, Error> {
        let at_no_lag = precision.energies(1, |_, _| 1.0);
        let diagonal: Vec<f32> =
            at_no_lag.col_as_slice(0).iter().step_by(precision.outputs + 1).copied().collect();
        let negligible: Vec<f64> = diagonal.iter().map(|&q| NEGLIGIBLE / f64::from(q)).collect();
        let unknowns = Unknowns::new(
            table,
            &torus,
            &negligible,
            groups(at_no_lag.col_as_slice(0), LARGEST_GROUP),
        );
        let mut preconditioner = Multilevel::new(torus, &unknowns, &diagonal, Hats::Frame);
        preconditioner.factor(&precision)?;
        let fourier = Fourier::new(&torus);
        Ok(Self { torus, fourier, precision, diagonal, unknowns, preconditioner })
    }

    /// The number of rows in a field.
    pub fn cells(&self) -> usize {
        self.unknowns.index.len()
    }

    /// Multiplies a field by Q.
    pub fn precision_times(&self, field: &mut [Row]) {
        self.fourier.forward(field);
        self.precision.multiply(field);
        self.fourier.inverse(field);
    }

    /// Makes a direction p = z + `carried`·p, and then z = Ap. Returns pᵀAp. `field` is working memory.
    pub fn turn_and_apply(
        &self,
        p: &mut [Row],
        carried: Row,
        z: &mut [Row],
        field: &mut [Row],
    ) -> Sums {
        let unknowns = &self.unknowns;
        unknowns.change_and_scatter(p, field, |at, row| *row = z[at] + *row * carried);
        self.precision_times(field);
        unknowns.gather(field, z, |at| p[at] * unknowns.penalties[at], p)
    }

    /// (Qu)_g − V⁻¹·errors − Ae, where an empty e is zero.
    pub fn residual(&self, u: &Fields, e: &[Row], field: &mut [Row]) -> Vec<Row> {
        let (unknowns, mut residual) = (&self.unknowns, zeros(self.unknowns.len()));
        unknowns.scatter(e, field, |cell, e| u.values[cell] - e);
        self.precision_times(field);
        let pull = |at: usize| {
            (Row::at(&u.errors, at as u32) + Row::at(e, at as u32)) * -unknowns.penalties[at]
        };
        unknowns.gather(field, &mut residual, pull, &[]);
        residual
    }

    /// Puts a first guess in the gaps of the first lanes of a field, as [`roughly_filled`] does.
    pub fn bridge(&self, field: &mut [Row], lanes: usize) {
        let len = self.torus.shape[2];
        field.par_chunks_mut(len).enumerate().for_each(|(line, rows)| {
            for lane in 0..lanes {
                let known = |(row, cell): (&Row, usize)| {
                    if self.unknowns.is_gap(cell) { f32::NAN } else { row.0[lane] }
                };
                let mut line = Vec::from_iter(rows.iter().zip(line * len..).map(known));
                bridge(&mut line);
                rows.iter_mut().zip(line).for_each(|(row, value)| row.0[lane] = value);
            }
        });
    }

    /// Fields with the prior's covariance, from the `root` of its density.
    pub fn probes(&self, root: &Symbol, seed: u64) -> Fields {
        let mut values = zeros(self.cells());
        signs(&mut values, (self.torus.sites() as f32).sqrt(), seed);
        root.multiply(&mut values);
        self.fourier.inverse(&mut values);
        Fields { values, errors: self.known_errors(signs, scramble(seed, &[u64::MAX])) }
    }

    /// A draw of the known errors, by `fill`.
    pub fn known_errors(&self, fill: fn(&mut [Row], f32, u64), seed: u64) -> Vec<Row> {
        let Unknowns { penalties, .. } = &self.unknowns;
        let mut errors = zeros(if self.unknowns.has_known_errors { penalties.len() } else { 0 });
        fill(&mut errors, 1.0, seed);
        each_row(&mut errors, |at, row| {
            *row =
                if penalties[at] > 0.0 { *row * penalties[at].sqrt().recip() } else { Row::ZERO };
        });
        errors
    }
}

impl Fields {
    /// Puts the data in the first lane, with a number at every cell.
    pub fn lead_with(&mut self, data: &[f32]) {
        each_row(&mut self.values, |cell, row| row.0[0] = data[cell]);
        each_row(&mut self.errors, |_, row| row.0[0] = 0.0);
    }
}

/// A table on a torus, with a first guess in its gaps: a straight line along the last axis.
pub(crate) fn roughly_filled(table: &Table, torus: &Torus) -> Vec<f32> {
    let (mut data, nodes) =
        (vec![f32::NAN; table.outputs() * torus.sites()], table.lattice.nodes());
    data.par_chunks_mut(torus.sites()).enumerate().for_each(|(output, data)| {
        for (cell, at) in (output * nodes..).zip(positions(table.lattice.shape)) {
            if table.variance(cell).is_finite() {
                data[torus.site(at)] = table.values[cell] as f32;
            }
        }
        data.chunks_mut(torus.shape[2]).for_each(bridge);
    });
    data
}

/// Fills the gaps of a circle as an autoregression would, which forgets in a few dozen steps.
fn bridge(line: &mut [f32]) {
    const MEMORY: f32 = 32.0;
    let known: Vec<usize> = (0..line.len()).filter(|&at| !line[at].is_nan()).collect();
    let Some(first) = known.first() else { return line.fill(0.0) };
    let len = line.len();
    for (&from, to) in known.iter().zip(known[1..].iter().copied().chain([first + len])) {
        // sinh(a)/sinh(b), without overflow or subnormal numbers.
        let weight = |steps: usize| {
            let [a, b] = [steps, to - from].map(|steps| steps as f32 / MEMORY);
            (a - b).max(-30.0).exp() * (-2.0 * a).exp_m1() / (-2.0 * b).exp_m1()
        };
        for at in from + 1..to {
            line[at % len] = weight(to - at) * line[from] + weight(at - from) * line[to % len];
        }
    }
}
