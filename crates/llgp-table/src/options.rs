use crate::{DateFormat, Decimal, Value};

/// What a file cannot say for itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Further cells that mean a gap: in any column, or as `COL=VALUE` in one. Those that are numbers
    /// match however they are written.
    pub markers: Vec<String>,
    /// Words that stand for a value where they come among numbers, such as `T` for a trace of rain or
    /// `ND` for `<0.5`. A number that stands for a limit does so in outputs alone, however it is written.
    pub words: Vec<(String, Value)>,
    /// Whether outputs may have [limits](crate::Series::limits): cells such as `<0.5`, or numbers with
    /// a sign in a column of remarks. A word that stands for a limit implies it. Otherwise such a cell
    /// is no number, and such a column is text like any other.
    pub limits: bool,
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

impl ReadOptions {
    pub(crate) fn reads_limits(&self) -> bool {
        self.limits || self.words.iter().any(|word| word.1.limit.is_some())
    }

    /// The numbers that stand for a limit.
    pub(crate) fn stand_ins(&self) -> impl Iterator<Item = (f64, Value)> {
        self.words.iter().filter_map(stand_in)
    }

    /// The other words, which are replaced in every column of numbers.
    pub(crate) fn replaced(&self) -> impl Iterator<Item = &(String, Value)> {
        self.words.iter().filter(|word| stand_in(word).is_none())
    }

    pub(crate) fn replacement(&self, cell: &str) -> Option<Value> {
        self.words.iter().find(|word| word.0 == cell && stand_in(word).is_none()).map(|word| word.1)
    }
}

fn stand_in((word, value): &(String, Value)) -> Option<(f64, Value)> {
    let number = word.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
    value.limit.and(number).map(|number| (number, *value))
}
