//! The times at which a series is drawn.

use llgp::*;
use llgp_report::Plot;

const DAY: f64 = 86_400.0;

/// Of a process that is known on the days of each output's rows, and hardly at all between them.
fn model(outputs: &[&[f64]]) -> Model {
    let data = Dataset::builder().inputs([Input::new("date", Unit::Time { zone: None })]);
    let data = outputs.iter().zip('a'..).fold(data, |data, (days, name)| {
        let values = Vec::from_iter(days.iter().map(|day| (day * day).sin()));
        data.output(name, &seconds(days), &values)
    });
    let term = Term::new(Kernel::new(Family::Matern12, 1, &[DAY]).unwrap(), outputs.len());
    let term = term.with_loadings(&vec![1.0; outputs.len()]).unwrap();
    let lmc = Lmc::new(vec![term], vec![0.01; outputs.len()]).unwrap();
    Model::at(&data.build().unwrap(), &lmc, &FitOptions::default()).unwrap()
}

fn seconds(days: &[f64]) -> Vec<f64> {
    days.iter().map(|day| day * DAY).collect()
}

fn days(all: impl IntoIterator<Item = i32>) -> Vec<f64> {
    all.into_iter().map(f64::from).collect()
}

/// The days at which each output is drawn.
fn drawn(plot: Plot<'_>) -> Vec<Vec<f64>> {
    let in_days = |times: &[f64]| times.iter().map(|time| time / DAY).collect();
    plot.curves().unwrap().iter().map(|curve| in_days(&curve.times)).collect()
}

#[test]
fn a_band_has_no_teeth_between_days_working_days_or_months() {
    let lengths = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let months = (0..40).map(|month| lengths.iter().cycle().take(month).sum());
    let clock_change = (0..60).map(|day| f64::from(day) - f64::from(day > 30) / 24.0).collect();
    for rows in [
        days(0..9),
        days(0..200),
        days((0..90).filter(|day| day % 7 < 5)),
        days(months),
        clock_change,
    ] {
        let svg = Plot::of(&model(&[&rows])).svg().unwrap();
        let band =
            svg.lines().find(|line| line.starts_with("<polygon") && line.contains("#F5C49C"));
        let corners = band.unwrap().split("points=\"").nth(1).unwrap().split(' ');
        let heights: Vec<i32> =
            corners.filter_map(|corner| corner.split_once(',')?.1.parse().ok()).collect();
        assert_eq!(heights.len(), 2 * rows.len());
        let widths = || heights.iter().zip(heights.iter().rev()).map(|(a, b)| (a - b).abs());
        // The ends are rounded to whole units, and the band is over a hundred wide.
        assert!(widths().max().unwrap() - widths().min().unwrap() <= 3);
    }
}

#[test]
fn absent_days_and_forecasts_are_drawn_by_the_same_step() {
    let model = model(&[&days((0..60).filter(|day| *day != 9 && !(30..40).contains(day)))]);
    let plot = Plot::of(&model).range(0, -5.5 * DAY, 70.0 * DAY);
    assert_eq!(drawn(plot.clone()), [days(-5..=70)]);
    let curve = plot.curves().unwrap().remove(0);
    let width = |day: usize| curve.highs[day + 5] - curve.lows[day + 5];
    assert!([9, 35, 65].iter().all(|&day| width(day) > 3.0 * width(20)));

    let far = drawn(Plot::of(&model).range(0, 0.0, 1e6 * DAY)).remove(0);
    assert!((3600..=7200).contains(&far.len()) && far.iter().all(|day| day.fract() == 0.0));
}

#[test]
fn each_output_keeps_to_its_own_hour() {
    let (midnights, noons) = (days(0..30), Vec::from_iter(days(0..29).iter().map(|day| day + 0.5)));
    assert_eq!(drawn(Plot::of(&model(&[&midnights, &noons]))), [midnights, noons]);
}

#[test]
fn times_between_the_steps_are_drawn_if_they_were_asked_for() {
    let model = model(&[&days(0..30)]);
    let (quarters, weeks) =
        (Vec::from_iter((0..=80).map(|at| f64::from(at) / 4.0)), [0.0, 7.0, 14.0]);
    assert_eq!(drawn(Plot::of(&model).at(&seconds(&quarters))), [quarters]);
    assert_eq!(drawn(Plot::of(&model).at(&seconds(&weeks))), [days(0..=14)]);
}

#[test]
fn uneven_rows_are_drawn_at_every_pixel() {
    let rows = Vec::from_iter((0..30).map(|at| 1.2f64.powi(at)));
    assert_eq!(drawn(Plot::of(&model(&[&rows])))[0].len(), 1201);
}
