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
    /// How a workbook stored each cell. Empty for text.
    pub stored: Vec<Stored>,
    pub remarks: Vec<Remark>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
pub(super) enum Stored {
    #[default]
    Text,
    Number,
    /// A formula without its result. Its cell holds a zero, so that its row has the shape of data.
    Uncomputed,
}

impl Records {
    /// With room for a text that has at most so many lines and cells, if there is room for that and
    /// for the columns that will be made of it.
    pub fn with_room(bytes: usize, lines: usize, cells: usize) -> Result<Self, Error> {
        let cells = cells.min(Limit::Cells.most() + Limit::Columns.most());
        let (lines, mut records) = (lines.min(cells), Self::default());
        let columns = bytes + size_of::<usize>() * (cells + 4 * lines);
        let has_room = records.cells.try_reserve(cells, bytes)
            && records.starts.try_reserve_exact(lines).is_ok()
            && Vec::<u8>::new().try_reserve_exact(columns).is_ok();
        has_room.then_some(records).ok_or(Error::OutOfMemory(bytes + 2 * columns))
    }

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
        cells.for_each(|cell| self.cells.push(&crate::write::unguarded(cell.trim())));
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

    pub fn stored(&self, record: usize, column: usize) -> Stored {
        let stored = self.stored.get(self.starts[record].0 + column);
        stored.filter(|_| column < self.width(record)).copied().unwrap_or_default()
    }

    /// Whether spaces part the cells, so that a name of two words is two cells.
    pub fn is_spaced(&self) -> bool {
        self.separator == Some(b' ')
    }

    /// The cells of a record from one on, as they were written but for quotes and spaces.
    pub fn rest(&self, record: usize, from: usize) -> String {
        let cells = self.row(record).take(self.extent(record)).skip(from);
        cells.collect::<Vec<_>>().join(if self.is_spaced() { " " } else { ", " })
    }

    /// The cells up to the last that is not blank.
    pub fn extent(&self, record: usize) -> usize {
        (0..self.width(record))
            .rfind(|&column| !self.cell(record, column).is_empty())
            .map_or(0, |last| last + 1)
    }
}
