use std::borrow::Cow;

use crate::{Table, format_number};

/// A column that is to be written.
#[derive(Clone, Debug)]
pub struct Heading<'a> {
    pub(super) name: String,
    pub(super) like: Option<(&'a Table, usize)>,
}

/// A cell that is to be written.
#[derive(Clone, Debug)]
pub enum Cell<'a> {
    /// A null.
    Blank,
    /// That of this row, in the column that its heading is [like](Heading::like). It is written as it
    /// was stored, where the format allows.
    Read(usize),
    /// A floating-point number, even if it is whole.
    Number(f64),
    /// An integer, a time or a word, in the form of a [`Table`]'s cells.
    Text(Cow<'a, str>),
}

impl<'a> Heading<'a> {
    /// A column whose type follows from its cells.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), like: None }
    }

    /// A column that takes its type from one that was read, if all its cells fit that.
    pub fn like(self, table: &'a Table, column: usize) -> Self {
        Self { like: Some((table, column)), ..self }
    }

    pub(super) fn text<'b>(&'b self, cell: &'b Cell<'_>) -> Cow<'b, str> {
        match cell {
            Cell::Blank => "".into(),
            Cell::Read(row) => {
                let (table, column) = self.like.expect("a cell is read from its heading's table");
                table.cell(*row, column).into()
            }
            Cell::Number(number) => format_number(*number).into(),
            Cell::Text(text) => Cow::Borrowed(text),
        }
    }
}
