//! Interpolation against smooth functions, compression against dense likelihoods, and lattice
//! detection against known lattices.

use faer::Side;
use faer::prelude::*;
use llgp_interp::*;
use llgp_linalg::{Entries, Operator, Sparse};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn uniform(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| rng.random()).collect()
}

fn unit_cube(dimensions: usize, cells: usize) -> Grid {
    Grid::new(vec![Axis::covering(0.0, 1.0, cells).unwrap(); dimensions]).unwrap()
}

fn node(grid: &Grid, node: usize) -> Vec<f64> {
    let indices = &grid.indices(node)[MAX_DIMENSIONS - grid.axes().len()..];
    grid.axes().iter().zip(indices).map(|(axis, &index)| axis.position(index)).collect()
}

fn rms_error(grid: &Grid, points: &[f64], f: impl Fn(&[f64]) -> f64) -> f64 {
    let table: Vec<f64> = (0..grid.nodes()).map(|at| f(&node(grid, at))).collect();
    let values = grid.weights(points).unwrap().multiply(&table).unwrap();
    let errors = points.chunks(grid.axes().len()).zip(&values).map(|(x, value)| value - f(x));
    (errors.map(|error| error * error).sum::<f64>() / values.len() as f64).sqrt()
}

/// −2 log N(y; 0, WKWᵀ + noise·I), less its constant.
fn deviance(weights: &Sparse, y: &[f64], k: &Mat<f64>, noise: f64) -> f64 {
    let w = Mat::from_fn(y.len(), k.nrows(), |i, j| weights.entry(i, j));
    let covariance = &w * k * w.transpose() + Mat::<f64>::identity(y.len(), y.len()) * noise;
    let (cholesky, y) = (covariance.llt(Side::Lower).unwrap(), ColRef::from_slice(y));
    let pivots: f64 = (0..y.nrows()).map(|i| cholesky.L()[(i, i)].ln()).sum();
    y.transpose() * cholesky.solve(y) + 2.0 * pivots
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn interpolation_is_of_third_order(dimensions in 1..=3usize, seed: u64) {
        let (points, waves) = (uniform(1000 * dimensions, seed), uniform(4, !seed));
        let phase = |x: &[f64]| x.iter().zip(&waves).map(|(x, k)| (2.0 + k) * x).sum::<f64>();
        let error = |cells| {
            rms_error(&unit_cube(dimensions, cells), &points, |x| (phase(x) + waves[3]).sin())
        };
        let order = (error(16) / error(32)).log2();
        prop_assert!((2.85..3.25).contains(&order), "{order}");
    }

    #[test]
    fn quadratics_are_exact_up_to_the_edges(dimensions in 1..=3usize, cells in 1..9usize, seed: u64) {
        let points = [uniform(20 * dimensions, seed), vec![0.0; dimensions], vec![1.0; dimensions]];
        let quadratic = |x: &[f64]| x.iter().zip(1..).map(|(x, k)| x * x - f64::from(k) * x).product();
        prop_assert!(rms_error(&unit_cube(dimensions, cells), &points.concat(), quadratic) < 1e-13);
    }

    #[test]
    fn compression_keeps_the_likelihood(
        dimensions in 1..=3usize, cells in 1..4usize, n in 1..300usize, sites in 1..400usize,
        noise in 0.01..1.0f64, seed: u64,
    ) {
        let grid = unit_cube(dimensions, cells * [8, 2, 1][dimensions - 1]);
        let sites = uniform(sites * dimensions, seed);
        let points: Vec<f64> = sites.iter().cycle().take(n * dimensions).copied().collect();
        let (weights, y) = (grid.weights(&points)?, uniform(n, !seed));
        let k = Mat::from_fn(grid.nodes(), grid.nodes(), |i, j| {
            (-node(&grid, i).iter().zip(node(&grid, j)).map(|(a, b)| (a - b).abs()).sum::<f64>()).exp()
        });

        let small = compress(&weights, &y)?;
        prop_assert!(small.values.len() <= n.min(grid.nodes()));
        let spare = small.spare_squares / noise + small.spare_rows as f64 * noise.ln();
        let after = deviance(&small.weights, &small.values, &k, noise) + spare;
        prop_assert!((after - deviance(&weights, &y, &k, noise)).abs() < 1e-8);
    }

    #[test]
    fn lattices_are_found_through_holes_and_jitter(
        step in 1e-3..1e3f64, offset in -1e6..1e6f64, nodes in 200..2000usize,
        jitter in prop_oneof![Just(0.0), 0.0..0.15], kept in 0.6..1.0, seed: u64,
    ) {
        let series = [seed, !seed].map(|seed| {
            let draws = uniform(2 * nodes, seed);
            let outage = nodes / 3..nodes / 3 + 40;
            let present = (0..nodes).filter(|i| draws[*i] < kept && !outage.contains(i));
            present.map(|i| (i, i as f64 + offset + jitter * (2.0 * draws[nodes + i] - 1.0))).collect::<Vec<_>>()
        });
        let times = series.clone().map(|series| series.iter().map(|p| p.1 * step).collect::<Vec<_>>());
        let axis = detect_lattice(&times, usize::MAX).unwrap();
        let first = series[0][0].0.min(series[1][0].0);
        for (index, t) in series.concat() {
            prop_assert_eq!(axis.coordinate(t * step), (index - first) as f64);
        }
        prop_assert!(axis.jitter().unwrap() <= 1.3 * jitter + 1e-9);
    }

    #[test]
    fn scattered_points_are_no_lattice(n in 3..500usize, seed: u64) {
        prop_assert_eq!(detect_lattice(&[uniform(n, seed)], usize::MAX), None);
    }
}

#[test]
fn times_written_to_five_digits_find_their_lattice() {
    let written = |i: i32| format!("{:.4e}", f64::from(i) / 288.0).parse::<f64>().unwrap();
    let axis = detect_lattice(&[(1..=4320).map(written).collect::<Vec<_>>()], 10_000).unwrap();
    assert_eq!(axis.nodes(), 4320);
    assert!((0.1..0.16).contains(&axis.jitter().unwrap()));
}

#[test]
fn sparse_and_interleaved_series_share_a_finer_lattice() {
    let step = |series: &[Vec<f64>]| detect_lattice(series, 10_000).map(|axis| axis.step());
    let every = |step: u32, from: u32| (0..50).map(|i| f64::from(from + step * i)).collect();
    assert_eq!(step(&[every(10, 0), every(10, 5)]), Some(5.0));
    assert_eq!(step(&[vec![0.0, 4.0, 10.0, 24.0]]), Some(2.0));
    assert_eq!(step(&[every(1, 0), every(1, 20_000)]), None, "too many nodes");
}

#[test]
fn clusters_are_not_merged_into_nodes() {
    let within = uniform(300, 0);
    let nights: Vec<f64> = (0..300).map(|i| (i / 2) as f64 + 0.1 * within[i]).collect();
    assert_eq!(detect_lattice(&[nights], usize::MAX), None);
}

#[test]
fn degenerate_series_do_not_panic() {
    assert_eq!(detect_lattice(&[[7.0; 3]], 10).map(|axis| axis.nodes()), Some(1));
    assert_eq!(detect_lattice(&[[0.0; 0]], 10), None);
    assert_eq!(detect_lattice(&[[0.0, f64::NAN]], 10), None);
}

#[test]
fn bad_grids_and_points_are_errors() {
    for axis in
        [Axis::covering(1.0, 1.0, 5), Axis::covering(0.0, 1.0, 0), Axis::cubic(f64::NAN, 1.0, 9)]
    {
        assert!(matches!(axis, Err(Error::Axis(_))));
    }
    assert_eq!(Grid::new(Vec::new()), Err(Error::Dimensions(0)));
    let long = Axis::covering(0.0, 1.0, 1 << 30).unwrap();
    assert!(matches!(Grid::new(vec![long; 3]), Err(Error::TooLarge(_))));

    let mixed = [Axis::lattice(0.0, 1.0, 5, 0.1).unwrap(), Axis::covering(0.0, 1.0, 4).unwrap()];
    let grid = Grid::new(mixed.to_vec()).unwrap();
    for point in [[0.5, 0.5], [5.0, 0.5], [1.0, 1.01], [1.0, f64::NAN], [1.0, f64::INFINITY]] {
        let weights = grid.weights(&[[2.05, 0.3], point].concat());
        assert!(matches!(weights, Err(Error::OffGrid { index: 1, .. })), "{point:?}");
    }
    assert!(matches!(grid.weights(&[1.0]), Err(Error::Shape(_))));
}
