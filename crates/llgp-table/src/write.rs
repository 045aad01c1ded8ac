use std::borrow::Cow;
use std::io::{self, Write};

/// What a spreadsheet takes for the start of a formula, in their usual and their wide forms.
const FORMULA: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// Where a spreadsheet that expects another separator starts a new cell, whatever the quotes.
const BREAKS: [char; 4] = [';', '\t', '\r', '\n'];

/// Writes a UTF-8 CSV table, quoting only the cells that need it.
///
/// Text that a spreadsheet would run as a formula gets an apostrophe in front, which reading the
/// table takes off again. So does such text after a semicolon, a tab or a line's end. Negative numbers stay numbers.
#[derive(Debug)]
pub struct Writer<W: Write>(csv::Writer<W>);

impl<W: Write> Writer<W> {
    /// A table that goes to `sink`.
    pub fn new(sink: W) -> Self {
        Self(csv::Writer::from_writer(sink))
    }

    /// Writes the header, or a row of as many cells.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<()> {
        let mut cells = cells.into_iter();
        let written =
            cells.try_for_each(|cell| self.0.write_field(guarded(cell.as_ref()).as_bytes()));
        written.and_then(|()| self.0.write_record(None::<&[u8]>)).map_err(|error| {
            match error.kind() {
                // Keep the kind, by which a caller knows a closed pipe.
                csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
                _ => error.into(),
            }
        })
    }

    /// Writes what is still buffered.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// The shortest text that reads back as this number, with an exponent only at the extremes.
pub fn format_number(number: f64) -> String {
    if number == 0.0 || (1e-5..1e16).contains(&number.abs()) {
        format!("{number}")
    } else {
        format!("{number:e}")
    }
}

fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'').trim_end_matches(BREAKS);
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(FORMULA)
        && text != "-"
        && !text.parse().is_ok_and(f64::is_finite)
}

fn guarded(text: &str) -> Cow<'_, str> {
    let parts = || text.split_inclusive(BREAKS);
    // Alone, `=` is the remark on a value that is no limit.
    if text == "=" || !parts().any(is_formula) {
        return text.into();
    }
    parts().flat_map(|part| [if is_formula(part) { "'" } else { "" }, part]).collect()
}

/// A cell without the apostrophes that kept it from being a formula.
pub(crate) fn unguarded(text: &str) -> Cow<'_, str> {
    if !text.bytes().any(|byte| byte == b'\'') {
        return text.into();
    }
    let parts = text.split_inclusive(BREAKS);
    parts.map(|part| part.strip_prefix('\'').filter(|_| is_formula(part)).unwrap_or(part)).collect()
}
