//! From commas to tabs.

use std::io::{self, Write};

/// Takes CSV whose every row has its line end, and writes it with tabs between the cells. Quoted
/// cells stay so, and a cell with a tab in it gains quotes.
pub struct Tabs<'a> {
    out: &'a mut dyn Write,
    /// As much of one as has come, with its quotes.
    cell: Vec<u8>,
    is_in_quotes: bool,
}

impl<'a> Tabs<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, cell: Vec::new(), is_in_quotes: false }
    }

    fn end_cell(&mut self, with: u8) -> io::Result<()> {
        if self.cell.contains(&b'\t') && !self.cell.starts_with(b"\"") {
            self.cell.insert(0, b'"');
            self.cell.push(b'"');
        }
        self.cell.push(with);
        self.out.write_all(&self.cell)?;
        self.cell.clear();
        Ok(())
    }
}

impl Write for Tabs<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            self.is_in_quotes ^= byte == b'"';
            match byte {
                b',' if !self.is_in_quotes => self.end_cell(b'\t')?,
                b'\n' if !self.is_in_quotes => self.end_cell(b'\n')?,
                _ => self.cell.push(byte),
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
