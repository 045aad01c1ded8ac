//! The cells of a torus whose values are not known exactly.

use rayon::prelude::*;

use crate::Table;
use crate::lanes::{Row, strips};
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
        Self { cells, penalties, matters, index, groups, width, starts }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn has_known_errors(&self) -> bool {
        self.penalties.iter().any(|&penalty| penalty > 0.0)
    }

    /// Whether nothing at all is known at a place in a field.
    #[inline]
    pub fn is_gap(&self, cell: usize) -> bool {
        self.penalties.get(self.index[cell] as usize) == Some(&0.0)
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
        let sites = self.index.len() / self.groups.len();
        strips(field, sites, self.width).into_par_iter().enumerate().for_each(|(tile, strip)| {
            for (output, rows) in strip.into_iter().enumerate() {
                let first = output * sites + tile * self.width;
                for ((cell, row), &index) in (first..).zip(rows).zip(&self.index[first..]) {
                    *row = value(cell, Row::at(vector, index));
                }
            }
        });
    }

    /// Overwrites a vector with what `value` makes of each unknown's place and its row in a field.
    pub fn gather(
        &self,
        field: &[Row],
        mut vector: &mut [Row],
        value: impl Fn(usize, Row) -> Row + Sync,
    ) {
        let sites = self.index.len() / self.groups.len();
        let tiles = self.starts.iter().enumerate().rev();
        let tiles: Vec<_> = tiles
            .filter_map(|(tile, &start)| Some((tile, start, vector.split_off_mut(start..)?)))
            .collect();
        tiles.into_par_iter().for_each(|(tile, start, rows)| {
            let (first, end) = (tile * self.width, sites.min((tile + 1) * self.width));
            for (field, index) in field.chunks(sites).zip(self.index.chunks(sites)) {
                for (&from, &index) in field[first..end].iter().zip(&index[first..end]) {
                    // A select in place of a branch, which gaps at random would defeat.
                    let mut spare = from;
                    *rows.get_mut((index as usize).wrapping_sub(start)).unwrap_or(&mut spare) =
                        from;
                }
            }
            (start..).zip(rows).for_each(|(at, row)| *row = value(at, *row));
        });
    }
}
