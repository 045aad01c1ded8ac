//! Means, sds, intervals, draws, covariances and sums are all of one law.

use llgp::*;

use crate::{Random, blanked, mean_and_sd, steps, table};

const DRAWS: usize = 40_000;

/// A model of one output with a gap from 200 to 215, for each kind of law.
fn models() -> Vec<(&'static str, Model)> {
    let mut random = Random::new(0);
    let levels = random.wander(500, 0.9);
    let noisy = Vec::from_iter(
        levels.iter().map(|x| x + 0.2 * (0.6 * random.normal()).exp() * random.normal()),
    );
    let model = |of: fn(f64) -> f64, amend: fn(DatasetBuilder) -> DatasetBuilder| {
        let (values, _) = blanked(&Vec::from_iter(noisy.iter().copied().map(of)), |row| {
            (200..215).contains(&row)
        });
        fit(&amend(table(&[("y", &values)])).build().unwrap(), &FitOptions::default()).unwrap()
    };
    vec![
        ("heavy tails", model(|x| x, |table| table)),
        ("roots", model(|x| (3.0 + x).powi(2), |table| table)),
        ("logarithms", model(|x| (0.7 * x).exp(), |table| table)),
        ("a pile", model(|x| x.max(0.0).powi(2), |table| table)),
        ("bounds", model(|x| x.clamp(-1.0, 1.0), |table| table.bounds("y", -1.0, 1.0))),
        (
            "counts",
            model(|x| (2.5 + 0.5 * x).exp().round(), |table| table.scale("y", Scale::Counts)),
        ),
    ]
}

/// The share of the draws that are under an end, and the share that are not over it, lie on either side of its level.
fn assert_is_quantile(
    draws: impl Iterator<Item = f64> + Clone,
    end: f64,
    level: f64,
    within: f64,
    name: &str,
) {
    let share = |is_in: &dyn Fn(f64) -> bool| {
        draws.clone().filter(|&draw| is_in(draw)).count() as f64 / DRAWS as f64
    };
    let (under, up_to) = (share(&|draw| draw < end), share(&|draw| draw <= end));
    assert!(
        under - within < level && level < up_to + within,
        "{name}: {under} to {up_to}, not {level}"
    );
}

#[test]
fn every_answer_agrees_with_the_draws() {
    let points = steps(200..215);
    for ((name, model), latent) in models().iter().flat_map(|model| [(model, false), (model, true)])
    {
        let (options, request) = (PredictOptions::default().latent(latent), [("y", &*points)]);
        let draws = model.sample(&request, DRAWS, &options).unwrap().remove(0);
        let at = |point: usize| draws.iter().copied().skip(point).step_by(points.len());
        let found = model.predict_many(&request, &options).unwrap().remove(0);
        let medians =
            model.predict_many(&request, &options.clone().median(true)).unwrap().remove(0);
        let (low, high) = found.interval(0.9).unwrap();
        // An interval of counts may leave out a count that its quantile holds.
        let within = if *name == "counts" && !latent { 0.03 } else { 0.008 };
        for point in [0, 7] {
            let (mean, sd) = mean_and_sd(at(point));
            assert!((found.mean()[point] - mean).abs() < 0.02 * sd, "{name}: {mean}, {found:?}");
            assert!((found.sd()[point] / sd - 1.0).abs() < 0.04, "{name}: {sd}, {found:?}");
            for (ends, level) in [(&*low, 0.05), (medians.mean(), 0.5), (&high, 0.95)] {
                assert_is_quantile(at(point), ends[point], level, within, name);
            }
        }

        let totals = draws.chunks(points.len()).map(|draw| draw.iter().sum::<f64>());
        let (mean, sd) = mean_and_sd(totals.clone());
        let sums = [
            WeightedSum::default().plus("y", &points, &[1.0; 15]),
            WeightedSum::default().plus("y", &points[7..8], &[1.0]),
        ];
        let sums = model.predict_sums(&sums, &options).unwrap();
        let ends = sums.interval(0.9).unwrap();
        assert!((sums.mean()[0] - mean).abs() < 0.02 * sd, "{name}: {mean}, {sums:?}");
        assert!((sums.sd()[0] / sd - 1.0).abs() < 0.04, "{name}: {sd}, {sums:?}");
        // A sum's law has only its mean and its sd right. Near a bound it errs on the wide side.
        let held = totals.filter(|total| (ends.0[0]..=ends.1[0]).contains(total)).count() as f64
            / DRAWS as f64;
        let most = if ["a pile", "bounds", "counts"].contains(name) { 0.95 } else { 0.92 };
        assert!((0.89..most).contains(&held), "{name}: {held}");
        let of_one = [sums.mean()[1], sums.sd()[1], ends.0[1], ends.1[1]];
        for (sum, single) in
            of_one.into_iter().zip([found.mean()[7], found.sd()[7], low[7], high[7]])
        {
            assert!((sum - single).abs() < 0.01 * found.sd()[7], "{name}: {sum}, {single}");
        }

        if *name != "counts" {
            let covariance = model.covariance(&request, &options).unwrap();
            assert!((covariance[7 * 16].sqrt() / found.sd()[7] - 1.0).abs() < 0.01, "{name}");
            assert!((covariance.iter().sum::<f64>().sqrt() / sd - 1.0).abs() < 0.04, "{name}");
        }
    }
}

#[test]
fn noise_changes_no_mean_and_a_file_changes_nothing() {
    let points = [100.5, 207.0, 530.0];
    for (name, model) in models() {
        let (found, loaded) = (
            model.predict("y", &points).unwrap(),
            Model::from_bytes(&model.to_bytes().unwrap()).unwrap(),
        );
        assert_eq!(loaded.predict("y", &points).unwrap(), found, "{name}");
        assert_eq!(
            (loaded.notices(), loaded.scales()),
            (model.notices(), model.scales()),
            "{name}"
        );
        let latent =
            model.predict_many(&[("y", &points)], &PredictOptions::default().latent(true)).unwrap();
        for at in 0..points.len() {
            assert!(
                (latent[0].mean()[at] - found.mean()[at]).abs() < 0.01 * found.sd()[at],
                "{name}"
            );
            assert!(latent[0].sd()[at] <= found.sd()[at], "{name}");
        }
    }
}
