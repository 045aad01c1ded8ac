use crate::{DateFormat, Decimal};

/// What a file cannot say for itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Further cells that mean a gap. Those that are numbers match however they are written.
    pub markers: Vec<String>,
    /// How dates are written.
    pub date_format: Option<DateFormat>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The sheet of a workbook. By default it is the first that has data.
    pub sheet: Option<String>,
}
