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
        cells.into_iter().try_for_each(|cell| self.text(cell.as_ref()))?;
        self.end_row()
    }

    pub(crate) fn text(&mut self, text: &str) -> io::Result<()> {
        self.0.write_field(guarded(text).as_bytes()).map_err(of_csv)
    }

    /// The same for what [`format_number`] gives, which it does not allocate.
    pub(crate) fn number(&mut self, number: f64) -> io::Result<()> {
        match without_exponent(number, &mut zmij::Buffer::new()) {
            Some(text) => self.0.write_field(text).map_err(of_csv),
            None => self.text(&format_number(number)),
        }
    }

    pub(crate) fn end_row(&mut self) -> io::Result<()> {
        self.0.write_record(None::<&[u8]>).map_err(of_csv)
    }

    /// Writes what is still buffered.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// The shortest text that reads back as this number, with an exponent only at the extremes.
pub fn format_number(number: f64) -> String {
    let mut buffer = zmij::Buffer::new();
    without_exponent(number, &mut buffer).map_or_else(|| format!("{number:e}"), String::from)
}

fn without_exponent(number: f64, buffer: &mut zmij::Buffer) -> Option<&str> {
    let is_usual = number == 0.0 || (1e-5..1e16).contains(&number.abs());
    let text = is_usual.then(|| buffer.format_finite(number))?;
    Some(text.strip_suffix(".0").unwrap_or(text))
}

/// It keeps the kind, by which a caller knows a closed pipe.
fn of_csv(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => error.into(),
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::format_number;

    #[test]
    fn only_the_extremes_have_an_exponent() {
        let numbers = [0.0, -0.0, 100.0, -2.5, 1e-5, 9e-6, 9e15, 1e16, f64::NEG_INFINITY, f64::NAN];
        let texts = "0 -0 100 -2.5 0.00001 9e-6 9000000000000000 1e16 -inf NaN";
        assert_eq!(numbers.map(format_number).join(" "), texts);
    }

    proptest! {
        #[test]
        fn a_number_reads_back_from_its_shortest_text(power in -5.0..16.0f64, is_whole: bool) {
            let number = if is_whole { 10f64.powf(power).round() } else { 10f64.powf(power) };
            let text = format_number(number);
            prop_assert_eq!(text.parse::<f64>().unwrap(), number);
            prop_assert_eq!(text.len(), number.to_string().len());
        }
    }
}
