//! Whole columns, since a format with types must see all the cells of one to choose its own.

use jiff::tz::Offset;

use super::cell::{Cell, Heading};
use super::value::{Type, Value};
use crate::Kind;
use crate::column::Column;

pub(super) struct Gathered<'a> {
    pub heading: &'a Heading<'a>,
    pub cells: Vec<Cell<'a>>,
}

pub(super) fn gather<'a, 'b: 'a>(
    headings: &'a [Heading<'a>],
    rows: impl Iterator<Item = Vec<Cell<'b>>>,
) -> Vec<Gathered<'a>> {
    let mut columns: Vec<_> =
        headings.iter().map(|heading| Gathered { heading, cells: Vec::new() }).collect();
    for row in rows {
        columns.iter_mut().zip(row).for_each(|(column, cell)| column.cells.push(cell));
    }
    columns
}

impl Gathered<'_> {
    /// The column that it is like.
    pub fn source(&self) -> Option<&Column> {
        self.heading.like.map(|(table, column)| &table.columns[column])
    }

    /// The narrowest type that all its cells are of, and their values.
    pub fn typed(&self) -> (Type, Vec<Value>) {
        let values = |of: Type| {
            let values = self.cells.iter().map(|cell| self.value(cell, of));
            Some((of, values.collect::<Option<_>>()?))
        };
        let mut types = self.candidates().iter().copied().chain([Type::Text]);
        types.find_map(values).expect("any cell is text")
    }

    /// A cell as the narrowest type that it is of by itself.
    pub fn own_value(&self, cell: &Cell<'_>) -> Value {
        let mut types = self.candidates().iter().chain(&[Type::Text]);
        types.find_map(|&of| self.value(cell, of)).expect("any cell is text")
    }

    /// Whether it is of numbers, among which are limits such as `<0.5`.
    #[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
    pub fn has_limits(&self) -> bool {
        let source = self.source().filter(|column| column.kind == Kind::Number);
        source.is_some_and(|column| column.cells.iter().any(|cell| column.limits.contains(cell)))
    }

    fn candidates(&self) -> &'static [Type] {
        use Type::{Date, Duration, Instant, Integer, Number, Reading, TimeOfDay};

        match self.source().map(|column| column.kind) {
            Some(Kind::Number) => &[Integer, Number],
            Some(Kind::Empty) => &[Number],
            Some(Kind::Time) => &[Date, Reading, Instant, Duration],
            Some(Kind::TimeOfDay | Kind::Elapsed) => &[TimeOfDay, Duration],
            Some(Kind::Text) => &[],
            None => match self.cells.iter().find(|cell| !matches!(cell, Cell::Blank)) {
                Some(Cell::Text(_)) => &[Integer, Number, Date, Reading, Instant, Duration],
                _ => &[Number],
            },
        }
    }

    fn value(&self, cell: &Cell<'_>, of: Type) -> Option<Value> {
        if let (Cell::Number(number), Type::Number) = (cell, of) {
            return Some(Value::Number(*number));
        }
        // Among words, `NA` may well be one.
        let (text, marked) = (self.heading.text(cell), self.source().filter(|_| of != Type::Text));
        match text.is_empty() || marked.is_some_and(|column| column.gaps.contains(&text)) {
            true => Some(Value::Null),
            false => of.parse(&text),
        }
    }
}

/// The offset that all the instants among some values have, or else that of UTC.
pub(super) fn common_offset(values: &[Value]) -> Offset {
    let mut offsets = values.iter().filter_map(|value| match value {
        Value::Instant(_, offset) => Some(*offset),
        _ => None,
    });
    offsets.next().filter(|&first| offsets.all(|other| other == first)).unwrap_or(Offset::UTC)
}
