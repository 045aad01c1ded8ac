use llgp::*;

use crate::{
    Random, assert_matches_exact, by_either_solver, drawn, on_grid, pair, sines, steps, term,
};

#[test]
fn no_answer_depends_on_the_other_queries() {
    let model = fit(&pair(&sines()), &on_grid("matern32")).unwrap();
    for (model, at) in
        by_either_solver(model).iter().flat_map(|model| [5.0, 5.01, 12.0].map(|at| (model, at)))
    {
        let (alone, together) =
            (model.predict("b", &[at]).unwrap(), model.predict("b", &[-20.0, 5.02, at]).unwrap());
        assert!((alone.mean()[0] - together.mean()[2]).abs() < 1e-10);
        assert!((alone.sd()[0] - together.sd()[2]).abs() < 1e-10);
    }
}

#[test]
fn queries_past_the_grid_fade_to_the_prior() {
    for options in [on_grid("matern32"), on_grid("matern52").grid(&[400])] {
        let model = fit(&pair(&sines()), &options).unwrap();
        assert_matches_exact(&model, &[-0.01, 9.95, 10.2, 13.0, 1e6]);
        let far = model.predict("b", &[1e6, -1e100]).unwrap();
        assert_eq!(far.mean(), [model.mean()[1]; 2]);
        assert!(
            (far.sd()[0].powi(2) / (model.lmc().variance(1) + model.lmc().noise()[1]) - 1.0).abs()
                < 1e-12
        );
    }
}

#[test]
fn error_bars_hold_deep_inside_a_long_outage() {
    let around =
        |gap: std::ops::Range<i32>| (0..2600).filter(|t| !gap.contains(t)).map(f64::from).collect();
    let queries: Vec<f64> = (0..26).map(|i| f64::from(100 * i + 1)).collect();
    for family in [Family::Matern32, Family::Rbf] {
        let terms = vec![term(Family::Matern12, &[5.0]), term(family, &[600.0])];
        for model in by_either_solver(drawn(terms, [around(1000..1400), around(300..2300)])) {
            assert_matches_exact(&model, &queries);
        }
    }
}

#[test]
fn error_bars_hold_in_a_periodic_forecast() {
    let terms = vec![term(Family::Matern32, &[3.0]), term(Family::Periodic, &[4.0, 24.0])];
    let model =
        drawn(terms, [(0..1000).map(f64::from).collect(), (0..700).map(f64::from).collect()]);
    for model in by_either_solver(model) {
        assert_matches_exact(&model, &[350.5, 800.0, 999.0, 1001.0, 1012.0, 1500.0, 1e5]);
    }
}

#[test]
fn rows_may_be_shuffled_and_repeated() {
    let mut random = Random::new(1);
    let mut times = |count| (0..count).map(|_| random.between(0.0, 300.0).floor()).collect();
    let model = drawn(vec![term(Family::Matern32, &[10.0])], [times(1500), times(200)]);
    let queries = times(50);
    by_either_solver(model).iter().for_each(|model| assert_matches_exact(model, &queries));
}

#[test]
fn noise_widens_an_sd_and_an_interval_follows_it() {
    let model = fit(&pair(&sines()), &on_grid("rbf")).unwrap();
    let observed = model.predict("b", &[5.0]).unwrap();
    let latent =
        &model.predict_many(&[("b", &[5.0])], &PredictOptions::default().latent(true)).unwrap()[0];
    let added = observed.sd()[0].powi(2) - latent.sd()[0].powi(2);
    assert!((added / model.lmc().noise()[1] - 1.0).abs() < 0.02);

    let (low, high) = observed.interval(0.95).unwrap();
    assert!(((high[0] - low[0]) / observed.sd()[0] - 2.0 * 1.959_963_984_540_054).abs() < 1e-12);
    assert!(matches!(observed.interval(95.0), Err(Error::Options(_))));
}

#[test]
fn data_without_noise_is_predicted_as_well_as_any() {
    let t: Vec<f64> = (0..300).map(f64::from).collect();
    let y: Vec<f64> = t.iter().map(|t| (t / 100.0).sin() + (t / 300.0).powi(2)).collect();
    let model =
        fit(&Dataset::builder().output("y", &t, &y).build().unwrap(), &on_grid("rbf")).unwrap();
    assert!(model.lmc().noise()[0] < 1e-8 * model.lmc().variance(0));
    assert_matches_exact(&model, &[0.0, 77.0, 150.5, 299.0]);
}

#[test]
fn a_gap_is_not_taken_for_observations() {
    let [t, a, b] = sines();
    let (times, values): (Vec<f64>, Vec<f64>) =
        t.iter().zip(&b).filter(|(_, b)| !b.is_nan()).unzip();
    let omitted =
        Dataset::builder().output("a", &t, &a).output("b", &times, &values).build().unwrap();
    let [blank, omitted] = [pair(&[t, a, b]), omitted]
        .map(|data| fit(&data, &on_grid("matern32")).unwrap().predict("b", &[2.0, 5.0]).unwrap());
    assert_eq!(blank, omitted);
    assert!(blank.sd()[1] > blank.sd()[0]);
}

/// Memory stands in for time, which tests do not measure: all the work is done in what it allocates.
#[test]
fn ten_times_the_queries_cost_at_most_ten_times_as_much() {
    let (t, mut random) = (steps(0..50_000), Random::new(0));
    let mut wave =
        |rate: f64| t.iter().map(|t| (rate * t).sin() + 0.1 * random.normal()).collect::<Vec<_>>();
    let data = Dataset::builder()
        .output("a", &t, &wave(0.1))
        .output("b", &t, &wave(0.13))
        .build()
        .unwrap();
    let lmc = Lmc::new(vec![term(Family::Matern32, &[10.0])], vec![0.01; 2]).unwrap();

    let pool = std::sync::Arc::new(rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    let options = PredictOptions::default().runtime(Runtime::default().pool(pool.clone()));
    for model in by_either_solver(Model::at(&data, &lmc, &FitOptions::default()).unwrap()) {
        model.predict("b", &[0.0]).unwrap();
        let [few, many] = [3000, 30_000].map(|count| {
            let queries = random.scattered(count, 0.0, 50_000.0);
            pool.install(|| {
                allocation_counter::measure(|| {
                    drop(model.predict_many(&[("b", &queries)], &options).unwrap())
                })
            })
        });
        assert!(few.bytes_total > 0 && many.bytes_total < 10 * few.bytes_total, "{few:?} {many:?}");
        assert!(many.bytes_max < 400 * 30_000, "{many:?}");
    }
}

#[test]
fn error_bars_hold_before_the_first_value_of_a_trend() {
    let (a, b) = (steps(0..300), steps(100..300));
    let trend = |t: &[f64]| Vec::from_iter(t.iter().map(|t| t * t + (t * t).sin()));
    let data = Dataset::builder().output("a", &a, &trend(&a)).output("b", &b, &trend(&b));
    let data = data.build().unwrap();
    for (family, lengthscale) in [(Family::Matern32, 1e5), (Family::Matern52, 5e3)] {
        let term = Term::new(Kernel::new(family, 1, &[lengthscale]).unwrap(), 2);
        let lmc = Lmc::new(vec![term.with_own([(0, 1e11), (1, 1e11)]).unwrap()], vec![0.5; 2]);
        let model = Model::at(&data, &lmc.unwrap(), &FitOptions::default().method(Method::Grid));
        assert_matches_exact(&model.unwrap(), &[-300.0, -10.0, -1.0, 0.5, 99.0, 100.5, 310.0]);
    }
}
