use std::io::{self, Write};

/// Writes a UTF-8 CSV table, quoting only the cells that need it.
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
        let written = cells.try_for_each(|cell| self.0.write_field(cell.as_ref()));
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
