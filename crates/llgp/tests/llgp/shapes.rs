//! Tables of awkward shapes, with no options: large scattered maps, and more outputs than steps.

use std::f64::consts::TAU;

use llgp::*;
use llgp_exact::Points;

use crate::{Random, exact, mean_and_sd, misfit, steps, table};

/// Two outputs of a detailed map with little noise, each at most of the same points.
fn survey(count: usize, random: &mut Random) -> Dataset {
    let points = Vec::from_iter((0..count).map(|_| random.scattered(2, 0.0, 30.0)));
    let own = [(); 2].map(|()| {
        points.iter().filter(|_| random.between(0.0, 1.0) < 0.9).flatten().copied().collect()
    });
    let term = crate::coupled(Kernel::new(Family::Matern32, 2, &[3.0]).unwrap());
    random.draw(&Lmc::new(vec![term], vec![1e-3; 2]).unwrap(), &own)
}

#[test]
fn a_large_scattered_map_goes_by_neighbourhoods_and_is_nearly_the_dense_process() {
    let (random, runtime) = (&mut Random::new(0), &Runtime::default());
    let model = fit(&survey(1000, random), &FitOptions::default().calibrate(false)).unwrap();
    assert_eq!((model.solver(runtime).unwrap(), model.notices()), ("local", vec![Notice::Local]));
    let (exact, points) = (exact(&model), random.scattered(600, -2.0, 32.0));
    // Fewer rows leave more variance, and what they add is the variance of the two means' difference.
    let found = model.predict("1", &points).unwrap();
    let expected =
        exact.predict(&Points { outputs: vec![1; 300], inputs: points.clone() }).unwrap();
    let lost = |at: usize| {
        let variance = expected.variance[at] + model.lmc().noise()[1];
        let square = (found.mean()[at] - model.mean()[1] - expected.mean[at]).powi(2) / variance;
        let added = found.sd()[at].powi(2) / variance - 1.0;
        assert!(added > -1e-9 && square < 25.0 * added + 1e-9, "{square}, {added}");
        added
    };
    let lost = mean_and_sd((0..300).map(lost)).0;
    assert!(lost < 0.01, "{lost}");
    let (off, rows) =
        (model.log_likelihood() - exact.log_likelihood(), exact.weights().len() as f64);
    assert!(off.abs() < 0.005 * rows && model.log_likelihood_se().is_none(), "{off}");
    let weights =
        model.weights(runtime).unwrap().into_iter().zip(exact.weights()).zip(exact.precisions());
    let errors =
        weights.map(|((found, expected), precision)| (found - expected) / precision.sqrt());
    assert!(mean_and_sd(errors).1 < 0.05);

    // Tiles find about the parameters that all the rows together would.
    let whole = FitOptions::default().method(Method::Exact).kernel(model.spec().unwrap().clone());
    let lost = fit(model.data(), &whole).unwrap().log_likelihood() - exact.log_likelihood();
    assert!(lost < 0.005 * rows, "{lost}");

    let some = &points[..10];
    let found = model.covariance(&[("0", some)], &PredictOptions::default().latent(true)).unwrap();
    let expected =
        exact.covariance(&Points { outputs: vec![0; 5], inputs: some.to_vec() }).unwrap();
    assert!(
        found
            .iter()
            .zip(&expected)
            .all(|(a, b)| (a - b).abs() < 0.02 * expected[0].abs().max(b.abs()))
    );
}

#[test]
fn a_map_by_neighbourhoods_is_the_same_when_saved_or_on_one_thread_and_stays_so_when_updated() {
    let (random, one) = (&mut Random::new(1), Runtime::default().threads(1));
    let (data, points) = (survey(900, random), random.scattered(40, 0.0, 30.0));
    let sds = |model: &Model| model.predict("1", &points).unwrap().sd().to_vec();
    let model = fit(&data, &FitOptions::default()).unwrap();
    assert!(model.calibrated_on() > Some(100));
    assert_eq!(sds(&Model::from_bytes(&model.to_bytes().unwrap()).unwrap()), sds(&model));
    assert_eq!(sds(&fit(&data, &FitOptions::default().runtime(one.clone())).unwrap()), sds(&model));
    let more = Dataset::builder()
        .inputs(data.inputs().to_vec())
        .output("1", &points[..2], &[0.0])
        .build()
        .unwrap();
    let updated = model.update(&more, &UpdateOptions::default()).unwrap();
    assert_eq!(updated.solver(&one).unwrap(), "local");
    assert!(sds(&updated)[0] < sds(&model)[0]);
    let named = FitOptions::default().kernel(model.spec().unwrap().clone());
    assert_ne!(Model::at(&data, model.lmc(), &named).unwrap().solver(&one).unwrap(), "local");
}

#[test]
fn a_smooth_raster_without_noise_is_not_left_to_iterations() {
    let random = &mut Random::new(0);
    let term = crate::coupled(Kernel::new(Family::Rbf, 2, &[1.7]).unwrap());
    let lmc = Lmc::new(vec![term], vec![1e-7; 2]).unwrap();
    for (side, solver) in [(20, "dense"), (30, "local")] {
        let nodes = (0..side * side).flat_map(|node| [node / side, node % side]).map(f64::from);
        let data = random.draw(&lmc, &vec![Vec::from_iter(nodes); 2]);
        let model = fit(&data, &FitOptions::default().calibrate(false)).unwrap();
        assert_eq!(model.solver(&Runtime::default()).unwrap(), solver);
    }
}

#[test]
fn a_raster_of_many_lengthscales_is_not_given_a_basis() {
    let random = &mut Random::new(0);
    let nodes = Vec::from_iter((0..71 * 71).flat_map(|node| [node / 71, node % 71]).map(f64::from));
    let builder = Dataset::builder().inputs(["x", "y"].map(|name| Input::new(name, Unit::Number)));
    let noise = |builder: DatasetBuilder, name| {
        builder.output(name, &nodes, &random.scattered(71 * 71, -1.0, 1.0))
    };
    let data = ["a", "b"].into_iter().fold(builder, noise).build().unwrap();
    for (lengthscale, solver) in [(4.5, "iterative"), (30.0, "basis")] {
        let term = crate::coupled(Kernel::new(Family::Rbf, 2, &[lengthscale]).unwrap());
        let model =
            Model::at(&data, &Lmc::new(vec![term], vec![1.0; 2]).unwrap(), &FitOptions::default());
        assert_eq!(model.unwrap().solver(&Runtime::default()).unwrap(), solver);
    }
}

#[test]
fn a_cycle_that_a_grid_cannot_resolve_stays_with_the_kalman_filter() {
    let random = &mut Random::new(0);
    let cycle = Kernel::new(Family::Periodic, 1, &[4.0, 24.0]).unwrap();
    let terms = vec![crate::term(Family::Matern32, &[10.0]), crate::coupled(cycle)];
    let lmc = Lmc::new(terms, vec![1e-4; 2]).unwrap();
    let times = [(); 2].map(|()| random.scattered(800, 0.0, 1e5));
    let data = random.draw(&lmc, &times);
    let model = Model::at(&data, &lmc, &FitOptions::default()).unwrap();
    assert!(matches!(model.notices()[..], [Notice::CoarseGrid { .. }]));
    assert_eq!(model.solver(&Runtime::default()).unwrap(), "kalman");
    crate::assert_matches_exact(&model, &random.scattered(20, 0.0, 1e5));
}

#[test]
fn a_week_with_the_detail_of_hours_stays_with_the_kalman_filter() {
    let random = &mut Random::new(0);
    let cycle = Kernel::new(Family::Periodic, 1, &[2.0, 168.0]).unwrap();
    let terms = [Kernel::new(Family::Matern32, 1, &[10.0]).unwrap(), cycle]
        .map(|kernel| Term::new(kernel, 1).with_own([(0, 1.0)]).unwrap());
    let lmc = Lmc::new(terms.into(), vec![0.01]).unwrap();
    let data = random.draw(&lmc, &[steps(0..1600)]);
    let model = Model::at(&data, &lmc, &FitOptions::default()).unwrap();
    assert_eq!(model.solver(&Runtime::default()).unwrap(), "kalman");
    crate::assert_matches_exact(&model, &random.scattered(20, 0.0, 1700.0));
}

#[test]
fn a_chosen_cycle_is_no_sharper_than_a_hundredth_of_its_period_and_a_named_one_may_be() {
    let (random, times) = (&mut Random::new(0), steps(0..1600));
    let (detail, level) = (random.wander(200, 0.0), random.wander(1600, 0.9));
    let value =
        |at: usize| 2.0 * (TAU * at as f64 / 200.0).sin() + 0.3 * level[at] + detail[at % 200];
    let values = Vec::from_iter((0..1600).map(value));
    let data = Dataset::builder().output("a", &times, &values).build().unwrap();
    let sharpness = |options: FitOptions| {
        let model = fit(&data, &options.calibrate(false)).unwrap();
        let mut kernels = model.lmc().terms().iter().map(Term::kernel);
        let cycle = kernels.find(|of| of.family() == Some(Family::Periodic)).unwrap().parameters();
        cycle[1] / cycle[0]
    };
    let named = "matern12 + periodic(period=fixed(200), lengthscale=2)".parse().unwrap();
    let found = [FitOptions::default(), FitOptions::default().kernel(named)].map(sharpness);
    assert!(found[0] < 105.0 && found[1] > 150.0, "{found:?}");
}

#[test]
fn a_long_smooth_series_stops_short_of_rbf_and_a_short_one_does_not() {
    for (count, family) in [(300, Family::Rbf), (10_000, Family::Matern52)] {
        let random = &mut Random::new(0);
        let times = random.scattered(count, 0.0, count as f64);
        let rates = random.scattered(40, 0.05, 1.0);
        let wave = |t: &f64| rates.iter().map(|rate| (rate * (t + 1e3)).sin()).sum::<f64>();
        let values = Vec::from_iter(times.iter().map(|t| wave(t) + 0.001 * random.normal()));
        let data = Dataset::builder().output("a", &times, &values).build().unwrap();
        let model = fit(&data, &FitOptions::default().calibrate(false)).unwrap();
        let families = Vec::from_iter(model.lmc().terms().iter().map(|of| of.kernel().family()));
        assert!(families.contains(&Some(family)), "{families:?}");
    }
}

#[test]
fn smooth_outputs_without_noise_keep_their_basis_for_as_long_as_rounding_allows() {
    let times = Vec::from_iter((0..900).filter(|step| !(400..500).contains(step)).map(f64::from));
    let of_variance = |variance: f64| {
        let term = Term::new(Kernel::new(Family::Rbf, 1, &[20.0]).unwrap(), 2)
            .with_loadings(&[(0.5 * variance).sqrt(); 2])
            .and_then(|term| term.with_own([0, 1].map(|output| (output, 0.5 * variance))));
        Lmc::new(vec![term.unwrap()], vec![1e-8; 2]).unwrap()
    };
    let data = Random::new(0).draw(&of_variance(100.0), &[times, steps(0..900)]);
    let [within, beyond] = [100.0, 200.0]
        .map(|variance| Model::at(&data, &of_variance(variance), &FitOptions::default()).unwrap());
    let solver = |model: &Model| model.solver(&Runtime::default()).unwrap();
    assert_eq!([&within, &beyond].map(solver), ["basis", "iterative"]);
    crate::assert_matches_exact(&within, &steps(380..520));
}

#[test]
fn no_rough_term_is_tried_beside_an_rbf_that_leaves_no_noise() {
    let tries_one = |noise: f64| {
        // It is too slow to be taken for a cycle, beside which no `rbf` would be tried.
        let lmc = Lmc::new(vec![crate::term(Family::Rbf, &[150.0])], vec![1e-6, noise]).unwrap();
        let data = Random::new(0).draw(&lmc, &[steps(0..800), steps(0..800)]);
        let model = fit(&data, &FitOptions::default().calibrate(false)).unwrap();
        let mut kernels = model.choice().unwrap().candidates.iter().map(|of| &of.kernel);
        kernels.any(|kernel| kernel.contains("matern") && kernel.contains("rbf"))
    };
    assert_eq!([1e-2, 1e-6].map(tries_one), [true, false]);
}

#[test]
fn outputs_with_few_values_each_start_at_a_low_rank() {
    let (data, _) = wide(12, 40, 0.4, &mut Random::new(0));
    let model = fit(&data, &FitOptions::default().calibrate(false)).unwrap();
    let candidates = &model.choice().unwrap().candidates;
    assert!(candidates.iter().any(|candidate| candidate.kernel == "matern12(rank=1)"));
}

#[test]
fn a_dense_map_of_long_lengthscales_keeps_all_its_rows_together() {
    for seed in 0..3 {
        let (random, mut builder) = (&mut Random::new(seed), Dataset::builder());
        for output in 0..3 {
            let points = random.scattered(12_000, 0.0, 1.0);
            let value = |x: &[f64]| {
                (2.0 * x[0] + f64::from(output)).sin() * (3.0 * x[1]).cos() + 0.3 * random.normal()
            };
            let values = Vec::from_iter(points.chunks(2).map(value));
            builder = builder.output(output.to_string(), &points, &values);
        }
        let data =
            builder.inputs(["x", "y"].map(|name| Input::new(name, Unit::Number))).build().unwrap();
        let model = fit(&data, &FitOptions::default().calibrate(false).seed(seed)).unwrap();
        assert_ne!(model.solver(&Runtime::default()).unwrap(), "local", "{seed}");
    }
}

#[test]
fn many_outputs_at_clustered_times_get_finer_bins() {
    let (random, mut builder) = (&mut Random::new(0), Dataset::builder());
    for output in 0..30 {
        let starts = random.scattered(10, 0.0, 2000.0);
        let times =
            Vec::from_iter(starts.iter().flat_map(|&at| random.scattered(30, at, at + 30.0)));
        let values = Vec::from_iter(times.iter().map(|t| (0.1 * t).sin() + 0.3 * random.normal()));
        builder = builder.output(output.to_string(), &times, &values);
    }
    let model = fit(&builder.build().unwrap(), &FitOptions::default().calibrate(false)).unwrap();
    assert!(model.spec().unwrap().is_bank() && model.grid().unwrap().nodes() > 4 * 300);
}

/// Noisy mixes of two slow series, with this share blank. Returns the complete values too.
fn wide(outputs: usize, len: usize, blank: f64, random: &mut Random) -> (Dataset, Vec<Vec<f64>>) {
    let (shared, times) = ([0.9, 0.7].map(|kept| random.wander(len, kept)), steps(0..len as i32));
    let (mut builder, mut complete) = (Dataset::builder(), Vec::new());
    for output in 0..outputs {
        let [a, b] = [random.normal(), random.normal()];
        let values = Vec::from_iter(
            (0..len).map(|at| a * shared[0][at] + b * shared[1][at] + 0.7 * random.normal()),
        );
        let gappy = values
            .iter()
            .map(|&value| if random.between(0.0, 1.0) < blank { f64::NAN } else { value });
        builder = builder.output(output.to_string(), &times, &Vec::from_iter(gappy));
        complete.push(values);
    }
    (builder.build().unwrap(), complete)
}

#[test]
fn more_outputs_than_steps_inform_one_another_and_their_intervals_cover() {
    let (data, complete) = wide(150, 50, 0.55, &mut Random::new(0));
    let filled =
        fit(&data, &FitOptions::default()).unwrap().fill(&data, &FillOptions::default()).unwrap();
    let (mut squares, mut covered, mut count) = (0.0, 0.0, 0.0);
    for (output, values) in filled.outputs().iter().zip(&complete) {
        let (prediction, (low, high)) =
            (output.prediction(), output.prediction().interval(0.95).unwrap());
        for (at, &row) in output.rows().iter().enumerate() {
            squares += (prediction.mean()[at] - values[row]).powi(2);
            (covered, count) =
                (covered + f64::from((low[at]..=high[at]).contains(&values[row])), count + 1.0);
        }
    }
    // The noise leaves 0.7, and an output's own neighbours about 1.2.
    let (error, coverage) = ((squares / count).sqrt(), covered / count);
    assert!(error < 1.0 && (0.92..0.975).contains(&coverage), "{error}, {coverage}");
}

#[test]
fn a_rough_kernel_of_many_outputs_on_few_steps_takes_a_basis_and_is_exact() {
    let (data, _) = wide(40, 20, 0.1, &mut Random::new(0));
    let model = fit(&data, &crate::on_grid("matern12(rank=2)")).unwrap();
    assert_eq!(model.solver(&Runtime::default()).unwrap(), "basis");
    let (exact, points) = (exact(&model), [-3.0, 0.0, 4.0, 7.3, 19.0, 22.5]);
    let worst = misfit(&model, &exact, &points, false);
    assert!(worst.mean.max(worst.wider).max(worst.narrower) < 1e-4, "{worst:?}");
    assert!((model.log_likelihood() - exact.log_likelihood()).abs() < 1e-3);
}

#[test]
fn too_many_outputs_are_refused_before_any_work() {
    let unwatched = Runtime::default().progress(|progress| panic!("{progress:?}"));
    let error =
        fit(&wide(2001, 12, 0.0, &mut Random::new(0)).0, &FitOptions::default().runtime(unwatched));
    assert!(
        error.unwrap_err().to_string().contains("2001 outputs are more than the limit of 2000")
    );
}

#[test]
fn a_banks_lattice_takes_in_the_gaps_just_beyond_its_ends() {
    let mut values = Random::new(0).wander(400, 0.9);
    values[..20].fill(f64::NAN);
    values[300..].fill(f64::NAN);
    let model = fit(
        &table(&[("a", &values)]).build().unwrap(),
        &FitOptions::default().kernel(Spec::bank()),
    )
    .unwrap();
    let axis = model.grid().unwrap().axes()[0];
    assert_eq!((axis.position(0), axis.nodes()), (0.0, 334));
}

#[test]
fn a_daily_cycle_is_tried_though_gaps_blur_its_line() {
    let mut found = 0;
    for seed in 0..10 {
        let random = &mut Random::new(seed);
        let level = random.wander(1000, 0.95).into_iter().zip(0..);
        let mut values = Vec::from_iter(level.map(|(level, hour)| {
            level + (TAU * f64::from(hour) / 24.0).sin() + 0.3 * random.normal()
        }));
        values
            .chunks_mut(17)
            .filter(|_| random.between(0.0, 1.0) < 0.6)
            .for_each(|run| run.fill(f64::NAN));
        let builder = Dataset::builder().inputs([Input::new("time", Unit::Time { zone: None })]);
        let data = builder.output(
            "a",
            &Vec::from_iter(steps(0..1000).iter().map(|hour| 3600.0 * hour)),
            &values,
        );
        let model = fit(&data.build().unwrap(), &FitOptions::default().calibrate(false)).unwrap();
        found += usize::from(model.spec().unwrap().to_string().contains("fixed(1d)"));
    }
    assert!(found >= 9, "{found}");
}
