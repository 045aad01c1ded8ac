//! Which columns a file has.

use std::collections::HashMap;
use std::sync::Arc;

use parquet::basic::{Repetition, Type as Physical};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::Type;
use polars_arrow_format::ipc;

use crate::original::pandas::{self, Pandas, Range};
use crate::original::{Field, Values, arrow};

pub(super) struct Schema {
    /// The columns that have one value in a row, each with its place among the file's leaves.
    pub flat: Vec<(usize, Arc<Field>)>,
    /// The names of the lists, maps and structs.
    pub nested: Vec<String>,
    pub range: Option<(Range, Arc<Field>)>,
}

impl Schema {
    /// `dictionary` gives the first one of a leaf.
    pub fn of(
        file: &FileMetaData,
        rows: usize,
        dictionary: impl Fn(usize) -> Option<Values>,
    ) -> Self {
        let noted = |key: &str| {
            file.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref()
        };
        let pandas = noted(pandas::KEY).and_then(Pandas::parse).map(Arc::new);
        let arrow = noted(arrow::KEY).and_then(arrow::fields).unwrap_or_default();
        let mut arrow: HashMap<_, _> =
            arrow.into_iter().filter_map(|field| Some((field.name.clone()?, field))).collect();

        let (leaves, mut flat, mut nested) = (file.schema_descr(), Vec::new(), Vec::new());
        for leaf in 0..leaves.num_columns() {
            let root = leaves.get_column_root_ptr(leaf);
            if root.is_primitive() && leaves.column(leaf).max_rep_level() == 0 {
                let arrow = arrow.remove(root.name());
                let mut field = Field::new(root, arrow, pandas.clone());
                field.categories = field.is_categorical().then(|| dictionary(leaf)).flatten();
                flat.push((leaf, field.into()));
            } else {
                nested.push(root.name().to_owned());
            }
        }
        nested.dedup();

        let is_new = |range: &Range| leaves.columns().iter().all(|leaf| leaf.name() != range.name);
        let range = pandas.as_ref().and_then(|pandas| pandas.range(rows)).filter(is_new);
        let range = range.and_then(|range| Some((range.clone(), integers(&range.name, pandas)?)));
        Self { flat, nested, range }
    }
}

fn integers(name: &str, pandas: Option<Arc<Pandas>>) -> Option<Arc<Field>> {
    let parquet = Type::primitive_type_builder(name, Physical::INT64);
    let parquet = parquet.with_repetition(Repetition::OPTIONAL).build().ok()?;
    let arrow = ipc::Type::Int(ipc::Int { bit_width: 64, is_signed: true }.into());
    let arrow = ipc::Field { type_: Some(arrow), ..Default::default() };
    Some(Field::new(parquet.into(), Some(arrow), pandas).into())
}
