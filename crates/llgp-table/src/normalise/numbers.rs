use std::borrow::Cow;

use crate::Decimal::{self, Comma, Point};
use crate::cell::{Number, is_number, split_sign, unflagged};
use crate::column::{Column, Fault};
use crate::table::excerpt;
use crate::{Kind, ReadOptions, Remark};

/// What the cells of a column say of its decimal mark.
#[derive(Default)]
struct Evidence {
    /// The cells that make sense only with a point, and only with a comma.
    votes: [usize; 2],
    /// The first row that means one thing with a point and another with a comma.
    doubtful: Option<usize>,
    /// Whether it has whole numbers just too small for a mark between thousands.
    has_hundreds: bool,
    is_plain: bool,
    /// Whether any cell is no number at all.
    has_words: bool,
    has_limits: bool,
}

impl Evidence {
    fn of(column: &Column) -> Self {
        let mut evidence = Self { is_plain: true, ..Self::default() };
        let is_open =
            |&(row, cell): &(usize, &str)| !column.gaps.contains(cell) && !column.is_typed(row);
        for (row, cell) in column.cells.iter().enumerate().filter(is_open) {
            let (sign, cell) = column.limits.split(cell);
            evidence.has_limits |= !sign.is_empty();
            // The usual column is settled by its first few cells, and the usual cell needs no parsing.
            if evidence.is_plain && evidence.votes[0] > 0 && is_digits(cell) {
                continue;
            }
            let point = Number::parse(cell, Point);
            evidence.is_plain &= point.as_ref().is_some_and(|number| number.plain == cell);
            if evidence.is_plain && evidence.votes[0] > 0 {
                continue;
            }
            match (point, Number::parse(cell, Comma)) {
                (Some(point), Some(comma)) if point != comma => {
                    evidence.doubtful = evidence.doubtful.or(Some(row))
                }
                (Some(whole), Some(_)) => {
                    evidence.has_hundreds |= whole.plain.trim_start_matches('-').len() == 3
                }
                (None, None) => evidence.has_words = true,
                (_, comma) => evidence.votes[usize::from(comma.is_some())] += 1,
            }
        }
        evidence
    }
}

/// Whether a cell is a few digits, with at most a minus in front and a point among them.
fn is_digits(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell).as_bytes();
    let others = || digits.iter().filter(|byte| !byte.is_ascii_digit());
    (2..100).contains(&digits.len()) && others().enumerate().all(|other| other == (0, &b'.'))
}

fn winner([point, comma]: [usize; 2]) -> Option<Decimal> {
    (point + comma > 0).then_some(if comma > point { Comma } else { Point })
}

/// A column's own cells decide its mark, if they agree; failing that the caller does, or else the
/// other columns do, if they agree.
pub(super) fn rewrite(
    columns: &mut [Column],
    options: &ReadOptions,
    is_semicolons: bool,
) -> Vec<Remark> {
    let mut remarks = Vec::new();
    let replaces_values = options.replaced().any(|word| is_number(split_sign(&word.0).1));
    let examined = |column: &mut Column| match Evidence::of(column) {
        evidence if evidence.has_words || replaces_values => {
            remarks.extend(take_off_words(column, options));
            Evidence::of(column)
        }
        evidence => evidence,
    };
    let is_numeric = |column: &&mut Column| column.kind == Kind::Number;
    let evidence: Vec<_> = columns.iter_mut().filter(is_numeric).map(examined).collect();
    let columns_for = [Point, Comma]
        .map(|mark| evidence.iter().filter(|of| winner(of.votes) == Some(mark)).count());
    let usual = winner(columns_for).filter(|_| columns_for.contains(&0));

    for (evidence, column) in evidence.iter().zip(columns.iter_mut().filter(is_numeric)) {
        let own = winner(evidence.votes);
        let sure = own.filter(|_| evidence.votes.contains(&0) && evidence.doubtful.is_none());
        // `1.001` beside `0,5` is still a name, if it names a station.
        let as_written =
            (evidence.is_plain && column.words().name_an_identifier()).then_some(Point);
        let decimal =
            column.writing.decimal.or(as_written).or(sure).or(options.decimal).or(own).or(usual);
        column.writing.decimal = decimal;
        let is_doubtful =
            !evidence.is_plain || columns_for[1] > 0 || is_semicolons && evidence.has_hundreds;
        if let Some(row) = evidence.doubtful.filter(|_| decimal.is_none() && is_doubtful) {
            column.fault = Some((row, Fault::AmbiguousNumbers));
        } else if !evidence.is_plain || evidence.has_limits || decimal == Some(Comma) {
            make_plain(column, decimal.unwrap_or(Point));
        }
    }
    remarks
}

fn make_plain(column: &mut Column, decimal: Decimal) {
    let expected = match decimal {
        Comma => "a finite number with a decimal comma",
        Point => "a finite number",
    };
    let (typed, mut symbol) = (std::mem::take(&mut column.typed), None);
    let limits = column.limits.clone();
    column.replace(expected, |row, cell| match (typed.get(row), limits.split(cell)) {
        (Some(true), _) => Some(cell.to_owned()),
        (_, (sign, number)) => Number::parse(number, decimal)
            .filter(|number| *symbol.get_or_insert(number.symbol) == number.symbol)
            .map(|number| [sign, &number.plain].concat()),
    });
}

/// Puts values for the words that stand for them, and takes the flags off values and gaps.
fn take_off_words(column: &mut Column, options: &ReadOptions) -> Option<Remark> {
    let (mut typed, mut flagged) = (std::mem::take(&mut column.typed), Vec::new());
    typed.resize(column.cells.len(), false);
    let bare = |(row, cell)| {
        let is_bare =
            |bare: &&str| is_number(column.limits.split(bare).1) || column.gaps.contains(bare);
        if let Some(value) = options.replacement(cell) {
            typed[row] = true;
            return Cow::from(value.to_string());
        }
        let bare = unflagged(cell).filter(|bare| is_bare(bare) && !column.gaps.contains(cell));
        flagged.extend(bare.map(|_| cell));
        bare.unwrap_or(cell).into()
    };
    let cells = column.cells.iter().enumerate().map(bare).collect();
    let remark = flagged.first().map(|first| Remark::Flagged {
        column: column.name.clone(),
        cells: flagged.len(),
        text: excerpt(first),
    });
    (column.cells, column.typed) = (cells, typed);
    remark
}
