//! A column as a Parquet file stored it, which is kept beside its text so that it can be written
//! back unchanged.

pub(crate) mod arrow;
mod field;
pub(crate) mod pandas;
mod text;
mod values;

use std::sync::Arc;

pub(crate) use self::field::{Field, JULIAN_1970, Meaning};
pub(crate) use self::values::Values;

#[derive(Clone, Debug)]
pub(crate) struct Original {
    pub field: Arc<Field>,
    /// One for each row of its file. The input of a join has none, since it is made of several files.
    pub values: Option<Arc<Values>>,
}

impl Original {
    pub fn without_values(&self) -> Self {
        Self { field: self.field.clone(), values: None }
    }
}
