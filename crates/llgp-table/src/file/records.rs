use crate::texts::Texts;
use crate::{Error, Limit, Remark};

/// The lines of a file that are not blank, each cut into cells, whatever they hold.
#[derive(Debug, Default)]
pub(super) struct Records {
    cells: Texts,
    /// Each record's first cell, and its line.
    starts: Vec<(usize, u64)>,
    pub separator: Option<u8>,
    /// Whether the cells are parted by any run of spaces, so that none can be blank.
    pub is_aligned: bool,
    pub remarks: Vec<Remark>,
}

impl Records {
    pub fn push<'a>(
        &mut self,
        line: u64,
        cells: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<(), Error> {
        if cells.clone().all(|cell| cell.trim().is_empty()) {
            return Ok(());
        }
        Limit::Columns.check(cells.clone().count())?;
        self.starts.push((self.cells.len(), line));
        cells.for_each(|cell| self.cells.push(crate::write::unguarded(cell.trim())));
        Limit::Bytes.check(self.cells.bytes())?;
        Limit::Cells.check(self.cells.len())
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub fn line(&self, record: usize) -> u64 {
        self.starts[record].1
    }

    pub fn width(&self, record: usize) -> usize {
        self.starts.get(record + 1).map_or(self.cells.len(), |next| next.0) - self.starts[record].0
    }

    /// Blank past the record's end.
    pub fn cell(&self, record: usize, column: usize) -> &str {
        if column < self.width(record) {
            self.cells.get(self.starts[record].0 + column)
        } else {
            ""
        }
    }

    pub fn row(&self, record: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.width(record)).map(move |column| self.cell(record, column))
    }

    /// The cells up to the last that is not blank.
    pub fn extent(&self, record: usize) -> usize {
        (0..self.width(record))
            .rfind(|&column| !self.cell(record, column).is_empty())
            .map_or(0, |last| last + 1)
    }
}
