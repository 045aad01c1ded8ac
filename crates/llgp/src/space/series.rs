use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::region::{Point, Region};

/// Rows per leaf of the tree of bounds.
const LEAF: usize = 8;

/// The rows of one output, in the order of an [`Atlas`](super::Atlas), ready to be searched.
#[derive(Debug)]
pub(super) struct Series {
    /// Each row's place in the order.
    places: Vec<usize>,
    points: Vec<Point>,
    /// A complete binary tree, from index 1, of the bounds of consecutive rows.
    bounds: Vec<Region>,
}

/// Which rows a search may return, and what they should be near.
#[derive(Clone, Debug)]
pub(super) struct Search {
    pub near: Region,
    pub within: Region,
    /// Places in the order that are passed over.
    pub except: Range<usize>,
}

impl Series {
    pub fn new(places: Vec<usize>, points: Vec<Point>) -> Self {
        let leaves = points.len().div_ceil(LEAF).next_power_of_two();
        let mut bounds = vec![Region::NONE; 2 * leaves];
        for (bound, points) in bounds[leaves..].iter_mut().zip(points.chunks(LEAF)) {
            *bound = Region::around(points.iter().copied());
        }
        for node in (1..leaves).rev() {
            bounds[node] = bounds[2 * node].join(bounds[2 * node + 1]);
        }
        Self { places, points, bounds }
    }

    pub fn places(&self) -> &[usize] {
        &self.places
    }

    /// The places of every `stride`th row that `search` allows, nearest first. Since the order
    /// follows position, those rows are spread evenly.
    pub fn nearest(&self, search: &Search, stride: usize) -> impl Iterator<Item = usize> {
        let leaves = self.bounds.len() / 2;
        let before = |place: usize| self.places.partition_point(|&other| other < place);
        let except = before(search.except.start)..before(search.except.end);

        // Nodes are numbered below `2 * leaves`, and rows from there on. A distance is never
        // negative, so its bits sort as it does.
        let mut queue = BinaryHeap::from([Reverse((0, 1))]);
        let rows_of = move |node: usize| {
            let width = LEAF * (leaves >> node.ilog2());
            let first = (node - (1 << node.ilog2())) * width;
            first..self.places.len().min(first + width)
        };
        std::iter::from_fn(move || {
            loop {
                let Reverse((_, node)) = queue.pop()?;
                let mut offer = |item: usize, region: &Region, rows: Range<usize>| {
                    let first = rows.start.next_multiple_of(stride);
                    let excepted = except.start <= first && rows.end <= except.end;
                    if first < rows.end && !excepted && region.meets(&search.within) {
                        queue
                            .push(Reverse((region.squared_distance(&search.near).to_bits(), item)));
                    }
                };
                if node < leaves {
                    for child in [2 * node, 2 * node + 1] {
                        offer(child, &self.bounds[child], rows_of(child));
                    }
                } else if node < 2 * leaves {
                    for row in rows_of(node) {
                        offer(2 * leaves + row, &Region::at(self.points[row]), row..row + 1);
                    }
                } else {
                    return Some(self.places[node - 2 * leaves]);
                }
            }
        })
    }
}
