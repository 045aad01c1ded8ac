use crate::cell::{Decimal, Order, Style};
use crate::texts::Texts;
use crate::{Error, Place, Remark};

/// A header and rows of cells, as text in one form whatever the file's was: with decimal points,
/// ISO 8601 dates and no spaces around. What was in that form already is as it was written.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) columns: Vec<Column>,
    /// The files that the columns came from.
    pub(crate) origins: Vec<Origin>,
    pub(crate) gaps: Gaps,
    pub(crate) remarks: Vec<Remark>,
    pub(crate) header: Header,
}

/// The header as it was written, if there was one, and the cells that a row may have.
#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    pub cells: Option<Vec<String>>,
    pub width: usize,
}

/// What most cells of a column hold, gaps aside. A few bad cells do not change it, so that they are
/// reported when the column is read, and never cause it to be left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Nothing but gaps.
    Empty,
    /// Numbers.
    Number,
    /// Dates, or dates and times.
    Time,
    /// The times of day that go with a column of dates.
    TimeOfDay,
    /// Anything else.
    Text,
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
    pub kind: Kind,
    pub writing: Writing,
    /// The first row that cannot be read. It matters only if the column is used.
    pub fault: Option<(usize, Fault)>,
}

/// How a column was found to be written, as far as its cells settled that.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Writing {
    pub decimal: Option<Decimal>,
    pub order: Option<Order>,
    pub style: Option<Style>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Expected(&'static str),
    AmbiguousDates,
    AmbiguousNumbers,
}

#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub file: Option<String>,
    /// The line of each row; zero for one that this file lacks.
    pub lines: Vec<u64>,
}

/// The cells that mark a gap: the usual ones, and the caller's, each with its value if it is a number.
#[derive(Clone, Debug)]
pub(crate) struct Gaps(Vec<(String, Option<f64>)>);

impl Gaps {
    const USUAL: [&str; 8] = ["", "NA", "N/A", "NaN", "null", "-", ".", "#N/A"];
    const LONGEST: usize = 4;

    pub fn new(markers: &[String]) -> Self {
        Self(markers.iter().map(|marker| (marker.clone(), marker.parse().ok())).collect())
    }

    pub fn contains(&self, text: &str) -> bool {
        let marks = |(marker, number): &(String, Option<f64>)| {
            text == marker || number.is_some_and(|number| text.parse() == Ok(number))
        };
        let is_usual = || Self::USUAL.iter().any(|gap| gap.eq_ignore_ascii_case(text));
        text.len() <= Self::LONGEST && is_usual() || self.0.iter().any(marks)
    }
}

impl Column {
    pub fn new(name: String, cells: Texts) -> Self {
        let (header, kind, writing) = (name.clone(), Kind::Text, Writing::default());
        Self { name, header, origin: 0, place: 0, cells, kind, writing, fault: None }
    }

    /// The same column, with other cells.
    pub fn like(&self, cells: Texts) -> Self {
        Self { name: self.name.clone(), header: self.header.clone(), cells, fault: None, ..*self }
    }

    /// The first word of its name, in lower case: `time` for `Time (UTC)`.
    pub fn word(&self) -> String {
        self.header.split([' ', '(', '[']).next().unwrap_or("").to_lowercase()
    }
}

impl Table {
    pub(crate) fn new(
        columns: Vec<Column>,
        lines: Vec<u64>,
        gaps: Gaps,
        remarks: Vec<Remark>,
    ) -> Self {
        let origins = vec![Origin { file: None, lines }];
        Self { columns, origins, gaps, remarks, header: Header::default() }
    }

    /// The names of the columns, which are all different.
    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// The name of a column. Panics if there is no such column, as do the others that take one.
    pub fn name(&self, column: usize) -> &str {
        &self.columns[column].name
    }

    /// The name that a column had in its own file, before any join.
    pub fn header(&self, column: usize) -> &str {
        &self.columns[column].header
    }

    /// What a column holds.
    pub fn kind(&self, column: usize) -> Kind {
        self.columns[column].kind
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.origins[0].lines.len()
    }

    /// What was decided in reading it.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    /// The text of a cell.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.columns[column].cells.get(row)
    }

    /// Where a cell was read from; for one that its file lacks, where the rest of its row was.
    pub fn place(&self, row: usize, column: usize) -> Place {
        let own = &self.origins[self.columns[column].origin];
        let origin = std::iter::once(own)
            .chain(&self.origins)
            .find(|origin| origin.lines[row] > 0)
            .unwrap_or(own);
        Place {
            file: origin.file.clone(),
            line: origin.lines[row],
            column: self.header(column).into(),
        }
    }

    /// The column of this name, or failing that, of this name in another case.
    pub fn position(&self, name: &str) -> Result<usize, Error> {
        let (all, lower) = (0..self.columns.len(), name.trim().to_lowercase());
        let exact = all.clone().find(|&at| self.name(at) == name);
        match exact.map_or_else(
            || all.filter(|&at| self.name(at).to_lowercase() == lower).collect(),
            |at| vec![at],
        )[..]
        {
            [column] => Ok(column),
            [] => Err(Error::UnknownColumn { name: name.into(), known: self.names() }),
            _ => Err(Error::AmbiguousColumn(name.into())),
        }
    }

    /// A column's numbers, with NaN for its gaps.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        self.check(column)?;
        let number = |row| {
            if self.gaps.contains(self.cell(row, column)) {
                Ok(f64::NAN)
            } else {
                self.number(row, column)
            }
        };
        (0..self.rows()).map(number).collect()
    }

    pub(crate) fn number(&self, row: usize, column: usize) -> Result<f64, Error> {
        let number = self
            .cell(row, column)
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite() && !self.gaps.contains(self.cell(row, column)));
        number.ok_or_else(|| self.bad_cell(row, column, "a finite number"))
    }

    /// Reports what was found wrong with a column in reading it.
    pub(crate) fn check(&self, column: usize) -> Result<(), Error> {
        let Some((row, fault)) = self.columns[column].fault else { return Ok(()) };
        let (place, text) = (self.place(row, column), excerpt(self.cell(row, column)));
        Err(match fault {
            Fault::Expected(expected) => Error::Cell { place, text, expected },
            Fault::AmbiguousDates => Error::AmbiguousDates { place, text },
            Fault::AmbiguousNumbers => Error::AmbiguousNumbers { place, text },
        })
    }

    pub(crate) fn bad_cell(&self, row: usize, column: usize, expected: &'static str) -> Error {
        Error::Cell {
            place: self.place(row, column),
            text: excerpt(self.cell(row, column)),
            expected,
        }
    }
}

/// The start of a text, on one line.
pub(crate) fn excerpt(text: &str) -> String {
    const MOST: usize = 60;
    let start = text
        .chars()
        .take(MOST)
        .map(|character| if character.is_control() { ' ' } else { character });
    start.chain(text.chars().nth(MOST).map(|_| '…')).collect()
}
