use llgp::*;

use crate::{Random, assert_matches_exact, exact, misfit, on_grid, sines};

#[test]
fn errors_of_very_different_sizes_give_the_exact_variances() {
    let ([t, _, b], mut random) = (sines(), Random::new(1));
    let errors: Vec<f64> = [0.001, 0.03, 1.0].into_iter().cycle().take(t.len()).collect();
    let a: Vec<f64> =
        t.iter().zip(&errors).map(|(t, error)| t.sin() + error * random.normal()).collect();
    let data = Dataset::builder()
        .output("a", &t, &a)
        .output("b", &t, &b)
        .errors("a", &errors)
        .build()
        .unwrap();
    for options in [on_grid("matern32"), on_grid("rbf"), on_grid("rbf").grid(&[300])] {
        let model = fit(&data, &options).unwrap();
        assert!(model.lmc().noise()[0] < 1e-5, "the errors explain all the scatter");
        let worst = misfit(&model, &exact(&model), &t, true);
        assert!(worst.mean < 0.05 && worst.wider.max(worst.narrower) < 0.02, "{worst:?}");
        assert_matches_exact(&model, &[0.0, 0.07, 5.0, 10.5]);
    }
}

#[test]
fn a_wild_value_with_a_huge_error_moves_nothing() {
    let [t, a, b] = sines();
    let [wild, without] = [1e5, f64::NAN].map(|value| {
        let (mut a, mut errors) = (a.clone(), vec![0.03; t.len()]);
        (a[100], errors[100]) = (value, 1e6);
        let data = Dataset::builder().output("a", &t, &a).output("b", &t, &b).errors("a", &errors);
        fit(&data.build().unwrap(), &on_grid("rbf")).unwrap()
    });
    assert!((wild.mean()[0] - without.mean()[0]).abs() < 1e-9);
    for name in ["a", "b"] {
        let [found, expected] = [&wild, &without].map(|model| model.predict(name, &[5.0]).unwrap());
        assert!((found.mean()[0] - expected.mean()[0]).abs() < 0.01 * expected.sd()[0]);
        assert!((found.sd()[0] / expected.sd()[0] - 1.0).abs() < 0.01);
    }
}
