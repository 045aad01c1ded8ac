use std::fmt::{self, Display};

use serde::Serialize;

/// A table, which displays as Markdown. Its JSON keeps every digit.
#[derive(Debug, Serialize)]
pub struct Table {
    title: String,
    columns: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

/// One entry of a table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Cell {
    /// Nothing.
    Blank,
    /// Words.
    Text(String),
    /// A whole number.
    Count(usize),
    /// A number, shown to three digits or to a tenth.
    Number(f64),
    /// The mean of several runs.
    Mean {
        /// The mean.
        mean: f64,
        /// Its standard error.
        standard_error: f64,
    },
}

impl Table {
    /// A table without rows so far.
    pub fn new(title: &str, columns: &[&str]) -> Self {
        Self {
            title: title.into(),
            columns: columns.iter().map(ToString::to_string).collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a row. Cells that it lacks at its end are blank.
    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(
            row.into_iter()
                .chain(std::iter::repeat(Cell::Blank))
                .take(self.columns.len())
                .collect(),
        );
    }
}

impl Cell {
    /// The mean of the values, with its standard error if there are several.
    ///
    /// ```
    /// assert_eq!(xtask::report::Cell::mean([1.0, 2.0, 6.0]).to_string(), "3.00 (1.53)");
    /// ```
    pub fn mean(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let (count, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        match values.len() {
            0 => Self::Blank,
            1 => Self::Number(mean),
            _ => Self::Mean { mean, standard_error: (squares / (count * (count - 1.0))).sqrt() },
        }
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = |number: f64| (2.0 - number.abs().log10().floor()).clamp(1.0, 5.0) as usize;
        match *self {
            Self::Blank => Ok(()),
            Self::Text(ref text) => f.write_str(text),
            Self::Count(count) => write!(f, "{count}"),
            Self::Number(number) if number.abs() < 1e-3 => write!(f, "{number:.1e}"),
            Self::Number(number) => write!(f, "{number:.0$}", decimals(number)),
            Self::Mean { mean, standard_error } => {
                write!(f, "{mean:.0$} ({standard_error:.0$})", decimals(mean))
            }
        }
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.rows.iter().map(|row| row.iter().map(ToString::to_string).collect());
        let mut lines: Vec<Vec<String>> =
            std::iter::once(self.columns.clone()).chain(rows).collect();
        let width =
            |at: usize| lines.iter().map(|line| line[at].chars().count()).fold(3, usize::max);
        let widths: Vec<usize> = (0..self.columns.len()).map(width).collect();
        lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        writeln!(f, "## {}\n", self.title)?;
        for line in lines {
            line.iter()
                .zip(&widths)
                .try_for_each(|(cell, &width)| write!(f, "| {cell:<width$} "))?;
            writeln!(f, "|")?;
        }
        Ok(())
    }
}
