//! Values that loggers write in place of a gap.

use crate::{Error, Kind, Table};

/// Besides nines, such as −999 and 9999.9.
const CONVENTIONAL: [f64; 16] = [
    -1.0, -100.0, -200.0, -1000.0, -7777.0, -8888.0, -6999.0, 7999.0, -32_767.0, -32_768.0,
    32_767.0, 65_535.0, 1e20, 1e30, -1e30, 9.96921e36,
];

/// One end of a column.
pub(super) struct Extreme {
    column: usize,
    value: f64,
    count: usize,
    /// Whether it lies far from the column's other values.
    is_apart: bool,
}

/// Refuses a conventional marker that is one of the extremes of the `outputs`, if among all the
/// columns it recurs as an extreme and is somewhere far from the other values.
pub(super) fn check(
    table: &Table,
    mut of_outputs: Vec<Extreme>,
    outputs: &[usize],
    keep: &[f64],
) -> Result<(), Error> {
    of_outputs.retain(|end| !keep.contains(&end.value));
    let suspects = |column: usize| extremes(column, &table.numbers(column).unwrap_or_default());
    let others = (0..table.columns.len()).filter(|column| {
        !of_outputs.is_empty() && table.kind(*column) == Kind::Number && !outputs.contains(column)
    });
    let of_others: Vec<_> = others.flat_map(suspects).collect();

    for &Extreme { column, value, .. } in &of_outputs {
        let alike = || of_outputs.iter().chain(&of_others).filter(|end| end.value == value);
        let count = alike().map(|end| end.count).sum();
        if count > 1 && alike().any(|end| end.is_apart) {
            let row = (0..table.rows())
                .find(|&row| table.cell(row, column).parse() == Ok(value))
                .unwrap_or(0);
            return Err(Error::Marker { place: table.place(row, column), value, count });
        }
    }
    Ok(())
}

fn is_conventional(value: f64) -> bool {
    let digits = value.abs().to_string().replace('.', "");
    CONVENTIONAL.contains(&value)
        || digits.bytes().all(|digit| digit == b'9') && (value <= -9.0 || value >= 99.0)
}

/// The ends of a column that are conventional markers.
pub(super) fn extremes(column: usize, values: &[f64]) -> Vec<Extreme> {
    let range = |except: f64| {
        values
            .iter()
            .filter(|&&value| value != except)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
                (value.min(low), value.max(high))
            })
    };
    let extreme = |value: f64| {
        let (low, high) = range(value);
        let mut rest: Vec<f64> =
            values.iter().copied().filter(|&other| other != value && !other.is_nan()).collect();
        let count = values.iter().filter(|&&other| other == value).count();
        rest.sort_by(f64::total_cmp);
        rest.dedup();
        let (gap, widest) = (
            (low - value).max(value - high),
            rest.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max),
        );
        let is_apart = match rest.len() {
            // A column of −1, 0 and 1 has no marker.
            ..5 => value.abs() >= 99.0 && gap > 10.0 * (high - low).max(1.0),
            _ => {
                gap > 0.5 * (high - low)
                    || count >= 5 && gap > 0.1 * (high - low) && gap > 3.0 * widest
            }
        };
        Extreme { column, value, count, is_apart }
    };
    let (low, high) = range(f64::NAN);
    [low]
        .into_iter()
        .chain((high > low).then_some(high))
        .filter(|&end| is_conventional(end))
        .map(extreme)
        .collect()
}
