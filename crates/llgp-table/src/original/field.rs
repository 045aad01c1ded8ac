//! The type of a column, from all that its file says of it.

use std::sync::Arc;

use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::schema::types::Type;
use polars_arrow_format::ipc;

use super::Values;
use super::pandas::Pandas;

/// The Julian day of 1 January 1970. Spark's timestamps of 96 bits count those.
pub(crate) const JULIAN_1970: i128 = 2_440_588;

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub parquet: Arc<Type>,
    /// Arrow's type has what Parquet's lacks: the name of a zone, a duration, a dictionary.
    pub arrow: Option<ipc::Field>,
    /// What pandas noted of the whole file.
    pub pandas: Option<Arc<Pandas>>,
    pub meaning: Meaning,
    /// Those of a categorical column of text, in their order, whether or not they occur.
    pub categories: Option<Values>,
}

/// What the bytes of a value stand for. A `tick` is a unit of time, in nanoseconds.
#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    Boolean,
    Integer { bits: u32, is_signed: bool },
    Float,
    Decimal { digits: u32, scale: u32 },
    Date,
    TimeOfDay { tick: i128 },
    Timestamp { tick: i128, zone: Option<TimeZone> },
    Duration { tick: i128 },
    Text,
    Bytes,
}

impl Field {
    /// `parquet` must be a primitive type.
    pub fn new(parquet: Arc<Type>, arrow: Option<ipc::Field>, pandas: Option<Arc<Pandas>>) -> Self {
        let meaning = meaning(&parquet, arrow.as_ref().and_then(|field| field.type_.as_ref()));
        Self { parquet, arrow, pandas, meaning, categories: None }
    }

    pub fn physical(&self) -> Physical {
        self.parquet.get_physical_type()
    }

    /// The bytes of each value, if it is an array of one length.
    pub fn length(&self) -> i32 {
        match *self.parquet {
            Type::PrimitiveType { type_length, .. } => type_length,
            Type::GroupType { .. } => -1,
        }
    }

    pub fn is_categorical(&self) -> bool {
        self.physical() == Physical::BYTE_ARRAY
            && self.arrow.as_ref().is_some_and(|arrow| arrow.dictionary.is_some())
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self.meaning, Meaning::Integer { .. } | Meaning::Float | Meaning::Decimal { .. })
    }
}

fn meaning(parquet: &Type, arrow: Option<&ipc::Type>) -> Meaning {
    let zone = match arrow {
        Some(ipc::Type::Timestamp(arrow)) => arrow.timezone.as_deref().map(zone),
        _ => None,
    };
    match (logical(parquet), parquet.get_physical_type(), arrow) {
        (None, Physical::INT64, Some(ipc::Type::Duration(duration))) => {
            Meaning::Duration { tick: 1000i128.pow(3 - duration.unit as u32) }
        }
        (Some(LogicalType::Integer(integer)), ..) => {
            Meaning::Integer { bits: integer.bit_width as u32, is_signed: integer.is_signed }
        }
        (Some(LogicalType::Decimal(decimal)), ..) => {
            Meaning::Decimal { digits: decimal.precision as u32, scale: decimal.scale as u32 }
        }
        (Some(LogicalType::Date), ..) => Meaning::Date,
        (Some(LogicalType::Time(time)), ..) => Meaning::TimeOfDay { tick: tick(time.unit) },
        (Some(LogicalType::Timestamp(time)), ..) => Meaning::Timestamp {
            tick: tick(time.unit),
            zone: time.is_adjusted_to_u_t_c.then(|| zone.unwrap_or(TimeZone::UTC)),
        },
        (Some(LogicalType::String | LogicalType::Enum | LogicalType::Json), ..) => Meaning::Text,
        (Some(LogicalType::Float16), ..) | (_, Physical::FLOAT | Physical::DOUBLE, _) => {
            Meaning::Float
        }
        (_, Physical::BOOLEAN, _) => Meaning::Boolean,
        (None, Physical::INT32, _) => Meaning::Integer { bits: 32, is_signed: true },
        (None, Physical::INT64, _) => Meaning::Integer { bits: 64, is_signed: true },
        (_, Physical::INT96, _) => Meaning::Timestamp { tick: 1, zone },
        _ => Meaning::Bytes,
    }
}

/// The logical type, which older writers give as a converted one.
fn logical(parquet: &Type) -> Option<LogicalType> {
    let info = parquet.get_basic_info();
    Some(match info.converted_type() {
        _ if info.logical_type_ref().is_some() => return info.logical_type_ref().cloned(),
        ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON => LogicalType::String,
        ConvertedType::DECIMAL => {
            LogicalType::decimal(parquet.get_scale(), parquet.get_precision())
        }
        ConvertedType::DATE => LogicalType::Date,
        ConvertedType::TIME_MILLIS => LogicalType::time(true, TimeUnit::MILLIS),
        ConvertedType::TIME_MICROS => LogicalType::time(true, TimeUnit::MICROS),
        ConvertedType::TIMESTAMP_MILLIS => LogicalType::timestamp(true, TimeUnit::MILLIS),
        ConvertedType::TIMESTAMP_MICROS => LogicalType::timestamp(true, TimeUnit::MICROS),
        ConvertedType::INT_8 => LogicalType::integer(8, true),
        ConvertedType::INT_16 => LogicalType::integer(16, true),
        ConvertedType::UINT_8 => LogicalType::integer(8, false),
        ConvertedType::UINT_16 => LogicalType::integer(16, false),
        ConvertedType::UINT_32 => LogicalType::integer(32, false),
        ConvertedType::UINT_64 => LogicalType::integer(64, false),
        _ => return None,
    })
}

fn tick(unit: TimeUnit) -> i128 {
    match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1000,
        TimeUnit::NANOS => 1,
    }
}

/// A zone by its name or its offset. One that is not known is shown as UTC, which moves no instant.
fn zone(name: &str) -> TimeZone {
    DateTimeParser::new().parse_time_zone(name).unwrap_or(TimeZone::UTC)
}
