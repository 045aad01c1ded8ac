use llgp::*;

use crate::{assert_matches_exact, on_grid, pair, sines};

/// Points in the gap of `b`, and past the old end.
fn more() -> DatasetBuilder {
    let times = [4.5, 5.0, 10.5, 11.0, 12.0];
    Dataset::builder().output("b", &times, &times.map(|t| -2.0 * t.sin()))
}

#[test]
fn an_update_is_a_fresh_model_at_the_same_parameters() {
    for options in
        [on_grid("matern32"), on_grid("rbf").grid(&[100]), on_grid("rbf").method(Method::Exact)]
    {
        let (model, queries) = (fit(&pair(&sines()), &options).unwrap(), [2.0, 5.0, 11.5]);
        let before = model.predict("b", &queries).unwrap();
        let updated = model.update(&more().build().unwrap(), &UpdateOptions::default()).unwrap();
        assert_eq!((updated.data().observations(), updated.spec()), (364, model.spec()));
        let fresh = Model::at(updated.data(), model.lmc(), &options).unwrap();
        let [found, expected] =
            [&updated, &fresh].map(|model| model.predict("b", &queries).unwrap());
        for at in 0..3 {
            assert!(
                (found.mean()[at] - expected.mean()[at]).abs()
                    + (found.sd()[at] - expected.sd()[at]).abs()
                    < 1e-7
            );
        }
        assert_matches_exact(&updated, &queries);
        assert!(
            found.sd()[2] < 0.7 * before.sd()[2] && model.predict("b", &queries).unwrap() == before
        );
    }
}

#[test]
fn what_the_model_has_already_is_not_added_again() {
    let (data, options) = (pair(&sines()), UpdateOptions::default());
    let model = fit(&data, &on_grid("rbf")).unwrap();
    assert_eq!(model.update(&data, &options).unwrap().data(), &data);
    let unknown = more().output("c", &[1.0], &[1.0]).build().unwrap();
    assert!(matches!(model.update(&unknown, &options), Err(Error::UnknownOutput { .. })));
}

#[test]
fn a_warm_refit_reaches_the_same_maximum_sooner() {
    let whole = pair(&sines());
    let early =
        fit(&whole.without((170..200).flat_map(|row| [(0, row), (1, row)])), &on_grid("matern52"))
            .unwrap();
    let (warm, cold) = (
        early.update(&whole, &UpdateOptions::default().refit(true)).unwrap(),
        fit(&whole, &on_grid("matern52")).unwrap(),
    );
    assert!(
        (warm.log_likelihood() - cold.log_likelihood()).abs() < 0.5
            && warm.steps().len() < cold.steps().len()
    );
}

#[test]
fn a_sensor_that_comes_unstuck_needs_a_refit() {
    let [t, a, _] = sines();
    let model = fit(&pair(&[t, a, vec![7.0; 200]]), &on_grid("rbf")).unwrap();
    let update =
        |refit| model.update(&more().build().unwrap(), &UpdateOptions::default().refit(refit));
    assert!(matches!(update(false), Err(Error::NeedsRefit(name)) if name == "b"));
    assert!(update(true).unwrap().predict("b", &[20.0]).unwrap().sd()[0] > 0.0);
}
