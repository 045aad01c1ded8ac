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
//! block for each site: the energies hᵀQh of the hats that the outputs have there.
//! Each level doubles the hats of the one before along one axis.

mod blocks;
mod hats;
mod inverse;

use rayon::prelude::*;

use self::blocks::Blocks;
use self::hats::Hat;
use crate::Error;
use crate::lanes::{LANES, PIECE, Row, Sums, dot_of_piece, vectorised, zeros};
use crate::lattice::Axes;
use crate::symbol::Symbol;
use crate::torus::Torus;
use crate::unknowns::{NONE, Unknowns};

/// Which hats have a part in M⁻¹.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hats {
    /// All of them.
    Frame,
    /// Only the widest at each cell: Yserentant's hierarchical basis. It converges more slowly, but
    /// P is square and unit triangular, so that |M| is the product of the blocks' determinants.
    Basis,
}

pub(crate) struct Multilevel {
    torus: Torus,
    /// From the finest, whose hats are the unknowns.
    levels: Vec<Level>,
    /// log|M|, for a [`Hats::Basis`].
    pub log_determinant: f64,
}

struct Level {
    /// The half-width of its hats along each axis.
    widths: Axes<usize>,
    blocks: Blocks,
    /// For each hat of the next level, the three here that make it: the middle one and half of the others.
    parts: Vec<[u32; 3]>,
    /// For each hat here, those of the next that it is half a part of. A middle part has its own twice.
    wholes: Vec<[u32; 2]>,
}

/// A vector for each level but the first.
pub(crate) struct Workspace(Vec<Vec<Row>>);

impl Multilevel {
    /// `diagonal` is that of Q for each output.
    pub fn new(torus: Torus, unknowns: &Unknowns, diagonal: &[f32], kind: Hats) -> Self {
        let (mut hats, mut widths) = (Hat::of_unknowns(&torus, unknowns, diagonal), [1; 3]);
        let (mut levels, mut axes) = (Vec::new(), (0..3).rev().cycle());
        while !hats.is_empty() {
            // An axis along which no hats can be doubled, as across a narrow map, is passed over.
            let mut tries = axes
                .by_ref()
                .take(3)
                .map(|axis| (axis, hats::double(&hats, &torus, axis, widths[axis])));
            let (axis, parts) = tries.find(|(_, parts)| !parts.is_empty()).unwrap_or_default();
            let mut wholes = vec![[NONE; 2]; hats.len()];
            for (whole, &[left, middle, right]) in (0..).zip(&parts) {
                wholes[middle as usize] = [whole; 2];
                (wholes[left as usize][1], wholes[right as usize][0]) = (whole, whole);
            }
            let has_wider = |hat: usize| wholes[hat][0] == wholes[hat][1] && wholes[hat][0] != NONE;
            let blocks =
                Blocks::new(&hats, diagonal.len(), |hat| kind == Hats::Basis && has_wider(hat));
            hats = parts
                .iter()
                .map(|parts| Hat::of_parts(parts.map(|part| hats[part as usize])))
                .collect();
            levels.push(Level { widths, blocks, parts, wholes });
            widths[axis] *= 2;
        }
        Self { torus, levels, log_determinant: 0.0 }
    }

    /// Inverts the blocks for this precision.
    pub fn factor(&mut self, precision: &Symbol) -> Result<(), Error> {
        let powers: Vec<_> =
            self.levels.par_iter().map(|level| hats::power(level.widths, &self.torus)).collect();
        let energies = precision.energies(powers.len(), |level, [i, j, k]| {
            powers[level][0][i] * powers[level][1][j] * powers[level][2][k]
        });
        let of_level =
            |(at, level): (usize, &mut Level)| level.blocks.invert(energies.col_as_slice(at));
        let logarithms: Vec<f64> =
            self.levels.par_iter_mut().enumerate().map(of_level).collect::<Result<_, _>>()?;
        self.log_determinant = logarithms.iter().sum();
        Ok(())
    }

    pub fn workspace(&self) -> Workspace {
        Workspace(self.levels.iter().map(|level| zeros(level.parts.len())).collect())
    }

    /// z = M⁻¹r. Returns rᵀz.
    pub fn apply(&self, r: &[Row], z: &mut [Row], Workspace(work): &mut Workspace) -> Sums {
        let Some(finest) = self.levels.first() else { return [0.0; LANES] };
        finest.restrict(r, &mut work[0]);
        descend(&self.levels[1..], work);
        let copy = |first: usize, z: &mut [Row]| z.copy_from_slice(&r[first..][..z.len()]);
        finest.blocks.solve(z, copy, |first, z| {
            finest.prolong(&work[0], first, z);
            dot_of_piece(z, &r[first..])
        })
    }
}

/// Multiplies the first of some vectors, in place, by the part of M⁻¹ that is due to these levels.
fn descend(levels: &[Level], work: &mut [Vec<Row>]) {
    let ([level, coarser @ ..], [own, work @ ..]) = (levels, work) else { return };
    level.restrict(own, &mut work[0]);
    descend(coarser, work);
    let finish = |first: usize, z: &mut [Row]| {
        level.prolong(&work[0], first, z);
        [0.0; LANES]
    };
    level.blocks.solve(own, |_, _| (), finish);
}

impl Level {
    /// Overwrites a vector of the next level with Pᵀ times one of this.
    fn restrict(&self, fine: &[Row], coarse: &mut [Row]) {
        coarse.par_chunks_mut(PIECE).zip(self.parts.par_chunks(PIECE)).for_each(|(rows, parts)| {
            vectorised!(for (row, &[left, middle, right]) in rows.iter_mut().zip(parts) {
                *row = fine[middle as usize] + (fine[left as usize] + fine[right as usize]) * 0.5;
            });
        });
    }

    /// Adds P times a vector of the next level to the rows of this one from the `first` on.
    fn prolong(&self, coarse: &[Row], first: usize, fine: &mut [Row]) {
        vectorised!(for (row, &[one, other]) in fine.iter_mut().zip(&self.wholes[first..]) {
            *row += (Row::at(coarse, one) + Row::at(coarse, other)) * 0.5;
        });
    }
}
