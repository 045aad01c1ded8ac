//! The grid path against the exact process, for every kernel in every dimension, on data drawn from
//! the model. There are enough rows that no neighbourhood holds them all.

use llgp::*;
use llgp_exact::Exact;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Random, exact, misfit};

const OUTPUTS: usize = 3;

/// A term that all outputs share, and one that the last has alone, with lengthscales near `length`.
fn model(
    family: Family,
    dimensions: usize,
    length: f64,
    signal_to_noise: f64,
    random: &mut Random,
) -> Lmc {
    let [shared, alone] = [dimensions, 1].map(|lengthscales| {
        let mut parameters = random.scattered(
            lengthscales * usize::from(family.has_lengthscale()),
            0.8 * length,
            1.25 * length,
        );
        parameters.extend(random.scattered(
            dimensions * usize::from(family.has_period()),
            3.0 * length,
            5.0 * length,
        ));
        parameters.extend((family == Family::Rq).then(|| random.between(1.0, 3.0)));
        Term::new(Kernel::new(family, dimensions, &parameters).unwrap(), OUTPUTS)
    });
    let shared = shared
        .with_loadings(&[1.0, -20.0, 0.08])
        .unwrap()
        .with_own([(0, 0.2), (1, 30.0), (2, 0.003)])
        .unwrap();
    let noise = (0..OUTPUTS).map(|d| shared.covariance(d, d) / signal_to_noise.powi(2)).collect();
    Lmc::new(vec![shared, alone.with_own([(2, 0.002)]).unwrap()], noise).unwrap()
}

/// The likelihood is within three of its promised standard errors. Each derivative is within a fifth
/// of its own sampling sd, so its error would move an estimate by about a fifth of a standard error.
fn assert_same_likelihood_and_gradient(model: &Model, exact: &Exact) {
    let kernel = model.lmc().terms()[0].kernel();
    assert!((model.log_likelihood() - exact.log_likelihood()).abs() < 0.9, "{kernel:?}");
    let (found, information) = (model.gradient(&Runtime::default()).unwrap(), exact.information());
    for (at, expected) in exact.gradient().by_parameter(model.lmc()).into_iter().enumerate() {
        // The average information knows nothing of an offset of centred values. But its derivative of
        // the covariance has rank two at most, so the sd is at least the size of the trace term.
        let least = if kernel.family() == Some(Family::Constant) { expected.abs() } else { 0.0 };
        let error =
            (found[at] - expected).abs() / information[at * (found.len() + 1)].sqrt().max(least);
        assert!(error < 0.2, "{kernel:?}: parameter {at} is off by {error}");
    }
}

fn every_kernel_and_dimension() -> impl Iterator<Item = (Family, usize)> {
    Family::ALL.iter().flat_map(|&family| (1..=3).map(move |dimensions| (family, dimensions)))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2, rng_seed: RngSeed::Fixed(0), failure_persistence: None, max_shrink_iters: 0,
        ..Default::default()
    })]

    /// Nothing is approximated here but the probes' estimates and the bound on the variance.
    #[test]
    fn on_a_lattice(signal_to_noise in 2.0..20.0, seed: u64) {
        let mut random = Random::new(seed);
        for (family, p) in every_kernel_and_dimension() {
            let side = [420usize, 20, 8][p - 1];
            let node = |node: usize| (0..p as u32).map(move |axis| (node / side.pow(axis) % side) as f64);
            let nodes = side.pow(p as u32);
            // Each output misses a tenth of the nodes at random, and a stretch of its own.
            let points: Vec<Vec<f64>> = (0..OUTPUTS).map(|d| {
                let kept = |&at: &usize| at * 8 / nodes != 2 * d + 1 && random.between(0.0, 1.0) > 0.1;
                (0..nodes).filter(kept).flat_map(node).collect()
            }).collect();
            let lmc = model(family, p, [8.0, 4.0, 3.0][p - 1], signal_to_noise, &mut random);
            let model = Model::at(&random.draw(&lmc, &points), &lmc, &FitOptions::default().method(Method::Grid))?;
            prop_assert_eq!(model.grid().map(Grid::shape), Some(vec![side; p]));
            prop_assert_eq!(model.notices(), []);

            let exact = exact(&model);
            assert_same_likelihood_and_gradient(&model, &exact);
            let mut queries: Vec<f64> = (0..nodes).step_by(3).flat_map(node).collect();
            queries.extend(random.scattered(40 * p, -0.2 * side as f64, 1.2 * side as f64));
            for latent in [false, true] {
                let worst = misfit(&model, &exact, &queries, latent);
                prop_assert!(worst.mean < 1e-5 && worst.narrower < 1e-7 && worst.wider < 0.02, "{family:?} in {p}-D: {worst:?}");
            }
        }
    }

    #[test]
    fn off_a_lattice_on_the_automatic_grid(signal_to_noise in 2.0..10.0, seed: u64) {
        let mut random = Random::new(seed);
        for (family, p) in every_kernel_and_dimension().filter(|&case| !matches!(case, (Family::Matern12, 2..))) {
            let points: Vec<_> = (0..OUTPUTS).map(|d| random.scattered(p * (200 + 80 * d), 0.1 * d as f64, 1.0)).collect();
            let lmc = model(family, p, [0.03, 0.25, 0.9][p - 1], signal_to_noise, &mut random);
            let model = Model::at(&random.draw(&lmc, &points), &lmc, &FitOptions::default().method(Method::Grid))?;
            let is_gridless = family == Family::White || p == 1 && family.as_exponential().is_some();
            prop_assert_eq!(model.grid().map(|grid| grid.axes().iter().all(|axis| axis.jitter().is_none())), (!is_gridless).then_some(true));
            prop_assert_eq!(model.notices(), []);

            let exact = exact(&model);
            assert_same_likelihood_and_gradient(&model, &exact);
            let worst = misfit(&model, &exact, &random.scattered(100 * p, -0.05, 1.05), false);
            prop_assert!(worst.mean < 0.05 && worst.wider.max(worst.narrower) < 0.02, "{family:?} in {p}-D: {worst:?}");
        }
    }
}

#[test]
fn interpolated_matern12_draws_a_warning() {
    let mut random = Random::new(0);
    let lmc = model(Family::Matern12, 1, 0.1, 5.0, &mut random);
    let points: Vec<_> = (0..OUTPUTS).map(|_| random.scattered(100, 0.0, 1.0)).collect();
    let data = random.draw(&lmc, &points);
    let notices = |options: FitOptions| Model::at(&data, &lmc, &options).unwrap().notices();
    assert!(notices(FitOptions::default().grid(&[200])).contains(&Notice::RoughKernel));
    assert_eq!(notices(FitOptions::default()), []);
}

/// Its noise is a millionth of its signal, so the summaries behind its bounds are nearly dependent.
#[test]
fn sds_keep_their_bound_where_the_data_have_almost_no_noise() {
    let model = Model::from_bytes(include_bytes!("../data/near-noiseless.llgp")).unwrap();
    assert_eq!(model.solver(&Runtime::default()).unwrap(), "iterative");
    let nodes: Vec<f64> = (0..121).flat_map(|node| [node / 11, node % 11]).map(f64::from).collect();
    for latent in [false, true] {
        let worst = crate::misfit(&model, &crate::exact(&model), &nodes, latent);
        assert!(worst.mean < 0.05 && worst.wider.max(worst.narrower) < 0.01, "{worst:?}");
    }
}
