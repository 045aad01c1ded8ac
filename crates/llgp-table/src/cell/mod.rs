//! What one cell may be read as. Which reading holds is a matter for its whole column.

mod date;
mod number;
mod time;

pub use self::date::DateFormat;
pub(crate) use self::date::{Order, Written, month};
pub use self::number::Decimal;
pub(crate) use self::number::Number;
pub(crate) use self::time::Style;
use crate::clock::TimeOfDay;

pub(crate) fn is_number(text: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| Number::parse(text, mark).is_some())
}

pub(crate) fn is_date(text: &str) -> bool {
    Written::parse(text)
        .is_some_and(|written| Order::ALL.into_iter().any(|order| written.moment(order).is_some()))
}

pub(crate) fn is_time_of_day(text: &str) -> bool {
    TimeOfDay::parse(text).is_some() && !is_number(text)
}

pub(crate) fn is_datum(text: &str) -> bool {
    text.chars().any(char::is_numeric) && (is_number(text) || is_date(text) || is_time_of_day(text))
}
