//! The types that a cell's text may spell.

use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::cell::elapsed;
use crate::clock::NANOSECONDS_A_DAY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Type {
    Integer,
    Number,
    Date,
    /// A date and a time, in no zone.
    Reading,
    /// The same with an offset.
    Instant,
    TimeOfDay,
    Duration,
    Text,
}

/// Times are in nanoseconds: from the start of 1970, or else from their own.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Null,
    Integer(i64),
    Number(f64),
    Date(i128),
    Reading(i128),
    Instant(i128, Offset),
    TimeOfDay(i128),
    Duration(i128),
    Text(String),
}

impl Type {
    /// `None` if it is no value of this type, or would not come back from one.
    pub fn parse(self, text: &str) -> Option<Value> {
        match self {
            Self::Integer | Self::Number if is_padded(text) => None,
            Self::Integer => text.parse().ok().filter(|_| text != "-0").map(Value::Integer),
            Self::Number => text.parse().ok().filter(|&x| !is_rounded(text, x)).map(Value::Number),
            Self::Date | Self::Reading | Self::Instant => self.moment(text),
            Self::TimeOfDay => {
                duration(text).filter(|&time| time < NANOSECONDS_A_DAY).map(Value::TimeOfDay)
            }
            Self::Duration => duration(text).map(Value::Duration),
            Self::Text => Some(Value::Text(text.into())),
        }
    }

    fn moment(self, text: &str) -> Option<Value> {
        // Without its hyphens a date is a number.
        let pieces = Pieces::parse(text).ok().filter(|_| text.contains('-'))?;
        let reading = since_1970(pieces.date().to_datetime(pieces.time().unwrap_or_default()));
        match (self, pieces.time(), pieces.to_numeric_offset()) {
            (Self::Date, None, None) => Some(Value::Date(reading)),
            (Self::Reading, _, None) => Some(Value::Reading(reading)),
            (Self::Instant, _, Some(offset)) => {
                Some(Value::Instant(reading - ahead(offset), offset))
            }
            _ => None,
        }
    }
}

/// The nanoseconds by which a zone is ahead of UTC.
pub(super) fn ahead(offset: Offset) -> i128 {
    offset.duration_since(Offset::UTC).as_nanos()
}

fn since_1970(reading: DateTime) -> i128 {
    reading.duration_since(Date::constant(1970, 1, 1).into()).as_nanos()
}

fn duration(text: &str) -> Option<i128> {
    elapsed(text).map(|seconds| 1000 * (seconds * 1e6).round() as i128)
}

/// `007` is a code, and would lose its zeros.
fn is_padded(text: &str) -> bool {
    text.len() > 2 && text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether it is an integer that a float cannot hold, as a long serial number is.
fn is_rounded(text: &str, number: f64) -> bool {
    text.len() > 15 && text.parse().is_ok_and(|whole: i128| whole != number as i128)
}
