use crate::{Error, Limit, Remark};

/// Many strings, end to end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Texts {
    text: String,
    ends: Vec<usize>,
}

impl Texts {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, at: usize) -> &str {
        &self.text[at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|at| self.get(at))
    }

    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }
}

impl<T: AsRef<str>> FromIterator<T> for Texts {
    fn from_iter<I: IntoIterator<Item = T>>(texts: I) -> Self {
        let mut all = Self::default();
        texts.into_iter().for_each(|text| all.push(text.as_ref()));
        all
    }
}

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
        Limit::Bytes.check(self.cells.text.len())?;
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
