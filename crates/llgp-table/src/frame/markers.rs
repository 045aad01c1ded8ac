//! Values that loggers write in place of a gap.

use crate::{Error, Kind, Table};

/// Besides nines, such as −999, −9900 and 9999.9, and runs of one digit, such as 88888.
const CONVENTIONAL: [f64; 19] = [
    -1.0, -100.0, -200.0, -1000.0, -7777.0, -8888.0, -6999.0, 6999.0, -7999.0, 7999.0, -32_767.0,
    -32_768.0, 32_767.0, 65_535.0, 1e20, 1e30, -1e30, 1e31, 9.96921e36,
];
/// The markers that one end of a column may have, of which each would hide the others.
const DEPTH: usize = 3;
/// The fewest distinct values that show how far a column spreads.
const FEWEST: usize = 5;

/// A value at one end of a column.
pub(super) struct Suspect {
    column: usize,
    value: f64,
    count: usize,
    /// Whether it lies far from the column's other values.
    is_apart: bool,
}

/// Refuses a suspect of the `outputs` that is somewhere far from the other values, and that recurs among
/// all the columns, or is a large conventional marker.
pub(super) fn check(
    table: &Table,
    mut of_outputs: Vec<Suspect>,
    outputs: &[usize],
    keep: &[f64],
) -> Result<(), Error> {
    of_outputs.retain(|end| !keep.contains(&end.value));
    if of_outputs.is_empty() {
        return Ok(());
    }
    of_outputs.sort_by_key(|end| !is_conventional(end.value));
    let numeric = || (0..table.columns.len()).filter(|&at| table.kind(at) == Kind::Number);
    let numbers = |column: usize| table.numbers(column).unwrap_or_default();
    let others = numeric().filter(|column| !outputs.contains(column));
    let of_others: Vec<_> = others.flat_map(|column| suspects(column, &numbers(column))).collect();

    for &Suspect { column, value, is_apart, .. } in &of_outputs {
        let alike = || of_outputs.iter().chain(&of_others).filter(|end| end.value == value);
        let count = alike().map(|end| end.count).sum();
        let is_plain =
            || is_apart && value.abs() >= 99.0 && distance(value, &numbers(column)) > 10.0;
        if !(count > 1 && alike().any(|end| end.is_apart) || is_plain()) {
            continue;
        }
        let is_marked = |at: usize| {
            let is_alone_below_zero = || {
                value < 0.0
                    && numbers(at)
                        .iter()
                        .all(|&other| other == value || other.is_nan() || other >= 0.0)
            };
            alike().any(|end| end.column == at && end.is_apart)
                || distance(value, &numbers(at)) > 0.25
                || is_alone_below_zero()
        };
        let holders = numeric().filter(|&at| numbers(at).contains(&value));
        let (marked, others): (Vec<usize>, Vec<usize>) = holders.partition(|&at| is_marked(at));
        if !marked.contains(&column) {
            continue;
        }
        let row = numbers(column).iter().position(|&other| other == value).unwrap_or(0);
        let place = table.place(row, column);
        let names = |columns: Vec<usize>| {
            columns.into_iter().map(|at| table.header(at).to_owned()).collect()
        };
        return Err(match others.is_empty() {
            true => Error::Marker { place, value, count },
            false => {
                Error::MarkerInSome { place, value, marked: names(marked), others: names(others) }
            }
        });
    }
    Ok(())
}

/// How far a value lies outside the others of its column, over their range.
fn distance(value: f64, values: &[f64]) -> f64 {
    let others = values.iter().filter(|&&other| other != value);
    let (low, high) = others.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
    (low - value).max(value - high) / (high - low).max(0.0)
}

fn is_conventional(value: f64) -> bool {
    let digits = value.abs().to_string().replace('.', "");
    let is_of = |digit: u8| digits.bytes().all(|own| own == digit);
    CONVENTIONAL.contains(&value)
        || is_of(b'9') && (value <= -9.0 || value >= 99.0)
        || value <= -990.0
            && digits.starts_with("99")
            && digits.trim_end_matches('0').bytes().all(|own| own == b'9')
        || value.abs() >= 10_000.0 && is_of(digits.as_bytes()[0])
}

/// The values at the ends of a column that are conventional markers, or that recur far from the rest.
/// Zero is never one, since much that is measured stops there.
pub(super) fn suspects(column: usize, values: &[f64]) -> Vec<Suspect> {
    let ends = [1.0, -1.0].map(|sign| least(values, sign));
    let is_suspect =
        |&(value, count): &(f64, usize)| value != 0.0 && (count > 1 || is_conventional(value));
    let mut found = Vec::<Suspect>::new();
    for (end, other) in [(&ends[0], &ends[1]), (&ends[1], &ends[0])] {
        for (depth, &(value, count)) in
            end.iter().enumerate().take(DEPTH).filter(|(_, it)| is_suspect(it))
        {
            // The gap within it over the range of the rest. It counts less if others are set aside.
            let isolation = |inner: usize, opposite: usize| {
                let (near, far) = (end.get(inner + 1)?.0, other.get(opposite)?.0);
                let ratio = (end[inner].0 - near).abs() / (far - near).abs();
                let has_rest = end.len() >= inner + 1 + opposite + FEWEST;
                has_rest.then_some(if inner + opposite > 0 { ratio / 3.0 } else { ratio })
            };
            let choices = (depth..DEPTH.min(end.len()))
                .flat_map(|inner| (0..DEPTH).map(move |opposite| (inner, opposite)));
            let isolation = choices
                .filter_map(|(inner, opposite)| isolation(inner, opposite))
                .fold(0.0, f64::max);
            // Much that is measured has a ceiling, or is either off or fully on.
            let is_likely = value < 0.0 && (count > 2 || value <= -99.0) || is_conventional(value);
            let is_far = isolation > if is_likely { 3.0 } else { 20.0 }
                && (count > 2 || !(0.0..99.0).contains(&value));
            let is_known = depth == 0 && is_conventional(value);
            if (is_far || is_known) && found.iter().all(|it| it.value != value) {
                let is_apart = is_far || is_known && is_apart(value, count, values);
                found.push(Suspect { column, value, count, is_apart });
            }
        }
    }
    found
}

/// The few least distinct values, or with a negative sign the greatest, each with its count.
fn least(values: &[f64], sign: f64) -> Vec<(f64, usize)> {
    const KEPT: usize = 2 * DEPTH + FEWEST;
    let mut least = Vec::<(f64, usize)>::new();
    for &value in values.iter().filter(|value| !value.is_nan()) {
        if least.get(KEPT - 1).is_some_and(|last| sign * value > sign * last.0) {
            continue;
        }
        let at = least.partition_point(|kept| sign * kept.0 < sign * value);
        match least.get_mut(at).filter(|kept| kept.0 == value) {
            Some(kept) => kept.1 += 1,
            None => least.insert(at, (value, 1)),
        }
        least.truncate(KEPT);
    }
    least
}

/// A conventional marker need not lie so far away.
fn is_apart(value: f64, count: usize, values: &[f64]) -> bool {
    let mut rest: Vec<f64> =
        values.iter().copied().filter(|&other| other != value && !other.is_nan()).collect();
    rest.sort_by(f64::total_cmp);
    rest.dedup();
    let (Some(&low), Some(&high)) = (rest.first(), rest.last()) else {
        return value <= -9.0 || value >= 99.0;
    };
    let (gap, widest) = (
        (low - value).max(value - high),
        rest.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max),
    );
    match rest.len() {
        // A column of −1, 0 and 1 has no marker.
        ..FEWEST => value.abs() >= 99.0 && gap > 10.0 * (high - low).max(1.0),
        _ => {
            gap > 0.5 * (high - low) || count >= 5 && gap > 0.1 * (high - low) && gap > 3.0 * widest
        }
    }
}
