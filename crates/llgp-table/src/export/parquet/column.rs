//! The type that a column is written in: the one that it had if its cells fit that, or else a new one.

use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::{ParquetError, Result};
use polars_arrow_format::ipc;

use super::encode::push;
use crate::clock::zone;
use crate::export::cell::Cell;
use crate::export::gathered::{Gathered, common_offset};
use crate::export::value::{Type, Value};
use crate::original::{Field, Original, Values};

pub(super) struct Encoded {
    pub name: String,
    pub field: Arc<Field>,
    pub values: Values,
    /// The field that it was read from.
    pub source: Option<Arc<Field>>,
}

impl Encoded {
    pub fn new(column: &Gathered<'_>) -> Result<Self> {
        let original = column.source().and_then(|source| source.original.as_ref());
        let (field, values) = match original.and_then(|original| as_before(column, original)) {
            Some(kept) => kept,
            None => anew(column)?,
        };
        let source = original.map(|original| original.field.clone());
        Ok(Self { name: column.heading.name.clone(), field, values, source })
    }
}

fn as_before(column: &Gathered<'_>, original: &Original) -> Option<(Arc<Field>, Values)> {
    let (table, at) = column.heading.like?;
    let (lines, mut values) = (&table.origins[table.columns[at].origin].lines, Values::default());
    for cell in &column.cells {
        match (cell, &original.values) {
            // A row of a join that the column's own file lacks has no line.
            (Cell::Read(row), Some(stored)) => {
                values.push((lines[*row] as usize).checked_sub(1).and_then(|row| stored.get(row)));
            }
            _ => push(&original.field, &column.own_value(cell), &mut values)?,
        }
    }
    Some((original.field.clone(), values))
}

fn anew(column: &Gathered<'_>) -> Result<(Arc<Field>, Values)> {
    let (of, typed) = column.typed();
    // Nanoseconds span only six centuries, so they serve only where microseconds do not.
    for unit in [TimeUnit::MICROS, TimeUnit::NANOS] {
        let (field, mut values) = (field(of, unit, &typed)?, Values::default());
        if typed.iter().all(|value| push(&field, value, &mut values).is_some()) {
            return Ok((field.into(), values));
        }
    }
    Err(ParquetError::General(format!("no type holds the times of `{}`", column.heading.name)))
}

fn field(of: Type, unit: TimeUnit, values: &[Value]) -> Result<Field> {
    let arrow_unit = match unit {
        TimeUnit::NANOS => ipc::TimeUnit::Nanosecond,
        _ => ipc::TimeUnit::Microsecond,
    };
    let timestamp = |timezone: Option<String>| {
        let logical = LogicalType::timestamp(timezone.is_some(), unit);
        let arrow = ipc::Timestamp { unit: arrow_unit, timezone };
        (Physical::INT64, Some(logical), ipc::Type::Timestamp(arrow.into()))
    };
    let (physical, logical, arrow) = match of {
        Type::Integer => {
            let arrow = ipc::Int { bit_width: 64, is_signed: true };
            (Physical::INT64, None, ipc::Type::Int(arrow.into()))
        }
        Type::Number => {
            let arrow = ipc::FloatingPoint { precision: ipc::Precision::Double };
            (Physical::DOUBLE, None, ipc::Type::FloatingPoint(arrow.into()))
        }
        Type::Date => {
            let arrow = ipc::Date { unit: ipc::DateUnit::Day };
            (Physical::INT32, Some(LogicalType::Date), ipc::Type::Date(arrow.into()))
        }
        Type::Reading => timestamp(None),
        Type::Instant => timestamp(Some(zone(common_offset(values)).replace('Z', "UTC"))),
        Type::TimeOfDay => {
            let arrow = ipc::Time { unit: arrow_unit, bit_width: 64 };
            (Physical::INT64, Some(LogicalType::time(false, unit)), ipc::Type::Time(arrow.into()))
        }
        Type::Duration => {
            (Physical::INT64, None, ipc::Type::Duration(ipc::Duration { unit: arrow_unit }.into()))
        }
        Type::Text => {
            (Physical::BYTE_ARRAY, Some(LogicalType::String), ipc::Type::Utf8(Box::default()))
        }
    };
    let parquet = parquet::schema::types::Type::primitive_type_builder("", physical);
    let parquet =
        parquet.with_logical_type(logical).with_repetition(Repetition::OPTIONAL).build()?;
    let arrow = ipc::Field { type_: Some(arrow), ..Default::default() };
    Ok(Field::new(parquet.into(), Some(arrow), None))
}
