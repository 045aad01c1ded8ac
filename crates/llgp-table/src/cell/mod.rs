//! What one cell may be read as. Which reading holds is a matter for its whole column.

mod date;
mod digits;
mod interval;
mod number;
mod packed;
mod pattern;
mod sign;
mod time;
mod zone;

pub(crate) use self::date::{Order, Written, full_year, month};
pub(crate) use self::digits::{last_digit, starts_with_digit};
pub(crate) use self::interval::ends;
pub use self::number::Decimal;
pub(crate) use self::number::{Number, unflagged};
pub(crate) use self::packed::Packing;
pub use self::pattern::DateFormat;
pub(crate) use self::pattern::Parsed;
pub use self::sign::Side;
pub(crate) use self::sign::{coded_sign, is_sign, split_sign};
pub(crate) use self::time::{Style, counted, elapsed};
use crate::clock::TimeOfDay;

pub(crate) fn is_number(text: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| Number::parse(text, mark).is_some())
}

/// A number after a sign such as `<`.
pub(crate) fn is_limit(text: &str) -> bool {
    Side::of(text).is_some() && is_number(split_sign(text).1)
}

/// A number, with or without a flag.
pub(crate) fn is_value(text: &str) -> bool {
    is_number(text) || unflagged(text).is_some_and(is_number)
}

pub(crate) fn is_date(text: &str) -> bool {
    Written::parse(text)
        .is_some_and(|written| Order::ALL.into_iter().any(|order| written.moment(order).is_some()))
}

/// A date, or an interval that starts with one.
pub(crate) fn is_dated(text: &str) -> bool {
    is_date(text) || ends(text).is_some_and(|(start, _)| is_date(start))
}

pub(crate) fn is_time_of_day(text: &str) -> bool {
    TimeOfDay::parse(text).is_some() && !is_number(text)
}

/// A time of day, or an elapsed one.
pub(crate) fn is_clock(text: &str) -> bool {
    is_time_of_day(text) || elapsed(text).is_some()
}

pub(crate) fn is_datum(text: &str) -> bool {
    text.chars().any(char::is_numeric)
        && (is_number(text)
            || is_limit(text)
            || is_date(text)
            || is_clock(text)
            || ends(text).is_some())
}
