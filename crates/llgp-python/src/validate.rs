//! Scores on values that were held out.

use llgp::{Outlier, Score, Validation};
use pyo3::prelude::*;

use crate::data::Dataset;
use crate::failure::Result;
use crate::model::{Model, sentences};
use crate::options::Settings;
use crate::runner::Runner;

/// One output's score by one method.
#[derive(IntoPyObject)]
pub struct Row {
    output: String,
    method: &'static str,
    held_out: usize,
    smse: f64,
    mae: f64,
    nlpd: f64,
    coverage: f64,
    crps: f64,
    rmse: f64,
}

/// The places of an outlier's output and row, what was expected there, and its score.
type Suspect = (usize, usize, f64, f64);

/// The coverage of the intervals of each level, and of 95% intervals in each fifth of the values.
type Coverage = (Vec<(f64, f64)>, [f64; 5]);

/// The model, the scores, the coverage, the outliers and the warnings.
type Findings = (Model, Vec<Row>, Coverage, Vec<Suspect>, Vec<String>);

#[pyfunction]
pub fn validate(
    py: Python<'_>,
    data: &Dataset,
    test: Option<&Dataset>,
    by_site: bool,
    settings: Settings,
    runner: Runner<'_>,
) -> Result<Findings> {
    let (data, test) = (data.0.clone(), test.map(|test| test.0.clone()));
    let options = settings.options()?;
    let Validation { model, outputs, reliability, diagnosis, notices, .. } =
        runner.run(py, move |runtime| match test {
            Some(test) => llgp::validate_on(&data, &test, &options.runtime(runtime)),
            None if by_site => llgp::validate_by_site(&data, &options.runtime(runtime)),
            None => llgp::validate(&data, &options.runtime(runtime)),
        })?;
    let rows = outputs.iter().flat_map(|of| {
        let methods = [
            ("model", of.model),
            ("independent", of.independent),
            ("interpolation", of.interpolation),
        ];
        methods.map(|(method, Score { smse, mae, nlpd, coverage, crps, rmse, .. })| Row {
            output: of.output.clone(),
            method,
            held_out: of.held_out,
            smse,
            mae,
            nlpd: nlpd.unwrap_or(f64::NAN),
            coverage: coverage.unwrap_or(f64::NAN),
            crps,
            rmse,
        })
    });
    let suspect = |Outlier { output, row, expected, score, .. }| (output, row, expected, score);
    Ok((
        model.into(),
        rows.collect(),
        (reliability.by_level(), reliability.by_size()),
        diagnosis.outliers.into_iter().map(suspect).collect(),
        sentences(&notices),
    ))
}
