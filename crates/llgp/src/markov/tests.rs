//! The recursions must give what a dense Cholesky factorisation does.

use std::sync::Arc;

use llgp_interp::Axis;
use llgp_kernels::{Family, Kernel, Lmc, Term};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Chain, Smoothed, Timeline};
use crate::covariance::Query;
use crate::data::{Encoding, Standardised};
use crate::engine::{ExactEngine, FullEngine};
use crate::posterior::{Inverse, Marginals};
use crate::random::Stream;
use crate::{Dataset, Runtime};

const OUTPUTS: usize = 3;
const STEP: f64 = 0.5;

/// On a lattice, many rows share a time. The first output has known errors.
fn data(
    counts: [usize; OUTPUTS],
    on_lattice: bool,
    normal: &mut impl FnMut() -> f64,
) -> Standardised {
    let mut builder = Dataset::builder();
    for (output, count) in counts.into_iter().enumerate() {
        let time = |at: usize| match (100.0 * normal()).rem_euclid(200.0) {
            _ if on_lattice && at.is_multiple_of(4) => 7.0,
            time if on_lattice => STEP * (time / STEP).round(),
            time => time,
        };
        let times: Vec<f64> = (0..count).map(time).collect();
        builder = builder.output(
            output.to_string(),
            &times,
            &Vec::from_iter(times.iter().map(|_| normal())),
        );
    }
    let data =
        builder.errors("0", &[0.0, 0.3, 2.0].repeat(counts[0])[..counts[0]]).build().unwrap();
    Encoding::new(&data).unwrap().apply(&data)
}

/// The terms are shared with κ, then without, and then of one output alone, in turn.
fn model(families: &[Family], normal: &mut impl FnMut() -> f64) -> Lmc {
    let term = |(at, &family): (usize, &Family)| {
        let scale = 6.0 * (1.5 * normal()).exp();
        let parameters = if family == Family::Periodic { [scale, 4.0 * scale] } else { [scale; 2] };
        let term = Term::new(
            Kernel::new(family, 1, &parameters[..family.parameters(1, true)]).unwrap(),
            OUTPUTS,
        );
        let loadings: Vec<f64> = (0..[2, 1, 0][at % 3] * OUTPUTS).map(|_| normal()).collect();
        let own: &[_] = [&[(0, 0.3), (1, 0.2), (2, 0.1)][..], &[], &[(1, 0.5)]][at % 3];
        term.with_loadings(&loadings).unwrap().with_own(own.iter().copied()).unwrap()
    };
    Lmc::new(families.iter().enumerate().map(term).collect(), vec![0.3, 0.05, 0.6]).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() < 1e-4 * (1.0 + expected.abs()),
            "{what} {at}: {found} ≠ {expected}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn the_chain_is_the_exact_process(
        first in prop::sample::select(&[Family::Matern12, Family::Matern32, Family::Matern52][..]),
        others in prop::collection::vec(prop::sample::select(Family::ALL), 0..4),
        counts in [2..200usize, 2..200usize, 2..200usize], on_lattice: bool, seed: u64,
    ) {
        let (mut normal, runtime) = (Stream::Start.normals(seed), Runtime::default());
        let families: Vec<_> = [first].into_iter().chain(others).collect();
        let (data, lmc) = (data(counts, on_lattice, &mut normal), model(&families, &mut normal));
        let lattice = on_lattice.then(|| Axis::lattice(0.0, STEP, 401, 0.0).unwrap());
        let chain = Chain::new(&Arc::new(Timeline::new(&data, lattice)), &lmc);
        assert_eq!(chain.is_none(), families.iter().any(|family| [Family::Rbf, Family::Rq].contains(family)));
        let Some(chain) = chain else { return Ok(()) };

        let (conditioned, mut dense) = (chain.condition(&runtime).unwrap(), ExactEngine::new(&data));
        let (found, expected) = (conditioned.evaluate(&runtime).unwrap(), dense.evaluate(&lmc).unwrap());
        assert!((found.log_likelihood - expected.log_likelihood).abs() < 1e-4);
        assert_close(&found.gradient.by_parameter(&lmc), &expected.gradient.by_parameter(&lmc), "gradient");
        assert_close(&found.information, &expected.information, "information");

        let (smoothed, exact) = (Smoothed::new(conditioned, &runtime).unwrap(), dense.condition(&lmc).unwrap());
        let (weights, precisions) = smoothed.weights_and_precisions();
        assert_close(&weights, exact.weights(), "weights");
        assert_close(&precisions, &exact.precisions(), "precisions");
        let places: Vec<usize> = (0..data.observations()).rev().step_by(5).collect();
        assert_close(&smoothed.precision_among(&places), &exact.precision_among(&places), "inverse");

        let times = [&data.points(1)[..2], &[-30.0, 7.0, 100.1, 100.2, 230.0, 1e6]].concat();
        let queries: Vec<_> =
            times.chunks(1).flat_map(|point| (0..OUTPUTS).map(move |output| Query { output, point })).collect();
        for term in (0..families.len()).map(Some).chain([None]) {
            let [found, expected] = [
                smoothed.predict(term, &queries, &[], &runtime),
                Marginals::predict(&exact, term, &queries, &[], &runtime),
            ].map(|all| all.unwrap().iter().flat_map(|one| [one.mean, one.variance]).collect::<Vec<_>>());
            assert_close(&found, &expected, "moments");
        }
    }
}
