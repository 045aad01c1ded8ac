//! The rows on which a cell is conditioned.
//!
//! The nearest rows alone serve badly: they miss an output that is sampled slowly or has just had
//! an outage, and they miss whatever varies slowly. So every output gets a quota, and part of each
//! quota goes to rows that are further off and ever more thinly spread.

use llgp_krylov::{Group, Pattern};

use super::Atlas;
use super::region::Region;
use super::series::{Search, Series};
use crate::parallel::in_parallel;

impl Atlas {
    /// A group for each cell, given about `budget` rows of earlier cells.
    pub fn pattern(&self, budget: usize) -> Result<Pattern, llgp_krylov::Error> {
        let group = |cell: usize| Group::new(&self.rows_in(cell), &self.predecessors(cell, budget));
        Pattern::new(in_parallel(0..self.cells(), group).collect())
    }

    /// About `budget` rows of the cells before one.
    pub fn predecessors(&self, cell: usize, budget: usize) -> Vec<usize> {
        let (places, mut given) = (&self.cells[cell].places, Vec::new());
        let near = Region::around(self.order[places.clone()].iter().map(|row| row.0));
        let search = Search { near, within: Region::ALL, except: places.start..usize::MAX };
        for series in &self.series {
            self.choose(series, &search, budget.div_ceil(self.series.len()), &mut given);
        }
        self.rows_at(given)
    }

    /// The rows of a cell, and about `budget` more from all sides of it.
    ///
    /// With a `focus`, that output gets a larger share, and the other outputs are also taken around
    /// its nearest row on each side. Deep in a gap, those tell how it stood to them at the ends.
    pub fn surroundings(&self, cell: usize, budget: usize, focus: Option<usize>) -> Vec<usize> {
        let cell = &self.cells[cell];
        let sides = |near: Region| {
            let search = move |within| Search { near, within, except: cell.places.clone() };
            near.orthants(self.dimensions).into_iter().map(search)
        };
        let around = |near: Region, budget: usize, places: &mut Vec<usize>| {
            let quota = budget.div_ceil(self.series.len() << self.dimensions);
            for search in sides(near) {
                self.series.iter().for_each(|series| self.choose(series, &search, quota, places));
            }
        };

        let mut places: Vec<usize> = cell.places.clone().collect();
        let Some(own) = focus.and_then(|output| self.series.get(output)) else {
            around(cell.region, budget, &mut places);
            return self.rows_at(places);
        };
        around(cell.region, budget / 2, &mut places);
        let share = (budget / 2) >> self.dimensions;
        for search in sides(cell.region) {
            self.choose(own, &search, share / 2, &mut places);
            if let Some(end) = own.nearest(&search, 1).next() {
                around(Region::at(self.order[end].0), share, &mut places);
            }
        }
        self.rows_at(places)
    }

    /// Adds the places of about `quota` rows of one output: most of them its nearest, and the rest
    /// from ever sparser subsets.
    fn choose(&self, series: &Series, search: &Search, quota: usize, places: &mut Vec<usize>) {
        const SCALES: usize = 4;
        let (start, thinned) = (places.len(), quota * 3 / 8);
        places.extend(series.nearest(search, 1).take(quota - thinned));
        let per_scale = thinned.div_ceil(SCALES).max(1);
        let mut stride = ((quota - thinned) / per_scale).next_power_of_two();
        for _ in 0..thinned.div_ceil(per_scale) {
            let fresh =
                series.nearest(search, stride).filter(|place| !places[start..].contains(place));
            places.extend(fresh.take(per_scale).collect::<Vec<_>>());
            stride *= if self.dimensions == 1 { 2 } else { 4 };
        }
    }
}
