//! Columns that hold numbers, but no measurements.
//!
//! A name alone never decides, since `ID` is also Idaho and `QC` Quebec: the cells must agree.

use std::fmt;

use crate::column::Column;

/// Why a column is neither an input nor an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Reason {
    /// It was to be ignored, or others were chosen.
    NotChosen,
    /// It does not hold numbers.
    NotNumbers,
    /// It holds nothing but gaps.
    Empty,
    /// It is named as the error bar of another.
    ErrorBar,
    /// It counts the rows, or is the input in other units, or a part of its date.
    RestatesInput,
    /// It says which station, instrument or record a row is of.
    Identifier,
    /// It holds verdicts on the measurements.
    QualityCode,
    /// It says where a station is.
    Station,
    /// It says which values of an output are limits.
    Remarks,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotChosen => "not chosen",
            Self::NotNumbers => "not numbers",
            Self::Empty => "empty",
            Self::ErrorBar => "error bars",
            Self::RestatesInput => "restating the input",
            Self::Identifier => "identifiers",
            Self::QualityCode => "quality codes",
            Self::Station => "a station's coordinates",
            Self::Remarks => "remarks that mark limits",
        })
    }
}

/// The most verdicts that a scheme of quality codes is taken to have.
const MOST_VERDICTS: usize = 32;

/// Whether a column holds identifiers or quality codes, in digits or in letters.
pub(crate) fn of_codes(column: &Column) -> Option<Reason> {
    let words = column.words();
    let (is_identifier, is_verdict) = (words.name_an_identifier(), words.name_a_verdict());
    if !is_identifier && !is_verdict {
        // No measurement is written `035` in every row.
        let is_padded = column.filled().next().is_some_and(is_padded) && !column.varies();
        return is_padded.then_some(Reason::Identifier);
    }
    let distinct = column.distinct();
    let are_whole = column.filled().all(|cell| !has_fraction(cell));
    let are_codes = distinct == 1 || are_whole && recur(column, distinct);
    // Serial numbers never recur, and none is missing.
    let are_serial = are_whole && column.is_whole() && !words.include("code");
    if is_identifier && (are_codes || are_serial) {
        Some(Reason::Identifier)
    } else {
        (is_verdict && are_codes && distinct <= MOST_VERDICTS).then_some(Reason::QualityCode)
    }
}

fn is_padded(cell: &str) -> bool {
    cell.starts_with('0') && cell.parse().is_ok_and(|number: u64| number > 0)
}

fn has_fraction(cell: &str) -> bool {
    cell.split_once(['.', ','])
        .is_some_and(|(_, fraction)| fraction.bytes().any(|digit| digit != b'0'))
}

/// Whether a column's few values come again and again, as codes do. So do small counts, so one that has
/// gaps to be filled must also have only a handful, or stay at each for long.
fn recur(column: &Column, distinct: usize) -> bool {
    let cells = column.filled().count();
    let changes = column.filled().zip(column.filled().skip(1)).filter(|(a, b)| a != b).count();
    2 * distinct <= cells && (column.is_whole() || distinct <= 4 || 3 * changes <= cells)
}

/// Whether a column is named as the verdict on another, as `TA_QC` or `QRR` are, and holds what one
/// would: a few codes, or shares.
pub(crate) fn judges_another(column: &Column, all: &[Column]) -> bool {
    let name = column.header.to_lowercase();
    let is_other = |stem: &str| {
        let stem = stem.trim_matches(['_', ' ', '.']);
        all.iter().any(|other| other.header.eq_ignore_ascii_case(stem))
    };
    let is_digit = |cell: &str| cell.len() == 1;
    let is_share = |cell: &str| cell.parse().is_ok_and(|share: f64| (0.0..=1.0).contains(&share));
    name.strip_prefix('q').is_some_and(is_other) && column.filled().all(is_digit)
        || name.strip_suffix("qc").is_some_and(is_other) && column.filled().all(is_share)
}

/// Whether a column is named as a coordinate, and hardly ever changes among the rows of a group.
pub(crate) fn places_a_station<'a>(
    column: &Column,
    groups: impl Iterator<Item = &'a [usize]>,
) -> bool {
    /// A station may move once in so many rows.
    const STAY: usize = 50;
    let moves = |rows: &[usize]| {
        let cells = rows
            .iter()
            .map(|&row| column.cells.get(row))
            .filter(|cell| !column.gaps.contains(cell));
        cells.clone().zip(cells.skip(1)).filter(|(before, after)| before != after).count()
    };
    column.words().name_a_place()
        && (column.is_whole() || !column.varies())
        && STAY * groups.map(moves).sum::<usize>() < column.cells.len()
}
