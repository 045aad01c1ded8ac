//! The reference against the definitions that it computes.

use faer::prelude::*;
use llgp_exact::*;
use llgp_kernels::{Family, Kernel, Lmc, Term};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// A model of three outputs with a term of each kind, and `n` observations.
fn problem(family: Family, dimensions: usize, n: usize, seed: u64) -> (Lmc, Points, Vec<f64>) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut draw =
        |len, low, high| (0..len).map(|_| rng.random_range(low..high)).collect::<Vec<f64>>();
    let [a, b, c] = [false, true, false].map(|isotropic| {
        Term::new(
            Kernel::new(
                family,
                dimensions,
                &draw(family.parameters(dimensions, isotropic), 0.5, 2.0),
            )
            .unwrap(),
            3,
        )
    });
    let a = a.with_loadings(&draw(6, -1.0, 1.0)).unwrap().with_own((0..3).zip(draw(3, 0.1, 1.0)));
    let terms =
        [a, b.with_loadings(&draw(3, -1.0, 1.0)), c.with_own([(1, 0.4)])].map(Result::unwrap);
    let lmc = Lmc::new(terms.to_vec(), draw(3, 0.05, 0.5)).unwrap();
    let outputs = draw(n, 0.0, 3.0).iter().map(|&output| output as usize).collect();
    (lmc, Points { outputs, inputs: draw(n * dimensions, 0.0, 4.0) }, draw(n, -2.0, 2.0))
}

fn problems(most: usize) -> impl Strategy<Value = (Lmc, Points, Vec<f64>)> {
    (prop::sample::select(Family::ALL), 1..=3usize, 2..most, any::<u64>())
        .prop_map(|(family, dimensions, n, seed)| problem(family, dimensions, n, seed))
}

fn covariance(lmc: &Lmc, points: &Points) -> Mat<f64> {
    let (n, p) = (points.outputs.len(), lmc.dimensions());
    Mat::from_fn(n, n, |i, j| {
        let lag: Vec<_> =
            (0..p).map(|a| points.inputs[i * p + a] - points.inputs[j * p + a]).collect();
        let (i, j, same) = (points.outputs[i], points.outputs[j], f64::from(i == j));
        lmc.covariance(i, j, &lag) + same * lmc.noise()[i]
    })
}

/// `lmc` with one parameter moved by `by`.
fn moved(lmc: &Lmc, parameter: usize, by: f64) -> Lmc {
    let mut values = lmc.parameters();
    values[parameter] += by;
    lmc.with_parameters(&values).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 45, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn joint_results_follow_their_definitions((lmc, all, y) in problems(180)) {
        let (n, p, k) = (y.len().div_ceil(2), lmc.dimensions(), covariance(&lmc, &all));
        let part = |rows: std::ops::Range<usize>| Points {
            inputs: all.inputs[rows.start * p..rows.end * p].to_vec(),
            outputs: all.outputs[rows].to_vec(),
        };
        let (wanted, known, q) = (part(n..y.len()), Col::from_fn(n, |i| (i % 3) as f64), y.len() - n);
        let exact = Exact::with_known_variances(&lmc, &part(0..n), &y[..n], &Vec::from_iter(known.iter().copied()))?;
        let observed = Mat::from_fn(n, n, |i, j| k[(i, j)] + f64::from(i == j) * known[i]);
        let (inverse, cross) = (observed.partial_piv_lu().solve(Mat::<f64>::identity(n, n)), k.submatrix(0, n, n, q));
        let mut expected = k.submatrix(n, n, q, q) - cross.transpose() * &inverse * cross;
        (0..q).for_each(|i| expected[(i, i)] -= lmc.noise()[wanted.outputs[i]]);

        prop_assert!((MatRef::from_column_major_slice(&exact.covariance(&wanted)?, q, q) - &expected).norm_max() < 1e-10);
        let weights = ColRef::from_slice(&y[n..]);
        prop_assert!((exact.variance_of_sum(&wanted, &y[n..])? - weights.transpose() * &expected * weights).abs() < 1e-8);
        prop_assert!(exact.precisions().iter().enumerate().all(|(i, found)| (found - inverse[(i, i)]).abs() < 1e-10));
        let block: Vec<f64> = (0..130 * n).map(|at| (at as f64).sin()).collect();
        let (solved, expected) = (exact.solve(&block)?, &inverse * MatRef::from_column_major_slice(&block, n, 130));
        prop_assert!((MatRef::from_column_major_slice(&solved, n, 130) - expected).norm_max() < 1e-9);
        prop_assert!(n == 1 || exact.solve(&block[1..]).is_err());
        let of_terms = (0..3).map(|term| exact.predict_term(term, &wanted).unwrap().mean[0]).sum::<f64>();
        prop_assert!((of_terms - exact.predict(&wanted)?.mean[0]).abs() < 1e-10);
    }

    #[test]
    fn the_gradient_matches_finite_differences((lmc, points, y) in problems(180)) {
        for (j, found) in Exact::new(&lmc, &points, &y)?.gradient().by_parameter(&lmc).into_iter().enumerate() {
            let at = |by| Exact::new(&moved(&lmc, j, by), &points, &y).unwrap().log_likelihood();
            let expected = (at(1e-6) - at(-1e-6)) / 2e-6;
            prop_assert!((found - expected).abs() < 1e-5 * (1.0 + expected.abs()), "{j}: {found} ≠ {expected}");
        }
    }

    #[test]
    fn the_information_matches_its_definition((lmc, points, y) in problems(40)) {
        let lu = covariance(&lmc, &points).partial_piv_lu();
        let (alpha, p) = (lu.solve(ColRef::from_slice(&y)), lmc.parameters().len());
        let at = |j, by| covariance(&moved(&lmc, j, by), &points);
        let slopes: Vec<_> = (0..p).map(|j| (at(j, 1e-6) - at(j, -1e-6)) * &alpha / 2e-6).collect();
        for (at, found) in Exact::new(&lmc, &points, &y)?.information().into_iter().enumerate() {
            let expected = 0.5 * (slopes[at / p].transpose() * lu.solve(&slopes[at % p]));
            prop_assert!((found - expected).abs() < 1e-5 * (1.0 + expected.abs()), "{found} ≠ {expected}");
        }
    }

    /// log p(y) is the sum over i of log p(yᵢ | the values before it), from no values up.
    #[test]
    fn predictions_chain_into_the_likelihood((lmc, points, y) in problems(40)) {
        let p = lmc.dimensions();
        let part = |from: usize, to: usize| Points {
            outputs: points.outputs[from..to].to_vec(),
            inputs: points.inputs[from * p..to * p].to_vec(),
        };
        let mut chained = 0.0;
        for i in 0..y.len() {
            let next = Exact::new(&lmc, &part(0, i), &y[..i])?.predict(&part(i, i + 1))?;
            let variance = next.variance[0] + lmc.noise()[points.outputs[i]];
            chained -= 0.5 * ((y[i] - next.mean[0]).powi(2) / variance + (std::f64::consts::TAU * variance).ln());
        }
        prop_assert!((chained - Exact::new(&lmc, &points, &y)?.log_likelihood()).abs() < 1e-9);
    }
}

#[test]
fn bad_input_is_an_error() {
    let (lmc, points, y) = problem(Family::Rbf, 2, 3, 0);
    let error = |points: &Points, y: &[f64]| Exact::new(&lmc, points, y).unwrap_err();
    assert!(matches!(error(&points, &y[1..]), Error::Mismatch { what: "values", .. }));
    assert_eq!(error(&points, &[0.0, f64::NAN, 0.0]), Error::Point(1));
    assert_eq!(error(&Points { outputs: vec![0, 1, 3], ..points.clone() }, &y), Error::Point(2));
    let short = Points { inputs: vec![0.0; 5], ..points };
    assert!(matches!(error(&short, &y), Error::Mismatch { what: "coordinates", .. }));

    let n = MAX_OBSERVATIONS + 1;
    let many = Points { outputs: vec![0; n], inputs: vec![0.0; 2 * n] };
    assert_eq!(error(&many, &vec![0.0; n]), Error::TooLarge(n));
}
