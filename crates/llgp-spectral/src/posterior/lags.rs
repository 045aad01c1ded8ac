//! Filters across outputs, tabulated at short lags.

use std::array::from_fn;

use rayon::prelude::*;

use super::conditioned::Conditioned;
use crate::lanes::{LANES, Row};
use crate::lattice::{Axes, positions, unflatten};
use crate::system::System;
use crate::torus::Torus;

/// The boxes of cells whose variances are found together, and how far around them gaps are taken in.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    pub tile: Axes<usize>,
    pub halo: Axes<usize>,
}

impl Tiling {
    pub fn of(torus: &Torus) -> Self {
        let (tile, halo) = [(32, 80), (8, 5), (4, 2)][torus.lattice.dimensions - 1];
        let tile: Axes<usize> = torus.shape.map(|len| len.min(tile));
        Self { tile, halo: from_fn(|axis| halo.min((torus.shape[axis] - tile[axis]) / 2)) }
    }

    /// The sides of a tile with its halo.
    pub fn span(&self) -> Axes<usize> {
        from_fn(|axis| self.tile[axis] + 2 * self.halo[axis])
    }

    /// The sides of the box of all the lags within that.
    fn window(&self) -> Axes<usize> {
        self.span().map(|len| 2 * len - 1)
    }

    /// How far from the lag of zero, which is in the middle, a lag is in a table.
    #[inline]
    pub fn linear(&self, lag: Axes<isize>) -> isize {
        let window = self.window();
        (lag[0] * window[1] as isize + lag[1]) * window[2] as isize + lag[2]
    }

    /// The site at each lag from the first.
    pub fn sites(&self, torus: &Torus) -> Vec<usize> {
        let span = self.span();
        let site = |at: Axes<usize>| {
            torus.moved([0; 3], from_fn(|axis| at[axis] as isize + 1 - span[axis] as isize))
        };
        positions(self.window()).map(site).collect()
    }
}

/// For some outputs, the weight of every output at each lag of a [`Tiling`].
pub(super) struct Lags {
    /// Empty for an output that is not wanted.
    pub by_output: Vec<Vec<f32>>,
    pub len: usize,
}

impl Lags {
    /// Each lane transforms one entry of Q.
    pub fn of_precision(System { torus, precision, fourier, .. }: &System) -> Self {
        let (outputs, sites) = (precision.outputs, Tiling::of(torus).sites(torus));
        let places: Vec<_> =
            (0..torus.sites()).map(|site| precision.places[torus.frequency(site)]).collect();
        let of_output = |i: usize| {
            let (mut lags, mut field) =
                (vec![0.0; outputs * sites.len()], vec![Row::ZERO; torus.sites()]);
            for first in (0..=i).step_by(LANES) {
                let count = LANES.min(i + 1 - first);
                let entries = |matrix: &[f32]| {
                    Row(from_fn(|lane| {
                        if lane < count { matrix[i * outputs + first + lane] } else { 0.0 }
                    }))
                };
                let at_knots: Vec<Row> =
                    precision.matrices.chunks(outputs * outputs).map(entries).collect();
                for (row, place) in field.iter_mut().zip(&places) {
                    let [from, to] =
                        [place.knot, place.knot + 1].map(|knot| Row::at(&at_knots, knot));
                    *row = from * (1.0 - place.beyond) + to * place.beyond;
                }
                fourier.inverse(&mut field);
                for (lane, lags) in
                    lags[first * sites.len()..].chunks_mut(sites.len()).take(count).enumerate()
                {
                    lags.iter_mut().zip(&sites).for_each(|(lag, &site)| *lag = field[site].0[lane]);
                }
            }
            lags
        };
        let (mut by_output, len): (Vec<_>, _) =
            ((0..outputs).into_par_iter().map(of_output).collect(), sites.len());
        for j in 1..outputs {
            let (earlier, later) = by_output.split_at_mut(j);
            for (lags, mirrored) in earlier.iter_mut().zip(later[0].chunks(len)) {
                lags[j * len..][..len].copy_from_slice(mirrored);
            }
        }
        Self { by_output, len }
    }

    /// The weight in output i of output j, at a [linear](Tiling::linear) lag.
    #[inline(always)]
    pub fn at(&self, i: usize, j: usize, lag: isize) -> f32 {
        self.by_output[i][(j * self.len + self.len / 2).wrapping_add_signed(lag)]
    }
}

impl Conditioned {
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
