//! Columns of remarks, whose signs make limits of the numbers in another column.

use crate::cell::{coded_sign, is_sign};
use crate::column::Column;
use crate::name::is_in;
use crate::{Kind, Side};

/// What laboratories write for a sign. Each has other meanings, so none shows a column to be of remarks.
const BELOW: &str = "LT ND BDL U UJ";
const ABOVE: &str = "GT";

/// The first row that shows a column to hold remarks. Under the name of a substance, `<LOD` is a result.
pub(super) fn first_sign(column: &Column) -> Option<usize> {
    let is_named = column.words().name_a_remark();
    let shows = |cell: &str| {
        (is_sign(cell) || is_named && coded_sign(cell).is_some()) && !column.gaps.contains(cell)
    };
    let is_possible = column.limits.are_read && (column.kind == Kind::Text || is_named);
    is_possible.then(|| column.cells.iter().position(shows))?
}

/// The side that a row's remark gives, if it makes a limit.
pub(super) fn side(column: &Column, row: usize) -> Option<Side> {
    match column.cells.get(row) {
        cell if column.gaps.contains(cell) => None,
        cell if is_in(BELOW, cell) => Some(Side::Below),
        cell if is_in(ABOVE, cell) => Some(Side::Above),
        cell => coded_sign(cell),
    }
}

/// Whether a column is laid out as remarks are, though it may have had no call for a sign.
pub(super) fn could_be_in(column: &Column) -> bool {
    matches!(column.kind, Kind::Text | Kind::Empty)
        && (column.words().name_a_remark() || column.is_nameless())
}
