use std::collections::HashSet;

use crate::cell::{Decimal, Order, Packing, Style};
use crate::gaps::Gaps;
use crate::limits::Limits;
use crate::name::Words;
use crate::texts::Texts;

/// What most cells of a column hold, gaps aside. A few bad cells do not change it, so that they are
/// reported when the column is read, and never cause it to be left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Nothing but gaps.
    Empty,
    /// Numbers, of which any may be limits.
    Number,
    /// Dates, or dates and times.
    Time,
    /// The times of day that go with a column of dates.
    TimeOfDay,
    /// Anything else.
    Text,
    /// Times that have no date, such as `38:30:00`.
    Elapsed,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    /// Its name in its own file, and the place of that among the origins.
    pub header: String,
    pub origin: usize,
    /// Its place among the cells of a line.
    pub place: usize,
    pub cells: Texts,
    /// Whether a workbook stored each cell as a number, which leaves nothing to decide. Empty for text.
    pub typed: Vec<bool>,
    pub gaps: Gaps,
    pub limits: Limits,
    pub kind: Kind,
    pub writing: Writing,
    /// The first row that cannot be read. It matters only if the column is used.
    pub fault: Option<(usize, Fault)>,
    pub index: Option<Index>,
    #[cfg(feature = "parquet")]
    pub original: Option<crate::original::Original>,
}

/// What a level of a pandas index is. Neither is a measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
pub(crate) enum Index {
    /// Likelier than other columns to be the input, though it is stored after them.
    Axis,
    /// Integers without a name, as a filter or a sort leaves them.
    RowNumbers,
}

/// How a column was found to be written, as far as its cells settled that.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Writing {
    pub decimal: Option<Decimal>,
    pub order: Option<Order>,
    pub packing: Option<Packing>,
    pub style: Option<Style>,
    pub has_intervals: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Expected(&'static str),
    AmbiguousDates,
    AmbiguousNumbers,
    Uncomputed,
}

impl Column {
    pub fn new(name: String, cells: Texts) -> Self {
        Self {
            header: name.clone(),
            name,
            origin: 0,
            place: 0,
            cells,
            typed: Vec::new(),
            gaps: Gaps::default(),
            limits: Limits::default(),
            kind: Kind::Text,
            writing: Writing::default(),
            fault: None,
            index: None,
            #[cfg(feature = "parquet")]
            original: None,
        }
    }

    /// The same column, with other cells.
    pub fn like(&self, cells: Texts) -> Self {
        let (name, header) = (self.name.clone(), self.header.clone());
        let (gaps, limits) = (self.gaps.clone(), self.limits.clone());
        Self {
            name,
            header,
            gaps,
            limits,
            cells,
            typed: Vec::new(),
            fault: None,
            #[cfg(feature = "parquet")]
            original: self.original.clone(),
            ..*self
        }
    }

    /// This column, to be written in the type that another was stored in.
    #[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
    pub fn stored_like(self, other: &Self) -> Self {
        Self {
            #[cfg(feature = "parquet")]
            original: other.original.as_ref().map(crate::original::Original::without_values),
            ..self
        }
    }

    /// The zone that its file names.
    pub fn zone(&self) -> Option<jiff::tz::TimeZone> {
        #[cfg(feature = "parquet")]
        if let crate::original::Meaning::Timestamp { zone, .. } =
            &self.original.as_ref()?.field.meaning
        {
            return zone.clone();
        }
        None
    }

    /// The first word of its name, in lower case: `time` for `Time (UTC)`.
    pub fn word(&self) -> String {
        self.header.split([' ', '(', '[']).next().unwrap_or("").to_lowercase()
    }

    pub fn words(&self) -> Words {
        Words::of(&self.header)
    }

    /// Whether its file gave it no name.
    pub fn is_nameless(&self) -> bool {
        self.header == format!("column{}", self.place + 1)
    }

    pub fn is_typed(&self, row: usize) -> bool {
        self.typed.get(row) == Some(&true)
    }

    /// The cells that are not gaps.
    pub fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().filter(|cell| !self.gaps.contains(cell))
    }

    /// Up to a few hundred cells that are not gaps, from all along it.
    pub fn sample(&self) -> Vec<&str> {
        const SAMPLE: usize = 500;
        // An odd stride does not keep to one of two series that take turns.
        let rows = (0..self.cells.len()).step_by(self.cells.len().div_ceil(SAMPLE) | 1);
        let cells: Vec<_> =
            rows.map(|row| self.cells.get(row)).filter(|cell| !self.gaps.contains(cell)).collect();
        match self.cells.len() > 20 * SAMPLE && 4 * cells.len() > SAMPLE {
            true => cells,
            false => self.filled().step_by(self.filled().count().div_ceil(SAMPLE).max(1)).collect(),
        }
    }

    pub fn is_whole(&self) -> bool {
        !self.cells.iter().any(|cell| self.gaps.contains(cell))
    }

    /// The number of different cells, gaps aside.
    pub fn distinct(&self) -> usize {
        self.filled().collect::<HashSet<_>>().len()
    }

    pub fn varies(&self) -> bool {
        let first = self.filled().next();
        self.filled().any(|cell| Some(cell) != first)
    }

    /// Replaces each cell but the gaps. One that cannot be replaced stays, and the first is the fault.
    pub fn replace<T: AsRef<str>>(
        &mut self,
        expected: &'static str,
        mut with: impl FnMut(usize, &str) -> Option<T>,
    ) {
        let mut cells = Texts::default();
        for (row, cell) in self.cells.iter().enumerate() {
            match if self.gaps.contains(cell) { None } else { Some(with(row, cell)) } {
                Some(Some(text)) => cells.push(text.as_ref()),
                kept => {
                    self.fault = self.fault.or(kept.map(|_| (row, Fault::Expected(expected))));
                    cells.push(cell);
                }
            }
        }
        self.cells = cells;
    }
}

/// The share of some cells of which something holds.
pub(crate) fn share(cells: &[&str], holds: impl Fn(&str) -> bool) -> f64 {
    cells.iter().filter(|cell| holds(cell)).count() as f64 / cells.len().max(1) as f64
}
