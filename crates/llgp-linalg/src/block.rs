use std::ops::Range;

use crate::operator::each_vector;
use crate::vector::add_scaled;
use crate::{Entries, Error, Operator, Scratch};

/// A dimension cut into consecutive parts.
#[derive(Clone, Debug)]
struct Partition {
    /// Part `i` is `edges[i]..edges[i + 1]`.
    edges: Vec<usize>,
}

impl Partition {
    fn new(sizes: impl Iterator<Item = usize>) -> Self {
        let mut edges = vec![0];
        sizes.for_each(|size| edges.push(edges[edges.len() - 1] + size));
        Self { edges }
    }

    fn total(&self) -> usize {
        self.edges[self.edges.len() - 1]
    }

    fn parts(&self) -> impl Iterator<Item = Range<usize>> {
        self.edges.windows(2).map(|edges| edges[0]..edges[1])
    }

    /// The part that holds `index`, and the place within it.
    fn locate(&self, index: usize) -> (usize, usize) {
        let part = self.edges.partition_point(|&edge| edge <= index) - 1;
        (part, index - self.edges[part])
    }
}

/// A matrix made of a table of smaller ones. Box the blocks to mix kinds.
#[derive(Clone, Debug)]
pub struct Block<T> {
    blocks: Vec<Vec<T>>,
    rows: Partition,
    columns: Partition,
}

impl<T: Operator> Block<T> {
    /// The matrix with these rows of blocks, whose sizes must line up.
    pub fn new(blocks: Vec<Vec<T>>) -> Result<Self, Error> {
        let top = blocks.first().filter(|top| !top.is_empty());
        let top = top.ok_or(Error::Empty("a block matrix"))?;
        for row in &blocks {
            Error::check("blocks in a row", top.len(), row.len())?;
            for (block, above) in row.iter().zip(top) {
                Error::check("rows of a block", row[0].nrows(), block.nrows())?;
                Error::check("columns of a block", above.ncols(), block.ncols())?;
            }
        }
        let rows = Partition::new(blocks.iter().map(|row| row[0].nrows()));
        let columns = Partition::new(top.iter().map(T::ncols));
        Ok(Self { blocks, rows, columns })
    }

    /// The rows of blocks.
    pub fn blocks(&self) -> &[Vec<T>] {
        &self.blocks
    }
}

impl<T: Operator> Operator for Block<T> {
    fn nrows(&self) -> usize {
        self.rows.total()
    }

    fn ncols(&self) -> usize {
        self.columns.total()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        each_vector((x, self.ncols()), (y, self.nrows()), |x, y| {
            y.fill(0.0);
            for (blocks, rows) in self.blocks.iter().zip(self.rows.parts()) {
                let mut product = scratch.buffer(rows.len());
                for (block, columns) in blocks.iter().zip(self.columns.parts()) {
                    block.apply(&x[columns], &mut product, scratch);
                    add_scaled(&mut y[rows.clone()], 1.0, &product);
                }
            }
        });
    }
}

impl<T: Entries> Entries for Block<T> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let ((i, row), (j, column)) = (self.rows.locate(row), self.columns.locate(column));
        self.blocks[i][j].entry(row, column)
    }
}

/// A matrix that is zero outside the blocks on its diagonal, which need not be square.
#[derive(Clone, Debug)]
pub struct BlockDiagonal<T> {
    blocks: Vec<T>,
    rows: Partition,
    columns: Partition,
}

impl<T: Operator> BlockDiagonal<T> {
    /// The matrix with these blocks on its diagonal.
    pub fn new(blocks: Vec<T>) -> Self {
        let rows = Partition::new(blocks.iter().map(T::nrows));
        let columns = Partition::new(blocks.iter().map(T::ncols));
        Self { blocks, rows, columns }
    }
}

impl<T: Operator> Operator for BlockDiagonal<T> {
    fn nrows(&self) -> usize {
        self.rows.total()
    }

    fn ncols(&self) -> usize {
        self.columns.total()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        each_vector((x, self.ncols()), (y, self.nrows()), |x, y| {
            let places = self.rows.parts().zip(self.columns.parts());
            for (block, (rows, columns)) in self.blocks.iter().zip(places) {
                block.apply(&x[columns], &mut y[rows], scratch);
            }
        });
    }
}

impl<T: Entries> Entries for BlockDiagonal<T> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let ((i, row), (j, column)) = (self.rows.locate(row), self.columns.locate(column));
        if i == j { self.blocks[i].entry(row, column) } else { 0.0 }
    }
}
