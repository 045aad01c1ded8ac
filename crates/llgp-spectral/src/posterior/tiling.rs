//! The tiles of a torus, and the offsets around one.

use std::array::from_fn;

use crate::lattice::{Axes, positions};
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

/// Every offset from the first site of a tile at which the table may lie, the nearest first.
pub(super) struct Spiral(pub Vec<Axes<i32>>);

/// How far an offset is from the tile, squared.
pub(super) fn squared_distance(offset: Axes<isize>, tile: Axes<usize>) -> isize {
    (0..3)
        .map(|axis| (-offset[axis]).max(offset[axis] + 1 - tile[axis] as isize).max(0).pow(2))
        .sum()
}

impl Spiral {
    pub fn new(torus: &Torus) -> Self {
        /// Along each axis, by the number of axes. It keeps the spiral to about a million sites.
        const FURTHEST: [usize; 3] = [1 << 19, 400, 48];
        let (tile, furthest) = (Tiling::of(torus).tile, FURTHEST[torus.lattice.dimensions - 1]);
        let radius: Axes<usize> = torus.lattice.shape.map(|len| (len - 1).min(furthest));
        let offset = |at: Axes<usize>| from_fn(|axis| at[axis] as i32 - radius[axis] as i32);
        let mut offsets: Vec<Axes<i32>> =
            positions(from_fn(|axis| 2 * radius[axis] + tile[axis])).map(offset).collect();
        offsets
            .sort_by_cached_key(|offset| squared_distance(offset.map(|x| x as isize), tile) as u64);
        Self(offsets)
    }
}
