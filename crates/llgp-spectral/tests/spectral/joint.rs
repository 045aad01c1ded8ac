//! Covariances, sums and draws.

use proptest::prelude::*;

use crate::*;

/// Some runs of places: in gaps, between nodes by thirds, and past the end.
fn runs(case: &Case, random: &mut Random) -> Vec<Place> {
    let (gaps, last) = (case.places(true), (case.shape[0] - 1) as f64);
    let mut places: Vec<Place> = gaps.iter().step_by(gaps.len() / 12).cloned().collect();
    let (output, point) = case.place(random.below(case.values.len()));
    let moved = |to: f64| (output, [&[to], &point[1..]].concat());
    places.extend((0..7).map(|third| moved((last / 2.0).floor() + f64::from(third) / 3.0)));
    places.extend([1.0, 2.0, 4.0].map(|ahead| moved(last + ahead)));
    places
}

/// The largest difference of two covariances, in the products of the second's sds.
fn distance(found: &[f64], expected: &[f64]) -> f64 {
    let size = expected.len().isqrt();
    let sd = |at: usize| expected[at * (size + 1)].sqrt();
    worst((0..size * size).map(|at| (found[at] - expected[at]) / sd(at / size) / sd(at % size)))
}

proptest! {
    #![proptest_config(config(4))]

    #[test]
    fn covariances(seed: u64, shape in prop_oneof![Just(vec![200]), Just(vec![14, 17])]) {
        let random = &mut Random::new(seed);
        let case = Case::random(&shape, 2, random);
        let far = (0, vec![1e4; shape.len()]);
        let places = [runs(&case, random), vec![far]].concat();
        let found = case.posterior().covariance(&queries(&places), Watch::default()).unwrap();
        let off = distance(&found, &case.exact().covariance(&points(&places)).unwrap());
        prop_assert!(off < 0.02, "{off}");
    }

    /// There are far more sums than lanes, so most of them share one.
    #[test]
    fn sums(seed: u64) {
        let random = &mut Random::new(seed);
        let case = Case::random(&[480], 3, random);
        let window = |first: usize| (first..first + 6).map(|cell| case.place(cell)).collect();
        let mut sums: Vec<Vec<Place>> = (0..case.values.len()).step_by(6).map(window).collect();
        sums.extend([runs(&case, random), case.anywhere(5, 0.0, 1.0, random), case.places(true)]);
        let weights = |places: &[Place]| (0..places.len()).map(|at| 1.0 + (at % 3) as f64).collect::<Vec<_>>();

        let weighted: Vec<Vec<_>> = sums.iter().map(|sum| queries(sum).into_iter().zip(weights(sum)).collect()).collect();
        let (found, exact) = (case.posterior().variances(&weighted, Watch::default()).unwrap(), case.exact());
        let ratio = |(sum, found): (&Vec<Place>, &f64)| (found / exact.variance_of_sum(&points(sum), &weights(sum)).unwrap()).sqrt() - 1.0;
        let off: Vec<f64> = sums.iter().zip(&found).map(ratio).collect();
        prop_assert!(rms(off.iter().copied()) < 0.04 && worst(off[off.len() - 3..].iter().copied()) < 0.04, "{}, {:?}", rms(off.iter().copied()), &off[off.len() - 3..]);
    }
}

#[test]
fn draws_have_the_posterior_covariance() {
    const DRAWS: usize = 1500;
    let random = &mut Random::new(0);
    let case = Case::random(&[100], 2, random).with_known_errors(random);
    let (places, posterior) = (runs(&case, random), case.posterior());
    let draw = |count: usize| {
        posterior.deviations(&queries(&places), count, 7, Watch::default()).unwrap().unwrap()
    };
    let (draws, size) = (draw(DRAWS), places.len());
    let moment = |at: usize| {
        draws.chunks(size).map(|draw| draw[at / size] * draw[at % size]).sum::<f64>() / DRAWS as f64
    };
    let found: Vec<f64> = (0..size * size).map(moment).collect();
    // A variance has a standard error of √(2/n) of itself, and a covariance no more.
    let off = distance(&found, &case.exact().covariance(&points(&places)).unwrap());
    assert!(off < 4.0 * (2.0 / DRAWS as f64).sqrt(), "{off}");
    assert_eq!(draw(3), draws[..3 * size]);
}
