//! Text with a separator between its cells.

use super::records::Records;
use crate::cell::{is_date, is_datum, is_sign, starts_with_digit};
use crate::{Error, Remark};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Dialect {
    Separator(u8),
    /// Any run of spaces and tabs.
    Aligned,
    /// The same, except between a sign and its number, as in `< 0.5`.
    AlignedLimits,
}

/// In a tie the earlier wins.
const DIALECTS: [Dialect; 7] = {
    use Dialect::{Aligned, AlignedLimits, Separator};
    [
        Separator(b'\t'),
        Separator(b';'),
        Separator(b','),
        Separator(b'|'),
        Aligned,
        AlignedLimits,
        Separator(b' '),
    ]
};

impl Dialect {
    /// That of a text from the line of its header on, if that is known.
    pub fn of(text: &str, header: Option<u64>) -> Self {
        named(text).map_or_else(|| sniff(from_line(text, header.unwrap_or(0)).1), Self::Separator)
    }

    /// The most lines and cells that a text can have.
    fn count(self, bytes: &[u8]) -> (usize, usize) {
        let count = |byte: u8| bytes.iter().filter(|&&other| other == byte).count();
        let lines = 1 + count(b'\n').max(count(b'\r'));
        let starts_cell = |pair: &&[u8]| b" \t".contains(&pair[0]) && !b" \t".contains(&pair[1]);
        match self {
            Self::Separator(separator) => (lines, lines + count(separator)),
            Self::Aligned | Self::AlignedLimits => {
                (lines, lines + bytes.windows(2).filter(starts_cell).count())
            }
        }
    }
}

/// What comes before a line, and the rest.
fn from_line(text: &str, line: u64) -> (&str, &str) {
    let bytes = text.as_bytes();
    let ends_line = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    let starts = memchr::memchr2_iter(b'\r', b'\n', bytes).filter(ends_line).map(|at| at + 1);
    let start = std::iter::once(0).chain(starts).nth(line.saturating_sub(1) as usize);
    text.split_at(start.unwrap_or(text.len()))
}

/// Excel's own way to name the separator, on the first line.
fn named(text: &str) -> Option<u8> {
    match text.strip_prefix("sep=")?.as_bytes() {
        &[separator, b'\r' | b'\n', ..] => Some(separator),
        _ => None,
    }
}

/// Cuts up a text that starts on this line of its file. What is above a known header is not looked at.
pub(super) fn read(
    text: &str,
    dialect: Dialect,
    line: u64,
    header: Option<u64>,
) -> Result<Records, Error> {
    let first = header.unwrap_or(0).max(line);
    let (above, text) = from_line(text, 1 + first - line);
    let text = if first == 1 && named(text).is_some() { &text["sep=;".len()..] } else { text };
    let (lines, cells) = dialect.count(text.as_bytes());
    let mut records = Records::with_room(text.len(), lines, cells)?;
    records.remarks.extend(above.split(['\r', '\n']).find(|line| !line.is_empty()).map(|title| {
        Remark::Skipped {
            what: "a title",
            line,
            lines: (first - line) as usize,
            text: crate::table::excerpt(title),
        }
    }));
    split_into(&mut records, text, dialect, first).map(|()| records)
}

/// The dialect under which most of the first lines come out as numbers and dates, in rows of one width.
fn sniff(text: &str) -> Dialect {
    const SAMPLE: usize = 1 << 17;
    // Long comments would outweigh the rows, and only the last two may be the header.
    let comments = text.lines().take_while(|line| line.starts_with("# ")).count();
    let text = from_line(text, comments.saturating_sub(1) as u64).1;
    let end = text
        .bytes()
        .skip(SAMPLE)
        .position(|byte| b"\r\n".contains(&byte))
        .map_or(text.len(), |at| SAMPLE + at);
    let merit = |dialect: Dialect| {
        let mut records = Records::default();
        // What comes before a fault still counts, so that the fault is reported for the right dialect.
        let _ = split_into(&mut records, &text[..end], dialect, 1);
        // Under a header of its own width, a row may have dates in any pattern, spaces included.
        let is_stamp = |cell: &str| starts_with_digit(cell) && !cell.contains(['\t', ';', '|']);
        let is_wordy = |&record: &usize| !records.row(record).any(starts_with_digit);
        let headers: Vec<_> =
            (0..records.len()).filter(is_wordy).take(100).map(|at| records.width(at)).collect();
        let data = |record: usize| {
            let width = records.width(record);
            let is_headed = !records.is_spaced() && width > 1 && headers.contains(&width);
            let cells =
                records.row(record).filter(|cell| is_datum(cell) || is_headed && is_stamp(cell));
            cells.map(|cell| cell.len() + 1).sum::<usize>()
        };
        let mut rows: Vec<_> = (0..records.len())
            .map(|record| (records.width(record), data(record)))
            .filter(|row| row.1 > 0)
            .collect();
        rows.sort_unstable();
        let of_width = rows
            .chunk_by(|a, b| a.0 == b.0)
            .map(|rows| (rows.iter().map(|row| row.1).sum::<usize>(), rows[0].0));
        let (regular, all) = (
            of_width.clone().max().unwrap_or_default(),
            of_width.map(|(data, _)| data).sum::<usize>(),
        );
        let merit = (regular.0 + all) as f64;
        match dialect {
            // A single column is the same under any separator that it lacks.
            _ if regular.1 == 1 => merit * 0.6,
            // Spaces also part words, and dates from their times.
            Dialect::Aligned | Dialect::AlignedLimits | Dialect::Separator(b' ') => merit * 0.55,
            _ => merit,
        }
    };
    // Separators that do not occur all give the same one column, so the first stands for them.
    let occurs = |dialect: &Dialect| match *dialect {
        Dialect::Separator(separator) => text.as_bytes()[..end].contains(&separator),
        Dialect::Aligned => text[..end].contains([' ', '\t']),
        Dialect::AlignedLimits => text[..end].split_whitespace().any(is_sign),
    };
    let absent = DIALECTS.into_iter().find(|dialect| !occurs(dialect));
    let best = DIALECTS
        .into_iter()
        .filter(|dialect| occurs(dialect) || Some(*dialect) == absent)
        .map(|dialect| (dialect, merit(dialect)))
        .reduce(|best, next| if next.1 > best.1 { next } else { best });
    best.filter(|best| best.1 > 0.0).map_or(Dialect::Separator(b','), |best| best.0)
}

/// A text without the spaces between each sign and the number after it.
fn closed_up(text: &str) -> String {
    let mut closed = String::with_capacity(text.len());
    for word in text.split_inclusive([' ', '\r', '\n']) {
        if word.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let before = closed.trim_end_matches(' ');
            if before.rsplit([' ', '\r', '\n']).next().is_some_and(is_sign) {
                closed.truncate(before.len());
            }
        }
        closed.push_str(word);
    }
    closed
}

fn split_into(records: &mut Records, text: &str, dialect: Dialect, line: u64) -> Result<(), Error> {
    let (separator, untabbed) = match dialect {
        Dialect::Separator(separator) => (separator, None),
        Dialect::Aligned => (b' ', Some(text.replace('\t', " "))),
        Dialect::AlignedLimits => (b' ', Some(closed_up(&text.replace('\t', " ")))),
    };
    (records.separator, records.is_aligned) = (Some(separator), untabbed.is_some());
    let bytes = untabbed.as_deref().unwrap_or(text).as_bytes();
    let lines = Lines { bytes, at: 0, line };
    if untabbed.is_none() && separator.is_ascii() && memchr::memchr(b'"', bytes).is_none() {
        return split_unquoted(records, text, separator, line);
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(bytes);
    let (mut record, mut lines) = (csv::StringRecord::new(), lines);
    while reader.read_record(&mut record).map_err(std::io::Error::from)? {
        let (start, end) = (
            record.position().map_or(0, |at| at.byte() as usize),
            reader.position().byte() as usize,
        );
        let line = lines.of(start);
        let is_open = end == bytes.len()
            && bytes[start..].iter().filter(|&&byte| byte == b'"').count() % 2 == 1
            && record.as_slice().trim_end().contains(['\r', '\n']);
        let has_lines = separator != b' ' && record.as_slice().contains(['\r', '\n']);
        if is_open || has_lines && has_swallowed_rows(&bytes[start..end], separator) {
            return Err(Error::OpenQuote(line));
        }
        let cells = (0..record.len())
            .map(|at| &record[at])
            .filter(|cell| untabbed.is_none() || !cell.is_empty());
        records.push(line, cells.map(unquoted))?;
    }
    Ok(())
}

/// A stray quote swallows the rows after it, up to the next. They show by having the shape of the line
/// that it is on, which the lines of a note do not, even if they hold numbers.
fn has_swallowed_rows(record: &[u8], separator: u8) -> bool {
    let text = String::from_utf8_lossy(record);
    let shape = |line: &str| -> Vec<_> {
        let of_cell = |cell: &str| {
            let bare = cell.trim().trim_matches('"');
            (!bare.is_empty()).then(|| (is_datum(bare), is_date(bare), cell.starts_with(' ')))
        };
        line.split(char::from(separator)).map(of_cell).collect()
    };
    let mut lines = text.split(['\r', '\n']).filter(|line| !line.is_empty()).map(shape);
    let first = lines.next().unwrap_or_default();
    lines.any(|line| {
        let pairs = || first.iter().zip(&line).filter_map(|(a, b)| a.zip(*b));
        let is_data = line.iter().flatten().filter(|cell| cell.0).count() > 1;
        is_data
            && pairs().any(|(a, _)| a.0)
            && pairs().all(|(a, b)| a.0 == b.0 && a.1 == b.1 && (!a.0 || a.2 == b.2))
    })
}

/// Without quotes, every separator parts two cells and every line ending two records.
fn split_unquoted(
    records: &mut Records,
    text: &str,
    separator: u8,
    mut line: u64,
) -> Result<(), Error> {
    let (bytes, mut cells, mut start) = (text.as_bytes(), Vec::new(), 0);
    for (end, &byte) in bytes.iter().chain(b"\n").enumerate() {
        let ends_line = matches!(byte, b'\r' | b'\n');
        if ends_line || byte == separator {
            cells.push(&text[start..end]);
            start = end + 1;
        }
        if ends_line {
            records.push(line, cells.iter().copied())?;
            cells.clear();
            line += u64::from(byte == b'\n' || bytes.get(start) != Some(&b'\n'));
        }
    }
    Ok(())
}

/// A space after the separator hides a quote from the parser.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix(' ')
        .and_then(|cell| cell.trim().strip_prefix('"')?.strip_suffix('"'))
        .unwrap_or(cell)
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
