//! Independent groups that share their parameters.

use llgp::*;
use proptest::prelude::*;

use crate::dense::{Dense, Row, cases};
use crate::{Random, steps, term};

fn declared(groups: usize) -> DatasetBuilder {
    let inputs = ["hour", "subject"].map(|name| Input::new(name, Unit::Number));
    Dataset::builder().inputs(inputs).groups((0..groups).map(|at| format!("s{at}")))
}

fn within() -> Lmc {
    Lmc::new(vec![term(Family::Matern32, &[5.0]), term(Family::Constant, &[])], vec![0.02; 2])
        .unwrap()
}

/// For each of two outputs, the points and the values of groups with so many rows.
fn cohort(sizes: &[usize], random: &mut Random) -> [(Vec<f64>, Vec<f64>); 2] {
    let mut outputs = <[(Vec<f64>, Vec<f64>); 2]>::default();
    for (group, &size) in sizes.iter().enumerate() {
        let times = steps(0..size as i32);
        for ((points, values), own) in
            outputs.iter_mut().zip(random.draw(&within(), &[times.clone(), times]).outputs())
        {
            points.extend(own.points().iter().flat_map(|&time| [time, group as f64]));
            values.extend(own.values());
        }
    }
    outputs
}

fn dataset(groups: usize, [a, b]: &[(Vec<f64>, Vec<f64>); 2]) -> Dataset {
    declared(groups).output("a", &a.0, &a.1).output("b", &b.0, &b.1).build().unwrap()
}

proptest! {
    #![proptest_config(cases(8))]

    /// The last group is too large to be solved densely, if it is not the smallest that can be.
    #[test]
    fn groups_are_the_blocks_of_one_process(seed: u64, mut sizes in prop::collection::vec(1..30usize, 2..9), is_long: bool, trend: bool) {
        sizes.push(if is_long { 420 } else { 1 });
        let (lmc, data) = (within(), dataset(sizes.len(), &cohort(&sizes, &mut Random::new(seed))));
        let model = Model::at(&data, &lmc, &FitOptions::default().trend(trend)).unwrap();
        let covariance = |(d, a): Row<'_>, (e, b): Row<'_>| f64::from(a[1] == b[1]) * lmc.covariance(d, e, &[a[0] - b[0]]);
        let regressors = |at: &[f64]| if trend { vec![1.0, at[0]] } else { Vec::new() };
        let (dense, last) = (Dense::new(&model, &covariance, &regressors), sizes.len() as f64 - 1.0);
        dense.assert_matches(&[2.5, 0.0, 40.0, 0.0, 3.0, 1.0, 7.5, last, 9.0, last, 3.0, 98.0, 3.0, 99.0], 0.02);
        prop_assert!(trend || (model.log_likelihood() - dense.log_likelihood()).abs() < 0.01);
    }
}

#[test]
fn a_learned_model_fills_a_new_subject_nearly_as_the_true_one_does() {
    let random = &mut Random::new(0);
    let data = dataset(60, &cohort(&[24; 60], random));
    let learned =
        Model::from_bytes(&fit(&data, &FitOptions::default()).unwrap().to_bytes().unwrap())
            .unwrap();
    let mut new = cohort(&[24; 40], random);
    let truth = new[1].1.clone();
    new[1]
        .1
        .iter_mut()
        .enumerate()
        .filter(|(row, _)| (8..16).contains(&(row % 24)))
        .for_each(|(_, value)| *value = f64::NAN);
    let error = |model: &Model| {
        let values =
            model.fill(&dataset(40, &new), &FillOptions::default()).unwrap().outputs()[1].values();
        values.iter().zip(&truth).map(|(fill, truth)| (fill - truth).powi(2)).sum::<f64>().sqrt()
    };
    let (own, best) =
        (error(&learned), error(&Model::at(&data, &within(), &FitOptions::default()).unwrap()));
    assert!(own < 1.1 * best, "{own}, {best}");
}

#[test]
fn one_wild_value_does_not_move_the_other_outputs() {
    let mut outputs = cohort(&[24; 60], &mut Random::new(0));
    (outputs[0].1[12], outputs[1].1[12]) = (700.0, f64::NAN);
    let model = fit(&dataset(60, &outputs), &FitOptions::default()).unwrap();
    let (found, beside) = (model.predict("b", &[12.0, 0.0]).unwrap().mean()[0], outputs[1].1[11]);
    assert!((found - beside).abs() < 2.0, "{found}, {beside}");
}

#[test]
fn groups_of_one_row_each_get_what_is_typical() {
    let data = dataset(50, &cohort(&[1; 50], &mut Random::new(0)));
    let (mean, sd) = crate::mean_and_sd(data.outputs()[0].values().iter().copied());
    let found = fit(&data, &FitOptions::default()).unwrap().predict("a", &[0.0, 50.0]).unwrap();
    assert!(
        (found.mean()[0] - mean).abs() < 0.1 * sd && (0.8..1.4).contains(&(found.sd()[0] / sd)),
        "{found:?}, {sd}"
    );
}
