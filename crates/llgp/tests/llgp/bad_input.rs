use llgp::*;

use crate::{on_grid, pair, sines};

#[test]
fn bad_data_names_its_cause() {
    let with_b = |points: &[f64], values: &[f64]| {
        Dataset::builder().output("a", &[0.0, 1.0], &[1.0, 2.0]).output("b", points, values)
    };
    let (two, nan) = ([0.0, 1.0], f64::NAN);
    let error = |builder: DatasetBuilder| {
        builder.build().and_then(|data| fit(&data, &FitOptions::default())).unwrap_err()
    };
    assert!(
        matches!(error(with_b(&[0.0, nan], &two)), Error::BadInput { row: 1, output, .. } if output == "b")
    );
    assert!(matches!(error(with_b(&[f64::INFINITY, 0.0], &two)), Error::BadInput { row: 0, .. }));
    assert!(matches!(
        error(with_b(&two, &[0.0, f64::NEG_INFINITY])),
        Error::BadValue { row: 1, .. }
    ));
    assert!(matches!(error(with_b(&two, &[1e300, 0.0])), Error::BadValue { row: 0, .. }));
    assert!(matches!(
        error(with_b(&two, &[0.0])),
        Error::LengthMismatch { expected: 1, found: 2, .. }
    ));
    assert_eq!(
        error(with_b(&[], &[])).to_string(),
        "`b` has no observations, and needs at least two"
    );
    assert!(matches!(error(with_b(&two, &[nan, 1.0])), Error::TooFewObservations { found: 1, .. }));
    assert!(
        matches!(error(with_b(&two, &two).output("a", &two, &two)), Error::DuplicateName(name) if name == "a")
    );
    assert!(matches!(error(with_b(&two, &two).inputs([])), Error::Dimensions(0)));
    assert!(matches!(error(Dataset::builder()), Error::NoOutputs));

    let good = || with_b(&two, &two);
    assert!(matches!(error(good().scale("b", Scale::Log)), Error::NotPositive { row: 0, .. }));
    assert!(matches!(error(good().errors("b", &[0.1, -0.1])), Error::BadError { row: 1, .. }));
    assert!(matches!(error(good().errors("c", &two)), Error::UnknownOutput { .. }));
    assert_eq!(error(good().errors("b", &[0.1])).to_string(), "`b` has 2 values but 1 errors");
    assert!(error(good().bounds("b", 1.0, 0.0)).to_string().contains("must increase"));
}

#[test]
fn a_time_mistyped_by_a_century_is_refused_with_its_row() {
    let [mut t, a, b] = sines();
    t[17] += 36_525.0;
    let data = pair(&[t, a, b]);
    assert!(matches!(fit(&data, &on_grid("rbf")), Err(Error::StrayInput { row: 17, .. })));
    assert!(fit(&data, &on_grid("rbf(lengthscale=1)").method(Method::Exact)).unwrap().converged());
}

#[test]
fn a_grid_too_large_is_refused_with_its_size() {
    let inputs = ["x", "y", "z"].map(|name| Input::new(name, Unit::Number));
    let data = Dataset::builder()
        .inputs(inputs)
        .output("a", &[0.0, 0.0, 0.0, 1.0, 1.0, 1.0], &[1.0, 2.0])
        .build()
        .unwrap();
    let error = |cells| fit(&data, &FitOptions::default().grid(&[cells])).unwrap_err();
    assert!(error(2000).to_string().starts_with("a grid of 2003 × 2003 × 2003 nodes would need"));
    assert!(matches!(error(usize::MAX), Error::GridTooLarge { .. }));
}

#[test]
fn options_that_do_not_suit_the_data_are_refused() {
    let data = pair(&sines());
    for (options, problem) in [
        (on_grid("rbf").grid(&[0]), "a positive number of cells"),
        (on_grid("rbf").grid(&[10, 10]), "one for each input (1)"),
        (on_grid("rbf").grid(&[10]).method(Method::Exact), "the exact method has no grid"),
        (FitOptions::default().method(Method::Paper), "so it needs a kernel"),
        (on_grid("rbf").paper(PaperOptions::default().probes(0)), "probes, not 0"),
        (
            on_grid("rbf").paper(PaperOptions::default().tolerance(f64::NAN)),
            "a tolerance is positive",
        ),
        (on_grid("rbf").paper(PaperOptions::default().stop_ratio(2.0)), "a stop ratio is"),
        (on_grid("rbf(lengthscale=[1, 2])"), "one for each input (1)"),
        (on_grid("rbf(variance=[1, 2, 3])"), "one for each output (2)"),
        (on_grid("rbf(axes=[depth])"), "but the inputs are x"),
        (on_grid("white * rbf").grid(&[50]), "would be interpolated"),
        (on_grid("rbf(lengthscale=3h)"), "the input `x` is not a time"),
    ] {
        let error = fit(&data, &options).unwrap_err();
        assert!(matches!(&error, Error::Options(text) if text.contains(problem)), "{error}");
    }
    let one_output =
        Lmc::new(vec![Term::new(Kernel::new(Family::Rbf, 1, &[1.0]).unwrap(), 1)], vec![1.0]);
    assert!(matches!(
        Model::at(&data, &one_output.unwrap(), &FitOptions::default()),
        Err(Error::Options(_))
    ));
}

#[test]
fn bad_queries_name_their_cause() {
    let model = fit(&pair(&sines()), &on_grid("rbf")).unwrap();
    assert_eq!(
        model.predict("B", &[1.0]).unwrap_err().to_string(),
        "there is no output `B`; the outputs are a, b"
    );
    assert!(matches!(model.predict("b", &[1.0, f64::NAN]), Err(Error::BadInput { row: 1, .. })));
    assert!(model.predict("b", &[]).unwrap().mean().is_empty());
}

#[test]
fn an_input_is_fitted_alike_in_any_unit_or_refused() {
    let fill = |unit: f64, options: &FitOptions| {
        let [t, a, b] = sines();
        let data = Dataset::builder().output("a", &Vec::from_iter(t.iter().map(|t| t * unit)), &a);
        let data = data.output("b", &Vec::from_iter(t.iter().map(|t| t * unit)), &b).build()?;
        fit(&data, options)?.predict("b", &[5.0 * unit]).map(|found| found.mean()[0])
    };
    for options in [on_grid("rbf"), on_grid("matern32"), on_grid("rbf").method(Method::Exact)] {
        let plain = fill(1.0, &options).unwrap();
        for unit in [1e-149, 1e149] {
            assert!((fill(unit, &options).unwrap() - plain).abs() < 1e-3, "{unit:e}");
        }
        for unit in [1e-155, 1e-300] {
            let error = fill(unit, &options).unwrap_err();
            assert!(matches!(error, Error::TinyInput { input, .. } if input == "x"));
        }
        assert!(matches!(fill(1e300, &options), Err(Error::BadInput { row: 1, .. })));
    }
}
