//! The README's example, scored against the values that were blanked.

use crate::{Desk, column, numbers};

const GAPPY: &str = include_str!("../../../../datasets/nyc-temperature.csv");
const TRUTH: &str = include_str!("../../../../datasets/nyc-temperature-truth.csv");

fn interpolated(values: &[f64], at: usize) -> f64 {
    let before = (0..at).rfind(|&row| !values[row].is_nan()).unwrap();
    let after = (at..values.len()).find(|&row| !values[row].is_nan()).unwrap();
    values[before]
        + (values[after] - values[before]) * (at - before) as f64 / (after - before) as f64
}

#[test]
fn filling_is_far_ahead_of_linear_interpolation() {
    let desk = Desk::new();
    desk.write("nyc.csv", GAPPY);
    let notices = desk.ok("fill nyc.csv -o filled.csv", "").stderr;
    assert!(!notices.contains("warning") && notices.contains("lowest in BIC"), "{notices}");
    let (filled, times) = (desk.read("filled.csv"), column(GAPPY, "time"));
    assert_eq!(column(&filled, "time"), times);

    let (mut ours, mut linear, mut covered, mut count) = (0.0, 0.0, 0.0, 0.0);
    for airport in ["EWR", "JFK", "LGA"] {
        let (given, mean, sd) = (
            numbers(GAPPY, airport),
            numbers(&filled, airport),
            numbers(&filled, &format!("{airport}_sd")),
        );
        let truths = column(TRUTH, "time")
            .into_iter()
            .zip(column(TRUTH, "airport"))
            .zip(numbers(TRUTH, "temperature"));
        for ((time, _), truth) in truths.filter(|((_, other), _)| *other == airport) {
            let row = times.binary_search(&time).unwrap();
            assert!(given[row].is_nan());
            ours += (mean[row] - truth).powi(2);
            linear += (interpolated(&given, row) - truth).powi(2);
            covered += f64::from((mean[row] - truth).abs() < 1.96 * sd[row]);
            count += 1.0;
        }
    }
    let (ours, linear, covered) =
        (f64::sqrt(ours / count), f64::sqrt(linear / count), covered / count);
    println!(
        "RMSE {ours:.2} °F, against {linear:.2} °F by linear interpolation; coverage {covered:.3}"
    );
    assert!(ours < 0.5 * linear, "{ours} against {linear}");
    assert!(covered > 0.85, "{covered}");
}
