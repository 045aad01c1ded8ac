//! What an automatic fit takes each output to be.

use llgp::*;

use crate::{Random, blanked, mean_and_sd, steps, table};

fn auto(table: DatasetBuilder) -> Model {
    fit(&table.build().unwrap(), &FitOptions::default()).unwrap()
}

/// A function of a noisy series of unit variance.
fn series(seed: u64, count: usize, of: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut random = Random::new(seed);
    let levels = random.wander(count, 0.9);
    levels.iter().map(|level| of(0.95 * level + 0.3 * random.normal())).collect()
}

#[test]
fn each_output_gets_the_scale_that_it_was_made_on() {
    let [level, square, growth, signed] = [
        series(0, 600, |x| 20.0 + 3.0 * x),
        series(1, 600, |x| (3.5 + x).powi(2)),
        series(2, 600, f64::exp),
        series(3, 600, |x| x.exp() - 1.0),
    ];
    let columns =
        [("level", &*level), ("square", &square), ("growth", &growth), ("signed", &signed)];
    let model = auto(table(&columns));
    assert_eq!(model.scales(), [Scale::Linear, Scale::Sqrt, Scale::Log, Scale::Linear]);
    assert_eq!(model.data(), &table(&columns).build().unwrap());

    // Parameters are in the data's units all the same.
    for (at, (_, values)) in columns.iter().enumerate() {
        let ((mean, sd), lmc) = (mean_and_sd(values.iter().copied()), model.lmc());
        assert!((model.mean()[at] - mean).abs() < 1e-9);
        assert!(((lmc.variance(at) + lmc.noise()[at]).sqrt() / sd - 1.0).abs() < 0.15);
    }

    let given = auto(table(&columns).scale("growth", Scale::Linear).scale("level", Scale::Sqrt));
    assert_eq!(given.scales()[..3], [Scale::Sqrt, Scale::Sqrt, Scale::Linear]);
    let named = FitOptions::default().kernel("matern12".parse().unwrap());
    assert_eq!(fit(model.data(), &named).unwrap().scales(), [Scale::Linear; 4]);
}

#[test]
fn a_skewed_driver_stays_as_it_is_for_the_outputs_that_follow_it() {
    let (light, mut random) = (series(0, 800, |x| (2.5 + x).powi(2)), Random::new(1));
    let heat = Vec::from_iter(light.iter().map(|light| light - 3.0 + 0.5 * random.normal()));
    assert_eq!(auto(table(&[("light", &light)])).scales(), [Scale::Sqrt]);
    let (gappy, _) = blanked(&heat, |row| row % 50 < 15);
    assert_eq!(auto(table(&[("light", &light), ("heat", &gappy)])).scales(), [Scale::Linear; 2]);
}

#[test]
fn means_add_up_where_medians_fall_short() {
    let flow = series(0, 20_000, |x| (0.8 * x).exp());
    let (gappy, gaps) = blanked(&flow, |row| row % 50 < 20);
    let (model, truth) =
        (auto(table(&[("flow", &gappy)])), gaps.iter().map(|&row| flow[row as usize]).sum::<f64>());
    let total = |median: bool| {
        let found =
            model.predict_many(&[("flow", &gaps)], &PredictOptions::default().median(median));
        found.unwrap()[0].mean().iter().sum::<f64>() / truth
    };
    assert!(
        (total(false) - 1.0).abs() < 0.05 && total(true) < 0.88,
        "{}, {}",
        total(false),
        total(true)
    );
}

#[test]
fn a_floor_holds_until_new_values_contradict_it() {
    let summer = series(0, 300, |x| (2.0 + x).powi(2));
    let (model, later) = (auto(table(&[("air", &summer)])), steps(300..360));
    let lowest = |model: &Model| {
        let draws = model.sample(&[("air", &later)], 200, &PredictOptions::default()).unwrap();
        let ends = model.predict("air", &later).unwrap().interval(0.999).unwrap();
        draws[0].iter().chain(&ends.0).copied().fold(f64::MAX, f64::min)
    };
    assert_eq!((model.scales(), lowest(&model)), (vec![Scale::Sqrt], 0.0));

    let winter = Vec::from_iter((0..20).map(|day| 1.0 - 0.4 * f64::from(day)));
    let winter = Dataset::builder().output("air", &steps(300..320), &winter).build().unwrap();
    for refit in [false, true] {
        let updated = model.update(&winter, &UpdateOptions::default().refit(refit)).unwrap();
        let updated = Model::from_bytes(&updated.to_bytes().unwrap()).unwrap();
        assert!(updated.notices().iter().any(|notice| matches!(notice, Notice::GaveWay { .. })));
        assert_eq!(updated.scales(), [Scale::Linear]);
        assert!(updated.predict("air", &[318.5]).unwrap().mean()[0] < -4.0);
    }
    assert!(
        validate_on(model.data(), &winter, &FitOptions::default()).unwrap().outputs[0]
            .model
            .nlpd
            .unwrap()
            .is_finite()
    );

    // What was declared is no guess.
    let declared = auto(table(&[("air", &summer)]).scale("air", Scale::Sqrt));
    assert!(matches!(
        declared.update(&winter, &UpdateOptions::default()),
        Err(Error::Negative { .. })
    ));
}

#[test]
fn a_zero_takes_chosen_logarithms_to_roots() {
    let model = auto(table(&[("flow", &series(2, 600, f64::exp))]));
    let drought = Dataset::builder().output("flow", &[600.0], &[0.0]).build().unwrap();
    let updated = model.update(&drought, &UpdateOptions::default()).unwrap();
    assert_eq!([model.scales(), updated.scales()], [[Scale::Log], [Scale::Sqrt]]);
    assert!((updated.lmc().variance(0) / model.lmc().variance(0) - 1.0).abs() < 1e-9);
}

#[test]
fn parts_add_up_to_the_prediction_on_a_chosen_scale() {
    let (model, points) =
        (auto(table(&[("flow", &series(2, 300, f64::exp))])), [10.5, 150.0, 320.0]);
    let part = |term| {
        model
            .predict_term(term, &[("flow", &points)], &PredictOptions::default())
            .unwrap()
            .remove(0)
    };
    let parts: Vec<_> = (0..model.lmc().terms().len()).map(part).collect();
    for (at, whole) in model.predict("flow", &points).unwrap().mean().iter().enumerate() {
        let sum = model.mean()[0] + parts.iter().map(|part| part.mean()[at]).sum::<f64>();
        assert!((sum - whole).abs() < 1e-6, "{sum}, {whole}");
    }
}

#[test]
fn a_twin_changes_nothing_for_its_original() {
    for (count, slope, offset, warp) in [
        (150, 1.8, 32.0, f64::from as fn(f64) -> f64),
        (150, -1.0, 0.0, f64::from),
        (400, 25.4, 0.0, f64::exp),
    ] {
        let whole = series(4, count, warp);
        let (a, gaps) = blanked(&whole, |row| (80..92).contains(&row));
        let b = Vec::from_iter(a.iter().map(|a| offset + slope * a));
        let (b, lacking) = blanked(&b, |row| (20..25).contains(&row));
        let (alone, both) = (auto(table(&[("a", &a)])), auto(table(&[("a", &a), ("b", &b)])));
        let both = Model::from_bytes(&both.to_bytes().unwrap()).unwrap();
        assert!(
            matches!(&both.notices()[..], [Notice::Twin { output, of, .. }] if output == "b" && of == "a")
        );

        let [expected, found] = [&alone, &both].map(|model| model.predict("a", &gaps).unwrap());
        for (at, sd) in expected.sd().iter().enumerate() {
            assert!(
                (found.mean()[at] - expected.mean()[at]).abs() < 0.02 * sd,
                "{found:?}\n{expected:?}"
            );
            assert!((found.sd()[at] / sd - 1.0).abs() < 0.05, "{found:?}\n{expected:?}");
        }
        for (row, value) in lacking.iter().zip(both.predict("b", &lacking).unwrap().mean()) {
            assert!(((value - offset) / slope - whole[*row as usize]).abs() < 1e-3);
        }
    }
}

#[test]
fn predictions_far_from_all_the_data_have_a_warning() {
    let x = steps(0..30);
    let growth = Vec::from_iter(x.iter().map(|x| (0.1 * x + 0.001 * (7.0 * x).sin()).exp()));
    let data = table(&[("a", &growth)]).scale("a", Scale::Log).build().unwrap();
    let model = fit(&data, &FitOptions::default().kernel("rbf".parse().unwrap())).unwrap();
    assert_eq!(model.predict("a", &[15.5, 31.0]).unwrap().notice(), None);
    let far = model.predict("a", &[15.5, 70.0]).unwrap();
    assert!(matches!(far.notice(), Some(Notice::Implausible { count: 1, .. })), "{far:?}");
}

#[test]
fn twins_that_part_are_fitted_again() {
    let a = series(0, 150, f64::from);
    let model = auto(table(&[("a", &a), ("b", &a)]));
    let has_twin = |b: &[f64]| {
        let more = Dataset::builder().output("a", &[150.0, 151.0], &[0.1, 0.2]).output(
            "b",
            &[150.0, 151.0],
            b,
        );
        let updated = model.update(&more.build().unwrap(), &UpdateOptions::default()).unwrap();
        updated.notices().iter().any(|notice| matches!(notice, Notice::Twin { .. }))
    };
    assert!(has_twin(&[0.1, 0.2]) && !has_twin(&[0.1, 1.2]));
}

#[test]
fn an_original_is_filled_from_a_twin_that_outlasts_it() {
    let whole = series(0, 300, f64::from);
    let (a, gaps) = blanked(&whole, |row| row >= 280);
    let (b, _) = blanked(&Vec::from_iter(whole.iter().map(|a| 32.0 + 1.8 * a)), |row| row < 50);
    let model = auto(table(&[("a", &a), ("b", &b)]));
    for (row, fill) in gaps.iter().zip(model.predict("a", &gaps).unwrap().mean()) {
        assert!((fill - whole[*row as usize]).abs() < 0.02, "{row}: {fill}");
    }
}

#[test]
fn a_model_of_wind_and_rain_is_saved_whole() {
    let (wind, rain) =
        (series(0, 100, |x| 180.0 + 40.0 * x), series(1, 100, |x| x.max(0.0).powi(2)));
    let model = auto(table(&[("wind", &wind), ("rain", &rain)]).scale("wind", Scale::Circular));
    let loaded = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert_eq!(loaded.predict("rain", &[9.5]).unwrap(), model.predict("rain", &[9.5]).unwrap());
}
