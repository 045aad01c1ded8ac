use std::ops::Range;

use super::comment;
use super::records::Records;
use crate::Error;

/// Where the names are.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Header {
    Row(usize),
    Comment(usize),
    /// One to a line, after a line that counts them, as in Geo-EAS files.
    List(Range<usize>),
    /// One to a comment, as in `# name 0 = prDM: Pressure`.
    Numbered(Range<usize>),
}

impl Header {
    /// The one that is said to be on a line.
    pub fn on(records: &Records, line: u64) -> Result<Option<Self>, Error> {
        match (0..records.len()).find(|&record| records.line(record) == line) {
            _ if line == 0 => Ok(None),
            Some(record) if comment::is_marked(records.cell(record, 0)) => {
                Ok(Some(Self::Comment(record)))
            }
            Some(record) => Ok(Some(Self::Row(record))),
            None => Err(Error::Format(format!("there is nothing on line {line} to be the header"))),
        }
    }

    pub fn records(&self) -> Range<usize> {
        match self {
            Self::Row(record) | Self::Comment(record) => *record..record + 1,
            Self::Numbered(records) => records.clone(),
            Self::List(records) => records.start - 1..records.end,
        }
    }

    pub fn names(&self, records: &Records) -> Vec<String> {
        match self {
            Self::Row(record) => records.row(*record).map(String::from).collect(),
            Self::List(list) => list.clone().map(|record| records.rest(record, 0)).collect(),
            Self::Numbered(list) => list
                .clone()
                .map(|record| records.cell(record, 4).trim_end_matches(':').into())
                .collect(),
            &Self::Comment(record) => {
                let mut names: Vec<String> =
                    records.row(record).take(records.extent(record)).map(String::from).collect();
                names[0] = names[0].trim_start_matches(['#', '/']).trim().into();
                names.drain(..usize::from(names[0].is_empty() && records.is_spaced()));
                names
            }
        }
    }
}
