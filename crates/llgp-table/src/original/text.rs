//! From a stored value to a cell in the table's one form.

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::{Offset, TimeZone};
use parquet::basic::Type as Physical;

use super::{Field, JULIAN_1970, Meaning};
use crate::clock::{NANOSECONDS_A_DAY, zone};
use crate::format_number;

impl Field {
    /// What has no other form is written in hexadecimal.
    pub fn text(&self, value: &[u8]) -> String {
        self.spelled(value)
            .unwrap_or_else(|| value.iter().map(|byte| format!("{byte:02x}")).collect())
    }

    fn spelled(&self, value: &[u8]) -> Option<String> {
        let whole = || self.whole(value);
        match &self.meaning {
            Meaning::Boolean => Some((value != [0]).to_string()),
            Meaning::Integer { is_signed: true, .. } => Some(whole()?.to_string()),
            Meaning::Integer { .. } => {
                Some(whole()?.rem_euclid(1 << (8 * value.len())).to_string())
            }
            Meaning::Float => float(value).map(format_number),
            Meaning::Decimal { scale, .. } => decimal(whole()?, *scale as usize),
            Meaning::Date => {
                let midnight = instant(whole()? * NANOSECONDS_A_DAY)?;
                Some(Offset::UTC.to_datetime(midnight).date().to_string())
            }
            Meaning::TimeOfDay { tick } | Meaning::Duration { tick } => elapsed(whole()? * tick),
            Meaning::Timestamp { tick, zone } => {
                Some(timestamp(instant(whole()? * tick)?, zone.as_ref()))
            }
            Meaning::Text => Some(String::from_utf8_lossy(value).trim().into()),
            // Older writers do not mark their text as such.
            Meaning::Bytes => {
                let text = str::from_utf8(value).ok()?;
                let is_text = self.physical() == Physical::BYTE_ARRAY;
                (is_text && !text.contains(char::is_control)).then(|| text.trim().into())
            }
        }
    }

    /// The integer that a value is, with its sign.
    fn whole(&self, value: &[u8]) -> Option<i128> {
        match self.physical() {
            Physical::INT32 => Some(i32::from_ne_bytes(value.try_into().ok()?).into()),
            Physical::INT64 => Some(i64::from_ne_bytes(value.try_into().ok()?).into()),
            Physical::INT96 => {
                let &[low, high, day] = value.as_chunks().0 else { return None };
                let [low, high, day] =
                    [low, high, day].map(|word| i128::from(u32::from_ne_bytes(word)));
                Some((day - JULIAN_1970) * NANOSECONDS_A_DAY + (high << 32) + low)
            }
            // Two's complement, with the highest byte first.
            _ => value.iter().try_fold(-i128::from(value.first()? >> 7), |high, &byte| {
                Some(high.checked_mul(256)? + i128::from(byte))
            }),
        }
    }
}

fn float(value: &[u8]) -> Option<f64> {
    match value.len() {
        2 => Some(half::f16::from_le_bytes(value.try_into().ok()?).into()),
        // By way of its shortest digits, so that 0.1 does not become 0.10000000149.
        4 => format!("{:e}", f32::from_ne_bytes(value.try_into().ok()?)).parse().ok(),
        _ => Some(f64::from_ne_bytes(value.try_into().ok()?)),
    }
}

fn decimal(unscaled: i128, scale: usize) -> Option<String> {
    /// Of a decimal of 256 bits, which is the widest.
    const MOST_DIGITS: usize = 76;
    let width = (scale <= MOST_DIGITS).then_some(scale + 1)?;
    let digits = format!("{:0width$}", unscaled.unsigned_abs());
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let (sign, point) = (if unscaled < 0 { "-" } else { "" }, if scale > 0 { "." } else { "" });
    Some(format!("{sign}{whole}{point}{fraction}"))
}

fn instant(nanoseconds: i128) -> Option<Timestamp> {
    let range = Timestamp::MIN.as_nanosecond()..=Timestamp::MAX.as_nanosecond();
    range.contains(&nanoseconds).then(|| Timestamp::from_nanosecond(nanoseconds).ok())?
}

fn timestamp(instant: Timestamp, in_zone: Option<&TimeZone>) -> String {
    match in_zone.map(|zone| zone.to_offset(instant)) {
        None => Offset::UTC.to_datetime(instant).to_string(),
        // ISO 8601 cannot write the offset of a local mean time, which has seconds.
        Some(offset) if offset.seconds() % 60 != 0 => instant.to_string(),
        Some(offset) => format!("{}{}", offset.to_datetime(instant), zone(offset)),
    }
}

fn elapsed(nanoseconds: i128) -> Option<String> {
    const SECOND: i128 = 1_000_000_000;
    let (seconds, fraction) = (nanoseconds.abs() / SECOND, nanoseconds.abs() % SECOND);
    let rest =
        Time::new(0, (seconds / 60 % 60) as i8, (seconds % 60) as i8, fraction as i32).ok()?;
    let sign = if nanoseconds < 0 { "-" } else { "" };
    Some(format!("{sign}{:02}{}", seconds / 3600, &rest.to_string()[2..]))
}
