//! What the order of an output's values shows: runs of wild values, angles and running totals.

use std::f64::consts::TAU;
use std::ops::Range;

use llgp::*;

use crate::{Random, steps};

/// A daily cycle of hourly values about a level, with noise of sd 3.
fn load(hours: i32, level: f64) -> Vec<f64> {
    let mut random = Random::new(0);
    (0..hours)
        .map(|t| level + 80.0 * (TAU * f64::from(t) / 24.0).sin() + 3.0 * random.normal())
        .collect()
}

fn with(mut values: Vec<f64>, rows: Range<usize>, change: impl Fn(f64) -> f64) -> Vec<f64> {
    values[rows].iter_mut().for_each(|value| *value = change(*value));
    values
}

fn hourly(values: &[f64]) -> DatasetBuilder {
    Dataset::builder().output("a", &steps(0..values.len() as i32), values)
}

fn model(data: DatasetBuilder) -> Model {
    fit(&data.build().unwrap(), &FitOptions::default().kernel("matern32".parse().unwrap())).unwrap()
}

fn outliers(data: DatasetBuilder) -> Vec<Outlier> {
    let mut outliers = model(data).diagnose(&Runtime::default()).unwrap().outliers;
    outliers.sort_by_key(|outlier| outlier.row);
    outliers
}

fn wild_rows(data: DatasetBuilder) -> Vec<usize> {
    outliers(data).iter().map(|outlier| outlier.row).collect()
}

/// Whether three rows on end are outliers. The two at a real jump may be, by their residuals.
fn has_run(values: &[f64]) -> bool {
    wild_rows(hourly(values)).windows(3).any(|rows| rows[0] + 2 == rows[2])
}

fn turn(data: DatasetBuilder) -> Option<(f64, f64)> {
    model(data).notices().into_iter().find_map(|notice| match notice {
        Notice::Wraps { turn, .. } => Some(turn),
        _ => None,
    })
}

fn is_total(values: &[f64]) -> bool {
    let notices = model(hourly(values)).notices();
    notices.iter().any(|notice| matches!(notice, Notice::RunningTotal { .. }))
}

/// Showers in one hour of five.
fn rain(hours: usize) -> Vec<f64> {
    let mut random = Random::new(0);
    (0..hours).map(|_| (random.normal() - 0.84).max(0.0).powi(2)).collect()
}

fn accumulated(increments: &[f64]) -> Vec<f64> {
    let add = |total: &mut f64, increment: &f64| {
        *total += increment;
        Some(*total)
    };
    increments.iter().scan(0.0, add).collect()
}

#[test]
fn a_dropout_of_any_length_is_named_and_its_neighbours_are_not() {
    for (hours, rows) in [(60, 20..22), (60, 20..25), (3000, 700..705), (3000, 700..900)] {
        let values = with(load(hours, 500.0), rows.clone(), |_| 0.0);
        let found = outliers(hourly(&values));
        assert!(found.iter().map(|outlier| outlier.row).eq(rows), "{found:?}");
        assert!(found.iter().all(|of| (400.0..600.0).contains(&of.expected) && of.score < -8.0));
    }
}

#[test]
fn stuck_and_erratic_runs_are_named_too() {
    let rows = Vec::from_iter(40..45);
    let stuck = with(load(100, 500.0), 40..45, |_| 999.0);
    assert_eq!(wild_rows(hourly(&stuck)), rows);
    assert_eq!(wild_rows(hourly(&with(load(100, 500.0), 40..45, |value| 20.0 * value))), rows);

    let logs = outliers(hourly(&with(load(100, 500.0), 40..45, |_| 0.1)).scale("a", Scale::Log));
    assert!(logs.len() == 5 && logs.iter().all(|of| (400.0..600.0).contains(&of.expected)));
    let errors = with(vec![1.0; 100], 40..45, |_| 500.0);
    assert!(wild_rows(hourly(&stuck).errors("a", &errors)).is_empty());
}

#[test]
fn a_run_is_found_among_gaps_and_in_any_order_of_rows() {
    let values = with(with(load(100, 500.0), 40..45, |_| 0.0), 45..47, |_| f64::NAN);
    let shuffled = |row: usize| row * 37 % 100;
    let (times, values): (Vec<_>, Vec<_>) =
        (0..100).map(shuffled).map(|hour| (hour as f64, values[hour])).unzip();
    let rows = wild_rows(Dataset::builder().output("a", &times, &values));
    assert_eq!(rows, Vec::from_iter((0..100).filter(|&row| (40..45).contains(&shuffled(row)))));
}

#[test]
fn real_zeros_and_shifts_of_level_are_not_runs() {
    let sunshine: Vec<f64> = load(300, 0.0).iter().map(|value| value.max(0.0)).collect();
    let counts: Vec<f64> = load(300, 60.0).iter().map(|x| (x / 20.0).max(0.0).round()).collect();
    let off_on_sundays = (0..4).fold(load(700, 500.0), |values, week| {
        with(values, 168 * week + 100..168 * week + 124, |_| 0.0)
    });
    for values in [
        sunshine,
        counts,
        off_on_sundays,
        with(load(300, 500.0), 150..300, |value| value + 1000.0),
        with(load(300, 500.0), 150..190, |value| value + 1000.0),
        with(load(300, 500.0), 100..200, |_| 0.0),
    ] {
        assert!(!has_run(&values), "{values:?}");
    }
    let rain = rain(500);
    assert!(wild_rows(hourly(&rain)).iter().all(|&row| rain[row] > 0.0));
}

#[test]
fn an_angle_that_wraps_draws_a_warning_until_it_is_declared() {
    let mut random = Random::new(0);
    let veering = accumulated(&Vec::from_iter((0..300).map(|_| 25.0 * random.normal())));
    let wind: Vec<f64> = veering.iter().map(|angle| angle.rem_euclid(360.0)).collect();
    assert_eq!(turn(hourly(&with(wind.clone(), 50..60, |_| 0.0))), Some((0.0, 360.0)));
    assert_eq!(turn(hourly(&wind).scale("a", Scale::Circular)), None);

    // A short stay past the cut is no run of outliers.
    let track = (0..100).map(|t| 180.2 - 0.1 * f64::from(t - 50).abs() + 0.01 * random.normal());
    let track: Vec<f64> = track.map(|lon| if lon > 180.0 { lon - 360.0 } else { lon }).collect();
    assert_eq!(turn(hourly(&track)), Some((-180.0, 180.0)));
    assert!(!has_run(&track));
}

#[test]
fn other_values_within_a_turn_are_not_angles() {
    let swinging: Vec<f64> = load(200, 90.0).iter().map(|value| 1.9 * value).collect();
    let quiet: Vec<f64> = load(200, 0.0).iter().map(|value| 340.0 + value / 20.0).collect();
    for values in [
        swinging,
        with(quiet.clone(), 50..55, |_| 0.0),
        with(quiet, 50..120, |value| value - 320.0),
    ] {
        assert_eq!(turn(hourly(&values)), None);
    }
}

#[test]
fn a_running_total_draws_a_warning_and_a_trend_does_not() {
    let rain = rain(400);
    assert!(is_total(&with(accumulated(&rain), 100..120, |_| f64::NAN)));
    assert!(is_total(&rain.chunks(100).flat_map(accumulated).collect::<Vec<_>>()));

    let mut random = Random::new(0);
    let trend: Vec<f64> = steps(0..200).iter().map(|t| t + 0.1 * random.normal()).collect();
    let staircase: Vec<f64> = steps(0..200).iter().map(|t| (t / 50.0).floor()).collect();
    let hour_of_day: Vec<f64> = steps(0..200).iter().map(|t| t % 24.0).collect();
    for values in [rain, trend, staircase, hour_of_day] {
        assert!(!is_total(&values), "{values:?}");
    }
}
