use std::io::Read;

use crate::Error;

/// Cells that mark a gap, in any case.
const GAPS: [&str; 8] = ["", "NA", "N/A", "NaN", "null", "-", ".", "#N/A"];

/// A header and rows of cells, as text.
#[derive(Clone, Debug)]
pub struct Table {
    names: Vec<String>,
    /// Every cell, end to end, row after row.
    text: String,
    /// Where each cell starts, and where the last one ends.
    edges: Vec<usize>,
    lines: Vec<u64>,
    /// The caller's own markers of a gap, each with its value if it is a number.
    markers: Vec<(String, Option<f64>)>,
}

impl Table {
    /// Reads a whole CSV table. `markers` are further cells that mean a gap; those that are numbers
    /// match however they are written.
    ///
    /// Rows with nothing in them are passed over, and short rows end in gaps.
    pub fn read(mut source: impl Read, markers: &[String]) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        source.read_to_end(&mut bytes)?;
        let mut lines = Lines { bytes: &bytes, at: 0, line: 1 };
        std::str::from_utf8(&bytes)
            .map_err(|error| Error::Encoding(lines.of(error.valid_up_to())))?;

        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(&bytes[..]);
        let markers = markers.iter().map(|marker| (marker.clone(), marker.parse().ok())).collect();
        let mut table = Self {
            names: Vec::new(),
            text: String::new(),
            edges: vec![0],
            lines: Vec::new(),
            markers,
        };
        let mut record = csv::StringRecord::new();
        while reader.read_record(&mut record).map_err(std::io::Error::from)? {
            if record.iter().all(|cell| cell.trim().is_empty()) {
                continue;
            } else if table.names.is_empty() {
                table.names = record.iter().map(|name| name.trim().to_owned()).collect();
            } else {
                table.push(
                    &record,
                    lines.of(record.position().map_or(0, |at| at.byte() as usize)),
                )?;
            }
        }
        if table.names.iter().all(|name| table.is_gap(name) || crate::column::is_datum(name))
            && !table.names.is_empty()
        {
            return Err(Error::NoHeader);
        }
        if table.rows() == 0 { Err(Error::NoRows) } else { Ok(table) }
    }

    fn push(&mut self, record: &csv::StringRecord, line: u64) -> Result<(), Error> {
        let expected = self.names.len();
        if record.iter().skip(expected).any(|cell| !cell.trim().is_empty()) {
            return Err(Error::LongRow { line, expected, found: record.len() });
        }
        for column in 0..expected {
            self.text.push_str(record.get(column).unwrap_or(""));
            self.edges.push(self.text.len());
        }
        self.lines.push(line);
        Ok(())
    }

    /// The names of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// A cell as it was written. Panics if there is no such cell.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let edges = &self.edges[row * self.names.len()..][..=self.names.len()];
        &self.text[edges[column]..edges[column + 1]]
    }

    /// The line on which a row starts, counted from one. Panics if there is no such row.
    pub fn line(&self, row: usize) -> u64 {
        self.lines[row]
    }

    /// The column of this name, or failing that, of this name in another case.
    pub fn position(&self, name: &str) -> Result<usize, Error> {
        let matching = |same: &dyn Fn(&String) -> bool| {
            Some((0..self.names.len()).filter(|&at| same(&self.names[at])).collect::<Vec<_>>())
        };
        let exact = matching(&|other| other == name).filter(|found| !found.is_empty());
        match exact
            .or_else(|| matching(&|other| other.to_lowercase() == name.to_lowercase()))
            .as_deref()
        {
            Some(&[column]) => Ok(column),
            Some([_, _, ..]) => Err(Error::AmbiguousColumn(name.into())),
            _ => Err(Error::UnknownColumn { name: name.into(), known: self.names.clone() }),
        }
    }

    /// A cell without the spaces around it, unless it marks a gap.
    pub(crate) fn content(&self, row: usize, column: usize) -> Option<&str> {
        Some(self.cell(row, column).trim()).filter(|text| !self.is_gap(text))
    }

    fn is_gap(&self, text: &str) -> bool {
        let marks = |(marker, number): &(String, Option<f64>)| {
            text == marker || number.is_some_and(|number| text.parse() == Ok(number))
        };
        GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text)) || self.markers.iter().any(marks)
    }

    pub(crate) fn bad_cell(&self, row: usize, column: usize, expected: &'static str) -> Error {
        let text = self.cell(row, column).trim().chars().take(60).collect();
        Error::Cell { line: self.lines[row], column: self.names[column].clone(), text, expected }
    }
}

/// Counts lines. The parser's own count lags behind blank lines and two-byte endings.
struct Lines<'a> {
    bytes: &'a [u8],
    at: usize,
    line: u64,
}

impl Lines<'_> {
    /// The line of the first byte from `offset` on that is no line ending. Offsets must not go back.
    fn of(&mut self, offset: usize) -> u64 {
        while let Some(byte) =
            self.bytes.get(self.at).filter(|byte| self.at < offset || b"\r\n".contains(byte))
        {
            self.at += 1;
            self.line += u64::from(
                *byte == b'\n' || *byte == b'\r' && self.bytes.get(self.at) != Some(&b'\n'),
            );
        }
        self.line
    }
}
