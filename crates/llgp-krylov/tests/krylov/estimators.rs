use faer::prelude::*;
use llgp_krylov::*;
use llgp_linalg::{Dense, Entries};
use proptest::prelude::*;

use crate::{exact_log_determinant, full, seeded, spread, with_spectrum};

/// Probes whose sample covariance is exactly the identity, which leaves no sampling error.
fn complete_probes(n: usize) -> Vec<f64> {
    Dense::from_fn(n, n, |i, j| (n as f64).sqrt() * f64::from(i == j)).values().to_vec()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn complete_probes_give_exact_answers(n in 2..50usize, condition in 2.0..1e3, seed: u64) {
        let (a, b) = (with_spectrum(&spread(n, condition), seed), with_spectrum(&spread(n, 5.0), !seed));
        let (system, stopping) = (System::new(&a), Stopping::relative(1e-10));
        let (mut probes, exact) = (complete_probes(n), exact_log_determinant(&full(&a)));
        prop_assert!((log_determinant(&system, &probes, &stopping)?.value - exact).abs() < 1e-8);

        let expected: f64 = (0..n).map(|i| b.entry(i, i)).sum();
        prop_assert!((trace(&b, &probes)?.value - expected).abs() < 1e-10);
        let expected = full(&a).partial_piv_lu().solve(full(&b)).diagonal().column_vector().sum();
        prop_assert!((inverse_trace(&system, &b, &probes, &stopping)?.value - expected).abs() < 1e-7);

        let factor = InverseCholesky::new(&a, &Pattern::banded(n, 4, 3))?;
        factor.colour(&mut probes)?;
        let rest = log_determinant(&system.preconditioned(&factor), &probes, &stopping)?;
        prop_assert!((factor.log_determinant() + rest.value - exact).abs() < 1e-8);
    }
}

#[test]
fn standard_errors_describe_the_sampling_error() {
    let eigenvalues = spread(60, 30.0);
    // Probes from the matrix's own seed would be the signs of its eigenvectors.
    let matrix = with_spectrum(&eigenvalues, u64::MAX);
    let exact = [eigenvalues.iter().sum::<f64>(), eigenvalues.iter().map(|value| value.ln()).sum()];
    let mut squares = [0.0; 2];
    for seed in 0..200 {
        let probes = rademacher(60 * 30, seed);
        let log = log_determinant(&System::new(&matrix), &probes, &Stopping::relative(1e-4));
        for (at, estimate) in [trace(&matrix, &probes).unwrap(), log.unwrap()].iter().enumerate() {
            squares[at] += ((estimate.value - exact[at]) / estimate.standard_error).powi(2) / 200.0;
        }
    }
    // A squared t with 29 degrees of freedom has mean 1.07; the mean of 200 has an sd of 0.11.
    assert!(squares.iter().all(|mean| (0.7..1.45).contains(mean)), "{squares:?}");
}

#[test]
fn an_estimate_refuses_a_failed_solve_or_no_probes() {
    let matrix = with_spectrum(&spread(40, 1e4), 0);
    let (system, capped) = (System::new(&matrix), Stopping::relative(1e-8).at_most(3));
    let probes = rademacher(80, 0);
    assert!(matches!(log_determinant(&system, &probes, &capped), Err(Error::NotConverged { .. })));
    let trace_of_identity = inverse_trace(&system, &matrix, &probes, &capped);
    assert!(matches!(trace_of_identity, Err(Error::NotConverged { .. })));
    assert!(matches!(trace(&matrix, &[]), Err(Error::Shape(_))));
}

#[test]
fn the_square_root_turns_the_preconditioners_covariance_into_the_matrixs() {
    let (n, matrix) = (30, crate::with_spectrum(&crate::spread(30, 50.0), 1));
    let part = LowRank::pivoted(&matrix, &[1e-9; 30], 0);
    let preconditioner = Woodbury::new(&matrix, &Pattern::banded(n, 4, 3), part).unwrap();
    let mut coloured =
        llgp_linalg::Dense::from_fn(n, n, |i, j| f64::from(i == j)).values().to_vec();
    preconditioner.colour(&mut coloured, &[]).unwrap();

    let system = System::new(&matrix).preconditioned(&preconditioner);
    let roots = square_root(&system, &coloured, &Stopping::relative(1e-10)).unwrap();
    let roots = crate::block(&roots, n);
    assert!((roots * roots.transpose() - crate::full(&matrix)).norm_max() < 1e-7);

    let cut_short = square_root(&system, &coloured, &Stopping::relative(1e-10).at_most(2));
    assert!(matches!(cut_short, Err(Error::NotConverged { .. })));
    assert_eq!(square_root(&system, &[0.0; 30], &Stopping::relative(1e-10)).unwrap(), [0.0; 30]);
}
