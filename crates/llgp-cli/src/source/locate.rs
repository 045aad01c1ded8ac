//! From an observation back to its line.

use llgp::Error;

use super::Source;
use crate::failure::Failure;
use crate::ladder::format_input;

impl Source {
    /// Where a row of an output was read from.
    pub fn locate(&self, output: usize, row: usize) -> Location {
        let series = &self.frame.outputs[output];
        let row = self.frame.groups[series.group].rows[row];
        let cells = |input: &llgp_table::Coordinates| {
            let cells = input.columns.iter().map(|&column| self.table.cell(row, column));
            cells.collect::<Vec<_>>().join(" ")
        };
        let llgp_table::Place { file, line, .. } = self.table.place(row, series.column);
        let at = self.frame.inputs.iter().map(cells).collect::<Vec<_>>().join(", ");
        Location { file, line, at }
    }

    /// Gives the line of an observation that the library refused.
    pub fn explain(&self, error: Error) -> Failure {
        let (output, row, problem) = match &error {
            Error::NotPositive { output, row, value } => (
                output,
                row,
                format!(
                    "`{output}` is {value}, and --log needs positive values{}",
                    self.instead_of_log(output)
                ),
            ),
            Error::Negative { output, row, value, .. } => (
                output,
                row,
                format!("`{output}` is {value}, and --sqrt needs values that are not negative"),
            ),
            Error::NotCount { output, row, value, .. } => (
                output,
                row,
                format!(
                    "`{output}` is {value}, and --counts needs whole numbers that are not negative"
                ),
            ),
            Error::BadError { output, row, value } => (
                output,
                row,
                format!("the error of `{output}` is {value}; errors cannot be negative"),
            ),
            Error::BadValue { output, row, value } => {
                (output, row, format!("`{output}` is {value:e}; values must be within ±1e150"))
            }
            Error::BadInput { output, row, value } => {
                let mut inputs = self.frame.inputs.iter();
                let input = inputs
                    .find(|input| input.values.contains(value))
                    .map_or("", |input| &input.name);
                (
                    output,
                    row,
                    format!("`{input}` is {value:e}; inputs must be finite, within ±1e150"),
                )
            }
            Error::StrayInput { output, row, input, .. } => (
                output,
                row,
                format!(
                    "`{input}` is far outside all the other rows; correct it, or if it is right, pass --method exact or --grid"
                ),
            ),
            Error::OutOfRange { output, row, input, low, high, .. } => {
                let read = self.frame.inputs.iter().find(|read| read.name == *input);
                let [low, high] =
                    [*low, *high].map(|end| format_input(end, read.and_then(|read| read.clock)));
                (output, row, format!("`{input}` is outside the range {low}..{high}"))
            }
            _ => return error.into(),
        };
        self.at_row(output, *row, &problem).unwrap_or_else(|| error.into())
    }

    /// The same where the scales and the method are a model's, and no option can change them.
    pub fn explain_for_model(&self, error: Error) -> Failure {
        let has = |output, value, scale| {
            format!(
                "`{output}` is {value}, but the model has it {scale}; blank it with --na, or fit again"
            )
        };
        let (output, row, problem) = match &error {
            Error::NotPositive { output, row, value } => {
                (output, row, has(output, value, "on the log scale"))
            }
            Error::Negative { output, row, value, .. } => {
                (output, row, has(output, value, "by its square roots"))
            }
            Error::NotCount { output, row, value, .. } => {
                (output, row, has(output, value, "as counts"))
            }
            Error::StrayInput { output, row, input, .. } => (
                output,
                row,
                format!(
                    "`{input}` is far outside all the other rows; correct it, or leave the row out"
                ),
            ),
            _ => return self.explain(error),
        };
        self.at_row(output, *row, &problem).unwrap_or_else(|| error.into())
    }

    fn at_row(&self, output: &str, row: usize, problem: &str) -> Option<Failure> {
        let mut outputs = self.frame.outputs.iter();
        let at = outputs.position(|series| series.name == output && row < series.values.len())?;
        Some(self.unusable(format!("{}: {problem}", self.locate(at, row))))
    }

    /// What will do for an output that has no logarithm.
    fn instead_of_log(&self, output: &str) -> String {
        let own = self.frame.outputs.iter().filter(|series| series.name == output);
        let values = own.flat_map(|series| series.values.iter().copied());
        let least = values.clone().filter(|&value| value > 0.0).reduce(f64::min);
        match least {
            Some(least) if !values.clone().any(|value| value < 0.0) => format!(
                "; use --sqrt in its place, or if a zero is a value too small to measure, add --read '0=<{least}'"
            ),
            _ => "; leave it out, and --kernel auto chooses a scale".into(),
        }
    }
}

/// A row of a file, and its inputs.
#[derive(Debug, serde::Serialize)]
pub struct Location {
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    line: u64,
    at: String,
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.file.iter().try_for_each(|file| write!(f, "{file}, "))?;
        write!(f, "line {} ({})", self.line, self.at)
    }
}
