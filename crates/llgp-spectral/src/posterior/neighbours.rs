//! Which gaps, and which observations, stand for all the others around a tile.

use std::array::from_fn;

use super::conditioned::Conditioned;
use super::tiling::{Spiral, Tiling, squared_distance};
use crate::lattice::{Axes, flatten, positions, unflatten};
use crate::system::System;
use crate::unknowns::NONE;

/// A cell, as seen from the first site of a tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct Neighbour {
    pub output: usize,
    pub offset: Axes<isize>,
}

impl Conditioned {
    /// The outputs on which one most depends, itself first, each with their partial correlation.
    pub fn partners(&self, output: usize) -> Vec<(usize, f32)> {
        const PARTNERS: usize = 24;
        let diagonal = &self.system.diagonal;
        let strength = |other: usize| {
            self.lags.at(output, other, 0).abs() / diagonal[output].sqrt() / diagonal[other].sqrt()
        };
        let mut partners: Vec<_> =
            (0..diagonal.len()).map(|other| (other, strength(other))).collect();
        partners.sort_by(|a, b| b.1.total_cmp(&a.1));
        partners.truncate(PARTNERS);
        partners
    }

    /// Whether an output's partners say little of it at a site, since they are weak or missing too.
    pub fn stands_alone(&self, partners: &[(usize, f32)], site: usize) -> bool {
        /// Of the squares of their partial correlations: in all, and as a share.
        const WEAK: f32 = 0.01;
        const FEW: f32 = 0.1;
        let (unknowns, sites) = (&self.system.unknowns, self.system.torus.sites());
        let (mut all, mut observed) = (0.0, 0.0);
        for &(other, strength) in &partners[1..] {
            all += strength * strength;
            observed +=
                if unknowns.is_gap(other * sites + site) { 0.0 } else { strength * strength };
        }
        observed < WEAK.max(FEW * all)
    }

    /// The cells around a tile on which an output most depends, given all others, the first most:
    /// its own and those of its partners, which count from less far off.
    pub fn stencil(&self, partners: &[(usize, f32)], len: usize) -> Vec<Neighbour> {
        let tiling = Tiling::of(&self.system.torus);
        // A cell at a quarter of a tile's length counts half.
        let unit = tiling.tile[2] as f32 / 4.0;
        let mut cells = Vec::new();
        for at in positions(tiling.span()) {
            let offset = from_fn(|axis| at[axis] as isize - tiling.halo[axis] as isize);
            let distance = 1.0 + (squared_distance(offset, tiling.tile) as f32).sqrt() / unit;
            cells.extend(
                partners
                    .iter()
                    .map(|&(output, strength)| (distance / strength, Neighbour { output, offset })),
            );
        }
        // The bits of a positive number sort as it does.
        let mut order = Vec::from_iter(
            cells.iter().zip(0..).map(|(cell, at)| u64::from(cell.0.to_bits()) << 32 | at),
        );
        if len < order.len() {
            order.select_nth_unstable(len);
            order.truncate(len);
        }
        order.sort_unstable();
        order.into_iter().map(|key| cells[key as u32 as usize].1).collect()
    }

    /// The first unknowns in a stencil that is laid on a tile, each with its index.
    pub fn block(
        &self,
        stencil: &[Neighbour],
        corner: Axes<usize>,
        most: usize,
    ) -> Vec<(u32, Neighbour)> {
        let (torus, unknowns) = (&self.system.torus, &self.system.unknowns);
        let unknown = |&cell: &Neighbour| {
            let index =
                unknowns.index[cell.output * torus.sites() + torus.moved(corner, cell.offset)];
            (index != NONE).then_some((index, cell))
        };
        stencil.iter().filter_map(unknown).take(most).collect()
    }

    /// Some observed cells of an output, each with its offset from a tile: all the nearest, and
    /// then ever fewer, so that they reach round a large hole and back over many cycles.
    pub fn surroundings(&self, output: usize, corner: Axes<usize>) -> Vec<(usize, Axes<isize>)> {
        /// Of a run that is skipped, this many are counted. Their spacing says about where it ends.
        const COUNTED: usize = 4;
        let (torus, unknowns) = (&self.system.torus, &self.system.unknowns);
        let (dense, most) =
            if torus.lattice.dimensions == 1 && !self.is_large() { (48, 208) } else { (24, 128) };
        let spiral = &self.spiral.get_or_init(|| Spiral::new(torus)).0;
        let next_from = |from: usize| {
            (from..).zip(spiral.get(from..)?).find_map(|(step, offset)| {
                let offset = offset.map(|x| x as isize);
                let at = from_fn(|axis| corner[axis].wrapping_add_signed(offset[axis]));
                torus.node(at)?;
                let cell = output * torus.sites() + flatten(at, torus.shape);
                (!unknowns.is_gap(cell)).then_some((step + 1, (cell, offset)))
            })
        };
        let (mut found, mut seen, mut step) = (Vec::with_capacity(most), 0, 0);
        while let Some((after, cell)) = next_from(step).filter(|_| found.len() < most) {
            found.push(cell);
            let skipped = seen / dense;
            let counted = skipped.min(COUNTED);
            let Some(end) = (0..counted).try_fold(after, |step, _| Some(next_from(step)?.0)) else {
                break;
            };
            let guessed = (end - after) * (skipped - counted) / COUNTED;
            (seen, step) = (seen + 1 + skipped, end + guessed.min(end / dense));
        }
        found
    }

    /// Q among some cells, scaled to a unit diagonal. It is taken as zero beyond the lags at hand.
    pub fn couplings(&self, cells: &[u32]) -> Vec<f64> {
        let System { torus, diagonal, .. } = &self.system;
        let (tiling, sites) = (Tiling::of(torus), torus.sites());
        let place =
            |&cell: &u32| (cell as usize / sites, unflatten(cell as usize % sites, torus.shape));
        let places: Vec<_> = cells.iter().map(place).collect();
        let between = |&(i, from): &(usize, Axes<usize>), &(j, to): &(usize, Axes<usize>)| {
            let lag: Axes<isize> = from_fn(|axis| to[axis] as isize - from[axis] as isize);
            if (0..3).any(|axis| lag[axis].unsigned_abs() >= tiling.span()[axis]) {
                return 0.0;
            }
            f64::from(
                self.lags.at(i, j, tiling.linear(lag)) / diagonal[i].sqrt() / diagonal[j].sqrt(),
            )
        };
        places.iter().flat_map(|from| places.iter().map(move |to| between(from, to))).collect()
    }
}
