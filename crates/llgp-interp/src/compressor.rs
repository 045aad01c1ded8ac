use std::collections::BTreeMap;

use llgp_linalg::vector::{add_scaled, dot};
use llgp_linalg::{Error as Shape, Sparse};

use crate::{Compressed, Error, Grid, MAX_DIMENSIONS, Stencil, compress};

/// Rows are absorbed this many at a time, which keeps them in the cache.
const BLOCK: usize = 128;
/// What is left of a column of weights is rounding, if its squares are under this share of theirs.
const ROUNDING: f64 = 1e-24;

/// Compresses values at points of a grid as they come, in memory that does not grow with them.
///
/// The points of one cell all read the same nodes, so their rows of \[W y\] reduce to a small
/// triangle by Householder reflections. Two triangles merge in the same way, so the work can be
/// shared out. With t taps a point (4 for each cubic axis), a point costs 2(t + 1)² operations, and
/// a cell that has any holds (t + 1)² numbers.
///
/// ```
/// use llgp_interp::{Axis, Compressor, Grid};
///
/// let grid = Grid::new(vec![Axis::covering(0.0, 1.0, 1)?])?;
/// let (mut here, mut there) = (Compressor::new(grid.clone()), Compressor::new(grid));
/// here.add(&[0.0, 0.0], &[1.0, 3.0])?;
/// there.add(&[0.0], &[5.0])?;
/// here.merge(&there)?;
/// let compressed = here.finish();
/// assert_eq!((compressed.spare_rows, compressed.spare_squares.round()), (2, 8.0));
/// # Ok::<(), llgp_interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Compressor {
    grid: Grid,
    /// How far each node that a point reads is from the first.
    taps: Vec<usize>,
    /// By the first node of each cell: a square, row after row, that is upper triangular.
    triangles: BTreeMap<usize, Vec<f64>>,
    points: usize,
}

impl Compressor {
    /// One that has seen no points.
    pub fn new(grid: Grid) -> Self {
        let taps = grid.axes().iter().fold(vec![0], |taps, axis| {
            let along = |tap: &usize| tap * axis.nodes()..tap * axis.nodes() + axis.width();
            taps.iter().flat_map(along).collect()
        });
        Self { grid, taps, triangles: BTreeMap::new(), points: 0 }
    }

    /// How many points it has seen.
    pub fn points(&self) -> usize {
        self.points
    }

    /// Takes in a value at each point. If any point is off the grid, it takes in none.
    pub fn add(&mut self, points: &[f64], values: &[f64]) -> Result<(), Error> {
        let dimensions = self.grid.axes().len();
        Shape::check("coordinates", values.len() * dimensions, points.len())?;
        let point = |index: usize| &points[index * dimensions..][..dimensions];
        let stencil = |grid: &Grid, index: usize| {
            let off_grid = || Error::OffGrid { index, point: point(index).to_vec() };
            grid.stencil(point(index)).ok_or_else(off_grid)
        };
        let mut order = Vec::with_capacity(values.len());
        for index in 0..values.len() {
            order.push((self.first_node(&stencil(&self.grid, index)?), index));
        }
        order.sort_unstable();

        let (taps, mut columns) = (self.taps.len(), Vec::new());
        for rows in order.chunk_by(|a, b| a.0 == b.0).flat_map(|cell| cell.chunks(BLOCK)) {
            columns.resize((taps + 1) * rows.len(), 0.0);
            for (at, &(_, index)) in rows.iter().enumerate() {
                self.write_taps(&stencil(&self.grid, index)?, &mut columns[at..], rows.len());
                columns[taps * rows.len() + at] = values[index];
            }
            self.absorb(rows[0].0, &mut columns);
        }
        self.points += values.len();
        Ok(())
    }

    /// Takes in all that another has seen, on the same grid.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if self.grid != other.grid {
            return Err(Shape::Domain("the grids differ").into());
        }
        let order = self.taps.len() + 1;
        for (&cell, triangle) in &other.triangles {
            let by_column = (0..order * order).map(|at| triangle[at % order * order + at / order]);
            self.absorb(cell, &mut by_column.collect::<Vec<_>>());
        }
        self.points = self.points.saturating_add(other.points);
        Ok(())
    }

    /// What [`compress`] makes of all the points that it has seen.
    pub fn finish(&self) -> Compressed {
        let taps = self.taps.len();
        let (mut weights, mut values) = (Sparse::new(self.grid.nodes()), Vec::new());
        let mut spare_squares = 0.0;
        for (cell, triangle) in &self.triangles {
            let rows = triangle.chunks(taps + 1).take(taps).enumerate();
            for (at, row) in rows.filter(|(at, row)| row[*at] != 0.0) {
                let entries = self.taps.iter().zip(row).skip(at);
                let pushed = weights.push_row(entries.map(|(tap, &weight)| (cell + tap, weight)));
                pushed.expect("a cell lies on the grid");
                values.push(row[taps]);
            }
            spare_squares += triangle[triangle.len() - 1].powi(2);
        }
        let small = compress(&weights, &values).expect("each row has a value");
        Compressed {
            spare_rows: self.points.saturating_sub(small.values.len()),
            spare_squares: spare_squares + small.spare_squares,
            ..small
        }
    }

    /// All that it holds: the number of points, and then for each cell that has any, its first
    /// node and its triangle, row after row from the diagonal on.
    #[doc(hidden)]
    pub fn to_numbers(&self) -> Vec<f64> {
        let mut numbers = vec![self.points as f64];
        for (&cell, triangle) in &self.triangles {
            numbers.push(cell as f64);
            let rows = triangle.chunks(self.taps.len() + 1).enumerate();
            numbers.extend(rows.flat_map(|(at, row)| &row[at..]));
        }
        numbers
    }

    /// The inverse of [`to_numbers`](Self::to_numbers).
    #[doc(hidden)]
    pub fn from_numbers(grid: Grid, numbers: &[f64]) -> Result<Self, Error> {
        let mut compressor = Self::new(grid);
        let (order, damaged) = (compressor.taps.len() + 1, Shape::Domain("not a compressor"));
        let len = 1 + order * (order + 1) / 2;
        let (&points, cells) = numbers.split_first().ok_or(damaged.clone())?;
        Shape::count_vectors(cells, len)?;
        let is_count = |x: f64| x.fract() == 0.0 && (0.0..1e18).contains(&x);
        for numbers in cells.chunks(len) {
            let (cell, mut entries) = (numbers[0] as usize, numbers[1..].iter().copied());
            let first = compressor.grid.indices(cell);
            let mut axes = compressor.grid.axes().iter().rev().zip(first.into_iter().rev());
            let fits = axes.all(|(axis, first)| first + axis.width() <= axis.nodes());
            if !(is_count(numbers[0]) && cell < compressor.grid.nodes() && fits) {
                return Err(damaged.into());
            }
            let entry = |at| if at % order < at / order { Some(0.0) } else { entries.next() };
            compressor.triangles.insert(cell, (0..order * order).filter_map(entry).collect());
        }
        compressor.points = points as usize;
        let is_sound = is_count(points) && numbers.iter().all(|x| x.is_finite());
        if is_sound { Ok(compressor) } else { Err(damaged.into()) }
    }

    fn first_node(&self, stencil: &Stencil) -> usize {
        let (axes, first) = (self.grid.axes(), stencil.first.iter());
        let indices = first.skip(MAX_DIMENSIONS - axes.len());
        axes.iter().zip(indices).fold(0, |node, (axis, index)| node * axis.nodes() + index)
    }

    /// Writes a stencil's weight for each tap, `stride` apart.
    fn write_taps(&self, Stencil { weights, .. }: &Stencil, out: &mut [f64], stride: usize) {
        let width = |back| self.grid.axes().iter().rev().nth(back).map_or(1, crate::Axis::width);
        let mut at = 0;
        for a in &weights[0][..width(2)] {
            for b in &weights[1][..width(1)] {
                for c in &weights[2][..width(0)] {
                    out[at] = a * b * c;
                    at += stride;
                }
            }
        }
    }

    /// Reflects some rows, given column after column, into the triangle of a cell.
    fn absorb(&mut self, cell: usize, columns: &mut [f64]) {
        let taps = self.taps.len();
        let triangle = self.triangles.entry(cell).or_insert_with(|| vec![0.0; (taps + 1).pow(2)]);
        let rows = columns.len() / (taps + 1);
        let rounding = ROUNDING * dot(&columns[..taps * rows], &columns[..taps * rows]);
        for (at, row) in triangle.chunks_mut(taps + 1).enumerate() {
            let (column, later) = columns[at * rows..].split_at_mut(rows);
            let squares = dot(column, column);
            // A pivot made of rounding would turn the rows in a way that depends on their order.
            if squares == 0.0 || at < taps && row[at] == 0.0 && squares < rounding {
                continue;
            }
            let length = (row[at] * row[at] + squares).sqrt();
            let head = row[at] + length;
            for (entry, other) in row[at + 1..].iter_mut().zip(later.chunks_mut(rows)) {
                let share = (*entry + dot(column, other) / head) / length;
                *entry = share * head - *entry;
                add_scaled(other, -share, column);
            }
            row[at] = length;
        }
    }
}
