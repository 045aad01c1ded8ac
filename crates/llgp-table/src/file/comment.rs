//! Lines that are marked as comments, and rows that only start as they do.

use super::body::Body;
use super::records::Records;
use crate::cell::is_datum;
use crate::gaps::Gaps;

pub(super) fn is_marked(cell: &str) -> bool {
    ["#", "//", "```"].iter().any(|mark| cell.starts_with(mark))
}

/// Whether a record is a comment whatever the other rows look like. One that is not, but is marked, may
/// start with a label such as `#2 well`, or with a failed formula.
pub(super) fn is_surely(records: &Records, record: usize, gaps: &Gaps) -> bool {
    let first = records.cell(record, 0);
    let is_label = |rest: &str| {
        // `#12` may be a label, but `#2024-05-01` is a row that was struck out.
        let is_struck_out = is_datum(rest) && !rest.bytes().all(|byte| byte.is_ascii_digit());
        rest.starts_with(char::is_alphanumeric)
            && !is_struck_out
            && records.row(record).skip(1).any(is_datum)
    };
    is_marked(first)
        && !gaps.contains(first)
        && !first.strip_prefix('#').or(first.strip_prefix("//")).is_some_and(is_label)
}

/// Whether a record among the data is a comment: it is marked, and is not like the others.
pub(super) fn is_among(records: &Records, record: usize, body: &Body) -> bool {
    let first = records.cell(record, 0);
    let is_data = || body.tally(records, record).fit > 0 && records.width(record) >= body.width;
    is_marked(first)
        && !body.gaps.contains(first)
        && (is_surely(records, record, &body.gaps) || !is_data())
}
