use crate::calendar::Calendar;
use crate::column::{Column, Fault};
use crate::{Error, Kind, Place, Remark};

/// What is expected where a limit is found in an input, or among errors.
pub(crate) const ONLY_OUTPUTS: &str = "no limit, which only an output may have";

/// A header and rows of cells, as text in one form whatever the file's was: with decimal points,
/// ISO 8601 dates and no spaces around. What was in that form already is as it was written.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) columns: Vec<Column>,
    /// The files that the columns came from.
    pub(crate) origins: Vec<Origin>,
    /// The sets of columns that each hold one time between them.
    pub(crate) calendars: Vec<Calendar>,
    pub(crate) remarks: Vec<Remark>,
    /// Whether its file has other rows, which are read apart from these.
    pub(crate) is_piece: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub file: Option<String>,
    /// The line of each row; zero for one that this file lacks.
    pub lines: Vec<u64>,
}

impl Table {
    pub(crate) fn new(columns: Vec<Column>, lines: Vec<u64>, remarks: Vec<Remark>) -> Self {
        let origins = vec![Origin { file: None, lines }];
        Self { columns, origins, calendars: Vec::new(), remarks, is_piece: false }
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

    /// A column's numbers, with NaN for its gaps. A limit is an error.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        self.check(column)?;
        let number = |row| {
            if self.columns[column].gaps.contains(self.cell(row, column)) {
                Ok(f64::NAN)
            } else {
                self.number(row, column)
            }
        };
        (0..self.rows()).map(number).collect()
    }

    pub(crate) fn number(&self, row: usize, column: usize) -> Result<f64, Error> {
        let number = self.cell(row, column).parse::<f64>().ok().filter(|number| {
            number.is_finite() && !self.columns[column].gaps.contains(self.cell(row, column))
        });
        let expected = || if self.is_limit(row, column) { ONLY_OUTPUTS } else { "a finite number" };
        number.ok_or_else(|| self.bad_cell(row, column, expected()))
    }

    pub(crate) fn is_limit(&self, row: usize, column: usize) -> bool {
        self.columns[column].limits.contains(self.cell(row, column))
    }

    /// Reports what was found wrong with a column in reading it.
    pub(crate) fn check(&self, column: usize) -> Result<(), Error> {
        let Some((row, fault)) = self.columns[column].fault else { return Ok(()) };
        let (place, text) = (self.place(row, column), excerpt(self.cell(row, column)));
        Err(match fault {
            Fault::Expected(expected) => Error::Cell { place, text, expected },
            Fault::Uncomputed => Error::Uncomputed(place),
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
