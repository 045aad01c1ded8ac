use crate::Decimal::{self, Comma, Point};
use crate::Kind;
use crate::cell::Number;
use crate::table::{Column, Fault, Gaps};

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
}

impl Evidence {
    fn of(column: &Column, gaps: &Gaps) -> Self {
        let mut evidence = Self { is_plain: true, ..Self::default() };
        for (row, cell) in column.cells.iter().enumerate().filter(|(_, cell)| !gaps.contains(cell))
        {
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
                (None, None) => {}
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

/// A column's own cells decide its mark; failing that, the other columns do, if they agree.
pub(super) fn rewrite(
    columns: &mut [Column],
    gaps: &Gaps,
    given: Option<Decimal>,
    is_semicolons: bool,
) {
    let numeric = columns.iter_mut().filter(|column| column.kind == Kind::Number);
    let numeric: Vec<_> = numeric.map(|column| (Evidence::of(column, gaps), column)).collect();
    let columns_for = [Point, Comma].map(|mark| {
        numeric.iter().filter(|(evidence, _)| winner(evidence.votes) == Some(mark)).count()
    });
    let usual = winner(columns_for).filter(|_| columns_for.contains(&0));

    for (evidence, column) in numeric {
        let decimal = given.or(column.writing.decimal).or(winner(evidence.votes)).or(usual);
        column.writing.decimal = decimal;
        let is_doubtful =
            !evidence.is_plain || columns_for[1] > 0 || is_semicolons && evidence.has_hundreds;
        if let Some(row) = evidence.doubtful.filter(|_| decimal.is_none() && is_doubtful) {
            column.fault = Some((row, Fault::AmbiguousNumbers));
        } else if !evidence.is_plain || decimal == Some(Comma) {
            let (decimal, mut symbol) = (decimal.unwrap_or(Point), None);
            let expected = if decimal == Comma {
                "a finite number with a decimal comma"
            } else {
                "a finite number"
            };
            super::replace(column, gaps, expected, |cell| {
                Number::parse(cell, decimal)
                    .filter(|number| *symbol.get_or_insert(number.symbol) == number.symbol)
                    .map(|number| number.plain.into_owned())
            });
        }
    }
}
