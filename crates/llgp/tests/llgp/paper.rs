//! The paper's method.

use llgp::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Random, assert_matches_exact, exact, pair, sines};

fn paper(kernel: &str) -> FitOptions {
    FitOptions::default().method(Method::Paper).kernel(kernel.parse().unwrap())
}

/// Three outputs with a term of rank two, one without κ, and one that a single output has.
fn model(dimensions: usize, length: f64, random: &mut Random) -> Lmc {
    let mut term = |family, values: usize, rank: usize| {
        let parameters: Vec<f64> = (0..values).map(|_| length * random.between(1.0, 2.0)).collect();
        let loadings: Vec<f64> = (0..3 * rank).map(|_| random.between(-1.0, 1.0)).collect();
        Term::new(Kernel::new(family, dimensions, &parameters).unwrap(), 3)
            .with_loadings(&loadings)
            .unwrap()
    };
    let terms = vec![
        term(Family::Rbf, dimensions, 2).with_own([(0, 0.2), (1, 0.5), (2, 0.3)]).unwrap(),
        term(Family::Matern52, 1, 1),
        term(Family::Rbf, 1, 0).with_own([(1, 0.4)]).unwrap(),
    ];
    Lmc::new(terms, vec![0.1, 0.3, 0.2]).unwrap()
}

/// Every output at every node of a lattice, each in an order of its own.
fn full_lattice(side: usize, dimensions: u32) -> Vec<Vec<f64>> {
    let nodes = side.pow(dimensions);
    let node = |node: usize| (0..dimensions).map(move |axis| (node / side.pow(axis) % side) as f64);
    (0..3).map(|d| (0..nodes).flat_map(|at| node((at + 5 * d) % nodes)).collect()).collect()
}

/// Each derivative's mean over independent sets of probes is within five standard errors of the
/// Cholesky value, and those are small enough for that to tell.
fn assert_unbiased(data: &Dataset, lmc: &Lmc, options: &FitOptions, seed: u64) {
    const SETS: u64 = 40;
    let at = |set| Model::at(data, lmc, &options.clone().seed(seed.wrapping_add(set))).unwrap();
    let expected = exact(&at(0)).gradient().by_parameter(lmc);
    let samples: Vec<_> =
        (0..SETS).map(|set| at(set).gradient(&Runtime::default()).unwrap()).collect();
    let mut variance = 0.0;
    for (parameter, expected) in expected.iter().enumerate() {
        let values = || samples.iter().map(|sample| sample[parameter]);
        let mean = values().sum::<f64>() / SETS as f64;
        let of_mean =
            values().map(|value| (value - mean).powi(2)).sum::<f64>() / (SETS * (SETS - 1)) as f64;
        assert!(
            (mean - expected).abs() < 5.0 * of_mean.sqrt(),
            "parameter {parameter}: {mean} ≠ {expected}"
        );
        variance += of_mean;
    }
    assert!(variance < 0.1f64.powi(2) * expected.iter().map(|g| g * g).sum::<f64>());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2, rng_seed: RngSeed::Fixed(0), failure_persistence: None, max_shrink_iters: 0,
        ..Default::default()
    })]

    #[test]
    fn the_mean_gradient_is_the_cholesky_gradient_between_the_nodes(seed: u64) {
        let mut random = Random::new(seed);
        for &representation in Representation::ALL {
            let points = [25, 15, 20].map(|count| (0..count).map(|_| random.between(0.0, 1.0)).collect());
            let lmc = model(1, 0.2, &mut random);
            let options = FitOptions::default().grid(&[60]).paper(PaperOptions::default().representation(representation));
            assert_unbiased(&random.draw(&lmc, &points), &lmc, &options, seed);
        }
    }

    #[test]
    fn the_mean_gradient_is_the_cholesky_gradient_on_a_full_lattice(seed: u64) {
        let mut random = Random::new(seed);
        for (&representation, solver) in Representation::ALL.iter().zip([Solver::Minres, Solver::Cg].repeat(2)) {
            let lmc = model(2, 1.0, &mut random);
            let options = FitOptions::default().paper(PaperOptions::default().representation(representation).solver(solver));
            assert_unbiased(&random.draw(&lmc, &full_lattice(5, 2)), &lmc, &options, seed);
        }
    }
}

#[test]
fn the_grid_and_the_start_are_the_papers() {
    let model = fit(&pair(&sines()), &paper("rbf(rank=2)").max_steps(0)).unwrap();
    let (axis, delta) = (model.grid().unwrap().axes()[0], 9.95 / 179.0);
    assert_eq!((model.method(), axis.nodes()), (Method::Paper, 179 + 4));
    assert!(
        (axis.position(0) + 2.0 * delta).abs() + (axis.position(182) - 9.95 - 2.0 * delta).abs()
            < 1e-12
    );

    let term = &model.lmc().terms()[0];
    assert!((term.kernel().lengthscale(0) - 1.0).abs() < 1e-12);
    for (&(d, variance), noise) in term.own().iter().zip(model.lmc().noise()) {
        assert!((noise / variance - 0.1).abs() < 1e-12);
        assert!(term.loadings().all(|column| column[d].powi(2) <= variance));
    }
}

#[test]
fn a_fit_climbs_predicts_as_the_exact_process_does_and_can_be_saved() {
    let settings = PaperOptions::default().solver(Solver::Cg).representation(Representation::Slfm);
    let [plain, tracked] = [false, true].map(|tracks| {
        fit(&pair(&sines()), &paper("rbf").paper(settings.track_likelihood(tracks))).unwrap()
    });
    assert_eq!((plain.lmc(), plain.steps()[0].log_likelihood), (tracked.lmc(), None));
    assert!(
        plain.converged()
            && plain.log_likelihood() > tracked.steps()[0].log_likelihood.unwrap() + 200.0
    );
    assert!((plain.log_likelihood() - exact(&plain).log_likelihood()).abs() < 0.5);
    assert_matches_exact(&plain, &[-1.0, 0.0, 4.52, 5.0, 9.95, 11.0]);

    let loaded = Model::from_bytes(&plain.to_bytes().unwrap()).unwrap();
    assert_eq!((loaded.method(), loaded.steps()), (Method::Paper, plain.steps()));
    assert_eq!(loaded.predict("b", &[5.0]).unwrap(), plain.predict("b", &[5.0]).unwrap());
}

#[test]
fn chans_preconditioner_serves_when_the_data_fill_the_grid() {
    let mut random = Random::new(0);
    let lmc = model(1, 3.0, &mut random);
    let mut points = full_lattice(300, 1);
    let mut iterations = |points: &[Vec<f64>]| {
        let data = random.draw(&lmc, points);
        [true, false].map(|preconditioned| {
            let options = paper("rbf(lengthscale=4)")
                .paper(PaperOptions::default().preconditioned(preconditioned));
            fit(&data, &options.max_steps(1)).unwrap().steps()[0].iterations
        })
    };
    let [with, without] = iterations(&points);
    assert!(3 * with < without, "{with} against {without}");
    points[0][0] = 1.0;
    let [with, without] = iterations(&points);
    assert_eq!(with, without);
}

#[test]
fn solves_that_stop_short_are_reported() {
    let data = Dataset::builder().output(
        "a",
        &[0.0, 0.1, 0.3, 0.35, 0.8, 1.3, 1.7, 2.0, 2.1, 2.9, 3.3, 4.0],
        &sines()[1][..12],
    );
    let options = paper("rbf(variance=1e5)").grid(&[100]).max_steps(1);
    let model = fit(&data.build().unwrap(), &options).unwrap();
    assert_eq!(model.steps()[0].iterations, 12);
    let is_short = |notice: &Notice| matches!(notice, Notice::ShortSolves { solves: 16, .. });
    assert!(model.notices().iter().any(is_short), "{:?}", model.notices());
}

#[test]
fn every_method_gives_the_same_weights() {
    let mut random = Random::new(1);
    let lmc = model(1, 3.0, &mut random);
    let data = random.draw(&lmc, &full_lattice(80, 1));
    for method in [Method::Exact, Method::Grid, Method::Paper] {
        let model = Model::at(&data, &lmc, &FitOptions::default().method(method)).unwrap();
        let (found, exact) = (model.weights(&Runtime::default()).unwrap(), exact(&model));
        assert_eq!(found.len(), 240);
        assert!(
            found.iter().zip(exact.weights()).all(|(found, exact)| (found - exact).abs() < 1e-3),
            "{method}"
        );
    }
}

#[test]
fn one_seed_gives_the_same_bits_on_any_number_of_threads() {
    let run = |seed, threads| {
        let options =
            paper("rbf + each(matern32)").seed(seed).runtime(Runtime::default().threads(threads));
        fit(&pair(&sines()), &options.max_steps(3)).unwrap().to_bytes().unwrap()
    };
    assert!(run(0, 1) == run(0, 3) && run(0, 1) != run(1, 1));
}
