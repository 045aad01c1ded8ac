use std::fmt;

/// Something that was decided in reading a table, which its owner may want to check.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// Lines that are neither the header nor data were passed over.
    Skipped {
        /// What they were taken for, such as `units`.
        what: &'static str,
        /// The first one's line.
        line: u64,
        /// How many there were.
        lines: usize,
        /// The start of the first.
        text: String,
    },
    /// There is no header, so the columns are `column1`, `column2`, and so on.
    NoHeader,
    /// A second column of one name was given another.
    Renamed {
        /// The name that it had.
        from: String,
        /// The name that it has.
        to: String,
    },
    /// Dates could be read in two ways, of which only this one spaces them evenly.
    EvenDates {
        /// Their column.
        column: String,
        /// `day-first`, `month-first` or `year-first`.
        order: &'static str,
    },
    /// A column that is named as dates holds numbers that a spreadsheet's dates would have.
    Serials {
        /// The column.
        column: String,
    },
    /// A workbook has more sheets than the one that was read.
    OtherSheets {
        /// The one that was read.
        read: String,
        /// The others.
        others: Vec<String>,
    },
    /// A column holds intervals, and each stands for its start.
    Intervals {
        /// The column.
        column: String,
    },
    /// Numbers were read without the flags after them.
    Flagged {
        /// Their column.
        column: String,
        /// How many there were.
        cells: usize,
        /// The first.
        text: String,
    },
    /// A table was turned, and these columns did not become part of its outputs' names.
    UnusedLabels(Vec<String>),
    /// These columns of a Parquet file hold lists, maps or structs, and are not in the table.
    Nested(Vec<String>),
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Skipped { what, line, lines: 1, text } => {
                write!(f, "skipped line {line} as {what}: {text}")
            }
            Self::Skipped { what, line, lines, text } => {
                write!(f, "skipped {lines} lines as {what}, from line {line}: {text}")
            }
            Self::NoHeader => {
                f.write_str("there is no header, so the columns are column1, column2, and so on")
            }
            Self::Renamed { from, to } => {
                write!(f, "there is more than one column `{from}`, so a later one is `{to}`")
            }
            Self::EvenDates { column, order } => {
                write!(f, "read `{column}` {order}, since only that spaces its dates evenly")
            }
            Self::Serials { column } => write!(
                f,
                "read `{column}` as plain numbers; the date format `serial` reads them as a spreadsheet's dates"
            ),
            Self::Intervals { column } => {
                write!(f, "`{column}` holds intervals, so each row is at the start of its own")
            }
            Self::Flagged { column, cells: 1, text } => {
                write!(f, "read `{text}` in `{column}` without its flag")
            }
            Self::Flagged { column, cells, text } => {
                write!(f, "read {cells} cells of `{column}` without their flags, as in `{text}`")
            }
            Self::UnusedLabels(columns) => {
                write!(f, "the outputs' names do without {}", columns.join(", "))
            }
            Self::Nested(columns) => {
                write!(f, "dropped the columns of lists, maps or structs: {}", columns.join(", "))
            }
            Self::OtherSheets { read, others } => {
                write!(f, "read the sheet `{read}`, and not {}", others.join(", "))
            }
        }
    }
}
