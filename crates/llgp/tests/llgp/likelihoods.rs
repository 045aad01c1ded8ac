//! Limits and counts, against a long sampler and on generated tables.

use faer::Side;
use faer::prelude::{Col, Mat, Solve};
use llgp::*;
use rand::RngExt;

use crate::{Random, blanked, covered, mean_and_sd, on_grid, steps, table};

fn single(family: Family, lengthscale: f64, noise: f64) -> Lmc {
    let term = Term::new(Kernel::new(family, 1, &[lengthscale]).unwrap(), 1);
    Lmc::new(vec![term.with_own([(0, 1.0)]).unwrap()], vec![noise]).unwrap()
}

/// A model at these parameters by the dense solver, the Kalman filter or the iterations.
fn by_each_solver(data: &Dataset, noise: f64) -> [Model; 3] {
    let cases = [
        (Family::Matern32, Method::Exact),
        (Family::Matern32, Method::Grid),
        (Family::Rbf, Method::Grid),
    ];
    let models = cases.map(|(family, method)| {
        Model::at(data, &single(family, 3.0, noise), &FitOptions::default().method(method)).unwrap()
    });
    assert_eq!(
        models.each_ref().map(|model| model.solver(&Runtime::default()).unwrap()),
        ["dense", "kalman", "iterative"]
    );
    models
}

/// The prior covariance of the noisy values at the first steps.
fn prior(model: &Model, count: usize) -> Mat<f64> {
    let lmc = model.lmc();
    Mat::from_fn(count, count, |i, j| {
        lmc.covariance(0, 0, &[i as f64 - j as f64]) + f64::from(i == j) * lmc.noise()[0]
    })
}

/// Elliptical slice sampling (Murray, Adams and MacKay, 2010) of mean + L·z, from a point that is possible.
fn chain(
    mean: &Col<f64>,
    covariance: &Mat<f64>,
    start: Col<f64>,
    log_likelihood: impl Fn(&Col<f64>) -> f64,
) -> Vec<Col<f64>> {
    let (lower, mut random, mut here) =
        (covariance.llt(Side::Lower).unwrap().L().to_owned(), Random::new(0), start - mean);
    let step = |_| {
        let other = &lower * Col::from_fn(mean.nrows(), |_| random.normal());
        let level = log_likelihood(&(mean + &here)) + random.between(0.0, 1.0).ln();
        let mut angle = random.between(0.0, std::f64::consts::TAU);
        let mut ends = [angle - std::f64::consts::TAU, angle];
        while log_likelihood(&(mean + &here * angle.cos() + &other * angle.sin())) <= level {
            ends[usize::from(angle > 0.0)] = angle;
            angle = random.between(ends[0], ends[1]);
        }
        here = &here * angle.cos() + &other * angle.sin();
        mean + &here
    };
    (0..200_000).map(step).collect()
}

#[test]
fn limits_agree_with_a_long_sampler() {
    let values = [1.2, 0.9, 0.3, 0.0, 0.0, 0.0, f64::NAN, 0.0, 0.4, 1.0, 1.5, 1.5];
    let side = |row| match row {
        3 | 4 | 5 | 7 => Some(Limit::Below),
        10 | 11 => Some(Limit::Above),
        _ => None,
    };
    let data =
        table(&[("y", &values)]).limits("y", &Vec::from_iter((0..12).map(side))).build().unwrap();
    let (known, open) = ([0, 1, 2, 8, 9], [3, 4, 5, 7, 10, 11, 6]);
    for model in by_each_solver(&data, 0.05) {
        let (k, level) = (prior(&model, 12), model.mean()[0]);
        let block = |rows: &[usize], columns: &[usize]| {
            Mat::from_fn(rows.len(), columns.len(), |i, j| k[(rows[i], columns[j])])
        };
        let gain = block(&known, &known)
            .llt(Side::Lower)
            .unwrap()
            .solve(block(&known, &open))
            .transpose()
            .to_owned();
        let mean = &gain * Col::from_fn(5, |i| values[known[i]] - level) + Col::full(7, level);
        let covariance = block(&open, &open) - &gain * block(&known, &open);
        let is_possible = |y: &Col<f64>| (0..4).all(|i| y[i] < 0.0) && y[4] > 1.5 && y[5] > 1.5;
        let start = Col::from_fn(7, |i| if i < 4 { -0.2 } else { 1.7 });
        let draws = chain(&mean, &covariance, start, |y| f64::from(is_possible(y)).ln());

        let (estimates, gap) = (
            model.predict_censored(&PredictOptions::default()).unwrap().remove(0),
            model.predict("y", &[6.0]).unwrap(),
        );
        let found =
            estimates.mean().iter().chain(gap.mean()).zip(estimates.sd().iter().chain(gap.sd()));
        for (at, (found_mean, found_sd)) in found.enumerate() {
            let (mean, sd) = mean_and_sd(draws.iter().map(|draw| draw[at]));
            assert!((found_mean - mean).abs() < 0.05 * sd, "{at}: {found_mean}, {mean} ± {sd}");
            assert!((found_sd / sd - 1.0).abs() < 0.06, "{at}: {found_sd}, {sd}");
        }

        // The likelihood is the density of the exact values, times the chance of the limits given those.
        let (lower, mut random) =
            (covariance.llt(Side::Lower).unwrap().L().to_owned(), Random::new(1));
        let hits = (0..1_000_000)
            .filter(|_| is_possible(&(&mean + &lower * Col::from_fn(7, |_| random.normal()))))
            .count();
        let (factor, y) = (
            block(&known, &known).llt(Side::Lower).unwrap(),
            Col::from_fn(5, |i| values[known[i]] - level),
        );
        let log_root =
            (0..5).map(|i| (factor.L()[(i, i)] * std::f64::consts::TAU.sqrt()).ln()).sum::<f64>();
        let expected =
            (hits as f64 / 1e6).ln() - 0.5 * (y.transpose() * factor.solve(&y)) - log_root;
        let allowed = 0.05 + 3.0 * model.log_likelihood_se().unwrap();
        assert!(
            (model.log_likelihood() - expected).abs() < allowed,
            "{}, {expected}",
            model.log_likelihood()
        );
    }
}

#[test]
fn counts_agree_with_a_long_sampler() {
    let counts = [0.0, 0.0, 1.0, 0.0, 3.0, f64::NAN, f64::NAN, 9.0, 4.0, 6.0, 1.0, 0.0];
    let data = table(&[("y", &counts)]).scale("y", Scale::Counts).build().unwrap();
    for model in by_each_solver(&data, 0.05) {
        let mean = Col::full(12, model.mean()[0]);
        let poisson = |u: &Col<f64>| {
            (0..12).filter(|&i| !counts[i].is_nan()).map(|i| counts[i] * u[i] - u[i].exp()).sum()
        };
        let (draws, found) = (
            chain(&mean, &prior(&model, 12), mean.clone(), poisson),
            model.predict("y", &[5.0, 6.0]).unwrap(),
        );
        for at in 0..2 {
            let (rate, spread) = mean_and_sd(draws.iter().map(|draw| draw[5 + at].exp()));
            let sd = (rate + spread * spread).sqrt();
            assert!((found.mean()[at] - rate).abs() < 0.03 * sd, "{found:?}, {rate}");
            assert!((found.sd()[at] / sd - 1.0).abs() < 0.03, "{found:?}, {sd}");
        }
    }
}

#[test]
fn intervals_of_counts_cover_95_percent() {
    for (level, dispersion) in [(0.5, 0.0), (2.0, 0.0), (2.0, 0.3), (6.0, 0.1)] {
        let share = |seed: u64| {
            let mut random = Random::new(seed);
            let mut count = |x: &f64| {
                let gamma = rand_distr::Gamma::new(f64::recip(dispersion), dispersion);
                let rate =
                    (level + 0.7 * x).exp() * gamma.map_or(1.0, |gamma| random.0.sample(gamma));
                random.0.sample::<f64, _>(rand_distr::Poisson::new(rate).unwrap())
            };
            let counts =
                Vec::from_iter(Random::new(100 + seed).wander(400, 0.97).iter().map(&mut count));
            let (gappy, gaps) = blanked(&counts, |row| row % 30 < 8);
            let data = table(&[("y", &gappy)]).scale("y", Scale::Counts).build().unwrap();
            let model = fit(&data, &FitOptions::default()).unwrap();
            assert_eq!((model.scales(), model.notices()), (vec![Scale::Counts], Vec::new()));
            covered(&model.predict("y", &gaps).unwrap(), 0.95, &counts, &gaps)
        };
        let share = (0..12).map(share).sum::<f64>() / 12.0;
        println!(
            "counts near {:.0} with a dispersion of {dispersion} cover {share:.3}",
            f64::exp(level)
        );
        assert!((0.92..0.98).contains(&share), "{level}, {dispersion}: {share}");
    }
}

/// Fits outputs whose lowest third is under a limit. Returns the coverage of those values, and their mean error in sds of the whole.
fn under_a_limit(
    seed: u64,
    (outputs, count): (usize, usize),
    warp: fn(f64) -> f64,
    options: &FitOptions,
) -> (Model, f64, f64) {
    let mut random = Random::new(seed);
    let (common, limit) = (random.wander(count, 0.95), warp(-0.43));
    let mut output = |_| {
        let own = random.wander(count, 0.9);
        Vec::from_iter(
            (0..count)
                .map(|row| warp(0.85 * common[row] + 0.45 * own[row] + 0.25 * random.normal())),
        )
    };
    let truths: Vec<_> = (0..outputs).map(&mut output).collect();
    let data = truths.iter().enumerate().fold(Dataset::builder(), |data, (at, truth)| {
        let (values, limits): (Vec<_>, Vec<_>) =
            truth.iter().map(|&y| (y.max(limit), (y < limit).then_some(Limit::Below))).unzip();
        data.output(at.to_string(), &steps(0..count as i32), &values)
            .limits(&at.to_string(), &limits)
    });
    let model = fit(&data.build().unwrap(), options).unwrap();
    let (mut share, mut bias) = (0.0, 0.0);
    for ((found, output), truth) in model
        .predict_censored(&PredictOptions::default())
        .unwrap()
        .iter()
        .zip(model.data().outputs())
        .zip(&truths)
    {
        let rows = Vec::from_iter(output.censored().map(|row| row as f64));
        assert!(
            found
                .interval(0.999)
                .unwrap()
                .1
                .iter()
                .chain(found.mean())
                .all(|&value| value <= limit)
        );
        let errors =
            found.mean().iter().zip(output.censored()).map(|(mean, row)| mean - truth[row]);
        share += covered(found, 0.95, truth, &rows) / outputs as f64;
        bias += mean_and_sd(errors).0 / mean_and_sd(truth.iter().copied()).1 / outputs as f64;
    }
    (model, share, bias)
}

#[test]
fn intervals_under_a_limit_cover_95_percent() {
    for (name, warp) in
        [("linear", (|x| 10.0 + 2.0 * x) as fn(f64) -> f64), ("lognormal", f64::exp)]
    {
        let trials =
            (0..12).map(|seed| under_a_limit(seed, (2, 300), warp, &FitOptions::default()));
        let (share, bias) = trials.fold((0.0, 0.0), |(share, bias), trial| {
            (share + trial.1 / 12.0, bias + trial.2 / 12.0)
        });
        println!("{name} values under a limit cover {share:.3}, with a bias of {bias:.3}");
        assert!((0.92..0.98).contains(&share) && bias.abs() < 0.05, "{name}: {share}, {bias}");
    }
}

#[test]
fn a_bank_takes_limits_roughly_and_counts_as_roots() {
    let (model, share, bias) = under_a_limit(0, (6, 2000), |x| x, &on_grid("bank").calibrate(true));
    println!("a bank's values under a limit cover {share:.3}, with a bias of {bias:.3}");
    assert!(model.notices().contains(&Notice::RoughLimits));
    assert!((0.92..0.98).contains(&share) && bias.abs() < 0.05, "{share}, {bias}");

    let counts =
        Vec::from_iter(Random::new(0).wander(300, 0.9).iter().map(|x| (1.0 + x).exp().floor()));
    let data = table(&[("y", &counts)]).scale("y", Scale::Counts).build().unwrap();
    let model = fit(&data, &on_grid("bank")).unwrap();
    assert!(matches!(model.notices()[..], [Notice::CountsAsRoots { .. }]), "{:?}", model.notices());
    assert_eq!(model.scales(), [Scale::Sqrt]);
}

#[test]
fn dry_days_are_censored_and_filled_as_dry() {
    let mut random = Random::new(0);
    let weather = random.wander(600, 0.6);
    let mut gauge = || {
        Vec::from_iter(
            weather
                .iter()
                .map(|x| (50.0 * (x + 0.3 * random.normal() - 0.3).max(0.0).powi(2)).round() / 5.0),
        )
    };
    let (a, b) = (gauge(), gauge());
    let (gappy, gaps) = blanked(&a, |row| row % 20 < 6);
    let model =
        fit(&table(&[("a", &gappy), ("b", &b)]).build().unwrap(), &FitOptions::default()).unwrap();
    assert_eq!(model.notices(), []);
    let medians =
        model.predict_many(&[("a", &gaps)], &PredictOptions::default().median(true)).unwrap();
    let dry = gaps.iter().zip(medians[0].mean()).filter(|(row, _)| a[**row as usize] == 0.0);
    assert!(mean_and_sd(dry.map(|(_, &fill)| f64::from(fill == 0.0))).0 > 0.85);
    assert!(covered(&medians[0], 0.95, &a, &gaps) > 0.93);
}

#[test]
fn limits_survive_a_file_and_an_update() {
    let (model, ..) = under_a_limit(0, (1, 60), f64::exp, &on_grid("matern32"));
    let (loaded, options) =
        (Model::from_bytes(&model.to_bytes().unwrap()).unwrap(), PredictOptions::default());
    assert_eq!(loaded.data(), model.data());
    assert_eq!(
        loaded.predict_censored(&options).unwrap(),
        model.predict_censored(&options).unwrap()
    );
    let more = Dataset::builder()
        .output("0", &[60.0], &[9.0])
        .limits("0", &[Some(Limit::Above)])
        .build()
        .unwrap();
    let found =
        model.update(&more, &UpdateOptions::default()).unwrap().predict_censored(&options).unwrap();
    assert!(*found[0].mean().last().unwrap() > 9.0);
}

#[test]
fn an_output_that_was_never_detected_is_estimated_under_its_limit() {
    let data = table(&[("a", &Random::new(0).wander(40, 0.9)), ("b", &[0.5; 40])])
        .limits("b", &[Some(Limit::Below); 40]);
    let model = fit(&data.build().unwrap(), &FitOptions::default()).unwrap();
    let found = model.predict_censored(&PredictOptions::default()).unwrap().remove(1);
    assert!(
        found
            .mean()
            .iter()
            .zip(found.sd())
            .all(|(mean, sd)| (0.0..0.45).contains(mean) && *sd > 0.03),
        "{found:?}"
    );
}

#[test]
fn what_is_no_count_or_has_no_root_is_refused() {
    let build = |values: &[f64], scale| table(&[("y", values)]).scale("y", scale).build();
    assert!(matches!(build(&[1.0, 2.5], Scale::Counts), Err(Error::NotCount { row: 1, .. })));
    assert!(matches!(build(&[-1.0, 2.0], Scale::Counts), Err(Error::NotCount { row: 0, .. })));
    assert!(matches!(build(&[0.0, -2.0], Scale::Sqrt), Err(Error::Negative { row: 1, .. })));
    let angles = table(&[("y", &[1.0, 2.0])])
        .scale("y", Scale::Circular)
        .limits("y", &[None, Some(Limit::Below)]);
    assert!(
        angles.build().is_err()
            && table(&[("y", &[1.0, 2.0])]).limits("y", &[None]).build().is_err()
    );
}
