//! The preconditioner: an additive multilevel method, with blocks across the outputs.
//!
//! The gaps' system is like a differential operator with the data for its boundary. Its slow modes
//! are smooth across a long gap, and common to outputs that are missing together. So, after
//! Bramble, Pasciak and Xu (BPX),
//!
//! ```text
//! M⁻¹ = Σₗ Pₗ Dₗ⁻¹ Pₗᵀ,
//! ```
//!
//! where the columns of Pₗ are the hat functions of level l that lie wholly in gaps, and Dₗ has a
//! block for each site: the energies hᵀQh of the hats that the outputs have there, raised where a level adds little.
//! Each level doubles the hats of the one before along one axis. A series with cycles has one more
//! term, for its [padding].

mod blocks;
mod hats;
mod inverse;
mod padding;

use faer::prelude::*;
use rayon::prelude::*;

use self::blocks::Blocks;
use self::hats::Hat;
pub(crate) use self::hats::Hats;
use self::padding::Padding;
use crate::Error;
use crate::lanes::{LANES, Row, Sums, dot_of_piece, each_row, total, vectorised, zeros};
use crate::lattice::Axes;
use crate::process::Process;
use crate::symbol::Symbol;
use crate::torus::Torus;
use crate::unknowns::{NONE, Unknowns};

pub(crate) struct Multilevel {
    torus: Torus,
    kind: Hats,
    /// From the finest, whose hats are the unknowns.
    levels: Vec<Level>,
    padding: Option<Padding>,
    /// log|M|, for a [`Hats::Basis`].
    pub log_determinant: f64,
}

struct Level {
    /// The half-width of its hats along each axis.
    widths: Axes<usize>,
    blocks: Blocks,
    /// For each hat of the next level, the three here that make it: the middle one and half of the others.
    parts: Vec<[u32; 3]>,
    /// For each hat here, those of the next that it is the left, the middle and the right part of.
    wholes: Vec<[u32; 3]>,
}

pub(crate) struct Workspace {
    /// A vector for each level but the first.
    coarse: Vec<Vec<Row>>,
    padding: Vec<Row>,
}

impl Multilevel {
    /// `diagonal` is that of Q for each output.
    pub fn new(torus: Torus, unknowns: &Unknowns, diagonal: &[f32], kind: Hats) -> Self {
        let (mut hats, mut widths) = (Hat::of_unknowns(&torus, unknowns, diagonal), [1; 3]);
        let (mut levels, mut axes) = (Vec::new(), (0..3).rev().cycle());
        while !hats.is_empty() {
            // An axis along which no hats can be doubled, as across a narrow map, is passed over.
            let mut tries = (axes.by_ref().take(3))
                .map(|axis| (axis, hats::double(&hats, &torus, (axis, widths[axis]), kind)));
            let (axis, (wider, parts)) =
                tries.find(|tried| !tried.1.0.is_empty()).unwrap_or_default();
            let mut wholes = vec![[NONE; 3]; hats.len()];
            for (whole, parts) in (0..).zip(&parts) {
                (0..3).for_each(|side| wholes[parts[side] as usize][side] = whole);
            }
            let is_held_out = |hat: usize| kind == Hats::Basis && wholes[hat][1] != NONE;
            let blocks = Blocks::new(&hats, diagonal.len(), is_held_out);
            hats = wider;
            levels.push(Level { widths, blocks, parts, wholes });
            widths[axis] *= 2;
        }
        Self { torus, kind, levels, padding: None, log_determinant: 0.0 }
    }

    /// Adds a term that carries the cycles of a process across the padding, if it has any.
    pub fn carry_cycles(&mut self, process: &Process, unknowns: &Unknowns) {
        self.padding = Padding::new(process, &self.torus, unknowns);
    }

    /// Inverts the blocks for this precision.
    pub fn factor(&mut self, precision: &Symbol) -> Result<(), Error> {
        let powers: Vec<_> =
            self.levels.par_iter().map(|level| hats::power(level.widths, &self.torus)).collect();
        let mut energies = precision.energies(powers.len(), |level, [i, j, k]| {
            powers[level][0][i] * powers[level][1][j] * powers[level][2][k]
        });
        if self.kind == Hats::Frame {
            self.discount(&mut energies, precision.outputs);
        }
        let of_level =
            |(at, level): (usize, &mut Level)| level.blocks.invert(energies.col_as_slice(at));
        let logarithms: Vec<f64> =
            self.levels.par_iter_mut().enumerate().map(of_level).collect::<Result<_, _>>()?;
        self.log_determinant = logarithms.iter().sum();
        Ok(())
    }

    /// A level should add to the variance that the finer ones give, and not repeat it. So where an
    /// output's spectrum is flat between two levels, the energies of its wider hats are raised.
    fn discount(&self, energies: &mut Mat<f32>, outputs: usize) {
        /// What the outputs share may be steeper than any one of them shows.
        const LEAST_SHARE: f64 = 0.3;
        for level in (1..self.levels.len()).rev() {
            let precision = |level: usize, output: usize| {
                f64::from(energies[(output * (outputs + 1), level)])
                    / hats::mass(self.levels[level].widths)
            };
            let new = |output: usize| 1.0 - precision(level, output) / precision(level - 1, output);
            let factors = Vec::from_iter(
                (0..outputs).map(|output| new(output).max(LEAST_SHARE).powf(-0.5) as f32),
            );
            for (column, factor) in
                energies.col_as_slice_mut(level).chunks_mut(outputs).zip(&factors)
            {
                column
                    .iter_mut()
                    .zip(&factors)
                    .for_each(|(energy, other)| *energy *= factor * other);
            }
        }
    }

    /// Those that the term for cycles transforms.
    pub fn padding_cells(&self) -> usize {
        self.padding.as_ref().map_or(0, Padding::cells)
    }

    pub fn workspace(&self) -> Workspace {
        let coarse = self.levels.iter().map(|level| zeros(level.parts.len())).collect();
        Workspace { coarse, padding: zeros(self.padding_cells()) }
    }

    /// z = M⁻¹r. Returns rᵀz.
    pub fn apply(&self, r: &[Row], z: &mut [Row], work: &mut Workspace) -> Sums {
        let Some(finest) = self.levels.first() else { return [0.0; LANES] };
        let coarse = self.coarser_than(0, r, &mut work.coarse);
        if let Some(padding) = &self.padding {
            padding.convolve(r, &mut work.padding);
        }
        let copy = |first: usize, z: &mut [Row]| z.copy_from_slice(&r[first..][..z.len()]);
        total(finest.blocks.solve(z, copy, |first, z| {
            finest.prolong(coarse, first, z);
            if let Some(padding) = &self.padding {
                padding.add(&work.padding, first, z);
            }
            dot_of_piece(z, &r[first..])
        }))
    }

    /// What the levels after this one make of its vector, in the hats of the next.
    fn coarser_than<'a>(&self, level: usize, r: &[Row], work: &'a mut [Vec<Row>]) -> &'a [Row] {
        let (Some(next), [own, work @ ..]) = (self.levels.get(level + 1), work) else { return &[] };
        self.levels[level].restrict(r, own);
        let coarse = self.coarser_than(level + 1, own, work);
        next.blocks.solve(own, |_, _| (), |first, z| next.prolong(coarse, first, z));
        own
    }
}

impl Level {
    /// Overwrites a vector of the next level with Pᵀ times one of this.
    fn restrict(&self, fine: &[Row], coarse: &mut [Row]) {
        each_row(
            coarse,
            #[inline(always)]
            |at, row| {
                let [left, middle, right] = self.parts[at];
                *row = fine[middle as usize] + (fine[left as usize] + fine[right as usize]) * 0.5;
            },
        );
    }

    /// Adds P times a vector of the next level to the rows of this one from the `first` on.
    fn prolong(&self, coarse: &[Row], first: usize, fine: &mut [Row]) {
        vectorised!(
            for (row, &[left, middle, right]) in fine.iter_mut().zip(&self.wholes[first..]) {
                *row += Row::at(coarse, middle)
                    + (Row::at(coarse, left) + Row::at(coarse, right)) * 0.5;
            }
        );
    }
}

#[cfg(test)]
mod tests;
