//! On data drawn from the model, error bars mean what they say.

use llgp::*;

use crate::{Random, on_grid, steps, term};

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
