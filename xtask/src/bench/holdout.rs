//! The errors of a filled table, pooled over the cells whose true values were held out.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::intervals::{Intervals, Trial};

/// A CSV table by its columns, with NaN for whatever is not a number.
pub(super) struct Sheet {
    names: Vec<String>,
    columns: Vec<Vec<f64>>,
    rows: usize,
}

impl Sheet {
    pub fn read(text: impl Read) -> Result<Self> {
        let mut reader = csv::Reader::from_reader(text);
        let names: Vec<String> = reader.headers()?.iter().map(String::from).collect();
        let (mut columns, mut rows) = (vec![Vec::new(); names.len()], 0);
        for record in reader.records() {
            for (column, cell) in columns.iter_mut().zip(&record?) {
                column.push(cell.parse().unwrap_or(f64::NAN));
            }
            rows += 1;
        }
        Ok(Self { names, columns, rows })
    }

    pub fn column(&self, name: &str) -> Result<&[f64]> {
        let at = self.names.iter().position(|other| other == name);
        Ok(&self.columns[at.with_context(|| format!("the table has no column `{name}`"))?])
    }

    /// What fills some rows of an output. A cell that is blank is an error, not one fewer to score.
    fn trials(&self, name: &str, truth: &[(usize, f64)]) -> Result<Vec<Trial>> {
        let column = |suffix: &str| self.column(&format!("{name}{suffix}"));
        let columns = [column("")?, column("_lo")?, column("_hi")?];
        let trial = |&(row, truth): &(usize, f64)| {
            let [fill, low, high] = columns.map(|column| column[row]);
            ensure!((fill + low + high).is_finite(), "`{name}` is not filled on line {}", row + 2);
            Ok(Trial { truth, fill, low, high })
        };
        truth.iter().map(trial).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Errors {
    pub mae: f64,
    pub rmse: f64,
}

impl Errors {
    fn of(errors: &[f64]) -> Self {
        let mean = |of: fn(&f64) -> f64| errors.iter().map(of).sum::<f64>() / errors.len() as f64;
        Self { mae: mean(|error| error.abs()), rmse: mean(|error| error * error).sqrt() }
    }
}

/// A table with gaps, and the true values of some of them.
pub(super) struct Holdout {
    gappy: Sheet,
    inputs: usize,
    /// For each output, the rows that are scored, with their true values.
    truth: Vec<Vec<(usize, f64)>>,
}

impl Holdout {
    /// The first columns are the `inputs`, which are not scored.
    pub fn new(gappy: Sheet, truth: Sheet, inputs: usize) -> Result<Self> {
        ensure!(
            truth.names == gappy.names && truth.rows == gappy.rows,
            "the truth has other columns or rows than the table to fill"
        );
        let scored = |column: Vec<f64>| -> Vec<_> {
            column.into_iter().enumerate().filter(|cell| !cell.1.is_nan()).collect()
        };
        let truth = truth.columns.into_iter().skip(inputs).map(scored).collect();
        let holdout = Self { gappy, inputs, truth };
        ensure!(holdout.outputs().next().is_some(), "the truth has no values");
        for (name, given, truth) in holdout.outputs() {
            ensure!(
                truth.iter().all(|&(row, _)| given[row].is_nan()),
                "the truth has values of `{name}` that are not gaps in the table to fill"
            );
        }
        Ok(holdout)
    }

    /// Scores only the output that has this name.
    pub fn keep_only(&mut self, name: &str) {
        let outputs = self.gappy.names[self.inputs..].iter().zip(&mut self.truth);
        outputs.filter(|output| output.0 != name).for_each(|(_, truth)| truth.clear());
    }

    /// Rows times outputs.
    pub fn cells(&self) -> usize {
        self.gappy.rows * self.truth.len()
    }

    /// Of what `llgp fill --interval` wrote at this `level`.
    pub fn score(&self, filled: &Sheet, level: f64) -> Result<(Errors, Intervals)> {
        ensure!(filled.rows == self.gappy.rows, "the filled table has {} rows", filled.rows);
        let outputs = self.outputs().map(|(name, _, truth)| filled.trials(name, truth));
        let outputs = outputs.collect::<Result<Vec<_>>>()?;
        let errors = Vec::from_iter(outputs.iter().flatten().map(|trial| trial.fill - trial.truth));
        Ok((Errors::of(&errors), Intervals::of(outputs, level)))
    }

    /// Of straight lines through evenly spaced rows, which are level past the ends. There are none
    /// on a map, nor if an output that is scored has no values.
    pub fn interpolation(&self) -> Option<Errors> {
        if self.inputs != 1 {
            return None;
        }
        let mut errors = Vec::new();
        for (_, given, truth) in self.outputs() {
            let known: Vec<usize> = (0..given.len()).filter(|&row| !given[row].is_nan()).collect();
            let last = known.len().checked_sub(1)?;
            errors.extend(truth.iter().map(|&(row, value)| {
                let next = known.partition_point(|&other| other < row);
                let (from, to) = (known[next.saturating_sub(1)], known[next.min(last)]);
                let part = if from == to { 0.0 } else { (row - from) as f64 / (to - from) as f64 };
                given[from] + part * (given[to] - given[from]) - value
            }));
        }
        Some(Errors::of(&errors))
    }

    /// The name, the given values and the truth of each output that is scored.
    fn outputs(&self) -> impl Iterator<Item = (&str, &[f64], &[(usize, f64)])> {
        let given = self.gappy.names.iter().zip(&self.gappy.columns).skip(self.inputs);
        given
            .zip(&self.truth)
            .filter(|(_, truth)| !truth.is_empty())
            .map(|((name, given), truth)| (&name[..], &given[..], &truth[..]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GAPPY: &str = "t,a,b\n0,1,\n1,,5\n2,,7\n3,7,\n";
    const TRUTH: &str = "t,a,b\n0,,4\n1,5,\n2,,\n3,,9\n";
    const FILLED: &str =
        "t,a,b,a_lo,a_hi,b_lo,b_hi\n0,1,4,,,3,5\n1,2,5,0,4,,\n2,99,7,0,1,,\n3,7,13,,,7,15\n";

    fn sheet(text: &str) -> Sheet {
        Sheet::read(text.as_bytes()).unwrap()
    }

    #[test]
    fn scores_pool_the_cells_that_have_a_truth() {
        let holdout = Holdout::new(sheet(GAPPY), sheet(TRUTH), 1).unwrap();
        assert_eq!(holdout.cells(), 8);
        // The errors are −3, 0 and 4. The widths are 4, 2 and 8, and the first misses by 1.
        let (errors, intervals) = holdout.score(&sheet(FILLED), 0.5).unwrap();
        assert_eq!(errors, Errors { mae: 7.0 / 3.0, rmse: (25f64 / 3.0).sqrt() });
        assert_eq!(intervals, Intervals { coverage: 2.0 / 3.0, least_fifth: 0.0, score: 6.0 });
        // The lines give 3, 5 and 7.
        assert_eq!(holdout.interpolation(), Some(Errors { mae: 5.0 / 3.0, rmse: 3f64.sqrt() }));
    }

    #[test]
    fn a_map_has_two_columns_that_are_not_scored_and_no_interpolation() {
        let (gappy, truth) = ("x,y,a\n0,0,1\n0,1,\n", "x,y,a\n0,0,\n0,1,3\n");
        let holdout = Holdout::new(sheet(gappy), sheet(truth), 2).unwrap();
        assert_eq!((holdout.cells(), holdout.interpolation()), (2, None));
        let filled = sheet("x,y,a,a_lo,a_hi\n0,0,1,,\n0,1,1,0,2\n");
        assert_eq!(holdout.score(&filled, 0.95).unwrap().0.mae, 2.0);
    }

    #[test]
    fn what_would_flatter_a_score_is_refused() {
        let holdout = Holdout::new(sheet(GAPPY), sheet(TRUTH), 1).unwrap();
        let error = holdout.score(&sheet(&FILLED.replace("13", "")), 0.95).unwrap_err();
        assert_eq!(error.to_string(), "`b` is not filled on line 5");
        for truth in [GAPPY, "t,a,b\n0,,4\n", "t,a,b\n0,,\n1,,\n2,,\n3,,\n"] {
            assert!(Holdout::new(sheet(GAPPY), sheet(truth), 1).is_err(), "{truth}");
        }
    }
}
