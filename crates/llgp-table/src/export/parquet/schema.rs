//! What a file says of its columns: to any reader, to those of Arrow, and to pandas.

use std::sync::Arc;

use parquet::basic::Repetition;
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::schema::types::Type;
use polars_arrow_format::ipc;

use super::column::Encoded;
use crate::original::arrow;
use crate::original::pandas::{self, Carried};

pub(super) fn of(columns: &[Encoded]) -> Result<Arc<Type>> {
    let fields = columns.iter().map(|column| parquet_field(column).map(Arc::new));
    let root = Type::group_type_builder("schema").with_fields(fields.collect::<Result<_>>()?);
    root.build().map(Arc::new)
}

pub(super) fn metadata(columns: &[Encoded]) -> Vec<KeyValue> {
    let pandas = pandas_note(columns);
    // pyarrow looks for the note in Arrow's schema, if there is one.
    let pair =
        |note: &String| ipc::KeyValue { key: Some(pandas::KEY.into()), value: Some(note.clone()) };
    let fields: Option<_> = columns.iter().map(arrow_field).collect();
    let arrow = fields.map(|fields| arrow::encoded(fields, pandas.iter().map(pair).collect()));
    let pairs = [(pandas::KEY, pandas), (arrow::KEY, arrow)].into_iter();
    pairs.filter_map(|(key, value)| Some(KeyValue::new(key.into(), value?))).collect()
}

fn is_nullable(column: &Encoded) -> bool {
    column.field.parquet.is_optional() || column.values.has_nulls()
}

fn parquet_field(column: &Encoded) -> Result<Type> {
    let (field, info) = (&column.field, column.field.parquet.get_basic_info());
    Type::primitive_type_builder(&column.name, field.physical())
        .with_repetition(if is_nullable(column) {
            Repetition::OPTIONAL
        } else {
            Repetition::REQUIRED
        })
        .with_logical_type(info.logical_type_ref().cloned())
        .with_converted_type(info.converted_type())
        .with_length(field.length())
        .with_precision(field.parquet.get_precision())
        .with_scale(field.parquet.get_scale())
        .build()
}

fn arrow_field(column: &Encoded) -> Option<ipc::Field> {
    Some(ipc::Field {
        name: Some(column.name.clone()),
        nullable: is_nullable(column),
        children: Some(Vec::new()),
        ..column.field.arrow.clone()?
    })
}

/// That of the first file that had one, for the columns that came from it.
fn pandas_note(columns: &[Encoded]) -> Option<String> {
    let note = columns.iter().find_map(|column| column.source.as_ref()?.pandas.as_ref())?;
    let carried = columns.iter().filter_map(|column| {
        let source = column.source.as_ref()?;
        let keeps_type = Arc::ptr_eq(source, &column.field);
        let carried = Carried { old_name: source.parquet.name(), name: &column.name, keeps_type };
        Arc::ptr_eq(source.pandas.as_ref()?, note).then_some(carried)
    });
    Some(note.rewritten(&carried.collect::<Vec<_>>()))
}
