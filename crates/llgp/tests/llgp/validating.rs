//! Scores on hidden values, and leave-one-out residuals.

use llgp::*;

use crate::{Random, coupled, drawn, exact, on_grid, pair, sines, steps, term};

fn diagnose(data: &Dataset) -> Diagnosis {
    fit(data, &on_grid("matern32")).unwrap().diagnose(&Runtime::default()).unwrap()
}

/// The lengths of the runs of rows that were hidden.
fn hidden_runs(given: &Output, kept: &Output) -> Vec<usize> {
    let hidden: Vec<_> = given.observed().filter(|&row| kept.values()[row].is_nan()).collect();
    hidden.chunk_by(|a, b| a + 1 == *b).map(<[_]>::len).collect()
}

#[test]
fn hidden_stretches_are_like_the_gaps_and_the_joint_model_fills_them_best() {
    let whole = drawn(vec![term(Family::Matern32, &[8.0])], [steps(0..1000), steps(0..1000)]);
    let data =
        whole.data().without((300..330).map(|row| (0, row)).chain((700..730).map(|row| (1, row))));
    let Validation { model, outputs, notices, .. } = validate(&data, &on_grid("matern32")).unwrap();
    for ((given, kept), scores) in data.outputs().iter().zip(model.data().outputs()).zip(outputs) {
        let runs = hidden_runs(given, kept);
        assert!(
            runs.contains(&30)
                && runs.iter().sum::<usize>() == scores.held_out
                && (97..130).contains(&scores.held_out),
            "{runs:?}"
        );
        assert!(
            scores.model.smse < scores.independent.smse.min(scores.interpolation.smse)
                && scores.model.nlpd < scores.independent.nlpd,
            "{scores:?}"
        );
    }
    assert_eq!(notices, []);
}

#[test]
fn on_a_map_whole_regions_are_hidden() {
    let mut random = Random::new(1);
    let whole = drawn(
        vec![coupled(Kernel::new(Family::Rbf, 2, &[0.15]).unwrap())],
        [0, 1].map(|_| random.scattered(600, 0.0, 1.0)),
    );
    let Validation { model, outputs, .. } =
        validate(whole.data(), &on_grid("rbf").method(Method::Auto)).unwrap();
    assert!(
        outputs.iter().all(|scores| scores.model.mae < scores.interpolation.mae),
        "{outputs:?}"
    );

    let kept = &model.data().outputs()[0];
    let distance = |a: usize, b: usize| {
        (kept.point(a)[0] - kept.point(b)[0]).hypot(kept.point(a)[1] - kept.point(b)[1])
    };
    let nearest = |row: usize| {
        (0..300)
            .filter(|&other| other != row)
            .min_by(|&a, &b| distance(row, a).total_cmp(&distance(row, b)))
            .unwrap()
    };
    let hidden: Vec<_> = (0..300).filter(|&row| kept.values()[row].is_nan()).collect();
    assert!(
        2 * hidden.iter().filter(|&&row| hidden.contains(&nearest(row))).count() > hidden.len()
    );
}

#[test]
fn scores_follow_their_definitions() {
    let train = Dataset::builder()
        .output("a", &[0.0, 2.0, 4.0, 6.0], &[1.0, 3.0, 7.0, 5.0])
        .build()
        .unwrap();
    let test = Dataset::builder().output("a", &[1.0, 5.0], &[3.0, 30.0]).build().unwrap();
    let Validation { model, outputs, .. } =
        validate_on(&train, &test, &on_grid("matern32")).unwrap();
    let Scores { held_out: 2, model: score, interpolation: linear, .. } = outputs[0] else {
        panic!("{outputs:?}")
    };
    assert!(
        (linear.mae - 12.5).abs() + (linear.smse - 577.0 / 677.0).abs() < 1e-12
            && linear.nlpd.is_none()
    );

    let found = model.predict("a", &[1.0, 5.0]).unwrap();
    let nlpd = |at: usize, y: f64| {
        0.5 * ((y - found.mean()[at]) / found.sd()[at]).powi(2)
            + (found.sd()[at] * std::f64::consts::TAU.sqrt()).ln()
    };
    assert!(
        (score.nlpd.unwrap() - nlpd(0, 3.0).midpoint(nlpd(1, 30.0))).abs() < 1e-9
            && score.coverage == Some(0.5)
    );
}

#[test]
fn residuals_are_the_exact_leave_one_out_ones() {
    let mut random = Random::new(2);
    for model in [
        drawn(
            vec![term(Family::Matern32, &[5.0]), term(Family::Periodic, &[4.0, 24.0])],
            [steps(0..600), steps(200..500)],
        ),
        drawn(vec![term(Family::Rbf, &[0.2])], [0, 1].map(|_| random.scattered(500, 0.0, 1.0))),
        drawn(
            vec![coupled(Kernel::new(Family::Matern52, 2, &[0.2]).unwrap())],
            [0, 1].map(|_| random.scattered(900, 0.0, 1.0)),
        ),
    ] {
        let (Diagnosis { residuals, outliers, notices, .. }, exact) =
            (model.diagnose(&Runtime::default()).unwrap(), exact(&model));
        assert!(outliers.is_empty() && notices.is_empty());
        let scores: Vec<f64> =
            residuals.into_iter().flat_map(|residuals| residuals.scores).collect();
        assert_eq!(scores.len(), exact.weights().len());
        for ((score, weight), precision) in
            scores.iter().zip(exact.weights()).zip(exact.precisions())
        {
            assert!((score - weight / precision.sqrt()).abs() < 0.05 * score.abs().max(1.0));
        }
    }
}

#[test]
fn outliers_are_listed_and_their_neighbours_are_not() {
    let [t, mut a, mut b] = sines();
    (a[50], b[150]) = (a[50] + 3.0, b[150] - 1.0);
    let outliers = diagnose(&pair(&[t, a, b])).outliers;
    assert_eq!(
        outliers
            .iter()
            .map(|outlier| (outlier.output, outlier.row, outlier.score > 0.0))
            .collect::<Vec<_>>(),
        [(0, 50, true), (1, 150, false)]
    );
    assert!((outliers[0].expected - 2.5f64.sin()).abs() < 0.1);
}

#[test]
fn a_spread_that_changes_with_time_or_level_draws_a_warning() {
    let (t, mut random) = (steps(0..900), Random::new(3));
    let mut along = |sd: fn(f64, f64) -> f64| {
        let values: Vec<f64> = t
            .iter()
            .map(|&t| (t / 10.0).sin() + sd(t, (t / 10.0).sin()) * random.normal())
            .collect();
        match &diagnose(&Dataset::builder().output("a", &t, &values).build().unwrap()).notices[..] {
            [Notice::ChangingSpread { along, .. }] => along.clone().map(|input| input.name),
            notices => panic!("{notices:?}"),
        }
    };
    assert_eq!(
        (along(|t, _| 0.05 + t / 3000.0), along(|_, level| 0.2 + 0.15 * level)),
        (Some("x".into()), None)
    );
}

#[test]
fn an_output_that_is_mostly_blank_or_piled_at_one_value_draws_a_warning() {
    let [t, a, b] = sines();
    let data = pair(&[
        t,
        a.iter().map(|a| a.max(0.0)).collect(),
        b.iter().map(|&b| if b > 0.0 { b } else { f64::NAN }).collect(),
    ]);
    let notices = fit(&data, &on_grid("matern32")).unwrap().notices();
    assert!(
        matches!(notices[..], [Notice::Piled { value: 0.0, .. }, Notice::MostlyBlank { .. }]),
        "{notices:?}"
    );
}
