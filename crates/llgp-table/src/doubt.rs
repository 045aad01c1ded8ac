use std::fmt;

/// A sign that a table is being read along the wrong input: that does not tell its rows apart.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Doubt {
    /// The names of the inputs.
    pub inputs: Vec<String>,
    /// The rows that are at the input of an earlier one.
    pub repeats: usize,
    /// All the rows.
    pub rows: usize,
    /// Other choices of inputs that tell the rows apart, the likeliest first.
    pub candidates: Vec<Vec<String>>,
    /// A column that does so as the name of each row's output.
    pub by: Option<String>,
    /// If the input numbers subjects, the column that each of them runs along.
    pub within: Option<String>,
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (inputs, Self { repeats, rows, .. }) = (self.inputs.join("` and `"), self);
        match repeats + 1 == *rows {
            true => write!(f, "`{inputs}` is the same in every row"),
            false => {
                write!(f, "{repeats} of the {rows} rows repeat the `{inputs}` of an earlier one")
            }
        }
    }
}

impl std::error::Error for Doubt {}
