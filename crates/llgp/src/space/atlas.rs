use std::ops::Range;

use super::region::{Point, Region, point};
use super::series::Series;
use crate::parallel::in_parallel;

/// The rows of all outputs in k-d order, cut into cells that hold about equal numbers of them.
///
/// In one dimension the order is simply that of position. Cells cover all space between them, and
/// depend on the rows alone.
#[derive(Debug)]
pub(crate) struct Atlas {
    pub(super) dimensions: usize,
    /// The length that counts as one along each axis.
    metric: Point,
    /// The row at each place in the order, and its point in the metric.
    pub(super) order: Vec<(Point, usize)>,
    pub(super) cells: Vec<Cell>,
    pub(super) series: Vec<Series>,
    tree: Node,
}

#[derive(Debug)]
pub(super) struct Cell {
    /// The places of its rows in the order.
    pub places: Range<usize>,
    /// Its part of the box around all rows.
    pub region: Region,
}

#[derive(Debug)]
enum Node {
    Cell(usize),
    Split { axis: usize, at: f64, sides: Box<[Node; 2]> },
}

impl Atlas {
    /// Orders rows with these sites and outputs, in cells of at most `cell_size`.
    pub fn new(sites: &[Point], outputs: &[usize], metric: &[f64], cell_size: usize) -> Self {
        let (dimensions, metric) = (metric.len(), point(metric));
        let mut order: Vec<_> = sites.iter().map(|site| scaled(site, &metric)).zip(0..).collect();
        let (mut cells, everything) = (Vec::new(), Region::around(order.iter().map(|row| row.0)));
        let tree = cut(&mut order, 0, everything, cell_size, &mut cells);

        let mut members = vec![(Vec::new(), Vec::new()); outputs.iter().max().map_or(0, |d| d + 1)];
        for (place, &(point, row)) in order.iter().enumerate() {
            members[outputs[row]].0.push(place);
            members[outputs[row]].1.push(point);
        }
        let series = in_parallel(members, |(places, points)| Series::new(places, points));
        Self { dimensions, metric, order, cells, series: series.collect(), tree }
    }

    /// The rows of one output, in order.
    pub fn rows_of(&self, output: usize) -> Vec<usize> {
        let places = self.series.get(output).map_or(&[][..], Series::places);
        places.iter().map(|&place| self.order[place].1).collect()
    }

    /// The rows of each cell.
    pub fn cell_rows(&self) -> Vec<Vec<usize>> {
        (0..self.cells()).map(|cell| self.rows_in(cell)).collect()
    }

    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    pub fn rows_in(&self, cell: usize) -> Vec<usize> {
        self.rows_at(self.cells[cell].places.clone())
    }

    /// The cell that a point lies in.
    pub fn locate(&self, coordinates: &[f64]) -> usize {
        let (point, mut node) = (scaled(&point(coordinates), &self.metric), &self.tree);
        loop {
            match node {
                Node::Cell(cell) => return *cell,
                Node::Split { axis, at, sides } => node = &sides[usize::from(point[*axis] >= *at)],
            }
        }
    }

    /// The rows at these places, each once, in increasing order.
    pub(super) fn rows_at(&self, places: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut rows: Vec<usize> = places.into_iter().map(|place| self.order[place].1).collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }
}

fn scaled(site: &Point, metric: &Point) -> Point {
    std::array::from_fn(|axis| if metric[axis] > 0.0 { site[axis] / metric[axis] } else { 0.0 })
}

fn cut(
    rows: &mut [(Point, usize)],
    first: usize,
    region: Region,
    size: usize,
    cells: &mut Vec<Cell>,
) -> Node {
    if rows.len() <= size {
        arrange(rows);
        cells.push(Cell { places: first..first + rows.len(), region });
        return Node::Cell(cells.len() - 1);
    }
    // Cutting at a whole number of cells leaves them all full but the last.
    let middle = rows.len().div_ceil(size) / 2 * size;
    let axis = partition(rows, middle);
    let at = rows[middle].0[axis];
    let ((below, above), regions) = (rows.split_at_mut(middle), region.split(axis, at));
    let below = cut(below, first, regions[0], size, cells);
    let above = cut(above, first + middle, regions[1], size, cells);
    Node::Split { axis, at, sides: Box::new([below, above]) }
}

/// Carries the k-d order on down to single rows.
fn arrange(rows: &mut [(Point, usize)]) {
    if rows.iter().all(|(point, _)| point[1..] == [0.0; 2]) {
        rows.sort_unstable_by(|a, b| a.0[0].total_cmp(&b.0[0]).then(a.1.cmp(&b.1)));
    } else if rows.len() > 1 {
        partition(rows, rows.len() / 2);
        let (below, above) = rows.split_at_mut(rows.len() / 2);
        arrange(below);
        arrange(above);
    }
}

/// Puts the `middle` lowest rows, along their widest axis, first. Returns that axis.
fn partition(rows: &mut [(Point, usize)], middle: usize) -> usize {
    let axis = Region::around(rows.iter().map(|row| row.0)).widest_axis();
    rows.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    axis
}
