//! Trends and covariates.

use llgp::*;
use proptest::prelude::*;

use crate::dense::{Dense, Row, cases};
use crate::{Random, steps, term};

/// Each point is a time, a number and one of three labels.
fn places(times: &[f64], random: &mut Random) -> Vec<f64> {
    times
        .iter()
        .flat_map(|&time| [time, 5.0 + 2.0 * random.normal(), random.between(0.0, 3.0).floor()])
        .collect()
}

fn declared() -> DatasetBuilder {
    Dataset::builder().covariates([
        Covariate::number("rain"),
        Covariate::category("soil", ["clay", "sand", "peat"]),
    ])
}

/// One output at 300 steps, which follows two numbers as `effect` says.
fn driven(
    effect: impl Fn(f64, f64) -> f64,
    second: impl Fn(f64, &mut Random) -> f64,
) -> (Vec<f64>, Vec<f64>) {
    let mut random = Random::new(0);
    let row = |(time, wander): (f64, f64)| {
        let first = random.between(-2.0, 2.0);
        let second = second(first, &mut random);
        ([time, first, second], effect(first, second) + 0.3 * wander + 0.05 * random.normal())
    };
    let (places, values): (Vec<_>, _) =
        steps(0..300).into_iter().zip(Random::new(1).wander(300, 0.95)).map(row).unzip();
    (places.concat(), values)
}

fn fitted((places, values): &(Vec<f64>, Vec<f64>)) -> Model {
    let data = Dataset::builder()
        .covariates(["u", "v"].map(Covariate::number))
        .output("y", places, values);
    fit(&data.build().unwrap(), &FitOptions::default()).unwrap()
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn every_solver_gives_universal_kriging(
        seed: u64,
        family in prop::sample::select(vec![Family::Matern32, Family::Rbf]),
        method in prop::sample::select(vec![Method::Exact, Method::Grid]),
        is_even: bool,
        trend: bool,
    ) {
        let random = &mut Random::new(seed);
        let times = [(); 2].map(|()| if is_even { steps(0..300) } else { random.scattered(300, 0.0, 300.0) });
        let lmc = Lmc::new(vec![term(family, &[8.0])], vec![0.05; 2]).unwrap();
        let mut data = declared();
        for (d, output) in random.draw(&lmc, &times).outputs().iter().enumerate() {
            let places = places(&times[d], random);
            let value = |(at, y): (&[f64], &f64)| y + 9.0 + 0.01 * at[0] + (0.5 - d as f64) * at[1] + [0.0, 0.4, -0.7][at[2] as usize];
            data = data.output(output.name(), &places, &Vec::from_iter(places.chunks(3).zip(output.values()).map(value)));
        }
        let model = Model::at(&data.build().unwrap(), &lmc, &FitOptions::default().method(method).trend(trend)).unwrap();

        let covariance = |(d, a): Row<'_>, (e, b): Row<'_>| lmc.covariance(d, e, &[a[0] - b[0]]);
        let regressors = |at: &[f64]| [&[1.0], &at[usize::from(!trend)..2], &[1.0, 2.0].map(|label| f64::from(at[2] == label))].concat();
        let dense = Dense::new(&model, &covariance, &regressors);
        dense.assert_matches(&places(&[-40.0, 3.5, 150.0, 151.0, 299.0, 900.0], random), 0.02);

        let width = 4 + usize::from(trend);
        let (found, slopes) = (model.coefficients(), (0..2 * width).filter(|at| at % width > 0));
        prop_assert_eq!(found.len(), 2 * (width - 1));
        for (found, at) in found.iter().zip(slopes) {
            let error = dense.their_covariance[(at, at)].sqrt();
            prop_assert!((found.value - dense.coefficients[at]).abs() < 0.05 * error, "{found:?}");
            prop_assert!((found.standard_error / error - 1.0).abs() < 0.02, "{found:?}");
        }
    }
}

#[test]
fn a_trend_does_not_fade_in_a_forecast() {
    let times = steps(0..200);
    let values = Vec::from_iter(
        Random::new(0).wander(200, 0.8).iter().zip(&times).map(|(y, t)| y + 0.1 * t),
    );
    let data = Dataset::builder().output("y", &times, &values).build().unwrap();
    let far = fit(&data, &FitOptions::default().trend(true))
        .unwrap()
        .predict("y", &[400.0, 2000.0])
        .unwrap();
    for (at, expected) in [40.0, 200.0].into_iter().enumerate() {
        assert!(
            (far.mean()[at] - expected).abs() < 2.0 * far.sd()[at]
                && far.sd()[at] < 0.06 * expected,
            "{far:?}"
        );
    }
    assert!(far.sd()[1] > 2.0 * far.sd()[0]);
}

#[test]
fn a_smooth_function_is_taken_only_where_it_helps() {
    let apart = |_, random: &mut Random| random.between(-2.0, 2.0);
    let straight = fitted(&driven(|u, v| 2.0 * u - v, apart));
    assert!(!straight.has_smooth(0) && (straight.coefficients()[0].value - 2.0).abs() < 0.02);

    let curved = fitted(&driven(|u, v| u * v, apart));
    let found = curved.predict("y", &[150.0, 1.0, 1.0, 150.0, 1.0, -1.0]).unwrap();
    assert!(
        curved.has_smooth(0) && (found.mean()[0] - found.mean()[1] - 2.0).abs() < 0.2,
        "{found:?}"
    );
    let opened = Model::from_bytes(&curved.to_bytes().unwrap()).unwrap();
    assert!(
        (opened.predict("y", &[150.0, 1.0, 1.0]).unwrap().mean()[0] - found.mean()[0]).abs() < 1e-9
    );
}

#[test]
fn a_covariate_that_repeats_another_is_named_and_left_out() {
    let model = fitted(&driven(|u, _| 2.0 * u, |u, _| 32.0 + 1.8 * u));
    assert!(
        model
            .notices()
            .iter()
            .any(|of| matches!(of, Notice::Collinear { .. }) && of.to_string().contains("`v`"))
    );
    let [only] = &model.coefficients()[..] else { panic!("{:?}", model.coefficients()) };
    assert!(only.name == "u" && (only.value - 2.0).abs() < 3.0 * only.standard_error);
}

#[test]
fn gaps_in_a_covariate_are_filled_in_the_data_and_refused_in_a_query() {
    let (mut places, values) = driven(|u, v| u + v, |u, random| 0.8 * u + 0.2 * random.normal());
    places.iter_mut().skip(2).step_by(30).for_each(|v| *v = f64::NAN);
    let model = fitted(&(places, values));
    assert!(
        model.notices().iter().any(|of| of.to_string().contains("30 gaps in the covariate `v`"))
    );
    assert!((model.coefficients()[1].value - 1.0).abs() < 0.15);
    let error = model.predict("y", &[3.0, 1.0, f64::NAN]).unwrap_err();
    assert!(
        matches!(error, Error::NoCovariate { .. }) && error.to_string().contains("`v`"),
        "{error}"
    );
}

#[test]
fn an_update_takes_labels_by_their_names() {
    let random = &mut Random::new(0);
    let own = places(&steps(0..120), random);
    let values =
        Vec::from_iter(own.chunks(3).map(|at| {
            (at[0] / 9.0).sin() + 3.0 * f64::from(at[2] == 2.0) + 0.02 * random.normal()
        }));
    let model =
        fit(&declared().output("y", &own, &values).build().unwrap(), &FitOptions::default())
            .unwrap();
    let more = |label| {
        let covariates = [Covariate::category("soil", [label]), Covariate::number("rain")];
        let more =
            Dataset::builder().covariates(covariates).output("y", &[140.0, 0.0, 5.0], &[3.0]);
        model.update(&more.build().unwrap(), &UpdateOptions::default())
    };
    assert!(more("peat").unwrap().predict("y", &[140.0, 5.0, 0.0]).unwrap().mean()[0].abs() < 0.2);
    assert!(more("chalk").unwrap_err().to_string().contains("`chalk`"));
}
