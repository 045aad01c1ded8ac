//! What pandas notes in a file's metadata: which columns are its index, and the dtype of each.

use serde_json::{Map, Value, json};

pub(crate) const KEY: &str = "pandas";

#[derive(Debug)]
pub(crate) struct Pandas(Map<String, Value>);

/// An index of evenly spaced integers, which is noted in place of being stored.
#[derive(Clone, Debug)]
pub(crate) struct Range {
    pub name: String,
    pub start: i64,
    pub step: i64,
}

/// A column that is written, and was one of this file's.
pub(crate) struct Carried<'a> {
    pub old_name: &'a str,
    pub name: &'a str,
    pub keeps_type: bool,
}

impl Pandas {
    pub fn parse(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok().map(Self)
    }

    pub fn is_index(&self, name: &str) -> bool {
        self.list("index_columns").any(|level| level == name || level["name"] == name)
    }

    /// Only one with a name, since any frame has one without.
    pub fn range(&self, rows: usize) -> Option<Range> {
        let level = self.list("index_columns").find(|level| level["kind"] == "range")?;
        let [start, stop, step] = ["start", "stop", "step"].map(|key| level[key].as_i64());
        let (start, step) = (start?, step.filter(|&step| step != 0)?);
        let length = stop?.abs_diff(start).div_ceil(step.unsigned_abs());
        let range = Range { name: level["name"].as_str()?.into(), start, step };
        (length == rows as u64).then_some(range)
    }

    /// The note for a file that has these of its columns. pandas reads any others by their types.
    pub fn rewritten(&self, columns: &[Carried<'_>]) -> String {
        let level = |level: &Value| match level.as_str().or(level["name"].as_str()) {
            Some(name) => Some(columns.iter().find(|column| column.old_name == name)?.name.into()),
            None => Some(level.clone()),
        };
        let mut note = self.0.clone();
        note.insert("index_columns".into(), self.list("index_columns").filter_map(level).collect());
        note.insert("columns".into(), columns.iter().map(|column| self.entry(column)).collect());
        // The names of new columns are text, whatever the old ones were.
        note.insert("column_indexes".into(), json!([]));
        Value::Object(note).to_string()
    }

    fn entry(&self, &Carried { old_name, name, keeps_type }: &Carried<'_>) -> Value {
        let old = self.list("columns").find(|entry| entry["field_name"] == old_name);
        let mut entry = match old {
            Some(old) if keeps_type => old.clone(),
            _ => json!({ "pandas_type": "object", "numpy_type": "object", "metadata": null }),
        };
        let is_nameless = old.is_some_and(|old| old["name"].is_null());
        entry["name"] = if is_nameless { Value::Null } else { name.into() };
        entry["field_name"] = name.into();
        entry
    }

    fn list(&self, key: &str) -> impl Iterator<Item = &Value> {
        self.0.get(key).and_then(Value::as_array).into_iter().flatten()
    }
}

/// Whether pandas made this name up, for a level of an index that had none.
pub(crate) fn is_made_up(name: &str) -> bool {
    name.starts_with("__index_level_")
}
