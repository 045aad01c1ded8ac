use std::borrow::Cow;

use crate::cell::{Order, Parsed, Written, last_digit};
use crate::clock::DAY;
use crate::column::{Column, Fault};
use crate::{Clock, DateFormat, Remark};

/// One order is taken for its even steps if the longest of any other's is this many times longer.
const UNEVEN: f64 = 5.0;

/// `has_times` says that another column has their times of day.
pub(super) fn rewrite(
    column: &mut Column,
    given: Option<&DateFormat>,
    has_times: bool,
) -> Option<Remark> {
    if let Some(packing) = column.writing.packing {
        let spread = |cell| packing.spread(cell).map_or(Cow::from(cell), Cow::from);
        column.cells = column.cells.iter().map(spread).collect();
    }
    let known = given.map(|given| given.order).or(column.writing.order);
    let (order, is_inferred) =
        match known.map_or_else(|| order(column, has_times), |order| Ok((order, false))) {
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
    let is_in_seconds =
        given.is_some_and(|given| given.is_serial() && is_in_seconds(column, given));
    let is_packed = column.writing.packing.is_some();
    column.replace(expected, |_, cell| {
        let (seconds, clock) = match given.map_or(Parsed::Unlike, |given| given.parse(cell)) {
            Parsed::Moment(seconds, clock) if is_in_seconds => {
                (seconds.round(), clock.suited_to(&[seconds.round()]))
            }
            Parsed::Moment(seconds, clock) => (seconds, clock),
            Parsed::Impossible => return None,
            Parsed::Unlike
                if !is_packed
                    && cell.as_bytes().get(4) == Some(&b'-')
                    && Clock::parse(cell).is_some() =>
            {
                return Some(cell.to_owned());
            }
            Parsed::Unlike => Written::parse(cell)?.moment(order)?,
        };
        clock.format(seconds)
    });
    is_inferred.then(|| Remark::EvenDates { column: column.name.clone(), order: order.name() })
}

/// Whether a spreadsheet's days are all whole seconds, but for their rounding and its own drift.
fn is_in_seconds(column: &Column, serial: &DateFormat) -> bool {
    const DRIFT: f64 = 0.05;
    column.filled().all(|cell| match serial.parse(cell) {
        Parsed::Moment(time, _) => (time - time.round()).abs() <= DRIFT.max(DAY * last_digit(cell)),
        _ => true,
    })
}

/// The order under which most cells are dates, and whether it took their spacing to tell; or the
/// first row that is in doubt.
fn order(column: &Column, has_times: bool) -> Result<(Order, bool), usize> {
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
    // But a logger's hours are not on one day of each year.
    let is_annual = |&order: &Order| {
        let times = &readings[order as usize];
        let steps = || times.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        steps().any(|step| step > 300.0 * DAY)
            && steps().all(|step| !(DAY..25.0 * DAY).contains(&step))
    };
    let has_hours = has_times
        && readings[Order::Year as usize].windows(2).any(|pair| pair[0] == pair[1])
        || unevenness(&readings[Order::Year as usize]) * UNEVEN
            < unevenness(&readings[open[0] as usize]);
    if let [ref others @ .., Order::Year] = open[..]
        && !others.is_empty()
        && has_hours
        && others.iter().all(is_annual)
        && !is_annual(&Order::Year)
    {
        return Ok((Order::Year, true));
    }
    if let Some(order) = pictured(column).filter(|order| open.contains(order)) {
        return Ok((order, false));
    }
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

/// The order that its name gives, as `Date (MM/DD/YYYY)` does.
fn pictured(column: &Column) -> Option<Order> {
    let name = column.header.to_lowercase().replace(['/', '-', '.'], "");
    let has = |order: &Order| name.contains(["ddmmyy", "mmddyy", "yymmdd"][*order as usize]);
    Order::ALL.into_iter().find(has)
}

/// The longest step between distinct times, over the shortest.
fn unevenness(times: &[f64]) -> f64 {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    let steps = || times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0);
    steps().fold(1.0, f64::max) / steps().fold(f64::MAX, f64::min)
}
