//! Files that a release has written, which every later one must open whole.
//!
//! Beside each model in `tests/released` is what it said then. Neither is ever changed. For a new
//! format, add models: the first run records what they say, and fails so that this is committed.

use std::fs;
use std::path::{Path, PathBuf};

use llgp::*;
use serde_json::{Value, json};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released")
}

/// What is stored in the file, and so must come back but for rounding.
fn contents(model: &Model) -> Value {
    let input = |input: &Input| match &input.unit {
        Unit::Time { zone } => json!([input.name, "time", zone]),
        _ => json!([input.name, "number"]),
    };
    let sum = |numbers: &[f64]| numbers.iter().filter(|x| !x.is_nan()).sum::<f64>();
    let output = |output: &Output| {
        json!({
            "name": output.name(),
            "scale": format!("{:?}", output.scale()),
            "bounds": output.bounds(),
            "rows": output.values().len(),
            "sums": ([output.points(), output.values(), output.errors()].map(sum)),
        })
    };
    let axes = model.grid().map_or(&[][..], Grid::axes).iter();
    let candidates = model
        .choice()
        .iter()
        .flat_map(|choice| &choice.candidates)
        .map(|candidate| json!([candidate.kernel, candidate.excess]))
        .collect::<Value>();
    json!({
        "inputs": model.data().inputs().iter().map(input).collect::<Value>(),
        "outputs": model.data().outputs().iter().map(output).collect::<Value>(),
        "observations": model.data().observations(),
        "kernel": model.spec().map(ToString::to_string),
        "candidates": candidates,
        "method": model.method().to_string(),
        "grid": axes.map(|axis| json!([axis.position(0), axis.step(), axis.nodes(), axis.jitter()])).collect::<Value>(),
        "mean": model.mean(),
        "parameters": model.lmc().parameters(),
        "standard_error": model.standard_error(0, 0),
        "log_likelihood": model.log_likelihood(),
        "converged": model.converged(),
        "steps": model.steps().iter().map(|step| step.gradient_norm).collect::<Value>(),
    })
}

/// The mean and the sd of each output along the diagonal of the data, and a little past it.
fn predictions(model: &Model) -> Vec<(f64, f64)> {
    let data = model.data();
    let point = |step: i32| {
        let ranges = (0..data.inputs().len()).map(|axis| data.range(axis));
        let covariates = data.covariates().iter().zip(data.inputs().len()..);
        let covariates = covariates.map(move |(_, at)| data.outputs()[0].place(step as usize)[at]);
        ranges.map(move |(low, high)| low + (high - low) * f64::from(step) / 6.9).chain(covariates)
    };
    let mut points: Vec<f64> = (0..8).flat_map(point).collect();
    if data.groups().is_some() {
        let width = points.len() / 8;
        points
            .iter_mut()
            .skip(data.inputs().len() - 1)
            .step_by(width)
            .for_each(|group| *group = group.round());
    }
    let of_output = |output: &Output| {
        let prediction = model.predict(output.name(), &points).unwrap();
        prediction.mean().iter().copied().zip(prediction.sd().to_vec()).collect::<Vec<_>>()
    };
    data.outputs().iter().flat_map(of_output).collect()
}

fn agree(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agree(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| agree(a, b))
        }
        _ => a.as_f64().zip(b.as_f64()).map_or(a == b, |(a, b)| (a - b).abs() <= 1e-12 * b.abs()),
    }
}

#[test]
fn released_models_open_whole_and_predict_as_they_did() {
    let paths = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| path.extension().unwrap() == "llgp").collect();
    assert!(paths.len() >= 10);
    let mut are_recorded = true;
    for path in paths {
        let (model, record) = (Model::load(&path).unwrap(), path.with_extension("json"));
        let (contents, predictions) = (contents(&model), predictions(&model));
        if !record.exists() {
            fs::write(record, format!("{}\n", json!([contents, predictions]))).unwrap();
            are_recorded = false;
            continue;
        }
        let (held, predicted): (Value, Vec<(f64, f64)>) =
            serde_json::from_slice(&fs::read(record).unwrap()).unwrap();
        assert!(agree(&contents, &held), "{path:?} holds\n{contents}\nand not\n{held}");

        // Solvers may change, within the accuracy that `Model::predict` states.
        assert_eq!(predictions.len(), predicted.len());
        for ((mean, sd), (mean_then, sd_then)) in predictions.into_iter().zip(predicted) {
            assert!((mean - mean_then).abs() < 0.01 * sd_then, "{path:?}: {mean}, {mean_then}");
            assert!((sd - sd_then).abs() < 0.01 * sd_then, "{path:?}: {sd}, {sd_then}");
        }
    }
    assert!(are_recorded, "new models have been recorded");
}
