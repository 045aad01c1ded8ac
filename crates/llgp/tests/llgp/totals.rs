//! Sums and means of a filled table.

use llgp::*;
use llgp_exact::Points;

use crate::{Random, blanked, drawn, exact, mean_and_sd, on_grid, steps, table, term};

fn every(length: usize) -> impl Fn(&[f64]) -> Option<usize> + Sync {
    move |point| Some(point[0] as usize / length)
}

/// How far the sds of a model's own sums are from the exact ones: at worst, and as a root mean square.
fn misfit(model: &Model, data: &Dataset, length: usize) -> (f64, f64) {
    let (filled, exact) = (model.fill(data, &FillOptions::default()).unwrap(), exact(model));
    let count = data.outputs()[0].values().len().div_ceil(length);
    let (totals, mut errors) =
        (filled.sum_over(count, every(length), &Runtime::default()).unwrap(), Vec::new());
    for (d, (output, totals)) in data.outputs().iter().zip(totals).enumerate() {
        for (window, values) in output.values().chunks(length).enumerate() {
            let gaps = (0..values.len()).filter(|&at| values[at].is_nan());
            let inputs = Vec::from_iter(gaps.map(|at| (window * length + at) as f64));
            let (n, measured) = (inputs.len(), values.iter().filter(|y| !y.is_nan()).sum::<f64>());
            let (mean, sd) = (totals.prediction().mean()[window], totals.prediction().sd()[window]);
            assert_eq!(totals.filled()[window], n as f64 / values.len() as f64);
            if n == 0 {
                assert_eq!((mean, sd), (measured, 0.0));
                continue;
            }
            let points = Points { outputs: vec![d; n], inputs };
            let fills =
                exact.mean(&points).unwrap().iter().map(|mean| mean + model.mean()[d]).sum::<f64>();
            let variance = exact.variance_of_sum(&points, &vec![1.0; n]).unwrap();
            assert!((mean - measured - fills).abs() < 0.05 * sd, "{d}, {window}");
            errors.push(sd / (variance + n as f64 * model.lmc().noise()[d]).sqrt() - 1.0);
        }
    }
    let (mean, sd) = mean_and_sd(errors.iter().copied());
    (errors.iter().fold(0.0, |most, error| error.abs().max(most)), mean.hypot(sd))
}

/// With scattered gaps, a long one in the second output, and one in both.
fn gappy(model: &Model) -> Dataset {
    let is_blank = |&(d, row): &(usize, usize)| {
        row > 100 && (row + d) % 7 < 2
            || d == 1 && (300..900).contains(&row)
            || (1000..1100).contains(&row)
    };
    model.data().without((0..2).flat_map(|d| (0..1200).map(move |row| (d, row))).filter(is_blank))
}

#[test]
fn sums_keep_what_was_measured_and_have_the_exact_law_of_the_gaps() {
    let (short, long) = (term(Family::Matern32, &[6.0]), term(Family::Matern12, &[200.0]));
    for terms in [vec![short.clone(), long], vec![short, term(Family::Rbf, &[40.0])]] {
        let whole = drawn(terms, [steps(0..1200), steps(0..1200)]);
        let data = gappy(&whole);
        let model =
            Model::at(&data, whole.lmc(), &FitOptions::default().method(Method::Grid)).unwrap();
        for length in [1, 5, 50, 1200] {
            let (worst, _) = misfit(&model, &data, length);
            assert!(worst < 0.02, "{length}: {worst}");
        }
    }
}

#[test]
fn a_banks_sums_hold_through_long_gaps_and_those_of_all_outputs() {
    let terms = vec![term(Family::Matern32, &[6.0]), term(Family::Matern12, &[200.0])];
    let data = gappy(&drawn(terms, [steps(0..1200), steps(0..1200)]));
    let model = fit(&data, &on_grid("bank")).unwrap();
    for length in [3, 50] {
        let (worst, typical) = misfit(&model, &data, length);
        assert!(worst < 0.1 && typical < 0.03, "{length}: {worst}, {typical}");
    }
}

/// Each total has the mean and the sd of its draws, and its interval holds them as often as it says.
#[track_caller]
fn assert_agrees_with_draws(data: &Dataset, options: &FitOptions) {
    const DRAWS: usize = 4000;
    let runtime = Runtime::default();
    let filled = fit(data, options).unwrap().fill(data, &FillOptions::default()).unwrap();
    let draws = Vec::from_iter(filled.draws(DRAWS, 0, &runtime).unwrap());
    let [sums, means] =
        [filled.sum_over(10, every(30), &runtime), filled.mean_over(10, every(30), &runtime)];
    let (sums, means) = (&sums.unwrap()[0], &means.unwrap()[0]);
    let (law, (low, high)) = (sums.prediction(), sums.prediction().interval(0.9).unwrap());
    assert!(sums.filled().iter().filter(|&&share| share > 0.0).count() >= 3);
    for window in 0..10 {
        let drawn = draws.iter().map(|table| table[0][30 * window..][..30].iter().sum::<f64>());
        let ((mean, sd), total) = (mean_and_sd(drawn.clone()), law.mean()[window]);
        let case =
            format!("window {window}: {total} ± {}, drawn as {mean} ± {sd}", law.sd()[window]);
        assert!(
            (30.0 * means.prediction().mean()[window] - total).abs() < 1e-9 * total.abs(),
            "{case}"
        );
        if sums.filled()[window] == 0.0 {
            assert!(drawn.clone().all(|sum| sum == total) && law.sd()[window] == 0.0, "{case}");
            assert_eq!((low[window], high[window]), (total, total));
            continue;
        }
        assert!((total - mean).abs() < 4.5 * sd / (DRAWS as f64).sqrt(), "{case}");
        assert!((law.sd()[window] / sd - 1.0).abs() < 0.1, "{case}");
        let under =
            |end: f64| drawn.clone().filter(|&sum| sum < end - 1e-9).count() as f64 / DRAWS as f64;
        let [under, over] = [under(low[window]), 1.0 - under(high[window] + 2e-9)];
        assert!(under < 0.08 && over < 0.08 && under + over > 0.02, "{case}: {under}, {over}");
    }
}

fn series(value: fn(f64) -> f64) -> Vec<f64> {
    let values = Vec::from_iter(Random::new(4).wander(300, 0.7).into_iter().map(value));
    blanked(&values, |row| (50..95).contains(&row) || row > 200 && row % 4 == 0).0
}

#[test]
fn totals_agree_with_the_draws_on_every_scale_and_within_bounds() {
    let of = |value| table(&[("y", &series(value))]);
    let (named, rain) = (on_grid("matern12"), |x: f64| x.max(0.0).powi(2));
    assert_agrees_with_draws(&of(rain).build().unwrap(), &FitOptions::default());
    assert_agrees_with_draws(&of(rain).bounds("y", 0.0, f64::INFINITY).build().unwrap(), &named);
    assert_agrees_with_draws(
        &of(|x| (0.6 * x).exp()).scale("y", Scale::Log).build().unwrap(),
        &named,
    );
    let counts = of(|x| (2.0 + 0.6 * x).exp().round()).scale("y", Scale::Counts);
    assert_agrees_with_draws(&counts.build().unwrap(), &named);
}

#[test]
fn censored_values_are_drawn_within_their_limits_and_are_part_of_a_total() {
    let values = Vec::from_iter(
        series(|x| (0.6 * x).exp()).into_iter().map(|y| if y < 0.8 { 0.8 } else { y }),
    );
    let limits = Vec::from_iter(values.iter().map(|&y| (y == 0.8).then_some(Limit::Below)));
    let data =
        table(&[("y", &values)]).limits("y", &limits).scale("y", Scale::Log).build().unwrap();
    assert_agrees_with_draws(&data, &on_grid("matern12"));

    let model = fit(&data, &on_grid("matern12")).unwrap();
    let filled = model.fill(&data, &FillOptions::default()).unwrap();
    let draws = Vec::from_iter(filled.draws(2000, 0, &Runtime::default()).unwrap());
    let estimates = &model.predict_censored(&PredictOptions::default()).unwrap()[0];
    for (at, row) in data.outputs()[0].censored().enumerate() {
        let drawn = draws.iter().map(|table| table[0][row]);
        assert!(drawn.clone().all(|value| value <= 0.8));
        assert!((mean_and_sd(drawn).1 / estimates.sd()[at] - 1.0).abs() < 0.1);
        assert_eq!(filled.outputs()[0].values()[row], estimates.mean()[at]);
    }
}

#[test]
fn angles_have_a_mean_through_north_and_no_sum() {
    let angles = series(|x| (20.0 * x).rem_euclid(360.0));
    let data = table(&[("y", &angles)]).scale("y", Scale::Circular).build().unwrap();
    let filled =
        fit(&data, &on_grid("matern12")).unwrap().fill(&data, &FillOptions::default()).unwrap();
    let runtime = Runtime::default();
    let means = &filled.mean_over(10, every(30), &runtime).unwrap()[0];
    let [sine, cosine] =
        [f64::sin, f64::cos].map(|of| angles[..30].iter().map(|y| of(y.to_radians())).sum::<f64>());
    assert!(
        (means.prediction().mean()[0] - sine.atan2(cosine).to_degrees().rem_euclid(360.0)).abs()
            < 1e-9
    );
    assert!(means.prediction().sd()[0] == 0.0 && (2.0..20.0).contains(&means.prediction().sd()[2]));
    assert!(means.prediction().mean().iter().all(|mean| !(40.0..320.0).contains(mean)));
    assert!(filled.sum_over(10, every(30), &runtime).unwrap()[0].prediction().mean()[0].is_nan());
    assert!(
        filled
            .draws(5, 0, &runtime)
            .unwrap()
            .flatten()
            .flatten()
            .all(|y| (0.0..360.0).contains(&y))
    );
}

#[test]
fn a_window_without_rows_or_with_a_blank_has_no_total() {
    let data = table(&[("y", &series(|x| x))]).build().unwrap();
    let model = fit(&data, &on_grid("matern12")).unwrap();
    let filled = model.fill(&data, &FillOptions::default().max_gap(5.0)).unwrap();
    let totals = &filled.sum_over(11, every(30), &Runtime::default()).unwrap()[0];
    for column in [
        totals.prediction().mean(),
        totals.prediction().sd(),
        totals.filled(),
        &totals.prediction().above(0.0),
    ] {
        assert_eq!(Vec::from_iter((0..11).filter(|&at| column[at].is_nan())), [1, 2, 3, 10]);
    }
    assert!(filled.sum_over(9, every(30), &Runtime::default()).is_err());
}
