//! Tables of any length, a piece at a time.

use std::io::Read;

use super::bytes::{self, Contents};
use super::delimited::{self, Dialect};
use super::layout::Layout;
#[cfg(feature = "parquet")]
use super::parquet::{Batch, Batches};
use crate::{Error, Limit, ReadOptions, Table, normalise};

/// The bytes of a piece, and so of the start by which a table's form is judged.
const PIECE: usize = 1 << 21;

/// What the start of a table settles for all of it: the separator, the header, and how each column
/// is written.
///
/// ```
/// use llgp_table::{ReadOptions, Template};
///
/// let file = "depth;salt\n1;34,5\n2;35,1\n".as_bytes();
/// let (template, pieces) = Template::read(file, &ReadOptions::default())?;
/// let mut total = 0.0;
/// for piece in pieces {
///     total += template.table(piece?)?.numbers(1)?.iter().sum::<f64>();
/// }
/// assert_eq!(total, 69.6);
/// # Ok::<(), llgp_table::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Template {
    start: Table,
    /// How its lines are read, if it is text.
    text: Option<(Dialect, Layout)>,
    options: ReadOptions,
}

/// The whole lines of a table, a few megabytes at a time.
pub struct Pieces<'a>(Source<'a>);

enum Source<'a> {
    Text(Lines<'a>),
    /// The first batch, until it is handed out, and the others.
    #[cfg(feature = "parquet")]
    Parquet(Option<Batch>, Box<Batches>),
}

struct Lines<'a> {
    source: Box<dyn Read + Send + 'a>,
    /// What has been read and not yet handed out, and the line on which that starts.
    ahead: Vec<u8>,
    line: u64,
    has_ended: bool,
}

/// Some lines of a table, which a [`Template`] reads, on any thread.
#[derive(Clone, Debug)]
pub struct Piece(Part);

#[derive(Clone, Debug)]
enum Part {
    Text {
        bytes: Vec<u8>,
        line: u64,
        is_last: bool,
    },
    #[cfg(feature = "parquet")]
    Parquet(Batch),
}

impl Template {
    /// Reads the start of a table of text, gzipped or not, in UTF-8 or Windows-1252. The pieces are
    /// of all of it, that start included.
    ///
    /// With the feature `parquet` it reads such a file too, which it holds whole and unpacks in pieces.
    pub fn read<'a>(
        source: impl Read + Send + 'a,
        options: &ReadOptions,
    ) -> Result<(Self, Pieces<'a>), Error> {
        if options.across {
            return Err(Error::Format("a table cannot be turned in one pass".into()));
        }
        let source = bytes::inflated(source)?;
        #[cfg(feature = "parquet")]
        let source = match bytes::peek(source, bytes::PARQUET)? {
            (true, source) => return Self::of_parquet(bytes::whole(source)?, options),
            (false, source) => Box::new(source),
        };
        let mut lines = Lines { source, ahead: Vec::new(), line: 1, has_ended: false };
        let len = lines.read_ahead()?;
        let text = first_text(lines.ahead[..len].to_vec())?;
        let dialect = Dialect::of(&text, options.header);
        let (start, layout) =
            Table::of(delimited::read(&text, dialect, 1, options.header)?, options)?;
        let start = Table { is_piece: true, ..start };
        let template = Self { start, text: Some((dialect, layout)), options: options.clone() };
        Ok((template, Pieces(Source::Text(lines))))
    }

    #[cfg(feature = "parquet")]
    fn of_parquet<'a>(bytes: Vec<u8>, options: &ReadOptions) -> Result<(Self, Pieces<'a>), Error> {
        let mut batches = Batches::open(bytes)?;
        let first = batches.next().ok_or(Error::NoRows)??;
        let start =
            Table { is_piece: true, ..first.clone().table(options)?.settled(options, false)? };
        let template = Self { start, text: None, options: options.clone() };
        Ok((template, Pieces(Source::Parquet(Some(first), batches.into()))))
    }

    /// The rows by which the table was judged.
    pub fn start(&self) -> &Table {
        &self.start
    }

    /// The rows of a piece, which may be none, under the columns of the [start](Self::start).
    pub fn table(&self, Piece(part): Piece) -> Result<Table, Error> {
        let (mut table, is_semicolons) = match (part, &self.text) {
            (Part::Text { bytes, line, is_last }, Some((dialect, layout))) => {
                let text = if line == 1 { first_text(bytes)? } else { bytes::text(bytes) };
                let records = delimited::read(&text, *dialect, line, self.options.header)?;
                let table = layout.continuation(&records, &self.start, is_last)?;
                (table, records.separator == Some(b';'))
            }
            #[cfg(feature = "parquet")]
            (Part::Parquet(batch), None) => {
                (batch.continuation(&self.start, &self.options)?, false)
            }
            _ => return Err(Error::Format("the piece is of another table".into())),
        };
        normalise::again(&mut table, &self.options, is_semicolons);
        Ok(table)
    }
}

fn first_text(bytes: Vec<u8>) -> Result<String, Error> {
    let is_wide = bytes::is_utf16(&bytes);
    match bytes::contents(bytes)? {
        Contents::Text(text) if !is_wide => Ok(text),
        _ => Err(Error::Format("only text in UTF-8 or Windows-1252 is read in one pass".into())),
    }
}

impl Iterator for Pieces<'_> {
    type Item = Result<Piece, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let part = match &mut self.0 {
            Source::Text(lines) => lines.next()?,
            #[cfg(feature = "parquet")]
            Source::Parquet(first, others) => {
                first.take().map(Ok).or_else(|| others.next())?.map(Part::Parquet)
            }
        };
        Some(part.map(Piece))
    }
}

impl Lines<'_> {
    /// Reads on until there is a piece, and returns its length.
    fn read_ahead(&mut self) -> Result<usize, Error> {
        let mut wanted = PIECE;
        loop {
            let missing = wanted.saturating_sub(self.ahead.len());
            self.ahead.reserve(missing);
            let read = self.source.by_ref().take(missing as u64).read_to_end(&mut self.ahead)?;
            self.has_ended |= read < missing;
            if self.has_ended {
                return Ok(self.ahead.len());
            } else if let Some(len) = whole_lines(&self.ahead) {
                return Ok(len);
            }
            Limit::Line.check(self.ahead.len())?;
            wanted += PIECE;
        }
    }
}

impl Iterator for Lines<'_> {
    type Item = Result<Part, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let len = match self.read_ahead() {
            Ok(0) => return None,
            Ok(len) => len,
            Err(error) => return Some(Err(error)),
        };
        let rest = self.ahead.split_off(len);
        let bytes = std::mem::replace(&mut self.ahead, rest);
        let lines = Some(count(&bytes, b'\n')).filter(|&lines| lines > 0);
        let line = self.line;
        self.line += lines.unwrap_or_else(|| count(&bytes, b'\r')) as u64;
        Some(Ok(Part::Text { bytes, line, is_last: self.has_ended }))
    }
}

fn count(bytes: &[u8], byte: u8) -> usize {
    memchr::memchr_iter(byte, bytes).count()
}

/// The length of some whole lines that are nearly all of `bytes`, and do not end within quotes.
fn whole_lines(bytes: &[u8]) -> Option<usize> {
    /// What is held back, so that a footer falls into the last piece whole.
    const TAIL: usize = 1 << 14;
    let before = |end: usize| {
        let found = memchr::memrchr(b'\n', &bytes[..end]);
        let lone = || memchr::memrchr(b'\r', &bytes[..end]).filter(|at| bytes[at + 1] != b'\n');
        found.or_else(lone).map(|at| at + 1)
    };
    let len = before(bytes.len() - TAIL)?;
    if count(&bytes[..len], b'"').is_multiple_of(2) {
        return Some(len);
    }
    // A quote that has been open for long is a stray one, such as a mark for inches.
    let opened = before(memchr::memrchr(b'"', &bytes[..len])?);
    Some(opened.filter(|&opened| len - opened < TAIL).unwrap_or(len))
}
