//! Error bars mean what they say: on data drawn from the model, on wilder data, and on very little.

use llgp::*;

use crate::{Random, blanked, covered, on_grid, steps, table, term};

const LENGTHSCALE: f64 = 6.0;

/// A fit to two outputs with six gaps in each, and the share of those that its 95% intervals cover.
fn trial(seed: u64, options: &FitOptions) -> (Model, f64) {
    let (mut random, lmc) = (
        Random::new(seed),
        Lmc::new(vec![term(Family::Matern32, &[LENGTHSCALE])], vec![0.01; 2]).unwrap(),
    );
    let times =
        if seed.is_multiple_of(2) { steps(0..400) } else { random.scattered(400, 0.0, 400.0) };
    let whole = random.draw(&lmc, &[times.clone(), times.clone()]);
    let hidden = [10.0, 40.0].map(|start| {
        (0..400)
            .filter(|&row| (start..start + 8.0).contains(&(times[row] % 66.0)))
            .collect::<Vec<_>>()
    });
    let model = fit(
        &whole.without((0..2).flat_map(|d| hidden[d].iter().map(move |&row| (d, row)))),
        options,
    )
    .unwrap();

    let mut covered = 0;
    for (output, rows) in whole.outputs().iter().zip(&hidden) {
        let (low, high) = model
            .predict(output.name(), &rows.iter().map(|&row| times[row]).collect::<Vec<_>>())
            .unwrap()
            .interval(0.95)
            .unwrap();
        covered += rows
            .iter()
            .enumerate()
            .filter(|&(at, &row)| (low[at]..high[at]).contains(&output.values()[row]))
            .count();
    }
    (model, covered as f64 / hidden.concat().len() as f64)
}

#[test]
fn default_intervals_cover_95_percent() {
    const SEEDS: u64 = 60;
    let coverage =
        (0..SEEDS).map(|seed| trial(seed, &FitOptions::default()).1).sum::<f64>() / SEEDS as f64;
    println!("coverage {coverage:.4}");
    assert!((0.93..0.97).contains(&coverage), "{coverage}");
}

/// The limits are three standard deviations of a share of 300 from the normal 95.4%.
#[test]
fn about_95_percent_of_lengthscales_are_within_two_standard_errors() {
    const SEEDS: u64 = 300;
    let is_within = |&seed: &u64| {
        let (model, _) = trial(seed, &on_grid("matern32"));
        (model.lmc().terms()[0].kernel().lengthscale(0) - LENGTHSCALE).abs()
            < 2.0 * model.standard_error(0, 0).unwrap()
    };
    let share = (0..SEEDS).filter(is_within).count() as f64 / SEEDS as f64;
    println!("within two standard errors {share:.4}");
    assert!((0.918..0.99).contains(&share), "{share}");
}

/// Two outputs whose noise has heavy tails, and swells and fades over hundreds of steps.
fn restless(random: &mut Random, count: usize) -> [Vec<f64>; 3] {
    let (signal, swell) = (random.wander(count, 0.98), random.wander(count, 0.995));
    let mut output = |sign: f64| -> Vec<f64> {
        let value = |row: usize| {
            sign * signal[row] + 0.3 * (swell[row] + 0.4 * random.normal()).exp() * random.normal()
        };
        (0..count).map(value).collect()
    };
    [output(1.0), output(-1.0), swell]
}

#[test]
fn intervals_hold_where_the_data_are_wild_and_where_they_are_calm() {
    let [a, b, swell] = restless(&mut Random::new(0), 20_000);
    let (gappy, gaps) = blanked(&a, |row| row % 37 < 6);
    let data = table(&[("a", &gappy), ("b", &b)]).build().unwrap();
    let (wild, calm): (Vec<f64>, Vec<f64>) =
        gaps.iter().partition(|&&row| swell[row as usize] > 0.5);
    let shares = |options: FitOptions| {
        let model = fit(&data, &options).unwrap();
        let share =
            |rows: &[f64], level| covered(&model.predict("a", rows).unwrap(), level, &a, rows);
        [share(&wild, 0.95), share(&calm, 0.95), share(&wild, 0.5), share(&calm, 0.5)]
    };
    let named = || FitOptions::default().kernel("matern12".parse().unwrap());
    let plain = shares(named());
    assert!(plain[0] < 0.88 && plain[3] > 0.7, "{plain:?}");
    for found in [FitOptions::default(), named().calibrate(true)].map(shares) {
        assert!(found[..2].iter().all(|share| (0.92..0.975).contains(share)), "{found:?}");
        assert!(found[2..].iter().all(|share| (0.44..0.58).contains(share)), "{found:?}");
    }
}

/// The share of an output that its 95% intervals cover, when it is observed at only a few steps.
fn covered_from_few(count: usize, shared: f64, is_scattered: bool) -> f64 {
    const SEEDS: u64 = 60;
    let share = |seed: u64| {
        let mut random = Random::new(seed);
        let (common, own) = (random.wander(120, 0.95), random.wander(120, 0.9));
        let a = Vec::from_iter(common.iter().map(|x| x + 0.1 * random.normal()));
        let value = |(x, y): (&f64, &f64)| {
            3.0 * (shared * x + (1.0 - shared * shared).sqrt() * y) + 0.3 * random.normal()
        };
        let b = Vec::from_iter(common.iter().zip(&own).map(value));
        let (first, stride) =
            ((seed as usize * 7) % (120 / count), if is_scattered { 120 / count } else { 1 });
        let (gappy, gaps) = blanked(&b, |row| !(0..count).any(|at| row == first + at * stride));
        // A dozen bunched values are often all positive, and a floor would then decide the coverage.
        let data = table(&[("a", &a), ("b", &gappy)]);
        let data = if count < 8 { data } else { data.scale("b", Scale::Linear) };
        let model = fit(&data.build().unwrap(), &FitOptions::default()).unwrap();
        covered(&model.predict("b", &gaps).unwrap(), 0.95, &b, &gaps)
    };
    (0..SEEDS).map(share).sum::<f64>() / SEEDS as f64
}

#[test]
fn few_observations_give_wide_intervals() {
    let of_count = |count: usize| {
        let shares = [(0.0, true), (0.95, true), (0.6, false)]
            .map(|(shared, is_scattered)| covered_from_few(count, shared, is_scattered));
        println!("{count} observations cover {shares:.3?}");
        shares
    };
    let shares = [2, 3, 5, 12].map(of_count);
    assert!(shares.as_flattened().iter().all(|share| (0.85..0.998).contains(share)), "{shares:?}");
}

#[test]
fn two_values_that_agree_by_chance_do_not_make_an_output_certain() {
    let mut b = vec![f64::NAN; 100];
    (b[9], b[53]) = (12.02, 12.05);
    let data = table(&[("a", &Random::new(0).wander(100, 0.9)), ("b", &b)]).build().unwrap();
    let model = fit(&data, &FitOptions::default()).unwrap();
    let (low, high) = model.predict("b", &[30.0]).unwrap().interval(0.95).unwrap();
    assert!(low[0] < 9.0 && high[0] > 15.0, "{low:?}, {high:?}");
    assert!(
        model
            .notices()
            .iter()
            .any(|notice| matches!(notice, Notice::FewObservations { count: 2, .. }))
    );
}

#[test]
fn a_table_with_nothing_to_spare_says_so() {
    let data = table(&[("a", &Random::new(0).wander(20, 0.9))]).build().unwrap();
    let model = fit(&data, &FitOptions::default()).unwrap();
    assert_eq!((model.calibrated_on(), model.notices()), (Some(0), vec![Notice::Uncalibrated]));
    let model = fit(&data, &FitOptions::default().calibrate(false)).unwrap();
    assert_eq!((model.calibrated_on(), model.notices()), (None, Vec::new()));
}
