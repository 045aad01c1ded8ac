use std::fmt;

use crate::{Doubt, format_number};

/// Why a table could not be read or used. Lines are counted from one, as an editor does.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The source failed, or its compression is damaged.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The file is not a table of a kind that is read.
    #[error("{0}")]
    Format(String),
    /// The file is larger in some way than is allowed.
    #[error("it has more than the limit of {0}")]
    TooLarge(Limit),
    /// There is no row of data.
    #[error("the table has no rows of numbers or dates")]
    NoRows,
    /// A quoted cell runs on to the end of the file.
    #[error("line {0} opens a quote that is never closed")]
    OpenQuote(u64),
    /// A row has cells that the header does not name; or, between spaces, too few to tell which is which.
    #[error("line {line} has {found} cells, but the header has {expected}")]
    Ragged {
        /// The row's line.
        line: u64,
        /// The cells in the header.
        expected: usize,
        /// The cells in the row.
        found: usize,
    },
    /// No column has this name.
    #[error("there is no column `{name}`; the columns are {}", known.join(", "))]
    UnknownColumn {
        /// The name asked for.
        name: String,
        /// The names in the header.
        known: Vec<String>,
    },
    /// Several columns have this name, but for their case.
    #[error("more than one column is named `{0}`")]
    AmbiguousColumn(String),
    /// One column was given two parts to play.
    #[error("the column `{0}` is chosen twice")]
    ChosenTwice(String),
    /// A column of errors is not said to belong to one of the columns of values.
    #[error("the errors in `{column}` must belong to one of {}", outputs.join(", "))]
    UnownedErrors {
        /// The column of errors.
        column: String,
        /// The columns of values.
        outputs: Vec<String>,
    },
    /// A cell does not suit its column.
    #[error("{place}: expected {expected}, found {}", if text.is_empty() { "nothing".into() } else { format!("`{text}`") })]
    Cell {
        /// Where it is.
        place: Place,
        /// What it holds.
        text: String,
        /// What it should hold.
        expected: &'static str,
    },
    /// Nothing tells which part of a column's dates is the day.
    #[error(
        "{place}: the date `{text}` could be day-first or month-first, and no other row settles it"
    )]
    AmbiguousDates {
        /// Where the first such date is.
        place: Place,
        /// That date.
        text: String,
    },
    /// Nothing tells whether a mark in a column's numbers is a decimal one.
    #[error(
        "{place}: in `{text}` the mark could be a decimal one or part thousands, and no other cell settles it"
    )]
    AmbiguousNumbers {
        /// Where the first such number is.
        place: Place,
        /// That number.
        text: String,
    },
    /// A value that often stands for a gap recurs, far from the others.
    #[error(
        "{place}: {} looks like a marker of gaps: it occurs {}, apart from all other values",
        format_number(*value),
        if *count == 1 { "once".into() } else { format!("{count} times") }
    )]
    Marker {
        /// Where it first is in an output.
        place: Place,
        /// The value.
        value: f64,
        /// How often it is the extreme of a column.
        count: usize,
    },
    /// No column is left to be an output.
    #[error("there is no column of numbers besides the input; the columns are {}", .0.join(" | "))]
    NoOutputs(Vec<String>),
    /// A table's inputs are not of the kinds of those of the first that it is joined to.
    #[error("its inputs are {found}, but those of the first table are {expected}")]
    UnlikeInputs {
        /// The kinds of the first table's.
        expected: String,
        /// The kinds of this one's.
        found: String,
    },
    /// One of several tables is at fault.
    #[error("{file}: {cause}")]
    In {
        /// Its name.
        file: String,
        /// The fault.
        cause: Box<Error>,
    },
    /// There is not the memory to read the file.
    #[error("reading it needs about {} MB of memory, and there is not that much", .0.div_ceil(1_000_000))]
    OutOfMemory(usize),
    /// The line that was taken for the header has fewer or more names than most rows have cells.
    #[error("line {line} has {names} names, but the rows have {cells} cells")]
    Misfit {
        /// That line.
        line: u64,
        /// Its names.
        names: usize,
        /// The cells in most rows.
        cells: usize,
    },
    /// Most rows end in two whole numbers under one name.
    #[error(
        "line {0} has one cell more than the header, as if its last number had a decimal comma"
    )]
    SplitNumbers(u64),
    /// A workbook has a formula, but not its result.
    #[error(
        "{0}: the workbook stores no value for this formula; open it in a spreadsheet and save it"
    )]
    Uncomputed(Place),
    /// The input seems to run along the header, with an output in each row.
    #[error(
        "the columns from `{first}` to `{last}` are named by periods, so each row seems to be a series"
    )]
    Across {
        /// The first such name.
        first: String,
        /// The last.
        last: String,
    },
    /// The input that would be taken does not tell the rows apart.
    #[error(transparent)]
    Doubtful(Doubt),
    /// As [`Marker`](Self::Marker), but the value is data in other columns.
    #[error("{place}: {} looks like a marker of gaps in {}, though not in {}", format_number(*value), marked.join(", "), others.join(", "))]
    MarkerInSome {
        /// Where it first is in an output.
        place: Place,
        /// The value.
        value: f64,
        /// The columns in which it lies apart from the other values.
        marked: Vec<String>,
        /// Those in which it lies among them.
        others: Vec<String>,
    },
    /// Neither names nor places tell which column a column of remarks qualifies.
    #[error("{place}: `{sign}` marks a limit, but nothing tells in which of {}", candidates.join(", "))]
    UnownedRemarks {
        /// Where the first sign is.
        place: Place,
        /// That sign.
        sign: String,
        /// The columns that it may qualify.
        candidates: Vec<String>,
    },
    /// Two columns of remarks seem to qualify the same values.
    #[error("both `{}` and `{}` seem to mark the limits of `{column}`", remarks[0], remarks[1])]
    RemarkedTwice {
        /// The column of values.
        column: String,
        /// The columns of remarks.
        remarks: [String; 2],
    },
}

/// Where a cell was read from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file, if several were joined.
    pub file: Option<String>,
    /// The line on which its row starts.
    pub line: u64,
    /// The name of its column.
    pub column: String,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file.iter().try_for_each(|file| write!(f, "{file}: "))?;
        write!(f, "line {}, column `{}`", self.line, self.column)
    }
}

/// The ways in which a table may be too large. Together they bound its memory at about 10 GB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The bytes of a file, once it is decompressed.
    Bytes,
    /// The bytes of one line.
    Line,
    /// The cells of one row.
    Columns,
    /// The cells of a table, blank ones included.
    Cells,
    /// The outputs of a frame.
    Outputs,
}

impl Limit {
    /// The most that is allowed.
    pub fn most(self) -> usize {
        match self {
            Self::Bytes => 2_000_000_000,
            Self::Line => 4_000_000,
            Self::Columns => 20_000,
            Self::Cells => 250_000_000,
            Self::Outputs => 1000,
        }
    }

    /// Refuses a number that is over the limit.
    pub fn check(self, found: usize) -> Result<(), Error> {
        if found <= self.most() { Ok(()) } else { Err(Error::TooLarge(self)) }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self {
            Self::Bytes => "bytes, uncompressed",
            Self::Line => "bytes in a line",
            Self::Columns => "columns",
            Self::Cells => "cells",
            Self::Outputs => "outputs",
        };
        write!(f, "{} {what}", self.most())
    }
}
