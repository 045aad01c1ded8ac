//! Scales, limits, medians and calibration, as they are told and drawn.

use llgp::*;
use llgp_report::{CalibrationPlot, Overview, Plot, digest, page};

const GREEN: &str = "#009E73";

fn steps(count: u32) -> Vec<f64> {
    (0..count).map(f64::from).collect()
}

/// A wave with noise, within ±1.3. Each `phase` gives another.
fn wave(t: &[f64], phase: f64) -> Vec<f64> {
    t.iter().map(|t| (t / 7.0 + phase).sin() + 0.3 * (t * t * (1.0 + phase)).sin()).collect()
}

fn mapped(values: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
    values.iter().copied().map(function).collect()
}

fn named() -> FitOptions {
    FitOptions::default().kernel("matern32".parse().unwrap()).max_steps(3)
}

fn model(data: DatasetBuilder, options: &FitOptions) -> Model {
    fit(&data.build().unwrap(), options).unwrap()
}

fn report(model: &Model) -> String {
    page(model, "", &Runtime::default()).unwrap()
}

/// Whether each triangle of a plot points up.
fn triangles(svg: &str) -> Vec<bool> {
    let points_up = |line: &str| {
        let corners = line.split("points=\"").nth(1).unwrap().split_whitespace().take(2);
        let depths = corners.map(|corner| corner.split_once(',').unwrap().1.parse().unwrap());
        depths.collect::<Vec<i32>>().is_sorted()
    };
    let is_triangle = |line: &&str| line.starts_with("<polygon") && line.contains(GREEN);
    svg.lines().filter(is_triangle).map(points_up).collect()
}

#[test]
fn censored_values_are_triangles_that_point_past_their_limits() {
    let (t, mut limits) = (steps(40), [None; 40]);
    (limits[5], limits[20], limits[30]) =
        (Some(Limit::Below), Some(Limit::Below), Some(Limit::Above));
    let series = Dataset::builder().output("a", &t, &wave(&t, 0.0));
    let map = Dataset::builder()
        .inputs(["x", "y"].map(|name| Input::new(name, Unit::Number)))
        .output("a", &wave(&steps(80), 1.0), &wave(&t, 0.0));
    // A site on a map is two circles.
    for (data, circles) in [(series, 37), (map, 74)] {
        let svg = Plot::of(&model(data.limits("a", &limits), &named())).svg().unwrap();
        assert_eq!(triangles(&svg), [false, false, true]);
        assert_eq!(svg.matches("<circle").count(), circles);
        assert!(svg.contains("below a limit") && svg.contains("above a limit"));
    }
    let exact = model(Dataset::builder().output("a", &t, &wave(&t, 0.0)), &named());
    assert!(!Plot::of(&exact).svg().unwrap().contains(GREEN));
}

#[test]
fn means_and_medians_are_called_what_they_are() {
    let t = steps(50);
    let [a, b] = [0.0, 1.0].map(|phase| mapped(&wave(&t, phase), f64::exp));
    let data = Dataset::builder().output("a", &t, &a).output("b", &t, &b);
    let model = model(data.scale("a", Scale::Log).scale("b", Scale::Sqrt), &named());
    let [mixed, medians] = [false, true].map(|is| Plot::of(&model).median(is).svg().unwrap());
    assert!(mixed.contains("a: median") && mixed.contains("b: mean"));
    assert!(medians.contains("median") && !medians.contains("mean"));
    let lines = |svg: &str| -> Vec<String> {
        let is_centre = |line: &&str| line.starts_with("<polyline") && line.contains("#D55E00");
        svg.lines().filter(is_centre).map(String::from).collect()
    };
    let (before, after) = (lines(&mixed), lines(&medians));
    assert!(before[0] == after[0] && before[1] != after[1]);
}

#[test]
fn a_map_on_the_log_scale_is_shaded_by_ratios() {
    let points = Vec::from_iter((0..36).flat_map(|at| [at % 6, at / 6].map(f64::from)));
    let values = Vec::from_iter(points.chunks(2).map(|point| 70.0 * 3f64.powf(point[0] - 2.0)));
    let data = Dataset::builder().inputs(["x", "y"].map(|name| Input::new(name, Unit::Number)));
    let model = model(data.output("a", &points, &values).scale("a", Scale::Log), &named());
    let svg = Plot::of(&model).svg().unwrap();
    assert!(
        [10, 20, 50, 100, 1000].iter().all(|tick| svg.contains(&format!(">\n{tick}\n</text>")))
    );
}

#[test]
fn a_calibrated_model_says_so_and_claims_nothing_of_its_residuals() {
    let t = steps(800);
    let data = || Dataset::builder().output("a", &t, &wave(&t, 0.0));
    let (plain, calibrated) = (model(data(), &named()), model(data(), &named().calibrate(true)));
    let line = format!("calibrated on {} hidden values", calibrated.calibrated_on().unwrap());
    assert!(Overview::of(&calibrated).to_string().contains(&line));
    for (page, is_calibrated) in [(report(&plain), false), (report(&calibrated), true)] {
        assert!(page.contains("<h2>Calibration</h2>") && page.contains("seen the hidden values"));
        assert_eq!(page.contains(&line), is_calibrated);
        assert_eq!(page.contains("before calibration"), is_calibrated);
        assert_eq!(page.contains("should be here"), !is_calibrated);
    }
}

#[test]
fn a_report_says_why_it_has_no_calibration() {
    for count in [3, 120] {
        let t = steps(count);
        let page = report(&model(Dataset::builder().output("a", &t, &wave(&t, 0.0)), &named()));
        assert!(page.contains("too few values to hide") && !page.contains("<h2>Calibration"));
    }
}

#[test]
fn a_fifth_without_values_has_no_dot() {
    let t = steps(30);
    let [train, test] = [&t[..], &[3.5, 9.5]]
        .map(|t| Dataset::builder().output("a", t, &wave(t, 0.0)).build().unwrap());
    let found = validate_on(&train, &test, &named()).unwrap().reliability;
    let svg = CalibrationPlot::of(&found).svg().unwrap();
    assert_eq!(svg.matches("<circle").count(), found.by_level().len() + 2);
}

/// The one remark with these words, which is of five outputs.
#[track_caller]
fn assert_said_once(notices: &[Notice], words: &str) {
    let remarks = digest(notices).into_iter().map(|remark| remark.to_string());
    let found = Vec::from_iter(remarks.filter(|remark| remark.contains(words)));
    assert!(found.len() == 1 && found[0].contains("5 outputs (`"), "{found:?} of {notices:?}");
}

fn five(t: &[f64], values: impl Fn(f64) -> Vec<f64>) -> DatasetBuilder {
    let outputs = ('a'..='e').zip(0..);
    outputs.fold(Dataset::builder(), |data, (name, at)| data.output(name, t, &values(at.into())))
}

#[test]
fn few_observations_and_twins_are_said_once() {
    let t = steps(4);
    let few = model(five(&t, |phase| wave(&t, phase)), &named().calibrate(true));
    assert_said_once(&few.notices(), "only 4 observations");

    let t = steps(60);
    let original = wave(&t, 0.0);
    let copies = five(&t, |at| mapped(&original, |y| (at + 2.0) * y)).output("f", &t, &original);
    assert_said_once(&model(copies, &FitOptions::default()).notices(), "twin");
}

#[test]
fn guesses_that_give_way_and_counts_on_roots_are_said_once() {
    let t = steps(40);
    let positive = five(&t, |phase| mapped(&wave(&t, phase), |y| y + 2.0));
    let more = five(&[41.0], |_| vec![-1.0]).build().unwrap();
    let updated = model(positive, &FitOptions::default()).update(&more, &UpdateOptions::default());
    assert_said_once(&updated.unwrap().notices(), "never to be negative");

    // Counts with limits have no Poisson likelihood.
    let limits = Vec::from_iter((0..40).map(|row| (row == 7).then_some(Limit::Above)));
    let counts = five(&t, |phase| mapped(&wave(&t, phase), |y| (9.0 + 5.0 * y).round()));
    let counts = ["a", "b", "c", "d", "e"]
        .into_iter()
        .fold(counts, |data, name| data.scale(name, Scale::Counts).limits(name, &limits));
    let model = model(counts, &named());
    assert_said_once(&model.notices(), "square roots");
    assert!(Overview::of(&model).to_string().contains("sqrt(a)"));
}

#[test]
fn wild_predictions_are_said_once() {
    let t = steps(20);
    let data = five(&t, |phase| wave(&t, phase)).build().unwrap();
    let term = Term::new(Kernel::new(Family::Matern32, 1, &[5.0]).unwrap(), 5);
    let lmc = Lmc::new(vec![term.with_own((0..5).map(|d| (d, 1e6))).unwrap()], vec![0.1; 5]);
    let model = Model::at(&data, &lmc.unwrap(), &FitOptions::default()).unwrap();
    let notice = |name| model.predict(name, &[500.0]).unwrap().notice().cloned();
    assert_said_once(
        &Vec::from_iter(model.channels().into_iter().filter_map(notice)),
        "far outside",
    );
}

#[test]
fn piles_in_a_bank_are_said_once_and_each_output_is_counted_once() {
    let t = steps(300);
    let data = five(&t, |phase| mapped(&wave(&t, phase), |y| (1.0 + 1.5 * y).clamp(0.0, 2.0)));
    let data = ["a", "b", "c", "d", "e"]
        .into_iter()
        .fold(data, |data, name| data.scale(name, Scale::Sqrt).bounds(name, 0.0, 2.0));
    let notices = model(data, &FitOptions::default().kernel("bank".parse().unwrap())).notices();
    assert_eq!(notices.iter().filter(|of| matches!(of, Notice::Uncensored { .. })).count(), 10);
    assert_said_once(&notices, "as it stands");
}
