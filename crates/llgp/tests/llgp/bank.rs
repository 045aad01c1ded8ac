//! The bank: how it is chosen, and that its model is an ordinary one.

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use llgp::*;
use llgp_exact::Points;

use crate::{Random, exact, misfit, steps};

fn bank() -> FitOptions {
    FitOptions::default().kernel("bank".parse().unwrap())
}

/// Stations that share some weather, and a pulse in each of some periods whose height wanders from
/// one to the next. No kernel of the menu or the bank is the true one. A fifth is blank, in runs.
fn network(outputs: usize, len: usize, periods: &[f64]) -> Vec<Vec<f64>> {
    let mut random = Random::new(0);
    let mut wander = |memory: f64, sd: f64| {
        let (keep, mut level) = ((-1.0 / memory).exp(), random.normal());
        let next = |_| {
            level = keep * level + (1.0 - keep * keep).sqrt() * random.normal();
            sd * level
        };
        (0..len).map(next).collect::<Vec<f64>>()
    };
    let (weather, heights) = (wander(30.0, 1.0), wander(400.0, 0.3));
    let pulse = |t: usize, period: f64, shift: f64| {
        (2.0 * (TAU * t as f64 / period + shift).cos() - 2.0).exp()
    };
    let station = |d: usize| {
        let (own, noise, shift) = (wander(5.0, 0.2), wander(0.1, 0.1), 0.3 * d as f64);
        let cycles =
            |t: usize| periods.iter().map(|&period| 3.0 * pulse(t, period, shift)).sum::<f64>();
        let value =
            |t: usize| 10.0 + weather[t] + (1.0 + heights[t]) * cycles(t) + own[t] + noise[t];
        (0..len).map(value).collect()
    };
    let mut table: Vec<Vec<f64>> = (0..outputs).map(station).collect();
    let runs = table.iter_mut().flat_map(|values| values[1..len - 1].chunks_mut(9));
    runs.filter(|_| random.between(0.0, 1.0) < 0.2).for_each(|run| run.fill(f64::NAN));
    table
}

fn builder(table: &[Vec<f64>], times: &[f64]) -> DatasetBuilder {
    let outputs = table.iter().enumerate();
    outputs.fold(Dataset::builder(), |builder, (d, values)| {
        builder.output(d.to_string(), times, values)
    })
}

fn dataset(table: &[Vec<f64>]) -> Dataset {
    builder(table, &steps(0..table[0].len() as i32)).build().unwrap()
}

fn periods(model: &Model) -> Vec<f64> {
    let factors = model.lmc().terms().iter().flat_map(|term| term.kernel().factors());
    let mut periods: Vec<f64> = factors.filter_map(|factor| factor.period(0)).collect();
    periods.dedup();
    periods
}

/// Means within 5% of an sd, sds within 4% as a root mean square, and the weights and the
/// log-likelihood likewise.
#[track_caller]
fn assert_is_the_dense_process(model: &Model, points: &[f64]) {
    let (exact, count) = (exact(model), points.len() / model.data().inputs().len());
    let worst = misfit(model, &exact, points, false);
    assert!(worst.mean < 0.05, "{worst:?}");
    let (found, expected) = (
        model.predict("0", points).unwrap(),
        exact.predict(&Points { outputs: vec![0; count], inputs: points.to_vec() }).unwrap(),
    );
    let off = |(sd, variance): (&f64, f64)| {
        (sd / (variance + model.lmc().noise()[0]).sqrt() - 1.0).powi(2)
    };
    let of_sds =
        (found.sd().iter().zip(expected.variance).map(off).sum::<f64>() / count as f64).sqrt();
    assert!(of_sds < 0.04, "{of_sds}");

    let (weights, precisions) = (model.weights(&Runtime::default()).unwrap(), exact.precisions());
    for (row, weight) in weights.iter().enumerate() {
        assert!((weight - exact.weights()[row]).abs() < 0.05 * precisions[row].sqrt(), "{row}");
    }
    let (off, error) =
        (model.log_likelihood() - exact.log_likelihood(), model.log_likelihood_se().unwrap());
    assert!(off.abs() < 3.0 * error && error < 20.0, "{off} ± {error}");
}

#[test]
fn it_is_the_dense_process_on_between_and_beyond_the_steps() {
    let model = fit(&dataset(&network(3, 400, &[24.0])), &bank()).unwrap();
    assert_eq!(
        (model.spec().unwrap().to_string(), model.method(), model.notices()),
        ("bank".into(), Method::Grid, vec![])
    );
    let points: Vec<f64> = (-60..900).map(|at| f64::from(7 * at) / 10.0).chain([1e9]).collect();
    assert_is_the_dense_process(&model, &points);

    let parts = (0..model.lmc().terms().len()).map(|term| {
        model.predict_term(term, &[("1", &[17.0])], &PredictOptions::default()).unwrap()[0].mean()
            [0]
    });
    let whole = model.predict("1", &[17.0]).unwrap();
    assert!((model.mean()[1] + parts.sum::<f64>() - whole.mean()[0]).abs() < 0.01 * whole.sd()[0]);
}

#[test]
fn repeats_and_known_errors_mean_what_they_do_for_any_kernel() {
    let (table, mut random) = (network(2, 200, &[]), Random::new(1));
    // The first output has three readings at most steps, and the second has two at one.
    let times: Vec<f64> = [0..200, 0..180, 20..200].into_iter().flat_map(steps).collect();
    let values: Vec<f64> =
        times.iter().map(|&t| table[0][t as usize] + 0.3 * random.normal()).collect();
    let (other, errors) = ([&table[1][..], &[10.0]].concat(), random.scattered(201, 0.0, 0.3));
    let data = Dataset::builder().output("0", &times, &values).output(
        "1",
        &[steps(0..200), vec![0.0]].concat(),
        &other,
    );
    let model = fit(&data.errors("1", &errors).build().unwrap(), &bank()).unwrap();
    assert!((model.lmc().noise()[0].sqrt() - 0.3).abs() < 0.04);
    assert_is_the_dense_process(&model, &steps(0..200));
}

#[test]
fn a_raster_is_the_dense_process() {
    let (mut random, cells) =
        (Random::new(0), (0..24 * 30).map(|at| [f64::from(at / 30), 0.5 * f64::from(at % 30)]));
    let value = |[x, y]: [f64; 2]| match (x - 9.0).hypot(y - 8.0) < 4.0 {
        true => f64::NAN,
        false => (x / 4.0).sin() * (y / 3.0).cos() + 0.05 * x + 0.1 * random.normal(),
    };
    let (points, values): (Vec<f64>, Vec<f64>) =
        (cells.clone().flatten().collect(), cells.map(value).collect());
    let data = Dataset::builder()
        .inputs(["x", "y"].map(|name| Input::new(name, Unit::Number)))
        .output("0", &points, &values);
    assert_is_the_dense_process(&fit(&data.build().unwrap(), &bank()).unwrap(), &points);
}

#[test]
fn sums_and_draws_agree_with_the_dense_process() {
    let model = fit(&dataset(&network(2, 200, &[])), &bank()).unwrap();
    let (times, weights, options) =
        (steps(0..200).repeat(2), [0.005; 200], PredictOptions::default());
    let points = Points { outputs: vec![0; 200], inputs: times[..200].to_vec() };
    let expected = (exact(&model).variance_of_sum(&points, &weights).unwrap()
        + model.lmc().noise()[0] / 200.0)
        .sqrt();
    let mean = model
        .predict_sums(&[WeightedSum::default().plus("0", &times[..200], &weights)], &options)
        .unwrap();
    assert!((mean.sd()[0] / expected - 1.0).abs() < 0.02);

    // More points than draws, so that they come by Matheron's rule.
    let draws =
        &model.sample(&[("0", &times[..200]), ("1", &times[..200])], 399, &options).unwrap()[0];
    let off =
        draws.chunks(200).map(|draw| (draw.iter().sum::<f64>() / 200.0 - mean.mean()[0]).powi(2));
    assert!(((off.sum::<f64>() / 399.0).sqrt() / expected - 1.0).abs() < 0.12);
}

#[test]
fn an_outlier_is_found_and_its_neighbours_are_not() {
    let mut table = network(4, 600, &[24.0]);
    let row =
        (300..600).find(|&row| table[2][row - 2..row + 3].iter().all(|x| !x.is_nan())).unwrap();
    table[2][row] += 6.0;
    let outliers =
        fit(&dataset(&table), &bank()).unwrap().diagnose(&Runtime::default()).unwrap().outliers;
    assert_eq!(Vec::from_iter(outliers.iter().map(|found| (found.output, found.row))), [(2, row)]);
    assert!((outliers[0].expected + 6.0 - table[2][row]).abs() < 1.0);
}

#[test]
fn it_is_saved_updated_and_rebuilt_like_any_model() {
    let table = network(3, 400, &[24.0]);
    let early = dataset(&table.iter().map(|values| values[..300].to_vec()).collect::<Vec<_>>());
    let (model, points) = (fit(&early, &bank()).unwrap(), [3.0, 77.5, 320.0]);
    let loaded = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert_eq!(loaded.predict("1", &points).unwrap(), model.predict("1", &points).unwrap());
    assert_eq!(
        (loaded.log_likelihood(), loaded.log_likelihood_se()),
        (model.log_likelihood(), model.log_likelihood_se())
    );

    let updated = loaded.update(&dataset(&table), &UpdateOptions::default()).unwrap();
    assert_is_the_dense_process(&updated, &steps(250..420));
    let rebuilt = Model::at(updated.data(), model.lmc(), &FitOptions::default()).unwrap();
    assert!((rebuilt.log_likelihood() - updated.log_likelihood()).abs() < 0.1);
    let refitted = loaded.update(&dataset(&table), &UpdateOptions::default().refit(true)).unwrap();
    assert!(refitted.spec().unwrap().is_bank() && refitted.lmc() != updated.lmc());

    let stray = Dataset::builder().output("0", &[300.37], &[11.0]).build().unwrap();
    let notices = model.update(&stray, &UpdateOptions::default()).unwrap().notices();
    assert!(
        matches!(notices[..], [Notice::Snapped { jitter, .. }] if (jitter - 0.37).abs() < 1e-9),
        "{notices:?}"
    );
}

#[test]
fn periods_are_found_exactly() {
    let found = |len: usize, given: &[f64]| {
        periods(&fit(&dataset(&network(3, len, given)), &bank().max_steps(1)).unwrap())
    };
    assert_eq!(found(2800, &[18.0, 126.0]), [18.0, 126.0]);
    assert_eq!(found(9000, &[288.0]), [288.0]);
    assert!(found(3000, &[]).is_empty());
    let mut random = Random::new(0);
    let mut walk = |_| {
        (0..250)
            .scan(0.0, |level, _| Some(*level + random.normal()).inspect(|next| *level = *next))
            .collect()
    };
    let walks: Vec<Vec<f64>> = (0..13).map(&mut walk).collect();
    assert!(periods(&fit(&dataset(&walks), &bank().max_steps(1)).unwrap()).is_empty());
    let tides = found(3000, &[12.42]);
    assert!(tides.len() == 1 && (tides[0] - 12.42).abs() < 0.005, "{tides:?}");

    let hours: Vec<f64> = steps(0..2000).iter().map(|hour| 1.7e9 + 3600.0 * hour).collect();
    let data = builder(&network(3, 2000, &[24.0, 168.0]), &hours)
        .inputs([Input::new("time", Unit::Time { zone: None })]);
    assert_eq!(
        periods(&fit(&data.build().unwrap(), &bank().max_steps(1)).unwrap()),
        [86_400.0, 604_800.0]
    );
}

#[test]
fn a_long_cycle_has_sharp_terms_only_if_it_has_harmonics() {
    const PERIOD: f64 = 400.0;
    let sharpest = |shape: fn(f64) -> f64| {
        let mut table = network(3, 6000, &[]);
        for (t, value) in table.iter_mut().flat_map(|values| values.iter_mut().enumerate()) {
            *value += 10.0 * shape((TAU * t as f64 / PERIOD).cos());
        }
        let model = fit(&dataset(&table), &bank().max_steps(1)).unwrap();
        let [period] = periods(&model)[..] else { panic!("{:?}", periods(&model)) };
        // Over the fifteen cycles it must not slip by a quarter of one.
        assert!(15.0 * (period - PERIOD).abs() < PERIOD / 4.0, "{period}");
        let factors = model.lmc().terms().iter().flat_map(|term| term.kernel().factors());
        let cycles = factors.filter(|factor| factor.period(0).is_some());
        cycles.map(|factor| factor.parameters()[0]).fold(period, f64::min) / period
    };
    assert!((sharpest(|wave| wave) - 0.1).abs() < 1e-9);
    assert!((sharpest(|wave| (20.0 * (wave - 1.0)).exp()) - 0.01).abs() < 1e-9);
}

#[test]
fn auto_takes_it_for_a_network_without_starting_the_menu() {
    let news = Arc::new(Mutex::new(Vec::new()));
    let heard = news.clone();
    let runtime = Runtime::default().progress(move |progress| {
        heard.lock().unwrap().push(progress);
        ControlFlow::Continue(())
    });
    let model =
        fit(&dataset(&network(14, 900, &[24.0])), &FitOptions::default().runtime(runtime)).unwrap();
    assert!(model.spec().unwrap().is_bank() && model.converged());
    let choice = model.choice().unwrap();
    assert!(choice.to_string().contains("the others would take about"));
    assert_eq!(Model::from_bytes(&model.to_bytes().unwrap()).unwrap().choice(), Some(choice));

    let share = |progress: &Progress| {
        if let Progress::Learning { thousandths, .. } = progress {
            Some(*thousandths)
        } else {
            None
        }
    };
    let shares: Vec<usize> = news
        .lock()
        .unwrap()
        .iter()
        .filter(|news| **news != Progress::Solving)
        .map(share)
        .collect::<Option<_>>()
        .unwrap();
    assert!(shares[0] < 50 && shares[shares.len() - 1] > 500);
}

#[test]
fn a_search_that_will_be_long_says_so_before_it_starts() {
    let (mut random, first) = (Random::new(0), Arc::new(Mutex::new(None)));
    // Two bursts, which bins would not part.
    let scattered = |builder: DatasetBuilder, d: usize| {
        builder.output(
            d.to_string(),
            &[random.scattered(100, 0.0, 1.0), random.scattered(100, 99.0, 100.0)].concat(),
            &random.scattered(200, 0.0, 1.0),
        )
    };
    let (data, heard) =
        ((0..200).fold(Dataset::builder(), scattered).build().unwrap(), first.clone());
    let runtime = Runtime::default().progress(move |progress| {
        heard.lock().unwrap().get_or_insert(progress);
        ControlFlow::Break(())
    });
    assert!(matches!(fit(&data, &FitOptions::default().runtime(runtime)), Err(Error::Cancelled)));
    assert!(matches!(*first.lock().unwrap(), Some(Progress::Expecting { seconds: 600.., .. })));
}

#[test]
fn a_constant_output_and_a_twin_do_no_harm() {
    let mut table = network(2, 300, &[]);
    let twin = table[0]
        .iter()
        .enumerate()
        .map(|(t, x)| if t % 50 < 10 { f64::NAN } else { 1.8 * x + 32.0 });
    table.extend([twin.collect(), vec![4.0; 300]]);
    let (model, t) = (
        fit(&dataset(&table), &bank()).unwrap(),
        (50..60).find(|&t| !table[0][t].is_nan()).unwrap(),
    );
    assert!(
        (model.predict("2", &[t as f64]).unwrap().mean()[0] - 1.8 * table[0][t] - 32.0).abs() < 0.1
    );
    assert_eq!(model.predict("3", &[7.5]).unwrap().mean(), [4.0]);
}

#[test]
fn what_it_cannot_take_is_refused_by_name() {
    let (data, mut random) = (dataset(&network(2, 50, &[])), Random::new(0));
    let inputs = ["x", "y"].map(|name| Input::new(name, Unit::Number));
    let clustered = Dataset::builder().inputs(inputs).output(
        "a",
        &[random.scattered(50, 0.0, 1.0), random.scattered(50, 99.0, 100.0)].concat(),
        &random.scattered(50, 0.0, 1.0),
    );
    for (data, options, words) in [
        (&clustered.build().unwrap(), bank(), "evenly spaced"),
        (&data, bank().grid(&[20]), "takes no grid"),
        (&data, bank().method(Method::Paper), "the paper's method"),
    ] {
        assert!(fit(data, &options).unwrap_err().to_string().contains(words));
    }
    assert!("bank + rbf".parse::<Spec>().unwrap_err().problem.contains("stands alone"));
    assert_eq!(fit(&data, &bank().method(Method::Exact)).unwrap().log_likelihood_se(), Some(0.0));
}

#[test]
fn a_given_kernel_on_a_large_lattice_starts_near_its_maximum() {
    let model = fit(
        &dataset(&network(4, 4000, &[])),
        &crate::on_grid("matern12(rank=1) + matern12(rank=0)"),
    )
    .unwrap();
    let first =
        model.steps().first().map_or(model.log_likelihood(), |step| step.log_likelihood.unwrap());
    assert!(model.converged() && model.log_likelihood() - first < 3.0, "{:?}", model.steps());
}

#[test]
fn many_outputs_at_times_that_keep_to_no_step_go_into_bins() {
    let mut random = Random::new(0);
    let signal =
        |output: usize, time: f64| (time / 5.0).sin() + (time / 13.0 + output as f64).cos();
    let data = (0..70).fold(Dataset::builder(), |data, output| {
        let times = random.scattered(150, 0.0, 300.0);
        let values =
            Vec::from_iter(times.iter().map(|&time| signal(output, time) + 0.1 * random.normal()));
        data.output(output.to_string(), &times, &values)
    });
    let model = fit(&data.build().unwrap(), &FitOptions::default()).unwrap();
    assert!(
        model.spec().unwrap().is_bank()
            && model.notices().iter().any(|of| matches!(of, Notice::Snapped { .. }))
    );

    let times = random.scattered(200, 0.0, 300.0);
    let error = |model: &Model| {
        let found = model.predict("7", &times).unwrap();
        crate::mean_and_sd(
            times.iter().zip(found.mean()).map(|(&time, mean)| mean - signal(7, time)),
        )
        .1
    };
    // The signal's sd is one, and the noise's a tenth of that.
    assert!(error(&model) < 0.1, "{}", error(&model));
    assert!(
        error(&model.update(model.data(), &UpdateOptions::default().refit(true)).unwrap()) < 0.1
    );
}

/// The time as a covariate gets generalised least squares on all the rows.
#[test]
fn a_trend_from_a_sample_of_a_large_bank_is_nearly_as_good_as_from_all() {
    let (mut table, times) = (network(2, 32_000, &[]), steps(0..32_000));
    table[0].iter_mut().zip(&times).for_each(|(value, time)| *value += 2e-4 * time);
    let model = fit(&dataset(&table), &bank().trend(true)).unwrap();
    let twice = Vec::from_iter(times.iter().flat_map(|&time| [time; 2]));
    let data = builder(&table, &twice).covariates([Covariate::number("time")]).build().unwrap();
    let whole = Model::at(&data, model.lmc(), &FitOptions::default()).unwrap();
    for ((own, best), slope) in
        model.coefficients().iter().zip(whole.coefficients()).zip([2e-4, 0.0])
    {
        assert!((own.value - slope).abs() < 3.0 * own.standard_error, "{own:?}");
        assert!(
            (0.97..1.5).contains(&(own.standard_error / best.standard_error)),
            "{own:?}, {best:?}"
        );
    }
    let far = model.predict("0", &[100_000.0]).unwrap();
    assert!((far.mean()[0] - 30.0).abs() < 3.0 * far.sd()[0] && far.sd()[0] < 4.0, "{far:?}");
}
