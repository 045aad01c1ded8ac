use std::io::{self, Write};

/// What a spreadsheet takes for the start of a formula.
const FORMULA: [char; 4] = ['=', '+', '-', '@'];

/// Writes a UTF-8 CSV table, quoting only the cells that need it.
///
/// Text that a spreadsheet would run as a formula gets an apostrophe in front, which reading the
/// table takes off again. Negative numbers stay numbers.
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
        let written = cells.try_for_each(|cell| match cell.as_ref() {
            text if is_formula(text) => self.0.write_field(format!("'{text}")),
            text => self.0.write_field(text),
        });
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
    let text = text.trim_start_matches('\'');
    text.trim_start().starts_with(FORMULA) && text != "-" && !text.parse().is_ok_and(f64::is_finite)
}

/// A cell without the apostrophe that kept it from being a formula.
pub(crate) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|_| is_formula(text)).unwrap_or(text)
}
