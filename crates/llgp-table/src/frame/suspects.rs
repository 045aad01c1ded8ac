//! The values at the ends of one column that may stand for gaps.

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
    pub column: usize,
    pub value: f64,
    pub count: usize,
    /// Whether it lies far from the column's other values.
    pub is_apart: bool,
}

/// Distinct values from one end inwards, each with its count.
type End = Vec<(f64, usize)>;

/// The values that are conventional markers, or that recur far from the rest. Zero is never one, since
/// much that is measured stops there.
pub(super) fn suspects(column: usize, values: &[f64]) -> Vec<Suspect> {
    let ([low, high], mut found) =
        ([1.0, -1.0].map(|sign| least(values, sign)), Vec::<Suspect>::new());
    for (end, other) in [(&low, &high), (&high, &low)] {
        for (depth, &(value, count)) in end.iter().enumerate().take(DEPTH) {
            let is_far = isolation(end, other, depth) > least_isolation(value, count);
            let is_known = depth == 0 && is_conventional(value);
            if (is_far || is_known) && found.iter().all(|earlier| earlier.value != value) {
                let is_apart = is_far || is_apart(value, count, values);
                found.push(Suspect { column, value, count, is_apart });
            }
        }
    }
    found
}

/// The widest gap inward of a value, over the range of what lies beyond that gap. A few values at either
/// end may be set aside to find it, and it then counts for a third.
fn isolation(end: &End, other: &End, depth: usize) -> f64 {
    let ratio = |inner: usize, opposite: usize| {
        let (near, far) = (end[inner + 1].0, other[opposite].0);
        let ratio = (end[inner].0 - near).abs() / (far - near).abs();
        if inner + opposite > 0 { ratio / 3.0 } else { ratio }
    };
    let choices =
        (depth..DEPTH).flat_map(|inner| (0..DEPTH).map(move |opposite| (inner, opposite)));
    let has_rest = |&(inner, opposite): &(usize, usize)| end.len() >= inner + 1 + opposite + FEWEST;
    choices.filter(has_rest).map(|(inner, opposite)| ratio(inner, opposite)).fold(0.0, f64::max)
}

/// How isolated a value must be to be a marker. Much that is measured has a ceiling, or is either off or
/// fully on, so a positive one must be more so; and two showers may well be equal.
fn least_isolation(value: f64, count: usize) -> f64 {
    let is_large = value.abs() >= 99.0;
    if is_conventional(value) || value < 0.0 && (count > 2 || count > 1 && is_large) {
        3.0
    } else if value != 0.0 && (count > 2 || count > 1 && (is_large || value < 0.0)) {
        20.0
    } else {
        f64::INFINITY
    }
}

pub(super) fn is_conventional(value: f64) -> bool {
    let digits = value.abs().to_string().replace('.', "");
    let is_of = |digit: u8| digits.bytes().all(|own| own == digit);
    CONVENTIONAL.contains(&value)
        || is_of(b'9') && (value <= -9.0 || value >= 99.0)
        || value <= -990.0
            && digits.starts_with("99")
            && digits.trim_end_matches('0').bytes().all(|own| own == b'9')
        || value.abs() >= 10_000.0 && is_of(digits.as_bytes()[0])
}

/// The few least distinct values, or with a negative sign the greatest, each with its count.
fn least(values: &[f64], sign: f64) -> End {
    const KEPT: usize = 2 * DEPTH + FEWEST;
    let mut least = End::new();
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
