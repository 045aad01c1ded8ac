//! The cells of a torus whose values are not known exactly.

use rayon::prelude::*;

use crate::Table;
use crate::lanes::{Row, Sums, dot_of_piece, strips, total, vectorised};
use crate::lattice::positions;
use crate::torus::Torus;

/// The index of what is not there. [`Row::at`] gives zeros for it.
pub(crate) const NONE: u32 = u32::MAX;
/// Vectors are in the order of the sites and fields in that of the outputs. So that both are read
/// in runs, one is turned into the other for this many cells at a time.
const TILE: usize = 8192;

/// The gaps, the padding, and the values with known errors. They are in the order of their sites,
/// and then of their groups and their outputs, so that those that are most coupled are together.
pub(crate) struct Unknowns {
    /// The place of each in a field.
    pub cells: Vec<u32>,
    /// One over the variance of each one's value, which for a gap is zero.
    pub penalties: Vec<f32>,
    /// Whether each is in the table or just beside it, so that answers depend on it directly.
    pub matters: Vec<bool>,
    /// The unknown at each place in a field, or [`NONE`].
    pub index: Vec<u32>,
    /// The group of each output.
    pub groups: Vec<u32>,
    /// Whether any is not a gap.
    pub has_known_errors: bool,
    /// The sites of a tile, and the first unknown of each tile.
    width: usize,
    starts: Vec<usize>,
}

impl Unknowns {
    /// A known variance of at most `negligible` for its output counts as none.
    pub fn new(table: &Table, torus: &Torus, negligible: &[f64], groups: Vec<u32>) -> Self {
        const BESIDE: usize = 2;
        let (sites, nodes) = (torus.sites(), table.lattice.nodes());
        let (mut cells, mut penalties, mut matters) = (Vec::new(), Vec::new(), Vec::new());
        let mut index = vec![NONE; sites * table.outputs()];
        let mut order: Vec<usize> = (0..groups.len()).collect();
        order.sort_by_key(|&output| groups[output]);
        let (width, mut starts) = ((TILE / groups.len()).max(32), Vec::new());
        for (site, at) in positions(torus.shape).enumerate() {
            starts.extend(site.is_multiple_of(width).then_some(cells.len()));
            let is_near = (0..3).all(|axis| {
                (torus.origin[axis]..torus.origin[axis] + table.lattice.shape[axis] + 2 * BESIDE)
                    .contains(&(at[axis] + BESIDE))
            });
            let node = torus.node(at);
            for &output in &order {
                let variance =
                    node.map_or(f64::INFINITY, |node| table.variance(output * nodes + node));
                if variance > negligible[output] {
                    index[output * sites + site] = cells.len() as u32;
                    cells.push((output * sites + site) as u32);
                    penalties
                        .push(Some(variance.recip() as f32).filter(|&p| p > 1e-20).unwrap_or(0.0));
                    matters.push(is_near);
                }
            }
        }
        let has_known_errors = penalties.iter().any(|&penalty| penalty > 0.0);
        Self { cells, penalties, matters, index, groups, has_known_errors, width, starts }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Whether nothing at all is known at a place in a field.
    #[inline]
    pub fn is_gap(&self, cell: usize) -> bool {
        let index = self.index[cell];
        index != NONE && (!self.has_known_errors || self.penalties[index as usize] == 0.0)
    }

    /// The row that a vector of unknowns has at a place in a field.
    #[inline(always)]
    pub fn spread(&self, vector: &[Row], cell: usize) -> Row {
        Row::at(vector, self.index[cell])
    }

    /// Overwrites a field with what `value` makes of each place, and of a vector's row there.
    pub fn scatter(
        &self,
        vector: &[Row],
        field: &mut [Row],
        value: impl Fn(usize, Row) -> Row + Sync,
    ) {
        let strips = strips(field, self.sites(), self.width).into_par_iter().enumerate();
        strips.for_each(|(tile, strip)| self.scatter_tile(tile, (0, vector), strip, &value));
    }

    /// Calls `change` with each row of a vector and its place, and overwrites a field with the result.
    pub fn change_and_scatter(
        &self,
        vector: &mut [Row],
        field: &mut [Row],
        change: impl Fn(usize, &mut Row) + Sync,
    ) {
        let tiles = self.tiles(vector).into_par_iter().zip(strips(field, self.sites(), self.width));
        tiles.enumerate().for_each(|(tile, ((start, rows), strip))| {
            vectorised!(for (at, row) in (start..).zip(&mut *rows) {
                change(at, row);
            });
            self.scatter_tile(tile, (start, rows), strip, |_, row| row);
        });
    }

    /// Overwrites a vector with the `base` of each unknown, plus its row in a field. Returns its
    /// inner product with an `other`, unless that is empty.
    pub fn gather(
        &self,
        field: &[Row],
        vector: &mut [Row],
        base: impl Fn(usize) -> Row + Sync,
        other: &[Row],
    ) -> Sums {
        let sites = self.sites();
        let of_tile = |(tile, (start, rows)): (usize, (usize, &mut [Row]))| {
            let (first, end) = (tile * self.width, sites.min((tile + 1) * self.width));
            vectorised!({
                for (at, row) in (start..).zip(&mut *rows) {
                    *row = base(at);
                }
                for (field, index) in field.chunks(sites).zip(self.index.chunks(sites)) {
                    for (&from, &index) in field[first..end].iter().zip(&index[first..end]) {
                        // A select in place of a branch, which gaps at random would defeat.
                        let (at, mut spare) = ((index as usize).wrapping_sub(start), from);
                        *rows.get_mut(at).unwrap_or(&mut spare) += from;
                    }
                }
            });
            dot_of_piece(rows, other.get(start..).unwrap_or_default())
        };
        total(self.tiles(vector).into_par_iter().enumerate().map(of_tile).collect())
    }

    fn sites(&self) -> usize {
        self.index.len() / self.groups.len()
    }

    /// The first unknown of each tile, and its rows of a vector.
    fn tiles<'a>(&self, mut vector: &'a mut [Row]) -> Vec<(usize, &'a mut [Row])> {
        let tiles = self.starts.iter().rev();
        let mut tiles: Vec<_> =
            tiles.filter_map(|&start| Some((start, vector.split_off_mut(start..)?))).collect();
        tiles.reverse();
        tiles
    }

    /// From the rows of a vector that follow a `start`.
    fn scatter_tile(
        &self,
        tile: usize,
        (start, vector): (usize, &[Row]),
        strip: Vec<&mut [Row]>,
        value: impl Fn(usize, Row) -> Row,
    ) {
        let firsts = (tile * self.width..).step_by(self.sites());
        vectorised!(for (first, rows) in firsts.zip(strip) {
            for ((cell, row), &index) in (first..).zip(rows).zip(&self.index[first..]) {
                *row = value(cell, Row::at(vector, index - start as u32));
            }
        });
    }
}
