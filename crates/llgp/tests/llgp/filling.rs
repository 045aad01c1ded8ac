//! Filling a table: its own or another, in part or whole, once or many times.

use llgp::*;
use llgp_exact::{Exact, Points};

use crate::{Random, blanked, drawn, mean_and_sd, on_grid, pair, sines, steps, table, term};

fn fill(model: &Model, data: &Dataset) -> Filled {
    model.fill(data, &FillOptions::default()).unwrap()
}

/// Two positive outputs that move together, and are rough by turns. The second has gaps.
fn gauges(rows: std::ops::Range<usize>) -> Dataset {
    let mut random = Random::new(3);
    let common = random.wander(6000, 0.9);
    let [a, b] = [0.0, 1.0].map(|level| {
        let noise = |at: usize| if (at / 300).is_multiple_of(2) { 0.05 } else { 0.3 };
        let place = |(at, x): (usize, &f64)| level + 0.5 * x + noise(at) * random.normal();
        Vec::from_iter(common.iter().enumerate().map(place).map(f64::exp))
    });
    let (times, b) = (steps(0..6000), blanked(&b, |row| row % 50 >= 45).0);
    let builder = Dataset::builder().output("a", &times[rows.clone()], &a[rows.clone()]);
    builder.output("b", &times[rows.clone()], &b[rows]).build().unwrap()
}

#[test]
fn a_model_fills_its_own_gaps_with_its_predictions_even_from_a_file() {
    let data = gauges(0..1500);
    let model = fit(&data, &FitOptions::default()).unwrap();
    let points = Vec::from_iter((0..1500).filter(|row| row % 50 >= 45).map(f64::from));
    for model in [&Model::from_bytes(&model.to_bytes().unwrap()).unwrap(), &model] {
        let filled = fill(model, &data);
        let [a, b] = filled.outputs() else { panic!() };
        assert_eq!(b.prediction(), &model.predict("b", &points).unwrap());
        assert_eq!((a.rows(), &a.values()[..]), (&[][..], data.outputs()[0].values()));
        assert_eq!(b.values()[44..46], [data.outputs()[1].values()[44], b.prediction().mean()[0]]);
    }
}

#[test]
fn another_table_is_conditioned_on_alone_with_the_models_means() {
    for kernel in [term(Family::Matern32, &[6.0]), term(Family::Rbf, &[9.0])] {
        let model = drawn(vec![kernel], [steps(0..300), steps(0..300)]);
        // Its times are among the model's own, whose values must not count.
        let new = Random::new(7).draw(model.lmc(), &[steps(100..900), steps(100..900)]);
        let new = new.without((200..260).map(|row| (1, row)).chain((230..240).map(|row| (0, row))));

        let (mut points, mut values) = (Points::default(), Vec::new());
        for (d, output) in new.outputs().iter().enumerate() {
            for row in output.observed() {
                points.outputs.push(d);
                points.inputs.extend(output.point(row));
                values.push(output.values()[row] - model.mean()[d]);
            }
        }
        let asked = Points { outputs: vec![1; 60], inputs: steps(300..360) };
        let exact = Exact::new(model.lmc(), &points, &values).unwrap().predict(&asked).unwrap();
        let filled = fill(&model, &new);
        let found = filled.outputs()[1].prediction();
        for at in 0..60 {
            let sd = (exact.variance[at] + model.lmc().noise()[1]).sqrt();
            assert!((found.mean()[at] - model.mean()[1] - exact.mean[at]).abs() < 0.02 * sd);
            assert!((found.sd()[at] / sd - 1.0).abs() < 0.02);
        }
    }
}

#[test]
fn a_part_of_a_table_is_filled_as_the_whole_is_calibration_and_all() {
    let model = fit(&gauges(0..3000), &FitOptions::default()).unwrap();
    let model = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    let [whole, part] = [0..6000, 3600..5400].map(|rows| fill(&model, &gauges(rows)));
    let [whole, part] = [&whole, &part].map(|filled| filled.outputs()[1].prediction());
    // Those from step 4200 to 4800.
    let sds = Vec::from_iter((60..120).map(|at| {
        let (mean, sd) = (whole.mean()[360 + at], whole.sd()[360 + at]);
        assert!((part.mean()[at] - mean).abs() < 0.01 * sd);
        assert!((part.sd()[at] / sd - 1.0).abs() < 0.01);
        sd / mean
    }));
    let [calm, rough] = [5..25, 35..55].map(|of| sds[of].iter().sum::<f64>());
    assert!(rough > 1.5 * calm, "{calm} and {rough}");
}

#[test]
fn an_output_may_be_all_gaps_or_absent_and_a_table_may_have_one_row() {
    let [t, a, _] = sines();
    for options in [FitOptions::default(), on_grid("rbf"), on_grid("bank")] {
        let model = fit(&pair(&sines()), &options).unwrap();
        let blank = || Dataset::builder().output("b", &t, &[f64::NAN; 200]);
        let filled = fill(&model, &blank().output("a", &t, &a).build().unwrap());
        let (b, truth) = (filled.outputs()[0].prediction(), t.iter().map(|t| -2.0 * t.sin()));
        // Its shape follows from `a`, but its level is not known.
        let (offset, spread) = mean_and_sd(b.mean().iter().zip(truth).map(|(b, truth)| b - truth));
        assert!(spread < 0.4 && offset.abs() < 3.0 * b.sd()[100], "{offset}, {spread}");

        let alone = fill(&model, &blank().build().unwrap());
        let prior = alone.outputs()[0].prediction();
        assert!((prior.mean()[0] - model.mean()[1]).abs() < 1e-9 && prior.sd()[0] > 0.5);
        assert_eq!(alone.draws(2, 0, &Runtime::default()).unwrap().len(), 2);

        let row = fill(&model, &table(&[("a", &[0.8]), ("b", &[f64::NAN])]).build().unwrap());
        let b = row.outputs()[1].prediction();
        assert!((b.mean()[0] + 1.6).abs() < 3.0 * b.sd()[0] && b.sd()[0] < 0.7 * prior.sd()[0]);
    }
}

#[test]
fn values_that_contradict_a_model_are_met_or_refused_with_the_reason() {
    let model = fit(&gauges(0..600), &FitOptions::default()).unwrap();
    assert_eq!(model.scales()[0], Scale::Log);
    let with = |a: [f64; 3]| fill(&model, &table(&[("a", &a)]).build().unwrap());
    assert!(with([1.0, f64::NAN, 1.2]).notices().is_empty());
    assert!((0.0..1.0).contains(&with([0.0, f64::NAN, 0.1]).outputs()[0].values()[1]));
    assert!(matches!(with([-1.0, f64::NAN, -1.2]).notices(), [Notice::GaveWay { .. }]));
    assert!(matches!(with([90.0, f64::NAN, 99.0]).notices(), [Notice::Unfamiliar { .. }]));

    let [_, a, b] = sines();
    let twice = Vec::from_iter(a.iter().map(|a| 2.0 * a));
    let columns = |twin, still| {
        table(&[("a", &a), ("b", &b), ("twin", twin), ("still", still)]).build().unwrap()
    };
    let model = fit(&columns(&twice, &[1.0; 200]), &FitOptions::default()).unwrap();
    let refusal = |data| model.fill(&data, &FillOptions::default()).unwrap_err().to_string();
    assert!(refusal(columns(&a, &[1.0; 200])).contains("`twin` was a twin of `a`"));
    assert!(refusal(columns(&twice, &[2.0; 200])).contains("`still` never varied"));
    assert!(refusal(table(&[("c", &a)]).build().unwrap()).contains("no output `c`"));
    let row = table(&[("a", &[0.5]), ("twin", &[1.0]), ("still", &[f64::NAN])]).build().unwrap();
    assert_eq!(fill(&model, &row).outputs()[2].values(), [1.0]);
}

#[test]
fn a_gap_is_as_long_as_its_steps_whether_or_not_they_have_rows() {
    let model = fit(&pair(&sines()), &on_grid("matern32")).unwrap();
    let (x, times) = (f64::NAN, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 14, 15].map(f64::from));
    let data =
        Dataset::builder().output("a", &times, &[x, x, 0.0, x, 0.0, x, x, x, 0.0, 0.0, x, 0.0, x]);
    let data = data.build().unwrap();
    let rows = |options| model.fill(&data, &options).unwrap().outputs()[0].rows().to_vec();
    let up_to = |length| FillOptions::default().max_gap(length);
    assert_eq!(rows(up_to(1.0)), [3, 12]);
    assert_eq!(rows(up_to(3.0)), [0, 1, 3, 5, 6, 7, 12]);
    assert_eq!(rows(up_to(4.0).inside(true)), [3, 5, 6, 7, 10]);
    assert!(model.fill(&data, &up_to(f64::NAN)).is_err());
}

#[test]
fn the_chance_of_more_than_a_value_is_that_of_the_draws() {
    let mut random = Random::new(2);
    let level = random.wander(300, 0.8);
    let of = |value: fn(f64) -> f64| {
        blanked(&Vec::from_iter(level.iter().map(|&x| value(x))), |row| row % 100 > 96).0
    };
    let (rain, visits) = (of(|x| x.max(0.0).powi(2)), of(|x| (1.0 + x).exp().round()));
    for (values, scale, thresholds) in
        [(rain, Scale::Sqrt, [-1.0, 0.0, 0.7]), (visits, Scale::Counts, [0.0, 2.5, 3.0])]
    {
        let data = table(&[("y", &values)]).scale("y", scale).build().unwrap();
        let filled = fill(&fit(&data, &on_grid("matern12")).unwrap(), &data);
        let (output, draws) = (&filled.outputs()[0], filled.draws(4000, 0, &Runtime::default()));
        let draws = Vec::from_iter(draws.unwrap());
        for value in thresholds {
            for (&row, chance) in output.rows().iter().zip(output.prediction().above(value)) {
                let share =
                    draws.iter().filter(|table| table[0][row] > value).count() as f64 / 4000.0;
                assert!(
                    (share - chance).abs()
                        <= 4.5 * (chance * (1.0 - chance) / 4000.0).sqrt() + 1e-3
                );
            }
        }
    }
}

/// The slope of y on x by least squares, and its variance.
fn regression(x: &[f64], y: &[f64]) -> (f64, f64) {
    let [(mean_x, sd_x), (mean_y, sd_y)] = [x, y].map(|of| mean_and_sd(of.iter().copied()));
    let n = x.len() as f64;
    let slope =
        x.iter().zip(y).map(|(x, y)| (x - mean_x) * (y - mean_y)).sum::<f64>() / n / sd_x.powi(2);
    (slope, ((sd_y / sd_x).powi(2) - slope * slope) / (n - 2.0))
}

/// The total variance is the mean within the tables, and (1 + 1/m) times that between (Rubin, 1987).
#[test]
fn a_regression_pooled_by_rubins_rules_covers_its_true_slope() {
    const SLOPE: f64 = 0.7;
    let (trials, m, mut random) = (200, 20.0, Random::new(0));
    let (mut pooled, mut single, mut mean_error) = (0, 0, 0.0);
    for _ in 0..trials {
        let x = random.wander(200, 0.7);
        let y = Vec::from_iter(x.iter().map(|x| SLOPE * x + 0.6 * random.normal()));
        let (x, y) =
            (blanked(&x, |row| row % 20 < 5).0, blanked(&y, |row| (8..12).contains(&(row % 20))).0);
        let data = table(&[("x", &x), ("y", &y)]).build().unwrap();
        let filled = fill(&fit(&data, &on_grid("matern12(rank=2)")).unwrap(), &data);

        let draws = filled.draws(m as usize, 0, &Runtime::default()).unwrap();
        let fits = Vec::from_iter(draws.map(|table| {
            assert!(
                table[0]
                    .iter()
                    .zip(&x)
                    .all(|(drawn, x)| drawn == x || x.is_nan() && drawn.is_finite())
            );
            regression(&table[0], &table[1])
        }));
        let (slope, spread) = mean_and_sd(fits.iter().map(|fit| fit.0));
        let within = fits.iter().map(|fit| fit.1).sum::<f64>() / m;
        let variance = within + (1.0 + 1.0 / m) * spread * spread * m / (m - 1.0);
        pooled += usize::from((slope - SLOPE).abs() < 2.0 * variance.sqrt());
        mean_error += (slope - SLOPE) / trials as f64;

        let (slope, variance) =
            regression(&filled.outputs()[0].values(), &filled.outputs()[1].values());
        single += usize::from((slope - SLOPE).abs() < 2.0 * variance.sqrt());
    }
    // 95% of 200 is 190, with an sd of 3.
    assert!((181..=199).contains(&pooled) && mean_error.abs() < 0.015, "{pooled}, {mean_error}");
    assert!(single < 160, "the means alone are too sure, but held it {single} times");
}
