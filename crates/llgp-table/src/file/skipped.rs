//! The lines that are not data, and the remarks on them.

use std::collections::BTreeMap;

use super::records::Records;
use crate::Remark;

/// Why a line is not data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Skip {
    Title,
    Comment,
    Units,
    Settings,
    Repeat,
    Note,
    Footer,
}

/// The records that are left out.
#[derive(Default)]
pub(super) struct Skipped(BTreeMap<Skip, Vec<usize>>);

impl Skipped {
    pub fn add(&mut self, why: Skip, record: usize) {
        self.0.entry(why).or_default().push(record);
    }

    pub fn only(mut self, why: Skip) -> Self {
        self.0.retain(|own, _| *own == why);
        self
    }

    pub fn remarks(self, records: &Records) -> impl Iterator<Item = Remark> {
        self.0.into_iter().filter_map(|(why, rows)| {
            let what = match why {
                Skip::Title => "a title",
                Skip::Comment => "a comment",
                Skip::Units => "units",
                Skip::Settings => "settings without a time",
                Skip::Repeat => "the header again",
                Skip::Note => "a note",
                Skip::Footer => "a footer",
            };
            let &row = rows.iter().min()?;
            let cells: Vec<_> = records.row(row).take(records.extent(row)).collect();
            let text = crate::table::excerpt(&cells.join(", "));
            Some(Remark::Skipped { what, line: records.line(row), lines: rows.len(), text })
        })
    }
}
