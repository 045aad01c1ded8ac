//! Means within 5% of an sd, sds within 4% as a root mean square, and the log-likelihood within
//! three of its standard errors.

use proptest::prelude::*;

use crate::*;

#[track_caller]
fn assert_marginals(
    what: &str,
    case: &Case,
    (posterior, exact): &(Posterior, Exact),
    term: Option<usize>,
    places: &[Place],
) {
    let found = posterior.predict(term, &queries(places), Watch::default()).unwrap();
    let expected = match term {
        None => exact.predict(&points(places)).unwrap(),
        Some(term) => exact.predict_term(term, &points(places)).unwrap(),
    };
    let sd = |at: usize, variance: f64| (variance + case.lmc.noise()[places[at].0]).sqrt();
    let (all, true_sd) = (0..places.len(), |at: usize| sd(at, expected.variance[at]));
    let of_means = worst(all.clone().map(|at| (found[at].mean - expected.mean[at]) / true_sd(at)));
    let of_sds = rms(all.map(|at| sd(at, found[at].variance) / true_sd(at) - 1.0));
    assert!(of_means < 0.05 && of_sds < 0.04, "{what}: {of_means}, {of_sds}, {posterior:?}");
}

fn assert_all(case: &Case, random: &mut Random) {
    let both = (case.posterior(), case.exact());
    assert_marginals("gaps", case, &both, None, &case.places(true));
    assert_marginals("observed", case, &both, None, &case.places(false));
    let between = case.anywhere([300, 30, 6][case.shape.len() - 1], 0.0, 1.0, random);
    assert_marginals("between nodes", case, &both, None, &between);

    // Along the first axis, from the next step to many times the table's length, on either side.
    let mut forecasts = case.anywhere(200, 0.0, 1.0, random);
    for (_, point) in &mut forecasts {
        let (len, side) = (case.shape[0] as f64, random.below(2));
        let ahead = (20.0 * len).powf(random.between(0.0, 1.0));
        point[0] = [-ahead, len - 1.0 + ahead][side];
        point.iter_mut().for_each(|x| *x = x.round());
    }
    assert_marginals("forecasts", case, &both, None, &forecasts);

    let Estimate { value, standard_error } = both.0.log_likelihood(Watch::default()).unwrap();
    let off = value - both.1.log_likelihood();
    assert!(off.abs() < 3.0 * standard_error, "the likelihood is off by {off} ± {standard_error}");
    assert!(standard_error < 0.02 * case.values.len() as f64);
}

proptest! {
    #![proptest_config(config(4))]

    #[test]
    fn series(seed: u64, steps in 150..500usize, outputs in 1..5usize) {
        let random = &mut Random::new(seed);
        assert_all(&Case::random(&[steps], outputs, random), random);
    }

    #[test]
    fn series_with_known_errors(seed: u64, steps in 150..300usize, outputs in 1..4usize) {
        let random = &mut Random::new(seed);
        assert_all(&Case::random(&[steps], outputs, random).with_known_errors(random), random);
    }

    #[test]
    fn components(seed: u64, steps in 150..400usize, outputs in 1..4usize) {
        let random = &mut Random::new(seed);
        let case = Case::random(&[steps], outputs, random);
        let both = (case.posterior(), case.exact());
        let places = [case.places(true), case.places(false), case.anywhere(50, 0.0, 1.0, random)].concat();
        for term in 0..case.lmc.terms().len() {
            assert_marginals("a term", &case, &both, Some(term), &places);
        }
    }

    #[test]
    fn residuals(seed: u64, steps in 150..400usize, outputs in 1..5usize) {
        let random = &mut Random::new(seed);
        let case = Case::random(&[steps], outputs, random).with_known_errors(random);
        let (weights, precisions) = case.posterior().leave_one_out(&case.cells(false)).unwrap();
        let (exact, rows) = (case.exact(), 0..weights.len());
        let expected = exact.precisions();
        let of_scores = worst(rows.clone().map(|row| (weights[row] - exact.weights()[row]) / expected[row].sqrt()));
        let of_sds = rms(rows.map(|row| (expected[row] / precisions[row]).sqrt() - 1.0));
        prop_assert!(of_scores < 0.05 && of_sds < 0.04, "{of_scores}, {of_sds}");
    }
}

proptest! {
    #![proptest_config(config(2))]

    #[test]
    fn maps(seed: u64, rows in 12..30usize, columns in 12..30usize, outputs in 1..3usize) {
        let random = &mut Random::new(seed);
        assert_all(&Case::random(&[rows, columns], outputs, random), random);
    }

    #[test]
    fn volumes(seed: u64, shape in [5..10usize, 5..10usize, 5..10usize], outputs in 1..3usize) {
        let random = &mut Random::new(seed);
        assert_all(&Case::random(&shape, outputs, random), random);
    }
}

#[test]
fn many_outputs_are_answered_between_knots() {
    let random = &mut Random::new(0);
    let case = Case::random(&[110], 50, random);
    assert_marginals("gaps", &case, &(case.posterior(), case.exact()), None, &case.places(true));
}

#[test]
fn a_cycle_of_whole_steps_need_never_fade() {
    let random = &mut Random::new(0);
    let mut case = Case::random(&[200], 2, random);
    let cycle = random.term(Kernel::new(Family::Periodic, 1, &[2.0, 12.0]).unwrap(), 2, 1.0);
    case.lmc = Lmc::new(vec![case.lmc.terms()[1].clone(), cycle], vec![0.3; 2]).unwrap();
    assert_marginals("gaps", &case, &(case.posterior(), case.exact()), None, &case.places(true));
}

/// It is too faint to need padding, and too long to be wrapped.
#[test]
fn a_faint_term_may_outlast_the_table() {
    let random = &mut Random::new(0);
    let terms = [(3.0, 1.0), (1e5, 1e-6)].map(|(lengthscale, variance)| {
        random.term(Kernel::new(Family::Matern12, 1, &[lengthscale]).unwrap(), 2, variance)
    });
    let mut case = Case::drawn(Lmc::new(terms.into(), vec![0.1; 2]).unwrap(), &[200], random);
    case.values.chunks_mut(5).step_by(4).for_each(|run| run.fill(f64::NAN));
    assert_all(&case, random);
}

/// Cut, its spectrum would be negative.
#[test]
fn a_faint_cycle_may_outlast_the_table() {
    let random = &mut Random::new(0);
    let short = Kernel::new(Family::Matern12, 1, &[3.0]).unwrap();
    let terms = vec![random.term(short, 2, 1.0), random.term(drifting(37.3, 5e3), 2, 1e-6)];
    let mut case = Case::drawn(Lmc::new(terms, vec![0.1; 2]).unwrap(), &[200], random);
    case.values.chunks_mut(5).step_by(4).for_each(|run| run.fill(f64::NAN));
    assert_marginals("gaps", &case, &(case.posterior(), case.exact()), None, &case.places(true));
}

#[test]
fn the_smallest_tables_are_answered() {
    for shape in [&[1][..], &[2], &[3], &[1, 5], &[5, 1], &[2, 1, 2]] {
        let random = &mut Random::new(0);
        let term = random.term(Kernel::new(Family::Matern12, shape.len(), &[2.0]).unwrap(), 2, 1.0);
        let mut case = Case::drawn(Lmc::new(vec![term], vec![0.1; 2]).unwrap(), shape, random);
        case.values[0] = f64::NAN;
        let outside = (1, vec![-1.5; shape.len()]);
        let places = [case.places(true), case.places(false), vec![outside]].concat();
        assert_marginals("all", &case, &(case.posterior(), case.exact()), None, &places);
    }
}

#[test]
fn the_gradient_is_within_its_sampling_error() {
    let case = Case::random(&[300], 2, &mut Random::new(0));
    // Away from the truth, so that the derivatives are many times their own sds.
    let case = Case { lmc: case.lmc.scaled(&[0.5, 1.5]).unwrap(), ..case };
    let (found, exact) =
        (case.posterior().gradient().unwrap().by_parameter(&case.lmc), case.exact());
    let (expected, information) = (exact.gradient().by_parameter(&case.lmc), exact.information());
    let in_sds = |at: usize, slope: f64| slope / information[at * (found.len() + 1)].sqrt();
    assert!(worst((0..found.len()).map(|at| in_sds(at, expected[at]))) > 4.0);
    let off = worst((0..found.len()).map(|at| in_sds(at, found[at] - expected[at])));
    assert!(off < 0.5, "{off}");
}
