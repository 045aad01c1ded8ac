/// Why a table could not be read or used. Lines are counted from one, as an editor does.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The source failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A line is not UTF-8 text.
    #[error("line {0} is not UTF-8 text")]
    Encoding(u64),
    /// There is no row below the header.
    #[error("the table has no rows")]
    NoRows,
    /// The first line holds numbers or dates where names should be.
    #[error("the first line must name the columns, but it holds data")]
    NoHeader,
    /// A row has cells that the header does not name.
    #[error("line {line} has {found} cells, but the header has {expected}")]
    LongRow {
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
    /// Several columns have this name.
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
    #[error("line {line}, column `{column}`: expected {expected}, found {}", if text.is_empty() { "nothing".into() } else { format!("`{text}`") })]
    Cell {
        /// The cell's line.
        line: u64,
        /// The column's name.
        column: String,
        /// What the cell holds.
        text: String,
        /// What it should hold.
        expected: &'static str,
    },
    /// No column is left to be an output.
    #[error("there is no column of numbers besides the input; the columns are {}", .0.join(" | "))]
    NoOutputs(Vec<String>),
}
