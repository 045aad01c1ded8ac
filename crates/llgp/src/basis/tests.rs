//! On a lattice, where nothing is interpolated, a basis must give what dense Cholesky does.

use std::sync::Arc;

use llgp_interp::{Axis, Grid};
use llgp_kernels::{Family, Kernel, Lmc, Term};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Basis, Coefficients, Conditioned, NormalEquations, Precision};
use crate::covariance::Query;
use crate::data::Encoding;
use crate::engine::{ExactEngine, FullEngine};
use crate::posterior::{Inverse, Marginals};
use crate::random::Stream;
use crate::{Dataset, Input, Runtime, Unit};

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() < tolerance * (1.0 + expected.abs()),
            "{what} {at}: {found} ≠ {expected}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn a_basis_is_the_exact_process(
        families in prop::array::uniform3(prop::sample::select(&[Family::Rbf, Family::Rq, Family::Constant][..])),
        dimensions in 1..=3usize, counts in [100..200usize, 100..200usize], seed: u64,
    ) {
        let (mut normal, side) = (Stream::Start.normals(seed), [60, 9, 4][dimensions - 1]);
        let mut builder = Dataset::builder().inputs((0..dimensions).map(|a| Input::new(a.to_string(), Unit::Number)));
        for (name, count) in ["a", "b"].into_iter().zip(counts) {
            let points: Vec<f64> = (0..count * dimensions).map(|_| (1e3 * normal()).round().rem_euclid(side as f64)).collect();
            builder = builder.output(name, &points, &Vec::from_iter((0..count).map(|_| normal())));
        }
        let data = builder.build().unwrap();
        let data = Arc::new(Encoding::new(&data).unwrap().apply(&data));
        let term = |at: usize| {
            let scale = |_| 0.4 * side as f64 * (0.3 * normal()).exp();
            let parameters: Vec<f64> = (0..families[at].parameters(dimensions, at == 1)).map(scale).collect();
            let term = Term::new(Kernel::new(families[at], dimensions, &parameters).unwrap(), 2);
            let own: &[_] = [&[(0, 0.3), (1, 0.2)][..], &[], &[(1, 0.5)]][at];
            term.with_loadings(&[0.9, -0.4, 0.2, 0.7][..4 - 2 * at]).unwrap().with_own(own.iter().copied()).unwrap()
        };
        let lmc = Lmc::new((0..3).map(term).collect(), vec![0.3, 0.6]).unwrap();
        let grid = Grid::new(vec![Axis::lattice(0.0, 1.0, side, 0.0).unwrap(); dimensions]).unwrap();
        let condition = |precision| {
            let basis = Basis::new(&data, &grid, &lmc, precision).unwrap();
            Conditioned::new(basis, &NormalEquations::new(&data, &grid).unwrap()).unwrap()
        };

        let mut dense = ExactEngine::new(&data);
        let expected = dense.evaluate(&lmc).unwrap();
        let (found, gradient) = (condition(Precision::TO_PREDICT).evaluate(), expected.gradient.by_parameter(&lmc));
        assert_close(&found.gradient.by_parameter(&lmc), &gradient, 1e-3, "gradient");
        assert_close(&found.information, &expected.information, 1e-3, "information");

        // With fewer functions, the maximum moves by a small share of a standard error.
        let found = condition(Precision::TO_FIT).evaluate();
        assert!((found.log_likelihood - expected.log_likelihood).abs() < 0.01);
        for (at, found) in found.gradient.by_parameter(&lmc).into_iter().enumerate() {
            let sd = expected.information[at * (gradient.len() + 1)].sqrt();
            assert!((found - gradient[at]).abs() < 0.03 * (1.0 + sd), "{at}: {found} ≠ {}", gradient[at]);
        }

        let (posterior, exact) = (Coefficients::new(condition(Precision::TO_PREDICT), data.clone()), dense.condition(&lmc).unwrap());
        let (weights, precisions) = posterior.weights_and_precisions();
        assert_close(&weights, exact.weights(), 1e-3, "weights");
        assert_close(&precisions, &exact.precisions(), 1e-3, "precisions");
        let rows: Vec<usize> = (0..data.observations()).step_by(17).collect();
        assert_close(&posterior.precision_among(&rows), &exact.precision_among(&rows), 1e-3, "inverse");
        let beyond = [[1.5; 3], [-0.3 * side as f64; 3], [1e6; 3]].map(|point| point[..dimensions].to_vec());
let points = [&data.points(1)[..2 * dimensions], &beyond.concat()].concat();
        let queries: Vec<_> = points.chunks(dimensions).flat_map(|point| [0, 1].map(|output| Query { output, point })).collect();
        for term in [None, Some(0), Some(1), Some(2)] {
            let [found, expected] = [&posterior as &dyn Marginals, &exact].map(|of| {
                let all = of.predict(term, &queries, &[], &Runtime::default()).unwrap();
                all.iter().flat_map(|one| [one.mean, one.variance]).collect::<Vec<_>>()
            });
            assert_close(&found, &expected, 1e-3, "moments");
        }
    }
}
