//! Models of summaries, against those of the rows themselves.

use llgp::Scale;

use super::*;

const CELLS: usize = 40;

fn inputs(dimensions: usize) -> Vec<Input> {
    (0..dimensions).map(|axis| Input::new(format!("x{axis}"), Unit::Number)).collect()
}

fn empty(dimensions: usize, cells: usize) -> Summary {
    Summary::new(&inputs(dimensions), &vec![(0.0, 10.0); dimensions], &[cells]).unwrap()
}

/// Two outputs far from zero, at points that reach both ends of the range, and none from 4 to 6.
fn batch(dimensions: usize, count: usize, seed: u64) -> Dataset {
    let (mut random, mut builder) =
        (Random::new(seed), Dataset::builder().inputs(inputs(dimensions)));
    for (name, slope) in [("a", 1.0), ("b", -2.0)] {
        let mut points = random.scattered(dimensions * count, 0.0, 8.0);
        points.iter_mut().filter(|x| **x > 4.0).for_each(|x| *x += 2.0);
        points.extend([vec![0.0; dimensions], vec![10.0; dimensions]].concat());
        let value =
            |x: &[f64]| 1e6 + slope * (0.5 * x.iter().sum::<f64>()).sin() + 0.1 * random.normal();
        let values: Vec<f64> = points.chunks(dimensions).map(value).collect();
        builder = builder.output(name, &points, &values);
    }
    builder.build().unwrap()
}

fn summary_of<'a>(batches: impl IntoIterator<Item = &'a Dataset>) -> Summary {
    let mut summary = empty(1, CELLS);
    batches.into_iter().for_each(|batch| summary.add(batch).unwrap());
    summary
}

/// The furthest apart that two models' means are, in sds, or their sds, as a share.
fn distance(one: &Model, other: &Model) -> f64 {
    let points: Vec<f64> = (0..24).map(|i| 0.5 * f64::from(i) - 1.0).collect();
    let of_output = |name| {
        let [p, q] = [one, other].map(|model| model.predict(name, &points).unwrap());
        let apart = |at: usize| {
            ((p.mean()[at] - q.mean()[at]).abs() + (p.sd()[at] - q.sd()[at]).abs()) / q.sd()[at]
        };
        (0..p.sd().len()).map(apart).fold(0.0, f64::max)
    };
    of_output("a").max(of_output("b"))
}

#[test]
fn a_summary_has_the_likelihood_and_the_posterior_of_its_rows() {
    for (dimensions, cells) in [(1, CELLS), (2, 12)] {
        let (data, mut summary) = (batch(dimensions, 3000, 0), empty(dimensions, cells));
        summary.add(&data).unwrap();
        let model = summary.fit(&on_grid("rbf(rank=1)")).unwrap();
        assert!(model.converged() && !model.data().has_rows());
        assert_eq!((model.data().observations(), model.data().range(0)), (6004, (0.0, 10.0)));

        let of_rows = Model::at(&data, model.lmc(), &on_grid("rbf").grid(&[cells])).unwrap();
        assert!((model.log_likelihood() - of_rows.log_likelihood()).abs() < 0.05);
        assert!(distance(&model, &of_rows) < 0.01);
        let fitted = fit(&data, &on_grid("rbf(rank=1)").grid(&[cells])).unwrap();
        assert!((model.log_likelihood() - fitted.log_likelihood()).abs() < 0.5);
    }
}

#[test]
fn merging_in_any_order_gives_the_same_model() {
    let batches: Vec<_> = (0..4).map(|seed| batch(1, 500, seed)).collect();
    let expected = summary_of(&batches).fit(&FitOptions::default()).unwrap();
    for [a, b, c, d] in [[3, 2, 1, 0], [1, 3, 0, 2]].map(|order| order.map(|at| &batches[at])) {
        let mut merged = summary_of([a]);
        for other in [summary_of([]), summary_of([b, c]), summary_of([d])] {
            merged.merge(&Summary::from_bytes(&other.to_bytes()).unwrap()).unwrap();
        }
        let model = merged.fit(&FitOptions::default()).unwrap();
        assert_eq!(model.spec(), expected.spec());
        assert!(distance(&model, &expected) < 1e-5, "{}", distance(&model, &expected));
    }
}

#[test]
fn outputs_that_come_in_different_orders_are_sorted() {
    let with = |names: &[&str]| {
        let builder = Dataset::builder();
        let add =
            |builder: DatasetBuilder, name: &&str| builder.output(*name, &[1.0, 7.0], &[0.0, 1.0]);
        names.iter().fold(builder, add).build().unwrap()
    };
    let names = |batches: &[Dataset]| {
        let model = summary_of(batches).fit(&on_grid("rbf").max_steps(0)).unwrap();
        model.channels().join("")
    };
    assert_eq!(names(&[with(&["c", "a"]), with(&["c", "a"])]), "ca");
    assert_eq!(names(&[with(&["c", "a"]), with(&["b"])]), "abc");
    assert_eq!(names(&[with(&["b"]), with(&["c", "a"])]), "abc");
}

#[test]
fn scales_and_constants_survive_a_summary() {
    let (t, mut random) = (Random::new(1).scattered(2000, 0.0, 10.0), Random::new(2));
    let mut noisy =
        |of: fn(f64) -> f64| t.iter().map(|&t| of(t) + 0.05 * random.normal()).collect::<Vec<_>>();
    let flux: Vec<f64> = noisy(f64::sin).into_iter().map(f64::exp).collect();
    let wind: Vec<f64> =
        noisy(|t| 20.0 * (t - 5.0)).into_iter().map(|angle| angle.rem_euclid(360.0)).collect();
    let data = Dataset::builder().output("flux", &t, &flux).scale("flux", Scale::Log);
    let data = data.output("wind", &t, &wind).scale("wind", Scale::Circular);
    let data = data.output("stuck", &t, &[7.1; 2000]).build().unwrap();
    let model = summary_of([&data]).fit(&on_grid("rbf(rank=2)")).unwrap();
    let at = |name| model.predict(name, &[4.9]).unwrap().mean()[0];
    assert!((at("flux") / 4.9f64.sin().exp() - 1.0).abs() < 0.02);
    assert!((at("wind") - 358.0).abs() < 0.2);
    assert_eq!(at("stuck"), 7.1);
}

#[test]
fn a_model_of_a_summary_is_saved_updated_and_drawn_from() {
    let [first, second] = [0, 1].map(|seed| batch(1, 500, seed));
    let model = summary_of([&first]).fit(&on_grid("matern52")).unwrap();
    let loaded = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert_eq!(distance(&loaded, &model), 0.0);

    let updated = loaded.update(&second, &UpdateOptions::default()).unwrap();
    let both = summary_of([&first, &second]).fit(&on_grid("rbf").max_steps(0)).unwrap();
    assert_eq!(updated.data(), both.data());
    let draws = updated.sample(&[("a", &[5.0])], 2000, &PredictOptions::default()).unwrap();
    let expected = updated.predict("a", &[5.0]).unwrap();
    let mean = draws[0].iter().sum::<f64>() / 2000.0;
    assert!((mean - expected.mean()[0]).abs() < 0.1 * expected.sd()[0]);
}

#[test]
fn what_needs_rows_is_refused_by_name() {
    let (mut summary, options) = (summary_of([&batch(1, 100, 0)]), on_grid("rbf"));
    let model = summary.fit(&options).unwrap();
    let with_errors = Dataset::builder().output("a", &[1.0], &[1.0]).errors("a", &[0.1]);
    for (error, name) in [
        (model.diagnose(&Runtime::default()).err(), "diagnosis"),
        (model.weights(&Runtime::default()).err(), "weights"),
        (validate(model.data(), &options).err(), "validation"),
        (summary.fit(&options.clone().method(Method::Exact)).err(), "exact"),
        (summary.fit(&options.clone().grid(&[7])).err(), "grid"),
        (summary.fit(&on_grid("rbf + white")).err(), "white"),
        (summary.add(&with_errors.build().unwrap()).err(), "known errors"),
    ] {
        assert!(matches!(error, Some(Error::NeedsRows(what)) if what.contains(name)), "{name}");
    }
}

#[test]
fn a_refused_batch_leaves_the_summary_as_it_was() {
    let mut summary = summary_of([&batch(1, 100, 0)]);
    let before = summary.clone();
    let outside =
        Dataset::builder().output("new", &[1.0], &[1.0]).output("a", &[1.0, 10.5], &[1.0; 2]);
    let error = summary.add(&outside.build().unwrap()).unwrap_err();
    assert!(matches!(error, Error::OutOfRange { row: 1, value: 10.5, .. }));
    let on_logs = Dataset::builder().output("a", &[1.0], &[1.0]).scale("a", Scale::Log);
    assert!(summary.add(&on_logs.build().unwrap()).is_err());
    assert!(summary.merge(&empty(1, CELLS + 1)).is_err());
    assert_eq!(summary, before);

    let bytes = summary.to_bytes();
    assert!(matches!(
        Summary::from_bytes(&bytes[..bytes.len() - 9]),
        Err(Error::DamagedSummary(_))
    ));
    assert!(matches!(empty(1, 5).fit(&FitOptions::default()), Err(Error::NoOutputs)));
    assert!(Summary::new(&inputs(2), &[(0.0, 1.0); 2], &[1000]).is_err());
    assert!(Summary::new(&inputs(1), &[(1.0, 1.0)], &[10]).is_err());
}
