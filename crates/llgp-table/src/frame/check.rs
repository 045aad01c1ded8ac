//! Whether the inputs tell the rows apart, and what would if they do not.

use std::collections::HashSet;

use super::{Group, inputs};
use crate::name::{AXES, NUMBERED, REPLICATES};
use crate::{Coordinates, Doubt, Kind, Table, purpose};

/// Words for a time that is finer than a date or a year.
const TIMES: &str = "time timestamp hour hours minute second month week day doy period slot step \
    interval ms msec millisecond";
/// With fewer rows, repeats show nothing.
const FEWEST_ROWS: usize = 3;

/// How many rows are at the inputs of an earlier one of their group, if that is at least two in five:
/// with two rows at each, and a few alone, it is just under half.
pub(super) fn most_repeat(inputs: &[Coordinates], groups: &[Group]) -> Option<usize> {
    let (x, rows) = (&inputs[0].values, inputs[0].values.len());
    let increases = |group: &Group| group.rows.is_sorted_by(|&a, &b| x[a] < x[b]);
    if rows < FEWEST_ROWS || groups.iter().all(increases) {
        return None;
    }
    let repeats = rows - distinct(groups, |row| point(inputs, row));
    (5 * repeats >= 2 * rows).then_some(repeats)
}

fn point(inputs: &[Coordinates], row: usize) -> [u64; 3] {
    std::array::from_fn(|axis| inputs.get(axis).map_or(0, |input| input.values[row].to_bits()))
}

fn distinct<K: Ord>(groups: &[Group], key: impl Fn(usize) -> K) -> usize {
    let count = |group: &Group| {
        let mut keys: Vec<_> = group.rows.iter().map(|&row| key(row)).collect();
        keys.sort_unstable();
        keys.dedup();
        keys.len()
    };
    groups.iter().map(count).sum()
}

/// The doubt, if the inputs never vary, or if most rows repeat and some `unused` columns tell them
/// apart. Otherwise the repeats are replicates.
pub(super) fn doubt(
    table: &Table,
    inputs: &[Coordinates],
    groups: &[Group],
    unused: &[usize],
    is_wide: bool,
) -> Option<Doubt> {
    let (repeats, rows) = (most_repeat(inputs, groups)?, table.rows());
    let cells = |columns: &[usize], row: usize| -> [&str; 3] {
        std::array::from_fn(|at| columns.get(at).map_or("", |&column| table.cell(row, column)))
    };
    let is_whole = |&at: &usize| table.columns[at].filled().count() == rows;
    let suffices = |distinct: usize| 4 * (rows - distinct) <= repeats;
    let serves_alone = |columns: &[usize]| suffices(distinct(groups, |row| cells(columns, row)));
    let serves_too = |columns: &[usize]| {
        suffices(distinct(groups, |row| (point(inputs, row), cells(columns, row))))
    };
    let recurs =
        |at: usize| 2 * table.columns[at].cells.iter().collect::<HashSet<_>>().len() <= rows;

    let names =
        |columns: &[usize]| columns.iter().map(|&at| table.name(at).to_owned()).collect::<Vec<_>>();
    let own: Vec<String> = inputs.iter().map(|input| input.name.clone()).collect();
    let mut candidates = Vec::new();
    for set in
        inputs::coordinates(table, unused).filter(|set| set.iter().all(is_whole) && serves_too(set))
    {
        candidates.extend(serves_alone(&set).then(|| names(&set)));
        candidates
            .extend((set.len() + own.len() <= 3).then(|| [names(&set), own.clone()].concat()));
    }
    // A measurement may have such a name too, but it does not take the same few values again and again.
    let is_axis = |&at: &usize| {
        let (kind, words) = (table.kind(at), table.columns[at].words());
        let is_time = words.include(TIMES)
            && (recurs(at) || words.start_with("time timestamp") && is_rising(table, at));
        // Nor does it take each of them once at nearly every time, as an hour that has no name does.
        let is_cycle = || {
            inputs[0].clock.is_some()
                && !words.include(REPLICATES)
                && purpose::of_codes(&table.columns[at]).is_none()
                && (0..rows)
                    .all(|row| table.cell(row, at).bytes().all(|byte| byte.is_ascii_digit()))
                && table.columns[at].cells.iter().collect::<HashSet<_>>().len() * (rows - repeats)
                    <= rows + rows / 4
        };
        kind == Kind::Time
            || kind == Kind::Number
                && (is_time || recurs(at) && (words.include(AXES) || is_cycle()))
    };
    let axes =
        unused.iter().copied().filter(|at| is_whole(at) && is_axis(at) && serves_too(&[*at]));
    for axis in axes.take(2) {
        let is_of_subjects =
            inputs.len() == 1 && purpose::of_codes(&table.columns[inputs[0].columns[0]]).is_some();
        candidates.extend((is_of_subjects || serves_alone(&[axis])).then(|| names(&[axis])));
        candidates.extend((own.len() < 3).then(|| [own.clone(), names(&[axis])].concat()));
    }

    let is_label = |&at: &usize| {
        table.kind(at) == Kind::Text
            || table.columns[at].words().include(NUMBERED)
                && !table.columns[at].words().include(REPLICATES)
            || purpose::of_codes(&table.columns[at]).is_some()
    };
    let mut labels =
        unused.iter().copied().filter(|at| is_wide && is_label(at) && is_whole(at) && recurs(*at));
    let by = labels.find(|&at| serves_too(&[at])).map(|at| table.name(at).to_owned());
    let is_constant = (0..rows).all(|row| point(inputs, row) == point(inputs, 0));
    let repeats = if is_constant { rows - 1 } else { repeats };
    (is_constant || by.is_some() || !candidates.is_empty()).then_some(Doubt {
        inputs: own,
        repeats,
        rows,
        candidates,
        by,
    })
}

/// Whether a column's numbers rise from nearly every row to the next.
fn is_rising(table: &Table, column: usize) -> bool {
    let values = table.numbers(column).unwrap_or_default();
    4 * values.windows(2).filter(|pair| pair[1] > pair[0]).count() > 3 * values.len()
}
