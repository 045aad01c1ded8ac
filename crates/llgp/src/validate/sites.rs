//! A trial of a network at places that have no station.

use std::collections::HashMap;

use super::{
    Judge, Reliability, Scores, Validation, average, diagnose, exact, points, pooled, prepared,
    trials,
};
use crate::data::{Arrangement, Encoding, Stations};
use crate::{
    Dataset, Error, FitOptions, Input, Output, PredictOptions, Prediction, Result, Unit,
    UpdateOptions, guess,
};

/// With more stations than this, they are left out several at a time.
const MOST_FOLDS: usize = 100;
const FOLDS: usize = 20;

/// Fits a network once, and then predicts all the values of each station from the other stations.
///
/// The data must have [sites](crate::Sites). The scores are of each station in turn, or of a twentieth
/// of them at a time if there are over a hundred. A station alone can only be given the others' mean.
/// Interpolation is by the inverse squared distance to the other stations' values that are nearest in time.
pub fn validate_by_site(data: &Dataset, options: &FitOptions) -> Result<Validation> {
    let refuse = |problem: &str| {
        Error::Options(format!("to leave out whole sites, the data must have {problem}"))
    };
    let sites = data.sites().ok_or_else(|| refuse("their coordinates"))?;
    let data = &prepared(&*data.as_network()?, None, options)?;
    let (all, scored) = (&data.outputs()[0], exact(data));
    let mut strands = data.arrangement().strands(all.points().chunks(3));
    strands.retain(|strand| strand.1.iter().any(|&row| !all.values()[row].is_nan()));
    if strands.len() < 3 {
        return Err(refuse("three or more with values"));
    }
    let (model, runtime) = (crate::fit(data, options)?, &options.runtime);
    let (folds, mut outputs) =
        (if strands.len() > MOST_FOLDS { FOLDS } else { strands.len() }, Vec::new());
    for fold in 0..folds {
        let own = || strands.iter().enumerate().skip(fold).step_by(folds);
        let train = data.without(own().flat_map(|(_, strand)| &strand.1).map(|&row| (0, row)));
        let others = model.with_data(
            train.clone(),
            &UpdateOptions::default().runtime(runtime.between(0.0, 0.0)),
        )?;
        let values = Vec::from_iter(train.outputs()[0].observations());
        let mean = average(values.iter().copied());
        for (at, (key, rows)) in own() {
            let held = &scored.outputs()[0].select(rows);
            if held.observed().next().is_none() {
                continue;
            }
            let predicting = PredictOptions::default().runtime(runtime.clone());
            let found = others.predict_many(&[(all.name(), &points(held))], &predicting)?.remove(0);
            let (judge, count) = (Judge { held, scale: all.scale(), mean }, found.mean().len());
            let name =
                sites.places().iter().find(|site| site.1.map(|x| (x + 0.0).to_bits()) == *key);
            outputs.push((
                at,
                Scores {
                    output: name.map_or_else(|| at.to_string(), |site| site.0.clone()),
                    held_out: count,
                    model: judge.prediction(&found),
                    reliability: Reliability::of(&trials(held, &found)),
                    independent: judge.values(&vec![mean; count]),
                    interpolation: judge.values(&inverse_distance(&train, held)?),
                },
            ));
        }
    }
    outputs.sort_by_key(|scores| scores.0);
    let outputs = Vec::from_iter(outputs.into_iter().map(|scores| scores.1));
    let (diagnosis, notices) = diagnose(&model, options)?;
    Ok(Validation { model, reliability: pooled(&outputs), outputs, diagnosis, notices })
}

/// At the rows of one station that was left out.
fn inverse_distance(train: &Dataset, held: &Output) -> Result<Vec<f64>> {
    const NEIGHBOURS: usize = 8;
    let encoding = Encoding::with(train, &guess::declared(train))?;
    let (rows, known) = (encoding.apply(train), Vec::from_iter(train.outputs()[0].observations()));
    let stations = Stations::of(&rows);
    let of_station = |at: usize| {
        let mut own = Vec::from_iter(
            stations
                .series
                .rows(at)
                .map(|row| (stations.series.coordinates[row], known[stations.order[row]])),
        );
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        (stations.distance(stations.place(held.point(0)), stations.places[at]), own)
    };
    let series = Vec::from_iter((0..stations.places.len()).map(of_station));
    let at_time = |time: f64| {
        let nearest = |(distance, own): &(f64, Vec<(f64, f64)>)| {
            let next = own.partition_point(|row| row.0 < time);
            let around = own[next.saturating_sub(1)..own.len().min(next + 1)].iter();
            around
                .map(|row| ((row.0 - time).abs(), *distance, row.1))
                .min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut near = Vec::from_iter(series.iter().filter_map(nearest));
        near.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let weighted =
            near.iter().take(NEIGHBOURS).map(|&(_, distance, value)| (distance.powi(-2), value));
        let (total, weights) = weighted
            .fold((0.0, 0.0), |sums, (weight, value)| (sums.0 + weight * value, sums.1 + weight));
        total / weights
    };
    Ok(held.observed().map(|row| at_time(held.point(row)[0])).collect())
}

/// Predicts some rows of a network from a model in which its stations are independent groups.
pub(super) fn predict_apart(
    train: &Dataset,
    held: &Output,
    options: &FitOptions,
) -> Result<Prediction> {
    let (own, arrangement, mut numbers): (_, Arrangement, _) =
        (&train.outputs()[0], train.arrangement(), HashMap::new());
    let mut apart = |output: &Output| {
        let point = |row: usize| {
            let (next, point) = (numbers.len() as f64, output.point(row));
            [point[0], *numbers.entry(arrangement.split(point).0).or_insert(next)]
        };
        Vec::from_iter(output.observed().flat_map(point))
    };
    let (points, wanted) = (apart(own), apart(held));
    let inputs = [train.inputs()[0].clone(), Input::new(&train.inputs()[1].name, Unit::Number)];
    let builder =
        Dataset::builder().inputs(inputs).groups((0..numbers.len()).map(|at| at.to_string()));
    let mut builder = builder.output(own.name(), &points, &Vec::from_iter(own.observations()));
    if own.is_scale_given {
        builder = builder.scale(own.name(), own.scale());
    }
    let predicting = PredictOptions::default().runtime(options.runtime.clone());
    Ok(crate::fit(&builder.build()?, options)?
        .predict_many(&[(own.name(), &wanted)], &predicting)?
        .remove(0))
}
