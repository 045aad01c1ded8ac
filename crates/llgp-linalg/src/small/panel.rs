use bytemuck::{Pod, Zeroable};

pub(super) const LANES: usize = 8;

/// A cache line, which is also the widest vector.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LANES]);

/// A matrix whose rows are padded with zeros to whole vectors.
#[derive(Debug)]
pub struct Panel {
    /// The rows, between two lines of zeros that a shifted load may reach into.
    lines: Vec<Line>,
    rows: usize,
    stride: usize,
}

/// The diagonals of a triangular matrix, from the main one outwards: row i has `[k][i]` in column
/// i + k if it is upper, and in column i − k if it is lower.
#[derive(Clone, Debug)]
pub struct Bands<const UPPER: bool>(pub Panel);

impl Clone for Panel {
    fn clone(&self) -> Self {
        Self { lines: self.lines.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.lines.clone_from(&source.lines);
        (self.rows, self.stride) = (source.rows, source.stride);
    }
}

impl Panel {
    #[inline]
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.max(1).next_multiple_of(LANES);
        Self { lines: vec![Line::zeroed(); rows * stride / LANES + 2], rows, stride }
    }

    /// The length of a row, with its padding.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Drops rows, or adds rows of zeros.
    #[inline]
    pub fn resize(&mut self, rows: usize) {
        let len = rows * self.stride / LANES + 1;
        self.rows = rows;
        self.lines.truncate(len);
        self.lines.resize(len + 1, Line::zeroed());
    }

    #[inline(always)]
    pub fn all(&self) -> &[f64] {
        bytemuck::cast_slice(&self.lines[1..self.lines.len() - 1])
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [f64] {
        let end = self.lines.len() - 1;
        bytemuck::cast_slice_mut(&mut self.lines[1..end])
    }

    /// The rows from this one on.
    #[inline(always)]
    pub fn from(&self, row: usize) -> &[f64] {
        &self.all()[row * self.stride..]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.from(row)[..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let stride = self.stride;
        &mut self.all_mut()[row * stride..][..stride]
    }

    /// Its first columns, transposed.
    pub fn transposed(&self, columns: usize) -> faer::MatRef<'_, f64> {
        faer::MatRef::from_column_major_slice(self.all(), self.stride, self.rows())
            .subrows(0, columns)
    }

    pub fn transposed_mut(&mut self, columns: usize) -> faer::MatMut<'_, f64> {
        let (stride, rows) = (self.stride, self.rows);
        faer::MatMut::from_column_major_slice_mut(self.all_mut(), stride, rows)
            .subrows_mut(0, columns)
    }

    /// The rows, with a line of zeros before them and one after.
    #[inline(always)]
    pub(super) fn with_margins(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }
}
