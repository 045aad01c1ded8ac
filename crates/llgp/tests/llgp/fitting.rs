use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use llgp::*;

use crate::{Random, assert_matches_exact, exact, on_grid, pair, sines};

fn two_outputs(family: Family, lengthscales: &[f64]) -> Lmc {
    let term = Term::new(Kernel::new(family, lengthscales.len(), lengthscales).unwrap(), 2);
    let term = term.with_loadings(&[1.0, -2.0]).unwrap().with_own([(0, 0.1), (1, 0.5)]).unwrap();
    Lmc::new(vec![term], vec![0.01, 0.04]).unwrap()
}

#[test]
fn the_grid_climbs_to_the_exact_maximum() {
    let (mut random, truth) = (Random::new(1), two_outputs(Family::Matern32, &[12.0]));
    let data = random
        .draw(&truth, &[(0..500).map(f64::from).collect(), (100..400).map(f64::from).collect()]);
    let [grid, dense] = [Method::Grid, Method::Exact]
        .map(|method| fit(&data, &on_grid("matern32").method(method)).unwrap());
    assert!(grid.converged() && grid.steps().len() < 20);
    assert_eq!((grid.method(), dense.method()), (Method::Grid, Method::Exact));
    assert!((exact(&grid).log_likelihood() - dense.log_likelihood()).abs() < 0.1);
    assert!((exact(&dense).log_likelihood() - dense.log_likelihood()).abs() < 1e-8);
    assert!(
        dense.log_likelihood()
            > Model::at(&data, &truth, &FitOptions::default()).unwrap().log_likelihood()
    );
    assert!((grid.lmc().terms()[0].kernel().lengthscale(0) / 12.0 - 1.0).abs() < 0.2);
}

#[test]
fn outputs_at_disjoint_sites_help_each_other_and_each_axis_gets_its_scale() {
    let mut random = Random::new(2);
    let sites = [500, 60].map(|count| (0..2 * count).map(|_| random.between(0.0, 1.0)).collect());
    let data = random.draw(&two_outputs(Family::Rbf, &[0.1, 0.4]), &sites);
    let [joint, apart] = ["rbf", "each(rbf)"].map(|kernel| fit(&data, &on_grid(kernel)).unwrap());
    assert!(joint.log_likelihood() > apart.log_likelihood() + 5.0);
    let kernel = joint.lmc().terms()[0].kernel();
    assert!(
        (kernel.lengthscale(0) / 0.1 - 1.0).abs() < 0.2
            && (kernel.lengthscale(1) / 0.4 - 1.0).abs() < 0.2
    );
    assert_eq!(joint.notices(), []);
    assert_matches_exact(&joint, &sites[1]);
}

#[test]
fn the_grid_is_refined_when_the_fit_outgrows_it() {
    let mut random = Random::new(3);
    let times = [0, 1].map(|_| (0..400).map(|_| random.between(0.0, 100.0)).collect());
    let data = random.draw(&two_outputs(Family::Matern52, &[2.0]), &times);
    let model = fit(&data, &on_grid("rq(lengthscale=20)")).unwrap();
    assert_eq!(model.notices(), []);
    assert_matches_exact(&model, &[0.5, 33.3, 71.0]);

    let forced = fit(&data, &on_grid("matern52").grid(&[30])).unwrap();
    assert!(matches!(forced.notices()[..], [Notice::CoarseGrid { cells: 30, .. }]));
}

#[test]
fn fixed_values_stay_and_starts_move() {
    let data = pair(&sines());
    let kernel = "rbf(lengthscale=fixed(1.5), variance=fixed(2)) + periodic(period=6, rank=0)";
    let model = fit(&data, &on_grid(kernel)).unwrap();
    let [held, free] = model.lmc().terms() else { panic!("two terms") };
    assert_eq!(held.kernel().lengthscale(0), 1.5);
    assert_ne!(free.kernel().factors()[0].period(0), Some(6.0));
    assert_eq!((model.standard_error(0, 0), model.standard_error(1, 1).is_some()), (None, true));
    for (d, output) in data.outputs().iter().enumerate() {
        let squares: f64 =
            output.observed().map(|row| (output.values()[row] - model.mean()[d]).powi(2)).sum();
        assert!(
            (held.covariance(d, d) * output.observed().count() as f64 / squares - 2.0).abs()
                < 1e-12
        );
    }
}

#[test]
fn bounded_values_stop_at_their_bounds() {
    let data = pair(&sines());
    let kernel = |spec| fit(&data, &on_grid(spec)).unwrap().lmc().terms()[0].clone();
    assert!((kernel("rbf(lengthscale=0.1..0.5)").kernel().lengthscale(0) - 0.5).abs() < 1e-9);
    let [free, within] = ["rbf", "rbf(lengthscale=0.5 in 0.1..50, variance=0.01..100)"].map(kernel);
    assert!((within.kernel().lengthscale(0) / free.kernel().lengthscale(0) - 1.0).abs() < 0.1);
    let [held, capped] = ["rbf(variance=fixed(0.1))", "rbf(variance=0.01..0.1)"]
        .map(|spec| fit(&data, &on_grid(spec)).unwrap());
    assert!((0..2).all(|d| capped.lmc().variance(d) < (1.0 + 1e-9) * held.lmc().variance(d)));
    assert!((capped.log_likelihood() - held.log_likelihood()).abs() < 0.1);
}

#[test]
fn units_and_offsets_do_not_matter() {
    let [t, a, b] = sines();
    let predict = |data: &Dataset, at: f64| {
        let model = fit(data, &on_grid("matern32")).unwrap();
        ["a", "b"].map(|name| model.predict(name, &[at]).unwrap())
    };
    let [first, plain] = predict(&pair(&[t.clone(), a.clone(), b.clone()]), 5.0);
    let milliseconds = t.iter().map(|t| 1.7e12 + (1e3 * t).round()).collect();
    let [unmoved, moved] =
        predict(&pair(&[milliseconds, a, b.iter().map(|b| 1e6 * b + 1e9).collect()]), 1.7e12 + 5e3);
    assert!((unmoved.mean()[0] - first.mean()[0]).abs() < 0.01 * first.sd()[0]);
    assert!(((moved.mean()[0] - 1e9) / 1e6 - plain.mean()[0]).abs() < 0.01 * plain.sd()[0]);
    assert!((moved.sd()[0] / 1e6 / plain.sd()[0] - 1.0).abs() < 0.01);
}

#[test]
fn a_stuck_sensor_stays_stuck_and_disturbs_nothing() {
    let [t, a, _] = sines();
    let alone = Dataset::builder().output("a", &t, &a);
    let [with, without] = [alone.clone().output("c", &t, &[7.0; 200]), alone]
        .map(|data| fit(&data.build().unwrap(), &on_grid("rbf")).unwrap());
    assert!(
        matches!(&with.notices()[..], [Notice::Constant { output, value: 7.0, .. }] if output == "c")
    );
    assert_eq!(with.predict("c", &[1.0, 50.0]).unwrap().mean(), [7.0; 2]);
    assert!((with.log_likelihood() - without.log_likelihood()).abs() < 0.2);
}

#[test]
fn degenerate_data_still_gives_a_model() {
    let [t, a, _] = sines();
    let minus: Vec<f64> = a.iter().map(|a| -a).collect();
    let builder = Dataset::builder;
    for data in [
        builder().output("a", &t, &a).output("same", &t, &a).output("minus", &t, &minus),
        builder().output("a", &[3.0; 5], &a[..5]),
        builder().output("a", &[0.0, 1.0], &[1.0, 2.0]),
        builder().output("a", &[0.0, 1.0], &[4.0, 4.0]),
        builder().output("a", &t, &t),
    ] {
        for method in [Method::Grid, Method::Exact] {
            let model =
                fit(&data.clone().build().unwrap(), &FitOptions::default().method(method)).unwrap();
            let prediction = model.predict("a", &[0.52, 3.0, 20.0]).unwrap();
            let draws = model
                .sample(&[("a", &[0.52, 0.52, 20.0])], 2, &PredictOptions::default().latent(true))
                .unwrap();
            assert!(
                prediction
                    .mean()
                    .iter()
                    .chain(prediction.sd())
                    .chain(&draws[0])
                    .all(|x| x.is_finite()),
                "{model:?}"
            );
        }
    }
}

#[test]
fn jittered_inputs_are_snapped_with_a_notice() {
    let ([t, a, b], mut random) = (sines(), Random::new(4));
    let jittered = t.iter().map(|t| t + random.between(-0.005, 0.005)).collect();
    let model = fit(&pair(&[jittered, a, b]), &on_grid("matern32")).unwrap();
    let [Notice::Snapped { step, jitter, .. }] = model.notices()[..] else {
        panic!("{:?}", model.notices())
    };
    assert!((step - 0.05).abs() < 1e-4 && (0.08..0.12).contains(&jitter));
}

#[test]
fn running_out_of_steps_is_reported() {
    let model = fit(&pair(&sines()), &on_grid("rbf").max_steps(2)).unwrap();
    assert!(!model.converged());
    assert!(matches!(model.notices()[..], [Notice::NotConverged { steps: 2, .. }]));
}

#[test]
fn one_seed_gives_the_same_bits_on_any_number_of_threads() {
    let mut random = Random::new(5);
    let sites = [500, 400].map(|count| (0..2 * count).map(|_| random.between(0.0, 1.0)).collect());
    let map = random.draw(&two_outputs(Family::Rbf, &[0.3, 0.3]), &sites);
    let series = random
        .draw(&two_outputs(Family::Matern32, &[9.0]), &vec![(0..700).map(f64::from).collect(); 2]);
    for (data, options) in [
        (&series, on_grid("matern32 + periodic(period=50)")),
        (&series, FitOptions::default()),
        (&map, on_grid("rbf")),
        (&map, on_grid("matern52").grid(&[3])),
        (&map, on_grid("rbf").method(Method::Exact)),
    ] {
        let run = |threads| {
            let runtime = Runtime::default().threads(threads);
            let model = fit(data, &options.clone().max_steps(3).runtime(runtime.clone())).unwrap();
            (
                model
                    .predict_many(&[("1", &sites[0])], &PredictOptions::default().runtime(runtime))
                    .unwrap(),
                model.to_bytes().unwrap(),
            )
        };
        let alone = run(1);
        assert!([2, 5].into_iter().all(|threads| run(threads) == alone));
    }
}

/// The first steps are on a window, so the whole data need only a few.
#[test]
fn a_long_series_recovers_its_parameters_in_a_few_steps() {
    let (mut random, times, mut level) = (Random::new(0), crate::steps(0..60_000), 0.0);
    let memory = (-1.0f64 / 20.0).exp();
    let mut next = |_| {
        level = memory * level + (1.0 - memory * memory).sqrt() * random.normal();
        level + 0.3 * random.normal()
    };
    let values: Vec<f64> = (0..times.len()).map(&mut next).collect();
    let data = Dataset::builder().output("level", &times, &values).build().unwrap();
    let model = fit(&data, &on_grid("matern12")).unwrap();
    let lengthscale = model.lmc().terms()[0].kernel().lengthscale(0);
    assert!((lengthscale - 20.0).abs() < 3.0 * model.standard_error(0, 0).unwrap());
    assert!((model.lmc().noise()[0] / 0.09 - 1.0).abs() < 0.05);
    assert!(model.converged() && model.steps().len() <= 3, "{:?}", model.steps());
}

#[test]
fn work_runs_in_the_callers_pool_and_can_be_cancelled() {
    let pool = Arc::new(rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    let ends: [fn(&Progress) -> bool; 2] = [
        |progress| matches!(progress, Progress::Fitting { steps: 2, .. }),
        |progress| *progress == Progress::Solving,
    ];
    for is_last in ends {
        let (own, seen) = (pool.clone(), Arc::new(Mutex::new(Vec::new())));
        let log = seen.clone();
        let runtime = Runtime::default().pool(pool.clone()).progress(move |progress| {
            assert!(own.current_thread_index().is_some());
            log.lock().unwrap().push(progress);
            if is_last(&progress) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert!(matches!(
            fit(&pair(&sines()), &on_grid("rbf").runtime(runtime)),
            Err(Error::Cancelled)
        ));
        let seen = seen.lock().unwrap();
        assert_eq!(seen.iter().position(is_last), Some(seen.len() - 1));
    }
}
