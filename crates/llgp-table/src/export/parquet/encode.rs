//! From a value to its bytes in a column of some type.

use parquet::basic::Type as Physical;

use crate::clock::NANOSECONDS_A_DAY;
use crate::export::value::Value;
use crate::original::{Field, JULIAN_1970, Meaning, Values};

/// Adds a value, unless the type cannot hold it. Nothing is rounded but a float to a shorter one.
pub(super) fn push(field: &Field, value: &Value, values: &mut Values) -> Option<()> {
    let ticks = |time: &i128, tick: &i128| (time % tick == 0).then(|| time / tick);
    let whole = match (&field.meaning, value) {
        (_, Value::Null) => {
            values.push(None);
            return Some(());
        }
        (Meaning::Text, Value::Text(text)) => {
            values.push(Some(text.as_bytes()));
            return Some(());
        }
        (Meaning::Float, Value::Number(number)) => return push_float(field, *number, values),
        (Meaning::Float, Value::Integer(whole)) => return push_float(field, *whole as f64, values),
        (&Meaning::Integer { bits, is_signed }, _) => {
            let least = if is_signed { -(1 << (bits - 1)) } else { 0 };
            scaled(value, 0).filter(|whole| (least..least + (1 << bits)).contains(whole))
        }
        (&Meaning::Decimal { digits, scale }, _) => scaled(value, scale)
            .filter(|whole| whole.unsigned_abs() < 10u128.saturating_pow(digits)),
        (Meaning::Date, Value::Date(time)) => ticks(time, &NANOSECONDS_A_DAY),
        (Meaning::Timestamp { tick, zone: None }, Value::Date(time) | Value::Reading(time))
        | (Meaning::Timestamp { tick, zone: Some(_) }, Value::Instant(time, _))
        | (Meaning::TimeOfDay { tick }, Value::TimeOfDay(time))
        | (Meaning::Duration { tick }, Value::TimeOfDay(time) | Value::Duration(time)) => {
            let fits =
                |&ticks: &i128| field.physical() == Physical::INT96 || i64::try_from(ticks).is_ok();
            ticks(time, tick).filter(fits)
        }
        _ => None,
    };
    push_whole(field, whole?, values)
}

/// A number times ten to the `scale`, if that is whole.
fn scaled(value: &Value, scale: u32) -> Option<i128> {
    let text = match value {
        Value::Integer(whole) => whole.to_string(),
        Value::Number(number) => number.to_string(),
        _ => return None,
    };
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let shift = 10i128.checked_pow(scale.checked_sub(fraction.len() as u32)?)?;
    format!("{whole}{fraction}").parse::<i128>().ok()?.checked_mul(shift)
}

/// Half precision is too coarse for a result, so such a column is given another type.
fn push_float(field: &Field, number: f64, values: &mut Values) -> Option<()> {
    let single = number as f32;
    match field.physical() {
        Physical::DOUBLE => values.push(Some(&number.to_ne_bytes())),
        Physical::FLOAT if single.is_finite() => values.push(Some(&single.to_ne_bytes())),
        _ => return None,
    }
    Some(())
}

/// An unsigned integer is stored as the signed one that has its bits.
fn push_whole(field: &Field, whole: i128, values: &mut Values) -> Option<()> {
    match field.physical() {
        Physical::INT32 => values.push(Some(&(whole as i32).to_ne_bytes())),
        Physical::INT64 => values.push(Some(&(whole as i64).to_ne_bytes())),
        Physical::INT96 => {
            let day = u32::try_from(whole.div_euclid(NANOSECONDS_A_DAY) + JULIAN_1970).ok()?;
            let time = whole.rem_euclid(NANOSECONDS_A_DAY);
            let words = [time as u32, (time >> 32) as u32, day].map(u32::to_ne_bytes);
            values.push(Some(words.as_flattened()));
        }
        Physical::BYTE_ARRAY => values.push(Some(&whole.to_be_bytes())),
        _ => {
            let widest = [(whole >> 127).to_be_bytes(), whole.to_be_bytes()].concat();
            values.push(Some(&widest[widest.len().checked_sub(field.length() as usize)?..]));
        }
    }
    Some(())
}
