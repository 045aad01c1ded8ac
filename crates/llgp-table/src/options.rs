use crate::{DateFormat, Decimal};

/// What a file cannot say for itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Further cells that mean a gap: in any column, or as `COL=VALUE` in one. Those that are numbers
    /// match however they are written.
    pub markers: Vec<String>,
    /// Words that stand for a number where they come among numbers, such as `T` for a trace of rain.
    pub words: Vec<(String, f64)>,
    /// How dates are written.
    pub date_format: Option<DateFormat>,
    /// The decimal mark, where a column's own cells do not settle it.
    pub decimal: Option<Decimal>,
    /// The sheet of a workbook. By default it is the first that is visible and has data.
    pub sheet: Option<String>,
    /// The line that has the names, counted from one; or zero if none has.
    pub header: Option<u64>,
    /// Whether the input runs along the header, and each row is an output. The table is then turned,
    /// so that each is a column.
    pub across: bool,
}
