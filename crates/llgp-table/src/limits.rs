use crate::cell::{is_limit, split_sign};
use crate::{ReadOptions, Value};

/// The cells that are read as limits: by default, none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Limits {
    pub are_read: bool,
    /// Numbers that stand for a limit. They stay in their cells until a column is read as an output,
    /// since a zero in any other is a zero.
    stand_ins: Vec<(f64, Value)>,
}

impl Limits {
    pub fn new(options: &ReadOptions) -> Self {
        Self { are_read: options.reads_limits(), stand_ins: options.stand_ins().collect() }
    }

    /// Whether a cell is written as one.
    pub fn contains(&self, cell: &str) -> bool {
        self.are_read && is_limit(cell)
    }

    /// A cell's sign, which may be empty, and the rest of it.
    pub fn split<'a>(&self, cell: &'a str) -> (&'a str, &'a str) {
        if self.are_read { split_sign(cell) } else { ("", cell) }
    }

    /// What a cell of an output holds, once it is in the table's one form.
    pub fn value(&self, cell: &str) -> Option<Value> {
        let value = Value::parse(cell).filter(|value| self.are_read || value.limit.is_none())?;
        let stand_in = self.stand_ins.iter().find(|(number, _)| value == Value::from(*number));
        Some(stand_in.map_or(value, |stand_in| stand_in.1))
    }
}
