//! Gaps in the covariates that are numbers, which are filled before anything else is done.

use std::collections::HashMap;
use std::sync::Arc;

use super::learn;
use crate::covariance::Query;
use crate::data::{Arrangement, moments};
use crate::{Dataset, Error, FitOptions, Model, Output, PredictOptions, Result, Runtime, Scale};

/// The data without such gaps, and how many of each covariate's values were blank.
///
/// A gap takes the value that an `earlier` data set has at the same point. The others are filled
/// by a process of the covariates themselves, or with the earlier mean if there are too few for that.
pub(crate) fn complete(
    data: &Dataset,
    earlier: Option<&Dataset>,
    seed: u64,
    runtime: &Runtime,
) -> Result<(Dataset, Vec<usize>)> {
    let (inputs, width, outputs) = (data.inputs().len(), data.width(), data.outputs());
    let numbers = Vec::from_iter(
        (inputs..width).filter(|at| data.covariates()[at - inputs].labels.is_none()),
    );
    // The outputs of a wide table share their covariates, which the first of them then stands for.
    let owner = |at: usize| {
        (0..=at)
            .find(|&first| Arc::ptr_eq(&outputs[first].places, &outputs[at].places))
            .unwrap_or(at)
    };
    let owners = Vec::from_iter((0..outputs.len()).filter(|&at| width > inputs && owner(at) == at));
    let mut places = Vec::from_iter(owners.iter().map(|&at| outputs[at].places.to_vec()));
    let blanks = |places: &[Vec<f64>], column: usize| {
        places
            .iter()
            .flat_map(|own| own.iter().skip(column).step_by(width))
            .filter(|x| x.is_nan())
            .count()
    };
    let counts = Vec::from_iter((inputs..width).map(|column| blanks(&places, column)));
    if numbers.iter().all(|column| counts[column - inputs] == 0) {
        return Ok((data.clone(), counts));
    }
    if let Some(earlier) = earlier
        .filter(|of| data.groups().zip(of.groups()).is_none_or(|(now, then)| now.starts_with(then)))
    {
        for (own, &at) in places.iter_mut().zip(&owners) {
            recall(
                own,
                &earlier.outputs()[earlier.position(outputs[at].name())?],
                inputs,
                &numbers,
                width,
            );
        }
    }

    // A network's stations are taken one by one, which is far quicker.
    let is_network = matches!(data.arrangement(), Arrangement::Network { .. });
    let flat = data.unrolled(if is_network { data.arrangement() } else { Arrangement::Plain });
    let mut builder = Dataset::builder().inputs(flat.inputs().to_vec());
    builder = data.groups().into_iter().fold(builder, |builder, names| builder.groups(names));
    let mut series = Vec::new();
    for (place, column) in
        (0..places.len()).flat_map(|place| numbers.iter().map(move |&column| (place, column)))
    {
        let values = Vec::from_iter(places[place].iter().skip(column).step_by(width).copied());
        if values.iter().filter(|value| !value.is_nan()).count() >= 2 {
            let name = series.len().to_string();
            builder = builder
                .output(&name, flat.outputs()[owners[place]].points(), &values)
                .scale(&name, Scale::Linear);
            series.push((place, column));
        } else if values.iter().any(|value| value.is_nan()) {
            let known = earlier
                .unwrap_or(data)
                .outputs()
                .iter()
                .flat_map(|of| of.places.iter().skip(column).step_by(width));
            let (known, name) = (
                Vec::from_iter(known.copied().filter(|x| !x.is_nan())),
                &data.covariates()[column - inputs].name,
            );
            if known.is_empty() {
                return Err(Error::Options(format!("the covariate `{name}` has no values")));
            }
            let mean = moments(&known).0;
            places[place]
                .iter_mut()
                .skip(column)
                .step_by(width)
                .filter(|x| x.is_nan())
                .for_each(|x| *x = mean);
        }
    }
    if numbers.iter().any(|&column| blanks(&places, column) > 0) {
        let options =
            FitOptions::default().seed(seed).calibrate(false).runtime(runtime.between(0.0, 0.0));
        let model = learn(&builder.build()?, &options, None)?;
        for (own, &(place, column)) in
            means_in_gaps(&model, &options.runtime)?.into_iter().zip(&series)
        {
            let gaps = places[place].iter_mut().skip(column).step_by(width).filter(|x| x.is_nan());
            gaps.zip(own).for_each(|(gap, mean)| *gap = mean);
        }
    }
    let places: HashMap<usize, Arc<[f64]>> =
        owners.into_iter().zip(places.into_iter().map(Into::into)).collect();
    Ok((
        data.with_places((0..outputs.len()).map(|at| places[&owner(at)].clone()).collect()),
        counts,
    ))
}

/// Fills gaps from the rows of another output that are at the same points, and agree in all else.
fn recall(places: &mut [f64], earlier: &Output, inputs: usize, numbers: &[usize], width: usize) {
    let key = |place: &[f64]| crate::space::point(&place[..inputs]).map(f64::to_bits);
    let mut known = HashMap::<_, Vec<&[f64]>>::new();
    earlier.places.chunks(width).for_each(|place| known.entry(key(place)).or_default().push(place));
    for place in places.chunks_mut(width) {
        let agrees = |other: &&&[f64]| {
            numbers.iter().all(|&at| place[at].is_nan() || place[at] == other[at])
        };
        if let Some(other) = known.get(&key(place)).and_then(|all| all.iter().find(agrees)) {
            numbers.iter().for_each(|&at| place[at] = other[at]);
        }
    }
}

/// For each output of a model, all of which are linear.
fn means_in_gaps(model: &Model, runtime: &Runtime) -> Result<Vec<Vec<f64>>> {
    let gaps = model.data.outputs().iter().enumerate().flat_map(|(output, of)| {
        let rows = (0..of.values().len()).filter(|&row| of.values()[row].is_nan());
        rows.map(move |row| Query { output, point: of.point(row) })
    });
    let (queries, mut means) = (Vec::from_iter(gaps), vec![Vec::new(); model.data.outputs().len()]);
    let moments = model.joint_moments(
        &queries,
        |_| false,
        &PredictOptions::default().runtime(runtime.clone()),
    )?;
    for (Query { output, .. }, moments) in queries.into_iter().zip(moments) {
        means[output].push(model.decoder(output..output + 1).value(&[moments.mean]));
    }
    Ok(means)
}
