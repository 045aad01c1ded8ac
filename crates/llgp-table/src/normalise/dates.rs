use crate::cell::{Order, Written};
use crate::table::{Column, Fault, Gaps};
use crate::{Clock, DateFormat, Remark};

/// One order is taken for its even steps if the longest of any other's is this many times longer.
const UNEVEN: f64 = 5.0;

/// Whether a column's name says that it holds dates, even if they look like numbers.
pub(super) fn is_named(column: &Column) -> bool {
    let name = column.header.to_lowercase();
    ["date", "datum", "fecha", "time", "yyyy"].iter().any(|word| name.contains(word))
        || ["day", "t"].contains(&&*name)
}

/// `20240131`, with any time, as `2024-01-31`.
pub(super) fn spread(cell: &str) -> Option<String> {
    let (date, time) = cell
        .split_at_checked(8)
        .filter(|(date, _)| date.bytes().all(|byte| byte.is_ascii_digit()))?;
    let text = format!(
        "{}-{}-{} {}",
        &date[..4],
        &date[4..6],
        &date[6..],
        time.trim_start_matches(['T', ' '])
    );
    (("1800".."2200").contains(&&date[..4])
        && !time.starts_with('.')
        && crate::cell::is_date(&text))
    .then_some(text)
}

pub(super) fn rewrite(
    column: &mut Column,
    gaps: &Gaps,
    given: Option<&DateFormat>,
) -> Option<Remark> {
    let known = given.map(|given| given.order).or(column.writing.order);
    let (order, is_inferred) = match known.map_or_else(|| order(column), |order| Ok((order, false)))
    {
        Ok(found) => found,
        Err(row) => {
            column.fault = Some((row, Fault::AmbiguousDates));
            return None;
        }
    };
    let needs_order =
        column.cells.iter().take(100).filter_map(Written::parse).any(|date| date.needs_order());
    column.writing.order = needs_order.then_some(order);
    let expected = match (needs_order, order) {
        (true, Order::Day) => "a day-first date, like the others",
        (true, Order::Month) => "a month-first date, like the others",
        _ => "a date",
    };
    super::replace(column, gaps, expected, |cell| {
        let by_pattern = given.and_then(|given| given.moment(cell));
        if by_pattern.is_none()
            && cell.as_bytes().get(4) == Some(&b'-')
            && Clock::parse(cell).is_some()
        {
            return Some(cell.to_owned());
        }
        let (seconds, clock) = by_pattern
            .or_else(|| Written::parse(spread(cell).as_deref().unwrap_or(cell))?.moment(order))?;
        clock.format(seconds)
    });
    is_inferred.then(|| Remark::EvenDates { column: column.name.clone(), order: order.name() })
}

/// The order under which most cells are dates, and whether it took their spacing to tell; or the
/// first row that is in doubt.
fn order(column: &Column) -> Result<(Order, bool), usize> {
    let is_short = |cell: &&str| cell.bytes().take(3).any(|byte| !byte.is_ascii_digit());
    let cells = column.cells.iter().enumerate().filter(|(_, cell)| is_short(cell));
    let dates: Vec<_> = cells
        .filter_map(|(row, cell)| Some((row, Written::parse(cell).filter(Written::needs_order)?)))
        .collect();
    let readings = Order::ALL.map(|order| {
        dates.iter().filter_map(|(_, date)| Some(date.moment(order)?.0)).collect::<Vec<f64>>()
    });
    let most = readings.iter().map(Vec::len).max().unwrap_or(0);
    let mut open: Vec<Order> =
        Order::ALL.into_iter().filter(|&order| readings[order as usize].len() == most).collect();

    // Hardly anyone puts the month first with points, or the year first in two digits with slashes.
    let unusual: &[Order] = match dates.first().map(|date| date.1.mark) {
        Some('.') => &[Order::Month, Order::Year],
        Some('-') => &[],
        _ => &[Order::Year],
    };
    if open.iter().any(|order| !unusual.contains(order)) {
        open.retain(|order| !unusual.contains(order));
    }
    open.dedup_by_key(|order| &readings[*order as usize]);
    open.sort_by(|&a, &b| {
        unevenness(&readings[a as usize]).total_cmp(&unevenness(&readings[b as usize]))
    });
    match open[..] {
        [best, next, ..]
            if unevenness(&readings[next as usize])
                > UNEVEN * unevenness(&readings[best as usize]) =>
        {
            Ok((best, true))
        }
        [best, next, ..] => {
            let seconds = |date: &Written, order| date.moment(order).map(|moment| moment.0);
            Err(dates
                .iter()
                .find(|(_, date)| seconds(date, best) != seconds(date, next))
                .unwrap_or(&dates[0])
                .0)
        }
        _ => Ok((open[0], false)),
    }
}

/// The longest step between distinct times, over the shortest.
fn unevenness(times: &[f64]) -> f64 {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    let steps = || times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0);
    steps().fold(1.0, f64::max) / steps().fold(f64::MAX, f64::min)
}
